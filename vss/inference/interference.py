"""The default method's burst estimator: finds bursts, grows their paths, and learns the filter that they share."""

from collections.abc import Callable

import numpy as np

from vss.inference import burst_detection, chirp_search, filter_learning
from vss.inference.atoms import ATOM, TONAL_SWEEP, Dictionary, bins_swept, bursts_of, grouped, in_order, sweeps
from vss.inference.burst_fit import BurstFit
from vss.inference.burst_growth import burst_energies, grown, pruned, regated, unified
from vss.inference.colour import Colour
from vss.inference.disturbance import Noise, clipped_samples
from vss.inference.ghosts import ghost_atoms
from vss.inference.problem import Problem
from vss.inference.weighting import Weighting
from vss.model.bursts import impulse_response
from vss.model.filters import Filter, RaisedCosine

LONGEST_RAMP = 2**15  # samples; the search and the filter's lesson grow too large beyond
_THRESHOLD = 8.0  # T_β
_ADDITIONS = 3
_MOST_ATOMS = 24  # in a ramp
_ATOM_SAMPLES = 2**22  # of all atoms together, which bounds the memory
_BATCH = 2**13  # samples of the ramps that are handled together
_STAYING = 0.8  # of the energy that admits a burst, which it needs to stay
_RINGING = 10  # samples
_MOST_LESSONS = 10
_CLIPPED_EXCESS = 1e6
_ANY_BAND = RaisedCosine(cutoff=0.75, rolloff=0.3)


class BurstEstimator:
    """q(β) and the bursts' parameters for a whole frame. A ramp whose fit has stopped gaining is left alone."""

    def __init__(self, problem: Problem) -> None:
        ramps, self._length = problem.samples.shape
        self.threshold = problem.interference_threshold or _THRESHOLD
        self.aaf: Filter | None = problem.aaf
        self.lessons = 0
        self.clipped = clipped_samples(problem.samples)
        self.fit: BurstFit | None = None
        self.signal = np.zeros_like(problem.samples)
        self._additions = problem.additions or _ADDITIONS
        self._dictionary = Dictionary(impulse_response(problem.aaf or _ANY_BAND), self._length)
        self._atoms = np.zeros(0, ATOM)
        self._numbered = 0
        self._ghost_suspected = False
        self._learning = problem.aaf is None
        self._learn_below = np.inf
        self._damping = np.full(ramps, 1e-4)
        self._refined_at_noise = np.zeros(ramps)
        # A ramp is searched, or its fit refined, when its residual power is under these.
        self._search_below, self._refine_below = np.full(ramps, np.inf), np.full(ramps, np.inf)

    def search_again(self, for_ghost: bool = False) -> None:
        """Have the next update search every ramp."""
        self._ghost_suspected = for_ghost
        self._search_below[:] = np.inf

    def update(self, target: np.ndarray, noise: Noise, colour: float, settled: bool) -> bool:
        """One iteration on `target`, the frame without its objects. Returns whether there is more to gain.

        `colour` is the noise in the passband over its mean, and `settled` says that the objects have stopped changing.
        """
        if self._length > LONGEST_RAMP:
            return False
        residual = target - self.signal
        power = np.mean(np.abs(residual) ** 2, axis=1)
        least_energy = colour * burst_detection.burst_threshold(target.shape)
        born = self._search(residual, power, noise, least_energy, settled)
        if not self._atoms.size:
            return False
        precision = self._tempered(noise)
        precision[born] = 1 / (noise.variance * np.where(self.clipped[born], _CLIPPED_EXCESS, 1))
        self._revise(born, target, precision, self._placed)
        if self._learning and power.mean() < self._learn_below and self._learn(target, precision, power.mean()):
            born = np.unique(self._atoms["ramp"])
            self._revise(born, target, precision, self._placed)
        uncovered = (noise.variance < 0.3 * self._refined_at_noise) & (power > 1.5 * noise.variance)
        due = np.setdiff1d(self._atoms["ramp"][((power < self._refine_below) | uncovered)[self._atoms["ramp"]]], born)
        if not settled:
            due = np.setdiff1d(due, self._atoms["ramp"][bins_swept(self._atoms["rate"], self._length) < TONAL_SWEEP])
        self._refined_at_noise[due] = noise.variance
        self._refine_below[due], self._refine_below[born] = 0.6 * power[due], np.inf
        self._revise(due, target, precision, lambda fit: self._improved(fit, colour, _STAYING * least_energy))
        self._refit(target, precision)
        if self.fit is not None:  # a burst fades when the objects take back what was theirs
            self._refine_below[self.fit.bursts["ramp"][burst_energies(self.fit) < _STAYING * least_energy]] = np.inf
        return bool(np.isinf(self._refine_below[self._atoms["ramp"]]).any())

    def doubt_filter(self, target: np.ndarray, noise: Noise, colour: Colour) -> bool:
        """Where much is left and another filter would explain most of it, start learning. Returns whether it did."""
        if self._learning or self.fit is None or self.fit.ramps.size < 2:
            return False
        kept = noise.weights[self.fit.ramps].mean()
        if kept > 0.6 and colour.independent_share > 0.8:
            return False
        given = self._dictionary
        self._dictionary = Dictionary(filter_learning.as_taps(self.aaf or _ANY_BAND), self._length)
        fit = self._teachers(target, self._tempered(noise))
        if fit is not None:
            relearned = filter_learning.taught(filter_learning.taught(fit, first=False), first=False)
            before, after = (one.misfit.sum() - one.residual.size / 2 for one in (fit, relearned))
            self._learning = kept < 0.1 or after < 0.22 * before
        if self._learning:
            self._atoms = bursts_of(self._atoms)
            self._atoms["start"], self._atoms["stop"] = 0, self._length
            self._refit(target, np.full(target.shape, 1 / noise.variance))
        else:
            self._dictionary = given
        return self._learning

    def reweigh(self, target: np.ndarray, noise: Noise) -> Weighting:
        """Update q(β) under the per-sample noise. Returns the weighting in which the objects see it marginalised."""
        weights = noise.weights
        if self.fit is None:
            return Weighting(1 / noise.variance, weights)
        ramps = self.fit.ramps
        weights[ramps] = np.minimum(weights[ramps], np.where(self.clipped[ramps], 1 / _CLIPPED_EXCESS, 1))
        self._refit(target, weights / noise.variance)
        return Weighting(1 / noise.variance, weights, ramps, self.fit.basis * np.sqrt(weights[ramps])[:, None])

    def retarget(self, target: np.ndarray) -> None:
        """Update the mean of q(β) after the objects have changed."""
        if self.fit is not None:
            self.fit.retarget(target)
            self._publish()

    def leverage(self) -> np.ndarray:
        """The share of each sample's noise that the bursts' fit takes up."""
        leverage = np.zeros(self.signal.shape)
        if self.fit is not None:
            leverage[self.fit.ramps] = np.sum(np.abs(self.fit.basis) ** 2, axis=1)
        return leverage

    def _search(
        self, residual: np.ndarray, power: np.ndarray, noise: Noise, least_energy: float, settled: bool
    ) -> np.ndarray:
        """Add at most one burst to each ramp that has changed since its last search. Returns the ramps that got one."""
        counts = np.bincount(self._atoms["ramp"], minlength=power.size)
        growing = (counts > 1) & np.isinf(self._refine_below)
        afresh = np.isinf(self._search_below)
        promising = (noise.disturbed.any(axis=1) | settled) & ~growing
        ramps = np.flatnonzero(afresh | ((power < self._search_below) & promising))
        self._search_below[ramps] = 0.7 * power[ramps]
        bursts = bursts_of(self._atoms)
        found = [np.zeros(0, ATOM)]
        if afresh.all() and sweeps(bursts, self._length).all():
            found = [ghost_atoms(residual, np.quantile(power, 0.1) if settled else 0, self._ghost_suspected)]
            ramps = np.setdiff1d(ramps, found[0]["ramp"])
        step = max(8 * _BATCH // self._length, 1)
        for start in range(0, ramps.size, step):
            rows = ramps[start : start + step]
            chirps = chirp_search.strongest_chirps(residual[rows], burst_detection.known_rates(rows, bursts))
            aaf = self.aaf or chirp_search.guess_filter(chirps, noise.variance)
            match = chirp_search.matched(chirps, aaf)
            found.append(burst_detection.admitted(match, rows, bursts, noise, least_energy, settled))
            if self.aaf is None and found[-1].size:
                self.aaf, self._dictionary = aaf, Dictionary(filter_learning.as_taps(aaf), self._length)
        born = np.concatenate(found)
        born["burst"] = self._numbered + np.arange(born.size)
        self._numbered += born.size
        self._atoms = in_order(self._atoms, born) if born.size else self._atoms
        self._damping[born["ramp"]] = 1e-4
        return np.unique(born["ramp"])

    def _revise(
        self, ramps: np.ndarray, target: np.ndarray, precision: np.ndarray, revision: Callable[[BurstFit], np.ndarray]
    ) -> None:
        """Replace the atoms of `ramps`, batch by batch, by what `revision` makes of their fit."""
        chosen = np.isin(self._atoms["ramp"], ramps)
        if chosen.any():
            atoms = self._atoms[chosen]
            batches = np.split(atoms, grouped(atoms["ramp"])[0][:: max(_BATCH // self._length, 1)][1:])
            revised = (revision(BurstFit(self._dictionary, batch, target, precision)) for batch in batches)
            self._atoms = in_order(self._atoms[~chosen], *revised)

    def _placed(self, fit: BurstFit) -> np.ndarray:
        fit = fit.stepped(self._damping)
        # Behind a filter that is only guessed, the band's edge would pass for a cut.
        if self.lessons or not self._learning:
            fit = regated(fit)
        return fit.refined(self._damping, 2).atoms

    def _improved(self, start: BurstFit, colour: float, least_energy: float) -> np.ndarray:
        doubtful = start.first.size > start.ramps.size or not start.dictionary.gates(start.bursts).all()
        fit = grown(
            regated(start) if doubtful else start, colour * self.threshold, self._additions, self._most_atoms(start)
        )
        fit = unified(fit.refined(self._damping, 4), self._damping)
        gaining = fit.evidence - start.evidence > np.maximum(self.threshold, 0.2 * start.misfit)
        self._refine_below[fit.ramps[gaining]] = np.inf
        return pruned(fit, colour * self.threshold, least_energy)

    def _most_atoms(self, fit: BurstFit) -> int:
        """The limit for a ramp. In a large frame short bursts get few, since masking their rest costs little."""
        hit = np.unique(self._atoms["ramp"]).size
        covered = fit.durations.sum() / fit.ramps.size * hit / self.signal.size
        affordable = _ATOM_SAMPLES / (hit * self._length)
        if covered < 0.05:
            affordable = min(affordable, max(affordable / 32, 4))
        return int(np.clip(affordable, 2, _MOST_ATOMS))

    def _tempered(self, noise: Noise) -> np.ndarray:
        """The precision under which atoms are chosen and moved.

        Under the full per-sample noise a path that is still missing would pass for noise, and never be added. So a
        burst's typical excess is forgiven, and the rest counts by its root, except where the filter may ring: in a
        burst that is cut off, and at the ramp's ends.
        """
        excess, variance = noise.excess.copy(), noise.variance
        if self.fit is not None:
            if self.fit.durations.sum() > 0.3 * self.signal.size:  # no clean sample tells the noise from missing paths
                variance = float(np.clip(2 * self.fit.white_level(), 0.25 * variance, variance))
            power, ramps = np.abs(self.fit.signal) ** 2 + 1e-300, self.fit.ramps
            typical = np.exp(np.sum(power * np.log(excess[ramps]), axis=1) / power.sum(axis=1))
            cut = ~self._dictionary.gates(self.fit.bursts).all(axis=1)
            from_ends = np.minimum(np.arange(self._length), np.arange(self._length)[::-1])
            rings = (np.bincount(self.fit.row[self.fit.first], cut) > 0)[:, None] | (from_ends < _RINGING)
            excess[ramps] = np.maximum(excess[ramps] / (2 * typical[:, None]), 1) ** np.where(rings, 1, 0.5)
        excess[self.clipped] = _CLIPPED_EXCESS
        return 1 / (variance * excess)

    def _teachers(self, target: np.ndarray, precision: np.ndarray) -> BurstFit | None:
        """The fit of the loudest ramps with bursts that sweep, which are enough to learn the filter from."""
        ramps = np.unique(self._atoms["ramp"][sweeps(self._atoms, self._length)])
        loudest = ramps[np.argsort(-np.sum(np.abs(target[ramps]) ** 2, axis=1))][
            : np.clip(_BATCH // self._length, 1, 16)
        ]
        chosen = np.isin(self._atoms["ramp"], loudest)
        return BurstFit(self._dictionary, self._atoms[chosen], target, precision) if chosen.any() else None

    def _learn(self, target: np.ndarray, precision: np.ndarray, power: float) -> bool:
        """One lesson on the filter. Returns whether it was the first."""
        start = None if self.aaf is None else self._teachers(target, precision)
        if start is None:
            return False
        first = self.lessons == 0
        fit = filter_learning.taught(start, first)
        if first:
            fit = filter_learning.taught(fit.stepped(self._damping), first)
            self._atoms = in_order(self._atoms[~np.isin(self._atoms["ramp"], fit.ramps)], fit.atoms)
            self.search_again()
        self._dictionary, self.aaf = fit.dictionary, filter_learning.as_filter(fit.dictionary.response)
        self.lessons += 1
        gaining = fit.misfit.sum() < 0.85 * start.misfit.sum()
        self._learn_below = 0 if self.lessons == _MOST_LESSONS else np.inf if gaining else 0.7 * power
        return first

    def _refit(self, target: np.ndarray, precision: np.ndarray) -> None:
        old, self.fit = self.fit, None
        if self._atoms.size:
            reusable = old is not None and old.atoms is self._atoms and old.dictionary is self._dictionary
            evaluated = (old.values, old.slopes) if old and reusable else None
            self.fit = BurstFit(self._dictionary, self._atoms, target, precision, evaluated)
        self._publish()

    def _publish(self) -> None:
        self.signal = np.zeros_like(self.signal)
        if self.fit is not None:
            self.signal[self.fit.ramps] = self.fit.signal

"""The default method's burst estimator: the paper's Algorithm 2, for any number of bursts and behind any filter."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from vss.inference.core.frames import energy, turned
from vss.inference.core.thresholds import burst_threshold, for_channels
from vss.inference.core.weighting import Disturbed, Weighting
from vss.inference.core.windows import Windows, batches
from vss.inference.interference import admission, sharing
from vss.inference.interference.atoms import (
    bursts_of,
    first_atoms,
    in_order,
    in_rows,
    row_spans,
    rows_with,
    sweeps,
)
from vss.inference.interference.births import Births, new_chirps
from vss.inference.interference.burst_fit import BurstFit, View
from vss.inference.interference.disturbance import Disturbance
from vss.inference.interference.growth import beats_phase_noise, grown, pruned
from vss.inference.problem import Problem
from vss.inference.receiver.filter import ReceiverFilter
from vss.inference.tuning import Tuning
from vss.interferers.sightings import Sampling

_STAYING = 0.8  # of the evidence that admits a burst, so that it does not flicker
# These bound time and memory: bursts in a row, values of all atoms, and the rows that teach the filter.
_MOST_BURSTS, _ATOM_SAMPLES, _FILTER_ROWS, _FILTER_SAMPLES = 6, 2**20, 6, 2**12


class BurstEstimator:
    """The `atoms` of a frame of `shape`, and their complex `signal` (rows, receivers, samples)."""

    def __init__(self, problem: Problem, shape: tuple[int, ...], tuning: Tuning) -> None:
        rows, self._receivers, self._length = shape[0] * shape[1], *shape[2:]
        self._tuning = tuning
        self.threshold = problem.interference_threshold or self._tuning.echo_threshold
        self.filter = ReceiverFilter(problem.aaf, tuning)
        self.atoms = first_atoms(np.zeros(0, int), 0, 0, np.zeros(0), np.zeros(0), shape[2])
        self.signal = np.zeros((rows, *shape[2:]), complex)
        self._additions = problem.additions or self._tuning.echoes_an_iteration
        self._least_evidence = burst_threshold(self._tuning.false_bursts, rows, *shape[2:])
        self._fading: list[int] = []
        self._shape, self._real = shape, problem.real
        self._steps = self._atoms_at_kind_test = 0

    @property
    def ghosts(self) -> np.ndarray:
        """The first atoms of the ghosts."""
        return bursts_of(self.atoms.compress(self.atoms["ghost"]))

    @property
    def _sampling(self) -> Sampling:
        transmitters, ramps, receivers, samples = self._shape
        return Sampling.of((transmitters, receivers, ramps, samples), self._real, False, self.filter.aaf)

    def search(self, residual: np.ndarray, due: np.ndarray, noise: Disturbance) -> Births:
        """At most one new burst for each of the `due` rows of `residual`."""
        bursts = bursts_of(self.atoms)
        due = due[np.bincount(bursts["row"], minlength=len(residual))[due] < _MOST_BURSTS]
        rates = admission.known_rates(bursts)
        return new_chirps(residual, due, bursts, rates, self.filter.aaf, noise, self._least_evidence, self._tuning)

    def add(self, births: Births, target: np.ndarray, noise: Disturbance) -> Disturbance:
        """Fit new bursts to the rows of `target`. Returns the noise without the excess that they were taken for."""
        born, rows = births.atoms, np.unique(births.atoms["row"])
        born["burst"] = self.atoms["burst"].max(initial=0) + 1 + np.arange(born.size)
        self.atoms = in_order(self.atoms, born)
        self.filter.start_from(births.aaf)
        excess, steps = noise.excess.copy(), noise.phase_noise.copy()
        excess[rows], steps[rows] = 1, 0
        noise = replace(noise.with_hits(rows, target), excess=excess, phase_noise=steps)
        fits = self._fits(partial(noise.data, target, self.signal), rows)
        self._replace(rows, (fit.refined(6).atoms for fit in fits))
        return noise

    def improve(self, data: View, due: np.ndarray, noise: Disturbance, lost: np.ndarray) -> bool:
        """Add echoes, move all atoms and prune them. Returns whether any row still gained.

        `lost` is the share of each row that a better model could regain.
        """
        hit, colour = rows_with(self.atoms), noise.colour
        rows = hit[due[hit]]
        threshold = colour * for_channels(self.threshold, self._receivers)
        most = np.clip(_ATOM_SAMPLES // (hit.size * self.signal[0].size), 3, self._tuning.most_atoms)
        improved: list[np.ndarray] = []
        gained, self._steps = False, self._steps + 1
        for start in self._fits(data, rows):
            worthwhile = self._worthwhile(start, lost)
            fit = grown(start, threshold, self._additions, most * worthwhile).refined(3 if worthwhile.any() else 1)
            if not improved and fit.atoms.size > max(start.atoms.size, 1.5 * self._atoms_at_kind_test):
                fit, self._atoms_at_kind_test = self._of_better_kind(fit), fit.atoms.size
            expected = colour * self.signal[0].size
            left, before = fit.misfit - expected, start.misfit - expected
            better = beats_phase_noise(fit, start, threshold) | (fit.misfit < self._tuning.plain_fall * start.misfit)
            # A row that is as good as lost can only gain.
            better |= lost[fit.rows] > self._tuning.as_good_as_lost
            gaining = (
                better
                & worthwhile
                & (left < self._tuning.fall_for_retry * before)
                & (fit.evidence > start.evidence + threshold)
            )
            gained |= bool(gaining.any())
            atoms = pruned(fit, threshold)
            improved += [atoms.compress(in_rows(atoms, fit.rows[better])), start.atoms.compress(~better[start.row])]
        self._replace(rows, improved)
        return gained

    def learn_filter(self, data: View, noise: float, lost: np.ndarray) -> bool:
        """One step on the filter, unless it is given or has stopped gaining. Returns whether it gained much."""
        if not self.filter.is_due(noise) or not (rows := self._loudest_rows()).size:
            return False
        start = self._strongest(data, rows)
        if self.filter.steps > 1 and not self._worthwhile(start, lost).any():
            return False
        fit, gained = self.filter.learn(start, noise)
        self._replace(fit.rows, [fit.atoms])
        return gained

    def doubt_filter(self, data: View, lost: np.ndarray) -> bool:
        """Where the given filter leaves much, try a learned one. Returns whether the bursts start anew behind that."""
        if not self.filter.untested or self._steps < self._tuning.steps_before_doubt:
            return False
        rows = self._loudest_rows()
        if not rows.size or lost[rows].mean() < self._tuning.loss_for_doubt:
            return False
        if (fit := self.filter.rival(self._strongest(data, rows))) is None:
            return False
        self.atoms = bursts_of(self.atoms)
        self._replace(fit.rows, [fit.atoms])
        return True

    def may_share_a_channel(self, noise: float) -> bool:
        return not self._real and sharing.is_worth_trying(self.atoms, self.signal, noise, self._tuning)

    def share_channel(self, target: np.ndarray, noise: float) -> bool:
        """Where bursts fill the frame, try one channel for their echoes. Returns whether they start anew with that."""
        data = partial(
            Disturbance.white(self._shape, noise, np.zeros(target.shape[::2], bool)).data, target, self.signal
        )
        if (
            fit := sharing.trial(self.filter.dictionary, self.atoms, data, noise, self._sampling, self._tuning)
        ) is None:
            return False
        self.filter.dictionary, self.atoms = fit.dictionary, fit.atoms
        self.filter.settle()
        return True

    def learn_channel(self, data: View) -> bool:
        """One step on the channel, if there is one. Returns whether it gained much."""
        if not self.atoms["shared"].any():
            return False
        start = sharing.sender_fit(self.filter.dictionary, self.atoms, data, self._length)
        fit = sharing.improved(start, self._tuning)
        self.filter.dictionary = fit.dictionary
        self._replace(fit.rows, [fit.atoms])
        return bool(fit.misfit.sum() < (1 - self._tuning.worthwhile_share) * start.misfit.sum())

    def fits(self, target: np.ndarray, noise: Disturbance) -> Iterator[BurstFit]:
        """q(β) for the rows of `target` under the whole disturbance, batch by batch."""
        return self._fits(partial(noise.data, target, self.signal), rows_with(self.atoms), noise)

    def weighting(self, target: np.ndarray, noise: Disturbance) -> Weighting:
        """Update q(β), and return W, in which it is integrated out."""
        if not self.atoms.size:
            return noise.weighting()
        parts, signals, self._fading = [], [], []
        for fit in self.fits(target, noise):
            axes = noise.axes[fit.rows]
            parts.append(Disturbed(fit.data.windows, axes, fit.noise, fit.basis, float(fit.prior_terms.sum())))
            signals.append(turned(axes.conj().mT, fit.signal))
            self._fading += fit.bursts["burst"][self._faded(fit, noise.variance, noise.colour)].tolist()
        self.signal[...] = 0
        for part, signal in zip(parts, signals, strict=True):
            part.windows.put(self.signal, signal)
        weighting = noise.weighting(parts)
        if not self.atoms["shared"].any():
            return weighting
        data = partial(noise.data, target, self.signal)
        return sharing.without_channel(
            weighting, sharing.sender_fit(self.filter.dictionary, self.atoms, data, self._length)
        )

    def drop_faded(self) -> bool:
        """Remove the bursts that had faded when W was last made. Returns whether there were any."""
        faded, self._fading = np.isin(self.atoms["burst"], self._fading), []
        self.signal[self.atoms["row"][faded]] = 0
        self.atoms = self.atoms[~faded]
        return bool(faded.any())

    def _faded(self, fit: BurstFit, noise: float, colour: float) -> np.ndarray:
        """The bursts that the scene has taken back, leaving them faint or tones, or that have joined a stronger."""
        faint = fit.energies < _STAYING * colour * self._least_evidence * noise
        tonal = ~sweeps(2 * fit.bursts["rate"], self._length)
        if fit.first.size > fit.rows.size:
            stronger = fit.energies[:, None] < fit.energies
            tonal |= (admission.runs_along(fit.bursts, fit.durations, fit.bursts, self._length) & stronger).any(axis=1)
        return faint | (tonal & ~fit.bursts["ghost"])

    def _worthwhile(self, fit: BurstFit, lost: np.ndarray) -> np.ndarray:
        """The rows in which a better model could regain much. Under a long burst the noise itself may be its lack."""
        filled = np.bincount(fit.row[fit.first], fit.durations) > self._tuning.filling * self._length
        shared = np.bincount(fit.row, fit.atoms["shared"]) > 0  # the channel stands for their echoes
        return (filled | (lost[fit.rows] > self._tuning.worth_modelling)) & ~shared

    def _of_better_kind(self, fit: BurstFit) -> BurstFit:
        """Echoes are paths, or lines as in the paper: the whole frame takes the kind with the higher evidence."""
        rival = fit.with_dictionary(replace(fit.dictionary, lines=not fit.dictionary.lines)).refined(1)
        margin = self._least_evidence + self._tuning.kind_margin * fit.misfit.sum()
        if rival.evidence.sum() < fit.evidence.sum() + margin:
            return fit
        self.filter.dictionary = rival.dictionary
        return rival

    def _loudest_rows(self) -> np.ndarray:
        """The loudest rows with bursts that sweep, which speak for the frame."""
        rows = rows_with(self.atoms.compress(~self.atoms["ghost"]))
        count = min(max(_FILTER_SAMPLES // self._length, 1), _FILTER_ROWS)
        return np.sort(rows[np.argsort(-energy(self.signal.reshape(len(self.signal), -1))[rows])[:count]])

    def _strongest(self, data: View, rows: np.ndarray) -> BurstFit:
        """The fit of `rows` in their strongest channel."""
        atoms = self._atoms_in(rows)
        windows = Windows.around(*row_spans(atoms, self._length), self._length)
        return BurstFit(self.filter.dictionary, atoms, data(windows).strongest_channel())

    def _fits(self, data: View, rows: np.ndarray, noise: Disturbance | None = None) -> Iterator[BurstFit]:
        """The fits of `rows`, batch by batch, in windows that hold their atoms and what `noise` has beside them."""

        def spans() -> np.ndarray:
            own = row_spans(self._atoms_in(rows), self._length)[1]
            other = own if noise is None else noise.spans(rows)
            return np.array([np.minimum(own[:, 0], other[:, 0]), np.maximum(own[:, 1], other[:, 1])]).T

        for windows in batches(rows, spans, self._receivers, self._length):
            yield BurstFit(self.filter.dictionary, self._atoms_in(windows.rows), data(windows))

    def _atoms_in(self, rows: np.ndarray) -> np.ndarray:
        return self.atoms.compress(in_rows(self.atoms, rows))

    def _replace(self, rows: np.ndarray, atoms: Iterable[np.ndarray]) -> None:
        self.atoms = in_order(self.atoms.compress(~in_rows(self.atoms, rows)), *atoms)

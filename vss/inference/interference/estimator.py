"""The default method's burst estimator: the paper's Algorithm 2, for any number of bursts and behind any filter."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from vss.inference.core.frames import energy, turned
from vss.inference.core.thresholds import burst_threshold, for_channels
from vss.inference.core.weighting import Weighting
from vss.inference.interference import admission
from vss.inference.interference.atoms import bursts_of, first_atoms, in_order, sweeps
from vss.inference.interference.births import Births, new_chirps
from vss.inference.interference.burst_fit import BurstData, BurstFit, FittedBursts
from vss.inference.interference.disturbance import Disturbance
from vss.inference.interference.growth import beats_wander, grown, pruned, regated
from vss.inference.interference.schedule import Schedule
from vss.inference.problem import Problem
from vss.inference.receiver.filter import ReceiverFilter
from vss.inference.tuning import TUNING

_BATCH = 2**14  # samples of the rows that are fitted together


class BurstEstimator:
    """The `atoms` of a frame of `shape`, their `fits` q(β), and their complex `signal` (rows, receivers, samples).

    `colour` is always the noise's level in the filter's band over its mean.
    """

    def __init__(self, problem: Problem, shape: tuple[int, ...]) -> None:
        rows, self._receivers, self._length = shape[0] * shape[1], *shape[2:]
        self.threshold = problem.interference_threshold or TUNING.echo_threshold
        self.filter = ReceiverFilter(problem.aaf, self._length)
        self.atoms = first_atoms(np.zeros(0, int), 0, 0, np.zeros(0), np.zeros(0), shape[2:])
        self.fits: list[FittedBursts] = []
        self.signal = np.zeros((rows, *shape[2:]), complex)
        self._additions = problem.additions or TUNING.echoes_an_iteration
        self._least_evidence = burst_threshold(TUNING.false_bursts, rows, *shape[2:])
        self._searches, self._improvements = Schedule(rows), Schedule(rows)

    @property
    def ghosts(self) -> np.ndarray:
        """The first atoms of the ghosts."""
        bursts = bursts_of(self.atoms)
        return bursts[bursts["ghost"]]

    def search(self, residual: np.ndarray, noise: Disturbance, colour: float) -> Births:
        """At most one new burst for each row of `residual`."""
        due = self._searches.take(residual, noise.variance)
        return new_chirps(residual, due, bursts_of(self.atoms), self.filter.aaf, noise, colour, self._least_evidence)

    def add(self, births: Births, target: np.ndarray, noise: Disturbance, clipped: np.ndarray) -> Disturbance:
        """Fit new bursts to the rows of `target`. Returns the noise without the excess that they were taken for."""
        born, rows = births.atoms, np.unique(births.atoms["row"])
        born["burst"] = self.atoms["burst"].max(initial=0) + 1 + np.arange(born.size)
        if not admission.has_rates(self.atoms, born["rate"]):
            # A rate that is known admits fainter and shorter bursts.
            self._searches.wake(np.flatnonzero(noise.hit))
        self.atoms = in_order(self.atoms, born)
        self.filter.start_from(births.aaf)
        self._improvements.wake(rows)
        excess, wander = noise.excess.copy(), noise.wander.copy()
        excess[rows], wander[rows] = np.where(clipped[rows, None], TUNING.clipped_excess, 1), 0
        noise = replace(noise.with_hits(rows, target), excess=excess, wander=wander)
        fits = self._fits(noise.data(target, self.signal), rows)
        self._replace(rows, (self._gated(fit.refined(1)).refined(2).atoms for fit in fits))
        return noise

    def improve(self, data: BurstData, residual: np.ndarray, noise: float, lost: np.ndarray, colour: float) -> bool:
        """Add echoes, move all atoms and prune them. Returns whether any row still gained.

        `lost` is the share of each row that a better model could regain.
        """
        hit = np.unique(self.atoms["row"])
        rows = np.intersect1d(hit, self._improvements.take(residual, noise))
        threshold = colour * for_channels(self.threshold, self._receivers)
        most = int(np.clip(TUNING.atom_samples // (hit.size * residual[0].size), *TUNING.atoms_a_row))
        improved: list[np.ndarray] = []
        gained = False
        for start in map(self._gated, self._fits(data, rows)):
            worthwhile = self._worthwhile(start, lost)
            fit = grown(start, threshold, self._additions, most * worthwhile).refined(3 if worthwhile.any() else 1)
            if fit.atoms.size > start.atoms.size and not improved:
                fit = self._of_better_kind(fit)
            expected = colour * residual[0].size
            left, before = fit.misfit - expected, start.misfit - expected
            better = beats_wander(fit, start, threshold) | (fit.misfit < TUNING.plain_fall * start.misfit)
            # A row that is as good as lost can only gain.
            better |= lost[fit.rows] > TUNING.as_good_as_lost
            gaining = (
                better
                & worthwhile
                & (left < TUNING.fall_for_retry * before)
                & (fit.evidence > start.evidence + threshold)
            )
            self._improvements.wake(fit.rows[gaining])
            gained |= bool(gaining.any())
            atoms = pruned(fit, threshold)
            improved += [atoms[np.isin(atoms["row"], fit.rows[better])], start.atoms[~better[start.row]]]
        self._replace(rows, improved)
        return gained

    def learn_filter(self, data: BurstData, noise: float, lost: np.ndarray) -> bool:
        """One step on the filter, unless it is given or has stopped gaining. Returns whether it gained much."""
        if not self.filter.is_due(noise) or (start := self._loudest(data)) is None:
            return False
        if self.filter.steps > 1 and not self._worthwhile(start, lost).any():
            return False
        if not self.filter.steps:
            self._searches.wake()
        fit, gained = self.filter.learn(start, noise)
        self._replace(fit.rows, [fit.atoms])
        if gained:
            self._improvements.wake()
        return gained

    def doubt_filter(self, data: BurstData, lost: np.ndarray, gaining: bool) -> bool:
        """Where the given filter leaves much, try a learned one. Returns whether the bursts start anew behind that."""
        if not self.filter.untested or (given := self._loudest(data)) is None:
            return False
        if lost[given.rows].mean() < TUNING.loss_for_doubt[gaining] or (fit := self.filter.rival(given)) is None:
            return False
        self.atoms = bursts_of(self.atoms)
        self.atoms["start"], self.atoms["stop"] = 0, self._length
        self._replace(fit.rows, [fit.atoms])
        self._searches.wake()
        self._improvements.wake()
        return True

    def weighting(self, target: np.ndarray, noise: Disturbance, colour: float = 0.0) -> Weighting:
        """Update q(β), and return W, in which it is integrated out. With a `colour`, faded bursts are dropped."""
        if not self.atoms.size and not self.fits:
            return noise.weighting()
        data, rows = noise.data(target, self.signal), np.unique(self.atoms["row"])
        self.fits, self.signal = [], np.zeros_like(self.signal)
        slots = np.bincount(self.atoms["row"]).max(initial=0) * (1 if np.iscomplexobj(target) else 2)
        basis, occam = np.zeros((rows.size, self._receivers, slots, self._length), target.dtype), 0.0
        faded: list[int] = []
        for fit in self._fits(data, rows):
            self.fits.append(fit.summary())
            occam += float(fit.occam.sum() - fit.posterior.penalty.sum())
            basis[np.searchsorted(rows, fit.rows), :, : fit.design.shape[1]] = fit.basis
            self.signal[fit.rows] = turned(noise.axes[fit.rows].conj().mT, fit.signal)
            faded += fit.bursts["burst"][self._faded(fit, noise.variance, colour)].tolist() if colour else []
        if faded:
            self.atoms = self.atoms[~np.isin(self.atoms["burst"], faded)]
            return self.weighting(target, noise)
        return noise.weighting(data, rows, basis, occam)

    def _faded(self, fit: BurstFit, noise: float, colour: float) -> np.ndarray:
        """The bursts that the objects have taken back, leaving them faint or tones, or that have joined a stronger."""
        slow = admission.least_energies(fit.bursts, fit.durations, self._length)
        faint = fit.energies < TUNING.staying * np.maximum(colour * self._least_evidence, slow) * noise
        tonal = ~sweeps(2 * fit.bursts["rate"], self._length)
        joined = admission.runs_along(fit.bursts, fit.bursts, self._length) & (fit.energies[:, None] < fit.energies)
        return faint | ((tonal | joined.any(axis=1)) & ~fit.bursts["ghost"])

    def _worthwhile(self, fit: BurstFit, lost: np.ndarray) -> np.ndarray:
        """The rows in which a better model could regain much. Under a long burst the noise itself may be its lack."""
        filled = np.bincount(fit.row[fit.first], fit.durations) > TUNING.filling * self._length
        return filled | (lost[fit.rows] > TUNING.worth_modelling)

    def _gated(self, fit: BurstFit) -> BurstFit:
        # Behind a filter that is only guessed, the band's edge would pass for a cut.
        return fit if self.filter.guessed else regated(fit)

    def _of_better_kind(self, fit: BurstFit) -> BurstFit:
        """Echoes are paths, or lines as in the paper: the whole frame takes the kind with the higher evidence."""
        rival = fit.with_dictionary(self.filter.dictionary.other_kind()).refined(1)
        if rival.evidence.sum() < fit.evidence.sum() + self._least_evidence + TUNING.kind_margin * fit.misfit.sum():
            return fit
        self.filter.dictionary = rival.dictionary
        self._improvements.wake()
        return rival

    def _loudest(self, data: BurstData) -> BurstFit | None:
        """The fit in the strongest channel of the loudest rows with bursts that sweep, which speak for the frame."""
        rows = np.unique(self.atoms["row"][~self.atoms["ghost"]])
        loudest = rows[np.argsort(-energy(data.target[rows, 0]))][: np.clip(_BATCH // 4 // self._length, 1, 16)]
        atoms = self.atoms[np.isin(self.atoms["row"], loudest)]
        return BurstFit(self.filter.dictionary, atoms, data.strongest_channel()) if atoms.size else None

    def _fits(self, data: BurstData, rows: np.ndarray) -> Iterator[BurstFit]:
        """The fits of `rows`, in batches of bounded size and with like numbers of atoms."""
        rows = rows[np.argsort(np.bincount(self.atoms["row"])[rows], kind="stable")]
        step = max(_BATCH // data.target[0].size, 1)
        for start in range(0, rows.size, step):
            atoms = self.atoms[np.isin(self.atoms["row"], rows[start : start + step])]
            yield BurstFit(self.filter.dictionary, atoms, data)

    def _replace(self, rows: np.ndarray, atoms: Iterable[np.ndarray]) -> None:
        self.atoms = in_order(self.atoms[~np.isin(self.atoms["row"], rows)], *atoms)

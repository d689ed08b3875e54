"""The default method's burst estimator: finds bursts, grows their paths, and learns the filter that they share."""

from collections.abc import Iterator

import numpy as np

from vss.inference import chirp_search, filter_learning
from vss.inference.atoms import ATOM, Dictionary, grouped, in_order
from vss.inference.burst_fit import BurstFit
from vss.inference.burst_growth import WIDEST_SHIFT, burst_energies, grown, pruned, regated
from vss.inference.disturbance import Noise, clipped_samples
from vss.inference.problem import Problem
from vss.inference.weighting import Weighting
from vss.model.bursts import impulse_response
from vss.model.filters import Filter, RaisedCosine
from vss.model.result import Burst, BurstComponent
from vss.model.spectra import decibels

_THRESHOLD = 8.0
_FALSE_BURSTS = 0.001
_MOST_BURSTS = 6
_MOST_ATOMS = 24
_CHUNK = 2**15


class BurstEstimator:
    def __init__(self, problem: Problem) -> None:
        ramps, length = problem.samples.shape
        self.threshold = problem.interference_threshold or _THRESHOLD
        self.burst_threshold = np.log(ramps * length**2 / 4 / _FALSE_BURSTS)
        self.additions = problem.additions or 3
        self.aaf: Filter | None = problem.aaf
        self.learning = problem.aaf is None
        self.dictionary = Dictionary(impulse_response(problem.aaf or RaisedCosine(0.4)), length)
        self.atoms = np.zeros(0, ATOM)
        self.fit: BurstFit | None = None
        self.clipped = clipped_samples(problem.samples)
        self.signal = np.zeros_like(problem.samples)
        self._damping = np.full(ramps, 1e-4)
        self._busy = np.zeros(ramps, bool)
        self._searched_at = np.full(ramps, np.inf)
        self._refined_at = np.full(ramps, np.inf)
        self._born = 0
        self._lessons = 0

    def update(self, target: np.ndarray, noise: Noise, settled: bool, colour: float) -> bool:
        residual = target - self.signal
        power = np.mean(np.abs(residual) ** 2, axis=1)
        stale = power < 0.7 * self._searched_at
        if settled:
            stale[:] = True
        self._searched_at[stale] = power[stale]
        born = self._search(residual, np.flatnonzero(stale), noise, settled, colour)
        precision = self._tempered(noise)
        if born.size:
            self.atoms = in_order(self.atoms, born)
            self._busy[born["ramp"]] = True
            precision[born["ramp"]] = (1 - (1 - 1e-6) * self.clipped[born["ramp"]]) / noise.variance
            self._settle_newborn(np.unique(born["ramp"]), target, precision)
        if not self.atoms.size:
            return False
        if self.learning and self._lessons < 6:
            self._learn(target, precision, noise)
            if self._lessons == 1:
                return True
        self._busy |= power < 0.6 * self._refined_at
        self._busy[born["ramp"]] = False
        chosen = self._busy[self.atoms["ramp"]]
        self._refined_at[self._busy] = power[self._busy]
        self._busy[:] = False
        self._busy[born["ramp"]] = True
        done = [self.atoms[~chosen]]
        most = int(np.clip(2**22 / (np.unique(self.atoms["ramp"]).size * target.shape[1]), 2, _MOST_ATOMS))
        for atoms in self._chunks(self.atoms[chosen]):
            start = BurstFit(self.dictionary, atoms, target, precision)
            fit = start
            if (
                (fit.bursts["start"] > 0) | (fit.bursts["stop"] < target.shape[1])
            ).any() or fit.first.size > fit.ramps.size:
                fit = regated(fit)
            fit = grown(fit, self.threshold, self.additions, most)
            fit = fit.stepped(self._damping).stepped(self._damping)
            done.append(pruned(fit, self.threshold, 0.8 * self.burst_threshold))
            self._busy[fit.ramps] = fit.evidence - start.evidence > np.maximum(self.threshold, 0.15 * start.misfit)
        self.atoms = in_order(*done)
        return bool(self._busy.any())

    def _chunks(self, atoms: np.ndarray) -> Iterator[np.ndarray]:
        starts = grouped(atoms["ramp"])[0]
        if atoms.size:
            yield from np.split(atoms, starts[:: max(_CHUNK // 4 // self.dictionary.length, 1)][1:])

    def _settle_newborn(self, ramps: np.ndarray, target: np.ndarray, precision: np.ndarray) -> None:
        chosen = np.isin(self.atoms["ramp"], ramps)
        done = [self.atoms[~chosen]]
        self._damping[ramps] = 1e-4
        for atoms in self._chunks(self.atoms[chosen]):
            fit = BurstFit(self.dictionary, atoms, target, precision).stepped(self._damping)
            if not self.learning or self._lessons:
                fit = regated(fit)
            done.append(fit.stepped(self._damping).atoms)
        self.atoms = in_order(*done)

    def _tempered(self, noise: Noise) -> np.ndarray:
        excess = noise.excess.copy()
        if self.fit is not None:
            fit = self.fit
            power = np.abs(fit.signal) ** 2 + 1e-300
            typical = np.exp(np.sum(power * np.log(excess[fit.ramps]), axis=1) / power.sum(axis=1))
            excess[fit.ramps] = np.maximum(excess[fit.ramps] / (2 * typical[:, None]), 1)
        excess[self.clipped] = 1e6
        return 1 / (noise.variance * excess)

    def _learn(self, target: np.ndarray, precision: np.ndarray, noise: Noise) -> None:
        ramps = np.unique(self.atoms["ramp"])
        loudest = ramps[np.argsort(-np.sum(np.abs(target[ramps]) ** 2, axis=1))]
        chosen = np.isin(self.atoms["ramp"], loudest[: max(2**14 // target.shape[1], 1)][:32])
        fit = BurstFit(self.dictionary, self.atoms[chosen], target, precision)
        for _ in range(1 if self._lessons else 2):
            level = np.maximum(fit.misfit / np.bincount(fit.row[fit.first], fit.durations) / 2, 1)
            honest = precision.copy()
            honest[fit.ramps] /= level[:, None]
            fit = BurstFit(self.dictionary, fit.atoms, target, honest, (fit.values, fit.slopes))
            response = filter_learning.learned(fit, 2.5 if self._lessons else 1.0)
            self.dictionary = Dictionary(response, target.shape[1])
            if not self._lessons:
                fit = BurstFit(self.dictionary, fit.atoms, target, precision).stepped(self._damping)
        self.atoms = in_order(self.atoms[~chosen], fit.atoms)
        self.aaf = filter_learning.as_filter(response)
        self._lessons += 1
        if self._lessons == 1:
            self._settle_newborn(ramps, target, precision)

    def _search(
        self, residual: np.ndarray, ramps: np.ndarray, noise: Noise, settled: bool, colour: float
    ) -> np.ndarray:
        found = [np.zeros(0, ATOM)]
        step = max(_CHUNK // residual.shape[1], 1)
        for start in range(0, ramps.size, step):
            found.append(self._search_ramps(residual, ramps[start : start + step], noise, settled, colour))
        return np.concatenate(found)

    def _search_ramps(
        self, residual: np.ndarray, ramps: np.ndarray, noise: Noise, settled: bool, colour: float
    ) -> np.ndarray:
        length = residual.shape[1]
        bursts = self.atoms[grouped(self.atoms["burst"])[0]]
        known = np.sort(bursts["rate"])[bursts.size // 2 :][:1]
        chirps = chirp_search.strongest_chirps(residual[ramps], known)
        aaf = self.aaf
        if aaf is None:
            aaf = chirp_search.guess_filter(chirps, noise.variance)
        match = chirp_search.matched(chirps, aaf)
        excess = np.sum(match.window * noise.excess[ramps], axis=1)
        sweeping = (match.energy > 12 * match.local_power) & (match.over_tone > 1.8)
        sweeping &= settled | (np.abs(match.rate) * length**2 > 30)
        loud = (match.share > 0.3) & (excess > (3 if settled else 30)) & (settled | (np.abs(match.rate) * length > 2))
        same_ramp = ramps[:, None] == bursts["ramp"]
        there = bursts["frequency"] + bursts["rate"] * (match.anchor[:, None] - bursts["anchor"])
        apart = np.abs(there - match.frequency[:, None])
        alike = np.abs(match.rate[:, None] - bursts["rate"]) < 0.2 * np.abs(bursts["rate"]) + 8 / length**2
        is_path = (same_ramp & alike & (apart < 2 * WIDEST_SHIFT)).any(axis=1)
        overlaps = (same_ramp & (apart < 1)).any(axis=1)
        passed = (sweeping & ~is_path & (~overlaps | (match.share > 0.25))) | (loud & ~overlaps)
        passed &= (match.energy > self.burst_threshold * noise.variance * colour) & (
            same_ramp.sum(axis=1) < _MOST_BURSTS
        )
        born = np.zeros(passed.sum(), ATOM)
        born["ramp"], born["burst"], born["stop"] = ramps[passed], self._born + np.arange(born.size), length
        born["rate"], born["anchor"], born["frequency"] = (
            match.rate[passed],
            match.anchor[passed],
            match.frequency[passed],
        )
        born["precision"] = 0.25 / match.amplitude[passed] ** 2
        self._born += born.size
        if born.size and self.aaf is None:
            self.aaf = aaf
            self.dictionary = Dictionary(filter_learning.as_taps(aaf), length)
        return born

    def refit(self, target: np.ndarray, noise: Noise) -> None:
        self.signal = np.zeros_like(target)
        old, self.fit = self.fit, None
        if self.atoms.size:
            same = old is not None and old.atoms is self.atoms and old.dictionary is self.dictionary
            precision = noise.weights * (1 - (1 - 1e-6) * self.clipped) / noise.variance
            self.fit = BurstFit(
                self.dictionary, self.atoms, target, precision, (old.values, old.slopes) if same and old else None
            )
            self.signal[self.fit.ramps] = self.fit.signal

    def retarget(self, target: np.ndarray) -> None:
        if self.fit is not None:
            self.fit.retarget(target)
            self.signal = np.zeros_like(target)
            self.signal[self.fit.ramps] = self.fit.signal

    def leverage(self) -> np.ndarray:
        leverage = np.zeros(self.signal.shape)
        if self.fit is not None:
            leverage[self.fit.ramps] = np.sum(np.abs(self.fit.basis) ** 2, axis=1)
        return leverage

    def weighting(self, noise: Noise) -> Weighting:
        weights = noise.weights
        if self.fit is None:
            return Weighting(1 / noise.variance, weights)
        roots = self.fit.root_precision * np.sqrt(noise.variance)
        weights[self.fit.ramps] = np.minimum(roots**2 * (1 + 1e-14), 1)
        return Weighting(1 / noise.variance, weights, self.fit.ramps, self.fit.basis * roots[:, None])

    def bursts(self, noise: Noise) -> tuple[Burst, ...]:
        fit = self.fit
        if fit is None:
            return ()
        variances, powers = fit.statistics()
        snr, weights = decibels(np.maximum(powers / variances - 1, 1e-3)), fit.weights
        energies = decibels(np.sum(np.abs(fit.waveforms) ** 2, axis=1) / noise.variance)
        out = []
        for index, first in enumerate(fit.bursts):
            members = np.flatnonzero(fit.owner == index)
            rate = first["rate"] or 1e-12
            parts = tuple(
                BurstComponent(
                    "line" if fit.atoms["line"][k] else "path",
                    float(fit.atoms["frequency"][k] - first["frequency"]),
                    complex(weights[k]),
                    float(snr[k]),
                )
                for k in members
            )
            out.append(
                Burst(
                    int(first["ramp"]),
                    float(first["anchor"] - first["frequency"] / rate),
                    float(rate),
                    float(energies[index]),
                    parts,
                )
            )
        return tuple(out)

"""The paper's Algorithm 2 for all ramps of a frame: one burst a ramp, with its chirp and its lines."""

from collections.abc import Iterator

import numpy as np

from vss.inference.core.posterior import admission_cost, leave_one_out
from vss.inference.core.ramp_noise import RampNoise
from vss.inference.core.weighting import Disturbed, Weighting
from vss.inference.core.windows import Windows
from vss.inference.paper.channels import (
    ChannelFit,
    Channels,
    Observation,
    add_best_line,
    posterior,
    update_precisions,
)
from vss.inference.paper.chirps import chirp_model
from vss.inference.paper.refinement import converge_chirps, loosened, refine_chirps
from vss.inference.paper.search import search_chirps
from vss.model.filters import Filter
from vss.model.lines import tones, wrap
from vss.model.result import Burst, BurstComponent
from vss.model.spectra import decibels

MOST_BURSTS = 8192
_MOST_LINES = 64
_BATCH = 2**19  # elements of a batch's largest array
_DETOUR_EVERY, _STRONG_LINE = 5, 30.0  # passes; a line's energy over the noise variance
_CHANGE_FOR_SEARCH = 0.1  # of a ramp's energy


class BurstEstimator:
    """The bursts of a frame. `signal` is UΨβ, and the other arrays hold q(β) with a row a ramp.

    A `literal` estimator slides no lines, takes no detour, and searches the grid only for a ramp without lines.
    """

    def __init__(self, samples: np.ndarray, aaf: Filter, threshold: float, literal: bool = False) -> None:
        ramps, length = samples.shape
        self.model, self.threshold, self._literal = chirp_model(aaf, length), threshold, literal
        self.capacity = int(np.clip(min(length // 2, 2**24 // samples.size, 2**22 // length), 2, _MOST_LINES))
        slots = (ramps, self.capacity)
        shapes = np.zeros((ramps, 3, length), complex)
        self.channels = Channels(np.zeros(ramps), np.ones(ramps), shapes, np.zeros(slots, int), np.zeros(slots))
        self.signal = np.zeros_like(samples)
        self._means, self._diagonals = np.zeros(slots, complex), np.zeros(slots)
        self._spreads, self._divergences, self._gains = np.zeros((3, ramps))
        self._eligible = np.zeros(ramps, bool)
        self._eligible[np.argsort(-_energy(samples))[:MOST_BURSTS]] = True
        self._passes = 0
        self._searched, self._found = np.zeros_like(samples), np.zeros((3, ramps))

    def trace(self) -> float:
        """tr(UΨCΨᴴUᴴ), the bursts' term in the noise update (65)."""
        return float(self._spreads.sum())

    def divergence(self) -> float:
        """KL(q(β) ‖ p(β | γ)), which the ELBO subtracts."""
        return float(self._divergences.sum())

    def update(self, observed: Observation, without_objects: np.ndarray, additions: int) -> None:
        """One pass: θ, up to `additions` new lines a ramp, every precision, and θ again."""
        self._passes += 1
        if not self._literal and self._passes % _DETOUR_EVERY == 0:
            self._loosen(observed)
        started = self._start_bursts(observed, without_objects)
        for rows in self._batches():
            seen, channels = observed.take(rows), self.channels.take(rows).packed()
            fit = posterior(channels, seen)
            # A chirp from the coarse grid is refined to the end, or lines would make up for its error.
            refine = converge_chirps if started[rows].any() else refine_chirps
            refine(self.model, channels, fit, seen, sliding=not self._literal)
            for addition in range(additions):
                room = (channels.counts < self.capacity) & ~(started[rows] & (addition == 0))
                grown = add_best_line(channels, fit, seen.precision, np.where(room, self.threshold, np.inf))
                if grown is None:
                    break
                channels, fit = grown, posterior(grown, seen)
            channels = update_precisions(channels, fit, self.threshold)
            fit = posterior(channels, seen)
            refine_chirps(self.model, channels, fit, seen, sliding=not self._literal)
            self._store(rows, channels, fit, seen)

    def refit(self, observed: Observation) -> None:
        """Update q(β) alone."""
        for rows in self._batches():
            seen, channels = observed.take(rows), self.channels.take(rows).packed()
            self._store(rows, channels, posterior(channels, seen), seen)

    def marginalised(self, precision: float) -> tuple[Weighting, float]:
        """The inverse covariance of noise and bursts together, and the bursts' share of its log-determinant."""
        counts, length = self.channels.counts, self.model.samples
        hit = np.flatnonzero(counts)
        basis, log_determinant = np.zeros((hit.size, counts.max(), length), complex), 0.0
        for rows in self._batches():
            channels = self.channels.take(rows).packed()
            fit = posterior(channels, Observation(np.zeros((rows.size, length), complex), precision))
            atoms = channels.shapes[:, :1] * tones(channels.lines / channels.grid, length)
            basis[np.searchsorted(hit, rows), : atoms.shape[1]] = precision * fit.root.conj() @ atoms
            log_determinant += fit.evidence.sum()
        noise = RampNoise(np.full((hit.size, 1, length), precision))
        disturbed = Disturbed(Windows.whole(hit, length), np.ones((hit.size, 1, 1)), noise, basis[:, None])
        return Weighting((1, counts.size, 1, length), precision, (disturbed,) if hit.size else ()), log_determinant

    def bursts(self) -> tuple[Burst, ...]:
        """The bursts with their lines, the strongest line first."""
        channels, counts = self.channels, self.channels.counts
        variance, free = leave_one_out(self._means, self._diagonals, channels.variances)
        levels = decibels(np.maximum(np.abs(free) ** 2 / variance - 1, 1e-3))
        shifts = wrap(channels.lines / channels.grid)
        # A line's phase refers to the crossing, as the chirp's does.
        amplitudes = self._means * np.exp(2j * np.pi * shifts * channels.crossings[:, None])
        amplitudes *= 1 if np.iscomplexobj(self.signal) else 2
        found = []
        for ramp in np.flatnonzero(counts).tolist():
            order = np.argsort(-np.abs(amplitudes[ramp, : counts[ramp]]))
            columns = (column[ramp, order].tolist() for column in (shifts, amplitudes, levels))
            lines = tuple(BurstComponent("line", *line) for line in zip(*columns, strict=True))
            crossing, rate, level = channels.crossings[ramp], channels.rates[ramp], decibels(self._gains[ramp])
            found.append(Burst(ramp, float(crossing), float(rate), float(level), lines))
        return tuple(found)

    def _batches(self, rows: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """The ramps with a burst, or `rows`, in batches of bounded size and with like numbers of lines."""
        counts = self.channels.counts
        rows = np.flatnonzero(counts) if rows is None else rows
        rows = rows[np.argsort(-counts[rows], kind="stable")]
        while rows.size:
            most = counts[rows[0]]
            size = int(np.clip(_BATCH // (self.channels.grid * max(most, 8)), 1, 128))
            # Padding the short lists to the longest would cost more than a second batch.
            like = np.count_nonzero(counts[rows] > most // 2)
            if (rows.size - like) * most**2 * self.channels.grid > 2 * _BATCH:
                size = min(size, int(like))
            yield rows[:size]
            rows = rows[size:]

    def _start_bursts(self, observed: Observation, without_objects: np.ndarray) -> np.ndarray:
        """Put the grid's best chirp, with one line, in each ramp where it beats what is there. Returns those ramps."""
        energy, precision = _energy(without_objects), observed.precision
        poorly_explained = _energy(without_objects - self.signal) > energy / 2
        open_to_doubt = self._eligible & (self.channels.counts == 0 if self._literal else poorly_explained)
        changed = open_to_doubt & (_energy(without_objects - self._searched) > _CHANGE_FOR_SEARCH * energy)
        if changed.any():
            self._found[:, changed] = search_chirps(self.model, without_objects[changed])
            self._searched[changed] = without_objects[changed]
        ratios = precision * self._found[0]
        hopeful = open_to_doubt & (ratios > self.threshold) & (changed | (self.channels.counts == 0))
        started, cost = np.zeros(energy.size, bool), admission_cost(self.threshold)
        for rows in self._batches(np.flatnonzero(hopeful)):
            seen, (_, crossings, rates) = observed.take(rows), self._found[:, rows]
            shapes = self.model.shapes(crossings, rates)
            variances = (ratios[rows] - 1) / (precision * np.maximum(_energy(shapes[:, 0]), 1e-30))
            fresh = Channels(crossings, rates, shapes, np.zeros((rows.size, 1), int), variances[:, None])
            present = self.channels.take(rows).packed()
            lead = posterior(fresh, seen).evidence - posterior(present, seen).evidence
            better = lead > cost * (1 - present.counts)
            self.channels.put(rows[better], fresh.take(better).packed(self.capacity))
            started[rows[better]] = True
        return started

    def _loosen(self, observed: Observation) -> None:
        """Try a detour for the bursts of several strong lines, and keep it where the evidence rises."""
        levels = observed.precision * _energy(self.channels.shapes[:, 0])[:, None] * self.channels.variances
        cost = admission_cost(self.threshold)
        for rows in self._batches(np.flatnonzero(np.sum(levels > _STRONG_LINE, axis=1) > 2)):
            seen, channels = observed.take(rows), self.channels.take(rows).packed()
            trial, fit = loosened(self.model, channels, seen, self.threshold, self.capacity)
            better = fit.evidence - posterior(channels, seen).evidence > cost * (trial.counts - channels.counts)
            self.channels.put(rows[better], trial.take(better).packed(self.capacity))

    def _store(self, rows: np.ndarray, channels: Channels, fit: ChannelFit, seen: Observation) -> None:
        # The lines fill the first slots already, so packing keeps their order.
        self.channels.put(rows, channels.packed(self.capacity))
        slots = fit.mean.shape[1]
        self._means[rows], self._diagonals[rows] = 0, 0
        self._means[rows, :slots], self._diagonals[rows, :slots] = fit.mean, np.sum(np.abs(fit.root) ** 2, axis=1)
        self.signal[rows], self._spreads[rows], self._divergences[rows] = fit.signal, fit.spread, fit.divergence
        self._gains[rows] = seen.precision * _energy(fit.signal)


def _energy(ramps: np.ndarray) -> np.ndarray:
    return np.vecdot(ramps, ramps).real

"""What all ramps share and no line should fit: the receiver's offset and settling, and a dense static scene.

It is one profile over fast time for each antenna, and for each turn of a code. Where it holds the scene, lines lose
their mean over the ramps. Else it holds only what no line could fit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from vss.inference.core.frames import Frame, energy
from vss.inference.core.least_squares import improved_mean
from vss.inference.core.posterior import LEAST_NOISE
from vss.inference.core.weighting import Weighting
from vss.inference.scene.tuning import USUAL, LineTuning
from vss.model.slow_time import SlowTime
from vss.model.spectra import hann

_GAP_BLOCK = 512


class OwnSignal:
    """The `profile` (transmitters, turns, receivers, samples), and the `drift` of its first `settling` samples."""

    def __init__(self, shape: tuple[int, ...], real: bool, slow_time: SlowTime, tuning: LineTuning) -> None:
        self._shape, self._real, self._steady, self._tuning = shape, real, slow_time.steady, tuning
        turns = slow_time.turns if slow_time.steady else 1
        self.profile = np.zeros((shape[0], turns, *shape[2:]), float if real else complex)
        self.drift = np.zeros((*shape[:3], 0), self.profile.dtype)
        self.settling, self.holds_scene = 0, False

    @property
    def freedom(self) -> int:
        """The values that it fits in each row of the profile."""
        return self._shape[3] if self.holds_scene else len(self._patterns)

    def added_to(self, frame: Frame, sign: int = 1) -> np.ndarray:
        """The `frame` itself, with the signal added or taken away."""
        turns = self.profile.shape[1]
        for turn in range(turns if self.profile.any() else 0):
            frame[:, turn::turns] += sign * self.profile[:, turn, None]
        frame[..., : self.drift.shape[3]] += sign * self.drift
        return frame

    def guess(self, frame: Frame) -> None:
        """A first profile where the receiver settles: what the ramps share."""
        self.settling = settling_length(frame, self._tuning)
        if self.settling:
            self.profile[...] = median_over_ramps(frame)
            self.profile[..., self.settling :] = self.profile[..., self.settling :].mean(axis=3, keepdims=True)

    def take_scene(self, lines: Frame) -> None:
        """From now on hold the static scene, beginning with what the ramps share of the signal of some `lines`."""
        turns, self.holds_scene = self.profile.shape[1], True
        self.profile += _by_turn(lines, turns, np.mean)

    def turn(self, axes: np.ndarray) -> None:
        """Go over to other combinations of the receivers."""
        self.profile, self.drift = axes @ self.profile, axes @ self.drift

    def update(self, rest: Frame, weighted: Frame, weighting: Weighting) -> float:
        """Fit what is left. Returns the fall of the misfit.

        `rest` is the frame without this signal, and `weighted` is W times what the lines leave of it. Both are updated.
        """
        if not self.freedom:
            return 0.0
        self.added_to(rest)
        fall = (
            self._fit_scene(rest, weighted, weighting) if self.holds_scene else self._fit_patterns(weighted, weighting)
        )
        # Under a scrambled scene the settling's shape is too unsure to tell its drift from the objects.
        fall += self._fit_drift(weighted, weighting) if self.settling and self._steady else 0
        self.added_to(rest, -1)
        return fall

    @property
    def _patterns(self) -> np.ndarray:
        """What no line can fit, a row each.

        A real frame's lines would be their own mirrors at zero and at half the sample rate. Scrambled lines fit
        neither the offset nor the settling, which their own scatter can hide.
        """
        samples = np.arange(self._shape[3])
        head = (
            0
            if self._steady or self._shape[1] < self._tuning.fewest_ramps_for_profile
            else max(2 * self.settling, samples.size // 8)
        )
        signs = np.array([1.0, -1.0] if self._real else [] if self._steady else [1.0])
        return np.concatenate([signs[:, None] ** samples * (samples >= head), np.eye(head, samples.size)])

    def _fit_patterns(self, weighted: Frame, weighting: Weighting) -> float:
        patterns = self._patterns
        counts = _by_turn(weighting.diagonal, self.profile.shape[1], np.sum) @ patterns.T**2
        model, start = _Patterns(counts, self._shape, patterns), np.zeros(counts.shape, weighted.dtype)
        weights, fall = improved_mean(model, weighting, start, weighted)
        self.profile += weights @ patterns
        return fall

    def _fit_scene(self, frame: Frame, weighted: Frame, weighting: Weighting) -> float:
        """The profile's own power is its prior, which keeps out an interferer whose bursts are alike in all ramps."""
        old, tuning, settling = self.profile, self._tuning, self.settling
        counts = _by_turn(weighting.diagonal, old.shape[1], np.sum)
        prior = np.mean(np.abs(old[..., settling:]) ** 2) + 1 / counts.max()
        precisions = (np.arange(old.shape[3]) >= settling) / (tuning.profile_margin * prior)
        model = _Profile(counts + precisions, self._shape)
        self.profile, fall = improved_mean(model, weighting, old, weighted, precisions, steps=tuning.profile_steps)
        if (gaps := counts < weighting.precision / 2).any():
            change = self._filled(gaps, old, frame, weighting.precision) - self.profile
            self.profile, fall = self.profile + change, fall + _taken(model.synthesise(change), weighted, weighting)
        return fall

    def _filled(self, gaps: np.ndarray, old: np.ndarray, frame: Frame, precision: float) -> np.ndarray:
        """The profile, bridged where no ramp is clean. What all ramps agree on is the scene, however loud it looked."""
        at, profile, tuning = np.flatnonzero(gaps.any(axis=(0, 1, 2))), self.profile.copy(), self._tuning
        shared = median_over_ramps(frame[..., at])
        scatter = np.median(np.abs(frame[..., at] - shared) ** 2, axis=1, keepdims=True)
        agreed = scatter < np.maximum(tuning.plainly_loud / precision, tuning.settling_drift * np.abs(shared) ** 2)
        profile[..., at] = np.where(gaps[..., at] & agreed, shared, profile[..., at])
        gaps[..., at] &= ~agreed & (at >= self.settling)
        for antenna in zip(*np.nonzero(gaps.any(axis=-1) & (gaps.mean(axis=-1) < 0.5)), strict=True):
            start = np.where(gaps[antenna], old[antenna], profile[antenna])
            profile[antenna] = _bridged(start, gaps[antenna], old.shape[1] / (precision * frame.shape[1]))
        return profile

    def _fit_drift(self, weighted: Frame, weighting: Weighting) -> float:
        """The settling differs from ramp to ramp in size and timing."""
        settling, profile = self.settling, self.profile.mean(axis=1, keepdims=True)
        shape = profile[..., : settling + 1] - profile[..., settling:].mean(axis=-1, keepdims=True)
        shapes = np.linalg.qr(np.stack([shape[..., :-1], np.diff(shape)], axis=-1))[0].mT
        precisions = 1 / (self._tuning.settling_drift**2 * energy(shape)[..., None] + LEAST_NOISE)
        seen = np.vecdot(np.abs(shapes) ** 2, weighting.diagonal[..., None, :settling])
        old = np.zeros(self._shape, weighted.dtype)
        old[..., : self.drift.shape[3]] = -self.drift
        given_back = _taken(old, weighted, weighting) if self.drift.size else 0.0
        del old  # a large frame cannot afford it beside the next
        # Lines that are not yet right err at both ends of the ramp. A drift that took that up would keep them wrong.
        errors = np.mean(
            np.abs(weighted[..., -settling:]) ** 2 / weighting.diagonal[..., -settling:], axis=(1, 3), keepdims=True
        )
        excess = (
            np.abs(np.vecdot(shapes, weighted[..., None, :settling])) ** 2 / seen - self._tuning.plain_drift * errors
        )
        precisions = np.maximum(precisions, seen / np.maximum(excess, 1e-9))
        model = _Drift(shapes, 1 / (seen + precisions), weighted.shape)
        weights, fall = improved_mean(model, weighting, np.zeros(seen.shape, weighted.dtype), weighted, precisions)
        self.drift = (weights[..., None, :] @ shapes)[..., 0, :]
        return fall + given_back


def _taken(signal: np.ndarray, weighted: Frame, weighting: Weighting) -> float:
    """Take W·`signal` from `weighted`, and return the fall of the misfit. The signal is used up."""
    match = np.vdot(signal, weighted).real
    signal, size = weighting.apply_in_place(signal)
    weighted -= signal
    return 2 * match - size


def _by_turn(frame: Frame, turns: int, reduce: Callable[..., np.ndarray]) -> np.ndarray:
    return np.stack([reduce(frame[:, turn::turns], axis=1) for turn in range(turns)], axis=1)


@dataclass(frozen=True, eq=False)
class _Profile:
    """The linear model of a profile in a frame of `shape`; `counts` is about the posterior precision."""

    counts: np.ndarray
    shape: tuple[int, ...]

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        return weights.take(np.arange(self.shape[1]) % weights.shape[1], axis=1)

    def analyse(self, frame: Frame) -> np.ndarray:
        return _by_turn(frame, self.counts.shape[1], np.sum)

    def precondition(self, projections: np.ndarray) -> np.ndarray:
        return projections / self.counts


@dataclass(frozen=True, eq=False)
class _Drift:
    """The linear model of orthonormal `shapes` (transmitters, 1, receivers, shapes, samples) that start each ramp."""

    shapes: np.ndarray
    variances: np.ndarray
    shape: tuple[int, ...]

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        frame = np.zeros(self.shape, weights.dtype)
        frame[..., : self.shapes.shape[-1]] = (weights[..., None, :] @ self.shapes)[..., 0, :]
        return frame

    def analyse(self, frame: Frame) -> np.ndarray:
        return np.vecdot(self.shapes, frame[..., None, : self.shapes.shape[-1]])

    def precondition(self, projections: np.ndarray) -> np.ndarray:
        return projections * self.variances


@dataclass(frozen=True, eq=False)
class _Patterns(_Profile):
    """The linear model of `patterns` (patterns, samples) that all ramps share."""

    patterns: np.ndarray

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        return super().synthesise(weights @ self.patterns)

    def analyse(self, frame: Frame) -> np.ndarray:
        return super().analyse(frame) @ self.patterns.T


def settling_length(rest: Frame, tuning: LineTuning = USUAL) -> int:
    """For how many samples the receiver settles: as long as what the ramps share is far louder than later on."""
    ramps, head = rest.shape[1], rest.shape[3] // 4
    if ramps < tuning.fewest_ramps_for_profile:
        return 0
    rest = rest[:, :: ramps // 16 + 1]
    ramps = rest.shape[1]
    shared = median_over_ramps(rest)[:, 0]
    power = np.mean(np.abs(shared - shared[..., head:].mean(axis=-1, keepdims=True)) ** 2, axis=(0, 1))
    later = power[head:].mean()
    # Bursts at the start of ramps are loud too, but differ from ramp to ramp.
    scatter = np.sort(np.mean(np.abs(rest[..., :2] - shared[:, None, :, :2]) ** 2, axis=(0, 2, 3)))[ramps // 2]
    if not power[:2].mean() > max(tuning.plainly_loud * later, 2 * scatter, LEAST_NOISE):
        return 0
    # Strong objects that differ from ramp to ramp leave their share in the median, most where they beat.
    chance = np.median(np.abs(rest[..., :head] - shared[:, None, :, :head]) ** 2, axis=1).mean(axis=(0, 1)) * 2 / ramps
    level, chance = ndimage.uniform_filter1d([power[:head], chance], 5, mode="nearest")
    loud = level > tuning.settling_end * np.maximum(later, chance)
    return int(np.flatnonzero(loud).max(initial=0)) + 2


def median_over_ramps(frame: Frame) -> np.ndarray:
    """What the ramps share, unmoved by bursts: the medians of I and of Q."""
    parts = np.sort(np.ascontiguousarray(frame).view(float), axis=1)
    return np.ascontiguousarray(parts[:, frame.shape[1] // 2, None]).view(frame.dtype)


def _bridged(profile: np.ndarray, gaps: np.ndarray, noise: float) -> np.ndarray:
    """The likeliest values in the gaps, for a stationary process with the profile's own spectrum."""
    size, window = 2 * profile.size, hann(profile.size) + 0.02 / np.sqrt(profile.size)
    profile = profile * window
    for _ in range(4):
        spectrum = np.abs(fft.fft(profile, size)) ** 2
        inverse_spectrum = 1 / ((np.roll(spectrum, 1) + spectrum + np.roll(spectrum, -1)) / 3 + noise)
        precision = fft.ifft(inverse_spectrum)
        for block in np.array_split(np.flatnonzero(gaps), -(-gaps.sum() // _GAP_BLOCK)):
            strain = fft.ifft(fft.fft(profile, size) * inverse_spectrum)[block]
            step = np.linalg.solve(precision[block[:, None] - block], strain)
            profile[block] -= step if np.iscomplexobj(profile) else step.real
    return profile / window

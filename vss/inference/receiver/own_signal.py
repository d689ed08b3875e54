"""What all ramps share and no line should fit: the receiver's offset and settling, and a dense static scene.

It is one profile over fast time for each antenna. Lines then lose their mean over the ramps, so the profile is used
only where the receiver settles, or where the static scene would take too many lines.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from vss.inference.core.frames import energy
from vss.inference.core.least_squares import improved_mean
from vss.inference.core.posterior import LEAST_NOISE
from vss.inference.core.weighting import Weighting
from vss.inference.scene.tuning import USUAL, LineTuning
from vss.model.spectra import hann

_GAP_BLOCK = 512


@dataclass(frozen=True, eq=False)
class _Profile:
    """The linear model of a profile in a frame of `shape`; `counts` is about the posterior precision."""

    counts: np.ndarray
    shape: tuple[int, ...]

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        return weights.repeat(self.shape[1], axis=1)

    def analyse(self, frame: np.ndarray) -> np.ndarray:
        return frame.sum(axis=1, keepdims=True)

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

    def analyse(self, frame: np.ndarray) -> np.ndarray:
        return np.vecdot(self.shapes, frame[..., None, : self.shapes.shape[-1]])

    def precondition(self, projections: np.ndarray) -> np.ndarray:
        return projections * self.variances


@dataclass(frozen=True, eq=False)
class _Patterns(_Profile):
    """The linear model of `patterns` (patterns, samples) that all ramps share."""

    patterns: np.ndarray

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        return super().synthesise(weights @ self.patterns)

    def analyse(self, frame: np.ndarray) -> np.ndarray:
        return super().analyse(frame) @ self.patterns.T


def settling_length(rest: np.ndarray, tuning: LineTuning = USUAL) -> int:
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
    loud = ndimage.uniform_filter1d(power[:head], 5, mode="nearest") > tuning.settling_end * later
    return int(np.flatnonzero(loud).max(initial=0)) + 2


def updated_profile(
    old: np.ndarray, left: np.ndarray, weighting: Weighting, settling: int, tuning: LineTuning
) -> np.ndarray:
    """The profile (transmitters, 1, receivers, samples) that fits what the `old` one has `left`.

    It is bridged where no ramp is clean. Its own power is its prior, which keeps out an interferer whose bursts are
    alike in all ramps.
    """
    counts, power = weighting.diagonal.sum(axis=1, keepdims=True), np.abs(old) ** 2
    prior = np.mean(power[..., settling:], axis=(0, 2, 3)) + 1 / counts.max()
    precisions = (np.arange(left.shape[3]) >= settling) / (tuning.profile_margin * prior)
    model = _Profile(counts + precisions, left.shape)
    profile = improved_mean(model, weighting, old, weighting.apply(left), precisions, steps=tuning.gradient_steps[1])[0]
    if (gaps := counts < weighting.precision / 2).any():
        # What all ramps agree on is the scene, however loud it looked before the profile was there.
        at, profile = np.flatnonzero(gaps.any(axis=(0, 1, 2))), profile.copy()
        rest = left[..., at] + old[..., at]
        shared = median_over_ramps(rest)
        scatter = np.median(np.abs(rest - shared) ** 2, axis=1, keepdims=True)
        agreed = scatter < np.maximum(
            tuning.plainly_loud / weighting.precision, tuning.settling_drift * np.abs(shared) ** 2
        )
        profile[..., at] = np.where(gaps[..., at] & agreed, shared, profile[..., at])
        gaps[..., at] &= ~agreed & (at >= settling)
        for antenna in zip(*np.nonzero(gaps.any(axis=-1) & (gaps.mean(axis=-1) < 0.5)), strict=True):
            start = np.where(gaps[antenna], old[antenna], profile[antenna])
            profile[antenna] = _bridged(start, gaps[antenna], 1 / (weighting.precision * left.shape[1]))
    return profile


def settling_drift(
    weighted: np.ndarray, profile: np.ndarray, weighting: Weighting, settling: int, tuning: LineTuning
) -> tuple[np.ndarray, float]:
    """How the first `settling` samples differ from ramp to ramp in size and timing, and the misfit that this takes.

    `weighted` is W times what is left beside the profile, and loses the drift.
    """
    shape = profile[..., : settling + 1] - profile[..., settling:].mean(axis=-1, keepdims=True)
    shapes = np.linalg.qr(np.stack([shape[..., :-1], np.diff(shape)], axis=-1))[0].mT
    precisions = 1 / (tuning.settling_drift**2 * energy(shape)[..., None] + LEAST_NOISE)
    seen = np.vecdot(np.abs(shapes) ** 2, weighting.diagonal[..., None, :settling])
    model, start = _Drift(shapes, 1 / (seen + precisions), weighted.shape), np.zeros(seen.shape, weighted.dtype)
    weights, fall = improved_mean(model, weighting, start, weighted, precisions)
    return (weights[..., None, :] @ shapes)[..., 0, :], fall


def updated_offset(old: np.ndarray, left: np.ndarray, weighting: Weighting) -> np.ndarray:
    """What a real frame holds at zero and at half the sample rate, where a line would be its own mirror."""
    patterns = np.array([[1.0], [-1.0]]) ** np.arange(left.shape[3])
    model = _Patterns(weighting.diagonal.sum(axis=(1, 3))[:, None, :, None], left.shape, patterns)
    return old + improved_mean(model, weighting, np.zeros((*old.shape[:3], 2)), weighting.apply(left))[0] @ patterns


def median_over_ramps(frame: np.ndarray) -> np.ndarray:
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

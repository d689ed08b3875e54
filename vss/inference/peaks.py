"""Candidates for new lines: peaks of the weighted residual's periodogram."""

import numpy as np
from scipy import fft, ndimage

from vss.inference.colour import Colour
from vss.inference.line_fit import LineFit
from vss.model.lines import wrap

_PADDING = 2
_HIGHEST_RIDGE = 8.0  # a burst's remains are wide; what stands higher is objects that share a range
_DEPTH = 10**-2.0  # of the highest peak; weaker ones wait until the strong are gone
# A peak may stand this far under the threshold before its exact test. Beside a line, which has taken up part of its
# neighbour, it stands lower still.
_SLACK, _SLACK_BESIDE_LINE = 0.85, 0.4


def candidates(
    fit: LineFit, colour: Colour, threshold: float, most: int, caution: float
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and first precisions of up to `most` peaks that are no side lobes of one another.

    What a burst leaves behind spreads over all Dopplers of some beats. So the noise at a beat is taken for at least
    `caution` times the median over Doppler.
    """
    data = fit.data
    gain = data.weighting.precision * data.weighting.kept_share(data.samples.size)
    height = _periodogram(fit.weighted_residual, gain)
    if caution and len(data.samples) >= 8:
        medians = np.partition(height, len(height) // 2, axis=0)[len(height) // 2] ** 2 / np.log(2)
        ridges = np.minimum(caution * ndimage.uniform_filter1d(medians, 5, mode="wrap"), _HIGHEST_RIDGE)
        colour = Colour(np.maximum(colour.at(fft.fftfreq(ridges.size)), ridges))
    frequencies, ratios = _peaks(height, colour, 0.7 * _SLACK_BESIDE_LINE * threshold)
    if data.real:
        positive = frequencies[:, 0] > -0.25 / data.bins[0]
        frequencies, ratios = frequencies[positive], ratios[positive]
    scores = ratios / colour.at(frequencies[:, 0])
    beside = (bin_offsets(frequencies, fit.frequencies, data.bins).max(axis=2) < 1.8).any(axis=1)
    passing = np.flatnonzero(scores > threshold * np.where(beside, _SLACK_BESIDE_LINE, _SLACK))
    passing = passing[np.argsort(-scores[passing])]
    passing = passing[scores[passing] >= _DEPTH * scores[passing].max(initial=0)]
    frequencies, ratios = data.allowed(frequencies[passing]), ratios[passing]
    lobes = np.prod(np.minimum(1 / (np.pi * bin_offsets(frequencies, frequencies, data.bins) + 1e-9), 1), axis=2)
    leaked = np.zeros(ratios.size)
    chosen: list[int] = []
    for index, height in enumerate(np.sqrt(ratios)):
        if height > 1.6 * leaked[index] and len(chosen) < most:
            chosen.append(index)
            leaked += height * lobes[index]
    return frequencies[chosen], gain / ratios[chosen]


def bin_offsets(first: np.ndarray, second: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Distances in beat and in Doppler bins between two lists of frequencies, shaped (first, second, 2)."""
    return np.abs(wrap(first[:, None] - second)) * bins


def _periodogram(weighted: np.ndarray, gain: float) -> np.ndarray:
    """The root of ω²/ρ on a grid, as if the lines in the model were far away."""
    ramps, samples = weighted.shape
    shape = (fft.next_fast_len(_PADDING * ramps) if ramps > 1 else 1, fft.next_fast_len(_PADDING * samples))
    single = np.complex64 if np.iscomplexobj(weighted) else np.float32
    return np.abs(fft.fft2((weighted / np.sqrt(gain * weighted.size)).astype(single), shape))


def _peaks(height: np.ndarray, colour: Colour, least: float) -> tuple[np.ndarray, np.ndarray]:
    """Local maxima between the grid's points, with their ω²/ρ."""
    shape = height.shape
    scaled = height / np.sqrt(colour.at(fft.fftfreq(shape[1]))).astype(np.float32)
    rows, columns = np.nonzero(scaled > max(np.sqrt(least), 0.7 * np.sqrt(_DEPTH) * scaled.max()))
    near = np.arange(-1, 2)
    patches = height[(rows[:, None, None] + near[:, None]) % shape[0], (columns[:, None, None] + near) % shape[1]]
    top = np.flatnonzero(patches[:, 1, 1] >= patches.max(axis=(1, 2)))
    top = top[np.argsort(-scaled[rows[top], columns[top]])[:1000]]
    patches = patches[top].astype(float)
    (beat, beat_gain), (doppler, doppler_gain) = vertex(*patches[:, 1].T), vertex(*patches[:, :, 1].T)
    frequencies = np.stack([(columns[top] + beat) / shape[1], (rows[top] + doppler) / shape[0]], axis=1)
    return wrap(frequencies), (patches[:, 1, 1] * beat_gain * doppler_gain) ** 2


def vertex(before: np.ndarray, middle: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offset of the parabola's top through three values, and its height over the middle one."""
    offset = (after - before) / (2 * np.maximum(2 * middle - before - after, 1e-30))
    return offset, 1 + (after - before) * offset / (4 * middle)

"""Spectral peaks between the points of a grid."""

import numpy as np
from scipy import fft

from vss.model.lines import wrap


def vertex(before: np.ndarray, middle: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offset of the parabola's top through three values, and its height over the middle one."""
    offset = (after - before) / (2 * np.maximum(2 * middle - before - after, 1e-30))
    return offset, 1 + (after - before) * offset / (4 * middle + 1e-300)


def highest_peak(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Frequency and height of the highest spectral peak along the last axis."""
    size = fft.next_fast_len(2 * signals.shape[-1])
    height = np.abs(fft.fft(signals, size))
    top = height.argmax(axis=-1)
    around = np.take_along_axis(height, (top[..., None] + np.arange(-1, 2)) % size, axis=-1).astype(float) + 1e-30
    offset, gain = vertex(around[..., 0], around[..., 1], around[..., 2])
    return wrap((top + offset) / size), around[..., 1] * gain


def bin_offsets(first: np.ndarray, second: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Distances in beat and in Doppler bins between two lists of frequencies, shaped (first, second, 2)."""
    return np.abs(wrap(first[:, None] - second)) * bins

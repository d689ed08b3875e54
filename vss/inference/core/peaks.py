"""Spectral peaks between the points of a grid."""

import numpy as np
from scipy import fft

from vss.inference.core.compiled import compiled
from vss.model.lines import wrap

_BLOCK = 2**17  # bins that are transformed together


def vertex(before: np.ndarray, middle: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offset of the parabola's top through three values, and its height over the middle one."""
    offset = (after - before) / (2 * np.maximum(2 * middle - before - after, 1e-30))
    return offset, 1 + (after - before) * offset / (4 * middle + 1e-300)


def rough_turns(turns: np.ndarray) -> np.ndarray:
    """exp(j2π·turns) in single precision, which is enough for a search and ten times as fast."""
    angles, values = ((turns - np.rint(turns)) * (2 * np.pi)).astype(np.float32), np.empty(turns.shape, np.complex64)
    values.real, values.imag = np.cos(angles), np.sin(angles)
    return values


def highest_peak(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Frequency and height of the highest spectral peak along the last axis."""
    rows, size = signals.reshape(-1, signals.shape[-1]), fft.next_fast_len(2 * signals.shape[-1])
    peaks, step = np.empty((len(rows), 2)), max(_BLOCK // size, 1)
    for part in (slice(start, start + step) for start in range(0, len(rows), step)):
        scale = float(np.abs(rows[part]).max()) + 1e-30
        spectra = fft.fft(np.multiply(rows[part], 1 / scale, dtype=np.complex64, order="C"), size, overwrite_x=True)
        _highest(np.abs(spectra), scale, peaks[part])
    peaks = peaks.reshape(*signals.shape[:-1], 2)
    return wrap(peaks[..., 0] / size), peaks[..., 1]


@compiled
def _highest(heights: np.ndarray, scale: float, peaks: np.ndarray) -> None:
    """The place and height of the parabola through each row's highest value and its neighbours."""
    size = heights.shape[1]
    for row in range(len(heights)):
        top, middle = 0, heights[row, 0]
        for at in range(size):
            if heights[row, at] > middle:
                top, middle = at, heights[row, at]
        before, after = heights[row, top - 1], heights[row, (top + 1) % size]
        offset = (after - before) / (2 * max(2 * middle - before - after, 1e-30))
        peaks[row, 0], peaks[row, 1] = top + offset, scale * (middle + (after - before) * offset / 4)

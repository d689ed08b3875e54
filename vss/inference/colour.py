"""The noise level over beat frequency. A real receiver's noise is coloured, and one level would give false alarms."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from vss.model.spectra import windowed_power

_SIGNIFICANT = 5.0  # standard deviations, before white noise is given up


@dataclass(frozen=True, eq=False)
class Colour:
    """Noise power per range bin over the power that was expected: exactly one where the noise passes for white."""

    levels: np.ndarray

    def at(self, beats: np.ndarray) -> np.ndarray:
        return self.levels[np.rint(beats * self.levels.size).astype(int) % self.levels.size]

    @property
    def passband_level(self) -> float:
        """The level where the filter passes, which is where bursts lie."""
        return max(float(np.sort(self.levels)[int(0.8 * self.levels.size)]), 1.0)

    @property
    def independent_share(self) -> float:
        """Independent samples per sample in a sum of noise powers."""
        return float(self.levels.mean() ** 2 / np.mean(self.levels**2))


def estimate_colour(residual: np.ndarray, expected_power: float) -> Colour:
    """Medians of the residual's map, which objects yet unfound hardly move: broad ones, and ridges of one bin."""
    ramps, samples = residual.shape
    power = windowed_power(residual) / (expected_power * np.log(2))
    columns = np.sort(power, axis=0)
    narrow = (columns[ramps // 2] + columns[(ramps - 1) // 2]) / 2 + 1e-30
    width = min(int(np.clip(residual.size / 8, 48, 600)) // ramps | 1, (samples - 1) | 1)
    broad = ndimage.median_filter(narrow, width, mode="wrap")
    # The median of n exponentials errs by 1.44/√n, and the window makes neighbouring cells alike.
    column_error = 1.44 * np.sqrt(1.5 / ramps)
    broad_error = column_error * np.sqrt(2.0 / width if width > 1 else 1)
    coloured = np.abs(np.log(broad / np.median(broad))).max() > _SIGNIFICANT * broad_error
    levels = broad * (1 + broad_error) if coloured else np.ones(samples)
    if ramps >= 8:
        around = levels if coloured else np.maximum(np.median(broad), 1)
        ridge = narrow > around * np.exp(_SIGNIFICANT * column_error)
        if ridge.any():
            levels = np.maximum(levels, ndimage.maximum_filter1d(ridge * narrow, 3, mode="wrap"))
    return Colour(np.maximum(levels, 0.05))

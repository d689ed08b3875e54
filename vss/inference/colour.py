"""The noise level over beat frequency. A real receiver's noise is coloured, and one level would give false alarms."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from vss.inference.weighting import Weighting
from vss.model.spectra import hann

_RAMPS_FOR_RIDGES = 32  # in a shorter frame a few objects at one range look like a ridge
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


def estimate_colour(residual: np.ndarray, weighting: Weighting) -> Colour:
    """Medians of the weighted residual's map, which unfound objects hardly move: broad ones, and one-bin ridges."""
    ramps, samples = residual.shape
    spectra = fft.fft(residual * hann(samples)) / np.sqrt(weighting.precision * weighting.kept_share(residual.size))
    window = hann(ramps)
    if weighting.weights is not None:  # the ramps that count may be those which the window fades out
        shares = weighting.weights.mean(axis=1) + 1e-30
        window = window / np.sqrt(window**2 @ shares / shares.mean())
    narrow = _median_over_doppler(spectra * window[:, None])
    levels = _levels(narrow, ramps)
    if ramps >= 8 and levels.max() > 3:
        # With a few ramps masked, or several objects at one range, the window spreads objects over most Dopplers.
        levels = _levels(np.minimum(narrow, 1.2 * _median_over_doppler(spectra / np.sqrt(ramps))), ramps)
    return Colour(np.maximum(levels, 0.05))


def _median_over_doppler(spectra: np.ndarray) -> np.ndarray:
    """The noise power in each range bin, of which the median is ln 2 times."""
    columns = np.sort(np.abs(fft.fft(spectra, axis=0)) ** 2, axis=0)
    return (columns[len(columns) // 2] + columns[(len(columns) - 1) // 2]) / (2 * np.log(2)) + 1e-30


def _levels(narrow: np.ndarray, ramps: int) -> np.ndarray:
    samples = narrow.size
    width = min(int(np.clip(ramps * samples / 8, 48, 600)) // ramps | 1, (samples - 1) | 1)
    broad = ndimage.median_filter(narrow, width, mode="wrap")
    # The median of n exponentials errs by 1.44/√n, and the window makes neighbouring cells alike.
    column_error = 1.44 * np.sqrt(1.5 / ramps)
    broad_error = column_error * np.sqrt(2.0 / width if width > 1 else 1)
    middle = np.median(broad)
    coloured = np.abs(np.log(broad / middle)).max() > _SIGNIFICANT * broad_error
    levels = broad * (1 + broad_error) if coloured else np.ones(samples)
    ridge = narrow > (levels if coloured else max(middle, 1)) * np.exp(_SIGNIFICANT * column_error)
    if ramps >= _RAMPS_FOR_RIDGES and ridge.any():
        # Lines are sought without a window, so they meet the ridge's side lobes too.
        lobes = np.maximum(samples * np.sin(np.pi * np.arange(samples) / samples), 1) ** -2
        skirts = fft.ifft(fft.fft(ridge * narrow) * fft.fft(lobes)).real
        levels = np.maximum(levels + skirts * ~ridge, ndimage.maximum_filter1d(ridge * narrow, 3, mode="wrap"))
    return levels

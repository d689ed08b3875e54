"""The noise level over beat frequency. A real receiver's noise is coloured, and one level would give false alarms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from vss.inference.core.frames import at_beats, single
from vss.inference.core.weighting import Weighting
from vss.inference.scene.tuning import LineTuning
from vss.model.spectra import hann


@dataclass(frozen=True, eq=False)
class Colour:
    """The noise power over what the weighting expects, shaped (receivers, range bins): one where it passes for that."""

    levels: np.ndarray

    def at(self, beats: np.ndarray) -> np.ndarray:
        return at_beats(self.levels, beats)

    @cached_property
    def passband_level(self) -> float:
        """The level where the filter passes, which is where bursts lie."""
        return max(float(np.sort(self.levels.mean(axis=0))[int(0.8 * self.levels.shape[1])]), 1.0)

    @cached_property
    def independent_share(self) -> float:
        """Independent samples per sample in a sum of noise powers."""
        return float(np.mean(self.levels.mean(axis=1) ** 2 / np.mean(self.levels**2, axis=1)))


def estimate_colour(
    weighted_residual: np.ndarray, weighting: Weighting, under_bursts: bool, tuning: LineTuning
) -> Colour:
    """Medians of the weighted residual's map, which unfound objects hardly move: broad ones, and one-bin ridges.

    `under_bursts` it also allows for what the bursts of the disturbed rows may have left.
    """
    transmitters, ramps, _, samples = weighted_residual.shape
    expected = weighting.tone_precisions
    scaled, window = (
        np.multiply(weighted_residual, weighting.precision**-0.5, dtype=single(weighted_residual)),
        hann(samples),
    )
    spectra = fft.fft(scaled * window.astype(np.float32), overwrite_x=True)
    by_ramp = weighting.diagonal @ window**2 / expected.mean(axis=1)

    def over_expected(window: np.ndarray) -> np.ndarray:
        # The samples that count may be those which the windows fade out.
        seen = (window**2 @ by_ramp).mean(axis=0)[:, None] * expected / weighting.precision
        return _median_over_doppler(spectra * window[:, None, None].astype(np.float32)) / seen

    narrow = over_expected(hann(ramps))
    levels = _levels(narrow, ramps, transmitters, tuning)
    if ramps >= tuning.fewest_ramps_for_doppler and levels.max() > 3:
        # With a few ramps masked, or several objects at one range, the window spreads objects over most Dopplers.
        levels = _levels(
            np.minimum(narrow, 1.2 * over_expected(np.full(ramps, ramps**-0.5))), ramps, transmitters, tuning
        )
    if not under_bursts or not weighting.disturbed:
        return Colour(np.maximum(levels, tuning.lowest_colour))
    if ramps >= tuning.fewest_ramps_for_doppler:
        # What bursts leave spreads over all Dopplers of some beats, also from the ramp's ends, which a window hides.
        plain = fft.fft(scaled, overwrite_x=True)
        plain *= (samples * ramps) ** -0.5
        remains = ndimage.uniform_filter1d(_median_over_doppler(plain), 5, mode="wrap") * weighting.precision / expected
        levels = np.maximum(levels, np.minimum(tuning.caution * remains, tuning.most_caution))
    # Where the weighting expects a disturbance, low medians do not lower it: it may gather where the windows are blind.
    return Colour(np.maximum(levels, np.clip(2 - 2 * expected / weighting.precision, tuning.lowest_colour, 1)))


def _median_over_doppler(spectra: np.ndarray) -> np.ndarray:
    """The noise power in each receiver and range bin, of which the median is ln 2 times."""
    heights = np.abs(fft.fft(spectra, axis=1, overwrite_x=True))
    heights = np.sort(heights.reshape(-1, *heights.shape[2:]).transpose(1, 2, 0))
    middle = heights[..., [heights.shape[-1] // 2, (heights.shape[-1] - 1) // 2]].astype(float)
    return np.vecdot(middle, middle) / (2 * np.log(2)) + 1e-30


def _levels(narrow: np.ndarray, ramps: int, transmitters: int, tuning: LineTuning) -> np.ndarray:
    samples, cells = narrow.shape[1], ramps * transmitters
    width = min(min(max(cells * samples // 8, 48), 600) // cells | 1, (samples - 1) | 1)
    # SciPy's quick median is for one axis.
    padded = np.concatenate([narrow[:, samples - width // 2 :], narrow, narrow[:, : width // 2]], axis=1)
    broad = ndimage.median_filter(padded.ravel(), width).reshape(padded.shape)[:, width // 2 : width // 2 + samples]
    # The median of n exponentials errs by 1.44/√n, and the window makes neighbouring cells alike.
    column_error = 1.44 * np.sqrt(1.5 / cells)
    broad_error = column_error * np.sqrt(2.0 / width if width > 1 else 1)
    middle = np.sort(broad)[:, samples // 2, None]
    coloured = np.abs(np.log(broad / middle)).max(axis=1, keepdims=True) > tuning.significant * broad_error
    # Unfound objects count as noise for the weighting, and not for the medians: only the receivers' differences do.
    flat = middle / min(middle.mean(), 1)
    flat = np.where(np.abs(np.log(flat)) > tuning.significant * column_error / np.sqrt(samples), flat, 1)
    levels = np.where(coloured, broad * (1 + broad_error), flat)
    ridge = narrow > levels * np.exp(tuning.significant * column_error)
    if ramps >= tuning.ramps_for_ridges and ridge.any():
        # Lines are sought without a window, so they meet the ridge's side lobes too.
        lobes = np.maximum(samples * np.sin(np.pi * np.arange(samples) / samples), 1) ** -2
        skirts = fft.ifft(fft.fft(ridge * narrow) * fft.fft(lobes)).real
        levels = np.maximum(levels + skirts * ~ridge, ndimage.maximum_filter1d(ridge * narrow, 3, mode="wrap"))
    return levels

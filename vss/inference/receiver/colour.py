"""The noise level over beat frequency. A real receiver's noise is coloured, and one level would give false alarms."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from vss.inference.core.frames import Frame, at_beats, single
from vss.inference.core.weighting import Weighting
from vss.inference.scene.tuning import LineTuning
from vss.model.slow_time import SlowTime
from vss.model.spectra import hann


@dataclass(frozen=True, eq=False)
class Colour:
    """The noise power over what the weighting expects, shaped (receivers, range bins): one where it passes for that."""

    levels: np.ndarray

    def at(self, beats: np.ndarray) -> np.ndarray:
        return at_beats(self.levels, beats)


def estimate_colour(
    weighted_residual: Frame, weighting: Weighting, under_bursts: bool, tuning: LineTuning, slow_time: SlowTime
) -> Colour:
    """Medians of the weighted residual's map, which unfound objects hardly move: broad ones, and one-bin ridges.

    `under_bursts`, it also allows for what the bursts of the disturbed rows may have left.
    """
    transmitters, ramps, _, samples = weighted_residual.shape
    expected = weighting.tone_precisions
    scaled, window = (
        np.multiply(weighted_residual, weighting.precision**-0.5, dtype=single(weighted_residual)),
        hann(samples),
    )
    # A real frame's negative beats mirror its positive ones.
    real, bins = not np.iscomplexobj(scaled), np.arange(samples)
    transform, bins = (fft.rfft, np.minimum(bins, samples - bins)) if real else (fft.fft, bins)
    spectra = transform(scaled * window.astype(np.float32), overwrite_x=True)
    undone: np.ndarray | float = 1.0
    if slow_time.scrambled:  # else an object that is not yet fitted would look like a ridge
        undone = np.exp(-1j * np.angle(slow_time.phasors(fft.fftfreq(samples)[: spectra.shape[3]])))[:, None]
        spectra *= undone
    by_ramp = weighting.diagonal @ window**2 / expected.mean(axis=1)

    def over_expected(window: np.ndarray) -> np.ndarray:
        # The samples that count may be those which the windows fade out.
        seen = (window**2 @ by_ramp).mean(axis=0)[:, None] * expected / weighting.precision
        return _median_over_doppler(spectra * window[:, None, None].astype(np.float32))[:, bins] / seen

    # Each object fills a Doppler for each of a code's turns, as if there were that many fewer ramps.
    narrow, loops, turns = over_expected(hann(ramps)), slow_time.rows(), transmitters * slow_time.turns
    levels = _levels(narrow, loops, turns, tuning)
    if loops >= tuning.fewest_ramps_for_doppler and levels.max() > 3:
        # With a few ramps masked, or several objects at one range, the window spreads objects over most Dopplers.
        levels = _levels(np.minimum(narrow, 1.2 * over_expected(np.full(ramps, ramps**-0.5))), loops, turns, tuning)
    if not under_bursts or not weighting.disturbed:
        return Colour(np.maximum(levels, tuning.lowest_colour))
    if loops >= tuning.fewest_ramps_for_doppler:
        # What bursts leave spreads over all Dopplers of some beats, also from the ramp's ends, which a window hides.
        plain = transform(scaled, overwrite_x=True)
        plain *= undone * (samples * ramps) ** -0.5
        remains = (
            ndimage.uniform_filter1d(_median_over_doppler(plain)[:, bins], 5, mode="wrap")
            * weighting.precision
            / expected
        )
        levels = np.maximum(levels, np.minimum(tuning.burst_remains[0] * remains, tuning.burst_remains[1]))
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
    # More transmitters steady a median, but an object fills as large a share of their cells.
    width = min(max(min(cells * samples // 8, 600) // cells, 48 // ramps) | 1, (samples - 1) | 1)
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

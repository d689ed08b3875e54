"""The objects of a dense static scene, which is fitted as one profile and not as lines."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from vss.inference.core.frames import at_beats
from vss.inference.core.peaks import vertex
from vss.inference.scene.tuning import LineTuning
from vss.model.lines import wrap
from vss.model.spectra import hann

_HANN_SPREAD = 1.53  # the standard deviation of a Hann-windowed peak's frequency over the Cramér-Rao bound
_PADDING = 8


class Echoes(NamedTuple):
    """Objects before they are reported. The last axis counts them.

    `frequencies` and `deviations` hold beat and Doppler. `amplitudes`, the unshrunk `gains` and their `variances` are
    shaped (transmitters, receivers, objects), and refer to the first sample.
    """

    frequencies: np.ndarray
    deviations: np.ndarray
    amplitudes: np.ndarray
    gains: np.ndarray
    variances: np.ndarray


def static_echoes(
    profile: np.ndarray, ramps: int, settling: int, noise: np.ndarray, threshold: float, tuning: LineTuning
) -> Echoes:
    """The peaks of the windowed spectrum of `profile` (transmitters, receivers, samples), after its settling.

    `noise` (receivers, range bins) is the profile's variance. The scene is denser than the resolution, so a peak says
    more than the lines that could make it up.
    """
    real, length = not np.iscomplexobj(profile), profile.shape[-1] - settling
    window, size = hann(length), fft.next_fast_len(_PADDING * length)
    profile = profile[..., settling:]
    profile = (profile - (profile @ window / window.sum())[..., None]) * window
    power = np.abs(fft.fft(profile, size)) ** 2
    # A receiver adds a pattern that repeats in every ramp. Averaging does not lower it, so the quiet bins must tell it.
    pattern = np.quantile(power[..., ::_PADDING], 0.2, axis=-1, keepdims=True) / -np.log(0.8)
    levels = np.maximum(at_beats(noise, fft.fftfreq(size)), 0.8 * pattern)
    ratios = np.sum(power / levels, axis=(0, 1))
    height = np.sqrt(power.sum(axis=(0, 1))) + 1e-150
    # A peak is the highest within a bin and a half, which the window's own side lobes are not.
    reach = np.arange(-3 * _PADDING // 2, 3 * _PADDING // 2 + 1)[:, None]
    top = np.flatnonzero((ratios > threshold) & (height > np.roll(height, 1)) & (height >= np.roll(height, -1)))
    top = top[height[top] >= height[(top + reach) % size].max(axis=0)]
    beats = wrap((top + vertex(height[top - 1], height[top], height[(top + 1) % size])[0]) / size)
    kept = (beats if real else np.abs(beats)) * length >= tuning.own_range_bins
    top, beats = top[kept], beats[kept]
    at_start = np.exp(-2j * np.pi * (beats * settling + (beats - wrap(top / size)) * length / 2))
    scale = (2 if real else 1) / window.sum()
    gains = fft.fft(profile, size)[..., top] * at_start * scale
    spread = np.sqrt(1.5 * window.sum() ** 2 / (np.pi**2 * ratios[top] * length))
    deviations = np.array([_HANN_SPREAD * spread / length, spread / ramps])
    return Echoes(np.array([beats, np.zeros_like(beats)]), deviations, gains, gains, levels[..., top] * scale**2)

"""The static scene as a source of its own: one profile that all ramps share.

It holds what would take hundreds of lines: dense clutter, the DC offset and the settling transient.
"""

import numpy as np
from scipy import fft

from vss.inference.colour import Colour
from vss.inference.peaks import vertex
from vss.inference.weighting import Weighting
from vss.model.lines import wrap
from vss.model.result import Detection
from vss.model.spectra import decibels, hann

_GAP_BLOCK = 512
_HANN_SPREAD = 1.53  # the standard deviation of a Hann-windowed peak's frequency over the Cramér-Rao bound


def update_profile(profile: np.ndarray, samples: np.ndarray, weighting: Weighting) -> np.ndarray:
    """The profile nearest to `samples` under the weighting, bridged where no ramp is clean."""
    counts = np.full(profile.size, len(samples)) if weighting.weights is None else weighting.weights.sum(axis=0)
    seen = counts > 0.5
    for _ in range(1 if weighting.basis is None else 3):
        pull = weighting.apply(samples - profile).sum(axis=0) / weighting.precision
        profile = profile + seen * pull / np.maximum(counts, 0.5)
    if not seen.all():
        # What all ramps agree on is the scene, however loud it looked before the profile was there.
        agreed = ~seen & (samples.var(axis=0) * weighting.precision < 10)
        profile, seen = np.where(agreed, samples.mean(axis=0), profile), seen | agreed
    if seen.any() and not seen.all():
        for _ in range(2):
            profile = _bridged(profile, np.flatnonzero(~seen), 1 / (weighting.precision * len(samples)))
    return profile


def _bridged(profile: np.ndarray, gaps: np.ndarray, noise: float) -> np.ndarray:
    """The likeliest values in the gaps, for a stationary process with the profile's own spectrum."""
    size, profile = 2 * profile.size, profile.copy()
    spectrum = np.abs(fft.fft(profile * hann(profile.size), size)) ** 2
    inverse_spectrum = 1 / ((np.roll(spectrum, 1) + spectrum + np.roll(spectrum, -1)) / 3 + noise)
    precision = fft.ifft(inverse_spectrum)
    for block in np.array_split(gaps, -(-gaps.size // _GAP_BLOCK)):
        strain = fft.ifft(fft.fft(profile, size) * inverse_spectrum)[block]
        step = np.linalg.solve(precision[block[:, None] - block], strain)
        profile[block] -= step if np.iscomplexobj(profile) else step.real
    return profile


def static_detections(
    profile: np.ndarray, ramps: int, noise: float, colour: Colour, threshold: float
) -> list[Detection]:
    """The peaks of the profile's windowed spectrum, whose noise variance per sample is `noise`.

    The scene is denser than the resolution, so a peak says more than the lines that could make it up. The two bins
    around zero belong to the offset and the transient.
    """
    length, window, real = profile.size, hann(profile.size), not np.iscomplexobj(profile)
    profile = profile - profile @ window / window.sum()
    height = np.abs(fft.fft(profile * window))
    top = np.flatnonzero((height > np.roll(height, 1)) & (height >= np.roll(height, -1)))
    beats = wrap(top / length)
    for step in (0.5 / length, 0.1 / length):
        around = np.abs([_spectrum(profile * window, beats + side * step) for side in (-1, 0, 1)])
        beats = wrap(beats + step * np.clip(vertex(*around + 1e-30)[0], -1, 1))
    values = _spectrum(profile * window, beats)
    # A receiver adds a pattern that repeats in every ramp. Averaging does not lower it, so the quiet bins must tell it.
    pattern = 0.8 * np.quantile(height, 0.2) ** 2 / -np.log(0.8)
    ratios = np.abs(values) ** 2 / np.maximum(noise * colour.at(beats), pattern)
    kept = (ratios > threshold) & ((beats if real else np.abs(beats)) * length >= 2)
    spread = np.sqrt(1.5 / (np.pi**2 * ratios[kept] * length / window.sum() ** 2))
    amplitudes = values[kept] / window.sum() * (2 if real else 1)
    return [
        Detection(float(beat), 0.0, complex(amplitude), float(snr), _HANN_SPREAD * bins / length, bins / ramps)
        for beat, amplitude, snr, bins in zip(
            beats[kept], amplitudes, decibels(ratios[kept] - 1), spread.tolist(), strict=True
        )
    ]


def _spectrum(values: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """The transform between the bins, from a table so fine that a straight line joins its entries."""
    size = 16 * values.size
    middle = (values.size - 1) / 2
    grid = fft.fftshift(fft.fftfreq(size))
    table = fft.fftshift(fft.fft(values, size)) * np.exp(2j * np.pi * grid * middle)
    return np.interp(wrap(beats), grid, table) * np.exp(-2j * np.pi * wrap(beats) * middle)

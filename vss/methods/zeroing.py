"""Zeroing: find the disturbed samples and blank them.

Blanking a sample trades the interference in it for the wanted signal in it, so it pays only where the interference
is the stronger. The detector therefore looks at the envelope, and leaves weaker bursts alone.
"""

import numpy as np
from scipy import fft, ndimage

from vss.inference.problem import Problem
from vss.methods.removal import Removal, for_each_channel, static_part

# docs/comparisons.md says how these were tuned.
_SMOOTHING = 5  # samples
_OUTLIER = 5.0  # robust standard deviations of the envelope
_WORTHWHILE = 2.0  # power over the clean level, where the interference equals the rest
_GUARD = 1  # samples blanked on either side
_CREST_SPAN = 7  # samples, among which a real signal comes near its envelope
_TAPER = 5  # samples over which the tapered form fades, on either side
_PASSES = 6
_OFFSET_SHARE = 0.05  # of the clean power


def remove(problem: Problem, taper: int = 0) -> Removal:
    """Blank the samples in the problem's mask, or else those that the detector finds, and fade over `taper` more."""
    samples = problem.samples
    mask = for_each_channel(disturbed_samples, samples) if problem.mask is None else problem.mask
    interference, blanked = np.zeros_like(samples), mask.astype(float)
    for reach in range(1, taper + 1):
        near = ndimage.maximum_filter1d(mask, 2 * reach + 1, axis=-1)
        blanked = np.maximum(blanked, near * np.cos(np.pi / 2 * reach / (taper + 1)) ** 2)
    for at in np.ndindex(samples.shape[:2]):
        interference[at] = blanked[at] * (samples[at] - _resting_level(samples[at][~mask[at]]))
    warnings: tuple[str, ...] = ()
    if mask.mean() > 0.5:
        warnings = (f"Zeroing blanked {mask.mean():.0%} of the samples, and the objects with them.",)
    return Removal(interference, 1.0 - blanked, warnings)


def remove_with_taper(problem: Problem) -> Removal:
    """A hard edge spreads a strong object over all ranges. A smooth one keeps it near, and costs more samples."""
    return remove(problem, _TAPER)


def disturbed_samples(samples: np.ndarray) -> np.ndarray:
    """The stretches whose envelope has an outlier, each as far as the interference outweighs the rest."""
    static = static_part(samples)
    power = _smoothed(_envelope_power(samples - static), _SMOOTHING)
    lost_with_it = _smoothed(_envelope_power(static - _resting_level(static)), _SMOOTHING)
    envelope = np.sqrt(power)
    # The statistics start from the quieter part, and take in more for as long as it fits them.
    broad = _smoothed(power, 4 * _SMOOTHING)
    mask = broad > np.quantile(broad, 0.3)
    # The spread of few samples is uncertain itself, and many samples reach further out by chance.
    outlier = _OUTLIER * (1 + 3 / np.sqrt(samples.size / _SMOOTHING)) + max(np.log(samples.size / 2048), 0) / 2
    for _ in range(_PASSES):
        low, middle, high = np.quantile(envelope[~mask], [0.16, 0.5, 0.84])
        worthwhile = power > _WORTHWHILE * middle**2 + lost_with_it
        seeds = worthwhile & (envelope > middle + outlier * (high - low) / 2)
        previous, mask = mask, ndimage.binary_propagation(seeds, np.ones((1, 3), bool), worthwhile)
        if np.array_equal(mask, previous):
            break
    return ndimage.maximum_filter1d(mask, 2 * _GUARD + 1, axis=1)


def _resting_level(clean: np.ndarray) -> complex:
    """Zero, or the ADC's offset where it has one: a gap at zero would be a step there."""
    if not clean.size:
        return 0.0
    offset = clean.mean()
    return offset if abs(offset) ** 2 > _OFFSET_SHARE * np.mean(np.abs(clean) ** 2) else 0.0


def _envelope_power(samples: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(samples):
        return np.abs(samples) ** 2
    # The Hilbert transform gives the missing channel. Mirrored, the ramp's two ends meet without a step.
    quadrature = fft.irfft(-1j * fft.rfft(np.c_[samples, samples[:, ::-1]]))[:, : samples.shape[1]]
    # It spreads a strong burst over the whole ramp, but an envelope is no higher than the crests around it.
    return np.minimum(samples**2 + quadrature**2, ndimage.maximum_filter1d(samples**2, _CREST_SPAN, axis=1))


def _smoothed(power: np.ndarray, length: int) -> np.ndarray:
    return ndimage.convolve1d(power, np.full(length, 1 / length), axis=1)

"""A quick look for interference, cheap enough for every frame of a long recording."""

import numpy as np
from scipy import ndimage

from vss.model.spectra import decibels

HIT_DB = 15.0
_WINDOW = 8  # samples
_QUIET_SHARE = 0.15
_RAMPS_FOR_A_MEDIAN = 8


def ramp_excess_db(samples: np.ndarray) -> np.ndarray:
    """How far each ramp's loudest stretch stands over the frame's quiet ramps. From `HIT_DB` on, it is hit.

    Taking out the median quiet ramp removes what stands still, and the step from sample to sample damps near objects.
    Interference that fills every ramp from end to end leaves nothing to compare with, and goes unseen.
    """
    scale = np.abs(samples).max()
    if not scale:
        return np.zeros(len(samples))
    steps = np.diff(samples / scale, axis=1)
    least = 1e-6 * np.median(np.abs(steps) ** 2) + 1e-24  # identical ramps would leave nothing to compare with
    heard = samples.any(axis=1)  # a ramp that the recorder lost is not a quiet one
    energy = np.sum(np.abs(steps) ** 2, axis=1)
    quiet = steps[heard & (energy <= 2 * np.quantile(energy[heard], _QUIET_SHARE))]
    if len(quiet) >= _RAMPS_FOR_A_MEDIAN:
        steps = steps - np.median(quiet.real, axis=0) - 1j * np.median(quiet.imag, axis=0)
    power = ndimage.uniform_filter1d(np.abs(steps) ** 2, _WINDOW, axis=1)
    usual = np.quantile(np.median(power[heard], axis=1), _QUIET_SHARE)
    return decibels(heard * power.max(axis=1) / max(usual, least))

"""The sensitivity that a cleaned frame has lost, measured against a simulation's truth, alike for every method."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from vss.model.spectra import decibels, windowed_power

_RANGE_BINS = 5  # a peak's width, over which the floor is smoothed
_RIDGE_DB = 10.0  # over the median floor


def measured_loss_db(received: np.ndarray, cleaned: np.ndarray, objects: np.ndarray, noise: np.ndarray) -> float:
    """How much stronger a faint object must be, on average over the map, to stand as far over what is left.

    What is left is all but the true objects. A method treats a faint object as it treats the true noise, so the share
    of that noise which it lets through is the object's gain: a floor that was lowered by blanking counts as a loss.
    """
    left, removed = cleaned - objects, received - cleaned
    own, rest, gone = (np.vdot(part, part).real for part in (noise, left, removed))
    # Either part gives the gain, and the weaker one gives it more surely. Where neither can, it is taken as 1.
    gain = np.vdot(noise, left).real / own if rest < gone else 1 - np.vdot(noise, removed).real / own
    trust = 1 / (1 + 10 * min(rest, gone) / own / noise.size)
    gain = np.clip(1 + trust * (gain - 1), 1e-3, 1)
    return max(float(10 * np.log10(max(rest / own, gain**2, 1e-3) / gain**2)), 0.0)


def loss_by_range_db(mean_loss_db: float, left: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """A `measured_loss_db`, shared out over the range bins (in the FFT's order) as the map of what is `left` shows it.

    A bin loses its median over Doppler. But a detector takes its floor from many ranges, so none loses less than the
    map's mean. A ghost's few bins stand out too far to be taken for the floor, and count in that only up to a limit.
    """
    maps = [windowed_power(part) / np.mean(np.abs(part) ** 2) for part in (left, noise) if part.any()]

    def losses(average: Callable[..., np.ndarray]) -> np.ndarray:
        floors = [ndimage.uniform_filter1d(decibels(average(one, axis=0)), _RANGE_BINS, mode="wrap") for one in maps]
        return np.maximum(mean_loss_db + floors[0] - floors[-1], 0)

    means = losses(np.mean)
    limited = 10 ** (np.minimum(means, np.median(means) + _RIDGE_DB) / 10)
    overall = decibels(np.average(limited, weights=maps[-1].mean(axis=0)))
    return np.maximum(losses(np.median), overall)

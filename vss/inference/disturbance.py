"""A noise variance for each sample, from the residual: whatever no model explains counts for little."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage, special

from vss.inference.chirp_search import highest_peak, mostly_one_tone
from vss.inference.sparse import LEAST_NOISE

_FALSE_ALARMS = 0.002  # a frame and window, on noise alone
_EDGE_WINDOW, _WIDE_WINDOWS = 5, (21, 81)
_BLOCK = 32
_PLAINLY_INTERFERENCE = 20  # times the noise


@dataclass(frozen=True, eq=False)
class Noise:
    """The receiver's noise `variance`, and each sample's own variance over it: exactly one where it is undisturbed.

    Real noise has glitches and drift, which deserve less weight but are no reason to change a frame. `struck` says
    that some stretch is too loud and too fast for that. The `settling` samples are never interference.
    """

    variance: float
    excess: np.ndarray
    struck: bool
    settling: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        return 1 / self.excess

    @property
    def disturbed(self) -> np.ndarray:
        return self.excess > 1


def estimate_noise(
    residual: np.ndarray,
    previous: Noise | None,
    *,
    leverage: np.ndarray | float = 0.0,
    independent_share: float = 1.0,
    trust_quiet_part: bool = False,
    spare_tones: bool = True,
) -> Noise:
    """The noise precision λ, and a precision for each sample of a stretch that is too loud for it.

    `leverage` is the share of each sample's noise that the fits took up: the trace terms of the paper's update,
    sample by sample. `independent_share` is under one for coloured noise. With `trust_quiet_part` the level comes
    from the quietest tenth of the frame even where all the rest is louder. With `spare_tones` a ramp that is
    mostly one tone is undisturbed: objects at one range add up in some ramps and cancel in others.
    Without it, that still holds where such ramps are many.
    """
    power = np.abs(residual) ** 2
    free = np.broadcast_to(np.maximum(1 - leverage, 0.05), power.shape)
    freedom = independent_share * (1 if np.iscomplexobj(residual) else 0.5)
    variance = 1.3 * _block_level(power, free, freedom, 0.5)
    if trust_quiet_part:
        variance = min(variance, 2 * _block_level(power, free, freedom, 0.1))
    if previous is not None:
        variance = min(variance, _mean_level(power, free, ~previous.disturbed))
    excess = excess_variance(power / variance, free, freedom)
    if (filled := np.mean(excess > 1, axis=1) > 0.5).any():
        tonal = mostly_one_tone(residual, highest_peak(residual)[1])
        excess[filled & tonal & (spare_tones or tonal.mean() > 0.25)] = 1
    struck, settling = False, np.zeros(excess.shape, bool)
    if (excess > 1).any():
        labels, slow = _slow_runs(excess, residual)
        struck = bool(np.any((excess > _PLAINLY_INTERFERENCE) & ~slow[labels]))
        # A slow swing from the start of a ramp is the receiver settling.
        first = labels[:, :1]
        settling = (labels == first) & (first > 0) & (first != labels[:, -1:]) & slow[first]
        if settling[:, 0].mean() > 0.3:  # common to the ramps, so it is the objects' to fit
            excess[settling] = 1
    return Noise(_mean_level(power, free, excess == 1), excess, struck, settling)


def _mean_level(power: np.ndarray, free: np.ndarray, clean: np.ndarray) -> float:
    clean = clean if clean.any() else ~clean
    return max(float(np.sum(power, where=clean) / np.sum(free, where=clean)), LEAST_NOISE)


def _block_level(power: np.ndarray, free: np.ndarray, freedom: float, quantile: float) -> float:
    """The variance at which noise would give the same quantile of block powers."""
    width = min(_BLOCK, max(power.shape[1] // 4, 4))
    starts = np.arange(0, power.shape[1] - width + 1, width)
    levels = (np.add.reduceat(power, starts, axis=1) / np.add.reduceat(free, starts, axis=1)).ravel()
    rank = int(quantile * levels.size)
    shape = max(width * freedom, 1)
    return max(np.partition(levels, rank)[rank] * shape / special.gammaincinv(shape, quantile), LEAST_NOISE)


@lru_cache(maxsize=256)
def _limit(width: int, freedom: float, size: int) -> float:
    """The mean power over `width` samples that noise of unit variance seldom passes anywhere in the frame."""
    shape = max(width * freedom, 0.5)
    return float(special.gammainccinv(shape, _FALSE_ALARMS / size * np.sqrt(width)) / shape)


def excess_variance(power: np.ndarray, free: np.ndarray, freedom: float) -> np.ndarray:
    """Short loud stretches first, then long faint ones among the rest. Each reaches out to where it meets the noise."""
    freedom = round(freedom, 2)
    local = _smooth(power, _EDGE_WINDOW) / _smooth(free, _EDGE_WINDOW)
    spike = _limit(1, 1.0 if freedom > 0.5 else 0.5, power.size)
    core = (local > _limit(_EDGE_WINDOW, freedom, power.size)) | (power > 1.2 * spike)
    excess = np.ones(power.shape)
    if core.any():
        region = _grown(core, local > 1.7)
        excess[region] = np.maximum(local[region], 1.01)
    for width in _WIDE_WINDOWS:
        if width <= power.shape[1]:
            local = _smooth(power / excess, width) / _smooth(free, width)
            limit = max(_limit(width, freedom, power.size), 1.8)
            if (core := local > limit).any():
                region = _grown(core, local > (1 + limit) / 2)
                excess[region] *= local[region]
    return excess


def _smooth(values: np.ndarray, width: int) -> np.ndarray:
    # A running sum would leave a burst's rounding errors in the noise behind it.
    if width <= _EDGE_WINDOW:
        return ndimage.correlate1d(values, np.full(width, 1 / width), axis=1, mode="reflect")
    return ndimage.uniform_filter1d(values, width, axis=1, mode="reflect")


def _runs(mask: np.ndarray) -> np.ndarray:
    """A label from 1 for each run along fast time, and 0 outside."""
    starts = mask.copy()
    starts[:, 1:] &= ~mask[:, :-1]
    return np.cumsum(starts).reshape(mask.shape) * mask


def _grown(core: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The runs of `around` that touch the core."""
    labels = _runs(around | core)
    touched = np.zeros(labels.max() + 1, bool)
    touched[labels[core]] = True
    return touched[labels]


def _slow_runs(excess: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Labels of the disturbed runs, and for each label whether the run is a slow swing about zero frequency."""
    labels = _runs(excess > 1)
    where = np.flatnonzero(labels)
    runs, values = labels.ravel()[where], residual.ravel()[where]
    above_noise = np.bincount(runs, np.abs(values) ** 2 * (1 - 1 / excess.ravel()[where]))
    slow = np.ones(above_noise.size, bool)
    for lag in (1, 2):
        products = (values[lag:] * values[:-lag].conj()).real * (runs[lag:] == runs[:-lag])
        slow &= np.bincount(runs[lag:], products, above_noise.size) > 0.7 * above_noise
    return labels, slow


def clipped_samples(samples: np.ndarray) -> np.ndarray:
    """Samples with I or Q at the converter's rail: an extreme value on which more pile up than lie just inside it."""
    clipped = np.zeros(samples.shape, bool)
    for part in (samples.real, samples.imag) if np.iscomplexobj(samples) else (samples,):
        for signed in (part, -part):
            top = signed.max()
            at_rail = signed == top
            if 5 <= (count := at_rail.sum()) < 0.25 * samples.size:
                next_level = signed[~at_rail].max()
                inside = np.sum(signed >= min(next_level, top - 0.02 * (top - signed.min()))) - count
                clipped |= at_rail & (count > inside)
    return clipped

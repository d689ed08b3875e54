"""Stretches of a ramp that are too loud for the noise, and the noise's own level among them.

`power` and `free` are shaped (..., samples). `free` is the share of a sample's noise that no fit has taken up, and
`freedom` the number of independent complex values in a sample.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from vss.inference.core.compiled import add_scaled, compiled
from vss.inference.core.frames import energy
from vss.inference.core.posterior import LEAST_NOISE
from vss.inference.tuning import Tuning

_SHORT, _LONG = 5, 21  # samples: the windows for short, loud stretches and for long, faint ones


def quiet_level(power: np.ndarray, free: np.ndarray, freedom: float, tuning: Tuning) -> float:
    """A variance a little over the noise's, from quantiles of block powers, which loud stretches hardly move."""
    width = min(32, max(power.shape[-1] // 4, 4))
    starts = np.arange(0, power.shape[-1] - width + 1, width)
    power, free = (np.add.reduceat(part, starts, axis=-1) for part in (power, free))
    counted = free >= tuning.least_free * width
    if not counted.any():
        return np.inf
    levels = np.sort(power[counted] / free[counted])
    shape = max(width * freedom, 1)
    bounds = (
        margin * levels[int(quantile * levels.size)] * shape / special.gammaincinv(shape, quantile)
        for quantile, margin in tuning.quiet_quantiles
    )
    return max(float(min(bounds)), LEAST_NOISE)


def excess_variance(power: np.ndarray, free: np.ndarray, freedom: float, size: int, tuning: Tuning) -> np.ndarray:
    """Each sample's variance over the noise's, which is one: exactly one outside the loud stretches.

    Short loud stretches come first, then long faint ones among the rest. Each reaches out to where it meets the noise.
    A frame of `size` samples of noise seldom has any.
    """
    freedom, chance = round(freedom, 2), tuning.false_stretches / size
    excess, length = np.ones(power.shape, np.float32), power.shape[-1]
    powers, shares = (np.require(part, float, ["C", "W"]).reshape(-1, length) for part in (power, free))
    arrays = powers, shares, excess.reshape(-1, length), np.empty((3, length + _LONG))
    spike = 1.2 * _limit(1, 1.0 if freedom > 0.5 else 0.5, chance)
    _raise_stretches(*arrays, _SHORT, 0.0, _limit(_SHORT, freedom, chance), tuning.stretch_edge, spike)
    if length >= _LONG:
        limit = max(_limit(_LONG, freedom, chance), tuning.faintest_stretch)
        _raise_stretches(*arrays, _LONG, 1.0, limit, (1 + limit) / 2, np.inf)
    return excess


def slow_start(residual: np.ndarray, loud: np.ndarray, noise: float, tuning: Tuning) -> np.ndarray:
    """The `loud` samples (rows, samples) that begin a row of `residual` with a slow swing, as settling does."""
    start, rows = np.zeros_like(loud), np.flatnonzero(loud[:, 0])
    if not rows.size:
        return start
    start[rows] = np.logical_and.accumulate(loud[rows], axis=1) & ~loud[rows].all(axis=1, keepdims=True)
    power, steps = (energy(part, 1) / part.shape[1] for part in (residual[rows], np.diff(residual[rows])))
    swing, stepping = np.sum(power * start[rows], axis=1), np.sum((steps - 2 * noise) * start[rows, 1:], axis=1)
    start[rows[stepping > tuning.slow_swing * swing]] = False
    return start


@lru_cache(maxsize=256)
def _limit(width: int, freedom: float, chance: float) -> float:
    """The mean power over `width` samples that noise of unit variance passes with a `chance` in each sample."""
    shape = max(width * freedom, 0.5)
    return float(special.gammainccinv(shape, chance * np.sqrt(width)) / shape)


@compiled
def _raise_stretches(
    power: np.ndarray,
    free: np.ndarray,
    excess: np.ndarray,
    scratch: np.ndarray,
    width: int,
    base: float,
    limit: float,
    edge: float,
    spike: float,
) -> None:
    """Multiply `excess` by the level of power/excess in a sliding window, over each run in which that passes `edge`.

    A run counts if somewhere a sample passes `spike`, or the level passes `limit`. Where the window reaches past the
    ramp, its rise over `base` is trusted less. Rows take the rows of `free` in turn.
    """
    length, half = power.shape[1], width // 2
    left, level, counted = scratch[0, :length], scratch[1, : length + 2 * half], scratch[2, : length + 2 * half]
    for row in range(len(power)):
        for at in range(level.size):
            level[at] = counted[at] = 0
        for at in range(length):
            left[at] = power[row, at] / excess[row, at]
        # A running sum would leave a burst's rounding errors in the noise behind it.
        for shift in range(width):
            add_scaled(level[shift:], 1.0, left)
            add_scaled(counted[shift:], 1.0, free[row % len(free)])
        local, start, loud = level[half:], 0, False
        for at in range(length):
            local[at] /= counted[half + at]
        for at in range(length + 1):
            if at < length and (local[at] > edge or left[at] > spike):
                inside = math.sqrt((min(at, half) + min(length - 1 - at, half) + 1) / width)
                loud |= left[at] > spike or (local[at] - base) * inside > limit - base
                continue
            for sample in range(start, at if loud else start):
                excess[row, sample] *= max(local[sample], 1.01)
            start, loud = at + 1, False

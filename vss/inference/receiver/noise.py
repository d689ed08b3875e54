"""The level and the colour of the noise, from what the fits leave."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from vss.inference.core.frames import Rows, power, principal_axes, some_rows, turned
from vss.inference.core.posterior import LEAST_NOISE
from vss.inference.interference import stretches
from vss.inference.interference.disturbance import Disturbance
from vss.inference.tuning import Tuning
from vss.model.spectra import hann

_BAND_BINS = 16


@dataclass(frozen=True, eq=False)
class Remains:
    """What the fits leave. The `target` is the frame without its scene, and the `residual` lacks the atoms too.

    `free` is the share of each channel's noise that is still in the residual. `echoes` is the scene without the
    receiver's own signal, `missing` marks what was never recorded, and the receiver settles for `settling` samples.
    A scene that is a spectrum was fitted down to a `floor`.
    """

    target: Rows
    residual: Rows
    free: np.ndarray
    echoes: Rows
    missing: Rows
    settling: int
    floor: float | None


def quiet_level(
    old: Disturbance, remains: Remains, rows: np.ndarray, freedom: float, turn: bool, tuning: Tuning
) -> float:
    """That of the quiet stretches. If even those come from one direction, and not an echo's, that of the others."""
    residual = remains.residual[rows]
    free = np.broadcast_to(remains.free, remains.residual.shape)[rows].mean(axis=1) * ~old.ignored[rows]
    level = stretches.quiet_level(power(residual).mean(axis=1), free, freedom * max(residual.shape[1] / 2, 1), tuning)
    if turn and residual.shape[1] > 1:
        axes = principal_axes(residual, pooled=True)[[0, -1]].astype(residual.dtype)
        channels = power(turned(axes, residual)).swapaxes(0, 1)
        loudest, quietest = (stretches.quiet_level(channel, free, freedom, tuning) for channel in channels)
        echo = power(turned(axes[:1], remains.echoes[rows])).mean()
        if loudest > max(tuning.one_direction * quietest, tuning.own_noise * echo):
            level = min(level, quietest)
    level = min(level, mean_level(old, remains, tuning) or level)
    # Where the fits have taken up nearly all of the noise, the residual no longer tells it.
    return level if level < np.inf else old.variance or 1.0


def mean_level(noise: Disturbance, remains: Remains, tuning: Tuning) -> float | None:
    """The paper's update of 1/λ, from the clean samples. None if the fits have taken up nearly all of their noise."""
    rows = some_rows(remains.residual)
    free = np.broadcast_to(remains.free, remains.residual.shape)[rows]
    clean = (noise.excess[rows] == 1) & ~noise.ignored[rows, None] & (free > tuning.least_free)
    if clean.mean() < 0.05:
        return None
    return max(float(noise.powers(remains.residual, rows)[clean].sum() / free[clean].sum()), LEAST_NOISE)


def colour_of(residual: Rows, rows: np.ndarray) -> tuple[float, float]:
    """The noise's level in the filter's band over its mean, and the independent complex values in a sample."""
    real, width = not np.iscomplexobj(residual), min(_BAND_BINS, residual.shape[2])
    blocks = residual[rows, :, : residual.shape[2] // width * width].reshape(-1, width)
    levels = power(fft.fft(blocks * hann(width).astype(np.float32))).astype(float) + 1e-300
    totals = levels.sum(axis=1)
    levels = levels[totals <= np.sort(totals)[3 * totals.size // 4]]
    chance = 1 + 1 / np.sqrt(len(levels))
    levels = levels.mean(axis=0) / levels.mean()
    in_band = float(np.sort(levels)[4 * (levels.size - 1) // 5])
    return max(in_band / chance, 1), min(1 / np.mean(levels**2), 1) / (1 + real)

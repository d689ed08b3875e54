"""The noise's level, and the samples that stand out of it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from vss.inference.core.frames import PerSample, Rows, energy, power, principal_axes, some_rows, turned
from vss.inference.core.posterior import LEAST_NOISE
from vss.inference.interference import stretches
from vss.inference.interference.disturbance import Disturbance
from vss.inference.interference.ghosts import mostly_one_tone
from vss.inference.tuning import Tuning
from vss.model.spectra import hann

_BAND_BINS = 16


@dataclass(frozen=True, eq=False)
class Remains:
    """What the fits leave. The `target` is the frame without its scene, and the `residual` lacks the atoms too.

    `free` is the share of each channel's noise that is still in the residual. `echoes` is the scene without the
    receiver's offset, `missing` marks what was never recorded, and the receiver settles for `settling` samples.
    """

    target: Rows
    residual: Rows
    free: np.ndarray
    echoes: Rows
    missing: Rows
    settling: int
    rough: bool


def find_hits(old: Disturbance, remains: Remains, known: np.ndarray, turn: bool, tuning: Tuning) -> Disturbance:
    """The noise and the excess of `remains` that were left under `old`. The `known` rows have a burst.

    A frame is hit only if it has a burst or a plainly loud stretch, since real noise has glitches and drift. Unless
    the rows may `turn`, each receiver is masked by itself.
    """
    target, (count, receivers, length) = remains.target, remains.target.shape
    some = some_rows(target)
    colour, freedom = _colour(old, remains.residual, some)
    variance = _noise_level(old, remains, some, freedom, turn, tuning)
    missing = remains.missing.any(axis=1)
    loudness = power(target * ~remains.missing if missing.any() else target).mean(axis=1) / np.float32(variance)
    scene = float(power(remains.echoes[some, :, remains.settling :]).mean()) / variance
    expected = _expected(old.shape, scene * remains.rough, tuning)
    # The receivers' noise may be correlated, so only half of them count as independent.
    independent = freedom * max(receivers / 2, 1)
    level = stretches.excess_variance(loudness / expected, np.ones(length), independent, target.size, tuning)
    echoes, ghosts = _tones(target, level, known)
    level[echoes] = 1
    swings = stretches.slow_start(
        target, ndimage.uniform_filter1d(loudness, 5) > tuning.faintest_removed, variance, tuning
    )
    settling = swings & (np.arange(length) < remains.settling)
    # A first ramp starts from rest, and so settles otherwise. Only in a frame that is hit anyway may that be a burst.
    from_rest = swings & (np.arange(count) % old.shape[1] == 0)[:, None]
    plain = level[(level > tuning.plainly_loud) & ~settling & ~from_rest]
    over_own_noise = plain.max(initial=0) > tuning.plainly_loud * tuning.own_noise * scene
    passing = np.any(level[ghosts].mean(axis=1) > tuning.faintest_removed)
    is_hit = known.size or passing or over_own_noise or plain.sum() > tuning.least_hit * level.size
    new = replace(
        Disturbance.white(old.shape, variance, missing | settling | (from_rest & (not is_hit))), colour=colour
    )
    if is_hit:
        hit = np.max(level, axis=1, where=~settling, initial=1) > tuning.faintest_stretch
        hit[known] = True
        rows = np.flatnonzero(hit)
        new = new.with_hits(rows, target) if turn else replace(new, hit=hit)
        residual = remains.residual * ~remains.missing if missing.any() else remains.residual
        channels = turned(new.axes[rows].astype(residual.dtype), residual[rows])
        seen = power(channels) * (~settling[rows] / (np.float32(variance) * expected[rows]))[:, None]
        free = np.broadcast_to(remains.free, target.shape)[rows]
        new.excess[rows] = _in_their_band(stretches.excess_variance(seen, free, freedom, target.size, tuning), channels)
    return replace(new, variance=mean_level(new, remains, tuning) or variance)


def mean_level(noise: Disturbance, remains: Remains, tuning: Tuning) -> float | None:
    """The paper's update of 1/λ, from the clean samples. None if the fits have taken up nearly all of their noise."""
    rows = some_rows(remains.residual)
    free = np.broadcast_to(remains.free, remains.residual.shape)[rows]
    clean = (noise.excess[rows] == 1) & ~noise.ignored[rows, None] & (free > tuning.least_free * remains.free.max())
    if clean.mean() < 0.05:
        return None
    return max(float(noise.powers(remains.residual, rows)[clean].sum() / free[clean].sum()), LEAST_NOISE)


def _colour(noise: Disturbance, residual: Rows, rows: np.ndarray) -> tuple[float, float]:
    """The noise's level in the filter's band over its mean, and the independent complex values in a sample."""
    real, width = not np.iscomplexobj(residual), min(_BAND_BINS, residual.shape[2])
    blocks = residual[rows, :, : residual.shape[2] // width * width].reshape(-1, width)
    levels = power(fft.fft(blocks * hann(width).astype(np.float32))).astype(float) + 1e-300
    totals = levels.sum(axis=1)
    levels = levels[totals <= np.sort(totals)[3 * totals.size // 4]]
    chance = 1 + 1 / np.sqrt(len(levels))
    levels = levels.mean(axis=0) / levels.mean()
    return max(float(np.sort(levels)[4 * (levels.size - 1) // 5]) / chance, 1), min(1 / np.mean(levels**2), 1) / (
        1 + real
    )


def _noise_level(
    old: Disturbance, remains: Remains, rows: np.ndarray, freedom: float, turn: bool, tuning: Tuning
) -> float:
    """That of the quiet stretches. If even those come from one direction, and not an echo's, that of the others."""
    residual = remains.residual[rows]
    free = np.broadcast_to(remains.free, remains.residual.shape)[rows].mean(axis=1) * ~old.ignored[rows]
    level = stretches.quiet_level(power(residual).mean(axis=1), free, freedom * max(residual.shape[1] / 2, 1), tuning)
    if turn and residual.shape[1] > 1 and freedom * (1 + np.isrealobj(residual)) > tuning.broad:
        axes = principal_axes(residual, pooled=True)[[0, -1]].astype(residual.dtype)
        channels = power(turned(axes, residual)).swapaxes(0, 1)
        loudest, quietest = (stretches.quiet_level(channel, free, freedom, tuning) for channel in channels)
        echo = power(turned(axes[:1], remains.echoes[rows, :, remains.settling :])).mean()
        if loudest > max(tuning.one_direction * quietest, tuning.own_noise * echo):
            level = min(level, quietest)
    return min(level, mean_level(old, remains, tuning) or level)


def _expected(shape: tuple[int, ...], scene: float, tuning: Tuning) -> PerSample:
    """The power, over the noise's, with what a spectrum leaves of the `scene`: most where its window hardly sees."""
    corners = np.outer(*(np.cos(np.linspace(0, np.pi, size, dtype=np.float32)) ** 8 for size in shape[1::2]))
    return np.tile(1 + tuning.spectrum_error * scene * (0.01 + corners), (shape[0], 1))


def _in_their_band(excess: np.ndarray, channels: Rows) -> np.ndarray:
    """Stretches that are narrow in band are that much denser in it, and the scene's fit must not follow them there."""
    loud = channels * (excess > 1)
    likeness = power(np.vecdot(loud[..., 1:], loud[..., :-1]) / (energy(loud) + 1e-30))
    return excess * np.minimum(excess, 1 / np.maximum(1 - likeness, 1e-3)[..., None])


def _tones(target: Rows, level: PerSample, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The loud rows that are one tone: those of echoes, and those of a ghost that passes through the band.

    Objects at one range add up in some ramps, always at their own beat.
    """
    rows = np.setdiff1d(np.flatnonzero(np.mean(level > 1, axis=1) > 0.5), known)
    if not rows.size:
        return rows, rows
    (beats, _), tonal = mostly_one_tone(target[rows, 0])
    rows, beats = rows[tonal], np.abs(beats[tonal]) * target.shape[2]
    ordered = np.sort(beats)
    shared = ordered.searchsorted(beats + 1) - ordered.searchsorted(beats - 1) > 2
    return rows[shared], rows[~shared]

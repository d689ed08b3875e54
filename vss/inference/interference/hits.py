"""The noise's level, and the samples that stand out of it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from vss.inference.core.frames import PerSample, Rows, energy, narrowness, power, principal_axes, some_rows, turned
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


def find_hits(old: Disturbance, remains: Remains, known: np.ndarray, turn: bool, tuning: Tuning) -> Disturbance:
    """The noise and the excess of `remains` that were left under `old`. The `known` rows have a burst.

    A frame is hit only if it has a burst or a plainly loud stretch, since real noise has glitches and drift. Unless
    the rows may `turn`, each receiver is masked by itself.
    """
    target, (count, receivers, length) = remains.target, remains.target.shape
    some = some_rows(target)
    colour, freedom = _colour(old, remains.residual, some)
    broad = freedom * (1 + np.isrealobj(target)) > tuning.broad
    variance = _noise_level(old, remains, some, freedom, turn and broad, tuning)
    missing = remains.missing.any(axis=1)
    loudness = power(target * ~remains.missing if missing.any() else target).mean(axis=1) / np.float32(variance)
    echoing = energy(remains.echoes).mean(axis=1) / np.float32(remains.echoes.shape[2] * variance)
    scene, floor = float(echoing.mean()), remains.floor and remains.floor / variance
    expected = _expected(old.shape, np.maximum(echoing, scene)[:, None], floor, tuning)
    # The receivers' noise may be correlated, so only half of them count as independent.
    independent = freedom * max(receivers / 2, 1)
    level = stretches.excess_variance(loudness / expected, np.ones(length), independent, target.size, tuning)
    echoes, ghosts = _tones(target, level, np.setdiff1d(np.arange(count), known))
    level[echoes] = 1
    swings = stretches.slow_start(
        target, ndimage.uniform_filter1d(loudness, 5) > tuning.faintest_removed, variance, tuning
    )
    settling = swings & (np.arange(length) < remains.settling)
    # A first ramp starts from rest, and so settles otherwise. Only in a frame that is hit anyway may that be a burst.
    own = settling | (swings & (np.arange(count) % old.shape[1] == 0)[:, None])
    is_hit = known.size or _is_hit(np.where(own, 1, level), ghosts, float(loudness.mean()), scene, broad, tuning)
    new = replace(Disturbance.white(old.shape, variance, missing | (settling if is_hit else own)), colour=colour)
    if is_hit:
        hit = np.max(level, axis=1, where=~settling, initial=1) > tuning.faintest_stretch
        hit[known] = True
        rows = np.flatnonzero(hit)
        new = new.with_hits(rows, target) if turn else replace(new, hit=hit)
        residual = remains.residual * ~remains.missing if missing.any() else remains.residual
        channels = turned(new.axes[rows].astype(residual.dtype), residual[rows])
        seen = power(channels) * (~settling[rows] / (np.float32(variance) * expected[rows]))[:, None]
        free = np.broadcast_to(remains.free, target.shape)[rows]
        new.excess[rows] = _in_their_band(
            stretches.excess_variance(seen, free, freedom, target.size, tuning), channels, scene
        )
        new.excess[_tones(remains.residual, new.excess[:, 0], known if old.ghost is None else known[:0])[0]] = 1
    return replace(new, variance=mean_level(new, remains, tuning) or variance)


def _is_hit(level: PerSample, ghosts: np.ndarray, mean: float, scene: float, broad: bool, tuning: Tuning) -> bool:
    """Whether the stretches are more than the radar's own noise, which has glitches and swings with its echoes."""
    plain = level[level > tuning.plainly_loud]
    costly = plain.sum() > tuning.least_hit * level.size or (broad and level.mean() > tuning.faintest_removed)
    return bool(
        plain.max(initial=0) > tuning.plainly_loud * tuning.own_noise * scene
        or (costly and mean - 1 > tuning.spectrum_error * scene)
        or np.any(level[ghosts].mean(axis=1) > tuning.faintest_removed)
    )


def mean_level(noise: Disturbance, remains: Remains, tuning: Tuning) -> float | None:
    """The paper's update of 1/λ, from the clean samples. None if the fits have taken up nearly all of their noise."""
    rows = some_rows(remains.residual)
    free = np.broadcast_to(remains.free, remains.residual.shape)[rows]
    clean = (noise.excess[rows] == 1) & ~noise.ignored[rows, None] & (free > tuning.least_free)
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


def _expected(shape: tuple[int, ...], scene: np.ndarray, floor: float | None, tuning: Tuning) -> PerSample:
    """The noise plus what a spectrum leaves of each row's `scene`, which is most where its window hardly sees."""
    if floor is None:
        return np.ones((shape[0] * shape[1], shape[3]), np.float32)
    first, last = (np.cos(np.linspace(0, np.pi, size, dtype=np.float32)) ** 8 for size in shape[1::2])
    first = np.tile(first, shape[0])
    corners, edges = np.outer(first, last), np.maximum.outer(first * (shape[1] > 1), last)
    unfitted = np.minimum(max(floor - 1, 0), tuning.own_noise * scene)
    return 1 + tuning.spectrum_error * scene * (0.01 + corners) + unfitted * edges


def _in_their_band(excess: np.ndarray, channels: Rows, scene: float) -> np.ndarray:
    """Stretches that are narrow in band are that much denser in it, and the scene's fit must not follow them there.

    Those that are weaker than the `scene` may be that fit's own errors, which it must still be able to mend.
    """
    likeness = narrowness(channels * (excess > 1)) ** 2
    return excess * np.clip(excess / np.float32(max(scene, 1)), 1, 1 / np.maximum(1 - likeness, 1e-3)[..., None])


def _tones(target: Rows, level: PerSample, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The loud `rows` that are one tone: those of echoes, and those of a ghost that passes through the band.

    Objects at one range add up in some ramps, always at their own beat.
    """
    rows = rows[np.mean(level[rows] > 1, axis=1) > 0.5]
    if not rows.size:
        return rows, rows
    (beats, _), tonal = mostly_one_tone(target[rows, 0])
    rows, beats = rows[tonal], np.abs(beats[tonal]) * target.shape[2]
    ordered = np.sort(beats)
    shared = ordered.searchsorted(beats + 1) - ordered.searchsorted(beats - 1) > 1
    return rows[shared], rows[~shared]

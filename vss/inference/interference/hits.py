"""The samples that stand out of the noise, and whether they are another radar's doing."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from vss.inference.core.frames import PerSample, Rows, energy, narrowness, power, some_rows, turned
from vss.inference.interference import stretches
from vss.inference.interference.disturbance import Disturbance
from vss.inference.interference.ghosts import mostly_one_tone
from vss.inference.receiver.noise import Remains, colour_of, mean_level, quiet_level
from vss.inference.tuning import Tuning


def find_hits(old: Disturbance, remains: Remains, known: np.ndarray, turn: bool, tuning: Tuning) -> Disturbance:
    """The noise and the excess of `remains` that were left under `old`. The `known` rows have a burst.

    A frame is hit only if it has a burst or a plainly loud stretch, since real noise has glitches and drift. Unless
    the rows may `turn`, each receiver is masked by itself.
    """
    target, (count, receivers, length) = remains.target, remains.target.shape
    some = some_rows(target)
    colour, freedom = colour_of(remains.residual, some)
    broad = freedom * (1 + np.isrealobj(target)) > tuning.broad
    variance = quiet_level(old, remains, some, freedom, turn and broad, tuning)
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
    loud = ndimage.uniform_filter1d(loudness, 5) > tuning.faintest_removed
    swings = stretches.slow_start(target, loud, variance, tuning)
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
        excess = stretches.excess_variance(seen, free, freedom, target.size, tuning)
        new.excess[rows] = _in_their_band(excess, channels, scene)
        # Under a burst, echoes show as a tone only once its atoms are gone.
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

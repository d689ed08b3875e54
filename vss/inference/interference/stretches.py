"""Stretches of a ramp that are too loud for the noise, and the noise's own level among them.

`power` and `free` are shaped (..., samples). `free` is the share of a sample's noise that no fit has taken up, and
`freedom` the number of independent complex values in a sample.
"""

from functools import lru_cache

import numpy as np
from scipy import ndimage, special

from vss.inference.core.frames import energy
from vss.inference.core.posterior import LEAST_NOISE
from vss.inference.tuning import TUNING


def mean_level(power: np.ndarray, free: np.ndarray, clean: np.ndarray) -> float:
    """The paper's update of 1/λ, from the `clean` samples."""
    clean = clean & (free > TUNING.telling * free.max())
    clean = clean if clean.any() else ~clean
    return max(float(np.vdot(power, clean) / np.vdot(free, clean)), LEAST_NOISE)


def quiet_level(power: np.ndarray, free: np.ndarray, freedom: float, mostly_loud: bool) -> float:
    """A variance a little over the noise's, from quantiles of block powers, which loud stretches hardly move."""
    width = min(32, max(power.shape[-1] // 4, 4))
    starts = np.arange(0, power.shape[-1] - width + 1, width)
    power, free = (np.add.reduceat(part, starts, axis=-1) for part in (power, free))
    levels = np.sort((power / free)[free >= TUNING.telling * free.max()])
    shape = max(width * freedom, 1)
    bounds = (
        margin * levels[int(quantile * levels.size)] * shape / special.gammaincinv(shape, quantile)
        for quantile, margin in TUNING.quiet_quantiles[: 1 + mostly_loud]
    )
    return max(float(min(bounds)), LEAST_NOISE)


def excess_variance(power: np.ndarray, free: np.ndarray, freedom: float, size: int) -> np.ndarray:
    """Each sample's variance over the noise's, which is one: exactly one outside the loud stretches.

    Short loud stretches come first, then long faint ones among the rest. Each reaches out to where it meets the noise.
    A frame of `size` samples of noise seldom has any.
    """
    freedom, (short, *wide) = round(freedom, 2), TUNING.stretch_windows
    local, inside = _local_level(power, free, short)
    spike = _limit(1, 1.0 if freedom > 0.5 else 0.5, size)
    core = (local * inside > _limit(short, freedom, size)) | (power > 1.2 * spike)
    excess = np.ones(power.shape)
    if core.any():
        excess = np.where(_grown(core, local > TUNING.stretch_edge), np.maximum(local, 1.01), excess)
    for width in wide:
        if width <= power.shape[-1]:
            local, inside = _local_level(power / excess, free, width)
            limit = max(_limit(width, freedom, size), TUNING.faintest_stretch)
            if (core := (local - 1) * inside > limit - 1).any():
                excess = np.where(_grown(core, local > (1 + limit) / 2), excess * local, excess)
    return excess


def coherent_runs(frame: np.ndarray, loud: np.ndarray, noise: float, loudest: float) -> np.ndarray:
    """The runs of `loud` (rows, samples) that go on from ramp to ramp with one Doppler, as unfitted objects do.

    Masked, they could never be fitted. A run whose peak passes the power `loudest` is too strong for that.
    """
    if frame.shape[1] < TUNING.fewest_ramps_for_profile or not loud.any():
        return np.zeros_like(loud)
    power = energy(frame, axis=2) / frame.shape[2]
    products = np.einsum("tprn,tprn->tpn", frame[:, 1:], frame[:, :-1].conj()) / frame.shape[2]
    where, runs = np.flatnonzero(loud), _runs(loud)
    labels = runs.ravel()[where]
    real, imaginary, total = (
        np.bincount(
            labels,
            ndimage.uniform_filter1d(
                np.pad(part, ((0, 0), (0, 1), (0, 0))), TUNING.coherent_ramps, axis=1, mode="constant"
            ).ravel()[where],
        )
        for part in (products.real, products.imag, (power[:, 1:] + power[:, :-1]) / 2 - noise)
    )
    coherent = np.hypot(real, imaginary) > TUNING.least_coherence * total
    coherent[labels[power.ravel()[where] > loudest]] = coherent[0] = False
    return coherent[runs]


def broad(rows: np.ndarray, chosen: np.ndarray) -> bool:
    """Whether the `chosen` samples (rows, samples) of `rows` spread over much of the band."""
    later, earlier = (part.swapaxes(1, 2)[chosen[:, 1:]] for part in (rows[..., 1:], rows[..., :-1]))
    return bool(abs(np.vdot(earlier, later)) <= TUNING.narrow * np.linalg.norm(earlier) * np.linalg.norm(later))


def slow_start(residual: np.ndarray, loud: np.ndarray, noise: float) -> np.ndarray:
    """The `loud` samples (rows, samples) that begin a row of `residual` with a slow swing, as settling does."""
    start = np.logical_and.accumulate(loud, axis=1) & ~loud.all(axis=1, keepdims=True)
    rows = np.flatnonzero(start[:, 0])
    power, steps = (np.mean(np.abs(part) ** 2, axis=1) for part in (residual[rows], np.diff(residual[rows])))
    swing, stepping = np.sum(power * start[rows], axis=1), np.sum((steps - 2 * noise) * start[rows, 1:], axis=1)
    start[rows[stepping > TUNING.slow_swing * swing]] = False
    return start


@lru_cache(maxsize=256)
def _limit(width: int, freedom: float, size: int) -> float:
    """The mean power over `width` samples that noise of unit variance seldom passes anywhere in the frame."""
    shape = max(width * freedom, 0.5)
    return float(special.gammainccinv(shape, TUNING.false_stretches / size * np.sqrt(width)) / shape)


def _local_level(power: np.ndarray, free: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The variance in a sliding window, and the root of the window's share inside the ramp, by which it is trusted."""
    return _smooth(power, width) / _smooth(free, width), np.sqrt(_smooth(np.ones(power.shape[-1]), width))


def _smooth(values: np.ndarray, width: int) -> np.ndarray:
    # A running sum would leave a burst's rounding errors in the noise behind it.
    if width <= TUNING.stretch_windows[0]:
        return ndimage.correlate1d(values, np.full(width, 1 / width), mode="constant")
    return ndimage.uniform_filter1d(values, width, mode="constant")


def _runs(mask: np.ndarray) -> np.ndarray:
    """A label from 1 for each run along fast time, and 0 outside."""
    starts = mask.copy()
    starts[..., 1:] &= ~mask[..., :-1]
    return np.cumsum(starts, dtype=np.int32).reshape(mask.shape) * mask


def _grown(core: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The runs of `around` that touch the core."""
    labels = _runs(around | core)
    touched = np.zeros(labels.max() + 1, bool)
    touched[labels[core]] = True
    return touched[labels]

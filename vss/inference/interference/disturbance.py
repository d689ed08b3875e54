"""What neither objects nor atoms explain: the noise, and in ramps that are hit the interference's unmodelled rest.

A ramp that is hit is turned to its eigen-channels, which gather each interferer in one. There each sample has a
variance of its own, and each burst may wander.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vss.inference.core.frames import energy, principal_axes, rows_of, turned
from vss.inference.core.ramp_noise import RampNoise, likeliest_wander
from vss.inference.core.weighting import Disturbed, Weighting
from vss.inference.core.whitening import Whitening
from vss.inference.core.windows import Windows, batches, spans_of
from vss.inference.interference import stretches
from vss.inference.interference.burst_fit import BurstData
from vss.inference.interference.ghosts import ghost_spectra, mostly_one_tone
from vss.inference.scene.estimator import ObjectEstimator
from vss.inference.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Disturbance:
    """The noise `variance` 1/λ of a frame of `shape`, and what the `hit` rows have beyond it.

    Each row has its `axes` (rows, channels, receivers), the `excess` variance v (rows, channels, samples), which is
    exactly one where it is undisturbed, and the variance of the steps by which its bursts `wander`. The `steady`
    rows, those of a ghost, have a `whitening` in place of the wander.

    Real noise has glitches and drift, which deserve less weight but are no reason to change a ramp. The `struck` rows
    are too loud for that. The `settling` samples (rows, samples) are the receiver's own doing.
    """

    shape: tuple[int, ...]
    variance: float
    hit: np.ndarray
    axes: np.ndarray
    excess: np.ndarray
    wander: np.ndarray
    settling: np.ndarray
    struck: np.ndarray
    steady: np.ndarray | None = None
    whitening: Whitening | None = None

    @classmethod
    def white(cls, shape: tuple[int, ...], variance: float = 1.0) -> "Disturbance":
        """White noise, and nothing else."""
        rows, receivers, samples = shape[0] * shape[1], *shape[2:]
        axes, excess = np.eye(receivers)[None].repeat(rows, axis=0), np.ones((rows, receivers, samples))
        return cls(
            shape,
            variance,
            np.zeros(rows, bool),
            axes,
            excess,
            np.zeros(rows),
            np.zeros((rows, samples), bool),
            np.zeros(rows, bool),
        )

    def spans(self, rows: np.ndarray) -> np.ndarray:
        """For each of `rows` the samples between which its noise is not white."""
        marked = self._raised[rows]
        return spans_of(marked if self.steady is None else marked | self.steady[rows, None])

    @cached_property
    def _raised(self) -> np.ndarray:
        return (self.excess != 1).any(axis=1)

    def data(self, target: np.ndarray, bursts: np.ndarray, windows: Windows) -> BurstData:
        """The rows of `target` as their atoms see them. `bursts` is the complex signal of those."""
        axes, steps = self.axes[windows.rows], self.wander[windows.rows, None, None]
        wander = turned(axes, windows.of(bursts)) * np.sqrt(steps) if steps.any() else None
        steady = None if self.steady is None else self.steady[windows.rows]
        precision, real = 1 / (self.variance * windows.of(self.excess)), not np.iscomplexobj(target)
        noise = RampNoise(precision, wander, real, steady, self.whitening, windows.length)
        return BurstData(windows, turned(axes, windows.of(target)), noise, self.whitening)

    def lost_shares(self, weighting: Weighting) -> np.ndarray:
        """The share of each row that its disturbance costs, and that a better model of its bursts could regain."""
        lost = np.zeros(self.hit.size)
        for part in weighting.disturbed:
            lost[part.windows.rows] = (1 - part.noise.diagonal * self.variance).sum(axis=(1, 2)) / self.excess[0].size
        return lost

    def tempered(self, target: np.ndarray, bursts: np.ndarray, windows: Windows) -> BurstData:
        """The data under which atoms are chosen and moved.

        Under the full disturbance an echo that is still missing would pass for it, and never be added. So the wander
        and a burst's typical excess are left out, and only what stands out of that counts for less.
        """
        power, excess = energy(windows.of(bursts), 1)[:, None] + 1e-300, windows.of(self.excess)
        typical = np.exp(np.vecdot(power, np.log(excess)) / power.sum(axis=2))
        noise = RampNoise(1 / (self.variance * np.maximum(excess / (2 * typical[..., None]), 1)))
        return BurstData(windows, turned(self.axes[windows.rows], windows.of(target)), noise, self.whitening)

    def weighting(self, with_bursts: Sequence[Disturbed] = ()) -> Weighting:
        """W, given its parts for the rows in which atoms are integrated out."""
        parts, left, (channels, length) = list(with_bursts), np.logical_or.reduce(self._raised, axis=1), self.shape[2:]
        for part in parts:
            left[part.windows.rows] = False
        rows = left.nonzero()[0]
        for windows in batches(rows, partial(self.spans, rows), channels, length):
            noise = RampNoise(1 / (self.variance * windows.of(self.excess)), length=length)
            parts.append(Disturbed(windows, self.axes[windows.rows], noise))
        return Weighting(self.shape, 1 / self.variance, tuple(parts))

    def powers(self, residual: np.ndarray) -> np.ndarray:
        """The power of `residual` (rows, receivers, samples) in the channels."""
        power = np.abs(residual)
        power *= power
        if residual.shape[1] > 1 and self.hit.any():
            power[self.hit] = np.abs(self.axes[self.hit] @ residual[self.hit]) ** 2
        return power

    def with_hits(self, rows: np.ndarray, target: np.ndarray) -> "Disturbance":
        """The same with more `rows` hit, turned to the axes of `target` where it is loudest."""
        hit, axes = self.hit.copy(), self.axes.astype(target.dtype)
        hit[rows] = True
        axes[rows] = loudest_axes(target[rows])
        return replace(self, hit=hit, axes=axes)


def loudest_axes(rows: np.ndarray) -> np.ndarray:
    """The eigen-channels of rows (rows, receivers, samples), with the loud samples counting most."""
    return principal_axes(rows, energy(rows, axis=1)[:, None] if rows.shape[1] > 1 else None)


@dataclass(frozen=True, eq=False)
class Remains:
    """What the fits leave, by rows: the frame without its objects (`target`), and the `residual`.

    `free` is the share of each channel's noise that is still in the residual, and `freedom` the number of independent
    complex values in a sample. `objects` says what is known of the receiver's settling and of the scene.
    """

    target: np.ndarray
    residual: np.ndarray
    free: np.ndarray
    freedom: float
    objects: ObjectEstimator

    @classmethod
    def of(cls, objects: ObjectEstimator, target: np.ndarray, weighting: Weighting, weighted: np.ndarray) -> "Remains":
        """`weighted` is W times the frame without its objects and atoms."""
        share = max(1 - objects.freedom / target.size, 0.05)
        free = np.full(rows_of(target).shape, share)
        for part in weighting.disturbed:
            part.windows.put(free, share * part.diagonal / part.noise.precision)
        if weighting.shared:
            free *= weighting.shared.kept[:, None]
        freedom = objects.colour.independent_share * (1 if np.iscomplexobj(target) else 0.5)
        return cls(rows_of(target), weighting.residual(weighted), free, freedom, objects)


def updated(
    old: Disturbance,
    remains: Remains,
    bursts: np.ndarray | None = None,
    ghosts: np.ndarray | None = None,
    clipped: np.ndarray | None = None,
) -> Disturbance:
    """λ, the rows that are hit and their axes, then v, then the wander. `remains` were left under `old`.

    `bursts` is the atoms' complex signal, `ghosts` lists rows, and `clipped` is shaped (rows, samples). Without them
    the receivers are not turned either: that is masking.
    """
    target, power, free = remains.target, old.powers(remains.residual), remains.free
    # Objects that beat leave quiet stretches too, so those count only once the objects have been fitted.
    quiet = stretches.quiet_level(power, free, remains.freedom, mostly_loud=remains.objects.has_searched)
    variance = min(quiet, stretches.mean_level(power, free, old.excess == 1))
    # Where a wander has taken up nearly all of every sample, the residual no longer tells the noise.
    telling = np.count_nonzero(free > TUNING.telling * (1 - remains.objects.freedom / free.size)) > 0.05 * free.size
    variance = variance if telling else max(variance, old.variance)
    with_bursts = np.zeros((len(target), 1), bool) if bursts is None else (bursts != 0).any(axis=1)
    new, spared = _hits(old.shape, remains, variance, bursts)
    rows = np.flatnonzero(new.hit)
    if bursts is not None and target.shape[1] > 1:
        new = new.with_hits(rows, target)
        power = new.powers(remains.residual)
    if bursts is not None and ghosts is not None and ghosts.size >= TUNING.fewest_ramps_for_doppler:
        new, power[ghosts], free[ghosts] = _under_ghost(new, target[ghosts], bursts[ghosts], ghosts, variance)
    if rows.size:
        excess = stretches.excess_variance(power[rows] / variance, free[rows], remains.freedom, power.size)
        new.excess[rows] = np.where(spared[rows, None], 1, excess)
    if telling:
        variance = stretches.mean_level(power, free, new.excess == 1)
    if remains.objects.has_searched:
        new.excess[rows] **= TUNING.excess_exponent
    if bursts is not None and clipped is not None and (rows := np.flatnonzero(with_bursts.any(axis=1))).size:
        if clipped.any():
            new.excess[rows] = np.maximum(new.excess[rows], np.where(clipped[rows, None], TUNING.clipped_excess, 1))
        rows = rows if new.steady is None else rows[~new.steady[rows]]
        for windows in batches(rows, lambda: spans_of(with_bursts[rows]), 1, target.shape[2]):
            seen, fitted = (turned(new.axes[windows.rows, :1], windows.of(part))[:, 0] for part in (target, bursts))
            precision = 1 / (variance * windows.of(new.excess)[:, 0])
            new.wander[windows.rows] = likeliest_wander(seen, fitted, precision, windows.length)[0]
    return replace(new, variance=variance)


def _hits(
    shape: tuple[int, ...], remains: Remains, variance: float, bursts: np.ndarray | None
) -> tuple[Disturbance, np.ndarray]:
    """Unturned and with its bursts, the frame says which rows are hit, whatever has been made of them so far.

    Also returns the loud samples that are spared, since they may be objects.
    """
    target, receivers = remains.target, shape[2]
    with_bursts = np.zeros(len(target), bool) if bursts is None else bursts.any(axis=(1, 2))
    loudness = energy(target, axis=1)
    loudness /= receivers * variance
    # The receivers' noise may be correlated, so only half of them count as independent.
    freedom = remains.freedom * max(receivers / 2, 1)
    loudness = stretches.excess_variance(loudness, np.ones(shape[3]), freedom, target.size)
    loud, scene = loudness > 1, variance + remains.objects.line_power
    spared = stretches.coherent_runs(target.reshape(shape), loud, variance, TUNING.plainly_loud * scene)
    if bursts is not None and spared.any():
        spared &= energy(bursts, axis=1) < receivers * variance
    # Objects at one range add up in some ramps and cancel in others, and bursts can hide an object in the rest. So
    # ramps that are one tone are left to the lines, and to the test for a ghost, if there are enough for that.
    filled = np.flatnonzero((loud.sum(axis=1) > shape[3] / 2) & ~with_bursts)
    tonal = filled[mostly_one_tone(target[filled, 0])[1]] if filled.size else filled
    spared[tonal] |= tonal.size >= 3 or not remains.objects.has_searched
    loudness[spared] = 1
    settling = stretches.slow_start(target, loud & ~spared & remains.objects.may_settle, variance)
    hit = with_bursts | (loudness.max(axis=1) > 1)
    loudness[settling] = 0
    peaks = loudness.max(axis=1)
    # What the lines leave in a corner of the frame is loud too, but narrow in band and weaker than the scene.
    plain = loudness > TUNING.plainly_loud
    interfered = with_bursts.any() or (
        plain.any() and (peaks.max() * variance > scene or stretches.broad(target, plain))
    )
    struck = interfered & (with_bursts | (peaks > TUNING.faintest_removed))
    return replace(Disturbance.white(shape), hit=hit, settling=settling, struck=struck), spared


def _under_ghost(
    noise: Disturbance, target: np.ndarray, ghost: np.ndarray, rows: np.ndarray, variance: float
) -> tuple[Disturbance, np.ndarray, np.ndarray]:
    """A ghost's echoes and phase noise fill its `rows`, but only part of the band: they share axes and a whitening.

    Also returns the power that the whitening leaves there, and the share of the noise in it.
    """
    real, axes = not np.iscomplexobj(target), noise.axes.astype(target.dtype)
    axes[rows] = principal_axes(target, pooled=True)
    ghost = turned(axes[rows], ghost.real if real else ghost)
    rest = turned(axes[rows], target) - ghost
    whitening = Whitening(ghost_spectra(ghost[:, 0], rest, variance), real)
    left = whitening.weigh(rest[:, :, None], np.ones(rest.shape))[:, :, 0]
    noise = replace(noise, axes=axes, steady=np.isin(np.arange(len(axes)), rows), whitening=whitening)
    return noise, np.abs(left) ** 2, whitening.gains.mean(axis=1, keepdims=True)

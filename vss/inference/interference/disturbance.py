"""What neither objects nor atoms explain: the noise, and in ramps that are hit the interference's unmodelled rest.

A ramp that is hit is turned to its eigen-channels, which gather each interferer in one. There each sample has a
variance of its own, and each burst may wander.
"""

from dataclasses import dataclass, replace

import numpy as np

from vss.inference.core.frames import energy, principal_axes, rows_of, turned
from vss.inference.core.ramp_noise import RampNoise, likeliest_wander
from vss.inference.core.weighting import Disturbed, Weighting
from vss.inference.core.whitening import Whitening
from vss.inference.interference import stretches
from vss.inference.interference.burst_fit import BurstData
from vss.inference.interference.ghosts import ghost_spectra, mostly_one_tone
from vss.inference.objects.estimator import ObjectEstimator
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
    def white(cls, shape: tuple[int, ...]) -> "Disturbance":
        """Noise of unit variance, and nothing else."""
        rows, receivers, samples = shape[0] * shape[1], *shape[2:]
        axes, excess = np.tile(np.eye(receivers), (rows, 1, 1)), np.ones((rows, receivers, samples))
        return cls(
            shape,
            1.0,
            np.zeros(rows, bool),
            axes,
            excess,
            np.zeros(rows),
            np.zeros((rows, samples), bool),
            np.zeros(rows, bool),
        )

    def data(self, target: np.ndarray, bursts: np.ndarray) -> BurstData:
        """The rows of `target` as their atoms see them. `bursts` is the complex signal of those."""
        wander = turned(self.axes, bursts) * np.sqrt(self.wander)[:, None, None] if self.wander.any() else None
        return BurstData(
            turned(self.axes, target), 1 / (self.variance * self.excess), wander, self.steady, self.whitening
        )

    def lost_shares(self, weighting: Weighting) -> np.ndarray:
        """The share of each row that its disturbance costs, and that a better model of its bursts could regain."""
        lost = np.zeros(self.hit.size)
        if (part := weighting.disturbed) is not None:
            lost[part.rows] = 1 - part.noise.diagonal.mean(axis=(1, 2)) * self.variance
        return lost

    def tempered(self, target: np.ndarray, bursts: np.ndarray) -> BurstData:
        """The data under which atoms are chosen and moved.

        Under the full disturbance an echo that is still missing would pass for it, and never be added. So the wander
        and a burst's typical excess are left out, and only what stands out of that counts for less.
        """
        power = np.sum(np.abs(bursts) ** 2, axis=1, keepdims=True) + 1e-300
        typical = np.exp(np.vecdot(power, np.log(self.excess)) / power.sum(axis=2))
        excess = np.maximum(self.excess / (2 * typical[..., None]), 1)
        return BurstData(turned(self.axes, target), 1 / (self.variance * excess), whitening=self.whitening)

    def weighting(
        self,
        data: BurstData | None = None,
        rows: np.ndarray | None = None,
        basis: np.ndarray | None = None,
        occam: float = 0,
    ) -> Weighting:
        """W, with the atoms of `rows` integrated out by their `basis`."""
        hit = np.flatnonzero(self.hit)
        if not hit.size:
            return Weighting(self.shape, 1 / self.variance)
        noise = data.noise(hit) if data else RampNoise(1 / (self.variance * self.excess[hit]))
        if rows is None or basis is None:
            rows, basis = hit[:0], np.zeros((0, self.shape[2], 0, self.shape[3]))
        disturbed = Disturbed(hit, self.axes[hit], noise, np.searchsorted(hit, rows), basis, occam)
        return Weighting(self.shape, 1 / self.variance, disturbed)

    def with_hits(self, rows: np.ndarray, target: np.ndarray) -> "Disturbance":
        """The same with more `rows` hit, turned to the axes of `target` where it is loudest."""
        hit, axes = self.hit.copy(), self.axes.astype(target.dtype)
        hit[rows] = True
        axes[rows] = loudest_axes(target[rows])
        return replace(self, hit=hit, axes=axes)


def loudest_axes(rows: np.ndarray) -> np.ndarray:
    """The eigen-channels of rows (rows, receivers, samples), with the loud samples counting most."""
    return principal_axes(rows, energy(rows, axis=1)[:, None] if rows.shape[1] > 1 else 1.0)


@dataclass(frozen=True, eq=False)
class Remains:
    """What the fits leave, by rows: the frame without its objects (`target`), and the `residual` in the channels.

    `free` is the share of each sample's noise that is still in the residual, and `freedom` the number of independent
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
        free = np.full(rows_of(target).shape, max(1 - objects.freedom / target.size, 0.05))
        if (part := weighting.disturbed) is not None:
            free[part.rows] *= part.diagonal / part.noise.precision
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
    target, power, free = remains.target, np.abs(remains.residual) ** 2, remains.free.copy()
    # Objects that beat leave quiet stretches too, so those count only once the objects have been fitted.
    quiet = stretches.quiet_level(power, free, remains.freedom, mostly_loud=remains.objects.had_their_turn)
    variance = min(quiet, stretches.mean_level(power, free, old.excess == 1))
    burst_power = np.zeros((len(target), 1)) if bursts is None else energy(bursts, axis=1) / target.shape[1]
    # Where a wander has taken up nearly all of every sample, the residual no longer tells the noise.
    telling = np.mean(free > TUNING.telling * (1 - remains.objects.freedom / free.size)) > 0.05
    variance = variance if telling else max(variance, old.variance)
    new, spared = _hits(old.shape, remains, variance, burst_power)
    rows = np.flatnonzero(new.hit)
    if bursts is not None and target.shape[1] > 1:
        new = new.with_hits(rows, target)
        moved = new.hit | old.hit
        power[moved] = np.abs(new.axes[moved] @ old.axes[moved].conj().mT @ remains.residual[moved]) ** 2
    if bursts is not None and ghosts is not None and ghosts.size >= TUNING.fewest_ramps_for_doppler:
        new, power[ghosts], free[ghosts] = _under_ghost(new, target[ghosts], bursts[ghosts], ghosts, variance)
    if rows.size:
        excess = stretches.excess_variance(power[rows] / variance, free[rows], remains.freedom, power.size)
        new.excess[rows] = np.where(spared[rows, None], 1, excess)
    if telling:
        variance = stretches.mean_level(power, free, new.excess == 1)
    if remains.objects.had_their_turn:
        new.excess[rows] **= TUNING.excess_exponent
    if bursts is not None and clipped is not None and (rows := np.flatnonzero(burst_power.any(axis=1))).size:
        new.excess[rows] = np.maximum(new.excess[rows], np.where(clipped[rows, None], TUNING.clipped_excess, 1))
        rows = rows if new.steady is None else rows[~new.steady[rows]]
        if rows.size:
            seen, fitted = (turned(new.axes[rows, :1], part[rows])[:, 0] for part in (target, bursts))
            new.wander[rows] = likeliest_wander(seen, fitted, 1 / (variance * new.excess[rows, 0]))[0]
    return replace(new, variance=variance)


def _hits(
    shape: tuple[int, ...], remains: Remains, variance: float, burst_power: np.ndarray
) -> tuple[Disturbance, np.ndarray]:
    """Unturned and with its bursts, the frame says which rows are hit, whatever has been made of them so far.

    Also returns the loud samples that are spared, since they may be objects.
    """
    target, receivers, with_bursts = remains.target, shape[2], burst_power.any(axis=1)
    loudness = energy(target, axis=1) / (receivers * variance)
    # The receivers' noise may be correlated, so only half of them count as independent.
    freedom = remains.freedom * max(receivers / 2, 1)
    loudness = stretches.excess_variance(loudness, np.ones(shape[3]), freedom, target.size)
    scene = variance + np.vdot(remains.objects.fit.signal, remains.objects.fit.signal).real / target.size
    spared = stretches.coherent_runs(target.reshape(shape), loudness > 1, variance, TUNING.plainly_loud * scene)
    spared &= burst_power < variance
    # Objects at one range add up in some ramps and cancel in others, and bursts can hide an object in the rest. So
    # ramps that are one tone are left to the lines, and to the test for a ghost, if there are enough for that.
    filled = np.flatnonzero(((loudness > 1).mean(axis=1) > 0.5) & ~with_bursts)
    tonal = filled[mostly_one_tone(target[filled, 0])[1]] if filled.size else filled
    spared[tonal] |= tonal.size >= 3 or not remains.objects.had_their_turn
    loudness[spared] = 1
    settling = stretches.slow_start(target, (loudness > 1) & remains.objects.may_settle, variance)
    peaks = np.max(loudness * ~settling, axis=1)
    # What the lines leave in a corner of the frame is loud too, but narrow in band and weaker than the scene.
    plain = (loudness > TUNING.plainly_loud) & ~settling
    interfered = with_bursts.any() or (
        plain.any() and (peaks.max() * variance > scene or stretches.broad(target, plain))
    )
    struck = interfered & (with_bursts | (peaks > TUNING.faintest_removed))
    hit = with_bursts | (loudness.max(axis=1) > 1)
    return replace(Disturbance.white(shape), hit=hit, settling=settling, struck=struck), spared


def _under_ghost(
    noise: Disturbance, target: np.ndarray, ghost: np.ndarray, rows: np.ndarray, variance: float
) -> tuple[Disturbance, np.ndarray, np.ndarray]:
    """A ghost's echoes and phase noise fill its `rows`, but only part of the band: they share axes and a whitening.

    Also returns the power that the whitening leaves there, and the share of the noise in it.
    """
    real, axes = not np.iscomplexobj(target), noise.axes.astype(target.dtype)
    axes[rows] = principal_axes(target.swapaxes(0, 1).reshape(target.shape[1], -1))
    ghost = turned(axes[rows], ghost.real if real else ghost)
    rest = turned(axes[rows], target) - ghost
    whitening = Whitening(ghost_spectra(ghost[:, 0], rest, variance), real)
    left = whitening.weigh(rest[:, :, None], np.ones(rest.shape))[:, :, 0]
    noise = replace(noise, axes=axes, steady=np.isin(np.arange(len(axes)), rows), whitening=whitening)
    return noise, np.abs(left) ** 2, whitening.gains.mean(axis=1, keepdims=True)

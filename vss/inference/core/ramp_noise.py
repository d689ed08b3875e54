"""The covariance of what no atom explains in disturbed ramps: a variance for each sample, and the bursts' wander.

An interferer's phase noise, and any smooth error of its model, turns a burst b(n) into b(n)·(1 + ψ(n)). ψ is a random
walk, whose precision matrix is tridiagonal, so it is integrated out exactly at a cost in proportion to the samples.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import lapack

from vss.inference.core.peaks import vertex
from vss.inference.core.whitening import Whitening
from vss.inference.tuning import TUNING


class RandomWalk:
    """The posterior precision of unit-step walks, a row each, whose samples are seen with the precisions `seen`."""

    def __init__(self, seen: np.ndarray) -> None:
        self.shape = seen.shape
        self._diagonal = seen + _prior_diagonal(seen.shape[1])
        self._links = np.full(seen.shape, -1.0)
        self._links[:, -1] = 0  # all rows are one long system
        self._pivots, self._factors, _ = lapack.dpttrf(self._diagonal.ravel(), self._links.ravel()[:-1])

    @property
    def occam(self) -> np.ndarray:
        """The log-determinant of the prior precision over the posterior's."""
        return _prior_log_determinant(self.shape[1]) - np.log(self._pivots).reshape(self.shape).sum(axis=1)

    @property
    def spread(self) -> np.ndarray:
        """The posterior variance at each sample, from the pivots of a forward and a backward pass."""
        backward = lapack.dpttrf(self._diagonal.ravel()[::-1], self._links.ravel()[:-1])[0][::-1]
        return 1 / ((self._pivots + backward).reshape(self.shape) - self._diagonal)

    def mean(self, pulls: np.ndarray) -> np.ndarray:
        """The posterior means for `pulls` shaped (..., rows, samples)."""
        columns = pulls.reshape(-1, self._pivots.size).T
        solve = lapack.zpttrs if np.iscomplexobj(pulls) else lapack.dpttrs
        return solve(self._pivots, self._factors, columns)[0].T.reshape(pulls.shape)


def _prior_diagonal(length: int) -> np.ndarray:
    diagonal = np.full(length, 2 + (TUNING.wander_lifetime * length) ** -2)
    diagonal[[0, -1]] -= 1
    return diagonal


@lru_cache(maxsize=8)
def _prior_log_determinant(length: int) -> float:
    return float(np.log(lapack.dpttrf(_prior_diagonal(length), -np.ones(length - 1))[0]).sum())


def likeliest_wander(target: np.ndarray, bursts: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row the steps' variance with the highest evidence, and what it gains; zeros where none is needed.

    The complex `bursts` have been fitted to `target` under the noise `precision`; all are (rows, samples).
    """
    real, power = not np.iscomplexobj(target), np.abs(bursts) ** 2
    carrier, residual = (bursts.imag, target - bursts.real) if real else (bursts, target - bursts)
    # The steps are tried at levels about that of the residual under the burst.
    left = np.maximum(np.vecdot(power, precision * np.abs(residual) ** 2), power.sum(axis=1))
    steps = np.array(TUNING.wander_levels)[:, None] * left / (np.vecdot(power, precision * power) + 1e-300)
    steps = np.minimum(steps, TUNING.widest_wander)
    walk = RandomWalk((steps[..., None] * (precision * np.abs(carrier) ** 2)).reshape(steps.size, -1))
    pulls = (np.sqrt(steps)[..., None] * (precision * carrier.conj() * residual)).reshape(steps.size, -1)
    evidence = (np.vecdot(pulls, walk.mean(pulls)).real + walk.occam).reshape(steps.shape) / (2 if real else 1)
    best, rows = evidence.argmax(axis=0), np.arange(len(target))
    # The top lies between the levels.
    middle = best.clip(1, len(steps) - 2)
    offset = np.clip(vertex(*evidence[middle + np.arange(-1, 2)[:, None], rows])[0] + middle - best, -0.5, 0.5)
    needed = evidence[best, rows] > TUNING.wander_evidence
    factor = TUNING.wander_levels[1] / TUNING.wander_levels[0]
    return steps[best, rows] * factor**offset * needed, evidence[best, rows] * needed


class RampNoise:
    """W₀ = (diag(1/precision) + diag(u)·K·diag(u)ᴴ)⁻¹ for each ramp and channel, with K that of a unit random walk.

    `precision` and `wander` are shaped (ramps, channels, samples). `wander` is the complex burst times the standard
    deviation of ψ's steps. It is u itself, or in a real frame, where only the phase wanders, its imaginary part is.

    In the ramps that are `steady`, as under a ghost, a `whitening` takes the wander's place: W₀ = Aᴴ·diag(precision)·A.
    """

    def __init__(
        self,
        precision: np.ndarray,
        wander: np.ndarray | None = None,
        real: bool = False,
        steady: np.ndarray | None = None,
        whitening: Whitening | None = None,
    ) -> None:
        self._steady = np.zeros(len(precision), bool) if steady is None else steady
        self._whitening = whitening if self._steady.any() else None
        self.precision, self.real = precision, real
        self._walk: RandomWalk | None = None
        if wander is not None:
            # A wander that stays far under the noise for the whole ramp changes nothing.
            drift = np.vecdot(wander, precision * wander).real * precision.shape[-1]
            self._wandering = np.nonzero(drift > 10)
            if self._wandering[0].size:
                self._bursts = wander[self._wandering]
                carrier = self._bursts.imag if real else self._bursts
                self._carrier = carrier * precision[self._wandering]
                self._walk = RandomWalk((self._carrier * carrier.conj()).real)

    def weigh(self, signals: np.ndarray) -> np.ndarray:
        """W₀·signals, which are shaped (ramps, channels, signals, samples); leading axes of one are shared."""
        weighted = signals * self.precision[:, :, None]
        if self._walk is not None:
            chosen = np.broadcast_to(signals, weighted.shape)[self._wandering].swapaxes(0, 1)
            explained = self._walk.mean(np.multiply(chosen, self._carrier.conj(), order="C"))
            explained *= self._carrier
            weighted[self._wandering] -= explained.swapaxes(0, 1)
        if self._whitening is not None:
            chosen = signals if len(signals) < len(weighted) else signals[self._steady]
            weighted[self._steady] = self._whitening.weigh(chosen, self.precision[self._steady])
        return weighted

    @cached_property
    def diagonal(self) -> np.ndarray:
        """W₀'s diagonal."""
        diagonal = self.precision.copy()
        if self._walk is not None:
            diagonal[self._wandering] -= np.abs(self._carrier) ** 2 * self._walk.spread
        if self._whitening is not None:
            diagonal[self._steady] *= self._whitening.gains.mean(axis=1, keepdims=True)
        return diagonal

    @property
    def log_determinant(self) -> float:
        """ln|W₀| of all ramps."""
        steady = 0 if self._whitening is None else np.count_nonzero(self._steady) * self._whitening.log_determinant
        return float(np.log(self.precision).sum() + steady + (0 if self._walk is None else self._walk.occam.sum()))

    def tone_precisions(self) -> np.ndarray:
        """About aᴴW₀a for a unit tone a in each range bin: the wander hides what is near the burst's frequency."""
        length = self.precision.shape[-1]
        precisions = np.repeat(self.precision.mean(axis=-1, keepdims=True), length, axis=-1)
        if self._walk is not None:
            at = np.linspace(0, length - 2, 8).astype(int)
            precision, bursts = self.precision[self._wandering][:, at, None], self._bursts[:, at, None]
            strength = (precision * np.abs(bursts) ** 2).astype(np.float32) + np.float32(1e-12)
            turn = np.angle(self._bursts[:, at + 1, None] * bursts.conj()).astype(np.float32)
            beats = np.linspace(0, 2 * np.pi, length, endpoint=False, dtype=np.float32)
            near = np.sum(strength / (strength + 2 - 2 * np.cos(beats - turn) + np.float32(1e-6)), axis=1)
            near = near + np.roll(near[:, ::-1], 1, axis=1) if self.real else near
            lost = (self.precision - self.diagonal)[self._wandering].mean(axis=-1, keepdims=True)
            precisions[self._wandering] -= np.minimum(
                lost * near / near.mean(axis=1, keepdims=True), 0.98 * precisions[self._wandering]
            )
        if self._whitening is not None:
            precisions[self._steady] *= self._whitening.gains
        return precisions

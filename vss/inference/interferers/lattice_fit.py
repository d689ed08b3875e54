"""Fit a proposed lattice to all bursts that lie on it, over all of the interferer's frames."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vss.inference.interferers import tuning
from vss.inference.interferers.lattice_search import Points, Proposal
from vss.model.interferer import Lattice, Run

_MOST_ROUNDS = 12  # each reaches at least twice as far as the one before
_REWEIGHTINGS, _FEWEST_FOR_A_SCALE, _LEAST_SCALE = 4, 12, 0.1


@dataclass(frozen=True, eq=False)
class LatticeFit:
    """Weighted least squares for beat = offset[run] + drift·turn + spacing·order.

    `members` index the points, in the order of time. `steps` is (turn,) for each on a line, or else (turn, order).
    """

    points: Points
    members: np.ndarray
    run: np.ndarray
    steps: np.ndarray
    stride: int

    @cached_property
    def _weights(self) -> np.ndarray:
        """Shaped (runs, members)."""
        return (self.run == np.unique(self.run)[:, None]) / self.points.error[self.members] ** 2

    @cached_property
    def _means(self) -> np.ndarray:
        """Takes values at the members to their mean in each run."""
        return self._weights / self._weights.sum(axis=1, keepdims=True)

    @cached_property
    def _centred(self) -> np.ndarray:
        return self.steps - (self._weights > 0).T @ (self._means @ self.steps)

    @cached_property
    def _covariance(self) -> np.ndarray:
        return np.linalg.inv(self._centred.T * self._weights.sum(axis=0) @ self._centred)

    def regress(self, values: np.ndarray) -> np.ndarray:
        """The drift, and the spacing if there is one, of any values at the members."""
        return self._covariance @ (self._centred.T @ (self._weights.sum(axis=0) * values))

    @cached_property
    def slopes(self) -> np.ndarray:
        return self.regress(self.points.beat[self.members])

    @cached_property
    def _offsets(self) -> np.ndarray:
        return self._means @ (self.points.beat[self.members] - self.steps @ self.slopes)

    @property
    def spacing(self) -> float | None:
        return float(self.slopes[1]) if self.slopes.size > 1 else None

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of `slopes`, scaled by the scatter. The assumed errors count as two more points, since few show little."""
        freedom = self.members.size - self._offsets.size - self.slopes.size
        return self._covariance * (self._misfit + 2) / (freedom + 2)

    @cached_property
    def _misses(self) -> np.ndarray:
        return self.points.beat[self.members] - self.steps @ self.slopes - self._offsets @ (self._weights > 0)

    @property
    def _misfit(self) -> float:
        return float(self._weights.sum(axis=0) @ self._misses**2)

    def robust(self) -> "LatticeFit":
        """With Student's weights, since a real sweep bends at its ends, where its crossings have most leverage."""
        fit, assumed = self, self.points.error[self.members]
        for _ in range(_REWEIGHTINGS if self.members.size >= _FEWEST_FOR_A_SCALE else 0):
            misses = np.abs(fit._misses) / assumed
            error = self.points.error.copy()
            scale = max(1.48 * float(np.median(misses)), _LEAST_SCALE)
            error[self.members] *= np.sqrt(1 + (misses / scale) ** 2 / tuning.DEGREES_OF_FREEDOM)
            fit = replace(self, points=replace(self.points, error=error))
        return fit

    @property
    def evidence(self) -> float:
        """The log of the members' likelihood over that of chance. Each free value takes one point's worth."""
        gains = np.log(self.points.extent / (np.sqrt(2 * np.pi) * self.points.error[self.members]))
        return float(gains.sum() - self._misfit / 2 - (self._offsets.size + self.slopes.size) * gains.mean())

    @property
    def is_determined(self) -> bool:
        """Whether the lattice would stand without any one of its points."""
        leverage = np.sum(self._centred @ self._covariance * self._centred, axis=1) * self._weights.sum(axis=0)
        return bool(np.max(leverage + self._means.sum(axis=0)) < 1 - 1e-6)

    def nearest(self, run: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For every point, a run's nearest site: its steps, the point's miss, and the variance of the site."""
        turn = self.points.turn
        misses, steps = self.points.beat - self._offsets[run] - self.slopes[0] * turn, turn[:, None]
        if self.spacing is None:
            misses[(turn - self.extents[run][0]) % self.stride != 0] = np.inf
        else:
            order = np.rint(misses / self.spacing)
            misses, steps = misses - order * self.spacing, np.column_stack([turn, order])
        levers = steps - self._means[run] @ self.steps
        return steps, misses, np.sum(levers @ self._covariance * levers, axis=1) + 1 / self._weights[run].sum()

    @cached_property
    def extents(self) -> list[tuple[int, int]]:
        """Each run's first and last turn."""
        turns = self.points.turn[self.members]
        return [(int(turns[mine][0]), int(turns[mine][-1])) for mine in self._weights > 0]

    def free_for(self, run: int) -> np.ndarray:
        """Which points lie between the runs before and after this one."""
        first, last = self.extents[run]
        before = max((end for _, end in self.extents if end < first), default=-1)
        after = min((start for start, _ in self.extents if start > last), default=np.inf)
        return (before < self.points.turn) & (self.points.turn < after)

    def lattice(self, rate: float) -> Lattice:
        drift, spacing, beats = float(self.slopes[0]), self.spacing, self.points.beat[self.members]
        firsts = np.argmax(self._weights > 0, axis=1)
        starts = (self._offsets + self.steps[firsts] @ self.slopes).tolist()
        runs = tuple(sorted(Run(*extent, beat) for extent, beat in zip(self.extents, starts, strict=True)))
        if spacing is not None:
            drift -= spacing * round(drift / spacing)
        return Lattice(rate, drift, spacing, self.stride, runs, (float(beats.min()), float(beats.max())))


def grown(points: Points, proposal: Proposal, allowed: np.ndarray, alike: np.ndarray) -> LatticeFit:
    """Take in the `allowed` points that lie on the lattice. Points that are `alike` may start another run."""
    turns = points.turn[proposal.span]
    steps = np.column_stack([turns] if proposal.order is None else [turns, proposal.order])
    stride = int(np.ptp(turns)) if proposal.order is None else 1
    fit = _extended(LatticeFit(points, proposal.span, np.zeros(turns.size, int), steps, stride), allowed)
    while (more := _with_another_run(fit, alike)) is not None:
        more = _extended(more, allowed)
        if more.members.size <= fit.members.size:
            break
        fit = more
    return fit


def _extended(fit: LatticeFit, allowed: np.ndarray) -> LatticeFit:
    variance = fit.points.error**2
    for _ in range(_MOST_ROUNDS):
        run_of, steps_of = np.full(variance.size, -1), np.zeros((variance.size, fit.slopes.size))
        run_of[fit.members], steps_of[fit.members] = fit.run, fit.steps
        for run in range(len(fit.extents)):
            steps, misses, blur = fit.nearest(run)
            sharp = blur < (2 * tuning.GATE) ** 2 * variance  # further out, another sender's burst might pass
            new = allowed & sharp & fit.free_for(run) & (misses**2 < tuning.GATE**2 * (variance + blur)) & (run_of < 0)
            run_of[new], steps_of[new] = run, steps[new]
            if new.any() and len(fit.extents) > 1:
                break  # the others' room has changed
        members = np.flatnonzero(run_of >= 0)
        if members.size == fit.members.size:
            break
        fit = LatticeFit(fit.points, members, run_of[members], steps_of[members], fit.stride)
    return fit


def _with_another_run(fit: LatticeFit, alike: np.ndarray) -> LatticeFit | None:
    """After a pause the same lattice returns with another offset. Two neighbours that agree on it start a run."""
    turn, beat, error = fit.points.turn, fit.points.beat, fit.points.error
    starts, ends = np.sort(fit.extents, axis=0).T
    pause = np.searchsorted(starts, turn, "right")
    rest = np.flatnonzero(alike & (pause == np.searchsorted(ends, turn)))
    for lag in range(1, min(tuning.NEIGHBOURS, rest.size - 1) + 1):
        first, second = rest[:-lag], rest[lag:]
        apart = (turn[second] - turn[first])[:, None].astype(float)
        if fit.spacing is not None:
            order = np.rint((beat[second] - beat[first] - fit.slopes[0] * apart[:, 0]) / fit.spacing)
            apart = np.column_stack([apart, order])
        variance = error[first] ** 2 + error[second] ** 2 + np.sum(apart @ fit.covariance * apart, axis=1)
        agree = (beat[second] - beat[first] - apart @ fit.slopes) ** 2 < tuning.GATE**2 * variance
        agree &= (pause[first] == pause[second]) & (apart[:, 0] % fit.stride == 0) & apart.any(axis=1)
        if agree.any():
            at = int(np.argmin(np.where(agree, variance, np.inf)))
            origin = np.array([turn[first[at]], 0])[: fit.slopes.size]
            members = np.r_[fit.members, first[at], second[at]]
            run, steps = np.r_[fit.run, [len(fit.extents)] * 2], np.vstack([fit.steps, origin, origin + apart[at]])
            order = np.argsort(members)
            return LatticeFit(fit.points, members[order], run[order], steps[order], fit.stride)
    return None

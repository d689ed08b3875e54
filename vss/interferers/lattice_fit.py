"""Fit a proposed lattice to all bursts that lie on it, over all of the interferer's frames."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vss.interferers import tuning
from vss.interferers.lattice_search import Points, Proposal
from vss.interferers.sightings import median
from vss.model.interferer import Lattice, Run

_MOST_ROUNDS = 12  # each reaches at least twice as far as the one before
_LONGEST_LEAP = 2 * tuning.NEIGHBOURS  # points
_REWEIGHTINGS, _FEWEST_FOR_A_SCALE, _LEAST_SCALE = 4, 12, 0.1


@dataclass(frozen=True, eq=False)
class LatticeFit:
    """Weighted least squares for beat = offset[run] + drift·turn + spacing·order.

    `members` index the points, and both they and the runs count in the order of time. `steps` is (turn,) for each
    member of a line, or else (turn, order).
    """

    points: Points
    members: np.ndarray
    run: np.ndarray
    steps: np.ndarray
    stride: int

    @classmethod
    def of(cls, points: Points, proposal: Proposal) -> "LatticeFit":
        turns = points.turn[proposal.span]
        steps = np.column_stack([turns] if proposal.order is None else [turns, proposal.order]).astype(float)
        stride = int(np.ptp(turns)) if proposal.order is None else 1
        return cls(points, proposal.span, np.zeros(turns.size, int), steps, stride)

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.searchsorted(self.run, np.arange(self.run[-1] + 1))

    @cached_property
    def extents(self) -> tuple[np.ndarray, np.ndarray]:
        """The runs' first turns, and their last."""
        turns = self.points.turn[self.members]
        return turns[self._firsts], np.maximum.reduceat(turns, self._firsts)

    @cached_property
    def _weights(self) -> np.ndarray:
        return self.points.error[self.members] ** -2

    @cached_property
    def _totals(self) -> np.ndarray:
        return np.add.reduceat(self._weights, self._firsts)

    @cached_property
    def _centres(self) -> np.ndarray:
        return np.add.reduceat(self._weights[:, None] * self.steps, self._firsts) / self._totals[:, None]

    @cached_property
    def _centred(self) -> np.ndarray:
        return self.steps - self._centres[self.run]

    @cached_property
    def _covariance(self) -> np.ndarray:
        return np.linalg.inv(self._centred.T * self._weights @ self._centred)

    def regress(self, values: np.ndarray) -> np.ndarray:
        """The drift, and the spacing if there is one, of any values at the members."""
        return self._covariance @ (self._centred.T @ (self._weights * values))

    @cached_property
    def slopes(self) -> np.ndarray:
        return self.regress(self.points.beat[self.members])

    @property
    def spacing(self) -> float | None:
        return float(self.slopes[1]) if self.slopes.size > 1 else None

    @cached_property
    def _offsets(self) -> np.ndarray:
        left = self.points.beat[self.members] - self.steps @ self.slopes
        return np.add.reduceat(self._weights * left, self._firsts) / self._totals

    @cached_property
    def _misses(self) -> np.ndarray:
        return self.points.beat[self.members] - self.steps @ self.slopes - self._offsets[self.run]

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of `slopes`, scaled by the scatter. The assumed errors count as two more points, since few show little."""
        freedom = self.members.size - self._offsets.size - self.slopes.size
        return self._covariance * (self._weights @ self._misses**2 + 2) / (freedom + 2)

    @cached_property
    def evidence(self) -> float:
        """The log of the members' likelihood over that of chance. Each free value takes one point's worth."""
        gains = np.log(self.points.extent * np.sqrt(self._weights / (2 * np.pi)))
        free = self._offsets.size + self.slopes.size
        return float(gains.sum() - self._weights @ self._misses**2 / 2 - free * gains.mean())

    @property
    def is_determined(self) -> bool:
        """Whether the lattice would stand without any one of its points."""
        blur = np.sum(self._centred @ self._covariance * self._centred, axis=1) + 1 / self._totals[self.run]
        return bool(np.max(blur * self._weights) < 1 - 1e-6)

    def runs_beside(self) -> tuple[np.ndarray, np.ndarray]:
        """For every point, the run before it and the one after it. They are the same within a run and at the ends."""
        starts, ends = self.extents
        before, after = np.searchsorted(starts, self.points.turn, "right") - 1, np.searchsorted(ends, self.points.turn)
        return before.clip(0), after.clip(None, ends.size - 1)

    def nearest(self, run: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For every point, the nearest site of its `run`: the steps, the point's miss, and the variance of the site."""
        turn = self.points.turn
        misses, steps = self.points.beat - self._offsets[run] - self.slopes[0] * turn, turn[:, None]
        if self.spacing is None:
            misses[(turn - self.extents[0][run]) % self.stride != 0] = np.inf
        else:
            order = np.rint(misses / self.spacing)
            misses, steps = misses - order * self.spacing, np.column_stack([turn, order])
        levers = steps - self._centres[run]
        return steps, misses, np.sum(levers @ self._covariance * levers, axis=1) + 1 / self._totals[run]

    def joined(self, members: np.ndarray, run: np.ndarray, steps: np.ndarray) -> "LatticeFit":
        """With more members. A run between two others may be numbered by a fraction."""
        members, run = np.concatenate([self.members, members]), np.concatenate([self.run, run])
        order = np.argsort(members)
        run = np.cumsum(np.diff(run[order], prepend=run[order[0]]) != 0)
        return replace(self, members=members[order], run=run, steps=np.vstack([self.steps, steps])[order])

    def robust(self) -> "LatticeFit":
        """With Student's weights, since a real sweep bends at its ends, where its crossings have most leverage."""
        fit, assumed = self, self.points.error[self.members]
        for _ in range(_REWEIGHTINGS if self.members.size >= _FEWEST_FOR_A_SCALE else 0):
            misses, error = np.abs(fit._misses) / assumed, self.points.error.copy()
            scale = max(1.48 * median(misses), _LEAST_SCALE)
            error[self.members] *= np.sqrt(1 + (misses / scale) ** 2 / tuning.DEGREES_OF_FREEDOM)
            fit = replace(self, points=replace(self.points, error=error))
        return fit

    def lattice(self, rate: float) -> Lattice:
        drift, spacing, beats = float(self.slopes[0]), self.spacing, self.points.beat[self.members]
        columns = (*self.extents, self._offsets + self.steps[self._firsts] @ self.slopes)
        runs = tuple(map(Run, *(column.tolist() for column in columns)))
        if spacing is not None:
            drift -= spacing * round(drift / spacing)
        return Lattice(rate, drift, spacing, self.stride, runs, (float(beats.min()), float(beats.max())))


def grown(fit: LatticeFit, allowed: np.ndarray, alike: np.ndarray) -> LatticeFit:
    """Take in the `allowed` points that lie on the lattice. Points that are `alike` may start another run."""
    fit = _extended(fit, allowed, alike)
    while (more := _with_another_run(fit, alike)) is not None:
        more = _extended(more, allowed, alike)
        if more.evidence <= fit.evidence:
            break
        fit = more
    return fit


def _extended(fit: LatticeFit, allowed: np.ndarray, alike: np.ndarray) -> LatticeFit:
    variance, open_to_it, rank = fit.points.error**2, allowed.copy(), np.cumsum(alike)
    for _ in range(_MOST_ROUNDS):
        size = fit.members.size
        for side in range(2 if fit.run[-1] else 1):  # one after the other, so that no two runs grow into each other
            open_to_it[fit.members] = False
            run = fit.runs_beside()[side]
            steps, misses, blur = fit.nearest(run)
            sharp = blur < (2 * tuning.GATE) ** 2 * variance  # further out, another sender's burst might pass
            new = np.flatnonzero(open_to_it & sharp & (misses**2 < tuning.GATE**2 * (variance + blur)))
            if new.size:  # a run must not leap over other frames to one that has its offset by chance
                chain = np.sort(rank[np.concatenate([fit.members, new])])
                breaks = chain[1:][np.diff(chain) > _LONGEST_LEAP]
                link = np.searchsorted(breaks, rank, "right")
                new = new[np.bincount(link[fit.members], minlength=breaks.size + 1)[link[new]] > 0]
                fit = fit.joined(new, run[new], steps[new])
        if fit.members.size == size:
            break
    return fit


def _with_another_run(fit: LatticeFit, alike: np.ndarray) -> LatticeFit | None:
    """After a pause the same lattice returns with another offset. Two neighbours that agree on it start a run."""
    turn, beat, error = fit.points.turn, fit.points.beat, fit.points.error
    pause = np.searchsorted(fit.extents[0], turn, "right")
    rest = np.flatnonzero(alike & (pause == np.searchsorted(fit.extents[1], turn)))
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
            pair, origin = np.array([first[at], second[at]]), np.array([turn[first[at]], 0])[: fit.slopes.size]
            return fit.joined(pair, pause[pair] - 0.5, np.array([origin, origin + apart[at]]))
    return None

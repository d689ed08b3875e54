"""Find and fit beat = offset + drift·turn + spacing·order, where `order` counts the other radar's ramps.

Each of its frames, a run, has an offset of its own, so only the steps between neighbouring bursts are tested. Two
neighbours propose a line and three a lattice, all steps vote, and the steps that fit the winner link bursts into runs.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from vss.interferers.sightings import median
from vss.interferers.tuning import Tuning
from vss.model.interferer import Lattice, Run

_ENDLESS = 1e12  # the spacing of a line


@dataclass(frozen=True, eq=False)
class Points:
    """Bursts of one rate in the order of time. An unrelated one's `beat` would lie anywhere within the `extent`."""

    turn: np.ndarray
    beat: np.ndarray
    error: np.ndarray
    extent: float


class _Trials(NamedTuple):
    slopes: np.ndarray  # (trials, 2): the drift and the spacing
    covariance: np.ndarray  # (trials, 2, 2)
    stride: np.ndarray  # (trials,): a line has a burst in every so many turns


@dataclass(frozen=True, eq=False)
class LatticeFit:
    """Weighted least squares over the `members`, which index the `points` and count run by run in the order of time.

    `steps` holds each member's turn and, unless all lie on a line, its order.
    """

    points: Points
    members: np.ndarray
    run: np.ndarray
    steps: np.ndarray
    stride: int

    @cached_property
    def _weights(self) -> np.ndarray:
        return self.points.error[self.members] ** -2

    def _centred(self, values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(self.run, self._weights * values) / np.bincount(self.run, self._weights))[self.run]

    @cached_property
    def _design(self) -> np.ndarray:
        return np.column_stack([self._centred(column) for column in self.steps.T])

    @cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.inv(self._design.T * self._weights @ self._design)

    def regress(self, values: np.ndarray) -> np.ndarray:
        """The drift, and the spacing if there is one, of any values at the members."""
        return self._inverse @ (self._design.T @ (self._weights * values))

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return self._centred(values) - self._design @ self.regress(values)

    @cached_property
    def slopes(self) -> np.ndarray:
        return self.regress(self.points.beat[self.members])

    @cached_property
    def misses(self) -> np.ndarray:
        return self.residuals(self.points.beat[self.members])

    @property
    def spacing(self) -> float | None:
        return float(self.slopes[1]) if self.slopes.size > 1 else None

    @property
    def _freedom(self) -> int:
        return self.members.size - int(self.run[-1]) - 1 - self.steps.shape[1]

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of `slopes`, scaled by the scatter. The assumed errors count as one more point, since few show little."""
        return self._inverse * (self._weights @ self.misses**2 + 1) / (self._freedom + 1)

    @property
    def evidence(self) -> float:
        """The log of the members' likelihood over that of chance, less the cost of choosing them among the points."""
        gain = np.mean(np.log(self.points.extent * np.sqrt(self._weights / (2 * np.pi))))
        choices = math.comb(self.points.turn.size, self.members.size)
        return float(self._freedom * gain - self._weights @ self.misses**2 / 2 - math.log(choices))

    @property
    def is_determined(self) -> bool:
        """Whether the fit would stand without any one of its members."""
        if np.linalg.matrix_rank(self._design, 1e-6) < self.steps.shape[1]:
            return False
        own = np.sum(self._design @ self._inverse * self._design, axis=1)
        return bool(np.max((own + 1 / np.bincount(self.run, self._weights)[self.run]) * self._weights) < 1 - 1e-6)

    def robust(self) -> "LatticeFit":
        """With Student's weights, since a real sweep bends at its ends, where its crossings have most leverage."""
        fit = self
        for _ in range(4 if self._freedom >= 10 else 0):  # fewer give no scale
            misses, error = np.abs(fit.misses) / self.points.error[self.members], self.points.error.copy()
            error[self.members] *= np.sqrt(1 + (misses / max(1.48 * median(misses), 0.1)) ** 2 / 3)
            fit = replace(self, points=replace(self.points, error=error))
        return fit

    def lattice(self, rate: float, shifts: np.ndarray) -> Lattice:
        """`shifts` is what our dither adds to the beats of each turn. The points are free of it."""
        turns, beats = self.points.turn[self.members], self.points.beat[self.members]
        firsts = np.searchsorted(self.run, np.arange(self.run[-1] + 1))
        columns = turns[firsts], np.maximum.reduceat(turns, firsts), (beats - self.misses)[firsts]
        runs, heard = tuple(map(Run, *(column.tolist() for column in columns))), beats + shifts[turns]
        drift = math.remainder(self.slopes[0], self.spacing or _ENDLESS)
        seen, moved = (float(heard.min()), float(heard.max())), tuple(shifts.tolist()) if shifts.any() else ()
        return Lattice(rate, drift, self.spacing, self.stride, runs, seen, moved)


def fits(points: Points, tuning: Tuning) -> Iterator[LatticeFit]:
    """The likeliest lattice and then the likeliest line, where there are any."""
    voters = thinned(np.arange(points.turn.size), tuning)
    for propose in (_bases, _lines):
        if not (trials := propose(points, tuning)).stride.size:
            continue
        # A sender's frames repeat too. Near neighbours count most, so that the lattice within a frame wins.
        votes = _tested(points, voters, trials, tuning)[0].sum(axis=1) @ (1 / np.arange(1, tuning.neighbours + 1))
        if fit := _linked(points, _Trials(*(column[[votes.argmax()]] for column in trials)), tuning):
            yield fit.robust()


def _spans(points: Points, size: int, tuning: Tuning) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The steps in turn and beat from each point to `size` that follow, and their variances."""
    lags = np.array(list(combinations(range(1, tuning.neighbours + 1), size)))
    first = np.tile(np.arange(points.turn.size), len(lags))[:, None]
    later = first + np.repeat(lags, points.turn.size, axis=0)
    first, later = (column[later[:, -1] < points.turn.size] for column in (first, later))
    turns, beats = (values[later] - values[first] for values in (points.turn, points.beat))
    return turns, beats, points.error[later] ** 2 + points.error[first] ** 2


def thinned(values: np.ndarray, tuning: Tuning) -> np.ndarray:
    """No more than there may be trials, taken evenly."""
    return values[:: -(-len(values) // tuning.most_trials) or 1]


def _lines(points: Points, tuning: Tuning) -> _Trials:
    turns, beats, variances = (column[:, 0] for column in _spans(points, 1, tuning))
    kept = thinned(np.flatnonzero(turns > 0), tuning)
    slopes = np.column_stack([beats[kept] / turns[kept], np.full(kept.size, _ENDLESS)])
    return _Trials(slopes, (variances[kept] / turns[kept] ** 2)[:, None, None] * np.diag([1, 0]), turns[kept])


def _bases(points: Points, tuning: Tuning) -> _Trials:
    turns, beats, variances = _spans(points, 2, tuning)
    # A lattice has sites in every turn, so the turns of a basis share no factor, and its area is the spacing.
    area = turns[:, 0] * beats[:, 1] - turns[:, 1] * beats[:, 0]
    wide = area**2 > (2 * tuning.gate) ** 2 * np.sum(turns[:, ::-1] ** 2 * variances, axis=1)
    kept = thinned(np.flatnonzero(wide & (np.gcd(*turns.T) == 1)), tuning)
    to_next_turn = np.array([_bezout(*pair) for pair in turns[kept].tolist()]).reshape(-1, 2)
    mix = np.stack([to_next_turn, turns[kept, ::-1] * [-1, 1] * np.sign(area[kept, None])], axis=1)
    covariance = mix * variances[kept, None] @ mix.swapaxes(1, 2)
    return _Trials(np.sum(mix * beats[kept, None], axis=2), covariance, np.ones(kept.size, int))


def _bezout(first: int, second: int) -> tuple[int, int]:
    """x and y with x·first + y·second = 1."""
    inverse = pow(first, -1, second)
    return inverse, (1 - inverse * first) // second


def _tested(points: Points, later: np.ndarray, trials: _Trials, tuning: Tuning) -> tuple[np.ndarray, np.ndarray]:
    """The steps to the `later` points from each of their neighbours before them, shaped (trials, points, lags).

    Gives the log of each step's likelihood over that of chance, or 0 where it does not fit, and its change of order.
    """
    earlier = later[:, None] - np.arange(1, tuning.neighbours + 1)
    turns, beats = (values[later, None] - values[earlier.clip(0)] for values in (points.turn, points.beat))
    noise = points.error[later, None] ** 2 + points.error[earlier.clip(0)] ** 2
    drift, spacing = trials.slopes.T[..., None, None]
    (of_drift, mixed), (_, of_spacing) = trials.covariance.transpose(1, 2, 0)[..., None, None]
    orders = np.rint((beats - drift * turns) / spacing)
    variance = noise + of_drift * turns**2 + (2 * mixed * turns + of_spacing * orders) * orders
    misfit = (beats - drift * turns - spacing * orders) ** 2 / variance
    fit = (misfit < tuning.gate**2) & (earlier >= 0)
    fit &= (turns % trials.stride[:, None, None] == 0) & ((turns != 0) | (orders != 0))
    gains = (np.log(np.minimum(spacing, points.extent) ** 2 / (2 * np.pi * variance)) - misfit) / 2
    return np.where(fit, gains.clip(0), 0), orders


def _linked(points: Points, trial: _Trials, tuning: Tuning) -> LatticeFit | None:
    """The fit to the longest chains of steps that fit the trial. One that overlaps a longer is another sender's."""
    (gains,), (orders,) = _tested(points, np.arange(points.turn.size), trial, tuning)
    chain, order, sizes = list(range(len(gains))), np.zeros(len(gains)), Counter[int]()
    for at, row in enumerate(gains.tolist()):
        if lags := [lag for lag, gain in enumerate(row, 1) if gain]:
            lag = max(lags, key=lambda lag: sizes[chain[at - lag]])
            chain[at], order[at] = chain[at - lag], order[at - lag] + orders[at, lag - 1]
            sizes[chain[at]] += 1
    last, runs = {first: at for at, first in enumerate(chain)}, list[int]()
    for first, _ in sizes.most_common():
        start, end = points.turn[[first, last[first]]]
        if all(end < points.turn[other] or points.turn[last[other]] < start for other in runs):
            runs.append(first)
    members = np.flatnonzero(np.isin(chain, runs))
    steps = np.column_stack([points.turn, order])[members, : 1 + (trial.slopes[0, 1] < _ENDLESS)]
    fit = LatticeFit(points, members, np.searchsorted(sorted(runs), np.take(chain, members)), steps, int(*trial.stride))
    return fit if runs and fit.is_determined else None

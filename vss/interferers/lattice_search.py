"""Propose a lattice: two neighbouring bursts give a line, three give a basis, and the others vote."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from vss.interferers import tuning


@dataclass(frozen=True, eq=False)
class Points:
    """Bursts of one rate: each one's `turn`, its `beat` in mid-ramp, and the `error` of that.

    An unrelated burst's beat would lie anywhere in a range of the width `extent`. One burst sweeps the `band`.
    """

    turn: np.ndarray
    beat: np.ndarray
    error: np.ndarray
    extent: float
    band: float

    def select(self, kept: np.ndarray) -> "Points":
        return replace(self, turn=self.turn[kept], beat=self.beat[kept], error=self.error[kept])


@dataclass(frozen=True, eq=False)
class Proposal:
    """The points that `span` a lattice, and the `order` of the interferer's ramp in each, which a line has not."""

    span: np.ndarray
    order: np.ndarray | None
    votes: float


def proposals(points: Points, among: np.ndarray) -> list[Proposal]:
    """The lines and bases that these points favour, the best first."""
    return sorted(_lines(points, among) + _bases(points, among), key=lambda one: -one.votes)


def _lines(points: Points, among: np.ndarray) -> list[Proposal]:
    turn, beat, variance = points.turn[among], points.beat[among], points.error[among] ** 2
    pairs = _neighbours(among.size, 2)
    pairs = _thinned(pairs[turn[pairs[:, 1]] > turn[pairs[:, 0]]])
    first, second = pairs[:, :1], pairs[:, 1:]
    steps = (turn - turn[first]) / (turn[second] - turn[first])
    misses = np.where(steps == np.rint(steps), beat - beat[first] - steps * (beat[second] - beat[first]), np.inf)
    variances = variance + (1 - steps) ** 2 * variance[first] + steps**2 * variance[second]
    return [Proposal(among[pairs[at]], None, votes) for at, votes in _elected(pairs, misses, variances, points.extent)]


def _bases(points: Points, among: np.ndarray) -> list[Proposal]:
    turn, beat, variance = points.turn[among], points.beat[among], points.error[among] ** 2
    triples = _neighbours(among.size, 3)
    turns, beats = (values[triples[:, 1:]] - values[triples[:, :1]] for values in (turn, beat))
    area = turns[:, 0] * beats[:, 1] - turns[:, 1] * beats[:, 0]
    # The lattice has points in every turn, so the turns of a basis share no factor, and its area is the spacing.
    blur = np.sum(turns[:, ::-1] ** 2 * (variance[triples[:, 1:]] + variance[triples[:, :1]]), axis=1)
    kept = _thinned(np.flatnonzero((np.gcd(*turns.T) == 1) & (area**2 > (2 * tuning.GATE) ** 2 * blur)))
    triples, turns, beats, area = triples[kept], turns[kept], beats[kept], area[kept, None]
    to_next_turn = np.array([_bezout(*pair) for pair in turns.tolist()]).reshape(-1, 2)
    drift, spacing = np.sum(to_next_turn * beats, axis=1, keepdims=True), np.abs(area)
    later, higher = turn - turn[triples[:, :1]], beat - beat[triples[:, :1]]
    orders = np.rint((higher - drift * later) / spacing)
    along = (later * beats[:, 1:] - turns[:, 1:] * higher) / area, (turns[:, :1] * higher - later * beats[:, :1]) / area
    shares = (1 - along[0] - along[1], *along)
    variances = variance + sum(share**2 * variance[triples[:, [at]]] for at, share in enumerate(shares))
    misses = higher - drift * later - spacing * orders
    elected = _elected(triples, misses, variances, np.minimum(spacing, points.extent))
    return [Proposal(among[triples[at]], orders[at, triples[at]], votes) for at, votes in elected]


def _elected(
    spans: np.ndarray, misses: np.ndarray, variances: np.ndarray, extent: np.ndarray | float
) -> list[tuple[int, float]]:
    """The best trials and their votes: the log of the other points' likelihood over that of chance.

    One is the choice of all points. The others are the choice of their neighbours, because a sender's frames repeat
    too, and that lattice may have more points than the one within a frame.
    """
    if not len(spans):
        return []
    ratios = extent / np.sqrt(2 * np.pi * variances) * np.exp(-np.minimum(misses**2 / (2 * variances), 50))
    spanning = np.arange(len(spans))[:, None], spans
    ratios[spanning] = 0
    votes = np.log1p(ratios)
    totals = votes.sum(axis=1)
    local = np.sum(votes, axis=1, where=np.abs(np.arange(votes.shape[1]) - spans[:, 1:2]) <= tuning.NEIGHBOURS / 2)
    elected, at = [], int(totals.argmax())
    for _ in range(tuning.MOST_PROPOSALS):
        if totals[at] < -np.log(tuning.FALSE_ALARMS):
            break
        elected.append((at, float(totals[at])))
        on_it = ratios[at] > 1
        on_it[spans[at]] = True
        local[on_it[spans].all(axis=1)] = -1
        if local[at := int(local.argmax())] < 0:
            break
    return elected


@cache
def _neighbours(count: int, size: int) -> np.ndarray:
    """Each point with `size` − 1 of those that follow it, shaped (choices, size)."""
    lags = np.array([(0, *later) for later in combinations(range(1, tuning.NEIGHBOURS + 1), size - 1)])
    choices = (lags[:, None] + np.arange(count)[:, None]).reshape(-1, size)
    return choices[choices[:, -1] < count]


def _thinned(trials: np.ndarray) -> np.ndarray:
    """Trials come nearest neighbours first. The choice favours those, and is the same in every call."""
    if len(trials) <= tuning.MOST_TRIALS:
        return trials
    evenly = np.linspace(0, 1, tuning.MOST_TRIALS, endpoint=False)
    return trials[(evenly * (tuning.MOST_TRIALS + evenly * (len(trials) - tuning.MOST_TRIALS))).astype(int)]


def _bezout(first: int, second: int) -> tuple[int, int]:
    """x and y with x·first + y·second = 1."""
    inverse = pow(first, -1, second)
    return inverse, (1 - inverse * first) // second

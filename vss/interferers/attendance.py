"""Which of a lattice's sites have a burst, and where the sender paused."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from vss.interferers import tuning
from vss.interferers.lattice_search import Points
from vss.model.interferer import Lattice


@dataclass(frozen=True)
class Attendance:
    """The `gaps` as their first and last turn, and the sites outside them that are `filled` and `empty`."""

    gaps: tuple[tuple[int, int], ...]
    filled: int
    empty: int

    @property
    def share(self) -> float:
        return self.filled / max(self.filled + self.empty, 1)

    @property
    def surprise(self) -> float:
        """The negative log of the chance that just these sites are empty."""
        misses = -xlogy(self.filled, self.share) - xlogy(self.empty, 1 - self.share)
        return float(misses + len(self.gaps) * np.log(self.filled + 1))


def attendance(lattice: Lattice, turns: range, points: Points, reach: float) -> Attendance:
    """A site is filled by a point within `reach` of its beat. Only sites among the beats that were seen count.

    A pause lies between two runs, or where more sites in a row are empty than the share of misses explains.
    """
    slack = points.band / 4  # the sweep is known to reach this far past a crossing that was heard
    scale = 1000 * (np.abs(points.beat).max() + points.extent)  # lays the turns end to end
    places = np.sort(points.turn * scale + points.beat)
    streaks, filled = [], 0
    for run in lattice.runs:
        first = turns[0] if run is lattice.runs[0] else run.first
        last = turns[-1] if run is lattice.runs[-1] else run.last
        turn, beat = lattice.sites(run, range(first, last + 1), (lattice.seen[0] - slack, lattice.seen[1] + slack))
        taken = np.flatnonzero(np.abs(offsets_from(places, turn * scale + beat)) < reach)
        filled += taken.size
        bounds, empty = np.r_[first - 1, turn[taken], last + 1], np.diff(np.r_[-1, taken, turn.size]) - 1
        streaks += [(int(empty[at]), int(bounds[at]) + 1, int(bounds[at + 1]) - 1) for at in np.flatnonzero(empty)]
    streaks.sort()
    lengths = np.array([streak[0] for streak in streaks])
    missed = np.cumsum(np.r_[0, lengths])  # by the shorter streaks
    unlikely = (filled + 1) * ((missed[:-1] + 1) / (missed[:-1] + filled + 2)) ** lengths < tuning.FALSE_ALARMS
    chance = int(unlikely.argmax()) if unlikely.any() else len(streaks)
    gaps = [(before.last + 1, after.first - 1) for before, after in pairwise(lattice.runs)]
    gaps += [streak[1:] for streak in streaks[chance:]]
    return Attendance(tuple(sorted(gaps)), filled, int(missed[chance]))


def offsets_from(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each value less the nearest of the sorted places."""
    return values - places[np.searchsorted((places[1:] + places[:-1]) / 2, values)]

"""Which of a lattice's sites have a burst, and where the sender paused."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from vss.interferers.sightings import Sightings
from vss.model.interferer import Lattice


@dataclass(frozen=True)
class Occupancy:
    """The `gaps` as their first and last turn, and the number of sites outside them that are `filled` and `empty`."""

    gaps: tuple[tuple[int, int], ...]
    filled: int
    empty: int

    @property
    def cost(self) -> float:
        """The negative log of the chance that just these sites are empty."""
        share = self.filled / max(self.filled + self.empty, 1)
        misses = -xlogy(self.filled, share) - xlogy(self.empty, 1 - share)
        return float(misses + len(self.gaps) * np.log(self.filled + 1))


def on_sites(lattice: Lattice, seen: Sightings) -> np.ndarray:
    """Which bursts overlap a site of the run before or after them, as echoes and pieces that were fitted apart do."""
    firsts, lasts, offsets = np.transpose(lattice.runs)
    beats = seen.beats(lattice.rate) - lattice.shift(seen.turn)
    run = np.array([np.searchsorted(firsts, seen.turn, "right") - 1, np.searchsorted(lasts, seen.turn)])
    run = run.clip(0, firsts.size - 1)
    misses = beats - offsets[run] - lattice.drift * (seen.turn - firsts[run])
    if lattice.spacing:
        misses -= lattice.spacing * np.rint(misses / lattice.spacing)
    return np.any((np.abs(misses) < _reach(lattice, seen)) & ((seen.turn - firsts[run]) % lattice.stride == 0), axis=0)


def occupancy(lattice: Lattice, seen: Sightings) -> Occupancy:
    """How these bursts fill the sites, among the beats at which the sender was heard.

    A pause lies between two runs, or where more sites in a row are empty than the share of misses explains.
    """
    slack = seen.sampling.width / 4  # the sweep is known to reach this far past a crossing that was heard
    beats = seen.beats(lattice.rate)
    scale = 1000 * (np.abs(beats).max() + 1)  # lays the turns end to end
    places = np.sort(seen.turn * scale + beats)
    streaks, filled = [], 0
    for run in lattice.runs:
        first = 0 if run is lattice.runs[0] else run.first
        last = seen.sampling.turns - 1 if run is lattice.runs[-1] else run.last
        turn, beat = lattice.sites(run, range(first, last + 1), (lattice.seen[0] - slack, lattice.seen[1] + slack))
        sites = turn * scale + beat
        nearest = places[np.searchsorted((places[1:] + places[:-1]) / 2, sites)]
        taken = np.flatnonzero(np.abs(sites - nearest) < _reach(lattice, seen))
        filled += taken.size
        bounds, empty = np.r_[first - 1, turn[taken], last + 1], np.diff(np.r_[-1, taken, turn.size]) - 1
        streaks += [(int(empty[at]), int(bounds[at]) + 1, int(bounds[at + 1]) - 1) for at in np.flatnonzero(empty)]
    streaks.sort()
    lengths = np.array([streak[0] for streak in streaks])
    missed = np.cumsum(np.r_[0, lengths])  # by the shorter streaks
    unlikely = (filled + 1) * ((missed[:-1] + 1) / (missed[:-1] + filled + 2)) ** lengths < seen.tuning.false_alarms
    chance = int(unlikely.argmax()) if unlikely.any() else len(streaks)
    gaps = [(before.last + 1, after.first - 1) for before, after in pairwise(lattice.runs)]
    gaps += [streak[1:] for streak in streaks[chance:]]
    return Occupancy(tuple(sorted(gaps)), filled, int(missed[chance]))


def _reach(lattice: Lattice, seen: Sightings) -> float:
    """Half a burst's sweep or one sample, but no nearer to the next site than to its own."""
    return min(max(seen.sampling.width / 2, abs(lattice.rate)), (lattice.spacing or np.inf) / 2)

"""Sort bursts by their sender: by a lattice where there is one, and else by rate, level and direction."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vss.inference.interferers import tuning
from vss.inference.interferers.attendance import Attendance, attendance, offsets_from
from vss.inference.interferers.lattice_fit import LatticeFit, grown
from vss.inference.interferers.lattice_search import Points, proposals
from vss.inference.interferers.sightings import Sampling, Sightings
from vss.inference.interferers.waveform import Sweep, agrees
from vss.model.interferer import Lattice


@dataclass(frozen=True, eq=False)
class Group:
    """One sender's `members`, as indices of the sightings. Those of the `fit` lie on the lattice; `gaps` are turns."""

    members: np.ndarray
    fit: LatticeFit | None = None
    lattice: Lattice | None = None
    gaps: tuple[tuple[int, int], ...] = ()

    @property
    def core(self) -> np.ndarray:
        """The members that its figures rest on."""
        return self.members if self.fit is None else self.fit.members

    def polished(self) -> "Group":
        if self.fit is None or self.lattice is None:
            return self
        fit = self.fit.robust()
        return replace(self, fit=fit, lattice=fit.lattice(self.lattice.rate))


def grouped(seen: Sightings, sampling: Sampling, ours: Sweep | None) -> list[Group]:
    """Take out one lattice after another, from the largest crowd of like bursts on. Then sort what is left."""
    groups: list[Group] = []
    free, steady, untried = np.ones((3, len(seen)), bool)
    while (crowd := _largest_crowd(seen, steady & untried, steady)).sum() >= tuning.FEWEST_BURSTS:
        if (group := _on_a_lattice(seen, sampling, crowd, steady, ours)) is None:
            untried &= ~crowd
        elif group.fit is None:
            steady[group.members] = False
        else:
            groups.append(group.polished())
            free[group.members] = steady[group.members] = False
    exposed = ~seen.covered()
    telling = exposed & seen.whole & (seen.snr_db >= tuning.TELLING_SNR_DB)
    while (crowd := _largest_crowd(seen, free & exposed, free)).any():
        free &= ~crowd
        members = np.flatnonzero(crowd)
        if (kin := _kin(seen, groups, members)) is not None:
            groups[kin] = replace(groups[kin], members=np.union1d(groups[kin].members, members))
        elif telling[members].any() or exposed[members].sum() >= tuning.FEWEST_WEAK_BURSTS:
            groups.append(Group(members))
    return [group for group in groups if not any(_is_shadow(seen, group, other) for other in groups)]


def _largest_crowd(seen: Sightings, seeds: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Those that are like the seed with the most company. A fragment is like too many to be a seed, if others are."""
    chosen = np.flatnonzero(seeds & seen.whole if np.any(seeds & seen.whole) else seeds)
    if not chosen.size:
        return seeds
    chosen = chosen[:: -(-chosen.size // tuning.MOST_SEEDS)]
    alike = seen.alike(chosen) & among
    return alike[np.argmax(alike.sum(axis=1) + seen.snr_db[chosen] / 1000)]


def _on_a_lattice(
    seen: Sightings, sampling: Sampling, crowd: np.ndarray, free: np.ndarray, ours: Sweep | None
) -> Group | None:
    """The likeliest lattice in a crowd, if chance does not explain it. One that is too rough shows dither."""
    among = np.flatnonzero(crowd)
    rate, _ = seen.select(among).common_rate()
    beats, extent = seen.beats(rate, sampling), float(np.ptp(sampling.audible(rate)))
    allowed = free & (crowd | seen.may_have(rate, sampling))
    trials = min(math.comb(among.size, tuning.FEWEST_BURSTS), tuning.MOST_TRIALS)
    best, highest = None, math.log(trials / tuning.FALSE_ALARMS)
    for roughness in (*tuning.STEADY, *tuning.DITHERED):
        points = Points(seen.turn, beats, roughness * seen.frequency_std, extent, sampling.width)
        if among.size * math.log(extent / np.median(points.error[among]) / math.sqrt(2 * math.pi * math.e)) < highest:
            break  # not even the whole crowd could do better
        for proposal in proposals(points, among):
            fit = grown(points, proposal, allowed, crowd)
            if fit.evidence < highest - tuning.ALIAS_EVIDENCE or not fit.is_determined:
                continue
            group, sites = _gathered(fit, rate, allowed, sampling)
            if sites.share < tuning.LEAST_FILLED_ON_TWO_LINES and _on_two_lines(fit):
                continue
            confirmed = ours is not None and agrees(ours, sampling, seen.select(fit.members), fit)
            evidence = fit.evidence - sites.surprise + confirmed * tuning.ALIAS_EVIDENCE
            if evidence <= highest:
                continue
            best, highest = group if roughness in tuning.STEADY else Group(group.members), evidence
            if roughness == 1 and _is_beyond_doubt(group, sites, crowd, confirmed):
                return best
    return best


def _gathered(fit: LatticeFit, rate: float, allowed: np.ndarray, sampling: Sampling) -> tuple[Group, Attendance]:
    """The fit's group, with echoes and pieces that were fitted apart, and how it fills the lattice."""
    lattice, reach = fit.lattice(rate), _reach(fit, sampling)
    near = allowed & _near(fit, reach)
    near[fit.members] = True
    sites = attendance(lattice, sampling.turns, fit.points.select(near), reach)
    return Group(np.flatnonzero(near), fit, lattice, sites.gaps), sites


def _is_beyond_doubt(group: Group, sites: Attendance, crowd: np.ndarray, confirmed: bool) -> bool:
    """Whether a lattice is full, and has two of these: the whole crowd, the right slope, and many bursts in one run."""
    if min(group.core.size / group.members.size, sites.share) < tuning.NEARLY_ALL:
        return False
    takes_all = crowd[group.core].sum() >= tuning.NEARLY_ALL * crowd.sum()
    return sum([takes_all, confirmed, not sites.gaps and group.core.size > tuning.NEIGHBOURS]) >= 2


def _reach(fit: LatticeFit, sampling: Sampling) -> float:
    """A burst this near to a site fills it: within half a burst, and nearer than to the next site."""
    blur = tuning.GATE * float(np.median(fit.points.error[fit.members]))
    return min(max(sampling.width / 2, blur), (fit.spacing or np.inf) / 2)


def _near(fit: LatticeFit, reach: float) -> np.ndarray:
    runs = range(len(fit.extents))
    return np.any([fit.free_for(run) & (np.abs(fit.nearest(run)[1]) < reach) for run in runs], axis=0)


def _on_two_lines(fit: LatticeFit) -> bool:
    if fit.spacing is None:
        return False
    steps = fit.steps[fit.run == np.bincount(fit.run).argmax()]
    directions = (steps[1:3] - steps[0]).tolist() + (steps[2:3] - steps[1]).tolist()  # two of any three share a line
    return any(np.unique(steps @ [order, -turn]).size <= 2 for turn, order in directions)


def _kin(seen: Sightings, groups: list[Group], members: np.ndarray) -> int | None:
    """The group that these bursts are like, if it is the larger: they are its strays, or the rim of its crowd."""
    alike = seen.alike(members[: tuning.MOST_SEEDS], by_level=members.size >= tuning.FEWEST_BURSTS)
    shares = [alike[:, group.core].mean() * (group.core.size >= members.size) for group in groups]
    return int(np.argmax(shares)) if max(shares, default=0) > tuning.KINSHIP else None


def _is_shadow(seen: Sightings, group: Group, other: Group) -> bool:
    """Whether a group is what a far stronger one leaves: a lone piece, or an image that keeps its place beside it."""
    if seen.snr_db[group.core].max() > seen.snr_db[other.core].max() - tuning.SHADOW_DB:
        return False
    if group.fit is None and group.core.size < tuning.FEWEST_WEAK_BURSTS:
        return True
    mine, theirs = (seen.turn[at] * 1e8 + seen.time[at] for at in (group.core, other.members))
    offsets = offsets_from(theirs, mine)
    offsets = offsets[np.abs(offsets) < 5e7]  # those in the same turn
    if offsets.size < tuning.SHADOW_SHARE * group.core.size:
        return False
    beside = np.abs(offsets - np.median(offsets)) < np.median(seen.length[group.core]) / 2 + 1
    return bool(beside.sum() >= tuning.SHADOW_SHARE * group.core.size)

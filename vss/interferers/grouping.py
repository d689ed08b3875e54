"""Sort bursts by their sender: by a lattice where there is one, and else by rate, level and direction."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vss.interferers import tuning
from vss.interferers.attendance import Attendance, attendance, offsets_from
from vss.interferers.lattice_fit import LatticeFit, grown
from vss.interferers.lattice_search import Points, proposals
from vss.interferers.sightings import Sampling, Sightings, median
from vss.interferers.waveform import Sweep, agrees, is_rough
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


def grouped(seen: Sightings, sampling: Sampling, ours: Sweep | None) -> list[Group]:
    """Take out one lattice after another, from the largest crowd of like bursts on. Then sort what is left."""
    groups: list[Group] = []
    free, steady, untried = np.ones((3, len(seen)), bool)
    while (crowd := _largest_crowd(seen, steady & untried, steady)).any():
        if crowd.sum() < tuning.FEWEST_BURSTS:  # no other crowd of its kind is larger
            untried &= seen.short & ~seen.short[crowd].all()
        elif (group := _on_a_lattice(seen, sampling, crowd, steady, ours)) is None:
            untried &= ~crowd | (seen.short & ~seen.short[crowd].all())
        elif group.fit is None:
            steady[group.members] = False
        else:
            groups.append(group)
            free[group.members] = steady[group.members] = False
    exposed = ~seen.covered()
    telling = exposed & seen.whole & ~seen.short & (seen.snr_db >= tuning.TELLING_SNR_DB)
    while (crowd := _largest_crowd(seen, free & exposed, free)).any():
        free &= ~crowd
        members = np.flatnonzero(crowd)
        if (kin := _kin(seen, groups, members)) is not None:
            groups[kin] = replace(groups[kin], members=np.union1d(groups[kin].members, members))
        elif telling[members].any() or _agree_on_a_rate(seen.select(crowd & exposed)):
            groups.append(Group(members))
    return [group for group in groups if not any(_is_shadow(seen, group, other) for other in groups)]


def _agree_on_a_rate(seen: Sightings) -> bool:
    """Whether weak bursts or short hits are enough for a sender. Impulses off any lattice may be anything."""
    if len(seen) < tuning.FEWEST_WEAK_BURSTS:
        return False
    return not seen.rests_on_hits or not is_rough(seen.common_rate())


def _largest_crowd(seen: Sightings, seeds: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Those that are like the seed with the most company. Fragments and short hits are like too many, and come last."""
    if not seeds.any():
        return seeds
    described = seeds & ~seen.short
    chosen = np.flatnonzero(next(some for some in (described & seen.whole, described, seeds) if some.any()))
    chosen = chosen[:: -(-chosen.size // tuning.MOST_SEEDS)]
    alike = seen.alike(chosen) & among & (described.any() | seen.short)
    return alike[np.argmax(alike.sum(axis=1) + seen.snr_db[chosen] / 1000)]


def _on_a_lattice(
    seen: Sightings, sampling: Sampling, crowd: np.ndarray, free: np.ndarray, ours: Sweep | None
) -> Group | None:
    """The likeliest lattice in a crowd, if chance does not explain it. One that is too rough shows dither."""
    rate, _ = seen.select(crowd).common_rate()
    beats, extent = seen.beats(rate, sampling), float(np.ptp(sampling.audible(rate)))
    errors = seen.frequency_std * np.where(seen.short, np.abs(rate / seen.rate), 1)  # a hit's error is one of time
    points = Points(seen.turn, beats, errors, extent, sampling.width)
    allowed = free & (crowd | seen.may_have(rate, sampling))
    # The rivals are judged on the middle of a long frame, and only the winner is grown over all of it.
    among, turns = np.flatnonzero(crowd), range(sampling.turns)
    if (surplus := among.size - tuning.MOST_POINTS) > 0:
        among = among[surplus // 2 :][: tuning.MOST_POINTS]
        turns = range(seen.turn[among[0]], seen.turn[among[-1]] + 1)
    near = np.flatnonzero(allowed & (turns.start <= seen.turn) & (seen.turn < turns.stop))

    def confirms(fit: LatticeFit) -> bool:
        return ours is not None and agrees(ours, sampling, seen.select(near[fit.members]), fit)

    fit, roughness = _likeliest(points.select(near), crowd[near], rate, turns, confirms)
    if fit is None:
        return None
    fit = replace(fit, points=replace(points, error=roughness * points.error), members=near[fit.members])
    if roughness in tuning.DITHERED:
        return Group(np.flatnonzero(crowd) if surplus > 0 else _gathered(fit, rate, allowed, turns)[0].members)
    return _gathered(grown(fit, allowed, crowd).robust(), rate, allowed, range(sampling.turns))[0]


def _likeliest(
    sharp: Points, crowd: np.ndarray, rate: float, turns: range, confirms: Callable[[LatticeFit], bool]
) -> tuple[LatticeFit | None, int]:
    """And the multiple of the points' errors with which it was found."""
    among, everyone = np.flatnonzero(crowd), np.ones(crowd.size, bool)
    trials = min(math.comb(among.size, tuning.FEWEST_BURSTS), tuning.MOST_TRIALS)
    best: tuple[LatticeFit | None, int] = None, 0
    highest = math.log(trials / tuning.FALSE_ALARMS)
    for roughness in (*tuning.STEADY, *tuning.DITHERED):
        points = replace(sharp, error=roughness * sharp.error)
        spread = median(points.error[among]) * math.sqrt(2 * math.pi * math.e)
        if among.size * math.log(points.extent / spread) < highest:
            break  # not even the whole crowd could do better
        for proposal in proposals(points, among):
            fit = grown(LatticeFit.of(points, proposal), everyone, crowd)
            if fit.evidence < highest - tuning.ALIAS_EVIDENCE or not fit.is_determined:
                continue
            group, sites = _gathered(fit, rate, everyone, turns)
            if sites.share < tuning.LEAST_FILLED_ON_TWO_LINES and _on_two_lines(fit):
                continue
            confirmed = confirms(fit)
            if (evidence := fit.evidence - sites.surprise + confirmed * tuning.ALIAS_EVIDENCE) > highest:
                best, highest = (fit, roughness), evidence
                if roughness == 1 and _is_beyond_doubt(group, sites, crowd, confirmed):
                    return best
    return best


def _gathered(fit: LatticeFit, rate: float, allowed: np.ndarray, turns: range) -> tuple[Group, Attendance]:
    """The fit's group, with echoes and pieces that were fitted apart, and how it fills the lattice.

    A burst belongs to a site within half its own sweep, or within its error, if that is not nearer to the next site.
    """
    blur = tuning.GATE * median(fit.points.error[fit.members])
    reach = min(max(fit.points.band / 2, blur), (fit.spacing or np.inf) / 2)
    near = allowed & np.any([np.abs(fit.nearest(run)[1]) < reach for run in fit.runs_beside()], axis=0)
    near[fit.members] = True
    lattice = fit.lattice(rate)
    sites = attendance(lattice, turns, fit.points.select(near), reach)
    return Group(np.flatnonzero(near), fit, lattice, sites.gaps), sites


def _is_beyond_doubt(group: Group, sites: Attendance, crowd: np.ndarray, confirmed: bool) -> bool:
    """Whether a lattice is full, and has two of these: the whole crowd, the right slope, and many bursts in one run."""
    if min(group.core.size / group.members.size, sites.share) < tuning.NEARLY_ALL:
        return False
    takes_all = crowd[group.core].sum() >= tuning.NEARLY_ALL * crowd.sum()
    return sum([takes_all, confirmed, not sites.gaps and group.core.size > tuning.NEIGHBOURS]) >= 2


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
    beside = np.abs(offsets - median(offsets)) < median(seen.length[group.core]) / 2 + 1
    return bool(beside.sum() >= tuning.SHADOW_SHARE * group.core.size)

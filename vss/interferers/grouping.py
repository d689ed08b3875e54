"""Sort bursts by their sender: by a lattice where there is one, and else by rate and direction."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vss.interferers.lattice import LatticeFit, Points, fits, thinned
from vss.interferers.occupancy import occupancy, on_sites
from vss.interferers.sightings import Sightings, Sweep, Value
from vss.interferers.waveform import Waveform, rough_waveform, sharpened
from vss.model.interferer import Lattice


@dataclass(frozen=True, eq=False)
class Group:
    """One sender's `members`, as indices of the sightings. Its figures rest on the `core`; `gaps` are turns."""

    members: np.ndarray
    core: np.ndarray
    waveform: Waveform
    fit: LatticeFit | None = None
    lattice: Lattice | None = None
    gaps: tuple[tuple[int, int], ...] = ()
    evidence: float = 0.0


def grouped(seen: Sightings, ours: Sweep | None) -> list[Group]:
    """Take out one lattice after another, from the densest crowd of like bursts on. Then sort what is left."""
    tuning, groups = seen.tuning, list[Group]()
    fewest, free, exposed = min(tuning.fewest_bursts, seen.sampling.turns), np.ones(len(seen), bool), ~seen.covered()
    founders = exposed & (~seen.short | (10 ** (seen.level_db / 10) > tuning.loud_hit))
    untried = founders.copy()
    while (crowd := _densest_crowd(seen, untried & free, free)).size:
        group = _with_or_without_level(seen, crowd, free, ours) if crowd.size >= tuning.fewest_bursts else None
        if group and founders[group.core].mean() > 0.5:
            groups.append(group)
            free[group.members] = False
        else:
            untried[crowd] = False
    clear = founders & seen.whole & (seen.snr_db >= tuning.clear_db)
    while (crowd := _densest_crowd(seen, founders & free, free)).size:
        free[crowd], some = False, seen.select(crowd)
        waveform = rough_waveform(some)
        if (kin := _kin(seen, groups, crowd)) is not None:
            groups[kin] = replace(groups[kin], members=np.union1d(groups[kin].members, crowd))
        elif clear[crowd].sum() >= max(fewest, crowd.size / 4) and not some.is_rough(waveform.rate):
            groups.append(Group(crowd, crowd, waveform))
    return groups


def _densest_crowd(seen: Sightings, seeds: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Those that are like the seed with the most near company."""
    if not (chosen := np.flatnonzero(seeds)).size:
        return chosen
    alike = seen.alike(thinned(chosen, seen.tuning)) * among
    return np.flatnonzero(alike[np.argmax(alike.sum(axis=1))])


def _kin(seen: Sightings, groups: list[Group], crowd: np.ndarray) -> int | None:
    """The larger group that these bursts are most like: they are its strays, or the rim of its crowd."""
    alike = seen.alike(thinned(crowd, seen.tuning))
    nearness = [alike[:, group.core].mean() * (group.core.size >= crowd.size) for group in groups]
    return int(np.argmax(nearness)) if any(nearness) else None


def _with_or_without_level(seen: Sightings, crowd: np.ndarray, free: np.ndarray, ours: Sweep | None) -> Group | None:
    """Their levels tell two radars of one make apart, but one that switches or codes its transmitters has several."""
    group = _on_a_lattice(seen, crowd, free, ours)
    if group and group.waveform.evidence > 0 and not group.gaps:
        return group
    levels = seen.level_db[crowd]
    near = np.abs(thinned(levels, seen.tuning)[:, None] - levels) < 2 * seen.tuning.level_error_db
    even = crowd[near[near.sum(axis=1).argmax()] | ~seen.whole[crowd]]
    rival = _on_a_lattice(seen, even, free, ours) if even.size < crowd.size else None
    return max(filter(None, (group, rival)), key=lambda one: (one.waveform.evidence > 0, one.evidence), default=None)


def _on_a_lattice(seen: Sightings, crowd: np.ndarray, free: np.ndarray, ours: Sweep | None) -> Group | None:
    """The likeliest lattice in a crowd, if chance does not explain it."""
    best, highest = None, -math.log(seen.tuning.false_alarms)
    for fit, waveform, lattice in _candidates(seen.select(crowd), ours):
        core = crowd[fit.members]
        akin = seen.may_have(lattice.rate) | seen.short  # a burst that the sender's ramp cuts off looks like a hit
        members = np.union1d(core, np.flatnonzero(free & akin & on_sites(lattice, seen)))
        sites = occupancy(lattice, seen.select(members))
        if ours is not None:
            waveform = sharpened(waveform, ours, seen.select(core), fit, lattice)
        if (evidence := fit.evidence - sites.cost + waveform.evidence) > highest:
            best, highest = Group(members, core, waveform, fit, lattice, sites.gaps, evidence), evidence
    return best


def _candidates(seen: Sightings, ours: Sweep | None) -> Iterator[tuple[LatticeFit, Waveform, Lattice]]:
    rough, none = rough_waveform(seen), np.zeros(seen.sampling.turns)
    if ours is None or not (np.ptp(ours.delays) or np.ptp(ours.offsets)):
        for fit in fits(_points(seen, rough.rate, none, none), seen.tuning):
            yield fit, rough_waveform(seen.select(fit.members)), fit.lattice(rough.rate.mean, none)
        return
    # Our dither moves each crossing by a known frequency over the rate. So the misses of a first lattice sharpen the
    # rate for a second, and on a real receiver only the true sign gives any, unless the dither fits the lattice.
    for sign in rough.signs:
        moved = sign * (ours.offsets - ours.slope * ours.delays)
        for first in fits(_points(seen, rough.rate, moved, ours.delays), seen.tuning):
            rate = _by_the_misses(rough.rate, seen.select(first.members), ours, first)
            for fit in fits(_points(seen, rate, moved, ours.delays), seen.tuning):
                shown = np.ptp(fit.residuals(moved[seen.turn[fit.members]])) > seen.tuning.gate * seen.tuning.beat_error
                waveform = Waveform((sign,) if shown else rough.signs, rate)
                yield fit, waveform, fit.lattice(rate.mean, moved + rate.mean * ours.delays)


def _points(seen: Sightings, rate: Value, moved: np.ndarray, delays: np.ndarray) -> Points:
    """Without our dither, which in each turn has `moved` our frequency at a given time, and `delays` our ramp."""
    beats = seen.beats(rate.mean) - (moved + rate.mean * delays)[seen.turn]
    blur = (moved[seen.turn] - moved[seen.turn].mean()) * rate.std / max(abs(rate.mean), rate.std)
    extent = float(np.ptp(seen.sampling.audible(rate.mean)))
    return Points(seen.turn, beats, np.hypot(seen.beat_errors(rate.mean), blur), extent)


def _by_the_misses(rate: Value, seen: Sightings, ours: Sweep, fit: LatticeFit) -> Value:
    levers, weights = fit.residuals(seen.time + ours.delays[seen.turn]), seen.beat_errors(rate.mean) ** -2
    precision = float(weights @ levers**2) + rate.std**-2
    return Value(rate.mean + float(weights @ (levers * fit.misses)) / precision, precision**-0.5)

"""A frame's interferers, from its bursts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vss.interferers.grouping import Group, grouped
from vss.interferers.sightings import Sampling, Sightings, Sweep, median
from vss.interferers.tuning import TUNING, Tuning
from vss.interferers.waveform import heard_between
from vss.model.interferer import Interferer
from vss.model.radar import Radar
from vss.model.result import Burst


def find_interferers(
    bursts: Sequence[Burst],
    sampling: Sampling,
    radar: Radar | None = None,
    hits: Sequence[Burst] = (),
    tuning: Tuning = TUNING,
) -> tuple[Interferer, ...]:
    """The senders of the bursts and of the short `hits`, strongest first. Stray ones have none."""
    if not bursts and not hits:
        return ()
    seen, ours = Sightings.of(bursts, sampling, hits, tuning), Sweep.of(radar, sampling) if radar else None
    found = []
    for group in grouped(seen, ours):
        core, members = seen.select(group.core), seen.index[group.members].tolist()
        short = tuple(hits[at - len(bursts)] for at in members if at >= len(bursts))
        one = _in_samples(tuple(bursts[at] for at in members if at < len(bursts)), short, core, group)
        one, sign = _in_units(one, core, group, ours, radar) if radar and ours else (one, 0)
        if sampling.real and one.angle is not None:  # with the sign of the rate, a real receiver loses the side
            one = replace(one, angle=sign * one.angle) if sign else replace(one, angle=None, angle_std=None)
        found.append(one)
    return tuple(sorted(_each_once(found, tuning), key=lambda one: -one.level_db))


def _in_samples(described: tuple[Burst, ...], hits: tuple[Burst, ...], seen: Sightings, group: Group) -> Interferer:
    (rate, rate_std), (angle, angle_std), count = seen.common_rate(), seen.common_angle(), seen.sampling.transmitters
    ghost = seen.is_tone(rate)
    # Only the ramps that no transmitter's burst lies in are part of a gap.
    gaps = [(-(-first // count), (last + 1) // count - 1) for first, last in group.gaps]
    one = Interferer(
        "ghost" if ghost else "sweep",
        described or hits,
        *seen.common_level(),
        rate,
        rate_std,
        angle=angle,
        angle_std=angle_std,
        gaps=tuple((first, last) for first, last in gaps if first <= last),
        beats=(float(seen.frequency.min()), float(seen.frequency.max())) if ghost else None,
        lattice=group.lattice,
        hits=hits,
    )
    if ghost or group.fit is None or (lattice := group.lattice) is None:
        return one
    one, covariance = replace(one, drift=-lattice.drift / lattice.rate), group.fit.covariance / lattice.rate**2
    if lattice.spacing is None:
        return replace(one, drift_std=math.sqrt(covariance[0, 0]))
    mix = np.array([1, (lattice.drift - group.fit.slopes[0]) / lattice.spacing])
    spacing, spacing_std = lattice.spacing / abs(lattice.rate), math.sqrt(covariance[1, 1])
    return replace(one, drift_std=math.sqrt(mix @ covariance @ mix), spacing=spacing, spacing_std=spacing_std)


def _in_units(one: Interferer, seen: Sightings, group: Group, ours: Sweep, radar: Radar) -> tuple[Interferer, int]:
    """And the sign by which the bursts' rate is the true one, or 0 where that is open."""
    other, start, hertz = group.waveform, radar.start_frequency, radar.sample_rate
    crossed = start + hertz * (ours.offsets[seen.turn] + ours.slope * (seen.time - seen.frequency / seen.rate))
    slope_std = other.rate.std * hertz**2
    if one.kind == "sweep" and (sign := _sign_of_a_continuous_wave(seen, group, ours)):
        rate, tone = sign * ours.slope, median(crossed)
        flat = replace(one, kind="continuous-wave", rate=rate, slope=0.0, slope_std=slope_std, slopes=(0.0,))
        return replace(flat, frequencies=(tone, tone)), sign
    if seen.is_rough(other.rate):
        return replace(one, frequencies=(float(crossed.min()), float(crossed.max()))), 0
    choices = sorted(
        (radar.slope - sign * each.rate.mean * hertz**2, each.period)
        for each in other.rivals or [other]
        for sign in each.signs
    )
    slopes, period = tuple(slope for slope, _ in choices), other.period
    lows, highs = zip(*(heard_between(ours, seen, sign) for sign in other.signs), strict=True)
    return replace(
        one,
        rate=other.rate.mean,
        rate_std=other.rate.std,
        slope=slopes[0] if len(slopes) == 1 else None,
        slope_std=slope_std,
        slopes=slopes,
        ramp_periods=tuple(own.mean / hertz for _, own in choices if own),
        ramp_period=period.mean / hertz if period else None,
        ramp_period_std=period.std / hertz if period else None,
        frequencies=(start + max(lows) * hertz, start + min(highs) * hertz),
    ), other.signs[0] * (len(other.signs) == 1)


def _sign_of_a_continuous_wave(seen: Sightings, group: Group, ours: Sweep) -> int:
    """Or 0 for none. It crosses every ramp at one frequency, and its rate is about our slope."""
    fit, (rate, rate_std), tuning = group.fit, group.waveform.rate, seen.tuning
    if fit is None or fit.spacing or fit.stride > 1 or fit.slopes[0] ** 2 > tuning.gate**2 * fit.covariance[0, 0]:
        return 0
    allowed = max(tuning.gate * rate_std / abs(rate), tuning.flat_share) * abs(ours.slope)
    return next((sign for sign in group.waveform.signs if abs(ours.slope - sign * rate) < allowed), 0)


def _each_once(found: list[Interferer], tuning: Tuning) -> Iterator[Interferer]:
    """Join the kinds of ramp that one radar sends, and drop the hits with which its ramps begin and end."""
    radars: list[list[Interferer]] = []
    for one in sorted(found, key=lambda one: (not one.described, -one.level_db)):
        beside = [parts for parts in radars if not _apart(one, parts[0], tuning)]
        if kin := [parts for parts in beside if _one_radar(one, parts[0], tuning)]:
            kin[0].append(one)
        elif one.described or not any(_are_its_ends(one, parts[0], tuning) for parts in beside):
            radars.append([one])
    return (_joined(sorted(parts, key=lambda one: (not one.ramp_periods, one.rate))) for parts in radars)


def _are_its_ends(hits: Interferer, sender: Interferer, tuning: Tuning) -> bool:
    """Whether they come from its very direction, or else lie far under its louder ramps."""
    louder_db = sender.level_db + (sender.level_std or 0) * math.sqrt(len(sender.bursts))
    return None not in (hits.angle, sender.angle) or hits.level_db < louder_db - tuning.remnant_db


def _apart(one: Interferer, other: Interferer, tuning: Tuning) -> bool:
    if one.angle is None or other.angle is None:
        return False
    spread = math.hypot(one.angle_std or 0, other.angle_std or 0)
    return abs(one.angle - other.angle) > tuning.gate * spread


def _one_radar(one: Interferer, other: Interferer, tuning: Tuning) -> bool:
    """Whether two at one level share a period or a sweep, as a triangle's halves do, or ramps with two idle times."""
    if abs(one.level_db - other.level_db) > 2 * tuning.level_error_db:
        return False

    def figures(of: Interferer) -> list[tuple[int, float, float]]:
        every = [(0, of.rate, of.rate_std), *((1, abs(slope), of.slope_std or 0) for slope in of.slopes)]
        every += [(2, period, tuning.clock_error * period) for period in of.ramp_periods]
        if of.spacing:  # in cycles, the spacing is the slope times the period
            every.append((3, of.spacing * abs(of.rate), of.spacing * of.rate_std))
        return every

    return any(
        name == same and abs(mine - theirs) < math.hypot(error, their_error)
        for name, mine, error in figures(one)
        for same, theirs, their_error in figures(other)
    )


def _joined(parts: list[Interferer]) -> Interferer:
    if len(parts) == 1:
        return parts[0]
    described, hits = (sum((getattr(one, name) for one in parts), ()) for name in ("described", "hits"))
    return replace(parts[0], bursts=described or hits, hits=hits, sweeps=tuple(parts))

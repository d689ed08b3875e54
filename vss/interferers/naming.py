"""A frame's interferers, from its bursts."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vss.interferers import tuning
from vss.interferers.grouping import Group, grouped
from vss.interferers.sightings import Sampling, Sightings, median, robust_mean
from vss.interferers.waveform import Sweep, heard_between, is_rough, waveform
from vss.model.interferer import Interferer
from vss.model.radar import Radar
from vss.model.result import Burst


def find_interferers(
    bursts: Sequence[Burst], sampling: Sampling, radar: Radar | None = None, hits: Sequence[Burst] = ()
) -> tuple[Interferer, ...]:
    """The senders of the bursts and of the short `hits`, strongest first. Some tell too little to have one."""
    if not bursts and not hits:
        return ()
    seen = Sightings.of(bursts, sampling, hits)
    found = []
    for group in grouped(seen, sampling, Sweep.of(radar, sampling) if radar else None):
        core = seen.select(group.core)
        members = seen.index[group.members].tolist()
        short = tuple(hits[at - len(bursts)] for at in members if at >= len(bursts))
        described = tuple(bursts[at] for at in members if at < len(bursts))
        one = replace(_in_samples(described or short, core, group, sampling), hits=short)
        one, sign = (one, 0) if radar is None else _in_units(one, core, group, sampling, radar)
        if sampling.real and one.angle is not None:  # with the sign of the rate, a real receiver loses the side
            one = replace(one, angle=sign * one.angle) if sign else replace(one, angle=None, angle_std=None)
        found.append(one)
    return tuple(sorted(found, key=lambda one: -one.level_db))


def _in_samples(bursts: tuple[Burst, ...], seen: Sightings, group: Group, sampling: Sampling) -> Interferer:
    rate, rate_std = seen.common_rate()
    ghost = bool(sampling.is_tone(rate))
    levels = seen.level_db[seen.whole] if seen.whole.any() else seen.level_db
    level, _ = robust_mean(levels, np.full(levels.size, tuning.LEVEL_ERROR_DB))
    angle, angle_std = _direction(seen)
    # Only the ramps that no transmitter's burst lies in are part of a gap.
    gaps = [(-(-first // sampling.transmitters), (last + 1) // sampling.transmitters - 1) for first, last in group.gaps]
    one = Interferer(
        kind="ghost" if ghost else "sweep",
        bursts=bursts,
        level_db=level,
        level_std=float(np.std(levels, ddof=1) / np.sqrt(levels.size)) if levels.size > 1 else None,
        rate=rate,
        rate_std=rate_std,
        angle=angle,
        angle_std=angle_std,
        gaps=tuple((first, last) for first, last in gaps if first <= last),
        beats=(float(seen.frequency.min()), float(seen.frequency.max())) if ghost else None,
        lattice=group.lattice,
    )
    if ghost or group.fit is None or group.lattice is None:
        return one
    lattice, covariance = group.lattice, group.fit.covariance / group.lattice.rate**2
    if lattice.spacing is None:
        return replace(one, drift=-lattice.drift / lattice.rate, drift_std=math.sqrt(covariance[0, 0]))
    mix = np.array([1, (lattice.drift - group.fit.slopes[0]) / lattice.spacing])
    return replace(
        one,
        drift=-lattice.drift / lattice.rate,
        drift_std=math.sqrt(mix @ covariance @ mix),
        spacing=lattice.spacing / abs(lattice.rate),
        spacing_std=math.sqrt(covariance[1, 1]),
    )


def _direction(seen: Sightings) -> tuple[float | None, float | None]:
    known = np.isfinite(seen.sine)
    if not known.any():
        return None, None
    errors = np.hypot(seen.sine_std[known], tuning.ANGLE_ERROR)
    sine, spread = robust_mean(seen.sine[known], errors)
    stated, scatter = median(seen.sine_std[known]), 1.48 * median(np.abs(seen.sine[known] - sine))
    # Receivers that see no plane wave put loud bursts all over the place, and their mean would be chance.
    if scatter > tuning.UNDECIDED_SINE + 2 * 10 ** (-median(seen.snr_db[known]) / 20):
        return None, None
    # Bursts that agree far better than their errors allow share those errors, as behind uncalibrated receivers.
    spread = math.hypot(spread, max(tuning.SHARED_ANGLE_ERROR, stated - 2 * scatter))
    return math.asin(sine), (math.asin(min(sine + spread, 1)) - math.asin(max(sine - spread, -1))) / 2


def _in_units(
    one: Interferer, seen: Sightings, group: Group, sampling: Sampling, radar: Radar
) -> tuple[Interferer, int]:
    """And the sign by which the bursts' rate is the true one, or 0 where that is open."""
    ours, sample_rate = Sweep.of(radar, sampling), radar.sample_rate
    other = waveform(ours, sampling, seen, group.fit, group.lattice)
    (rate, rate_std), signs = other.rate, other.signs
    flatness = tuning.FLAT_SHARE * abs(ours.slope)
    blur = rate_std * (abs(ours.slope / rate) if seen.rests_on_hits else 1)  # a hit's error is one of 1/κ
    flat = [sign for sign in signs if abs(ours.slope - sign * rate) < max(tuning.GATE * blur, flatness)]
    if flat and one.kind == "sweep" and _stands_still(group):
        tone, _ = robust_mean(ours.slope * (seen.time - seen.frequency / seen.rate), seen.frequency_std)
        frequency = radar.start_frequency + tone * sample_rate
        return replace(
            one,
            kind="continuous-wave",
            rate=abs(ours.slope) if sampling.real else ours.slope,
            slope=0.0,
            slope_std=rate_std * sample_rate**2,
            slopes=(0.0,),
            frequencies=(frequency, frequency),
        ), flat[0]
    if seen.rests_on_hits and is_rough(other.rate):
        ends = radar.start_frequency + ours.slope * seen.time * sample_rate
        return replace(one, frequencies=(float(ends.min()), float(ends.max()))), 0
    slopes = tuple(sorted(radar.slope - sign * rate * sample_rate**2 for sign in signs))
    periods: Sequence[float] = [other.period[0] / sample_rate] if other.period else []
    if other.rivals:  # each sign has an alias that fits
        slopes, periods = zip(
            *sorted(
                (radar.slope - sign * own * sample_rate**2, period / sample_rate) for sign, own, period in other.rivals
            ),
            strict=True,
        )
    lows, highs = zip(*(heard_between(ours.slope, seen, sign) for sign in signs), strict=True)
    return replace(
        one,
        rate=rate,
        rate_std=rate_std,
        slope=slopes[0] if len(slopes) == 1 else None,
        slope_std=rate_std * sample_rate**2,
        slopes=slopes,
        ramp_periods=tuple(periods),
        ramp_period=other.period and other.period[0] / sample_rate,
        ramp_period_std=other.period and other.period[1] / sample_rate,
        frequencies=(radar.start_frequency + max(lows) * sample_rate, radar.start_frequency + min(highs) * sample_rate),
    ), signs[0] * (len(signs) == 1)


def _stands_still(group: Group) -> bool:
    """Whether every ramp is crossed at one place, as by a tone."""
    fit = group.fit
    if fit is None or fit.spacing is not None or fit.stride > 1:
        return False
    return bool(fit.slopes[0] ** 2 < tuning.GATE**2 * fit.covariance[0, 0])

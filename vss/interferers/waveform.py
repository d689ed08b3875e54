"""The other radar's slope and period, from its lattice and our own waveform. Units are samples and cycles.

Our ramp in turn p starts at the time p·T and has the slope s. The other's has s − κ and starts every T_I, so the beat
in the middle of our ramp is a constant − (s − κ)·T·p + (s − κ)·T_I·m. The lattice gives the last factor, its spacing,
but the one before only up to whole spacings: the bursts' rate picks among these aliases, and the lattice sharpens it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vss.interferers import tuning
from vss.interferers.lattice_fit import LatticeFit
from vss.interferers.sightings import Sampling, Sightings
from vss.model.interferer import Lattice
from vss.model.radar import Radar

Value = tuple[float, float]  # with its standard deviation


@dataclass(frozen=True)
class Sweep:
    """Our own `slope`, and the `period` from one turn to the next where it is known."""

    slope: float
    period: float | None

    @classmethod
    def of(cls, radar: Radar, sampling: Sampling) -> "Sweep":
        period = radar.ramp_period and radar.ramp_period * radar.sample_rate / sampling.transmitters
        return cls(radar.slope / radar.sample_rate**2, period)


@dataclass(frozen=True)
class Waveform:
    """The other's: the `signs` by which the bursts' rate may be its own, that `rate`'s value, and its `period`.

    `rivals` holds a sign, a rate and a period for each of two waveforms between which a real receiver cannot choose.
    """

    signs: tuple[int, ...]
    rate: Value
    period: Value | None = None
    rivals: tuple[tuple[int, float, float], ...] = ()


def is_rough(rate: Value) -> bool:
    return rate[1] > tuning.ROUGH_RATE * abs(rate[0])


def waveform(
    ours: Sweep, sampling: Sampling, seen: Sightings, fit: LatticeFit | None, lattice: Lattice | None
) -> Waveform:
    """`seen` holds the bursts of the fit, or all of a sender's where there is none."""
    plain = _from_rates(sampling, seen)
    rate = plain.rate
    if fit is None or lattice is None:
        return plain
    if fit.spacing is None:
        return Waveform(plain.signs, rate, _period_of_a_line(ours, sampling, seen, fit, lattice, plain))
    if ours.period is not None and (resolved := _resolved(ours.slope, ours.period, sampling, seen, fit, plain)):
        return resolved
    # Our period is unknown, or several aliases fit. The spacing still gives the period, as well as the slope is known.
    slope = abs(ours.slope - rate[0])
    if ours.period is not None or len(plain.signs) > 1 or slope < 2 * tuning.GATE * rate[1]:
        return plain
    shared = rate[1] * (
        1 if sampling.is_tone(rate[0]) else abs(ours.slope / rate[0])
    )  # an error of the rate stretches the spacing too
    spread = math.hypot(shared / slope, math.sqrt(fit.covariance[1, 1]) / fit.spacing)
    return Waveform(plain.signs, rate, (fit.spacing / slope, fit.spacing / slope * spread))


def agrees(ours: Sweep, sampling: Sampling, seen: Sightings, fit: LatticeFit) -> bool:
    """Whether a radar with the bursts' slope would make this lattice."""
    if ours.period is None or fit.spacing is None:
        return False
    return _resolved(ours.slope, ours.period, sampling, seen, fit, _from_rates(sampling, seen)) is not None


def _from_rates(sampling: Sampling, seen: Sightings) -> Waveform:
    rate = seen.common_rate()
    if not sampling.real:
        return Waveform((1,), rate)
    # The sign of each burst's rate is lost, so a ghost's mean rate is an error and no value.
    return Waveform((1,), (0.0, math.hypot(*rate))) if sampling.is_tone(rate[0]) else Waveform((1, -1), rate)


def _resolved(
    slope: float, period: float, sampling: Sampling, seen: Sightings, fit: LatticeFit, plain: Waveform
) -> Waveform | None:
    """The one alias that agrees with the bursts' rate, or a real receiver's two rivals if each sign has one."""
    aliases = sorted(_aliases(slope, period, sampling, seen, fit, plain), key=lambda one: one[0])
    if not aliases or aliases[0][0] > tuning.GATE**2:
        return None
    likely = [one for misfit, one in aliases if misfit - aliases[0][0] < -2 * math.log(tuning.FALSE_ALARMS)]
    if len(likely) == 1:
        return likely[0]
    if len(likely) > len({one.signs for one in likely}):
        return None
    return replace(plain, rivals=tuple((one.signs[0], one.rate[0], one.period[0]) for one in likely if one.period))


def _aliases(
    slope: float, period: float, sampling: Sampling, seen: Sightings, fit: LatticeFit, plain: Waveform
) -> Iterator[tuple[float, Waveform]]:
    """Those near the bursts' rate whose ramps are long enough for what was heard, each with its χ²."""
    # The beats are linear in the rate, so the drift and the spacing are too.
    fixed, per_rate = fit.regress(seen.frequency), fit.regress(sampling.middle - seen.time)
    (rate, rate_std), short = plain.rate, seen.rests_on_hits
    for sign in plain.signs:
        drift, spacing = (fixed + rate * per_rate).tolist()
        nearest = round((-(sign * slope - rate) * period - drift) / spacing)
        heard, reach = np.ptp(sign * slope * seen.time - seen.frequency) - sampling.width, 3 if short else 1
        for alias in range(nearest - reach, nearest + reach + 1):
            mix = np.array([1, alias])
            if not (lever := float(mix @ per_rate) - period):
                continue
            own = float(-(sign * slope * period + mix @ fixed) / lever)
            drift, spacing = (fixed + own * per_rate).tolist()
            drift += alias * spacing
            if not (own and drift and spacing) or abs(spacing) < heard:
                continue
            # A short hit has its error in 1/κ, and the lattice was measured at the scale of that rough rate.
            scale = abs(own / rate) if short else 1
            covariance = fit.covariance * scale**2
            own_variance = float(mix @ covariance @ mix) / lever**2
            variance = own_variance + (rate_std * scale) ** 2
            ratio, gradient = abs(spacing / drift), np.array([-1 / drift, 1 / spacing - alias / drift])
            other_period = period * ratio, period * ratio * math.sqrt(gradient @ covariance @ gradient)
            share = own_variance / variance
            other_rate = own + share * (rate - own), math.sqrt(own_variance * (1 - share))
            yield (own - rate) ** 2 / variance, Waveform((sign,), other_rate, other_period)


def repeat_time(lattice: Lattice, period: float, slope: float) -> float:
    """The time in which the other radar, of this slope, sends whole ramps between two bursts on a line."""
    return lattice.stride * (period + lattice.drift / slope)


def ramps_between(lattice: Lattice, period: float, slope: float, heard: float) -> list[int]:
    """How many ramps it may send in that time. Each must sweep the frequencies `heard`, and no other may cross ours."""
    swept = abs(slope) * repeat_time(lattice, period, slope)
    most = swept / max(heard, lattice.stride * (lattice.seen[1] - lattice.seen[0]), 1e-9)
    return [count for count in range(1, max(int(min(most, 1000)), 1) + 1) if math.gcd(count, lattice.stride) == 1]


def heard_between(slope: float, seen: Sightings, sign: int = 1) -> tuple[float, float]:
    """The other's lowest and highest frequency in its bursts, over our start frequency. `slope` is ours."""
    own = slope * seen.time - sign * seen.frequency
    half = np.abs(slope - sign * seen.rate) * seen.length / 2
    return float(np.min(own - half)), float(np.max(own + half))


def _period_of_a_line(
    ours: Sweep, sampling: Sampling, seen: Sightings, fit: LatticeFit, lattice: Lattice, plain: Waveform
) -> Value | None:
    """A line gives only a multiple of the period, unless shorter ramps could not have made it."""
    rate, rate_std = plain.rate
    slope = ours.slope - rate
    if ours.period is None or len(plain.signs) > 1 or abs(slope) < 2 * tuning.GATE * rate_std:
        return None
    low, high = heard_between(ours.slope, seen)
    period = repeat_time(lattice, ours.period, slope)
    if period <= 0 or len(ramps_between(lattice, ours.period, slope, high - low)) > 1:
        return None
    shared = abs(lattice.drift) * rate_std * (1 / abs(slope) + (0 if sampling.is_tone(rate) else 1 / abs(rate)))
    error = lattice.stride * math.hypot(math.sqrt(fit.covariance[0, 0]), shared) / abs(slope)
    if sampling.real:  # nor does it tell which way a ghost drifts
        return lattice.stride * ours.period, math.hypot(error, period - lattice.stride * ours.period)
    return period, error

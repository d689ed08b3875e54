"""The other radar's slope and period, from its lattice and our own waveform. Units are samples and cycles.

Our ramp in turn p starts at the time p·T and has the slope s. The other's has s − κ and starts every T_I, so the beat
in the middle of our ramp is a constant − (s − κ)·T·p + (s − κ)·T_I·m. The lattice gives the last factor, its spacing,
but the one before only up to whole spacings: the bursts' rate picks among these aliases, and the lattice sharpens it.
"""

import math
from dataclasses import dataclass

import numpy as np

from vss.inference.interferers import tuning
from vss.inference.interferers.lattice_fit import LatticeFit
from vss.inference.interferers.sightings import Sampling, Sightings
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
    """The other's: the `signs` by which the bursts' rate may be its own, that `rate`'s value, and its `period`."""

    signs: tuple[int, ...]
    rate: Value
    period: Value | None = None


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
    """The one alias that agrees with the bursts' rate, and whose ramps are long enough for what was heard."""
    # The beats are linear in the rate, so the drift and the spacing are too.
    fixed, per_rate = fit.regress(seen.frequency), fit.regress(sampling.middle - seen.time)
    rate, rate_std = plain.rate
    trials = []
    for sign in plain.signs:
        drift, spacing = fixed + rate * per_rate
        nearest = round((-(sign * slope - rate) * period - drift) / spacing)
        for alias in range(nearest - 1, nearest + 2):
            mix = np.array([1, alias])
            lever = float(mix @ per_rate) - period
            if not lever:
                continue
            own = float(-(sign * slope * period + mix @ fixed) / lever)
            own_std = math.sqrt(mix @ fit.covariance @ mix) / abs(lever)
            trials.append(((own - rate) ** 2 / (own_std**2 + rate_std**2), sign, alias, own, own_std))
    (misfit, sign, alias, own, own_std), runner_up, *_ = sorted(trials)
    if misfit > tuning.GATE**2 or runner_up[0] - misfit < -2 * math.log(tuning.FALSE_ALARMS):
        return None
    drift, spacing = (fixed + own * per_rate).tolist()
    drift += alias * spacing
    if not drift or abs(spacing) < np.ptp(sign * slope * seen.time - seen.frequency) - sampling.width:
        return None
    ratio, gradient = abs(spacing / drift), np.array([-1 / drift, 1 / spacing - alias / drift])
    period_std = period * ratio * math.sqrt(gradient @ fit.covariance @ gradient)
    share = own_std**2 / (own_std**2 + rate_std**2)
    return Waveform((sign,), (own + share * (rate - own), rate_std * math.sqrt(share)), (period * ratio, period_std))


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

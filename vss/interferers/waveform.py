"""The other radar's slope and period, from its lattice and our own waveform. Units are samples and cycles.

Our ramp in turn p starts at the time p·T and has the slope s. The other's has s − κ and starts every T_I, so the beat
in the middle of our ramp is a constant − (s − κ)·T·p + (s − κ)·T_I·m. The lattice gives the last factor, its spacing,
but the one before only up to whole spacings: the bursts' rate picks among these aliases, and the lattice sharpens it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vss.interferers.lattice import LatticeFit
from vss.interferers.sightings import Sightings, Sweep, Value
from vss.model.interferer import Lattice


@dataclass(frozen=True)
class Waveform:
    """The other's: the `signs` by which the bursts' rate may be its own, that `rate`'s value, and its `period`.

    `rivals` are the two waveforms between which a real receiver cannot choose. `evidence` is what the lattice gains,
    in nats, by agreeing with the bursts' rate.
    """

    signs: tuple[int, ...]
    rate: Value
    period: Value | None = None
    rivals: tuple["Waveform", ...] = ()
    evidence: float = 0.0


def rough_waveform(seen: Sightings) -> Waveform:
    """From the bursts' rates alone."""
    rate = seen.common_rate()
    if not seen.sampling.real:
        return Waveform((1,), rate)
    # The sign of each burst's rate is lost, so a ghost's mean rate is an error and no value.
    return Waveform((1,), Value(0.0, math.hypot(*rate))) if seen.is_tone(rate.mean) else Waveform((1, -1), rate)


def sharpened(rough: Waveform, ours: Sweep, seen: Sightings, fit: LatticeFit, lattice: Lattice) -> Waveform:
    """With what the lattice adds. `seen` holds the bursts of the fit."""
    if fit.spacing is not None and ours.period is not None:
        return _resolved(rough, ours, ours.period, seen, fit)
    slope = ours.slope - rough.signs[0] * rough.rate.mean
    if len(rough.signs) > 1 or abs(slope) < 2 * seen.tuning.gate * rough.rate.std:
        return rough
    # An error of the rate changes the slope, and stretches the beats too.
    shared = rough.rate.std / abs(slope) * (1 if seen.is_tone(rough.rate.mean) else abs(ours.slope / rough.rate.mean))
    if fit.spacing is not None:
        period = fit.spacing / abs(slope)
        return replace(
            rough, period=Value(period, period * math.hypot(shared, fit.covariance[1, 1] ** 0.5 / fit.spacing))
        )
    if ours.period is None:
        return rough
    # A line gives only a multiple of the period, unless shorter ramps could not have made it.
    low, high = heard_between(ours, seen, rough.signs[0])
    periods = periods_of_a_line(lattice, ours.period, slope, rough.signs[0], high - low)
    if len(periods) > 1 or periods[0] <= 0:
        return rough
    error = lattice.stride * math.hypot(math.sqrt(fit.covariance[0, 0]), shared * lattice.drift) / abs(slope)
    if seen.sampling.real and not rough.rate.mean:  # nor does a real receiver tell which way a ghost drifts
        ours_alike = lattice.stride * ours.period
        return replace(rough, period=Value(ours_alike, math.hypot(error, periods[0] - ours_alike)))
    return replace(rough, period=Value(periods[0], error))


def _resolved(rough: Waveform, ours: Sweep, period: float, seen: Sightings, fit: LatticeFit) -> Waveform:
    """The one alias that agrees with the bursts' rate, or a real receiver's two rivals if each sign has one."""
    aliases, tuning = sorted(_aliases(rough, ours, period, seen, fit), key=lambda one: one[0]), seen.tuning
    if not aliases or aliases[0][0] > tuning.gate**2:
        return rough
    likely = [one for misfit, one in aliases if misfit - aliases[0][0] < -2 * math.log(tuning.false_alarms)]
    if len(likely) > len({one.signs for one in likely}):
        return rough
    return likely[0] if len(likely) == 1 else replace(rough, rivals=tuple(likely), evidence=likely[0].evidence)


def _aliases(
    rough: Waveform, ours: Sweep, period: float, seen: Sightings, fit: LatticeFit
) -> Iterator[tuple[float, Waveform]]:
    """Those near the bursts' rate whose ramps are long enough for what was heard, each with its χ²."""
    (rate, rate_std), sampling = rough.rate, seen.sampling
    delays, offsets = ours.delays[seen.turn], ours.offsets[seen.turn]
    for sign in rough.signs:
        # The beats are linear in the rate, so the drift and the spacing are too.
        fixed = fit.regress(seen.frequency - sign * (offsets - ours.slope * delays))
        per_rate = fit.regress(sampling.middle - seen.time - delays)
        drift, spacing = (fixed + rate * per_rate).tolist()
        nearest = round((-(sign * ours.slope - rate) * period - drift) / spacing)
        heard = np.ptp(ours.heard(seen, sign)) - sampling.width
        for alias in range(nearest - 3, nearest + 4):
            mix = np.array([1, alias])
            if not (lever := float(mix @ per_rate) - period):
                continue
            own = float(-(sign * ours.slope * period + mix @ fixed) / lever)
            drift, spacing = (fixed + own * per_rate).tolist()
            drift += alias * spacing
            if not (own and drift and spacing) or abs(spacing) < heard:
                continue
            # A burst measures 1/κ, and the lattice was fitted at the scale of that rough rate.
            scale = 1 if seen.is_tone(rate) else abs(own / rate)
            covariance = fit.covariance * scale**2
            own_variance = float(mix @ covariance @ mix) / lever**2
            variance = own_variance + (rate_std * scale) ** 2
            ratio, gradient = abs(spacing / drift), np.array([-1 / drift, 1 / spacing - alias / drift])
            other_period = Value(period * ratio, period * ratio * math.sqrt(gradient @ covariance @ gradient))
            share, misfit = own_variance / variance, (own - rate) ** 2 / variance
            other_rate = Value(own + share * (rate - own), math.sqrt(own_variance * (1 - share)))
            evidence = math.log(abs(spacing / lever) / math.sqrt(2 * math.pi * variance)) - misfit / 2
            yield misfit, Waveform((sign,), other_rate, other_period, evidence=evidence)


def periods_of_a_line(lattice: Lattice, period: float, slope: float, sign: int, heard: float) -> list[float]:
    """Those of a radar of this `slope` that leaves the line. It sweeps the span `heard`, and no other ramp crosses."""
    repeat = lattice.stride * (period + sign * lattice.drift / slope)
    most = abs(slope) * repeat / max(heard, lattice.stride * (lattice.seen[1] - lattice.seen[0]), 1e-9)
    counts = range(1, max(int(min(most, 1000)), 1) + 1)
    return [repeat / count for count in counts if math.gcd(count, lattice.stride) == 1]


def heard_between(ours: Sweep, seen: Sightings, sign: int = 1) -> tuple[float, float]:
    """The other's lowest and highest frequency in its bursts, over our start frequency."""
    own, half = ours.heard(seen, sign), np.abs(ours.slope - sign * seen.rate) * seen.length / 2
    return float(np.min(own - half)), float(np.max(own + half))

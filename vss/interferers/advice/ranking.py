"""`advise`: predict what each small change of our waveform would leave, and rank the changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vss.interferers.advice.limits import Limits
from vss.interferers.advice.plans import Kind, Plan, plans
from vss.interferers.advice.reach import Reach, over_the_noise
from vss.interferers.advice.senders import Evidence
from vss.interferers.advice.shares import Ramps, covered, share_in_frame, share_on_average
from vss.interferers.sightings import Sampling, Sightings
from vss.model.errors import InputError
from vss.model.interferer import Interferer
from vss.model.radar import Radar
from vss.model.result import Result

_DRAWS = 40
_OUTER = 0.05  # of the draws lie under a range, and as many over it
_TOLERANCE = 1 / 3  # of the true share: a prediction is given if it is this near to all of its range
_MOST_TURNS = 512  # of a longer frame, a sample of the ramps is counted
_WIDTH_ERROR, _UNMEASURED_WIDTH_ERROR = 0.07, 0.15  # of a burst's width; the second where no burst showed it whole


@dataclass(frozen=True)
class Change:
    """Send with this `radar`, later by `delay`, and with a random time up to `dither` added to each idle time (s).

    `kind` names what changes. `share` is the part of the samples that would have been hit in this frame, and
    `average_share` the same over all timings of the two radars. Each is None where it is not known within a third. Nine
    in ten of the radars that could have left the bursts give values within `share_range` and `average_share_range`.
    """

    kind: Kind
    radar: Radar
    delay: float
    dither: float
    share: float | None
    share_range: tuple[float, float]
    average_share: float | None
    average_share_range: tuple[float, float]


@dataclass(frozen=True)
class Advice:
    """The `changes`, best first, the same figures for the `present` waveform, and the `assumptions` in words."""

    present: Change
    changes: tuple[Change, ...]
    assumptions: tuple[str, ...]


def advise(
    result: Result,
    band: Sequence[float] | None = None,
    resolution: float | None = None,
    max_range: float | None = None,
    max_velocity: float | None = None,
) -> Advice:
    """Rank small changes of the waveform by the share of samples that the interferers would still hit.

    `result` is what `mitigate` gave for a frame whose radar has a ramp period.
    The sweep stays within `band` (two frequencies in Hz; by default the usual band that it lies in). It keeps the
    `resolution` (m), the `max_range` (m) and the `max_velocity` (m/s), each of which may by default get a tenth worse.
    """
    if not isinstance(result, Result):
        raise InputError(f"advise takes what vss.mitigate returns, not {type(result).__name__}.")
    radar = radar_for_advice(result.radar, "give the frame as vss.Frame(samples, vss.Radar(...))")
    sampling = Sampling.of(result.cleaned.shape, radar.receiver == "real", radar.receiver == "complex-1x", result.aaf)
    limits = Limits.of(radar, sampling.samples, band, resolution, max_range, max_velocity)
    # The sweep of a sender without a slope cannot be drawn. Its hits stay in the frame, as unexplained ones.
    doubts = [_doubt(number, one) for number, one in enumerate(result.interferers, 1)]
    result = replace(
        result, interferers=tuple(one for whole in result.interferers for one in whole.sweeps or [whole] if one.slopes)
    )
    if not result.interferers:
        return _without_interferers(result, radar, tuple(filter(None, doubts)))
    forecast = _Forecast(result, radar, sampling)
    changes = [
        min((forecast.of(kind, plan) for plan in family), key=_worst_case)
        for kind, family in plans(radar, sampling.samples, sampling.transmitters, limits, forecast.taken)
    ]
    assumptions = (str(limits), *_ASSUMPTIONS, *filter(None, doubts), *[_UNEXPLAINED] * (not forecast.credible))
    return Advice(forecast.present, tuple(sorted(changes, key=_worst_case)), assumptions)


def _without_interferers(result: Result, radar: Radar, doubts: tuple[str, ...]) -> Advice:
    if not result.hit_ramps:
        clean = Change("none", radar, 0.0, 0.0, 0.0, (0.0, 0.0), 0.0, (0.0, 0.0))
        return Advice(clean, (), ("No interference was found in this frame, so there is nothing to dodge.",))
    if not result.method.startswith("vss"):
        raise InputError(f"The result of {result.method} describes no bursts to advise on: use the method vss.")
    unknown = Change("none", radar, 0.0, 0.0, None, (0.0, 1.0), None, (0.0, 1.0))
    return Advice(unknown, (), doubts or ("No burst is clear enough to give its sender's slope, or to dodge it.",))


def radar_for_advice(radar: Radar | None, cure: str) -> Radar:
    """Refuse a radar of which too little is known."""
    if radar is None or radar.ramp_period is None:
        lacks = "start frequency, slope, sample rate and ramp period" if radar is None else "ramp period"
        raise InputError(f"Advice needs the radar's {lacks}: {cure}.")
    return radar


def _worst_case(change: Change) -> float:
    """A change that helps only at this frame's timing ranks behind one that helps at any."""
    return change.share_range[1] + change.average_share_range[1]


class _Forecast:
    """The draws of the other radars, which all plans meet alike. They are seeded, so advice can be repeated."""

    def __init__(self, result: Result, radar: Radar, sampling: Sampling) -> None:
        rng = np.random.default_rng(0)
        self._radar, self._sampling = radar, sampling
        horizon = 2 * (sampling.ramps + 1) * (radar.ramp_period or 0.0) * radar.sample_rate
        hit = over_the_noise(result)
        sources = [Evidence(one, hit, sampling, radar, horizon) for one in result.interferers]
        drawn = [[source.draw(rng) for source in sources] for _ in range(_DRAWS)]
        self._senders = [[sender for sender, _ in draw] for draw in drawn]
        self._reaches = [Reach.of(result, hit, one, sampling) for one in result.interferers]
        errors = [_WIDTH_ERROR if reach.measured else _UNMEASURED_WIDTH_ERROR for reach in self._reaches]
        self._widths = np.exp(rng.normal(0, errors, (_DRAWS, len(errors))))
        self._turns = np.sort(rng.permutation(sampling.turns)[:_MOST_TURNS])
        self._dithers = (np.cumsum(idle := rng.random((_DRAWS, sampling.turns)), axis=1) - idle)[:, self._turns]
        beats = [reach.beats(one.rate) for reach, one in zip(self._reaches, result.interferers, strict=True)]
        bounds = np.array([[bound for _, bound in draw] for draw in drawn]) + np.array(beats) * self._widths[..., None]
        low, high = radar.start_frequency + np.array([bounds.min(), bounds.max()]) * radar.sample_rate
        self.taken = float(low), float(high)
        # The present frame tests the draws: where they miss its share, they foretell no other.
        self.credible = True
        seen = max(_share_seen(result.interferers, beats, sampling), float(hit.mean()))
        present = self.of("none", Plan(radar))
        low, high = present.share_range
        self.credible = low * (1 - _TOLERANCE) <= seen <= high * (1 + _TOLERANCE)
        spread = np.quantile(self._widths, [_OUTER, 1 - _OUTER])
        least, most = np.minimum(seen * spread, 1).tolist()
        present = present if self.credible else self.of("none", Plan(radar))
        self.present = replace(present, share=seen, share_range=(min(least, seen), most))

    def of(self, kind: Kind, plan: Plan) -> Change:
        radar, rate = plan.radar, self._radar.sample_rate
        frequency, slope = (radar.start_frequency - self._radar.start_frequency) / rate, radar.slope / rate**2
        steady = (self._turns * (radar.ramp_period or 0.0) / self._sampling.transmitters + plan.delay) * rate
        rates = np.median([[abs(slope - sender.slope) for sender in draw] for draw in self._senders], axis=0)
        beats = np.array([reach.beats(own) for reach, own in zip(self._reaches, rates, strict=True)])
        centres, halves = beats.mean(axis=1), np.ptp(beats, axis=1) / 2
        shares = []
        for senders, widths, dither in zip(self._senders, self._widths, self._dithers, strict=True):
            ours = Ramps(steady + dither * plan.dither * rate, frequency, slope, self._sampling.samples)
            windows = zip(centres - halves * widths, centres + halves * widths, strict=True)
            others = list(zip(senders, windows, strict=True))
            shares.append((share_in_frame(ours, others), share_on_average(ours, others)))
        in_frame, on_average = (_prediction(values, self.credible) for values in np.transpose(shares))
        return Change(kind, radar, plan.delay, plan.dither, *in_frame, *on_average)


def _share_seen(interferers: Sequence[Interferer], beats: Sequence[tuple[float, float]], sampling: Sampling) -> float:
    """Of the samples in which a burst that was found lies between its sender's `beats`."""
    spans = []
    for one, window in zip(interferers, beats, strict=True):
        seen = Sightings.of_sender(one, sampling)
        times = np.sort(seen.time + (np.array(window)[:, None] - seen.frequency) / (one.rate or 1e-30), axis=0)
        spans.append(times.clip(0, sampling.samples) + seen.turn * sampling.samples)
    return covered(spans) / (sampling.turns * sampling.samples)


def _prediction(values: np.ndarray, credible: bool) -> tuple[float | None, tuple[float, float]]:
    low, middle, high = np.quantile(values, [_OUTER, 0.5, 1 - _OUTER]).tolist()
    if not credible and high > 0:
        return None, (0.0, 1.0)
    least, most = high * (1 - _TOLERANCE), low * (1 + _TOLERANCE)
    return (min(max(middle, least), most) if least <= most else None), (low, high)


_ASSUMPTIONS = (
    "A sample is hit where another radar is in the filter's band or stronger than the noise.",
    "The other radars keep their waveform, level and timing, and no new one is met at other frequencies.",
    "Past the part that crossed ours, a sweep may end anywhere that its period allows.",
    "The first share holds for this frame's timing. Radars that are not in step meet the second, while both send.",
)
_UNEXPLAINED = (
    "Such radars would not have hit this frame as it was hit: their timing is unclear, or something else has no name. "
    "Only a change that leaves their band is given, and holds for them alone."
)


def _doubt(number: int, one: Interferer) -> str | None:
    """What the frame left open of an interferer."""
    if one.kind == "continuous-wave":
        return None
    if one.kind == "noise-like":
        return f"Interferer {number} is noise-like, and left out: no slope or timing dodges it, only another band."
    if not one.slopes:
        return f"Interferer {number} is left out, since its hits are too short to tell its slope."
    if one.lattice is None:
        return f"Interferer {number} has no period that this frame shows, so any timing is taken that hits as often."
    if one.slope is None:
        return f"Interferer {number} may have either of its two slopes."
    if one.ramp_period is None:
        return f"Interferer {number} may have any period that gives its crossings."
    return None

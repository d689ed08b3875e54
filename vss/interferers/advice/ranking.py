"""`advise`: rank the small changes of our waveform that help."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vss.interferers.advice.forecast import UNKNOWN, Forecast, Share
from vss.interferers.advice.limits import Limits
from vss.interferers.advice.plans import Kind, Plan, plans
from vss.interferers.advice.wording import change_text
from vss.interferers.sightings import Sampling
from vss.interferers.tuning import TUNING
from vss.model.errors import InputError
from vss.model.interferer import Interferer
from vss.model.radar import Radar
from vss.model.result import Result

_WORTHWHILE = 0.8  # a change must be expected to leave less than this part of the hits


@dataclass(frozen=True)
class Change:
    """Send with this `radar`, later by `delay`, and with a random time up to `dither` added to each idle time (s).

    `kind` names what changes, and `text` says it in a sentence. `share` is the part of the samples that would have been
    hit in this frame, and `average_share` the same over all timings. Each is None where it is not known within a third.
    Nine in ten radars that could have left the bursts give values within `share_range` and `average_share_range`.
    """

    kind: Kind
    radar: Radar
    delay: float
    dither: float
    share: float | None
    share_range: tuple[float, float]
    average_share: float | None
    average_share_range: tuple[float, float]
    text: str = ""


@dataclass(frozen=True)
class Advice:
    """The `changes` that help, best first, the same figures for the `present` waveform, and the `assumptions`."""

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
    doubts = tuple(filter(None, (_doubt(number, one) for number, one in enumerate(result.interferers, 1))))
    # The sweep of a sender without a slope cannot be drawn. Its hits stay in the frame, as unexplained ones.
    sweeps = tuple(one for whole in result.interferers for one in whole.sweeps or [whole] if one.slopes)
    if not sweeps:
        return _without_interferers(result, radar, doubts)
    forecast, changes = Forecast(replace(result, interferers=sweeps), radar, sampling), []
    for kind, family in plans(radar, sampling.samples, sampling.transmitters, limits, forecast.taken):
        if kind == "frame timing" and not any(_in_step(one, radar, sampling) for one in sweeps):
            continue
        foretold = ((plan, forecast.of(plan)) for plan in family)
        helpful = [
            _change(kind, plan, radar, *shares) for plan, shares in foretold if _helps(kind, shares, forecast.baseline)
        ]
        changes += sorted(helpful, key=_worst_case)[:1]
    moves = any(one.radar.start_frequency != radar.start_frequency for one in changes)
    notes = (
        *[_NOTHING_HELPS] * (not changes),
        str(limits),
        *[_FIRST_SAMPLE] * (moves and radar.ramp_span is None),
        *_ASSUMPTIONS,
        *doubts,
        *[_UNEXPLAINED] * (not forecast.credible),
        *[_DITHER] * any(one.dither for one in changes),
    )
    present = _change("none", Plan(radar), radar, *forecast.present)
    return Advice(replace(present, share=forecast.present[0].median), tuple(sorted(changes, key=_worst_case)), notes)


def _change(kind: Kind, plan: Plan, now: Radar, in_frame: Share, on_average: Share) -> Change:
    shares = in_frame.value, in_frame[1:], on_average.value, on_average[1:]
    return Change(kind, plan.radar, plan.delay, plan.dither, *shares, change_text(kind, plan, now))


def _in_step(one: Interferer, radar: Radar, sampling: Sampling) -> bool:
    """Any other radar meets our next frame at another timing anyway."""
    if one.lattice is None or one.lattice.spacing:
        return False
    swept_in_a_turn = abs(one.slopes[0]) * (radar.ramp_period or 0) / sampling.transmitters
    return abs(one.lattice.drift) * radar.sample_rate < TUNING.clock_error * swept_in_a_turn


def _helps(kind: Kind, after: tuple[Share, Share], before: tuple[Share, Share]) -> bool:
    """Whether it is expected to spare a fair part of the hits, and adds none even at worst."""

    def expected(in_frame: Share, on_average: Share) -> float:
        lucky = in_frame.median < on_average.median and kind != "frame timing"  # which the next frame will not be
        return (on_average if lucky else in_frame).median + on_average.median

    at_worst, at_worst_now = (in_frame.high + on_average.high for in_frame, on_average in (after, before))
    return expected(*after) < _WORTHWHILE * expected(*before) and at_worst <= at_worst_now


def _worst_case(change: Change) -> float:
    """A change that helps only at this frame's timing ranks behind one that helps at any."""
    return change.share_range[1] + change.average_share_range[1]


def _without_interferers(result: Result, radar: Radar, doubts: tuple[str, ...]) -> Advice:
    if not result.hit_ramps:
        clean = _change("none", Plan(radar), radar, Share(0.0, 0.0, 0.0), Share(0.0, 0.0, 0.0))
        return Advice(clean, (), ("No interference was found in this frame, so there is nothing to dodge.",))
    if not result.method.startswith("vss"):
        raise InputError(f"The result of {result.method} describes no bursts to advise on: use the method vss.")
    unknown = _change("none", Plan(radar), radar, UNKNOWN, UNKNOWN)
    return Advice(unknown, (), doubts or ("No burst is clear enough to give its sender's slope, or to dodge it.",))


def radar_for_advice(radar: Radar | None, cure: str) -> Radar:
    """Refuse a radar of which too little is known."""
    if radar is None or radar.ramp_period is None:
        lacks = "start frequency, slope, sample rate and ramp period" if radar is None else "ramp period"
        raise InputError(f"Advice needs the radar's {lacks}: {cure}.")
    return radar


_NOTHING_HELPS = "No small change of the waveform is likely to help."
_FIRST_SAMPLE = (
    "Frequencies are those at the first sample. TI's startFreq lies lower, by the slope times the ADC start time."
)
_DITHER = "Give vss the delays of dithered ramps as the radar's coding, or moving objects smear."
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

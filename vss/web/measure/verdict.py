"""What a frame or a recording suffered, in plain words: who interfered, at what cost, and what would help."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from vss.files.recording import Description
from vss.interferers.advice.ranking import advise
from vss.interferers.advice.wording import share_text
from vss.interferers.tracks import Track
from vss.model.interferer import Interferer
from vss.model.result import Result
from vss.plots.theme import LABELS
from vss.processing.digest import Digest, counted, digest, slope_text
from vss.processing.tally import Tally
from vss.web.viewer.updates import has_direction

Tone = Literal["clean", "mended", "hurt"]
HURT_DB = 3.0  # of loss that is left; it takes a sixth off the range
_MOST_INTERFERERS = 4
_MOST_TRACKS = 8


@dataclass(frozen=True)
class AdviceText:
    """The best change as a sentence; those that help, with the samples hit now and at any timing; the premises."""

    sentence: str = ""
    changes: list[tuple[str, str, str]] = field(default_factory=list)
    assumptions: tuple[str, ...] = ()
    in_profile: bool = False  # whether a configuration's profile can state the best change


@dataclass(frozen=True)
class Verdict:
    """`lines` are pairs of a title and a sentence."""

    tone: Tone
    headline: str
    lines: list[tuple[str, str]] = field(default_factory=list)
    advice: AdviceText = field(default_factory=AdviceText)


def verdict_on(result: Result, figures: Digest | None = None) -> Verdict:
    """`figures` are those of the samples that are handed back, if they are not the result's own."""
    figures = figures or digest(result)
    if not result.hit_ramps:
        if result.method == "none" or result.warnings:
            return Verdict("hurt", "No interference was removed" + ", but read the warning" * bool(result.warnings))
        by = "" if result.method == "vss" else f" by {LABELS[result.method]}"
        return Verdict("clean", f"Clean. No interference was found{by}, and nothing was changed")
    others = result.interferers
    lines = [
        (f"Interferer {number}", f"{portrait(one)}, {_presence(one)}.")
        for number, one in enumerate(others[:_MOST_INTERFERERS], 1)
    ]
    if len(others) > _MOST_INTERFERERS:
        lines.append(("Others", f"{counted(len(others) - _MOST_INTERFERERS, 'weaker interferer')}."))
    if not others and result.method.startswith("vss"):
        lines.append(("Interferer", "No burst is clear enough to name its sender."))
    who = f"Hit by {counted(len(others), 'interferer')}" if others else "Hit by interference"
    return Verdict(tone_of(figures.loss_after), who + cost_text(figures, result.method), lines, advice_on(result))


def verdict_on_recording(tally: Tally, frames: int, method: str, with_detections: bool) -> Verdict:
    lines = [("Detections", f"{tally.detections:,} in all.")] if with_detections else []
    failed = len({one.channel.frame for one in tally.failed})
    trouble = f"; {counted(failed, 'frame')} could not be cleaned" if failed else ""
    if tally.worst is None:
        return Verdict("hurt", "No frame could be cleaned")
    if not tally.hit_frames:
        headline = f"No interference was found in {counted(frames - failed, 'frame')}{trouble}"
        return Verdict("hurt" if failed else "clean", headline, lines)
    if tally.channels == 1 == frames and tally.worst_result:
        return verdict_on(tally.worst_result, tally.worst.digest)
    tracks, worst = tally.follower.tracks, tally.worst
    named = [(f"Interferer {number}", _history(track, tally.is_sampled)) for number, track in longest_tracks(tracks)]
    if len(tracks) > len(named):
        named.append(("Others", f"{counted(len(tracks) - len(named), 'interferer')} in fewer frames."))
    if tally.is_sampled:
        named.append(
            ("Sampled", f"Interferers were sought in {tally.examined} hit frames; with the detections, in all.")
        )
    named.append(("Worst", f"Frame {worst.channel.frame}{cost_text(worst.digest, method)}."))
    loss, where = tally.highest_loss or (0, worst.channel)
    if tone_of(loss) == "hurt" and where != worst.channel:
        named.append(("Highest loss", f"Frame {where.frame}: {loss:.1f} dB after cleaning."))
    by = f" by {counted(len(tracks), 'interferer')}" if tracks else ""
    headline = f"{tally.hit_frames:,} of {counted(frames, 'frame')} hit{by}{trouble}"
    advice = advice_on(tally.worst_result) if tally.worst_result else AdviceText()
    return Verdict("hurt" if failed else tone_of(loss), headline, [*named, *lines], advice)


def longest_tracks(tracks: Sequence[Track]) -> list[tuple[int, Track]]:
    """Those that hit most frames, numbered as on the command line."""
    numbered = sorted(enumerate(tracks, 1), key=lambda pair: -len(pair[1].frames))
    return sorted(numbered[:_MOST_TRACKS], key=lambda pair: pair[0])


def _history(track: Track, sampled: bool) -> str:
    first, last, count = track.frames[0], track.frames[-1], len(track.frames)
    when = f"frame {first}" if count == 1 else f"{count:,} of the {'sampled ' * sampled}frames {first} to {last}"
    degrees = [f"{math.degrees(angle):z.0f}°" for angle in track.angles if angle is not None]
    direction = ""
    if degrees and has_direction(track.interferer):
        direction = f", from {' and in the end '.join(dict.fromkeys([degrees[0], degrees[-1]]))}"
    return f"{portrait(track.interferer)}, in {when}, up to {max(track.levels_db):z.0f} dB over the noise{direction}."


def as_far_as_read(verdict: Verdict, found: Description) -> Verdict:
    """The verdict, unless it may rest on a recording that is read from the wrong byte on."""
    if verdict.tone == "clean" or "offset" not in found.choices:
        return verdict
    line = "Try the offset that is suggested. Without it, a jump in the samples can pass for a burst, and be removed."
    return Verdict("hurt", "The file may be misread", [("First", line), ("As it is read", f"{verdict.headline}.")])


def tone_of(loss_db: float | None) -> Tone:
    return "hurt" if loss_db is not None and loss_db > HURT_DB else "mended"


def cost_text(figures: Digest, method: str) -> str:
    """The end of a sentence."""
    if figures.loss_before is None:
        return f". {LABELS[method]} does not say what that costs"
    return f". Loss {figures.loss_before:z.1f} dB as received, {figures.loss_after:z.1f} dB after cleaning"


def portrait(one: Interferer) -> str:
    """Its waveform, as far as it is known."""
    if one.sweeps:
        return f"{len(one.sweeps)} kinds of ramp. {'. '.join(map(portrait, one.sweeps))}"
    if one.kind == "noise-like":
        return "Noise-like, as a PMCW or OFDM radar is"
    if one.kind == "continuous-wave" and one.frequencies:
        return f"A continuous wave at {one.frequencies[0] / 1e9:.3f} GHz"
    text = f"Slope {slope_text(one)}" if one.slopes else f"Bursts of the rate {slope_text(one)}"
    if one.kind == "ghost":
        text = "A ghost from a radar with our slope"
    return text + (f", a ramp every {one.ramp_period * 1e6:.4g} µs" if one.ramp_period else "")


def _presence(one: Interferer) -> str:
    direction = ""
    if one.angle is not None and has_direction(one):
        direction = f"from {math.degrees(one.angle):z.0f}° ± {math.ceil(math.degrees(one.angle_std or 0))}°, "
    return f"{direction}{one.level_db:z.0f} dB over the noise"


def advice_on(result: Result) -> AdviceText:
    if not result.interferers:
        return AdviceText()
    if result.radar is None or result.radar.ramp_period is None:
        lacking = "ramp period" if result.radar else "start frequency, slope, sample rate and ramp period"
        return AdviceText(f"It needs your radar's {lacking}.")
    advice = advise(result)
    if not advice.changes:
        return AdviceText("No small change of your waveform is likely to help.")
    rows = [
        (one.text, share_text(one.share, one.share_range), share_text(one.average_share, one.average_share_range))
        for one in (advice.present, *advice.changes)
    ]
    (_, now, _), (step, then, _) = rows[:2]
    return AdviceText(
        f"{step}. Samples hit: {now} → {then}.", rows, advice.assumptions, advice.changes[0].radar != result.radar
    )

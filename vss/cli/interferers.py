"""What `vss mitigate` prints about the other radars: who they are, when they were there, and how to dodge them."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vss.cli.console import complain, say
from vss.files.configs.retuning import config_among, retuned
from vss.files.writing.output import atomic_output, check_output
from vss.interferers.advice.limits import Limits
from vss.interferers.advice.ranking import Advice, advise, radar_for_advice
from vss.interferers.advice.wording import share_text
from vss.model.errors import InputError
from vss.model.interferer import Interferer
from vss.model.result import Result
from vss.processing.digest import counted

if TYPE_CHECKING:
    from vss.files.recording import Recording
    from vss.files.writing.series import Channel
    from vss.interferers.tracks import Track

Row = tuple[str, str]
_MOST_INTERFERERS = 8
_MOST_TRACKS = 20
_MOST_GAPS = 3


def interferer_rows(interferers: Sequence[Interferer]) -> Iterator[Row]:
    for number, one in enumerate(interferers[:_MOST_INTERFERERS], 1):
        yield f"Interferer {number}", _waveform(one)
        facts = [counted(len(some), noun) for some, noun in ((one.described, "burst"), (one.hits, "short hit")) if some]
        facts.append(f"{one.level_db:z.0f} dB over the noise")
        if one.angle is not None and one.angle_std is not None:
            facts.append(f"from {_value(math.degrees(one.angle), math.degrees(one.angle_std))} degrees")
        if one.gaps:
            gaps = [f"{first} to {last}" if first < last else str(first) for first, last in one.gaps[:_MOST_GAPS]]
            facts.append(f"silent in ramps {', '.join(gaps)}{' and more' * (len(one.gaps) > _MOST_GAPS)}")
        yield "", ", ".join(facts)
    if len(interferers) > _MOST_INTERFERERS:
        yield "", f"and {counted(len(interferers) - _MOST_INTERFERERS, 'weaker interferer')}"


def track_rows(tracks: Sequence["Track"], sampled: bool = False) -> Iterator[Row]:
    """In the order in which they came. Of too many, those that hit most frames."""
    shown = sorted(sorted(range(len(tracks)), key=lambda at: -len(tracks[at].frames))[:_MOST_TRACKS])
    for at in shown:
        track = tracks[at]
        yield f"Interferer {at + 1}", _waveform(track.interferer)
        first, last, count = track.frames[0], track.frames[-1], len(track.frames)
        peak = max(range(count), key=track.levels_db.__getitem__)
        level = f"{track.levels_db[peak]:z.0f} dB over the noise"
        facts = [f"frame {first}", level]
        if count > 1:
            facts = [
                f"{count:,} of the {'sampled ' * sampled}frames {first} to {last}",
                f"up to {level} in frame {track.frames[peak]}",
            ]
        if angles := [f"{math.degrees(angle):z.0f}" for angle in track.angles if angle is not None]:
            facts.append(f"from {' and at last '.join(dict.fromkeys([angles[0], angles[-1]]))} degrees")
        yield "", ", ".join(facts)
    if len(tracks) > len(shown):
        yield "", f"and {counted(len(tracks) - len(shown), 'interferer')} in fewer frames"


def check_advice(
    recording: "Recording", method: str, limits: tuple[Any, ...], config: Path | None, outputs: Sequence[Path | None]
) -> None:
    """Refuse before the work what cannot be advised on or written."""
    if not method.startswith("vss"):
        raise InputError(f"--advice rests on the bursts, which {method} does not describe: leave --method out.")
    cure = "give --config, or --start-frequency, --slope, --sample-rate and --ramp-period"
    Limits.of(radar_for_advice(recording.radar, cure), recording.shape[-1], *limits)
    if config is None:
        return
    if config_among(recording.inputs) is None:
        raise InputError("--write-config changes a TI .cfg: give the recording's with --config.")
    if check_output(config, recording.inputs) in [check_output(path) for path in outputs if path]:
        raise InputError("--write-config names another output: choose another name.")


def give_advice(
    recording: "Recording", channel: "Channel", result: Result, limits: tuple[Any, ...], config: Path | None
) -> None:
    say(of_advice(advice := advise(result, *limits), f"{channel}: advice, the best change first"))
    if config is None or (source := config_among(recording.inputs)) is None:
        return
    try:
        better = retuned(source.name, source.read_bytes(), advice)
    except InputError as error:
        complain("warning", f"{config} was not written. {error}")
        return
    with atomic_output(config, recording.inputs) as file:
        file.write(better.content)
    say(f"Wrote {config}: {'; '.join(better.edits)}")


def of_advice(advice: Advice, title: str) -> str:
    if not advice.changes:
        return "\n".join([title, *(f"  {text}" for text in advice.assumptions)])
    rows = [("Change", "Samples hit", "At any timing")] + [
        (
            change.text,
            share_text(change.share, change.share_range),
            share_text(change.average_share, change.average_share_range),
        )
        for change in (advice.present, *advice.changes)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = [f"  {name:<{widths[0]}}   {now:>{widths[1]}}   {mean:>{widths[2]}}" for name, now, mean in rows]
    return "\n".join([title, *table, "  Assumed:", *(f"  - {text}" for text in advice.assumptions)])


def _waveform(one: Interferer) -> str:
    if one.sweeps:
        return f"{len(one.sweeps)} kinds of ramp: {'; '.join(map(_waveform, one.sweeps))}"
    if one.kind == "noise-like":
        return "noise-like, as a PMCW or OFDM radar is"
    if one.kind == "continuous-wave" and one.frequencies:
        return f"a continuous wave at {one.frequencies[0] / 1e9:.4f} GHz"
    if one.slopes:
        facts = [f"{' or '.join(_value(slope / 1e12, (one.slope_std or 0) / 1e12) for slope in one.slopes)} MHz/µs"]
        if len(one.ramp_periods) > 1:
            facts.append(
                f"a ramp every {' or '.join(f'{period * 1e6:.4g}' for period in one.ramp_periods)} µs respectively"
            )
        elif one.ramp_period is None or one.ramp_period_std is None:
            facts.append("period unknown")
        else:
            facts.append(f"a ramp every {_value(one.ramp_period * 1e6, one.ramp_period_std * 1e6)} µs")
    else:
        facts = [] if one.beats else [f"κ = {_value(one.rate, one.rate_std)} cycles/sample²"]
        if one.drift is not None:
            facts.append(f"crossings move by {_value(one.drift, one.drift_std or 0)} samples a ramp")
        if one.spacing is not None:
            facts.append(f"{_value(one.spacing, one.spacing_std or 0)} samples apart")
    ghost = [f"a ghost at beats from {one.beats[0]:.3f} to {one.beats[1]:.3f}"] if one.beats else []
    return ", ".join(ghost + facts)


def _value(value: float, deviation: float) -> str:
    """To the deviation's first digit or two, rounded up so that it never reads as zero."""
    digits = min(max(math.ceil(-math.log10(max(deviation, 1e-12) / 2.5)), 0), 6)
    return f"{value:z.{digits}f} ± {math.ceil(deviation * 10**digits) / 10**digits:.{digits}f}"

"""`vss mitigate`: clean one frame of a recording, or all of them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import vss
from vss.cli.console import complain, progress_bar, say
from vss.cli.reading_options import Files, reading_options
from vss.methods.names import DETECTORS, METHODS
from vss.model.errors import InputError

if TYPE_CHECKING:
    from vss.files.recording import Recording
    from vss.files.writing.series import Antenna, Channel, Channels
    from vss.model.filters import Filter
    from vss.processing.batch import Method
    from vss.processing.tally import Tally

_FILTERS = {"raised-cosine": "RaisedCosine", "butterworth": "Butterworth"}
_DEFAULT_INDEX = "By default the first, or with --all every one."


def _antenna_option(kind: str) -> Any:
    return Option(metavar="I|all", help=f"The {kind}, counted from 0, or all of them together. {_DEFAULT_INDEX}")


def _limit_option(unit: str, meaning: str) -> Any:
    return Option(metavar=unit, help=f"For --advice: {meaning}. By default a tenth worse than now.")


@reading_options
def mitigate(
    files: Files,
    *,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help=".npz, .mat, .csv (detections) or .bin (a TI capture). With --all: .npz, .csv or as the input.",
        ),
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.")] = "vss",
    detector: Annotated[str, Option(metavar="NAME", help=f"Finds the objects: {' or '.join(DETECTORS)}.")] = "lines",
    frame: Annotated[int | None, Option(metavar="I", help=f"The frame, counted from 0. {_DEFAULT_INDEX}")] = None,
    rx: Annotated[str | None, _antenna_option("receiver")] = None,
    tx: Annotated[str | None, _antenna_option("transmitter")] = None,
    everything: Annotated[
        bool, Option("--all", help="Clean every frame and channel, on all cores. It needs -o.")
    ] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Processes for --all. By default one a core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run --all on this Dask scheduler.")] = None,
    thorough: Annotated[
        bool,
        Option("--thorough", help="For --all into the input's format: run the whole method, not only its cleaning."),
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the maps before and after: .png, .svg, .pdf or .html.")
    ] = None,
    filter_kind: Annotated[
        str | None,
        Option(
            "--filter",
            metavar="KIND",
            help="The receiver's filter: raised-cosine or butterworth. Without it, the default method learns it.",
        ),
    ] = None,
    cutoff: Annotated[float | None, Option(metavar="X", help="The filter's, in cycles per sample (0.25).")] = None,
    centre: Annotated[float | None, Option(metavar="X", help="The filter's, in cycles per sample (0).")] = None,
    rolloff: Annotated[float | None, Option(metavar="X", help="The raised cosine's (0.25).")] = None,
    order: Annotated[int | None, Option(metavar="N", help="The Butterworth filter's (6).")] = None,
    false_alarms: Annotated[float, Option(metavar="X", help="Expected in a frame of noise alone.")] = 0.01,
    object_threshold: Annotated[
        float | None, Option(metavar="DB", help="What an object must pass (T_alpha). It overrides --false-alarms.")
    ] = None,
    interference_threshold: Annotated[
        float | None, Option(metavar="DB", help="What a burst's component must pass (T_beta).")
    ] = None,
    additions: Annotated[int | None, Option(metavar="N", help="The most components added in an iteration.")] = None,
    max_iterations: Annotated[int | None, Option(metavar="N", help="Stop after this many iterations.")] = None,
    literal: Annotated[
        bool, Option("--literal", help="The paper's methods and its object estimator as printed.")
    ] = False,
    advice: Annotated[
        bool, Option("--advice", help="Rank changes of the waveform that dodge the interferers.")
    ] = False,
    band: Annotated[
        tuple[float, float] | None, Option(metavar="GHZ GHZ", help="For --advice: where the sweep must stay.")
    ] = None,
    keep_resolution: Annotated[float | None, _limit_option("M", "the coarsest range resolution")] = None,
    keep_range: Annotated[float | None, _limit_option("M", "the least maximum range")] = None,
    keep_velocity: Annotated[float | None, _limit_option("M/S", "the least maximum velocity")] = None,
    write_config: Annotated[
        Path | None, Option(metavar="FILE", help="For --advice: write the TI .cfg again, with the best change.")
    ] = None,
    reading: dict[str, Any],
) -> None:
    """Remove a recording's interference, and detect its objects.

    Without --all it treats one frame, and without -o it writes nothing.
    """
    from vss.cli import interferers, printout
    from vss.files.writing.delivery import own_suffix
    from vss.files.writing.series import ALL, Channel, Channels
    from vss.processing.batch import Method

    if not everything and (workers is not None or scheduler is not None):
        raise InputError("--workers and --scheduler share out many frames: add --all, or leave them out.")
    if thorough and not everything:
        raise InputError("--thorough runs the whole method on every frame: add --all, or leave it out.")
    if everything and output is None:
        raise InputError(
            "--all needs a place for its results: add -o with a name that ends like the input's, or in .npz or .csv."
        )
    limits = band and (band[0] * 1e9, band[1] * 1e9), keep_resolution, keep_range, keep_velocity
    if not advice and any(option is not None for option in (*limits, write_config)):
        raise InputError(
            "--band, --write-config and the --keep options belong to the advice: add --advice, or leave them out."
        )
    settings = vss.Settings(
        object_threshold_db=object_threshold,
        interference_threshold_db=interference_threshold,
        additions=additions,
        max_iterations=max_iterations,
        detector=detector,
        literal=literal,
    )
    aaf = _filter(filter_kind, cutoff=cutoff, centre=centre, rolloff=rolloff, order=order)
    chosen = Method(method, aaf, false_alarms, settings)
    receiver, transmitter = _antenna("--rx", rx), _antenna("--tx", tx)
    chosen.check()
    recording = vss.load(files, **reading)
    first = Channel(frame or 0, receiver or 0, transmitter or 0)
    first.check(recording)
    if plot is not None:
        _check_plot(plot, recording)
    if advice:
        interferers.check_advice(recording, method, limits, write_config, (output, plot))
    say(printout.of_recording(recording, with_antennas=ALL in first))
    if everything and output is not None:
        as_it_is = output.suffix.lower() == own_suffix(recording)
        channels = Channels.of(recording, frame, receiver, transmitter, together=as_it_is)
        tally = _clean_all(recording, channels, chosen, output, workers, scheduler, as_it_is, thorough)
        if tally.worst and tally.worst_result:
            shown = tally.worst.channel, tally.worst_result
            if plot is not None:
                _draw(plot, recording, *shown)
            if advice:
                interferers.give_advice(recording, *shown, limits, write_config)
        if tally.failed:
            raise Exit(2 if all(one.bad_input for one in tally.failed) else 1)
    else:
        result = _clean_one(recording, first, chosen, output)
        if plot is not None:
            _draw(plot, recording, first, result)
        if advice:
            interferers.give_advice(recording, first, result, limits, write_config)


def _antenna(flag: str, text: str | None) -> "Antenna | None":
    if text is None:
        return None
    if text.lower() == "all":
        return "all"
    try:
        return int(text)
    except ValueError:
        raise InputError(f"{flag} takes one antenna, counted from 0, or all; not {text!r}.") from None


def _filter(kind: str | None, **values: float | None) -> "Filter | None":
    given = {name: value for name, value in values.items() if value is not None}
    if kind is None and not given:
        return None
    if kind not in _FILTERS:
        raise InputError(f"Name the receiver's filter with --filter {' or --filter '.join(_FILTERS)}.")
    if (foreign := "order" if kind == "raised-cosine" else "rolloff") in given:
        raise InputError(f"A {kind} filter has no --{foreign}: leave it out, or choose the other filter.")
    return getattr(vss, _FILTERS[kind])(**given)


def _clean_one(recording: "Recording", channel: "Channel", method: "Method", output: Path | None) -> "vss.Result":
    from vss.cli import printout
    from vss.files.writing.results import check_result_path, write_result
    from vss.files.writing.series import capture_writer
    from vss.processing.digest import sign_advice

    frame, doubts = channel.read(recording)
    for doubt in doubts:
        complain("warning", doubt)
    if output is not None and output.suffix.lower() == ".bin":
        with capture_writer(output, recording) as write:
            write(channel, result := method.mitigate(frame))
        if recording.frames * recording.receivers * recording.transmitters > len(channel.members(recording)):
            complain("warning", f"{channel} alone was cleaned, and the rest copied: add --all to clean them all.")
    elif output is not None:
        check_result_path(output, recording.inputs)
        origin: dict[str, str | int] = {"file": recording.description.files[0], **channel._asdict()}
        write_result(output, result := method.mitigate(frame), recording.inputs, origin)
    else:
        result = method.mitigate(frame)
    say(printout.of_result(channel, result))
    for warning in (*result.warnings, *sign_advice(result)):
        complain("warning", warning)
    say("Nothing was written: add -o RESULT.npz to keep the result." if output is None else f"Wrote {output}")
    return result


def _clean_all(
    recording: "Recording",
    channels: "Channels",
    method: "Method",
    output: Path,
    count: int | None,
    scheduler: str | None,
    as_it_is: bool,
    thorough: bool,
) -> "Tally":
    """`as_it_is` asks for the recording's own format, which holds no detections."""
    from vss.cli import printout
    from vss.files.writing.delivery import own_format_writer
    from vss.files.writing.series import series_writer
    from vss.processing.batch import Cleaned, clean_all
    from vss.processing.tally import Tally
    from vss.processing.workers import open_workers

    tally, cleaner = Tally(), method.clean if as_it_is and not thorough else method.mitigate
    with (
        open_workers(count, scheduler) as workers,
        own_format_writer(output, recording)
        if as_it_is
        else series_writer(output, recording, channels, method.name) as write,
        progress_bar() as bar,
    ):
        progress = bar.add_task("Cleaning", total=len(channels))
        for outcome in clean_all(recording, channels, cleaner, workers):
            write(outcome.channel, outcome.result if isinstance(outcome, Cleaned) else None)
            tally.add(outcome)
            bar.advance(progress)
        if sample := tally.sample():
            for outcome in bar.track(
                clean_all(recording, sample, method.mitigate, workers), len(sample), description="Naming"
            ):
                tally.add_lists(outcome)
    say(printout.of_batch(tally, channels))
    for warning in tally.warnings:
        complain("warning", warning)
    for failure in tally.failed:
        complain("error", f"{failure.channel} was left as it is. {failure.reason}")
    say(f"Wrote {output}")
    return tally


def _check_plot(path: Path, recording: "Recording") -> None:
    from vss.files.writing.output import check_output
    from vss.plots.picture import figure_suffix

    figure_suffix(path)
    check_output(path, recording.inputs)


def _draw(path: Path, recording: "Recording", channel: "Channel", result: "vss.Result") -> None:
    from vss.files.writing.output import atomic_output
    from vss.plots.picture import figure_bytes, figure_suffix

    with atomic_output(path, recording.inputs) as file:
        file.write(figure_bytes(result, figure_suffix(path), f"{recording.description.files[0]}: {channel}"))
    say(f"Wrote {path}")

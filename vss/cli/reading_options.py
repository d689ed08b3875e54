"""The options that say how to read a recording, for every command that opens one."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import vss
from vss.files.findings import OpenQuestion
from vss.files.flags import as_flags
from vss.files.radar_units import typed_radar
from vss.model.errors import InputError

Files = Annotated[
    list[Path], Argument(metavar="FILE", help="A recording: a file, a folder, a zip, or files that belong together.")
]
_MOST_CANDIDATES = 8


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options in place of its parameter `reading`, which gets the keywords for `vss.load`."""
    shared = inspect.signature(_reading).parameters

    @functools.wraps(command)
    def with_options(**values: Any) -> None:
        reading = _reading(**{name: values.pop(name) for name in shared})
        try:
            command(**values, reading=reading)
        except OpenQuestion as question:
            raise InputError(_with_flags(question)) from question

    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reading"]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own, *shared.values())]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options


def _with_flags(question: OpenQuestion) -> str:
    if not question.candidates:
        return f"{question.question} The options for this: {', '.join(f'--{name}' for name in question.options)}."
    lines = [f"{question.question} Likeliest first:"]
    for candidate in question.candidates[:_MOST_CANDIDATES]:
        lines += [f"  {as_flags(candidate.options)}", f"      {candidate}"]
    if (more := len(question.candidates) - _MOST_CANDIDATES) > 0:
        lines.append(f"  and {more} more")
    return "\n".join(lines)


def _reading(
    config: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="TI's .cfg, _LogFile.txt, .mmwave.json, .xml or .lua, or Infineon's config.json."),
    ] = None,
    layout: Annotated[
        str | None,
        Option(
            metavar="NAME", help="A raw capture's word order: dca1000-4lane, tsw1400, ...; or int16, ... with --axes."
        ),
    ] = None,
    samples: Annotated[int | None, Option(metavar="N", help="Samples in a ramp.")] = None,
    ramps: Annotated[int | None, Option(metavar="N", help="Ramps in a frame, of all transmitters together.")] = None,
    receivers: Annotated[int | None, Option(metavar="N", help="Receivers stored.")] = None,
    transmitters: Annotated[int | None, Option(metavar="N", help="Transmitters that take turns (TDM-MIMO).")] = None,
    variable: Annotated[str | None, Option(metavar="NAME", help="The array to read, if a file holds several.")] = None,
    axes: Annotated[
        str | None,
        Option(metavar="LIST", help="The array's axes, from frame, transmitter, receiver, ramp, sample and iq."),
    ] = None,
    offset: Annotated[
        int | None, Option(metavar="BYTES", help="What comes before a raw capture's first whole frame.")
    ] = None,
    subframe: Annotated[
        int | None, Option(metavar="I", help="Which of the configuration's sub-frames to read, counted from 0.")
    ] = None,
    swap: Annotated[bool | None, Option("--swap/--no-swap", help="Whether Q is stored before I.")] = None,
    bits: Annotated[int | None, Option(metavar="N", help="The ADC's bits in a raw capture.")] = None,
    unwrap: Annotated[
        bool | None, Option("--unwrap/--no-unwrap", help="Whether an array holds signed words stored as unsigned.")
    ] = None,
    conjugate: Annotated[
        bool, Option("--conjugate", help="Conjugate the samples, where objects have negative beats.")
    ] = False,
    start_frequency: Annotated[float | None, Option(metavar="GHZ", help="At the first sample, in GHz.")] = None,
    slope: Annotated[float | None, Option(metavar="MHZ/US", help="The ramp's slope, in MHz per microsecond.")] = None,
    sample_rate: Annotated[float | None, Option(metavar="MHZ", help="The ADC's rate, in MHz.")] = None,
    ramp_period: Annotated[
        float | None,
        Option(metavar="US", help="Microseconds between two ramps of one transmitter; with a coding, of any."),
    ] = None,
    receiver_type: Annotated[
        str | None, Option(metavar="TYPE", help="complex (a centred band, TI's 2x), complex-1x or real.")
    ] = None,
    board: Annotated[
        str | None, Option(metavar="NAME", help="TI's board, for its antennas' places: AWR1843BOOST, IWR6843AOP, ...")
    ] = None,
    rx_places: Annotated[
        str | None, Option(metavar="LIST", help="The receivers' places in wavelengths, as x or x:height: 0,0.5,1,1.5.")
    ] = None,
    tx_places: Annotated[
        str | None, Option(metavar="LIST", help="The same for the transmitters, in the order of their turns.")
    ] = None,
    coding: Annotated[
        str | None,
        Option(
            metavar="WORDS",
            help='How the ramps differ: "ddm 0,1/6,2/6,3/6" (cycles a ramp), bpm, "phases 0,180" (degrees), '
            '"delays 0,2.5" (us), "offsets 0,10" (MHz), several of these, or none.',
        ),
    ] = None,
) -> dict[str, Any]:
    typed = {"start_frequency": start_frequency, "slope": slope, "sample_rate": sample_rate, "ramp_period": ramp_period}
    return {
        "config": config or None,
        "layout": layout,
        "samples": samples,
        "ramps": ramps,
        "receivers": receivers,
        "transmitters": transmitters,
        "variable": variable,
        "axes": axes,
        "offset": offset,
        "subframe": subframe,
        "swap": swap,
        "bits": bits,
        "unwrap": unwrap,
        "conjugate": conjugate,
        "radar": typed_radar(typed | {"receiver": receiver_type}),
        "antennas": _antennas(board, rx_places, tx_places),
        "coding": coding,
    }


def _antennas(board: str | None, rx_places: str | None, tx_places: str | None) -> "vss.Antennas | str | None":
    if rx_places is None and tx_places is None:
        return board
    if board is not None:
        raise InputError("--board gives the antennas' places already: leave it out, or --rx-places and --tx-places.")
    return vss.Antennas(_places("--rx-places", rx_places or "0"), _places("--tx-places", tx_places or "0"))


def _places(flag: str, text: str) -> list[Any]:
    try:
        return [tuple(map(float, word.split(":"))) if ":" in word else float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes places in wavelengths, as in 0,1:0.5,2; not {text!r}.") from None

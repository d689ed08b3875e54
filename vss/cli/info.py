"""`vss info`."""

import dataclasses
import json
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vss.cli.console import complain, say
from vss.cli.reading_options import Files, reading_options
from vss.files.flags import as_flags
from vss.files.radar_units import RADAR_UNITS

if TYPE_CHECKING:
    from vss.files.configs.setup import Setup
    from vss.files.findings import Findings
    from vss.files.recording import Description, Recording

_CHANNELS_CHECKED = 4
_OTHER_CHOICES = 3
_SETTINGS = ("ramps", "ramp_period", "frame_period", "transmit_masks", "lanes", "bits", "swap", "interleaved")
_ORIGINS = {"user": "as given", "configuration": "configured", "file": "in the file", "data": "from the data"}
_FIGURES = {
    "range_resolution": ("Range a bin", "m"),
    "max_range": ("Farthest range", "m"),
    "velocity_resolution": ("Velocity a bin", "m/s"),
    "max_velocity": ("Highest speed", "m/s"),
}


@reading_options
def info(
    files: Files,
    *,
    as_json: Annotated[bool, Option("--json", help="Print JSON, in SI units.")] = False,
    reading: dict[str, Any],
) -> None:
    """Say what a recording or a configuration file holds.

    It tells how the file is read, and what is doubtful.
    """
    from vss.files.loading import load_quietly, load_setup

    alone = load_setup(files, reading["config"], reading["subframe"])
    found = _of_setup(*alone) if alone else _of_recording(load_quietly(files, **reading))
    if as_json:
        report = {"radar" if key == "parameters" else key: value for key, value in found.as_dict().items()}
        if alone:
            report["configuration"] = {name: getattr(alone[0], name) for name in _SETTINGS}
        say(json.dumps(report | _figures(found), indent=2))
        return
    rows = _rows(found)
    width = max(len(title) for title, _ in rows)
    for title, value in rows:
        say(f"{title:{width}}  {value}")
    for doubt in found.doubts:
        complain("warning", doubt)


def _of_recording(recording: "Recording") -> "Description":
    faults = (doubt for rx in range(min(recording.receivers, _CHANNELS_CHECKED)) for doubt in recording.read(0, rx)[1])
    return dataclasses.replace(recording.description, doubts=(*recording.doubts, *faults))


def _of_setup(setup: "Setup", findings: "Findings") -> "Description":
    """As for a recording, so ramps and their period are those of one transmitter. A count may be None."""
    from vss.files.recording import Description
    from vss.files.typed_coding import describe_coding

    turns, radar = setup.transmitters or 1, setup.numbers()
    if setup.ramp_period:
        radar["ramp_period"] *= turns
    for name, value in (
        ("ramp to ramp", setup.ramp_period and f"{setup.ramp_period * 1e6:.6g} µs"),
        ("frame period", setup.frame_period and f"{setup.frame_period * 1e3:.6g} ms"),
        ("transmit masks", ", ".join(map(str, setup.transmit_masks))),
        ("coding", setup.coding and describe_coding(setup.coding)),
        ("chips", setup.chips),
        ("lanes", setup.lanes),
        ("bits", setup.bits),
        ("swap", {True: "Q before I", False: "I before Q", None: ""}[setup.swap]),
        ("interleaved", {True: "yes", False: "no", None: ""}[setup.interleaved]),
        ("range axis", setup.slope_is_a_bound and "approximate: the slope is an upper bound"),
    ):
        if value:
            findings.note(name, value, "configuration")
    unreadable = setup.no_capture and f"A capture made with {setup.name} cannot be read: {setup.no_capture}."
    shape: dict[str, Any] = {
        "frames": setup.frames,
        "ramps": setup.ramps and setup.ramps // turns,
        "receivers": setup.receivers and setup.receivers * (setup.chips or 1),
        "transmitters": setup.transmitters,
        "samples": setup.samples,
        "is_complex": setup.receiver and setup.receiver != "real",
    }
    return Description(
        format=setup.format,
        files=tuple(fact.value for fact in findings.facts if fact.name == "configuration"),
        parameters=radar,
        missing=tuple(name for name in RADAR_UNITS if name not in radar),
        facts=tuple(fact for fact in findings.facts if fact.name != "configuration"),
        doubts=tuple(filter(None, [*findings.doubts, setup.capture_doubt, unreadable])),
        choices={},
        **shape,
    )


def _figures(found: "Description") -> dict[str, float | None]:
    from vss.files.radar_fields import RadarFields

    figures: dict[str, float | None] = dict.fromkeys(_FIGURES)
    if found.ramps and found.samples and (radar := RadarFields(**found.parameters).radar()):
        figures["range_resolution"] = radar.metres_per_cycle / found.samples
        figures["max_range"] = radar.metres_per_cycle / (1 if radar.receiver == "complex-1x" else 2)
        if found.ramps > 1 and (speed := radar.speed_per_cycle(found.samples)):
            figures["velocity_resolution"], figures["max_velocity"] = speed / found.ramps, speed / 2
    return figures


def _rows(found: "Description") -> list[tuple[str, str]]:
    import numpy as np

    kind = {True: "complex ", False: "real ", None: ""}[found.is_complex]
    each = " for each transmitter" if (found.transmitters or 1) > 1 else ""
    rows = [("Format", found.format), ("Files", ", ".join(found.files))]
    if found.samples:
        rows += [
            ("Frames", str(found.frames or "not fixed")),
            ("A frame", f"{found.ramps} ramp{'s' * (found.ramps != 1)} of {found.samples} {kind}samples{each}"),
            ("Receivers", str(found.receivers or "unknown")),
            ("Transmitters", str(found.transmitters)),
        ]
    for name, field in RADAR_UNITS.items():
        value = found.parameters.get(name)
        known = value is not None and f"{value / field.scale:.6g} {field.unit}{each * (name == 'ramp_period')}"
        rows.append((field.title, known or f"unknown (--{name.replace('_', '-')}, in {field.unit})"))
    if "receiver" in found.parameters:
        rows.append(("Receiver type", found.parameters["receiver"]))
    for (title, unit), figure in zip(_FIGURES.values(), _figures(found).values(), strict=True):
        if figure is not None:
            rows.append((title, f"{np.format_float_positional(figure, 3, fractional=False, trim='-')} {unit}"))
    shown = {"configuration", "radar"} | {name.replace("_", " ") for name in (*vars(found), *RADAR_UNITS)}
    guessed = {fact.name: fact.value for fact in found.facts if fact.origin in ("data", "assumed")}
    for fact in found.facts:
        if fact.name not in shown or fact.origin in ("data", "assumed") or fact.reason:
            origin = _ORIGINS.get(fact.origin, fact.origin) + (f": {fact.reason}" if fact.reason else "")
            rows.append((fact.name[0].upper() + fact.name[1:], f"{fact.value} ({origin})"))
    guessed.setdefault("coding", "none")
    for option, candidates in found.choices.items():
        others = [one for one in candidates if option in guessed and one.label != guessed[option].replace(" ", "")]
        rows += [("Or", f"{as_flags(one.options)} ({one.evidence})") for one in others[:_OTHER_CHOICES]]
    return rows

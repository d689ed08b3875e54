"""`vss info`."""

import dataclasses
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vss.cli.console import complain, say
from vss.cli.reading_options import Files, reading_options
from vss.files.flags import as_flags
from vss.files.radar_units import RADAR_UNITS

if TYPE_CHECKING:
    from vss.files.configs.setup import Setup
    from vss.files.findings import Findings
    from vss.files.recording import Recording

_CHANNELS_CHECKED = 4
_OTHER_CHOICES = 3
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
    report = _of_setup(*alone) if alone else _of_recording(load_quietly(files, **reading))
    report |= _figures(report["radar"], report["ramps"], report["samples"])
    if as_json:
        say(json.dumps(report, indent=2))
        return
    rows = _rows(report)
    width = max(len(title) for title, _ in rows)
    for title, value in rows:
        say(f"{title:{width}}  {value}")
    for doubt in report["doubts"]:
        complain("warning", doubt)


def _of_recording(recording: "Recording") -> dict[str, Any]:
    report = recording.description.as_dict()
    report["radar"] = report.pop("parameters")
    for rx in range(min(recording.receivers, _CHANNELS_CHECKED)):
        report["doubts"] += recording.read(0, rx)[1]
    return report


def _of_setup(setup: "Setup", findings: "Findings") -> dict[str, Any]:
    """The same keys as for a recording, so ramps and their period are those of one transmitter."""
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
    return {
        "format": setup.format,
        "files": [fact.value for fact in findings.facts if fact.name == "configuration"],
        "frames": setup.frames,
        "ramps": setup.ramps and setup.ramps // turns,
        "receivers": setup.receivers and setup.receivers * (setup.chips or 1),
        "transmitters": setup.transmitters,
        "samples": setup.samples,
        "is_complex": setup.receiver and setup.receiver != "real",
        "radar": radar,
        "missing": [name for name in RADAR_UNITS if name not in radar],
        "facts": [dataclasses.asdict(fact) for fact in findings.facts if fact.name != "configuration"],
        "doubts": list(filter(None, [*findings.doubts, setup.capture_doubt, unreadable])),
        "choices": {},
        "configuration": {
            name: getattr(setup, name)
            for name in (
                "ramps",
                "ramp_period",
                "frame_period",
                "transmit_masks",
                "lanes",
                "bits",
                "swap",
                "interleaved",
            )
        },
    }


def _figures(fields: Mapping[str, Any], ramps: int | None, samples: int | None) -> dict[str, float | None]:
    from vss.files.recording import NEEDED_FOR_RANGE
    from vss.model.radar import Radar

    figures: dict[str, float | None] = dict.fromkeys(_FIGURES)
    if ramps and samples and all(name in fields for name in NEEDED_FOR_RANGE):
        radar = Radar(**fields)
        figures["range_resolution"] = radar.metres_per_cycle / samples
        figures["max_range"] = radar.metres_per_cycle / (1 if radar.receiver == "complex-1x" else 2)
        if ramps > 1 and (speed := radar.speed_per_cycle(samples)):
            figures["velocity_resolution"], figures["max_velocity"] = speed / ramps, speed / 2
    return figures


def _rows(report: Mapping[str, Any]) -> list[tuple[str, str]]:
    import numpy as np

    kind = {True: "complex ", False: "real ", None: ""}[report["is_complex"]]
    each = " for each transmitter" if (report["transmitters"] or 1) > 1 else ""
    rows = [("Format", report["format"]), ("Files", ", ".join(report["files"]))]
    if report["samples"]:
        rows += [
            ("Frames", str(report["frames"] or "not fixed")),
            (
                "A frame",
                f"{report['ramps']} ramp{'s' * (report['ramps'] > 1)} of {report['samples']} {kind}samples{each}",
            ),
            ("Receivers", str(report["receivers"] or "unknown")),
            ("Transmitters", str(report["transmitters"])),
        ]
    for name, field in RADAR_UNITS.items():
        value = report["radar"].get(name)
        known = value is not None and f"{value / field.scale:.6g} {field.unit}{each * (name == 'ramp_period')}"
        rows.append((field.title, known or f"unknown (--{name.replace('_', '-')}, in {field.unit})"))
    if "receiver" in report["radar"]:
        rows.append(("Receiver type", report["radar"]["receiver"]))
    for name, (title, unit) in _FIGURES.items():
        if report[name] is not None:
            rows.append((title, f"{np.format_float_positional(report[name], 3, fractional=False, trim='-')} {unit}"))
    shown = {"configuration"} | {name.replace("_", " ") for name in (*report, *RADAR_UNITS)}
    for fact in report["facts"]:
        if fact["name"] not in shown or fact["origin"] in ("data", "assumed") or fact["reason"]:
            reason = f": {fact['reason']}" if fact["reason"] else ""
            origin = _ORIGINS.get(fact["origin"], fact["origin"])
            rows.append((fact["name"][0].upper() + fact["name"][1:], f"{fact['value']} ({origin}{reason})"))
    guessed = {fact["name"]: fact["value"] for fact in report["facts"] if fact["origin"] in ("data", "assumed")}
    for option, candidates in report["choices"].items():
        others = [one for one in candidates if option in guessed and one["label"] != guessed[option].replace(" ", "")]
        rows += [("Or", f"{as_flags(one['options'])} ({one['evidence']})") for one in others[:_OTHER_CHOICES]]
    return rows

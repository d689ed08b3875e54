"""What was recognised in the files, or what must be asked about them. Users' text only ever becomes text nodes."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dash import html
from dash.development.base_component import Component

from vss.files.findings import Candidate, OpenQuestion
from vss.files.radar_units import RADAR_UNITS
from vss.files.recording import Description
from vss.processing.digest import counted
from vss.web.components import icon
from vss.web.measure.controls import RECEIVERS
from vss.web.uploads import Upload, format_size

ORIGINS = {
    "user": "your entry",
    "configuration": "configuration",
    "file": "file",
    "data": "from the data",
    "assumed": "assumed",
}
_CHOICE_TITLES = {
    "layout": "Layouts",
    "variable": "Arrays",
    "axes": "Axis orders",
}
# The cures of doubts, and other data.
_OFFERED_OPENLY = {"offset": "Skip {} bytes", "coding": "Read as {}", "subframe": "Sub-frame {}"}
_MOST_CANDIDATES = 6


def file_rows(upload: Upload) -> list[Component]:
    rows: list[Component] = []
    for slot, file in upload.files.items():
        hooks: dict[str, Any] = {"data-action": "remove", "data-slot": slot, "aria-label": f"Remove {file.name}"}
        parts = [
            html.Span(file.name.rpartition("/")[2], className="name", title=file.name),
            html.Span(format_size(file.size), className="size"),
            html.Button(icon("close"), className="tool", **hooks),
        ]
        rows.append(html.Li(parts))
    return rows


def account(found: Description, simulated: bool, entered: Sequence[str]) -> list[Component]:
    """Two lines that open onto all the facts. A guess stands in the open, because it may be wrong.

    So do the radar's fields that were `entered`, which may be an earlier recording's.
    """
    shape = shape_text(found)
    title = [html.Strong("Sample"), html.Span("Simulated, not measured", className="badge")]
    guesses = [f"{fact.name} = {fact.value}" for fact in found.facts if fact.origin in ("data", "assumed")]
    lines = [
        html.P([*(title if simulated else [html.Strong(found.format)]), html.Span(shape, id="measure-shape")]),
        html.P(_radar_line(found, entered), className="muted"),
        *([html.P(f"Not stated anywhere, so inferred: {'; '.join(guesses)}", className="muted")] if guesses else []),
    ]
    facts = [
        html.Tr([html.Th(fact.name), html.Td(fact.value), html.Td(ORIGINS[fact.origin]), html.Td(fact.reason)])
        for fact in found.facts
    ]
    others = [
        part
        for name, candidates in found.choices.items()
        if len(candidates) > 1 and name not in _OFFERED_OPENLY
        for part in (html.H3(f"{_CHOICE_TITLES.get(name, 'Shapes')}, likeliest first"), _buttons(name, candidates))
    ]
    details = html.Details([html.Summary(html.Div(lines)), html.Table(html.Tbody(facts), className="facts"), *others])
    offers = [
        html.Div(
            _buttons(name, [replace(one, label=label.format(one.label)) for one in found.choices[name]]),
            className="offers",
        )
        for name, label in _OFFERED_OPENLY.items()
        if name in found.choices
    ]
    return [details, *(html.P(doubt, className="note") for doubt in found.doubts), *offers]


def asking(question: OpenQuestion) -> list[Component]:
    how = "Pick a reading, likeliest first, or enter your own" if question.candidates else "Enter what is missing"
    return [
        html.H2("How should this be read?", className="panel-title"),
        html.P(question.question, role="alert"),
        html.P(f"{how} under “How the file is read”.", className="muted"),
        _buttons("question", question.candidates),
    ]


def recognised_values(found: Description) -> dict[str, str]:
    """What stands in grey in each control that the user has left empty."""
    facts = {fact.name: fact.value for fact in found.facts}
    shown = {
        "layout": facts.get("layout", ""),
        "variable": facts.get("variable", ""),
        "axes": facts.get("axes", ""),
        "samples": str(found.samples),
        "ramps": str(found.ramps * found.transmitters),
        "receivers": str(found.receivers),
        "transmitters": str(found.transmitters),
        "bits": facts.get("bits", "16"),
        "offset": facts.get("offset", "0").removesuffix(" bytes"),
        "subframe": facts.get("subframe", "0"),
        "coding": facts.get("coding", "none"),
        "board": "assumed" if any(one.name == "antennas" and one.origin == "assumed" for one in found.facts) else "",
        "swap": "Yes" if facts.get("swap") == "Q before I" else "No",
        "unwrap": facts.get("unwrap", "no").capitalize(),
        "receiver": RECEIVERS[found.parameters.get("receiver", "complex")],
    }
    return shown | dict.fromkeys(found.missing, "unknown") | _in_units(found.parameters)


def _in_units(parameters: Mapping[str, Any]) -> dict[str, str]:
    return {name: f"{parameters[name] / unit.scale:.6g}" for name, unit in RADAR_UNITS.items() if name in parameters}


def shape_text(found: Description) -> str:
    counts = {"frame": found.frames, "receiver": found.receivers, "transmitter": found.transmitters}
    ramps = f"{counted(found.ramps, 'ramp')} of {found.samples} {'complex' if found.is_complex else 'real'} samples"
    return " · ".join([*(counted(count, noun) for noun, count in counts.items()), ramps])


def radar_text(found: Description) -> str:
    known = [f"{text} {RADAR_UNITS[name].unit}" for name, text in _in_units(found.parameters).items()]
    if known and found.is_complex:
        known.append(RECEIVERS[found.parameters.get("receiver", "complex")].lower())
    return " · ".join(known + [fact.value for fact in found.facts if fact.name == "coding"])


def _radar_line(found: Description, entered: Sequence[str]) -> str:
    known = [radar_text(found)]
    if entered:
        titles = (RADAR_UNITS[name].title.lower() if name in RADAR_UNITS else name for name in entered)
        known.append(f"Your entries: {', '.join(titles)}")
    if found.missing and not (found.missing == ("ramp_period",) and found.ramps == 1):
        absent = ", ".join(RADAR_UNITS[name].title.lower() for name in found.missing)
        gain = "velocities" if found.missing == ("ramp_period",) else "metres and metres a second"
        known.append(f"For {gain}, add a configuration file or enter under “Radar”: {absent}")
    return " · ".join(filter(None, known))


def _buttons(group: str, candidates: Sequence[Candidate]) -> Component:
    buttons = [
        html.Button(
            [html.Strong(candidate.label), html.Span(candidate.evidence)],
            id={"measure-candidate": f"{group}-{index}"},
            value=json.dumps(dict(candidate.options)),
            className="candidate",
        )
        for index, candidate in enumerate(candidates[:_MOST_CANDIDATES])
    ]
    return html.Div(buttons, className="candidates")

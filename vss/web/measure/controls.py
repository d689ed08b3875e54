"""The Measure page's sidebar. A control's id is "measure-" and the name of its field in choice.py."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from vss.files.configs.boards import BOARDS
from vss.files.formats.plain import NUMBER_TYPES
from vss.files.formats.ti.layouts import LAYOUTS
from vss.files.radar_units import RADAR_UNITS
from vss.files.writing.series import ALL
from vss.methods.names import DETECTOR_CAPTIONS, METHOD_CAPTIONS
from vss.model.antennas import MAX_ANTENNAS
from vss.web.components import icon
from vss.web.measure.choice import Pick, Reading, Treatment

DEFAULTS = {name: field.default for model in (Reading, Pick, Treatment) for name, field in model.model_fields.items()}
DEFAULTS |= {"rx": ALL, "tx": ALL}
SWITCHES = ("conjugate", "add")
RECEIVERS = {"complex": "Complex 2x", "complex-1x": "Complex 1x", "real": "Real"}
_SELECTS = ("layout", "variable", "swap", "unwrap", "receiver", "board")
_YES_OR_NO = {"yes": "Yes", "no": "No"}
_REMEMBERED: dict[str, Any] = {"persistence": True, "persistence_type": "session"}
_DOWNLOADS = (
    ("Frame .npz", ".npz", "The cleaned frame, the interference and the detections, for NumPy"),
    ("Frame .mat", ".mat", "The same for MATLAB"),
    ("Detections .csv", ".csv", "This frame's detections"),
    ("Figure .png", ".png", "The maps and plots"),
)
_RADAR_HELP = {"ramp_period": "Between two ramps of one transmitter; with a coding, of any."}


def control_id(name: str) -> str:
    return f"measure-{name}"


def value_property(name: str) -> str:
    return "checked" if name in SWITCHES else "value"


def entry(name: str, value: Any) -> Any:
    """A field's value as its control holds it."""
    if name in ("swap", "unwrap") and value is not None:
        return "yes" if value else "no"
    if value is None:
        return None if name in _SELECTS else ""
    return ",".join(value) if isinstance(value, list) else value


def action_button(label: str, action: str, symbol: str | None = None, **style: Any) -> Component:
    """A button that assets/modules/measure.js answers."""
    style = {"size": "xs", "variant": "default", "data-action": action} | style
    return dmc.Button(label, leftSection=icon(symbol) if symbol else None, **style)


def antenna_choices(count: int) -> dict[str, str]:
    return {ALL: "All"} | {str(index): str(index) for index in range(count)}


def select_data(choices: Mapping[str, str]) -> Any:
    return [{"value": value, "label": text} for value, text in choices.items()]


def sidebar() -> Component:
    opening = [action_button("Open", "open", "upload"), action_button("Add files", "add", "plus")]
    downloads = [
        action_button(label, "download", "download", **{"data-suffix": suffix, "aria-description": about})
        for label, suffix, about in _DOWNLOADS
    ]
    channel = [
        _number("frame", "Frame", min=0, className=""),
        _select("rx", "Receiver", antenna_choices(MAX_ANTENNAS), className=""),
        _select("tx", "Transmitter", antenna_choices(MAX_ANTENNAS), className=""),
    ]
    return html.Div(
        [
            html.Ul(id="measure-files"),
            html.Div([*opening, action_button("Sample", "sample", "dice")], className="measure-buttons"),
            html.Div(channel, className="measure-channel"),
            html.Fieldset(
                [*downloads, action_button("Try this radar in Explore", "explore", "sweep")],
                id="measure-downloads",
                disabled=True,
            ),
            _group("radar", "Radar", _radar()),
            _group("reading", "How the file is read", _reading()),
            _group("antennas", "Antennas", _antennas()),
            _group("method", "Method", _treatment()),
            _group("overlay", "Add interference", _overlay()),
        ],
        className="groups",
    )


def _reading() -> list[Component]:
    return [
        html.P("Grey values were recognised. What you enter outranks them.", className="help"),
        _select("layout", "Word layout", {name: name for name in (*LAYOUTS, *NUMBER_TYPES)}, className="field wide"),
        _select("variable", "Array", {}, className="field wide"),
        _text("axes", "Axes", "In stored order, from frame, transmitter, receiver, ramp, sample and iq."),
        _number("samples", "Samples a ramp"),
        _number("ramps", "Ramps a frame", "Of all transmitters together."),
        _number("receivers", "Receivers"),
        _number("transmitters", "Transmitters", "That take turns (TDM-MIMO)."),
        _number("bits", "ADC bits"),
        _number("offset", "Offset (bytes)", "Before the first whole frame.", min=0),
        _number("subframe", "Sub-frame", "Counted from 0.", min=0),
        _select("swap", "Swap: Q before I", _YES_OR_NO),
        _select("unwrap", "Unwrap", _YES_OR_NO, description="For signed words that were stored as unsigned."),
        _switch("conjugate", "Conjugate", "For data in which objects have negative beats."),
        dmc.Button("Undo my entries", id="measure-undo", size="xs", variant="default"),
    ]


def _radar() -> list[Component]:
    fields = [
        _number(name, f"{field.title} ({field.unit})", _RADAR_HELP.get(name), allowDecimal=True, hideControls=True)
        for name, field in RADAR_UNITS.items()
    ]
    band = "2x: a band centred on zero. 1x: a band from zero to the sample rate."
    coding = "How the ramps differ: bpm; ddm 0,1/4,2/4 (cycles a ramp); phases 0,180 (°); delays 0,2.5 (µs); none."
    return [
        *fields,
        _select("receiver", "Receiver type", RECEIVERS, description=band),
        _text("coding", "Coding", coding),
    ]


def _antennas() -> list[Component]:
    return [
        html.P("Only angles depend on them. Name the board, or give the places in wavelengths.", className="help"),
        _select("board", "Board", {name: name for name in BOARDS}, className="field wide"),
        _text("rx_places", "Receivers at", "Each as x or x:height, as in 0, 0.5, 1, 1.5."),
        _text("tx_places", "Transmitters at", "In the order of their turns, as in 0, 1:0.5, 2."),
    ]


def _treatment() -> list[Component]:
    filters = {"unknown": "Unknown", "raised-cosine": "Raised cosine", "butterworth": "Butterworth"}
    detectors = {name: one.label for name, one in DETECTOR_CAPTIONS.items()}
    return [
        _select("method", "Method", {name: one.label for name, one in METHOD_CAPTIONS.items() if name != "none"}),
        _select("detector", "Detector", detectors, description="The baselines get the same."),
        _number("false_alarms", "False alarms", "Expected in a frame of noise alone.", allowDecimal=True, step=0.01),
        _select("filter", "Receiver's filter", filters, description="VSS learns an unknown one from the bursts."),
        _number("cutoff", "Cutoff (× fₛ)", "Half the band.", allowDecimal=True, step=0.01),
        _number("centre", "Centre (× fₛ)", "About 0.45 in a 1x receiver.", allowDecimal=True, step=0.01),
        _number("rolloff", "Roll-off", allowDecimal=True, step=0.05),
        _number("order", "Order"),
    ]


def _overlay() -> list[Component]:
    return [
        _switch("add", "Add an interferer", "A simulated one, over this frame. The original serves as the truth."),
        _number("sir_db", "SIR (dB)", "The frame's energy over the interference's.", allowDecimal=True, step=5),
        _number("burst_share", "Burst length (%)", "As a share of a ramp.", min=1, max=1000, step=5),
        _number("ramp_share", "Ramps hit (%)", min=1, max=100, step=10),
        _number("seed", "Seed", "Decides where the bursts fall.", min=0),
    ]


def _group(name: str, title: str, fields: list[Component]) -> Component:
    parts = [html.Summary(title), html.Div(fields, className="fields")]
    return html.Details(parts, id=f"measure-{name}-group", open=name == "radar", disable_n_clicks=True)


def _number(name: str, label: str, description: str | None = None, **more: Any) -> Component:
    options = {"allowDecimal": False, "className": "field", "debounce": 350, **_REMEMBERED} | more
    value = entry(name, DEFAULTS[name])
    return dmc.NumberInput(id=control_id(name), value=value, label=label, description=description, size="xs", **options)


def _select(name: str, label: str, choices: Mapping[str, str], **more: Any) -> Component:
    data, optional = select_data(choices), DEFAULTS[name] is None
    options = {"className": "field", "clearable": optional, "allowDeselect": optional, **_REMEMBERED} | more
    return dmc.Select(id=control_id(name), value=DEFAULTS[name], label=label, data=data, size="xs", **options)


def _text(name: str, label: str, description: str) -> Component:
    options = {"className": "field wide", "debounce": True, "size": "xs", **_REMEMBERED}
    return dmc.TextInput(id=control_id(name), value="", label=label, description=description, **options)


def _switch(name: str, label: str, description: str) -> Component:
    options = {"labelPosition": "left", "className": "switch", "size": "xs", **_REMEMBERED}
    return dmc.Switch(id=control_id(name), checked=False, label=label, description=description, **options)

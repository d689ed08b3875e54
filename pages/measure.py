"""Measure: drop a recording, check how it is read, clean a frame and take it home.

assets/modules/measure.js uploads the files and sets the store "measure-upload". Each callback below feeds the next:
upload → entries → opened → run → report.
"""

import json
from typing import Any

import dash
from dash import ALL, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from vss.files.findings import OpenQuestion
from vss.files.radar_units import RADAR_UNITS
from vss.model.errors import InputError
from vss.web.browser import browser_callback
from vss.web.components import icon, page, page_root, panel
from vss.web.jobs import JobFailed, jobs
from vss.web.measure import recognised, report, starting, work
from vss.web.measure.choice import Pick, Reading, Run, Source, Treatment
from vss.web.measure.controls import DEFAULTS, action_button, control_id, entry, sidebar, value_property
from vss.web.uploads import LIFETIME_SECONDS, MAX_UPLOAD_BYTES, UploadGone, format_size, uploads
from vss.web.viewer.layout import connect_viewer, done_store, run_store, viewer

dash.register_page(__name__, path="/measure", name="Measure", title="Measure · vss", order=1)

_READING = tuple(Reading.model_fields)
_CHANNEL = ("frame", "rx", "tx")
_FORMATS = {
    "TI captures": "DCA1000, TSW1400 and cascade .bin, with the .cfg, or Studio's log, JSON, XML or script",
    "Infineon recordings": "The folder, or a zip of it",
    "Arrays": ".npy, .npz, MATLAB, HDF5, SigMF, WAV, CSV and text",
}
_DOWNLOADS = (
    ("Frame .npz", ".npz", "The cleaned frame, the interference and the detections, for NumPy"),
    ("Frame .mat", ".mat", "The same for MATLAB"),
    ("Detections .csv", ".csv", "The table of detections"),
    ("Figure .png", ".png", "The maps and plots below"),
)


def layout(**_query: Any) -> Component:
    stores = [dcc.Store(id=f"measure-{name}", storage_type="session") for name in ("upload", "entries-for")]
    stores += [dcc.Store(id=f"measure-{name}") for name in ("opened", "run")]
    downloads = [
        action_button(label, "download", "download", **{"data-suffix": suffix, "aria-description": about})
        for label, suffix, about in _DOWNLOADS
    ]
    outcome = html.Div([html.Dl(id="measure-figures"), html.Fieldset(downloads, id="measure-downloads")])
    batch = html.P("This command does it, on all cores, in the folder that holds your files:", className="muted")
    main = [
        html.Div(id="measure-transfer", disable_n_clicks=True),
        html.P(id="measure-problem", className="alert", role="alert"),
        _welcome(),
        panel(
            None,
            html.Div(id="measure-account"),
            html.Div(id="measure-survey", disable_n_clicks=True),
            id="measure-recognised",
        ),
        html.P(id="measure-run-problem", className="alert", role="alert"),
        panel(None, outcome, html.Div(id="measure-warnings", className="notes"), id="measure-outcome"),
        html.Button("Run again", id="measure-again", className="tool", hidden=True),
        viewer("measure"),
        html.Div(id="measure-tables"),
        panel("Clean every frame and channel", batch, html.Code(id="measure-command"), id="measure-batch"),
    ]
    return page_root("measure", page(*main, sidebar=sidebar()), *stores, className="empty")


def _welcome() -> Component:
    buttons = [
        action_button("Choose files", "open", "upload", size="sm", variant="filled"),
        action_button("Choose a folder", "folder", size="sm"),
        action_button("Try a simulated sample", "sample", "dice", size="sm"),
    ]
    limits = (
        f"At most {format_size(MAX_UPLOAD_BYTES)} an upload and 2²² samples a frame. Files go to this server only, "
        f"and are deleted {LIFETIME_SECONDS // 3600} hours after their last use."
    )
    parts = [
        icon("upload"),
        html.H1("Drop a recording here"),
        html.P("Raw ADC samples, with their configuration file if you have one. You get them back cleaned."),
        html.Div(buttons, className="measure-buttons"),
        html.Dl([html.Div([html.Dt(name), html.Dd(text)]) for name, text in _FORMATS.items()]),
        html.P(limits, className="muted"),
    ]
    return html.Section(parts, id="measure-welcome")


def _each(kind: Any, names: Any) -> dict[str, Any]:
    return {name: kind(control_id(name), value_property(name)) for name in names}


@dash.callback(
    output={"entries": _each(Output, (*_READING, *_CHANNEL, "add")), "owner": Output("measure-entries-for", "data")},
    inputs={
        "upload": Input("measure-upload", "data"),
        "_clicks": [Input({"measure-candidate": ALL}, "n_clicks"), Input("measure-undo", "n_clicks")],
        "candidates": State({"measure-candidate": ALL}, "value"),
        "owner": State("measure-entries-for", "data"),
    },
    prevent_initial_call=True,
)
def set_entries(upload: Any, _clicks: list[Any], candidates: list[str], owner: str | None) -> dict[str, Any]:
    """Entries that suited one recording would misread the next, so a new upload clears them."""
    entries = dict.fromkeys((*_READING, *_CHANNEL, "add"), no_update)
    cleared = {name: entry(name, DEFAULTS[name]) for name in entries}
    clicked = ctx.triggered_id if ctx.triggered[0]["value"] else None
    if upload and upload["id"] != owner:
        return {"entries": cleared, "owner": upload["id"]}
    if clicked == "measure-undo":
        entries |= {name: cleared[name] for name in _READING if name not in (*RADAR_UNITS, "receiver")}
    elif isinstance(clicked, dict):
        chosen = json.loads(candidates[[state["id"] for state in ctx.states_list[0]].index(clicked)])
        if "variable" in chosen:
            entries |= {name: cleared[name] for name in ("axes", "samples")}
        entries |= {name: entry(name, value) for name, value in chosen.items() if name in entries}
    return {"entries": entries, "owner": no_update}


@dash.callback(
    output={
        "stage": Output("measure", "className"),
        "files": Output("measure-files", "children"),
        "problem": Output("measure-problem", "children"),
        "account": Output("measure-account", "children"),
        "opened": Output("measure-opened", "data"),
        "grey": {name: Output(control_id(name), "placeholder") for name in _READING if name != "conjugate"},
        "variables": Output(control_id("variable"), "data"),
    },
    inputs={"upload": Input("measure-upload", "data"), "entries": _each(Input, _READING)},
)
def open_files(upload: Any, entries: dict[str, Any]) -> dict[str, Any]:
    grey = dict.fromkeys(set(_READING) - {"conjugate"}, "automatic")
    shown: dict[str, Any] = {"stage": "empty", "files": [], "problem": "", "account": [], "opened": None, "grey": grey}
    shown["variables"] = variables = [entries["variable"]] if entries["variable"] else []
    try:
        if not upload:
            return shown
        shown["files"] = recognised.file_rows(uploads.get(upload["id"]))
        found = jobs.call(work.describe, Source.of(upload["id"], entries))
    except UploadGone as error:
        return shown | {"problem": str(error)}
    except (InputError, JobFailed) as error:
        return shown | {"stage": "refused", "problem": str(error)}
    candidates = found.candidates if isinstance(found, OpenQuestion) else found.choices.get("variable", ())
    names = [candidate.options["variable"] for candidate in candidates if "variable" in candidate.options]
    shown["variables"] = list(dict.fromkeys([*names, *variables]))
    if isinstance(found, OpenQuestion):
        kind = "raw" if {"layout", "ramps", "receivers"} & set(found.options) else ""
        grey |= {name: "needed" for name in found.options if name in grey}
        return shown | {"stage": f"asking {kind}", "account": recognised.asking(found)}
    raw = any(fact.name == "layout" for fact in found.facts)
    counts = {"frame": found.frames, "rx": found.receivers, "tx": found.transmitters}
    batch = max(counts.values()) > 1 and not upload.get("sample")
    return shown | {
        "stage": f"reading {'raw' if raw else 'array'}",
        "account": recognised.account(found, simulated=bool(upload.get("sample"))),
        "opened": {"upload": upload["id"], "entries": entries, "counts": counts, "raw": raw, "batch": batch},
        "grey": grey | recognised.recognised_values(found),
    }


@dash.callback(
    output={
        "jobs": Output(run_store("measure"), "data"),
        "run": Output("measure-run", "data"),
        "problem": Output("measure-run-problem", "children"),
        "command": Output("measure-command", "children"),
    },
    inputs={
        "opened": Input("measure-opened", "data"),
        "entries": _each(Input, (*Pick.model_fields, *Treatment.model_fields)),
        "_again": Input("measure-again", "n_clicks"),
    },
)
def start_run(opened: Any, entries: dict[str, Any], _again: int | None) -> dict[str, Any]:
    nothing = {"jobs": None, "run": None, "problem": "", "command": ""}
    if not opened:
        return nothing
    try:
        values = opened["entries"] | entries
        pick = Pick.of(values)
        for name, count in opened["counts"].items():
            values[name] = min(max(getattr(pick, name), 0), count - 1)
            corrected = {"value": values[name]} if values[name] != getattr(pick, name) else {}
            dash.set_props(control_id(name), {"max": count - 1, "disabled": count == 1, **corrected})
        run = Run.of(opened["upload"], values)
        viewed, survey = starting.start(run)
        names = [file.name for file in uploads.get(opened["upload"]).files.values()]
    except (InputError, JobFailed) as error:
        return nothing | {"problem": str(error)}
    return {
        "jobs": viewed,
        "run": {"upload": opened["upload"], "values": values, "survey": survey, "name": starting.file_stem(run)},
        "problem": "",
        "command": report.batch_command(run, names, opened["raw"]) if opened["batch"] else "",
    }


@dash.callback(
    Output("measure-figures", "children"),
    Output("measure-warnings", "children"),
    Output("measure-tables", "children"),
    Output("measure-downloads", "disabled"),
    Output("measure-outcome", "hidden"),
    Output("measure-again", "hidden"),
    Input(run_store("measure"), "data"),
    Input(done_store("measure"), "data"),
)
def show_report(run: Any, done: Any) -> tuple[Any, ...]:
    ended = bool(run and done and done["jobs"] == run["methods"])
    lead = done["reports"].get(run["lead"]) if ended else None
    if lead is None:
        return report.figures(None), [], [], True, ended or not run, not ended
    warnings = [html.P(text, className="note") for text in lead["warnings"]]
    return (
        report.figures(lead, done["reports"].get("clean")),
        warnings,
        report.tables(lead),
        False,
        False,
        not done["failed"],
    )


connect_viewer("measure")
browser_callback("measure", "update", Input("measure-upload", "data"), Input("measure-run", "data"))
browser_callback("measure", "revealQuestion", Input("measure", "className"))
dash.clientside_callback(
    """(kind) => [kind === "unknown", kind === "unknown", kind !== "raised-cosine", kind !== "butterworth"].map(
        (hidden) => (hidden ? {display: "none"} : {}))""",
    [Output(control_id(name), "style") for name in ("cutoff", "centre", "rolloff", "order")],
    Input(control_id("filter"), "value"),
)

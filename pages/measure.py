"""Measure: drop a recording, check how it is read, clean a frame or all of them, and take them home.

assets/modules/measure.js uploads the files and sets the store "measure-upload". Each callback below feeds the next:
upload → entries → opened → run → report. assets/modules/measure/whole.js cleans the whole recording.
"""

import json
from dataclasses import asdict
from typing import Any

import dash
from dash import ALL, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from vss.files.findings import OpenQuestion
from vss.model.errors import InputError
from vss.web.browser import browser_callback
from vss.web.components import icon, page, page_root, panel
from vss.web.jobs import JobFailed, jobs
from vss.web.measure import controls, outcome, recognised, starting, work
from vss.web.measure.choice import ANTENNA_FIELDS, RADAR_FIELDS, Pick, Reading, Run, Source, Treatment
from vss.web.measure.controls import DEFAULTS, action_button, control_id, entry, sidebar, value_property
from vss.web.measure.summary import summarise
from vss.web.uploads import LIFETIME_SECONDS, MAX_UPLOAD_BYTES, UploadGone, format_size, uploads
from vss.web.viewer.layout import compare_store, connect_viewer, done_store, run_store, viewer

dash.register_page(__name__, path="/measure", name="Measure", title="Measure · vss", order=1)

_READING = tuple(Reading.model_fields)
_CHANNEL = ("frame", "rx", "tx")
_FORMATS = {
    "TI captures": "DCA1000, TSW1400 and cascade .bin, with the .cfg, or Studio's log, JSON, XML or script",
    "Infineon recordings": "The folder, or a zip of it",
    "Arrays": ".npy, .npz, MATLAB, HDF5, SigMF, WAV, CSV and text",
}


def layout(**_query: Any) -> Component:
    stores = [dcc.Store(id=f"measure-{name}", storage_type="session") for name in ("upload", "entries-for")]
    stores += [dcc.Store(id=f"measure-{name}") for name in ("opened", "run", "tables")]
    figures = html.Dl(id="measure-figures")
    verdict = html.Div(id="measure-verdict", role="status")
    batch = html.P("This cleans every frame as the page does, in the folder that holds your files:", className="muted")
    main = [
        _scripted("measure-transfer"),
        html.P(id="measure-problem", className="alert", role="alert"),
        _scripted("measure-earlier"),
        _welcome(),
        panel(
            None,
            html.Div(id="measure-account"),
            html.Div([_scripted("measure-survey"), _scripted("measure-starter")], id="measure-frames"),
            id="measure-recognised",
        ),
        _scripted("measure-whole", className="panel"),
        html.P(id="measure-run-problem", className="alert", role="alert"),
        panel(None, verdict, figures, html.Div(id="measure-warnings", className="notes"), id="measure-outcome"),
        html.Button("Run again", id="measure-again", className="tool", hidden=True),
        viewer("measure"),
        panel("On the command line", batch, html.Code(id="measure-command", disable_n_clicks=True), id="measure-batch"),
    ]
    return page_root("measure", page(*main, sidebar=sidebar()), *stores, className="empty")


def _scripted(id: str, **properties: Any) -> Component:
    """A place that assets/modules/measure.js fills."""
    return html.Div(id=id, disable_n_clicks=True, **properties)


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
def set_entries(upload: Any, _clicks: list[Any], candidates: list[str], owner: Any) -> dict[str, Any]:
    """Entries that suited one recording would misread the next, so a new upload clears them.

    The radar's numbers stay, until files arrive that state their own. A coding goes, or it would hide the next one's.
    """
    entries = dict.fromkeys((*_READING, *_CHANNEL, "add"), no_update)
    cleared = {name: entry(name, DEFAULTS[name]) for name in entries}
    clicked = ctx.triggered_id if ctx.triggered[0]["value"] else None
    if upload and (files := [upload["id"], upload["revision"]]) != owner:
        if not owner or owner[0] != upload["id"]:
            entries |= {name: cleared[name] for name in entries if name == "coding" or name not in RADAR_FIELDS}
        return {"entries": entries | {name: cleared[name] for name in starting.stated(upload["id"])}, "owner": files}
    if clicked == "measure-undo":
        entries |= {name: cleared[name] for name in _READING if name not in (*RADAR_FIELDS, *ANTENNA_FIELDS)}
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
        kind = "raw" if "layout" in found.options else ""
        grey |= {name: "needed" for name in found.options if name in grey}
        return shown | {"stage": f"asking {kind}", "account": recognised.asking(found)}
    is_plain = found.format.startswith("raw array")  # it has a layout, and axes too
    kind = "plain" if is_plain else "raw" if any(fact.name == "layout" for fact in found.facts) else "array"
    entered = [name for name in RADAR_FIELDS if entries[name] not in (None, "")]
    counts = {"frame": found.frames, "rx": found.receivers, "tx": found.transmitters}
    return shown | {
        "stage": f"reading {kind}",
        "account": recognised.account(found, bool(upload.get("sample")), entered),
        "opened": {"upload": upload["id"], "entries": entries, "counts": counts, "revision": upload["revision"]},
        "grey": grey | recognised.recognised_values(found),
    }


@dash.callback(
    output={
        "jobs": Output(run_store("measure"), "data"),
        "run": Output("measure-run", "data"),
        "problem": Output("measure-run-problem", "children"),
    },
    inputs={
        "opened": Input("measure-opened", "data"),
        "entries": _each(Input, (*Pick.model_fields, *Treatment.model_fields)),
        "baselines": Input(compare_store("measure"), "data"),
        "_again": Input("measure-again", "n_clicks"),
        "earlier": State("measure-run", "data"),
    },
)
def start_run(opened: Any, entries: dict[str, Any], baselines: Any, _again: Any, earlier: Any) -> dict[str, Any]:
    nothing = {"jobs": None, "run": None, "problem": ""}
    if not opened:
        return nothing
    upload, files = opened["upload"], [opened["upload"], opened["revision"]]
    try:
        values = opened["entries"] | entries
        source = Source.of(upload, values)
        pick = jobs.call(work.feasible, source, _within(opened["counts"], Pick.of(values)))
        values |= {name: getattr(pick, name) for name in _CHANNEL}
        _show_channel(opened["counts"], entries, values)
        ran = starting.values_to_run(upload, values, earlier["ran"] if earlier and earlier["files"] == files else None)
        run = Run.of(upload, ran)
        viewed, survey = starting.start(run, source, baselines or ())
    except (InputError, JobFailed) as error:
        return nothing | {"problem": str(error)}
    shown = {"survey": survey, "name": starting.file_stem(run), "frames": opened["counts"]["frame"]}
    return {
        "jobs": viewed,
        "run": {"upload": upload, "files": files, "values": values, "ran": ran, **shown},
        "problem": "",
    }


def _within(counts: dict[str, int], pick: Pick) -> Pick:
    places = {name: place for name in counts if isinstance(place := getattr(pick, name), int)}
    return pick.model_copy(update={name: min(max(place, 0), counts[name] - 1) for name, place in places.items()})


def _show_channel(counts: dict[str, int], entries: dict[str, Any], values: dict[str, Any]) -> None:
    """Each control offers what the recording has, and names what is cleaned. A lone antenna is also "All"."""
    for name, count in counts.items():
        value = values[name] if name == "frame" else str(values[name]) if count > 1 else DEFAULTS[name]
        corrected = {"value": value} if entries[name] not in (value, "", None) else {}
        limits = (
            {"max": count - 1} if name == "frame" else {"data": controls.select_data(controls.antenna_choices(count))}
        )
        dash.set_props(control_id(name), {"disabled": count == 1, **limits, **corrected})


@dash.callback(
    output={
        "verdict": Output("measure-verdict", "children"),
        "figures": Output("measure-figures", "children"),
        "warnings": Output("measure-warnings", "children"),
        "tables": Output("measure-tables", "data"),
        "no_downloads": Output("measure-downloads", "disabled"),
        "no_outcome": Output("measure-outcome", "hidden"),
        "no_retry": Output("measure-again", "hidden"),
    },
    inputs={
        "run": Input("measure-run", "data"),
        "viewed": Input(run_store("measure"), "data"),
        "done": Input(done_store("measure"), "data"),
    },
)
def show_report(run: Any, viewed: Any, done: Any) -> dict[str, Any]:
    """It waits for no baseline, and stays while one that was added later runs."""
    ended = (
        {name for name, job in viewed["methods"].items() if done["jobs"].get(name) == job} if viewed and done else ()
    )
    shown = {"verdict": outcome.verdict(None), "figures": outcome.figures(None), "warnings": [], "tables": None}
    shown |= {
        "no_downloads": True,
        "no_outcome": not run,
        "no_retry": not any(name in done["failed"] for name in ended),
    }
    if not run or viewed["lead"] not in ended:
        return shown
    if viewed["lead"] in done["failed"]:
        return shown | {"no_outcome": True}
    try:
        lead = starting.of_result(summarise, run["upload"], run["values"], run["ran"])
    except (InputError, JobFailed) as error:
        return shown | {"verdict": html.P(str(error), className="alert"), "no_retry": False}
    return shown | {
        "verdict": outcome.verdict(
            lead.verdict, f"Frame {run['values']['frame']}: " * (run["frames"] > 1), lead.has_config
        ),
        "figures": outcome.figures(lead, done["reports"].get("clean") if "clean" in ended else None),
        "warnings": [html.P(text, className="note") for text in lead.warnings],
        "tables": {"objects": asdict(lead.objects), "bursts": asdict(lead.bursts)},
        "no_downloads": False,
    }


connect_viewer("measure")
browser_callback("measure", "update", Input("measure-upload", "data"), Input("measure-run", "data"))
browser_callback("measure", "showTables", Input("measure-tables", "data"))
browser_callback("measure", "revealQuestion", Input("measure", "className"))
dash.clientside_callback(
    """(kind) => [kind === "unknown", kind === "unknown", kind !== "raised-cosine", kind !== "butterworth"].map(
        (hidden) => (hidden ? {display: "none"} : {}))""",
    [Output(control_id(name), "style") for name in ("cutoff", "centre", "rolloff", "order")],
    Input(control_id("filter"), "value"),
)

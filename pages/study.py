"""Study: built-in studies and sweeps of one's own. assets/modules/study.js keeps the form and asks for news."""

from typing import Any

import dash
from dash import Input, Output, State, ctx, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from vss.evaluation.sweep import sweepable
from vss.model.errors import InputError
from vss.web.browser import browser_callback
from vss.web.study import form
from vss.web.study.layout import FORM, study_page
from vss.web.study.runs import studies
from vss.web.study.view import trial_link, view

dash.register_page(__name__, path="/study", name="Study", title="Study · vss", order=2)

_AXES = (1, 2)
_LOUDNESS = ("sir_db", "interferers.0.distance")
_PRESSES = [Input(f"study-{name}", "n_clicks") for name in ("run", "cancel", "resume", "stored")]
_SHOWN = [
    Input("study-choice", "value"),
    Input("study-runs", "data"),
    Input("study-experiment", "value"),
    Input("study-point", "value"),
    Input("study-tick", "data"),
]


def layout(**_query: Any) -> Component:
    return study_page()


browser_callback(
    "study",
    "restore",
    [Output(f"study-{name}", "value") for name in FORM] + [Output("study-link", "data"), Output("study-runs", "data")],
    Input("study-opened", "data"),
)
browser_callback(
    "study",
    "remember",
    Output("study-own", "hidden"),
    [Input(f"study-{name}", "value") for name in FORM] + [Input("study-link", "data"), Input("study-runs", "data")],
)
browser_callback("study", "askAgain", Input("study-drawn", "data"))
browser_callback("study", "expectAnswer", *_SHOWN)
browser_callback("study", "expectAnswer", *_PRESSES)  # apart, or it would wait for the answer to a press
browser_callback("study", "readClicks", *(Input(f"study-{name}", "clickData") for name in ("curves", "more", "boxes")))
browser_callback("study", "downloadPictures", Input("study-picture", "n_clicks"))
dash.clientside_callback("(go) => { if (go?.link) location.assign(go.link); }", Input("study-go", "data"))


@dash.callback(
    [Output(f"study-parameter-{axis}", "data") for axis in _AXES],
    [Output(f"study-values-{axis}", name) for axis in _AXES for name in ("label", "placeholder", "display")],
    Input("study-scenario", "value"),
    Input("study-link", "data"),
    [Input(f"study-parameter-{axis}", "value") for axis in _AXES],
)
def offer_parameters(name: str | None, link: str | None, *paths: str | None) -> list[Any]:
    """The scenario's parameters, and for each chosen one the values that an empty field stands for."""
    try:
        scenario = form.scenario_of(name, link)
    except InputError as error:
        dash.set_props("study-problem", {"children": str(error)})
        return [[], [], *["Values", "", "none"] * 2]
    fields = {field.path: field for field in sweepable(scenario)}
    ordered = sorted(
        fields.values(), key=lambda field: ("." in field.path, field.unit != "dB" and "." not in field.path)
    )
    options = [{"value": field.path, "label": field.title} for field in ordered]
    # The SIR is no parameter of a link budget, nor the distance one of ratios: each takes the other's place.
    if paths[0] in _LOUDNESS and paths[0] not in fields:
        paths = (next((path for path in _LOUDNESS if path in fields), None), *paths[1:])
        dash.set_props("study-parameter-1", {"value": paths[0]})
    boxes: list[Any] = []
    for path in paths:
        if field := fields.get(path or ""):
            boxes += [
                f"Values ({field.unit})" if field.unit else "Values",
                form.suggestion(scenario, field.path),
                "block",
            ]
        else:
            boxes += ["Values", "", "none"]
    return [options, options, *boxes]


@dash.callback(
    Output("study-runs", "data", allow_duplicate=True),
    Output("study-problem", "children"),
    _PRESSES,
    [State(f"study-{name}", "value") for name in FORM] + [State("study-link", "data"), State("study-runs", "data")],
    prevent_initial_call=True,
)
def press(*arguments: Any) -> tuple[Any, str]:
    """The page keeps one run for each choice of study."""
    if not any(arguments[:4]):  # the page was made anew while this call waited
        raise PreventUpdate
    *values, link, runs = arguments[4:]
    typed = dict(zip(FORM, values, strict=True), link=link)
    runs, choice = dict(runs or {}), typed["choice"]
    if ctx.triggered_id == "study-run":
        try:
            study = form.study_of(typed)
            key = studies.start(study, study.command(choice))
        except InputError as error:
            return no_update, str(error)
        studies.cancel(runs.get(choice))
        runs[choice] = key
    elif ctx.triggered_id == "study-resume":
        studies.resume(runs.get(choice))
    elif ctx.triggered_id == "study-cancel":
        studies.cancel(runs.get(choice))
    else:
        runs.pop(choice, None)
    return runs | {"presses": sum(count or 0 for count in arguments[:4])}, ""


@dash.callback(Output("study-drawn", "data"), *_SHOWN, State("study-drawn", "data"))
def show(choice: str, runs: dict[str, Any] | None, experiment: str, point: str, tick: Any, drawn: Any) -> Any:
    changes = view(choice, (runs or {}).get(choice), experiment, point, drawn or {})
    state = changes.pop("study-drawn")["data"]
    for component, properties in changes.items():
        dash.set_props(component, properties)
    return state | {"tick": tick}


@dash.callback(
    Output("study-go", "data"), Input("study-clicked", "data"), State("study-drawn", "data"), prevent_initial_call=True
)
def open_trial(clicked: dict[str, Any] | None, drawn: dict[str, Any] | None) -> dict[str, Any]:
    if clicked is None or drawn is None:  # as in `press`
        raise PreventUpdate
    return clicked | {"link": trial_link(drawn.get("key"), clicked["where"])}

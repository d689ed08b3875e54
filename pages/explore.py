"""Explore: a scenario's controls beside its run. assets/modules/explore.js holds the scenario and starts the runs."""

from typing import Any

import dash
import dash_mantine_components as dmc
from dash import ALL, MATCH, Input, Output, State, dcc, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from vss.simulation.presets import PRESETS
from vss.web.browser import browser_callback
from vss.web.components import page, page_root
from vss.web.explore.controls import GROUPS, action_button, group_controls
from vss.web.viewer.layout import viewer_root

dash.register_page(__name__, path="/", name="Explore", title="Explore · vss", order=0)

_ACTIONS = (
    ("Copy link", "copy-link", "link"),
    ("Copy as Python", "copy-script", "code"),
    ("Save TOML", "save", "download"),
    ("Load TOML", "load", "upload"),
    ("Frame (.npz)", "frame", "download"),
    ("Figures (.png)", "picture", "picture"),
    ("Sweep in a study", "study", "sweep"),
)


def layout(**_query: Any) -> Component:
    presets: Any = [{"value": name, "label": preset.title} for name, preset in PRESETS.items()]
    stories: dict[str, Any] = {f"data-{name}": preset.description for name, preset in PRESETS.items()}
    chooser = dmc.Select(
        id="explore-preset",
        label="Preset",
        placeholder="Your own scenario",
        data=presets,
        allowDeselect=False,
        maxDropdownHeight=460,
    )
    sharing = html.Div([action_button(*action) for action in _ACTIONS], className="actions")
    controls = html.Div(
        [
            chooser,
            html.P(id="explore-story", className="help", disable_n_clicks=True, **stories),
            *(_group(name, title) for name, (title, _) in GROUPS.items()),
        ],
        className="groups",
    )
    share = html.Details([html.Summary("Share and export"), sharing], className="share")
    figures = html.Dl(id="explore-figures", disable_n_clicks=True)
    return page_root(
        "explore",
        page(
            html.P(id="explore-problem", className="alert", role="alert", disable_n_clicks=True),
            viewer_root("explore"),
            dcc.Store(id="explore-unused"),
            html.P(id="explore-toast", role="status", disable_n_clicks=True),
            sidebar=[controls, html.Footer([share, figures])],
        ),
    )


def _group(name: str, title: str) -> Component:
    plot = [html.Div(html.Div(id="explore-filters", disable_n_clicks=True))] if name == "filter" else []
    fields = html.Div(id={"explore-group": name, "part": "fields"}, className="fields", disable_n_clicks=True)
    hook: dict[str, Any] = {"data-group": name}
    parts = [html.Summary(title), *plot, fields, dcc.Store(id={"explore-group": name, "part": "draft"})]
    return html.Details(parts, open=name == "levels", **hook)


@dash.callback(
    Output({"explore-group": MATCH, "part": "fields"}, "children"),
    Input({"explore-group": MATCH, "part": "draft"}, "data"),
    State({"explore-group": MATCH, "part": "draft"}, "id"),
    prevent_initial_call=True,
)
def fill_group(data: dict[str, Any] | None, store: dict[str, str]) -> list[Component]:
    if data is None:  # the page was made anew while this call waited
        raise PreventUpdate
    return group_controls(store["explore-group"], data["draft"], data["form"])


def _controls(control: Any) -> dict[str, Any]:
    return {"field": ALL, "control": control, "kind": ALL, "scale": ALL, "form": ALL}


# Neither callback changes its output, but without one Dash would not call it when its inputs first appear.
browser_callback("explore", "choosePreset", Output("explore-preset", "error"), Input("explore-preset", "value"))
browser_callback(
    "explore",
    "readControls",
    Output("explore-unused", "data"),
    Input(_controls("box"), "value"),
    Input(_controls("slider"), "value"),
    Input(_controls("switch"), "checked"),
)

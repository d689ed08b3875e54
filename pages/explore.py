"""Explore: a scenario's controls beside its run. assets/modules/explore.js draws both, and starts the runs."""

import json
from typing import Any

import dash
from dash import Input, Output, dcc, html
from dash.development.base_component import Component

from vss.methods.names import METHOD_CAPTIONS
from vss.simulation.fields.radars import RADARS
from vss.simulation.presets import PRESETS, preset
from vss.web.browser import browser_callback
from vss.web.components import page_root
from vss.web.viewer.layout import viewer_root

dash.register_page(__name__, path="/", name="Explore", title="Explore · vss", order=0)

_SPELLED = {"vss": "Variational signal separation. ", "mca": "Morphological component analysis. "}


def layout(**_query: Any) -> Component:
    catalogue: dict[str, Any] = {"data-catalogue": json.dumps(_catalogue())}
    return page_root(
        "explore",
        # In the order of the Tab key: Play, the controls, and then the figures.
        html.Div(id="explore-playback", disable_n_clicks=True),
        html.Aside(html.Div(id="explore-sidebar", disable_n_clicks=True, **catalogue), className="page-sidebar"),
        html.Main(
            [html.Div(id="explore-messages", disable_n_clicks=True), viewer_root("explore")], className="page-main"
        ),
        dcc.Store(id="explore-opened", data=True),
    )


def _catalogue() -> dict[str, Any]:
    def shelf(name: str) -> str:
        if preset(name).levels == "link-budget":
            return "On the road"
        return "From the paper" if preset(name).interference_model == "paper" else "Past the paper's assumptions"

    return {
        "presets": {
            name: {"title": one.title, "line": one.description, "shelf": shelf(name)} for name, one in PRESETS.items()
        },
        "radars": {name: {"title": one.title, "line": one.description} for name, one in RADARS.items()},
        "methods": {name: _SPELLED.get(name, "") + caption.description for name, caption in METHOD_CAPTIONS.items()},
    }


# It never changes its output, but without one Dash would not call it when the page appears.
browser_callback("explore", "open", Output("explore-opened", "clear_data"), Input("explore-opened", "data"))

"""The parts that all pages are made of. assets/base.css styles them."""

from typing import Any
from uuid import uuid4

from dash import dcc, html
from dash.development.base_component import Component

from vss.plots.theme import GRAPH_CONFIG, TEMPLATE


def page_root(id: str, *children: Any, **properties: Any) -> Component:
    """A page's outermost element, made anew at each visit.

    When the user turns back before the next page has come, Dash lays the fresh layout over the old one. Without a new
    key, the old stores would survive under blank controls.
    """
    return html.Div(list(children), id=id, key=uuid4().hex, disable_n_clicks=True, **properties)


def page(*children: Any, sidebar: Any = None) -> Component:
    """A main column, with controls to its left, or above it on a narrow screen."""
    main = html.Main(list(children), className="page-main")
    if sidebar is None:
        return html.Div(main, className="page")
    return html.Div([html.Aside(sidebar, className="page-sidebar"), main], className="page with-sidebar")


def panel(title: str | None, *children: Any, id: str | None = None) -> Component:
    """A card under a heading."""
    heading = [html.H2(title, className="panel-title")] if title else []
    named: dict[str, Any] = {"id": id} if id else {}
    return html.Section([*heading, *children], className="panel", **named)


def graph(id: str | dict[str, Any], figure: Any = None, height: int = 260) -> Component:
    """A graph that follows its panel's width, and is blank until it has a figure."""
    blank = {"data": [], "layout": {"template": TEMPLATE, "xaxis": {"visible": False}, "yaxis": {"visible": False}}}
    config: Any = GRAPH_CONFIG
    shown = blank if figure is None else figure
    return dcc.Graph(id=id, figure=shown, config=config, responsive=True, style={"height": height})


def icon(name: str) -> Component:
    """assets/icons/NAME.svg, in the colour and at the size of the text around it."""
    return html.Span(className="icon", style={"maskImage": f"url(/assets/icons/{name}.svg)"})

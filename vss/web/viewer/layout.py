"""The viewer as a part of a Dash page."""

from collections.abc import Mapping
from typing import Any

from dash import Input, State, dcc, html
from dash.development.base_component import Component

from vss.web.browser import browser_callback


def viewer(name: str) -> Component:
    """Hidden until `run_store(name)` is given a run."""
    return html.Div([viewer_root(name), dcc.Store(id=run_store(name)), dcc.Store(id=done_store(name))])


def viewer_root(name: str) -> Component:
    """The viewer alone, for a page whose own JavaScript gives it runs."""
    return html.Div(id=f"{name}-viewer", className="viewer")


def run_store(name: str) -> dict[str, Any]:
    """The id of the store that takes `run_data`, or None to clear the viewer and cancel its run."""
    return {"viewer": name, "store": "run"}


def done_store(name: str) -> dict[str, Any]:
    """The id of the store that gets "jobs", "failed" (messages) and "reports", each by method, when a run has ended."""
    return {"viewer": name, "store": "done"}


def run_data(*, scene: str, lead: str, methods: Mapping[str, str]) -> dict[str, Any]:
    """The ids of a run's jobs. `lead` is played; the other methods show their last state, and "none" marks Received."""
    return {"scene": scene, "lead": lead, "methods": dict(methods)}


def connect_viewer(name: str) -> None:
    """Registers the callback that `viewer(name)` needs. Call it once, when the page's module is imported."""
    store = run_store(name)
    browser_callback(f"{name}-viewer", "showFromStore", Input(store, "data"), State(store, "id"), module="viewer")

"""The viewer as a part of a Dash page."""

from collections.abc import Mapping
from typing import Any

from dash import MATCH, Input, State, clientside_callback, dcc, html
from dash.development.base_component import Component


def viewer(name: str) -> Component:
    """Hidden until `run_store(name)` is given a run."""
    return html.Div([viewer_root(name), dcc.Store(id=run_store(name)), dcc.Store(id=done_store(name))])


def viewer_root(name: str) -> Component:
    """The viewer alone, for a page whose own JavaScript gives it runs."""
    return html.Div(id=f"{name}-viewer", className="viewer")


def run_store(name: Any) -> dict[str, Any]:
    """The id of the store that takes `run_data`, or None to clear the viewer and cancel its run."""
    return {"viewer": name, "store": "run"}


def done_store(name: Any) -> dict[str, Any]:
    """The id of the store that gets "jobs", "failed" (messages) and "reports", each by method, when a run has ended."""
    return {"viewer": name, "store": "done"}


def run_data(*, scene: str, lead: str, methods: Mapping[str, str]) -> dict[str, Any]:
    """The ids of a run's jobs. `lead` is played; the other methods show their last state, and "none" marks Received."""
    return {"scene": scene, "lead": lead, "methods": dict(methods)}


clientside_callback(
    """async (run, id) => (await import("vss/viewer.js")).showFromStore(id.viewer, run)""",
    Input(run_store(MATCH), "data"),
    State(run_store(MATCH), "id"),
)

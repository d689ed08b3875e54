"""The viewer as a part of a Dash page. assets/modules/viewer.js describes its side in the browser.

A page submits one job that yields `updates.scene_update`, and one for each method that yields from
`updates.method_updates`. Frames may have any number of antennas. It hands their ids to the viewer as `run_data`,
through `run_store` or its own JavaScript. Jobs that a run shares with the one before are neither fetched nor played
again, so the same ids with other options change only the view:

- One large before-and-after map as the main view: `compare=True`.
- Methods on request: `offers`. The user's choice comes back in `compare_store`; add those jobs to `methods`.
- Other numbers of the radar: `units=axis_units(radar, samples)`, where `can_relabel` allows it (both in `units`).
- The true scene in the view from above, to be dragged: `surroundings`.
- Maps that no longer belong to the controls: `stale="Why."`.

A page's own figures for each iteration, and its own lines under a map, travel in `more` of `method_updates`.
`map_data.packed_map` gives any other map in the form that viewer/map-figure.js draws.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from dash import Input, State, dcc, html
from dash.development.base_component import Component

from vss.web.browser import browser_callback


@dataclass(frozen=True)
class Item:
    """Something true in the view from above, `range` metres away at `angle` radians, positive to the right.

    `id` comes back when it is moved. `velocity` (m/s, positive recedes) is drawn as an arrow. `points` are the ranges
    and angles of its parts, such as a roadside's.
    """

    id: str
    kind: Literal["car", "pedestrian", "roadside", "object", "interferer"]
    label: str
    range: float
    angle: float = 0.0
    velocity: float = 0.0
    movable: bool = True
    points: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Surroundings:
    """The true scene, our radar's whole `field_of_view` in radians, and the least `reach` of the view in metres.

    `road` is how far its edges lie to our left and to our right.
    """

    items: Sequence[Item] = ()
    field_of_view: float | None = None
    reach: float | None = None
    road: tuple[float, float] | None = None


def viewer(name: str) -> Component:
    """Hidden until `run_store(name)` is given a run."""
    return html.Div(
        [viewer_root(name), *(dcc.Store(id=store(name)) for store in (run_store, done_store, compare_store))]
    )


def viewer_root(name: str) -> Component:
    """The viewer alone, for a page whose own JavaScript gives it runs."""
    return html.Div(id=f"{name}-viewer", className="viewer")


def run_store(name: str) -> dict[str, Any]:
    """The id of the store that takes `run_data`, or None to clear the viewer and cancel its run."""
    return {"viewer": name, "store": "run"}


def done_store(name: str) -> dict[str, Any]:
    """The id of the store that gets the ended "jobs", "failed" (messages) and "reports", each by method.

    It is set when the lead has ended, and again when all have.
    """
    return {"viewer": name, "store": "done"}


def compare_store(name: str) -> dict[str, Any]:
    """The id of the store that gets the list of offered methods that the user wants, when a map is added or removed."""
    return {"viewer": name, "store": "compare"}


def run_data(
    *,
    scene: str,
    lead: str,
    methods: Mapping[str, str],
    offers: Sequence[str] = (),
    compare: bool = False,
    units: Mapping[str, Any] | None = None,
    surroundings: Surroundings | None = None,
    stale: str = "",
) -> dict[str, Any]:
    """The ids of a run's jobs. `lead` is played; the other methods show their last state, and "none" marks Received."""
    view = {"offers": list(offers), "compare": compare, "units": units, "stale": stale}
    ids = {"scene": scene, "lead": lead, "methods": dict(methods)}
    return {**ids, **view, "surroundings": surroundings and asdict(surroundings)}


def connect_viewer(name: str) -> None:
    """Registers the callback that `viewer(name)` needs. Call it once, when the page's module is imported."""
    store = run_store(name)
    browser_callback(f"{name}-viewer", "showFromStore", Input(store, "data"), State(store, "id"), module="viewer")

"""The routes behind Explore. A value that cannot be is an everyday answer here, so it comes with status 200."""

import json
from typing import Annotated, Any

from flask import Blueprint, Response, request
from pydantic import BaseModel, Field

from vss.model.errors import InputError
from vss.simulation.insight import notes
from vss.simulation.presets import PRESETS, preset
from vss.simulation.scenario import Scenario
from vss.simulation.sections import FieldError
from vss.simulation.storage import MAX_BYTES
from vss.web.explore import editing, runs
from vss.web.explore.script import python_script
from vss.web.jobs import Lane, jobs
from vss.web.jobs.routes import Watcher, read_body
from vss.web.links import COMPARABLE, DEFAULT_COMPARISON, Setup, explore_link, read_link
from vss.web.viewer.layout import run_data

_QUICK_SAMPLES = 2**14  # a larger frame must not hold up the rest of a class

blueprint = Blueprint("explore", __name__, url_prefix="/api/explore")


class _Run(Watcher):
    """A link, a scenario or a preset. `add` names a list of the scenario that is to gain an entry."""

    link: str | None = None
    scenario: dict[str, Any] | None = None
    preset: str = "demo"
    compare: Annotated[tuple[str, ...], Field(max_length=16)] = DEFAULT_COMPARISON
    add: Annotated[str | None, Field(max_length=100)] = None


class _Export(BaseModel):
    link: str


@blueprint.errorhandler(InputError)
def refuse(error: InputError) -> tuple[dict[str, Any], int]:
    status = 400 if request.endpoint == "explore.export" else 200
    if isinstance(error, FieldError) and error.path:
        return {
            "error": f"{editing.field_name(error.path)}: {error.reason}",
            "path": error.path,
            "reason": error.reason,
        }, status
    return {"error": str(error)}, status


@blueprint.post("/run")
def run() -> dict[str, Any]:
    """Check a scenario and start its jobs, in place of the watcher's earlier ones."""
    body = read_body(_Run)
    setup = _setup(body)
    scenario, lead = setup.scenario, setup.scenario.algorithm.method
    editing.check_size(scenario)
    link = explore_link(scenario, compare=setup.compare)
    text = runs.scenario_text(scenario, scenario.algorithm)
    lane: Lane = "quick" if scenario.victim.ramps * scenario.victim.samples <= _QUICK_SAMPLES else "long"
    scene = jobs.submit(runs.show_scene, runs.scenario_text(scenario), lane=lane)
    methods = {
        name: jobs.submit(runs.run_method, text, name, name == lead, lane=lane)
        for name in dict.fromkeys([lead, *setup.compare, "none"])
    }
    jobs.watch(body.watcher, [scene, *methods.values()], body.turn)
    extras = {
        "offers": [name for name in COMPARABLE if name != "none"],
        "values": editing.readable_values(scenario),
        "notes": [
            {
                "title": f"{note.title} (breaks the paper's assumption {note.assumption})"
                if note.assumption
                else note.title,
                "text": note.text,
            }
            for note in notes(scenario)
        ],
    }
    return {
        "run": run_data(scene=scene, lead=lead, methods=methods) | extras,
        "scenario": scenario.to_dict(),
        "compare": setup.compare,
        "link": link,
        "preset": next((name for name in PRESETS if preset(name) == scenario), None),
        "figures": list(editing.derived_figures(scenario).items()),
    }


@blueprint.post("/toml")
def read_toml() -> dict[str, Any]:
    return {"scenario": Scenario.from_toml(request.stream.read(MAX_BYTES + 1)).to_dict()}


@blueprint.post("/export/<any(toml, py, npz):kind>")
def export(kind: str) -> Response:
    setup = read_link(read_body(_Export).link)
    editing.check_size(setup.scenario)
    if kind == "npz":
        content = jobs.call(runs.frame_file, json.dumps(setup.scenario.to_dict()))
        return Response(content, mimetype="application/octet-stream")
    return Response(setup.scenario.to_toml() if kind == "toml" else python_script(setup), mimetype="text/plain")


def _setup(body: _Run) -> Setup:
    if body.link is not None:
        return read_link(body.link)
    scenario = preset(body.preset) if body.scenario is None else Scenario.from_dict(body.scenario)
    return Setup(editing.with_new_entry(scenario, body.add) if body.add else scenario, body.compare)

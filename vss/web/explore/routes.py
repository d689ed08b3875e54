"""The routes behind Explore. A value that cannot be is an everyday answer here, so it comes with status 200."""

import json
import math
import tempfile
from pathlib import Path
from typing import Annotated, Any

from flask import Blueprint, Response, request
from pydantic import BaseModel, Field, FiniteFloat, NonNegativeInt

from vss.evaluation.handover import with_configuration
from vss.evaluation.names import Names
from vss.model.errors import InputError
from vss.simulation.fields.parts import ObjectKind
from vss.simulation.fields.sections import FieldError
from vss.simulation.fields.storage import MAX_BYTES
from vss.simulation.presets import PRESETS, preset
from vss.simulation.preview.aiming import aimed
from vss.simulation.preview.refitting import Refit, with_radar
from vss.simulation.scenario import Scenario
from vss.web.explore import editing, runs
from vss.web.explore.crossing import still_crossing
from vss.web.explore.form import form_of
from vss.web.explore.naming import derived_figures, readable_values
from vss.web.explore.remarks import remarks_on
from vss.web.explore.script import python_script
from vss.web.explore.surroundings import moved, surroundings_of, with_riders_along
from vss.web.jobs import Lane, jobs
from vss.web.jobs.routes import Watcher, read_body
from vss.web.links import COMPARABLE, DEFAULT_COMPARISON, Setup, explore_link, read_link
from vss.web.viewer.layout import run_data

# Of one antenna, and of all: a larger frame must not hold up the rest of a class.
_QUICK_SAMPLES, _QUICK_CUBE = 2**15, 2**17
_PRESETS_MAPS = {"simulation-1-mismatch": ("clean", "vss-paper", "vss"), "saturated": ("zeroing", "zeroing-perfect")}
_Name = Annotated[str, Field(max_length=100)]

blueprint = Blueprint("explore", __name__, url_prefix="/api/explore")


class _Move(BaseModel):
    id: _Name
    range: FiniteFloat
    angle: FiniteFloat | None = None


class _Run(Watcher):
    """A link, a scenario or a preset, and what is to be done to one of the last two.

    A `compare` of null asks for the preset's own maps, and `paper_first` for the paper's algorithm on the paper's
    presets. `changes` are values by dotted path. `add` names a list that is to gain an entry, and `remove` an entry.
    `aim` is the index of an interferer that is to cross. `form` asks for the sidebar.
    """

    link: str | None = None
    scenario: dict[str, Any] | None = None
    preset: str = "demo"
    compare: Annotated[tuple[str, ...], Field(max_length=16)] | None = DEFAULT_COMPARISON
    changes: Annotated[dict[_Name, Any], Field(max_length=256)] = Field(default_factory=dict)
    keep_crossing: bool = False
    add: _Name | None = None
    kind: ObjectKind = "point"
    remove: _Name | None = None
    move: _Move | None = None
    aim: NonNegativeInt | None = None
    radar: _Name | None = None
    list_drawn: bool = False
    form: bool = False
    paper_first: bool = False


class _Export(BaseModel):
    link: str


@blueprint.errorhandler(InputError)
def refuse(error: InputError) -> tuple[dict[str, Any], int]:
    return _refusal(error, Names()), 400 if request.endpoint == "explore.export" else 200


@blueprint.post("/run")
def run() -> dict[str, Any]:
    """Check a scenario and start its jobs, in place of the watcher's earlier ones."""
    body = read_body(_Run)
    if body.link is not None:
        return _start(body, read_link(body.link))
    scenario = preset(body.preset) if body.scenario is None else Scenario.from_dict(body.scenario)
    if body.paper_first and scenario.interference_model == "paper":
        scenario = scenario.replace({"algorithm.method": "vss-paper"})
    compare = _PRESETS_MAPS.get(body.preset, DEFAULT_COMPARISON) if body.compare is None else body.compare
    try:
        refit = _edited(scenario, body)
    except FieldError as error:
        typed = FieldError(error.path, error.reason.partition(" (Files and Python")[0])  # the page has its own units
        return _refusal(typed, Names(scenario)) | _cure(scenario, body.changes)
    return _start(body, Setup(refit.scenario, compare)) | {"gave_way": refit.notes}


@blueprint.post("/toml")
def read_toml() -> dict[str, Any]:
    return {"scenario": Scenario.from_toml(request.stream.read(MAX_BYTES + 1)).to_dict()}


@blueprint.post("/configuration")
def read_configuration() -> dict[str, Any]:
    """The scenario of the form's `link`, with the radar of the TI or Infineon configuration in its `file`."""
    request.max_content_length = 2 * MAX_BYTES
    scenario, upload = read_link(request.form["link"]).scenario, request.files["file"]
    with tempfile.TemporaryDirectory() as folder:
        upload.save(path := Path(folder) / "configuration")
        name = (upload.filename or path.name)[-200:]
        refit = editing.with_victim(scenario, lambda one: with_configuration(one, path, name, editing.MAX_SAMPLES))
    return {"scenario": refit.scenario.to_dict(), "gave_way": refit.notes}


@blueprint.post("/export/<any(toml, py, npz):kind>")
def export(kind: str) -> Response:
    setup = read_link(read_body(_Export).link)
    editing.check_size(setup.scenario)
    if kind == "npz":
        content = jobs.call(runs.frame_file, json.dumps(setup.scenario.to_dict()))
        return Response(content, mimetype="application/octet-stream")
    return Response(setup.scenario.to_toml() if kind == "toml" else python_script(setup), mimetype="text/plain")


def _edited(scenario: Scenario, body: _Run) -> Refit:
    if body.changes:
        after = with_riders_along(scenario, editing.edited(scenario, body.changes))
        return still_crossing(scenario, after, body.changes) if body.keep_crossing else Refit(after)
    if radar := body.radar:
        return editing.with_victim(scenario, lambda one: with_radar(one, radar, editing.MAX_SAMPLES))
    if body.add:
        return Refit(editing.with_new_entry(scenario, body.add, body.kind))
    if body.remove:
        return Refit(editing.without_entry(scenario, body.remove))
    if body.move:
        return Refit(moved(scenario, body.move.id, body.move.range, body.move.angle))
    if body.aim is not None and body.aim < len(scenario.interferers):
        return Refit(aimed(scenario, body.aim))
    return Refit(editing.with_drawn_listed(scenario) if body.list_drawn else scenario)


def _start(body: _Run, setup: Setup) -> dict[str, Any]:
    """The jobs come first, so that the workers are busy while the rest of the answer is made."""
    scenario, lead = setup.scenario, setup.scenario.algorithm.method
    editing.check_size(scenario)
    link = explore_link(scenario, compare=setup.compare)
    text = runs.scenario_text(scenario, scenario.algorithm)
    small = math.prod(scenario.shape[2:]) <= _QUICK_SAMPLES and math.prod(scenario.shape) <= _QUICK_CUBE
    lane: Lane = "quick" if small else "long"
    scene = jobs.submit(runs.show_scene, runs.scenario_text(scenario), lane=lane)
    ids = {
        name: jobs.submit(runs.run_method, text, name, name == lead, lane=lane)
        for name in dict.fromkeys([lead, "none", *setup.compare])  # the headline waits for the first two
    }
    jobs.watch(body.watcher, [scene, *ids.values()], body.turn)
    methods = {name: ids[name] for name in (lead, *setup.compare, "none")}
    usual = {"algorithm": scenario.algorithm.model_copy(update={"method": "vss"})}  # another method is no other scene
    offers = [name for name in COMPARABLE if name != "none"]
    shown = run_data(scene=scene, lead=lead, methods=methods, offers=offers, surroundings=surroundings_of(scenario))
    return {
        "run": shown | {"values": readable_values(scenario), "notes": remarks_on(scenario)},
        "scenario": scenario.to_dict(),
        "compare": setup.compare,
        "link": link,
        "preset": next((name for name in PRESETS if preset(name) == scenario.model_copy(update=usual)), None),
        "figures": list(derived_figures(scenario).items()),
        "radar": editing.radar_name(scenario),
        "form": form_of(scenario) if body.form else None,
    }


def _refusal(error: InputError, names: Names) -> dict[str, Any]:
    if not (isinstance(error, FieldError) and error.path):
        return {"error": str(error)}
    return {"error": f"{names.field(error.path)}: {error.reason}", "path": error.path, "reason": error.reason}


def _cure(scenario: Scenario, changes: dict[str, Any]) -> dict[str, Any]:
    if not changes or not (cures := editing.cures_for(scenario, changes)):
        return {}
    settings = [Names(scenario).setting(*cure) for cure in list(cures.items())[:2]]
    more = f", and {len(cures) - 2} more" * (len(cures) > 2)
    return {"cure": {"text": f"Set {' and '.join(settings)}{more}", "changes": cures}}

"""From what is typed into the Study page to a study. People type values in the units that they read."""

import math
import re
import reprlib
from collections.abc import Mapping
from typing import Any

from vss.evaluation.bound import has_bound
from vss.evaluation.metrics import DEFAULT_METRICS
from vss.evaluation.study import BUILT_IN, Study, find_study
from vss.evaluation.sweep import MAX_POINTS, Sweep, Value, swept
from vss.model.errors import InputError
from vss.plots.theme import LABELS
from vss.simulation.fields.schema import Parameter
from vss.simulation.presets import preset
from vss.simulation.scenario import Scenario
from vss.web.links import read_link

OWN = "own"
BLINDING = "blinding"  # the built-in study of the distance, on the scenario and with the methods of Explore
FROM_EXPLORE = "explore"
_RANGE = re.compile(r"(\S+)\s+to\s+(\S+)(?:\s+step\s+(\S+))?")
# For fields that are usually empty or 0, or that span decades; in the units that people read.
_USUAL = {
    "beam_width": (15, 30, 60, 90, 120),
    "heading": (-90, -45, 0, 45, 90, 135, 180),
    "angle": (-40, -20, 0, 20, 40),
    "rcs_dbsm": (-20, -10, 0, 10, 20),
    "distance": (5, 15, 50, 150, 500),
    "phase_noise_dbc": (-110, -100, -90, -80),
    "dither": (0, 1, 2, 5, 10),
    "high_pass": (0, 175, 350, 700),
    "settling_db": (10, 20, 30, 40),
    "full_scale_db": (20, 30, 40, 50, 60),
    "receivers": (1, 2, 4, 8),
    "transmitters": (1, 2, 3, 4),
    "frame_period": (0.25, 0.5, 1, 2, 4),
    "speed": (0, 5, 10, 20, 30),
}


def study_of(form: Mapping[str, Any]) -> Study:
    """`form` has the controls' values by name, and Explore's `link`."""
    if not isinstance(form["trials"], int | float):
        raise InputError("Give the number of trials.")
    if form["choice"] in BUILT_IN:
        return find_study(form["choice"]).with_trials(form["trials"])  # type: ignore[arg-type]
    if form["choice"] == BLINDING:
        return _blinding(form["link"], form["trials"])
    scenario = scenario_of(form["scenario"], form["link"])
    if not form["parameter-1"]:
        raise InputError("Choose a parameter to sweep.")
    if not form["methods"]:
        raise InputError("Choose at least one method.")
    sweeps = [
        Sweep(parameter=path, values=parse_values(field_of(path), (text or "").strip() or suggestion(scenario, path)))
        for path, text in ((form[f"parameter-{axis}"], form[f"values-{axis}"]) for axis in (1, 2))
        if path
    ]
    metrics: tuple[str, ...] = DEFAULT_METRICS if len(sweeps) == 1 else DEFAULT_METRICS[:3]
    if scenario.levels == "link-budget":
        metrics = ("seen_to", *metrics[1:], "mean_error", "loss_db")
    arrays = scenario.shape[:2] != (1, 1) or any(each.parameter.startswith("antennas.") for each in sweeps)
    metrics += ("angle_rmse_deg",) * arrays
    if form["bound"] and not has_bound(scenario):
        raise InputError("The Cramér-Rao bound is for steady objects in white noise at one antenna: untick it here.")
    values = {"title": "Your sweep", "scenario": scenario, "sweep": sweeps, "seed": scenario.seed}
    values["metrics"] = ("beat_rmse", "right_order") * bool(form["bound"]) + metrics
    values["random_timing"] = bool(form.get("timing"))
    return Study.from_dict(values | {"methods": _methods(form, scenario), "trials": form["trials"]})


def _blinding(link: str | None, trials: float) -> Study:
    setup, built_in = read_link(link) if link else None, find_study("detection-range").to_dict()
    if not (setup and setup.scenario.levels == "link-budget" and setup.scenario.interferers):
        raise InputError("This takes a scene with distances and an interferer: choose one in Explore, such as Street.")
    scenario, (part,) = setup.scenario, built_in["experiments"]
    every = "*" if len(scenario.interferers) > 1 else "0"
    part["sweep"][0]["parameter"] = f"interferers.{every}.distance"
    methods = list(dict.fromkeys(["clean", "none", *setup.compare, scenario.algorithm.method]))
    experiment = part | {"scenario": scenario, "methods": methods}
    return Study.from_dict(built_in | {"experiments": [experiment], "trials": trials, "seed": scenario.seed})


def _methods(form: Mapping[str, Any], scenario: Scenario) -> list[Any]:
    """With both detectors, each method is followed by itself under the one that the scenario does not name."""
    if not form.get("detectors"):
        return form["methods"]
    other, title = ("cfar", "CFAR") if scenario.algorithm.detector == "lines" else ("lines", "lines")
    changes = {"algorithm.detector": other}
    return [
        each
        for name in form["methods"]
        for each in (name, {"method": name, "name": f"{LABELS.get(name, name)}, {title}", "changes": changes})
    ]


def scenario_of(name: str | None, link: str | None) -> Scenario:
    if name in (None, FROM_EXPLORE):
        return read_link(link).scenario if link else Scenario()
    return preset(name)


def field_of(path: str) -> Parameter:
    return Sweep(parameter=path, values=(1,)).field


def parse_values(field: Parameter, text: str) -> tuple[Value, ...]:
    """A list such as "1, 2.5, 4", or "-40 to 0 step 10". Beside semicolons, and in a range, a comma is decimal."""
    text = text.lower().replace("−", "-")
    span = _RANGE.fullmatch(text) if len(text) < 200 else None
    words = [word for word in re.split(r"[;\s]+" if ";" in text else r"[,\s]+", text) if word]
    if field.kind in ("choice", "switch"):
        return tuple({"true": True, "false": False}.get(word, word) for word in words)
    numbers = _steps(field, *span.groups()) if span else [_number(field, word) for word in words]
    stored = [
        math.radians(number) if field.unit == "°" else float(f"{number * field.scale:.12g}") for number in numbers
    ]
    return tuple(int(value) if field.kind == "integer" and value.is_integer() else value for value in stored)


def suggestion(scenario: Scenario, path: str) -> str:
    """Values around the scenario's own, all of them possible, as they would be typed."""
    field = field_of(path)
    if field.kind in ("choice", "switch"):
        candidates: list[Any] = list(field.choices or (False, True))
    else:
        candidates = [min(max(value, field.low or 0), field.high or 0) for value in _around(scenario, field)]
        candidates = [round(value) if field.kind == "integer" else value for value in candidates]
    shown = []
    for value in dict.fromkeys(candidates):
        try:
            swept(scenario, {path: value})
        except InputError:
            continue
        shown.append(str(value).lower() if isinstance(value, str | bool) else f"{value / field.scale:.7g}")
    return ", ".join(dict.fromkeys(shown))


def _around(scenario: Scenario, field: Parameter) -> list[float]:
    if field.path == "interferer_count":
        return list(range(min(len(scenario.interferers), 8) + 1))
    if field.path == "burst_share":
        return [0.1, 0.25, 0.5, 0.75, 1]
    own, victim = scenario.get(field.path), scenario.victim
    name = field.path.rpartition(".")[2]
    if name in _USUAL:
        return [value * field.scale for value in _USUAL[name]]
    if own is None:
        return [3, 6, 9, 12, 15] if field.unit == "dB" else [1, 2, 4, 8, 16]
    if field.path == "algorithm.false_alarms":
        return [1e-4, 1e-3, 1e-2, 1e-1, 1]
    if field.kind == "integer":
        return [max(own, 4) * factor for factor in (0.25, 0.5, 1, 2, 4)]
    # Two radars meet only while their chirps are alike, so these move by little.
    fine = {"dB": 10, "dBm": 5, "dBi": 5, "dBsm": 5, "°": math.radians(10)}
    fine |= {"GHz": victim.sample_rate / 2, "MHz/µs": abs(victim.slope) / 50, "µs": 0.1e-6, "f_s": 0.025}
    step = fine.get(field.unit) or abs(own) / 4 or field.scale * (10 if field.unit == "ns" else 1)
    return [own + step * count for count in range(-2, 3)]


def _steps(field: Parameter, first: str, last: str, step: str | None) -> list[float]:
    start, stop = _number(field, first), _number(field, last)
    size = abs(_number(field, step)) if step else abs(stop - start) / 4
    if not (size and abs(stop - start) / size < MAX_POINTS):
        raise InputError(
            f"{field.title}: a range needs two different ends, and a step that gives at most {MAX_POINTS} values."
        )
    count = math.floor(abs(stop - start) / size + 1e-9) + 1
    digits = 9 - math.floor(math.log10(size))
    return [round(start + math.copysign(size, stop - start) * index, digits) for index in range(count)]


def _number(field: Parameter, word: str) -> float:
    try:
        if math.isfinite(number := float(word.replace(",", "."))):
            return number
    except ValueError:
        pass
    raise InputError(
        f"{field.title}: {reprlib.repr(word)} is no number. Write values such as “1, 2.5, 4” or “-40 to 0 step 10”."
    )

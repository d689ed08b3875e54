"""A description of every field of a scenario, from which controls, sweeps and tables are made."""

import types
from dataclasses import dataclass
from typing import Any, Literal, Union, get_args, get_origin

from vss.simulation.fields.sections import FieldError, Section, bounds, display, unknown_name
from vss.simulation.scenario import Scenario

Kind = Literal["number", "integer", "switch", "choice", "section", "list"]
_KINDS: dict[Any, Kind] = {float: "number", int: "integer", bool: "switch"}
_LINK_BUDGET = ("power_dbm", "gain_dbi", "beam_width", "noise_figure_db", "rcs_dbsm", "distance")
_OF_DIGITAL = ("bandwidth", "code_length", "on_time")
_OF_RAMPS = {"slope", "ramp_duration", "ramp_period", "ramps", "rise_time", "dither"}
_OF_RAMPS |= {"coherent", "continuous_wave", "phase_noise_dbc"}


@dataclass(frozen=True)
class Parameter:
    """One field. `low` and `high` are in SI units, and people read value / `scale` in `unit`.

    An `optional` field may be None. For a "section" or a "list" (of at most `high` items), `section` is the class of
    its contents, and `section()` is a new item.
    """

    path: str
    kind: Kind
    title: str
    help: str
    unit: str
    scale: float
    low: float | None
    high: float | None
    optional: bool
    choices: tuple[str, ...]
    section: type[Section] | None


def applies(scenario: Scenario, path: str) -> bool:
    """False for a field that the scenario's levels, its code or an interferer's waveform do not use."""
    section, *steps = path.split(".")
    if path == "victim.empty_bands":
        return scenario.victim.code == "ddm"
    if path == "victim.phase_error":
        return scenario.victim.code not in ("none", "tdm")
    if section == "interferers" and len(steps) == 2 and steps[1] in (*_OF_RAMPS, *_OF_DIGITAL):
        named = [one for index, one in enumerate(scenario.interferers) if steps[0] in ("*", str(index))]
        return not named or any(one.digital == (steps[1] in _OF_DIGITAL) for one in named)
    return level_applies(scenario, path)


def level_applies(scenario: Scenario, path: str) -> bool:
    """False for a level that the scenario's kind of `levels` does not use."""
    name = path.rpartition(".")[2]
    if scenario.levels == "link-budget":
        return name not in ("snr_db", "sir_db")
    return name not in _LINK_BUDGET or path == "roadside.rcs_dbsm"


def describe(section: type[Section] = Scenario, prefix: str = "") -> list[Parameter]:
    """The fields of one section, with `prefix` before their paths. A filter's kind comes before its shape."""
    names = sorted(section.model_fields, key=lambda name: name != "kind")
    return [_parameter(section, name, prefix + name) for name in names]


def parameters(values: Section, prefix: str = "") -> list[Parameter]:
    """Every single value of a scenario, those in its lists included."""
    found = []
    for field in describe(type(values), prefix):
        value = getattr(values, field.path.removeprefix(prefix))
        if field.kind == "section":
            found += parameters(value, f"{field.path}.")
        elif field.kind == "list":
            found += [each for index, item in enumerate(value) for each in parameters(item, f"{field.path}.{index}.")]
        else:
            found.append(field)
    return found


def parameter(path: str) -> Parameter:
    """The field at a dotted path, whatever the indices in it."""
    section: type[Section] | None = Scenario
    for name in [step for step in path.split(".") if not (step.isdigit() or step == "*")] or [path]:
        if section is None or name not in section.model_fields:
            raise FieldError(path, unknown_name(name, list((section or Scenario).model_fields), "field"))
        found = _parameter(section, name, path)
        section = found.section
    return found


def _parameter(section: type[Section], name: str, path: str) -> Parameter:
    field = section.model_fields[name]
    annotation: Any = field.annotation
    optional = get_origin(annotation) in (Union, types.UnionType)
    annotation = get_args(annotation)[0] if optional else annotation
    kind: Kind
    choices, inner = (), None
    if get_origin(annotation) is Literal:
        kind, choices = "choice", get_args(annotation)
    elif get_origin(annotation) is tuple:
        kind, inner = "list", get_args(annotation)[0]
    elif annotation in _KINDS:
        kind = _KINDS[annotation]
    else:
        kind, inner = "section", annotation
    title, text = field.title or name, field.description or ""
    return Parameter(path, kind, title, text, *display(section, name), *bounds(section, name), optional, choices, inner)

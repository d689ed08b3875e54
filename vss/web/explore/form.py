"""The sidebar of a scenario, as a tree that assets/modules/explore/form.js draws. Each value stands in it once.

A node has a `type` and a `key`. A "field" is made from the scenario's own description of it, and its numbers are in the
unit that people read. A "group" opens and closes, an "entry" of a list shows its `front` and hides the rest, and a
"button" holds a `wish`: a part of a request to `routes.run`.
"""

import functools
import math
from typing import Any

from vss.evaluation.names import KINDS, Names
from vss.methods.names import DETECTOR_CAPTIONS, METHOD_CAPTIONS
from vss.simulation.fields.schema import Parameter, applies, describe, parameter
from vss.simulation.fields.sections import rounded
from vss.simulation.fields.storage import value_at
from vss.simulation.scenario import Scenario

Node = dict[str, Any]

# What a class changes stands first, in plain words. With a link budget, the interferers and the objects do.
_FIRST = {
    "snr_db": "SNR",
    "sir_db": "SIR",
    "victim.slope": "Our slope",
    "interferers.0.slope": "Their slope",
    "interferers.0.random_paths.count": "Extra paths",
    "random_objects.count": "Objects",
    "filter.kind": "True filter",
    "assumed_filter.kind": "Assumed filter",
}
_CODING = tuple(
    f"victim.{name}" for name in ("code", "empty_bands", "phase_error", "dither", "frequency_dither", "phase_dither")
)
# Any field of a scenario that is named nowhere joins the last group.
_GROUPS = {
    "interferers": ("Interferers", ("interferers",)),
    "objects": ("Objects", ("objects",)),
    "victim": ("Our radar: chirp and power", ("victim",)),
    "coding": ("Our radar: code and dither", _CODING),
    "receiver": ("Antennas and receiver", ("antennas", "front_end")),
    "filter": ("Filters' shapes", ("filter", "assumed_filter")),
    "drawn": ("Random objects and roadside", ("random_objects", "roadside")),
    "algorithm": ("Detector and thresholds", ("algorithm",)),
    "model": ("Seed and model", ("seed", "levels")),
}
_FRONT = {"objects": ("range",), "interferers": ("distance", "slope", "bandwidth"), "paths": ("delay",)}
_NEXT = ("kind", "angle", "velocity", "heading", "rcs_dbsm", "power_dbm", "gain_dbi", "beam_width")
_CAPTIONS = {"algorithm.method": METHOD_CAPTIONS, "algorithm.detector": DETECTOR_CAPTIONS}
_CHOICES = {
    "paper": "The paper's",
    "same": "The true one",
    "ratios": "SNR and SIR",
    "phase": "Random phases",
    **{name: name.upper() for name in ("ddm", "bpm", "tdm", "fmcw", "pmcw", "ofdm")},
    **{name: caption.label for name, caption in (METHOD_CAPTIONS | DETECTOR_CAPTIONS).items()},
}
_STEPS = {"GHz": 0.001, "MHz": 0.1, "MHz/µs": 0.05, "µs": 0.01, "ns": 5, "m": 0.5, "m/s": 0.5, "f_s": 0.01, "λ": 0.1}
_OWN_STEPS = {"false_alarms": 0.01, "rolloff": 0.05, "time_offset": 1, "rise_time": 0.1, "high_pass": 50}
_OWN_STEPS |= {"dither": 0.5, "frequency_dither": 10, "bandwidth": 50, "on_time": 50}
_SPANS = {
    "snr_db": (0, 100, 1),
    "sir_db": (-60, 40, 1),
    "cutoff": (0.05, 0.5, 0.005),
    "distance": (1, 200, 1),
    "angle": (-80, 80, 1),
    "velocity": (-30, 30, 0.5),
    "speed": (0, 40, 0.5),
    "power_dbm": (-10, 30, 1),
    "delay": (0, 300, 5),
    "bandwidth": (20, 2000, 20),
}
_FAMILIES = {"rolloff": ("raised-cosine",), "order": ("butterworth",)}
_WHEN_EMPTY = {"ramps": "always", "heading": "automatic", "angle": "random", "rcs_dbsm": "by kind", "on_time": "always"}

_described = functools.lru_cache(512)(describe)


def form_of(scenario: Scenario) -> list[Node]:
    """Fields that change nothing in this scenario are left out."""
    maker = _Maker(scenario)
    named = {*_FIRST, *(name for _, names in _GROUPS.values() for name in names)}
    nodes = [maker.field(parameter(path), brief=True) | {"title": title} for path, title in maker.first.items()]
    nodes.insert(1, {"type": "slot", "key": "methods"})
    budget = scenario.levels == "link-budget"
    opened = {"interferers": budget or len(scenario.interferers) != 1, "objects": budget or bool(scenario.objects)}
    for key, (title, names) in _GROUPS.items():
        rest = [field.path for field in _described() if field.path not in named and key == list(_GROUPS)[-1]]
        children = [node for name in (*names, *rest) for node in maker.nodes(parameter(name))] + maker.closing(key)
        group = {"type": "group", "key": f"group {key}", "title": title, "open": opened.get(key, False)}
        nodes.append(group | {"nodes": children})
    return nodes


def _button(label: str, symbol: str, **wish: Any) -> Node:
    return {"type": "button", "key": f"{label} {wish}", "title": label, "icon": symbol, "wish": wish}


def _name(field: Parameter) -> str:
    return field.path.rpartition(".")[2]


class _Maker:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.values, self.names = scenario, scenario.model_dump(), Names(scenario)
        crowded = {"interferers": len(scenario.interferers) != 1, "random_objects": bool(scenario.objects)}
        roomy = (path for path in _FIRST if not crowded.get(path.partition(".")[0]))
        first = {path: _FIRST[path] for path in roomy if applies(scenario, path)}
        self.first = {"algorithm.method": "Method"} | (first if scenario.levels == "ratios" else {})

    def nodes(self, field: Parameter) -> list[Node]:
        if field.section is None:
            return [self.field(field)] if self._counts(field) else []
        if field.kind == "section":
            inner = _described(field.section, f"{field.path}.")
            return [node for one in inner if one.path not in _CODING for node in self.nodes(one)]
        entries = [self._entry(field, index) for index in range(len(value_at(self.values, field.path)))]
        if _name(field) == "paths":
            return [*entries, _button("Add a path of multipath", "plus", add=field.path)]
        if entries and _name(field).endswith("places"):
            return [*entries, _button("Put them in a line", "close", changes={field.path: []})]
        return entries

    def closing(self, group: str) -> list[Node]:
        """What follows a group's fields."""
        if group == "interferers":
            return [{"type": "slot", "key": "crossing"}, _button("Add an interferer", "plus", add="interferers")]
        if group == "objects":
            drawn = self.scenario.random_objects.count
            adders = [_button(f"Add: {name}", "plus", add="objects", kind=kind) for kind, name in KINDS.items()]
            row = {"type": "row", "key": "adders", "nodes": [one | {"text": one["title"][5:]} for one in adders[::-1]]}
            return [*[_button(f"List the {drawn} random objects", "dice", list_drawn=True)] * bool(drawn), row]
        return []

    def field(self, field: Parameter, brief: bool = False) -> Node:
        """A `brief` one takes a single line, and keeps its help for a tooltip."""
        value, name = value_at(self.values, field.path), _name(field)
        node = {"type": "field", "key": field.path, "kind": field.kind, "title": field.title, "brief": brief}
        node |= {"name": self.names.field(field.path, field.title), "value": value}
        node["help"] = field.help.replace("f_s", "fₛ")
        if name == "level_db" and "paths" not in field.path and self.scenario.levels == "link-budget":
            node["help"] = "Added to the level that the link budget gives."
        if field.kind == "choice":
            labels = {one: _CHOICES.get(one, one.replace("-", " ").capitalize()) for one in field.choices}
            labels |= {"none": "None"} if name == "code" else {}
            line = _CAPTIONS[field.path][value].description if field.path in _CAPTIONS else node["help"]
            return node | {"choices": labels, "help": line}
        if field.kind == "switch":
            return node
        return node | {
            "value": value if value is None or field.scale == 1 else float(f"{value / field.scale:.12g}"),
            "unit": field.unit.replace("f_s", "× fₛ"),
            "scale": field.scale,
            "step": 1 if field.kind == "integer" else _OWN_STEPS.get(name, _STEPS.get(field.unit, 1)),
            "empty": field.optional and _WHEN_EMPTY.get(name, "automatic" if "algorithm" in field.path else "none"),
            "span": self._span(field),
        }

    def _entry(self, field: Parameter, index: int) -> Node:
        assert field.section is not None
        path, first = f"{field.path}.{index}", _FRONT.get(_name(field), ("x",))
        fields = sorted(_described(field.section, f"{path}."), key=lambda one: _name(one) not in _NEXT)
        front = [self.field(one, True) for name in first for one in fields if _name(one) == name and self._counts(one)]
        rest = [node for one in fields if _name(one) not in first for node in self.nodes(one)]
        if _name(field) in _FRONT:
            rest.insert(0, _button(f"Remove {', '.join(self.names.owners(path))}", "close", remove=path))
        entry = {"type": "entry", "key": path, "title": self.names.entry(path), "front": front, "nodes": rest}
        return entry | {"inline": _name(field) != "interferers"}

    def _counts(self, field: Parameter) -> bool:
        """Whether it belongs in a group. A filter's shape counts only for the families that have it."""
        if field.path in self.first:
            return False
        section, _, name = field.path.partition(".")
        if section.endswith("filter") and name != "kind":
            return self.values[section]["kind"] in _FAMILIES.get(name, ("raised-cosine", "butterworth"))
        return applies(self.scenario, field.path)

    def _span(self, field: Parameter) -> tuple[float, float, float] | None:
        """A slider's ends and step. Those that depend on the radar stay within what it allows."""
        victim, name = self.scenario.victim, _name(field)
        if name == "range":
            step = 10.0 ** math.floor(math.log10(victim.max_range / 100))
            return max(step, 0.1), rounded(0.98 * victim.max_range, 2, math.floor), step
        if name == "count" and field.path in self.first:
            return 0, 20, 1
        if name == "slope" and field.path.startswith("interferers"):
            centre, reach = rounded(victim.slope / field.scale, 3), rounded(abs(victim.slope) / field.scale / 4, 1)
            return centre - reach, centre + reach, reach / 100
        return None if field.optional else _SPANS.get(name)

"""What the page calls a scenario's parts and values. The sidebar and every message take their names from here."""

from collections import Counter
from itertools import pairwise
from typing import Any

from vss.model.errors import InputError
from vss.simulation.fields.schema import parameter, parameters
from vss.simulation.fields.sections import rounded
from vss.simulation.fields.storage import value_at
from vss.simulation.preview.insight import figures
from vss.simulation.scenario import Scenario

KINDS = {"point": "Object", "pedestrian": "Pedestrian", "car": "Car"}
_NOUNS = {
    "objects": "Object",
    "interferers": "Interferer",
    "paths": "Path",
    "receiver_places": "Receiver",
    "transmitter_places": "Transmitter",
}
_OWNERS = {
    "victim": "Our radar",
    "filter": "True filter",
    "assumed_filter": "Assumed filter",
    "random_objects": "Drawn objects",
}


class Names:
    """Objects are named by their kind, and numbered where there are several of it."""

    def __init__(self, scenario: Scenario | None = None) -> None:
        kinds = [one.kind for one in scenario.objects] if scenario else []
        total, seen = Counter(kinds), Counter[str]()
        self._objects = {}
        for index, kind in enumerate(kinds):
            seen[kind] += 1
            self._objects[f"objects.{index}"] = KINDS[kind] + f" {seen[kind]}" * (total[kind] > 1)

    def entry(self, path: str) -> str:
        """Of an entry of a list, such as "Car 2" or "Path 1"."""
        *_, name, index = path.split(".")
        return self._objects.get(path) or f"{_NOUNS[name]} {int(index) + 1}"

    def owners(self, path: str) -> list[str]:
        """The entries and the section that a path leads through."""
        steps = path.split(".")
        entries = [
            self.entry(f"{name}.{index}") for name, index in pairwise(steps) if name in _NOUNS and index.isdecimal()
        ]
        return [_OWNERS[steps[0]]] if steps[0] in _OWNERS else entries

    def field(self, path: str, title: str | None = None) -> str:
        """Such as "Interferer 1, Slope". A path that names no field is given back as it is."""
        try:
            return ", ".join(dict.fromkeys([*self.owners(path), title or parameter(path).title]))
        except InputError:
            return path

    def setting(self, path: str, value: Any) -> str:
        """Such as "“Our radar, Ramp period” to 101 µs"."""
        field = parameter(path)
        if value is None or field.kind == "list":
            return f"“{self.field(path)}” to nothing"
        return f"“{self.field(path)}” to {value / field.scale:.7g} {field.unit}".strip()


def readable_values(scenario: Scenario) -> dict[str, str]:
    """Each value with its name and unit, by path, to say how a pinned run differs."""
    tree, lines = scenario.model_dump(), {}
    for field in parameters(scenario):
        value = value_at(tree, field.path)
        shown = f"{value / field.scale:.9g} {field.unit}" if isinstance(value, float) else str(value).lower()
        lines[field.path] = f"{field.title} {'automatic' if value is None else shown}".strip()
    counts = {name: f"{len(tree[name])} listed {name}" for name in ("objects", "interferers")}
    return counts | lines


def derived_figures(scenario: Scenario) -> dict[str, str]:
    found = figures(scenario)
    lengths = sorted({f"{length * 1e6:.3g}" for length in found.burst_lengths}, key=float)
    several = scenario.victim.ramps > 1
    return {
        "Range resol.": f"{rounded(found.range_resolution, 3):g} m",
        "Velocity resol.": f"{rounded(found.velocity_resolution, 3):g} m/s" if several else "none",
        "Burst length": f"{'–'.join(dict.fromkeys([lengths[0], lengths[-1]]))} µs" if lengths else "none",
        "Max. range": f"{rounded(found.max_range, 3):g} m",
        "Max. velocity": f"±{rounded(found.max_velocity, 3):g} m/s" if several else "none",
        "Samples hit": f"{found.share_hit:.1%}",
    }

"""What people call a scenario's parts and values. Explore, Study and their messages take their names from here."""

from collections import Counter
from itertools import pairwise
from typing import Any

from vss.model.errors import InputError
from vss.simulation.fields.schema import parameter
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
    "random_objects": "Random objects",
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
        if index == "*":
            return f"Every {_NOUNS[name].lower()}"
        return self._objects.get(path) or f"{_NOUNS[name]} {int(index) + 1}"

    def owners(self, path: str) -> list[str]:
        """The entries and the section that a path leads through."""
        steps = path.split(".")
        listed = [(name, at) for name, at in pairwise(steps) if name in _NOUNS and (at.isdecimal() or at == "*")]
        entries = [self.entry(f"{name}.{index}") for name, index in listed]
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

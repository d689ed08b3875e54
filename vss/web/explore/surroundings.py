"""A scenario in the view from above, and what a drag there does to it."""

import cmath
import math
import re

import numpy as np

from vss.model.errors import InputError
from vss.simulation.fields.sections import rounded
from vss.simulation.preview.overview import top_view
from vss.simulation.scenario import NEAREST, Scenario
from vss.web.explore.editing import with_drawn_listed
from vss.web.explore.naming import Names
from vss.web.viewer.layout import Item, Surroundings

_MOUNTED = 1.2  # metres; a radar this near to a car's place rides on it
_MOST_LABELS = 8
_LEAST_REACH = 5.0  # metres


def surroundings_of(scenario: Scenario) -> Surroundings:
    """A car and the radar on it are one item. Without a link budget an interferer has no distance, and stays put."""
    view, names, budget = top_view(scenario), Names(scenario), scenario.levels == "link-budget"
    sees_angles = budget or math.prod(scenario.shape[:2]) > 1
    carriers = {_carrier(scenario, one.index) for one in view.interferers}
    items = [
        Item(
            f"objects.{index}",
            "object" if body.kind == "point" else body.kind,
            names.entry(f"objects.{index}") if body.listed and len(view.objects) <= _MOST_LABELS else "",
            body.range,
            body.angle if sees_angles or body.angle else None,
            body.velocity if sees_angles else 0.0,
        )
        for index, body in enumerate(view.objects)
        if index not in carriers
    ]
    beyond = 1.15 * max([scenario.random_objects.max_range, *(body.range for body in view.objects)])
    for one in view.interferers:
        car = _carrier(scenario, one.index)
        velocity = 0.0 if car is None else view.objects[car].velocity
        path, distance = f"interferers.{one.index}", one.distance if budget else beyond * (1 + 0.15 * one.index)
        label = names.entry(path) + ("" if car is None else f"\non {names.entry(f'objects.{car}').lower()}")
        items.append(Item(path, "interferer", label, distance, one.angle, velocity, movable=budget))
    road = None
    if len(view.roadside):
        road = scenario.roadside.left, scenario.roadside.right
        points = np.column_stack([np.hypot(*view.roadside.T), np.arctan2(*view.roadside.T)]).tolist()
        items.append(Item("roadside", "roadside", "Roadside", 0.0, movable=False, points=points))
    return Surroundings(items, view.field_of_view, min(_LEAST_REACH, view.max_range), road)


def moved(scenario: Scenario, item: str, distance: float, angle: float | None) -> Scenario:
    """With an item of `surroundings_of` at another place. An object stops at the radar's maximum range."""
    if not (match := re.fullmatch(r"(objects|interferers)\.(\d{1,3})", item)):
        raise InputError("Only objects and interferers can be moved.")
    index, farthest = int(match[2]), rounded(0.99 * scenario.victim.max_range, 3, math.floor)
    turned = {} if angle is None else {f"{item}.angle": angle}
    if match[1] == "objects":
        scenario = with_drawn_listed(scenario) if index >= len(scenario.objects) else scenario
        return scenario.replace({f"{item}.range": min(distance, farthest), **turned})
    after = scenario.replace({f"{item}.distance": distance, **turned})
    if (car := _carrier(scenario, index)) is None:
        return after
    old, new, body = scenario.interferers[index], after.interferers[index], scenario.objects[car]
    way = cmath.rect(new.distance, new.angle) - cmath.rect(old.distance, old.angle)
    reach, bearing = cmath.polar(cmath.rect(body.range, body.angle) + way)
    place = {
        "range": min(max(round(reach, 1), NEAREST), farthest),
        "angle": math.radians(min(max(round(math.degrees(bearing), 1), -90), 90)),
    }
    return after.replace({f"objects.{car}": place})


def _carrier(scenario: Scenario, index: int) -> int | None:
    """The listed car on which an interferer rides."""
    other = scenario.interferers[index]
    for number, one in enumerate(scenario.objects if scenario.levels == "link-budget" else ()):
        apart = abs(cmath.rect(one.range, one.angle) - cmath.rect(other.distance, other.angle))
        if one.kind == "car" and apart < _MOUNTED:
            return number
    return None

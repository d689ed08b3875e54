"""A scenario in the view from above, and what a move does to it."""

import cmath
import math
import re

import numpy as np

from vss.evaluation.names import Names
from vss.model.errors import InputError
from vss.simulation.fields.sections import rounded
from vss.simulation.preview.overview import top_view
from vss.simulation.scenario import NEAREST, Scenario
from vss.web.explore.editing import with_drawn_listed
from vss.web.viewer.layout import Item, Surroundings

_MOUNTED = 1.2  # metres; a radar this near to a car's place rides on it
_MOST_LABELS = 8
_LEAST_REACH = 5.0  # metres


def surroundings_of(scenario: Scenario) -> Surroundings:
    """A car and the radar on it are one item. Without a link budget an interferer has no distance, and stays put."""
    view, names, budget = top_view(scenario), Names(scenario), scenario.levels == "link-budget"
    carriers = {_carrier(scenario, one.index) for one in view.interferers}
    items = [
        Item(
            f"objects.{index}",
            "object" if body.kind == "point" else body.kind,
            names.entry(f"objects.{index}") if body.listed and len(view.objects) <= _MOST_LABELS else "",
            body.range,
            body.angle,
            body.velocity,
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
    index = int(match[2])
    turned = {} if angle is None else {f"{item}.angle": angle}
    if match[1] == "objects":
        scenario = with_drawn_listed(scenario) if index >= len(scenario.objects) else scenario
        return scenario.replace({f"{item}.range": min(distance, _farthest(scenario)), **turned})
    return with_riders_along(scenario, scenario.replace({f"{item}.distance": distance, **turned}))


def with_riders_along(before: Scenario, after: Scenario) -> Scenario:
    """`after`, in which a radar that has moved takes the car along that it rides on, and a car its radar."""
    if (len(before.objects), len(before.interferers)) != (len(after.objects), len(after.interferers)):
        return after
    changes = {}
    for index, (old, new) in enumerate(zip(before.interferers, after.interferers, strict=True)):
        if (car := _carrier(before, index)) is None:
            continue
        radars = [cmath.rect(one.distance, one.angle) for one in (old, new)]
        cars = [cmath.rect(one.objects[car].range, one.objects[car].angle) for one in (before, after)]
        if radars[0] != radars[1] and cars[0] == cars[1]:
            reach, bearing = _place(cars[0] + radars[1] - radars[0])
            changes[f"objects.{car}"] = {"range": min(reach, _farthest(after)), "angle": bearing}
        elif radars[0] == radars[1] and cars[0] != cars[1]:
            reach, bearing = _place(radars[0] + cars[1] - cars[0])
            changes[f"interferers.{index}"] = {"distance": reach, "angle": bearing}
    return after.replace(changes) if changes else after


def _place(point: complex) -> tuple[float, float]:
    """Its range and its angle, as round as they would be typed."""
    reach, bearing = cmath.polar(point)
    return max(round(reach, 1), NEAREST), math.radians(min(max(round(math.degrees(bearing), 1), -90), 90))


def _farthest(scenario: Scenario) -> float:
    return rounded(0.99 * scenario.victim.max_range, 3, math.floor)


def _carrier(scenario: Scenario, index: int) -> int | None:
    """The listed car on which an interferer rides."""
    other = scenario.interferers[index]
    for number, one in enumerate(scenario.objects if scenario.levels == "link-budget" else ()):
        apart = abs(cmath.rect(one.range, one.angle) - cmath.rect(other.distance, other.angle))
        if one.kind == "car" and apart < _MOUNTED:
            return number
    return None

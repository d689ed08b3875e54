"""The points that reflect: those of listed and drawn objects, and of the roadside. Seen from above, y is ahead."""

from dataclasses import dataclass

import numpy as np

from vss.simulation.fields.parts import SCATTERERS, Target
from vss.simulation.physics.budget import USUAL_RCS_DBSM, echo_power_db
from vss.simulation.physics.streams import Stream, stream
from vss.simulation.scenario import NEAREST, Scenario

ROADSIDE = -1
CAR_LENGTH, CAR_WIDTH = 4.5, 1.8
MAIN_SHARE = {"point": 1.0, "pedestrian": 0.8, "car": 0.4}  # of the RCS; the other scatterers share the rest
_STRIDE = 0.3  # metres between a limb and the body
_ROADSIDE_SPREAD_DB = 5.0


@dataclass(frozen=True, eq=False)
class Scatterers:
    """An entry each. `velocities` are radial and include our own speed; `turns` are phases in cycles.

    `levels` are in dB: over the noise by a link budget, and else against one another. `owners` are as in `Scene`.
    """

    ranges: np.ndarray
    angles: np.ndarray
    velocities: np.ndarray
    levels: np.ndarray
    turns: np.ndarray
    owners: np.ndarray


def draw_scatterers(scenario: Scenario) -> Scatterers:
    """Each object's main scatterer, then the others, then the roadside; none past the maximum range."""
    listed, victim = scenario.objects, scenario.victim
    turns = _random(scenario, Stream.LISTED).random(len(listed))
    bodies = [_body(scenario, index, turn) for index, turn in enumerate(turns)]
    rows = np.concatenate(
        [*(body[:1] for body in bodies), _drawn(scenario), *(body[1:] for body in bodies), _roadside(scenario)]
    )
    ranges, angles, velocities, levels, turns, owners = rows[rows[:, 0] < victim.max_range].T
    if scenario.levels == "link-budget":
        levels = echo_power_db(victim, np.maximum(ranges, NEAREST), angles, levels)
    return Scatterers(ranges, angles, velocities - victim.speed * np.cos(angles), levels, turns, owners.astype(int))


def rcs_of(target: Target) -> float:
    return USUAL_RCS_DBSM[target.kind] if target.rcs_dbsm is None else target.rcs_dbsm


def car_corners(target: Target) -> np.ndarray:
    """As x + jy. The car lies along its heading or the road, and the point of it that is nearest to us is its place."""
    place, along = _place(target), 1j * np.exp(-1j * (target.heading or 0.0))
    seen = place / along  # in the car's own axes
    centre = sum(
        axis * np.clip(part, -size / 2, size / 2)
        for axis, part, size in ((1, seen.real, CAR_LENGTH), (1j, seen.imag, CAR_WIDTH))
    )
    return place + along * (
        centre + np.array([-1, 1, 1, -1]) * CAR_LENGTH / 2 + np.array([-1, -1, 1, 1]) * CAR_WIDTH * 0.5j
    )


def _place(target: Target) -> complex:
    return target.range * 1j * np.exp(-1j * target.angle)


def _body(scenario: Scenario, index: int, turn: float) -> np.ndarray:
    """A listed object's scatterers as rows of range, angle, velocity, level or RCS, turn and owner."""
    target = scenario.objects[index]
    level = target.level_db + (rcs_of(target) if scenario.levels == "link-budget" else 0)
    heading = target.angle if target.heading is None else target.heading
    share, others = MAIN_SHARE[target.kind], SCATTERERS[target.kind] - 1
    radial = target.velocity * np.cos(heading - target.angle)
    main = np.array([[target.range, target.angle, radial, level + 10 * np.log10(share), turn, index]])
    if not others:
        return main
    along, across, weights, turns = _random(scenario, Stream.BODY, index).random((4, others))
    if target.kind == "car":
        corners, paces = car_corners(target), np.ones(others)
        places = corners[0] + along * (corners[1] - corners[0]) + across * (corners[3] - corners[0])
    else:  # one leg stands while the other swings at up to twice the body's speed
        gait = np.exp(2j * np.pi * along[0]) * np.array([1, -1])
        places, paces = _place(target) + _STRIDE * gait.imag * 1j * np.exp(-1j * heading), 1 + gait.real
    angles = np.clip(np.arctan2(places.real, places.imag), -np.pi / 2, np.pi / 2)
    levels = level + 10 * np.log10((1 - share) * (weights + 0.2) / np.sum(weights + 0.2))
    velocities = target.velocity * paces * np.cos(heading - angles)
    return np.concatenate([main, _rows(np.abs(places), angles, velocities, levels, turns, index)])


def _drawn(scenario: Scenario) -> np.ndarray:
    spread = scenario.random_objects
    place, pace, size, turn = _random(scenario, Stream.DRAWN).random((spread.count, 4)).T
    ranges = spread.min_range + place * (spread.max_range - spread.min_range)
    angles = _random(scenario, Stream.DRAWN_ANGLES).uniform(-1, 1, spread.count) * spread.max_angle
    levels = spread.rcs_dbsm if scenario.levels == "link-budget" else _fall_db(ranges)
    owners = len(scenario.objects) + np.arange(spread.count)
    velocities = (2 * pace - 1) * spread.max_velocity
    return _rows(ranges, angles, velocities, levels + (2 * size - 1) * spread.spread_db, turn, owners)


def _roadside(scenario: Scenario) -> np.ndarray:
    road = scenario.roadside
    place, size, turn = _random(scenario, Stream.ROADSIDE).random((road.count, 3)).T
    ahead, aside = place * road.length, np.where(np.arange(road.count) % 2, -road.left, road.right)
    ranges = np.hypot(ahead, aside)
    levels = road.rcs_dbsm + (2 * size - 1) * _ROADSIDE_SPREAD_DB + (scenario.levels == "ratios") * _fall_db(ranges)
    return _rows(ranges, np.arctan2(aside, ahead), 0.0, levels, turn, ROADSIDE)


def _fall_db(ranges: np.ndarray) -> np.ndarray:
    """The paper's stand-in for the radar equation."""
    return -40 * np.log10(2 * ranges + 1)


def _rows(*columns: np.ndarray | float) -> np.ndarray:
    return np.column_stack(np.broadcast_arrays(*columns))


def _random(scenario: Scenario, kind: Stream, *index: int) -> np.random.Generator:
    return np.random.default_rng(stream(scenario.seed, kind, *index))

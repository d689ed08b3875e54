"""Neighbouring detections as one object: a car has many scatterers, and a walker many speeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vss.model.lines import wrap
from vss.model.result import Detection, Result
from vss.processing.digest import ahead

NEIGHBOUR_CELLS = 2.0  # in range and in Doppler
NEIGHBOUR_SINE = 0.15  # of the angle: about 9° straight ahead
REACH_CELLS = (8.0, 6.0)  # in range and in Doppler, from an object's strongest detection; or a roadside would be one
_KNOWN_DEGREES = 20  # an angle with a larger deviation is left out


@dataclass(frozen=True)
class ObjectRow:
    """It stands where its strongest detection does. `angle` is in degrees, and `count` counts its detections."""

    beat: float
    doppler: float | None
    range: float | None
    velocity: float | None
    angle: float | None
    snr_db: float
    count: int


@dataclass(frozen=True)
class TableColumn:
    field: str
    title: str
    decimals: int

    def text(self, row: object) -> str:
        return "" if (value := getattr(row, self.field)) is None else f"{value:z.{self.decimals}f}"


_COLUMNS = (  # of each group, the first that is known
    (TableColumn("range", "Range (m)", 2), TableColumn("beat", "Beat (cycles/sample)", 4)),
    (TableColumn("velocity", "Velocity (m/s)", 2), TableColumn("doppler", "Doppler (cycles/ramp)", 4)),
    (TableColumn("angle", "Angle (°)", 0),),
    (TableColumn("snr_db", "SNR (dB)", 1),),
    (TableColumn("count", "Detections", 0),),
)


def object_rows(result: Result) -> tuple[ObjectRow, ...]:
    """Strongest first."""
    ramps, samples = np.atleast_2d(result.cleaned).shape[-2:]

    def row(one: Detection, count: int) -> ObjectRow:
        is_known = math.degrees(one.angle_std or 0) < _KNOWN_DEGREES
        angle = math.degrees(one.angle) if one.angle is not None and is_known else None
        return ObjectRow(
            one.beat, one.doppler if ramps > 1 else None, one.range, one.velocity, angle, one.snr_db, count
        )

    return tuple(row(members[0], len(members)) for members in clusters(ahead(result), ramps, samples))


def columns_of(rows: Sequence[object], groups: Sequence[Sequence[TableColumn]] = _COLUMNS) -> list[TableColumn]:
    known = ([one for one in group if any(getattr(row, one.field) is not None for row in rows)] for group in groups)
    return [some[0] for some in known if some]


def clusters(detections: Sequence[Detection], ramps: int, samples: int) -> list[list[Detection]]:
    """Strongest first, and so within each. A detection joins the object of its nearest stronger neighbour."""
    ranked = sorted(detections, key=lambda one: -one.snr_db)
    places = np.array([(one.beat, one.doppler) for one in ranked])
    sines = np.array([math.sin(one.angle or 0) for one in ranked])
    spreads = np.array([math.inf if one.angle is None else one.angle_std or 0 for one in ranked])
    heads = np.arange(len(ranked))
    found: dict[int, list[Detection]] = {}
    for index, one in enumerate(ranked):
        cells = np.abs(wrap(places[:index] - places[index])) * (samples, ramps)
        aligned = np.abs(sines[:index] - sines[index]) <= NEIGHBOUR_SINE + 2 * np.hypot(spreads[:index], spreads[index])
        in_reach = (cells <= REACH_CELLS).all(axis=1) & aligned
        near = np.flatnonzero((cells <= NEIGHBOUR_CELLS).all(axis=1) & aligned & in_reach[heads[:index]])
        if near.size:
            heads[index] = heads[near[np.hypot(*cells[near].T).argmin()]]
        found.setdefault(int(heads[index]), []).append(one)
    return list(found.values())

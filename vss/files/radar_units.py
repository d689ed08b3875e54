"""The radar's fields in the units that people read and type."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from vss.model.errors import require_number


class RadarUnit(NamedTuple):
    """`scale` is the unit in SI. The bounds are wide, and there to catch a value typed in SI."""

    title: str
    unit: str
    scale: float
    low: float
    high: float


RADAR_UNITS = {
    "start_frequency": RadarUnit("Start frequency", "GHz", 1e9, 1e-4, 1e6),
    "slope": RadarUnit("Slope", "MHz/µs", 1e12, -1e5, 1e5),
    "sample_rate": RadarUnit("Sample rate", "MHz", 1e6, 1e-4, 1e4),
    "ramp_period": RadarUnit("Ramp period", "µs", 1e-6, 0.1, 1e7),
}


def typed_radar(typed: Mapping[str, Any]) -> dict[str, Any]:
    """The `radar` of `vss.load`, from values in these units. None stands for a value that was not typed."""
    radar = {name: value for name, value in typed.items() if value is not None}
    for name, field in RADAR_UNITS.items():
        if name in radar:
            require_number(f"The {field.title.lower()}, in {field.unit},", radar[name], field.low, field.high)
            radar[name] *= field.scale
    return radar

"""The scales of the viewer's axes, by which the browser relabels a run for other numbers of the radar."""

import re
from typing import Any

from vss.model.radar import Radar
from vss.plots import views

_BEATS = re.compile(r"(?:beats from (-?\d\.\d+) to|a beat of) (-?\d\.\d+) cycles per sample")


def in_metres(warning: str, radar: Radar | None) -> str:
    """A method's warning with ranges in place of its beats, where the radar is known."""

    def ranges(match: re.Match[str]) -> str:
        assert radar
        ends = sorted({round(radar.range_of(float(beat)), 1) for beat in match.groups() if beat})
        return f"{' to '.join(f'{end:z.1f}' for end in ends)} m".replace("-", "−")

    return _BEATS.sub(ranges, warning) if radar else warning


def axis_units(radar: Radar | None, samples: int) -> dict[str, Any]:
    """Each axis's name and what one cycle or one sample is on it, for ramps of so many `samples`."""
    axes = {
        "range": views.range_unit(radar),
        "velocity": views.velocity_unit(radar, samples),
        "time": views.time_axis(1, radar),
        "frequency": views.frequency_unit(radar),
    }
    units = {
        name: {"title": axis.title, "unit": axis.unit, "label": axis.label, "scale": axis.step}
        for name, axis in axes.items()
    }
    return {**units, "radar": radar and {"start": radar.start_frequency / 1e9, "slope": radar.slope / 1e12}}


def can_relabel(ran_with: Radar | None, wanted: Radar | None) -> bool:
    """Whether the two differ in scale alone. Another band, sweep direction or array needs a new run."""
    return _arrangement(ran_with) == _arrangement(wanted)


def _arrangement(radar: Radar | None) -> tuple[object, ...]:
    if radar is None:
        return False, False, False, None
    return radar.receiver == "complex-1x", radar.slope < 0, radar.mirrored and bool(radar.ramp_period), radar.antennas

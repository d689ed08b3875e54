"""What Explore adds to a scenario's own rules: a size limit, sensible new entries, and values as people read them."""

import math
from itertools import pairwise
from typing import Any

from vss.model.errors import InputError
from vss.simulation.insight import figures
from vss.simulation.scenario import Scenario
from vss.simulation.schema import parameter, parameters
from vss.simulation.sections import FieldError
from vss.simulation.storage import value_at

MAX_SAMPLES = 2**17
_NOUNS = {"objects": "Object", "interferers": "Interferer", "paths": "Path"}
_OWNERS = {"victim": "Victim radar", "filter": "True filter", "assumed_filter": "Assumed filter"}
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly over 0 to 1, however many there are


def check_size(scenario: Scenario) -> None:
    """Explore shares its workers among all its users, so it takes less than the library does."""
    ramps, samples = scenario.victim.ramps, scenario.victim.samples
    if ramps * samples > MAX_SAMPLES:
        raise FieldError(
            "victim.ramps",
            f"{ramps} ramps of {samples} samples pass Explore's limit of 2^17 samples: take at most "
            f"{MAX_SAMPLES // samples} ramps, or make the frame with `vss simulate` and open it in Measure.",
        )


def with_new_entry(scenario: Scenario, path: str) -> Scenario:
    """One more object, interferer or path, placed so that it shows and does not hide under the last one."""
    if parameter(path).kind != "list" or "*" in path:
        raise InputError("Only objects, interferers and paths can be added.")
    entries, victim = list(scenario.get(path)), scenario.victim
    share = (len(entries) + 1) * _GOLDEN % 1
    entry: dict[str, Any]
    if path == "objects":
        distance = _rounded((0.1 + 0.35 * share) * victim.max_range, 3)
        # Drawn objects follow the radar equation, and one at 0 dB would outshine them all.
        level = round(-40 * math.log10(2 * distance + 1)) if scenario.random_objects.count else 0
        velocity = _rounded(((3 * share) % 1 - 0.5) * victim.speed_per_cycle / 2, 2)
        entry = {"range": distance, "velocity": velocity, "level_db": level}
    elif path == "interferers":
        slope = _rounded(victim.slope * (1.04 + 0.12 * share), 3)
        start = victim.start_frequency + (victim.slope - slope) * victim.duration * (0.2 + 0.6 * share)
        period = _rounded(victim.ramp_period * 1.001, 5)
        entry = {"start_frequency": _rounded(start, 6), "slope": slope, "ramp_duration": period, "ramp_period": period}
    else:
        entry = {"delay": _rounded(20e-9 + 100e-9 * share, 2), "level_db": -6}
    return scenario.replace({path: [*entries, entry]})


def field_name(path: str) -> str:
    """Such as "Interferer 1, Slope". A path that names no field is given back as it is."""
    steps = path.split(".")
    owners = [
        f"{_NOUNS[name]} {int(index) + 1}" for name, index in pairwise(steps) if name in _NOUNS and index.isdecimal()
    ]
    try:
        title = parameter(path).title
    except InputError:
        return path
    return ", ".join(dict.fromkeys([*([_OWNERS[steps[0]]] if steps[0] in _OWNERS else owners), title]))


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
        "Range resol.": f"{_rounded(found.range_resolution, 3):g} m",
        "Velocity resol.": f"{_rounded(found.velocity_resolution, 3):g} m/s" if several else "none",
        "Burst length": f"{'–'.join(dict.fromkeys([lengths[0], lengths[-1]]))} µs" if lengths else "none",
        "Max. range": f"{_rounded(found.max_range, 3):g} m",
        "Max. velocity": f"±{_rounded(found.max_velocity, 3):g} m/s" if several else "none",
        "Samples hit": f"{found.share_hit:.1%}",
    }


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")

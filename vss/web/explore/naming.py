"""A scenario's values, and the figures that follow from them, as the page writes them."""

from vss.evaluation.names import Names
from vss.simulation.fields.schema import parameters
from vss.simulation.fields.sections import rounded
from vss.simulation.fields.storage import value_at
from vss.simulation.preview.insight import figures
from vss.simulation.scenario import Scenario


def readable_values(scenario: Scenario) -> dict[str, str]:
    """Each value with its name and unit, by path, to say how a pinned run differs."""
    tree, lines = scenario.model_dump(), {}
    names = Names(scenario)
    for field in sorted(parameters(scenario), key=lambda one: one.path.startswith("objects")):  # cars follow radars
        value = value_at(tree, field.path)
        shown = f"{value / field.scale:.9g} {field.unit}" if isinstance(value, float) else str(value).lower()
        lines[field.path] = f"{names.field(field.path, field.title)} {'automatic' if value is None else shown}".strip()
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

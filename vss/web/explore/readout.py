"""What Explore reads from a method's state with the truth at hand: the headline, the interferers, and the advice."""

import math
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from vss.evaluation.handover import with_change
from vss.evaluation.headlines import SightRange, seen_to
from vss.evaluation.scores import score_scene, sinr_gain_db
from vss.evaluation.sensitivity import measured_loss_db
from vss.interferers.advice.ranking import advise
from vss.interferers.advice.wording import share_text
from vss.model.errors import InputError
from vss.model.interferer import Interferer
from vss.model.result import Result
from vss.simulation.fields.schema import parameters
from vss.simulation.fields.storage import value_at
from vss.simulation.preview.overview import TrueInterferer, true_interferers
from vss.simulation.scenario import Scenario
from vss.simulation.scene import Scene
from vss.web.viewer.units import in_metres

_MOST_FOUND = 16
_SAME_SLOPE = 0.25  # of the difference to ours: a recovered slope that is farther off is another radar's
_SAME_ANGLE = math.radians(5)


def headline(scene: Scene, state: Result, received: np.ndarray) -> dict[str, Any]:
    """The measured loss, how far a pedestrian is seen, and the line under the method's map."""
    loss, sight = measured_loss_db(received, state.cleaned, scene.objects, scene.noise), None
    if scene.scenario.levels == "link-budget" and (state.detections or state.converged):  # else it has yet to look
        sight = sight_text(seen_to(scene, state, score_scene(scene, state.detections).misses))
    masked, details = float(np.mean(state.weights < 0.5)), [f"loss {loss:.1f} dB"]
    if sight:
        details.append(f"seen to {sight}")
    elif state.method.startswith("zeroing"):
        details.append(f"{masked:.0%} of samples cut")
    elif state.interference.any() and scene.interference.any():
        details.append(f"SINR {sinr_gain_db(scene.objects, received, state.cleaned):+.1f} dB")
    return {"measuredLoss": loss, "sight": sight, "detail": " · ".join(details)}


def in_the_pages_words(scene: Scene, state: Result) -> dict[str, Any]:
    """A method calls each of a car's scatterers an object, and names its options as the library does."""
    summary = state.summary
    if len(scene.targets) > scene.object_count:
        summary = summary.replace("an object", "a scatterer").replace("object", "scatterer")
    warnings = [
        in_metres(text, state.radar).replace("max_iterations", "“Most iterations”").replace("method vss", "method VSS")
        for text in state.warnings
    ]
    return {"summary": summary, "warnings": warnings}


def sight_text(sight: SightRange | None) -> str | None:
    """A range that the band ends, and not the noise, is marked."""
    return f"{sight.metres:.{int(sight.metres < 10)}f} m{' (limit)' * sight.limited}" if sight else None


def interferer_rows(scenario: Scenario, state: Result) -> list[dict[str, Any]]:
    """Each true interferer beside the recovered one that is most like it, and then those that match none."""
    true, found = true_interferers(scenario), state.interferers[:_MOST_FOUND]
    costs = np.reshape(
        [[_unlikeness(scenario, one, other) for other in found] for one in true], (len(true), len(found))
    )
    pairs = {row: column for row, column in zip(*linear_sum_assignment(costs), strict=True) if costs[row, column] < 2}
    rows = [
        {
            "name": f"Interferer {one.index + 1}",
            "true": _true_cells(one),
            "found": _found_cells(found[pairs[row]]) if row in pairs else None,
            "crosses": one.crosses,
        }
        for row, one in enumerate(true)
    ]
    spare = [one for column, one in enumerate(found) if column not in pairs.values()]
    return rows + [{"name": "Matches none", "true": None, "found": _found_cells(one)} for one in spare]


def advice_on(scenario: Scenario, state: Result) -> dict[str, Any]:
    """The advice, best first, each with the `changes` of the scenario that apply it."""
    try:
        advice = advise(state)
        after = [with_change(scenario, change).scenario.model_dump() for change in advice.changes]
    except InputError as error:
        return {"steps": [], "assumptions": [str(error)]}
    now = scenario.model_dump()
    paths = [field.path for field in parameters(scenario)]
    steps = [
        {
            "text": change.text,
            "share": share_text(change.share, change.share_range),
            "average": share_text(change.average_share, change.average_share_range),
            "changes": {path: value_at(new, path) for path in paths if value_at(new, path) != value_at(now, path)},
        }
        for change, new in zip((advice.present, *advice.changes), (now, *after), strict=True)
    ]
    return {"steps": steps if advice.changes else [], "assumptions": advice.assumptions}


def _unlikeness(scenario: Scenario, true: TrueInterferer, found: Interferer) -> float:
    """Under 2 for a pair. The slope decides. The direction tells radars of one slope apart, and those without one."""
    victim = scenario.victim
    aside = 0.0 if found.angle is None else abs(found.angle - true.angle)
    if true.kind != "fmcw":
        return aside / math.pi if true.crosses and found.kind == "noise-like" and aside <= _SAME_ANGLE else 1e3
    allowed = _SAME_SLOPE * abs(true.slope - victim.slope) + 0.01 * abs(victim.slope)
    off = min((abs(slope - true.slope) for slope in _slopes(found)), default=allowed) / allowed
    if off > 1 or not true.crosses or (not _slopes(found) and aside > _SAME_ANGLE):
        return 1e3
    return off + aside / math.pi


def _slopes(one: Interferer) -> tuple[float, ...]:
    return (0.0,) if one.kind == "continuous-wave" else one.slopes if one.slope is None else (one.slope,)


def _true_cells(one: TrueInterferer) -> list[str]:
    slope, *rest = _cells(one.slope, one.ramp_period, one.angle, one.level_db)
    return [slope if one.kind == "fmcw" else one.kind.upper(), *rest]


def _found_cells(one: Interferer) -> list[str]:
    cells = _cells(0.0, one.ramp_period, one.angle, one.level_db)
    slopes = " or ".join(f"{slope / 1e12:.3f}" for slope in _slopes(one))
    return [slopes or ("noise-like" if one.kind == "noise-like" else "–"), *cells[1:]]


def _cells(slope: float, period: float | None, angle: float | None, level_db: float | None) -> list[str]:
    values = ((slope, 1e12, 3), (period, 1e-6, 2), (angle, math.pi / 180, 1), (level_db, 1, 0))
    return ["–" if value is None else f"{value / scale:z.{digits}f}" for value, scale, digits in values]

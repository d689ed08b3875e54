"""What Explore adds to a scenario's own rules: a size limit, cures, sensible new entries, and another radar."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from vss.model.errors import InputError
from vss.simulation.fields.parts import ObjectKind
from vss.simulation.fields.radars import RADARS
from vss.simulation.fields.schema import parameter
from vss.simulation.fields.sections import Cure, FieldError, rounded
from vss.simulation.physics.budget import echo_power_db
from vss.simulation.physics.scatterers import draw_scatterers, rcs_of
from vss.simulation.presets import preset
from vss.simulation.preview.aiming import aimed, why_it_misses
from vss.simulation.preview.refitting import Refit
from vss.simulation.scenario import NEAREST, Scenario

MAX_SAMPLES = 2**17
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly over 0 to 1, however many there are
_MOST_CURES = 40
_STREET_LENGTH = 120.0  # metres; new objects stand in its nearer half
_ROOM = 15.0  # metres; a radar that sees no farther is made for rooms
_FASTEST = {"pedestrian": 3.0, "car": 20.0}  # m/s


def check_size(scenario: Scenario) -> None:
    """Explore shares its workers among all its users, so it takes less than the library does."""
    ramps, samples = scenario.victim.ramps, scenario.victim.samples
    if ramps * samples > MAX_SAMPLES:
        raise FieldError(
            "victim.ramps",
            f"{ramps} ramps of {samples} samples pass Explore's limit of 2^17 samples: take at most "
            f"{MAX_SAMPLES // samples} ramps, or make the frame with `vss simulate` and open it in Measure.",
            Cure("victim.ramps", MAX_SAMPLES // samples),
        )


def edited(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Text that the page could not read as a number is refused here, where Python might read it in another unit."""
    for path, value in changes.items():
        if isinstance(value, str) and parameter(path).kind in ("number", "integer"):
            raise FieldError(path, "Type a number, with a point for its decimals.")
    result = scenario.replace(changes)
    check_size(result)
    return result


def cures_for(scenario: Scenario, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The further changes with which refused ones become possible; none if a refusal on the way has no cure."""
    cures: dict[str, Any] = {}
    for _ in range(_MOST_CURES):
        try:
            edited(scenario, {**changes, **cures})
        except FieldError as error:
            if error.cure is None:
                break
            cures[error.cure.path] = error.cure.value
        else:
            return cures
    return {}


def with_new_entry(scenario: Scenario, path: str, kind: ObjectKind = "point") -> Scenario:
    """One more object, interferer or path, placed so that it shows and does not hide under the last one."""
    if path.rpartition(".")[2] not in ("objects", "interferers", "paths") or "*" in path:
        raise InputError("Only objects, interferers and paths can be added.")
    entries = list(scenario.get(path))
    share = (len(entries) + 1) * _GOLDEN % 1
    if path == "objects":
        return scenario.replace({path: [*entries, _new_object(scenario, kind, share)]})
    if path == "interferers":
        longer = scenario.replace({path: [*entries, _new_interferer(scenario, share)]})
        return aimed(longer, len(entries)) if why_it_misses(longer, len(entries)) else longer
    return scenario.replace({path: [*entries, {"delay": rounded(20e-9 + 100e-9 * share, 2), "level_db": -6}]})


def without_entry(scenario: Scenario, path: str) -> Scenario:
    owner, _, index = path.rpartition(".")
    if not index.isdecimal() or parameter(owner).kind != "list" or "*" in path:
        raise InputError("Only an entry of a list can be removed.")
    return scenario.replace({owner: [one for place, one in enumerate(scenario.get(owner)) if str(place) != index]})


def with_drawn_listed(scenario: Scenario) -> Scenario:
    """The drawn objects as listed ones, with their numbers, places and levels. Their phases are new."""
    points, victim, objects = draw_scatterers(scenario), scenario.victim, list(scenario.get("objects"))
    of_one_square_metre = echo_power_db(victim, points.ranges.clip(NEAREST), points.angles, 0 * points.levels)
    for index in range(len(objects), len(objects) + scenario.random_objects.count):
        distance, angle, level = (float(each[index]) for each in (points.ranges, points.angles, points.levels))
        velocity = round(float(points.velocities[index]) + victim.speed * math.cos(angle), 2)
        entry = {"range": rounded(distance, 4, math.floor), "angle": angle, "velocity": velocity}
        if scenario.levels == "link-budget":
            entry["rcs_dbsm"] = round(level - float(of_one_square_metre[index]), 1)
        else:
            entry["level_db"] = round(level, 1)
        objects.append(entry)
    return scenario.replace({"objects": objects, "random_objects.count": 0})


def with_victim(scenario: Scenario, refit: Callable[[Scenario], Refit]) -> Refit:
    """The scene as the radar that `refit` puts in sees it. One that is too long for that radar shrinks as a whole.

    From the page's first scene, whose levels know no power and no distance, a real radar goes onto the street.
    """
    notes = []
    algorithm = {"algorithm": scenario.algorithm}
    if scenario == preset("demo").model_copy(update=algorithm):
        scenario = preset("street").model_copy(update=algorithm)
        if scenario.algorithm.method == "vss-paper":  # the page opened with it, and it is made for one antenna
            scenario = scenario.replace({"algorithm.method": "vss"})
        notes.append("The scene is now the street, where levels follow from a link budget.")
    reach = 0.8 * refit(scenario).scenario.victim.max_range
    if (farthest := max((one.range for one in scenario.objects), default=0.0)) > reach:
        ranges = [max(rounded(one.range * reach / farthest, 3), NEAREST) for one in scenario.objects]
        scenario = scenario.replace({f"objects.{index}.range": value for index, value in enumerate(ranges)})
        notes.append(f"All objects have come nearer, the farthest to {reach:.3g} m, to stay within its range.")
        if reach < _ROOM and scenario.levels == "link-budget":
            scenario = _scale_model(scenario, reach / farthest)
            notes.append("No car fits there: they are now slow, small points, and the interferers have come along.")
    result = refit(scenario)
    return Refit(result.scenario, (*notes, *result.notes))


def radar_name(scenario: Scenario) -> str | None:
    """The one of `RADARS` whose chirp the victim sends, in a frame of any length, or "paper" for either of its two."""
    own = scenario.victim.model_dump()
    chirp = ("start_frequency", "slope", "sample_rate", "samples", "ramp_period", "receiver")
    known = [(name, radar.as_victim["victim"]) for name, radar in RADARS.items()]
    known += [("paper", preset(name).get("victim")) for name in ("demo", "simulation-1")]
    return next((name for name, victim in known if all(victim[key] == own[key] for key in chirp)), None)


def _scale_model(scenario: Scenario, scale: float) -> Scenario:
    """For objects that have come nearer by `scale`: points that echo as loudly as before, seen from a radar at rest."""
    changes: dict[str, Any] = {"victim.speed": 0.0, "roadside.count": 0}
    for index, one in enumerate(scenario.objects):
        rcs = max(round(rcs_of(one) + 40 * math.log10(scale)), -80)
        changes[f"objects.{index}"] = {"kind": "point", "rcs_dbsm": rcs, "velocity": rounded(one.velocity * scale, 2)}
    for index, other in enumerate(scenario.interferers):
        changes[f"interferers.{index}.distance"] = max(rounded(1.6 * other.distance * scale, 2), NEAREST)  # off its car
    return scenario.replace(changes)


def _new_object(scenario: Scenario, kind: ObjectKind, share: float) -> dict[str, Any]:
    victim, budget = scenario.victim, scenario.levels == "link-budget"
    distance = rounded((0.1 + 0.35 * share) * min(victim.max_range, _STREET_LENGTH), 3)
    # Drawn objects follow the radar equation, and one at 0 dB would outshine them all.
    level = round(-40 * math.log10(2 * distance + 1)) if scenario.random_objects.count and not budget else 0
    aside = (3 * share) % 1 - 0.5
    velocity = rounded(aside * min(victim.speed_per_cycle / 2, _FASTEST.get(kind, math.inf)), 2)
    angle = math.radians(round(30 * aside)) if budget else 0.0
    return {"kind": kind, "range": distance, "angle": angle, "velocity": velocity, "level_db": level}


def _new_interferer(scenario: Scenario, share: float) -> dict[str, Any]:
    victim = scenario.victim
    if scenario.levels == "link-budget":  # the scenario chooses a waveform that crosses
        return {"distance": round(20 + 30 * share), "angle": math.radians(round(50 * ((3 * share) % 1 - 0.5)))}
    slope = rounded(victim.slope * (1.04 + 0.12 * share), 3)
    start = victim.start_frequency + (victim.slope - slope) * victim.duration * (0.2 + 0.6 * share)
    period = rounded(victim.ramp_period * 1.001, 5)
    return {"start_frequency": rounded(start, 6), "slope": slope, "ramp_duration": period, "ramp_period": period}

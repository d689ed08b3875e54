"""Put another radar in the victim's place, and keep the scene possible and the interferers crossing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vss.model.radar import Radar
from vss.simulation.fields import storage
from vss.simulation.fields.equipment import AntennaArray
from vss.simulation.fields.parts import MAX_SCENE_SAMPLES
from vss.simulation.fields.radars import radar_preset
from vss.simulation.fields.schema import parameter
from vss.simulation.fields.sections import Cure, FieldError
from vss.simulation.physics.codes import code_fields
from vss.simulation.preview.aiming import kept_crossing
from vss.simulation.scenario import Scenario

_MOST_CURES = 300  # one for each object that a scenario can list, and some
_UNKNOWN_PERIOD = 1.2  # sampled times


@dataclass(frozen=True)
class Refit:
    """The new `scenario`, and a sentence on each thing that had to give way."""

    scenario: Scenario
    notes: tuple[str, ...] = ()


def with_radar(scenario: Scenario, radar: str | Mapping[str, Any], most_samples: int = MAX_SCENE_SAMPLES) -> Refit:
    """The scenario seen by one of `RADARS`, or by the radar whose `radar_sections` are given.

    Ramps are left out until the frame has at most `most_samples` over all antennas. Our speed and the levels stay.
    """
    sections = radar_preset(radar).as_victim if isinstance(radar, str) else radar
    values: dict[str, Any] = scenario.model_dump() | {"interferers": [], "antennas": sections["antennas"]}
    for section in ("filter", "assumed_filter"):  # the band is the new receiver's
        values[section] = {name: value for name, value in values[section].items() if name not in ("cutoff", "centre")}
    for section in sections.keys() - {"antennas"}:
        values[section] |= sections[section]
    victim, array, notes = values["victim"], AntennaArray.model_validate(sections["antennas"]), []
    values["antennas"], ramps = array.model_dump(), victim["ramps"]
    turns = array.transmitters if victim["code"] == "none" else 1
    most = min(max(most_samples // (array.receivers * turns * victim["samples"]), 1), 1024)
    if ramps > most:
        victim["ramps"] = most
        notes.append(f"The first {most} of its {ramps} ramps are simulated, to keep the frame small.")
    alone = mended(values)
    whole = mended(alone.scenario.model_dump() | {"interferers": _moved_along(scenario, alone.scenario)})
    return Refit(kept_crossing(whole.scenario), (*notes, *alone.notes, *whole.notes))


def radar_sections(radar: Radar, shape: tuple[int, ...]) -> dict[str, Any]:
    """The sections for a radar whose frames have that shape. Its high-pass is not known, so it has none."""
    transmitters, receivers, ramps, samples = (1, 1, 1, *shape)[-4:]
    period = radar.ramp_period or _UNKNOWN_PERIOD * transmitters * samples / radar.sample_rate
    victim = {name: getattr(radar, name) for name in ("start_frequency", "slope", "sample_rate", "receiver")}
    places = AntennaArray.model_validate(radar.antennas).model_dump() if radar.antennas else {}
    coded: dict[str, Any] = code_fields(radar.coding, ramps)
    if coded["code"] != "none" and radar.coding:
        transmitters = radar.coding.transmitters
    period -= coded["dither"] / 2  # the radar's is the mean one
    return {
        "victim": victim | coded | {"ramp_period": period, "ramps": ramps, "samples": samples},
        "antennas": places | {"receivers": receivers, "transmitters": transmitters},
        "front_end": {"high_pass": 0.0},
    }


def mended(values: dict[str, Any]) -> Refit:
    """The scenario of these values, with the cure of each refusal applied. A refusal without one is raised."""
    notes: list[str] = []
    for _ in range(_MOST_CURES):
        try:
            return Refit(Scenario(**values), tuple(notes))
        except FieldError as error:
            if error.cure is None:
                raise
            values = storage.changed(values, dict([error.cure]))
            notes.append(f"{error.reason.partition(': ')[0].rstrip('.')}, so {cure_text(error.cure)}.")
    return Refit(Scenario(**values), tuple(notes))


def cure_text(cure: Cure) -> str:
    """Such as "“Ramp period” becomes 101 µs"."""
    field = parameter(cure.path)
    title = field.title
    if cure.value is None or field.kind == "list":
        return f"“{title}” is left empty"
    return f"“{title}” becomes {cure.value / field.scale:.6g} {field.unit}".strip()


def _moved_along(old: Scenario, new: Scenario) -> list[dict[str, Any]]:
    """The interferers, as far from the middle of the new sweep as they were from that of the old."""
    before, after = old.victim.centre_frequency, new.victim.centre_frequency
    return [
        other.model_dump() | {"start_frequency": round(other.start_frequency + after - before, -2)}
        for other in old.interferers
    ]

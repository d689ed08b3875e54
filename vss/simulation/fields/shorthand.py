"""The values that a scenario leaves out, where they depend on those that it gives. All here works on plain values."""

import math
from collections.abc import Collection
from typing import Any

from vss.simulation.fields.equipment import AntennaArray
from vss.simulation.fields.parts import FilterShape, Victim
from vss.simulation.fields.radars import radar_preset
from vss.simulation.fields.sections import FieldError, rounded

_FILTERS = ("filter", "assumed_filter")
_WAVEFORM = {"start_frequency", "slope", "ramp_period", "ramp_duration"}
_WIDE_CUTOFF = 0.45
_PHYSICAL: dict[str, Any] = {
    "interference_model": "physical",
    "range_migration": True,
    "filter": {"kind": "butterworth", "order": 8},
    "front_end": {"filters_all": True},
    "interferers": [{}],
}
_BURST_SHARE = 0.08  # of a ramp, for an interferer whose slope is left out
_WALK = 0.6  # of a ramp: how far its crossing moves during the frame


def expanded(values: dict[str, Any]) -> dict[str, Any]:
    """With radars' names replaced, and with the defaults of a link budget and of a one-sided receiver."""
    if values.get("objects") and "random_objects" not in values:  # whoever lists objects wants none drawn
        values = {**values, "random_objects": {"count": 0}}
    name, victim = _named(values.get("victim"))
    if name is not None:
        try:
            radar = radar_preset(name)
        except FieldError as error:
            raise error.under("victim") from None
        values = _over({"levels": "link-budget", **radar.as_victim}, {**values, "victim": victim})
    budget = values.get("levels") == "link-budget"
    values = _over(_PHYSICAL, values) if budget else dict(values)
    side = _side(values.get("victim"))
    for section in _FILTERS:
        if isinstance(given := values.get(section, {}), dict) and (budget or (side and "centre" not in given)):
            cutoff = given.get("cutoff", _WIDE_CUTOFF)
            centre = side * min(cutoff, 0.5) if isinstance(cutoff, int | float) else 0.0
            values[section] = {"cutoff": cutoff, "centre": float(centre), **given}
    if isinstance(values.get("interferers"), list | tuple):
        values["interferers"] = [_interferer(values, index, budget) for index in range(len(values["interferers"]))]
    return values


def as_stored(values: dict[str, Any]) -> dict[str, Any]:
    """In a file or a link with levels by ratios, a band that is left out is the centred one, whatever the receiver."""
    if values.get("levels") == "link-budget" or _named(values.get("victim"))[0] is not None:
        return values
    return _over({section: FilterShape().model_dump() for section in _FILTERS}, values)


def with_band_released(before: dict[str, Any], after: dict[str, Any], changed: Collection[str]) -> dict[str, Any]:
    """Without a band that suited the old receiver and not the new one, so that `expanded` gives it anew.

    A victim that is given by name brings its own antennas, filter and front end, unless these are changed too.
    """
    if isinstance(after["victim"], str):
        own = {"antennas", "filter", "assumed_filter", "front_end"} - {path.partition(".")[0] for path in changed}
        return {name: value for name, value in after.items() if name not in own}
    old, new = _side(before["victim"]), _side(after["victim"])
    for section in _FILTERS if old != new else ():
        band = after[section]
        if isinstance(band, dict) and f"{section}.centre" not in changed and _sign(band["centre"]) == old:
            dropped = ("centre",) if f"{section}.cutoff" in changed else ("centre", "cutoff")
            kept = {name: value for name, value in band.items() if name not in dropped}
            after = {**after, section: {**band, "centre": -band["centre"]} if old and new else kept}
    return after


def crossing_waveform(victim: Victim, transmitters: int, index: int, given: dict[str, Any]) -> dict[str, float]:
    """A waveform that crosses the victim's, made to suit the `given` slope, period and duration.

    Left to itself it is nearly in step, so that every ramp is hit and the crossing walks through the ramp.
    """
    turn = victim.ramp_period / transmitters + victim.dither / 2
    apart = victim.sample_rate / (_BURST_SHARE * victim.duration) * (1 + index // 2 / 3) * (-1) ** index
    slope = given.get("slope", rounded(min(max(victim.slope + apart, -1e15), 1e15), 5))
    walk = _WALK * victim.duration * (slope - victim.slope) / slope / (transmitters * victim.ramps) if slope else 0.0
    in_step = rounded(min(max(turn + min(max(walk, -turn / 50), turn / 50), 1e-7), 0.1), 7)
    period = given.get("ramp_period", max(in_step, given.get("ramp_duration", 0)))
    duration = given.get("ramp_duration", min(period, max(rounded(1.1 * victim.duration, 3), 1e-7)))
    if given.get("kind", "fmcw") != "fmcw":
        start = victim.centre_frequency
    elif given.get("continuous_wave"):
        start = victim.start_frequency + victim.slope * victim.duration * (0.3 + 0.1 * (index % 5))
    else:  # the first two ramps meet at the beat of an object, so that parallel ones are heard too
        meeting = min(victim.duration, duration) * (0.5 if "ramp_period" in given else (1 - _WALK) / 2)
        beat = math.copysign(victim.sample_rate / 8, victim.slope)
        start = victim.start_frequency + (victim.slope - slope) * meeting - beat
    start = min(max(round(start, -3), 1e9), 1e12)
    return {"start_frequency": start, "slope": slope, "ramp_period": period, "ramp_duration": duration}


def _interferer(values: dict[str, Any], index: int, budget: bool) -> Any:
    name, given = _named(values["interferers"][index])
    if name is not None:
        try:
            given = radar_preset(name).as_interferer | given
        except FieldError as error:
            raise error.under(f"interferers.{index}") from None
    if not isinstance(given, dict) or given.keys() >= _WAVEFORM:
        return given
    if not (budget or name) and given.get("kind", "fmcw") == "fmcw":
        return given
    numbers = [given[field] for field in _WAVEFORM & given.keys()]
    if not all(isinstance(value, int | float) and abs(value) <= 1e15 for value in numbers):
        return given  # its own check says what is wrong
    try:
        victim = Victim.model_validate(values.get("victim", {}))
        antennas = AntennaArray.model_validate(values.get("antennas", {}))
    except ValueError:
        return given
    return crossing_waveform(victim, victim.turns_of(antennas.transmitters), index, given) | given


def _named(section: Any) -> tuple[Any, Any]:
    """The radar that a victim or an interferer names, alone or as its `preset`, and its other values."""
    if isinstance(section, str):
        return section, {}
    if isinstance(section, dict) and "preset" in section:
        return section["preset"], {name: value for name, value in section.items() if name != "preset"}
    return None, section


def _over(defaults: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    merged = defaults | values
    for name, value in values.items():
        if isinstance(value, dict) and isinstance(defaults.get(name), dict):
            merged[name] = defaults[name] | value
    return merged


def _side(victim: Any) -> int:
    """0 for a centred band, and else the sign of the objects' beats."""
    fields = dict(victim) if isinstance(victim, dict | Victim) else {}
    return _sign(fields.get("slope", 1)) if fields.get("receiver") == "complex-1x" else 0


def _sign(value: Any) -> int:
    return int(value > 0) - int(value < 0) if isinstance(value, int | float) else 0

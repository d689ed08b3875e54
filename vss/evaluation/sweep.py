"""A swept parameter: any value of a scenario by its dotted path, or one that is derived from several."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from vss.evaluation.names import Names
from vss.simulation.fields.schema import Parameter, applies, parameter, parameters
from vss.simulation.fields.sections import FieldError, Section
from vss.simulation.physics.receiver import extent
from vss.simulation.scenario import Scenario

MAX_POINTS = 400
Value = bool | int | float | str

DERIVED = {
    "interferer_count": Parameter(
        "interferer_count",
        "integer",
        "Number of interferers",
        "Keeps the first so many.",
        "",
        1,
        0,
        64,
        False,
        (),
        None,
    ),
    "burst_share": Parameter(
        "burst_share",
        "number",
        "Share of a ramp hit by a burst",
        "Sets each interferer's slope for it, and its start frequency so that ramps that start together still cross "
        "at the same time.",
        *("", 1, 0.001, 100, False, (), None),
    ),
}
_NOT_SWEPT = {
    "seed": "Each trial has a seed of its own already: raise the number of trials instead.",
    "algorithm.method": "Methods are compared side by side: list them under `methods`.",
}


class Sweep(Section):
    """`values` for one `parameter`, in SI units."""

    parameter: str = Field(max_length=100)
    values: tuple[Any, ...] = Field(max_length=MAX_POINTS)

    @field_validator("values")
    @classmethod
    def _plain_values(cls, values: tuple[Any, ...]) -> tuple[Value, ...]:
        plain = tuple(value.item() if hasattr(value, "item") else value for value in values)
        if not plain or not all(isinstance(value, Value) for value in plain):
            raise FieldError("", "Give a list of one or more numbers or words.")
        if len(set(plain)) < len(plain):
            raise FieldError("", "A value stands here twice: give each once.")
        return plain

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.parameter in _NOT_SWEPT:
            raise FieldError("parameter", _NOT_SWEPT[self.parameter])
        try:
            field = self.field
        except FieldError as error:
            raise FieldError("parameter", error.reason) from None
        if field.section:
            raise FieldError("parameter", f"{self.parameter} is a group of values: name one of its fields.")
        for value in self.values if field.kind in ("number", "integer") else ():
            if isinstance(value, str | bool) or (isinstance(value, float) and not math.isfinite(value)):
                raise FieldError("values", f"{self.parameter} takes finite numbers, not {value!r}.")
        return self

    @property
    def field(self) -> Parameter:
        return DERIVED.get(self.parameter) or parameter(self.parameter)

    def shown(self, value: Value) -> float | str:
        """A value in the unit that people read."""
        return str(value).lower() if isinstance(value, str | bool) else float(f"{value / self.field.scale:.12g}")


def title_of(field: Parameter, scenario: Scenario) -> str:
    """Such as "Interferer 1, Slope"."""
    return field.title if field.path in DERIVED else Names(scenario).field(field.path, field.title)


def sweepable(scenario: Scenario) -> list[Parameter]:
    """What can be swept in a scenario, each under a title that says where it belongs."""
    used = [field for field in parameters(scenario) if field.path not in _NOT_SWEPT and applies(scenario, field.path)]
    own = [replace(field, title=title_of(field, scenario)) for field in used]
    return own + (list(DERIVED.values()) if scenario.interferers else [])


def swept(scenario: Scenario, point: dict[str, Value]) -> Scenario:
    """The scenario at one point of a sweep. An assumed filter that is "same" starts as a copy of the true one.

    Over the number of transmitters each turn keeps its length, so the ramp period grows with them.
    """
    if isinstance(count := point.get("antennas.transmitters"), int) and count > 0 and scenario.victim.code == "none":
        point = {"victim.ramp_period": scenario.victim.ramp_period * count / scenario.antennas.transmitters, **point}
    if scenario.assumed_filter.kind == "same" and any(path.startswith("assumed_filter.") for path in point):
        scenario = scenario.replace({"assumed_filter": scenario.filter.model_dump()})
    scenario = with_changes(scenario, {path: value for path, value in point.items() if path not in DERIVED})
    if (count := point.get("interferer_count")) is not None:
        if count not in range(len(scenario.interferers) + 1):
            raise FieldError("interferer_count", f"The scenario has {len(scenario.interferers)} interferers: add more.")
        scenario = scenario.replace({"interferers": scenario.interferers[: int(count)]})
    if (share := point.get("burst_share")) is not None:
        scenario = _with_burst_share(scenario, share)
    return scenario


def with_changes(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """`Scenario.replace`, but that with levels by ratios no band follows the receiver: stored studies count on it."""
    bands = {f"{name}.centre": getattr(scenario, name).centre for name in ("filter", "assumed_filter")}
    return scenario.replace({**bands, **changes} if scenario.levels == "ratios" else changes)


def _with_burst_share(scenario: Scenario, share: Any) -> Scenario:
    if not 0.001 <= share <= 100:
        raise FieldError("burst_share", "This must lie between 0.001 and 100.")
    victim, (low, high) = scenario.victim, extent(scenario.aaf).band
    changes = {}
    for index, interferer in enumerate(scenario.interferers):
        before = victim.slope - interferer.slope
        after = math.copysign((high - low) * victim.sample_rate / (share * victim.duration), before)
        crossing = (interferer.start_frequency - victim.start_frequency) / before if before else victim.duration / 2
        changes[f"interferers.{index}.slope"] = victim.slope - after
        changes[f"interferers.{index}.start_frequency"] = victim.start_frequency + after * crossing
    return with_changes(scenario, changes)

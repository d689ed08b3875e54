"""What scenarios and studies are built from: frozen sections whose fields describe themselves and refuse clearly."""

import difflib
import math
import reprlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from vss.model.errors import InputError

# The SI value of one display unit; any other unit is shown as it is stored.
SCALES = {"GHz": 1e9, "MHz": 1e6, "MHz/µs": 1e12, "µs": 1e-6, "ns": 1e-9}
SCALES |= {"kHz": 1e3, "ms": 1e-3, "°": math.pi / 180}
_STORED_UNITS = {"GHz": "Hz", "MHz": "Hz", "MHz/µs": "Hz/s", "µs": "s", "ns": "s"}
_STORED_UNITS |= {"kHz": "Hz", "ms": "s", "°": "radians"}
_OUT_OF_BOUNDS = ("greater_than_equal", "less_than_equal")


class Cure(NamedTuple):
    """A `value` (SI) for the field at `path` that ends a refusal. It need not be the field that was refused."""

    path: str
    value: Any


class FieldError(InputError):
    """A refusal of one value. `path` is its dotted path, such as "interferers.0.slope", and `reason` says why.

    `cure` is a change that ends this refusal, where one is known.
    """

    def __init__(self, path: str, reason: str, cure: Cure | None = None) -> None:
        super().__init__(path, reason)
        self.path, self.reason, self.cure = path, reason, cure

    def __str__(self) -> str:
        return f"{self.path}: {self.reason}" if self.path else self.reason

    def under(self, prefix: str) -> "FieldError":
        """The same refusal, seen from the section that holds this one at `prefix`."""

        def whole(path: str) -> str:
            return ".".join(filter(None, [prefix, path]))

        return FieldError(whole(self.path), self.reason, self.cure and Cure(whole(self.cure.path), self.cure.value))


def rounded(value: float, digits: int, towards: Callable[[float], int] = round) -> float:
    """With so many significant digits; `math.floor` or `math.ceil` keep a cure on the right side of its limit."""
    if not value:
        return 0.0
    exponent = math.floor(math.log10(abs(value))) - digits + 1
    return float(f"{towards(round(value / 10.0**exponent, 6))}e{exponent}")


def number(default: float | None, title: str, text: str, low: float, high: float, unit: str = "") -> Any:
    """A numeric field. The default and the bounds are in SI units, and `unit` is the one that people read."""
    extra: dict[str, Any] = {"unit": unit, "scale": SCALES.get(unit, 1.0)}
    return Field(default, title=title, description=text, ge=low, le=high, json_schema_extra=extra)


def entry(default: object, title: str, text: str, most: int | None = None) -> Any:
    """A choice, a switch, a section, or a list of at `most` sections."""
    return Field(default, title=title, description=text, max_length=most)


class Section(BaseModel):
    """A frozen group of values. Building one from a bad value raises a `FieldError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _explain(type(self), error.errors()[0]) from None

    @field_validator("*", mode="before")
    @classmethod
    def _plain_value(cls, value: object, info: ValidationInfo) -> object:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise FieldError("", f"{str(value).lower()} is no value for this field: it is not a switch.")
        return value


def bounds(section: type[Section], name: str) -> tuple[float | None, float | None]:
    """The least and the greatest value of a field, or None and the most items of a list."""
    limits = {
        key: getattr(limit, key)
        for limit in section.model_fields[name].metadata
        for key in ("ge", "le", "max_length")
        if hasattr(limit, key)
    }
    return limits.get("ge"), limits.get("le", limits.get("max_length"))


def display(section: type[Section], name: str) -> tuple[str, float]:
    """The unit in which people read a field, and its size in SI units."""
    extra = section.model_fields[name].json_schema_extra
    unit = str(extra["unit"]) if isinstance(extra, dict) else ""
    return unit, SCALES.get(unit, 1.0)


def unknown_name(name: str, known: list[str], kind: str) -> str:
    """Say that `name` is not among the `known` names, and which one may have been meant."""
    close = difflib.get_close_matches(name[:100].lower(), known, 1)
    return f"There is no {kind} {reprlib.repr(name)}: " + (
        f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}."
    )


def _explain(section: type[Section], error: Mapping[str, Any]) -> FieldError:
    steps = [str(step)[:100] for step in error["loc"]]
    cause, value = error.get("ctx", {}).get("error"), error["input"]
    if isinstance(cause, FieldError):
        return cause.under(".".join(steps))
    cure = None
    if isinstance(cause, InputError):
        reason = str(cause)
    elif error["type"] == "extra_forbidden":
        reason = unknown_name(steps[-1], list(section.model_fields), "field")
    elif error["type"] == "missing":
        reason = "This field is missing: give it a value."
    elif error["type"] == "too_long":
        reason = f"At most {error['ctx']['max_length']} entries are allowed here: remove some."
    elif error["type"] == "tuple_type":
        reason = f"This must be a list, not {reprlib.repr(value)}. In TOML, a list of tables is written [[name]]."
    elif error["type"] == "model_type":
        reason = f"This must be a table of named values, not {reprlib.repr(value)}."
    elif error["type"] in _OUT_OF_BOUNDS:
        reason = _out_of_bounds(section, steps[0], value)
        cure = Cure(steps[0], bounds(section, steps[0])[_OUT_OF_BOUNDS.index(error["type"])])
    else:
        reason = f"{error['msg'].replace('Input should', 'This must')}, not {reprlib.repr(value)}."
    return FieldError(".".join(steps), reason, cure)


def _out_of_bounds(section: type[Section], name: str, value: Any) -> str:
    unit, scale = display(section, name)
    low, high = (float(limit or 0) / scale for limit in bounds(section, name))
    given = reprlib.repr(value) if scale == 1 else f"{float(value) / scale:g}"
    stored = f" (Files and Python give it in {_STORED_UNITS[unit]}.)" if unit in _STORED_UNITS else ""
    unit = f" {unit}" if unit not in ("", "°") else unit
    return f"This must lie between {low:.10g} and {high:.10g}{unit}, not at {given}{unit}.{stored}"

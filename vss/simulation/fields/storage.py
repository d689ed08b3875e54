"""Sections as plain values: versioned TOML, and access by dotted path."""

import os
import re
import reprlib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import tomli_w

from vss.model.encoding import encoding_of
from vss.model.errors import InputError
from vss.simulation.fields.sections import FieldError, Section, unknown_name

FORMAT_VERSION = 1
MAX_BYTES = 2**20
# tomllib's memory grows with the square of a dotted key's length.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){12}[.=\]]""")


class Document(Section):
    """A section that users keep. It stores all values, so that a later change of a default cannot change it."""

    def to_dict(self) -> dict[str, Any]:
        """The format's version and every value but None, as JSON or TOML can hold them."""
        return {"version": FORMAT_VERSION, **self.model_dump(mode="json", exclude_none=True)}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """From `values` as `to_dict` gives them. A newer version is refused."""
        return cls(**unversioned(values, cls._kind()))

    def to_toml(self) -> str:
        """The text that `save` writes."""
        return f"# A vss {self._kind()}. Units are SI: Hz, Hz/s, s, m, m/s.\n{tomli_w.dumps(self.to_dict())}"

    @classmethod
    def from_toml(cls, text: str | bytes) -> Self:
        """From the `text` of a TOML file, or its bytes."""
        return cls.from_dict(parse_toml(text, cls._kind()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as TOML to `path`, whole or not at all."""
        _write_file(path, self.to_toml().encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """From the TOML file at `path`."""
        return cls.from_toml(read_file(path, cls._kind()))

    @classmethod
    def _kind(cls) -> str:
        return cls.__name__.lower()


def unversioned(values: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """The values without their version, which must be one that this release reads. A missing version is 1."""
    if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
        raise InputError(f"A {kind} is a table of named values, not {reprlib.repr(values)}.")
    rest = dict(values)
    version = rest.pop("version", 1)
    if type(version) is not int or version < 1:
        raise FieldError("version", f"The format's version is a whole number from 1, not {reprlib.repr(version)}.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"This {kind} has format version {version}, but this release reads up to {FORMAT_VERSION}: update vss."
        )
    return rest


def parse_toml(text: str | bytes, kind: str) -> dict[str, Any]:
    """TOML as any editor saves it: with a byte-order mark, in UTF-16, or with other line ends."""
    if len(text) > MAX_BYTES:
        raise InputError(f"A {kind} is a TOML file of at most 1 MiB, and this one is larger: is it the right file?")
    if isinstance(text, bytes):
        text = text.decode(encoding_of(text), errors="replace")  # only comments and titles can hold such characters
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    try:
        values = _loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"This {kind} is not valid TOML: {str(error)[:200]}. Write lines such as `snr_db = 42.5`, with text in "
            "straight quotes."
        ) from None
    if not values:
        raise InputError(f"This {kind} file holds no values: is it the right file?")
    return values


def parse_assignment(text: str) -> tuple[str, Any]:
    """PATH=VALUE from a command line. The value is TOML, or else a bare word; without one it is None."""
    path, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"{reprlib.repr(text)} is no change: write PATH=VALUE, such as sir_db=-30.")
    try:
        return path, _loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return path, value or None


def _loads(text: str) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise ValueError(f"the key on line {line} has over 12 dotted parts")
    return tomllib.loads(text)


def read_file(path: str | os.PathLike[str], kind: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The {kind} {os.fspath(path)} cannot be read: {error.strerror}.") from None


def _write_file(path: str | os.PathLike[str], data: bytes) -> None:
    """Write the whole file or leave the old one."""
    partial = Path(f"{os.fspath(path)}.{os.getpid()}.part")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        if partial.is_file():
            partial.unlink()
        raise InputError(f"{os.fspath(path)} cannot be written: {error.strerror}.") from None


def flattened(changes: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as dotted paths: TOML reads an unquoted `filter.order = 4` as a table."""
    flat: dict[str, Any] = {}
    for key, value in changes.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def value_at(values: Any, path: str) -> Any:
    """The value at a dotted path; for a `*`, that of the first item."""
    for step in path.split("."):
        values = values[_keys(values, step, path)[0]]
    return values


def changed(values: Any, changes: Mapping[str, Any]) -> Any:
    """A copy of nested dictionaries and lists, with new values at dotted paths."""
    for path, value in changes.items():
        values = _with(values, str(path).split("."), value, path)
    return values


def _with(values: Any, steps: list[str], value: Any, path: str) -> Any:
    if not steps:
        return value
    values = values.model_dump() if isinstance(values, Section) else values
    keys = _keys(values, steps[0], path)
    copy: Any = dict(values) if isinstance(values, dict) else list(values)
    for key in keys:
        copy[key] = _with(copy[key], steps[1:], value, path)
    return copy


def _keys(values: Any, step: str, path: str) -> list[Any]:
    if isinstance(values, dict):
        if step not in values:
            raise FieldError(path, unknown_name(step, list(values), "field"))
        return [step]
    if not isinstance(values, list | tuple):
        raise FieldError(path, f"The path goes on past a value: end it before {reprlib.repr(step)}.")
    found = [index for index in range(len(values)) if step in ("*", str(index))]
    if not found:
        raise FieldError(
            path,
            f"This list has {len(values)} items, numbered from 0, and none is {reprlib.repr(step)}: add one first.",
        )
    return found

"""Which calls to the radar a script spells out, with which numbers.

Nothing is run: constants are followed through variables, tables, branches, loops and the script's own functions.
Whatever would need a device, a file or the system is unknown, and so is all that depends on it.
"""

import math
import operator
from collections import ChainMap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any, NamedTuple

from vss.files.configs.lua_syntax import Tree, parse
from vss.model.errors import InputError

Scope = ChainMap[str, Any]

_MOST_STEPS = 300_000
_MOST_ROUNDS = 512  # of a loop: TI's radars hold no more chirps, and a loop that captures may never end
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod}
_ARITHMETIC |= {"^": math.pow, "<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_FUNCTIONS: dict[str, Callable[..., Any]] = {"math.floor": math.floor, "math.ceil": math.ceil, "math.abs": abs}
_FUNCTIONS |= {"math.min": min, "math.max": max, "math.pow": math.pow, "math.sqrt": math.sqrt, "tonumber": float}


@dataclass(frozen=True, eq=False)
class Unknown:
    """A value that the script does not hold, and the `name` by which it was last known."""

    name: str = ""


class Call(NamedTuple):
    """A call of `ar1.<name>`. It is not `certain` if it lies in a branch whose condition is unknown."""

    name: str
    arguments: list[Any]
    line: int
    certain: bool


class _Function(NamedTuple):
    names: list[str]
    block: list[Tree]
    scope: Scope


class _Exit(NamedTuple):
    """A `return` with its values, or a `break` with None."""

    values: list[Any] | None


def radar_calls(name: str, text: str) -> list[Call]:
    reader = _Reader(name)
    try:
        reader.block(parse(name, text), ChainMap())
    except RecursionError:
        raise InputError(f"{name} nests too deeply to be followed: give mmWave Studio's log instead.") from None
    return reader.calls


class _Reader:
    def __init__(self, name: str) -> None:
        self.calls: list[Call] = []
        self._name, self._steps = name, 0
        self._may_have_left = False  # whether an unknown branch of the present function returns or breaks
        self._changes: list[list[tuple[Any, Any, Any]]] = []  # for each unknown branch: tables, keys, earlier values

    def block(self, statements: list[Tree], outer: Scope, **names: Any) -> _Exit | None:
        scope = outer.new_child(names)
        self._step()
        return next((stop for statement in statements if (stop := self._statement(statement, scope))), None)

    def _statement(self, statement: Tree, scope: Scope) -> _Exit | None:
        self._step()
        match statement:
            case "local", names, values:
                scope.update(zip(names, self._values(values, scope, len(names)), strict=True))
            case "assign", targets, values:
                for target, value in zip(targets, self._values(values, scope, len(targets)), strict=True):
                    self._assign(target, value, scope)
            case "if", condition, *branches:
                if not isinstance(known := self._value(condition, scope), Unknown):
                    return self.block(branches[not _is_true(known)], scope)
                self._either(branches, scope)
            case "while" | "count" | "in", *_:
                return self._loop(statement, scope)
            case "return", values:
                return _Exit(self._values(values, scope))
            case ("break",):
                return _Exit(None)
            case _:
                self._value(statement, scope)
        return None

    def _either(self, branches: list[list[Tree]], scope: Scope, **names: Any) -> None:
        """Follow each branch from the same state. What any of them changes is unknown afterwards."""
        changed = []
        for branch in branches:
            with self._undone() as changes:
                self._may_have_left = bool(self.block(branch, scope, **names)) or self._may_have_left
            changed += changes
        for table, key, _ in changed:
            self._set(table, key, Unknown())

    @contextmanager
    def _undone(self) -> Iterator[list[tuple[Any, Any, Any]]]:
        self._changes.append([])
        yield self._changes[-1]
        for table, key, before in reversed(self._changes.pop()):
            table[key] = before

    def _loop(self, statement: Tree, scope: Scope) -> _Exit | None:
        names = [] if statement[0] == "while" else statement[1]
        for values, _ in zip(self._rounds(statement, scope), range(_MOST_ROUNDS), strict=False):
            if values is None:
                self._either([statement[-1]], scope, **dict.fromkeys(names, Unknown()))
                break
            if stop := self.block(statement[-1], scope, **dict(zip(names, values, strict=False))):
                return None if stop.values is None else stop
        return None

    def _rounds(self, statement: Tree, scope: Scope) -> Iterator[tuple[Any, ...] | None]:
        """The values of a loop's variables in each round, and None where they are unknown."""
        match statement:
            case "while", condition, _:
                while _is_true(known := self._value(condition, scope)):
                    yield None if isinstance(known, Unknown) else ()
            case "count", _, limits, _ if _are_numbers(*(bounds := [*self._values(limits, scope), 1.0, 1.0][:3])):
                first, last, step = bounds
                yield from ((at,) for at in takewhile(lambda at: (last - at) * step >= 0, count(first, step)))
            case "in", _, [("call", ("name", "pairs" | "ipairs"), [table], _)], _:
                yield from list(known.items()) if isinstance(known := self._value(table, scope), dict) else [None]
            case _:
                yield None

    def _assign(self, target: Tree, value: Any, scope: Scope) -> None:
        if target[0] == "name":
            self._set(next((level for level in scope.maps if target[1] in level), scope.maps[-1]), target[1], value)
        elif target[0] == "index" and isinstance(table := self._value(target[1], scope), dict):
            key = self._value(target[2], scope)
            for changed in [key] if isinstance(key, str | float) else list(table):
                self._set(table, changed, value if changed is key else Unknown())

    def _set(self, table: Any, key: Any, value: Any) -> None:
        self._step()
        if self._changes:
            self._changes[-1].append((table, key, table.get(key, Unknown())))
        table[key] = value

    def _values(self, trees: list[Tree], scope: Scope, wanted: int | None = None) -> list[Any]:
        """Only the last of a list of expressions may give several values."""
        values = [self._value(tree, scope) for tree in trees[:-1]]
        for last in trees[-1:]:
            values += self._call(last, scope) if last[0] == "call" else [self._value(last, scope)]
        filling = Unknown() if trees and trees[-1][0] == "call" else None
        return values if wanted is None else (values + [filling] * wanted)[:wanted]

    def _value(self, tree: Tree, scope: Scope) -> Any:
        self._step()
        match tree:
            case "value", value:
                return value
            case "name", name:
                return Unknown(name) if isinstance(value := scope.get(name, Unknown()), Unknown) else value
            case "first", inner:
                return self._value(inner, scope)
            case "index", outer, inner:
                table, key = self._value(outer, scope), self._value(inner, scope)
                if isinstance(table, dict) and isinstance(key, str | float):
                    return table.get(key)
                return Unknown(f"{table.name}.{key}" if isinstance(table, Unknown) and isinstance(key, str) else "")
            case "function", names, block:
                return _Function(names, block, scope)
            case "table", fields:
                places = count(1.0)
                entries = [
                    (self._value(key, scope) if key else next(places), self._value(one, scope)) for key, one in fields
                ]
                return {key: value for key, value in entries if isinstance(key, str | float)}
            case "unary", sign, inner:
                return self._unary(sign, self._value(inner, scope))
            case "binary", sign, left, right:
                return self._binary(sign, self._value(left, scope), right, scope)
        return next(iter(self._call(tree, scope)), None)

    def _unary(self, sign: str, value: Any) -> Any:
        if isinstance(value, Unknown):
            return value
        if sign == "not":
            return not _is_true(value)
        if sign == "#" and isinstance(value, dict):
            return float(len(self._items(value)))
        return -value if sign == "-" and _are_numbers(value) else Unknown()

    def _binary(self, sign: str, left: Any, tree: Tree, scope: Scope) -> Any:
        if sign in ("and", "or") and not isinstance(left, Unknown):
            return self._value(tree, scope) if _is_true(left) == (sign == "and") else left
        right = self._value(tree, scope)
        if unknown := [value for value in (left, right) if isinstance(value, Unknown)]:
            return unknown[0]
        if sign in ("==", "~="):
            is_plain = isinstance(left, float | str) and type(left) is type(right)
            return (left == right if is_plain else left is right) == (sign == "==")
        return _computed(_ARITHMETIC.get(sign), left, right)

    def _call(self, tree: Tree, scope: Scope) -> list[Any]:
        function, arguments = self._value(tree[1], scope), self._values(tree[2], scope)
        if isinstance(function, _Function):
            given = dict(zip(function.names, arguments + [None] * len(function.names), strict=False))
            outer, self._may_have_left = self._may_have_left, False
            stop = self.block(function.block, function.scope.new_child(given))
            is_unknown, self._may_have_left = self._may_have_left, outer
            return [Unknown()] if is_unknown else (stop and stop.values) or []
        match function.name if isinstance(function, Unknown) else "", *arguments:
            case "table.getn", table:
                return [self._unary("#", table)]
            case "unpack" | "table.unpack", dict(table):
                return self._items(table)
            case "table.insert", dict(table), value:
                self._set(table, len(self._items(table)) + 1.0, value)
            case name, *_ if name.startswith("ar1."):
                self.calls.append(Call(name[4:], arguments, tree[3], not self._changes))
                # A setting is taken to succeed, for which Studio returns 0. What is read from the radar is unknown.
                return [Unknown() if name[4:].startswith(("Read", "Get", "Is")) else 0.0]
            case name, *_:
                return [_computed(_FUNCTIONS.get(name), *arguments)]
        return []

    def _items(self, table: dict[Any, Any]) -> list[Any]:
        self._step(len(table) // 16)
        return [table[place] for place in takewhile(lambda place: table.get(place) is not None, count(1.0))]

    def _step(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise InputError(f"{self._name} loops too long to be followed: give mmWave Studio's log instead.")


def _is_true(value: Any) -> bool:
    return value is not None and value is not False


def _are_numbers(*values: Any) -> bool:
    return all(isinstance(value, float) for value in values)


def _computed(function: Callable[..., Any] | None, *values: Any) -> Any:
    try:
        result = function(*values) if function and _are_numbers(*values) else Unknown()
        return float(result) if type(result) is int else result
    except (ArithmeticError, ValueError, TypeError):
        return Unknown()

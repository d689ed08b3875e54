"""Which calls to the radar a script spells out, with which numbers.

Nothing is run: constants are followed through variables, tables, branches, loops and the script's own functions.
Whatever would need a device, a file or the system is unknown, and so is all that depends on it.
"""

import math
import operator
import re
from collections import ChainMap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count, takewhile, zip_longest
from typing import Any, NamedTuple

from vss.files.configs.lua_syntax import Tree, parse
from vss.model.errors import InputError

Scope = ChainMap[str, Any]

_MOST_STEPS = 300_000
_SURE_ROUNDS = 512  # of a loop. It is followed further while steps are plenty: one that captures may never end
_OPEN = object()  # the key that marks a table which may have other entries than those known
# These leave their arguments as they are. Any other function that is not followed may change a table that it gets.
_HARMLESS = re.compile(
    r"(RSTD|io|os|math|string)\..*|table\.(concat|maxn|getn)|print|WriteToLog|type|tostring|tonumber|next|i?pairs"
    r"|select|rawget|rawequal|assert|unpack"
)
_RUN_OTHER_CODE = ("dofile", "loadstring", "load", "loadfile", "setfenv")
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


class _Table(dict[Any, Any]):
    """A table or a scope, and the step at which it was `made`."""

    def __init__(self, entries: Any, made: int) -> None:
        super().__init__(entries)
        self.made = made


class _Function(NamedTuple):
    names: list[str]
    block: list[Tree]
    scope: Scope


class _Exit(NamedTuple):
    """A `return` with its values, or a `break` with None."""

    values: list[Any] | None


@dataclass
class _Part:
    """A loop or a function that is under way. If an unknown branch may have left it, the rest of it may not run."""

    is_function: bool
    may_have_left: bool = False
    changed: list[tuple[Any, Any, Any]] = field(default_factory=list)  # since then


class _Raised(Exception):
    """The script calls `error`."""


def radar_calls(name: str, text: str) -> list[Call]:
    reader = _Reader(name)
    try:
        with suppress(_Raised):
            reader.block(parse(name, text), ChainMap(reader.globals))
    except RecursionError:
        raise InputError(f"{name} nests too deeply to be followed: give mmWave Studio's log instead.") from None
    return reader.calls


class _Reader:
    def __init__(self, name: str) -> None:
        self.calls: list[Call] = []
        self.globals = _Table({_OPEN: True}, -1)
        self.globals["_G"] = self.globals
        self._name, self._steps, self._protected = name, 0, 0
        # A list for each stretch that may not run: tables, keys and their earlier values.
        self._changes: list[list[tuple[Any, Any, Any]]] = []
        self._parts: list[_Part] = []

    def block(self, statements: list[Tree], outer: Scope, /, **names: Any) -> _Exit | None:
        scope = outer.new_child(_Table(names, self._steps))
        self._step(1 + (len(names) + len(scope.maps)) // 8)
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

    def _either(self, branches: list[list[Tree]], scope: Scope, /, **names: Any) -> bool:
        """Follow each branch from the same state. What any of them changes is unknown afterwards.

        Returns whether that made something unknown that was known.
        """
        changed, exits, start = [], [], self._steps
        for branch in branches:
            with self._undone() as changes:
                try:
                    exits.append(self.block(branch, scope, **names))
                except _Raised:  # a script that made a capture did not stop, but it may have caught the error
                    exits.append(_Exit([]) if self._protected else None)
            changed += changes
        is_news = self._forget([change for change in changed if change[0].made < start])
        for stop in filter(None, exits):
            for part in reversed(self._parts):
                part.may_have_left = True
                if part.is_function or stop.values is None:
                    break
            self._step(len(self._parts) // 8)
        return is_news

    @contextmanager
    def _undone(self) -> Iterator[list[tuple[Any, Any, Any]]]:
        self._changes.append([])
        yield self._changes[-1]
        for table, key, before in reversed(self._changes.pop()):
            table[key] = before

    def _forget(self, changes: list[tuple[Any, Any, Any]]) -> bool:
        is_news = False
        for table, key, before in changes:
            is_news |= not (table.get(key) if key is _OPEN else isinstance(table.get(key), Unknown))
            self._set(table, key, Unknown())
            if before is None and key is not _OPEN:  # so its length is unknown too
                self._set(table, _OPEN, True)
        return is_news

    @contextmanager
    def _part(self, is_function: bool) -> Iterator[_Part]:
        self._parts.append(part := _Part(is_function))
        try:
            yield part
        finally:
            self._parts.pop()
        self._forget(part.changed)

    def _loop(self, statement: Tree, scope: Scope) -> _Exit | None:
        names = [] if statement[0] == "while" else statement[1]
        with self._part(is_function=False):
            for done, values in enumerate(self._rounds(statement, scope)):
                if values is None or (done >= _SURE_ROUNDS and self._steps > _MOST_STEPS / 2):
                    while self._either([statement[-1]], scope, **dict.fromkeys(names, Unknown())):
                        pass
                    break
                if stop := self.block(statement[-1], scope, **dict(zip_longest(names, values[: len(names)]))):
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
            case "in", _, [("call", ("name", "pairs" | "ipairs" as kind), [tree], _)], _:
                if not _is_closed(table := self._value(tree, scope)):
                    yield None
                elif kind == "ipairs":
                    yield from zip(count(1.0), self._items(table))
                else:
                    self._step(len(table) // 8)
                    yield from [(key, value) for key, value in table.items() if value is not None]
            case _:
                yield None

    def _assign(self, target: Tree, value: Any, scope: Scope) -> None:
        if target[0] == "name":
            self._set(self._home(target[1], scope), target[1], value)
        elif target[0] == "index" and isinstance(table := self._value(target[1], scope), dict):
            if isinstance(key := self._value(target[2], scope), str | float):
                self._set(table, key, value)
            else:
                self._spoil(table)

    def _home(self, name: str, scope: Scope) -> Any:
        self._step(len(scope.maps) // 16)
        return next((level for level in scope.maps if name in level), self.globals)

    def _set(self, table: Any, key: Any, value: Any) -> None:
        self._step(1 + len(self._parts) // 16)
        change = (table, key, table.get(key))
        if self._changes:
            self._changes[-1].append(change)
        if part := next((part for part in self._parts if part.may_have_left), None):
            part.changed.append(change)
        table[key] = value

    def _spoil(self, value: Any) -> None:
        """Allow for code that is not followed: it may change a table in any way, and call a function."""
        if isinstance(value, _Function):
            self._either([[("call", ("value", value), [("call", ("value", Unknown()), [], 0)], 0)]], value.scope)
        elif isinstance(value, dict):
            self._step(len(value) // 8)
            known = {key: one for key, one in value.items() if not isinstance(one, Unknown | _Function)}
            for key in known:
                self._set(value, key, Unknown())
            self._set(value, _OPEN, Unknown())
            for inner in known.values():
                if isinstance(inner, dict):
                    self._spoil(inner)

    def _values(self, trees: list[Tree], scope: Scope, wanted: int | None = None) -> list[Any]:
        """Only the last of a list of expressions may give several values."""
        values = [self._value(tree, scope) for tree in trees[:-1]]
        for last in trees[-1:]:
            values += self._call(last, scope) if last[0] == "call" else [self._value(last, scope)]
        self._step((wanted or 0) // 4)
        return values if wanted is None else _padded(values, trees, wanted)

    def _value(self, tree: Tree, scope: Scope) -> Any:
        self._step()
        match tree:
            case "value", value:
                return value
            case "name", name:
                home = self._home(name, scope)
                is_unset = home is self.globals and home.get(name) is None  # Studio or another script may have set it
                return Unknown(name) if is_unset or isinstance(home[name], Unknown) else home[name]
            case "first", inner:
                return self._value(inner, scope)
            case "index" | "method", outer, inner:
                return _entry(self._value(outer, scope), self._value(inner, scope))
            case "function", names, block:
                return _Function(names, block, scope)
            case "table", fields:
                return self._table(fields, scope)
            case "unary", sign, inner:
                return self._unary(sign, self._value(inner, scope))
            case "binary", sign, left, right:
                return self._binary(sign, self._value(left, scope), right, scope)
        return next(iter(self._call(tree, scope)), None)

    def _table(self, fields: list[tuple[Tree | None, Tree]], scope: Scope) -> dict[Any, Any]:
        keyed = [(self._value(key, scope), self._value(one, scope)) for key, one in fields if key]
        items = self._values(trees := [one for key, one in fields if not key], scope)
        table = {key if isinstance(key, str | float) else _OPEN: value for key, value in keyed}
        if _OPEN in table or _may_be_more(items, trees):
            table[_OPEN] = True
        return _Table(table | dict(zip(count(1.0), items)), self._steps)

    def _unary(self, sign: str, value: Any) -> Any:
        if isinstance(value, Unknown):
            return value
        if sign == "not":
            return not _is_true(value)
        if sign == "#" and _is_closed(value):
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
        _, callee, trees, line = tree
        owner = [self._value(callee[1], scope)] if callee[0] == "method" else []
        function = _entry(owner[0], callee[2][1]) if owner else self._value(callee, scope)
        return self._apply(function, [*owner, *self._values(trees, scope)], trees, line)

    def _apply(self, function: Any, arguments: list[Any], trees: list[Tree], line: int) -> list[Any]:
        if isinstance(function, _Function):
            self._step(len(function.names) // 4)
            given = dict(zip(function.names, _padded(arguments, trees, len(function.names)), strict=True))
            with self._part(is_function=True) as part:
                stop = self.block(function.block, function.scope.new_child(_Table(given, self._steps)))
            return [Unknown()] if part.may_have_left else (stop and stop.values) or []
        name = function.name if isinstance(function, Unknown) else ""
        if name.startswith("ar1."):
            is_certain = not self._changes and not any(part.may_have_left for part in self._parts)
            self.calls.append(Call(name[4:], arguments, line, is_certain))
            # A setting is taken to succeed, for which Studio returns 0. What is read from the radar is unknown.
            return [Unknown() if name[4:].startswith(("Read", "Get", "Is")) else 0.0]
        if name == "error":
            raise _Raised
        if name == "pcall" and arguments and isinstance(arguments[0], _Function):
            return self._protect(arguments[0], arguments[1:], trees, line)
        if name == "pcall" and arguments and getattr(arguments[0], "name", "").startswith("ar1."):
            return [True, *self._apply(arguments[0], arguments[1:], trees, line)]
        if arguments and _is_closed(arguments[0]) and (values := self._on_list(name, *arguments)) is not None:
            return values
        if not _HARMLESS.fullmatch(name):
            for value in [self.globals] if name in _RUN_OTHER_CODE else arguments:
                self._spoil(value)
        return [_computed(_FUNCTIONS.get(name), *arguments)]

    def _protect(self, function: _Function, arguments: list[Any], trees: list[Tree], line: int) -> list[Any]:
        self._protected += 1
        try:
            return (
                [True, *values] if not _are_unknown(values := self._apply(function, arguments, trees, line)) else values
            )
        except _Raised:
            return [False, Unknown()]
        finally:
            self._protected -= 1

    def _on_list(self, name: str, table: dict[Any, Any], *arguments: Any) -> list[Any] | None:
        """What a function of Lua's for lists gives, or None if it is not followed."""
        if not name.startswith(("table.", "unpack")):
            return None
        items, values = self._items(table), []
        count_before, places = len(items), range(1, len(items) + 1)
        match name, *arguments:
            case ("table.getn",):
                return [float(len(items))]
            case ("unpack" | "table.unpack",):
                self._step(len(items))
                return items
            case "table.insert", value:
                items.append(value)
            case "table.insert", float(place), value if place in places or place == len(items) + 1:
                items.insert(int(place) - 1, value)
            case ("table.remove",) if items:
                values = [items.pop()]
            case "table.remove", float(place) if place in places:
                values = [items.pop(int(place) - 1)]
            case ("table.sort",) if _are_numbers(*items):
                items.sort()
            case _:
                return None
        for place, item in zip(count(1.0), items + [None] * (count_before - len(items))):
            if table.get(place) is not item:
                self._set(table, place, item)
        return values

    def _items(self, table: dict[Any, Any]) -> list[Any]:
        self._step(len(table) // 16)
        return [table[place] for place in takewhile(lambda place: table.get(place) is not None, count(1.0))]

    def _step(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise InputError(f"{self._name} loops too long to be followed: give mmWave Studio's log instead.")


def _is_closed(value: Any) -> bool:
    """Whether it is a table whose keys are all known."""
    return isinstance(value, dict) and not value.get(_OPEN)


def _entry(table: Any, key: Any) -> Any:
    if isinstance(table, dict) and isinstance(key, str | float):
        return Unknown(str(key)) if table.get(key) is None and table.get(_OPEN) else table.get(key)
    return Unknown(f"{table.name}.{key}"[:80] if isinstance(table, Unknown) and isinstance(key, str) else "")


def _may_be_more(values: list[Any], trees: list[Tree]) -> bool:
    """Whether a list of expressions ends in a call that gives unknown values, of an unknown number."""
    return bool(trees) and trees[-1][0] == "call" and _are_unknown(values[-1:])


def _padded(values: list[Any], trees: list[Tree], wanted: int) -> list[Any]:
    return (values + [Unknown() if _may_be_more(values, trees) else None] * wanted)[:wanted]


def _are_unknown(values: list[Any]) -> bool:
    return len(values) == 1 and isinstance(values[0], Unknown)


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

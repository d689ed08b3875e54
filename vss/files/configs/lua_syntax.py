"""Lua 5.1, as mmWave Studio's scripts are written, parsed into nested tuples that begin with their kind.

The parsers on offer refuse escapes that 5.1 lets through, as in a Windows path, or pin a runtime that others need.
"""

import hashlib
import re
from typing import Any, NamedTuple, NoReturn

from vss.files.findings import printable
from vss.model.errors import InputError

Tree = tuple[Any, ...]

_TOKEN = re.compile(
    r"""(?P<skip>\s+|--\[(?P<a>=*)\[.*?(?:\](?P=a)\]|\Z)|--[^\n]*)
    |(?P<string>\[(?P<b>=*)\[.*?(?:\](?P=b)\]|\Z)|"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')
    |(?P<unclosed>["'].*)
    |(?P<number>0[xX][0-9a-fA-F]{1,16}|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)
    |(?P<name>[^\W\d]\w*)|(?P<sign>\.\.\.?|[=~<>]=|.)""",
    re.VERBOSE | re.DOTALL,
)
_KEYWORDS = "and break do else elseif end false for function if in local nil not or repeat return then true until while"
_LONGEST_WORD = 128
_CONSTANTS = {"nil": None, "true": True, "false": False}
_BLOCK_ENDS = ("end", "else", "elseif", "until", "<end>")
_LEVELS = ("or", "and", "< > <= >= ~= ==", "..", "+ -", "* / %", "", "^")  # the empty one is that of unary signs
_BINDING = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs.split()}
_UNARY = _LEVELS.index("")


class _Token(NamedTuple):
    kind: str  # a keyword or a sign is its own kind
    text: str
    line: int


def parse(name: str, text: str) -> list[Tree]:
    """The statements of a script."""
    parser = _Parser(name, text)
    block = parser.block()
    parser.take("<end>")
    return block


class _Parser:
    def __init__(self, name: str, text: str) -> None:
        self._name, self._tokens, line, keywords = name, [], 1, set(_KEYWORDS.split())
        for found in _TOKEN.finditer(text):
            if (kind := str(found.lastgroup)) != "skip":
                word = found[0]
                if len(word) > _LONGEST_WORD and kind != "number":  # only its identity matters, and loops copy it
                    word = word[:_LONGEST_WORD] + hashlib.sha256(word.encode(errors="replace")).hexdigest()
                self._tokens.append(_Token(word if kind == "sign" or word in keywords else kind, word, line))
            line += found[0].count("\n")
        self._tokens = [_Token("<end>", "the end", line)] * 2 + self._tokens[::-1]

    @property
    def next(self) -> str:
        return self._tokens[-1].kind

    def skip(self, *kinds: str) -> bool:
        return self.next in kinds and bool(self._tokens.pop())

    def take(self, kind: str) -> str:
        return self._tokens.pop().text if self.next == kind else self._refuse()

    def block(self, closing: str = "") -> list[Tree]:
        statements = []
        while self.next not in _BLOCK_ENDS:
            if not self.skip(";"):
                statements.append(self._statement())
        if closing:
            self.take(closing)
        return statements

    def _statement(self) -> Tree:
        if self.skip("if"):
            return self._branches()
        if self.skip("while"):
            return "while", self._expression(), self._body()
        if self.next == "do":
            return "if", ("value", True), self._body(), []
        if self.skip("repeat"):
            return "while", ("value", True), [*self.block("until"), ("if", self._expression(), [("break",)], [])]
        if self.skip("for"):
            names = self._names()
            kind = "count" if self.skip("=") else self.take("in")
            return kind, names, self._expressions(), self._body()
        if self.skip("function"):
            target: Tree = ("name", self.take("name"))
            own: list[str] = []
            while self.next in (".", ":"):
                own = ["self"] * (self.take(self.next) == ":")
                target = ("index", target, ("value", self.take("name")))
            return "assign", [target], [self._function(*own)]
        if self.skip("local"):
            if self.skip("function"):
                return "local", [self.take("name")], [self._function()]
            return "local", self._names(), self._expressions() if self.skip("=") else []
        if self.skip("return"):
            return "return", [] if self.next in (*_BLOCK_ENDS, ";") else self._expressions()
        if self.skip("break"):
            return ("break",)
        targets = [self._suffixed()]
        if targets[0][0] == "call":
            return targets[0]
        while self.skip(","):
            targets.append(self._suffixed())
        self.take("=")
        return "assign", targets, self._expressions()

    def _branches(self) -> Tree:
        condition = self._expression()
        self.take("then")
        block = self.block()
        if self.skip("elseif"):
            return "if", condition, block, [self._branches()]
        self.skip("else")
        return "if", condition, block, self.block("end")

    def _body(self) -> list[Tree]:
        self.take("do")
        return self.block("end")

    def _names(self) -> list[str]:
        names = [self.take("name")]
        while self.skip(",") and not self.skip("..."):
            names.append(self.take("name"))
        return names

    def _function(self, *own: str) -> Tree:
        self.take("(")
        names = [] if self.skip("...") or self.next == ")" else self._names()
        self.take(")")
        return "function", [*own, *names], self.block("end")

    def _expressions(self) -> list[Tree]:
        values = [self._expression()]
        while self.skip(","):
            values.append(self._expression())
        return values

    def _expression(self, level: int = 0) -> Tree:
        sign = self.next
        left = ("unary", sign, self._expression(_UNARY)) if self.skip("not", "-", "#") else self._simple()
        while _BINDING.get(sign := self.next, 0) > level:
            self.take(sign)
            left = ("binary", sign, left, self._expression(_BINDING[sign] - (sign in ("..", "^"))))
        return left

    def _simple(self) -> Tree:
        if self.next == "number":
            text = self.take("number").lower()
            return "value", float(int(text, 16) if text.startswith("0x") else text)
        if self.next == "string":
            return "value", self.take("string").strip("\"'[]")
        if self.next in _CONSTANTS:
            return "value", _CONSTANTS[self.take(self.next)]
        if self.skip("..."):
            return "call", ("name", "..."), [], 0  # as unknown as what an unknown function gives
        if self.skip("function"):
            return self._function()
        return self._table() if self.skip("{") else self._suffixed()

    def _table(self) -> Tree:
        fields: list[tuple[Tree | None, Tree]] = []
        while not self.skip("}"):
            key: Tree | None = None
            if self.skip("["):
                key = self._enclosed("]")
            elif self.next == "name" and self._tokens[-2].kind == "=":
                key = ("value", self.take("name"))
            if key:
                self.take("=")
            fields.append((key, self._expression()))
            if not self.skip(",", ";") and self.next != "}":
                self._refuse()
        return "table", fields

    def _suffixed(self) -> Tree:
        tree: Tree = ("first", self._enclosed(")")) if self.skip("(") else ("name", self.take("name"))
        while True:
            line = self._tokens[-1].line
            if self.next in (".", ":"):
                tree = ("method" if self.take(self.next) == ":" else "index", tree, ("value", self.take("name")))
            elif self.skip("["):
                tree = ("index", tree, self._enclosed("]"))
            elif self.skip("("):
                tree = ("call", tree, [] if self.next == ")" else self._expressions(), line)
                self.take(")")
            elif self.next in ("string", "{"):
                tree = ("call", tree, [self._simple()], line)
            else:
                return tree

    def _enclosed(self, closing: str) -> Tree:
        inner = self._expression()
        self.take(closing)
        return inner

    def _refuse(self) -> NoReturn:
        token = self._tokens[-1]
        raise InputError(
            f"Line {token.line} of {self._name} is no valid Lua, at “{printable(token.text, 30)}”: mend it."
        )

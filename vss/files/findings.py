"""What a reader recognised, assumed, doubted or had to ask."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from vss.model.errors import InputError

Origin = Literal["user", "configuration", "file", "data", "assumed"]
_CANDIDATES_IN_A_MESSAGE = 6


class RecordingWarning(UserWarning):
    """A doubt about how a file was read."""


@dataclass(frozen=True)
class Fact:
    """Something known about a recording, in words, and where it came from."""

    name: str
    value: str
    origin: Origin
    reason: str = ""


@dataclass(frozen=True)
class Candidate:
    """One answer to an open question. `options` are the keywords of `vss.load` that choose it."""

    label: str
    options: Mapping[str, Any]
    evidence: str = ""

    def __str__(self) -> str:
        return f"{self.label} ({self.evidence})" if self.evidence else self.label


class OpenQuestion(InputError):
    """The files leave `options` (keywords of `vss.load`) open. The `candidates` come best first, and may be none."""

    def __init__(self, question: str, options: Sequence[str], candidates: Sequence[Candidate] = ()) -> None:
        super().__init__(question, options, candidates)
        self.question, self.options, self.candidates = question, tuple(options), tuple(candidates)

    def __str__(self) -> str:
        shown = "; ".join(map(str, self.candidates[:_CANDIDATES_IN_A_MESSAGE]))
        more = len(self.candidates) - _CANDIDATES_IN_A_MESSAGE
        tail = f"; and {more} more" if more > 0 else ""
        return f"{self.question} Likeliest first: {shown}{tail}." if shown else self.question


@dataclass
class Findings:
    """The notes that readers take while they open a recording."""

    facts: list[Fact] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    choices: dict[str, tuple[Candidate, ...]] = field(default_factory=dict)
    receiver: Literal["complex", "complex-1x"] | None = None  # its band, where only the data shows it

    def note(self, name: str, value: object, origin: Origin, reason: str = "") -> None:
        self.facts.append(Fact(name, str(value), origin, reason))

    def doubt(self, message: str) -> None:
        if message not in self.doubts:
            self.doubts.append(message)


def printable(text: object, longest: int = 80) -> str:
    """Text from a file, made short and free of control characters, to be quoted in a message."""
    clean = "".join(character if character.isprintable() else "?" for character in str(text)[: longest + 1])
    return clean if len(clean) <= longest else clean[: longest - 1] + "…"

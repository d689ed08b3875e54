"""Settings that nest, with a clear refusal for whatever is missing or no number."""

from dataclasses import dataclass
from typing import Any

from vss.files.formats.text import number, whole_number


@dataclass(frozen=True)
class Node:
    """A place in a parsed file whose keys are in lower case. An absent place is an empty node, and false."""

    file: str
    value: Any
    key: str = "the top level"

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> "Node":
        return Node(self.file, self.value.get(key.lower()) if isinstance(self.value, dict) else None, key)

    def each(self) -> list["Node"]:
        """The items of a list. A lone item counts as a list of one."""
        items = self.value if isinstance(self.value, list) else [self.value] if self else []
        return [Node(self.file, item, self.key) for item in items]

    def number(self) -> float:
        return number(self.file, self.key, self.value)

    def whole(self) -> int:
        return whole_number(self.file, self.key, self.value)

    def whole_or_none(self) -> int | None:
        return self.whole() if self else None

    def equals(self, code: int) -> bool | None:
        return self.whole() == code if self else None

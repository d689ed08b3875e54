"""How a format changes one array inside a copy of its file, while all else stays."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np


class Editable(Protocol):
    def __getitem__(self, index: tuple[slice, ...], /) -> np.ndarray: ...

    def __setitem__(self, index: tuple[slice, ...], values: np.ndarray, /) -> None: ...


Lender = Callable[[], Editable]  # A memory map is made for each frame, so none stays resident.
Editor = Callable[[Path], AbstractContextManager[Lender]]


@dataclass(frozen=True)
class WriteBack:
    """The `editor` takes the copy's path, and lends the array as the reader shapes it."""

    editor: Editor
    member: str = ""  # the entry of a zip that the editor works on
    limits: tuple[int, int] | None = None  # of its whole numbers, where they are narrower than their type's
    may_grow: bool = False
    needs_its_folder: bool = False
    metadata: Callable[[Path], bytes] | None = None  # the file before it in the recording, for the edited copy


def mapped(open_map: Callable[[Path], Editable]) -> Editor:
    """The editor of an array that can be mapped into memory."""
    return lambda path: nullcontext(lambda: open_map(path))

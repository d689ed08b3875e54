"""Options as they are typed in a shell."""

import os
import re
import shlex
from collections.abc import Mapping
from typing import Any

_WINDOWS = os.name == "nt"


def as_flags(options: Mapping[str, Any], windows: bool = _WINDOWS) -> str:
    """Keywords, such as those of `vss.load`, as the flags of the `vss` command."""
    flags = []
    for keyword, value in options.items():
        name = keyword.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{name}" if value else f"--no-{name}")
        else:
            flags.append(
                f"--{name} {quoted(','.join(value) if isinstance(value, tuple | list) else str(value), windows)}"
            )
    return " ".join(flags)


def quoted(word: str, windows: bool = _WINDOWS) -> str:
    """One argument for a POSIX shell, or for cmd.exe, which knows only double quotes and expands %NAME% in them."""
    if not windows:
        return shlex.quote(word)
    if re.fullmatch(r"[\w+=:,./-]+", word):
        return word
    parts = (re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", part) for part in word.split("%"))  # backslashes double before a quote
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'

"""Options as they are typed in a shell."""

import shlex
from collections.abc import Mapping
from typing import Any


def as_flags(options: Mapping[str, Any]) -> str:
    """Keywords, such as those of `vss.load`, as the flags of the `vss` command."""
    flags = []
    for keyword, value in options.items():
        name = keyword.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{name}" if value else f"--no-{name}")
        else:
            flags.append(f"--{name} {shlex.quote(','.join(value) if isinstance(value, tuple | list) else str(value))}")
    return " ".join(flags)

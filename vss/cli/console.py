"""Printing for every command. Text is never read as markup, and control characters never reach the terminal."""

import re
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def say(text: str = "") -> None:
    """Print to standard output."""
    print(_printable(text, sys.stdout.encoding), flush=True)


def complain(kind: str, text: str) -> None:
    """Print "kind: text" to standard error."""
    print(_printable(f"{kind}: {text}", sys.stderr.encoding), file=sys.stderr, flush=True)


def progress_bar() -> "Progress":
    """A bar on standard error, with a count and the time left."""
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False),
        redirect_stdout=sys.stdout.isatty(),
        refresh_per_second=4,
    )


def _printable(text: str, encoding: str | None) -> str:
    """A redirected stream on Windows has no Greek letters, and a file's name may hold an escape sequence."""
    encoding = encoding or "utf-8"
    return _CONTROL.sub("?", text).encode(encoding, "replace").decode(encoding)

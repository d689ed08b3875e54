"""The `vss` command. Each command imports what it needs when it runs, so that the others start quickly."""

import warnings
from collections.abc import Sequence

import typer

from vss.cli.console import complain
from vss.cli.info import info
from vss.cli.mitigate import mitigate
from vss.cli.serve import serve
from vss.cli.simulate import simulate
from vss.cli.study import study
from vss.model.errors import InputError
from vss.processing.signals import termination_as_interrupt

FAILURE, BAD_INPUT = 1, 2

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command()(serve)
app.command()(info)
app.command()(mitigate)
app.command()(simulate)
app.command()(study)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"vss {version('vss-radar')}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Understand and remove interference between FMCW radars."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0 when done, 1 if it failed, 2 for bad input, 130 after Ctrl-C."""
    with warnings.catch_warnings(), termination_as_interrupt():
        warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
        try:
            app(args=arguments, prog_name="vss")
        except SystemExit as stop:
            return int(stop.code or 0)
        except InputError as error:
            complain("error", str(error))
            return BAD_INPUT
        except OSError as error:
            complain("error", f"{error.filename}: {error.strerror}." if error.filename else str(error))
            return BAD_INPUT
        except MemoryError:
            complain(
                "error", "There is not enough memory: use smaller frames or fewer workers, or close other programs."
            )
            return FAILURE
    return 0

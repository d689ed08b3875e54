"""`vss serve`."""

from typing import Annotated

import typer

from vss.cli.console import say


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on. 0.0.0.0 lets other machines in.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="The port to listen on. 0 takes a free one.")] = 8050,
) -> None:
    """Serve the dashboard."""
    from vss.web import server

    server.serve(host, port, lambda address: say(f"The dashboard is at {address} (Ctrl-C stops it)"))

"""Serves the dashboard with waitress."""

import logging
from collections.abc import Callable

from vss.model.errors import InputError, require_count
from vss.processing.signals import termination_as_interrupt
from vss.web.app import create_app
from vss.web.jobs import jobs
from vss.web.listener import listen


def serve(host: str, port: int, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C, SIGTERM or SIGHUP. `announce` gets the address once it answers; port 0 takes a free one."""
    require_count("The port", port, 0, 65535)
    app = create_app(host).server
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue of requests is no news
    try:
        server = listen(app, host, port)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error).rstrip(".")
        raise InputError(
            f"Cannot listen on {host}, port {port} ({reason}): choose another --port or --host."
        ) from error
    with termination_as_interrupt():
        try:
            jobs.start()
            name, bound = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), server.effective_port
            announce(f"http://[{name}]:{bound}/" if ":" in name else f"http://{name}:{bound}/")
            server.run()
        finally:
            jobs.stop()

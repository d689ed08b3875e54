"""Serves the dashboard with waitress."""

import logging
import signal
from collections.abc import Callable

import waitress

from vss.model.errors import InputError, require_count
from vss.web.app import create_app
from vss.web.jobs import jobs

MAX_BODY_BYTES = 2**26  # uploads come in pieces


def serve(host: str, port: int, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C or SIGTERM. `announce` gets the address once it answers; port 0 takes a free one."""
    require_count("The port", port, 0, 65535)
    app = create_app(host).server
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue of requests is no news
    try:
        server = waitress.create_server(
            app,
            host=host,
            port=port,
            threads=48,  # a lesson's callback holds one while it waits for a worker
            connection_limit=400,  # six for each browser of a class, and below the 512 that Windows can select from
            max_request_body_size=MAX_BODY_BYTES,
        )
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error).rstrip(".")
        raise InputError(
            f"Cannot listen on {host}, port {port} ({reason}): choose another --port or --host."
        ) from error
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        jobs.start()
        bound = server.effective_listen[0][1] if hasattr(server, "effective_listen") else server.effective_port
        name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        announce(f"http://[{name}]:{bound}/" if ":" in name else f"http://{name}:{bound}/")
        server.run()
    finally:
        jobs.stop()

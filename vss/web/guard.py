"""Keep other web sites away from a server on loopback.

A page from anywhere can send requests to 127.0.0.1 from its visitor's browser, and can point its own name there
(DNS rebinding) to read the answers. The first shows in the Origin header, and the second in Host.
"""

import ipaddress
import os
from urllib.parse import urlsplit

from flask import Flask, Response, request


def register_guard(server: Flask, host: str = "127.0.0.1") -> None:
    """Refuse foreign Origin headers and, where the server listens on a loopback `host`, foreign Host headers too.

    VSS_ALLOWED_HOSTS lists further names, with commas between them, for a proxy in front; "*" admits any Host.
    """
    allowed = {name.strip().lower() for name in os.environ.get("VSS_ALLOWED_HOSTS", "").split(",") if name.strip()}

    def guard() -> Response | None:
        authority = request.headers.get("Host", "")
        name = _host_name(authority)
        if is_loopback(host) and not (is_loopback(name) or name in allowed or "*" in allowed):
            return _refusal("This server answers only to localhost. To use another name, set VSS_ALLOWED_HOSTS.")
        origin = request.headers.get("Origin")
        if origin is not None:
            sender = origin.partition("://")[2]
            if sender.lower() != authority.lower() and _host_name(sender) not in allowed:
                return _refusal("This server answers only its own pages.")
        return None

    # Ahead of Dash's own hooks, so that a refused request does no work.
    server.before_request_funcs.setdefault(None, []).insert(0, guard)


def is_loopback(name: str) -> bool:
    """Whether a host name or an address can only mean this machine."""
    try:
        return ipaddress.ip_address(name.strip("[]")).is_loopback
    except ValueError:
        return name.lower().removesuffix(".") == "localhost"


def _host_name(authority: str) -> str:
    """The name in "name:port", or nothing where the text is anything more than that."""
    try:
        parts = urlsplit(f"//{authority}")
        _ = parts.port  # raises for a port that is no number
    except ValueError:
        return ""
    return (parts.hostname or "") if parts.netloc == authority and "@" not in authority else ""


def _refusal(text: str) -> Response:
    return Response(text + "\n", 403, mimetype="text/plain")

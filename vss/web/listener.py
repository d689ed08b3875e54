"""Waitress's listening sockets: a port to themselves, and no more connections than the process has files for."""

import contextlib
import socket
import sys
import time
from typing import Any

from flask import Flask
from waitress.adjustments import Adjustments
from waitress.channel import HTTPChannel
from waitress.server import TcpWSGIServer
from waitress.task import ThreadedTaskDispatcher

from vss.processing.workers import usable_cores

MAX_BODY_BYTES = 2**26  # uploads come in pieces
MAX_CONNECTIONS = 400  # six for each browser of a class, and below the 512 that Windows can select from
IDLE_SECONDS = 1.0  # after an answer, before a full server closes the connection
UNUSED_SECONDS = 10.0  # the same before the first request, which a client would not send again
_THREADS = 48  # a lesson's callback holds one while it waits for a worker
_FILES_A_CONNECTION = 2  # its socket, and a file that is sent or a large body that is received


class Listener(TcpWSGIServer):
    """Waitress's server for one address."""

    def set_reuse_addr(self) -> None:
        """On Windows, SO_REUSEADDR would bind a port on which another server listens."""
        if hasattr(socket, "SO_EXCLUSIVEADDRUSE"):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        else:
            super().set_reuse_addr()

    def readable(self) -> bool:
        """Browsers keep idle connections for minutes. When the server is full, these make way for those that wait."""
        accepting = super().readable()
        if self.in_connection_overflow:
            for channel in self.active_channels.values():
                if _is_idle(channel):
                    channel.will_close = True
        return accepting


def listen(app: Flask, host: str, port: int) -> Listener:
    """Bind every address of `host`. The listener of the first is returned, and its `run` serves them all."""
    settings = Adjustments(
        host=host,
        port=port,
        connection_limit=connection_limit(),
        max_request_body_size=MAX_BODY_BYTES,
        asyncore_use_poll=True,  # select() fails on descriptors from 1024 on
    )
    sockets: dict[int, Any] = {}
    threads = ThreadedTaskDispatcher()
    listeners = [Listener(app, sockets, dispatcher=threads, adj=settings, sockinfo=info) for info in settings.listen]
    threads.set_thread_count(_THREADS)
    return listeners[0]


def connection_limit() -> int:
    """How many connections the limit on open files allows, once it is raised as far as is needed and permitted."""
    if sys.platform == "win32":
        return MAX_CONNECTIONS
    import resource

    spare = 64 + 12 * usable_cores()  # for the cache, and the pipes of all workers
    wanted = spare + _FILES_A_CONNECTION * MAX_CONNECTIONS
    allowed, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
    if allowed == resource.RLIM_INFINITY or allowed >= wanted:
        return MAX_CONNECTIONS
    raised = wanted if ceiling == resource.RLIM_INFINITY else min(wanted, ceiling)
    with contextlib.suppress(OSError, ValueError):  # a sandbox may forbid it
        resource.setrlimit(resource.RLIMIT_NOFILE, (raised, ceiling))
        allowed = raised
    return min(max(allowed - spare, allowed // 2) // _FILES_A_CONNECTION, MAX_CONNECTIONS)


def _is_idle(channel: HTTPChannel) -> bool:
    if channel.requests or channel.request is not None or channel.total_outbufs_len:
        return False
    unused = channel.last_activity == channel.creation_time
    return time.time() - channel.last_activity >= (UNUSED_SECONDS if unused else IDLE_SECONDS)

import contextlib
import http.client
import socket
import subprocess
import sys

import pytest
from flask import Flask
from waitress import wasyncore

from vss.web.listener import MAX_CONNECTIONS, listen

SERVER = """
import resource, sys
from flask import Flask, send_file
from vss.web import listener
resource.setrlimit(resource.RLIMIT_NOFILE, (256, int(sys.argv[1])))
listener.IDLE_SECONDS, listener.UNUSED_SECONDS = 0, 600
listener.usable_cores = lambda: 2
app = Flask("files")
app.get("/")(lambda: send_file(listener.__file__))
server = listener.listen(app, "127.0.0.1", 0)
server.adj.asyncore_loop_timeout = 0.05
print(server.effective_port, server.adj.connection_limit, flush=True)
server.run()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
@pytest.mark.parametrize(("ceiling", "at_once"), [(256, 84), (1024, MAX_CONNECTIONS)])
def test_more_connections_than_open_files_are_all_answered(ceiling, at_once):
    with contextlib.ExitStack() as stack:
        command = [sys.executable, "-c", SERVER, str(ceiling)]
        server = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
        stack.callback(server.kill)
        port, limit = map(int, server.stdout.readline().split())
        clients = [http.client.HTTPConnection("127.0.0.1", port, timeout=60) for _ in range(270)]
        for client in clients:
            stack.callback(client.close)
            client.connect()
        for client in clients:
            client.request("GET", "/")
        for client in clients:  # each stays open, as a browser's would
            answer = client.getresponse()
            assert (answer.status, b"class Listener" in answer.read()) == (200, True)
    assert limit == at_once


@pytest.mark.parametrize("windows", [True, False])
def test_the_port_is_bound_exclusively_on_windows_and_for_a_quick_restart_elsewhere(monkeypatch, windows):
    stand_in = socket.SO_KEEPALIVE  # an option that every system keeps, and nothing else sets on a listening socket
    monkeypatch.delattr(socket, "SO_EXCLUSIVEADDRUSE", raising=False)
    if windows:
        monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", stand_in, raising=False)
    at_binding, bind = [], socket.socket.bind

    def watched_bind(self, address):
        at_binding[:] = (bool(self.getsockopt(socket.SOL_SOCKET, name)) for name in (stand_in, socket.SO_REUSEADDR))
        bind(self, address)

    monkeypatch.setattr(socket.socket, "bind", watched_bind)
    server = listen(Flask(__name__), "127.0.0.1", 0)
    server.task_dispatcher.shutdown()
    wasyncore.close_all(server._map)
    assert at_binding == [windows, not windows]

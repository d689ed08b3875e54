import functools
import os
import re
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest
import requests
from plotly.offline import get_plotlyjs_version

from tests.browser.driving import ROOT
from vss.cli import main
from vss.web.shell import PLOTLY_PATH


def test_importing_the_app_starts_nothing():
    code = "import app, psutil, threading; print(threading.active_count(), psutil.Process().children())"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["1", "[]"]


def test_waitress_serve_completes_a_run_and_a_kill_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("VSS_WORKERS", "1")
    command = [sys.executable, "-m", "waitress", "--listen=127.0.0.1:0", "app:server"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as server, requests.Session() as web:
        web.trust_env = False
        try:
            url = next(found[0] for line in server.stderr if (found := re.search(r"http://[\d.:]+", line)))
            run = web.post(f"{url}/api/explore/run", json={"watcher": "test-launch"}).json()["run"]
            poll = {"watcher": "test-launch", "jobs": [{"id": run["methods"]["vss"]}]}
            while (job := web.post(f"{url}/api/jobs/poll", json=poll).json()[0])["state"] in ("waiting", "running"):
                time.sleep(0.1)
            assert job["updates"][-1]["state"]["score"]["found"] >= 9
            assert list(tmp_path.glob("vss-runs-*"))
            workers = psutil.Process(server.pid).children()
        finally:
            server.kill()
        server.stderr.read()  # ends when the last of its processes has
    assert workers
    assert not list(tmp_path.glob("vss-runs-*"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGHUP")
def test_a_closed_terminal_leaves_nothing_behind(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-m", "vss", "serve", "--port", "0"],
        env=os.environ | {"TMPDIR": str(tmp_path), "VSS_WORKERS": "1"},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=functools.partial(signal.signal, signal.SIGHUP, signal.SIG_DFL),
    ) as server:
        try:
            url = re.search(r"http://[\d.:]+", server.stdout.readline())[0]
            with requests.Session() as web:
                web.trust_env = False
                web.post(f"{url}/uploads", json={"files": [{"name": "a", "size": 1}]})
            assert len(list(tmp_path.glob("vss-*"))) == 2
        finally:
            os.killpg(server.pid, signal.SIGHUP)
    assert (server.returncode, list(tmp_path.glob("vss-*"))) == (0, [])


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", "vss", "serve", "--port", str(taken.getsockname()[1])]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert "choose another --port" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_pages_plotly_reads_the_figures_that_python_writes():
    script = (ROOT / PLOTLY_PATH.lstrip("/")).read_text(encoding="utf-8")
    assert re.search(r"plotly.js .* v(\d+)\.", script[:200])[1] == get_plotlyjs_version().split(".")[0]


def test_a_port_that_cannot_be_is_explained(capsys):
    assert main(["serve", "--port", "70000"]) == 2
    assert "from 0 to 65535" in capsys.readouterr().err

import pytest
from flask import Flask

from vss.web.guard import register_guard


def status(listening="127.0.0.1", **headers):
    server = Flask(__name__)
    server.post("/")(lambda: "done")
    register_guard(server, listening)
    return server.test_client().post("/", headers=headers).status_code


@pytest.mark.parametrize("host", ["localhost", "localhost:8050", "LOCALHOST:1", "127.0.0.1:8050", "[::1]:8050"])
def test_own_pages_pass(host):
    assert status(Host=host) == status(Host=host, Origin=f"http://{host}") == 200


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.other.example", "127.0.0.1.other.example", "x@localhost", "localhost:x"]
)
def test_a_foreign_host_is_refused_on_loopback_only(host):
    assert status(Host=host) == status("localhost", Host=host) == status("::1", Host=host) == 403
    assert status("0.0.0.0", Host="lecture.example") == 200


@pytest.mark.parametrize("origin", ["http://other.example", "null", "", "http://localhost:9999"])
@pytest.mark.parametrize("listening", ["127.0.0.1", "0.0.0.0"])
def test_a_foreign_origin_is_refused(origin, listening):
    assert status(listening, Host="localhost:8050", Origin=origin) == 403


def test_a_proxy_can_be_named(monkeypatch):
    monkeypatch.setenv("VSS_ALLOWED_HOSTS", "Radar.example, lab.example")
    assert status(Host="radar.example", Origin="https://radar.example") == 200
    assert status(Host="127.0.0.1:8050", Origin="https://lab.example") == 200
    assert status(Host="other.example") == 403

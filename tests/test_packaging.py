"""A built wheel, installed outside the checkout, works by itself. Its dependencies are borrowed, not downloaded."""

import os
import re
import site
import subprocess
import sys
import sysconfig
import time
import tomllib
import venv
from pathlib import Path

import numpy as np
import pytest
import requests
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The scripts folder of a new environment with the wheel in it."""
    folder = tmp_path_factory.mktemp("installed")
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=ROOT)
    venv.create(folder / "env", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": folder / "env", "platbase": folder / "env"})
    scripts = Path(paths["scripts"])
    python = scripts / ("python.exe" if os.name == "nt" else "python")
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-index", "--no-deps", *folder.glob("*.whl"))
    # A folder named in a .pth file has its own .pth files ignored, so the checkout stays out of reach.
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    found = run(python, "-c", "import importlib.util; print(importlib.util.find_spec('vss').origin)", cwd=folder)
    assert Path(found.strip()).is_relative_to(folder)
    return scripts


def environment():
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {"VSS_WORKERS": "1"}


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_holds_every_file_of_the_package(installed):
    (package,) = (path.parent for path in installed.parent.rglob("vss/py.typed"))

    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.*") if "__pycache__" not in path.parts}

    interface = {"_ui" / Path(name) / path for name in ("pages", "assets") for path in files(ROOT / name)}
    assert files(package) == files(ROOT / "vss") | interface


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", ["0.62.1"]), ("arm64", ["0.62.1", "0.63.0"])])
def test_only_an_intel_mac_is_held_to_the_last_numba_with_wheels_for_it(machine, allowed):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    mac, versions = {"sys_platform": "darwin", "platform_machine": machine}, ["0.62.1", "0.63.0"]
    for one in map(Requirement, listed):
        if one.name == "numba" and (not one.marker or one.marker.evaluate(mac)):
            versions = list(one.specifier.filter(versions))
    assert versions == allowed


def test_simulate_and_mitigate(installed, tmp_path):
    run(installed / "vss", "simulate", "demo", "-o", "frame.npz", cwd=tmp_path)
    run(installed / "vss", "mitigate", "frame.npz", "-o", "result.npz", cwd=tmp_path)
    with np.load(tmp_path / "frame.npz") as frame, np.load(tmp_path / "result.npz") as result:
        assert np.allclose(result["cleaned"] + result["interference"], frame["frame"])
        assert np.linalg.norm(result["cleaned"]) < np.linalg.norm(frame["frame"]) / 2
        assert np.isfinite(result["detections"]["range"]).sum() >= 9


def test_serve_has_its_pages_and_assets_and_completes_a_run(installed, tmp_path):
    command = [installed / "vss", "serve", "--port", "0"]
    with (
        subprocess.Popen(command, cwd=tmp_path, env=environment(), stdout=subprocess.PIPE, text=True) as server,
        requests.Session() as web,
    ):
        web.trust_env = False
        try:
            url = re.search(r"http://[\d.]+:\d+", server.stdout.readline())[0]
            for page in (ROOT / "pages").glob("[!_]*.py"):
                path = "/" if page.stem == "explore" else f"/{page.stem}"
                assert f'"href":"{path}"' in re.sub(
                    r"\s", "", web.get(f"{url}/_dash-layout").text.replace("\\u002f", "/")
                )
            for asset in (ROOT / "assets").rglob("*.*"):
                assert (
                    web.get(f"{url}/assets/{asset.relative_to(ROOT / 'assets').as_posix()}").content
                    == asset.read_bytes()
                )
            started = web.post(f"{url}/api/explore/run", json={"watcher": "test-wheel"}).json()["run"]
            poll = {"watcher": "test-wheel", "jobs": [{"id": started["methods"]["vss"]}]}
            while (job := web.post(f"{url}/api/jobs/poll", json=poll).json()[0])["state"] in ("waiting", "running"):
                time.sleep(0.1)
            assert job["updates"][-1]["state"]["score"]["found"] >= 9
        finally:
            server.terminate()

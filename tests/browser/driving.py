"""A real server and a real Chromium, for the browser tests and the benchmarks."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import Error, sync_playwright

ROOT = Path(__file__).parents[2]
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# An emulated GPU, and a renderer for each window's own menus, only cost time. The last three are Playwright's choice.
UNUSED = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,PreloadTopChromeWebUI,"
    "PaintHolding,MediaRouter,Translate"
)
QUIET += ["--disable-gpu", f"--disable-features={UNUSED}"]


@dataclass(frozen=True)
class Server:
    url: str
    pid: int


@contextmanager
def running_server(**environment):
    """`python app.py` on a free port of the loopback interface."""
    command = [sys.executable, "-u", "app.py", "--port", "0"]
    with subprocess.Popen(
        command, cwd=ROOT, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            address = re.search(r"http://[\d.]+:\d+", process.stdout.readline())
            assert address, "The server did not start: its error is on stderr."
            yield Server(address[0], process.pid)
        finally:
            process.terminate()


@contextmanager
def serving(**environment):
    """The base URL of a server that runs meanwhile."""
    with running_server(**environment) as server:
        yield server.url


@contextmanager
def chromium():
    """The browser on PATH; else, as root, Debian's; else Playwright's own download; else an error that says why."""
    with sync_playwright() as playwright:
        path = _on_path() or _from_debian() or _from_playwright(playwright)
        try:
            browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        except Error as error:
            raise RuntimeError(f"Chromium at {path} did not start: {error}") from error
        try:
            yield browser
        finally:
            browser.close()


def _on_path():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def _from_debian():
    if hasattr(os, "geteuid") and os.geteuid() == 0 and shutil.which("apt-get"):
        subprocess.run(["apt-get", "update", "-qq"], check=False)
        subprocess.run(["apt-get", "install", "-qq", "-y", "--no-install-recommends", "chromium"], check=False)
    return _on_path()


def _from_playwright(playwright):
    path = playwright.chromium.executable_path
    if not Path(path).exists():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)
    if not Path(path).exists():
        raise RuntimeError("The browser tests need Chrome or Chromium on PATH, and it could not be installed.")
    return path

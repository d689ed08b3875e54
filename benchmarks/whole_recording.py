"""A large capture through the Measure page's routes: `python -m benchmarks.whole_recording`.

It writes a TI capture in which every twentieth frame is hit, uploads and cleans it, and downloads the result. Meanwhile
it adds up the memory of the server's processes, and times Explore's runs against the same runs on the idle server.
"""

import argparse
import contextlib
import statistics
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

import psutil

import vss
from benchmarks.classroom import Client, ask
from tests.browser.driving import running_server
from tests.files.captures import scene, words

SHAPE = {"ramps": 128, "receivers": 4, "samples": 256}
VALUES = {"layout": "dca1000-4lane", **SHAPE}
HIT_EVERY = 20
PIECE_BYTES = 2**25
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def write_capture(path: Path, megabytes: int) -> int:
    """Returns its frames. One stretch of them is repeated."""
    stretch = scene(HIT_EVERY, **SHAPE, level=100)
    stretch[0] = vss.add_interference(stretch[0].swapaxes(0, 1), sir_db=-5, ramp_share=0.2).frame.samples.swapaxes(0, 1)
    content = words(stretch.round(), VALUES["layout"])
    repeats = -(-megabytes * 10**6 // len(content))
    with path.open("wb") as file:
        for _ in range(repeats):
            file.write(content)
    return repeats * HIT_EVERY


def upload(url: str, path: Path) -> str:
    declared = ask(f"{url}/uploads", {"files": [{"name": path.name, "size": path.stat().st_size}]})
    with path.open("rb") as file:
        while piece := file.read(PIECE_BYTES):
            address = f"{url}/uploads/{declared['id']}/{declared['slots'][0]}?offset={file.tell() - len(piece)}"
            headers = {"Content-Type": "application/octet-stream"}
            _OPENER.open(urllib.request.Request(address, piece, headers, method="PUT")).close()
    return declared["id"]


def memory_mib(server: psutil.Process) -> float:
    total = 0
    for process in (server, *server.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 2**20


def processor_seconds(server: psutil.Process) -> float:
    """Processes that have ended count towards their parent."""
    return sum(sum(process.cpu_times()[:4]) for process in (server, *server.children(recursive=True)))


def explore_seconds(client: Client, seed: int) -> float:
    """A whole run of the default scene that no cache holds."""
    client.run(vss.Scenario().replace({"seed": seed}), patience=120)
    time.sleep(2)
    return client.waits[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=500)
    parser.add_argument("--detections", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, running_server() as running:
        frames = write_capture(capture := Path(folder, "capture.bin"), options.megabytes)
        server, client = psutil.Process(running.pid), Client(running.url, "whole-recording")
        idle = [explore_seconds(client, seed) for seed in range(9)][2:]
        address = f"{running.url}/api/measure/whole/{upload(running.url, capture)}"
        resting, spent, begun = memory_mib(server), processor_seconds(server), time.monotonic()
        status = ask(address, {"values": VALUES, "detections": options.detections})
        busy: list[float] = []
        peaks = [0.0] * 4

        def explore() -> None:
            while status["state"] in ("waiting", "running") and len(busy) < 20:
                busy.append(explore_seconds(client, 100 + len(busy)))

        (visitor := threading.Thread(target=explore)).start()
        while (status := ask(address))["state"] in ("waiting", "running"):
            quarter = min(4 * (status["news"] or {}).get("done", 0) // frames, 3)
            peaks[quarter] = max(peaks[quarter], memory_mib(server))
            time.sleep(0.2)
        seconds = time.monotonic() - begun
        visitor.join()
        spent = processor_seconds(server) - spent
        changed = fetched = 0
        with _OPENER.open(f"{address}/recording") as answer, capture.open("rb") as original:
            while block := answer.read(capture.stat().st_size // frames):
                changed += block != original.read(len(block))
                fetched += len(block)
        print(status["news"]["verdict"]["headline"])
        print(f"{changed} frames differ in the {fetched:,} bytes that came back, of {capture.stat().st_size:,}")
        print(f"{seconds:.0f} s, and {spent:.0f} s of processor time with Explore's runs")
        print(
            f"Memory: {resting:.0f} MiB at rest, at most {', '.join(f'{peak:.0f}' for peak in peaks)} in the quarters"
        )
        print(f"Memory after the download: {memory_mib(server):.0f} MiB")
        idle += [explore_seconds(client, seed) for seed in range(200, 207)]
        before, meanwhile = statistics.median(idle), statistics.median(busy)
        print(f"Explore's run: {before:.2f} s idle, {meanwhile:.2f} s meanwhile ({meanwhile / before:.2f} times)")


if __name__ == "__main__":
    main()

"""Speed on one thread: `python benchmarks/speed.py [--captures FOLDER] [--heavy] [--only PART ...]`.

A unit is the CPU time of one 64 × 512 complex FFT, taken beside each row. FOLDER holds the measured frames of
results/measured.md, at any depth: bursts.bin, and the drive's 6001.bin, 6020.bin and 6100.bin. `--heavy` adds the
growth of time and memory with the frame, and the largest frames, which takes minutes and some GiB.
"""

import argparse
import multiprocessing
import platform
import resource
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

import vss
from vss import cli
from vss.model.bursts import filtered_chirp
from vss.simulation.street import FILTER, street

Shape = tuple[int, int, int, int]
FRAME: Shape = (1, 4, 128, 256)
BURSTS = {"layout": "tsw1400", "samples": 512, "ramps": 128, "receivers": 4}
DRIVE = {"offset": 1456, "samples": 256, "ramps": 128, "receivers": 4}
GROWN = {
    "4 × 32 × 128": (1, 4, 32, 128),
    "Ten times the ramps": (1, 4, 320, 128),
    "Ten times the samples": (1, 4, 32, 1280),
    "Ten times the antennas": (4, 10, 32, 128),
}
LARGEST = {"2²² samples, 2048 × 2048": (1, 1, 2048, 2048), "12 × 16 × 64 × 256": (12, 16, 64, 256)}


def unit() -> float:
    grid = np.ones((64, 512), complex)
    return float(np.median(timeit.repeat(lambda: fft.fft2(grid), timer=time.process_time, number=30, repeat=7))) / 30


def seconds(work: Callable[[], object]) -> float:
    """The CPU time of this process, and of those that the work starts and ends."""

    def spent() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    began = spent()
    work()
    return spent() - began


def units(frames: Sequence[np.ndarray], aaf: vss.RaisedCosine | None = None, run: Callable = vss.mitigate) -> float:
    return float(np.median([seconds(partial(run, frame, aaf=aaf)) for frame in frames])) / unit()


def six_interferers(seed: int) -> np.ndarray:
    return street("five radars", seed).received + street("one radar", seed + 1000, interferer_db=20).interference


def frame_rows(captures: Path | None) -> Iterator[tuple[str, list[np.ndarray], vss.RaisedCosine | None]]:
    def measured(names: Sequence[str], keywords: dict) -> list[np.ndarray]:
        paths = [path for name in names for path in (captures.rglob(name) if captures else ())]
        return [vss.load(path, **keywords).cube(0).samples[0] for path in paths]

    small = [vss.simulate(vss.preset(f"simulation-2{'abc'[seed % 3]}"), seed=seed).frame.samples for seed in range(15)]
    bursts = measured(["bursts.bin"], BURSTS)
    yield "16 × 128, filter known", small, vss.RaisedCosine()
    yield "16 × 128, filter unknown", small, None
    yield "`bursts.bin`, one receiver", [receiver for cube in bursts for receiver in cube[:3]], None
    yield "`bursts.bin`, four receivers", bursts * 3, None
    yield "A drive frame, four receivers", measured(["6001.bin", "6020.bin", "6100.bin"], DRIVE), None
    yield "One radar, 4 × 128 × 256", [street("one radar", seed, FRAME).received for seed in range(3)], None
    yield "Six interferers, 4 × 64 × 256", [six_interferers(seed) for seed in range(3)], None


def single_frames(captures: Path | None) -> None:
    print("| Frame | `clean`, units | `mitigate`, units |\n|---|---|---|")
    for name, frames, aaf in frame_rows(captures):
        cells = (f"{units(frames, aaf, run):,.0f}" if frames else "no such file" for run in (vss.clean, vss.mitigate))
        print(f"| {name} |", " | ".join(cells), "|")


def capture_seconds(frames: Sequence[np.ndarray]) -> float:
    """The CPU time of `vss mitigate --all` from a TI capture into another, on one worker."""
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(StringIO()), redirect_stderr(StringIO()) as errors:
        source = Path(folder, "drive.bin")
        with source.open("wb") as file:
            for frame in frames:
                pairs = np.rint(20 * frame[0]).swapaxes(0, 1).reshape(-1, 2)
                np.hstack([pairs.real, pairs.imag]).astype("<i2").tofile(file)
        command = ["mitigate", str(source), "--all", "-o", str(source.with_name("cleaned.bin"))]
        command += ["--workers", "1", "--layout", "dca1000-2lane", "--no-swap", "--transmitters", "1"]
        command += [f"--{name}={size}" for name, size in zip(("receivers", "ramps", "samples"), FRAME[1:], strict=True)]
        statuses: list[int] = []
        taken = seconds(lambda: statuses.append(cli.main(command)))
    if statuses != [0]:
        raise RuntimeError(errors.getvalue())
    return taken


def recordings() -> None:
    """Reading, writing and naming the interferers count, over 200 frames. A run on the first alone is taken off."""
    print("| `--all` into a `.bin`, 4 × 128 × 256 | Units a frame | Frames a second and core |\n" + "|---" * 3 + "|")
    for kind in ("quiet", "one radar"):
        frames = [street(kind, seed, FRAME).received for seed in range(10)] * 20
        capture_seconds(frames[:1])  # this process imports once
        each = (capture_seconds(frames) - capture_seconds(frames[:1])) / (len(frames) - 1)
        print(f"| {kind.capitalize()} | {each / unit():,.0f} | {1 / each:.1f} |")


def hit_frame(shape: Shape, seed: int = 0) -> np.ndarray:
    """Ten objects of 10 dB a sample, and in half of the ramps a burst of 35 dB that fills a tenth of the ramp."""
    random, (transmitters, receivers, ramps, samples) = np.random.default_rng(seed), shape
    beats, dopplers = random.uniform(0.02, 0.35, 10), random.uniform(-0.4, 0.4, 10)
    gains = 3 * np.exp(2j * np.pi * random.random((transmitters, receivers, 1, 10)))
    time, steering = np.arange(samples), 56 * np.exp(1.3j * np.arange(receivers))[:, None]
    frame = (gains * np.exp(2j * np.pi * np.outer(np.arange(ramps), dopplers))) @ np.exp(
        2j * np.pi * np.outer(beats, time)
    )
    for transmitter, ramp in np.ndindex(transmitters, ramps):
        frame[transmitter, :, ramp] += random.normal(size=(receivers, samples, 2)) @ [1, 1j] / np.sqrt(2)
        if random.random() < 0.5:
            burst = filtered_chirp(FILTER, time - random.uniform(0, samples), 7.6 / samples)
            frame[transmitter, :, ramp] += steering * burst * np.exp(2j * np.pi * random.random())
    return frame


def peak_mebibytes(frame: np.ndarray) -> float:
    tracemalloc.start()
    vss.mitigate(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def growth() -> None:
    print("| Frame | Units | Times the first | Peak, MiB | Times the first |\n" + "|---" * 5 + "|")
    first = None
    for name, shape in GROWN.items():
        frames = [hit_frame(shape, seed) for seed in range(3)]
        taken, peak = units(frames), max(map(peak_mebibytes, frames))
        first = first or (taken, peak)
        print(f"| {name} | {taken:,.0f} | {taken / first[0]:.1f} | {peak:.1f} | {peak / first[1]:.1f} |")


def resident(shape: Shape) -> tuple[float, int, float]:
    """For a fresh process: the units, the bursts found, and its peak resident memory in MiB, with the frame itself."""
    frame, found = hit_frame(shape), []
    with threadpool_limits(1):
        taken = seconds(lambda: found.append(len(vss.mitigate(frame).bursts))) / unit()
    if sys.platform == "linux":  # there, getrusage starts from the parent's peak
        return taken, found[0], int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return taken, found[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def largest() -> None:
    print("| Frame | Units | Bursts | Peak resident memory, MiB |\n" + "|---" * 4 + "|")
    for name, shape in LARGEST.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print("| {} | {:,.0f} | {:,} | {:,.0f} |".format(name, *pool.submit(resident, shape).result()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--captures", type=Path, metavar="FOLDER")
    parser.add_argument("--heavy", action="store_true", help="add growth and largest")
    parser.add_argument("--only", nargs="+", choices=("frames", "recordings", "growth", "largest"))
    options = parser.parse_args()
    if options.captures and not options.captures.is_dir():
        parser.error(f"{options.captures} is no folder")
    parts = {"frames": partial(single_frames, options.captures), "recordings": recordings}
    heavy = {"growth": growth, "largest": largest}
    vss.mitigate(hit_frame((1, 2, 16, 128)))  # imports and compiles
    print(f"{platform.machine()}; a unit is {unit() * 1e3:.2f} ms.")
    for name in options.only or [*parts, *(heavy if options.heavy else ())]:
        print()
        (parts | heavy)[name]()


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    with threadpool_limits(1):
        main()

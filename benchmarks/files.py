"""Time and memory to open frame 0 of a 2 GiB recording, beside the same for one of four frames.

    python benchmarks/files.py

Each case runs in a fresh process. The large files are sparse: only their first frames take room on the disk.
"""

import json
import resource
import struct
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

RAMPS, RECEIVERS, SAMPLES = 128, 4, 256
FRAME_BYTES = RAMPS * RECEIVERS * SAMPLES * 4
FILLED_FRAMES = 64
SHAPE = {"samples": SAMPLES, "ramps": RAMPS}


def filled() -> np.ndarray:
    """int16 I and Q of a still object in noise, shaped (frame, ramp, receiver, sample, iq)."""
    rng = np.random.default_rng(0)
    echo = 900 * np.exp(2j * np.pi * (0.113 * np.arange(SAMPLES) + rng.random((RECEIVERS, 1))))
    noise = rng.integers(-20, 20, (FILLED_FRAMES, RAMPS, RECEIVERS, SAMPLES, 2), np.int16)
    return noise + np.stack([echo.real, echo.imag], axis=-1).astype(np.int16)


def write(kind: str, folder: Path, frames: int) -> tuple[Path, dict[str, Any]]:
    """A recording of that many frames, and the options that read it."""
    import h5py

    start, path = filled()[:frames], folder / f"{frames}.{kind}"
    shape = (frames, *start.shape[1:])
    if kind == "h5":
        with h5py.File(path, "w") as file:
            file.create_dataset("adc", shape, np.int16)[: len(start)] = start
        return path, {}
    with path.open("wb") as file:
        if kind == "npy":
            np.lib.format.write_array_header_1_0(file, {"descr": "<i2", "fortran_order": False, "shape": shape})
        elif kind == "mat":
            fields = struct.pack("<4I2I5i4xHH4s", 6, 8, 10, 0, 5, 20, *shape[::-1], 1, 3, b"adc")
            file.write(
                b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<2I", 14, len(fields) + 8 + frames * FRAME_BYTES)
            )
            file.write(fields + struct.pack("<2I", 3, frames * FRAME_BYTES))
        end = file.tell() + frames * FRAME_BYTES
        file.write((start if kind in ("npy", "mat") else start.transpose(0, 1, 3, 2, 4)).tobytes())
        file.truncate(end)
    if kind == "sigmf-data":
        settings = {"core:datatype": "ci16_le", "core:num_channels": RECEIVERS}
        path.with_suffix(".sigmf-meta").write_text(json.dumps({"global": settings}))
    return path, SHAPE if kind in ("bin", "sigmf-data") else {}


def measure(path: str, options: str) -> None:
    """In the fresh process: seconds for load() and frame(), and the peak memory of the whole process in MiB."""
    import vss

    begun = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        frame = vss.load(path, **json.loads(options)).frame(0)
    seconds = time.perf_counter() - begun
    assert frame.samples.shape == (RAMPS, SAMPLES) and np.iscomplexobj(frame.samples)
    print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def run(*arguments: str) -> str:
    return subprocess.run([sys.executable, __file__, *arguments], check=True, text=True, stdout=subprocess.PIPE).stdout


def main() -> None:
    print("| File | 2 MiB: s | MiB | 2 GiB: s | MiB | Ratio of times |\n|---|---|---|---|---|---|")
    for kind in ("bin", "npy", "mat", "h5", "sigmf-data"):
        figures: list[float] = []
        for frames in (4, 2**31 // FRAME_BYTES):
            with tempfile.TemporaryDirectory() as folder:
                # Written by another process, since a child's peak memory starts at its parent's.
                arguments = run("write", kind, folder, str(frames)).splitlines()
                figures += min([float(word) for word in run("measure", *arguments).split()] for _ in range(3))
        print("| .{} | {:.2f} | {:.0f} | {:.2f} | {:.0f} |".format(kind, *figures), f"{figures[2] / figures[0]:.1f} |")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", kind, folder, frames]:
            path, options = write(kind, Path(folder), int(frames))
            print(path, json.dumps(options), sep="\n")
        case ["measure", path_text, options_text]:
            measure(path_text, options_text)
        case _:
            main()

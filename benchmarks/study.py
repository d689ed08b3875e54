"""How much faster two workers run a study than one: `python benchmarks/study.py [--trials N]`.

Each time is that of the whole `vss study` command, with its start and its report. It needs two idle cores.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WANTED = 1.7
STUDY = """
scenario = "simulation-2"
methods = ["clean", "masking", "vss"]
sweep = { parameter = "sir_db", values = [-30, -20, -10, 0] }
"""


def seconds(folder: Path, workers: int, trials: int) -> float:
    options = ["-o", str(folder / str(workers)), "--workers", str(workers), "--trials", str(trials)]
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "vss", "study", str(folder / "study.toml"), *options], check=True)
    return time.perf_counter() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=150)
    trials = parser.parse_args().trials
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.toml").write_text(STUDY)
        one, two = (seconds(folder, workers, trials) for workers in (1, 2))
    print(f"{platform.machine()}, {os.cpu_count()} cores, {trials} trials")
    print(f"One worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f} times as fast (wanted: {WANTED})")
    return int(one / two < WANTED)


if __name__ == "__main__":
    sys.exit(main())

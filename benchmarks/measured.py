"""The default method on measured frames: `python benchmarks/measured.py FILE ... [--load 'KEY=VALUE ...']`.

It cleans the first frame of each recording, all antennas together. The floor is the Hann-windowed map's median over
Doppler, averaged in dB over range bins 10 to 99 of the first antenna.
"""

import argparse
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

import vss
from vss.model.spectra import floor_db


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--load", default="", help="keywords of vss.load")
    options = parser.parse_args()
    pairs = (pair.split("=") for pair in options.load.split())
    keywords = {key: int(value) if value.isdigit() else value for key, value in pairs}
    print("| File | Floor before, after (dB) | Ramps changed | Bursts | `loss_db` | Detections | Seconds |")
    print("|---" * 7 + "|")
    for path in options.files:
        frame, began = vss.load(path, **keywords).cube(0), time.process_time()
        result = vss.mitigate(frame)
        before, after = (floor_db(cube[0, 0], slice(10, 100)) for cube in (frame.samples, result.cleaned))
        print(
            f"| `{path.name}` | {before:.1f}, {after:.1f} | {len(result.hit_ramps)} | {len(result.bursts)} "
            f"| {result.loss_db:.1f} | {len(result.detections)} | {time.process_time() - began:.1f} |"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

"""Every method on streets, as a Markdown table: `python benchmarks/streets.py [--frames N]`.

A cell holds the mean numbers of missed walkers, of six, and of false alarms where the street is empty. All methods see
the same frames, and are told nothing of the filter but the paper's, which are given the true one.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import vss
from vss.simulation.street import FILTER, KINDS, street

METHODS = ("none", "zeroing", "mca", "masking", "vss-paper", "vss-joint", "vss")
ARRAYS = {"4 receivers": ((1, 4, 32, 128), 15.0), "1 receiver": ((1, 1, 32, 128), 21.0)}
SCATTERERS = 48


def trial(kind: str, array: str, seed: int) -> list[tuple[float, float]]:
    """Each method's errors, and then the default's loss."""
    scene = street(kind, seed, ARRAYS[array][0], SCATTERERS, ARRAYS[array][1])
    with threadpool_limits(1):
        results = [vss.mitigate(scene.received, one, FILTER if one.startswith("vss-") else None) for one in METHODS]
    return [*(scene.tally(result.detections) for result in results), (results[-1].loss_db or 0, 0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=5)
    frames = parser.parse_args().frames
    print("| Street |", " | ".join(f"`{method}`" for method in METHODS), "| Its `loss_db` |")
    print("|---" * (len(METHODS) + 2) + "|")
    with ProcessPoolExecutor() as pool:
        for array in ARRAYS:
            for kind in KINDS:
                *means, (loss, _) = np.mean(list(pool.map(trial, [kind] * frames, [array] * frames, range(frames))), 0)
                best = min(round(sum(pair), 6) for pair in means)
                cells = [
                    ("**{:.1f}, {:.1f}**" if round(sum(pair), 6) == best else "{:.1f}, {:.1f}").format(*pair)
                    for pair in means
                ]
                print(f"| {kind.capitalize()}, {array} |", " | ".join(cells), f"| {loss:.1f} |", flush=True)


if __name__ == "__main__":
    main()

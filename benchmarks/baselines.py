"""Whether zeroing and MCA are well tuned: each constant in turn is set lower and higher. Prints a Markdown table."""

import argparse
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import vss
from vss.methods import mca, zeroing

VARIATIONS = {
    zeroing: {"_SMOOTHING": (3, 9), "_OUTLIER": (4, 7), "_WORTHWHILE": (1.5, 3), "_GUARD": (0, 3)},
    mca: {
        "_PADDING": (1, 4),
        "_WINDOW": (0.6, 2.4),
        "_FALLING_STEPS": (15, 60),
        "_LAST_THRESHOLD": (2, 4),
        "_BURST_BIAS": (0.7, 1.1),
    },
}
SCENES = {
    "II, −20 dB": vss.preset("simulation-2"),
    "II, 0 dB": vss.preset("simulation-2").replace({"sir_db": 0}),
    "I": vss.preset("simulation-1"),
    "Crowded": vss.preset("crowded"),
    "Real": vss.preset("real-receiver"),
}


def suppression_db(scene, method):
    result = vss.mitigate(scene.frame, method=method, settings=vss.Settings(max_iterations=1))
    return 20 * np.log10(np.linalg.norm(scene.interference) / np.linalg.norm(result.interference - scene.interference))


def row(label, method, groups):
    levels = [np.mean([suppression_db(scene, method) for scene in scenes]) for scenes in groups]
    print(f"| {label} | {' | '.join(f'{level:.1f}' for level in levels)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20)
    seeds = range(parser.parse_args().frames)
    groups = [[vss.simulate(scenario, seed=seed) for seed in seeds] for scenario in SCENES.values()]
    print(f"| Setting | {' | '.join(SCENES)} |\n{'|---' * (len(SCENES) + 1)}|")
    for module, constants in VARIATIONS.items():
        method = module.__name__.rpartition(".")[2]
        row(f"**{method}**, as built", method, groups)
        for name, values in constants.items():
            for value in values:
                label = f"{name.strip('_').lower().replace('_', ' ')} {value}, not {getattr(module, name):g}"
                with mock.patch.object(module, name, value):
                    row(label, method, groups)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

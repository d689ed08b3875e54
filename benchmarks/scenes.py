"""Every method on every kind of scene, as a Markdown table: `python benchmarks/scenes.py [--frames N]`.

A cell holds the mean numbers of missed objects, of ten, and of false alarms. All methods see the same frames.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import vss

METHODS = ("none", "zeroing", "mca", "masking", "vss-paper", "vss-joint", "vss")
PHYSICAL = {"interference_model": "physical"}
UNKNOWN = {"assumed_filter.kind": "unknown"}
BUTTERWORTH = {"filter.kind": "butterworth"}
SCENES = {
    "Simulation II": ("simulation-2", {}),
    "SNR 40 dB": ("simulation-2", {"snr_db": 40}),
    "SIR +10 dB": ("simulation-2", {"sir_db": 10}),
    "SIR −40 dB": ("simulation-2", {"sir_db": -40}),
    "SIR −70 dB": ("simulation-2", {"sir_db": -70}),
    "Physical multipath": ("multipath", {}),
    "Wrong filter, SIR −30 dB": (
        "simulation-2",
        PHYSICAL | BUTTERWORTH | {"filter.order": 4, "assumed_filter.kind": "raised-cosine", "sir_db": -30},
    ),
    "Unknown one-sided filter": (
        "simulation-2",
        PHYSICAL
        | BUTTERWORTH
        | UNKNOWN
        | {"filter.cutoff": 0.42, "filter.centre": 0.4, "victim.receiver": "complex-1x"},
    ),
    "Three interferers": ("crowded", {}),
    "Real receiver, unknown filter": ("real-receiver", {}),
    "Bursts of one sample": (
        "demo",
        PHYSICAL | {"interferers.0": {"start_frequency": 79.25e9, "slope": -1e13, "ramp_period": 25.3e-6}},
    ),
    "Saturated": ("saturated", {}),
    "Saturated, unknown filter": ("saturated", BUTTERWORTH | UNKNOWN),
    "Nearly the same slope": (
        "ghost",
        {"interferers.0.slope": 9.995e12, "interferers.0.random_paths.count": 3, "sir_db": -20},
    ),
    "Same slope": ("ghost", {}),
}


def errors(scene: vss.Scene, result: vss.Result) -> tuple[int, int]:
    score = vss.score(scene.targets, result.detections, scene.frame.samples.shape)
    return len(score.misses), len(score.false_alarms)


def trial(scenario: vss.Scenario, seed: int) -> list[tuple[int, int]]:
    scene = vss.simulate(scenario, seed=seed)
    with threadpool_limits(1):
        results = [vss.mitigate(scene.frame, method, scenario.assumed_aaf) for method in METHODS]
        return [errors(scene, result) for result in (vss.mitigate(scene.clean, "none"), *results)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20)
    frames = parser.parse_args().frames
    print("| Scene | No interference |", " | ".join(f"`{method}`" for method in METHODS), "|")
    print("|---" * (len(METHODS) + 2) + "|")
    for name, (preset, changes) in SCENES.items():
        with ProcessPoolExecutor() as pool:
            means = np.mean(
                list(pool.map(trial, [vss.preset(preset).replace(changes)] * frames, range(frames))), axis=0
            )
        totals = means.sum(axis=1).round(6)
        best = totals[1:].min()
        cells = [f"{missed:.2f}, {false:.2f}" for missed, false in means]
        cells[1:] = [
            f"**{cell}**" if total == best else cell for cell, total in zip(cells[1:], totals[1:], strict=True)
        ]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()

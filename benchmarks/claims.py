"""Why two claims of the paper do not reproduce, for docs/reproduction.md: `python benchmarks/claims.py`."""

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

import vss
from vss.evaluation.study import find_study
from vss.model.lines import wrap

FRAMES = 100
LEVELS = (-10, -15, -20, -25, -30)
THRESHOLD_DB = 9


def periodogram_finds(scene: vss.Scene, noise_share: float) -> bool:
    """Whether a peak within a bin of the object passes T_α, with that share of the frame's power taken for noise."""
    ramp = scene.frame.samples[0]
    power = np.abs(fft.fft(ramp, 16 * ramp.size)) ** 2 / ramp.size
    peaks = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
    passing = power > 10 ** (THRESHOLD_DB / 10) * noise_share * np.mean(np.abs(ramp) ** 2)
    near = np.abs(wrap(fft.fftfreq(power.size) - scene.targets[0].beat)) * ramp.size < 1
    return bool((peaks & passing & near).any())


def estimator_finds(scene: vss.Scene) -> bool:
    result = vss.mitigate(scene.frame, "none", settings=vss.Settings(object_threshold_db=THRESHOLD_DB))
    return bool(vss.score(scene.targets, result.detections, scene.frame.samples.shape).hits)


def object_only() -> None:
    """Simulation I without mitigation: the frames in which the object is found."""
    scenario = vss.preset("simulation-1")
    scenes = [[vss.simulate(scenario.replace({"sir_db": sir}), seed=seed) for seed in range(FRAMES)] for sir in LEVELS]
    detectors = {
        "Our estimator": estimator_finds,
        "The periodogram, white noise": lambda scene: periodogram_finds(scene, 1),
        "The periodogram, half the power": lambda scene: periodogram_finds(scene, 0.5),
    }
    print("| SIR (dB) |", " | ".join(map(str, LEVELS)), "|")
    for name, finds in detectors.items():
        print(f"| {name} |", " | ".join(str(sum(map(finds, group))) for group in scenes), "|")


def without_interference() -> None:
    """`vss-paper` on the frames of `paper-comparison`'s sweep over SIR, with the interferer left out."""
    study, rows = find_study("paper-comparison"), []
    for trial in range(FRAMES):
        scene = vss.simulate(study.trial_scenario(1, 0, 0, trial))
        result = vss.mitigate(scene.clean, "vss-paper", vss.RaisedCosine())
        scored = vss.score(scene.targets, result.detections, scene.frame.samples.shape)
        noise = np.mean(np.abs(scene.clean.samples - scene.objects) ** 2)
        rows.append((len(scored.false_alarms), scored.mean_error, result.noise_variance / noise))
    false_alarms, error, noise = np.mean(rows, axis=0)
    print(f"\nvss-paper: {false_alarms:.2f} false alarms, error {error:.3f} cells, noise at {noise:.0%} of the truth")


if __name__ == "__main__":
    with threadpool_limits(1):
        object_only()
        without_interference()

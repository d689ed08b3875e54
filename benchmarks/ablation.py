"""What each rule of the default method is worth: `python -m benchmarks.ablation [--frames N] [--hit F] [RULE ...]`.

Each row switches one rule off through its threshold, and runs the same frames. Errors are misses plus false alarms a
frame, of which at most five count. "Left" is the level of what `cleaned` holds beside the objects, where that is over
the noise. Coded frames, of which the method is told nothing, and measured ones are only cleaned. `--hit` and `--clean`
name .npy files shaped (receivers, ramps, samples); their column is the mean floor, and clean ones count if changed.
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import vss
from benchmarks.scenes import SCENES, errors
from vss.inference import solver
from vss.inference.tuning import USUAL
from vss.methods.run import _prepare
from vss.model.spectra import floor_db
from vss.simulation.preview.aiming import aimed
from vss.simulation.street import KINDS, street

NEVER = 1e30
RULES = {
    "Nothing": {},
    "Lines for small frames": {"small_frame": 0},
    "Ridges as coded echoes": {"steady_echo": NEVER},
    "The spectrum's error": {"spectrum_error": 0},
    "Noise that follows the echoes": {"own_noise": 0},
    "Hits by their energy": {"least_hit": NEVER},
    "Long, faint stretches": {"faintest_stretch": 5},
    "The noise from the quiet tenth": {"quiet_quantiles": USUAL.quiet_quantiles[:1]},
    "The noise from samples that the fits leave": {"least_free": 0},
    "The noise from the quietest direction": {"one_direction": NEVER},
    "Sparing the settling": {"slow_swing": -NEVER},
    "The look for chirps": {"plain_chirp": NEVER},
    "A lower bar in loud stretches": {"false_loud_bursts": 1e-30},
    "Our own code is no ghost": {"ridges_for_a_code": NEVER},
    "A sender's channel": {"saturated": 1},
    "The paper's lines as echoes": {"kind_margin": NEVER},
    "Echoes only where worthwhile": {"worth_modelling": -1},
    "Any echo for a lost row": {"as_good_as_lost": NEVER},
    "Doubting a given filter": {"loss_for_doubt": NEVER},
}
CODES = ({"code": "ddm"}, {"code": "phase"}, {"frequency_dither": 30e6}, {"dither": 8e-6})
PRESETS = ("Simulation II", "Wrong filter, SIR −30 dB", "Three interferers", "Real receiver, unknown filter")
PRESETS += ("Saturated", "Saturated, unknown filter", "Nearly the same slope", "Same slope")
GROUPS = ("presets", "random", "streets", "clean")


class Case(NamedTuple):
    group: str
    received: np.ndarray
    objects: np.ndarray
    errors: Callable[[vss.Result], tuple[int, int]]
    aaf: object = None


def random_case(seed: int) -> Case:
    """Any filter, level, burst length and share of ramps."""
    random, scene = np.random.default_rng(seed), vss.simulate("demo", seed=seed)
    frame = vss.add_interference(
        scene.clean,
        sir_db=random.uniform(-45, 5),
        burst_share=10 ** random.uniform(-1.5, 0.1),
        ramp_share=random.uniform(0.1, 1),
        aaf=vss.Butterworth(int(random.integers(3, 9)), 10 ** random.uniform(-1.4, -0.4)),
        seed=seed,
    ).frame
    return Case("random", frame.samples, scene.objects, partial(errors, scene))


def street_case(kind: str, seed: int, *layout: object) -> Case:
    scene = street(kind, seed, *layout)
    group = "clean" if kind == "quiet" else "streets"
    return Case(group, scene.received, scene.objects, lambda result: scene.tally(result.detections))


@cache
def cases(count: int) -> list[Case]:
    found = [random_case(seed) for seed in range(4 * count)]
    for seed in range(count):
        for preset, changes in map(SCENES.get, PRESETS):
            scene = vss.simulate(vss.preset(preset).replace(changes), seed=seed)
            found.append(
                Case("presets", scene.frame.samples, scene.objects, partial(errors, scene), scene.scenario.assumed_aaf)
            )
        found += [
            street_case(kind, seed, (1, 4 if seed % 2 else 1, 32, 128), 48, 15 if seed % 2 else 21) for kind in KINDS
        ]
        found += [street_case("quiet", seed + more, (1, 1, 32, 128), 480, 21) for more in (100,)]
        crowd = vss.simulate(vss.Scenario(random_objects={"count": 40}, snr_db=75, interferers=[]), seed=seed)
        found.append(Case("clean", crowd.frame.samples, crowd.objects, partial(errors, crowd)))
    return found


@cache
def coded(count: int) -> list[vss.Scene]:
    """Streets with a near car: under each code, and with plain ramps under a PMCW radar."""
    near = vss.preset("street").replace({"objects.2.range": 6, "victim.ramps": 48})
    scenarios = [
        aimed(near.replace({"antennas.transmitters": 1 + 3 * (code.get("code") == "ddm")} | _victim(code)), 0)
        for code in CODES
    ]
    pmcw = {"kind": "pmcw", "start_frequency": 76.1e9, "distance": 8, "angle": 0.5, "heading": 0.5 - np.pi}
    scenarios.append(near.replace({"interferers": [pmcw]}))
    return [vss.simulate(scenario, seed=seed) for scenario in scenarios for seed in range(count)]


def _victim(code: dict) -> dict:
    return {f"victim.{name}": value for name, value in code.items()}


def left_db(cleaned: np.ndarray, objects: np.ndarray) -> float:
    return 10 * np.log10(max(np.mean(np.abs(cleaned - objects) ** 2), 1))


def row(count: int, hit: list[Path], clean: list[Path], name: str) -> str:
    def job(samples: np.ndarray, aaf: object = None):
        usual = _prepare(samples, "vss", aaf, 0.01, None)
        return replace(usual, problem=replace(usual.problem, tuning=replace(USUAL, **RULES[name])))

    def cleaned(samples: np.ndarray) -> np.ndarray:
        one = job(samples)
        return samples - (solver.clean(one.problem).interference * one.scale).reshape(samples.shape)

    frames, scenes = cases(count), coded(count)
    wrong, levels, changed, began = {group: [] for group in GROUPS}, [], 0, time.process_time()
    with threadpool_limits(1):
        for case in frames:
            result = job(case.received, case.aaf).last()
            wrong[case.group].append(min(sum(case.errors(result)), 5))
            if case.group == "clean":
                changed += bool(result.interference.any())
            else:
                levels.append((left_db(result.cleaned, case.objects), result.loss_db))
        untouched = [scene.clean.samples for scene in scenes] + list(map(np.load, clean))
        changed += sum(bool((cleaned(samples) != samples).any()) for samples in untouched)
        modern = np.mean([left_db(cleaned(scene.frame.samples), scene.objects) for scene in scenes])
        floor = np.mean([floor_db(cleaned(np.load(path))) for path in hit] or np.nan)
    cells = [f"{np.mean(values):.2f}" for values in (*wrong.values(), *np.transpose(levels), modern, floor)]
    return f"| {name} | {' | '.join(cells)} | {changed} | {time.process_time() - began:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", nargs="*", default=list(RULES))
    parser.add_argument("--frames", type=int, default=3, help="of each kind of scene")
    parser.add_argument("--hit", action="append", type=Path, default=[], metavar="FILE")
    parser.add_argument("--clean", action="append", type=Path, default=[], metavar="FILE")
    options = parser.parse_args()
    titles = (*GROUPS, "Left, dB", "Loss, dB", "Left, coded", "Measured floor", "Clean changed", "Seconds")
    print("| Switched off | Errors:", " | ".join(titles), "|")
    print("|---" * (len(titles) + 1) + "|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(partial(row, options.frames, options.hit, options.clean), options.rules):
            print(line, flush=True)


if __name__ == "__main__":
    main()

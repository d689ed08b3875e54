"""What each rule of the default method is worth: `python -m benchmarks.ablation [--frames N] [RULE ...]`.

Each row switches one rule off through its threshold, and runs the same frames. Errors are misses plus false alarms a
frame, of which at most five count. "Left" is the level of what `cleaned` holds beside the objects, where that is over
the noise. Clean frames are dense streets, and a crowd of forty objects.
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import vss
from benchmarks.scenes import SCENES, errors
from vss.inference.tuning import TUNING
from vss.simulation.street import KINDS, street

NEVER = 1e30
RULES = {
    "Nothing": {},
    "The wander": {"wander_evidence": NEVER},
    "A ghost's whitening": {"prediction_order": 0},
    "The excess's exponent": {"excess_exponent": 1},
    "Long, faint stretches": {"stretch_windows": (5,)},
    "Sparing coherent stretches": {"least_coherence": NEVER},
    "The noise from the quiet tenth": {"quiet_quantiles": TUNING.quiet_quantiles[:1]},
    "The noise from telling samples": {"telling": 0},
    "The test of slow chirps": {"slow_sweep": 0},
    "A lower bar in loud stretches": {"false_loud_bursts": 1e-30},
    "No burst along a known one": {"like_rate": -1},
    "A sender's channel": {"channel_gains": 0},
    "Bursts that a lattice calls for": {"bursts_for_lattice": NEVER},
    "A filter that rings for long": {"loss_for_long_filter": NEVER},
    "Cuts": {"cut_evidence": NEVER},
    "The paper's lines as echoes": {"kind_margin": NEVER},
    "Echoes only where worthwhile": {"worth_modelling": -1},
    "Learning the filter": {"filter_steps": 0},
    "Doubting a given filter": {"loss_for_doubt": (NEVER, NEVER)},
}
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
    found = [random_case(seed) for seed in range(6 * count)]
    for seed in range(count):
        for preset, changes in map(SCENES.get, PRESETS):
            scene = vss.simulate(vss.preset(preset).replace(changes), seed=seed)
            found.append(
                Case("presets", scene.frame.samples, scene.objects, partial(errors, scene), scene.scenario.assumed_aaf)
            )
        found += [
            street_case(kind, seed, (1, 4 if seed % 2 else 1, 32, 128), 48, 15 if seed % 2 else 21) for kind in KINDS
        ]
        found += [street_case("quiet", seed + more, (1, 1, 32, 128), 480, 21) for more in (100, 200, 300)]
        crowd = vss.simulate(vss.Scenario(random_objects={"count": 40}, snr_db=75, interferers=[]), seed=seed)
        found.append(Case("clean", crowd.frame.samples, crowd.objects, partial(errors, crowd)))
    return found


def row(name: str, count: int) -> str:
    frames, usual = cases(count), dict(vars(TUNING))
    vars(TUNING).update(RULES[name])
    wrong, levels, changed, began = {group: [] for group in GROUPS}, [], 0, time.process_time()
    with threadpool_limits(1):
        for case in frames:
            result = vss.mitigate(case.received, aaf=case.aaf)
            wrong[case.group].append(min(sum(case.errors(result)), 5))
            if case.group == "clean":
                changed += bool(result.interference.any())
            else:
                left = np.mean(np.abs(result.cleaned - case.objects) ** 2)
                levels.append((10 * np.log10(max(left, 1)), result.loss_db))
    vars(TUNING).update(usual)
    cells = [f"{np.mean(values):.2f}" for values in (*wrong.values(), *np.transpose(levels))]
    return f"| {name} | {' | '.join(cells)} | {changed} | {time.process_time() - began:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", nargs="*", default=list(RULES))
    parser.add_argument("--frames", type=int, default=6, help="of each kind of scene")
    options = parser.parse_args()
    print("| Switched off | Errors:", " | ".join(GROUPS), "| Left, dB | Loss, dB | Clean changed | Seconds |")
    print("|---" * 9 + "|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(row, options.rules, [options.frames] * len(options.rules)):
            print(line, flush=True)


if __name__ == "__main__":
    main()

"""What each rule of the default method is worth: `python -m benchmarks.ablation [--frames N] [RULE ...]`.

Each row switches one rule off through its threshold, and runs the same frames. Errors are misses plus false alarms a
frame. "Left" is the mean level of what `cleaned` holds beside the objects, where that is over the noise.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache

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
    "Objects first": {"objects_first": 0},
    "The noise from the quiet tenth": {"quiet_quantiles": TUNING.quiet_quantiles[:1]},
    "The noise from telling samples": {"telling": 0},
    "The test of slow chirps": {"slow_sweep": 0},
    "A lower bar in loud stretches": {"false_loud_bursts": 1e-30},
    "Favouring known rates": {"known_rate_favour": 1},
    "No burst along a known one": {"like_rate": 0, "same_rate": 0},
    "Cuts": {"cut_evidence": NEVER},
    "The paper's lines as echoes": {"kind_margin": NEVER},
    "Echoes only where worthwhile": {"worth_modelling": -1},
    "Learning the filter": {"filter_steps": 0},
    "Doubting a given filter": {"loss_for_doubt": (NEVER, NEVER)},
    "The settling's drift": {"settling_drift": 1e-9},
    "The profile's prior": {"profile_margin": NEVER},
    "Caution at a burst's beats": {"caution": 0},
    "Slack beside a line": {"candidate_slack": (0.85, 0.85)},
    "Weak peaks wait": {"candidate_depth": 1e-30},
    "Side lobes wait": {"side_lobe_margin": 0},
    "Trial removal of lines": {"removal_trials": 0},
}
SMALL = ("Simulation II", "Wrong filter, SIR −30 dB", "Three interferers", "Real receiver, unknown filter")
FILLED = ("Saturated", "Saturated, unknown filter", "Same slope")


@cache
def frames(count: int) -> tuple[dict, list]:
    scenes = {
        name: [vss.simulate(vss.preset(SCENES[name][0]).replace(SCENES[name][1]), seed=seed) for seed in range(count)]
        for name in SMALL + FILLED
    }
    shapes = [(1, 4, 32, 128), (1, 1, 32, 256)]
    levels = [{"scatterers": 48}, {"scatterers": 192, "walker_db": 20}]
    streets = [
        (kind, street(kind, seed, shapes[seed % 2], **levels[seed % 2])) for kind in KINDS for seed in range(count)
    ]
    return scenes, streets


def row(name: str, count: int) -> str:
    scenes, streets = frames(count)
    usual = {field: getattr(TUNING, field) for field in RULES[name]}
    vars(TUNING).update(RULES[name])
    wrong, left, changed, began = {"small": [], "filled": [], "street": []}, [], 0, time.process_time()
    with threadpool_limits(1):
        for kind, scene in ((kind, scene) for kind, group in scenes.items() for scene in group):
            result = vss.mitigate(scene.frame, aaf=scene.scenario.assumed_aaf)
            wrong["small" if kind in SMALL else "filled"].append(sum(errors(scene, result)))
            left.append((np.mean(np.abs(result.cleaned - scene.objects) ** 2), result.loss_db))
        for kind, scene in streets:
            result = vss.mitigate(scene.received)
            wrong["street"].append(sum(scene.tally(result.detections)))
            left.append((np.mean(np.abs(result.cleaned - scene.objects) ** 2), result.loss_db))
            changed += kind == "quiet" and bool(result.interference.any())
    vars(TUNING).update(usual)
    levels, losses = np.transpose(left)
    cells = [f"{np.mean(values):.2f}" for values in (*wrong.values(), 10 * np.log10(np.maximum(levels, 1)), losses)]
    return f"| {name} | {' | '.join(cells)} | {changed} | {time.process_time() - began:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", nargs="*", default=list(RULES))
    parser.add_argument("--frames", type=int, default=6, help="of each kind of scene")
    options = parser.parse_args()
    print("| Switched off | Errors: bursts | filled frames | streets | Left, dB | Loss, dB | Clean changed | s |")
    print("|---" * 8 + "|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(row, options.rules, [options.frames] * len(options.rules)):
            print(line, flush=True)


if __name__ == "__main__":
    main()

"""Whether the baselines and CFAR are well tuned: `python -m benchmarks.baselines [--frames N] [NAME ...]`.

Each constant in turn is set lower and higher. A cell holds the interference's energy over that of the error in its
estimate, in dB, and then the misses plus false alarms under CFAR. The last column has the frames of the first and the
street without their interference: how many were changed, and the errors.
"""

import argparse
from functools import partial
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import vss
from benchmarks import scenes, streets
from benchmarks.comparison import CFAR, Trial
from vss.methods import cfar, imat, interpolation, mca, nulling, ramp_filter, zeroing

TUNING_SEED = 1000  # the other benchmarks count from 0
VARIATIONS = {
    "zeroing": (zeroing, {"_SMOOTHING": (3, 9), "_OUTLIER": (4, 7), "_WORTHWHILE": (1.5, 3), "_GUARD": (0, 3)}),
    "tapered-zeroing": (zeroing, {"_TAPER": (2, 12)}),
    "interpolation": (
        interpolation,
        {"_ENTER": (3, 5), "_LEAVE": (1.5, 3.5), "_HOLD": (0, 6), "_SHARED_MEANS": (False,), "_PASSES": (1,)},
    ),
    "imat": (imat, {"_PADDING": (1, 4), "_STEP_DB": (0.75, 3), "_LAST_THRESHOLD_DB": (10, 16)}),
    "ramp-filter": (ramp_filter, {"_SPAN": (5, 33), "_PERCENTILE": (0, 50), "_FLOOR": (0, 2)}),
    "nulling": (nulling, {"_WORTHWHILE": (2, 6), "_FLOOR_RISE": (2, 10)}),
    "mca": (
        mca,
        {
            "_PADDING": (1, 4),
            "_WINDOW": (0.6, 2.4),
            "_FALLING_STEPS": (15, 60),
            "_LAST_THRESHOLD": (2, 4),
            "_BURST_BIAS": (0.7, 1.1),
        },
    ),
    "cfar": (cfar, {"_TRAINING_ROWS": (5, 15), "_TRAINING_COLUMNS": (3, 13), "_QUANTILE": (0.5, 0.9)}),
}


SCENES = {
    "II, −20 dB": partial(scenes.trial, "simulation-2", {}),
    "II, 0 dB": partial(scenes.trial, "simulation-2", {"sir_db": 0}),
    "I": partial(scenes.trial, "simulation-1", {}),
    "Crowded": partial(scenes.trial, "crowded", {}),
    "Real": partial(scenes.trial, "real-receiver", {}),
    "One radar": partial(streets.trial, "one radar", "4 receivers"),
    "All hit": partial(streets.trial, "every sample hit", "4 receivers"),
}
STREETS = ("One radar", "All hit")


def cell(method: str, cases: list[Trial]) -> str:
    levels, counts = [], []
    for case in cases:
        result = vss.mitigate(case.received, method, settings=CFAR)
        hit, error = (np.linalg.norm(part - case.clean.samples) for part in (case.received.samples, result.cleaned))
        levels.append(20 * np.log10(hit / error) if hit else result.interference.any())
        counts.append(sum(case.errors(result)))
    level = f"{np.mean(levels):.1f}" if hit else f"{np.mean(levels):.0%}"
    return f"{level}; {np.mean(counts):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(VARIATIONS)}; by default all")
    parser.add_argument("--frames", type=int, default=12, help="a quarter as many for a street")
    options = parser.parse_args()
    groups = {
        name: [case(TUNING_SEED + seed) for seed in range(-(-options.frames // (4 if name in STREETS else 1)))]
        for name, case in SCENES.items()
    }
    groups["Clean"] = [case._replace(received=case.clean) for case in groups["II, −20 dB"] + groups[STREETS[0]]]

    def row(label: str, method: str) -> None:
        print(f"| {label} | {' | '.join(cell(method, cases) for cases in groups.values())} |", flush=True)

    print(f"| Setting | {' | '.join(groups)} |\n{'|---' * (len(groups) + 1)}|")
    for name in options.names or VARIATIONS:
        module, constants = VARIATIONS[name]
        method = "zeroing" if module is cfar else name
        row(f"**{name}**, as built", method)
        for constant, values in constants.items():
            for value in values:
                label = f"{constant.strip('_').lower().replace('_', ' ')} {value:g}, not {getattr(module, constant):g}"
                with mock.patch.object(module, constant, value):
                    row(label, method)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

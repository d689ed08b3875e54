"""What `scenes` and `streets` share: run the methods on the same frames, and print a table for each detector."""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import vss
from vss.methods.names import CATALOGUE, DETECTOR_CAPTIONS, DETECTORS
from vss.methods.run import with_cfar
from vss.model.filters import Filter

CFAR = vss.Settings(detector="cfar")
ONLY_CLEAN = ("none", *(name for name, method in CATALOGUE.items() if method.kind == "cleans" and name != "none"))
# "clean" is no mitigation, on the frame without its interference.
COLUMNS = ("clean", *ONLY_CLEAN, *(method for method in vss.METHODS[1:] if method not in ONLY_CLEAN), "vss")


class Trial(NamedTuple):
    """A frame with and without its interference, a count of misses and false alarms, and the filters to give."""

    received: vss.Frame
    clean: vss.Frame
    errors: Callable[[vss.Result], tuple[int, int]]
    aaf: Filter | None
    paper_aaf: Filter | None


class Outcome(NamedTuple):
    """Misses and false alarms, shaped (detectors, columns, 2); each column's CPU seconds; the default's loss."""

    errors: np.ndarray
    seconds: np.ndarray
    loss_db: float


def outcome(make: Callable[[int], Trial], columns: Sequence[str], detectors: Sequence[str], seed: int) -> Outcome:
    """A costly cleaning is made once for both detectors, and the line estimator sees no cleaned frame twice."""
    trial, seen, errors, seconds, loss = make(seed), {}, [], [], 0.0
    for column in columns:
        began = time.process_time()
        frame, method = (trial.clean, "none") if column == "clean" else (trial.received, column)
        run = partial(vss.mitigate, frame, method, trial.paper_aaf if method.startswith("vss-") else trial.aaf)
        if method in ONLY_CLEAN or "lines" not in detectors:
            results = {"cfar": run(settings=CFAR)}
            if "lines" in detectors:
                key = results["cfar"].cleaned.tobytes()
                results["lines"] = seen[key] = seen.get(key) or run()
        else:
            results = {"lines": run()}
            results["cfar"] = with_cfar(frame, results["lines"])
        errors.append([trial.errors(results[detector]) for detector in detectors])
        seconds.append(time.process_time() - began)
        loss = (results["cfar"].loss_db or 0.0) if method == "vss" else loss
    return Outcome(np.swapaxes(errors, 0, 1), np.array(seconds), loss)


def cells(means: np.ndarray, columns: Sequence[str], decimals: int) -> list[str]:
    """Misses and false alarms, in bold where a method has the least sum."""
    totals = np.where(np.equal(columns, "clean"), np.inf, means.sum(axis=1).round(6))
    texts = (f"{missed:.{decimals}f}, {false:.{decimals}f}" for missed, false in means)
    return [
        f"**{text}**" if total == totals.min() < np.inf else text for text, total in zip(texts, totals, strict=True)
    ]


def compare(description: str, rows: dict[str, Callable[[int], Trial]], frames: int, decimals: int) -> None:
    """The command line. `rows` make a trial from a seed. Progress and CPU times go to the standard error."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--frames", type=int, default=frames)
    parser.add_argument("--methods", nargs="+", choices=COLUMNS, default=COLUMNS, help="clean has no interference")
    parser.add_argument("--detectors", nargs="+", choices=DETECTORS, default=DETECTORS)
    parser.add_argument("--scenes", nargs="+", choices=rows, default=list(rows), metavar="NAME", help="a row's name")
    parser.add_argument("--workers", type=int, help="by default one a core")
    options = parser.parse_args()
    columns, means = options.methods, {}
    with ProcessPoolExecutor(options.workers, initializer=threadpool_limits, initargs=(1,)) as pool:
        runs = {
            name: pool.map(partial(outcome, rows[name], columns, options.detectors), range(options.frames))
            for name in options.scenes
        }
        for name, outcomes in runs.items():
            means[name] = Outcome(*(np.mean(part, axis=0) for part in zip(*outcomes, strict=True)))
            print(name, file=sys.stderr, flush=True)
    for index, detector in enumerate(options.detectors):
        loss = index == 0 and "vss" in columns
        titles = ["No interference" if column == "clean" else f"`{column}`" for column in columns]
        titles += ["`loss_db` of `vss`"] * loss
        print(f"\n{DETECTOR_CAPTIONS[detector].label}\n\n| Scene |", " | ".join(titles), "|")
        print("|---" * (len(titles) + 1) + "|")
        for name, mean in means.items():
            texts = cells(mean.errors[index], columns, decimals) + [f"{mean.loss_db:.1f}"] * loss
            print(f"| {name} |", " | ".join(texts), "|")
    seconds = options.frames * sum(mean.seconds for mean in means.values())
    spent = ", ".join(f"{column} {one:.1f}" for column, one in zip(columns, seconds, strict=True))
    print(f"\n{seconds.sum():.0f} s of CPU: {spent}", file=sys.stderr)

"""An upload's latest results, so that a download or another radar needs no second run.

The files are our own, in a folder where no upload can be stored.
"""

import contextlib
import hashlib
import os
import pickle
from pathlib import Path

from vss.inference.problem import Estimate
from vss.model.result import Result
from vss.web.measure.choice import Run

MOST_BYTES = 2**27  # of an upload's results; the latest is kept whatever its size
MOST_RESULTS = 32


def store(run: Run, result: Result, estimate: Estimate) -> None:
    path = _path(run)
    draft = path.with_suffix(f".{os.getpid()}")
    with contextlib.suppress(OSError):  # a full disk, or an upload that has gone: it only saves a second run
        path.parent.mkdir(exist_ok=True)
        try:
            with draft.open("wb") as file:
                pickle.dump((result, estimate), file, pickle.HIGHEST_PROTOCOL)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        size = path.stat().st_size
        others = sorted(set(path.parent.glob("*.result")) - {path}, key=lambda other: -other.stat().st_mtime_ns)
        for count, other in enumerate(others, 2):
            size += other.stat().st_size
            if size > MOST_BYTES or count > MOST_RESULTS:
                other.unlink()


def holds(run: Run) -> bool:
    return _path(run).exists()


def load(run: Run) -> tuple[Result, Estimate] | None:
    try:
        with _path(run).open("rb") as file:
            return pickle.load(file)
    except FileNotFoundError:
        return None


def _path(run: Run) -> Path:
    return run.source.results_folder / f"{hashlib.blake2b(repr(run).encode(), digest_size=16).hexdigest()}.result"

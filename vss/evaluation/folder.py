"""A study's folder: trials are stored as they finish, so that a run that was stopped goes on where it was."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from vss.evaluation.study import Study
from vss.evaluation.table import TrialTable
from vss.evaluation.trials import Row
from vss.files.writing.output import atomic_output
from vss.model.errors import InputError

_LOCK = ".lock"
_RECORD = "study.json"  # not study.toml, which a user may edit and give as the study to run
_OUTPUTS = ("trials.csv", "summary.csv", "summary.json", "report.html")


@dataclass
class StudyFolder:
    """`study` has at least the trials that the folder was begun with, and `rows` are all that it holds."""

    path: Path
    study: Study
    rows: list[Row]
    _table: TrialTable

    def add(self, rows: list[Row]) -> None:
        with open(self.path / "trials.csv", "ab") as file:
            file.write(self._table.lines(rows))
        self.rows += rows

    def write(self, name: str, data: bytes) -> None:
        with atomic_output(self.path / name) as file:
            file.write(data)

    def sort(self) -> None:
        self.write("trials.csv", self._table.whole(self.rows))


@contextmanager
def open_folder(path: Path, study: Study) -> Iterator[StudyFolder]:
    """A new folder, or one that holds this same study with any number of trials. One process at a time may have it."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file: give a folder for the study.")
    path.mkdir(parents=True, exist_ok=True)
    _continued(path, study)  # a refusal leaves nothing behind, not even the lock
    with open(path / _LOCK, "ab") as lock:
        _hold(lock, path)
        study, begun = _continued(path, study)
        table, stored = TrialTable(study), path / "trials.csv"
        folder = StudyFolder(path, study, table.read(stored.read_bytes()) if stored.exists() else [], table)
        if begun != study:
            folder.write(_RECORD, json.dumps(study.to_dict()).encode())
        copy = path / "study.toml"
        if not copy.exists() or (begun and copy.read_bytes() == begun.to_toml().encode()):
            folder.write(copy.name, study.to_toml().encode())
        folder.sort()  # and drop a line that a kill cut off
        yield folder


def _continued(path: Path, study: Study) -> tuple[Study, Study | None]:
    """The study to run, and the one that the folder holds."""
    if not (path / _RECORD).exists():
        if taken := [name for name in _OUTPUTS if (path / name).exists()]:
            raise InputError(f"{path} holds a {taken[0]} but no {_RECORD} that says whose: choose another folder.")
        return study, None
    try:
        begun = Study.from_dict(json.loads((path / _RECORD).read_bytes()))
    except ValueError as error:
        raise InputError(f"{path} holds a {_RECORD} that cannot be read: choose another folder. ({error})") from None
    if _identity(begun) != _identity(study):
        raise InputError(
            f"{path} holds another study, “{begun.title}”, whose scenario, sweep, methods or seed differ: "
            "choose another folder, or delete that one."
        )
    return study.with_trials(max(study.trials, begun.trials)), begun


def _identity(study: Study) -> object:
    """What decides the rows. Titles and the choice of figures may change."""
    return study.seed, [
        (part.name, part.scenario, part.sweep, part.methods, part.random_timing, "beat_rmse" in part.metrics)
        for part in study.experiments
    ]


def _hold(lock: BinaryIO, path: Path) -> None:
    """The system lets go of this lock when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            os.lockf(lock.fileno(), os.F_TLOCK, 0)
    except (BlockingIOError, PermissionError):
        raise InputError(f"Another run is writing to {path}: wait for it, or choose another folder.") from None

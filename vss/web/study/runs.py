"""The studies that pages have started. They share the server's batch workers, and outlive a reload."""

import secrets
import threading
import time
from collections import deque
from typing import Literal

from vss.evaluation.study import BUILT_IN, Study
from vss.evaluation.summary import Cell, Summary, stored_summary, summarise_cell
from vss.evaluation.sweep import swept
from vss.evaluation.trials import Place, Row, run_trials
from vss.model.errors import InputError
from vss.processing.workers import share_of
from vss.web.explore.editing import check_size
from vss.web.jobs import jobs

MAX_RUNS = 100_000  # of one study
MAX_KEPT_RUNS = 300_000  # of all studies: about 200 MB
MAX_KEPT_STUDIES = 64
UNWATCHED_SECONDS = 1800.0

State = Literal["running", "stopped", "done"]


class StudyRun:
    """One study and the rows that it has so far. `problem` says why it stopped, if nobody asked it to."""

    def __init__(self, study: Study, command: str) -> None:
        self.study, self.command = study, command
        self.state: State = "stopped"
        self.problem = ""
        self.watched = time.monotonic()
        self._rows: dict[Place, list[Row]] = {}
        self._cells: dict[Place, Cell] = {}
        self._pace: deque[tuple[float, int]] = deque(maxlen=2000)
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self.count = 0

    def add(self, rows: list[Row]) -> None:
        with self._lock:
            for row in rows:
                self._rows.setdefault(row.place, []).append(row)
            self.count += len(rows)
            self._pace.append((time.monotonic(), self.count))

    def resume(self) -> None:
        with self._lock:
            if self.state == "stopped":
                self.state, self.problem = "running", ""
                self._pace.clear()
                self._thread = threading.Thread(target=self._collect, args=(self._thread,), name="study", daemon=True)
                self._thread.start()

    def cancel(self) -> None:
        with self._lock:
            if self.state == "running":
                self.state = "stopped"

    def _collect(self, earlier: threading.Thread | None) -> None:
        """Hand out the trials that are missing, and take their rows."""

        def is_replaced() -> bool:
            return self._thread is not threading.current_thread()

        def is_over() -> bool:
            if time.monotonic() > self.watched + UNWATCHED_SECONDS:
                self.problem = "Nobody has looked at this study for half an hour."
            return self.state != "running" or bool(self.problem) or is_replaced()

        if earlier:
            earlier.join()  # it may still add rows
        try:
            with share_of(jobs.pool("batch")) as workers:
                done = {(row.place, row.trial) for row in self.rows()}
                for rows in run_trials(self.study, workers, done, cancelled=is_over):
                    self.add(rows)
        except Exception as error:  # such as a machine that cannot start another thread
            self.problem = f"The study could not go on ({error})."
        with self._lock:
            if not is_replaced():
                self.state = "done" if self.count == self.study.runs else "stopped"

    def rows(self) -> list[Row]:
        with self._lock:
            return [row for rows in self._rows.values() for row in rows]

    def summary(self) -> Summary:
        """Only the cells that have gained a row are worked out again."""
        with self._lock:
            for place, rows in self._rows.items():
                if place not in self._cells or self._cells[place].trials != len(rows):
                    self._cells[place] = summarise_cell(self.study, rows)
            return Summary(self.study, self.command, dict(self._cells))

    def seconds_left(self) -> float | None:
        with self._lock:
            if len(self._pace) < 3:
                return None
            (began, first), (now, count) = self._pace[0], self._pace[-1]
        return (self.study.runs - count) * (now - began) / max(count - first, 1)


class Studies:
    """The runs by their keys, in bounded number."""

    def __init__(self) -> None:
        self._runs: dict[str, StudyRun] = {}
        self._lock = threading.Lock()

    def start(self, study: Study, command: str) -> str:
        """The key of a new run, which nobody can guess."""
        if study.runs > MAX_RUNS:
            raise InputError(
                f"{study.runs:,} runs are past this page's limit of {MAX_RUNS:,}: take fewer trials, or save the "
                "study and run it with `vss study`."
            )
        for part in study.experiments:
            for point in part.points:
                check_size(swept(part.scenario, point))
        key = secrets.token_urlsafe(16)
        with self._lock:
            self._make_room(study.runs)
            self._runs[key] = StudyRun(study, command)
            self._runs[key].resume()
        return key

    def find(self, key: str | None) -> StudyRun | None:
        if run := self._runs.get(key or ""):
            run.watched = time.monotonic()
        return run

    def summary(self, key: str | None) -> Summary | None:
        """Of a run, or the stored one of a built-in study."""
        if key in BUILT_IN:
            return stored_summary(key)
        return run.summary() if (run := self.find(key)) else None

    def cancel(self, key: str | None) -> None:
        if run := self.find(key):
            run.cancel()

    def resume(self, key: str | None) -> None:
        if run := self.find(key):
            run.resume()

    def _make_room(self, wanted: int) -> None:
        """Forget ended studies, those first that were looked at longest ago."""
        ended = [key for key, run in self._runs.items() if run.state in ("stopped", "done")]
        ended.sort(key=lambda key: -self._runs[key].watched)
        while (
            len(self._runs) >= MAX_KEPT_STUDIES
            or wanted + sum(run.study.runs for run in self._runs.values()) > MAX_KEPT_RUNS
        ):
            if not ended:
                raise InputError("The server has too many studies under way: try again when one has ended.")
            del self._runs[ended.pop()]


studies = Studies()

"""The studies that pages have started. They run one at a time, in low-priority workers, and outlive a reload."""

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
from vss.processing.workers import open_workers
from vss.web.explore.editing import check_size

MAX_RUNS = 100_000  # of one study
MAX_KEPT_RUNS = 300_000  # of all studies: about 200 MB
MAX_KEPT_STUDIES = 64
TURN_SECONDS = 30.0  # how long a study runs before one that waits has its turn
UNWATCHED_SECONDS = 1800.0

State = Literal["waiting", "running", "stopped", "done"]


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
        self.count = 0

    def add(self, rows: list[Row]) -> None:
        with self._lock:
            for row in rows:
                self._rows.setdefault(row.place, []).append(row)
            self.count += len(rows)
            self._pace.append((time.monotonic(), self.count))

    def begin_turn(self) -> None:
        with self._lock:
            self._pace.clear()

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
    """A queue with one thread, which exists only while there is work."""

    def __init__(self) -> None:
        self._runs: dict[str, StudyRun] = {}
        self._queue: deque[StudyRun] = deque()
        self._lock = threading.RLock()
        self._busy = False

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
            self.resume(key)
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
        with self._lock:
            if (run := self.find(key)) and run.state != "done":
                run.state = "stopped"
                if run in self._queue:
                    self._queue.remove(run)

    def resume(self, key: str | None) -> None:
        with self._lock:
            if (run := self.find(key)) and run.state == "stopped":
                run.state, run.problem = "waiting", ""
                self._queue.append(run)
                if not self._busy:
                    self._busy = True
                    threading.Thread(target=self._work, name="studies", daemon=True).start()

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

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._queue:
                    self._busy = False
                    return
                run = self._queue.popleft()
                run.state = "running"
            try:
                self._take_turn(run)
            except Exception as error:  # such as a machine that cannot start another process
                run.problem = f"The study could not go on ({error})."
            with self._lock:
                if run.state == "running":
                    run.state = "done" if run.count == run.study.runs else "stopped" if run.problem else "waiting"
                    if run.state == "waiting":
                        self._queue.append(run)

    def _take_turn(self, run: StudyRun) -> None:
        began, before = time.monotonic(), run.count

        def over() -> bool:
            now = time.monotonic()
            if now > run.watched + UNWATCHED_SECONDS:
                run.problem = "Nobody has looked at this study for half an hour."
            had_its_turn = bool(self._queue) and now > began + TURN_SECONDS and run.count > before
            return run.state != "running" or bool(run.problem) or had_its_turn

        run.begin_turn()
        done = {(row.place, row.trial) for row in run.rows()}
        with open_workers() as workers:
            for rows in run_trials(run.study, workers, done, cancelled=over, low_priority=True):
                run.add(rows)


studies = Studies()

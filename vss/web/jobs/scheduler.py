"""The server's workers, the jobs that pages watch, and what stays in the cache.

A job runs only while somebody watches it, and jobs start in the order in which they were asked for. One that was
cancelled or pushed out of the cache keeps its call, and simply runs again for its next watcher.
"""

import atexit
import functools
import hashlib
import json
import logging
import os
import pickle
import secrets
import shutil
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from vss.model.errors import InputError
from vss.processing.pool import OutOfTime, Pool, WorkerDied
from vss.processing.worker import pickled
from vss.processing.workers import usable_cores
from vss.web.jobs import in_worker
from vss.web.jobs.store import Entry, Store

Lane = Literal["quick", "long"]
Value = TypeVar("Value")

MAX_JOBS = 2000
MAX_WATCHERS = 1000
RECORDINGS_AT_ONCE = 4
_IDLE_SECONDS = 120
_WORKER_DIED = "The worker died during this run, perhaps for lack of memory. Another has started: run it again."
_FORGOTTEN = "The server no longer has this run: start it again."


class JobFailed(RuntimeError):
    """A job ended without a result, through no fault of its input."""


@dataclass(eq=False)
class _Job:
    key: str
    call: bytes
    lane: Lane
    state: str = "waiting"  # also while it runs; then done, refused or failed
    future: Future[bytes] | None = None  # while its pool has it
    message: str = ""
    entries: list[Entry] = field(default_factory=list)

    @property
    def is_running(self) -> bool:
        return self.future is not None and (self.future.running() or self.future.done())


@dataclass
class _Watch:
    keys: tuple[str, ...]
    turn: int
    until: float


@dataclass(frozen=True)
class Status:
    """`ahead` counts the other watchers who are served before a waiting job."""

    state: str
    message: str = ""
    entries: tuple[Entry, ...] = ()
    ahead: int = 0


class Jobs:
    """Every process of the server belongs to one of its pools.

    "quick" runs small frames and is kept warm, and "long" runs large ones. "recordings" reads and writes whole
    recordings, whose frames share "batch" with the studies' trials.
    """

    def __init__(self, *, workers: int | None = None, cache_bytes: int | None = None, lease: float = 10.0) -> None:
        self._workers, self._cache_bytes, self._lease = workers, cache_bytes, lease
        self._changed = threading.Condition()
        self._jobs: dict[str, _Job] = {}  # least recently used first
        self._watches: dict[str, _Watch] = {}  # in the order of service
        self._pools: dict[str, Pool] = {}
        self._secret = secrets.token_bytes(32)
        self._size = self._started = 0

    def start(self) -> None:
        """Start the workers, unless they run."""
        with self._changed:
            if self._pools:
                return
            count = self._workers or _setting("VSS_WORKERS", min(max(usable_cores(), 2), 8))
            self._limit = self._cache_bytes or _setting("VSS_CACHE_MB", 1024) * 2**20
            self.store = Store()
            # A server that is killed cannot remove its cache, so its workers do.
            pool = functools.partial(Pool, if_orphaned=functools.partial(shutil.rmtree, self.store.folder, True))
            # The priorities only order our own work. Much lower ones would starve it on a busy machine.
            batch = pool(self._workers or _setting("VSS_WORKERS", usable_cores()), 5, idle_seconds=_IDLE_SECONDS)
            self._pools = {
                "quick": pool(count, 1, time_limit=300, warm=True, prepare=in_worker.warm_up),
                "long": pool(max(count // 2, min(count, 2)), 2, time_limit=3600, prepare=in_worker.preload),
                "recordings": pool(RECORDINGS_AT_ONCE, 2, idle_seconds=_IDLE_SECONDS, helpers=batch),
                "batch": batch,
            }
            atexit.register(self.stop)

    def stop(self) -> None:
        """End the workers and empty the cache."""
        with self._changed:
            pools, self._pools, self._watches = self._pools, {}, {}
        if not pools:
            return
        for pool in pools.values():
            pool.close()
        with self._changed:
            for job in self._jobs.values():
                self._reset(job)
            self._jobs = {}
            self.store.close()

    def pool(self, name: Literal["recordings", "batch"]) -> Pool:
        """For work that goes on without a watcher, and is not cached."""
        self.start()
        return self._pools[name]

    def submit(self, function: Callable[..., Any], *arguments: Any, lane: Lane = "quick") -> str:
        """The unguessable id of this call, which is computed once however often it is submitted."""
        self.start()
        call = pickled(in_worker.run_job, function, *arguments)
        key = hashlib.blake2b(call + lane.encode(), key=self._secret, digest_size=16).hexdigest()
        with self._changed:
            job = self._jobs.setdefault(key, _Job(key, call, lane))
            if job.state in ("failed", "refused"):
                self._reset(job)
            self.redo_if_lost(key)
            self.watch(key, [key])  # stands in for the page until it polls
            self._evict()
        return key

    def watch(self, watcher: str, keys: Sequence[str], turn: int = 0) -> None:
        """Keep these jobs running for a while, in place of the watcher's earlier ones.

        A page counts up `turn` with each new run, so that a request that was overtaken cannot bring an old one back.
        """
        with self._changed:
            self._expire()
            before = self._watches.get(watcher)
            if before and turn < before.turn:
                return
            for key in keys:
                if key in self._jobs:
                    self._jobs[key] = self._jobs.pop(key)
                    if key != watcher:
                        self._watches.pop(key, None)
            if before and before.keys != tuple(keys):
                self._watches.pop(watcher, None)
            if watcher not in self._watches and len(self._watches) >= MAX_WATCHERS:
                raise JobFailed("The server is too busy: try again in a moment.")
            self._watches[watcher] = _Watch(tuple(keys), turn, time.monotonic() + self._lease)
            for key in keys:
                self._queue(key)

    def redo_if_lost(self, key: str) -> None:
        """A finished job whose updates the system has tidied away runs again, like one that left the cache."""
        with self._changed:
            job = self._jobs.get(key)
            if job is not None and job.state == "done" and not self.store.holds(job.entries):
                self._reset(job)
                self._queue(key)

    def status(self, key: str) -> Status:
        with self._changed:
            job = self._jobs.get(key)
            if job is None:
                return Status("failed", _FORGOTTEN)
            ahead, state = 0, "running" if job.is_running else job.state
            for watch in self._watches.values() if state == "waiting" else ():
                if key in watch.keys:
                    break
                ahead += any(self._is_open(other, job.lane) for other in watch.keys)
            return Status(state, job.message, tuple(job.entries), ahead)

    def updates(self, key: str) -> list[dict[str, Any]]:
        """The data of the job's updates so far, as the page gets them."""
        return [json.loads(data) for entry in self.status(key).entries if (data := self.store.data(entry))]

    def call(self, function: Callable[..., Value], *arguments: Any, lane: Lane = "quick") -> Value:
        """Wait for the value of a plain function, from a worker or from the cache."""
        key, watcher = self.submit(function, *arguments, lane=lane), secrets.token_hex(8)
        with self._changed:
            try:
                while self._pools:
                    self.watch(watcher, [key])
                    status = self.status(key)
                    if status.state == "done" and (value := self.store.data(status.entries[-1])):
                        return pickle.loads(value)
                    if status.state not in ("waiting", "running"):
                        raise (InputError if status.state == "refused" else JobFailed)(status.message or _FORGOTTEN)
                    self._changed.wait(self._lease / 4)
                raise JobFailed("The server is stopping.")
            finally:
                self._watches.pop(watcher, None)

    def load(self) -> dict[str, int]:
        """Figures for whoever runs the server."""
        with self._changed:
            self._expire()
            watched = [self._jobs[key] for key in self._watched() if key in self._jobs]
            return {
                "running": sum(job.is_running for job in self._jobs.values()),
                "waiting": sum(job.state == "waiting" and not job.is_running for job in watched),
                "started": self._started,
                "cache_bytes": self._size,
            }

    def _queue(self, key: str) -> None:
        """Hand a job to its pool, if it is due."""
        job = self._jobs.get(key)
        if job and job.state == "waiting" and not job.future and self._pools and key in self._watched():
            wanted = functools.partial(self._is_wanted, job)
            job.future = self._pools[job.lane].submit(job.call, wanted, lambda update: self._keep(job, *update))
            self._started += 1
            job.future.add_done_callback(functools.partial(self._end, job))

    def _end(self, job: _Job, future: Future[bytes]) -> None:
        error = future.exception()
        try:
            if not error and future.result():
                self._keep(job, future.result(), {})
        except JobFailed as failure:
            error = failure
        with self._changed:
            job.future = None
            if isinstance(error, CancelledError):
                self._reset(job)
                self._queue(job.key)  # another watcher may have come meanwhile
            elif error:
                job.state, job.message = "refused" if isinstance(error, InputError) else "failed", explain(error)
            else:
                job.state = "done"
            self._evict()
            self._changed.notify_all()

    def _is_wanted(self, job: _Job) -> bool:
        with self._changed:
            self._expire()
            return job.key in self._watched()

    def _keep(self, job: _Job, data: bytes, rows: dict[str, Any]) -> None:
        try:
            entry = self.store.put(f"{job.key}/{len(job.entries)}", data, rows)
        except Exception as error:  # a full disk, or whatever Redis raises
            logging.getLogger(__name__).exception("A run could not be stored.")
            raise JobFailed("The server could not store the run: its disk may be full.") from error
        with self._changed:
            job.entries.append(entry)
            self._size += entry.size
            self._evict()

    def _evict(self) -> None:
        if self._size <= self._limit and len(self._jobs) <= MAX_JOBS:
            return
        watched = self._watched()
        for job in [job for job in self._jobs.values() if not job.future and job.key not in watched]:
            if len(self._jobs) > MAX_JOBS:
                del self._jobs[job.key]
            elif self._size <= self._limit:
                break
            self._reset(job)

    def _reset(self, job: _Job) -> None:
        self.store.drop(job.entries)
        self._size -= sum(entry.size for entry in job.entries)
        job.state, job.message, job.entries = "waiting", "", []
        self._changed.notify_all()

    def _expire(self) -> None:
        now = time.monotonic()
        self._watches = {watcher: watch for watcher, watch in self._watches.items() if watch.until > now}

    def _watched(self) -> dict[str, None]:
        """An ordered set."""
        return dict.fromkeys(key for watch in self._watches.values() for key in watch.keys)

    def _is_open(self, key: str, lane: Lane) -> bool:
        job = self._jobs.get(key)
        return job is not None and job.lane == lane and job.state == "waiting"


def explain(error: BaseException) -> str:
    """Why a call failed, for its user. What may be private goes to the log alone."""
    if isinstance(error, InputError | JobFailed | OutOfTime):
        return str(error)
    if isinstance(error, WorkerDied):
        return _WORKER_DIED
    if isinstance(error, MemoryError):
        return "The run ran out of memory: try a smaller frame."
    logging.getLogger(__name__).error("A run failed.", exc_info=error)
    return f"The run failed with a {type(error).__name__}. The server's log has the details."


def _setting(name: str, default: int) -> int:
    text = os.environ.get(name, "").strip() or str(default)
    if not (text.isdecimal() and int(text) > 0):
        raise InputError(f"{name} must be a whole number above zero, not {text!r}.")
    return int(text)

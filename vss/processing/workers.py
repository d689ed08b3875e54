"""Map a function over tasks, on this machine's cores or on a Dask cluster, through `concurrent.futures`."""

import functools
import logging
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, Generic, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from vss.model.errors import InputError, require_count
from vss.processing.signals import terminal_signals_blocked

Task = TypeVar("Task")
Value = TypeVar("Value")

ATTEMPTS = 3  # for a task whose worker dies; Dask keeps a count of its own
CONNECT_SECONDS = 10.0
DESERTED_SECONDS = 30.0  # for a cluster that has lost its last worker to get another
RECOUNT_SECONDS = 2.0
_POLL_SECONDS = 0.2
_BACKLOG = 4  # results that may wait for a slow predecessor, for each task in flight


class WorkerDied(RuntimeError):
    """A task took its worker down at every attempt."""


@dataclass(frozen=True)
class Outcome(Generic[Task, Value]):
    """A task with its value, or with the error that it ended in."""

    task: Task
    value: Value | None = None
    error: BaseException | None = None


class _Backend(Protocol):
    def capacity(self) -> int:
        """How many tasks may be in flight. Raises where the backend has gone."""

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class Workers:
    """The handle that `open_workers` gives."""

    _backend: _Backend

    def map(
        self,
        function: Callable[[Task], Value],
        tasks: Iterable[Task],
        *,
        ordered: bool = False,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Iterator[Outcome[Task, Value]]:
        """One outcome for each task: as they finish, or in the tasks' order.

        Tasks are drawn only as workers come free, so memory does not grow with their number. The function and the
        tasks must pickle. The map ends early once `cancelled()` is true.
        """
        waiting = enumerate(tasks)
        flying: dict[Future, tuple[int, Task, int]] = {}
        finished: dict[int, Outcome[Task, Value]] = {}
        due = 0
        while not cancelled():
            ready = []
            while finished and (not ordered or due in finished):
                ready.append(finished.pop(due if ordered else min(finished)))
                due += 1
            # Refill before yielding, so that the workers are busy while the caller stores a result.
            capacity = self._backend.capacity()
            while len(flying) < capacity and len(finished) < _BACKLOG * capacity and (entry := next(waiting, None)):
                flying[self._backend.submit(function, entry[1])] = (*entry, 1)
            yield from ready
            if not flying:
                return
            for future in wait(flying, _POLL_SECONDS, FIRST_COMPLETED).done:
                index, task, attempt = flying.pop(future)
                if future.cancelled():
                    raise ConnectionError("The Dask scheduler dropped a task: check that it still runs.")
                error = future.exception()
                if not isinstance(error, BrokenProcessPool):
                    finished[index] = Outcome(task, None if error else future.result(), error)
                elif attempt < ATTEMPTS:
                    flying[self._backend.submit(function, task)] = (index, task, attempt + 1)
                else:
                    finished[index] = Outcome(task, None, WorkerDied(f"Its worker died {ATTEMPTS} times."))


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`count` local processes (by default one a core), or the cluster at `scheduler`. Leaving stops their work."""
    if count is not None:
        require_count("The number of workers", count, 1, 1024)
    backend = _Local(count or usable_cores()) if scheduler is None else _Cluster(scheduler)
    try:
        yield Workers(backend)
    finally:
        backend.close()


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Local:
    """A pool of one process for each worker, so that a death costs that worker's task alone."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._held_end = self._context.Pipe(duplex=False)
        self._latest: dict[ProcessPoolExecutor, Future] = {}

    def capacity(self) -> int:
        return self._count

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future:
        for pool in [pool for pool, future in self._latest.items() if future.done()]:
            try:
                self._latest[pool] = pool.submit(function, task)
                return self._latest[pool]
            except BrokenProcessPool:
                del self._latest[pool]
                pool.shutdown()
        with terminal_signals_blocked():  # the first pool starts Python's resource tracker, which lifts the block
            pool = ProcessPoolExecutor(1, self._context, initializer=_start_worker, initargs=(self._lifeline,))
        results = pool._result_queue
        with terminal_signals_blocked():
            self._latest[pool] = pool.submit(function, task)
            # While this copy of the pipe is open, a worker that dies in mid-message hangs its pool for ever.
            results._writer.close()  # type: ignore[attr-defined]
        return self._latest[pool]

    def close(self) -> None:
        self._held_end.close()
        for pool in self._latest:
            pool.shutdown(cancel_futures=True)
        self._lifeline.close()


class _Cluster:
    """Dask reruns the tasks of a dead worker by itself."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                'A scheduler needs Dask, which is not installed: run pip install "dask[distributed]".'
            ) from error
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks for what is raised below
        try:
            if not address.strip():
                raise ValueError("an empty address would start a cluster of its own")
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r}: start one with `dask scheduler`, "
                "and give the address that it prints."
            ) from error
        try:
            self._check_workers(address)
        except BaseException:
            self._client.close()
            raise
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted = 1, -float("inf")
        self._address, self._deadline = address, float("inf")

    def _check_workers(self, address: str) -> None:
        try:
            self._client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(f"The Dask scheduler has no worker: start one with `dask worker {address}`.") from error
        try:
            self._client.run(usable_cores, on_error="raise")  # any function of ours would do
        except ImportError as error:
            raise InputError(f"A Dask worker cannot import vss ({error}): install it on every machine.") from error

    def capacity(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("The connection to the Dask scheduler was lost: start it again and rerun.")
        if time.monotonic() > self._counted + RECOUNT_SECONDS:  # workers come and go
            self._count_threads()
        return 2 * max(self._threads, 1)  # one running and one on its way

    def _count_threads(self) -> None:
        """Without a worker, Dask would keep the tasks for ever and say nothing."""
        before, self._threads, self._counted = self._threads, sum(self._client.nthreads().values()), time.monotonic()
        if self._threads:
            return
        cure = f"start one with `dask worker {self._address}`"
        if before:
            self._deadline = self._counted + DESERTED_SECONDS
            warnings.warn(f"The Dask cluster has no worker left: {cure} within {DESERTED_SECONDS:g} s.", stacklevel=1)
        elif self._counted >= self._deadline:
            raise ConnectionError(f"The Dask cluster has had no worker for {DESERTED_SECONDS:g} s: {cure} and rerun.")

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future:
        # Inside a partial, Dask leaves the task alone; as an argument, it would be searched for keys and rebuilt.
        return self._executor.submit(functools.partial(_run_on_cluster, function, task))

    def close(self) -> None:
        self._client.close()


def _run_on_cluster(function: Callable[[Task], Value], task: Task) -> Value:
    _use_one_thread()
    return function(task)


@functools.cache
def _use_one_thread() -> None:
    """The variables hold for a BLAS that loads later, and threadpoolctl for one that has loaded."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    threadpool_limits(1)


def _start_worker(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when it closes the lifeline or dies."""

    def watch() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    _use_one_thread()

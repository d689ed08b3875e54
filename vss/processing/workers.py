"""Map a function over tasks, on this machine's cores or on a Dask cluster."""

import functools
import logging
import os
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from vss.model.errors import InputError, require_count
from vss.processing.pool import Pool, WorkerDied
from vss.processing.worker import pickled, use_one_thread

Task = TypeVar("Task")
Value = TypeVar("Value")

ATTEMPTS = 3  # for a task whose worker dies; Dask keeps a count of its own
CONNECT_SECONDS = 10.0
DESERTED_SECONDS = 30.0  # for a cluster that has lost its last worker to get another
RECOUNT_SECONDS = 2.0
_POLL_SECONDS = 0.2
_BACKLOG = 2  # results that may wait for a slow predecessor, for each task in flight


@dataclass(frozen=True)
class Outcome(Generic[Task, Value]):
    """A task with its value, or with the error that it ended in."""

    task: Task
    value: Value | None = None
    error: BaseException | None = None


@dataclass(frozen=True)
class Workers:
    """`submit` turns a pickled call into its pickled value. `capacity` says how many may be in flight, or raises."""

    submit: Callable[[bytes], Future[bytes]]
    capacity: Callable[[], int]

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
            capacity = self.capacity()
            while len(flying) < capacity and len(finished) < _BACKLOG * capacity and (entry := next(waiting, None)):
                flying[self.submit(pickled(function, entry[1]))] = (*entry, 1)
            yield from ready
            if not flying:
                return
            for future in wait(flying, _POLL_SECONDS, FIRST_COMPLETED).done:
                index, task, attempt = flying.pop(future)
                if future.cancelled():
                    raise ConnectionError("The Dask scheduler dropped a task: check that it still runs.")
                error = future.exception()
                if isinstance(error, CancelledError):  # the pool has closed
                    raise error
                if not isinstance(error, WorkerDied):
                    finished[index] = Outcome(task, None if error else pickle.loads(future.result()), error)
                elif attempt < ATTEMPTS:
                    flying[self.submit(pickled(function, task))] = (index, task, attempt + 1)
                else:
                    finished[index] = Outcome(task, None, WorkerDied(f"Its worker died {ATTEMPTS} times."))


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`count` local processes (by default one a core), or the cluster at `scheduler`. Leaving stops their work."""
    if count is not None:
        require_count("The number of workers", count, 1, 1024)
    if scheduler is None:
        with closing(Pool(count or usable_cores())) as pool, share_of(pool) as workers:
            yield workers
    else:
        with closing(_Cluster(scheduler)) as cluster:
            yield Workers(cluster.submit, cluster.capacity)


@contextmanager
def share_of(pool: Pool) -> Iterator[Workers]:
    """A fair share of a pool that others may use too. Leaving cancels what is left."""
    left = threading.Event()
    try:  # one task more than workers, so that none idles while the caller is busy
        yield Workers(
            functools.partial(pool.submit, wanted=lambda: not left.is_set(), owner=left), lambda: pool.count + 1
        )
    finally:
        left.set()


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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

    def submit(self, call: bytes) -> Future[bytes]:
        # Inside a partial, Dask leaves the call alone; as an argument, it would be searched for keys.
        return self._executor.submit(functools.partial(_run_on_cluster, call))

    def close(self) -> None:
        self._client.close()


def _run_on_cluster(call: bytes) -> bytes:
    use_one_thread()
    function, arguments = pickle.loads(call)
    return pickle.dumps(function(*arguments), pickle.HIGHEST_PROTOCOL)

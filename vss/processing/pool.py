"""A queue of calls, and the worker processes that take them. The command and the server use no other."""

import contextlib
import functools
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass
from typing import Any

from vss.processing.worker import Hook, Worker

GRACE_SECONDS = 2.0  # for a cancelled call to end or to yield, before its worker is replaced
_POLL_SECONDS = 0.03


class WorkerDied(RuntimeError):
    """The worker went down in the middle of a call, or could not start."""


class OutOfTime(RuntimeError):
    """A call ran past its pool's limit."""


@dataclass(eq=False)
class _Task:
    call: bytes
    wanted: Callable[[], bool]
    on_update: Callable[[Any], object]
    owner: object
    future: Future[bytes]


@dataclass(eq=False)
class Pool:
    """Up to `count` workers, each fed by a thread, so that a death costs that worker's call alone.

    They start when they are needed and end after `idle_seconds` without work; `warm` ones always run. `prepare` and
    `if_orphaned` are those of `Worker`. The `helpers` run what a worker asks its parent for.
    """

    count: int
    niceness: int = 0
    time_limit: float = math.inf
    warm: bool = False
    idle_seconds: float | None = None
    prepare: Hook | None = None
    if_orphaned: Hook | None = None
    helpers: "Pool | None" = None

    def __post_init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: list[_Task] = []
        self._running: list[_Task] = []
        self._threads: set[threading.Thread] = set()
        self._closed = False
        with self._changed:
            for _ in range(self.count * self.warm):
                self._add_thread()

    def submit(
        self,
        call: bytes,
        wanted: Callable[[], bool] = lambda: True,
        on_update: Callable[[Any], object] = lambda _: None,
        owner: object = None,
    ) -> Future[bytes]:
        """The pickled value of a pickled call. Once it is no longer `wanted`, it ends in a CancelledError.

        Calls start in the order of asking, but those first whose `owner` has the fewest workers.
        """
        task = _Task(call, wanted, on_update, owner, Future())
        with self._changed:
            if not self._closed:
                self._waiting.append(task)
                if len(self._threads) < min(len(self._waiting) + len(self._running), self.count):
                    self._add_thread()
                self._changed.notify()
                return task.future
        task.future.set_exception(CancelledError())
        return task.future

    def close(self) -> None:
        """Cancel every call, and wait for the workers' end."""
        with self._changed:
            self._closed, waiting, self._waiting, threads = True, self._waiting, [], list(self._threads)
            self._changed.notify_all()
        for task in waiting:
            task.future.set_exception(CancelledError())
        for thread in threads:
            thread.join()

    def _add_thread(self) -> None:
        self._threads.add(thread := threading.Thread(target=self._serve, name="pool", daemon=True))
        thread.start()

    def _serve(self) -> None:
        worker = None
        while True:
            if self.warm and not self._closed:
                with contextlib.suppress(OSError):  # the next call tries again, and reports it
                    worker = self._alive(worker)
            if (task := self._take()) is None:
                break
            kind, content = "cancelled", None
            try:
                if task.wanted():
                    worker = self._alive(worker)
                    kind, content = self._run(task, worker)
            except Exception as error:  # the worker's state is unknown
                kind, content = "error", WorkerDied("Its worker died.") if isinstance(error, OSError) else error
                if worker:
                    worker.kill()
            with self._changed:
                self._running.remove(task)
            if kind == "done":
                task.future.set_result(content or b"")
            else:
                task.future.set_exception(content or CancelledError())
            del task, content  # they may be large
        if worker:
            worker.kill()

    def _take(self) -> _Task | None:
        """None ends the thread."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting or self._closed, self.idle_seconds) or self._closed:
                if not self._closed:
                    self._threads.remove(threading.current_thread())
                return None
            owners = [task.owner for task in self._running]
            task = min(self._waiting, key=lambda task: owners.count(task.owner))
            self._waiting.remove(task)
            self._running.append(task)
            return task

    def _alive(self, worker: Worker | None) -> Worker:
        """This one or a new one. Its imports take seconds, which must not count as a call's being slow to stop."""
        if worker is None or not worker.alive:
            worker = Worker(self.niceness, self.prepare, self.if_orphaned)
            while not self._closed and worker.receive(0.1)[0] == "silent":
                pass
        return worker

    def _run(self, task: _Task, worker: Worker) -> tuple[str, Any]:
        """The worker's last message. It raises where the worker cannot take another call."""
        if self._closed or not task.wanted():  # it was given up while the worker started
            return "cancelled", None
        task.future.set_running_or_notify_cancel()
        worker.send("call", task.call)
        deadline, cancelled = time.monotonic() + self.time_limit, False
        while not self._closed and time.monotonic() < deadline:
            kind, content = worker.receive(_POLL_SECONDS)
            if kind == "update":
                task.on_update(content)
            elif kind == "request" and self.helpers:
                helped = self.helpers.submit(content[1], lambda: not task.future.done(), owner=task)
                helped.add_done_callback(functools.partial(_answer, worker, content[0]))
            elif kind != "silent":
                return kind, content
            if not cancelled and not task.wanted():
                worker.send("cancel")
                deadline, cancelled = time.monotonic() + GRACE_SECONDS, True
        if cancelled or self._closed:
            raise CancelledError
        raise OutOfTime(f"The run was stopped after {self.time_limit / 60:g} minutes: try a smaller frame.")


def _answer(worker: Worker, number: int, future: Future[bytes]) -> None:
    with contextlib.suppress(OSError):  # the worker that asked has gone
        error = future.exception()
        worker.send("answer", (number, b"" if error else future.result(), error))

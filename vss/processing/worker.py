"""A worker process, which runs one pickled call at a time, and its parent's handle on it.

Messages are pairs of a kind and its content:

    to the worker    call (bytes), cancel, answer (number, value's bytes, error)
    from the worker  ready, update (what a generator yields), request (number, a call for the parent's helpers),
                     and at a call's end: done (value's bytes), error (the exception) or cancelled
"""

import contextlib
import functools
import itertools
import multiprocessing
import os
import pickle
import queue
import signal
import threading
import traceback
from collections.abc import Callable, Generator
from concurrent.futures import Future
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from vss.processing.signals import terminal_signals_blocked

Hook = Callable[[], object]


class Worker:
    """`prepare` runs in it first, and `if_orphaned` when its parent is killed. Once dead, it raises OSError."""

    def __init__(self, niceness: int, prepare: Hook | None, if_orphaned: Hook | None) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._sending = threading.Lock()
        self._process = context.Process(target=_work, args=(far_end, niceness, prepare, if_orphaned), daemon=True)
        if os.name == "posix":
            with terminal_signals_blocked():  # starting this helper of Python's lifts the block, so it goes first
                resource_tracker.ensure_running()
        with terminal_signals_blocked():
            self._process.start()
        far_end.close()

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def send(self, kind: str, content: object = None) -> None:
        with self._sending:
            self._pipe.send((kind, content))

    def receive(self, timeout: float) -> tuple[str, Any]:
        """The next message, or one of the kind "silent"."""
        try:
            return self._pipe.recv() if self._pipe.poll(timeout) else ("silent", None)
        except EOFError as error:
            raise BrokenPipeError from error

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        with self._sending:
            self._pipe.close()


def pickled(function: Callable[..., Any], *arguments: Any) -> bytes:
    """A call, as a worker takes it."""
    return pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)


def ask_parent(call: bytes) -> Future[bytes]:
    """In a worker: have the parent's helpers run this call."""
    assert _parent, "only a worker has a parent to ask"
    return _parent.request(call)


@functools.cache
def use_one_thread() -> None:
    """The variables hold for a BLAS that loads later, and threadpoolctl for one that has loaded."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    threadpool_limits(1)


class _Parent:
    """The worker's end of the pipe. A thread always reads it, so that two large messages cannot block each other."""

    def __init__(self, pipe: Connection, if_orphaned: Hook | None) -> None:
        self.calls: queue.SimpleQueue[tuple[bytes, threading.Event]] = queue.SimpleQueue()
        self._pipe, self._if_orphaned = pipe, if_orphaned
        self._numbers, self._requests = itertools.count(), dict[int, Future[bytes]]()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, kind: str, content: object = None) -> None:
        with contextlib.suppress(OSError):  # the listener ends this process
            self._pipe.send((kind, content))

    def request(self, call: bytes) -> Future[bytes]:
        future = self._requests[number := next(self._numbers)] = Future()
        self.send("request", (number, call))
        return future

    def _listen(self) -> None:
        cancelled = threading.Event()
        try:
            while True:
                kind, content = self._pipe.recv()
                if kind == "call":
                    self.calls.put((content, cancelled := threading.Event()))
                elif kind == "cancel":
                    cancelled.set()
                else:
                    number, value, error = content
                    future = self._requests.pop(number)
                    if error:
                        future.set_exception(error)
                    else:
                        future.set_result(value)
        except (EOFError, OSError):
            if self._if_orphaned:
                self._if_orphaned()
        finally:
            os._exit(0)


_parent: _Parent | None = None


def _work(pipe: Connection, niceness: int, prepare: Hook | None, if_orphaned: Hook | None) -> None:
    global _parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    _parent = parent = _Parent(pipe, if_orphaned)
    if hasattr(os, "nice"):  # a lower class of Windows would get no time at all on a busy machine
        os.nice(niceness)
    use_one_thread()
    if prepare:
        prepare()
    parent.send("ready")
    while True:
        parent.send(*_run(*parent.calls.get(), parent))


def _run(call: bytes, cancelled: threading.Event, parent: _Parent) -> tuple[str, object]:
    """A generator can be cancelled wherever it yields, and None is not passed on."""
    try:
        function, arguments = pickle.loads(call)
        value = function(*arguments)
        if not isinstance(value, Generator):
            return "done", pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with contextlib.closing(value):
            for update in value:
                if cancelled.is_set():
                    return "cancelled", None
                if update is not None:
                    parent.send("update", update)
        return "done", b""
    except Exception as error:
        return "error", _portable(error)


def _portable(error: Exception) -> Exception:
    """One that the parent can unpickle, with the traceback as its note."""
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note("".join(traceback.format_exception(error)))
    return copy

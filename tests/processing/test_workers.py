import contextlib
import functools
import itertools
import json
import operator
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

from tests.waiting import until
from vss import InputError
from vss.processing import workers as module
from vss.processing.pool import Pool, WorkerDied
from vss.processing.worker import pickled
from vss.processing.workers import open_workers

# Workers cannot import this file, so their tasks are partials of library functions.
PID = functools.partial(os.getpid)


def running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture(scope="module")
def pair():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "2")
        with open_workers(2) as workers:
            yield workers


def test_each_worker_is_a_process_with_one_blas_thread(pair):
    assert len({outcome.value for outcome in pair.map(operator.call, [PID] * 2)} - {os.getpid()}) == 2
    (outcome,) = pair.map(eval, ["__import__('scipy.linalg') and __import__('threadpoolctl').threadpool_info()"])
    assert {library["num_threads"] for library in outcome.value} == {1}


def test_an_error_is_an_outcome(pair):
    outcomes = list(pair.map(int, ["1", "x", "3"], ordered=True))
    assert [(outcome.task, outcome.value) for outcome in outcomes] == [("1", 1), ("x", None), ("3", 3)]
    assert isinstance(outcomes[1].error, ValueError)


def test_order_is_kept_and_a_slow_task_holds_back_the_drawing(pair):
    drawn = []

    def tasks():
        for index in range(100):
            drawn.append(index)
            yield 0.3 if index == 0 else index * 1e-9

    outcomes = pair.map(time.sleep, tasks(), ordered=True)
    assert next(outcomes).task == 0.3
    assert len(drawn) <= 12
    assert [outcome.task for outcome in outcomes] == [index * 1e-9 for index in range(1, 100)]


def test_a_worker_that_dies_in_mid_message_costs_its_call_alone():
    script = (
        "import os, vss.processing.worker as w; os.write(w._parent._pipe.fileno(), b'\\0\\1\\0\\0half'); os._exit(1)"
    )
    with contextlib.closing(Pool(1)) as pool:
        assert isinstance(pool.submit(pickled(exec, script)).exception(60), WorkerDied)
        assert pool.submit(pickled(os.getpid)).result(60)


def test_a_free_worker_goes_to_the_owner_that_has_fewest(tmp_path):
    def wait_for(name):
        return pickled(exec, f"import os, time\nwhile not os.path.exists({str(tmp_path / name)!r}): time.sleep(0.01)")

    with contextlib.closing(Pool(2)) as pool:
        first, second, third = (pool.submit(wait_for(name), owner="study") for name in ("first", "never", "never"))
        until(lambda: first.running() and second.running())
        other = pool.submit(wait_for("never"), owner="cleaning")
        (tmp_path / "first").touch()
        until(lambda: other.running() or third.running())
        assert not third.running()


def test_a_task_that_kills_its_worker_fails_alone(pair, monkeypatch):
    monkeypatch.setattr(module, "ATTEMPTS", 2)
    tasks = [PID, functools.partial(os._exit, 1), PID, PID]
    errors = [type(outcome.error) for outcome in pair.map(operator.call, tasks, ordered=True)]
    assert errors == [type(None), WorkerDied, type(None), type(None)]


def test_a_killed_worker_loses_no_task_and_cancelling_stops_the_rest():
    with open_workers(1) as workers:
        outcomes = workers.map(operator.call, [PID, functools.partial(time.sleep, 0.2), PID], ordered=True)
        first = next(outcomes).value
        psutil.Process(first).kill()
        slept, second = outcomes
        assert slept.error is None and second.value != first
        polls = itertools.count()
        assert list(workers.map(time.sleep, [600], cancelled=lambda: next(polls) > 0)) == []
    assert not running(second.value)


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("how", ["interrupt", "hang-up", "kill"])
def test_workers_end_with_their_parent(how):
    script = """
import functools, operator, os, signal, time
from vss.processing.signals import termination_as_interrupt
from vss.processing.pool import Pool, WorkerDied
from vss.processing.worker import pickled
from vss.processing.workers import open_workers
signal.signal(signal.SIGHUP, signal.SIG_DFL)
try:
    with termination_as_interrupt(), open_workers(1) as workers:
        for outcome in workers.map(operator.call, [os.getpid, functools.partial(time.sleep, 600)]):
            print(outcome.value, flush=True)
except KeyboardInterrupt:
    pass
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    default_interrupt = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        [sys.executable, "-c", script], start_new_session=True, preexec_fn=default_interrupt, **pipes
    ) as parent:
        worker = int(parent.stdout.readline())
        if how != "kill":
            os.killpg(parent.pid, signal.SIGINT if how == "interrupt" else signal.SIGHUP)
            assert parent.communicate(timeout=60)[1] == b""
        else:
            parent.kill()
        until(lambda: not running(worker))


@contextlib.contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    with subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_cluster_survives_a_killed_worker_and_reports_losing_the_last_or_its_scheduler(tmp_path, monkeypatch):
    file = tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(dask("scheduler", "--port", "0", "--scheduler-file", file))
        options = ("--scheduler-file", file, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        first, second = (stack.enter_context(dask("worker", *options)) for _ in range(2))
        address = json.loads(until(lambda: file.exists() and file.read_text().endswith("}") and file.read_text()))
        workers = stack.enter_context(open_workers(scheduler=address["address"]))
        until(lambda: {outcome.value for outcome in workers.map(operator.call, [PID] * 8)} == {first.pid, second.pid})

        tasks = [0.02 + index * 1e-6 for index in range(20)]
        outcomes = workers.map(time.sleep, tasks, ordered=True)
        seen = [next(outcomes) for _ in range(5)]
        first.kill()
        seen += outcomes
        assert [(outcome.task, outcome.error) for outcome in seen] == [(task, None) for task in tasks]

        outcomes = workers.map(time.sleep, [0, 600, 600], ordered=True)
        next(outcomes)
        second.kill()
        with monkeypatch.context() as patch:
            patch.setattr(module, "RECOUNT_SECONDS", 0)
            patch.setattr(module, "DESERTED_SECONDS", 0)
            with pytest.warns(match="no worker left"), pytest.raises(ConnectionError, match="`dask worker tcp://"):
                list(outcomes)

        monkeypatch.setattr(module, "RECOUNT_SECONDS", 600)
        polls = itertools.count()
        with pytest.raises(ConnectionError, match="scheduler"):  # it is killed with a task in flight
            list(workers.map(time.sleep, [600], cancelled=lambda: next(polls) == 1 and scheduler.kill()))


def test_an_unreachable_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{unused.getsockname()[1]}", ""):
            with pytest.raises(InputError, match="No Dask scheduler answers"), open_workers(scheduler=address):
                pass


def test_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install"), open_workers(scheduler="unused"):
        pass

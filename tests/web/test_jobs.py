import json
import os
import shutil
import stat
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from flask import Flask

from tests.waiting import until
from tests.web import job_examples as examples
from vss import InputError
from vss.processing import pool
from vss.web.jobs import JobFailed, Jobs, routes
from vss.web.jobs.browser_json import encode

CACHE_BYTES = 3_000_000


@pytest.fixture(scope="module")
def jobs():
    jobs = Jobs(workers=1, cache_bytes=CACHE_BYTES, lease=600)
    yield jobs
    jobs.stop()


def finish(jobs, key):
    jobs.watch("finisher", [key])
    until(lambda: jobs.status(key).state not in ("waiting", "running"))
    jobs.watch("finisher", [])
    return jobs.status(key)


def begin(jobs, watcher, *call):
    key = jobs.submit(*call)
    jobs.watch(watcher, [key])
    return key, until(lambda: jobs.updates(key))[0]["pid"]


def test_equal_calls_are_computed_once(jobs):
    key = jobs.submit(examples.count, 3)
    finish(jobs, key)
    started = jobs.load()["started"]
    assert jobs.submit(examples.count, 3) == key
    assert finish(jobs, key).state == "done"
    assert [update["step"] for update in jobs.updates(key)] == [0, 1, 2]
    assert jobs.load()["started"] == started


def test_a_worker_is_another_process_with_one_thread_and_a_private_cache(jobs):
    pid, threads = jobs.call(examples.surroundings)
    assert pid != os.getpid()
    assert threads == {1}
    assert os.name == "nt" or stat.S_IMODE(os.stat(jobs.store.folder).st_mode) == 0o700


def test_a_ramp_is_read_from_its_own_chunk(jobs):
    (entry,) = finish(jobs, jobs.submit(examples.ramps)).entries
    assert len(entry.chunk_keys()) > 1
    assert [jobs.store.row(entry, ramp)["signal"][0] for ramp in (0, 31, 32, 299)] == [0, 31e3, 32e3, 299e3]
    assert jobs.store.row(entry, 300) is None


def test_a_run_stops_with_its_last_watcher_and_its_worker_stays(jobs, tmp_path):
    key, pid = begin(jobs, "one", examples.until, str(tmp_path / "never"))
    jobs.watch("two", [key])
    jobs.watch("one", [])
    time.sleep(0.1)
    assert jobs.status(key).state == "running"
    jobs.watch("two", [])
    assert jobs.call(examples.surroundings, "after a cancel")[0] == pid
    assert jobs.status(key).state == "waiting"


def test_a_run_stops_when_its_watcher_falls_silent_and_resumes_when_it_is_back(jobs, tmp_path, monkeypatch):
    key, _ = begin(jobs, "silent", examples.until, str(tmp_path / "end"))
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "_lease", 0.05)
        jobs.watch("silent", [key])
    until(lambda: jobs.load()["running"] == 0)
    (tmp_path / "end").touch()
    assert finish(jobs, key).state == "done"
    assert len(jobs.updates(key)) == 1


def test_an_overtaken_request_does_not_bring_an_old_run_back(jobs, tmp_path):
    old, _ = begin(jobs, "tab", examples.until, str(tmp_path / "never"))
    new = jobs.submit(examples.count, 5)
    jobs.watch("tab", [new], turn=2)
    jobs.watch("tab", [old], turn=0)
    until(lambda: jobs.status(new).state == "done")
    assert jobs.status(old).state == "waiting"
    jobs.watch("tab", [], turn=3)


def test_those_who_wait_learn_their_place_and_the_other_lane_goes_on(jobs, tmp_path):
    begin(jobs, "first", examples.until, str(tmp_path / "end"))
    keys = [jobs.submit(examples.count, steps) for steps in (6, 7)]
    for name, key in zip(("second", "third"), keys, strict=True):
        jobs.watch(name, [key])
    assert jobs.call(examples.surroundings, lane="long")[1] == {1}
    assert [(jobs.status(key).state, jobs.status(key).ahead) for key in keys] == [("waiting", 1), ("waiting", 2)]
    (tmp_path / "end").touch()
    until(lambda: jobs.status(keys[1]).state == "done")
    for name in ("first", "second", "third"):
        jobs.watch(name, [])


def test_a_run_that_does_not_yield_is_ended_with_its_worker(jobs, monkeypatch):
    monkeypatch.setattr(pool, "GRACE_SECONDS", 0.1)
    _, pid = begin(jobs, "impatient", examples.deaf)
    jobs.watch("impatient", [])
    until(lambda: not psutil.pid_exists(pid))


def test_a_dead_worker_costs_one_run(jobs):
    doomed, next_one = jobs.submit(examples.die), jobs.submit(examples.count, 8)
    assert "worker died" in finish(jobs, doomed).message
    assert finish(jobs, next_one).state == "done"


def test_a_refusal_keeps_its_message_and_a_fault_shows_no_details(jobs):
    with pytest.raises(InputError, match="Take fewer ramps"):
        jobs.call(examples.refuse)
    with pytest.raises(JobFailed, match="KeyError") as failure:
        jobs.call(examples.crash)
    assert "private" not in str(failure.value)
    assert jobs.status("no-such-job").state == "failed"


def test_the_cache_stays_bounded_and_an_evicted_run_is_computed_again(jobs):
    keys = []
    for extra in range(6):
        keys.append(jobs.submit(examples.count, 2, 500_000 + extra))
        finish(jobs, keys[-1])
    assert 0 < sum(path.stat().st_size for path in Path(jobs.store.folder).iterdir()) <= CACHE_BYTES
    assert jobs.updates(keys[0]) == []
    finish(jobs, keys[0])
    assert len(jobs.updates(keys[0])) == 2


def test_old_and_new_runs_outlive_the_tidying_of_their_folder(jobs):
    folder, before = jobs.store.folder, jobs.call(examples.surroundings, "old")
    shutil.rmtree(folder)
    assert jobs.call(examples.surroundings, "old") == jobs.call(examples.surroundings, "new") == before
    assert jobs.store.folder == folder
    assert os.name == "nt" or stat.S_IMODE(os.stat(folder).st_mode) == 0o700


@pytest.mark.parametrize("lost", [0, 1], ids=["update", "row"])
def test_a_page_gets_a_run_of_which_one_file_was_tidied_away(jobs, monkeypatch, lost):
    monkeypatch.setattr(routes, "jobs", jobs)
    server = Flask(__name__)
    server.register_blueprint(routes.blueprint)
    key = jobs.submit(examples.ramps)
    (entry,) = finish(jobs, key).entries
    jobs.store._cache.delete(entry.all_keys()[lost])

    def poll():
        body = {"watcher": "finisher", "jobs": [{"id": key, "rows": 0}]}
        return server.test_client().post("/api/jobs/poll", json=body).json[0]

    assert poll()["state"] == "waiting"
    finish(jobs, key)
    news = poll()
    assert (news["state"], len(news["updates"]), news["rows"][0]["signal"]["shape"]) == ("done", 1, [1000])


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_what_takes_the_name_of_a_tidied_folder_is_neither_read_nor_written(jobs, tmp_path):
    key = jobs.submit(examples.count, 9)
    finish(jobs, key)
    name = Path(jobs.store.folder)
    foreign = Path(shutil.move(name, tmp_path))
    name.symlink_to(foreign)
    files = set(foreign.iterdir())
    try:
        assert jobs.updates(key) == []
        finish(jobs, jobs.submit(examples.count, 9))
        assert (len(jobs.updates(key)), set(foreign.iterdir())) == (9, files)
    finally:
        name.unlink()


def test_stopping_ends_the_workers_and_removes_the_cache(jobs):
    pid, _ = jobs.call(examples.surroundings, "before the end")
    jobs.stop()
    assert not psutil.pid_exists(pid)
    assert not Path(jobs.store.folder).exists()


@pytest.mark.parametrize("name", ["VSS_WORKERS", "VSS_CACHE_MB", "VSS_REDIS_URL"])
def test_a_bad_setting_is_named(monkeypatch, name):
    monkeypatch.setenv(name, "many")
    with pytest.raises(InputError, match=name):
        Jobs().start()


def test_the_encoding_is_json_that_a_browser_reads():
    data = {"nan": float("nan"), "scalar": np.float32(1.5), "flag": np.True_, "iq": np.array([1 - 2j])}
    iq = {"dtype": "c8", "shape": [1], "bdata": "AACAPwAAAMA="}
    assert json.loads(encode(data)) == {"nan": None, "scalar": 1.5, "flag": True, "iq": iq}

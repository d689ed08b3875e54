"""`vss study` with real processes: stopped, killed, continued, and on Dask."""

import csv
import json
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.waiting import until
from vss.cli import main

STUDY = str(Path(__file__).with_name("study-version-1.toml"))
TRIALS = 50


def arguments(folder, *more):
    return ["study", STUDY, "-o", str(folder), "--trials", str(TRIALS), *more]


def numbers(folder):
    with open(folder / "trials.csv", newline="") as file:
        return [{**row, "seconds": None} for row in csv.DictReader(file)]


def stored(folder):
    return (folder / "trials.csv").read_bytes().count(b"\n") - 1 if (folder / "trials.csv").exists() else 0


@contextmanager
def started(module, *words):
    # A shell starts its background jobs deaf to Ctrl-C, and their children inherit that.
    hear = None if sys.platform == "win32" else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    command = [sys.executable, "-m", module, *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=hear) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert main(arguments(folder, "--workers", "2")) == 0
    return folder


def test_the_folder_holds_trials_summary_and_report(whole):
    assert len(numbers(whole)) == 6 * TRIALS
    assert {"trials.csv", "summary.csv", "summary.json", "report.html", "study.toml"} <= {
        p.name for p in whole.iterdir()
    }
    with open(whole / "summary.csv", newline="") as file:
        line = next(csv.DictReader(file))
    assert (line["method"], line["trials"], line["failed"]) == ("clean", str(TRIALS), "0")
    assert float(line["beat_rmse"]) == pytest.approx(float(line["bound"]), rel=0.3)


@pytest.mark.skipif(sys.platform == "win32", reason="A process cannot be sent Ctrl-C there.")
def test_after_ctrl_c_and_a_kill_it_ends_with_the_same_numbers(whole, tmp_path, capsys):
    command = arguments(tmp_path, "--workers", "1")
    with started("vss", *command) as process:
        until(lambda: stored(tmp_path) >= 6)
        process.send_signal(signal.SIGSTOP)
        assert main(command) == 2
        assert "Another run is writing" in capsys.readouterr().err
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGCONT)
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == 130
    before = stored(tmp_path)
    with started("vss", *command):
        until(lambda: stored(tmp_path) > before)
    with open(tmp_path / "trials.csv", "ab") as file:
        file.write(b"sweep,1,30,no")
    kept = (tmp_path / "trials.csv").read_bytes().splitlines()[:-1]
    assert len(kept) < 6 * TRIALS
    assert main(command) == 0
    assert numbers(tmp_path) == numbers(whole)
    assert set(kept) <= set((tmp_path / "trials.csv").read_bytes().splitlines())  # run times too: not run again


def test_on_dask_with_a_worker_killed_midway(whole, tmp_path):
    contact, folder = tmp_path / "scheduler.json", tmp_path / "study"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        str(contact),
    ]
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", "--port", "0", *local))
        workers = [
            stack.enter_context(started("dask", "worker", "--no-nanny", "--nthreads", "1", *local)) for _ in "ab"
        ]
        for worker in workers:
            assert any("Registered to" in line for line in worker.stderr)
        address = json.loads(contact.read_text())["address"]
        process = stack.enter_context(started("vss", *arguments(folder, "--scheduler", address)))
        until(lambda: stored(folder) >= 12)
        workers[0].kill()
        assert stored(folder) < 6 * TRIALS
        process.communicate(timeout=120)
        assert process.returncode == 0
    assert numbers(folder) == numbers(whole)


def test_another_study_is_refused_and_nothing_is_touched(whole, tmp_path, capsys):
    (tmp_path / "other.toml").write_text(Path(STUDY).read_text().replace("seed = 11", "seed = 12"))
    before = {path: path.read_bytes() for path in whole.iterdir()}
    assert main(["study", str(tmp_path / "other.toml"), "-o", str(whole)]) == 2
    assert "holds another study" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in whole.iterdir()} == before
    (tmp_path / "trials.csv").write_text("mine")
    assert main(arguments(tmp_path)) == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["other.toml", "trials.csv"]


def test_a_study_in_its_own_folder_can_be_extended_but_not_changed(whole, tmp_path, capsys):
    source, text = tmp_path / "study.toml", Path(STUDY).read_text()
    source.write_text(text)
    (tmp_path / "study.json").write_text((whole / "study.json").read_text())
    (tmp_path / "trials.csv").write_bytes((whole / "trials.csv").read_bytes())
    command = ["study", str(source), "-o", str(tmp_path), "--workers", "1"]
    assert main([*command, "--trials", str(TRIALS + 1)]) == main(command) == 0
    assert (stored(tmp_path), source.read_text()) == (6 * (TRIALS + 1), text)
    (tmp_path / "trials.csv").write_text((whole / "trials.csv").read_text().replace(",", ";"))
    assert main(command) == 2
    assert "spreadsheet" in capsys.readouterr().err
    source.write_text(text.replace("snr_db = 40", "snr_db = 41"))
    assert main(command) == 2
    assert "holds another study" in capsys.readouterr().err

import re

import numpy as np
import pytest
from scipy.io import loadmat

from tests.cli import recordings
from vss.cli import main

BY_HAND = "--start-frequency 77 --slope 30 --sample-rate 10 --ramp-period 50"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("frame.npy", recordings.write_capture(tmp_path, hit=(False, True, False, True))[2][1, 0])

    def run(arguments, status=0):
        assert main(["mitigate", *arguments.split()]) == status
        return capsys.readouterr()

    return run


def test_a_result_file_holds_the_interferers_and_their_bursts(run):
    assert re.search(r"Interferer 1  κ = 0\.0\d+ ± ", run("frame.npy -o out.mat").out)
    assert loadmat("out.mat", simplify_cells=True)["interferers"]["kind"] == "sweep"
    run("run.bin --config run.cfg --frame 1 -o out.npz")
    with np.load("out.npz") as saved:
        (one,) = saved["interferers"]
        assert one["slope"] / 1e12 == pytest.approx(recordings.INTERFERER_SLOPE, abs=0.1)
        assert np.isnan(one["ramp_period"]) and one["bursts"] == np.sum(saved["bursts"]["interferer"] == 0) == 3


def test_all_follows_the_interferer_alike_on_any_number_of_workers(run):
    one, two = (run(f"run.bin --config run.cfg --all -o out.npz --workers {count}").out for count in (1, 2))
    assert one == two and "2 of the frames 1 to 3" in one and "Interferer 2" not in one
    with np.load("out.npz") as saved:
        assert saved["interferers"][["frame", "rx"]].tolist() == [(1, 0), (1, 1), (3, 0), (3, 1)]


def test_advice_is_printed_within_the_limits(run):
    printed = run("run.bin --config run.cfg --frame 1 --advice --band 76.5 78 --keep-resolution 0.4").out
    assert "within 76.5 to 78 GHz, and keeps a resolution of 0.4 m" in printed
    starts = [float(start) for start in re.findall(r"at startFreq ([\d.]+) GHz", printed)]
    assert len(starts) == 2 and all(76.5 <= start <= 77.62 for start in starts)
    assert "nothing to dodge" in run("run.bin --config run.cfg --advice").out


def test_the_configuration_is_written_with_the_first_change(run, tmp_path):
    printed = run("run.bin --config run.cfg --frame 1 --advice --write-config better.cfg").out
    start = re.search(r"at startFreq ([\d.]+) GHz", printed)[1]
    assert f"profileCfg 0 {start} " in (tmp_path / "better.cfg").read_text() and f" to {start}" in printed
    assert "was not written" in run("run.bin --config run.cfg --advice --write-config same.cfg").err
    assert not (tmp_path / "same.cfg").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("frame.npy --advice", "--ramp-period"),
        ("run.bin --config run.cfg --write-config new.cfg", "add --advice"),
        ("run.bin --config run.cfg --advice --write-config run.cfg", "is an input"),
        ("run.bin --config run.cfg --advice --write-config a.csv -o a.csv", "another output"),
        (f"frame.npy {BY_HAND} --advice --write-config new.cfg", "changes a TI .cfg"),
        ("run.bin --config run.cfg --band 77 81", "add --advice"),
        ("run.bin --config run.cfg --advice --band 78 81", "does not hold the present sweep"),
        ("run.bin --config run.cfg --advice --method masking", "does not describe"),
    ],
)
def test_bad_advice_options_are_refused_before_the_work(run, arguments, cause):
    printed = run(arguments, status=2)
    assert cause in printed.err and not printed.out

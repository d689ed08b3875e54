import re

import numpy as np
import pytest
from scipy.io import loadmat

from tests.cli import recordings
from vss.cli import main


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
    starts = [float(start) for start in re.findall(r"start at ([\d.]+) GHz", printed)]
    assert len(starts) == 2 and all(76.5 <= start <= 77.62 for start in starts)
    assert "nothing to dodge" in run("run.bin --config run.cfg --advice").out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("frame.npy --advice", "--ramp-period"),
        ("run.bin --config run.cfg --band 77 81", "add --advice"),
        ("run.bin --config run.cfg --advice --band 78 81", "does not hold the present sweep"),
        ("run.bin --config run.cfg --advice --method masking", "does not describe"),
    ],
)
def test_bad_advice_options_are_refused_before_the_work(run, arguments, cause):
    printed = run(arguments, status=2)
    assert cause in printed.err and not printed.out

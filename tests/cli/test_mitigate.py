import csv
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.io import loadmat

import vss
from tests.cli import recordings
from vss.cli import main
from vss.cli.console import say
from vss.model.spectra import floor_db


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs `vss mitigate` beside frame.npy, run.bin and run.cfg."""
    monkeypatch.chdir(tmp_path)
    np.save("frame.npy", recordings.frame())
    recordings.write_capture(tmp_path)

    def run(arguments, status=0):
        returned = main(["mitigate", *arguments.split()])
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run


@pytest.fixture
def cube(run, tmp_path):
    return recordings.write_capture(tmp_path)[2]


def test_the_detector_and_a_baseline_reach_the_result(run):
    run("frame.npy --method imat --detector cfar -o out.npz")
    wanted = vss.mitigate(recordings.frame(), "imat", settings=vss.Settings(detector="cfar"))
    with np.load("out.npz") as saved:
        np.testing.assert_allclose(saved["objects"], wanted.objects)
    assert wanted.detections


def test_a_frame_is_cleaned_and_summarised(run, cube):
    printed = run("run.bin --config run.cfg --frame 2 --rx 1 -o out.npz").out
    with np.load("out.npz") as saved:
        np.testing.assert_allclose(saved["cleaned"] + saved["interference"], cube[2, 1], atol=1e-9)
        assert f"{floor_db(cube[2, 1]):.1f} dB before, {floor_db(saved['cleaned']):.1f} dB after" in printed
        assert floor_db(saved["cleaned"]) == pytest.approx(floor_db(recordings.frame(False, 21)), abs=2)
        assert saved["detections"]["range"] == pytest.approx([recordings.RANGE], abs=0.01)
    assert "3 of 16 ramps hit" in printed
    assert float(re.search(r"([\d.]+) ± [\d.]+ MHz/µs, period unknown\s+3 bursts", printed)[1]) == pytest.approx(
        recordings.INTERFERER_SLOPE, abs=0.1
    )


def test_options_reach_the_method(run):
    options = "--filter butterworth --order 3 --cutoff 0.3 --false-alarms 2 --max-iterations 2 --additions 1"
    run(f"frame.npy -o out.mat --method vss-paper --interference-threshold 6 --literal {options}")
    settings = vss.Settings(max_iterations=2, additions=1, interference_threshold_db=6, literal=True)
    expected = vss.mitigate(recordings.frame(), "vss-paper", vss.Butterworth(3, 0.3), 2, settings)
    saved = loadmat("out.mat")
    np.testing.assert_allclose(saved["cleaned"], expected.cleaned, atol=1e-6)
    assert saved["object_threshold_db"].item() == expected.object_threshold_db


def test_a_typed_radar_and_conjugate_give_metres(run):
    np.save("other.npy", recordings.frame(hit=False).conj())
    command = "other.npy --start-frequency 77 --slope 30 --sample-rate 5 --ramp-period 40 -o out.csv"
    assert "negative ranges" in run(command).err
    assert run(f"{command} --conjugate").err == ""
    with open("out.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert float(row["range_m"]) == pytest.approx(recordings.RANGE, abs=0.01)
    assert float(row["velocity_m_per_s"]) == pytest.approx(0.125 * 299_792_458 / (2 * 77.192e9 * 40e-6), abs=0.01)


@pytest.mark.parametrize(
    ("name", "start", "ramps"), [("a.png", b"\x89PNG", 16), ("a.pdf", b"%PDF", 1), ("a.html", b"<", 16)]
)
def test_plot(run, tmp_path, name, start, ramps):
    np.save("$x^$.npy", recordings.frame()[-ramps:])
    run(f"$x^$.npy --method none --max-iterations 1 --plot {name}")
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_frame_of_zeros_is_valid(run):
    np.save("zeros.npy", np.zeros((4, 32)))
    assert re.search(r"Detections +0\n", run("zeros.npy -o out.npz").out)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.npy -o out.npz", "absent.npy"),
        ("frame.npy -o frame.npy", "never writes over"),
        ("run.bin --config run.cfg --all -o ./run.bin", "never writes over"),
        ("frame.npy -o out.txt", "must end in"),
        ("frame.npy -o out.bin", "TI"),
        ("frame.npy -o absent/out.npz", "does not exist"),
        ("frame.npy -o out.npz --plot out.gif", "must end in .png"),
        ("frame.npy -o out.npz --method best", "no method 'best'"),
        ("frame.npy -o out.npz --detector best", "no detector 'best'"),
        ("frame.npy -o out.npz --frame 1", "there are 1"),
        ("frame.npy -o out.npz --false-alarms nan", "finite"),
        ("frame.npy -o out.npz --cutoff 0.3", "--filter"),
        ("frame.npy -o out.npz --filter butterworth --rolloff 0.3", "no --rolloff"),
        ("frame.npy -o out.npz --slope 30e12", "MHz/µs"),
        ("frame.npy -o out.npz --workers 2", "add --all"),
        ("frame.npy -o out.npz --thorough", "add --all"),
        ("frame.npy -o out.npz --rx both", "or all"),
        ("frame.npy -o out.npz --rx-places 0,0.5", "belong to a radar"),
        ("run.bin run.cfg -o out.npz --rx-places 0,half", "in wavelengths"),
        ("run.bin run.cfg -o out.npz --rx-places 0,0.5,1", "has 2 receivers"),
        ("run.bin run.cfg -o out.npz --board AWR9", "name one of"),
        ("frame.npy --all", "add -o"),
        ("frame.npy --all -o frame.npy", "never writes over"),
        ("frame.npy --all -o out.mat", ".npz"),
        ("frame.npy --all -o out.npz --workers 0", "number of workers"),
        ("alone.bin -o out.npz", "--samples"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(run, tmp_path, arguments, message):
    shutil.copy("run.bin", "alone.bin")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    error = run(arguments, status=2).err
    assert error.count("error: ") == 1 and message in error and "Traceback" not in error
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_open_question_lists_flags_that_answer_it(run):
    np.savez("two.npz", **{"first one": recordings.frame(False, 1), "second": recordings.frame(False, 2)})
    error = run("two.npz", status=2).err
    assert "\n  --variable 'first one'\n" in error and "\n  --variable second\n" in error
    assert "converged" in run("two.npz --variable second --method none").out


def test_text_is_no_markup_and_no_escape_sequence(capsys):
    say("[bold]a[/x] \x1b[2J")
    assert capsys.readouterr().out == "[bold]a[/x] ?[2J\n"


def test_all_writes_the_inputs_layout_and_keeps_clean_frames_byte_for_byte(run, cube, tmp_path):
    printed = run("run.bin run.cfg --all --workers 2 -o out.bin").out
    assert "2 of 3 frames hit (2 cubes)" in printed and "2 of the frames 0 to 2" in printed
    assert "not sought" in printed and "Sampled" not in printed
    before, after = (np.fromfile(name, "u1").reshape(3, -1) for name in ("run.bin", "out.bin"))
    assert (before == after).all(axis=1).tolist() == [False, True, False]
    cleaned = vss.load("out.bin", "run.cfg")
    for index, rx in ((0, 0), (2, 1)):
        expected = vss.clean(cube[index]).cleaned[rx]
        assert np.abs(cleaned.frame(index, rx).samples - expected).max() < 0.71  # half a count in I and in Q


@pytest.mark.parametrize(("option", "detections"), [("", "not sought"), ("--thorough", "2\n")])
def test_a_clean_capture_is_copied_and_still_drawn(run, tmp_path, option, detections):
    recordings.write_capture(tmp_path, [False, False])
    printed = run(f"run.bin run.cfg --all --rx 0 --workers 1 -o out.bin --plot out.html {option}").out
    assert re.search(f"Detections +{detections}", printed) and (tmp_path / "out.html").exists()
    assert (tmp_path / "out.bin").read_bytes() == (tmp_path / "run.bin").read_bytes()


def test_of_many_hit_frames_a_sample_names_the_interferer_and_gives_the_advice(run, tmp_path):
    recordings.write_capture(tmp_path, [True] * 7)
    printed = run("run.bin run.cfg --all --rx 0 --workers 1 -o out.bin --advice").out
    assert "7 of 7 frames hit" in printed and "6 hit channels, to name" in printed and "advice, the best" in printed
    assert "6 of the sampled frames" in printed and "Interferer 2" not in printed


def test_all_hands_an_array_back_in_its_own_format(run, cube, tmp_path):
    np.save("cube.npy", cube[:2].astype("c8"))
    before = set(tmp_path.iterdir())
    assert "1 of 2 frames hit" in run("cube.npy --axes frame,receiver,ramp,sample --all --workers 1 -o out.npy").out
    cleaned = np.load("out.npy")
    assert cleaned.dtype == "c8" and set(tmp_path.iterdir()) - before == {tmp_path / "out.npy"}
    np.testing.assert_allclose(cleaned, [vss.clean(cube[0]).cleaned, cube[1]], atol=1e-3)


def test_all_as_npz_holds_each_channel_in_its_place(run, cube):
    run("run.bin run.cfg --all --workers 1 --method masking -o out.npz")
    with np.load("out.npz") as saved:
        np.testing.assert_allclose(saved["cleaned"] + saved["interference"], cube[:, None], atol=1e-9)
        assert saved["interference"].any(axis=(1, 2, 3, 4)).tolist() == [True, False, True]
        found = saved["detections"][np.abs(saved["detections"]["range"] - recordings.RANGE) < 0.02]
        assert set(found[["frame", "rx"]].tolist()) == {(index, rx) for index in range(3) for rx in range(2)}
        np.testing.assert_array_equal(vss.load("out.npz").frame(2, 1).samples, saved["cleaned"][2, 0, 1])


def test_all_of_one_receiver_as_csv(run):
    run("run.bin run.cfg --all --rx 1 --workers 1 --method masking -o out.csv")
    with open("out.csv", newline="") as file:
        assert {(row["frame"], row["rx"]) for row in csv.DictReader(file)} == {("0", "1"), ("1", "1"), ("2", "1")}


def test_a_bad_frame_is_named_and_kept_and_the_rest_is_finished(run, cube):
    cube[0, 0, 5, 5] = np.nan
    np.save("cube.npy", cube)
    error = run("cube.npy --axes frame,receiver,ramp,sample --all --workers 1 --method masking -o out.npz", 2).err
    assert error.count("error: ") == 1 and "Frame 0, receiver 0 was left as it is" in error and "NaN" in error
    with np.load("out.npz") as saved:
        assert saved["failed"].tolist() == [(0, 0, 0)]
        np.testing.assert_array_equal(saved["cleaned"][0, 0, 0], cube[0, 0])
        assert saved["interference"].any(axis=(1, 3, 4)).tolist() == [[False, True], [False, False], [True, True]]


@pytest.fixture
def mimo(run):
    """Two frames of two transmitters and two receivers in mimo.npy, with the object at 20 degrees."""
    phases = np.pi * (np.arange(4).reshape(2, 2) * np.sin(np.radians(20)) + [[0], [recordings.DOPPLER]])
    frames = np.reshape([recordings.frame(False, seed) for seed in range(8)], (2, 2, 2, 16, 64))
    np.save("mimo.npy", cubes := frames * np.exp(1j * phases)[..., None, None])
    return cubes


MIMO = "mimo.npy --axes frame,transmitter,receiver,ramp,sample --start-frequency 77 --slope 30 --sample-rate 5"


def test_all_antennas_together_give_an_angle_and_say_what_was_assumed(run, mimo, tmp_path):
    printed = run(f"{MIMO} --frame 1 --rx all --tx all -o out.npz --plot out.png").out
    assert "antennas: a line at half a wavelength (assumed)" in printed
    assert float(re.search(r"(\S+) ± ", printed)[1]) == pytest.approx(20, abs=0.2)
    np.testing.assert_array_equal(vss.load("out.npz").cube().samples, mimo[1])
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")

    assert "antennas" not in run(f"{MIMO} --rx all --rx-places 0.5,0 --tx-places 1,0 -o out.csv").out
    with open("out.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["rx"], row["tx"], float(row["angle_deg"])) == ("all", "0", pytest.approx(-20, abs=0.3))


def test_all_with_the_transmitters_together_keeps_each_channel_in_its_place(run, mimo):
    run(f"{MIMO} --all --tx all --workers 1 --method none -o out.npz")
    with np.load("out.npz") as saved:
        np.testing.assert_array_equal(saved["cleaned"], mimo)
        assert saved["detections"][["frame", "rx", "tx"]].tolist() == [(0, 0, -1), (0, 1, -1), (1, 0, -1), (1, 1, -1)]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_a_terminated_batch_leaves_no_file(tmp_path):
    recordings.write_capture(tmp_path, [True] * 100)
    command = [
        sys.executable,
        "-m",
        "vss",
        "mitigate",
        "run.bin",
        "run.cfg",
        "--all",
        "--workers",
        "1",
        "-o",
        "out.bin",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while not any(draft.stat().st_size for draft in tmp_path.glob(".vss-*")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130 and sorted(os.listdir(tmp_path)) == ["run.bin", "run.cfg"]


def test_help_needs_no_heavy_library():
    script = """
import sys, vss.cli
heavy = {"numpy", "scipy", "numba", "dash", "plotly", "pydantic"}
assert vss.cli.main(["--help"]) == 0 and not heavy & set(sys.modules)
for command in vss.cli.app.registered_commands:
    assert vss.cli.main([command.callback.__name__, "--help"]) == 0
print(sorted(heavy & set(sys.modules) - {"pydantic"}))  # Typer itself reads a command's options with pydantic
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-1] == "[]"

"""Writing frames, results and detections."""

import csv
import dataclasses
import io
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import vss
from tests.files.captures import load, scene
from vss.files.writing.output import atomic_output
from vss.files.writing.results import result_bytes, write_frame, write_result

RADAR = vss.Radar(77e9, 30e12, 1e4, 1e-4, "complex-1x")
SAMPLES = scene(ramps=32, samples=16)[0, :, 0]


@pytest.fixture
def result():
    return vss.Result(
        method="vss",
        iteration=3,
        converged=True,
        summary="",
        cleaned=SAMPLES.copy(),
        interference=np.where(np.arange(32)[:, None] == 4, SAMPLES, 0),
        objects=SAMPLES / 2,
        weights=np.ones(SAMPLES.shape),
        detections=(vss.Detection(0.1, -0.2, 3j, 20.0, 1e-3, np.inf, 12.5, None),),
        bursts=(vss.Burst(4, 7.5, 0.01, 30.0, slopes=(2e13,)),),
        noise_variance=2.0,
        elbo=None,
        object_threshold_db=11.0,
        interference_threshold_db=None,
        aaf=vss.Butterworth(),
        aaf_learned=True,
        warnings=("Mind the ghost.",),
        radar=RADAR,
    )


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_frame_comes_back_without_a_question(tmp_path, suffix):
    path = tmp_path / f"frame{suffix}"
    write_frame(path, vss.Frame(SAMPLES.T.conj(), RADAR), {"objects": SAMPLES.T, "scenario": "seed = 1"})
    recording = vss.load(path)
    assert np.array_equal(recording.frame().samples, SAMPLES.T.conj())
    assert (recording.radar, recording.doubts) == (RADAR, ())
    assert np.array_equal(vss.load(path, variable="objects").frame().samples, SAMPLES.T)


def test_a_result_as_npz(tmp_path, result):
    write_result(tmp_path / "r.npz", result)
    with np.load(tmp_path / "r.npz", allow_pickle=False) as file:
        stored = dict(file)
    assert np.array_equal(stored["cleaned"] + stored["interference"], result.cleaned + result.interference)
    assert stored["detections"][["beat", "range", "amplitude"]].tolist() == [(0.1, 12.5, 3j)]
    assert np.isnan(stored["detections"]["velocity"]).all()
    assert stored["bursts"][["ramp", "slope"]].tolist() == [(4, 2e13)]
    assert [stored[key].tolist() for key in ("format_version", "hit_ramps", "warnings")] == [
        1,
        [4],
        ["Mind the ghost."],
    ]


def test_a_result_as_mat(tmp_path, result):
    write_result(tmp_path / "r.mat", result)
    stored = loadmat(tmp_path / "r.mat", simplify_cells=True)
    assert np.array_equal(stored["interference"], result.interference)
    assert (stored["detections"]["range"], stored["method"], stored["warnings"]) == (12.5, "vss", "Mind the ghost.")


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("cleaned", [SAMPLES, SAMPLES[0]], ids=["frame", "one ramp"])
def test_a_result_loads_as_its_cleaned_frame(tmp_path, result, suffix, cleaned):
    empty = {"detections": (), "bursts": (), "warnings": (), "aaf": None}
    write_result(
        tmp_path / f"r{suffix}", dataclasses.replace(result, cleaned=cleaned, interference=0 * cleaned, **empty)
    )
    frame = vss.load(tmp_path / f"r{suffix}").frame()
    assert np.array_equal(frame.samples, np.atleast_2d(cleaned))
    assert frame.radar == RADAR


@pytest.mark.parametrize(("kind", "array"), [("vss frame", "frame"), ("vss result", "cleaned")])
def test_version_1_stays_readable_and_a_newer_one_is_refused(tmp_path, kind, array):
    # These names are version 1, as released: never edit them.
    entries = {"format": kind, "format_version": 1, array: SAMPLES, "interference": 0 * SAMPLES}
    entries |= {
        "start_frequency": 77e9,
        "slope": 30e12,
        "sample_rate": 1e4,
        "ramp_period": 1e-4,
        "receiver": "complex-1x",
    }
    np.savez(tmp_path / "a.npz", **entries)
    frame = load(tmp_path / "a.npz").frame()
    assert np.array_equal(frame.samples, SAMPLES)
    assert frame.radar == RADAR
    np.savez(tmp_path / "a.npz", **(entries | {"format_version": 2}))
    with pytest.raises(vss.InputError, match=r"format version 2.*upgrade"):
        vss.load(tmp_path / "a.npz")


@pytest.mark.parametrize("name", ["result-version-1.npz", "result-version-1.mat", "results-version-1.npz"])
def test_files_that_the_first_release_wrote_open_whole(name):
    path = Path(__file__).with_name(name)
    stored = loadmat(path) if name.endswith(".mat") else dict(np.load(path))
    recording = vss.load(path)
    cubes = [recording.cube(index).samples for index in range(recording.frames)]
    np.testing.assert_array_equal(np.reshape(cubes, stored["cleaned"].shape), stored["cleaned"])
    assert (recording.radar, recording.doubts) == (vss.Radar(77e9, 30e12, 5e6, stored["ramp_period"].item()), ())


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("shape", [(2, 8, 16), (1, 2, 8, 16), (3, 1, 8, 16), (3, 2, 8, 16)])
def test_a_cube_s_result_comes_back_with_its_antennas(tmp_path, result, suffix, shape):
    radar = dataclasses.replace(RADAR, antennas=vss.Antennas([0, 0.5], [0, (1, 0.5), 2]))
    cube = np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
    located = {
        "detections": (dataclasses.replace(result.detections[0], angle=0.5, angle_std=0.01),),
        "bursts": (dataclasses.replace(result.bursts[0], transmitter=2, angle=-0.2),),
    }
    result = dataclasses.replace(result, cleaned=cube, interference=0 * cube, radar=radar, loss_db=1.5, **located)
    write_result(path := tmp_path / f"r{suffix}", result)
    frame = vss.load(path).cube()
    assert frame.radar == radar
    np.testing.assert_array_equal(frame.samples, np.array(cube, ndmin=4))
    stored = loadmat(path, simplify_cells=True) if suffix == ".mat" else dict(np.load(path))
    assert (stored["detections"]["angle"], stored["bursts"]["transmitter"], stored["loss_db"]) == (0.5, 2, 1.5)


def test_text_in_the_csv_is_no_formula_and_numbers_stay_numbers(result):
    text = result_bytes(result, ".csv", {"file": '=SUM(1,"2")', "frame": 3}).decode()
    (row,) = csv.DictReader(io.StringIO(text))
    assert row["file"] == '\'=SUM(1,"2")'
    assert [row[key] for key in ("range_m", "velocity_m_per_s", "doppler_cycles_per_ramp")] == ["12.5", "", "-0.2"]


def test_output_is_whole_or_absent(tmp_path):
    path = tmp_path / "r.npz"
    path.write_bytes(b"earlier")
    with pytest.raises(KeyboardInterrupt), atomic_output(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [(one.name, one.read_bytes()) for one in tmp_path.iterdir()] == [("r.npz", b"earlier")]


def test_no_name_of_an_input_is_written_over(tmp_path, result):
    source = tmp_path / "in.npz"
    source.write_bytes(b"precious")
    (tmp_path / "soft.npz").symlink_to(source)
    (tmp_path / "here").symlink_to(tmp_path)
    os.link(source, tmp_path / "hard.npz")
    for name in ("in.npz", "soft.npz", "hard.npz", "here/in.npz"):
        with pytest.raises(vss.InputError, match="is an input"):
            write_result(tmp_path / name, result, inputs=[source])
    for name, phrase in (("here", "is a folder"), ("gone/r.npz", "does not exist"), ("r.xlsx", "must end in")):
        with pytest.raises(vss.InputError, match=phrase):
            write_result(tmp_path / name, result)
    assert source.read_bytes() == b"precious"

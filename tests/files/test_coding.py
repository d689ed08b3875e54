"""Codings as people type them, and as files carry them."""

import numpy as np
import pytest

import vss
from tests.files.captures import load, scene, words, write
from vss.files.typed_coding import parse_coding
from vss.files.writing.results import write_frame, write_result

RADAR = {"start_frequency": 77e9, "slope": 30e12, "sample_rate": 4e6, "ramp_period": 60e-6}


@pytest.mark.parametrize(
    ("text", "weights", "delays", "offsets"),
    [
        ("ddm 0,1/4,-0.5", [[1, 1, 1, 1], [1, 1j, -1, -1j], [1, -1, 1, -1]], None, None),
        ("BPM", [[1, 1], [1, -1]], None, None),
        ("bpm 4", [[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]], None, None),
        ("bpm; phases 0 0 0 90", [[1, 1, 1, 1j], [1, -1, 1, -1j]], None, None),
        ("phases 0,off phases off,180", [[1, 0], [0, -1]], None, None),
        ("delays=0,2.5 offsets: [0, 10, -5]", None, [0, 2.5e-6], [0, 10e6, -5e6]),
        ("none", None, None, None),
    ],
)
def test_typed_words_give_their_coding(text, weights, delays, offsets):
    for found, wanted in zip(vars(parse_coding(text)).values(), (weights, delays, offsets), strict=True):
        assert (found is None) == (wanted is None)
        assert found is None or np.allclose(found, wanted, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "tdm",
        "ddm",
        "ddm 0,1,2,3",
        "ddm 0,0",
        "ddm 1/0",
        "ddm 0,0.1666667",
        "bpm 3",
        "bpm ddm 0,1/2",
        "delays",
        "none bpm",
        "offsets 0,10e6",
        "delays 1 delays 2",
        "phases 0,nan",
        "phases off",
        "ddm 1e999999999",
    ],
)
def test_words_that_are_no_coding_are_refused(text):
    with pytest.raises(vss.InputError):
        parse_coding(text)


def test_a_typed_coding_leaves_the_ramps_in_the_order_sent(tmp_path):
    samples = np.random.default_rng(0).normal(size=(16, 4, 32, 2)) @ [1, 1j]
    np.save(tmp_path / "a.npy", samples)
    options = {"axes": "ramp,receiver,sample", "transmitters": 2}
    recording = vss.load(tmp_path / "a.npy", radar=RADAR, coding="delays 0,1,3", **options)
    np.testing.assert_array_equal(recording.cube().samples[0], samples.swapaxes(0, 1))
    assert recording.radar.coding == vss.Coding(np.eye(2), np.array([0, 1, 3]) * 1e-6)
    with pytest.raises(vss.InputError, match="belongs to a radar"):
        vss.load(tmp_path / "a.npy", coding="bpm", **options)
    with pytest.raises(vss.InputError, match="the coding is for 4"):
        vss.load(tmp_path / "a.npy", radar=RADAR, coding="bpm 4", **options)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("coding", [vss.Coding([[1, 1j], [1, -1]], [0, 1e-6, 0], [2e6]), vss.Coding([[1j]])])
def test_frames_and_results_keep_the_coding_and_the_calibration(tmp_path, suffix, coding):
    antennas = vss.Antennas([0, 0.5], [0, 1], [[1, -1], [0.9j, 1.1]])
    samples = np.random.default_rng(0).normal(size=(2, 8, 32, 2)) @ [1, 1j]
    frame = vss.Frame(samples, vss.Radar(**RADAR, antennas=antennas, coding=coding))
    write_frame(tmp_path / f"frame{suffix}", frame)
    write_result(tmp_path / f"result{suffix}", vss.mitigate(frame, "none"))
    for name in ("frame", "result"):
        assert vss.load(tmp_path / (name + suffix)).radar == frame.radar


def test_the_calibration_corrects_the_angle():
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.7, 1.4, (2, 4)) * np.exp(2j * np.pi * rng.random((2, 4)))
    wave = errors * np.exp(1j * np.pi * np.arange(8).reshape(2, 4) * np.sin(np.radians(25)))
    samples = wave[..., None, None] * np.exp(1j * np.arange(32)) + rng.normal(0, 0.1, (2, 4, 8, 32, 2)) @ [1, 1j]
    antennas = vss.Antennas([0, 0.5, 1, 1.5], [0, 2], 1 / errors)
    (found,) = vss.mitigate(vss.Frame(samples, vss.Radar(**RADAR, antennas=antennas)), "none").detections
    assert np.degrees(found.angle) == pytest.approx(25, abs=0.2)


@pytest.mark.parametrize("name", ["a.bin", "a.npy"])
@pytest.mark.parametrize("typed", ["bpm", "ddm 0,1/6,2/6,3/6", "ddm 0,1/8,4/8,6/8"])
def test_copies_at_fixed_dopplers_get_their_coding_offered(tmp_path, name, typed):
    weights = parse_coding(typed).over(96)[0]
    cube = sum(scene(1, 96, 4, 128, seed=tx) * row[:, None, None] for tx, row in enumerate(weights)).round()
    write(tmp_path / "a.bin", words(cube, "dca1000-2lane"))
    np.save(tmp_path / "a.npy", cube[0])
    options = {"samples": 128, "ramps": 96, "receivers": 4, "radar": RADAR}
    options |= {"layout": "dca1000-2lane"} if name == "a.bin" else {"axes": "ramp,receiver,sample"}
    recording = load(tmp_path / name, **options)
    (doubt,), (offer,) = recording.doubts, recording.description.choices["coding"]
    assert typed[:3].upper() in doubt
    assert offer.options == {"coding": typed}
    assert not load(tmp_path / name, **options, **offer.options).doubts

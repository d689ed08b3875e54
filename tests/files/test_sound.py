"""WAV files from radars that record through a sound card."""

import wave

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import lfilter

import vss
from tests.files.captures import load, scene, write
from vss.files.findings import OpenQuestion

RAMPS = scene(ramps=12, samples=200)[0, :, 0]
RNG = np.random.default_rng(0)
HISS = RNG.normal(0, 100, 8000)


def saved(path, *channels, dtype="<i2"):
    wavfile.write(path, 44100, np.stack(channels, axis=1).astype(dtype))
    return path


def triangle(ramps):
    """Each ramp up and down, after the end of a rising one and a whole falling one; and the square wave beside it."""
    beat = np.hstack([ramps, ramps[:, ::-1]]).ravel()
    sync = np.tile(np.repeat([15000, -15000], 200), len(ramps))
    return np.r_[beat[-330:], beat, beat[:50]], np.r_[sync[-330:], sync, sync[:50]]


@pytest.mark.parametrize("sag", [1, 0.997, 0.95])
@pytest.mark.parametrize("sync_first", [True, False])
def test_a_square_wave_marks_the_rising_ramps(tmp_path, sag, sync_first):
    beat, sync = triangle(RAMPS.real)
    sync = lfilter([1.0, -1], [1, -sag], sync) + HISS[: len(sync)]  # the card's coupling
    recording = load(saved(tmp_path / "a.wav", *[sync, beat][:: 1 if sync_first else -1]))
    assert np.array_equal(recording.frame().samples, RAMPS.real)
    assert recording.description.parameters == {"sample_rate": 44100, "ramp_period": 400 / 44100, "receiver": "real"}
    assert not recording.doubts


@pytest.mark.parametrize("height", [20000, -20000])
@pytest.mark.parametrize("width", [1, 8])
def test_pulses_mark_the_starts(tmp_path, height, width):
    sync = np.r_[np.zeros(70), np.tile(height * (np.arange(200) < width), 12)] + HISS[:2470]
    path = saved(tmp_path / "a.wav", np.r_[np.ones(70), RAMPS.real.ravel()] / 2**15, sync / 2**15, dtype="<f4")
    assert np.array_equal(load(path).frame().samples * 2**15, RAMPS.real)
    assert np.array_equal(load(path, samples=150, ramps=6).frame(1).samples * 2**15, RAMPS.real[6:, :150])
    with pytest.raises(vss.InputError, match="marks a ramp every 200"):
        vss.load(path, samples=300)


def test_jitter_and_a_pause_in_24_bits(tmp_path):
    beat, sync = [np.zeros(30)], [np.zeros(30)]
    for index, ramp in enumerate(RAMPS.real):
        rest = 200 + 900 * (index == 5)
        beat += [ramp, np.zeros(index % 3 + rest)]
        sync += [np.full(200 + index % 3, 10**6), np.zeros(rest)]
    stereo = np.stack([np.concatenate(sync), np.concatenate(beat)], axis=1).astype("<i4")
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(stereo.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
    recording = load(tmp_path / "a.wav")
    assert np.array_equal(recording.frame().samples, RAMPS.real)
    assert "pauses or stumbles 1 time" in recording.doubts[0]


def test_i_and_q_with_and_without_a_sync_channel(tmp_path):
    beat, sync = triangle(RAMPS)
    assert np.array_equal(load(saved(tmp_path / "a.wav", beat.real, beat.imag, sync)).frame().samples, RAMPS)
    path = saved(tmp_path / "b.wav", RAMPS.real.ravel(), RAMPS.imag.ravel())
    assert np.array_equal(load(path, samples=200).frame().samples, RAMPS)
    with pytest.raises(OpenQuestion, match="200 samples a ramp"):
        vss.load(path)


@pytest.mark.parametrize("length", [12, 30, 44, 47])
def test_a_damaged_file_is_refused(tmp_path, length):
    data = saved(tmp_path / "a.wav", *triangle(RAMPS.real)).read_bytes()
    with pytest.raises(vss.InputError, match=r"b\.wav (is a cut-off|holds 0 samples)"):
        vss.load(write(tmp_path / "b.wav", data[:length]))


def test_regular_bursts_in_i_and_q_are_no_sync(tmp_path):
    noise = np.random.default_rng(0).normal(0, 20, (32, 128, 2))
    noise[:, 60:62] += [20000, -9000]
    wavfile.write(tmp_path / "a.wav", 44100, noise.reshape(-1, 2).astype("<i2"))
    assert np.array_equal(load(tmp_path / "a.wav", samples=128).frame().samples, noise.astype(int) @ [1, 1j])


def test_samples_that_the_syncs_edges_spoil_are_left_out(tmp_path):
    place = np.arange(20 * 400) % 400
    beat = 150 * np.cos(0.2 * place) + np.random.default_rng(0).normal(0, 2, place.size)
    beat += 2000 * np.isin(place, [100, 101, 299])
    sync = np.where((place >= 100) & (place < 300), 30000, -30000)
    wavfile.write(tmp_path / "a.wav", 44100, np.c_[beat, sync].astype("<i2"))
    assert np.array_equal(load(tmp_path / "a.wav").frame().samples, beat.astype(int).reshape(20, 400)[:, 103:298])

"""Codes, boards and packed samples, with their words and bytes damaged: there is a frame or an `InputError`."""

import re
import warnings

import numpy as np
import pytest
from scipy.io import wavfile

import vss
from tests.files import test_coded_configs as configs
from tests.files.captures import scene, write
from tests.files.test_refusals import damaged
from tests.files.test_scripts import COMPUTED, PLAIN, UNKNOWN
from vss.files.findings import RecordingWarning
from vss.files.writing.results import write_frame

WORDS = [b"0", b"-1", b"1", b"2", b"7", b"255", b"1e9", b"-1e17", b"0.5", b"1e-300", b"nan", b"", b"1 1", b"x", b"{}"]
TEXTS = {name: text for name, (text, *_) in configs.CODED.items()} | {
    "tracking": configs.cfg([1, 2, 4], f"{configs.ODS}\n{configs.COUNTED}", 60),
    "evm": configs.cfg([15] * 6, f"{configs.EVM}\nantennaCalibParams {'0 1 1 0 ' * 8}\nddmPhaseShiftAntOrder 0 2 3 1"),
    "sides": configs.FOUR + "antGeometryTX 2 2 2 0 0 0 0 2\nantGeometryRX 1 0 0 0 0 1 1 1\nantGeometryDist 2.5 2.5",
    "rdif": configs.LOW_POWER + "adcLogging 1 0 2 0 0\nantGeometryCfg 0 0 1 1 0 2 0 1 1 2 0 3 2.4 2.4",
    "lua": "\n".join([*COMPUTED[1:], *UNKNOWN[2:], PLAIN]),
}
FILES = ["packed.txt", "pair.npz", "frame.npz", "frame.mat", "sync.wav"]


def sound_file(folder, name):
    """A file to damage, and the keywords that read it."""
    cube, path = scene(1, 48, 4, 64)[0], folder / name
    if name in TEXTS:
        capture = write(folder / "a.bin", (cube.view(float) % 4096).astype("<i2").tobytes())
        layout = None if name == "rdif" else "dca1000-2lane"
        return write(folder / "b.txt", TEXTS[name]), {
            "path": capture,
            "config": folder / "b.txt",
            "layout": layout,
            "receivers": 3 if name in ("rdif", "low power") else 4,
        }
    if name == "packed.txt":
        write(path, ",".join(map(str, [0, 64, 8, *cube[:8, 0].real.astype(">i2").view(">u4").ravel()])))
    elif name == "pair.npz":
        np.savez(path, i=cube[:8, 0].real, q=cube[:8, 0].imag)
    elif name == "sync.wav":
        sync = np.tile(np.repeat([9000, -9000], 128), 10)
        wavfile.write(path, 8000, np.c_[sync, np.resize(cube.real, sync.size)].astype("<f4"))
    else:
        antennas, coding = vss.Antennas([0, 0.5], [0, 1], [1, 1j]), vss.Coding([[1, 1], [1, -1]], [0, 1e-6], [1e6])
        write_frame(path, vss.Frame(cube[:2, :2, :8], vss.Radar(77e9, 3e13, 4e6, 6e-5, "complex", antennas, coding)))
    return path, {"path": path}


def with_other_words(data, rng):
    for _ in range(rng.integers(1, 4)):
        words = list(re.finditer(rb"(?<![\w.])-?[\d.]+", data))
        word = words[rng.integers(len(words))]
        data = data[: word.start()] + WORDS[rng.integers(len(WORDS))] + data[word.end() :]
    return data


@pytest.mark.parametrize("name", [*TEXTS, *FILES])
def test_damaged_files_end_in_a_frame_or_an_input_error(tmp_path, name, seed=0, count=6):
    path, keywords = sound_file(tmp_path, name)
    sound, rng = path.read_bytes(), np.random.default_rng(seed)
    for turn in range(count + 1):
        damage = with_other_words if turn % 3 and path.suffix == ".txt" else damaged
        path.write_bytes(damage(sound, rng) if turn else sound)
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", RecordingWarning)
            try:
                recording = vss.load(**keywords)
                assert recording.frame().samples.shape == recording.shape
            except vss.InputError:
                assert turn

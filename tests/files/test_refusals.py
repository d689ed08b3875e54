"""Files and options that are refused, and damaged files, which must end in frames or in an `InputError`."""

import io
import pickle
import shutil
import tracemalloc
import warnings
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import wavfile

import vss
from tests.files.captures import INFINEON, TI_CONFIGS, load, packets, scene, words, write
from tests.files.containers import SAVERS, save_sigmf
from vss.cli import main
from vss.files.findings import RecordingWarning

CAPTURE = words(scene(transmitters=2), "dca1000-2lane")
FRAME = scene(ramps=4, samples=16)[0, :, 0]


def npy_header(shape, descr="<c16"):
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(buffer, {"descr": descr, "fortran_order": False, "shape": shape})
    return buffer.getvalue()


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize(
    ("name", "content", "phrase"),
    [
        ("a.bin", CAPTURE[:999] + bytes([2, 1, 4, 3, 6, 5, 8, 7]) + CAPTURE, "UART stream"),
        (
            "a.npy",
            b"version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 2457600\n",
            "Git LFS.*size 2457600",
        ),
        ("a.bin", b"MSTR" + CAPTURE, "firmware"),
        ("a.bin", b"RPRC" + CAPTURE, "firmware"),
        ("a.bin", pickle.dumps(Trap()), "pickle"),
        ("a.npy", pickle.dumps(Trap()), "pickle"),
        ("a.pkl", pickle.dumps(Trap(), 0), "pickle"),
        ("a.npy", npy_header((1,), "|O") + pickle.dumps(Trap()), "pickle"),
        ("a.bin", b"", "empty"),
        ("a.bin", bytes(32768), "32,768 bytes of a.bin are zero"),
        ("a.bin", b"\x89PNG\r\n" + CAPTURE, "picture"),
        ("a.npy", CAPTURE, "named like a .npy"),
        ("a.npy", npy_header((16, 64)) + bytes(100), "cut off"),
        ("a.npy", npy_header((0, 64)), "empty"),
        ("a.npy", npy_header((5, 3)) + bytes(240), "at least 8"),
        ("a.npy", npy_header((16,), "<U1") + bytes(64), "not numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_without_frames_is_refused_by_name(tmp_path, name, content, phrase):
    with pytest.raises(vss.InputError, match=phrase):
        vss.load(write(tmp_path / name, content))


def test_pickles_inside_an_archive_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", adc=np.array([Trap()]))
    with pytest.raises(vss.InputError, match="pickle"):
        vss.load(tmp_path / "a.npz")


@pytest.mark.parametrize("start", [b"\x80\x03", b"\xff\xfe", b"PK", b"\x1f\x8b\x08\x00", b"\x01\x00\x00\x00"])
def test_samples_that_begin_like_another_format_are_read(tmp_path, start):
    path = write(tmp_path / "a.bin", start + CAPTURE[len(start) :])
    assert load(path, None, "dca1000-2lane", 64, 16, 4).frames == 2


def test_a_small_file_that_declares_a_huge_array_is_refused_before_allocating(tmp_path):
    with zipfile.ZipFile(tmp_path / "wide.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("adc.npy", npy_header((4096, 2048), "|i1") + bytes(2**23))
    with zipfile.ZipFile(tmp_path / "liar.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("adc.npy", npy_header((2**20, 512, 512)))
    for name, shape in (("wide.h5", (2**16, 2**16)), ("deep.h5", (2**20, 512, 512)), ("cube.h5", (3, 4096, 4096))):
        with h5py.File(tmp_path / name, "w") as file:
            file.create_dataset("adc", shape, "f4", compression="gzip")
    tracemalloc.start()
    try:
        for path in tmp_path.iterdir():
            with pytest.raises(vss.InputError, match=r"limit|declares data"):
                vss.load(path)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def test_a_path_in_an_archive_leads_nowhere(tmp_path):
    (tmp_path / "inner").mkdir()
    with zipfile.ZipFile(tmp_path / "inner" / "a.zip", "w") as archive:
        archive.writestr("../\x1b[31madc.npy", npy_header(FRAME.shape) + FRAME.tobytes())
    recording = load(tmp_path / "inner" / "a.zip")
    assert recording.description.files == ("?[31madc.npy",)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.zip", "inner"]


@pytest.mark.parametrize(
    "options",
    [
        {"samples": 0},
        {"samples": 16.5},
        {"samples": 12},
        {"ramps": 5},
        {"receivers": 3},
        {"transmitters": 3},
        {"layout": "tsw1400"},
        {"axes": "ramp,range"},
        {"axes": "frame,ramp,sample"},
        {"axes": "iq,sample"},
        {"variable": "adc"},
        {"swap": "no"},
        {"radar": {"slope": 0}},
        {"radar": {"speed": 1}},
        {"radar": {"receiver": "real"}},
        {"config": "nowhere.cfg"},
    ],
    ids=str,
)
def test_an_impossible_option_is_refused(tmp_path, options):
    np.save(tmp_path / "a.npy", FRAME)
    with pytest.raises(vss.InputError):
        vss.load(tmp_path / "a.npy", **options)


def test_bad_paths_indices_and_values(tmp_path):
    for path in (tmp_path / "nothing.npy", tmp_path, None, [], FRAME, "a\0b"):
        with pytest.raises(vss.InputError):
            vss.load(path)
    np.save(tmp_path / "a.npy", np.where(np.arange(16) == 5, np.inf, FRAME))
    recording = load(tmp_path / "a.npy")
    for arguments, phrase in (((1,), "there are 1"), ((0, -1), "rx"), ((0, 0, 0.5), "tx"), ((), "ramp 0 at sample 5")):
        with pytest.raises(vss.InputError, match=phrase):
            recording.frame(*arguments)
    np.save(tmp_path / "b.npy", FRAME)
    with pytest.raises(vss.InputError, match=r"2 recordings here \(a.npy, b.npy\)"):
        vss.load(tmp_path)


def sound_file(folder, name):
    """A file to damage, and the arguments that read it."""
    path = folder / name
    if name in SAVERS:
        SAVERS[name](path, FRAME)
    elif name in TI_CONFIGS:
        return write(path, TI_CONFIGS[name]), (write(folder / "capture.bin", CAPTURE), path)
    elif name.endswith(".bin"):
        content = b"".join(packets(CAPTURE)) if "Raw" in name else CAPTURE
        return write(path, content), (path, write(folder / "capture.cfg", TI_CONFIGS["radar.cfg"]))
    elif name.endswith("sigmf-meta"):
        captures = [{"core:sample_start": 0, "core:header_bytes": 16, "core:frequency": 6e10}]
        return save_sigmf(path, bytes(16) + FRAME.tobytes(), "cf64_le", captures, sample_rate=1e6), (
            path,
            None,
            None,
            16,
        )
    elif name == "a.wav":
        wavfile.write(
            path,
            8000,
            np.stack([np.tile(np.repeat([9000, -9000], 16), 4), np.resize(FRAME.real, 128)], 1).astype("<i2"),
        )
    elif name == "a.csv":
        np.savetxt(path, FRAME, "%g", ",", header="a title")
    else:
        write(folder / "walk" / "config.json", INFINEON)
        np.save(folder / "walk" / "radar.npy", np.ones((1, 3, 16, 64), np.uint16))
        if name == "config.json":
            return folder / "walk" / name, (folder / "walk",)
        shutil.make_archive(folder / "walk", name.partition(".")[2], folder, "walk")
    return path, (path,)


def damaged(data, rng):
    if rng.random() < 0.3:
        return data[: rng.integers(len(data))]
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        place = rng.integers(len(data) if rng.random() < 0.6 else min(len(data), 300))
        data[place] = rng.choice([0, 255, 127, data[place] ^ 1, rng.integers(256), *b'-9 ,."\n'])
    return data


DAMAGEABLE = [
    *SAVERS,
    *TI_CONFIGS,
    "a.bin",
    "a_Raw_0.bin",
    "a.sigmf-meta",
    "a.wav",
    "a.csv",
    "config.json",
    "walk.zip",
    "walk.tar",
]


@pytest.mark.parametrize("name", DAMAGEABLE)
def test_truncated_and_mutated_files_end_in_frames_or_an_input_error(tmp_path, name):
    path, arguments = sound_file(tmp_path, name)
    sound, rng, refused = path.read_bytes(), np.random.default_rng(1), 0
    assert load(*arguments).frames
    for _ in range(30):
        path.write_bytes(damaged(sound, rng))
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", RecordingWarning)
            try:
                recording = vss.load(*arguments)
                frame = recording.frame(recording.frames - 1, recording.receivers - 1)
                assert frame.samples.shape == recording.shape
            except vss.InputError:
                refused += 1
    assert refused


def test_running_out_of_memory_is_one_line(tmp_path, monkeypatch, capsys):
    def exhausted(*_):
        raise MemoryError

    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["adc"] = scene()
    monkeypatch.setattr(h5py.Dataset, "__getitem__", exhausted)
    assert main(["info", str(tmp_path / "a.h5")]) == 1
    assert capsys.readouterr().err.startswith("error: There is not enough memory")

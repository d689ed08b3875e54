"""A cleaned recording comes back in its own format, and reads as what the method returned."""

import hashlib
import json
import struct
import tarfile
import warnings
import wave
import zipfile
import zlib
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat, wavfile

import vss
from tests.cli import recordings
from tests.files import containers
from tests.files.captures import load
from tests.files.test_word_orders import cascade_files
from vss.files.writing.delivery import delivery_for
from vss.files.writing.series import Channels, series_writer

AXES = "frame,receiver,ramp,sample"
CUBE = np.array([[recordings.frame(hit, 2 * index + rx) for rx in (0, 1)] for index, hit in enumerate((False, True))])
PAIRS = np.stack([CUBE.real, CUBE.imag], axis=-1).astype("<i2")


def round_trip(paths, folder, tolerance=0.0, **options):
    """The delivery and its file, once that has been read again and compared."""
    recording = load(paths, **options)
    channels = Channels.of(recording, None, None, None, together=True)
    delivery = delivery_for(recording, channels, "zeroing")
    (folder / "out").mkdir()
    path, cleaned = folder / "out" / f"cleaned{delivery.suffix}", []
    with delivery.writer(path) as write:
        for channel in channels:
            write(channel, result := vss.mitigate(channel.read(recording)[0], "zeroing" if channel.frame else "none"))
            cleaned.append(result.cleaned)
    assert set(result.hit_ramps) >= set(recordings.HIT_RAMPS)
    assert list(path.parent.iterdir()) == [path] and path.stat().st_size <= delivery.room + 4096
    again = load(path, **(options if delivery.is_own_format else {}))
    for channel, samples in zip(channels, cleaned, strict=True):
        np.testing.assert_allclose(channel.read(again)[0].samples, samples, rtol=0, atol=tolerance)
    return delivery, path


@pytest.mark.parametrize("name", containers.SAVERS)
def test_each_container_comes_back_as_itself(name, tmp_path):
    containers.SAVERS[name](tmp_path / name, CUBE.transpose(3, 2, 1, 0))
    delivery, _ = round_trip(tmp_path / name, tmp_path, axes="sample,ramp,receiver,frame")
    assert (delivery.suffix, delivery.is_own_format) == ((tmp_path / name).suffix, True)


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (PAIRS, {"axes": f"{AXES},iq", "swap": True, "conjugate": True}),
        (PAIRS.view("<u2").astype(float).view(complex)[..., 0], {"axes": AXES, "unwrap": True}),
        (CUBE.transpose(0, 2, 1, 3).reshape(2, 32, 64), {"axes": "frame,ramp,sample", "transmitters": 2}),
        (CUBE.swapaxes(0, 1).reshape(2, -1), {"axes": "receiver,sample", "samples": 64, "ramps": 16}),
    ],
)
def test_what_the_reader_does_is_undone(array, options, tmp_path):
    np.save(tmp_path / "a.npy", array)
    _, path = round_trip(tmp_path / "a.npy", tmp_path, **options)
    assert (np.load(path).dtype, np.load(path).shape) == (array.dtype, array.shape)


def test_changed_values_are_rounded_and_held_to_the_type(tmp_path):
    np.save(tmp_path / "a.npy", PAIRS)
    recording = load(tmp_path / "a.npy", axes=f"{AXES},iq")
    channels = Channels.of(recording, 1, 0, 0)
    result = vss.mitigate(recording.frame(1), "zeroing")
    cleaned = np.where(result.interference != 0, 40000 - 2.6j, result.cleaned)
    with (
        pytest.warns(match="were clipped"),
        delivery_for(recording, channels, "").writer(tmp_path / "b.npy") as write,
    ):
        write(next(iter(channels)), vss.Result(**vars(result) | {"cleaned": cleaned}))
    assert np.unique(np.load(tmp_path / "b.npy")[1, 0][result.interference != 0], axis=0).tolist() == [[32767, -3]]


def test_a_raw_array_keeps_its_header(tmp_path):
    (tmp_path / "a.raw").write_bytes(b"header" + PAIRS.tobytes())
    options = {"layout": "int16", "axes": f"{AXES},iq", "samples": 64, "ramps": 16, "receivers": 2, "offset": 6}
    delivery, path = round_trip(tmp_path / "a.raw", tmp_path, **options)
    assert delivery.suffix == ".raw" and path.read_bytes().startswith(b"header")


def test_a_split_raw_array_comes_back_split(tmp_path):
    parts = [tmp_path / f"a_Raw_{number}.bin" for number in (0, 1)]
    for part, content in zip(parts, (PAIRS.tobytes()[:10000], PAIRS.tobytes()[10000:]), strict=True):
        part.write_bytes(content)
    _, path = round_trip(parts, tmp_path, layout="int16", axes=f"{AXES},iq", samples=64, ramps=16, receivers=2)
    assert [one.file_size for one in zipfile.ZipFile(path).infolist()] == [10000, PAIRS.nbytes - 10000]


def test_other_variables_are_kept(tmp_path):
    savemat(tmp_path / "a.mat", {"adc": CUBE, "gain": np.int16(3), "note": "a remark"})
    stored = loadmat(round_trip(tmp_path / "a.mat", tmp_path, axes=AXES)[1])
    assert (stored["gain"].item(), stored["gain"].dtype, stored["note"].item()) == (3, np.int16, "a remark")


@pytest.mark.parametrize("names", ["q,i", "i,q", "i,r", "imag,real"])
def test_a_compound_is_written_by_its_names(names, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["adc"] = np.rec.fromarrays([PAIRS[..., 0], PAIRS[..., 1]], names=names)
    recording = load(tmp_path / "a.h5", axes=AXES)
    channels = Channels.of(recording, 1, 0, 0)
    result = vss.mitigate(recording.frame(1), "mca")
    with delivery_for(recording, channels, "").writer(tmp_path / "b.h5") as write:
        write(next(iter(channels)), result)
    np.testing.assert_array_equal(load(tmp_path / "b.h5", axes=AXES).frame(1).samples, result.cleaned.round())


def test_sigmf_gets_a_new_checksum(tmp_path):
    data = PAIRS.transpose(0, 2, 3, 1, 4).tobytes()
    settings = {"num_channels": 2, "sha512": hashlib.sha512(data).hexdigest()}
    meta = containers.save_sigmf(tmp_path / "a.sigmf-meta", data, "ci16_le", **settings)
    meta.write_text("// as typed\n" + meta.read_text(), "utf-16")
    with zipfile.ZipFile(round_trip([meta, meta.with_suffix(".sigmf-data")], tmp_path, samples=64, ramps=16)[1]) as out:
        stated = json.loads(out.read("a.sigmf-meta").decode("utf-16").removeprefix("// as typed"))["global"][
            "core:sha512"
        ]
        assert stated == hashlib.sha512(out.read("a.sigmf-data")).hexdigest() != settings["sha512"]


@pytest.mark.parametrize("zipped", [False, True])
def test_a_folder_comes_back_as_a_zip_of_all_its_files(zipped, tmp_path):
    shape = {"num_samples_per_chirp": 64, "num_chirps_per_frame": 16, "rx_antennas": [1, 2], "tx_antennas": [1]}
    radar = {
        "start_frequency_Hz": 58e9,
        "end_frequency_Hz": 63e9,
        "sample_rate_Hz": 2e6,
        "chirp_repetition_time_s": 5e-4,
    }
    inner = tmp_path / "in" / "walk" / "RadarIfxAvian_00"
    inner.mkdir(parents=True)
    (inner / "config.json").write_text(json.dumps({"device_config": {"fmcw_single_shape": shape | radar}}))
    np.save(inner / "radar.npy", (CUBE.real / 3 + 2048).astype("u2"))
    names = ["walk/RadarIfxAvian_00/config.json", "walk/RadarIfxAvian_00/radar.npy"]
    with zipfile.ZipFile(tmp_path / "walk.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.write(tmp_path / "in" / name, name)
    delivery, path = round_trip(tmp_path / ("walk.zip" if zipped else "in"), tmp_path, tolerance=0.5)
    assert delivery.is_own_format and sorted(zipfile.ZipFile(path).namelist()) == names


def test_a_split_capture_comes_back_split_and_with_its_configuration(tmp_path):
    capture, configuration, _ = recordings.write_capture(tmp_path, hit=(False, True))
    parts = [tmp_path / f"run_Raw_{number}.bin" for number in (0, 1)]
    for part, content in zip(parts, (capture.read_bytes()[:10000], capture.read_bytes()[10000:]), strict=True):
        part.write_bytes(content)
    with pytest.warns(match="split as the input is"):
        _, path = round_trip([*parts, configuration], tmp_path)
    assert zipfile.ZipFile(path).namelist() == ["cleaned_Raw_0.bin", "cleaned_Raw_1.bin", "run.cfg"]


def test_a_cascade_comes_back_as_a_zip_that_opens_again(tmp_path):
    cube = np.array([[recordings.frame(index == 2, 16 * index + rx) for rx in range(16)] for index in range(3)])
    folder = cascade_files(tmp_path / "in", cube.swapaxes(1, 2), spare=20000)
    with warnings.catch_warnings(action="ignore"):
        delivery, _ = round_trip(folder, tmp_path, samples=64)
    assert (delivery.suffix, delivery.is_own_format) == (".zip", True)


def test_a_result_falls_back_and_says_so(tmp_path):
    recording = load(
        containers.save_sigmf(tmp_path / "a.sigmf-meta", PAIRS[:, 0].tobytes(), "ci16_le"), samples=64, ramps=16
    )
    channels = Channels.of(recording, None, None, None)
    with series_writer(tmp_path / "a.npz", recording=recording, channels=channels, method="none") as write:
        for channel in channels:
            write(channel, vss.mitigate(channel.read(recording)[0], "none"))
    delivery, _ = round_trip(tmp_path / "a.npz", tmp_path)
    assert not delivery.is_own_format and "cannot be written back" in delivery.about


def change_all(path, **options):
    """The delivered file once 1.25 is taken from every fifth sample, and by how much it misses that when read."""
    recording = load(path, **options)
    channels = Channels.of(recording, None, None, None, together=True)
    delivery, wanted = delivery_for(recording, channels, ""), []
    blank = vss.mitigate(np.zeros(8), "none")
    with delivery.writer(out := path.with_name(f"cleaned{delivery.suffix}")) as write:
        for channel in channels:
            samples = channel.read(recording)[0].samples
            removed = 1.25 * (np.arange(samples.size) % 5 == 0).reshape(samples.shape)
            wanted.append(samples - removed)
            write(channel, replace(blank, cleaned=wanted[-1], interference=removed))
    again = load(out, **options)
    assert delivery.suffix == path.suffix and delivery.is_own_format
    return out, np.abs(np.array([channel.read(again)[0].samples for channel in channels]) - wanted).max()


@pytest.mark.parametrize(
    ("head", "row", "encoding", "error"),
    [
        ("Run 1\nt,Q,I,note\n", '{n}, {q} ,"{i}",a b # 12\n', "utf-8", 0.25),
        ("\ufeffI;Q\r\n", "{i},5;{q},25\r\n", "utf-16-le", 0),
        ("# 20 °C\rnote\tI\tQ\r", "é\t{i}.0\t{q}e0\r", "cp1252", 0),
        ("", "({i}.5 + {n}.5i)\n", "utf-8", 0),
    ],
)
def test_a_table_changes_in_its_cleaned_cells_alone(head, row, encoding, error, tmp_path):
    rows = [row.format(n=n * 7 % 900, i=i, q=q) for n, (i, q) in enumerate(PAIRS[0, 0, :2].reshape(-1, 2))]
    rows = [line.replace("-", "\u2212") if encoding == "utf-8" else line for line in rows]
    (tmp_path / "a.csv").write_bytes((head + "".join(rows)).encode(encoding))
    out, missed = change_all(tmp_path / "a.csv", samples=64)
    text = out.read_bytes().decode(encoding)
    assert missed == error and text.startswith(head)
    lines = text.removeprefix(head).splitlines(keepends=True)
    assert [old != new for old, new in zip(rows, lines, strict=True)] == [n % 5 == 0 for n in range(128)]
    assert lines[0].endswith(row.rpartition("}")[2][-2:])


def test_a_table_of_ramps_keeps_its_counters(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.c_[np.arange(16), CUBE[0, 0].real])
    out, missed = change_all(tmp_path / "a.txt")
    assert missed == 0 and np.loadtxt(out)[:, 0].tolist() == list(range(16))


@pytest.mark.parametrize(("kind", "scale"), [("u1", 1), ("<i2", 1), ("<i4", 256), ("<f4", 1), ("24 bits", 256)])
def test_a_wav_keeps_its_sync_its_pauses_and_its_chunks(kind, scale, tmp_path):
    sync = np.r_[np.full(20, -100), np.tile(np.repeat([100, -100], 64), 8)]
    sound = np.c_[sync, np.random.default_rng(0).integers(-90, 90, len(sync))] * scale + 128 * (kind == "u1")
    if kind == "24 bits":
        with wave.open(str(tmp_path / "a.wav"), "wb") as file:
            file.setparams((2, 3, 8000, 0, "NONE", ""))
            file.writeframes(sound.astype("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes())
    else:
        wavfile.write(tmp_path / "a.wav", 8000, sound.astype(kind))
    before = (tmp_path / "a.wav").read_bytes() + b"LIST\4\0\0\0INFO"
    (tmp_path / "a.wav").write_bytes(before := before[:4] + struct.pack("<I", len(before) - 8) + before[8:])
    out, missed = change_all(tmp_path / "a.wav")
    after, changed = out.read_bytes(), wavfile.read(out)[1] != sound
    assert missed == (0 if kind == "<f4" else 0.25) and (after[:44], after[-12:]) == (before[:44], before[-12:])
    assert not changed[:, 0].any() and not changed[sync < 0].any()


@pytest.mark.parametrize("compressed", [False, True])
def test_whole_doubles_inside_a_struct_are_widened(compressed, tmp_path):
    run = {"adc": CUBE[0, 0].real.astype("i2"), "flags": np.array([True, False])}
    savemat(tmp_path / "a.mat", {"run": run, "after": np.array([[1, "a"]], object)})
    data = (tmp_path / "a.mat").read_bytes().replace(struct.pack("<3I", 6, 8, 10), struct.pack("<3I", 6, 8, 6))
    end = 136 + int.from_bytes(data[132:136], "little")
    packed = zlib.compress(data[128:end])
    first = struct.pack("<2I", 15, len(packed)) + packed if compressed else data[128:end]
    (tmp_path / "a.mat").write_bytes(
        data[:116] + struct.pack("<Q", 128 + len(first)) + data[124:128] + first + data[end:]
    )
    out, missed = change_all(tmp_path / "a.mat", variable="run.adc")
    after = out.read_bytes()
    assert missed == 0 and after[int.from_bytes(after[116:124], "little") :] == data[end:]
    assert loadmat(out, simplify_cells=True)["run"]["flags"].tolist() == [1, 0]


def test_matlab_4_comes_back_as_itself(tmp_path):
    savemat(tmp_path / "a.mat", {"note": "text", "adc": CUBE[0, 0], "gain": 3.0}, format="4")
    out, missed = change_all(tmp_path / "a.mat")
    assert missed == 0 and out.stat().st_size == (tmp_path / "a.mat").stat().st_size and loadmat(out)["gain"] == 3


def test_a_sigmf_archive_keeps_its_headers(tmp_path):
    data = b"head" + PAIRS[0, 0].tobytes() + b"more" + PAIRS[1, 0].tobytes() + b"end"
    captures = [{"core:sample_start": start, "core:header_bytes": 4} for start in (0, 1024)]
    settings = {"trailing_bytes": 3, "sha512": hashlib.sha512(data).hexdigest()}
    (tmp_path / "a").mkdir()
    containers.save_sigmf(tmp_path / "a" / "a.sigmf-meta", data, "ci16_le", captures, **settings)
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        archive.add(tmp_path / "a", "a")
    out, missed = change_all(tmp_path / "a.sigmf", samples=64, ramps=16)
    with tarfile.open(out) as archive:
        after, meta = (archive.extractfile(f"a/a.sigmf-{part}").read() for part in ("data", "meta"))
    assert missed == 0.25 and after[:4] + after[4100:4104] + after[-3:] == b"headmoreend"
    assert json.loads(meta)["global"]["core:sha512"] == hashlib.sha512(after).hexdigest()

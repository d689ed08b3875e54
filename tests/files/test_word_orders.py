"""Word orders against TI's figures, and captures that are something else than they seem."""

import json
import struct

import numpy as np
import pytest
from scipy.io import savemat

import vss
from tests.files.captures import CFG, JSON, LOG, XML, everything, load, scene, words, write
from vss.files.writing.output import check_output
from vss.files.writing.rewrite import rewriting

SHAPE = {"samples": 64, "ramps": 16, "receivers": 4}
ONE_TRANSMITTER = CFG.replace("0 0 0 4\n", "0 0 0 1\n")

# The first words of a ramp of 8 samples, as SWRA581B draws them. 213 is receiver 2, sample 1; a last digit of 3 is I
# and 7 is Q. Blocks also list the first words of the second receiver's.
FIGURES = {
    "dca1000-4lane": {0: [103, 203, 303, 403, 107, 207, 307, 407, 113, 213]},
    "dca1000-2lane": {0: [103, 113, 107, 117, 123, 133, 127, 137], 16: [203, 213, 207, 217]},
    "dca1000-cli-4lane": {0: [103, 107, 203, 207, 303, 307, 403, 407, 113, 117]},
    "dca1000-cli-2lane": {0: [103, 107, 113, 117, 123, 127], 16: [203, 207, 213]},
    "tsw1400": {0: [103, 107, 203, 207, 303, 307, 403, 407, 113, 117]},
    "tsw1400-16xx": {0: [103, 107, 113, 117, 123, 127], 16: [203, 207, 213]},
    "dca1000-4lane-real": {0: [103, 203, 303, 403, 113, 213, 313, 413]},
    "dca1000-2lane-real": {0: [103, 113, 123, 133, 143, 153, 163, 173, 203, 213]},
    "dca1000-cli-4lane-real": {0: [103, 113, 203, 213, 303, 313, 403, 413, 123, 133, 223]},
    "dca1000-cli-2lane-real": {0: [103, 123, 113, 133, 143, 163, 153, 173, 203, 223, 213]},
    "tsw1400-real": {0: [103, 113, 203, 213, 303, 313, 403, 413, 123, 133, 223]},
    "tsw1400-16xx-real": {0: [103, 123, 113, 133, 143, 163, 153, 173, 203, 223, 213]},
}


def doubts(*arguments, **options):
    return " ".join(load(*arguments, **options).doubts)


@pytest.mark.parametrize("layout", FIGURES)
def test_each_word_lands_where_the_figure_says(tmp_path, layout):
    is_real = layout.endswith("real")
    ramp = np.arange(1000, 1032 if is_real else 1064)
    for start, some in FIGURES[layout].items():
        ramp[start : start + len(some)] = some
    stored = (ramp + 32768 * layout.startswith("tsw")).astype("<u2")
    cube = everything(load(write(tmp_path / "a.bin", stored.tobytes()), None, layout, 8, 1, 4))[0, 0]
    for word in ramp[ramp < 1000]:
        value = cube[word // 100 - 1, word // 10 % 10]
        assert (value.real if word % 10 == 3 else value.imag) == word


def test_one_real_receiver_leaves_a_lane_of_the_tsw1400_unused(tmp_path):
    stored = np.array([1, 2, 0, 0, 3, 4, 0, 0, 5, 6, 0, 0, 7, 8, 0, 0], "<u2") + 32768
    recording = load(write(tmp_path / "a.bin", stored.tobytes()), None, "tsw1400-16xx-real", 8, 1, 1)
    assert everything(recording).ravel().tolist() == [1, 2, 3, 4, 5, 6, 7, 8]


@pytest.mark.parametrize("layout", ["dca1000-4lane", "dca1000-2lane"])
@pytest.mark.parametrize("source", ["log", "xml", "none"])
def test_two_receivers_on_two_lanes_may_be_either_kind_of_part(tmp_path, layout, source):
    cube, flag = scene(receivers=2, transmitters=2), int(layout == "dca1000-2lane")
    path = write(tmp_path / "a.bin", words(cube, layout))
    log = LOG.replace("Config,5,15", "Config,5,3").replace("15,2,1,0,1", f"3,2,1,0,{flag}")
    xml = XML.replace('"rx2En" value="1"', '"rx2En" value="0"').replace('"rx3En" value="1"', '"rx3En" value="0"')
    if source == "none":
        recording = load(path, transmitters=2, **SHAPE | {"receivers": 2})
    else:
        recording = load(path, write(tmp_path / "settings.txt", log if source == "log" else xml))
    assert np.array_equal(everything(recording), cube)
    assert len(recording.doubts) == (source == "xml")


@pytest.mark.parametrize("header", ["dc0ada0cdc0ada0c", "dc0adc0ada0cda0c"])
def test_the_stream_header_is_refused_in_either_order(tmp_path, header):
    with pytest.raises(vss.InputError, match="stream headers"):
        vss.load(write(tmp_path / "a.bin", bytes.fromhex(header) + words(scene(), "dca1000-2lane")), **SHAPE)


@pytest.mark.parametrize("layout", ["dca1000-2lane", "dca1000-4lane", "dca1000-2lane-real"])
@pytest.mark.parametrize("lost", [False, True])
def test_a_capture_begun_inside_a_ramp_is_told_its_offset(tmp_path, layout, lost):
    cube = scene(frames=3, samples=128)
    data = words(cube, layout)
    path = write(tmp_path / "a.bin", data[1456:] if lost else data[-1456:] + data[:-4000])
    shape = SHAPE | {"samples": 128, "layout": layout}
    recording = load(path, **shape)
    assert "as offset" in recording.doubts[-1]
    mended = load(path, **recording.description.choices["offset"][0].options, **shape)
    assert np.array_equal(everything(mended).real, cube[1:].real if lost else cube[:2].real)


@pytest.mark.parametrize("layout", ["tsw1400", "dca1000-2lane"])
def test_the_receivers_settling_shows_the_shape_of_a_moving_scene(tmp_path, layout):
    rng = np.random.default_rng(0)
    moving = scene(frames=1, ramps=32, samples=256) * np.exp(2j * np.pi * rng.random((32, 1, 1)))
    cube = np.round(moving + 9000 * np.exp(-np.arange(256) / 8 + 2j * np.pi * rng.random((32, 4, 1))))
    with pytest.raises(vss.InputError, match=f"first: {layout}, 256 samples, 32 ramps, 4 receivers"):
        vss.load(write(tmp_path / "a.bin", words(cube, layout)))


def test_a_capture_begun_between_two_ramps_of_a_frame(tmp_path):
    cube = np.concatenate([scene(frames=1, seed=seed) for seed in range(7)])
    data = words(cube, "dca1000-4lane")
    assert "offset" not in doubts(write(tmp_path / "a.bin", data), layout="dca1000-4lane", **SHAPE)
    assert "likely 11264" in doubts(write(tmp_path / "b.bin", data[5 * 1024 :]), layout="dca1000-4lane", **SHAPE)


@pytest.mark.parametrize("dtype", ["int16", "float32"])
@pytest.mark.parametrize(
    "axes",
    [
        "transmitter,receiver,ramp,sample,iq",
        "ramp,transmitter,sample,receiver,iq",
        "iq,sample,ramp,receiver,transmitter,frame",
    ],
)
def test_plain_numbers_in_any_order_of_axes(tmp_path, axes, dtype):
    cube = scene(transmitters=2)
    parts = np.stack([cube.real, cube.imag], axis=-1).reshape(2, 8, 2, 4, 64, 2)
    held = ["frame", "ramp", "transmitter", "receiver", "sample", "iq"]
    order = [held.index(axis) for axis in ["frame"] * ("frame" not in axes) + axes.split(",")]
    path = write(tmp_path / "a.raw", b"head" + parts.transpose(order).astype(dtype).tobytes())
    for shape in (SHAPE | {"transmitters": 2}, {"config": write(tmp_path / "b.cfg", CFG)}):
        recording = load(path, layout=dtype, axes=axes, offset=4, **shape)
        assert np.array_equal(everything(recording), cube)
        assert not recording.doubts
    with pytest.raises(vss.InputError, match="give ramps, receivers, transmitters"):
        vss.load(path, layout=dtype, axes=axes, samples=64)
    with pytest.raises(vss.InputError, match="Give axes"):
        vss.load(path, layout=dtype, **SHAPE)


@pytest.mark.parametrize(
    ("receivers", "axes"),
    [
        (3, "ramp,sample,receiver"),
        (2, "ramp,sample,receiver"),
        (3, "ramp,sample,receiver,iq"),
        (4, "receiver,ramp,sample,iq"),
        (4, "ramp,receiver,iq,sample"),
        (4, "sample,ramp,receiver,iq"),
    ],
)
def test_another_order_of_axes_is_never_read_without_a_word(tmp_path, receivers, axes):
    cube = scene(frames=1, ramps=32, receivers=receivers, samples=128)[0]
    held = ["ramp", "receiver", "sample", "iq"]
    parts = np.stack([cube.real, cube.imag], axis=-1) if "iq" in axes else cube.real
    path = write(
        tmp_path / "a.bin", parts.transpose([held.index(axis) for axis in axes.split(",")]).astype("<i2").tobytes()
    )
    radar = {"receiver": "complex" if "iq" in axes else "real"}
    try:
        said = doubts(path, samples=128, ramps=32, receivers=receivers, radar=radar)
    except vss.InputError as error:
        said = str(error)
    assert "axes" in said or "layout" in said


@pytest.mark.parametrize("layout", ["dca1000-2lane", "dca1000-4lane"])
@pytest.mark.parametrize("saved_as", ["vector", "a row a frame", "unsigned", "MATLAB"])
def test_a_cards_words_in_an_array(tmp_path, layout, saved_as):
    cube, path = scene(), tmp_path / "a.npy"
    stored = np.frombuffer(words(cube, layout), "<u2" if saved_as == "unsigned" else "<i2")
    if saved_as == "MATLAB":
        savemat(path := tmp_path / "a.mat", {"adc": stored.astype(float)[:, None]})
    else:
        np.save(path, stored.reshape(2, -1) if saved_as == "a row a frame" else stored)
    text = (
        ONE_TRANSMITTER
        if layout == "dca1000-2lane"
        else ONE_TRANSMITTER.replace("18xx", "14xx").replace("0 0 1 1", "0 0 0 1")
    )
    for options in ({"config": write(tmp_path / "b.cfg", text)}, SHAPE | {"layout": layout}):
        assert np.array_equal(everything(load(path, **options)), cube)
    assert "card's words" in doubts(path, samples=64)


def test_one_real_channel_in_a_vector_is_no_cards_words(tmp_path):
    np.save(tmp_path / "a.npy", scene(ramps=64)[0, :, 0].real.astype(np.int16).ravel())
    assert not doubts(tmp_path / "a.npy", samples=64)


@pytest.mark.parametrize("turned", [False, True])
def test_a_row_or_a_column_for_each_receiver(tmp_path, turned):
    cube = scene(transmitters=2)
    rows = cube.transpose(2, 0, 1, 3).reshape(4, -1)
    savemat(path := tmp_path / "a.mat", {"adc": rows.T if turned else rows})
    assert np.array_equal(everything(load(path, write(tmp_path / "b.cfg", CFG))), cube)
    assert np.array_equal(everything(load(path, samples=64, ramps=16, transmitters=2)), cube)
    assert "each may be a receiver" in doubts(path)


def cascade_files(folder, cube, spare=0):
    """Two frames in the first file of each chip and the rest in a second, with unused room after each."""
    for chip, name in enumerate(("master", "slave1", "slave2", "slave3")):
        for number, frames in enumerate((cube[:2], cube[2:])):
            data = words(frames[:, :, 4 * chip : 4 * chip + 4], "dca1000-cli-4lane")
            write(folder / f"{name}_{number:04}_data.bin", data + bytes(spare))
            write(
                folder / f"{name}_{number:04}_idx.bin", struct.pack("<4IQ", 1, 1, 0, len(frames), len(data)) + bytes(48)
            )
    return folder


def test_a_cascade_is_read_and_written_back(tmp_path):
    cube = scene(frames=3, receivers=16, transmitters=4)
    folder = cascade_files(tmp_path / "in", cube, spare=20000)
    assert np.array_equal(everything(load(folder, samples=64, transmitters=4)), cube)
    devices = [json.loads(JSON)["mmWaveDevices"][0] for _ in range(4)]
    for chip, device in enumerate(devices):  # each chip sends one of four chirps
        device["rfConfig"]["rlFrameCfg_t"] |= {"chirpEndIdx": 3, "numLoops": 4, "numFrames": 3}
        device["rfConfig"]["rlChirps"] = [
            {
                "rlChirpCfg_t": {
                    "chirpStartIdx": index,
                    "chirpEndIdx": index,
                    "profileId": 1,
                    "txEnable": int(index == chip),
                }
            }
            for index in range(4)
        ]
    config = write(folder / "run.mmwave.json", json.dumps({"mmWaveDevices": devices}))
    recording = load(folder)
    assert np.array_equal(everything(recording), cube)
    assert (recording.transmitters, recording.doubts) == (4, ())
    assert np.array_equal(
        everything(load(folder / "slave1_0000_data.bin", config, "dca1000-cli-4lane"))[:2], cube[:2, :, 4:8]
    )
    cube[2, 1::4, 9] += 3
    (tmp_path / "out").mkdir()
    with rewriting(recording, tmp_path / "out" / "clean.bin") as out:
        out.write(2, 9, 1, cube[2, 1::4, 9])
    assert np.array_equal(everything(load(tmp_path / "out", config)), cube)


def test_a_cascade_s_cube_reads_each_chip_once(tmp_path, monkeypatch):
    cube = scene(frames=3, receivers=16, transmitters=4)
    recording, reads = load(cascade_files(tmp_path, cube), samples=64, transmitters=4), []
    for name, chip in recording.source.chips.items():
        monkeypatch.setattr(chip, "pieces", lambda at, name=name, pieces=chip.pieces: reads.append(name) or pieces(at))
    assert np.array_equal(recording.cube(2).samples, cube[2].reshape(4, 4, 16, 64).transpose(1, 2, 0, 3))
    assert sorted(reads) == list(recording.source.chips)


def test_a_cascade_that_is_packed_or_incomplete_is_refused(tmp_path):
    cascade_files(tmp_path, scene(frames=3, ramps=12, receivers=16))
    with pytest.raises(vss.InputError, match="12-bit packed"):
        vss.load(tmp_path, samples=64, ramps=16)
    (tmp_path / "slave2_0001_data.bin").unlink()
    with pytest.raises(vss.InputError, match=r"slave2_0001_data\.bin is missing"):
        vss.load(tmp_path, samples=64)


@pytest.mark.parametrize(("parts", "name"), [(2, "clean.bin"), (1, "clean_Raw_0.bin")])
def test_a_split_capture_is_not_written_over_a_longer_one(tmp_path, parts, name):
    data = words(scene(), "dca1000-2lane")
    paths = [
        write(tmp_path / f"a_Raw_{n}.bin", data[n * len(data) // parts :][: len(data) // parts]) for n in range(parts)
    ]
    old = [write(tmp_path / f"clean_Raw_{number}.bin", b"old") for number in range(parts + 1)]
    recording = load(paths[0], **SHAPE)
    with pytest.raises(vss.InputError, match=f"clean_Raw_{parts}.bin is left"), rewriting(recording, tmp_path / name):
        pass
    assert [path.read_bytes() for path in old] == [b"old"] * (parts + 1)


def test_a_file_that_was_not_named_is_replaced_only_if_it_is_an_unchanged_output(tmp_path):
    data = words(scene(), "dca1000-2lane")
    paths = [write(tmp_path / f"a_Raw_{number}.bin", part) for number, part in enumerate((data[:1456], data[1456:]))]
    recording = load(paths[0], **SHAPE)
    for _ in range(2):
        with rewriting(recording, tmp_path / "b.bin"):
            pass
    assert np.array_equal(everything(load(tmp_path / "b_Raw_0.bin", **SHAPE)), scene())
    other = write(tmp_path / "b_Raw_1.bin", b"another capture")
    for name in ("b.bin", "b_Raw_0.bin"):
        with pytest.raises(vss.InputError, match=r"replace b_Raw_1\.bin"), rewriting(recording, tmp_path / name):
            pass
    assert other.read_bytes() == b"another capture"


@pytest.mark.parametrize(
    ("inputs", "harmful", "harmless"),
    [
        (["a_Raw_0.bin"], ["a_Raw_1.bin", "A_raw_7.bin", "a.cfg", "a_Raw_LogFile.csv"], ["b.bin", "a.npz", "b.cfg"]),
        (["master_0000_data.bin", "slave1_0000_data.bin"], ["b.bin", "b.npz"], ["b.png", "b.csv"]),
        (["a.npy", "."], ["b.npz", "more/b.mat", "b.cfg"], ["b.png", "b.csv", "../b.npz"]),
        (["a.csv", "."], ["b.csv"], ["b.png"]),
        (["radar.npy", "."], ["b.cfg"], ["b.npz"]),
    ],
)
def test_no_output_changes_how_its_input_reads(tmp_path, inputs, harmful, harmless):
    (tmp_path / "more").mkdir()
    paths = [tmp_path if name == "." else write(tmp_path / name, b"data") for name in inputs]
    for name in harmful:
        with pytest.raises(vss.InputError, match="read together with"):
            check_output(tmp_path / name, paths)
    assert all(check_output(tmp_path / name, paths) for name in harmless)


def test_the_folder_that_was_given_is_an_input(tmp_path):
    write(tmp_path / "a.bin", words(scene(), "dca1000-2lane"))
    with pytest.raises(vss.InputError, match="read together"), rewriting(load(tmp_path, **SHAPE), tmp_path / "b.bin"):
        pass

"""Raw TI captures: reading, doubting, and writing back."""

import pickle
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vss
from tests.files.captures import CFG, PAYLOAD, everything, load, packets, scene, words, write
from vss.files.findings import OpenQuestion
from vss.files.formats.ti.layouts import LAYOUTS
from vss.files.writing.rewrite import rewriting

SHAPE = {"samples": 64, "ramps": 16, "receivers": 4}


def as_read(cube, layout):
    return cube.real if layout.endswith("real") else cube


def doubted(recording, *phrases):
    return any(all(phrase in doubt for phrase in phrases) for doubt in recording.doubts)


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 2**32),
    loops=st.integers(1, 4),
    transmitters=st.integers(1, 3),
    receivers=st.integers(1, 4),
    fours=st.integers(2, 10),
    swap=st.booleans(),
    conjugate=st.booleans(),
)
def test_every_layout_reads_and_writes_back_any_counts(
    tmp_path_factory, layout, seed, loops, transmitters, receivers, fours, swap, conjugate
):
    folder, rng = tmp_path_factory.mktemp("capture"), np.random.default_rng(seed)
    shape, swap = (2, loops * transmitters, receivers, 4 * fours), swap and not layout.endswith("real")
    before, after = rng.integers(-32768, 32768, (2, *shape, 2)) @ [1, 1j]
    path = write(folder / "in.bin", words(before, layout, swap))
    options = {"transmitters": transmitters, "swap": swap, "conjugate": conjugate}
    recording = load(path, None, layout, shape[3], shape[1], receivers, **options)
    seen = np.conj if conjugate else np.asarray
    assert np.array_equal(everything(recording), seen(as_read(before, layout)))
    with rewriting(recording, folder / "out.bin") as out:
        for index, rx, tx in np.ndindex(2, receivers, transmitters):
            out.write(index, rx, tx, seen(as_read(after, layout))[index, tx::transmitters, rx])
    assert (folder / "out.bin").read_bytes() == words(after, layout, swap)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_data_shows_the_layout(tmp_path, layout):
    cube = scene(samples=256)
    for ramp in () if layout.endswith("real") else range(0, 16, 2):  # real words under bursts may be asked about
        burst = np.hanning(30) * np.exp(0.1j * np.arange(-15, 15) ** 2 + 1j * ramp * np.arange(1, 5)[:, None])
        cube[:, ramp, :, 5 * ramp : 5 * ramp + 30] += np.round(9000 * burst)
    recording = load(write(tmp_path / "a.bin", words(cube, layout)), samples=256, ramps=16)
    assert np.array_equal(everything(recording), as_read(cube, layout))
    assert [fact.origin for fact in recording.description.facts if fact.name == "layout"] == ["data"]
    assert not recording.doubts


def test_noise_shows_no_layout_so_it_is_asked(tmp_path):
    path = write(tmp_path / "a.bin", np.random.default_rng(0).integers(-99, 99, 2**14, "<i2").tobytes())
    with pytest.raises(OpenQuestion) as asked:
        vss.load(path, **SHAPE)
    assert asked.value.options == ("layout",)
    assert pickle.loads(pickle.dumps(asked.value)).candidates == asked.value.candidates
    assert not load(path, layout="dca1000-2lane", **SHAPE).doubts


@pytest.mark.parametrize("layout", ["dca1000-4lane", "dca1000-2lane", "tsw1400"])
def test_a_bare_capture_is_asked_about_with_the_right_answer_first(tmp_path, layout):
    cube = scene(frames=1, ramps=32, samples=128)
    path = write(tmp_path / "a.bin", words(cube, layout))
    with pytest.raises(OpenQuestion, match="configuration file") as asked:
        vss.load(path)
    assert np.array_equal(everything(load(path, **asked.value.candidates[0].options)), cube)


@pytest.mark.parametrize(
    ("mistake", "phrase"),
    [
        ({"layout": "dca1000-2lane"}, "the data fits dca1000-4lane"),
        ({"layout": "dca1000-4lane-real"}, "the data fits dca1000-4lane"),
        ({"layout": "tsw1400"}, "they are signed"),
        ({"samples": 32}, "samples is 64"),
        ({"samples": 128}, "samples is 64"),
        ({"samples": 62}, "samples is 64"),
        ({"swap": True}, "I and Q are swapped"),
        ({"receivers": 2}, "signal in 4 of its four"),
        ({"ramps": 24}, "24 ramps × 64 samples × 4 receivers × 4 bytes = 24,576"),
    ],
)
def test_the_users_word_holds_but_is_doubted(tmp_path, mistake, phrase):
    path = write(tmp_path / "a.bin", words(scene(), "dca1000-4lane"))
    with pytest.warns(UserWarning) as caught:
        recording = vss.load(path, **({"layout": "dca1000-4lane"} | SHAPE | mistake))
    assert any(phrase in str(warning.message) for warning in caught)
    assert recording.shape == (mistake.get("ramps", 16), mistake.get("samples", 64))


def test_mixed_transmitters_are_noticed(tmp_path):
    path = write(tmp_path / "a.bin", words(scene(transmitters=2), "dca1000-2lane"))
    assert doubted(load(path, **SHAPE), "2 transmitters take turns")
    assert not load(path, transmitters=2, **SHAPE).doubts


def test_the_data_tells_the_recorders_apart_under_one_configuration(tmp_path):
    cube, config = scene(transmitters=2), write(tmp_path / "radar.cfg", CFG)
    recording = load(write(tmp_path / "a.bin", words(cube, "dca1000-cli-2lane")), config)
    assert np.array_equal(everything(recording), cube)
    assert doubted(recording, "read as dca1000-cli-2lane")


def test_the_recorders_own_files_are_heeded(tmp_path):
    cube = scene()
    write(tmp_path / "a_Raw_0.bin", words(cube, "tsw1400-16xx"))
    write(
        tmp_path / "cf.json",
        '{"DCA1000Config": {"lvdsMode": 2, "dataFormatConfig": {"MSBToggle": 1, "reorderEnable": 1}}}',
    )
    write(tmp_path / "a_Raw_LogFile.csv", "Start record configuration :\nNumber of zero filled packets - 12\n")
    recording = load(tmp_path, **SHAPE)
    assert np.array_equal(everything(recording), cube)
    assert "dca1000-cli-2lane" in recording.description.format
    assert doubted(recording, "12 dropped packets")


@pytest.mark.parametrize("bits", [12, 14])
def test_fewer_bits_without_their_sign_on_top(tmp_path, bits):
    cube = scene()
    unsigned = np.frombuffer(words(cube, "dca1000-4lane"), "<u2") & (2**bits - 1)
    path = write(tmp_path / "a.bin", unsigned.tobytes())
    assert doubted(guessed := load(path, **SHAPE), f"signed {bits}-bit values stored as unsigned")
    assert np.array_equal(everything(guessed), cube)
    with rewriting(load(path, bits=bits, **SHAPE), tmp_path / "b.bin") as out:
        out.write(0, 0, 0, np.full((16, 64), -1e6 - 2j))
    assert np.frombuffer((tmp_path / "b.bin").read_bytes(), "<u2")[[0, 4]].tolist() == [2 ** (bits - 1), 2**bits - 2]
    assert out.clipped == 16 * 64


def test_a_cut_off_last_frame_is_counted_and_less_than_a_frame_is_refused(tmp_path):
    cube = scene()
    data = words(cube, "dca1000-4lane")
    recording = load(write(tmp_path / "a.bin", data[:-127]), **SHAPE)
    assert np.array_equal(everything(recording), cube[:1])
    assert doubted(recording, "16,257 bytes are left over", "kept back its last 127 bytes")
    with pytest.raises(vss.InputError, match=r"has 9,000 bytes.* = 16,384: that is less than one frame"):
        vss.load(write(tmp_path / "b.bin", data[:9000]), layout="dca1000-4lane", **SHAPE)


def test_a_size_that_divides_but_is_not_the_configured_one(tmp_path):
    path = write(tmp_path / "a.bin", words(scene(frames=4, transmitters=2), "dca1000-2lane"))
    assert doubted(load(path, write(tmp_path / "radar.cfg", CFG)), "makes 4 frame(s)", "exactly 2 times")


@pytest.mark.parametrize("layout", ["dca1000-2lane", "tsw1400"])
def test_dropped_packets_are_missing_data(tmp_path, layout):
    data = bytearray(words(scene(), layout))
    data[11 * PAYLOAD : 12 * PAYLOAD] = bytes(PAYLOAD)  # across the end of frame 0
    recording = load(write(tmp_path / "a.bin", data), layout=layout, **SHAPE)
    assert doubted(recording, "1 dropped packet", "frame 0")
    for index in (0, 1):
        with pytest.warns(UserWarning, match="missing data, not interference") as caught:
            samples = recording.frame(index, rx=3).samples
        assert len(caught) == 1
        assert samples[-1 + index, -1] == 0
    with rewriting(recording, tmp_path / "b.bin") as out:
        out.write(1, 3, 0, samples + 1)
    assert (tmp_path / "b.bin").read_bytes()[11 * PAYLOAD : 12 * PAYLOAD] == bytes(PAYLOAD)


def test_clipping_is_reported(tmp_path):
    cube = scene()
    cube[1, 3, 0, 10:15] = 32767 - 32768j
    recording = load(write(tmp_path / "a.bin", words(cube, "dca1000-4lane")), **SHAPE)
    assert recording.read(0)[1] == ()
    with pytest.warns(UserWarning, match="Frame 1, receiver 0: 5 of 1,024 samples are clipped"):
        recording.frame(1)


@pytest.mark.parametrize("headers", ["none", "file", "wire"])
@pytest.mark.parametrize("parts", [1, 12])
def test_split_files_and_packet_headers_are_read_and_kept(tmp_path, headers, parts):
    def stored(cube):
        records = [words(cube, "dca1000-2lane")]
        if headers != "none":
            *records, short = packets(records[0], with_length=headers == "file")
            records.insert(len(records) - 3 * (headers == "file"), short)
            records[:-1] = random.Random(0).sample(records[:-1], len(records) - 1)
        data = b"".join(records)
        return [data[start : start + len(data) // parts + 1] for start in range(0, len(data), len(data) // parts + 1)]

    cube = scene()
    paths = [write(tmp_path / f"a_Raw_{number}.bin", part) for number, part in enumerate(stored(cube))]
    recording = load(paths[0], **SHAPE)
    assert np.array_equal(everything(recording), cube)
    assert np.array_equal(everything(load(paths[::-1], **SHAPE)), cube)
    assert not recording.doubts
    cube[1, :, 2] += 7j
    with rewriting(recording, tmp_path / "clean.bin") as out:
        out.write(0, 0, 0, recording.frame().samples + 0.4)
        out.write(1, 2, 0, cube[1, :, 2])
    assert [path.read_bytes() for path in out.paths] == stored(cube)
    assert out.paths[-1].name == ("clean.bin" if parts == 1 else "clean_Raw_11.bin")


def test_packets_that_never_came_are_zeros_in_their_place(tmp_path):
    data = words(scene(frames=3), "dca1000-4lane")
    records = packets(data)
    recording = load(write(tmp_path / "a_Raw_1.bin", b"".join(records[12:25] + records[26:])), **SHAPE)
    filled = bytes(12 * PAYLOAD) + data[12 * PAYLOAD : 25 * PAYLOAD] + bytes(PAYLOAD) + data[26 * PAYLOAD :]
    assert words(everything(recording), "dca1000-4lane") == filled[16384:]
    assert doubted(recording, "dropped packet")


def test_an_incomplete_split_capture_is_refused(tmp_path):
    data = words(scene(), "dca1000-4lane")
    with pytest.raises(vss.InputError, match="part 1 of a split capture"):
        vss.load(write(tmp_path / "a_Raw_1.bin", data), **SHAPE)
    write(tmp_path / "b_Raw_2.bin", data)
    with pytest.raises(vss.InputError, match=r"Part 1 .* is missing"):
        vss.load(write(tmp_path / "b_Raw_0.bin", data), **SHAPE)


def test_a_recording_pickles_small_and_follows_its_file(tmp_path):
    path = write(tmp_path / "a.bin", words(scene(), "tsw1400"))
    pickled = pickle.dumps(load(path, **SHAPE))
    assert len(pickled) < 1000
    assert np.array_equal(everything(pickle.loads(pickled)), scene())
    write(path, words(scene(frames=3), "tsw1400"))
    assert pickle.loads(pickled).frames == 3


def test_a_failed_rewrite_leaves_nothing(tmp_path):
    recording = load(write(tmp_path / "a.bin", words(scene(), "tsw1400")), **SHAPE)
    with pytest.raises(vss.InputError, match="NaN"), rewriting(recording, tmp_path / "b.bin") as out:
        out.write(0, 0, 0, np.full((16, 64), np.nan * 1j))
    with pytest.raises(vss.InputError, match="is an input"), rewriting(recording, tmp_path / "a.bin"):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["a.bin"]

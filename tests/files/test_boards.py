"""Cubes out of recordings, and where their antennas' places come from."""

import numpy as np
import pytest

import vss
from tests.files.captures import load, packets, scene, words, write

LINE = [0, 0.5, 1, 1.5]


def recorded(folder, platform, receive_mask, transmit_masks, **options):
    """A recording of noise in the order of sending, shaped (ramps, receivers, samples), and its samples."""
    turns = len(transmit_masks)
    lines = [
        f"% Platform:{platform}",
        f"channelCfg {receive_mask} 7 0",
        "profileCfg 0 77 20 5 20 0 0 30 1 32 5000 0 0 30",
        *(f"chirpCfg {turn} {turn} 0 0 0 0 0 {mask}" for turn, mask in enumerate(transmit_masks)),
        f"frameCfg 0 {turns - 1} 8 0 100 1 0",
    ]
    (folder / "run.cfg").write_text("\n".join(lines))
    samples = np.random.default_rng(0).normal(size=(8 * turns, receive_mask.bit_count(), 32, 2)) @ [1, 1j]
    np.save(folder / "run.npy", samples)
    return vss.load(folder / "run.npy", folder / "run.cfg", axes="ramp,receiver,sample", **options), samples


def fact(recording):
    return next(fact for fact in recording.description.facts if fact.name == "antennas")


def test_a_cube_holds_each_channel_in_its_place(tmp_path):
    recording, samples = recorded(tmp_path, "xWR18xx", 15, [1, 4, 2], conjugate=True)
    np.testing.assert_array_equal(recording.cube().samples, samples.reshape(8, 3, 4, 32).transpose(1, 2, 0, 3).conj())
    assert recording.frame(0, 1, 2).samples.shape == (8, 32)
    with pytest.raises(vss.InputError, match="there are 1"):
        recording.cube(1)


def test_a_raw_frame_is_read_once_for_all_its_channels(tmp_path, monkeypatch):
    records = packets(words(scene(transmitters=2), "dca1000-2lane"))
    del records[15]  # in the second frame
    path = write(tmp_path / "a.bin", b"".join(records))
    recording = load(path, layout="dca1000-2lane", samples=64, ramps=16, receivers=4, transmitters=2)
    alone = [recording.read(1, rx, tx) for tx in range(2) for rx in range(4)]
    stream, counts = recording.source.stream, []
    read_words = stream.words
    monkeypatch.setattr(stream, "words", lambda offset, count: counts.append(count) or read_words(offset, count))
    cube, doubts = recording.read_cube(1)
    assert sum(counts) == 2 * cube.samples.size
    np.testing.assert_array_equal(cube.samples.reshape(8, 8, 64), [frame.samples for frame, _ in alone])
    assert doubts[:4] == tuple(doubt for _, some in alone for doubt in some)[:4] != ()


@pytest.mark.parametrize(
    ("platform", "receive_mask", "transmit_masks", "antennas"),
    [
        ("xWR18xx", 15, [1, 4, 2], vss.Antennas(LINE, [0, 2, (1, 0.5)])),
        ("xWR18xx", 15, [1, 2], vss.Antennas(LINE, [0, (1, 0.5)])),
        ("xWR18xx", 15, [4, 1], vss.Antennas(LINE, [0, -2])),
        ("xWR18xx", 0b1010, [1], vss.Antennas([0, 1])),
        ("xWR68xx_AOP", 0b0101, [1, 2], vss.Antennas([0, -0.5], [0, (1, -1)])),
        ("xWR18xx", 15, [1, 4], None),
        ("xWR16xx", 15, [1, 2], None),
    ],
)
def test_the_masks_place_the_antennas_on_the_usual_board(tmp_path, platform, receive_mask, transmit_masks, antennas):
    recording, _ = recorded(tmp_path, platform, receive_mask, transmit_masks)
    assert (recording.cube().radar.antennas, fact(recording).origin) == (antennas, "assumed")


def test_the_user_s_board_or_places_outrank_the_usual_one(tmp_path):
    recording, _ = recorded(tmp_path, "xWR18xx", 15, [1, 2], antennas="iwr1642boost")
    assert (recording.radar.antennas, fact(recording).origin) == (vss.Antennas(LINE, [0, 2]), "user")
    own = vss.Antennas([0, 0.6, 1.2, 1.8], [0, 3])
    for options in ({"antennas": own}, {"radar": vss.Radar(77e9, 30e12, 5e6, antennas=own)}):
        assert recorded(tmp_path, "xWR18xx", 15, [1, 2], **options)[0].radar.antennas == own


@pytest.mark.parametrize(
    ("antennas", "cause"), [("AWR1642BOOST", "fits this board"), (vss.Antennas(LINE), "2 transmitters"), (4, "a board")]
)
def test_antennas_that_do_not_fit_the_recording_are_refused(tmp_path, antennas, cause):
    with pytest.raises(vss.InputError, match=cause):
        recorded(tmp_path, "xWR18xx", 15, [1, 4], antennas=antennas)

import functools
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import vss
from tests.cli import recordings
from vss.files.writing.series import Channel, Channels, series_writer
from vss.processing.batch import Cleaned, Tally, clean_all
from vss.processing.digest import digest
from vss.processing.screening import HIT_DB, ramp_excess_db
from vss.processing.workers import open_workers


@pytest.fixture(scope="module")
def workers():
    with open_workers(1) as workers:
        yield workers


@pytest.fixture(scope="module")
def result():
    return vss.mitigate(recordings.frame(hit=False), "none")


@pytest.mark.parametrize("suffix", [".npz", ".bin"])
def test_memory_does_not_grow_with_the_frames(workers, tmp_path, suffix):
    recording = vss.load(*recordings.write_capture(tmp_path, [False] * 20)[:2])
    cleaner = functools.partial(vss.mitigate, method="none", settings=vss.Settings(max_iterations=1))
    channels, tally, held = Channels.of(recording, None, None, None), Tally(), []
    with series_writer(tmp_path / f"out{suffix}", recording, channels, "none") as write:
        tracemalloc.start()
        try:
            for cleaned in clean_all(recording, channels, cleaner, workers):
                write(cleaned.channel, cleaned.result)
                tally.add(cleaned)
                held.append(tracemalloc.get_traced_memory()[0])
        finally:
            tracemalloc.stop()
    assert len(held) == 40
    assert min(held[-8:]) - min(held[4:12]) < 12 * cleaned.result.cleaned.nbytes  # keeping them would take 28


def test_a_failure_names_its_channel(workers, tmp_path):
    recording = vss.load(*recordings.write_capture(tmp_path)[:2])
    failures = list(clean_all(recording, Channels.of(recording, 2, None, None), len, workers))
    assert [str(one.channel) for one in failures] == ["Frame 2, receiver 0", "Frame 2, receiver 1"]
    assert all("TypeError" in one.reason and not one.bad_input for one in failures)


def test_antennas_are_joined_as_far_as_a_cube_may_be():
    def joined(shape, rx=None):
        recording = SimpleNamespace(frames=1, transmitters=3, receivers=4, shape=shape)
        return next(iter(Channels.of(recording, None, rx, None, together=True)))[1:]

    assert [joined((2**bits, 1024)) for bits in (7, 11, 12)] == [("all", "all"), ("all", 0), (0, 0)]
    assert joined((128, 1024), rx=2) == (2, "all")


def test_warnings_of_one_kind_are_counted(result):
    tally = Tally()
    for index in range(3):
        warnings = [f"Frame {index}: {index + 1} sample{'s' * bool(index)} clipped.", *["A ghost."] * (index == 1)]
        tally.add(Cleaned(Channel(index, 0, 0), result, digest(result), warnings))
    assert tally.warnings == ["Frame 0: 1 sample clipped. (2 more like this)", "A ghost."]


def test_the_worst_channel_is_a_hit_one_even_if_its_floor_rose(result):
    tally, untouched = Tally(), digest(result)
    for index, figures in enumerate([untouched, replace(untouched, hit_ramps=1, floor_after=99.0), untouched]):
        tally.add(Cleaned(Channel(index, 0, 0), result, figures, []))
    assert tally.worst.channel.frame == 1 and tally.hit_frames == 1


def hit(samples):
    return tuple(np.flatnonzero(ramp_excess_db(samples) >= HIT_DB))


@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_screening_finds_the_hit_ramps_under_strong_static_clutter(part):
    clutter = 1e4 * np.exp(1j * np.arange(recordings.SAMPLES))
    assert hit(part(recordings.frame() + clutter)) == recordings.HIT_RAMPS
    assert hit(part(recordings.frame(hit=False) + clutter)) == ()


def test_screening_sees_a_ghost_in_most_ramps_but_no_interference_in_lost_ones():
    samples = recordings.frame(hit=False)
    ghost = 3000 * np.exp(2j * np.arange(recordings.SAMPLES)) * (np.arange(16) < 12)[:, None]
    assert hit(samples + ghost) == tuple(range(12))
    samples[:6] = 0
    assert hit(samples) == hit(np.zeros((4, 16))) == hit(np.ones((16, 16))) == ()

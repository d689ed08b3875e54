import functools
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import vss
from tests.cli import recordings
from vss.files.writing.series import Channel, Channels, series_writer
from vss.processing.batch import Cleaned, Method, clean_all
from vss.processing.digest import digest
from vss.processing.tally import Tally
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


def test_only_the_default_method_at_its_defaults_skips_the_lists():
    frame = vss.Frame(recordings.frame(hit=False))
    assert isinstance(Method(false_alarms=1, settings=vss.Settings(detector="cfar")).clean(frame), vss.Cleaning)
    for method in (Method("zeroing"), Method(settings=vss.Settings(max_iterations=1))):
        assert isinstance(method.clean(frame), vss.Result)


@pytest.mark.parametrize(("hits", "count"), [(0, 1), (4, 4), (200, 6), (5000, 60)])
def test_the_sample_is_bounded_spread_over_the_hits_and_holds_the_worst(result, hits, count):
    tally, untouched = Tally(), digest(result)
    cleaning = vss.Cleaning(result.cleaned, result.interference, (), 0.0, ())
    drops = [0, 0, *np.random.default_rng(hits).uniform(1, 30, hits), 0]
    for index, drop in enumerate(drops):
        figures = replace(untouched, hit_ramps=int(drop > 0), floor_after=untouched.floor_before - drop)
        tally.add(Cleaned(Channel(index, 0, 0), cleaning, figures, []))
    frames = [channel.frame for channel in tally.sample()]
    assert len(set(frames)) == count and np.argmax(drops) in frames
    assert not hits or (all(drops[at] for at in frames) and max(np.diff([1, *frames, hits + 2])) <= 2 * hits / count)
    for frame in frames:
        tally.add_lists(Cleaned(Channel(frame, 0, 0), result, untouched, []))
    assert tally.worst_result is result and tally.is_sampled == (hits > count) and tally.channels == len(drops)


def test_the_loss_as_received_is_the_mean_rise_of_the_noise():
    noise = np.random.default_rng(0).normal(size=(64, 128, 2)) @ [1, 1j]
    figures = digest(vss.Cleaning(noise, np.full(noise.shape, np.sqrt(2 * 99)), (0,), 0.5, ()))
    assert (figures.loss_before, figures.loss_after) == (pytest.approx(20, abs=0.3), 0.5)

from dataclasses import replace

import numpy as np
import pytest

import vss
from tests.interferers.senders import RADAR, SAMPLING, Sender, bursts_of
from vss.interferers.naming import find_interferers

NEAR, OTHER = Sender(12e12, 43.7e-6), Sender(29e12, 51.3e-6, level_db=20, angle=-0.4)
EMPTY = vss.mitigate(np.zeros((1, 8)), "none")


def result_of(senders, rng, radar=RADAR):
    bursts = bursts_of([replace(sender, start=rng.uniform(0, 40e-6)) for sender in senders], rng)
    return replace(EMPTY, interferers=find_interferers(bursts, SAMPLING, radar))


@pytest.mark.parametrize("radar", [RADAR, None])
@pytest.mark.parametrize("seed", range(3))
def test_a_passing_car_is_one_track_through_frames_that_it_misses(radar, seed):
    rng, hit = np.random.default_rng(seed), (2, 3, 4, 7, 8, 9)
    passing = {frame: [replace(NEAR, level_db=20 + 2 * frame, angle=0.04 * frame)] for frame in hit}
    results = (result_of(passing.get(frame, []) + [OTHER] * (frame < 6), rng, radar) for frame in range(12))
    other, car = vss.follow(results)
    assert other.frames == tuple(range(6)) and car.frames == hit
    assert car.levels_db == pytest.approx([20 + 2 * frame for frame in hit], abs=1)
    assert car.angles == pytest.approx([0.04 * frame for frame in hit], abs=0.02)
    assert car.interferer.rate == pytest.approx(0.08, abs=4 * car.interferer.rate_std)


def test_one_make_from_two_sides_or_after_a_long_absence_is_two_tracks():
    rng = np.random.default_rng(0)
    left, right = (result_of([replace(NEAR, angle=angle)], rng) for angle in (-0.4, 0.4))
    assert [track.frames for track in vss.follow([left, right, left, right])] == [(0, 2), (1, 3)]
    assert [track.frames for track in vss.follow([left] * 3, [0, 10, 500])] == [(0, 10), (500,)]


def test_the_receivers_of_a_frame_count_once():
    rng = np.random.default_rng(0)
    (track,) = vss.follow([result_of([replace(NEAR, level_db=level)], rng) for level in (28, 32) * 2], [0, 0, 1, 1])
    assert track.frames == (0, 1) and track.angles == (None, None) and track.levels_db == pytest.approx([30, 30], abs=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((EMPTY,), "many frames"),
        (([np.zeros((4, 8))],), "not ndarray"),
        (([EMPTY] * 2, [1]), "shorter"),
        (([EMPTY] * 2, [1, 0]), "must not fall"),
        (([EMPTY], 3), "a number for each"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(vss.InputError, match=cause):
        vss.follow(*arguments)

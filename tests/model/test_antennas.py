"""Antennas' places, and frames, maps and results with several channels."""

import numpy as np
import pytest

import vss
from vss.model.spectra import floor_db, range_doppler

BOARD = vss.Antennas([0, 0.5, 1, 1.5], [0, (1, 0.5), 2])
RADAR = vss.Radar(77e9, 3e13, 1e7, antennas=BOARD)
NOISE = np.random.default_rng(0).normal(size=(2, 4, 16, 64, 2)) @ [1, 1j] / np.sqrt(2)


def test_a_channel_lies_at_the_sum_of_its_antennas_places():
    assert BOARD.places(3, 4)[:, 1].tolist() == [[0.5, 0], [1.5, 0.5], [2.5, 0]]
    assert BOARD.places(1, 4).shape == (1, 4, 2)
    assert vss.Antennas.line(2, 4) == vss.Antennas(np.arange(4) / 2, [(0, 0), 2])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: vss.Antennas(4), "must list"),
        (lambda: vss.Antennas([0, np.nan]), "finite"),
        (lambda: vss.Antennas([0, (1, 2, 3)]), "x, height"),
        (lambda: vss.Antennas([0, 0.0019, 0.0038]), "not metres"),
        (lambda: vss.Radar(77e9, 3e13, 1e7, antennas=[0, 0.5]), "vss.Antennas"),
        (lambda: vss.Frame(NOISE, RADAR), "2 transmitters, but the radar's antennas place 3"),
        (lambda: vss.zero_known_samples(NOISE, np.zeros((64, 16))), "mask is shaped"),
    ],
)
def test_impossible_antennas_are_refused(build, cause):
    with pytest.raises(vss.InputError, match=cause):
        build()


def test_what_looks_like_a_stack_of_frames_is_warned_of():
    with pytest.warns(UserWarning, match="32 receiver"):
        vss.Frame(np.ones((32, 4, 64)))


def test_a_cube_s_map_and_floor_compare_with_a_channel_s():
    assert np.mean(10 ** (range_doppler(NOISE).power_db / 10)) == pytest.approx(1, abs=0.1)
    one_dead = NOISE * np.array([1, 1, 0, 1])[:, None, None]
    assert floor_db(one_dead) == pytest.approx(floor_db(NOISE[0, 0]), abs=0.7)


def test_one_mask_serves_every_channel():
    mask = np.zeros((16, 64), bool)
    mask[5, 10:20] = True
    result = vss.zero_known_samples(NOISE, mask)
    assert result.hit_ramps == (5,)
    np.testing.assert_array_equal(result.cleaned, NOISE * ~mask)

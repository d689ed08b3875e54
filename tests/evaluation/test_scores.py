import itertools
import math

import numpy as np
import pytest

import vss
from vss.evaluation.scores import sinr_gain_db

SHAPE = (16, 128)


def lines(cells):
    return [vss.Detection(beat / 128, doppler / 16, 1, 0, 0, 0) for beat, doppler in cells]


def test_hits_misses_and_false_alarms():
    score = vss.score(lines([(10, 0), (20, 3), (30, 0)]), lines([(50, 1), (20.3, 3.4), (10.1, 0), (30, 1.01)]), SHAPE)
    assert (score.hits, score.misses, score.false_alarms) == (((0, 2), (1, 1)), (2,), (0, 3))
    assert score.mean_error == pytest.approx(0.3)
    assert score.gospa == pytest.approx(math.sqrt(0.01 + 0.25 + 3 / 2))


def test_frequencies_wrap_and_one_ramp_has_no_doppler():
    assert vss.score(lines([(63.9, -7.9)]), lines([(-63.8, 7.7)]), SHAPE).errors == pytest.approx((0.5,))
    assert vss.score(lines([(5, 0)]), lines([(5.2, 6)]), (128,)).errors == pytest.approx((0.2,))


def test_empty_sets():
    assert vss.score([], [], SHAPE).gospa == 0
    assert vss.score([], lines([(1, 1)]), SHAPE).false_alarms == (0,)
    assert math.isnan(vss.score(lines([(1, 1)]), [], SHAPE).mean_error)


@pytest.mark.parametrize("seed", range(20))
def test_gospa_is_the_least_cost_of_all_partial_assignments(seed):
    random = np.random.default_rng(seed)
    true, found = random.uniform(0, 2.5, (3, 2)), random.uniform(0, 2.5, (random.integers(1, 5), 2))
    costs = [
        sum(np.sum((true[i] - found[j]) ** 2) for i, j in zip(rows, columns, strict=True))
        + (3 + len(found)) / 2
        - pairs
        for pairs in range(4)
        for rows in itertools.combinations(range(3), pairs)
        for columns in itertools.permutations(range(len(found)), pairs)
    ]
    assert vss.score(lines(true), lines(found), SHAPE).gospa == pytest.approx(math.sqrt(min(costs)))


def test_sinr_gain_counts_harm_to_the_objects():
    objects = np.full(100, 10.0)
    assert sinr_gain_db(objects, objects + 10, objects + 1) == pytest.approx(20)
    assert sinr_gain_db(objects, objects + 1, 0 * objects) == pytest.approx(-20)

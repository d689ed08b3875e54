"""The dense reference as a whole, against the truth and against the fast code. The other files compare single steps."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vss
from tests.paper import literal
from vss.inference.paper import reference
from vss.model.lines import wrap


def test_its_objective_is_the_log_probability_of_the_data_but_for_a_constant():
    data, gammas = reference.example()[0], np.array([0.01, 0.2])
    pairs = [reference.object_atoms([[beat, 0], [0.3, 0]], (1, 48)) for beat in (0.1, 0.11, 0.29)]
    short, whole = ([each.log_evidence(one, gammas, data, 0.7) for one in pairs] for each in (reference, literal))
    assert_allclose(np.diff(short), np.diff(whole))


def test_pruning_skips_no_component():
    data = reference.example()[0]
    places = [[0.4, 0], [0.1, 0], [-0.2, 0], [-0.3, 0]]
    objects = reference.Dictionary(lambda at: reference.object_atoms(at, (1, 48)), list(places), np.ones(4))
    for index in objects.in_turn():
        objects.update(objects.places[index], index, data, 0.3, 12)
    assert objects.places == [[0.1, 0]]


@pytest.mark.parametrize("seed", range(3))
def test_the_fast_code_ends_where_the_reference_does(seed):
    frame, aaf = reference.example(seed), vss.RaisedCosine()
    *_, (objects, bursts, precision) = islice(reference.separate(frame, aaf, 10**1.2, 10.0), 8)
    settings = vss.Settings(literal=True, object_threshold_db=12, interference_threshold_db=10)
    fast = vss.mitigate(frame, "vss-paper", aaf, settings=settings)
    places = wrap(np.array(objects.places))
    assert_allclose(places * [48, 4], np.array([[0.1, 0.2], [0.18, -0.3]]) * [48, 4], atol=0.15)
    assert_allclose([(one.beat * 48, one.doppler * 4) for one in fast.detections], places * [48, 4], atol=0.02)
    assert fast.noise_variance == pytest.approx(1 / precision, rel=0.05)
    assert np.linalg.norm(fast.interference[1] - bursts[1].signal) < 0.01 * np.linalg.norm(bursts[1].signal)

"""`Settings(literal=True)`: the paper's algorithm without our departures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import vss
from tests.paper import literal
from vss.inference.core.weighting import Weighting
from vss.inference.paper import interference, reference, refinement
from vss.inference.paper.objects import moved_in_turn
from vss.inference.scene.line_fit import LineData, LineFit

LITERAL = vss.Settings(literal=True)


def noisy(frequencies, weights, shape=(16, 128)):
    return (reference.object_atoms(frequencies, shape) @ weights).reshape(shape) + literal.noise(
        np.random.default_rng(0), *shape
    )


@pytest.mark.parametrize("method", ["vss-paper", "vss-joint"])
def test_ten_objects_are_found_with_no_slide_and_no_detour(method, monkeypatch):
    monkeypatch.setattr(interference, "loosened", None)
    monkeypatch.setattr(refinement, "_best_slides", None)
    scene = vss.simulate("simulation-2b", seed=3)
    states = list(vss.iterate(scene.frame, method, settings=LITERAL))
    score = vss.score(scene.targets, states[-1].detections, (16, 128))
    assert len(score.misses) + len(score.false_alarms) <= 1
    assert np.diff([0] + [len(state.detections) for state in states]).max() == 1
    assert np.diff([state.elbo for state in states]).min() > 0


def test_the_noise_is_white_so_a_burst_does_not_raise_the_threshold_in_its_band():
    scene = vss.simulate(vss.preset("simulation-1").replace({"sir_db": -10}))
    found = [
        vss.mitigate(scene.frame, "none", settings=vss.Settings(object_threshold_db=9, literal=mode)).detections
        for mode in (False, True)
    ]
    assert [len(vss.score(scene.targets, each, (1, 256)).hits) for each in found] == [0, 1]


def test_a_line_at_the_origin_and_a_static_scene_are_listed_as_lines():
    beats = np.arange(12) * 0.07
    frame = noisy(np.c_[beats, 0 * beats], np.linspace(300, 200, 12))
    ours, printed = (vss.mitigate(frame, "none", settings=each).detections for each in (None, LITERAL))
    assert min(abs(one.beat) for one in ours) > 0.05
    assert_allclose(sorted((one.beat + 0.01) % 1 - 0.01 for one in printed), beats, atol=1e-3)


def test_each_line_moves_to_its_own_best_place_after_those_before_it():
    truth, variances = np.array([[0.11, 0.1], [0.125, 0.17]]), np.array([1e6, 1e6])
    frame = noisy(truth, [1000, 800j], (4, 48))
    start = truth + np.array([[0.02, -0.01], [0.02, 0.02]]) / [48, 4]
    data = LineData(frame[None, :, None], Weighting((1, 4, 1, 48), 1.0))
    expected = start.copy()

    def loss(offset, index):
        frequencies = expected.copy()
        frequencies[index] += offset / [48, 4]
        return -literal.log_evidence(reference.object_atoms(frequencies, (4, 48)), 1 / variances, frame.ravel(), 1.0)

    for index in range(2):
        expected[index] += optimize.minimize(loss, np.full(2, 0.01), (index,), "Nelder-Mead").x / [48, 4]
    fit = LineFit(data, start, variances)
    assert_allclose(moved_in_turn(fit).frequencies * [48, 4], expected * [48, 4], atol=2e-3)
    assert np.abs((fit.refined(1).frequencies - expected) * [48, 4]).max() > 4e-3
    assert_allclose(moved_in_turn(fit, first=1).frequencies[0], start[0])


@pytest.mark.parametrize("form", [np.real, lambda frame: np.stack([frame, 1j * frame[::-1, ::-1].conj()])])
def test_frames_that_the_paper_does_not_cover_still_run(form):
    result = vss.mitigate(form(noisy([[0.11, 0.1]], [300])), "vss-paper", settings=LITERAL)
    assert (result.detections[0].beat, result.detections[0].doppler) == pytest.approx((0.11, 0.1), abs=1e-3)


def test_a_method_that_has_no_literal_mode_says_so():
    frame = noisy([[0.11, 0.1]], [300])
    assert "changes nothing" in vss.mitigate(frame, "masking", settings=LITERAL).warnings[-1]
    assert not vss.mitigate(frame, "zeroing", settings=LITERAL).warnings
    with pytest.raises(vss.InputError, match="True or False"):
        vss.Settings(literal="no")

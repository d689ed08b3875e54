"""The object estimator against dense twins, and its false alarms."""

import numpy as np
import pytest

import vss
from tests.methods.frames import noise
from vss.inference.line_fit import LineData, LineFit
from vss.inference.thresholds import expected_false_alarms, object_threshold
from vss.inference.weighting import Weighting
from vss.model.lines import line_signal

SHAPE = (4, 16)
FREQUENCIES, PRECISIONS = np.array([[0.11, 0.2], [0.14, 0.1], [0.3, -0.3]]), np.array([0.01, 0.2, 0.05])


def dense_atoms(frequencies):
    return np.stack([line_signal(*row[:, None], np.ones(1), SHAPE).ravel() / 8 for row in frequencies], axis=1)


@pytest.fixture
def weighted():
    """Per-sample weights and two marginalised atoms in ramp 2, and the covariance that they stand for."""
    precision, weights, atoms = 2.5, np.random.default_rng(0).uniform(0.1, 1.5, SHAPE).clip(max=1), noise(1, (16, 2))
    covariance = np.diag(1 / (precision * weights.ravel())).astype(complex)
    covariance[32:48, 32:48] += atoms @ atoms.conj().T
    posterior = np.linalg.inv(precision * atoms.conj().T * weights[2] @ atoms + np.eye(2))
    basis = np.sqrt(precision) * weights[2, :, None] * atoms @ np.linalg.cholesky(posterior)
    return Weighting(precision, weights, np.array([2]), basis.T[None]), covariance


def test_the_weighting_is_the_inverse_covariance(weighted):
    weighting, covariance = weighted
    frame = noise(2, SHAPE)
    np.testing.assert_allclose(weighting.apply(frame).ravel(), np.linalg.solve(covariance, frame.ravel()))


def test_posterior_and_evidence_are_those_of_the_dense_model(weighted):
    weighting, covariance = weighted
    frame, atoms = 3 * noise(2, SHAPE), dense_atoms(FREQUENCIES)
    fit = LineFit(LineData(frame, weighting), FREQUENCIES, PRECISIONS)
    total = covariance + atoms / PRECISIONS @ atoms.conj().T
    solved = np.linalg.solve(total, frame.ravel())
    np.testing.assert_allclose(fit.posterior.mean, atoms.conj().T @ solved / PRECISIONS)
    evidence = np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(total)[1] - np.vdot(frame.ravel(), solved).real
    assert fit.evidence == pytest.approx(evidence)


def test_the_threshold_gives_the_false_alarms_that_are_asked_for():
    assert 10 * np.log10(object_threshold(0.01, (16, 128), real=False)) == pytest.approx(11.7, abs=0.05)
    assert expected_false_alarms(10**0.9, (1, 256), real=False) == pytest.approx(0.26, abs=0.01)
    for part in (np.asarray, np.real):
        results = (vss.mitigate(part(noise(seed, (8, 64))), "none", false_alarms=0.3) for seed in range(200))
        assert np.mean([len(result.detections) for result in results]) == pytest.approx(0.27, abs=0.1)


@pytest.mark.parametrize("snr_db", [60, 100, 130])
def test_a_pair_a_fifth_of_a_bin_apart_is_resolved(snr_db):
    beats, amplitudes = np.array([0.1, 0.1 + 0.2 / 128]), 10 ** (snr_db / 20) / 45 * np.array([1, 0.6j])
    result = vss.mitigate(line_signal(beats, np.full(2, 0.2), amplitudes, (16, 128)) + noise(), "none")
    assert sorted(one.beat for one in result.detections) == pytest.approx(beats, abs=0.02 / 128)


def test_a_crowd_of_objects_leaves_no_spurious_lines():
    scene = vss.simulate(vss.Scenario(random_objects={"count": 40}, snr_db=80, interferers=[]), seed=4)
    score = vss.score(scene.targets, vss.mitigate(scene.frame, "none").detections, (16, 128))
    assert (score.misses, score.false_alarms) == ((), ())


def test_objects_at_one_range_are_not_taken_for_a_ridge_of_noise():
    frame = line_signal(np.full(5, 0.1), np.linspace(-0.4, 0.35, 5), np.full(5, 3.0), (16, 128)) + noise()
    frame[[6, 9]] += 300 * noise(1, (2, 128))
    assert len(vss.mitigate(frame, "masking").detections) == 5

"""The object estimator against dense twins, and its false alarms."""

import numpy as np
import pytest

import vss
from tests.inference.test_core import disturbed_weighting
from tests.methods.frames import noise
from vss.inference.core.thresholds import expected_false_alarms, object_threshold
from vss.inference.scene.dictionary import Lines
from vss.inference.scene.line_fit import LineData, LineFit
from vss.model.lines import line_signal

SHAPE = (4, 16)
FREQUENCIES, PRECISIONS = np.array([[0.11, 0.2], [0.14, 0.1], [0.3, -0.3]]), np.array([0.01, 0.2, 0.05])


def dense_atoms(frequencies):
    return np.stack([line_signal(*row[:, None], np.ones(1), SHAPE).ravel() / 8 for row in frequencies], axis=1)


def test_posterior_and_evidence_are_those_of_the_dense_model():
    weighting, covariance = disturbed_weighting(1)
    frame, atoms = 3 * noise(2, weighting.shape), dense_atoms(FREQUENCIES)
    fit = LineFit(LineData(frame, weighting), FREQUENCIES, 1 / PRECISIONS)
    prior = atoms / PRECISIONS @ atoms.conj().T
    solved = np.linalg.solve(covariance + prior, frame.ravel())
    np.testing.assert_allclose(fit.signal.ravel(), prior @ solved)
    volume = np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(covariance + prior)[1]
    assert fit.evidence == pytest.approx(volume - np.vdot(frame.ravel(), solved).real)


def test_the_gains_of_an_array_are_those_of_the_dense_model():
    weighting, covariance = disturbed_weighting(3)
    frame, lines = 30 * noise(2, weighting.shape), dense_atoms(FREQUENCIES)
    prior = np.einsum("pnqm,rs->prnqsm", (lines / PRECISIONS @ lines.conj().T).reshape(*SHAPE, *SHAPE), np.eye(3))
    prior = prior.reshape(covariance.shape)
    fit = LineFit(LineData(frame, weighting), FREQUENCIES, 1 / PRECISIONS)
    np.testing.assert_allclose(
        fit.signal.ravel(), prior @ np.linalg.solve(covariance + prior, frame.ravel()), atol=0.05
    )


@pytest.mark.parametrize("shape", [(2, 9, 3, 40), (1, 1, 1, 65)])
@pytest.mark.parametrize("count", [5, 200])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("rough", [False, True])
def test_the_dictionary_s_products_are_the_literal_ones(shape, count, real, rough):
    frequencies, weights = np.random.default_rng(0).uniform(-0.5, 0.5, (count, 2)), noise(1, (*shape[::2], count))
    frequencies[:2, 0] = 0, -0.5
    ramps, samples = (np.arange(size) - size // 2 for size in shape[1::2])
    turns = frequencies[:, 1, None, None] * ramps[:, None] + frequencies[:, 0, None, None] * samples
    atoms, frame = (
        np.exp(2j * np.pi * turns) / np.sqrt(turns[0].size),
        noise(2, shape).real if real else noise(2, shape),
    )
    lines, tolerance = Lines(frequencies, shape, real, False, rough), 2e-5 if rough else 1e-10
    signal = np.einsum("trk,kpn->tprn", weights, atoms)
    np.testing.assert_allclose(lines.synthesise(weights), 2 * signal.real if real else signal, atol=tolerance)
    factors = 1, 2j * np.pi * samples / samples.size, 2j * np.pi * ramps[:, None] / ramps.size
    products = [np.einsum("tprn,kpn->trk", frame, np.conj(atoms * one)) for one in factors[: 2 + (ramps.size > 1)]]
    np.testing.assert_allclose(lines.analyse(frame), products[0], atol=tolerance)
    np.testing.assert_allclose(lines.analyse_with_slopes(frame), products, atol=tolerance)


def near_car(seed):
    """Twelve scatterers of 60 dB within eight bins that migrate, a guardrail, and a weak object at the car's range."""
    rng, ramps, samples = np.random.default_rng(seed), np.arange(-32, 32)[:, None], np.arange(-64, 64)
    places = np.r_[
        np.c_[rng.uniform(10, 18, 12), rng.normal(-3, 0.3, 12)],
        np.c_[rng.uniform(25, 60, 60), rng.normal(-15, 0.3, 60)],
        [[14, 20]],
    ]
    cube = noise(seed, (4, 64, 128))
    for (beat, doppler), size in zip(places, np.r_[np.full(12, 8), np.full(60, 0.3), 0.06], strict=True):
        turns = beat / 128 * samples + doppler / 64 * ramps * (1 + 3e-5 * samples) + rng.random()
        cube += size * np.exp(2j * np.pi * (turns + rng.normal(0, 0.05) * np.arange(4)[:, None, None]))
    return cube, places


@pytest.mark.parametrize("seed", range(3))
def test_no_object_is_invented_around_a_near_car(seed):
    cube, places = near_car(seed)
    found = np.array([[one.beat * 128, one.doppler * 64] for one in vss.mitigate(cube, "none").detections])
    distances = np.linalg.norm(found[:, None] - places, axis=2)
    assert distances.min(axis=1).max() < 3
    assert distances[:, -1].min() < 0.5


@pytest.mark.parametrize("seed", range(2))
def test_what_rides_on_a_strong_echo_is_no_object(seed):
    rng, ramps, samples = np.random.default_rng(seed), np.arange(64)[:, None], np.arange(64)
    phases = 0.01 * (rng.normal(size=(64, 64)) + rng.normal(size=(64, 1)) + 2 * np.sin(0.9 * ramps))
    echo = 100 * np.exp(1j * (phases + 1.3 * samples + 0.4 * ramps + 0.5 * np.arange(4)[:, None, None]))
    swinging = noise(seed, echo.shape) * (1 + 2 * np.sin(0.2 * samples + np.pi / 4 * ramps) ** 2)
    assert len(vss.mitigate(echo + swinging, "none").detections) == 1


def test_an_array_has_the_false_alarms_that_are_asked_for():
    results = (vss.mitigate(noise(seed, (4, 8, 64)), "none", false_alarms=0.3) for seed in range(150))
    assert np.mean([len(result.detections) for result in results]) == pytest.approx(0.27, abs=0.12)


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


@pytest.mark.parametrize("seed", range(3))
def test_a_pair_in_antiphase_is_not_taken_for_side_lobes(seed):
    beats, amplitudes = np.array([0.3, 0.1, 0.1 + 0.3 / 128]), np.array([100, 3, -3 * np.exp(-0.3j * np.pi)])
    result = vss.mitigate(line_signal(beats, np.full(3, 0.2), amplitudes, (16, 128)) + noise(seed), "none")
    assert sorted(one.beat for one in result.detections) == pytest.approx(sorted(beats), abs=0.1 / 128)

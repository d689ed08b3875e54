"""The interference side against the paper's equations."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import vss
from tests.paper import literal
from vss.inference.core.posterior import Posterior
from vss.inference.paper import channels as lines
from vss.inference.paper import reference
from vss.inference.paper.chirps import chirp_model
from vss.inference.paper.refinement import converge_chirps, loosened
from vss.inference.paper.search import search_chirps

MODEL = chirp_model(vss.RaisedCosine(), 48)
PRECISION = 0.8


def channels_of(model, crossings, rates, indices, variances):
    crossings, rates = np.array(crossings, float), np.array(rates)
    return lines.Channels(
        crossings, rates, model.shapes(crossings, rates), np.array(indices), np.array(variances, float)
    )


@pytest.fixture
def ramps():
    """Two ramps with unlike numbers of lines, one of which the data do not hold."""
    channels = channels_of(
        MODEL, [20.3, 31], [1 / 50, -1 / 30], [[0, 3, 40, 93], [7, 2, 0, 0]], [[90, 9, 2, 5], [40, 3, 0, 0]]
    )
    weights = np.array([[9, 3j, 0, -2], [6j, 2, 0, 0]])
    rows = zip(channels.shapes[:, 0], channels.lines, weights, strict=True)
    data = np.array([reference.line_atoms(chirp, indices) @ weight for chirp, indices, weight in rows])
    return channels, data + literal.noise(np.random.default_rng(1), 2, 48)


def dense(channels, ramp):
    return literal.frame_atoms(channels.take(np.array([ramp])))


@pytest.mark.parametrize("aaf", [vss.RaisedCosine(), vss.Butterworth(6, 0.3, 0.1)])
def test_the_chirp_is_the_filtered_endless_chirp(aaf):
    shape = chirp_model(aaf, 64).shapes(np.array([30.4]), np.array([-1 / 40]))[0, 0]
    assert_allclose(shape, reference.chirp(aaf, 64, 30.4, -1 / 40), atol=3e-4)


@pytest.mark.parametrize("ramp", [0, 1])
def test_the_posterior_and_its_terms(ramps, ramp):
    channels, data = ramps
    fit = lines.posterior(channels, lines.Observation(data, PRECISION))
    atoms, gammas = dense(channels, ramp)
    mean, covariance = reference.posterior(atoms, gammas, data[ramp], PRECISION)
    used = slice(gammas.size)
    assert_allclose(fit.mean[ramp, used], mean)
    assert_allclose((fit.root.conj().mT @ fit.root)[ramp, used, used], covariance, atol=1e-10)
    assert_allclose(fit.signal[ramp], atoms @ mean, atol=1e-9)
    assert_allclose(fit.spread[ramp], reference.trace(atoms, covariance))
    assert_allclose(fit.divergence[ramp], literal.divergence(mean, covariance, gammas))
    evidence = literal.log_evidence(atoms, gammas, data[ramp], PRECISION)
    assert_allclose(fit.evidence[ramp] + 48 * np.log(PRECISION / np.pi), evidence)


def test_a_real_ramp_is_fitted_with_each_line_and_its_mirror(ramps):
    channels, data = ramps
    fit = lines.posterior(channels, lines.Observation(data.real, PRECISION))
    atoms, gammas = dense(channels, 0)
    both = np.c_[atoms, atoms.conj()]
    mean, _ = reference.posterior(both, np.tile(gammas, 2), data[0].real, PRECISION)
    assert_allclose(fit.signal[0], both @ mean, atol=1e-9)


def test_rho_and_omega_of_every_line_on_the_grid(ramps):
    channels, data = ramps
    fit = lines.posterior(channels, lines.Observation(data, PRECISION))
    passive = np.array(lines.passive_statistics(channels, fit, PRECISION))
    active = np.array(Posterior(fit.mean, fit.root, channels.variances).statistics())
    for ramp in range(2):
        atoms, gammas = dense(channels, ramp)
        used = channels.lines[ramp, : gammas.size].tolist()
        for line, atom in enumerate(reference.line_atoms(channels.shapes[ramp, 0], np.arange(96)).T):
            if line in used:
                expected = literal.own_statistics(used.index(line), atoms, gammas, data[ramp], PRECISION)
                assert_allclose(active[:, ramp, used.index(line)], expected, rtol=1e-6)
                assert passive[1, ramp, line] == 0
            else:
                expected = reference.statistics(atom, atoms, gammas, data[ramp], PRECISION)
                assert_allclose(passive[:, ramp, line], expected, rtol=1e-6)


@pytest.mark.parametrize("snr_db", [20, 60, 110])
def test_rho_of_a_lone_line_does_not_cancel_at_a_high_snr(snr_db):
    channels = channels_of(MODEL, [24], [1 / 50], [[0]], [[1.0]])
    energy = np.sum(np.abs(channels.shapes[0, 0]) ** 2)
    fit = lines.posterior(channels, lines.Observation(channels.shapes[:, 0], 10 ** (snr_db / 10) / energy))
    rho, omega_squared = Posterior(fit.mean, fit.root, channels.variances).statistics()
    assert_allclose([rho.item(), omega_squared.item()], [10 ** (-snr_db / 10), 1], rtol=1e-6)


def test_the_sweep_is_algorithm_4_line_by_line(ramps):
    channels, data = ramps
    updated = lines.update_precisions(channels, lines.posterior(channels, lines.Observation(data, PRECISION)), 4.0)
    assert updated.counts.tolist() == [3, 2]
    for ramp in range(2):
        atoms, gammas = dense(channels, ramp)
        expected = literal.fast_updates(atoms, gammas, data[ramp], PRECISION, 4.0, range(gammas.size))
        assert_allclose(dense(updated, ramp)[1], expected[np.isfinite(expected)], rtol=1e-6)


def test_the_best_passive_line_is_added_only_past_the_threshold(ramps):
    channels, data = ramps
    channels.variances[:, 1] = 0
    channels = channels.packed()
    fit = lines.posterior(channels, lines.Observation(data, PRECISION))
    grown = lines.add_best_line(channels, fit, PRECISION, np.array([4.0, 1e3]))
    assert grown.counts.tolist() == [4, 1]
    rho, omega_squared = literal.own_statistics(3, *dense(grown, 0), data[0], PRECISION)
    assert grown.lines[0, 3] == 3
    assert_allclose(grown.variances[0, 3], omega_squared - rho)
    assert lines.add_best_line(channels, fit, PRECISION, np.full(2, 1e3)) is None


@pytest.mark.parametrize(("rate", "aaf"), [(1 / 50, vss.RaisedCosine()), (-1 / 9, vss.Butterworth())])
def test_refinement_ends_at_the_top_of_the_marginal_likelihood(rate, aaf):
    model, rng = chirp_model(aaf, 48), np.random.default_rng(2)
    data = 100 * reference.chirp(aaf, 48, 20.3, rate) + literal.noise(rng, 48)
    observed = lines.Observation(data[None], 1.0)

    def loss(theta):
        chirp = model.shapes(theta[:1], 1 / theta[1:])[0, 0]
        return -literal.log_evidence(chirp[:, None], np.array([1e-4]), data, 1.0)

    channels = channels_of(model, [20.7], [rate * 1.08], [[0]], [[1e4]])
    converge_chirps(model, channels, lines.posterior(channels, observed), observed)
    best = optimize.minimize(loss, [20.3, 1 / rate], method="Nelder-Mead")
    assert channels.lines.item() == 0
    assert loss(np.r_[channels.crossings, 1 / channels.rates]) < best.fun + 0.1


def test_the_envelope_slides_from_under_the_lines():
    """A crossing that is three grid steps late gives the same frequency with line 3, and only the envelope is wrong."""
    observed = lines.Observation(100 * reference.chirp(MODEL.aaf, 48, 22, 1 / 50)[None], 1.0)
    channels = channels_of(MODEL, [22 + 3 * 50 / 96], [1 / 50], [[3]], [[1e4]])
    converge_chirps(MODEL, channels, lines.posterior(channels, observed), observed)
    assert channels.lines.item() == 0
    assert channels.crossings.item() == pytest.approx(22, abs=0.01)


def test_the_detour_frees_a_rate_that_the_lines_hold():
    model = chirp_model(vss.RaisedCosine(), 128)
    truth = channels_of(model, [60.75], [1 / 155], [[0, 3]], [[1.0, 1.0]])
    observed = lines.Observation((reference.line_atoms(truth.shapes[0, 0], [0, 3]) @ [300, 200j])[None], 1.0)
    held = channels_of(model, [61.8], [1 / 160], [[1]], [[1e5]])
    for _ in range(12):
        held = lines.add_best_line(held, lines.posterior(held, observed), 1.0, np.array([4.0]))
    before = deepcopy(held)
    freed, fit = loosened(model, held, observed, 4.0, 64)
    assert 1 / freed.rates.item() == pytest.approx(155, abs=0.3)
    assert fit.evidence > lines.posterior(held, observed).evidence
    assert_allclose(held.shapes, before.shapes)


@pytest.mark.parametrize(
    ("samples", "crossing", "period", "aaf"),
    [
        (128, 40.3, 8, vss.RaisedCosine()),
        (128, 120, -90, vss.RaisedCosine()),
        (128, -10, 150, vss.Butterworth()),
        (128, 200, -900, vss.RaisedCosine()),
        (128, 30, 60, vss.Butterworth(8, 0.45, 0.45)),
        (3000, 2400.5, -40, vss.RaisedCosine()),
        (3000, 1700, 4000, vss.RaisedCosine()),
    ],
)
def test_the_search_lands_within_reach_of_the_refinement(samples, crossing, period, aaf):
    model = chirp_model(aaf, samples)
    truth = channels_of(model, [crossing], [1 / period], [[0]], [[100.0]])
    data = 10 * truth.shapes[:, 0] + literal.noise(np.random.default_rng(3), samples)
    _, crossings, rates = search_chirps(model, data)
    found = replace(truth, crossings=crossings, rates=rates, shapes=model.shapes(crossings, rates))
    observed = lines.Observation(data, 1.0)
    floor, fit = lines.posterior(truth, observed).evidence, lines.posterior(found, observed)
    converge_chirps(model, found, fit, observed)
    assert fit.evidence > floor - 1

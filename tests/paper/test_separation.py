"""Algorithm 1, the joint variant and the shared object estimator against the paper's equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import vss
from tests.paper import literal
from vss.inference.core.posterior import Posterior, admission_cost, sweep
from vss.inference.paper import channels as lines
from vss.inference.paper import reference
from vss.inference.paper.joint import observe_bursts
from vss.inference.paper.separation import Factorised, Joint

AAF, OBJECT_THRESHOLD, LINE_THRESHOLD = vss.RaisedCosine(), 12.0, 4.0
OBJECTS = np.array([[0.11, 0.1], [0.125, 0.17], [0.3, -0.2]])


def small_frame(seed, ramps=4):
    rng = np.random.default_rng(seed)
    frame = (reference.object_atoms(OBJECTS, (ramps, 48)) @ [90, 40j, -20]).reshape(ramps, 48)
    for ramp, crossing, rate in [(0, 20.3, 1 / 50), (2, 30, -1 / 30)][: 1 + (ramps > 2)]:
        frame[ramp] += reference.line_atoms(reference.chirp(AAF, 48, crossing, rate), [0, 7.4]) @ [60, 12j]
    return frame + literal.noise(rng, ramps, 48)


def advanced(variant, frame, iterations=6):
    state = variant(frame, AAF, OBJECT_THRESHOLD, LINE_THRESHOLD)
    for _ in range(iterations):
        state.iterate(1, 1)
    return state


def dictionaries(state):
    fit = state.objects.fit
    return (reference.object_atoms(fit.frequencies, state.samples.shape), 1 / fit.variances), literal.frame_atoms(
        state.bursts.channels
    )


def component_costs(objects, bursts):
    return objects[1].size * admission_cost(OBJECT_THRESHOLD) + bursts[1].size * admission_cost(LINE_THRESHOLD)


def test_the_factorised_posteriors_the_elbo_and_the_noise_update():
    state = advanced(Factorised, small_frame(0))
    frame, precision = state.samples.ravel(), state.precision
    state.update_bursts(1)
    for_bursts, for_objects = frame - state.object_signal.ravel(), frame - state.bursts.signal.ravel()
    state.update_objects(1)
    objects, bursts = dictionaries(state)
    alpha, beta = (
        reference.posterior(*objects, for_objects, precision),
        reference.posterior(*bursts, for_bursts, precision),
    )
    assert objects[1].size == 3
    assert_allclose(state.object_signal.ravel(), objects[0] @ alpha[0], atol=1e-7)
    assert_allclose(state.bursts.signal.ravel(), bursts[0] @ beta[0], atol=1e-7)

    residual = frame - objects[0] @ alpha[0] - bursts[0] @ beta[0]
    misfit = (
        np.vdot(residual, residual).real + reference.trace(objects[0], alpha[1]) + reference.trace(bursts[0], beta[1])
    )
    divergences = literal.divergence(*alpha, objects[1]) + literal.divergence(*beta, bursts[1])
    bound = frame.size * np.log(precision / np.pi) - precision * misfit - divergences
    assert_allclose(state.elbo(), bound - component_costs(objects, bursts))
    assert bound < literal.log_evidence(np.c_[objects[0], bursts[0]], np.r_[objects[1], bursts[1]], frame, precision)
    state.update_noise()
    assert_allclose(state.precision, frame.size / misfit)


@pytest.mark.parametrize("ramps", [1, 4])
def test_the_joint_variant_has_the_posterior_of_the_concatenated_dictionary(ramps):
    state = advanced(Joint, small_frame(1, ramps))
    frame, precision = state.samples.ravel(), state.precision
    objects, bursts = dictionaries(state)
    atoms, gammas, count = np.c_[objects[0], bursts[0]], np.r_[objects[1], bursts[1]], objects[1].size
    mean, covariance = reference.posterior(atoms, gammas, frame, precision)
    assert count >= 2
    assert_allclose(state.object_signal.ravel(), objects[0] @ mean[:count], atol=1e-6)
    assert_allclose(state.bursts.signal.ravel(), bursts[0] @ mean[count:], atol=1e-6)
    evidence = literal.log_evidence(atoms, gammas, frame, precision)
    assert_allclose(state.elbo(), evidence - component_costs(objects, bursts))

    expected = [literal.own_statistics(index, atoms, gammas, frame, precision) for index in range(count)]
    assert_allclose(np.reshape(state.objects.fit.posterior.statistics(), (2, -1)).T, expected, rtol=1e-5)
    first = np.array([0])
    channels = state.bursts.channels.take(first).packed()
    fit = lines.posterior(channels, observe_bursts(state.samples, state.objects).take(first))
    new = np.zeros(frame.size, complex)
    new[:48] = reference.line_atoms(channels.shapes[0, 0], [17])[:, 0]
    found = np.array(lines.passive_statistics(channels, fit, precision))[:, 0, 17]
    assert_allclose(found, reference.statistics(new, atoms, gammas, frame, precision), rtol=1e-4)

    state.update_noise()
    misfit = np.sum(np.abs(frame - atoms @ mean) ** 2) + reference.trace(atoms, covariance)
    assert_allclose(state.precision, frame.size / misfit)


def test_the_object_sweep_is_algorithm_4():
    frame = small_frame(2)[1:2].ravel()
    atoms = reference.object_atoms([[0.11, 0], [0.125, 0], [0.3, 0], [-0.2, 0]], (1, 48))
    gammas = np.array([0.01, 0.02, 0.5, 0.3])
    ratios = [np.divide(*literal.own_statistics(index, atoms, gammas, frame, 1.0)[::-1]) for index in range(4)]
    expected = literal.fast_updates(atoms, gammas, frame, 1.0, 8.0, np.argsort(ratios))
    assert np.isinf(expected).tolist() == [False, False, False, True]
    mean, covariance = reference.posterior(atoms, gammas, frame, 1.0)
    root = np.linalg.cholesky(covariance).conj().T
    assert_allclose(sweep(Posterior(mean[None], root[None], 1 / gammas[None]), 8.0)[0], 1 / expected)


def test_each_object_sits_at_the_top_of_its_marginal_likelihood():
    state = advanced(Factorised, small_frame(3), iterations=10)
    state.update_objects(1)
    fit, data = state.objects.fit, (state.samples - state.bursts.signal).ravel()

    def loss(offset, index):
        frequencies = fit.frequencies.copy()
        frequencies[index] += offset / [48, 4]
        atoms = reference.object_atoms(frequencies, (4, 48))
        mean, covariance = reference.posterior(atoms, 1 / fit.variances, data, state.precision)
        return -np.linalg.slogdet(covariance)[1] - state.precision * np.vdot(data, atoms @ mean).real

    assert len(fit) == 3
    for index in range(3):
        best = optimize.minimize(loss, np.full(2, 0.05), args=(index,), method="Nelder-Mead")
        assert loss(np.zeros(2), index) < best.fun + 0.05


@pytest.mark.parametrize("variant", [Factorised, Joint])
@pytest.mark.parametrize(("seed", "ramps"), [(4, 1), (5, 4), (6, 4)])
def test_no_step_lowers_the_elbo(variant, seed, ramps):
    state = advanced(variant, small_frame(seed, ramps), iterations=0)
    steps = [lambda: state.update_bursts(1), state.update_noise, lambda: state.update_objects(1), state.update_noise]
    bounds = [state.elbo()]
    for step in steps * 11:
        step()
        bounds.append(state.elbo())
    # A candidate object that is tried and pruned leaves the others a little off their optimum.
    assert (np.diff(bounds).reshape(-1, 4) > [-1e-6, -1e-6, -0.1, -1e-6]).all()
    assert bounds[-1] > bounds[0] + 100


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("huge", [1e20, 1e139])
def test_one_huge_sample_leaves_the_other_receivers_as_they_would_be_cleaned(huge):
    frame = np.array([reference.example(0), reference.example(1)])
    settings = vss.Settings(detector="cfar", max_iterations=3)
    plain = vss.mitigate(frame, "vss-paper", settings=settings)
    frame[1, 2, 7] = huge
    result = vss.mitigate(frame, "vss-paper", settings=settings)
    assert_allclose(result.cleaned[0], plain.cleaned[0], atol=0.01)
    assert result.bursts[0].components[0].amplitude == pytest.approx(plain.bursts[0].components[0].amplitude, rel=0.01)

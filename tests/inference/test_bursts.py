"""The default method's burst fit against dense twins."""

import numpy as np
import pytest

import vss
from tests.methods.frames import bursts, noise
from vss.inference.core.ramp_noise import RampNoise
from vss.inference.core.windows import Windows
from vss.inference.interference.atoms import Dictionary, Tables, first_atoms
from vss.inference.interference.burst_fit import BurstData, BurstFit
from vss.inference.interference.ghosts import find_ghost
from vss.inference.receiver.channels import clipped_samples
from vss.inference.tuning import USUAL
from vss.model.bursts import filtered_chirp, impulse_response
from vss.model.lines import line_signal

AAF, SHAPE, RATE = vss.Butterworth(), (3, 64), 1 / 50
DICTIONARY = Dictionary(Tables(impulse_response(AAF)))
PRECISION = np.random.default_rng(0).uniform(0.2, 1, SHAPE)


def data_of(target):
    rows = np.array([0, 2])
    return BurstData(Windows.whole(rows, 64), target[rows, None], RampNoise(PRECISION[rows, None]))


def atoms_at(ramps, crossings, rate=RATE):
    """One burst a ramp, anchored at sample 30."""
    ramps, ones = np.array(ramps), np.ones(len(ramps))
    atoms = first_atoms(ramps, rate * ones, 30 * ones, rate * (30 - np.array(crossings)), 20 * ones, 1)
    atoms["burst"] = ramps
    return atoms


@pytest.mark.parametrize("real", [False, True])
def test_signal_and_evidence_are_those_of_the_dense_model(real):
    target = 5 * (noise(0, SHAPE).real if real else noise(0, SHAPE))
    fit = BurstFit(DICTIONARY, atoms_at([0, 2, 2], [20, 30, 34]), data_of(target))
    paths = np.stack([filtered_chirp(AAF, np.arange(64) - crossing, RATE) for crossing in (30, 34)], axis=1)
    prior = paths @ paths.conj().T * fit.atoms["variance"][0]
    prior = prior.real if real else prior
    total = np.diag(1 / PRECISION[2]) + prior
    solved = np.linalg.solve(total, target[2])
    np.testing.assert_allclose(fit.signal[1, 0].real if real else fit.signal[1, 0], prior @ solved, atol=1e-6)
    evidence = -np.log(PRECISION[2]).sum() - np.linalg.slogdet(total)[1] - np.vdot(target[2], solved).real
    assert fit.evidence[1] == pytest.approx(evidence / (2 if real else 1))


@pytest.mark.parametrize("seed", range(4))
def test_no_step_lowers_the_evidence_and_the_steps_reach_the_truth(seed):
    target = noise(seed, SHAPE) + bursts([(0, 20, RATE, 100), (2, 30, RATE, 100), (2, 36, RATE, 30)], AAF, SHAPE, seed)
    fit = BurstFit(DICTIONARY, atoms_at([0, 2, 2], [20.6, 29.5, 36.5], 1 / 51), data_of(target))
    for _ in range(8):
        before, fit = fit.evidence.copy(), fit.refined(2)
        assert (fit.evidence >= before).all()
    assert 30 - fit.atoms["frequency"] / fit.atoms["rate"] == pytest.approx([20, 30, 36], abs=0.05)


@pytest.mark.parametrize("aaf", [AAF, vss.RaisedCosine(), vss.RaisedCosine(0.04)])
def test_atoms_in_windows_are_the_filtered_chirps(aaf):
    dictionary, rng = Dictionary(Tables(impulse_response(aaf))), np.random.default_rng(0)
    for _ in range(3):  # more rates than tables are kept for
        crossings, rates = rng.uniform(10, 50, 200), rng.uniform(-0.3, 0.3, 200)
        atoms, windows = (
            atoms_at(np.arange(200), crossings, rates),
            Windows(np.arange(200), rng.integers(0, 20, 200), 40, 64),
        )
        values = dictionary.evaluate(atoms, atoms, np.arange(200), windows)[0]
        for at in range(0, 200, 20):
            chirp = filtered_chirp(aaf, windows.starts[at] + np.arange(40) - crossings[at], rates[at])
            phase = np.exp(-1j * np.pi * rates[at] * (30 - crossings[at]) ** 2)
            np.testing.assert_allclose(values[at], chirp * phase, atol=1e-4)


def test_a_rail_is_clipping_and_coarse_counts_are_not():
    values = noise().real
    np.testing.assert_array_equal(clipped_samples(values.clip(max=1.2)), values >= 1.2)
    assert not clipped_samples(np.rint(values)).any()


def test_a_tone_that_is_switched_off_is_a_ghost_and_one_that_a_code_switches_is_not():
    tone, others = (line_signal(*np.array(one), (32, 64)) for one in ([[0.1], [0.2], [20]], [[0.3], [-0.1], [2]]))
    rest, ramp = others + noise(0, (32, 64)), np.arange(32)[:, None]
    assert find_ghost((tone * (ramp < 20) + rest)[None], USUAL)[0].tolist() == list(range(20))
    assert find_ghost((tone * (ramp % 2) + rest)[None], USUAL) is None


def test_objects_under_bursts_never_pass_for_a_ghost():
    rng = np.random.default_rng(0)
    for ramps in rng.choice([8, 16, 32], 200):
        count, shape = rng.integers(2, 10), (ramps, 64)
        beats, dopplers = rng.uniform(0, rng.choice([0.02, 0.2]), count), rng.uniform(-0.2, 0.2, count)
        frame = line_signal(beats, dopplers, 30 * noise(rng, (count,)), shape) + noise(rng, shape)
        frame += bursts([(ramp, 30, RATE, 300) for ramp in range(0, ramps, 3)], shape=shape, seed=rng)
        assert find_ghost(frame[None], USUAL) is None

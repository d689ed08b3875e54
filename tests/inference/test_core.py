"""The shared mathematics against dense twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from tests.methods.frames import noise
from vss.inference.core.posterior import Posterior, factorise, posterior_mean, sweep
from vss.inference.core.ramp_noise import RampNoise, likeliest_phase_noise
from vss.inference.core.weighting import Disturbed, Weighting
from vss.inference.core.whitening import Whitening
from vss.inference.core.windows import Windows, batches

LENGTH = 32


def walk_covariance(length=LENGTH):
    memory = np.exp(-1 / (0.125 * length))
    return memory ** linalg.toeplitz(np.arange(length)) / (1 / memory - memory)


@pytest.mark.parametrize("real", [False, True])
def test_the_phase_noise_is_integrated_out_exactly(real):
    precision, phase_noise = np.random.default_rng(0).uniform(0.2, 2, (2, 1, LENGTH)), noise(1, (2, 1, LENGTH))
    ramps, signals = RampNoise(precision, phase_noise, real), noise(2, (2, 1, 3, LENGTH))
    carriers = phase_noise.imag if real else phase_noise
    inverses = np.linalg.inv(carriers.mT * walk_covariance() * carriers.conj() + np.eye(LENGTH) / precision)
    assert_allclose(ramps.weigh(signals)[:, 0], signals[:, 0] @ inverses.mT, atol=1e-10)
    assert_allclose(ramps.diagonal[:, 0], inverses.diagonal(0, 1, 2).real)
    assert ramps.log_determinant == pytest.approx(np.linalg.slogdet(inverses)[1].sum())


def test_the_size_of_phase_noise_is_found_and_none_is_invented():
    burst = np.broadcast_to(30 * np.exp(0.003j * np.arange(256) ** 2), (20, 256))
    noisy = burst * (1 + 0.03 * noise(0, burst.shape) @ np.linalg.cholesky(walk_covariance(256)).T)
    steps, _ = likeliest_phase_noise(noisy + noise(1, burst.shape), burst, np.ones(burst.shape), 256)
    assert 0.4 < np.median(steps) / 0.03**2 < 2.5
    assert not likeliest_phase_noise(burst + noise(1, burst.shape), burst, np.ones(burst.shape), 256)[0].any()


def test_the_whitening_is_the_inverse_covariance_of_an_autoregression():
    spectrum = 1 / np.abs(1 - 0.5j * np.exp(-2j * np.pi * np.arange(LENGTH) / LENGTH)) ** 2
    covariance = linalg.toeplitz(0.5j ** np.arange(LENGTH)) / 0.75
    whitening, signals = Whitening(spectrum[None], real=False), noise(0, (1, 1, 2, LENGTH))
    assert_allclose(
        whitening.weigh(signals, np.ones((1, 1, LENGTH)))[0, 0].T,
        np.linalg.solve(covariance, signals[0, 0].T),
        atol=1e-5,
    )
    assert whitening.log_determinant == pytest.approx(-np.linalg.slogdet(covariance)[1], abs=1e-5)


def disturbed_weighting(receivers, start=0, width=16, shape=(4, 16)):
    """A window of ramp 2 has axes, variances, phase noise and two atoms. Returns W, and its covariance."""
    (ramps, samples), rng = shape, np.random.default_rng(0)
    axes = np.linalg.qr(noise(1, (receivers, receivers)))[0] if receivers > 1 else np.ones((1, 1))
    precision, atoms = 2.5 * rng.uniform(0.1, 1.5, (1, receivers, width)).clip(max=1), noise(2, (2, width))
    phase_noise = noise(6, precision.shape)
    own = RampNoise(precision, phase_noise, length=samples)
    weighted = own.weigh(atoms[None, None])
    root, occam = factorise(atoms.conj() @ weighted.mT, np.ones((1, receivers, 2)))
    windows = Windows(np.array([2]), np.array([start]), width, samples)
    part = Disturbed(windows, axes[None], own, root.conj() @ weighted, occam.sum())
    channels, inside = np.array([np.eye(samples) / 2.5] * receivers, complex), slice(start, start + width)
    for channel, variances, burst in zip(channels, 1 / precision[0], phase_noise[0], strict=True):
        walk = burst[:, None] * walk_covariance(samples)[inside, inside] * burst.conj()
        channel[inside, inside] = np.diag(variances) + walk + atoms.T @ atoms.conj()
    turn = np.kron(axes, np.eye(samples))
    blocks = [np.eye(len(turn)) / 2.5] * ramps
    blocks[2] = turn.conj().T @ linalg.block_diag(*channels) @ turn
    return Weighting((1, ramps, receivers, samples), 2.5, (part,)), linalg.block_diag(*blocks)


@pytest.mark.parametrize("window", [(0, 16), (5, 7)])
@pytest.mark.parametrize("receivers", [1, 3])
def test_the_weighting_is_the_inverse_covariance(receivers, window):
    weighting, covariance = disturbed_weighting(receivers, *window)
    frame, inverse = noise(3, weighting.shape), np.linalg.inv(covariance)
    assert_allclose(weighting.apply(frame).ravel(), inverse @ frame.ravel(), atol=1e-10)
    assert weighting.apply_in_place(frame.copy())[1] == pytest.approx(np.vdot(frame, inverse @ frame.ravel()).real)
    assert_allclose(weighting.diagonal.ravel(), inverse.diagonal().real)
    assert weighting.log_determinant == pytest.approx(np.linalg.slogdet(inverse)[1])
    slow, fast = noise(4, (2, 4)), noise(5, (2, 16))
    atoms = np.einsum("kp,r,kn->kprn", slow, np.eye(receivers)[-1], fast).reshape(2, -1)
    assert_allclose(weighting.gram(slow, fast)[-1], atoms.conj() @ inverse @ atoms.T)


def test_batches_of_windows_hold_every_span_once():
    rng = np.random.default_rng(0)
    rows, spans = np.arange(0, 600, 2), np.sort(rng.integers(0, 513, (300, 2)), axis=1)
    frame, found = noise(0, (600, 2, 512)), []
    for windows in batches(rows, lambda: spans, 2, 512):
        own = spans[windows.rows // 2]
        assert (windows.starts <= own[:, 0]).all() and (windows.starts + windows.width >= own[:, 1]).all()
        assert_allclose(windows.of(frame)[-1], frame[windows.rows[-1], :, windows.starts[-1] :][:, : windows.width])
        found += windows.rows.tolist()
    assert sorted(found) == rows.tolist()


@pytest.mark.parametrize("real", [False, True])
def test_the_posterior_is_the_dense_one_also_with_an_empty_slot_and_equal_atoms(real):
    atoms, variances = noise(0, (5, 12)).real if real else noise(0, (5, 12)), np.array([1, 0, 3, 0.5, 2])
    atoms[4] = atoms[3]
    gram = atoms.conj() @ atoms.T
    root, occam = factorise(gram, variances)
    assert_allclose(
        root.conj().T @ root, np.linalg.solve(np.eye(5) + variances[:, None] * gram, np.diag(variances)), atol=1e-10
    )
    assert occam == pytest.approx(-np.linalg.slogdet(np.eye(5) + variances[:, None] * gram)[1])


def test_a_component_is_kept_by_all_channels_together():
    gram, variances = np.broadcast_to(np.eye(2), (1, 4, 2, 2)), np.ones((1, 1, 2))
    root, _ = factorise(gram, variances)
    mean = posterior_mean(root, np.sqrt([[[5.0, 9], [5, 1], [5, 1], [5, 1]]]))
    assert_allclose(sweep(Posterior(mean, root, variances), 15.0), [[[4, 0]]])

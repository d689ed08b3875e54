"""The scene's spectrum against its dense twin."""

from dataclasses import replace

import numpy as np
import pytest

from tests.methods.frames import noise
from vss.inference.scene.spectrum import Spectrum
from vss.inference.tuning import USUAL
from vss.model.lines import line_signal

SHAPE = (3, 16)  # too few ramps for a settling


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_the_posterior_mean_of_the_gaussian_field(real, seed):
    frame = line_signal(np.array([0.21]), np.array([0.1]), np.array([12]), SHAPE) + noise(seed, SHAPE) + 3
    frame = (frame.real.astype(np.float32) if real else frame.astype(np.complex64))[None, :, None]
    weights = np.random.default_rng(seed).uniform(0.01, 1, frame.shape).astype(np.float32)
    spectrum, exact = Spectrum(frame), replace(USUAL, spectrum_gain=1e-10, spectrum_steps=200)
    prior = spectrum.read(frame, 1e-9, exact).prior(with_ridges=False)
    spectrum.fit(frame, lambda values: weights * values, float(weights.mean()), 1.0, exact)

    assert prior.any()
    ramp, sample = np.indices(SHAPE).reshape(2, -1, 1, 1)
    turns = ramp * np.fft.fftfreq(len(prior))[:, None] + sample * spectrum.map.beats
    atoms = (np.exp(2j * np.pi * turns) * np.sqrt(prior * spectrum.map.beats[1] / len(prior))).reshape(ramp.size, -1)
    covariance = (2 * (atoms @ atoms.conj().T).real if real else atoms @ atoms.conj().T) + 1e6  # and any offset
    mean = covariance @ np.linalg.solve(covariance + np.diag(1 / weights.ravel()), frame.ravel())
    np.testing.assert_allclose(spectrum.signal.ravel(), mean, atol=0.01)

"""Zeroing and MCA."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vss
from tests.paper import literal
from vss.inference.paper import reference
from vss.methods.mca import ShortTime
from vss.methods.run import zero_known_samples

BASELINES = pytest.mark.parametrize("method", ["zeroing", "mca"])


def suppression_db(interference, result):
    return 10 * np.log10(np.sum(np.abs(interference) ** 2) / np.sum(np.abs(result.interference - interference) ** 2))


def measured_frame(real):
    """An offset, a settling transient and still clutter, all far above the noise; then the bursts."""
    rng, times = np.random.default_rng(0), np.arange(256)
    clutter = 20 * literal.noise(rng, 30) @ np.exp(2j * np.pi * np.outer(rng.uniform(0, 0.1, 30), times))
    frame = 2048 + 3000 * np.exp(-times / 8) + clutter + literal.noise(rng, 12, 256)
    bursts = np.zeros_like(frame)
    for ramp in (2, 3, 7):
        bursts[ramp] = 4000 * reference.chirp(vss.Butterworth(), 256, 60 + 20 * ramp, 1 / 40)
    return (frame.real, bursts.real) if real else (frame, bursts)


@pytest.mark.parametrize(("method", "least"), [("zeroing", 22), ("mca", 30)])
@pytest.mark.parametrize("preset", ["simulation-2a", "simulation-2c", "crowded", "real-receiver"])
def test_bursts_are_suppressed(method, least, preset):
    scene = vss.simulate(preset, seed=1)
    assert suppression_db(scene.interference, vss.mitigate(scene.frame, method=method)) > least


@BASELINES
def test_a_single_ramp_is_cleaned(method):
    scene = vss.simulate("simulation-1")
    assert suppression_db(scene.interference, vss.mitigate(scene.frame, method=method)) > 17


@BASELINES
@pytest.mark.parametrize("preset", ["simulation-1", "simulation-2"])
def test_a_clean_frame_is_left_alone(method, preset):
    for seed in range(5):
        assert not vss.mitigate(vss.simulate(preset, seed=seed).clean, method=method).hit_ramps


@BASELINES
@pytest.mark.parametrize("real", [False, True])
def test_offset_transient_and_clutter_are_no_interference(method, real):
    clean, bursts = measured_frame(real)
    result = vss.mitigate(clean + bursts, method=method, settings=vss.Settings(max_iterations=1))
    assert result.hit_ramps == (2, 3, 7)
    assert suppression_db(bursts, result) > 22


@BASELINES
def test_scale_and_phase_change_nothing(method):
    frame, factor = vss.simulate().frame.samples, 1e-7j
    plain, turned = (vss.mitigate(frame * gain, method=method) for gain in (1, factor))
    assert_allclose(turned.interference / factor, plain.interference, atol=1e-6)


def test_zeroing_blanks_exactly_the_samples_that_it_reports():
    frame = vss.simulate().frame
    result = vss.mitigate(frame, method="zeroing")
    assert result.weights.min() == 0
    assert np.array_equal(result.cleaned, frame.samples * result.weights)


def test_a_known_mask_replaces_the_detector():
    frame, mask = vss.simulate().frame, np.zeros((16, 128), bool)
    mask[0, 3:9] = True
    assert np.array_equal(zero_known_samples(frame, mask).cleaned, np.where(mask, 0, frame.samples))
    emptied = zero_known_samples(frame, np.ones_like(mask))
    assert not emptied.detections
    assert "100%" in emptied.warnings[0]


@pytest.mark.parametrize(("samples", "hop"), [(8, 1), (37, 3), (128, 4)])
def test_the_short_time_transform_is_a_parseval_frame(samples, hop):
    rng, transform = np.random.default_rng(0), ShortTime(samples, hop)
    ramps = literal.noise(rng, 2, samples)
    cells = transform.analyse(ramps)
    other = literal.noise(rng, *cells.shape)
    assert_allclose(transform.synthesise(cells), ramps)
    assert_allclose(np.vdot(cells, other), np.vdot(ramps, transform.synthesise(other)))

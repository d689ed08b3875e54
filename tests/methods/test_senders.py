"""What the default method makes of knowing a burst's sender."""

import numpy as np
import pytest
from scipy import signal

import vss
from tests.methods.frames import bursts, finds_the_objects, misses_and_false_alarms, noise, objects, power
from vss.inference.core.shared_gains import SharedGains
from vss.inference.core.weighting import Weighting

SEEDS = range(3)


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("ghost", {"interferers.0.slope": 9.995e12, "interferers.0.random_paths.count": 3, "sir_db": -20}),
        ("saturated", {"filter.kind": "butterworth", "assumed_filter.kind": "unknown"}),
    ],
    ids=["nearly our slope", "unknown filter"],
)
def test_a_sender_that_fills_the_frame_with_echoes_takes_hardly_an_object(preset, changes):
    scenario, errors, noises = vss.preset(preset).replace(changes), 0, []
    for seed in (3, 6, 18):  # with free echoes, each loses three objects or more
        scene = vss.simulate(scenario, seed=seed)
        result = vss.mitigate(scene.frame, aaf=scenario.assumed_aaf)
        errors += sum(misses_and_false_alarms(scene, result))
        noises.append(result.noise_variance / power(np.asarray(scene.clean) - scene.objects))
        assert result.loss_db > 0.25  # the channel takes a ramp's worth at the least
    assert errors <= 1
    assert noises == pytest.approx([1, 1, 1], rel=0.2)
    if noises != pytest.approx([1, 1, 1], rel=0.15):
        pytest.xfail("where bursts fill the frame, the noise reads high: see docs/method.md, Limits")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_saturated_frame_behind_an_elliptic_filter_keeps_its_objects(seed):
    frequencies, rng = np.linspace(-1.5, 1.5, 3001), np.random.default_rng(seed)
    elliptic = signal.freqs_zpk(*signal.ellip(5, 0.5, 50, 0.27, analog=True, output="zpk"), frequencies)[1]
    rows = [(ramp, rng.uniform(45, 85), 1 / 170, 300) for ramp in range(16)]
    result = vss.mitigate(
        objects() + noise(seed) + bursts(rows, vss.MeasuredResponse(frequencies, elliptic), seed=seed)
    )
    assert finds_the_objects(result)


def test_shared_gains_are_integrated_out_as_in_the_dense_model():
    shape, columns = (1, 6, 1, 8), 1e3 * noise(0, (6, 2, 8))
    weighting = Weighting(shape, 2.0, (), SharedGains(columns, np.full((6, 8), 2.0)))
    design = np.einsum("pan,nm->pnam", columns, np.eye(8)).reshape(48, 16)
    inverse, frame = np.linalg.inv(np.eye(48) / 2 + design @ design.conj().T), noise(1, shape)
    np.testing.assert_allclose(weighting.apply(frame).ravel(), inverse @ frame.ravel(), atol=1e-4)
    np.testing.assert_allclose(weighting.shared.kept.ravel(), inverse.diagonal().real / 2, atol=1e-4)

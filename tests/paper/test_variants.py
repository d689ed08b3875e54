"""`vss-paper` and `vss-joint` as a user meets them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vss
from tests.methods.frames import misses_and_false_alarms
from tests.paper import literal
from vss.evaluation.study import find_study
from vss.inference.paper import reference, refinement

VARIANTS = pytest.mark.parametrize("method", ["vss-paper", "vss-joint"])
ONE_RAMP = vss.preset("simulation-1")


def energy(samples):
    return np.sum(np.abs(samples) ** 2)


@VARIANTS
@pytest.mark.parametrize("sir_db", [0, -45])
def test_one_object_and_its_burst_are_recovered(method, sir_db):
    scene = vss.simulate(ONE_RAMP.replace({"sir_db": sir_db}), seed=1)
    result = vss.mitigate(scene.frame, method=method)
    (found,), (burst,), (true_burst,) = result.detections, result.bursts, scene.bursts
    assert found.beat == pytest.approx(scene.targets[0].beat, abs=0.05 / 256)
    assert burst.rate == pytest.approx(true_burst.rate, rel=0.02)
    assert burst.crossing == pytest.approx(true_burst.crossing, abs=2)
    assert (result.converged, result.warnings, result.aaf) == (True, (), vss.RaisedCosine())
    assert result.noise_variance == pytest.approx(1, abs=0.25)


@VARIANTS
def test_the_reported_lines_rebuild_the_interference(method):
    result = vss.mitigate(vss.simulate("simulation-1-mismatch").frame, method=method)
    (burst,) = result.bursts
    times = np.arange(256) - burst.crossing
    channel = sum(line.amplitude * np.exp(2j * np.pi * line.shift * times) for line in burst.components)
    assert len(burst.components) > 1
    assert_allclose(
        reference.chirp(result.aaf, 256, burst.crossing, burst.rate) * channel, result.interference[0], atol=0.02
    )


@VARIANTS
def test_ten_objects_come_out_one_an_iteration(method):
    scene = vss.simulate("simulation-2b", seed=3)
    states = list(vss.iterate(scene.frame, method=method))
    score = vss.score(scene.targets, states[-1].detections, (16, 128))
    assert len(score.misses) <= 1
    assert not score.false_alarms
    assert np.diff([0] + [len(state.detections) for state in states]).max() == 1
    assert np.diff([state.elbo for state in states]).min() > 0
    assert 0.6 < energy(states[-1].cleaned - scene.objects) / energy(scene.noise) < 1.2
    assert not np.array_equal(states[0].interference, states[1].interference)


@VARIANTS
def test_scale_and_phase_change_nothing(method):
    frame, factor = vss.simulate(ONE_RAMP, seed=2).frame.samples, 3e5 * np.exp(1j)
    plain, turned = (vss.mitigate(frame * gain, method=method) for gain in (1, factor))
    assert_allclose(turned.interference / factor, plain.interference, atol=1e-4)
    assert turned.elbo == pytest.approx(plain.elbo)


@VARIANTS
def test_the_settings_are_honoured(method):
    frame = vss.simulate("simulation-2a").frame

    def run(**settings):
        return vss.mitigate(frame, method=method, settings=vss.Settings(max_iterations=2, **settings))

    plain, quick = run(), run(additions=3)
    assert (plain.iteration, plain.converged, plain.interference_threshold_db) == (2, False, pytest.approx(6))
    assert any("max_iterations" in warning for warning in plain.warnings)
    lines, more_lines = (max(len(burst.components) for burst in result.bursts) for result in (plain, quick))
    assert lines == 2 < more_lines <= 6
    assert not run(interference_threshold_db=90).bursts
    assert not run(object_threshold_db=90).detections


def test_weak_interference_leaves_the_objects_to_the_object_model():
    scene = vss.simulate(vss.preset("simulation-2").replace({"sir_db": 30}), seed=2)
    result = vss.mitigate(scene.frame, method="vss-paper")
    assert energy(result.objects - scene.objects) < 0.2 * energy(scene.noise)
    assert result.warnings == ()


def test_a_real_frame_is_cleaned_with_a_warning():
    scene = vss.simulate(ONE_RAMP.replace({"victim.receiver": "real", "sir_db": -30}))
    result = vss.mitigate(scene.frame.samples + 2048, method="vss-paper")
    assert energy(result.interference - scene.interference) < 0.2 * energy(scene.noise)
    assert len(result.detections) == 1
    assert "real-valued" in result.warnings[0]


def test_a_second_burst_in_a_ramp_is_warned_of():
    frame = literal.noise(np.random.default_rng(0), 4, 128)
    frame[1] += 300 * sum(reference.chirp(vss.RaisedCosine(), 128, crossing, 1 / 30) for crossing in (25, 100))
    assert "does not explain 1 of 4 ramps" in vss.mitigate(frame, method="vss-paper").warnings[0]


def test_an_interferer_of_the_same_slope_is_warned_of():
    result = vss.mitigate(vss.simulate("ghost").frame, method="vss-paper", settings=vss.Settings(max_iterations=10))
    assert any("nearly a tone" in warning for warning in result.warnings)


@VARIANTS
def test_a_burst_that_outlasts_the_ramp_is_removed(method):
    burst = 30 * np.exp(1j * np.pi * (np.arange(128) - 50.0) ** 2 / 1500)
    frame = burst + 3 * np.exp(2j * np.pi * 0.15 * np.arange(128)) + literal.noise(np.random.default_rng(1), 128)
    result = vss.mitigate(frame, method=method)
    assert [round(found.beat, 2) for found in result.detections] == [0.15]
    assert energy(result.interference - burst) < 30


@VARIANTS
@pytest.mark.parametrize("snr_db", [100, 200])
def test_the_table_s_own_error_makes_no_objects_far_above_the_noise(method, snr_db):
    scene = vss.simulate(ONE_RAMP.replace({"snr_db": snr_db}))
    result = vss.mitigate(scene.frame, method=method)
    (found,) = result.detections
    assert "100 dB over the noise" in result.warnings[0]
    assert found.beat == pytest.approx(scene.targets[0].beat, abs=1e-6)


ODD_FRAMES = {
    "shortest": literal.noise(np.random.default_rng(0), 8),
    "short and real": literal.noise(np.random.default_rng(1), 2, 9).real,
    "many short ramps": literal.noise(np.random.default_rng(2), 150, 8),
    "constant": np.ones((5, 16)),
    "one sample": np.eye(1, 32, 5, dtype=complex),
    "bare tone": np.exp(0.3j * np.arange(64)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["vss-paper", "vss-joint", "zeroing", "mca"])
@pytest.mark.parametrize("name", ODD_FRAMES)
def test_odd_frames_end_in_finite_parts_that_add_up(method, name):
    frame = ODD_FRAMES[name]
    result = vss.mitigate(frame, method=method)
    assert result.cleaned.dtype == frame.dtype
    assert np.isfinite([result.objects, result.interference]).all()
    assert_allclose(result.cleaned + result.interference, frame, atol=1e-12)
    assert len(result.detections) == (name == "bare tone")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "aaf", [vss.RaisedCosine(0.01), vss.RaisedCosine(1, 0), vss.Butterworth(1, 1), vss.MeasuredResponse([5, 6], [1, 1])]
)
def test_any_filter_is_taken(aaf):
    frame = vss.simulate(ONE_RAMP).frame
    result = vss.mitigate(frame, method="vss-paper", aaf=aaf, settings=vss.Settings(max_iterations=3))
    assert np.isfinite(result.elbo)
    assert energy(result.cleaned) <= energy(frame.samples)


@pytest.mark.parametrize("trial", [40, 70, 84])
def test_bursts_that_are_fitted_to_noise_raise_no_false_alarms(trial):
    """Each of these frames has six or more if such bursts may slide their lines."""
    scene = vss.simulate("simulation-2", seed=find_study("paper-comparison").trial_seed(trial))
    assert not vss.score(scene.targets, vss.mitigate(scene.clean, "vss-paper").detections, (16, 128)).false_alarms


def test_a_strong_burst_slides_its_lines_and_so_fits_physical_echoes(monkeypatch):
    scenes = [vss.simulate("multipath", seed=seed) for seed in range(3)]

    def false_alarms():
        return sum(misses_and_false_alarms(scene, vss.mitigate(scene.frame, "vss-paper"))[1] for scene in scenes)

    assert false_alarms() == 0
    monkeypatch.setattr(refinement, "_SLIDING_BURST", np.inf)
    assert false_alarms() > 0

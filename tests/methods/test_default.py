"""The default method, on each kind of scene that it must handle."""

import numpy as np
import pytest
from scipy import fft

import vss
from tests.methods.frames import (
    PAPER_FILTER,
    SHAPE,
    bursts,
    finds_the_objects,
    misses_and_false_alarms,
    noise,
    objects,
    power,
)
from vss.model.lines import line_signal, tones, wrap

CLEAN = objects() + noise()
SHORT = [(ramp, 25 + 6 * ramp, 1 / 40, 300) for ramp in range(0, 16, 2)]
EVERYWHERE = [(ramp, 50 + 2 * ramp + lag, 1 / 170, level) for ramp in range(16) for lag, level in ((0, 300), (17, 40))]


def test_each_burst_is_reported_with_its_paths():
    result = vss.mitigate(CLEAN + bursts(EVERYWHERE), aaf=PAPER_FILTER)
    assert finds_the_objects(result)
    assert (result.converged, result.hit_ramps, result.warnings) == (True, tuple(range(16)), ())
    assert [burst.crossing for burst in result.bursts] == pytest.approx(50 + 2 * np.arange(16), abs=0.02)
    assert [1 / burst.rate for burst in result.bursts] == pytest.approx([170] * 16, rel=1e-3)
    direct, echo = result.bursts[3].components[:2]
    assert (echo.kind, -echo.shift * 170, abs(echo.amplitude)) == (
        "path",
        pytest.approx(17, abs=0.1),
        pytest.approx(40, abs=1),
    )
    assert abs(direct.amplitude) == pytest.approx(300, abs=1)
    assert result.removed_db == pytest.approx(10 * np.log10(power(CLEAN + bursts(EVERYWHERE)) / power(CLEAN)), abs=0.05)


def test_the_cleaned_frame_keeps_its_noise():
    result = vss.mitigate(CLEAN + bursts(EVERYWHERE), aaf=PAPER_FILTER)
    assert power(result.cleaned - CLEAN) < 0.06
    assert result.noise_variance == pytest.approx(1, abs=0.07)


def test_the_paper_s_multipath_is_fitted_with_lines():
    channel = 1 + 0.2 * tones(np.array(0.17), 128)
    result = vss.mitigate(CLEAN + bursts(SHORT) * channel, aaf=PAPER_FILTER)
    assert {burst.components[1].kind for burst in result.bursts} == {"line"}
    assert result.weights.min() == 1


def test_overlapping_bursts_of_two_slopes_are_told_apart():
    rows = [(ramp, *burst) for ramp in (3, 9) for burst in ((60, 1 / 60, 300), (70, -1 / 45, 200))]
    result = vss.mitigate(CLEAN + bursts(rows), aaf=PAPER_FILTER)
    found = [(burst.ramp, burst.crossing, 1 / burst.rate) for burst in result.bursts]
    np.testing.assert_allclose(found, [(ramp, crossing, 1 / rate) for ramp, crossing, rate, _ in rows], atol=0.1)


def test_an_echo_is_a_path_and_no_second_burst():
    victim = {"start_frequency": 77e9, "slope": 15e12, "sample_rate": 10e6, "samples": 256, "ramp_period": 40e-6}
    chirps = {"start_frequency": 77.02e9, "slope": 11e12, "ramp_duration": 34e-6, "ramp_period": 40.1e-6}
    scenario = vss.Scenario(
        victim={**victim, "receiver": "complex-1x"},
        interferers=[{**chirps, "time_offset": -4.5e-6, "random_paths": {"count": 2}}],
        filter={"kind": "butterworth", "order": 8, "cutoff": 0.42, "centre": 0.45},
        interference_model="physical",
    )
    assert [burst.ramp for burst in vss.mitigate(vss.simulate(scenario).frame).bursts] == list(range(16))


@pytest.mark.parametrize(
    "aaf", [vss.Butterworth(5, 0.27), vss.RaisedCosine(0.4, 0.15), vss.Butterworth(8, 0.4, centre=0.45)], ids=repr
)
def test_an_unknown_filter_is_learned(aaf):
    result = vss.mitigate(CLEAN + bursts(SHORT, aaf))
    frequencies = np.linspace(-0.8, 1.2, 100)
    assert finds_the_objects(result)
    assert result.aaf_learned
    np.testing.assert_allclose(np.abs(result.aaf.response(frequencies)), np.abs(aaf.response(frequencies)), atol=0.12)
    assert result.weights.mean() > 0.97


def test_a_wrong_filter_is_noticed_and_replaced():
    result = vss.mitigate(CLEAN + bursts(EVERYWHERE, vss.Butterworth(4)), aaf=PAPER_FILTER)
    assert finds_the_objects(result)
    assert result.aaf_learned
    assert "given filter does not fit" in result.warnings[0]


@pytest.mark.parametrize("aaf", [PAPER_FILTER, None])
def test_a_real_receiver_has_no_mirrors_and_two_slopes(aaf):
    radar = vss.Radar(77e9, 1e13, 5e6, 30e-6, "real")
    result = vss.mitigate(vss.Frame(2048 + np.sqrt(2) * (CLEAN + bursts(SHORT)).real, radar), aaf=aaf)
    assert finds_the_objects(result)
    assert abs(result.detections[0].amplitude) == pytest.approx(20 * np.sqrt(2), rel=0.01)
    assert result.bursts[2].slopes == pytest.approx((1e13 - 25e12 / 40, 1e13 + 25e12 / 40), rel=2e-3)


@pytest.mark.parametrize(
    "preset", ["demo", "simulation-1-mismatch", "multipath", "crowded", "saturated", "real-receiver"]
)
def test_the_presets_come_out_about_as_without_interference(preset):
    extra, left = 0, []
    for scene in (vss.simulate(preset, seed=seed) for seed in range(5)):
        result, alone = vss.mitigate(scene.frame, aaf=scene.scenario.assumed_aaf), vss.mitigate(scene.clean, "none")
        extra += sum(misses_and_false_alarms(scene, result)) - sum(misses_and_false_alarms(scene, alone))
        left.append(power(result.cleaned - scene.objects) / power(scene.clean.samples - scene.objects))
    assert extra <= 2
    # What is filled from the fit has no noise.
    assert 0.4 < min(left) <= max(left) < 1.2


def test_a_saturated_frame_loses_little_on_any_seed():
    scenes = [vss.simulate("saturated", seed=seed) for seed in range(9)]
    errors = np.array([misses_and_false_alarms(scene, vss.mitigate(scene.frame, aaf=PAPER_FILTER)) for scene in scenes])
    assert errors.sum(axis=1).max() <= 2
    assert errors.sum() <= 5


@pytest.mark.parametrize("seed", range(4))
def test_behind_a_narrow_filter_it_does_not_fail_in_silence(seed):
    scene = vss.simulate(vss.preset("demo").replace({"filter.cutoff": 0.05}), seed=seed)
    result = vss.mitigate(scene.frame)
    assert power(result.cleaned - scene.objects) < 4 or result.warnings


@pytest.mark.parametrize("seed", range(3))
def test_the_objective_rises_from_the_first_state_to_the_last(seed):
    states = list(vss.iterate(vss.simulate("crowded", seed=seed).frame))
    assert states[-1].elbo > states[0].elbo + 100


@pytest.mark.parametrize("method", ["vss", "masking"])
@pytest.mark.parametrize("seed", range(3))
def test_a_frame_without_interference_comes_back_unchanged(method, seed):
    frame = vss.simulate("demo", seed=seed).clean
    result = vss.mitigate(frame, method)
    np.testing.assert_array_equal(result.cleaned, frame.samples)
    assert (result.bursts, result.hit_ramps, result.warnings, result.aaf) == ((), (), (), None)


def hardware_frame(shape=(32, 256)):
    """Dense clutter, a mover, an offset, a transient that is larger in the first ramp, and coloured noise."""
    rng, samples = np.random.default_rng(5), np.arange(shape[1])
    clutter = line_signal(rng.uniform(0.01, 0.2, 150), np.zeros(150), 10 * noise(6, (150,)), shape)
    transient = np.outer(np.where(np.arange(shape[0]) == 0, 420, 400), np.exp(-samples / 12))
    coloured = fft.ifft(fft.fft(noise(7, shape)) * (vss.Butterworth(4, 0.3).response(fft.fftfreq(shape[1])) + 0.02))
    return clutter + transient + (30 - 50j) + coloured + line_signal(*np.array([[0.1], [0.27], [0.3]]), shape)


def movers(result):
    return [(round(one.beat, 2), round(one.doppler, 2)) for one in result.detections if one.doppler]


def test_clutter_transient_and_colour_are_neither_interference_nor_movers():
    result = vss.mitigate(hardware_frame())
    assert (result.hit_ramps, movers(result)) == ((), [(0.1, 0.27)])
    static = [one.beat for one in result.detections if not one.doppler]
    assert len(static) > 8
    assert min(static) > 0 and max(static) < 0.21


def test_a_fixed_pattern_in_the_noise_is_no_row_of_objects():
    result = vss.mitigate(hardware_frame() + noise(9, (256,)))
    assert all(0 < one.beat < 0.21 for one in result.detections)
    assert len(result.detections) > 8


def test_clipped_bursts_are_removed_from_a_cluttered_frame():
    clean = hardware_frame()
    rows = [(ramp, 40 + 37 * ramp % 190, 1 / 30, 2000) for ramp in range(1, 32, 2)]
    received = clean + bursts(rows, vss.Butterworth(6, 0.35), clean.shape)
    result = vss.mitigate(np.clip(received.real, -1200, 1200) + 1j * np.clip(received.imag, -1200, 1200))
    assert movers(result) == [(0.1, 0.27)]
    assert power(result.cleaned - clean) < 0.2
    assert "clipped" in result.warnings[0]


def test_a_gap_that_all_ramps_share_is_bridged():
    clean = hardware_frame()
    received = clean.copy()
    received[:, 120:126] += 1000 * noise(8, (32, 6))
    assert power((vss.mitigate(received, "masking").cleaned - clean)[:, 120:126]) < 0.02 * power(clean[:, 120:126])


@pytest.mark.parametrize("drift", [0, 0.2])
def test_a_ghost_is_removed_and_flagged(drift):
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random((16, 1))) if drift == 0 else 1
    ghost = 300 * phases * tones(-0.2 + drift / 128 * np.arange(16), 128)
    result = vss.mitigate(CLEAN + ghost)
    assert finds_the_objects(result)
    assert power(result.cleaned - CLEAN) < 0.1
    assert "ghost" in result.warnings[0]


def test_a_ghost_in_most_ramps_leaves_no_false_movers():
    rng, frame = np.random.default_rng(2), hardware_frame((64, 256))
    jitter = np.exp(0.03j * np.cumsum(rng.normal(size=(52, 256)), axis=1))
    frame[:52] += 5000 * jitter * tones(0.3 + 0.15 / 256 * np.arange(52), 256)
    result = vss.mitigate(frame)
    assert "ghost" in result.warnings[0]
    assert movers(result) == [(0.1, 0.27)]


def test_a_signal_that_is_neither_object_nor_ghost_is_kept_and_flagged():
    wavering = 30 * noise(3, (64, 1)) * tones(np.array(0.3), 128)
    result = vss.mitigate(wavering + noise(4, (64, 128)))
    assert result.hit_ramps == ()
    assert "0.300 cycles per sample is not coherent" in result.warnings[-1]


def test_about_95_percent_of_the_errors_lie_within_two_standard_deviations():
    scores = []
    for seed in range(16):
        scene = vss.simulate("multipath", seed=seed)
        result = vss.mitigate(scene.frame, aaf=PAPER_FILTER)
        for target, found in vss.score(scene.targets, result.detections, SHAPE).hits:
            true, one = scene.targets[target], result.detections[found]
            scores += [wrap(one.beat - true.beat) / one.beat_std, wrap(one.doppler - true.doppler) / one.doppler_std]
    assert len(scores) > 300
    assert 0.92 < np.mean(np.abs(scores) < 2) < 0.98


@pytest.mark.parametrize("shape", [(1, 31), (2, 8), (7, 50), (64, 8)])
def test_odd_shapes_lose_an_impulse_and_nothing_else(shape):
    frame = noise(0, shape)
    frame[0, 3] = 1e4
    result = vss.mitigate(frame)
    assert (result.hit_ramps, result.detections) == ((0,), ())
    assert np.abs(result.cleaned).max() < 5


def test_masking_fills_short_bursts_and_leaves_the_rest_alone():
    interference = bursts(SHORT)
    result = vss.mitigate(CLEAN + interference, "masking")
    assert finds_the_objects(result)
    assert result.weights[np.abs(interference) > 5].max() < 0.2
    assert result.hit_ramps == tuple(range(0, 16, 2))
    filled = result.weights < 1e-3
    assert filled.sum() > 100
    np.testing.assert_allclose(result.cleaned[filled], result.objects[filled], atol=0.1)


@pytest.mark.parametrize("count", [5, 7])
def test_a_row_of_objects_at_one_range_is_no_ghost(count):
    row = [{"range": 8, "velocity": velocity} for velocity in np.linspace(-29, 31, count)]
    scenes = [vss.simulate(vss.Scenario(objects=row), seed=seed) for seed in range(3)]
    results = [vss.mitigate(scene.frame, aaf=PAPER_FILTER, false_alarms=0.001) for scene in scenes]
    assert [misses_and_false_alarms(*pair) for pair in zip(scenes, results, strict=True)] == [(0, 0)] * 3
    assert not any(result.warnings for result in results)

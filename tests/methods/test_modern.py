"""Today's radars, of whose ramps the method is told nothing, and today's interferers."""

from functools import cache

import numpy as np
import pytest

import vss
from tests.methods.frames import bursts, noise, power
from vss.model.lines import line_signal, tones
from vss.simulation.preview.aiming import aimed

SEEDS = range(3)
SHAPE = (4, 48, 192)  # too large for the lines to take the spectrum's place
RAMPS = {
    "plain": {},
    "BPM": {"code": "bpm"},
    "DDM": {"code": "ddm"},
    "time dither": {"dither": 8e-6},
    "phase code": {"code": "phase"},
    "frequency dither": {"frequency_dither": 30e6},
}


@cache
def street(ramps, seed, interferer=None):
    """A car at 6 m, whose echoes stand some 25 dB over the noise in each sample."""
    changes = {f"victim.{name}": value for name, value in RAMPS[ramps].items()}
    changes |= {"antennas.transmitters": {"BPM": 2, "DDM": 4}.get(ramps, 1), "objects.2.range": 6}
    changes |= {"victim.ramps": SHAPE[1], "victim.samples": SHAPE[2]}
    scenario = vss.preset("street").replace(changes)
    if interferer:
        sender = {"kind": interferer, "start_frequency": 76.1e9, "distance": 12, "angle": 0.5, "heading": 0.5 - np.pi}
        return vss.simulate(scenario.replace({"interferers": [sender]}), seed=seed)
    return vss.simulate(aimed(scenario, 0), seed=seed)


def left_db(scene, cleaned):
    return 10 * np.log10(power(cleaned - scene.objects) / power(scene.clean.samples - scene.objects))


@pytest.mark.parametrize("ramps", RAMPS)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_clean_frame_comes_back_and_a_hit_one_gets_better(ramps, seed):
    scene = street(ramps, seed)
    for samples in (scene.clean.samples, scene.clean.samples[..., 0, :, :], scene.clean.samples.real):
        np.testing.assert_array_equal(vss.clean(samples).cleaned, samples)
    left, before = left_db(scene, vss.clean(scene.frame.samples).cleaned), left_db(scene, scene.frame.samples)
    assert before > 10
    assert left < (before - 6 if ramps in ("phase code", "frequency dither") else 3)


@pytest.mark.parametrize("ramps", ["phase code", "frequency dither"])
@pytest.mark.parametrize("seed", SEEDS)
def test_told_the_code_it_cleans_as_with_plain_ramps(ramps, seed):
    scene = street(ramps, seed)
    assert left_db(scene, vss.clean(scene.frame).cleaned) < 1.5


def echoes(seed, amplitudes, slow=1):
    random = np.random.default_rng(seed)
    beats, dopplers, sines = (random.uniform(*span, len(amplitudes)) for span in ((0.03, 0.4), (-0.3, 0.3), (-1, 1)))
    gains = tones(sines / 2, SHAPE[0]).T * amplitudes
    return np.array([line_signal(beats, dopplers, own, SHAPE[1:]) for own in gains]) * slow


@pytest.mark.parametrize("count", [1, 2, 10])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_strong_echo_under_a_phase_code_is_no_ghost(count, seed):
    frame = echoes(seed, [30] + [1] * (count - 1), np.exp(7j * noise(seed, (SHAPE[1], 1)).real)) + noise(seed, SHAPE)
    cleaning = vss.clean(frame)
    assert cleaning.hit_ramps == ()
    assert "not coherent" in cleaning.warnings[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_radar_s_own_doings_change_no_frame(seed):
    scene, time = echoes(seed, [20, 10, 8, 1]), np.arange(SHAPE[2])
    falling = np.where(np.arange(SHAPE[1])[:, None] % 2, scene[..., ::-1], scene)
    migrating = 20 * tones(0.2 + 3 * np.arange(SHAPE[1]) / SHAPE[1] / SHAPE[2] * 0.9, SHAPE[2])
    from_rest = np.outer(np.arange(SHAPE[1]) == 0, 200 * np.exp(-time / 8))
    own_phase_noise = 10 * scene * np.exp(0.015j * noise(seed + 10, SHAPE[1:]).real)
    for frame in (falling, scene + migrating, scene + from_rest, own_phase_noise):
        assert vss.clean(frame + noise(seed, SHAPE)).hit_ramps == ()


@pytest.mark.parametrize("seed", SEEDS)
def test_zeros_are_missing_data(seed):
    scene = echoes(seed, [20, 10, 8, 1])
    heard = np.ones(SHAPE, bool)
    heard[:, 20:23] = heard[..., -4:] = heard[1, 30, 50:150] = False
    clean = (scene + noise(seed, SHAPE)) * heard
    assert vss.clean(clean).hit_ramps == ()
    rows = [(ramp, 20 + 31 * ramp % 150, 1 / 30, 100) for ramp in range(0, SHAPE[1], 2)]
    result = vss.mitigate(clean + bursts(rows, shape=SHAPE[1:], seed=seed) * heard)
    assert not result.cleaned[~heard].any()
    assert power((result.cleaned - scene)[heard]) < 1.1
    assert (len(result.detections), result.loss_db) == (4, pytest.approx(0.1, abs=0.2))


@pytest.mark.parametrize("kind", ["pmcw", "ofdm"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_digital_radar_is_removed_by_its_direction_and_named(kind, seed):
    scene = street("plain", seed, kind)
    result = vss.mitigate(scene.frame)
    assert left_db(scene, scene.frame.samples) > 9
    assert left_db(scene, result.cleaned) < 1.5
    assert [(one.kind, one.angle) for one in result.interferers] == [("noise-like", pytest.approx(0.5, abs=0.03))]
    assert result.loss_db > 1
    assert "in that direction" in result.warnings[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_ghost_that_passes_through_the_band_spares_the_pedestrian(seed):
    scene = vss.simulate(aimed(vss.preset("street").replace({"interferers.0.slope": 4e12}), 0), seed=seed)
    result = vss.mitigate(scene.frame)
    assert 0 not in vss.score_scene(scene, result.detections).misses
    assert [one.kind for one in result.interferers] == ["ghost"]


@pytest.mark.parametrize("seed", SEEDS)
def test_bursts_that_are_coherent_from_ramp_to_ramp_are_no_scene(seed):
    clean = echoes(seed, [3, 1]) + noise(seed, SHAPE)
    burst = bursts([(0, 90, 1 / 60, 100)], shape=(1, SHAPE[2]), seed=seed)
    pulse = bursts([(0, 90, 1 / 8, 100)], shape=(1, SHAPE[2]), seed=seed)
    for one in (burst, pulse):
        cleaned = vss.clean(clean + one * tones(np.array(0.13), SHAPE[1])[:, None]).cleaned
        assert power(cleaned - clean) < 0.01 * power(one)


@pytest.mark.parametrize("part", [np.asarray, np.real, lambda frame: frame[0, 2], lambda frame: frame[:, None, :8]])
def test_a_cleaning_has_the_input_s_shape_and_kind_and_adds_up(part):
    frame = part(echoes(0, [3]) + noise(0, SHAPE) + bursts([(2, 90, 1 / 30, 100)], shape=SHAPE[1:]))
    cleaning = vss.clean(frame)
    assert (cleaning.cleaned.shape, cleaning.cleaned.dtype) == (frame.shape, frame.dtype)
    np.testing.assert_allclose(cleaning.cleaned + cleaning.interference, frame, atol=1e-9)
    assert cleaning.hit_ramps == ((0,) if frame.ndim == 1 else (2,))
    assert vss.clean(0 * frame).hit_ramps == ()


def test_a_code_that_silences_every_other_ramp_keeps_its_objects():
    scenario = vss.Scenario(victim={"code": "bpm"}, antennas={"transmitters": 2, "receivers": 4}, interferers=[{}])
    for scene in (vss.simulate(scenario, seed=seed) for seed in range(2)):
        assert len(vss.score_scene(scene, vss.mitigate(scene.frame).detections).misses) <= 1

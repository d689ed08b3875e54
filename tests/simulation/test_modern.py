"""Coded and dithered ramps, and interferers that send no ramps. test_mixer.py holds both against a literal mixer."""

from dataclasses import replace

import numpy as np
import pytest

import vss
from vss.evaluation.headlines import pedestrian_range, ratios
from vss.evaluation.scores import score_scene
from vss.simulation.fields.schema import applies
from vss.simulation.preview.aiming import aimed, why_it_misses
from vss.simulation.preview.insight import figures, notes
from vss.simulation.preview.overview import true_interferers
from vss.simulation.preview.refitting import radar_sections, with_radar


def coded(transmitters=4, **victim):
    return vss.Scenario(
        levels="link-budget",
        victim={"ramps": 48, "samples": 64, **victim},
        antennas={"transmitters": transmitters, "receivers": 2},
        objects=[{"range": 10, "velocity": 3, "angle": 0.3}],
        interferers=[],
        range_migration=False,
    )


def doppler_spectrum(scene):
    """Of the first receiver, from the object's own Doppler on."""
    ramps = scene.objects[0, :, 0] * np.exp(-2j * np.pi * scene.targets[0].doppler * np.arange(48))
    return np.abs(np.fft.fft(ramps) / 48 / scene.targets[0].amplitude)


def test_ddm_repeats_an_object_in_each_transmitters_band_and_errors_leave_spurs_in_the_others():
    scene = vss.simulate(coded(code="ddm"))
    assert scene.frame.samples.shape == (2, 48, 64)
    np.testing.assert_allclose(doppler_spectrum(scene), np.isin(np.arange(48), [0, 8, 16, 24]), atol=1e-9)
    real = vss.simulate(coded(code="ddm", phase_error=np.radians(2)))
    assert real.frame.radar == scene.frame.radar
    assert 1e-3 < doppler_spectrum(real)[[32, 40]].max() < 0.06
    assert doppler_spectrum(real).reshape(6, 8)[:, 1:].max() < 1e-9


@pytest.mark.parametrize("code", ["ddm", "bpm", "phase", "tdm"])
def test_the_radars_coding_explains_the_frame_and_the_snr_is_that_of_all_its_echoes(code):
    scene = vss.simulate(coded(code=code, dither=5e-6, frequency_dither=50e6))
    radar, (target,) = scene.frame.radar, scene.targets
    weights, delays, offsets = radar.coding.over(48)
    slow = target.doppler * (np.arange(48) + delays / radar.ramp_period) + offsets * 2 * 10 / 299792458
    steering = np.exp(2j * np.pi * radar.antennas.places(4, 2)[..., 0] * np.sin(target.angle))
    line = target.amplitude * np.exp(2j * np.pi * (slow[:, None] + target.beat * np.arange(64)))
    np.testing.assert_allclose(scene.objects, (steering.T @ weights)[..., None] * line, rtol=1e-6, atol=1e-6)
    noise = scene.scenario.shaping.noise_density(np.array(target.beat))
    assert target.snr_db == pytest.approx(10 * np.log10(np.sum(np.abs(scene.objects) ** 2) / noise), abs=0.8)


def test_four_transmitters_at_once_see_farther_than_in_turn():
    far = {"slope": 1e12, "noise_figure_db": 30}
    at_once, in_turn = (pedestrian_range(coded(code=code, **far)).metres for code in ("ddm", "tdm"))
    assert at_once / in_turn == pytest.approx(4**0.25, rel=0.01)


@pytest.mark.parametrize(("victim", "folds"), [({"code": "bpm"}, 2), ({"code": "ddm"}, 1), ({"code": "phase"}, 1)])
def test_only_a_doppler_that_the_code_cannot_tell_is_forgiven(victim, folds):
    scene = vss.simulate(coded(2, **victim))
    (target,) = scene.targets
    assert len(score_scene(scene, [replace(target, doppler=target.doppler - 0.5)]).hits) == folds - 1
    assert score_scene(scene, [replace(target, doppler=target.doppler + 0.5 / 48)]).errors == pytest.approx([0.5])
    assert figures(scene.scenario).max_velocity == pytest.approx(figures(coded(1)).max_velocity / folds)


@pytest.mark.parametrize("code", ["ddm", "bpm", "phase", "tdm"])
def test_a_coded_radar_is_simulated_again_with_its_code(code):
    first = coded(code=code, dither=4e-6, frequency_dither=20e6)
    again = with_radar(vss.preset("street"), radar_sections(first.radar, first.shape)).scenario
    assert (again.shape, again.victim.code, again.victim.empty_bands) == (first.shape, first.victim.code, 2)
    assert again.radar.ramp_period == pytest.approx(first.radar.ramp_period)
    assert (again.victim.dither, again.victim.frequency_dither) == pytest.approx((4e-6, 20e6), rel=0.15)
    assert with_radar(again, "awr1843").scenario.radar.coding.weights is None


def test_a_dither_that_the_frame_cannot_carry_is_noted():
    scenario = coded(2, dither=4e-6, ramp_period=50e-6)
    assert scenario.radar.coding is None
    assert "dither" in notes(scenario)[0].title


def digital(kind, victim=None, **other):
    return vss.Scenario(
        levels="link-budget",
        victim={"ramps": 24, **(victim or {})},
        antennas={"receivers": 3},
        interferers=[{"kind": kind, "distance": 10, "angle": 0.4, **other}],
    )


@pytest.mark.parametrize("kind", ["pmcw", "ofdm"])
def test_a_wide_digital_radar_is_noise_from_one_direction_at_the_level_of_its_density(kind):
    scene = vss.simulate(digital(kind))
    first, (true,) = scene.interference[0, 0], true_interferers(scene.scenario)
    power = np.mean(np.abs(first) ** 2)
    (tone,) = true_interferers(digital("fmcw"))
    assert 10 * np.log10(power) == pytest.approx(true.level_db, abs=0.6)
    assert true.level_db - tone.level_db == pytest.approx(10 * np.log10(0.9 * 5.1e6 / 1e9), abs=1)
    assert np.mean(np.abs(first) ** 4) / power**2 == pytest.approx(2, abs=0.3)
    np.testing.assert_allclose(scene.interference[0, 2], first * np.exp(2j * np.pi * np.sin(0.4)), atol=1e-6)
    assert scene.mask.all() and not scene.bursts and ratios(scene).sir_db is not None
    assert [note.title for note in notes(scene.scenario)] == ["Interference like noise"]


def test_narrow_ofdm_hits_only_while_our_ramp_is_in_its_band_and_it_sends():
    scene = vss.simulate(digital("ofdm", bandwidth=50e6, code_length=256, on_time=100e-6, frame_period=200e-6))
    power = np.abs(scene.interference[0, 0]) ** 2
    hit = power > power.max() / 300
    assert np.flatnonzero(hit.any(axis=1)).tolist() == [ramp for ramp in range(24) if ramp % 8 < 4]
    assert np.flatnonzero(hit.mean(axis=0) > 0.25)[[0, -1]] == pytest.approx([51, 77], abs=5)
    assert power[~scene.mask[0, 0]].sum() < 0.01 * power.sum()
    assert figures(scene.scenario).burst_lengths[0] == pytest.approx(5.6e-6, rel=0.05)


def test_ofdm_repeats_its_prefix_and_a_longer_path_brings_the_same_data_later():
    flat, narrow = {"slope": 1e6, "sample_rate": 5e6, "samples": 512, "ramp_period": 120e-6}, {"code_length": 16}
    scenario = digital("ofdm", flat, bandwidth=2e6, start_frequency=79e9, **narrow)
    direct = vss.simulate(scenario).interference[0, 0]

    def likeness(first, second):
        return abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)

    assert [likeness(direct[:, :-lag], direct[:, lag:]) for lag in (40, 50)] == pytest.approx([0.2, 0], abs=0.05)
    both = vss.simulate(scenario.replace({"interferers.0.paths": [{"delay": 0.6e-6}]})).interference[0, 0]
    assert likeness((both - direct)[:, 3:], direct[:, :-3]) > 0.999


def test_the_sir_holds_and_a_digital_radar_can_be_aimed():
    scenario = vss.Scenario(interferers=[{"kind": "pmcw"}], sir_db=-7)
    assert ratios(vss.simulate(scenario)).sir_db == pytest.approx(-7)
    away = scenario.replace({"interferers.0.start_frequency": 77e9})
    assert "fills 76.000–78.000" in why_it_misses(away, 0)
    assert not vss.simulate(away).interference.any()
    assert why_it_misses(aimed(away, 0), 0) is None
    assert applies(scenario, "interferers.0.bandwidth") and not applies(scenario, "interferers.0.slope")


def test_a_sweep_that_is_too_long_to_oversample_is_refused():
    with pytest.raises(vss.InputError, match="sweeps too far"):
        digital("ofdm", {"samples": 8192, "ramp_period": 2e-3, "ramps": 1, "slope": 3e12})

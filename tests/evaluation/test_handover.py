"""Scenarios from configurations, measurements and advice."""

import json

import numpy as np
import pytest

import vss
from vss.evaluation.handover import from_measurement, with_change, with_configuration
from vss.simulation.preview.aiming import why_it_misses

TI = """channelCfg 15 7 0
adcCfg 2 1
profileCfg 0 60 7 6 57 0 0 68 1 256 5209 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 4
chirpCfg 2 2 0 0 0 0 0 2
frameCfg 0 2 96 0 100 1 0
"""
SHAPE = {"start_frequency_Hz": 58e9, "end_frequency_Hz": 63e9, "sample_rate_Hz": 1e6, "rx_antennas": [1, 2, 3]}
SHAPE |= {"num_samples_per_chirp": 64, "num_chirps_per_frame": 32, "chirp_repetition_time_s": 5e-4}


@pytest.mark.parametrize(
    ("name", "text", "shape", "radar"),
    [
        ("ti.cfg", TI, (3, 4, 21, 256), (60.408e9, 68e12, 192e-6, "complex-1x")),
        (
            "config.json",
            json.dumps({"device_config": {"fmcw_single_shape": SHAPE}}),
            (1, 3, 32, 64),
            (58e9, 78.125e12, 5e-4, "real"),
        ),
    ],
    ids=["ti", "infineon"],
)
def test_a_configuration_becomes_the_victim(name, text, shape, radar, tmp_path):
    (tmp_path / name).write_text(text)
    refit = with_configuration(vss.preset("street"), tmp_path / name, most_samples=2**16)
    scenario, victim = refit.scenario, refit.scenario.victim
    assert (scenario.shape, victim.receiver) == (shape, radar[3])
    assert (victim.start_frequency, victim.slope, victim.ramp_period) == pytest.approx(radar[:3], rel=1e-3)
    assert any("maximum range" in note for note in refit.notes)
    assert vss.simulate(scenario).bursts


def test_a_file_that_is_no_configuration_is_refused(tmp_path):
    np.save(tmp_path / "frame.npy", np.zeros((4, 8)))
    for name, message in (("frame.npy", "no radar configuration"), ("none.cfg", "cannot be read")):
        with pytest.raises(vss.InputError, match=message):
            with_configuration(vss.Scenario(), tmp_path / name)


def run(other):
    scenario = vss.Scenario(
        victim={"preset": "awr1843", "ramps": 32, "samples": 128, "ramp_period": 40e-6},
        antennas={"receivers": 2},
        front_end={"high_pass": 0},
        objects=[{"range": 20}],
        interferers=[{"distance": 12, "angle": 0.3, **other}],
    )
    scene = vss.simulate(scenario)
    return scene, vss.mitigate(scene.frame, aaf=scenario.aaf)


@pytest.mark.parametrize(
    "other", [{}, {"slope": 6e12, "ramp_period": 33.3e-6}, {"continuous_wave": True}], ids=["in step", "free", "tone"]
)
def test_a_recovered_interferer_hits_the_same_samples_again(other):
    scene, result = run(other)
    again = from_measurement(scene.frame.radar, scene.frame.samples.shape, result.interferers).scenario
    (found,) = again.interferers
    assert again.radar == scene.frame.radar and why_it_misses(again, 0) is None
    assert found.angle == pytest.approx(0.3, abs=0.03)
    twin = vss.simulate(again)
    assert np.sum(twin.mask & scene.mask) > 0.75 * np.sum(twin.mask | scene.mask)
    assert np.linalg.norm(twin.interference) == pytest.approx(np.linalg.norm(scene.interference), rel=0.25)


def test_applied_advice_leaves_the_share_that_it_foretold():
    scene, result = run({})
    advice = vss.advise(result)
    assert with_change(scene.scenario, advice.present).scenario == scene.scenario
    shares = {}
    for change in advice.changes:
        scenario = with_change(scene.scenario, change).scenario
        assert (scenario.victim.radar.slope, scenario.victim.dither) == (change.radar.slope, change.dither)
        assert scenario.filter.centre * change.radar.slope > 0
        shares[change.kind, change.share_range] = vss.simulate(scenario).mask.mean()
    assert len({kind for kind, _ in shares}) >= 2
    assert all(low - 0.03 <= share <= high + 0.03 for (_, (low, high)), share in shares.items()), shares
    assert next(iter(shares.values())) < scene.mask.mean() / 10


def test_a_configurations_code_is_simulated(tmp_path):
    lines = "channelCfg 15 15 0|adcCfg 2 0|profileCfg 0 77 7 7 20.81 0 0 8.883 0 384 30000 0 0 164|"
    lines += "chirpCfg 0 5 0 0 0 0 0 15|frameCfg 0 5 8 0 384 50 1 0|ddmPhaseShiftAntOrder 0 2 3 1"
    (tmp_path / "ddm.cfg").write_text(lines.replace("|", "\n"))
    scenario = with_configuration(vss.preset("street"), tmp_path / "ddm.cfg").scenario
    assert (scenario.shape, scenario.antennas.transmitters) == ((1, 4, 48, 384), 4)
    assert (scenario.victim.code, scenario.victim.empty_bands) == ("ddm", 2)
    assert scenario.victim.ramp_period == pytest.approx(27.81e-6)


def test_a_noise_like_interferer_comes_back_at_its_level():
    street = vss.preset("street")
    heard = vss.Interferer("noise-like", (), 17.0, None, 0.0, 0.0, angle=0.2)
    scene = vss.simulate(from_measurement(street.radar, (1, 4, 16, 256), [heard]).scenario)
    assert 10 * np.log10(np.mean(np.abs(scene.interference) ** 2)) == pytest.approx(17, abs=0.5)

"""Levels against the radar equation and Friis's, worked out here in watts."""

import numpy as np
import pytest

import vss
from vss.evaluation.headlines import pedestrian_range, ratios
from vss.evaluation.scores import score_scene
from vss.model.spectra import hann
from vss.simulation.preview.overview import true_interferers

VICTIM = {"power_dbm": 9, "gain_dbi": 14, "noise_figure_db": 11, "beam_width": 0.8}
WAVELENGTH = 299792458 / (79e9 + 1e13 * 64 / 5.1e6)
NOISE_WATTS = 1.380649e-23 * 290 * 10**1.1 * 5.1e6
GAIN = 10**1.4


def budget(**values):
    return vss.Scenario(**{"levels": "link-budget", "victim": VICTIM, "interferers": [], **values})


def db(power):
    return 10 * np.log10(power)


@pytest.mark.parametrize("receiver", ["complex", "complex-1x", "real"])
@pytest.mark.parametrize(("distance", "angle", "beam"), [(12, 0, 1), (24, 0.4, 0.501)])
def test_an_echo_follows_the_radar_equation(receiver, distance, angle, beam):
    target = {"range": distance, "angle": angle, "rcs_dbsm": 7}
    scene = vss.simulate(budget(victim=VICTIM | {"receiver": receiver}, objects=[target], antennas={"receivers": 2}))
    watts = 10**0.9 / 1e3 * (GAIN * beam) ** 2 * WAVELENGTH**2 * 10**0.7 / ((4 * np.pi) ** 3 * distance**4)
    assert db(np.mean(np.abs(scene.objects) ** 2)) == pytest.approx(db(watts / NOISE_WATTS), abs=0.1)
    assert ratios(scene).snr_db == pytest.approx(db(watts / NOISE_WATTS * 16 * 128), abs=0.1)
    wanted = db(watts / NOISE_WATTS * 2 * 16 * 128 / (2 if receiver == "real" else 1))
    assert scene.targets[0].snr_db == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize("receiver", ["complex", "real"])
@pytest.mark.parametrize(("heading", "beam"), [(None, 1), (np.pi - 0.4 + 0.25, 0.501), (0, 10**-2.5)])
def test_an_interferer_follows_friis(receiver, heading, beam):
    other = {"distance": 40, "angle": -0.4, "power_dbm": 15, "gain_dbi": 20, "beam_width": 0.5, "heading": heading}
    other |= {"slope": 1e13, "start_frequency": 78.999e9, "ramp_period": 25e-6, "ramp_duration": 25e-6}  # a tone
    scene = vss.simulate(budget(victim=VICTIM | {"receiver": receiver}, interferers=[other]))
    watts = 10**1.5 / 1e3 * 100 * beam * GAIN * 0.501 * (WAVELENGTH / (4 * np.pi * 40)) ** 2
    assert db(np.mean(np.abs(scene.interference[:, 30:100]) ** 2)) == pytest.approx(db(watts / NOISE_WATTS), abs=0.1)
    assert true_interferers(scene.scenario)[0].level_db == pytest.approx(db(watts / NOISE_WATTS), abs=0.02)


def test_the_ratios_that_follow_give_the_same_frame():
    scene = vss.simulate(budget(objects=[{}], interferers=[{"distance": 30}], antennas={"receivers": 3}))
    found = ratios(scene)
    again = vss.simulate(scene.scenario.replace({"levels": "ratios", "snr_db": found.snr_db, "sir_db": found.sir_db}))
    np.testing.assert_allclose(again.frame.samples, scene.frame.samples, atol=1e-9)


def test_the_noise_has_unit_density_in_the_band_and_the_filters_shape_outside():
    front_end = {"high_pass": 400e3, "adc_noise_db": -25}
    scene = vss.simulate(budget(victim={"ramps": 1024}, filter={"cutoff": 0.3}, front_end=front_end, objects=[{}]))
    density = np.mean(np.abs(np.fft.fft(scene.noise * hann(128))) ** 2, axis=0)
    beats, corner = np.fft.fftfreq(1024), 400e3 / 5.1e6
    wanted = (beats**2 / (beats**2 + corner**2)) ** 2 / (1 + (beats / 0.3) ** 16) + 10**-2.5
    windowed = np.fft.ifft(np.fft.fft(wanted) * np.fft.fft(np.abs(np.fft.fft(hann(128), 1024)) ** 2)).real / 1024
    assert np.abs(db(density / windowed[::8])).max() < 0.55  # four standard deviations


def test_pedestrians_are_lost_about_the_predicted_range():
    victim = {"preset": "awr1843", "ramps": 8, "samples": 128}
    scenario = vss.Scenario(victim=victim, objects=[{}], interferers=[], antennas={"receivers": 2})
    reach = pedestrian_range(scenario)
    assert not reach.limited
    assert pedestrian_range(scenario, 12).metres == pytest.approx(reach.metres / 2, rel=0.05)
    assert pedestrian_range(scenario.replace({"victim.power_dbm": 50})).limited
    assert pedestrian_range(vss.Scenario()) is None

    def share_found(distance):
        bodies = [{"range": distance, "velocity": speed, "rcs_dbsm": -5 + db(0.8)} for speed in (-8, 7)]
        scenes = [vss.simulate(scenario.replace({"objects": bodies}), seed=seed) for seed in range(12)]
        return np.mean([len(score_scene(s, vss.mitigate(s.frame, "none").detections).hits) / 2 for s in scenes])

    assert share_found(reach.metres) > 0.7
    assert share_found(1.25 * reach.metres) < 0.3

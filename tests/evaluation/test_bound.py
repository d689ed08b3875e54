import numpy as np
import pytest

import vss
from vss.evaluation.bound import cramer_rao


@pytest.mark.parametrize(("ramps", "samples"), [(1, 64), (16, 128)])
def test_one_tone_has_the_closed_form(ramps, samples):
    scenario = vss.Scenario(victim={"ramps": ramps, "samples": samples}, objects=[{"velocity": 3}], snr_db=30)
    bound = cramer_rao(vss.simulate(scenario), nuisance=False)
    assert bound.beat[0] ** 2 == pytest.approx(6 / (4 * np.pi**2 * 1000 * (samples**2 - 1)))
    assert bound.doppler[0] ** 2 == pytest.approx(6 / (4 * np.pi**2 * 1000 * (ramps**2 - 1)) if ramps > 1 else np.inf)


def literal_burst(aaf, times, rate):
    """The endless chirp behind the filter, as the integral over its spectrum."""
    frequencies = np.arange(-0.32, 0.32, 1 / 2048)
    spectrum = aaf.response(frequencies) * np.sqrt(1j / rate) * np.exp(-1j * np.pi * frequencies**2 / rate)
    return np.exp(2j * np.pi * np.outer(times, frequencies)) @ spectrum / 2048


@pytest.mark.parametrize(("model", "receiver"), [("paper", "complex"), ("physical", "complex"), ("physical", "real")])
def test_the_bound_is_that_of_a_numerical_fisher_matrix(model, receiver):
    scene = vss.simulate(
        vss.Scenario(
            victim={"ramps": 2, "receiver": receiver},
            objects=[{"range": 6, "velocity": 2}, {"range": 6.5, "velocity": -8, "level_db": -6}],
            interferers=[{"ramps": 1, "paths": [{"delay": 90e-9}]}],
            interference_model=model,
        )
    )
    (burst,), aaf, samples = scene.bursts, scene.scenario.aaf, np.arange(128)
    objects = [[t.beat, t.doppler, t.amplitude.real, t.amplitude.imag] for t in scene.targets]
    paths = [[part.shift, part.amplitude.real, part.amplitude.imag] for part in burst.components]
    truth = np.concatenate([np.ravel(objects), [burst.rate, burst.crossing], np.ravel(paths)])

    def frame(values):
        total = np.zeros((2, 128), complex)
        for beat, doppler, real, imaginary in values[:8].reshape(2, 4):
            total += (real + 1j * imaginary) * np.exp(2j * np.pi * (beat * samples + doppler * np.arange(2)[:, None]))
        rate, crossing = values[8:10]
        for shift, real, imaginary in values[10:].reshape(2, 3):
            if model == "paper":
                path = literal_burst(aaf, samples - crossing, rate) * np.exp(2j * np.pi * shift * samples)
            else:
                path = literal_burst(aaf, samples - crossing + shift / rate, rate)
            total[0] += (real + 1j * imaginary) * path
        return total.real.ravel() if receiver == "real" else np.sqrt(2) * total.ravel().view(float)

    slopes = np.array([(frame(truth + step) - frame(truth - step)) / 2e-7 for step in 1e-7 * np.eye(truth.size)])
    if model == "physical":  # the paths' own crossings leave the burst's no freedom
        slopes = np.delete(slopes, 9, axis=0)
    bounds = {}
    for nuisance, known in ((True, slopes), (False, slopes[:8])):
        wanted = np.sqrt(np.diag(np.linalg.inv(known @ known.T)))
        bounds[nuisance] = cramer_rao(scene, nuisance=nuisance)
        np.testing.assert_allclose(bounds[nuisance].beat, wanted[[0, 4]], rtol=1e-4)
        np.testing.assert_allclose(bounds[nuisance].doppler, wanted[[1, 5]], rtol=1e-4)
    assert (bounds[True].doppler > 1.002 * bounds[False].doppler).all()


def test_objects_in_one_place_have_no_finite_bound():
    bound = cramer_rao(vss.simulate(vss.Scenario(objects=[{}, {}, {"range": 15}])))
    assert np.isinf(bound.beat[:2]).all() and np.isfinite(bound.beat[2])

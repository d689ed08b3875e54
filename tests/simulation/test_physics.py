"""The interference against a literal mixer and filter, and the two models against each other."""

import numpy as np
import pytest
from scipy import signal, special

import vss
from vss.model.bursts import filtered_chirp
from vss.simulation.physics.receiver import receive

OVERSAMPLING = 64


def error_db(got, wanted):
    return 20 * np.log10(np.linalg.norm(got - wanted) / np.linalg.norm(wanted) + 1e-20)


def filtered(aaf, fine, oversampling):
    return np.fft.ifft(np.fft.fft(fine) * aaf.response(np.fft.fftfreq(fine.size, 1 / oversampling)))[::oversampling]


def gate(times, start, stop, edge):
    return special.ndtr((times - start) / edge) - special.ndtr((times - stop) / edge)


@pytest.mark.parametrize("aaf", [vss.RaisedCosine(), vss.Butterworth(4, 0.3), vss.RaisedCosine(0.4, 0.1, 0.45)])
@pytest.mark.parametrize(
    ("rate", "frequency", "start", "stop", "edge"),
    [
        (0.02, -1.2, -500, 500, 1),
        (-0.005, 0.3, 40.3, 90.7, 0.2),
        (0.4, -20, 30, 70, 1),
        (1e-13, 0.1, 20.5, 700, 3),
        (1e-6, 0.7, 20, 100, 0.1),
    ],
)
def test_receiver_agrees_with_oversampling(aaf, rate, frequency, start, stop, edge):
    times = np.arange(-1024 * OVERSAMPLING, 1024 * OVERSAMPLING) / OVERSAMPLING
    fine = gate(times, start, stop, edge) * np.exp(2j * np.pi * (frequency * times + rate * times**2 / 2))
    got = receive(aaf, 128, rate, np.array([frequency]), np.array([start]), np.array([stop]), edge)[0]
    assert error_db(got, filtered(aaf, fine, OVERSAMPLING)[1024:1152]) < -78


def test_a_hard_switch_agrees_with_an_analogue_filter_solved_in_time():
    times = np.arange(40 * 500) / 500
    system = signal.butter(6, 2 * np.pi * 0.25, analog=True)
    chirp = np.exp(2j * np.pi * (-0.1 * (times + 24) + 0.006 * (times + 24) ** 2 / 2))
    wanted = signal.lsim(system, chirp.real, times)[1] + 1j * signal.lsim(system, chirp.imag, times)[1]
    got = receive(vss.Butterworth(), 64, 0.006, np.array([-0.1]), np.array([24.0]), np.array([1e9]), 0)[0]
    assert error_db(got, np.concatenate([np.zeros(24), wanted[::500]])) < -80


def test_physical_frame_is_what_a_mixer_makes_of_the_two_transmitters():
    """In SI units from the paper's (2) and (6), with a ramp that stops in band, two bursts in a ramp and an echo."""
    other = {"start_frequency": 78.995e9, "slope": 10.9e12, "ramp_duration": 6e-6, "ramp_period": 25.03e-6 / 2}
    other |= {"ramps": 5, "time_offset": 0.1e-6, "coherent": True, "rise_time": 0.1e-6, "paths": [{"delay": 60e-9}]}
    scenario = vss.Scenario(victim={"ramps": 3}, interferers=[other], interference_model="physical")
    victim, other = scenario.victim, scenario.interferers[0]
    oversampling = 256
    times = np.arange(-128 * oversampling, 256 * oversampling) / oversampling / victim.sample_rate

    def mixed(ramp, delay):
        received = 0
        for sent in range(other.ramps):
            own = times + ramp * victim.ramp_period - other.time_offset - sent * other.ramp_period - delay
            chirp = np.exp(2j * np.pi * (other.start_frequency * own + other.slope * own**2 / 2))
            received = received + gate(own, 0, other.ramp_duration, other.rise_time / 2.563) * chirp
        sending = np.exp(2j * np.pi * (victim.start_frequency * times + victim.slope * times**2 / 2))
        return filtered(scenario.aaf, sending * received.conj(), oversampling)[128:256]

    paths = np.array([np.concatenate([mixed(ramp, delay) for ramp in range(3)]) for delay in (0, 60e-9)]).T
    got = vss.simulate(scenario).interference.ravel()
    gains = np.linalg.lstsq(paths, got)[0]  # each path's phase is drawn
    assert error_db(paths @ gains, got) < -78
    assert 20 * np.log10(abs(gains[1] / gains[0])) == pytest.approx(-10, abs=0.01)


@pytest.mark.parametrize("kind", ["raised-cosine", "butterworth"])
@pytest.mark.parametrize("name", ["simulation-1", "simulation-2c"])
def test_the_two_models_agree_where_the_assumptions_hold(name, kind):
    scenario = vss.preset(name).replace({"filter.kind": kind, "interferers.0.random_paths.count": 0})
    physical = vss.simulate(scenario.replace({"interference_model": "physical"}))
    assert error_db(physical.interference, vss.simulate(scenario).interference) < -75


def test_the_models_part_as_an_echo_moves_its_envelope():
    def difference(delay):
        scenario = vss.preset("simulation-1").replace({"interferers.0.paths": [{"delay": delay, "level_db": -3}]})
        physical = vss.simulate(scenario.replace({"interference_model": "physical"}))
        return error_db(physical.interference, vss.simulate(scenario).interference)

    assert difference(0.01e-9) < -70
    assert difference(100e-9) > -20


@pytest.mark.parametrize("model", ["paper", "physical"])
def test_the_true_bursts_rebuild_the_interference(model):
    scene = vss.simulate(vss.Scenario(interference_model=model), seed=3)
    samples, rebuilt = np.arange(128), np.zeros((16, 128), complex)
    for burst in scene.bursts:
        assert burst.slopes == pytest.approx((9.3925e12,))
        for part in burst.components:
            crossing = burst.crossing - (part.shift / burst.rate if part.kind == "path" else 0)
            line = np.exp(2j * np.pi * part.shift * samples) if part.kind == "line" else 1
            rebuilt[burst.ramp] += (
                part.amplitude * line * filtered_chirp(scene.scenario.aaf, samples - crossing, burst.rate)
            )
    assert [burst.ramp for burst in scene.bursts] == list(range(4, 12))
    assert error_db(rebuilt, scene.interference) < -70


def test_simulation_1_has_the_papers_burst_and_object():
    scene = vss.simulate("simulation-1")
    assert scene.bursts[0].crossing == pytest.approx(10e6 / 0.8e12 * 10.2e6)
    assert scene.bursts[0].rate == pytest.approx(0.8e12 / 10.2e6**2)
    assert scene.targets[0].beat == pytest.approx(1e13 * 80.06e-9 / 10.2e6, rel=1e-5)

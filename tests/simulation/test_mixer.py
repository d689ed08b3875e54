"""Arrays, motion, the front end and the interferers' timing, against a literal oversampled mixer in SI units."""

import numpy as np
import pytest
from scipy import special

import vss
from vss.simulation.physics.interference import draw_source
from vss.simulation.preview.overview import timing

LIGHT = 299792458
FINE, BEFORE, LENGTH = 64, 192, 512
BASE = {
    "levels": "link-budget",
    "antennas": {"receivers": [0, 0.5, 1.7], "transmitters": [0, 2.2]},
    "front_end": {"high_pass": 300e3},
    "objects": [{}],
    "interferers": [],
}
VICTIM = {"ramps": 3, "samples": 64, "ramp_period": 40e-6, "slope": 4e12}


def error_db(got, wanted):
    """But for one complex gain, since phases are drawn."""
    gain = np.vdot(wanted, got) / np.vdot(wanted, wanted)
    return 20 * np.log10(np.linalg.norm(got - gain * wanted) / np.linalg.norm(got))


def mixed(scenario, received):
    """`received(turn, times, receiver's x, transmitter's x)` mixed with our ramp, filtered and sampled."""
    victim, antennas = scenario.victim, scenario.radar.antennas
    times = np.arange(-BEFORE * FINE, (LENGTH - BEFORE) * FINE) / FINE / victim.sample_rate
    beats = np.fft.fftfreq(times.size, 1 / FINE)
    corner = scenario.front_end.high_pass / victim.sample_rate
    response = (
        vss.Butterworth(8, 0.45, scenario.filter.centre).response(beats) * (1j * beats / (corner + 1j * beats)) ** 2
    )
    fade = special.ndtr((times * victim.sample_rate + BEFORE - 20) / 3)
    cube = np.zeros(scenario.shape, complex)
    for transmitter, receiver, ramp in np.ndindex(scenario.shape[:3]):
        turn = ramp * scenario.shape[0] + transmitter
        wave = received(turn, times, antennas.receivers[receiver], antennas.transmitters[transmitter])
        fine = sent(scenario, turn, times) * wave.conj() * fade * fade[::-1]
        cube[transmitter, receiver, ramp] = np.fft.ifft(np.fft.fft(fine) * response)[::FINE][BEFORE:][: victim.samples]
    return cube


def sent(scenario, turn, times):
    victim, turns = scenario.victim, scenario.turns
    start = victim.start_frequency + turns.offsets[turn]
    return np.exp(2j * np.pi * (start * times + victim.slope * times**2 / 2 + turns.phases[turn]))


@pytest.mark.parametrize(
    "victim",
    [
        {},
        {"receiver": "complex-1x", "speed": 12, "dither": 30e-6, "phase_dither": True},
        {"receiver": "complex-1x", "slope": -4e12},
        {"receiver": "real", "slope": -4e12},
        {"frequency_dither": 200e6},
        {"code": "ddm", "dither": 30e-6, "frequency_dither": 200e6},
        {"code": "phase", "receiver": "real", "slope": -4e12, "frequency_dither": 200e6},
        {"code": "bpm", "receiver": "complex-1x"},
        {"code": "tdm"},
    ],
)
def test_an_echo_is_our_own_ramp_after_its_way_there_and_back(victim):
    target = {"range": 21, "velocity": -60, "angle": 0.5, "heading": 0.2}
    scenario = vss.Scenario(**BASE | {"victim": VICTIM | {"ramp_period": 4e-3} | victim, "objects": [target]})
    begins, radial = scenario.turns.times, -60 * np.cos(0.3) - scenario.victim.speed * np.cos(0.5)
    middle = (begins[-1] + scenario.victim.duration) / 2

    def echo(turn, times, receiver, transmitter):
        delay = 2 * (21 + radial * (begins[turn] + times - middle)) / LIGHT
        places, weights = np.array([transmitter]), np.ones(1)
        if scenario.victim.code != "none":  # a weight multiplies the echo behind the mixer
            places, weights = np.array([0, 2.2]), scenario.radar.coding.over(3)[0][:, turn].conj()
        return sent(scenario, turn, times - delay) * (weights @ np.exp(-2j * np.pi * (receiver + places) * np.sin(0.5)))

    def error(scenario):
        got, wanted = vss.simulate(scenario).objects.ravel(), mixed(scenario, echo).ravel()
        if np.iscomplexobj(got):
            return error_db(got, wanted)
        basis = np.column_stack([wanted.real, wanted.imag])
        return error_db(got, basis @ np.linalg.lstsq(basis, got)[0])

    assert error(scenario) < -50
    assert error(scenario.replace({"range_migration": False})) > -10


@pytest.mark.parametrize(
    ("victim", "other"),
    [
        ({}, {}),
        ({"dither": 3e-6, "phase_dither": True}, {"dither": 4e-6}),
        ({"code": "ddm", "frequency_dither": 20e6, "ramps": 6}, {}),
        ({"receiver": "complex-1x"}, {"ramps": 2, "frame_period": 55e-6}),
        ({}, {"ramps": 2, "frame_period": 45e-6, "dither": 2e-6}),
        ({"dither": 3e-6}, {"continuous_wave": True, "start_frequency": 79.02e9}),
    ],
)
def test_an_interferer_is_the_ramps_of_the_timing_diagram(victim, other):
    waveform = {"start_frequency": 78.99e9, "slope": 5.5e12, "ramp_duration": 15e-6, "ramp_period": 19.3e-6}
    other = waveform | {"time_offset": -1e-6, "coherent": True, "angle": -0.3, "rise_time": 0.2e-6} | other
    scenario = vss.Scenario(**BASE | {"victim": VICTIM | victim, "interferers": [other]})
    diagram = timing(scenario)

    def wave(turn, times, receiver, _):
        now, total = diagram.victim[turn, 0] + times, 0
        for start, stop, first, last in diagram.interferers[0]:
            own = now - start
            gate = special.ndtr(own / 0.2e-6 * 2.563) - special.ndtr((now - stop) / 0.2e-6 * 2.563)
            chirp = np.exp(2j * np.pi * (first * own + (last - first) / (stop - start) * own**2 / 2))
            total = total + chirp * (1 if first == last else gate * (np.abs(own - 7e-6) < 10e-6))
        # Far outside the filter's band it would alias on this grid, and the filter passes none of it.
        return (
            total * np.exp(-2j * np.pi * receiver * np.sin(-0.3)) * special.ndtr((16e-6 - np.abs(times - 6e-6)) / 1e-6)
        )

    scene = vss.simulate(scenario)
    assert len(scene.bursts) == len(diagram.crossings[0]) >= 2
    assert error_db(scene.interference, mixed(scenario, wave)) < -60


@pytest.mark.parametrize(
    ("victim", "times"),
    [({}, {}), ({"slope": -4e12, "receiver": "complex-1x", "frequency_dither": 8e6}, {}), ({}, {"on_time": 25e-6})],
)
def test_pmcw_is_a_carrier_that_its_chips_turn_over(victim, times):
    rate, carrier = 5.1e6 * FINE / 4, 79e9 + (VICTIM | victim)["slope"] * 6e-6
    other = {"kind": "pmcw", "bandwidth": rate, "code_length": 31, "start_frequency": carrier, "angle": -0.3}
    other |= {"time_offset": 1 / (8 * rate)} | times  # so that no point of the grid lies on a chip's edge
    scenario = vss.Scenario(**BASE | {"victim": VICTIM | victim | {"ramps": 2}, "interferers": [other]})
    tones = draw_source(scenario, 0).modulation.weights[30:]
    chips = np.sign(np.fft.ifft(tones / np.sinc(np.arange(31) / 31)).real)

    def wave(turn, times, receiver, _):
        own = scenario.turns.times[turn] + times - other["time_offset"]
        on = (own >= 0) & (own < 25e-6) if "on_time" in other else 1
        coded = chips[np.floor(own * rate + 0.5).astype(int) % 31] * np.exp(2j * np.pi * carrier * own) * on
        return coded * np.exp(-2j * np.pi * receiver * np.sin(-0.3)) * special.ndtr(16 - np.abs(times * 1e6 - 6))

    assert error_db(vss.simulate(scenario).interference, mixed(scenario, wave)) < (-20 if times else -35)


def test_phase_noise_passes_the_filter_with_the_burst():
    other = {"start_frequency": 78.994e9, "slope": 5e12, "ramp_duration": 18e-6, "ramp_period": 20e-6, "ramps": 1}
    other |= {"phase_noise_dbc": -85, "time_offset": -1e-6, "coherent": True, "paths": [{"delay": 90e-9, "angle": 0.6}]}
    scenario = vss.Scenario(**BASE | {"victim": VICTIM | {"ramps": 1}, "interferers": [other]})
    source = draw_source(scenario, 0)
    (wander,) = source.wander[source.heard.ramp == 0]
    offsets = np.arange(1, wander.size + 1) / wander.size * 5.1e6

    def wave(turn, times, receiver, _, noisy=1):
        total, coarse = 0, times[(times > -4e-6) & (times < 20e-6)]
        for delay, gain, angle in zip((0, 90e-9), source.gains, (0, 0.6), strict=True):
            phase = np.interp(times, coarse, 2 * (np.exp(2j * np.pi * np.outer(coarse - delay, offsets)) @ wander).real)
            own = times + 1e-6 - delay
            gate = special.ndtr(own / 0.5e-6 * 2.563) - special.ndtr((own - 18e-6) / 0.5e-6 * 2.563)
            # A drawn gain stands for the phase that the longer way adds at the start of the ramp.
            turns = 78.994e9 * (own + delay) + 5e12 * (own**2 - delay**2) / 2 - receiver * np.sin(angle)
            total = total + gate * np.conj(gain) * np.exp(2j * np.pi * turns - 1j * noisy * phase)
        return total * (turn == 0)

    got = vss.simulate(scenario).interference[0]
    assert error_db(got, mixed(scenario, wave)[0]) < -55
    assert error_db(got, mixed(scenario, lambda *place: wave(*place, noisy=0))[0]) > -25


def test_phase_noise_has_its_density_one_megahertz_from_the_carrier():
    tone = {"slope": 1e13, "start_frequency": 79e9, "ramp_period": 25e-6, "ramp_duration": 25e-6}
    other = tone | {"rise_time": 0, "phase_noise_dbc": -93}
    scene = vss.simulate(vss.Scenario(levels="link-budget", victim={"ramps": 64}, interferers=[other]))
    window = np.hanning(102)
    power = np.mean(np.abs(np.fft.fft(scene.interference[:, 20:122] * window)) ** 2, axis=0)
    per_hertz = power[[19, 20, 21, -19, -20, -21]].mean() / (5.1e6 * np.sum(window**2))
    assert 10 * np.log10(per_hertz / (power[0] / window.sum() ** 2)) == pytest.approx(-93, abs=0.7)


def test_gaps_and_dither_are_as_they_are_given():
    other = {"ramp_period": 20e-6, "ramp_duration": 15e-6, "ramps": 5, "frame_period": 170e-6, "dither": 6e-6}
    scenario = vss.Scenario(victim={"ramps": 200, "dither": 4e-6}, interferers=[other])
    diagram = timing(scenario)
    idle = np.diff(diagram.victim[:, 0]) - 25e-6
    assert (idle.min(), idle.max()) == pytest.approx((0, 4e-6), abs=0.1e-6)
    assert scenario.radar.ramp_period == pytest.approx(25e-6 + idle.mean(), rel=0.01)
    frames = diagram.interferers[0][:150, 0].reshape(-1, 5)
    np.testing.assert_allclose(frames[:, 0], 170e-6 * np.arange(30), atol=1e-12)
    assert (np.diff(frames).min(), np.diff(frames).max()) == pytest.approx((20e-6, 26e-6), abs=0.2e-6)


@pytest.mark.parametrize("receiver", ["complex", "real"])
def test_the_adc_clips_the_sum_and_the_receiver_settles(receiver):
    free = vss.simulate(vss.Scenario(victim={"receiver": receiver}))
    scene = vss.simulate(free.scenario.replace({"front_end.full_scale_db": 40}))
    for part in (np.real, np.imag):
        np.testing.assert_allclose(part(scene.frame.samples), np.clip(part(free.frame.samples), -100, 100))
        np.testing.assert_allclose(part(scene.clean.samples), np.clip(part(free.clean.samples), -100, 100), atol=1e-9)
    np.testing.assert_allclose(scene.frame.samples, scene.objects + scene.interference + scene.noise, atol=1e-9)
    settled = vss.simulate(free.scenario.replace({"front_end": {"settling_db": 20, "settling_time": 2e-6}}))
    decay = 10 * np.exp(-np.arange(128) / 5.1e6 / 2e-6)
    np.testing.assert_allclose(np.abs(settled.frame.samples - free.frame.samples), [decay] * 16, atol=1e-9)

"""Angles from the antennas' gains: their errors, their stated spread, and when a cell is two objects."""

import tracemalloc

import numpy as np
import pytest

import vss
from vss.inference.problem import Signatures
from vss.inference.scene.angles import locate_bursts, locate_objects
from vss.model.lines import line_signal

FOUR, EIGHT = vss.Antennas.line(1, 4), vss.Antennas.line(2, 4)
RAISED = vss.Antennas([0, 0.5, 1, 1.5], [0, (1, 0.5), 2])
SQUARE = vss.Antennas([0, (0, 0.5), (0.5, 0.5), 0.5], [0, 1, (1, 1)])
SPREAD = np.linspace(-50, 50, 200)
every_array = pytest.mark.parametrize("antennas", [FOUR, EIGHT, RAISED], ids=["four", "eight", "raised"])


def noise(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def places_of(antennas):
    return antennas.places(len(antennas.transmitters), len(antennas.receivers))


def waves(antennas, degrees, dopplers=0.0, elevation=0.4):
    """Gains shaped (sources, transmitters, receivers) of sources above the horizon."""
    x, height = np.moveaxis(places_of(antennas), -1, 0)
    turns = np.multiply.outer(np.atleast_1d(dopplers), np.arange(len(x))[:, None] / len(x))
    return np.exp(2j * np.pi * (np.multiply.outer(np.sin(np.radians(degrees)), x) + elevation * height + turns))


def located(antennas, gains, rng, dopplers=0.0, precision=None, doppler_std=0.0):
    """The detections of noisy gains. A detection's beat is the number of its source."""
    count, transmitters, receivers = gains.shape
    precisions = np.tile(np.eye(receivers) + 0j if precision is None else precision, (count, transmitters, 1, 1))
    folded = (np.broadcast_to(dopplers, count) + 0.5) % 1 - 0.5
    detections = [vss.Detection(index, folded[index], 1, 30, 0, doppler_std) for index in range(count)]
    return locate_objects(detections, Signatures(gains + noise(rng, *gains.shape), precisions), places_of(antennas))


def errors_and_spreads(found, degrees):
    angles, spreads = np.degrees([(one.angle, one.angle_std) for one in found]).T
    return angles - degrees, spreads


def gain_errors(rng, antennas, level_db, degrees):
    transmitters, receivers = (
        10 ** (rng.normal(0, level_db, count) / 20) * np.exp(1j * np.radians(rng.normal(0, degrees, count)))
        for count in places_of(antennas).shape[:2]
    )
    return np.outer(transmitters, receivers)


@pytest.mark.parametrize("antennas", [FOUR, EIGHT, RAISED, SQUARE], ids=["four", "eight", "raised", "square"])
@pytest.mark.parametrize("amplitude", [4, 300])
def test_the_stated_spread_is_that_of_the_errors_for_movers_above_the_horizon(antennas, amplitude):
    rng = np.random.default_rng(amplitude)
    dopplers = rng.uniform(-0.5, 0.5, SPREAD.size)
    found = located(antennas, amplitude * waves(antennas, SPREAD, dopplers), rng, dopplers)
    errors, spreads = errors_and_spreads(found, SPREAD)
    assert np.sqrt(np.mean((errors / spreads) ** 2)) == pytest.approx(1, abs=0.2)
    assert np.median(spreads) < 10 / amplitude


@pytest.mark.parametrize("antennas", [EIGHT, RAISED, vss.Antennas.line(4, 4)])
def test_a_doppler_past_the_limit_does_not_bend_the_angle(antennas):
    rng = np.random.default_rng(0)
    dopplers = rng.uniform(-1.4, 1.4, SPREAD.size)
    errors, _ = errors_and_spreads(located(antennas, 10 * waves(antennas, SPREAD, dopplers), rng, dopplers), SPREAD)
    assert np.abs(errors).max() < 1.5


def test_without_a_doppler_the_transmitters_are_not_compared():
    rng = np.random.default_rng(0)
    found = located(EIGHT, 30 * waves(EIGHT, SPREAD, 0.3), rng, doppler_std=np.inf)
    assert np.abs(errors_and_spreads(found, SPREAD)[0]).max() < 1


@every_array
@pytest.mark.parametrize("seed", range(3))
def test_two_objects_in_one_cell_are_two_detections(antennas, seed):
    rng = np.random.default_rng(seed)
    second = 20 * np.exp(2j * np.pi * rng.random())
    strong, weak = located(antennas, 40 * waves(antennas, [-20]) + second * waves(antennas, [25]), rng)
    assert np.degrees([strong.angle, weak.angle]) == pytest.approx([-20, 25], abs=1.5)
    assert [strong.amplitude, weak.amplitude] == pytest.approx([40, second], abs=3)
    assert strong.snr_db - weak.snr_db == pytest.approx(6, abs=1)


@every_array
def test_ordinary_gain_errors_widen_the_spread_and_hide_no_pair(antennas):
    rng, degrees, ratios = np.random.default_rng(0), SPREAD[::25], []
    for _ in range(20):
        gains = 100 * np.r_[waves(antennas, degrees), waves(antennas, [-20]) + 1j * waves(antennas, [30])]
        found = sorted(located(antennas, gains * gain_errors(rng, antennas, 0.5, 5), rng), key=lambda one: one.beat)
        assert [one.beat for one in found] == [*range(9), 8]
        ratios.append(np.divide(*errors_and_spreads(found[:8], degrees)))
    assert 0.3 < np.median(np.abs(ratios)) < 1.3


@every_array
def test_an_uncalibrated_array_splits_nothing_and_mostly_says_that_it_knows_no_angle(antennas):
    rng, degrees, spreads = np.random.default_rng(0), SPREAD[::25], []
    for _ in range(30):
        found = located(antennas, 100 * waves(antennas, degrees) * gain_errors(rng, antennas, 1, 1000), rng)
        assert len(found) == degrees.size
        spreads.append(errors_and_spreads(found, degrees)[1].min())
    assert np.mean(np.array(spreads) > 30) > 0.7


@every_array
def test_one_plain_reflector_keeps_its_angle_in_a_room_full_of_blends(antennas):
    rng = np.random.default_rng(0)
    gains = 100 * np.r_[waves(antennas, [30]), noise(rng, 30, *places_of(antennas).shape[:2])]
    (reflector,) = (one for one in located(antennas, gains, rng) if one.beat == 0)
    assert np.degrees(reflector.angle) == pytest.approx(30, abs=0.3)
    assert np.degrees(reflector.angle_std) < 5


def test_a_receiver_that_was_left_out_and_an_interferer_s_direction_do_not_count():
    rng, degrees = np.random.default_rng(0), np.array([-40.0, -15, 45])
    gains = 100 * waves(FOUR, degrees)
    dead = located(FOUR, gains * [1, np.nan, 1, 1], rng, precision=np.diag([1, 0, 1, 1]))
    towards = waves(FOUR, [15])[0, 0]
    precision = np.linalg.inv(np.eye(4) + 1e6 * np.outer(towards, towards.conj()))
    nulled = located(FOUR, gains + 1e3 * noise(rng, 3, 1, 1) * towards, rng, precision=precision)
    for found in (dead, nulled):
        assert np.abs(errors_and_spreads(found, degrees)[0]).max() < 0.5
    assert [one.angle for one in located(FOUR, gains, rng, precision=np.diag([0, 1, 0, 0]))] == [None] * 3


def test_grating_lobes_show_in_the_spread():
    sparse = vss.Antennas([0], [0, 2])
    (found,) = located(sparse, 100 * waves(sparse, [5]), np.random.default_rng(0))
    assert np.degrees(found.angle) == pytest.approx(5, abs=0.3)
    assert np.degrees(found.angle_std) > 15


def test_a_burst_takes_its_direction_from_the_receivers():
    signatures = Signatures(50 * waves(FOUR, [-33, 12]), np.tile(np.eye(4), (2, 1, 1, 1)))
    bursts = locate_bursts([vss.Burst(0, 9, 0.01, 30, transmitter=tx) for tx in (0, 2)], signatures, places_of(RAISED))
    assert np.degrees([burst.angle for burst in bursts]) == pytest.approx([-33, 12], abs=0.01)


@pytest.mark.parametrize("receiver", ["complex", "real"])
@pytest.mark.parametrize("slope", [3e13, -3e13])
def test_a_receding_object_keeps_its_signs_on_every_kind_of_ramp(receiver, slope):
    rng, radar = np.random.default_rng(0), vss.Radar(77e9, slope, 1e7, 5e-5, receiver, RAISED)
    line = line_signal(np.array([0.2 * np.sign(slope)]), np.array([0.3]), np.ones(1), (16, 64))
    cube = waves(RAISED, [-25], 0.3)[0, ..., None, None] * line + noise(rng, 3, 4, 16, 64)
    (found,) = vss.mitigate(vss.Frame(cube.real if receiver == "real" else cube, radar), "none").detections
    assert (found.range, found.velocity, np.degrees(found.angle)) == pytest.approx((10, 11.7, -25), abs=0.3)


def test_one_antenna_gives_no_angle():
    frame = line_signal(np.array([0.2]), np.array([0.3]), np.ones(1), (16, 64)) + noise(
        np.random.default_rng(0), 16, 64
    )
    (found,) = vss.mitigate(frame[None, None], "none").detections
    assert (found.angle, found.angle_std) == (None, None)


@pytest.mark.parametrize("ramps", [1, 4])
def test_many_antennas_need_memory_in_proportion(ramps):
    places = np.arange(32 * 32).reshape(32, 32, 1, 1)
    cube = np.exp(0.9j * np.arange(16) + 0.4j * places) + noise(np.random.default_rng(0), 32, 32, ramps, 16)
    frame = vss.Frame(cube, vss.Radar(77e9, 1e13, 1e7, antennas=vss.Antennas.line(32, 32)))
    vss.mitigate(cube[:2, :2], "none")  # compiling takes memory too
    tracemalloc.start()
    found = vss.mitigate(frame, "none").detections
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [np.pi * np.sin(one.angle) for one in found] == pytest.approx([0.4], abs=0.005)
    assert peak < 50e6

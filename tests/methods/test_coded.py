"""Coded and dithered ramps: each object once, at its true velocity and angle, in the lists and in the maps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import speed_of_light

import vss
from tests.methods.frames import noise
from vss.model.copies import find_copies
from vss.model.slow_time import SlowTime
from vss.model.spectra import range_doppler
from vss.plots import views
from vss.plots.range_angle import angle_image

RAMPS, SAMPLES = 64, 64
PLAIN = vss.Radar(77e9, 15e12, 5e6, 40e-6)
OBJECTS = np.array([[6.0, 0.0, 20, 10.0], [11.0, 17.0, -35, 0.5], [18.0, -5.5, 5, 0.3]])  # m, m/s, degrees, amplitude
RANDOM = np.random.default_rng(0).random((4, RAMPS))


def shifted(*shifts):
    return np.exp(2j * np.pi * np.outer(shifts, np.arange(RAMPS)))


CODINGS = {
    "DDM": vss.Coding(shifted(0, 1 / 6, 2 / 6, 3 / 6)),
    "scrambled DDM": vss.Coding(shifted(0, 1 / 4, 2 / 4) * np.exp(2j * np.pi * RANDOM[0])),
    "dithered DDM": vss.Coding(shifted(0, 1 / 4, 2 / 4), delays=10e-6 * RANDOM[0]),
    "phase code": vss.Coding(np.exp(2j * np.pi * RANDOM[:1])),
    "a code for each transmitter": vss.Coding(np.exp(2j * np.pi * RANDOM[:2])),
    "time dither": vss.Coding(delays=10e-6 * RANDOM[1]),
    "frequency dither": vss.Coding(offsets=20e6 * RANDOM[2]),
}


def received(radar, objects=OBJECTS, errors=1.0, seed=0):
    """From the echoes' delays, with four receivers and the transmitters two wavelengths apart."""
    weights, delays, offsets = (radar.coding or vss.Coding()).over(RAMPS)
    fast = np.arange(SAMPLES) / radar.sample_rate
    time = ((np.arange(RAMPS) - RAMPS / 2) * radar.ramp_period + delays)[:, None] + fast
    cube = noise(seed, (4, RAMPS, SAMPLES))
    for distance, velocity, degrees, amplitude in objects:
        turns = (radar.start_frequency + offsets[:, None] + radar.slope * fast) * 2 * (distance + velocity * time)
        steps = np.exp(1j * np.pi * np.sin(np.radians(degrees)) * np.arange(4 * len(weights))).reshape(-1, 4)
        cube += amplitude * (steps.T @ (weights * errors))[..., None] * np.exp(2j * np.pi * turns / speed_of_light)
    return vss.Frame(cube.real if radar.receiver == "real" else cube, radar)


def listed(frame, method="none", detector="lines"):
    found = vss.mitigate(frame, method, settings=vss.Settings(detector=detector)).detections
    return np.array(sorted((one.range, one.velocity, np.degrees(one.angle), abs(one.amplitude)) for one in found))


def assert_objects(found, objects=OBJECTS):
    assert found.shape == objects.shape, found
    assert np.all(np.abs(found - objects)[:, :3] < [0.2, 0.15, 1.5]), found
    assert found[:, 3] == pytest.approx(objects[:, 3], rel=0.2)


@pytest.mark.parametrize("detector", ["lines", "cfar"])
@pytest.mark.parametrize("name", CODINGS)
def test_each_object_is_listed_once(name, detector):
    assert_objects(listed(received(replace(PLAIN, coding=CODINGS[name])), detector=detector))


@pytest.mark.parametrize("name", ["DDM", "phase code", "frequency dither"])
@pytest.mark.parametrize("receiver", [("real", 15e12), ("real", -15e12), ("complex-1x", 24e12)])
def test_other_receivers_and_falling_ramps(name, receiver):
    assert_objects(listed(received(replace(PLAIN, receiver=receiver[0], slope=receiver[1], coding=CODINGS[name]))))


def test_the_default_method_decodes_too():
    assert_objects(listed(received(replace(PLAIN, coding=CODINGS["DDM"])), "vss"))


@pytest.mark.parametrize("weights", [[[1, 1], [1, -1]], np.eye(2)])
def test_without_an_empty_shift_the_velocity_is_folded_but_the_angle_is_right(weights):
    radar, folded = replace(PLAIN, coding=vss.Coding(weights)), OBJECTS.copy()
    folded[1, 1] -= radar.speed_per_cycle(SAMPLES) / 2
    assert_objects(listed(received(radar)), folded)


@pytest.mark.parametrize("seed", range(3))
def test_the_phase_shifters_errors_are_no_objects(seed):
    errors = np.exp(0.05j * np.random.default_rng(seed).normal(size=(4, 6)))[:, np.arange(RAMPS) % 6]
    assert_objects(listed(received(replace(PLAIN, coding=CODINGS["DDM"]), errors=errors, seed=seed)))


@pytest.mark.parametrize("name", ["DDM", "phase code", "frequency dither"])
def test_the_settling_is_not_coded(name):
    frame = received(replace(PLAIN, coding=CODINGS[name]))
    assert_objects(listed(vss.Frame(frame.samples + 5 + 300 * np.exp(-np.arange(SAMPLES)), frame.radar)))


@pytest.mark.parametrize("name", CODINGS)
def test_the_maps_show_an_object_where_it_is(name):
    frame = received(replace(PLAIN, coding=CODINGS[name]), OBJECTS[1:2])
    seen = range_doppler(frame.samples, frame.radar)
    row, column = np.unravel_index(seen.power_db.argmax(), seen.power_db.shape)
    assert (seen.ranges[column], seen.velocities[row]) == pytest.approx((11, 17), abs=0.5)
    assert seen.power_db[np.abs(seen.velocities - 17) > 2.5].max() < seen.power_db.max() - 8
    beams = angle_image(frame.samples, frame.radar, views.full_map(frame.samples, frame.radar))
    assert beams.y.values[beams.power_db.max(axis=1).argmax()] == pytest.approx(-35, abs=3)


@pytest.mark.parametrize("name", CODINGS)
def test_the_map_of_movers_lacks_a_still_object(name):
    frame = received(replace(PLAIN, coding=CODINGS[name]), OBJECTS[:1])
    moving = views.without_static(frame.samples, frame.radar)
    before, after = (range_doppler(one, frame.radar).power_db.max() for one in (frame.samples, moving))
    assert after < before - 30


@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_encoding_undoes_decoding(part):
    coding = vss.Coding(CODINGS["phase code"].weights, offsets=CODINGS["frequency dither"].offsets)
    slow_time, samples = SlowTime.of(replace(PLAIN, coding=coding), RAMPS), part(noise(0, (RAMPS, SAMPLES)))
    np.testing.assert_allclose(slow_time.encode(slow_time.decode(samples)), samples, atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "changes", "cause"),
    [
        ((4, 4, 16, 64), {"coding": CODINGS["DDM"]}, "order sent"),
        ((4, 3, 64), {"coding": CODINGS["DDM"]}, "only 3 of its 4"),
        ((4, 16, 64), {"coding": CODINGS["DDM"], "antennas": vss.Antennas.line(3, 4)}, "4 transmitters"),
        ((16, 64), {"coding": CODINGS["time dither"], "ramp_period": None}, "ramp_period"),
        ((16, 64), {"coding": vss.Coding(delays=[0, 5])}, "in seconds"),
    ],
)
def test_a_frame_that_contradicts_its_coding_is_refused(shape, changes, cause):
    with pytest.raises(vss.InputError, match=cause):
        vss.Frame(np.ones(shape), replace(PLAIN, **changes))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("weights", "speed", "expected"),
    [
        (shifted(0, 1 / 6, 2 / 6, 3 / 6), 20, ("DDM", (0, 1, 2, 3), 6)),
        (shifted(0, 1 / 8, 4 / 8, 6 / 8), 0, ("DDM", (0, 1, 4, 6), 8)),
        (shifted(0, 1 / 2), 20, ("BPM", (0, 1), 2)),
        (np.eye(2), 20, None),
        (np.eye(3), 0, None),
        (shifted(0), 20, None),
        (shifted(0), 0, None),
    ],
)
def test_copies_are_noticed_where_transmitters_send_at_once(weights, speed, expected, seed):
    rng = np.random.default_rng(seed)
    objects = np.c_[np.linspace(4, 22, 6), rng.uniform(-speed, speed, 6), rng.uniform(-50, 50, 6), rng.uniform(1, 5, 6)]
    copies = find_copies(received(replace(PLAIN, coding=vss.Coding(weights)), objects, seed=seed).samples)
    assert (copies and (copies.name, copies.shifts, copies.steps)) == expected
    if copies:
        np.testing.assert_allclose(copies.coding.over(RAMPS)[0], weights, atol=1e-9)

import pickle
from dataclasses import replace

import numpy as np
import pytest

import vss
from tests.interferers.senders import RADAR, SAMPLING, Sender, any_sender, bursts_of, crossings
from vss.interferers.naming import find_interferers
from vss.interferers.prediction import implied_crossings
from vss.interferers.sightings import Sampling

SEEDS = range(20)
STEADY = Sender(12e12, 43.7e-6)
REAL = {"radar": replace(RADAR, receiver="real"), "sampling": Sampling.of((96, 256), real=True)}
IN_TURNS = {"radar": replace(RADAR, ramp_period=108e-6), "sampling": Sampling.of((3, 4, 32, 256), real=False)}


def named(senders, seed=0, radar=RADAR, sampling=SAMPLING, **faults):
    bursts = bursts_of(senders, np.random.default_rng(seed), radar, sampling, **faults)
    return find_interferers(bursts, sampling, radar)


@pytest.mark.parametrize(
    ("options", "least"),
    [({}, 15), ({"missing": 0.2, "spurious": 8, "bias": 0.03}, 14), (REAL, 10), (IN_TURNS, 15)],
    ids=["plain", "faulty", "real", "in turns"],
)
def test_slope_and_period_lie_within_their_deviations_or_are_none(options, least):
    errors = []
    for seed in SEEDS:
        sender = any_sender(np.random.default_rng(seed))
        if len(crossings(sender, np.random.default_rng(seed))) < 4:
            continue
        (one,) = named([sender], seed, **options)
        assert one.level_db == pytest.approx(sender.level_db, abs=1.5)
        assert min(abs(slope - sender.slope) for slope in one.slopes) < 4 * one.slope_std
        if one.ramp_period is not None:
            assert one.ramp_period == pytest.approx(sender.period, rel=1e-3)
            errors.append((one.ramp_period - sender.period) / one.ramp_period_std)
    assert len(errors) >= least and 0.3 < np.sqrt(np.mean(np.square(errors))) < 2


def test_a_stray_burst_hides_no_sender_that_the_ramp_s_end_always_cuts():
    cut = [vss.Burst(ramp, 259 + 0.02 * ramp, 0.02, 45.0) for ramp in range(96)]
    (one,) = find_interferers([*cut, vss.Burst(5, 90.0, -0.1, 40.0)], SAMPLING, RADAR)
    assert len(one.bursts) == 96


def test_the_lattice_mends_a_bias_of_the_rates():
    (one,) = named([STEADY], bias=0.03)
    assert one.slope == pytest.approx(STEADY.slope, rel=5e-4)


@pytest.mark.parametrize("seed", range(5))
def test_six_are_told_apart_and_the_strongest_comes_first(seed):
    rng = np.random.default_rng(seed)
    senders = [any_sender(rng, level_db=40 - 4 * at, angle=rng.uniform(-0.7, 0.7)) for at in range(6)]
    found = named(senders, seed, missing=0.1, spurious=5)
    assert [one.slope for one in found] == pytest.approx([sender.slope for sender in senders], rel=0.02)
    assert [one.angle for one in found] == pytest.approx([sender.angle for sender in senders], abs=0.02)


@pytest.mark.parametrize("differences", [{"level_db": 22.0}, {"angle": -0.3}], ids=["level", "direction"])
@pytest.mark.parametrize("seed", range(3))
def test_two_radars_of_one_make_are_two(differences, seed):
    senders = [replace(STEADY, angle=0.3), replace(STEADY, **{"start": 16e-6, "angle": 0.3} | differences)]
    assert [one.ramp_period for one in named(senders, seed)] == pytest.approx([STEADY.period] * 2, rel=1e-4)


@pytest.mark.parametrize("dither", [0, 4e-6])
@pytest.mark.parametrize("seed", range(3))
def test_a_radar_whose_level_changes_from_ramp_to_ramp_is_one(dither, seed):
    rng = np.random.default_rng(seed)
    bursts = bursts_of([replace(STEADY, dither=dither)], rng)
    (one,) = find_interferers([replace(b, snr_db=b.snr_db + rng.choice([-9, 0, 9])) for b in bursts], SAMPLING, RADAR)
    assert len(one.bursts) == len(bursts) and not one.sweeps
    assert one.ramp_period == (None if dither else pytest.approx(STEADY.period, rel=1e-4))


@pytest.mark.parametrize("radar", [RADAR, None])
@pytest.mark.parametrize("seed", range(3))
def test_the_halves_of_a_triangle_are_one_radar(radar, seed):
    rng = np.random.default_rng(seed)
    bursts = bursts_of([Sender(8e12, 83.1e-6), Sender(-8e12, 83.1e-6, start=41e-6)], rng)
    (one,) = find_interferers(bursts, SAMPLING, radar)
    assert len(one.bursts) == len(bursts) and [part.rate for part in one.sweeps] == pytest.approx([0.12, 0.28], 0.02)
    assert len(implied_crossings([one], SAMPLING)) >= len(bursts)
    assert not radar or one.ramp_period == pytest.approx(83.1e-6, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_slow_bursts_whose_crossings_err_by_samples_keep_their_lattice(seed):
    rng, sampling = np.random.default_rng(seed), Sampling.of((256, 1024), real=True)
    radar, sender = vss.Radar(76e9, 7e12, 25e6, 48e-6, "real"), Sender(4.5e12, 65.7e-6, level_db=15)
    bursts = [
        replace(one, crossing=one.crossing + rng.normal(0, 2), rate=one.rate * rng.normal(1, 0.025))
        for one in bursts_of([sender], rng, radar, sampling)
    ]
    (one,) = find_interferers(bursts, sampling)
    assert one.spacing == pytest.approx(65.7 * 25 * 4.5 / 2.5, rel=3e-3) and not one.gaps


@pytest.mark.parametrize("options", [{"radar": RADAR, "sampling": SAMPLING}, REAL], ids=["complex", "real"])
@pytest.mark.parametrize(("delay", "offset"), [(8e-6, 0), (0, 40e6), (3e-6, 20e6)])
@pytest.mark.parametrize("seed", range(3))
def test_our_own_dither_hides_no_lattice(options, delay, offset, seed):
    rng, sampling = np.random.default_rng(seed), options["sampling"]
    coding = vss.Coding(delays=rng.uniform(0, delay, 96), offsets=rng.uniform(-offset, offset, 96))
    radar, sender = replace(options["radar"], coding=coding), replace(STEADY, slope=(12e12, 27e12, 14e12)[seed])
    (one,) = named([sender], seed, radar, sampling, bias=0.01)
    assert (one.slope, one.ramp_period) == pytest.approx((sender.slope, sender.period), rel=1e-3)
    implied = implied_crossings([one], sampling)
    for turn, crossing, _ in crossings(sender, rng, radar, sampling):
        assert np.abs(implied["crossing"][implied["ramp"] == turn] - crossing - 1.7).min() < 1


@pytest.mark.parametrize("pause", [600e-6, 14 * STEADY.period])
def test_a_pause_between_frames_is_a_gap_whether_or_not_the_timing_jumps(pause):
    (one,) = named([replace(STEADY, ramps=40, pause=pause)])
    ((first, last),) = one.gaps
    stops = 38 * STEADY.period / RADAR.ramp_period
    assert stops - 5 < first <= stops + 1 and 0 < last + 1 - stops - pause / RADAR.ramp_period + 1 < 6
    assert one.ramp_period == pytest.approx(STEADY.period, rel=1e-4)
    assert not any(first <= ramp <= last for ramp in implied_crossings([one], SAMPLING)["ramp"])


@pytest.mark.parametrize("dither", [1e-6, 4e-6])
def test_dither_gives_a_slope_and_no_period(dither):
    for seed in SEEDS[:8]:
        sender = any_sender(np.random.default_rng(seed), period=(41 + seed) * 1e-6, dither=dither)
        one = max(named([sender], seed), key=lambda one: len(one.bursts))
        assert one.ramp_period is None and one.slope == pytest.approx(sender.slope, rel=0.02)


def test_a_line_of_crossings_gives_a_period_only_if_no_shorter_one_fits():
    (short,) = named([Sender(12e12, 36.01e-6, start=-3e-6)], sampling=Sampling.of((16, 256), real=False))
    (long,) = named([Sender(18e12, 36.03e-6, start=-4.5e-6)])
    assert short.ramp_period is None and short.spacing is None
    assert short.drift == pytest.approx(-0.1 * 12 / 8, abs=0.03)
    assert long.ramp_period == pytest.approx(36.03e-6, rel=1e-4)


@pytest.mark.parametrize("real", [False, True])
def test_a_ghost_has_our_slope_and_lies_between_two_beats(real):
    rng = np.random.default_rng(0)
    beats, rates = 0.2 + 4e-4 * np.arange(70), rng.normal(0, 3e-6, 70)
    bursts = [
        vss.Burst(ramp, 128 - beats[ramp] / rate, abs(rate) if real else rate, 60.0) for ramp, rate in enumerate(rates)
    ]
    (one,) = find_interferers(bursts, *((REAL["sampling"], REAL["radar"]) if real else (SAMPLING, RADAR)))
    assert one.kind == "ghost" and one.gaps == ((70, 95),) and one.beats == pytest.approx(beats[[0, -1]], abs=1e-4)
    assert one.slope == pytest.approx(RADAR.slope, rel=1e-4)
    assert one.ramp_period == pytest.approx(36e-6 + 4e-4 * 10e6 / 20e12, abs=3 * one.ramp_period_std)
    implied = implied_crossings([one], SAMPLING)
    assert implied["rate"] * (128 - implied["crossing"]) == pytest.approx(beats, abs=1e-3)


@pytest.mark.parametrize("options", [{}, REAL], ids=["complex", "real"])
def test_a_continuous_wave_has_a_frequency_and_no_period(options):
    (one,) = named([Sender(0.0, 1.0, start=1.9, offset=50e6)], bias=-0.15, **options)
    assert (one.kind, one.slope, one.ramp_period) == ("continuous-wave", 0, None)
    assert one.frequencies == pytest.approx([77e9 + 256e6 + 50e6] * 2, abs=5e6)


def test_a_real_receiver_gives_both_slopes_and_no_side_until_a_lattice_chooses():
    for slope in (12e12, 28e12):
        sender = replace(STEADY, slope=slope, angle=0.3)
        (dithered,), (steady,) = (named([replace(sender, dither=dither)], **REAL) for dither in (4e-6, 0))
        assert dithered.slopes == pytest.approx([12e12, 28e12], rel=0.01)
        assert dithered.slope is None and dithered.angle is None
        assert steady.slope == pytest.approx(slope, rel=1e-3)
        assert steady.angle == pytest.approx(0.3 if slope < RADAR.slope else -0.3, abs=0.02)


def test_a_real_receiver_gives_a_period_for_each_slope_where_both_fit_the_lattice():
    found = []
    for seed in SEEDS:
        sender = any_sender(np.random.default_rng(seed))
        for one in named([sender], seed, **REAL):
            if len(one.ramp_periods) == 2:
                assert one.slope is None and one.ramp_period is None
                at = int(np.argmin(np.abs(np.array(one.slopes) - sender.slope)))
                found.append((one.slopes[at] / sender.slope, one.ramp_periods[at] / sender.period))
    assert len(found) >= 2 and np.array(found) == pytest.approx(1, abs=2e-3)


def test_an_error_that_all_bursts_share_stays_in_the_direction():
    bursts = bursts_of([replace(STEADY, angle=0.2)], np.random.default_rng(0))
    (sharp,) = find_interferers(bursts, SAMPLING)
    (blurred,) = find_interferers([replace(burst, angle_std=0.2) for burst in bursts], SAMPLING)
    assert sharp.angle_std < 0.01 and blurred.angle_std > 0.15


def test_without_a_radar_the_lattice_is_given_in_samples():
    bursts = bursts_of([STEADY], np.random.default_rng(0))
    (one,) = find_interferers(bursts, SAMPLING)
    assert (one.slope, one.slopes, one.ramp_period, one.frequencies) == (None, (), None, None)
    assert one.rate == pytest.approx(0.08, abs=2 * one.rate_std)
    assert one.spacing == pytest.approx(437 * 12 / 8, abs=4 * one.spacing_std)
    assert one.drift == pytest.approx((360 - 437) * 12 / 8, abs=4 * one.drift_std)
    (rough,) = find_interferers(bursts, SAMPLING, replace(RADAR, ramp_period=None))
    assert rough.ramp_period == pytest.approx(STEADY.period, abs=rough.ramp_period_std)


@pytest.mark.parametrize("options", [{"radar": RADAR, "sampling": SAMPLING}, IN_TURNS], ids=["one", "in turns"])
@pytest.mark.parametrize("seed", range(3))
def test_the_lattice_foretells_the_bursts_that_were_missed(options, seed):
    implied = implied_crossings(named([STEADY], seed, missing=0.3, **options), options["sampling"])
    turns = implied["ramp"] * options["sampling"].transmitters + implied["transmitter"]
    truth = crossings(STEADY, np.random.default_rng(0), **options)
    for turn, crossing, _ in truth:
        assert np.abs(implied["crossing"][turns == turn] - crossing - 1.7).min() < 0.3
    assert len(implied) <= 1.2 * len(truth) and implied["rate"] == pytest.approx(0.08, rel=1e-3)


def test_remains_noise_and_a_stray_burst_or_two_name_no_one():
    bursts = bursts_of([STEADY], np.random.default_rng(0))
    images = [replace(burst, rate=-burst.rate, snr_db=burst.snr_db - 25) for burst in bursts]
    strays = [vss.Burst(3, 100.0, 0.6, 40.0), vss.Burst(40, 31.0, 0.6, 40.0), vss.Burst(9, 60.0, -0.02, 50.0)]
    clicks = [vss.Burst(ramp, 250 - 3.9 * ramp, 1.0, 16.0) for ramp in range(20, 40)]  # where its ramps end
    assert len(find_interferers(bursts + images + strays, SAMPLING, RADAR, clicks)) == 1
    assert named([], spurious=20) == () == find_interferers([vss.Burst(0, np.nan, 0.1, 40.0)], SAMPLING, RADAR)


@pytest.mark.parametrize("angle", [None, 0.3])
def test_bursts_that_the_sender_s_ramp_cuts_off_are_no_second_radar(angle):
    bursts = bursts_of([replace(STEADY, angle=angle)], np.random.default_rng(0))
    cut = [replace(one, crossing=one.crossing + 3, rate=1.0, snr_db=one.snr_db - 4) for one in bursts[::3]]
    (one,) = find_interferers([one for one in bursts if one not in bursts[::3]], SAMPLING, RADAR, cut)
    assert len(one.hits) == len(cut)


def test_in_a_single_ramp_one_clear_burst_names_a_radar():
    (one,) = find_interferers([vss.Burst(0, 100.0, 0.08, 40.0)], Sampling.of((256,), real=False), RADAR)
    assert one.slope == pytest.approx(12e12) and one.level_std is None and one.ramp_period is None


@pytest.mark.parametrize("seed", range(2))
def test_a_result_names_the_simulated_radar(seed):
    other = {"slope": 8.5e12, "ramp_duration": 29e-6, "ramp_period": 29.3e-6, "start_frequency": 79.002e9}
    scenario = vss.Scenario(victim={"ramps": 48}, interferers=[other], interference_model="physical", sir_db=-5)
    result = vss.mitigate(vss.simulate(scenario, seed).frame, aaf=scenario.aaf)
    (one,) = result.interferers
    assert (one.slope, one.ramp_period) == pytest.approx((8.5e12, 29.3e-6), rel=2e-3)
    assert set(one.bursts) <= set(result.bursts) and pickle.loads(pickle.dumps(one)) == one


def test_loud_bursts_from_all_directions_give_their_sender_none():
    bursts = named([replace(STEADY, angle=0.3)])[0].bursts
    angles = np.random.default_rng(0).uniform(-1.2, 1.2, len(bursts))
    scattered = [replace(one, angle=angle, angle_std=0.7) for one, angle in zip(bursts, angles, strict=True)]
    (found,) = find_interferers(scattered, SAMPLING, RADAR)
    assert found.angle is None and found.slope == pytest.approx(STEADY.slope, rel=0.01)

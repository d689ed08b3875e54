from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import vss
from benchmarks.advice import any_scenario, closed_loop
from tests.interferers.senders import RADAR, SAMPLING, Sender, bursts_of, crossings
from vss.evaluation.handover import with_change
from vss.interferers.advice.forecast import Forecast
from vss.interferers.advice.limits import Figures, Limits, swept
from vss.interferers.advice.plans import Plan, plans
from vss.interferers.naming import find_interferers
from vss.interferers.sightings import Sampling

STEADY = Sender(12e12, 43.7e-6)
AAF = vss.RaisedCosine(0.4, 0.05)
BAND = (76e9, 81e9)
SLOWER = Plan(replace(RADAR, ramp_period=39e-6))


def result_of(senders, seed=0, radar=RADAR, sampling=SAMPLING):
    bursts = tuple(bursts_of(senders, np.random.default_rng(seed), radar, sampling))
    nothing = np.zeros((sampling.transmitters, sampling.receivers, sampling.ramps, sampling.samples), complex)
    empty = vss.mitigate(vss.Frame(nothing, radar), "none")
    return replace(empty, bursts=bursts, aaf=AAF, interferers=find_interferers(bursts, sampling, radar))


def foretold(result, plan=SLOWER, sampling=SAMPLING):
    """The shares in the frame and on average, whether the plan helps or not."""
    return Forecast(result, result.radar, sampling).of(plan)


def test_predictions_hold_in_a_closed_loop():
    verdicts = Counter()
    for seed in range(3):
        scene = vss.simulate(any_scenario(seed, ramps=32, samples=128))
        advice = vss.advise(vss.mitigate(scene.frame))
        outcomes = list(closed_loop(scene, advice))
        verdicts.update(outcome.verdict for outcome in outcomes)
        present, best = (outcome.true for outcome in outcomes[:2])
        assert best < present / 2
    assert verdicts["right"] >= 9 * verdicts["wrong"] and verdicts["unknown"] < verdicts.total() / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_dithering_interferer_is_met_as_often_as_its_crossings_say(seed):
    sender = replace(STEADY, dither=4e-6)
    advice = vss.advise(result := result_of([sender], seed))
    count = len(crossings(sender, np.random.default_rng(seed + 10), SLOWER.radar))
    per_burst = advice.present.share / len(crossings(sender, np.random.default_rng(seed)))
    assert foretold(result)[0].value == pytest.approx(count * per_burst, rel=1 / 3)
    assert any("no period that this frame shows" in text for text in advice.assumptions)


@pytest.mark.parametrize("seed", range(3))
def test_the_forecast_holds_under_our_own_dither(seed):
    rng = np.random.default_rng(seed)
    radar = replace(RADAR, coding=vss.Coding(delays=rng.uniform(0, 8e-6, 96), offsets=rng.uniform(0, 80e6, 96)))
    result, changed = result_of([STEADY], seed, radar), replace(radar, ramp_period=39e-6)
    per_burst = vss.advise(result).present.share / len(result.bursts)
    assert foretold(result, Plan(changed))[0].value == pytest.approx(
        len(crossings(STEADY, rng, changed)) * per_burst, rel=0.2
    )


def test_transmitters_in_turn_are_hit_like_one_with_all_their_ramps():
    radar, sampling = replace(RADAR, ramp_period=108e-6), Sampling.of((3, 1, 32, 256), real=False)
    three = foretold(result_of([STEADY], 0, radar, sampling), Plan(replace(radar, ramp_period=117e-6)), sampling)
    assert np.array(three) == pytest.approx(np.array(foretold(result_of([STEADY]))))


def test_only_another_band_dodges_a_continuous_wave():
    advice = vss.advise(result_of([Sender(0.0, 1.0, start=1.9, offset=150e6)]), BAND)
    best = advice.changes[0]
    assert best.share == 0 and not swept(best.radar, 256)[0] < 77e9 + 406e6 < swept(best.radar, 256)[1]
    assert {change.kind for change in advice.changes} == {"start frequency"}


def test_where_nothing_helps_nothing_is_advised():
    advice = vss.advise(result_of([STEADY]), band=swept(RADAR, 256))
    assert advice.changes == () and advice.present.share > 0 and "No small change" in advice.assumptions[0]


def test_dither_frees_a_radar_that_runs_in_step_and_it_is_still_named_after_that():
    victim = {"slope": 20e12, "sample_rate": 10e6, "samples": 128, "ramps": 64, "ramp_period": 24e-6}
    other = {"slope": 16e12, "start_frequency": 79.02e9, "ramp_duration": 15e-6, "ramp_period": 24e-6}
    scenario = vss.Scenario(
        victim=victim | {"start_frequency": 79e9}, interferers=[other], interference_model="physical", sir_db=-5
    )
    result = vss.mitigate(vss.simulate(scenario).frame)
    advice = vss.advise(result, swept(result.radar, 128))
    change = next(one for one in advice.changes if one.kind == "dither")
    dithered = vss.simulate(with_change(scenario, change).scenario)
    assert dithered.mask.mean() < vss.simulate(scenario).mask.mean() / 2 and dithered.frame.radar.coding is not None
    (one,) = vss.mitigate(dithered.frame).interferers
    assert one.slope == pytest.approx(16e12, rel=0.01) and any("coding" in text for text in advice.assumptions)


def test_what_lies_past_the_part_that_crossed_is_unknown():
    share, _ = foretold(result_of([Sender(29e12, 51.3e-6)]), Plan(replace(RADAR, start_frequency=77.588e9)))
    assert share.value is None and share.low < share.high / 2


def every_plan(radar, **limits):
    found = plans(radar, 256, 1, Limits.of(radar, 256, **limits), (radar.start_frequency, radar.start_frequency + 1e9))
    return [(kind, plan) for kind, family in found for plan in family]


def test_every_plan_keeps_the_limits_and_advice_repeats():
    result, now = result_of([STEADY]), Figures.of(RADAR, 256)
    limits = {"band": (76.9e9, 77.8e9), "resolution": 0.31, "max_range": 30.0, "max_velocity": 0.95 * now.max_velocity}
    assert vss.advise(result, **limits) == vss.advise(result, **limits)
    found = every_plan(RADAR, **limits)
    assert len(dict(found)) == 6
    for _, plan in found:
        figures, (low, high) = Figures.of(plan.radar, 256), swept(plan.radar, 256)
        assert 76.9e9 - 1 <= low < high <= 77.8e9 + 1 and figures.resolution < 0.3104 and figures.max_range > 29.97
        assert plan.radar.ramp_period + plan.dither < 1.001 * RADAR.ramp_period / 0.95
    fixed = every_plan(RADAR, band=swept(RADAR, 256), **vars(now))
    assert set(dict(fixed)) == {"slope sign", "frame timing"}


@pytest.mark.parametrize("seed", range(20))
def test_every_plan_for_a_chip_keeps_the_whole_ramp_on_one_oscillator(seed):
    rng, oscillators = np.random.default_rng(seed), [(57e9, 61e9), (60e9, 64e9), (76e9, 78e9), (77e9, 81e9)]
    (bottom, top), lead, end = oscillators[seed % 4], rng.uniform(3e-6, 9e-6), rng.uniform(35e-6, 60e-6)
    slope = rng.uniform(0.1, 1) * min((top - bottom) / end, 100e12)
    start = bottom + rng.choice([0, rng.random()]) * (top - bottom - slope * end)
    radar = vss.Radar(start + slope * lead, slope, 10e6, 80e-6, ramp_span=(-lead, end - lead))
    found = every_plan(radar, band=(55e9, 85e9) if seed % 3 else None)
    assert "start frequency" in dict(found)
    for _, plan in found:
        low = plan.radar.start_frequency - plan.radar.slope * lead
        assert any(one - 1 <= low and low + plan.radar.slope * end <= other for one, other in oscillators)
        assert 0 < plan.radar.slope <= 100e12


def test_a_receiver_that_recovers_slowly_adds_to_every_burst():
    result = replace(result_of([STEADY]), aaf=vss.Butterworth(2, 0.2))
    removed = np.zeros((96, 256))
    for burst in result.bursts:
        removed[burst.ramp, max(int(burst.crossing) - 5, 0) : int(burst.crossing) + 70] = 1
    quick, slow = (foretold(one)[1] for one in (result, replace(result, interference=removed)))
    assert slow.value > 3 * quick.value


def test_interference_without_a_name_is_said_to_be_unknown():
    everywhere = {"method": "vss", "interference": np.ones((96, 256))}
    none, some = (vss.advise(replace(result_of(senders), **everywhere)) for senders in ([], [STEADY]))
    assert none.changes == () and none.present.share is None
    assert some.present.share == 1 and {change.share for change in some.changes} == {0}
    assert any("has no name" in text for text in some.assumptions)


def test_a_clean_frame_needs_no_change():
    advice = vss.advise(result_of([]))
    assert advice.changes == () and advice.present.share == 0


@pytest.mark.parametrize(
    ("fields", "limits", "cause"),
    [
        ({"radar": None}, {}, "start frequency, slope"),
        ({"radar": replace(RADAR, ramp_period=None)}, {}, "ramp period"),
        ({"bursts": (), "interferers": (), "interference": np.ones((96, 256))}, {}, "describes no bursts"),
        ({}, {"band": (77, 81)}, "does not hold the present sweep"),
        ({}, {"band": 77e9}, "two frequencies"),
        ({}, {"resolution": 0.1}, "has only 0.29"),
        ({}, {"max_range": 500}, "max_range to keep"),
        ({}, {"max_velocity": float("nan")}, "finite"),
    ],
)
def test_bad_input_is_refused(fields, limits, cause):
    with pytest.raises(vss.InputError, match=cause):
        vss.advise(replace(result_of([STEADY]), **fields), **limits)
    with pytest.raises(vss.InputError, match="not ndarray"):
        vss.advise(np.zeros((4, 8)))

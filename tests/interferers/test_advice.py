from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import vss
from benchmarks.advice import any_scenario, closed_loop
from tests.interferers.senders import RADAR, SAMPLING, Sender, bursts_of, crossings
from vss.interferers.advice.limits import Figures, swept
from vss.interferers.naming import find_interferers
from vss.interferers.sightings import Sampling

STEADY = Sender(12e12, 43.7e-6)
AAF = vss.RaisedCosine(0.4, 0.05)
BAND = (76e9, 81e9)


def result_of(senders, seed=0, radar=RADAR, sampling=SAMPLING):
    bursts = tuple(bursts_of(senders, np.random.default_rng(seed), radar, sampling))
    nothing = np.zeros((sampling.transmitters, sampling.receivers, sampling.ramps, sampling.samples), complex)
    empty = vss.mitigate(vss.Frame(nothing, radar), "none")
    return replace(empty, bursts=bursts, aaf=AAF, interferers=find_interferers(bursts, sampling, radar))


def of_kind(advice, kind):
    return [change for change in advice.changes if change.kind == kind]


def test_predictions_hold_in_a_closed_loop():
    verdicts = Counter()
    for seed in range(4):
        scene = vss.simulate(any_scenario(seed, ramps=48, samples=128))
        advice = vss.advise(vss.mitigate(scene.frame))
        outcomes = list(closed_loop(scene, advice))
        verdicts.update(outcome.verdict for outcome in outcomes)
        present, best = (outcome.true for outcome in outcomes[:4:2])
        assert best < present / 2
    assert verdicts["right"] >= 9 * verdicts["wrong"] and verdicts["unknown"] < verdicts.total() / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_dithering_interferer_is_met_as_often_as_its_crossings_say(seed):
    sender = replace(STEADY, dither=4e-6)
    advice = vss.advise(result_of([sender], seed))
    (change,) = of_kind(advice, "idle time")
    count = len(crossings(sender, np.random.default_rng(seed + 10), change.radar))
    per_burst = advice.present.share / len(crossings(sender, np.random.default_rng(seed)))
    assert change.share == pytest.approx(count * per_burst, rel=1 / 3)
    assert any("no period that this frame shows" in text for text in advice.assumptions)


def test_transmitters_in_turn_are_hit_like_one_with_all_their_ramps():
    radar, sampling = replace(RADAR, ramp_period=108e-6), Sampling.of((3, 1, 32, 256), real=False)
    one, three = vss.advise(result_of([STEADY])), vss.advise(result_of([STEADY], radar=radar, sampling=sampling))
    assert [change.share for change in three.changes] == pytest.approx([change.share for change in one.changes])


def test_only_another_band_dodges_a_continuous_wave():
    advice = vss.advise(result_of([Sender(0.0, 1.0, start=1.9, offset=150e6)]), BAND)
    best = advice.changes[0]
    assert best.share == 0 and not swept(best.radar, 256)[0] < 77e9 + 406e6 < swept(best.radar, 256)[1]
    for change in of_kind(advice, "dither") + of_kind(advice, "frame timing"):
        assert change.share == pytest.approx(advice.present.share, rel=0.1)


def test_what_lies_past_the_part_that_crossed_is_unknown():
    advice = vss.advise(result_of([Sender(29e12, 51.3e-6)]), band=(77e9, 78.1e9))
    (change,) = of_kind(advice, "start frequency")
    assert change.share is None and change.share_range[0] < change.share_range[1] / 2


def test_every_change_keeps_the_limits_and_advice_repeats():
    result, now = result_of([STEADY]), Figures.of(RADAR, 256)
    limits = {"band": (76.9e9, 77.8e9), "resolution": 0.31, "max_range": 30.0, "max_velocity": 0.95 * now.max_velocity}
    advice = vss.advise(result, **limits)
    assert len({change.kind for change in advice.changes}) == 6 and advice == vss.advise(result, **limits)
    for change in advice.changes:
        figures, (low, high) = Figures.of(change.radar, 256), swept(change.radar, 256)
        assert 76.9e9 - 1 <= low < high <= 77.8e9 + 1 and figures.resolution < 0.3104 and figures.max_range > 29.97
        assert change.radar.ramp_period + change.dither < 1.001 * RADAR.ramp_period / 0.95
    fixed = vss.advise(result, swept(RADAR, 256), now.resolution, now.max_range, now.max_velocity)
    assert {change.kind for change in fixed.changes} == {"slope sign", "frame timing"}


def test_a_receiver_that_recovers_slowly_adds_to_every_burst():
    result = replace(result_of([STEADY]), aaf=vss.Butterworth(2, 0.2))
    removed = np.zeros((96, 256))
    for burst in result.bursts:
        removed[burst.ramp, max(int(burst.crossing) - 5, 0) : int(burst.crossing) + 70] = 1
    quick, slow = (of_kind(vss.advise(one), "idle time")[0] for one in (result, replace(result, interference=removed)))
    assert slow.average_share > 3 * quick.average_share


def test_interference_without_a_name_is_said_to_be_unknown():
    everywhere = {"method": "vss", "interference": np.ones((96, 256))}
    none, some = (vss.advise(replace(result_of(senders), **everywhere)) for senders in ([], [STEADY]))
    assert none.changes == () and none.present.share is None
    assert some.present.share == 1 and {change.share for change in some.changes} == {None, 0}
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

"""“Seen to” against the detector, and a timing against the others."""

import numpy as np
import pytest

import vss
from vss.evaluation.headlines import pedestrian_range, seen_to
from vss.evaluation.options import method_options
from vss.evaluation.sensitivity import loss_by_range_db, measured_loss_db
from vss.evaluation.study import Study
from vss.evaluation.timing import at_timing, usual_share_hit
from vss.evaluation.trials import measure
from vss.simulation.preview.insight import figures
from vss.web.explore import readout
from vss.web.explore.crossing import still_crossing

STREET = vss.preset("street").replace({"victim.ramps": 16, "antennas.receivers": 2, "roadside.count": 0})


def test_the_range_foretells_the_detector_across_the_sliders_and_never_contradicts_it():
    random, outcomes = np.random.default_rng(0), []
    for seed in range(36):
        changes = {
            "interferers.0.slope": random.uniform(3e12, 5e12),
            "interferers.0.distance": np.exp(random.uniform(0, np.log(200))),
            "objects.0.range": (distance := random.uniform(3, 60)),
            "algorithm.method": ("none", "zeroing", "masking")[seed % 3],
            "algorithm.detector": "cfar" if seed % 4 == 0 else "lines",
            "seed": seed,
        }
        scene = vss.simulate(scenario := still_crossing(STREET, STREET.replace(changes), changes).scenario)
        result = vss.mitigate(scene.frame, **method_options(scenario))
        misses = vss.score_scene(scene, result.detections).misses
        assert (seen_to(scene, result, misses).metres >= distance) == (0 not in misses)
        # The same from the floor alone, before the detector has had its word.
        loss = measured_loss_db(scene.frame.samples, result.cleaned, scene.objects, scene.noise)
        foretold = pedestrian_range(scenario, loss_by_range_db(loss, result.cleaned - scene.objects, scene.noise))
        outcomes.append((distance / max(foretold.metres, 0.1), 0 not in misses))
    within, beyond = ([found for ratio, found in outcomes if low < ratio < high] for low, high in ((0, 1), (1.4, 1e9)))
    assert min(len(within), len(beyond)) >= 8
    assert np.mean(within) >= 0.75 and np.mean(beyond) <= 0.25


def test_explore_and_a_study_give_one_range_and_zeroings_loss_shortens_it():
    scene = vss.simulate(scenario := STREET.replace({"algorithm.method": "zeroing", "objects.0.range": 10}))
    shown = readout.headline(scene, vss.mitigate(scene.frame, "zeroing"), scene.frame.samples)
    assert shown["sight"] == f"{(metres := measure(scene, scenario).seen_to):.0f} m"
    assert metres == pytest.approx(pedestrian_range(scenario, shown["measuredLoss"]).metres, rel=0.15)
    assert metres < 0.92 * pedestrian_range(scenario).metres


@pytest.mark.parametrize("name", ["street", "junction"])
def test_the_usual_share_is_the_mean_over_the_timings(name):
    scenario = vss.preset(name).replace({"victim.ramps": 8})
    shares = [figures(at_timing(scenario, number)).share_hit for number in range(150)]
    assert np.mean(shares) == pytest.approx(usual_share_hit(scenario), rel=0.2)


def test_each_trial_of_a_study_can_have_its_own_timing():
    sweep = {"parameter": "interferers.0.distance", "values": [5, 50]}
    study = Study(scenario=STREET, sweep=sweep, methods=["none"], random_timing=True)
    offsets = [
        [study.trial_scenario(0, at, 0, trial).interferers[0].time_offset for trial in range(12)] for at in (0, 1)
    ]
    assert offsets[0] == offsets[1]
    assert np.diff(np.sort(offsets[0])).max() < STREET.interferers[0].ramp_period / 6

"""Scenes on a road: what is easy to say, the view from above, aiming, other radars, and cures."""

import random

import numpy as np
import pytest

import vss
from vss.evaluation.scores import score_scene
from vss.simulation.fields.radars import RADARS
from vss.simulation.fields.schema import parameters
from vss.simulation.fields.storage import changed
from vss.simulation.presets import PRESETS
from vss.simulation.preview.aiming import aimed, kept_crossing, why_it_misses
from vss.simulation.preview.insight import figures, notes
from vss.simulation.preview.overview import timing, top_view
from vss.simulation.preview.refitting import cure_text, mended, with_radar

ROADS = [name for name in PRESETS if vss.preset(name).levels == "link-budget"]


def crossing(scenario):
    return [why_it_misses(scenario, index) is None for index in range(len(scenario.interferers))]


def test_the_streets_pedestrian_is_buried_and_recovered():
    scene = vss.simulate("street")
    assert scene.frame.samples.shape == (1, 4, 64, 256)
    assert 0 in score_scene(scene, vss.mitigate(scene.frame, "none").detections).misses
    result = vss.mitigate(scene.frame, aaf=scene.scenario.assumed_aaf)
    score = score_scene(scene, result.detections)
    assert (score.misses, score.false_alarms) == ((), ())
    assert abs(score.angle_errors[0]) < 0.05
    (found,), (true,) = result.interferers, top_view(scene.scenario).interferers
    assert (found.slope, found.ramp_period) == pytest.approx((true.slope, true.ramp_period), rel=0.005)
    assert (found.angle, found.level_db) == (pytest.approx(true.angle, abs=0.03), pytest.approx(true.level_db, abs=2))


@pytest.mark.parametrize("name", ROADS)
def test_every_interferer_of_a_situation_crosses(name):
    assert all(crossing(vss.preset(name)))


@pytest.mark.parametrize("name", RADARS)
def test_a_radar_a_pedestrian_and_an_oncoming_radar_take_one_line(name):
    scenario = vss.Scenario(victim=name, objects=[{"kind": "pedestrian", "range": 20}], interferers=[{"distance": 30}])
    assert figures(scenario).ramps_hit == scenario.shape[0] * scenario.shape[2]
    assert all(crossing(scenario.replace({"interferers": [*RADARS, {"continuous_wave": True}, {"slope": -2e13}]})))
    assert vss.Scenario.from_toml(f'victim = "{name}"') == vss.Scenario(victim={"preset": name.upper()})


def test_a_name_in_place_of_the_victim_brings_the_whole_radar():
    scenario = vss.Scenario().replace({"victim": "short-range"})
    assert (scenario.shape, scenario.filter.centre, scenario.levels) == ((2, 4, 64, 250), 0.45, "ratios")


def test_a_new_one_sided_receiver_gets_a_one_sided_band_and_a_stored_one_does_not():
    for scenario in (
        vss.Scenario(victim={"receiver": "complex-1x"}),
        vss.Scenario().replace({"victim.receiver": "complex-1x"}),
    ):
        assert np.abs(scenario.aaf.response([-0.2, 0.15, 0.75])) == pytest.approx([0, 1, 1])
        assert scenario.replace({"victim.slope": -1e13}).filter.centre == -0.45
        assert scenario.replace({"victim.receiver": "complex"}) == vss.Scenario()
    assert vss.Scenario.from_toml('victim.receiver = "complex-1x"').aaf == vss.RaisedCosine()
    assert vss.Scenario().replace({"victim.receiver": "complex-1x", "filter.centre": 0}).aaf == vss.RaisedCosine()


def test_an_object_in_the_stop_band_is_not_seen():
    scenario = vss.Scenario(levels="link-budget", objects=[{"range": 35}], filter={"cutoff": 0.25}, interferers=[])
    shaped, plain = (vss.simulate(scenario.replace({"front_end.filters_all": on})).objects for on in (True, False))
    assert 20 * np.log10(np.abs(shaped / plain).mean()) == pytest.approx(-160 * np.log10(35 / 76.45 / 0.25), abs=0.1)


def test_bodies_have_their_rcs_their_size_and_their_motion():
    car = {"kind": "car", "range": 20, "angle": 0.3, "velocity": -9, "heading": 0}
    walker = {"kind": "pedestrian", "range": 30, "velocity": 1.5}
    values = {"levels": "link-budget", "victim": {"speed": 5}, "roadside": {"count": 20}, "range_migration": False}
    scene = vss.simulate(vss.Scenario(**values, objects=[car, walker]))
    view, owners = top_view(scene.scenario), np.array(scene.owners)
    ranges, angles, velocities = np.transpose([(one.range, 0, one.velocity) for one in scene.targets])
    angles[owners == -1], angles[owners == 0] = (
        np.arctan2(*xy.T) for xy in (view.roadside, view.objects[0].scatterers)
    )
    np.testing.assert_allclose(velocities[owners == -1], -5 * np.cos(angles[owners == -1]))
    np.testing.assert_allclose(velocities[owners == 0], -14 * np.cos(angles[owners == 0]))
    assert velocities[owners == 1].mean() == pytest.approx(-3.5) and np.ptp(velocities[owners == 1]) > 0
    assert set(view.roadside[:, 0].round(6)) == {-7, 4} and ranges.max() < view.max_range
    outline, points = view.objects[0].outline, view.objects[0].scatterers
    assert np.ptp(outline, axis=0) == pytest.approx([1.8, 4.5])
    assert np.hypot(*outline.T).min() == pytest.approx(20) and len(points) == 8
    assert (outline.min(axis=0) - 1e-9 <= points).all() and (points <= outline.max(axis=0) + 1e-9).all()
    point = vss.simulate(vss.Scenario(**values, objects=[{"range": 20, "rcs_dbsm": 10}])).targets[0]
    powers = np.abs([one.amplitude for one in scene.targets]) ** 2 * ranges**4
    assert powers[owners == 0].sum() == pytest.approx(abs(point.amplitude) ** 2 * 20**4, rel=0.01)


def test_crossings_lie_on_both_radars_ramps():
    diagram = timing(vss.preset("jam"))
    for index, crossings in diagram.crossings.items():
        for start, stop, low, high in crossings:
            time, theirs = (start + stop) / 2, diagram.interferers[index]
            (ramp,) = theirs[(theirs[:, 0] <= time) & (time <= theirs[:, 1])]
            assert -0.9e6 < (low + high) / 2 - np.interp(time, ramp[:2], ramp[2:]) < 5e6


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"victim.start_frequency": 77e9}, "bands do not overlap"),
        ({"interferers.0.time_offset": 0.5}, "none of its ramps"),
        ({"interferers.0.slope": 10.2e12}, "run beside ours"),
        ({"interferers.0": {"continuous_wave": True, "start_frequency": 80e9}}, "stays at 80.000"),
    ],
)
def test_a_miss_is_explained_and_mended(change, reason):
    scenario = vss.Scenario().replace(change)
    assert reason in why_it_misses(scenario, 0)
    assert reason in notes(scenario)[0].text
    again = aimed(scenario, 0)
    assert figures(again).ramps_hit >= 8
    assert (again.victim, again.interferers[0].slope) == (scenario.victim, scenario.interferers[0].slope)
    assert kept_crossing(again) is again


@pytest.mark.parametrize("name", ["demo", "simulation-1", "street"])
def test_any_slope_can_be_made_to_cross(name):
    scenario = vss.preset(name)
    for factor in (-30, -1, 0, 0.5, 0.99, 1, 1.001, 1.25, 30):
        assert all(crossing(kept_crossing(scenario.replace({"interferers.0.slope": factor * scenario.victim.slope}))))


@pytest.mark.parametrize("radar", RADARS)
@pytest.mark.parametrize("name", ["simulation-2", "real-receiver", "ghost", "jam"])
def test_any_radar_fits_any_scene(name, radar):
    scenario = with_radar(vss.preset(name), radar, 2**16).scenario
    assert np.prod(scenario.shape) <= 2**16 and all(crossing(scenario))
    centre = 0 if scenario.victim.receiver == "real" else 0.45
    assert (scenario.victim.slope, scenario.filter.centre) == (RADARS[radar].victim["slope"], centre)
    assert (scenario.levels, scenario.victim.speed) == (vss.preset(name).levels, vss.preset(name).victim.speed)


def test_an_object_that_a_new_radar_cannot_reach_comes_nearer_with_a_note():
    refit = with_radar(vss.preset("street").replace({"objects.0.range": 100}), "short-range")
    assert refit.scenario.objects[0].range == 39.9
    assert refit.notes == ("100 m is past this radar's maximum range of 49.97 m, so “Range” becomes 39.9 m.",)


def test_levels_that_are_not_used_are_named():
    assert "Distance" in notes(vss.Scenario(interferers=[{"distance": 5}]))[0].text
    assert "SIR" in notes(vss.preset("street").replace({"sir_db": 3}))[0].text


def test_cures_lead_from_any_values_to_a_scenario():
    draw, refusals = random.Random(0), set()
    base = vss.preset("street").replace({"victim.ramps": 4, "random_objects.count": 2})
    numbers = [field for field in parameters(base) if field.kind in ("number", "integer")]
    for _ in range(250):
        fields = draw.sample(numbers, 2)
        values = changed(base.model_dump(), {one.path: draw.choice([one.low - 1, one.low, one.high]) for one in fields})
        try:
            vss.Scenario(**values)
        except vss.InputError as error:
            refusals.add(error.reason[:12])
            assert cure_text(error.cure)
            assert mended(values).notes
    assert len(refusals) >= 8

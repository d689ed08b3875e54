from dataclasses import replace

import numpy as np
import pytest

import vss
from vss.plots.views import map_image
from vss.web.jobs.encoding import encode
from vss.web.viewer import updates
from vss.web.viewer.updates import Truth, method_updates, scene_update


def sent(generator):
    return [update for update in generator if update]


def test_a_map_survives_its_single_byte_a_cell():
    frame = vss.simulate().clean
    packed = scene_update(frame).data["scene"]["map"]
    exact = map_image(frame.samples, frame.radar).power_db
    visible = exact > packed["low"]
    assert visible.mean() > 0.99
    np.testing.assert_allclose((packed["low"] + packed["step"] * packed["cells"])[visible], exact[visible], atol=0.2)


def test_states_are_scored_and_placed_on_the_maps_axes():
    scene = vss.simulate(vss.Scenario(objects=[{"range": 12, "velocity": -7}, {"range": 5, "level_db": -90}]))
    truth = Truth(clean=scene.clean.samples, objects=scene.objects, targets=scene.targets, bursts=scene.bursts)
    fitted = vss.iterate(scene.frame, "masking", settings=vss.Settings(object_threshold_db=25))
    states = [update.data["state"] for update in sent(method_updates(scene.frame, fitted, truth))]
    assert [state["iteration"] for state in states] == list(range(1, len(states) + 1))
    assert states[-1]["score"] == {"found": 1, "misses": (1,), "false": 0}
    (mark,) = states[-1]["detections"]
    assert (mark["x"], mark["y"]) == pytest.approx((12, -7), abs=0.02)
    burst = scene_update(scene.frame, truth).data["scene"]["truth"]["bursts"][0]
    assert (burst["chirp"], *burst["slopes"]) == pytest.approx((10 - 9.3925, 9.3925))


def test_a_tone_is_placed_by_its_beat_and_not_by_a_crossing_ages_away():
    scene = vss.simulate("ghost")
    burst = scene_update(scene.frame, Truth(clean=scene.clean.samples, bursts=scene.bursts)).data["scene"]["truth"][
        "bursts"
    ][0]
    assert burst["time"] is None
    assert burst["beat"] == pytest.approx(0.8, abs=1e-3)


def test_a_long_run_is_thinned_but_ends_complete(monkeypatch):
    frame = vss.Frame(np.ones((2, 8)))
    monkeypatch.setattr(updates, "ROW_BUDGET", 3 * 16)
    monkeypatch.setattr(updates, "MOST_STATES", 4)
    last = vss.mitigate(np.zeros((2, 8)))
    states = [replace(last, iteration=number) for number in range(1, 24)]
    found = [(one.data["state"]["iteration"], bool(one.rows)) for one in sent(method_updates(frame, states))]
    assert found == [(1, True), (2, True), (3, False), (4, False), (10, False), (20, False), (23, True)]
    assert [one.data["state"]["iteration"] for one in sent(method_updates(frame, states, live=False))] == [23]


@pytest.mark.parametrize("shape", [(1, 2**19), (2**16, 8), (700, 750)])
def test_what_the_page_gets_is_bounded_whatever_the_shape(shape):
    update = scene_update(vss.Frame(np.random.default_rng(0).standard_normal(shape)))
    assert len(encode(update.data)) < 200_000
    assert len(encode({name: rows[-1] for name, rows in update.rows.items()})) < 250_000
    assert {len(rows) for rows in update.rows.values()} == {shape[0]}

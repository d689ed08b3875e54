import io
import json
from types import SimpleNamespace

import numpy as np
import pytest

import vss
from tests.waiting import until
from vss.plots.views import map_image
from vss.simulation.fields.radars import RADARS
from vss.simulation.fields.schema import applies, parameters
from vss.simulation.presets import PRESETS
from vss.simulation.preview.aiming import why_it_misses
from vss.simulation.preview.overview import true_interferers
from vss.simulation.preview.refitting import with_radar
from vss.web.app import create_app
from vss.web.explore import editing, runs
from vss.web.explore.crossing import still_crossing
from vss.web.explore.form import form_of
from vss.web.explore.readout import interferer_rows
from vss.web.explore.script import python_script
from vss.web.explore.surroundings import moved, surroundings_of, with_riders_along
from vss.web.jobs import jobs
from vss.web.jobs.browser_json import encode
from vss.web.links import Setup, explore_link, read_link
from vss.web.viewer.units import in_metres

PLACES = [{"x": x} for x in (0, 0.5, 1, 2)]


@pytest.fixture(scope="module")
def client():
    yield create_app().server.test_client()
    jobs.stop()


def run(client, **body):
    response = client.post("/api/explore/run", json={"watcher": "test-explore", **body})
    assert response.status_code == 200
    return response.json


def fields(nodes):
    for node in nodes:
        if node["type"] == "field":
            yield node
        yield from fields([*node.get("front", ()), *node.get("nodes", ())])


def test_every_parameter_that_counts_has_one_control_with_a_name_of_its_own():
    street = vss.preset("street").replace({"assumed_filter.kind": "butterworth", "antennas.receiver_places": PLACES})
    paper = street.replace({"levels": "ratios", "filter.kind": "raised-cosine", "assumed_filter.kind": "raised-cosine"})
    shown = {}
    modern = street.replace({"victim.code": "ddm", "interferers.0.kind": "ofdm"})
    for scenario in (modern, paper, street):
        controls = list(fields(form_of(scenario)))
        assert len({one["key"] for one in controls}) == len({one["name"] for one in controls}) == len(controls)
        assert all(one["help"] and applies(scenario, one["key"]) for one in controls)
        shown |= {one["key"]: one for one in controls}
    assert set(shown) == {field.path for field in parameters(street)}
    assert [shown["interferers.0.slope"][key] for key in ("value", "unit")] == [4.7, "MHz/µs"]
    assert shown["objects.2.range"]["name"] == "Car 2, Range"
    assert list(shown["algorithm.method"]["choices"]) == list(vss.METHODS)


@pytest.mark.parametrize("name", ["demo", "simulation-1", "multipath", "street", "same-model"])
def test_no_slider_leads_to_a_refusal_or_throws_an_interferer_off(name):
    scenario, random = vss.preset(name), np.random.default_rng(0)
    sliders = [one for one in fields(form_of(scenario)) if one.get("span")]
    assert len(sliders) > 3
    for slider in sliders:
        low, high, _ = slider["span"]
        for value in (low, high, *random.uniform(low, high, 8 if "slope" in slider["key"] else 1)):
            changes = {slider["key"]: round(value) if slider["kind"] == "integer" else value * slider["scale"]}
            after = still_crossing(scenario, editing.edited(scenario, changes), changes).scenario
            assert after.get(slider["key"]) == changes[slider["key"]]
            assert why_it_misses(after, 0) is None, changes


def test_an_interferer_that_the_user_has_aimed_or_dodged_is_left_alone():
    street, aim = vss.preset("street"), {"interferers.0.start_frequency": 80e9}
    away = street.replace(aim)
    assert still_crossing(street, away, aim).scenario == away
    slope = {"interferers.0.slope": 4.5e12}
    assert still_crossing(away, away.replace(slope), slope).scenario == away.replace(slope)


def test_a_dragged_radar_takes_its_car_along_and_a_drawn_object_gets_listed():
    street = vss.preset("street")
    assert [item.id for item in surroundings_of(street).items] == [
        "objects.0",
        "objects.2",
        "interferers.0",
        "roadside",
    ]
    after = moved(street, "interferers.0", 50, 0.2)
    assert (after.objects[1].range, after.objects[1].angle) == pytest.approx((50, 0.2), rel=0.1)
    assert len(surroundings_of(after).items) == 4
    typed = with_riders_along(street, street.replace({"objects.1.range": 12}))
    assert typed.interferers[0].distance == pytest.approx(12, abs=0.3)
    assert moved(street, "objects.0", 1e4, 0).objects[0].range == pytest.approx(street.victim.max_range, rel=0.02)
    for drawn in (vss.Scenario(), street.replace({"random_objects": {"count": 3, "max_angle": 0.5}})):
        before, after = (vss.simulate(one).targets[:6] for one in (drawn, editing.with_drawn_listed(drawn)))
        for old, new in zip(before, after, strict=True):
            assert (new.range, new.velocity) == pytest.approx((old.range, old.velocity), abs=0.02)
            assert new.snr_db - after[0].snr_db == pytest.approx(old.snr_db - before[0].snr_db, abs=0.15)
    assert moved(vss.Scenario(), "objects.3", 9.0, None).objects[3].range == 9


@pytest.mark.parametrize("radar", RADARS)
@pytest.mark.parametrize("name", ["demo", "jam", "ghost"])
def test_every_radar_fits_a_scene_and_is_still_hit(name, radar):
    after = editing.with_victim(vss.preset(name), lambda one: with_radar(one, radar, editing.MAX_SAMPLES)).scenario
    assert editing.radar_name(after) == radar
    assert after.levels == ("ratios" if name == "ghost" else "link-budget")
    assert all(one.crosses for one in true_interferers(after))


def test_another_method_does_not_keep_a_real_radar_off_the_street():
    chosen = vss.Scenario(algorithm={"method": "masking"})
    after = editing.with_victim(chosen, lambda one: with_radar(one, "awr1843", editing.MAX_SAMPLES)).scenario
    assert (after.levels, after.algorithm.method) == ("link-budget", "masking")


def test_recovered_interferers_stand_beside_their_true_ones():
    scenario = vss.preset("jam")  # the slopes are 5.1, 3.2, −6 and 15 MHz/µs, and the angles −13°, −6°, −4° and 4°

    def found(slope, degrees):
        return vss.Interferer("sweep", (), 30, None, 0.1, 0.1, slope=slope, angle=np.radians(degrees))

    others = found(None, 4), found(3.21e12, -6), found(9e12, -4), found(5.1e12, -13)
    rows = interferer_rows(scenario, SimpleNamespace(interferers=others))
    assert [(row["name"], row["found"] and row["found"][::2]) for row in rows] == [
        ("Interferer 1", ["5.100", "-13.0"]),
        ("Interferer 2", ["3.210", "-6.0"]),
        ("Interferer 3", None),
        ("Interferer 4", ["–", "4.0"]),
        ("Matches none", ["9.000", "-4.0"]),
    ]


def test_a_count_that_fills_the_estimator_is_flagged():
    crowd = vss.Scenario(victim={"ramps": 1}, random_objects={"count": 30}, snr_db=120, interferers=[])
    for scenario, full in ((crowd, True), (crowd.replace({"random_objects.count": 2}), False)):
        *_, last = runs.run_method(runs.scenario_text(scenario), "none", False)
        assert last.data["state"]["full"] is full


@pytest.mark.parametrize("name", PRESETS)
def test_new_entries_fit_any_preset_and_a_new_interferer_hits(name):
    scenario = vss.preset(name).replace({"interferers": []})
    for path in ("objects", "objects", "interferers", "interferers.0.paths"):
        scenario = editing.with_new_entry(scenario, path)
    assert scenario.objects[-1].range != scenario.objects[-2].range
    assert len(scenario.interferers[0].paths) == 1
    assert vss.simulate(scenario).bursts


def test_a_change_starts_only_the_jobs_that_it_touches(client):
    first = run(client)
    assert first["preset"] == "demo"
    assert list(first["run"]["methods"]) == ["vss", "zeroing", "mca", "none"]
    assert read_link(first["link"]).scenario == vss.Scenario()
    other = run(client, scenario=vss.Scenario(algorithm={"method": "masking"}).to_dict())
    assert other["run"]["scene"] == first["run"]["scene"]
    assert other["run"]["methods"]["mca"] == first["run"]["methods"]["mca"]
    louder = run(client, scenario=vss.Scenario(sir_db=-21).to_dict())["run"]
    assert not {louder["scene"], *louder["methods"].values()} & {
        first["run"]["scene"],
        *first["run"]["methods"].values(),
    }


def test_a_program_that_polls_as_the_first_release_did_finds_its_entries(client):
    objects = [{"range": 5, "level_db": -90}, {"range": 12, "level_db": -6}, {"range": 8}]
    algorithm = {"method": "masking", "object_threshold_db": 25}
    scenario = vss.Scenario(objects=objects, algorithm=algorithm)
    started = run(client, scenario=scenario.to_dict(), compare=[])["run"]
    poll = {"watcher": "test-explore", "jobs": [{"id": started["scene"]}, {"id": started["methods"]["masking"]}]}
    until(lambda: all(job["state"] == "done" for job in client.post("/api/jobs/poll", json=poll).json))
    news = client.post("/api/jobs/poll", json=poll).json
    scene, state = news[0]["updates"][0]["scene"], news[1]["updates"][-1]["state"]
    assert scene["radar"] == {"start": 79, "slope": 10}
    assert [one["x"] for one in scene["truth"]["targets"]] == pytest.approx([5, 12, 8], abs=0.01)
    assert (state["score"]["found"], state["score"]["misses"]) == (2, [0])
    assert sorted((round(one["x"]), one["false"]) for one in state["detections"]) == [(8, False), (12, False)]
    simulated = vss.simulate(scenario)
    for shown, frame in ((scene["map"], simulated.frame), (scene["truth"]["map"], simulated.clean)):
        levels = map_image(frame.samples, frame.radar).power_db
        assert (shown["median"], shown["peak"]) == pytest.approx((np.median(levels), levels.max()))
    assert set(state["map"]) == {"cells", "low", "step", "x", "y", "median", "peak", "floor"}
    assert "map" not in client.post("/api/jobs/poll", json=poll | {"layered": True}).json[0]["updates"][0]["scene"]


def test_an_impossible_value_is_answered_with_its_field(client):
    answer = run(client, scenario={"interferers": [{"ramp_duration": 1e-3}]})
    assert answer["path"] == "interferers.0.ramp_duration"
    assert answer["error"].startswith("Interferer 1, Ramp duration: A ramp of 1000 µs")


def test_a_cure_ends_every_refusal_and_speaks_of_the_pages_controls(client):
    changes = {"victim.slope": 4e13}
    answer = run(client, preset="street", changes=changes)
    assert answer["error"].startswith("Pedestrian, Range: 40.1 m is past")
    assert answer["cure"]["text"] == "Set “Pedestrian, Range” to 13.9 m and “Car 1, Range” to 13.9 m, and 1 more"
    assert "error" not in run(client, preset="street", changes=changes | answer["cure"]["changes"])
    assert "Python" not in run(client, changes={"victim.start_frequency": 1.0})["error"]


@pytest.mark.parametrize(
    "wish",
    [
        {"changes": {"snr_db": "1_0"}},
        {"changes": {"nothing": 1}},
        {"changes": {"objects.4.range": 1}},
        {"changes": {"victim": 3}},
        {"remove": "victim.slope"},
        {"radar": "none of ours"},
        {"move": {"id": "roadside", "range": 3}},
        {"move": {"id": "interferers.5", "range": 3}},
    ],
    ids=str,
)
def test_a_wish_that_makes_no_sense_is_refused(client, wish):
    assert run(client, keep_crossing=True, **wish)["error"]


def test_a_link_is_held_to_the_size_limit(client):
    link = explore_link(vss.Scenario(victim={"ramps": 1024, "samples": 256, "sample_rate": 10.2e6}))
    assert "limit of 2^17 samples" in run(client, link=link)["error"]
    assert client.post("/api/explore/export/npz", json={"link": link}).status_code == 400


@pytest.mark.parametrize("add", ["snr_db", "interferers.7.paths", "interferers.*.paths", "nothing", "objects.0"])
def test_only_a_list_gains_an_entry(client, add):
    assert "error" in run(client, add=add)


@pytest.mark.parametrize(
    ("body", "status"), [(b"{", 400), (b'{"watcher": "x", "jobs": []}', 400), (b" " * 10**6, 413)], ids=range(3)
)
def test_a_malformed_poll_is_refused(client, body, status):
    assert client.post("/api/jobs/poll", data=body).status_code == status


def test_the_saved_scenario_and_frame_load_again(client, tmp_path):
    scenario = vss.preset("real-receiver").replace({"seed": 4})
    toml, frame = (
        client.post(f"/api/explore/export/{kind}", json={"link": explore_link(scenario)}).data
        for kind in ("toml", "npz")
    )
    assert vss.Scenario.from_dict(client.post("/api/explore/toml", data=toml).json["scenario"]) == scenario
    assert "1 MiB" in client.post("/api/explore/toml", input_stream=io.BytesIO(b"#" * 2**21)).json["error"]
    (tmp_path / "frame.npz").write_bytes(frame)
    np.testing.assert_array_equal(
        vss.load(tmp_path / "frame.npz").frame().samples, vss.simulate(scenario).frame.samples
    )


@pytest.mark.parametrize(
    ("name", "changes"),
    [("simulation-1-mismatch", {"algorithm.object_threshold_db": 7, "sir_db": -40}), ("street", {"victim.ramps": 8})],
)
def test_the_script_prints_what_the_jobs_send(capsys, name, changes):
    scenario = vss.preset(name).replace(changes)
    exec(python_script(Setup(scenario, ("zeroing-perfect", "clean", "masking"))), {})
    printed = capsys.readouterr().out
    for method in ("none", "zeroing-perfect", "clean", "masking", "vss"):
        *_, last = runs.run_method(runs.scenario_text(scenario, scenario.algorithm), method, False)
        state = json.loads(encode(last.data))["state"]
        gain = f", SINR {state['gain']:+.1f} dB" if "gain" in state else ""
        score = "{found}/{of} found, {false} false".format(**state["score"])
        assert f"{method}: {score}, loss {state['measuredLoss']:.1f} dB{gain}\n" in printed


def test_a_ghost_out_of_view_is_brought_into_it_and_named_in_metres():
    street = vss.preset("same-model").replace({"victim.ramps": 8})
    for start in (76.01e9, 76.0115e9, 76.0075e9):  # ghosts at 46, 164 and 138 m
        scenario = street.replace({"interferers.0.start_frequency": start})
        *_, update = runs.show_scene(runs.scenario_text(scenario))
        image = map_image(vss.simulate(scenario).interference, scenario.radar)
        ghost, (near, far) = image.x.values[image.power_db.max(axis=0).argmax()], update.data["scene"]["ranges"]
        assert near < ghost < far < max(ghost + 15, 60)
    text = "It fills beats from -0.100 to 0.200 cycles per sample, or a beat of 0.200 cycles per sample."
    assert in_metres(text, vss.Radar(77e9, 1e13, 5e6)) == "It fills −7.5 to 15.0 m, or 15.0 m."


def test_the_page_opens_the_papers_scenes_on_its_algorithm_and_links_as_they_are(client):
    answers = [run(client, preset=name, paper_first=True, compare=[]) for name in ("demo", "ghost")]
    assert [(one["run"]["lead"], one["preset"]) for one in answers] == [("vss-paper", "demo"), ("vss", "ghost")]
    assert run(client, link=explore_link(vss.Scenario()), paper_first=True)["run"]["lead"] == "vss"

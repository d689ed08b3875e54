import io
import json

import numpy as np
import pytest
from plotly.io.json import to_json_plotly

import vss
from vss.simulation.presets import PRESETS
from vss.simulation.schema import parameters
from vss.web.app import create_app
from vss.web.explore import editing, runs
from vss.web.explore.controls import GROUPS, group_controls
from vss.web.explore.script import python_script
from vss.web.jobs import jobs
from vss.web.jobs.encoding import encode
from vss.web.links import Setup, explore_link, read_link


@pytest.fixture(scope="module")
def client():
    yield create_app().server.test_client()
    jobs.stop()


def run(client, **body):
    response = client.post("/api/explore/run", json={"watcher": "test-explore", **body})
    assert response.status_code == 200
    return response.json


def components(tree):
    if isinstance(tree, list):
        for child in tree:
            yield from components(child)
    elif isinstance(tree, dict) and "props" in tree:
        yield tree["props"]
        yield from components(tree["props"].get("children"))


def test_every_parameter_has_a_control_with_its_unit_and_help():
    scenario = editing.with_new_entry(vss.preset("multipath"), "objects")
    tree = json.loads(to_json_plotly([group_controls(name, scenario.to_dict(), 1) for name in GROUPS]))
    controls = {
        one["id"]["field"]: one for one in components(tree) if one.get("id", {}).get("control") in ("box", "switch")
    }
    assert set(controls) == {field.path for field in parameters(scenario)}
    for field in parameters(scenario):
        control = controls[field.path]
        if "aria-label" not in control:  # the rows of a list share a heading and a line of help
            assert control["description"] == field.help != ""
            assert field.unit.replace("f_s", "fₛ") in control["label"]
    assert controls["interferers.0.slope"]["value"] == 9.7122
    assert controls["interferers.0.paths.1.delay"]["value"] == 110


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


def test_an_impossible_value_is_answered_with_its_field(client):
    answer = run(client, scenario={"interferers": [{"ramp_duration": 1e-3}]})
    assert answer["path"] == "interferers.0.ramp_duration"
    assert answer["error"].startswith("Interferer 1, Ramp duration: A ramp of 1000 µs")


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


def test_the_script_prints_what_the_jobs_send(capsys):
    scenario = vss.preset("simulation-1-mismatch").replace({"algorithm.object_threshold_db": 7, "sir_db": -40})
    exec(python_script(Setup(scenario, ("zeroing-perfect", "clean", "masking"))), {})
    printed = capsys.readouterr().out
    for method in ("none", "zeroing-perfect", "clean", "masking", "vss"):
        *_, last = runs.run_method(runs.scenario_text(scenario, scenario.algorithm), method, False)
        state = json.loads(encode(last.data))["state"]
        gain = f", SINR {state['gain']:+.1f} dB" if "gain" in state else ""
        assert f"{method}: {state['score']['found']}/1 found, {state['score']['false']} false{gain}\n" in printed

import json
import pickle
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import vss
from vss.evaluation.options import method_options
from vss.methods.names import DETECTORS, METHODS
from vss.simulation.fields.schema import describe, parameter, parameters
from vss.simulation.presets import PRESETS

VERSION_1 = Path(__file__).with_name("scenario-version-1.toml")


@pytest.mark.parametrize(
    ("values", "path", "reason"),
    [
        ({"snr_db": float("nan")}, "snr_db", "finite"),
        ({"snr_db": True}, "snr_db", "not a switch"),
        ({"snr": 3}, "snr", "did you mean 'snr_db'"),
        ({"seed": 1.5}, "seed", "integer"),
        ({"seed": 10**400}, "seed", "between"),
        ({"victim": {"start_frequency": 79}}, "victim.start_frequency", "give it in Hz"),
        ({"victim": {"samples": 512}}, "victim.ramp_period", "100.4 µs"),
        ({"victim": {"slope": 0}}, "victim.slope", "needs a sweep"),
        ({"victim": {"samples": 8192, "ramps": 1024, "ramp_period": 0.01}}, "victim.ramps", "at most 128"),
        ({"victim": {"receiver": "real"}, "filter": {"centre": 0.2}}, "filter.centre", "symmetric"),
        ({"objects": [{}, {"range": 50}]}, "objects.1.range", "38.22 m"),
        ({"victim": {"slope": 5e13}}, "random_objects.max_range", "7.645 m"),
        ({"interferers": [{}, {"ramp_period": 1e-5}]}, "interferers.1.ramp_duration", "does not fit"),
        ({"interferers": [{"paths": [{"delay": -1e-9}]}]}, "interferers.0.paths.0.delay", "-1 ns"),
        ({"interferers": {"slope": 1}}, "interferers", "[[name]]"),
        ({"interferers": [{}] * 65}, "interferers", "At most 64"),
        ({"filter": {"kind": "bessel"}}, "filter.kind", "butterworth"),
        (
            {"victim": {"ramps": 1024}, "interferers": [{"ramp_period": 1e-7, "ramp_duration": 1e-7}]},
            "interferers.0.ramp_period",
            "limit",
        ),
        (
            {
                "victim": {"ramps": 1024},
                "filter": {"kind": "butterworth", "order": 1},
                "interferers": [{"ramp_period": 25e-6, "ramp_duration": 25e-6, "random_paths": {"count": 50}}],
            },
            "interferers.0.ramps",
            "cost",
        ),
    ],
)
def test_an_impossible_value_is_explained_at_its_field(values, path, reason):
    with pytest.raises(vss.InputError) as caught:
        vss.Scenario(**values)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.path == path
    assert reason in error.reason


@pytest.mark.parametrize("name", PRESETS)
def test_round_trips(name, tmp_path):
    scenario = vss.preset(name)
    scenario.save(tmp_path / "scene.toml")
    assert vss.Scenario.load(tmp_path / "scene.toml") == scenario
    assert vss.Scenario.from_dict(json.loads(json.dumps(scenario.to_dict()))) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_a_version_1_file_gives_the_frame_that_it_always_gave():
    scene = vss.simulate(vss.Scenario.load(VERSION_1))
    assert scene.scenario.algorithm.max_iterations == 20
    np.testing.assert_allclose(
        scene.frame.samples[[0, 7], [0, 60]], [23.79831 - 9.76303j, -30.6824 - 161.11976j], rtol=1e-5
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_editors_save_them(encoding, newline):
    text = "# 25 µs\n" + VERSION_1.read_text(encoding="utf-8")
    assert vss.Scenario.from_toml(text.replace("\n", newline).encode(encoding)) == vss.Scenario.load(VERSION_1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnew = 1", "update vss"),
        ("snr_db = 1,5", "line 1"),
        ("", "no values"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 2**21, "at most 1 MiB"),
        (b"\x93NUMPY\x01\x00", "not valid TOML"),
    ],
    ids=range(6),
)
def test_bad_files_are_refused(text, message):
    with pytest.raises(vss.InputError, match=message):
        vss.Scenario.from_toml(text)


def test_dotted_paths():
    scenario = vss.preset("crowded")
    changed = scenario.replace(
        {"interferers.*.level_db": -7, "victim": {"ramps": np.int64(4)}, "interferers.1.slope": 1}
    )
    assert [each.level_db for each in changed.interferers] == [-7] * 3
    assert (changed.get("victim.ramps"), changed.get("interferers.1.slope"), scenario.victim.ramps) == (4, 1, 16)
    assert vss.preset("simulation-1").replace({"victim": {"ramps": 2}}).victim.samples == 256
    for path in ("interferers.3.slope", "victim.slop", "snr_db.x", ""):
        with pytest.raises(vss.InputError):
            scenario.replace({path: 1})


def test_every_field_describes_itself():
    scenario = vss.Scenario(objects=[{}], interferers=[{"paths": [{}]}])
    for field in parameters(scenario):
        assert field.title and field.help and parameter(field.path) == field
        if field.kind in ("number", "integer") and scenario.get(field.path) is not None:
            assert field.low <= scenario.get(field.path) <= field.high
    slope = parameter("interferers.0.slope")
    assert (slope.unit, scenario.get(slope.path) / slope.scale) == ("MHz/µs", pytest.approx(9.3925))
    new_items = {field.path: [field.section()] for field in describe() if field.kind == "list"}
    assert vss.simulate(scenario.replace(new_items)).bursts


def test_the_algorithm_section_covers_the_methods_and_settings():
    assert set(parameter("algorithm.method").choices) == set(METHODS)
    assert parameter("algorithm.detector").choices == DETECTORS
    settings = {field.name: 7 for field in fields(vss.Settings)} | {"detector": "cfar", "literal": True}
    scenario = vss.Scenario(algorithm=settings, filter={"kind": "butterworth"})
    assert method_options(scenario)["settings"] == vss.Settings(**settings)
    assumed = [
        scenario.replace({"assumed_filter.kind": kind}).assumed_aaf for kind in ("same", "unknown", "raised-cosine")
    ]
    assert assumed == [vss.Butterworth(), None, vss.RaisedCosine()]


@pytest.mark.parametrize("text", ["a." * 15000 + "a = 1", "[" + "'a' . \"b\"." * 3000 + "c]"], ids=["bare", "quoted"])
def test_a_deeply_dotted_key_is_refused_before_it_is_parsed(text):
    with pytest.raises(vss.InputError, match="line 2 has over 12 dotted parts"):
        vss.Scenario.from_toml(f"seed = 1\n{text}")

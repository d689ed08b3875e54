import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vss
from vss.cli import main
from vss.model.lines import line_signal
from vss.model.spectra import range_doppler
from vss.simulation.fields.schema import parameters
from vss.simulation.presets import PRESETS
from vss.simulation.preview.insight import figures, notes, time_frequency


def energy_db(samples):
    return 10 * np.log10(np.sum(np.abs(samples) ** 2))


def direction(samples):
    return samples / np.linalg.norm(samples)


@pytest.mark.parametrize("name", [name for name in PRESETS if vss.preset(name).levels == "ratios"])
def test_parts_add_up_and_meet_snr_and_sir(name):
    scene = vss.simulate(name, seed=5)
    np.testing.assert_allclose(scene.frame.samples, scene.objects + scene.interference + scene.noise)
    assert energy_db(scene.objects) == pytest.approx(scene.scenario.snr_db)
    assert energy_db(scene.objects) - energy_db(scene.interference) == pytest.approx(scene.scenario.sir_db, abs=1e-9)
    assert np.mean(np.abs(scene.noise) ** 2) == pytest.approx(1, abs=0.2)
    assert np.abs(scene.interference[~scene.mask]).max(initial=0) < 1.5
    lines = line_signal(
        *np.array([(t.beat, t.doppler) for t in scene.targets]).T,
        np.array([t.amplitude for t in scene.targets]),
        scene.objects.shape,
    )
    np.testing.assert_allclose(lines if np.iscomplexobj(scene.objects) else lines.real, scene.objects, atol=1e-9)


@pytest.mark.parametrize(
    "change",
    [{"snr_db": 20}, {"sir_db": 3}, {"interferers.0.slope": 9e12}, {"interferers": []}, {"filter.kind": "butterworth"}],
)
def test_a_change_redraws_neither_objects_nor_noise(change):
    before, after = vss.simulate(), vss.simulate(vss.Scenario().replace(change))
    np.testing.assert_array_equal(before.noise, after.noise)
    np.testing.assert_allclose(direction(before.objects), direction(after.objects))


def test_more_objects_keep_the_earlier_ones_and_another_seed_does_not():
    ranges = [target.range for target in vss.simulate().targets]
    assert [target.range for target in vss.simulate(vss.Scenario(random_objects={"count": 12})).targets][:10] == ranges
    assert not {target.range for target in vss.simulate(seed=1).targets} & set(ranges)


def test_the_seed_picks_each_of_the_papers_interferers():
    assert {len(vss.simulate("simulation-2", seed=seed).bursts) for seed in range(12)} == {2, 4, 8}


@pytest.mark.parametrize(
    ("victim", "distance"),
    [({}, 12), ({"receiver": "real"}, 12), ({"receiver": "complex-1x"}, 60), ({"slope": -1e13}, 12)],
)
def test_a_listed_object_shows_at_its_range_and_velocity(victim, distance):
    scene = vss.simulate(vss.Scenario(victim=victim, objects=[{"range": distance, "velocity": 7}]))
    picture = range_doppler(scene.objects, scene.frame.radar, padding=8)
    row, column = np.unravel_index(picture.power_db.argmax(), picture.power_db.shape)
    assert (picture.ranges[column], picture.velocities[row]) == pytest.approx((distance, 7), abs=0.3)
    assert [(target.range, target.velocity) for target in scene.targets] == [pytest.approx((distance, 7))]


def test_a_true_objects_snr_is_what_the_estimator_reports():
    for receiver in ("complex", "real"):
        scene = vss.simulate(vss.Scenario(victim={"receiver": receiver}, objects=[{}], interferers=[], snr_db=50))
        (found,) = vss.mitigate(scene.frame, "none").detections
        assert found.snr_db == pytest.approx(scene.targets[0].snr_db, abs=0.5)
        assert found.amplitude == pytest.approx(scene.targets[0].amplitude, rel=0.05)


@pytest.mark.parametrize("model", ["paper", "physical"])
def test_an_interferer_that_misses_is_not_blown_up_to_the_sir(model):
    scenario = vss.Scenario(interference_model=model).replace(
        {"interferers.0.start_frequency": 79.0185e9, "interferers.0.ramps": 1}
    )
    scene = vss.simulate(scenario)
    assert (scene.bursts, figures(scenario).share_hit) == ((), 0)
    assert energy_db(scene.interference + 1e-9) < scenario.snr_db - scenario.sir_db - 60
    assert [note.title for note in notes(scenario)] == ["The interferer misses"]


def test_derived_figures():
    got = figures(vss.Scenario())
    assert got.range_resolution == pytest.approx(299792458 / (2 * 1e13 * 128 / 5.1e6))
    assert got.max_range == pytest.approx(38.22, abs=0.01)
    assert (got.max_velocity, got.velocity_resolution) == pytest.approx((37.89, 4.736), abs=0.01)
    assert got.burst_lengths == pytest.approx((2 * 0.287 * 5.1e6 / 0.6075e12,), rel=0.01)
    assert (got.ramps_hit, got.share_hit) == (8, pytest.approx(0.5 * 4.82 / 25.1, abs=0.006))
    assert figures(vss.preset("saturated")).share_hit > 0.95


@pytest.mark.parametrize(
    ("name", "change", "broken"),
    [
        ("simulation-2c", {}, []),
        ("simulation-1", {"interference_model": "physical"}, []),
        ("simulation-1", {"interferers.0.ramp_duration": 13e-6}, [1]),
        ("multipath", {}, [2]),
        ("crowded", {}, [2, 3]),
        ("ghost", {}, [4]),
        (
            "demo",
            {"interferers.0.coherent": True, "interferers.0.ramp_duration": 25e-6, "interferers.0.ramp_period": 25e-6},
            [4],
        ),
        ("simulation-1-mismatch", {}, [None]),
        ("demo", {"interferers": []}, []),
    ],
)
def test_broken_assumptions_are_named(name, change, broken):
    assert [note.assumption for note in notes(vss.preset(name).replace(change))] == broken


def test_the_diagram_crosses_where_the_burst_does():
    scene = vss.simulate()
    diagram = time_frequency(scene.scenario, 4)
    (direct,) = [sweep for sweep in diagram.interferers if sweep.path == 0]
    assert direct.frequencies[0] == pytest.approx(79.008e9, abs=1)
    assert np.interp(0, direct.beats, direct.times) * 5.1e6 == pytest.approx(scene.bursts[0].crossing)
    assert time_frequency(scene.scenario, 0).interferers == ()


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.data())
def test_any_values_within_bounds_give_a_finite_frame_or_a_refusal(data):
    base = vss.Scenario(victim={"ramps": 6, "samples": 32}, objects=[{}], interferers=[{"paths": [{}]}])
    changes = {}
    for field in data.draw(st.lists(st.sampled_from(parameters(base)), min_size=1, max_size=5)):
        if field.kind == "number":
            changes[field.path] = data.draw(st.sampled_from([field.low, field.high]) | st.floats(field.low, field.high))
        elif field.kind == "integer":
            changes[field.path] = data.draw(st.integers(field.low, min(field.high, 40)))
        else:
            changes[field.path] = data.draw(st.sampled_from(field.choices or (False, True)))
    try:
        scenario = base.replace({"interference_model": data.draw(st.sampled_from(["paper", "physical"])), **changes})
    except vss.InputError as error:
        assert error.path
        return
    scene = vss.simulate(scenario)
    if scenario.levels == "ratios":
        channels_db = 10 * np.log10(scenario.antennas.receivers * scenario.antennas.transmitters)
        assert energy_db(scene.interference + 1e-30) <= scenario.snr_db - scenario.sir_db + channels_db + 1e-6
    assert 0 <= figures(scenario).share_hit <= scene.mask.mean()
    assert all(note.text for note in notes(scenario))
    assert np.isfinite([sweep.frequencies for sweep in time_frequency(scenario, 0).interferers]).all()


@pytest.mark.parametrize("receiver", ["complex", "complex-1x", "real", None])
def test_interference_over_a_users_frame(receiver):
    own = vss.simulate(vss.Scenario(victim={"receiver": receiver or "complex"})).clean
    laid = vss.add_interference(
        own if receiver else own.samples, sir_db=-10, ramp_share=0.25, burst_share=0.2, echoes=0
    )
    np.testing.assert_allclose(laid.frame.samples - laid.interference, own.samples, atol=1e-9)
    assert laid.frame.samples.dtype == own.samples.dtype
    assert laid.frame.radar == (own.radar if receiver else None)
    assert energy_db(laid.interference) - energy_db(own.samples - own.samples.mean()) == pytest.approx(10)
    assert [burst.ramp for burst in laid.bursts] == np.flatnonzero(laid.interference.any(axis=1)).tolist()
    assert len(laid.bursts) == 4
    assert 0.04 < laid.mask.mean() < 0.1


@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_interference_over_a_cube_comes_from_its_direction(part):
    own = part(np.random.default_rng(0).normal(size=(2, 4, 16, 64, 2)) @ [1, 1j])
    laid = vss.add_interference(own, sir_db=-10, echoes=0, angle=np.pi / 6)
    assert energy_db(laid.interference) - energy_db(own) == pytest.approx(10, abs=0.02)
    np.testing.assert_allclose(laid.interference[:, 2], -laid.interference[:, 0], atol=1e-9)
    hit = np.argwhere(laid.interference.any(axis=(1, 3))).tolist()
    assert sorted([burst.transmitter, burst.ramp] for burst in laid.bursts) == hit
    assert np.argwhere(laid.mask.any(axis=(1, 3))).tolist() == hit
    assert {burst.angle for burst in laid.bursts} == {np.pi / 6}


def test_each_echo_has_a_direction_of_its_own():
    own = np.random.default_rng(0).normal(size=(8, 16, 64)) + 0j
    laid = vss.add_interference(own, echoes=2, angle=0.3)
    directions, strengths, _ = np.linalg.svd(laid.interference.reshape(8, -1), full_matrices=False)
    assert np.sum(strengths > 1e-9 * strengths[0]) == 3
    assert np.angle(np.vdot(directions[:-1, 0], directions[1:, 0])) == pytest.approx(np.pi * np.sin(0.3), abs=0.15)


def test_a_constant_frame_gives_no_sir():
    with pytest.raises(vss.InputError, match="constant"):
        vss.add_interference(np.ones((4, 32)))


def test_the_command_writes_a_frame_that_loads_with_its_radar(tmp_path):
    assert main(["simulate", "crowded", "--set", "filter.kind=butterworth", "-o", str(tmp_path / "s.toml")]) == 0
    assert main(["simulate", str(tmp_path / "s.toml"), "--seed", "7", "-o", str(tmp_path / "f.npz")]) == 0
    wanted = vss.simulate(vss.preset("crowded").replace({"filter.kind": "butterworth"}), seed=7)
    frame = vss.load(tmp_path / "f.npz").frame()
    np.testing.assert_array_equal(frame.samples, wanted.frame.samples)
    assert frame.radar == wanted.frame.radar
    with np.load(tmp_path / "f.npz") as stored:
        assert vss.Scenario.from_toml(str(stored["scenario"])) == wanted.scenario
        assert stored["targets"]["range"].tolist() == [target.range for target in wanted.targets]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulaton-1"], "did you mean 'simulation-1'"),
        (["none.toml"], "cannot be read"),
        (["demo", "--seed", "-1"], "seed"),
        (["demo", "--set", "victim.slope=0"], "needs a sweep"),
        (["demo", "--set", "snr_db"], "PATH=VALUE"),
    ],
)
def test_the_command_refuses_bad_input(arguments, message, tmp_path, capsys):
    assert main(["simulate", *arguments, "-o", str(tmp_path / "f.npz")]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

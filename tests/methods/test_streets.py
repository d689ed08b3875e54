"""The default method on arrays and in dense scenes, each on several seeds."""

import numpy as np
import pytest

import vss
from tests.methods.frames import noise, power
from vss.model.lines import line_signal, tones
from vss.simulation.street import street

ARRAY, IN_TURNS, SINGLE = (1, 4, 32, 128), (2, 2, 32, 128), (1, 1, 32, 128)
SEEDS = range(3)
NOISE_READS_HIGH = pytest.mark.xfail(
    reason="where bursts fill the frame, the noise reads up to 1 dB high: see docs/method.md, Limits", strict=True
)


def small(kind, seed, shape=ARRAY, **options):
    return street(kind, seed, shape, scatterers=48, **options)


@pytest.mark.parametrize("part", [np.asarray, np.real], ids=["complex", "real"])
@pytest.mark.parametrize("shape", [ARRAY, SINGLE, (3, 4, 16, 64)], ids=str)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_quiet_street_comes_back_bit_for_bit(part, shape, seed):
    frame = part(small("quiet", seed, shape).received)
    result = vss.mitigate(frame)
    np.testing.assert_array_equal(result.cleaned, frame)
    assert (result.bursts, result.loss_db, result.warnings) == ((), 0, ())
    # The settling would show at zero Doppler, where the street has nothing this near.
    assert not [one for one in result.detections if abs(one.doppler) * shape[2] < 1 and one.beat < 0.04]


def test_a_full_street_comes_back_bit_for_bit():
    for seed in SEEDS:
        assert not vss.mitigate(street("quiet", seed).received[0, 0]).interference.any()


def test_a_street_with_hundreds_of_echoes_in_few_cells_comes_back_bit_for_bit():
    for seed in range(300, 306):
        assert not vss.mitigate(street("quiet", seed, SINGLE, scatterers=480, walker_db=21).received).interference.any()


@pytest.mark.parametrize(
    ("kind", "shape", "missed", "left"),
    [
        ("one radar", ARRAY, 0, 1.1),
        ("five radars", ARRAY, 0, 1.1),
        ("five radars", IN_TURNS, 0, 1.2),
        pytest.param("every sample hit", ARRAY, 1, 2, marks=NOISE_READS_HIGH),
        ("every sample hit", ARRAY, 1.5, 2),
        ("every sample hit", IN_TURNS, 1, 2),
        ("ghost", ARRAY, 3, 3),
    ],
    ids=str,
)
def test_weak_walkers_are_found_under_interference(kind, shape, missed, left):
    rows = []
    for scene in (small(kind, seed, shape) for seed in SEEDS):
        result = vss.mitigate(scene.received)
        rows.append((*scene.tally(result.detections), power(result.cleaned - scene.objects)))
        assert any("ghost" in warning for warning in result.warnings) == (kind == "ghost")
    assert (np.mean(rows, axis=0) <= (missed, 0.7, left)).all(), rows


@pytest.mark.parametrize("seed", SEEDS)
def test_a_real_array_is_cleaned(seed):
    scene = small("five radars", seed, walker_db=18)
    result = vss.mitigate(np.sqrt(2) * scene.received.real)
    assert scene.tally(result.detections) == (0, 0)
    assert power(result.cleaned - np.sqrt(2) * scene.objects.real) < 1.2


@pytest.mark.parametrize("kind", ["five radars", pytest.param("every sample hit", marks=NOISE_READS_HIGH)])
def test_the_stated_loss_is_what_the_walkers_lose(kind):
    kept, stated = [], []
    for scene in (small(kind, seed, walker_db=30) for seed in SEEDS):
        hit, free = vss.mitigate(scene.received), vss.mitigate(scene.clean)
        levels = [[10 ** (one.snr_db / 10) for one in result.detections if one.doppler > 0.2] for result in (hit, free)]
        kept.append(sum(levels[0]) / sum(levels[1]))
        stated.append(hit.loss_db)
    assert np.mean(stated) == pytest.approx(-10 * np.log10(np.mean(kept)), abs=0.8)
    assert (np.mean(stated) > 1) == (kind == "every sample hit")


@pytest.mark.parametrize("seed", SEEDS)
def test_one_receiver_under_phase_noise_says_that_it_cannot_know_its_own(seed):
    result = vss.mitigate(small("every sample hit", seed, SINGLE).received)
    assert result.loss_db > 1
    assert any("own noise" in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_large_loss_is_warned_of(seed):
    frame = noise(seed)
    frame[:, 40:] += 100 * noise(seed + 10, (16, 88))
    result = vss.mitigate(frame)
    assert result.loss_db == pytest.approx(-10 * np.log10(40 / 128), abs=0.7)
    assert f"still costs {result.loss_db:.1f} dB" in result.warnings[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_angles_and_their_spreads_hold_under_interference(seed):
    scene = small("five radars", seed, IN_TURNS, walker_db=22)
    result = vss.mitigate(scene.received)
    pairs = vss.score(scene.walkers, result.detections, IN_TURNS).hits
    errors = [
        (result.detections[at].angle - scene.walkers[true].angle) / result.detections[at].angle_std
        for true, at in pairs
    ]
    assert len(errors) == 6
    assert 0.2 < np.sqrt(np.mean(np.square(errors))) < 2


def test_two_objects_in_one_cell_are_two_detections():
    gains = 0.5 * tones(np.sin(np.radians([-30.0, 20.0])) / 2, 8).T @ [1, 0.7j]
    frame = gains[:, None, None] * line_signal(np.array([0.2]), np.array([0.1]), np.ones(1), (16, 128))
    result = vss.mitigate(frame + noise(0, frame.shape))
    assert [np.degrees(one.angle) for one in result.detections] == pytest.approx([-30, 20], abs=1)


def test_no_calibration_is_needed():
    errors = 0
    for seed in SEEDS:
        scene = small("every sample hit", seed, walker_db=18)
        gains = (np.array([1, 0.3, 2.5, 0.9]) * np.exp(7j * np.random.default_rng(seed).random(4)))[:, None, None]
        errors += sum(scene.tally(vss.mitigate(gains * scene.received).detections))
    assert errors <= len(SEEDS)


@pytest.mark.parametrize("fault", ["dead", "at the rail", "clipping", "only noise"])
@pytest.mark.parametrize("broken", [0, 2])
def test_a_broken_receiver_costs_no_more_than_itself(fault, broken):
    scene = small("five radars", broken, walker_db=18)
    frame, others = scene.received[0], np.arange(4) != broken
    frame[broken] = {
        "dead": 0,
        "at the rail": 2047 - 2048j,
        "clipping": (50 * frame[broken]).view(float).clip(-60, 60).view(complex),
        "only noise": 0.01 * scene.noise[0, broken],
    }[fault]
    result = vss.mitigate(frame)
    assert scene.tally(result.detections) == (0, 0)
    assert power((result.cleaned - scene.objects[0])[others]) < 1.2
    if fault != "only noise":
        np.testing.assert_array_equal(result.cleaned[broken], frame[broken])
        assert f"stay as they are: {broken}" in result.warnings[-1]


def test_a_thousand_objects_are_listed():
    rng, shape = np.random.default_rng(0), (128, 256)
    cells = rng.choice(40 * 85, 1200, replace=False)
    beats, dopplers = (3 * np.array([cells % 85 + 0.5, cells // 85 - 19.5]) + rng.uniform(-0.7, 0.7, (2, 1200))) / [
        [256],
        [128],
    ]
    result = vss.mitigate(line_signal(beats, dopplers, 0.1 * np.exp(7j * rng.random(1200)), shape) + noise(1, shape))
    score = vss.score(
        [vss.Detection(*place, 0, 0, 0, 0) for place in zip(beats, dopplers, strict=True)], result.detections, shape
    )
    assert len(score.misses) + len(score.false_alarms) <= 6
    assert not result.interference.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["vss", "masking", "none", "zeroing", "mca", "vss-paper"])
@pytest.mark.parametrize(
    "frame",
    [np.ones((16, 64)), np.full((2, 8, 32), 3 - 2j), np.tile(tones(np.array(0.11), 64), (4, 16, 1)), np.ones(8)],
    ids=["real constant", "constant array", "one tone", "eight samples"],
)
def test_a_frame_without_noise_is_no_error(method, frame):
    result = vss.mitigate(frame, method)
    assert np.isfinite(result.cleaned).all()
    if method in ("vss", "masking"):
        np.testing.assert_array_equal(result.cleaned, frame)
        assert len(result.detections) == (frame.shape == (4, 16, 64))


@pytest.mark.parametrize("method", ["masking", "zeroing", "mca", "vss-paper", "vss-joint"])
def test_a_method_that_knows_no_array_cleans_each_channel_and_lists_the_objects_once(method):
    scene = vss.simulate(vss.Scenario(objects=[{"range": 9}], snr_db=30, sir_db=-20))
    cube = np.array([scene.objects * 1j**k + scene.interference * (-1) ** k + noise(k) for k in range(2)])
    result = vss.mitigate(cube, method)
    assert power(result.cleaned - [scene.objects, 1j * scene.objects]) < 0.1 * power(scene.interference)
    assert np.degrees(result.detections[0].angle) == pytest.approx(30, abs=3)

"""What every method promises."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vss
from tests.methods.frames import PAPER_FILTER, bursts, noise, objects
from vss.methods.run import METHODS

SMALL = (8, 64)
FRAME = objects(SMALL) + noise(0, SMALL) + bursts([(2, 30, 1 / 30, 200), (5, 22, 1 / 30, 200)], shape=SMALL)
PAIR = np.array([FRAME, 1j * (FRAME - noise(0, SMALL)) + noise(1, SMALL)])
every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize(
    "frame",
    [FRAME, FRAME.real, FRAME[2], np.rint(FRAME.real).astype(np.int16), PAIR, PAIR[:, None].real],
    ids=["complex", "real", "one ramp", "counts", "two receivers", "two transmitters, real"],
)
def test_the_parts_have_the_input_s_shape_and_kind_and_add_up(method, frame):
    before = frame.copy()
    result = vss.mitigate(frame, method)
    for part in (result.cleaned, result.interference, result.objects):
        assert part.shape == frame.shape
        assert np.iscomplexobj(part) == np.iscomplexobj(frame)
    np.testing.assert_allclose(result.cleaned + result.interference, frame, atol=1e-9)
    np.testing.assert_array_equal(frame, before)
    assert all((-0.5 if np.iscomplexobj(frame) else 0) <= one.beat < 0.5 for one in result.detections)


@every_method
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "frame",
    [FRAME[2, :8].real, FRAME[:2, :9], PAIR[:, None, :3, :32].real, np.ones((2, 8, 32)), np.zeros(SMALL)],
    ids=["eight samples", "two ramps", "two transmitters, real", "constant", "zeros"],
)
def test_cfar_takes_every_shape(method, frame):
    result = vss.mitigate(frame, method, settings=vss.Settings(detector="cfar", max_iterations=2))
    assert (result.objects.shape, result.objects.dtype) == (frame.shape, frame.dtype)
    assert np.isfinite([result.cleaned, result.objects]).all()
    assert np.isfinite([result.noise_variance, result.object_threshold_db]).all()
    assert np.ptp(frame) or not result.detections


@every_method
def test_states_are_immutable_and_the_last_is_the_result(method):
    states, copies = [], []
    for state in vss.iterate(FRAME, method, PAPER_FILTER):
        states.append(state)
        copies.append([part.copy() for part in (state.cleaned, state.objects, state.weights)])
    assert [state.iteration for state in states] == list(range(1, len(states) + 1))
    np.testing.assert_array_equal([[state.cleaned, state.objects, state.weights] for state in states], copies)
    with pytest.raises(ValueError, match="read-only"):
        states[0].cleaned[0, 0] = 0
    result = vss.mitigate(FRAME, method, PAPER_FILTER)
    np.testing.assert_array_equal(result.cleaned, states[-1].cleaned)
    assert (result.detections, result.summary) == (states[-1].detections, states[-1].summary)


@every_method
@pytest.mark.parametrize("frame", [np.zeros(SMALL), np.zeros(SMALL, complex), noise(1, SMALL), noise(2, SMALL).real])
def test_zeros_and_noise_hold_no_object(method, frame):
    assert vss.mitigate(frame, method).detections == ()


@pytest.mark.parametrize("method", ["vss", "masking", "none"])
@settings(max_examples=4, deadline=None, derandomize=True, database=None)
@given(exponent=st.floats(-30, 30), turn=st.floats(0, 1))
def test_scale_and_phase_change_nothing(method, exponent, turn):
    factor = 10**exponent * np.exp(2j * np.pi * turn)
    plain, scaled = (vss.mitigate(FRAME * one, method, PAPER_FILTER) for one in (1, factor))
    np.testing.assert_allclose(scaled.cleaned / factor, plain.cleaned, atol=0.02)
    assert [one.beat for one in scaled.detections] == pytest.approx([one.beat for one in plain.detections], abs=1e-5)
    assert scaled.noise_variance / abs(factor) ** 2 == pytest.approx(plain.noise_variance, rel=1e-3)


@pytest.mark.parametrize("method", ["vss", "masking", "none"])
def test_the_settings_are_honoured(method):
    slow = list(vss.iterate(objects() + noise(), method, settings=vss.Settings(additions=1, max_iterations=2)))
    assert [len(state.detections) for state in slow] == [1, 2]
    assert not slow[-1].converged
    strict = vss.mitigate(objects() + noise(), method, settings=vss.Settings(object_threshold_db=27))
    assert (len(strict.detections), strict.object_threshold_db) == (2, pytest.approx(27))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            {"frame": np.where(np.arange(64) == 9, np.nan, FRAME)},
            "NaN or infinite values, the first in ramp 0 at sample 9",
        ),
        ({"frame": np.full(SMALL, np.inf)}, "NaN or infinite"),
        ({"frame": np.zeros((0, 64))}, "empty"),
        ({"frame": np.zeros((3, 2, 4, 4, 64))}, "pick one frame"),
        ({"frame": np.zeros((100, 4, 64))}, "pick one frame of a stack"),
        ({"frame": np.zeros((16, 64, 2))}, "join I and Q"),
        ({"frame": np.broadcast_to(0.0, (3, 2**12, 2**10))}, r"2\^23"),
        ({"frame": [FRAME, FRAME * np.nan]}, "in ramp 0 at sample 0 of receiver 1"),
        ({"frame": np.zeros((64, 2))}, "transpose"),
        ({"frame": 3.0}, "shaped"),
        ({"frame": "frame.npy"}, "vss.load"),
        ({"frame": [[1.0] * 9, [1.0] * 8]}, "rectangular"),
        ({"frame": np.ma.masked_less(FRAME.real, 0)}, "masked array"),
        ({"frame": np.broadcast_to(0.0, (2**12, 2**10 + 1))}, r"2\^22"),
        ({"frame": FRAME * 1e200}, "scale it"),
        ({"method": "best"}, "choose one of vss"),
        ({"aaf": "butterworth"}, "aaf must be"),
        ({"false_alarms": 0}, "false_alarms"),
        ({"settings": {"additions": 1}}, "vss.Settings"),
    ],
)
def test_bad_input_is_refused_at_the_call(arguments, cause):
    with pytest.raises(vss.InputError, match=cause):
        vss.iterate(**{"frame": FRAME, **arguments})


def test_a_radar_gives_metres_and_slopes():
    scene = vss.simulate(vss.Scenario(objects=[{"range": 12, "velocity": -4}]))
    result = vss.mitigate(scene.frame, aaf=PAPER_FILTER)
    assert (result.detections[0].range, result.detections[0].velocity) == pytest.approx((12, -4), abs=0.01)
    assert np.median([burst.slopes for burst in result.bursts]) == pytest.approx(9.3925e12, rel=2e-3)
    assert vss.mitigate(scene.frame.samples, "masking").detections[0].range is None


def test_the_summary_says_what_an_iteration_did():
    states = list(vss.iterate(FRAME, aaf=PAPER_FILTER))
    assert states[0].summary == "Removed interference from 2 ramps."
    assert any(state.summary.startswith("Found 2 bursts and added ") for state in states)
    assert states[-1].summary.endswith("onverged with 3 objects.")


def test_the_library_loads_neither_dash_nor_plotly():
    code = "import sys; from vss import *; print(sorted({'dash', 'plotly', 'flask'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"

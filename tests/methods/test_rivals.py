"""Interpolation, IMAT, the ramp filter and nulling. CFAR follows them here, since it is quick."""

import numpy as np
import pytest

import vss
from tests.methods.frames import SHAPE, bursts, finds_the_objects, noise, objects, power
from vss.simulation.street import street

RIVALS = ("interpolation", "imat", "ramp-filter", "nulling")
BURSTS = bursts([(2, 30, 1 / 16, 2000), (9, 80, 1 / 16, 2000)])


def clean(frame, method):
    return vss.mitigate(frame, method, settings=vss.Settings(detector="cfar"))


def array(signal, sine):
    return np.exp(1j * np.pi * sine * np.arange(4))[:, None, None] * signal


@pytest.mark.parametrize("real", [False, True])
def test_interpolation_bridges_each_gap_with_a_straight_line(real):
    frame = np.real(objects() + noise()) if real else objects() + noise()
    frame[3, 40:46] += 500
    frame[5, :4] += 500
    result = clean(frame, "interpolation")
    assert result.hit_ramps == (3, 5)
    # The first difference flags the sample after a burst as well.
    np.testing.assert_allclose(result.cleaned[3, 39:48], np.linspace(frame[3, 39], frame[3, 47], 9))
    np.testing.assert_allclose(result.cleaned[5, :5], frame[5, 5])
    np.testing.assert_array_equal(result.cleaned[result.weights == 1], frame[result.weights == 1])


def test_a_taper_keeps_the_side_lobes_of_a_gap_from_far_ranges():
    wanted = 300 * np.exp(2j * np.pi * (0.05 * np.arange(128) + 0.3 * np.arange(16)[:, None])) + noise()
    frame = wanted.copy()
    frame[3, 60:70] += 30_000 * (-1) ** np.arange(10)
    hard, tapered = clean(frame, "zeroing"), clean(frame, "tapered-zeroing")
    np.testing.assert_array_equal(tapered.weights == 0, hard.weights == 0)
    np.testing.assert_allclose(tapered.cleaned, tapered.weights * frame, atol=1e-9)
    far_hard, far_tapered = (power(np.fft.fft(one.cleaned[3] - wanted[3])[45:95]) for one in (hard, tapered))
    assert far_tapered < far_hard / 100


def test_the_first_difference_shows_a_burst_under_a_strong_near_echo():
    frame = 1000 * np.exp(2j * np.pi * (0.002 * np.arange(128) + 0.3 * np.arange(16)[:, None])) + noise()
    frame[7, 60:66] += 200 * (-1) ** np.arange(6)
    assert clean(frame, "interpolation").hit_ramps == (7,)


@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_imat_refills_what_zeroing_leaves_empty(part):
    wanted = part(objects() + noise())
    zeroed, refilled = (clean(wanted + part(BURSTS) / 8, method) for method in ("zeroing", "imat"))
    np.testing.assert_array_equal(refilled.weights, zeroed.weights)
    gaps = zeroed.weights == 0
    assert power((refilled.cleaned - wanted)[gaps]) < 0.1 * power((zeroed.cleaned - wanted)[gaps])


def test_the_ramp_filter_lowers_magnitudes_and_keeps_phases():
    frame = objects() + noise() + BURSTS
    result = clean(frame, "ramp-filter")
    ratios = np.fft.fft(result.cleaned) / np.fft.fft(frame)
    np.testing.assert_allclose(ratios, np.minimum(np.abs(ratios), 1), atol=1e-9)
    assert power(result.cleaned - objects()) < 0.02 * power(BURSTS)
    assert power(result.cleaned) == pytest.approx(power(objects()), rel=0.2)


def test_nulling_removes_the_interferer_s_direction_and_keeps_the_others():
    wanted = array(objects(), -0.25) + noise(0, (4, *SHAPE))
    result = clean(wanted + array(BURSTS, 0.25), "nulling")
    gaps = result.weights < 1
    assert set(result.weights[gaps]) == {0.75}
    # Zeroing would lose all of the objects. The null is a little off, since they too are in the gap's covariance.
    assert power((result.cleaned - wanted)[gaps]) < 0.1 * power(objects())


def test_nulling_finds_an_interferer_that_leaves_no_gaps():
    scene = street("every sample hit", 0, (1, 4, 32, 128), 48)
    assert power(clean(scene.received, "nulling").cleaned - scene.clean) < 0.05 * power(scene.interference)


def test_a_method_says_when_the_frame_lacks_what_it_needs():
    frame = objects() + noise() + BURSTS
    nulled, filtered = clean(frame, "nulling"), clean(frame[2], "ramp-filter")
    np.testing.assert_array_equal(nulled.cleaned, clean(frame, "zeroing").cleaned)
    assert "needs several receivers" in nulled.warnings[0]
    assert not filtered.hit_ramps
    assert "only one" in filtered.warnings[0]


@pytest.mark.parametrize("method", ["interpolation", "imat", "nulling"])
def test_a_settling_receiver_on_a_quiet_street_is_left_alone(method):
    assert not clean(street("quiet", 0, (1, 4, 32, 128), 48).received, method).hit_ramps


@pytest.mark.parametrize("method", [*RIVALS, "zeroing", "mca"])
def test_a_railed_receiver_stays_as_it_is_and_scale_changes_nothing(method):
    cube = array(objects() + BURSTS, 0.2) + noise(0, (4, *SHAPE))
    cube[1] = np.clip(cube[1].real, -5, 5) + 1j * cube[1].imag
    result = clean(cube, method)
    assert result.interference.any(axis=(1, 2)).tolist() == [True, False, True, True]
    np.testing.assert_allclose(clean(cube * 1e-9, method).cleaned * 1e9, result.cleaned, atol=1e-6)


def test_zeroed_samples_are_exactly_zero_in_receivers_of_unequal_gain():
    cube = (array(objects() + BURSTS, 0.2) + noise(0, (4, *SHAPE))) * np.array([1, 3, 0.7, 11])[:, None, None]
    result = clean(cube, "zeroing")
    assert result.weights.min() == 0
    np.testing.assert_array_equal(result.cleaned, cube * result.weights)


@pytest.mark.filterwarnings("error")
def test_the_paper_s_method_skips_dead_receivers_and_silent_transmitters():
    cube = np.zeros((2, 3, 8, 64), complex)
    cube[1, 1:] = noise(0, (2, 8, 64)) + bursts([(2, 30, 1 / 30, 200)], shape=(8, 64))
    for frame, transmitter in ((cube, 1), (cube[1], 0)):
        result = vss.mitigate(frame, "vss-paper", settings=vss.Settings(detector="cfar", max_iterations=2))
        strongest = max(result.bursts, key=lambda burst: burst.snr_db)
        assert (strongest.transmitter, strongest.ramp) == (transmitter, 2)


@pytest.mark.parametrize("length", [70, 130])
def test_nulling_finds_an_interferer_that_is_in_step_with_the_ramps(length):
    same_in_all_ramps = np.exp(0.9j * np.arange(16))[:, None] * bursts([(0, 64, 0.5 / length, 100)])[0]
    frame = array(objects(), -0.25) + array(same_in_all_ramps, 0.25) + noise(0, (4, *SHAPE))
    result = clean(frame, "nulling")
    assert set(result.weights.ravel()) == {0.75}
    assert finds_the_objects(result)


def test_zeroing_blanks_about_as_much_of_a_real_burst_as_of_a_complex_one():
    frame = objects() + noise() + bursts([(2, 60, 1 / 32, 30_000)])
    in_complex, in_real = (np.sum(clean(each, "zeroing").weights == 0) for each in (frame, frame.real))
    assert 0.8 * in_complex < in_real < 1.25 * in_complex

"""Radar, filters, bursts and maps against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import signal

import vss
from vss.model.bursts import filtered_chirp
from vss.model.lines import line_signal, tones
from vss.model.spectra import floor_db, range_doppler

FREQUENCIES = np.linspace(-1, 1, 41)


def test_butterworth_is_the_analogue_prototype():
    expected = signal.freqs(*signal.butter(5, 0.3, analog=True), FREQUENCIES)[1]
    np.testing.assert_allclose(vss.Butterworth(5, 0.3).response(FREQUENCIES), expected, atol=1e-12)


def test_the_raised_cosine_halves_at_its_cutoff():
    np.testing.assert_allclose(
        vss.RaisedCosine().response([0, 0.1875, -0.25, 0.3125, 1]), [1, 1, 0.5, 0, 0], atol=1e-12
    )


def test_a_measured_response_of_positive_frequencies_is_mirrored():
    positive = np.linspace(0, 1, 1001)
    measured = vss.MeasuredResponse(positive, vss.Butterworth().response(positive))
    np.testing.assert_allclose(measured.response(FREQUENCIES), vss.Butterworth().response(FREQUENCIES), atol=1e-9)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: vss.RaisedCosine(cutoff=1.2e6), "cycles per sample"),
        (lambda: vss.Butterworth(order=2.5), "whole number"),
        (lambda: vss.MeasuredResponse([0, 1e6], [1, 0]), "divide its frequencies"),
        (lambda: vss.MeasuredResponse([0.2, 0.1], [1, 0]), "rising"),
        (lambda: vss.Radar(77, 3e13, 1e7), "start_frequency"),
        (lambda: vss.Radar(77e9, 0, 1e7), "needs a sweep"),
        (lambda: vss.Settings(additions=0), "additions"),
    ],
)
def test_impossible_values_are_refused(build, cause):
    with pytest.raises(vss.InputError, match=cause):
        build()


def test_a_burst_is_the_chirp_behind_the_filter():
    times = np.arange(-200 * 64, 60 * 64) / 64
    filtered = signal.sosfilt(signal.butter(6, 0.25, fs=64, output="sos"), np.exp(1j * np.pi * times**2 / 80))
    ours = filtered_chirp(vss.Butterworth(), times[140 * 64 :: 64], 1 / 80)
    np.testing.assert_allclose(ours, filtered[140 * 64 :: 64], atol=1e-3)


def test_tones_from_two_tables_are_exact():
    np.testing.assert_allclose(
        tones(FREQUENCIES, 131), np.exp(2j * np.pi * np.outer(FREQUENCIES, np.arange(131))), atol=1e-12
    )


@pytest.mark.parametrize(
    ("receiver", "beat", "share"), [("complex", -0.25, -0.25), ("complex-1x", -0.25, 0.75), ("real", 0.25, 0.25)]
)
def test_the_map_puts_an_object_at_its_range_and_velocity(receiver, beat, share):
    frame = line_signal(np.array([beat]), np.array([0.125]), np.ones(1), (16, 64))
    chart = range_doppler(frame.real if receiver == "real" else frame, vss.Radar(77e9, 3e13, 1e7, 5e-5, receiver))
    row, column = np.unravel_index(chart.power_db.argmax(), chart.power_db.shape)
    assert chart.ranges[column] == pytest.approx(share * 49.965, rel=1e-4)
    assert chart.velocities[row] == pytest.approx(0.125 * 38.886, rel=1e-4)


def test_the_floor_of_unit_noise_is_the_median_of_an_exponential():
    noise = np.random.default_rng(0).normal(size=(128, 256, 2)) @ [1, 1j] / np.sqrt(2)
    assert floor_db(noise) == pytest.approx(10 * np.log10(np.log(2)), abs=0.15)

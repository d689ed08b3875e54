"""Senders whose bursts the method only masks. The frames are made from the crossings, and go through `mitigate`."""

from dataclasses import replace

import numpy as np
import pytest

import vss
from tests.interferers.senders import Sender, crossings
from vss.cli.interferers import interferer_rows
from vss.interferers.sightings import Sampling
from vss.model.bursts import filtered_chirp

RADAR = vss.Radar(77e9, 38e12, 10e6, 18e-6)  # a continuous wave has the rate 0.38
FILTER = vss.Butterworth(6, 0.4)
ONCOMING = Sender(8e12, 31.3e-6, start=4e-6, angle=0.3)


def result_of(sender, shape=(1, 1, 48, 128), radar=RADAR, real=False, seed=0):
    rng, sampling, time = np.random.default_rng(seed), Sampling.of(shape, real), np.arange(shape[3])
    frame = rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)
    frame += np.exp(2j * np.pi * (0.11 * time + 0.2 * np.arange(shape[2])[:, None]))
    steering = np.exp(1j * np.pi * np.arange(shape[1]) * np.sin(sender.angle or 0))[:, None]
    for turn, crossing, rate in crossings(sender, rng, radar, sampling):
        burst = filtered_chirp(FILTER, time - crossing, rate) * np.exp(2j * np.pi * rng.random())
        frame[turn % shape[0], :, turn // shape[0]] += 10 ** (sender.level_db / 20) * steering * burst
    return vss.mitigate(vss.Frame(frame.real if real else frame, radar))


def printed(result):
    return " ".join(text for _, text in interferer_rows(result.interferers))


@pytest.mark.parametrize(
    "options",
    [{}, {"real": True}, {"shape": (2, 2, 24, 128), "radar": replace(RADAR, ramp_period=36e-6)}],
    ids=["complex", "real", "in turns"],
)
def test_a_continuous_wave_is_named_and_dodged(options):
    result = result_of(Sender(0.0, 1.0, start=1.9, offset=50e6), **options)
    (one,) = result.interferers
    assert one.kind == "continuous-wave" and one.frequencies[0] == pytest.approx(77.2932e9, abs=10e6)
    assert one.level_db == pytest.approx(30, abs=2) and len(one.described) + len(one.hits) == 48
    assert one.bursts and set(one.described) <= set(result.bursts) and "short hits" in printed(result)
    assert vss.advise(result).changes[0].share == 0


@pytest.mark.parametrize(("slope", "period"), [(-25e12, 42.82e-6), (70e12, 33.59e-6)])
def test_the_lattice_of_hits_gives_slope_and_period(slope, period):
    (one,) = result_of(Sender(slope, period, start=3e-6, level_db=35)).interferers
    assert one.hits and one.slope == pytest.approx(slope, rel=3e-3)
    assert one.ramp_period == pytest.approx(period, rel=3e-4)


def test_hits_in_turns_give_the_spacing_and_the_direction():
    (one,) = result_of(ONCOMING, (3, 4, 16, 128), replace(RADAR, ramp_period=54e-6)).interferers
    assert one.spacing == pytest.approx(313 * 8 / 30, abs=0.2) and one.angle == pytest.approx(0.3, abs=0.02)


def test_where_several_slopes_fit_the_hits_none_is_given():
    result = result_of(Sender(-5e12, 20.41e-6, start=3e-6, level_db=35))
    (one,) = result.interferers
    assert (one.slope, one.slopes, one.ramp_period) == (None, (), None) and "samples apart" in printed(result)
    assert one.spacing == pytest.approx(204.1 * 5 / 43, abs=0.2)
    assert vss.advise(result).present.share is None
    assert len(vss.follow([result, result])) == 1


def test_hits_that_dither_have_no_period_and_stray_impulses_no_sender():
    (one,) = result_of(replace(ONCOMING, dither=4e-6)).interferers
    assert one.ramp_period is None and one.spacing is None and abs(one.rate - 0.3) < 2 * one.rate_std
    rng = np.random.default_rng(0)
    frame = rng.normal(size=(32, 128, 2)) @ [1, 1j]
    frame[np.arange(32), rng.integers(4, 124, 32)] += 50
    result = vss.mitigate(frame)
    assert len(result.hit_ramps) == 32 and not result.interferers

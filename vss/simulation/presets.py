"""Named scenarios: the paper's Table I, scenes that go past its assumptions, and situations on a road."""

import math
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from vss.model.errors import InputError
from vss.simulation.fields.sections import unknown_name
from vss.simulation.scenario import Scenario


@dataclass(frozen=True)
class Preset:
    """A title and a line for people, and the values in which the scenario differs from `Scenario()`."""

    title: str
    description: str
    values: dict[str, Any]


def _interferer(start: float, slope: float, period: float, **rest: Any) -> dict[str, Any]:
    return {"start_frequency": start, "slope": slope, "ramp_period": period, "random_paths": {"count": 9}, **rest}


_SIMULATION_1 = {
    "victim": {"sample_rate": 10.2e6, "samples": 256, "ramps": 1},
    "objects": [{"range": 12.0007}],  # a delay of 80.06 ns
    "interferers": [
        {"start_frequency": 79.01e9, "slope": 9.2e12, "ramp_duration": 25e-6, "ramp_period": 25e-6, "ramps": 1}
    ],
    "snr_db": 30,
    "sir_db": -15,
}
# The paper gives no time offsets. These are whole ramp periods, and put the hit ramps in the middle of the frame.
_LONG = _interferer(79.002e9, 9.8321e12, 75.01e-6, ramps=2, time_offset=150e-6)
_MEDIUM = _interferer(79.004e9, 9.7122e12, 50.01e-6, ramps=4, time_offset=125e-6)
_SHORT = _interferer(79.008e9, 9.3925e12, 25.02e-6, ramps=8, time_offset=100e-6)
_PHYSICAL = {"interference_model": "physical"}


def _at(x: float, y: float, name: str = "range") -> dict[str, float]:
    """A place `x` metres to the right and `y` ahead."""
    return {name: round(math.hypot(x, y), 1), "angle": math.radians(round(math.degrees(math.atan2(x, y)), 1))}


def _car(x: float, y: float, velocity: float, heading: float = 0.0) -> dict[str, Any]:
    return {"kind": "car", **_at(x, y), "velocity": velocity, "heading": heading}


def _walker(x: float, y: float, velocity: float, heading: float = 0.0) -> dict[str, Any]:
    return {"kind": "pedestrian", **_at(x, y), "velocity": velocity, "heading": heading}


def _radar(x: float, y: float, slope: float, period: float, **rest: Any) -> dict[str, Any]:
    """An oncoming front radar."""
    waveform = {"slope": slope, "ramp_period": period, "ramp_duration": round(period - 5e-6, 9)}
    beam = {"gain_dbi": 18, "beam_width": math.radians(30), "heading": math.pi}
    return {**_at(x, y, "distance"), **waveform, **beam, "phase_noise_dbc": -92, **rest}


def _on_the_road(speed: float, **rest: Any) -> dict[str, Any]:
    return {"victim": {"preset": "awr1843", "ramps": 64, "speed": speed}, "roadside": {"count": 12}, **rest}


_OFF_THE_WALL = [{"delay": 8e-9, "level_db": -12, "angle": math.radians(-20)}]
_STREET = _on_the_road(
    6,
    objects=[_walker(2.5, 40, -1.5), _car(-2.6, 30, -7), _car(0, 18, 8)],
    interferers=[_radar(-3.5, 29.8, 4.7e12, 65.09e-6, start_frequency=76.024e9, paths=_OFF_THE_WALL)],
)

PRESETS = {
    "demo": Preset("Ten objects", "Ten objects under an interferer that hits half the ramps.", {}),
    "simulation-1": Preset("Simulation I", "The paper's single ramp, with one object and one burst.", _SIMULATION_1),
    "simulation-1-mismatch": Preset(
        "Simulation I, wrong filter",
        "The receiver has a Butterworth filter, and the algorithm assumes a raised cosine.",
        {**_SIMULATION_1, "filter": {"kind": "butterworth"}, "assumed_filter": {"kind": "raised-cosine"}},
    ),
    "simulation-2": Preset(
        "Simulation II",
        "The paper's ten objects; the seed picks one of its three interferers.",
        {"interferers": [_LONG, _MEDIUM, _SHORT], "pick_one_interferer": True},
    ),
    "simulation-2a": Preset("Simulation II, long bursts", "Two ramps are hit, nearly whole.", {"interferers": [_LONG]}),
    "simulation-2b": Preset("Simulation II, medium bursts", "Four ramps are hit.", {"interferers": [_MEDIUM]}),
    "simulation-2c": Preset("Simulation II, short bursts", "Eight ramps are hit, briefly.", {"interferers": [_SHORT]}),
    "saturated": Preset(
        "Saturated frame",
        "A slope close to ours hits every ramp from end to end: hardly a sample is clean.",
        {**_PHYSICAL, "interferers": [_interferer(79.0018e9, 9.87e12, 25.002e-6, ramp_duration=25e-6)]},
    ),
    "multipath": Preset(
        "Strong multipath",
        "Two strong paths have envelopes of their own, which the paper's model leaves out.",
        {
            **_PHYSICAL,
            "interferers": [
                {**_MEDIUM, "paths": [{"delay": 45e-9, "level_db": -4}, {"delay": 110e-9, "level_db": -8}]}
            ],
        },
    ),
    "crowded": Preset(
        "Three interferers",
        "Three radars with different slopes put several bursts into one ramp.",
        {
            **_PHYSICAL,
            "interferers": [
                _SHORT,
                _interferer(78.994e9, 11.1e12, 50.03e-6, level_db=-3),
                _interferer(79.04e9, 8e12, 25.05e-6, ramps=12, time_offset=50e-6, level_db=3),
            ],
        },
    ),
    "real-receiver": Preset(
        "Real receiver",
        "One ADC and a Butterworth filter of which the algorithm knows nothing.",
        {
            **_PHYSICAL,
            "victim": {"receiver": "real"},
            "filter": {"kind": "butterworth", "cutoff": 0.35},
            "assumed_filter": {"kind": "unknown"},
        },
    ),
    "ghost": Preset(
        "Same slope",
        "An interferer with our own slope is a tone in each ramp, and looks like an object.",
        {
            **_PHYSICAL,
            "interferers": [
                {"start_frequency": 78.9992e9, "slope": 1e13, "ramp_duration": 25e-6, "ramp_period": 25e-6}
            ],
            "sir_db": 0,
        },
    ),
    "street": Preset("Street", "An oncoming car's radar buries a pedestrian at the kerb.", _STREET),
    "junction": Preset(
        "Junction",
        "We wait. A corner radar crosses from the right, and a front radar faces us.",
        _on_the_road(
            0,
            objects=[_walker(-5, 36, 1.4, 2.2), _car(12, 16, 9, -math.pi / 2), _car(-2.6, 40, -3)],
            interferers=[
                {"preset": "short-range", **_at(12, 16, "distance"), "phase_noise_dbc": -92},
                _radar(-3.5, 39.8, 6e12, 47.3e-6, start_frequency=76.01e9),
            ],
        ),
    ),
    "jam": Preset(
        "Traffic jam",
        "Slow cars all round, and four radars: one pauses between its frames, and one dithers.",
        _on_the_road(
            2,
            objects=[_walker(3, 36, -1.5), _car(0, 9, 2.5), _car(-2.6, 15, -2), _car(-2.6, 35, -3)],
            interferers=[
                _radar(-3.5, 14.8, 5.1e12, 58.3e-6, ramps=16, frame_period=1.5e-3),
                _radar(-3.5, 34.8, 3.2e12, 66.1e-6),
                _radar(-3.5, 55, -6e12, 47e-6, dither=4e-6),
                {"preset": "short-range", **_at(0.7, 9, "distance"), "heading": math.radians(135)},
            ],
        ),
    ),
    "same-model": Preset(
        "The same model oncoming",
        "Another AWR1843 with our chirp, nearly in step: its ramps look like objects.",
        {
            **_STREET,
            "interferers": [
                {
                    "preset": "awr1843",
                    **_at(-3.5, 29.8, "distance"),
                    "heading": math.pi,
                    "start_frequency": 76.01e9,
                    "time_offset": -4.5e-6,
                    "ramp_period": 65.002e-6,
                    "phase_noise_dbc": -92,
                }
            ],
        },
    ),
}


@cache
def preset(name: str) -> Scenario:
    """The scenario of that `name`, such as "demo" or "street". `vss simulate` lists them."""
    if name not in PRESETS:
        raise InputError(unknown_name(str(name), list(PRESETS), "preset"))
    return Scenario(**PRESETS[name].values)


def find_scenario(source: str, folder: Path = Path()) -> Scenario:
    """A preset, or else the scenario in a file, whose path starts from `folder`."""
    if source not in PRESETS and (Path(source).suffix or os.path.exists(folder / source)):
        return Scenario.load(folder / source)
    return preset(source)

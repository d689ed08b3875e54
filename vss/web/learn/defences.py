"""The lesson on defences: what a phase code and the two dithers do to a radar that runs in step with ours."""

from typing import Any

import numpy as np

from vss.model.spectra import decibels
from vss.simulation.fields.parts import Victim
from vss.simulation.scenario import Scenario
from vss.simulation.scene import Scene, simulate
from vss.web.learn.drawing import range_doppler
from vss.web.learn.lesson import Panel, Picture, counted, signed
from vss.web.learn.scenes import OBJECTS, scored, treated

_VICTIM = Victim(ramps=32, ramp_period=32e-6)
_RCS_DBSM = (-30, -22, -19, -17, -15)
_GHOST_BEAT, _GHOST_DOPPLER = 1.1e6, -0.2  # Hz, and cycles per ramp


def defences(slope: float, span: float) -> Picture:
    """`slope` is the other radar's, in MHz/µs. `span` (MHz) is what either dither moves our frequency by."""
    wait = span * 1e6 / _VICTIM.slope
    victims: dict[str, dict[str, Any]] = {
        "No defence": {},
        "Phase code": {"code": "phase"},
        "Timing dither": {"dither": wait, "ramp_period": _VICTIM.ramp_period - wait / 2},  # the mean period stays
        "Frequency dither": {"frequency_dither": span * 1e6},
    }
    scenes = {name: simulate(_scenario(slope * 1e12, victim)) for name, victim in victims.items()}
    panels, outcomes = [], []
    for name, scene in scenes.items():
        result = treated(scene)
        outcome = scored(scene, result)
        found = f"{len(outcome.hits)} of {len(OBJECTS)} found, {counted(len(outcome.false_alarms), 'false alarm')}"
        panels.append(Panel(f"{name}: {found}", range_doppler(scene, result.cleaned, result)))
        outcomes.append(signed(_energy_db(scene) - _energy_db(scenes["No defence"])))
    return Picture(
        tuple(panels),
        "The phase code changes the interference's energy by **{1} dB**, the timing dither by **{2} dB**, and the "
        "frequency dither by **{3} dB**. Nothing is removed from these maps.".format(*outcomes),
        scenes["Frequency dither"].scenario,
        ("vss",),
    )


def _scenario(slope: float, victim: dict[str, Any]) -> Scenario:
    """The other radar has our period, and meets our ramp in its middle."""
    start = _VICTIM.start_frequency + (_VICTIM.slope - slope) * _VICTIM.duration / 2 - _GHOST_BEAT
    other = {"start_frequency": start - slope * 2e-6, "time_offset": -2e-6, "slope": slope, "ramp_duration": 29e-6}
    other |= {"ramp_period": _VICTIM.ramp_period + _GHOST_DOPPLER / start, "coherent": True, "distance": 400}
    values: dict[str, Any] = {
        "victim": _VICTIM.model_dump() | victim,
        "objects": [one | {"level_db": 0, "rcs_dbsm": rcs} for one, rcs in zip(OBJECTS, _RCS_DBSM, strict=True)],
        "interferers": [other],
        "algorithm": {"method": "none", "detector": "cfar"},
    }
    return Scenario(levels="link-budget", **values)


def _energy_db(scene: Scene) -> float:
    return float(decibels(np.sum(np.abs(scene.interference) ** 2)))

"""The scene that the lessons share: the paper's radar, five objects, and an interferer that is easy to aim."""

from typing import Any

import numpy as np

from vss.evaluation.options import method_options
from vss.evaluation.scores import Score, score
from vss.methods.run import mitigate
from vss.model.result import Result
from vss.model.spectra import decibels
from vss.simulation.fields.parts import TrueFilter, Victim
from vss.simulation.scenario import Scenario
from vss.simulation.scene import Scene
from vss.web.learn.lesson import counted

VICTIM = Victim()
OBJECTS = [
    {"range": 3.1, "velocity": 5.0, "level_db": 0},
    {"range": 6.4, "velocity": -14.0, "level_db": -10},
    {"range": 8.9, "velocity": 17.0, "level_db": -20},
    {"range": 11.2, "velocity": -4.0, "level_db": -29},
    {"range": 13.6, "velocity": 10.0, "level_db": -37},
]
_DRIFT = 1.5  # samples by which the burst moves from one ramp to the next


def crossing(slope: float, ramps: int, first_ramp: int = 0) -> dict[str, Any]:
    """An interferer whose `ramps` cross the victim's around their middle."""
    difference, sample = VICTIM.slope - slope, 1 / VICTIM.sample_rate
    first_crossing = (VICTIM.samples + _DRIFT * (ramps - 1)) / 2 * sample
    return {
        "start_frequency": VICTIM.start_frequency + difference * first_crossing,
        "slope": slope,
        "ramp_duration": VICTIM.ramp_period,
        "ramp_period": VICTIM.ramp_period + _DRIFT * sample * difference / slope,
        "ramps": ramps,
        "time_offset": first_ramp * VICTIM.ramp_period,
    }


def slope_for(burst_samples: float) -> float:
    """The slope whose bursts stay so many samples within the default filter's −6 dB band."""
    return VICTIM.slope - 2 * TrueFilter().cutoff * VICTIM.sample_rate**2 / burst_samples


def five_objects(interferer: dict[str, Any], sir_db: float, method: str, **rest: Any) -> Scenario:
    values: dict[str, Any] = {"objects": OBJECTS, "interferers": [interferer], "algorithm": {"method": method}}
    return Scenario(sir_db=sir_db, **values, **rest)


def treated(scene: Scene, method: str | None = None) -> Result:
    """The result that Explore shows for the scene's own method, or for another."""
    return mitigate(scene.frame, **method_options(scene.scenario, method))


def scored(scene: Scene, result: Result) -> Score:
    return score(scene.targets, result.detections, scene.frame.samples.shape)


def verdict(scene: Scene, result: Result) -> str:
    outcome = scored(scene, result)
    false_alarms = counted(len(outcome.false_alarms), "false alarm")
    return f"**{len(outcome.hits)} of {len(scene.targets)}** objects with **{false_alarms}**"


def leftover(scene: Scene, result: Result) -> str:
    """All in the cleaned frame that is not the true objects, against the noise."""
    excess = round(float(decibels(np.mean(np.abs(result.cleaned - scene.objects) ** 2))))
    return f"**{f'{excess} dB' if excess > 0 else 'no'} more** than the noise"

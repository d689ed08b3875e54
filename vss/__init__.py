"""Understand and remove interference between FMCW radars. The names here are the whole public interface."""

from vss.evaluation.scores import score
from vss.files.loading import load
from vss.files.recording import Recording
from vss.methods.run import iterate, mitigate, zero_known_samples
from vss.methods.settings import Settings
from vss.model.antennas import Antennas
from vss.model.errors import InputError
from vss.model.filters import Butterworth, MeasuredResponse, RaisedCosine
from vss.model.frame import Frame
from vss.model.radar import Radar
from vss.model.result import Burst, BurstComponent, Detection, Result
from vss.simulation.overlay import add_interference
from vss.simulation.presets import preset
from vss.simulation.scenario import Scenario
from vss.simulation.scene import Scene, simulate

__all__ = [
    "Antennas",
    "Burst",
    "BurstComponent",
    "Butterworth",
    "Detection",
    "Frame",
    "InputError",
    "MeasuredResponse",
    "Radar",
    "RaisedCosine",
    "Recording",
    "Result",
    "Scenario",
    "Scene",
    "Settings",
    "add_interference",
    "iterate",
    "load",
    "mitigate",
    "preset",
    "score",
    "simulate",
    "zero_known_samples",
]

"""Understand and remove interference between FMCW radars. The names here are the whole public interface."""

from vss.files.loading import load
from vss.files.recording import Recording
from vss.methods.run import iterate, mitigate
from vss.methods.settings import Settings
from vss.model.errors import InputError
from vss.model.filters import Butterworth, MeasuredResponse, RaisedCosine
from vss.model.frame import Frame
from vss.model.radar import Radar
from vss.model.result import Burst, BurstComponent, Detection, Result

__all__ = [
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
    "Settings",
    "iterate",
    "load",
    "mitigate",
]

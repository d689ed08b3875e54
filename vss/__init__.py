"""Understand and remove interference between FMCW radars. The names here are the whole public interface."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vss.evaluation.scores import score, score_scene
    from vss.files.loading import load
    from vss.files.recording import Recording
    from vss.interferers.advice.ranking import Advice, Change, advise
    from vss.interferers.tracks import Track, follow
    from vss.methods.names import METHODS
    from vss.methods.run import clean, iterate, mitigate, zero_known_samples
    from vss.methods.settings import Settings
    from vss.model.antennas import Antennas
    from vss.model.coding import Coding
    from vss.model.errors import InputError
    from vss.model.filters import Butterworth, MeasuredResponse, RaisedCosine
    from vss.model.frame import Frame
    from vss.model.interferer import Interferer
    from vss.model.radar import Radar
    from vss.model.result import Burst, BurstComponent, Cleaning, Detection, Result
    from vss.simulation.overlay import add_interference
    from vss.simulation.presets import preset
    from vss.simulation.scenario import Scenario
    from vss.simulation.scene import Scene, simulate

__all__ = [
    "METHODS",
    "Advice",
    "Antennas",
    "Burst",
    "BurstComponent",
    "Butterworth",
    "Change",
    "Cleaning",
    "Coding",
    "Detection",
    "Frame",
    "InputError",
    "Interferer",
    "MeasuredResponse",
    "Radar",
    "RaisedCosine",
    "Recording",
    "Result",
    "Scenario",
    "Scene",
    "Settings",
    "Track",
    "add_interference",
    "advise",
    "clean",
    "follow",
    "iterate",
    "load",
    "mitigate",
    "preset",
    "score",
    "score_scene",
    "simulate",
    "zero_known_samples",
]

# A name is imported at its first use, so that `vss --help` waits for neither NumPy nor SciPy.
_MODULES = {
    "vss.interferers.advice.ranking": ("Advice", "Change", "advise"),
    "vss.evaluation.scores": ("score", "score_scene"),
    "vss.files.loading": ("load",),
    "vss.files.recording": ("Recording",),
    "vss.interferers.tracks": ("Track", "follow"),
    "vss.methods.names": ("METHODS",),
    "vss.methods.run": ("clean", "iterate", "mitigate", "zero_known_samples"),
    "vss.methods.settings": ("Settings",),
    "vss.model.antennas": ("Antennas",),
    "vss.model.coding": ("Coding",),
    "vss.model.errors": ("InputError",),
    "vss.model.filters": ("Butterworth", "MeasuredResponse", "RaisedCosine"),
    "vss.model.frame": ("Frame",),
    "vss.model.interferer": ("Interferer",),
    "vss.model.radar": ("Radar",),
    "vss.model.result": ("Burst", "BurstComponent", "Cleaning", "Detection", "Result"),
    "vss.simulation.overlay": ("add_interference",),
    "vss.simulation.presets": ("preset",),
    "vss.simulation.scenario": ("Scenario",),
    "vss.simulation.scene": ("Scene", "simulate"),
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(module), name)
                return globals()[name]
        raise AttributeError(f"module 'vss' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

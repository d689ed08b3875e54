"""What a method makes of a frame."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from vss.model.filters import Filter
from vss.model.frame import as_cube
from vss.model.interferer import Interferer
from vss.model.radar import Radar
from vss.model.spectra import decibels


@dataclass(frozen=True)
class Detection:
    """An object: amplitude·exp(j2π(beat·n + doppler·p)), or the real part of that in a real frame.

    `beat` is in cycles per sample and `doppler` in cycles per ramp, each with its standard deviation (infinite for
    the Doppler of a single ramp). `snr_db` is the whole-frame ω²/ρ − 1. `range` (m) and `velocity` (m/s) need a radar.
    With several antennas, `snr_db` is over all of them, `amplitude` is at the first, and `angle` is in radians.
    """

    beat: float
    doppler: float
    amplitude: complex
    snr_db: float
    beat_std: float
    doppler_std: float
    range: float | None = None
    velocity: float | None = None
    angle: float | None = None
    angle_std: float | None = None


@dataclass(frozen=True)
class BurstComponent:
    """A "path" (the burst at a crossing of its own) or one of the paper's "line"s (the burst shifted in frequency).

    `shift` is its frequency over the burst's, in cycles per sample. A path crosses at crossing − shift/rate.
    """

    kind: Literal["path", "line"]
    shift: float
    amplitude: complex
    snr_db: float


@dataclass(frozen=True)
class Burst:
    """exp(jπ·rate·(n − crossing)²) behind the filter, in one ramp; `crossing` is in samples.

    `slopes` holds the interferer's slope in Hz/s where the radar is known, and both candidates for a real receiver.
    `ramp` counts within the `transmitter`. `angle` is the direction in radians, which takes several receivers.
    """

    ramp: int
    crossing: float
    rate: float
    snr_db: float
    components: tuple[BurstComponent, ...] = ()
    slopes: tuple[float, ...] = ()
    transmitter: int = 0
    angle: float | None = None
    angle_std: float | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """The state of a method after an iteration. Its arrays are read-only and have the input's shape and kind.

    `cleaned` + `interference` is the input, and `objects` is the fitted object signal. `weights` says how much each
    sample counted, from 0 to 1. `aaf` is the filter that was used, or learned if `aaf_learned`. `summary` is one
    sentence on what the iteration did. `elbo` is the method's objective. `loss_db` is how much stronger an object
    must be than without the interference, to be found as well. Each is None for a method that gives none.
    `interferers` are the radars behind the bursts, strongest first.
    """

    method: str
    iteration: int
    converged: bool
    summary: str
    cleaned: np.ndarray
    interference: np.ndarray
    objects: np.ndarray
    weights: np.ndarray
    detections: tuple[Detection, ...]
    bursts: tuple[Burst, ...]
    noise_variance: float
    elbo: float | None
    object_threshold_db: float
    interference_threshold_db: float | None
    aaf: Filter | None
    aaf_learned: bool
    warnings: tuple[str, ...]
    radar: Radar | None
    loss_db: float | None = None
    interferers: tuple[Interferer, ...] = ()

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        return (
            f"<Result of {self.method}, iteration {self.iteration}: {len(self.detections)} detections, "
            f"{len(self.bursts)} bursts, {len(self.hit_ramps)} ramps hit>"
        )

    @property
    def hit_ramps(self) -> tuple[int, ...]:
        """The ramps from which something was removed, in any channel. They count within a transmitter."""
        return tuple(np.flatnonzero(as_cube(self.interference).any(axis=(0, 1, 3))).tolist())

    @property
    def removed_db(self) -> float:
        """The input's energy over the cleaned frame's."""
        received = self.cleaned + self.interference
        peak = np.abs(received).max() or 1.0
        before, after = (decibels(np.sum(np.abs(part / peak) ** 2)) for part in (received, self.cleaned))
        return float(before - after)

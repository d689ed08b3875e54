"""What a method makes of a frame."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from vss.model.filters import Filter
from vss.model.radar import Radar
from vss.model.spectra import decibels


@dataclass(frozen=True)
class Detection:
    """An object: amplitude·exp(j2π(beat·n + doppler·p)), or the real part of that in a real frame.

    `beat` is in cycles per sample and `doppler` in cycles per ramp, each with its standard deviation (infinite for
    the Doppler of a single ramp). `snr_db` is the whole-frame ω²/ρ − 1. `range` (m) and `velocity` (m/s) need a radar.
    """

    beat: float
    doppler: float
    amplitude: complex
    snr_db: float
    beat_std: float
    doppler_std: float
    range: float | None = None
    velocity: float | None = None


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
    """

    ramp: int
    crossing: float
    rate: float
    snr_db: float
    components: tuple[BurstComponent, ...] = ()
    slopes: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Result:
    """The state of a method after an iteration. Its arrays are read-only and have the input's shape and kind.

    `cleaned` + `interference` is the input, and `objects` is the fitted object signal. `weights` says how much each
    sample counted, from 0 to 1. `aaf` is the filter that was used, or learned if `aaf_learned`. `summary` is one
    sentence on what the iteration did. `elbo` is None for a method that has none.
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
        """The ramps from which something was removed."""
        return tuple(np.flatnonzero(np.atleast_2d(self.interference).any(axis=1)).tolist())

    @property
    def removed_db(self) -> float:
        """The input's energy over the cleaned frame's."""
        received = self.cleaned + self.interference
        peak = np.abs(received).max() or 1.0
        before, after = (decibels(np.sum(np.abs(part / peak) ** 2)) for part in (received, self.cleaned))
        return float(before - after)

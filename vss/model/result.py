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

    `beat` is in cycles per sample and `doppler` in cycles per ramp, with the standard deviations `beat_std` and
    `doppler_std` (infinite for a single ramp). `amplitude` is that at the first sample, and `snr_db` the whole-frame
    ω²/ρ − 1. `range` (m) and `velocity` (m/s) need a radar. With several antennas, `snr_db` is over all of them,
    `amplitude` is at the first, and `angle` and `angle_std` are in radians.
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

    `kind` says which. `shift` is its frequency over the burst's, in cycles per sample: a path crosses at
    crossing − shift/rate. `amplitude` is its complex weight, and `snr_db` its ω²/ρ − 1.
    """

    kind: Literal["path", "line"]
    shift: float
    amplitude: complex
    snr_db: float


@dataclass(frozen=True)
class Burst:
    """exp(jπ·rate·(n − crossing)²) behind the filter, in one ramp; `crossing` is in samples.

    `rate` is κ = (k − k_I)/f_s², in cycles per sample². `snr_db` is its energy over one sample's noise, and
    `components` are its direct path and its echoes. `slopes` holds the interferer's slope in Hz/s where the radar is
    known, and both candidates for a real receiver. `ramp` counts within the `transmitter`. `angle` is the direction in
    radians, with the standard deviation `angle_std`; it takes several receivers.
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
class Cleaning:
    """A frame without its interference. The arrays are read-only and have the input's shape and kind.

    Attributes:
        cleaned: the input without the interference.
        interference: the input less `cleaned`.
        hit_ramps: the ramps from which something was removed. They count within a transmitter.
        loss_db: how much stronger an object must be than without the interference, to be found as well.
        warnings: sentences on where the method could not help.
    """

    cleaned: np.ndarray
    interference: np.ndarray
    hit_ramps: tuple[int, ...]
    loss_db: float
    warnings: tuple[str, ...]

    def __post_init__(self) -> None:
        self.cleaned.flags.writeable = self.interference.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Cleaning: {len(self.hit_ramps)} ramps hit, a loss of {self.loss_db:.1f} dB>"


@dataclass(frozen=True, eq=False)
class Result:
    """The state of a method after an iteration. Its arrays are read-only and have the input's shape and kind.

    Attributes:
        method: the name of the method.
        iteration: the number of this state, counted from 1.
        converged: whether the method has settled.
        summary: one sentence on what the iteration did.
        cleaned: the input without the interference.
        interference: the input less `cleaned`.
        objects: the fitted object signal.
        weights: how much each sample counted, from 0 to 1.
        detections: the objects, strongest first.
        bursts: those that the method describes.
        noise_variance: that of one sample, in the input's units.
        elbo: the method's objective, or None if it has none.
        object_threshold_db: what an object had to pass, T_α.
        interference_threshold_db: what a burst's component had to pass, T_β, or None.
        aaf: the receiver's filter as it was used, or None.
        aaf_learned: whether that filter was learned from the frame.
        warnings: sentences on where the method could not help.
        radar: the frame's.
        loss_db: how much stronger an object must be than without the interference, to be found as well; or None.
        interferers: the radars behind the bursts, strongest first.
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

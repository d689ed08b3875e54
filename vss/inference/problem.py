"""What every method is given, and what it hands back after each iteration."""

from dataclasses import dataclass, replace

import numpy as np

from vss.inference.core.thresholds import for_channels
from vss.inference.tuning import USUAL, Tuning
from vss.model.filters import Filter
from vss.model.result import Burst, Detection
from vss.model.slow_time import SlowTime


@dataclass(frozen=True, eq=False)
class Problem:
    """A cube shaped (transmitters, receivers, ramps, samples), real or complex, of unit mean power.

    The thresholds T_α and T_β are power ratios. None leaves a choice to the method. `mask` marks samples that the
    caller knows to be disturbed, for perfectly informed zeroing. `one_sided` says that the band runs from 0 to f_s.
    Unless the caller goes `stepwise`, a method may leave out all but its last two states, and number those.
    `literal` asks for the paper's algorithm without our departures. `slow_time` is that of coded ramps.
    """

    samples: np.ndarray
    object_threshold: float
    aaf: Filter | None = None
    interference_threshold: float | None = None
    additions: int | None = None
    max_iterations: int | None = None
    mask: np.ndarray | None = None
    one_sided: bool = False
    stepwise: bool = True
    literal: bool = False
    slow_time: SlowTime | None = None
    tuning: Tuning = USUAL

    @property
    def real(self) -> bool:
        return not np.iscomplexobj(self.samples)

    def threshold_for(self, antennas: int) -> float:
        """T_α for some of the antennas, at about the same false alarms."""
        return for_channels(self.object_threshold, antennas, self.samples.shape[0] * self.samples.shape[1])

    def channel(self, transmitter: int, receiver: int) -> "Problem":
        """The problem of one antenna."""
        samples = self.samples[transmitter, receiver][None, None]
        return replace(self, samples=samples, object_threshold=self.threshold_for(1), mask=None, slow_time=None)


@dataclass(frozen=True, eq=False)
class Signatures:
    """What the antennas see of each source: complex `gains` shaped (sources, transmitters, receivers).

    `precisions` (sources, transmitters, receivers, receivers) are the inverse covariances of the gains' errors. They
    are small towards an interferer, and zero for a receiver that was left out.
    """

    gains: np.ndarray
    precisions: np.ndarray


@dataclass(frozen=True, eq=False)
class Cleaned:
    """What to take from a problem's samples, what that costs, and where the method could not help."""

    interference: np.ndarray
    loss_db: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's state in the problem's scale. `vss.Result` explains the fields; no array may change afterwards.

    `signatures` has a source for each detection, with the gains at each transmitter's first sample.
    `burst_signatures` has one for each burst's first path, with a transmitter axis of one.
    """

    interference: np.ndarray
    objects: np.ndarray
    detections: tuple[Detection, ...]
    noise_variance: float
    converged: bool
    bursts: tuple[Burst, ...] = ()
    weights: np.ndarray | None = None
    elbo: float | None = None
    interference_threshold: float | None = None
    aaf: Filter | None = None
    aaf_learned: bool = False
    warnings: tuple[str, ...] = ()
    loss_db: float | None = None
    signatures: Signatures | None = None
    burst_signatures: Signatures | None = None
    iteration: int | None = None

"""What every reader gives."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np


class Source(ABC):
    """Samples in some format. `ramps` counts those of one transmitter in one frame."""

    format: str
    frames: int
    ramps: int
    receivers: int
    transmitters: int
    samples: int
    is_complex: bool
    turns: int  # how many ramp periods lie between two ramps of one transmitter
    limits: tuple[int, int] | None = None  # the ADC's lowest and highest count

    @abstractmethod
    def read(self, index: int, rx: int, tx: int) -> np.ndarray:
        """One channel of one frame, shaped (ramps, samples)."""

    def read_with_losses(self, index: int, rx: int, tx: int) -> tuple[np.ndarray, np.ndarray | None]:
        """The same, and which of its samples the recorder lost, or None if it lost none."""
        return self.read(index, rx, tx), None

    def read_channels(
        self, index: int, channels: Sequence[tuple[int, int]]
    ) -> Iterable[tuple[np.ndarray, np.ndarray | None]]:
        """The same for each (rx, tx). A format that mixes its channels reads the frame once for them all."""
        return (self.read_with_losses(index, rx, tx) for rx, tx in channels)

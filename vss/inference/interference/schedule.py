"""Which rows are worth another attempt. It saves time only: a row that gained nothing would gain nothing again."""

import numpy as np

from vss.inference.core.frames import energy
from vss.inference.tuning import Tuning


class Schedule:
    """A row rests after an attempt, until its residual or the noise has fallen well."""

    def __init__(self) -> None:
        self._levels: np.ndarray | float = np.inf

    def take(self, residual: np.ndarray, noise: float, tuning: Tuning) -> np.ndarray:
        """Whether each row of `residual` (rows, receivers, samples) is due. Those rest from now on."""
        levels = energy(residual.reshape(len(residual), -1)) * noise**0.5
        due = levels < tuning.fall_for_retry * self._levels
        self._levels = np.where(due, levels, self._levels)
        return due

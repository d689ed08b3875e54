"""How near a method came to the truth: GOSPA (Rahmathullah, García-Fernández and Svensson, 2017) and the SINR gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vss.model.errors import InputError, require_number
from vss.model.lines import wrap
from vss.model.result import Detection
from vss.model.spectra import decibels


@dataclass(frozen=True)
class Score:
    """GOSPA and its assignment. Distances are in resolution cells: 1/samples in beat, and 1/ramps in Doppler.

    `hits` pairs the index of a true object with that of its detection, and `errors` has each pair's distance.
    `misses` are indices of true objects, and `false_alarms` indices of detections.
    """

    gospa: float
    hits: tuple[tuple[int, int], ...]
    errors: tuple[float, ...]
    misses: tuple[int, ...]
    false_alarms: tuple[int, ...]

    @property
    def mean_error(self) -> float:
        """The paper's mean assigned error; NaN without a hit."""
        return sum(self.errors) / len(self.errors) if self.errors else math.nan


def score(
    targets: Sequence[Detection], detections: Sequence[Detection], shape: tuple[int, ...], *, cutoff: float = 1.0
) -> Score:
    """Assign detections to the true objects of a frame of that shape; a pair `cutoff` cells apart or more is no hit.

    GOSPA has order 2 and α = 2: its square is the sum of the squared errors, plus cutoff²/2 for each miss and false
    alarm. Frequencies wrap around.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and most programs never score

    require_number("cutoff (resolution cells)", cutoff, 1e-9)
    if len(shape) not in (1, 2, 3, 4):
        raise InputError(f"shape is the frame's, which ends in (ramps, samples); not {shape}.")
    ramps, samples = (1, *shape)[-2:]
    true, found = (
        np.reshape([(line.beat, line.doppler) for line in lines], (-1, 2)) for lines in (targets, detections)
    )
    distances = np.linalg.norm(wrap(true[:, None] - found) * (samples, ramps if ramps > 1 else 0), axis=-1)
    rows, columns = linear_sum_assignment(np.minimum(distances, cutoff) ** 2)
    near = distances[rows, columns] < cutoff
    rows, columns = rows[near], columns[near]
    errors = distances[rows, columns]
    unassigned = len(true) + len(found) - 2 * rows.size
    return Score(
        gospa=math.sqrt(np.sum(errors**2) + unassigned * cutoff**2 / 2),
        hits=tuple(zip(rows.tolist(), columns.tolist(), strict=True)),
        errors=tuple(errors.tolist()),
        misses=tuple(np.setdiff1d(np.arange(len(true)), rows).tolist()),
        false_alarms=tuple(np.setdiff1d(np.arange(len(found)), columns).tolist()),
    )


def sinr_gain_db(objects: np.ndarray, received: np.ndarray, cleaned: np.ndarray) -> float:
    """By how much all that is not the true object signal has fallen; harm to the objects counts against it."""
    before, after = (decibels(np.sum(np.abs(samples - objects) ** 2)) for samples in (received, cleaned))
    return float(before - after)

"""Quick looks at a few rows, which decide whether the slower search for bursts is needed."""

import numpy as np

from vss.inference.core.frames import Rows, energy, narrowness, power, some_rows, turned
from vss.inference.core.peaks import highest_peak
from vss.inference.interference.disturbance import loudest_axes
from vss.inference.interference.search import strongest_chirps
from vss.inference.tuning import Tuning

_ROWS = 8


def chirps_in(rows: Rows, tuning: Tuning) -> bool:
    """Whether one of the loudest rows holds a plain chirp."""
    return bool(_chirping(_loudest(rows), tuning).any())


def pulses_in(rows: Rows, noise: float, tuning: Tuning) -> bool:
    """Whether the loudest rows hold pulses over much of the band. Echoes fade with range, so theirs are narrow."""
    rows = _loudest(rows)
    levels = power(rows).mean(axis=1, keepdims=True)
    pulses = rows * (levels > 2 * tuning.plainly_loud * (np.median(levels, axis=2, keepdims=True) + noise))
    return bool(pulses.any() and narrowness(pulses).mean() < 1 - tuning.broad / 2)


def _loudest(rows: Rows) -> Rows:
    return rows[np.argsort(energy(rows).sum(axis=1))[-_ROWS:]]


def are_echoes(rows: Rows, tuning: Tuning) -> bool:
    """Whether what `rows` hold lasts through the ramps without sweeping, as coded echoes do."""
    rows = rows[some_rows(rows)]
    levels = power(rows).sum(axis=1)
    energies = levels.mean(axis=1)
    if np.quantile(levels, 0.25) < tuning.steady_echo * energies.mean():
        return False
    return bool(energies @ _chirping(rows, tuning) < energies.sum() / 4)


def _chirping(rows: Rows, tuning: Tuning) -> np.ndarray:
    """Whether each row's best chirp stands out of the row, and far over its best tone."""
    ramps = turned(loudest_axes(rows)[:, :1], rows)[:, 0]
    chirp, tone = strongest_chirps(ramps, np.zeros(0)).height ** 2, highest_peak(ramps)[1] ** 2
    return (chirp > tuning.plain_chirp * tone) & (chirp > min(tuning.plainly_loud, ramps.shape[1] / 4) * energy(ramps))

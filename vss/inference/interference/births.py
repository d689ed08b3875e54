"""New bursts and ghosts, from what the model leaves."""

from dataclasses import dataclass

import numpy as np

from vss.inference.core.frames import principal_axes, some_rows, turned
from vss.inference.interference import admission, search
from vss.inference.interference.atoms import first_atoms
from vss.inference.interference.disturbance import Disturbance, loudest_axes
from vss.inference.interference.ghosts import find_ghost
from vss.inference.tuning import Tuning
from vss.model.filters import Filter

_BATCH = 2**16  # samples that are searched together


@dataclass(frozen=True, eq=False)
class Births:
    """A first atom for each new burst, and the filter behind which they were matched."""

    atoms: np.ndarray
    aaf: Filter | None = None


def new_ghosts(frame: np.ndarray, tuning: Tuning) -> Births:
    """The rows of the `frame` that hold a ghost, which is sought in each transmitter's strongest channel."""
    _, ramps, receivers, length = frame.shape
    found = [first_atoms(np.zeros(0, int), 0, 0, np.zeros(0), np.zeros(0), receivers)]
    for transmitter, rows in enumerate(frame):
        axes = principal_axes(rows[some_rows(rows)], pooled=True)[[0, -1][:receivers]].astype(rows.dtype)
        if ghost := find_ghost(turned(axes, rows).swapaxes(0, 1), tuning):
            on, beats, amplitudes = ghost
            found.append(first_atoms(transmitter * ramps + on, 0, length / 2, beats, amplitudes, receivers))
            found[-1]["ghost"] = True
    return Births(np.concatenate(found))


def new_chirps(
    residual: np.ndarray,
    due: np.ndarray,
    bursts: np.ndarray,
    rates: np.ndarray,
    aaf: Filter | None,
    noise: Disturbance,
    threshold: float,
    tuning: Tuning,
) -> Births:
    """The strongest chirp of each of the `due` rows of `residual` (rows, receivers, samples), where it is a new burst.

    `bursts` holds the first atoms of the known ones, and `rates` are likely. Without a filter,
    the first bursts give a guess at it.
    """
    found, step = [bursts[:0]], max(_BATCH // residual.shape[2], 1)
    for rows in (due[start : start + step] for start in range(0, due.size, step)):
        ramps = residual[rows] * (1.0 - noise.ignored[rows, None])
        axes = loudest_axes(ramps)[:, :1]
        chirps = search.strongest_chirps(turned(axes, ramps)[:, 0], rates)
        assumed = aaf or search.guess_filter(chirps, noise.variance)
        match = search.matched(chirps, assumed)
        passed = admission.admitted(chirps, match, noise.colour * noise.variance, threshold, tuning)
        atoms = first_atoms(rows, match.rate, match.anchor, match.frequency, match.amplitude, residual.shape[1])
        passed &= ~admission.runs_along(atoms, match.duration, bursts, residual.shape[2]).any(axis=1)
        if passed.any():
            found, aaf = [*found, atoms[passed]], assumed
    return Births(np.concatenate(found), aaf)

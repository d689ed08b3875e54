"""The layout of frames inside the inference, and turns of the receivers' axis.

A frame is shaped (transmitters, ramps, receivers, samples). A *row* is one ramp of one transmitter, with all its
receivers. A *channel* is a combination of the receivers.
"""

import numpy as np


def energy(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """Σ|values|² along an axis."""
    values = values if axis == -1 else np.moveaxis(values, axis, -1)
    return np.vecdot(values, values).real


def rows_of(frame: np.ndarray) -> np.ndarray:
    """A frame as (rows, receivers, samples)."""
    return frame.reshape(-1, *frame.shape[-2:])


def principal_axes(rows: np.ndarray, emphasis: np.ndarray | float = 1.0) -> np.ndarray:
    """For each row the unitary matrix that turns its receivers into eigen-channels, the strongest first."""
    if rows.shape[-2] == 1:
        return np.ones((*rows.shape[:-1], 1))
    return np.linalg.eigh((rows * emphasis) @ rows.conj().mT)[1][..., ::-1].conj().mT


def turned(axes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """axes·rows, which for one receiver is the rows themselves."""
    return rows if rows.shape[-2] == 1 else axes @ rows


def at_beats(values: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Values for each range bin, on the last axis, at the bins nearest to `beats`."""
    return values[..., np.rint(beats * values.shape[-1]).astype(int) % values.shape[-1]]

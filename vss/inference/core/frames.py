"""The layout of frames inside the inference, and turns of the receivers' axis.

A frame is shaped (transmitters, ramps, receivers, samples). A *row* is one ramp of one transmitter, with all its
receivers. A *channel* is a combination of the receivers.
"""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np

from vss.inference.core.compiled import compiled, squared

Frame = Annotated[np.ndarray, "transmitter ramp receiver sample"]
Rows = Annotated[np.ndarray, "row receiver sample"]
PerSample = Annotated[np.ndarray, "row sample"]


def power(values: np.ndarray) -> np.ndarray:
    """|values|²."""
    magnitudes = np.abs(values)
    return np.multiply(magnitudes, magnitudes, out=magnitudes)


def energy(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """Σ|values|² along an axis."""
    shape, axis = values.shape, axis % values.ndim
    if axis == values.ndim - 1:
        return np.vecdot(values, values).real
    total = np.zeros((math.prod(shape[:axis]), math.prod(shape[axis + 1 :])))
    _add_energies(np.ascontiguousarray(values).reshape(len(total), shape[axis], total.shape[1]), total)
    return total.reshape(shape[:axis] + shape[axis + 1 :])


@compiled
def _add_energies(values: np.ndarray, total: np.ndarray) -> None:
    for outer in range(values.shape[0]):
        for summed in range(values.shape[1]):
            for at in range(values.shape[2]):
                total[outer, at] += squared(values[outer, summed, at])


def narrowness(values: np.ndarray) -> np.ndarray:
    """The correlation of neighbouring samples: one for a tone, and zero for white noise."""
    return np.abs(np.vecdot(values[..., 1:], values[..., :-1])) / (energy(values) + 1e-30)


def single(values: np.ndarray) -> type:
    """The type in single precision that suits `values`."""
    return np.complex64 if np.iscomplexobj(values) else np.float32


def some_rows(rows: Rows) -> np.ndarray:
    """Enough rows to tell a level by. At random, since evenly spaced ones could all be those that are hit."""
    return _drawn(len(rows), max(2**14 // rows[0].size, 16))


@lru_cache(maxsize=16)
def _drawn(total: int, count: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).permutation(total)[:count])


def rows_of(frame: np.ndarray) -> np.ndarray:
    """A frame as (rows, receivers, samples)."""
    return frame.reshape(-1, *frame.shape[-2:])


def principal_axes(rows: np.ndarray, emphasis: np.ndarray | None = None, pooled: bool = False) -> np.ndarray:
    """The unitary matrix that turns receivers into eigen-channels, the strongest first: one a row, or one `pooled`."""
    if rows.shape[1] == 1:
        return np.ones((1, 1) if pooled else (len(rows), 1, 1))
    covariances = rows.conj() @ (rows if emphasis is None else rows * emphasis).mT
    covariances = (covariances.sum(axis=0) if pooled else covariances).astype(np.result_type(rows, float))
    return np.ascontiguousarray(np.linalg.eigh(covariances)[1][..., ::-1].mT)


def turned(axes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """axes·rows, which for one receiver is the rows themselves."""
    return rows if rows.shape[-2] == 1 else axes @ rows


def at_beats(values: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Values for each range bin, on the last axis, at the bins nearest to `beats`."""
    return values[..., np.rint(beats * values.shape[-1]).astype(int) % values.shape[-1]]

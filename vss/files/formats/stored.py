"""Arrays that stay in their file until a part of them is asked for."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from vss.files.formats.blob import Blob, Part
from vss.files.formats.write_back import WriteBack
from vss.files.radar_fields import RadarFields

MAX_ENTRIES = 4096
_SLAB_BYTES = 2**22
_WORTH_A_SEEK = 2**16


class LazyArray(Protocol):
    """As much of an array as readers need: it is indexed with one slice an axis, each of positive step."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, index: tuple[slice, ...], /) -> np.ndarray: ...


@dataclass
class Container:
    """The numeric arrays of a file by name, and its single numbers and words, which may describe the radar."""

    format: str
    arrays: dict[str, LazyArray] = field(default_factory=dict)
    scalars: dict[str, Any] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    radar: RadarFields = field(default_factory=RadarFields)  # the fields that the format defines
    period_of_a_loop: bool = False  # its ramp period spans the whole transmitter axis already
    centre_frequency: float | None = None
    numpy_order: bool = False  # its users expect (ramp, sample)
    stream: bool = False  # a single axis holds ramp after ramp, and not just one ramp
    variable: str | None = None  # where the format names the array to read
    axes: tuple[str, ...] | None = None  # where the format fixes them
    write_back: dict[str, WriteBack] = field(default_factory=dict)  # for the arrays that can be changed in a copy


class StoredArray:
    """An array at an `offset` in a blob. Reading it takes a few MiB beyond the part that is asked for."""

    def __init__(self, blob: Blob, offset: int, dtype: np.dtype, shape: tuple[int, ...], fortran: bool = False) -> None:
        self.shape, self.dtype, self._fortran = shape, dtype, fortran
        self._blob = Part(blob, offset, math.prod(shape) * dtype.itemsize)

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        order = slice(None, None, -1 if self._fortran else 1)
        shape = self.shape[order]
        wanted = [range(length)[part] for length, part in zip(shape, index[order], strict=True)]
        values = np.empty([len(steps) for steps in wanted], self.dtype)
        if values.size:
            self._fill(values.reshape(values.shape or 1), 0, shape or (1,), wanted or [range(1)])
        return values.T if self._fortran else values

    def _fill(self, values: np.ndarray, offset: int, shape: tuple[int, ...], wanted: list[range]) -> None:
        rows, row_bytes = wanted[0], math.prod(shape[1:]) * self.dtype.itemsize
        if row_bytes >= _WORTH_A_SEEK:
            for place, row in enumerate(rows):
                self._fill(values[place], offset + row * row_bytes, shape[1:], wanted[1:])
            return
        inner = tuple(slice(steps.start, steps.stop, steps.step) for steps in wanted[1:])
        at_once = max(_SLAB_BYTES // (row_bytes * rows.step), 1)
        for place in range(0, len(rows), at_once):
            some = rows[place : place + at_once]
            data = self._blob.read(offset + some[0] * row_bytes, (some[-1] - some[0] + 1) * row_bytes)
            slab = np.frombuffer(data, self.dtype).reshape(-1, *shape[1:])
            values[place : place + at_once] = slab[(slice(None, None, rows.step), *inner)]


@dataclass(frozen=True)
class Paired:
    """A complex array whose parts lie apart."""

    real: LazyArray
    imaginary: LazyArray
    dtype = np.dtype(complex)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.real.shape

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        with np.errstate(all="ignore"):  # what overflows is refused with its frame
            parts = np.stack([self.real[index], self.imaginary[index]], axis=-1, dtype=float)
        return np.ascontiguousarray(parts).view(complex)[..., 0]


def whole(array: LazyArray) -> np.ndarray:
    """All of a small array."""
    return array[(slice(None),) * len(array.shape)]

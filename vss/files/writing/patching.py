"""Cleaned frames written into a copy of an array's file. Only the values that change are touched."""

import math

import numpy as np

from vss.files.formats.arrays import ArraySource
from vss.files.formats.stored import LazyArray
from vss.files.formats.write_back import Lender
from vss.files.recording import Recording
from vss.files.writing.series import Channel
from vss.model.result import Cleaning, Result

_SIGNED_WORDS = (-(2**15), 2**15 - 1)


class Patcher:
    """`clipped` counts the values that the array's type could not hold."""

    def __init__(self, recording: Recording, array: Lender, limits: tuple[int, int] | None) -> None:
        assert isinstance(recording.source, ArraySource)
        self._recording, self._array, self._limits, self.clipped = recording, array, limits, 0
        # The reader itself says where each sample lies, when it is given positions to read in place of values.
        self._positions = _Positions(recording.source.array)
        self._locator, self._wrapped = recording.source.reading(self._positions), recording.source.unwrap

    def write(self, channel: Channel, result: Result | Cleaning | None) -> None:
        if result is None or not result.hit_ramps:
            return
        recording, array = self._recording, self._array()
        cleaned, removed = (part.reshape(-1, *recording.shape) for part in (result.cleaned, result.interference))
        for member, samples, changed in zip(channel.members(recording), cleaned, removed != 0, strict=True):
            places = self._locator.read(*member)[changed].view(float).astype(np.int64)
            values = (samples.conj() if recording.conjugate else samples)[changed].view(float)
            block = np.array(array[self._positions.index])
            parts = _parts(block)
            for number, part in enumerate(parts):
                own = places % len(parts) == number
                part.flat[places[own] // len(parts)] = self._stored(values[own], part.dtype)
            array[self._positions.index] = block

    def _stored(self, values: np.ndarray, dtype: np.dtype) -> np.ndarray:
        if dtype.kind == "f" and not self._wrapped:
            return values
        limits = _SIGNED_WORDS if self._wrapped else self._limits or (np.iinfo(dtype).min, np.iinfo(dtype).max)
        counts = np.rint(values)
        limited = counts.clip(*limits)
        self.clipped += int(np.sum(limited != counts))
        return limited % 2**16 if self._wrapped else limited


class _Positions:
    """Stands in for an array. It answers with each number's position in the block asked for, and keeps its `index`."""

    def __init__(self, array: LazyArray) -> None:
        self.shape, self.dtype = array.shape, array.dtype
        self.index: tuple[slice, ...] = ()

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        self.index = index
        shape = [len(range(length)[part]) for length, part in zip(self.shape, index, strict=True)]
        is_complex = self.dtype.kind == "c"
        positions = np.arange(math.prod(shape) * (1 + is_complex), dtype=float)
        return (positions.view(complex) if is_complex else positions).reshape(shape)


def _parts(block: np.ndarray) -> tuple[np.ndarray, ...]:
    """Views of its real and imaginary parts, or of itself."""
    if names := block.dtype.names:
        is_turned = names[0].lower() in ("imag", "im", "q") or (len(names) > 1 and names[1].lower() == "r")
        return tuple(block[name] for name in (names[::-1] if is_turned else names))
    return (block.real, block.imag) if block.dtype.kind == "c" else (block,)

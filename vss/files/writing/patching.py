"""Cleaned frames written into a copy of an array's file. Only the values that change are touched."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np

from vss.files.formats.arrays import ArraySource
from vss.files.formats.blob import Blob
from vss.files.formats.stored import LazyArray
from vss.files.recording import Recording
from vss.files.writing.editors.editable import Counts, Editable, Editor, Lender
from vss.files.writing.editors.table_editor import edited_table
from vss.files.writing.series import Channel
from vss.model.result import Cleaning, Result

_INFINEON_COUNTS = (0, 4095)
_SIGNED_WORDS = (-(2**15), 2**15 - 1)


def editor_for(recording: Recording, offset: int, meta: Blob | None) -> Editor | None:
    """How to change the recording's array in a copy of its file, or None. `meta` is SigMF's metadata.

    As in reading, a format's slow libraries are imported when it is met.
    """
    source = recording.source
    if not isinstance(source, ArraySource) or source.format.startswith("vss result"):  # its other arrays would lie
        return None
    array, variable = source.array, variable_of(recording)
    if "NumPy" in source.format or source.format == "Infineon recording":
        return lambda path: nullcontext(lambda: np.load(path, "r+"))
    if source.format.startswith("raw array"):
        return lambda path: nullcontext(lambda: np.memmap(path, array.dtype, "r+", offset, array.shape))
    if source.format == "text table":
        return edited_table
    if source.format == "WAV file":
        from vss.files.writing.editors.wav_editor import edited_wav

        return functools.partial(edited_wav, samples=array.shape[1])
    if meta:
        from vss.files.writing.editors.sigmf_editor import edited_sigmf

        return functools.partial(edited_sigmf, meta=meta, array=array)
    from vss.files.formats.matlab import home_of
    from vss.files.writing.editors.matlab_editor import edited_matlab, edited_version_4

    if home := home_of(array):
        return functools.partial(edited_matlab, home=home, shape=array.shape)
    if not variable.isprintable() or variable.endswith("…"):  # only the name as it is shown is known
        return None
    if source.format in ("HDF5 file", "MATLAB file (v7.3)"):
        return functools.partial(_edited_hdf5, variable=variable, turned="MATLAB" in source.format)
    if source.format == "MATLAB file (v4)":
        return functools.partial(edited_version_4, variable=variable)
    return None


def variable_of(recording: Recording) -> str:
    return next((fact.value for fact in recording.description.facts if fact.name == "variable"), "")


class Patcher:
    """`clipped` counts the values that the array's type could not hold."""

    def __init__(self, recording: Recording, array: Lender) -> None:
        assert isinstance(recording.source, ArraySource)
        self._recording, self._array, self.clipped = recording, array, 0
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
                part.flat[places[own] // len(parts)] = self._stored(values[own], part.dtype, array)
            array[self._positions.index] = block

    def _stored(self, values: np.ndarray, dtype: np.dtype, array: Editable) -> np.ndarray:
        if dtype.kind == "f" and not self._wrapped:
            return values
        limits = _SIGNED_WORDS if self._wrapped else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        if self._recording.source.format == "Infineon recording":
            limits = _INFINEON_COUNTS
        if isinstance(array, Counts) and not self._wrapped:
            limits = array.limits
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


class _Turned:
    """MATLAB writes its axes in reverse."""

    def __init__(self, dataset: Editable) -> None:
        self._dataset = dataset

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        return self._dataset[index[::-1]].T

    def __setitem__(self, index: tuple[slice, ...], values: np.ndarray) -> None:
        self._dataset[index[::-1]] = values.T


@contextmanager
def _edited_hdf5(path: Path, variable: str, turned: bool) -> Iterator[Lender]:
    import h5py  # slow to import

    with h5py.File(path, "r+") as file:
        dataset = file[variable]
        yield lambda: _Turned(dataset) if turned else dataset

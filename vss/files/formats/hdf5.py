"""HDF5 files, and MATLAB's version 7.3. No link is followed, and no data that lies in another file is read."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from vss.files.findings import printable
from vss.files.formats.blob import Blob, check_unpacked_size
from vss.files.formats.stored import MAX_ENTRIES, Container
from vss.files.formats.write_back import Editable, Lender, WriteBack
from vss.model.errors import InputError

_LARGEST_CHUNK_BYTES = 2**28
_CHUNKS_AT_ONCE = 2**10  # HDF5 takes some 7 KiB for each chunk that one read touches
_MOST_CHUNKS = 2**19
_LIKELY_COMPRESSION = 16  # no recording packs tighter, so such a file only declares its size
_DEEPEST = 16
_PAIRS = (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q"))
_DAMAGE = (OSError, ValueError, TypeError, KeyError, RuntimeError, OverflowError, NotImplementedError)


@dataclass(frozen=True)
class _Dataset:
    """MATLAB writes its axes in reverse, so they are `turned` back. `pair` names a compound's two parts."""

    blob: Blob
    path: str
    shape: tuple[int, ...]
    dtype: np.dtype
    pair: tuple[str, str] | None
    turned: bool

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        with _opened(self.blob) as file:
            dataset = file[self.path]
            name = f"{printable(self.path)} in {self.blob.name}"
            if dataset.nbytes > _LIKELY_COMPRESSION * self.blob.size:
                check_unpacked_size(name, dataset.nbytes)
            if dataset.chunks and math.prod(dataset.chunks) * dataset.dtype.itemsize > _LARGEST_CHUNK_BYTES:
                raise InputError(f"{name} has chunks past the limit of 256 MiB: save it in smaller ones.")
            values = _read(name, dataset, index[::-1] if self.turned else index)
        if self.pair:
            values = np.stack([values[part] for part in self.pair], axis=-1, dtype=float).view(complex)[..., 0]
        return values.T if self.turned else values


def open_hdf5(blob: Blob) -> Container:
    from_matlab = blob.head(6) == b"MATLAB"
    container = Container("MATLAB file (v7.3)" if from_matlab else "HDF5 file", numpy_order=not from_matlab)
    with _opened(blob) as file:
        pending, seen = [("", file)], 0
        while pending:
            path, node = pending.pop(0)
            _add_attributes(container, path, node)
            if isinstance(node, h5py.Dataset):
                _add_dataset(container, blob, path, node, from_matlab)
                continue
            for key in node if isinstance(node, h5py.Group) and path.count("/") < _DEEPEST else ():
                if (seen := seen + 1) > MAX_ENTRIES:
                    raise InputError(f"{blob.name} holds over {MAX_ENTRIES} entries: save the samples as one array.")
                if not isinstance(node.get(key, getlink=True), h5py.HardLink):
                    container.skipped.append(f"{printable(key)} (a link, which is not followed)")
                elif key not in ("#refs#", "#subsystem#"):
                    pending.append((f"{path}/{key}".lstrip("/"), node[key]))
    return container


def _read(name: str, dataset: h5py.Dataset, index: tuple[slice, ...]) -> np.ndarray:
    """A part of a dataset, in halves for as long as it touches many chunks."""
    wanted = [range(length)[part] for length, part in zip(dataset.shape, index, strict=True)]
    touched = [
        min(len(steps), steps[-1] // chunk - steps[0] // chunk + 1) if steps else 0
        for steps, chunk in zip(wanted, dataset.chunks or dataset.shape, strict=True)
    ]
    if (count := math.prod(touched)) <= _CHUNKS_AT_ONCE:
        return dataset[index]
    if count > _MOST_CHUNKS:
        raise InputError(
            f"A frame of {name} lies in {count:,} chunks, past the limit of 2^19: save it in larger chunks, or in none."
        )
    axis = next(axis for axis, chunks in enumerate(touched) if chunks > 1)
    middle = len(wanted[axis]) // 2
    halves = (slice(half.start, half.stop, half.step) for half in (wanted[axis][:middle], wanted[axis][middle:]))
    return np.concatenate([_read(name, dataset, (*index[:axis], half, *index[axis + 1 :])) for half in halves], axis)


@contextmanager
def _opened(blob: Blob) -> Iterator[h5py.File]:
    try:
        with blob.open() as stream, h5py.File(stream, "r") as file:
            yield file
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{blob.name} is a cut-off or damaged HDF5 file, or compressed with a plug-in ({printable(error)}): "
            "copy or save it again."
        ) from error


def _add_attributes(container: Container, path: str, node: Any) -> None:
    for key in list(node.attrs)[:256]:
        stored = node.attrs.get_id(key)
        if stored.shape in ((), (1,), (1, 1)) and stored.get_type().get_class() in (h5py.h5t.INTEGER, h5py.h5t.FLOAT):
            container.scalars[f"{path}/{key}".lstrip("/")] = np.asarray(node.attrs[key]).item()


def _add_dataset(container: Container, blob: Blob, path: str, dataset: h5py.Dataset, from_matlab: bool) -> None:
    if dataset.is_virtual or dataset.external:
        container.skipped.append(f"{printable(path)} (a link to data in another file, which is not followed)")
        return
    pair = _pair(dataset.dtype)
    is_matlab_text = "MATLAB_int_decode" in dataset.attrs or (
        "MATLAB_class" in dataset.attrs
        and dataset.attrs.get_id("MATLAB_class").dtype.kind == "S"
        and dataset.attrs["MATLAB_class"] in (b"char", b"logical")
    )
    if not (pair or dataset.dtype.kind in "iufc") or dataset.shape is None or is_matlab_text:
        container.skipped.append(f"{printable(path)} (no numbers)")
    elif dataset.size != 1:
        shape, dtype = dataset.shape[:: -1 if from_matlab else 1], np.dtype(complex) if pair else dataset.dtype
        container.arrays[path] = _Dataset(blob, path, shape, dtype, pair, from_matlab)
        container.write_back[path] = WriteBack(functools.partial(_edited, variable=path, turned=from_matlab))
    elif not pair and math.prod(dataset.chunks or ()) <= 2**16:
        container.scalars[path] = np.asarray(dataset[()]).item()


def _pair(dtype: np.dtype) -> tuple[str, str] | None:
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    pair = next((pair for pair in _PAIRS if set(pair) == set(names) and len(dtype.names or ()) == 2), None)
    return (names[pair[0]], names[pair[1]]) if pair and dtype.itemsize <= 32 else None


class _Turned:
    """MATLAB writes its axes in reverse."""

    def __init__(self, dataset: Editable) -> None:
        self._dataset = dataset

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        return self._dataset[index[::-1]].T

    def __setitem__(self, index: tuple[slice, ...], values: np.ndarray) -> None:
        self._dataset[index[::-1]] = values.T


@contextmanager
def _edited(path: Path, variable: str, turned: bool) -> Iterator[Lender]:
    with h5py.File(path, "r+") as file:
        dataset = file[variable]
        yield lambda: _Turned(dataset) if turned else dataset

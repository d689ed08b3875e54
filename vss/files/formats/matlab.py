"""MATLAB's formats before 7.3, which is HDF5.

SciPy's reader trusts a file's tags and loads a variable whole. So the tags are walked and checked here first, and only
a sound, small variable goes to SciPy; a large one, or a field of a struct, is read where it lies.
"""

import functools
import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from scipy.io import matlab

from vss.files.findings import printable
from vss.files.formats.blob import MAX_UNPACKED_BYTES, Blob, FileBlob, Inflated, Part
from vss.files.formats.stored import MAX_ENTRIES, Container, LazyArray, Paired, StoredArray, whole
from vss.files.formats.write_back import Lender, WriteBack
from vss.model.errors import InputError

_HEADER_BYTES = 128
_WHOLE_UP_TO = 2**24
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_DEEPEST = 8
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_TYPES_OF_VERSION_4 = ("f8", "f4", "i4", "i2", "u2", "u1")
_SUBSYSTEM = 116  # where the header says at which byte the data of MATLAB's objects begin
_DAMAGE = (ValueError, TypeError, OSError, IndexError, KeyError, OverflowError, zlib.error, matlab.MatReadError)


@dataclass(frozen=True)
class _Home:
    """Where an array lies, for writing it back: in an `element` of the `file`, whose byte `order` is < or >.

    `matrices` are the contents of the variable and of each cell or struct down to the array, whose class is `kind`.
    `planes` are the element, the content and the stored type of its real part, and of its imaginary one.
    """

    file: Blob
    order: str
    element: Blob
    is_compressed: bool
    matrices: tuple[Blob, ...] = ()
    kind: int = 0
    planes: tuple[tuple[Blob, Blob, np.dtype], ...] = ()


class _Variable:
    """A checked variable that SciPy decodes, which also tests a compressed one's checksum."""

    def __init__(self, parts: LazyArray, header: bytes, element: Blob) -> None:
        self.shape, self.dtype, self._header, self._element = parts.shape, parts.dtype, header, element

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        return self._values[index]

    @functools.cached_property
    def _values(self) -> np.ndarray:
        variables = _loadmat(self._element.name, self._header + self._element.head(self._element.size))
        for values in variables.values():
            if isinstance(values, np.ndarray) and values.shape == self.shape:
                return values
        raise _damaged(self._element.name)


def open_mat(blob: Blob) -> Container:
    header = blob.head(_HEADER_BYTES)
    if header[126:] not in (b"IM", b"MI"):
        return _open_version_4(blob)
    container = Container("MATLAB file (v5 to v7)")
    walker = _Walker(container, "<" if header[126:] == b"IM" else ">")
    for kind, content, element in walker.elements(Part(blob, _HEADER_BYTES, blob.size - _HEADER_BYTES)):
        home = _Home(blob, walker.order, element, kind == _COMPRESSED)
        if home.is_compressed:
            tag = Inflated(content, 8, blob.name, zlib_header=True).read(0, 8)
            kind, size = struct.unpack(walker.order + "II", tag)
            content = Part(Inflated(content, min(size, MAX_UNPACKED_BYTES) + 8, blob.name, zlib_header=True), 8, size)
        if kind != _MATRIX:
            raise _damaged(blob.name)
        name = walker.add(content, None, home)
        parts = container.arrays.get(name)
        if isinstance(parts, Paired | StoredArray) and max(content.size, element.size) <= _WHOLE_UP_TO:
            container.arrays[name] = _Variable(parts, header, element)
    return container


class _Walker:
    def __init__(self, container: Container, order: str) -> None:
        self._container, self.order, self._seen = container, order, 0

    def elements(self, blob: Blob) -> Iterator[tuple[int, Blob, Blob]]:
        """The type and the content of each element, and the element with its tag."""
        position = 0
        while position + 8 <= blob.size:
            kind, size = struct.unpack(self.order + "II", blob.read(position, 8))
            start, length = 8, 8 + size + (-size % 8 if kind != _COMPRESSED else 0)
            if kind >> 16:  # up to four bytes share the tag's eight
                kind, size, start, length = kind & 0xFFFF, kind >> 16, 4, 8
                if size > 4:
                    raise _damaged(blob.name)
            element = Part(blob, position, min(length, blob.size - position))
            yield kind, Part(element, start, size), element
            position += length

    def add(self, matrix: Blob, path: str | None, home: _Home) -> str:
        """Enter a matrix, or the matrices inside it, under `path` or its own name, and return that."""
        self._seen += 1
        depth, home = len(home.matrices), replace(home, matrices=(*home.matrices, matrix))
        if matrix.size == 0 or (self._seen > MAX_ENTRIES and depth):
            return ""
        if self._seen > 2 * MAX_ENTRIES:
            raise InputError(f"{matrix.name} holds over {MAX_ENTRIES} variables: save the samples alone.")
        elements = self.elements(matrix)
        flags = self._integers(self._next(elements, matrix)[1])[0]
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or flags & _LOGICAL_FLAG:
            self._container.skipped.append("an object, or a sparse or logical array")
            return ""
        shape = self._integers(self._next(elements, matrix)[1])
        own_name = self._next(elements, matrix)[1].head(256).decode("latin-1")
        name = own_name if path is None else path
        if not name:  # MATLAB's own bookkeeping
            return ""
        if kind in _NUMERIC:
            planes = tuple(self._numbers(elements, matrix, shape) for _ in range(1 + bool(flags & _COMPLEX_FLAG)))
            real, *other = (StoredArray(content, 0, dtype, shape, fortran=True) for _, content, dtype in planes)
            parts: LazyArray = Paired(real, other[0]) if other else real
            if math.prod(shape) == 1:
                self._container.scalars[name] = whole(parts).item()
            else:
                editor = functools.partial(_edited, home=replace(home, kind=kind, planes=planes), shape=shape)
                self._container.arrays[name] = parts
                self._container.write_back[name] = WriteBack(editor, may_grow=True)
        elif kind == _CHAR:
            self._container.scalars[name] = (
                self._next(elements, matrix)[1].head(256).replace(b"\0", b"").decode("latin-1")
            )
            self._container.skipped.append(f"{printable(name)} (text)")
        elif depth < _DEEPEST:
            self._add_members(elements, matrix, name, kind, math.prod(shape), home)
        return name

    def _add_members(
        self, elements: Iterator[tuple[int, Blob, Blob]], matrix: Blob, name: str, kind: int, count: int, home: _Home
    ) -> None:
        fields = [""]
        if kind == _STRUCT:
            width, names = (
                self._integers(self._next(elements, matrix)[1])[0],
                self._next(elements, matrix)[1].head(2**16),
            )
            starts = range(0, len(names), max(width, 1))
            fields = ["." + names[start : start + width].partition(b"\0")[0].decode("latin-1") for start in starts]
        for place, (_, member, _) in zip(range(min(count * len(fields), MAX_ENTRIES)), elements, strict=False):
            item, field = divmod(place, len(fields))
            index = f"{{{item + 1}}}" if kind == _CELL else f"({item + 1})" * (count > 1)
            self.add(member, name + index + fields[field], home)

    def _next(self, elements: Iterator[tuple[int, Blob, Blob]], matrix: Blob) -> tuple[int, Blob, Blob]:
        if (element := next(elements, None)) is None:
            raise _damaged(matrix.name)
        return element

    def _integers(self, content: Blob) -> tuple[int, ...]:
        if content.size % 4 or not 4 <= content.size <= 128:
            raise _damaged(content.name)
        return struct.unpack(f"{self.order}{content.size // 4}I", content.head(128))

    def _numbers(
        self, elements: Iterator[tuple[int, Blob, Blob]], matrix: Blob, shape: tuple[int, ...]
    ) -> tuple[Blob, Blob, np.dtype]:
        kind, content, element = self._next(elements, matrix)
        if kind not in _NUMBERS or content.size != math.prod(shape) * np.dtype(_NUMBERS[kind]).itemsize:
            raise _damaged(matrix.name)
        return element, content, np.dtype(self.order + _NUMBERS[kind])


def _open_version_4(blob: Blob) -> Container:
    if blob.size > _WHOLE_UP_TO or 0 not in blob.head(4):
        raise InputError(f"{blob.name} is no MATLAB file, or a large one of version 4: save it again with -v7.")
    container = Container("MATLAB file (v4)")
    for name, values in _loadmat(blob.name, blob.head(blob.size)).items():
        if isinstance(values, np.ndarray) and values.dtype.kind in "iufc":
            if values.size == 1:
                container.scalars[name] = values.item()
            else:
                container.arrays[name] = values
                container.write_back[name] = WriteBack(functools.partial(_edited_version_4, variable=name))
    return container


def _loadmat(name: str, data: bytes) -> dict[str, object]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return matlab.loadmat(io.BytesIO(data))
    except _DAMAGE as error:
        raise _damaged(name) from error


def _damaged(name: str) -> InputError:
    return InputError(f"{name} is a cut-off or damaged MATLAB file: copy or save it again.")


class _Planes:
    """The real part and perhaps the imaginary one, each at its offset in a file."""

    def __init__(self, path: Path, offsets: list[int], dtype: np.dtype, shape: tuple[int, ...]) -> None:
        self._record = np.dtype([(name, dtype) for name in ("real", "imag")[: len(offsets)]])
        self._planes = {
            name: np.memmap(path, dtype, "r+", offset, shape, "F")
            for name, offset in zip(("real", "imag"), offsets, strict=False)
        }

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        return np.rec.fromarrays([plane[index] for plane in self._planes.values()], self._record)

    def __setitem__(self, index: tuple[slice, ...], values: np.ndarray) -> None:
        for name, plane in self._planes.items():
            plane[index] = values[name]


@contextmanager
def _edited(path: Path, home: _Home, shape: tuple[int, ...]) -> Iterator[Lender]:
    """The variable is unpacked beside the file, and the file is then put together around it."""
    dtype, unpacked = np.dtype(home.order + _CLASSES[home.kind]), path.with_name("variable")
    with unpacked.open("wb") as file:
        offsets = _unpack(home, dtype, math.prod(shape), file)
    yield functools.partial(_Planes, unpacked, offsets, dtype, shape)
    original, variable = home.file, FileBlob(unpacked, unpacked.name)
    start = home.element.start_in(original)
    end = start + home.element.size
    with path.open("wb") as file:
        file.writelines(Part(original, 0, start).blocks())
        if home.is_compressed:
            packer = zlib.compressobj()
            file.write(bytes(8))
            file.writelines(map(packer.compress, variable.blocks()))
            file.write(packer.flush())
            _put(file, start, struct.pack(home.order + "II", _COMPRESSED, file.tell() - start - 8))
        else:
            file.writelines(variable.blocks())
        growth = file.tell() - end
        file.writelines(Part(original, end, original.size - end).blocks())
        (subsystem,) = struct.unpack(home.order + "Q", original.read(_SUBSYSTEM, 8))
        if end <= subsystem < original.size:
            _put(file, _SUBSYSTEM, struct.pack(home.order + "Q", subsystem + growth))
    unpacked.unlink()


def _unpack(home: _Home, dtype: np.dtype, count: int, file: BinaryIO) -> list[int]:
    """Write the variable with the array in the type of its class, as MATLAB stores whole doubles as integers."""
    top, size = home.matrices[0], count * dtype.itemsize
    code = next(code for code, name in _NUMBERS.items() if name == dtype.str[1:])
    offsets, copied = [], 0
    file.write(bytes(8))
    for element, content, stored in home.planes:
        start = element.start_in(top)
        file.writelines(Part(top, copied, start - copied).blocks())
        file.write(struct.pack(home.order + "II", code, size))
        offsets.append(file.tell())
        file.writelines(np.frombuffer(block, stored).astype(dtype).tobytes() for block in content.blocks())
        file.write(bytes(-size % 8))
        copied = start + element.size
    growth = file.tell() - 8 - copied
    file.writelines(Part(top, copied, top.size - copied).blocks())
    for matrix in home.matrices:
        _put(file, matrix.start_in(top), struct.pack(home.order + "II", _MATRIX, matrix.size + growth))
    return offsets


def _put(file: BinaryIO, position: int, data: bytes) -> None:
    end = file.tell()
    file.seek(position)
    file.write(data)
    file.seek(end)


@contextmanager
def _edited_version_4(path: Path, variable: str) -> Iterator[Lender]:
    """Each matrix is five integers, its name, and its parts."""
    blob, position, found = FileBlob(path, path.name), 0, {}
    order = "<" if 0 <= int.from_bytes(blob.head(4), "little", signed=True) <= 5000 else ">"
    while position + 20 <= blob.size:
        kind, rows, columns, is_complex, letters = struct.unpack(order + "5i", blob.read(position, 20))
        name, start = blob.read(position + 20, letters).strip(b"\0").decode("latin-1"), position + 20 + letters
        dtype = np.dtype(order + _TYPES_OF_VERSION_4[kind // 10 % 10])
        size, parts = rows * columns * dtype.itemsize, 1 + (is_complex == 1 and kind % 10 != 2)
        found[name] = [start + part * size for part in range(parts)], dtype, (rows, columns)
        position = start + parts * size
    yield functools.partial(_Planes, path, *found[variable])

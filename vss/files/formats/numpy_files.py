"""NumPy's .npy and .npz, among them the frames and results that vss writes. Nothing is unpickled."""

import math
import tokenize
import warnings

import numpy as np
from numpy.lib import format as npy

from vss.files.findings import printable
from vss.files.formats.archives import zip_members
from vss.files.formats.blob import Blob
from vss.files.formats.stored import Container, StoredArray, whole
from vss.files.formats.write_back import WriteBack, mapped
from vss.files.guessing.sniff import pickle_refusal
from vss.model.errors import InputError

_LONGEST_WORD_BYTES = 256
_MOST_AXES = 32
_EDITOR = mapped(lambda path: np.load(path, "r+"))


def open_npy(blob: Blob) -> Container:
    array = stored_npy(blob)
    if array is None:
        raise pickle_refusal(blob.name)
    if array.dtype.kind not in "iufc":
        raise InputError(f"{blob.name} holds {printable(array.dtype)} values, not numbers: save a plain numeric array.")
    return Container("NumPy .npy file", {"": array}, numpy_order=True, write_back={"": WriteBack(_EDITOR)})


def open_npz(blob: Blob) -> Container:
    container = Container("NumPy .npz file", numpy_order=True)
    pickled = False
    for path, member in zip_members(blob).items():
        key, array = path.removesuffix(".npy"), stored_npy(member)
        if array is None:
            pickled = True
        elif (
            math.prod(array.shape) == 1
            and array.dtype.kind in "iufU"
            and 0 < array.dtype.itemsize <= _LONGEST_WORD_BYTES
        ):
            value = whole(array).reshape(1)
            is_text = array.dtype.kind == "U"
            container.scalars[key] = (
                value.tobytes().decode("utf-32-le", "replace").rstrip("\0") if is_text else value.item()
            )
        elif array.dtype.kind in "iufc" and array.shape:
            container.arrays[key], container.write_back[key] = array, WriteBack(_EDITOR, member=path)
        else:
            container.skipped.append(f"{printable(key)} ({printable(array.dtype, 20)})")
    if pickled and not container.arrays:
        raise pickle_refusal(blob.name)
    return container


def stored_npy(blob: Blob) -> StoredArray | None:
    """The array of an .npy file, or None if it is pickled."""
    with blob.open() as file, warnings.catch_warnings(action="ignore"):
        try:
            major, _ = npy.read_magic(file)
            if major > 1 and int.from_bytes(blob.read(8, 4), "little") > 2**16:
                raise ValueError("its header is too long")
            shape, fortran, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(file)
            if len(shape) > _MOST_AXES or any(length < 0 for length in shape):
                raise ValueError("its shape is impossible")
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError, RecursionError, OverflowError) as error:
            raise InputError(f"{blob.name} is a damaged .npy file ({printable(error)}): save it again.") from error
        return None if dtype.hasobject else StoredArray(blob, file.tell(), dtype, shape, fortran)

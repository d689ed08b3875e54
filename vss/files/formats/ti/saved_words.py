"""A capture card's words that were saved as an array, before anyone sorted them into receivers, I and Q."""

import math

import numpy as np

from vss.files.configs import infineon
from vss.files.configs.setup import Setup
from vss.files.formats.blob import Blob
from vss.files.formats.stored import LazyArray
from vss.files.formats.ti.layouts import WordCoding
from vss.files.guessing import evidence, patterns
from vss.files.guessing.symmetry import ranked_layouts
from vss.files.keywords import Options
from vss.model.errors import InputError

_PROBE_WORDS = 2**16


class SavedWords(Blob):
    """The bytes that the card wrote, from a vector or from a matrix with a run of words in each row."""

    def __init__(self, name: str, array: LazyArray) -> None:
        super().__init__(name, 2 * math.prod(array.shape))
        self._array, self._long = array, [axis for axis, length in enumerate(array.shape) if length > 1]
        if array.dtype.kind == "c" or len(self._long) not in (1, 2):
            raise InputError(
                f"layout is for a capture card's words, as a real vector or a row for each frame, but {name} is "
                f"{array.dtype} and shaped {array.shape}: leave it out."
            )

    def _read(self, offset: int, count: int) -> bytes:
        first, end, width = offset // 2, (offset + count + 1) // 2, self._array.shape[self._long[-1]]
        row, last = first // width, max(end - 1, first) // width
        columns = slice(first % width, first % width + end - first) if row == last else slice(None)
        parts = dict(zip(self._long[::-1], (columns, slice(row, last + 1)), strict=False))
        values = self._array[tuple(parts.get(axis, slice(None)) for axis in range(len(self._array.shape)))].ravel()
        values = values if row == last else values[first % width :][: end - first]
        if not _are_words(values):
            raise InputError(f"{self.name} holds values that are no 16-bit words: give its axes, and no layout.")
        return values.astype(np.int32).astype("<u2").tobytes()[offset % 2 :][:count]


def is_configured_as_words(array: LazyArray, setup: Setup, options: Options) -> bool:
    """Whether whole numbers lack the axes that a TI configuration calls for, in runs as long as its ramps' words."""
    shape = [length for length in array.shape if length > 1]
    samples, receivers = options.samples or setup.samples, options.receivers or setup.receivers
    is_ti = setup.samples and setup.format != infineon.FORMAT
    if options.axes or array.dtype.kind == "c" or len(shape) not in (1, 2) or not (is_ti and samples):
        return False
    parts = 1 if (options.radar.receiver or setup.receiver) == "real" else 2
    ramp_words = samples * (receivers or 1) * parts
    if ramp_words == samples or math.prod(shape) < ramp_words * (options.ramps or setup.ramps or 1):
        return False
    if len(shape) == 2 and (shape[1] % ramp_words or (parts == 1 and shape[0] == receivers) or shape[0] == samples):
        return False
    return _are_words(array[(slice(256),) * len(array.shape)])


def look_like_words(name: str, array: LazyArray, samples: int) -> bool:
    """Whether long rows that are read as real channels, with ramps of `samples`, show a card's order instead."""
    shape = [length for length in array.shape if length > 1]
    if array.dtype.kind == "c" or len(shape) > 2 or (len(shape) == 2 and shape[1] <= max(samples, shape[0])):
        return False
    if not _are_words(array[(slice(256),) * len(array.shape)]):
        return False
    try:
        head = SavedWords(name, array).head(2 * min(_PROBE_WORDS, shape[-1]))
    except InputError:
        return False
    words = np.frombuffer(head, "<u2")
    counts = WordCoding(bool(patterns.is_offset_binary(words))).counts(words)
    fits = ranked_layouts(words, samples if samples < len(words) else None, 16)
    if not any(fit.possible for fit in fits if fit.layout.parts == 1 and not fit.layout.interleaved):
        return True
    rows = (
        evidence.tamed(counts[: len(counts) // samples * samples].reshape(-1, samples))
        if samples < len(words)
        else None
    )
    return rows is not None and max(evidence.likeness(rows, lag) for lag in (2, 4, 8)) > evidence.likeness(rows) + 0.3


def _are_words(values: np.ndarray) -> bool:
    return bool(np.all((values >= -(2**15)) & (values < 2**16)) and np.all(values == np.rint(values)))

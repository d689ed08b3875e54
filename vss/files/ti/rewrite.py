"""Cleaned frames written back in a capture's own layout. Only the words that change are touched."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from vss.files.output import PathLike, atomic_outputs
from vss.files.recording import Recording
from vss.files.ti.source import TiSource
from vss.model.errors import InputError


class Rewriter:
    """Patches a copy of a capture. `paths` are the files it makes, and `clipped` counts the samples that overflowed."""

    def __init__(self, recording: Recording, source: TiSource, files: list[BinaryIO], paths: list[Path]) -> None:
        self._recording, self._source, self._files = recording, source, files
        self.paths, self.clipped = paths, 0

    def write(self, index: int, rx: int, tx: int, cleaned: np.ndarray) -> None:
        """Put `cleaned`, rounded to counts, in the place of `recording.frame(index, rx, tx)`. Lost samples stay so."""
        source, packing = self._source, self._source.packing
        self._recording.check_channel(index, rx, tx)
        cleaned = np.atleast_2d(cleaned)
        if cleaned.shape != self._recording.shape or np.iscomplexobj(cleaned) != source.is_complex:
            raise InputError(f"A cleaned frame must keep its kind and its shape, {self._recording.shape}.")
        if not np.isfinite(cleaned).all():
            raise InputError(f"Frame {index} holds NaN or infinite values, which a capture cannot store.")
        cleaned = cleaned.conj() if self._recording.conjugate else cleaned
        place = slice(tx, None, source.transmitters), packing.positions(rx)
        for rows, offset, words, lost in source.pieces(index):
            counts = np.rint(np.stack([cleaned[rows].real, cleaned[rows].imag][: packing.layout.parts], axis=-1))
            changed = counts != packing.coding.counts(words[place])
            if lost is not None:
                changed &= ~lost[place].any(axis=-1, keepdims=True)
            if changed.any():
                limited = counts.clip(*packing.coding.limits)
                self.clipped += int((changed & (limited != counts)).any(axis=-1).sum())
                # The copy, not the input: it holds the other channels' changes.
                patched = np.frombuffer(self._fetch(offset, words.nbytes), "<u2").reshape(words.shape)
                patched[place] = np.where(changed, packing.coding.words(limited), patched[place])
                self._store(offset, patched.tobytes())

    def _fetch(self, offset: int, count: int) -> bytearray:
        data = bytearray(count)
        for file, inside, length in self._seek_pieces(offset, count):
            data[inside : inside + length] = file.read(length)
        return data

    def _store(self, offset: int, data: bytes) -> None:
        for file, inside, length in self._seek_pieces(offset, len(data)):
            file.write(data[inside : inside + length])

    def _seek_pieces(self, offset: int, count: int) -> Iterator[tuple[BinaryIO, int, int]]:
        """For each piece of a span of the stream: its file, at that place; its offset in the span; its length."""
        stream = self._source.stream
        for inside, start, length in stream.places(offset, count):
            for part, file in zip(stream.parts, self._files, strict=True):
                begin, end = max(start, 0), min(start + length, part.size)
                if begin < end:
                    file.seek(begin)
                    yield file, inside + begin - start, end - begin
                start -= part.size


@contextmanager
def rewriting(recording: Recording, path: PathLike) -> Iterator[Rewriter]:
    """A copy of a TI capture to patch, which appears at `path` once the block ends without an error.

    A split capture is split in the same places: for cleaned.bin, into cleaned_Raw_0.bin, cleaned_Raw_1.bin and so on.
    """
    source = recording.source
    if not isinstance(source, TiSource):
        raise InputError(
            f"Only a TI raw capture can be written back as one, and this is a {source.format}: write .npz instead."
        )
    parts, path = source.stream.parts, Path(path)
    stem = re.sub(r"(?i)_Raw_0$", "", path.stem)
    paths = [path.with_name(f"{stem}_Raw_{n}{path.suffix}") for n in range(len(parts))] if parts[1:] else [path]
    with atomic_outputs(paths, recording.inputs) as files:
        for part, file in zip(parts, files, strict=True):
            with part.open() as original:
                shutil.copyfileobj(original, file, 2**22)
        yield Rewriter(recording, source, files, paths)

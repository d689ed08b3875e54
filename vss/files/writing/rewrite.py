"""Cleaned frames written back in a capture's own layout. Only the words that change are touched."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from vss.files.findings import printable
from vss.files.formats.ti.cascade import CHIPS, CascadeSource
from vss.files.formats.ti.source import TiSource
from vss.files.recording import Recording
from vss.files.writing.output import PathLike, atomic_outputs, check_output
from vss.model.errors import InputError


class Rewriter:
    """Patches a copy of a capture. `paths` are the files it makes, and `clipped` counts the samples that overflowed."""

    def __init__(self, recording: Recording, copies: list["_Copy"], paths: list[Path]) -> None:
        self._recording, self._copies = recording, copies
        self.paths, self.clipped = paths, 0

    def write(self, index: int, rx: int, tx: int, cleaned: np.ndarray) -> None:
        """Put `cleaned`, rounded to counts, in the place of `recording.frame(index, rx, tx)`. Lost samples stay so."""
        recording = self._recording
        recording.check_channel(index, rx, tx)
        cleaned = np.atleast_2d(cleaned)
        if cleaned.shape != recording.shape or np.iscomplexobj(cleaned) != recording.source.is_complex:
            raise InputError(f"A cleaned frame must keep its kind and its shape, {recording.shape}.")
        if not np.isfinite(cleaned).all():
            raise InputError(f"Frame {index} holds NaN or infinite values, which a capture cannot store.")
        chip, own = divmod(rx, recording.receivers // len(self._copies))
        self.clipped += self._copies[chip].patch(index, own, tx, cleaned.conj() if recording.conjugate else cleaned)


class _Copy:
    """One chip's stream, in new files."""

    def __init__(self, source: TiSource, files: list[BinaryIO]) -> None:
        self._source, self._files = source, files
        for part, file in zip(source.stream.parts, files, strict=True):
            with part.open() as original:
                shutil.copyfileobj(original, file, 2**22)

    def patch(self, index: int, rx: int, tx: int, cleaned: np.ndarray) -> int:
        """Returns how many samples overflowed."""
        source, packing, clipped = self._source, self._source.packing, 0
        place = slice(tx, None, source.transmitters), packing.positions(rx)
        for rows, offset, words, lost in source.pieces(index):
            counts = np.rint(np.stack([cleaned[rows].real, cleaned[rows].imag][: packing.layout.parts], axis=-1))
            changed = counts != packing.coding.counts(words[place])
            if lost is not None:
                changed &= ~lost[place].any(axis=-1, keepdims=True)
            if changed.any():
                limited = counts.clip(*packing.coding.limits)
                clipped += int((changed & (limited != counts)).any(axis=-1).sum())
                # The copy, not the input: it holds the other channels' changes.
                patched = np.frombuffer(self._fetch(offset, words.nbytes), "<u2").reshape(words.shape)
                patched[place] = np.where(changed, packing.coding.words(limited), patched[place])
                self._store(offset, patched.tobytes())
        return clipped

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
    A cascade's files become cleaned_master_0000_data.bin and so on, each with its index file if it had one.
    """
    source, path, indexes = recording.source, Path(path), {}
    if isinstance(source, CascadeSource):
        chips = list(source.chips.values())
        names = [
            f"{path.stem}_{chip}_{number:04}_data.bin"
            for chip, own in source.chips.items()
            for number in range(len(own.stream.parts))
        ]
        indexes = {f"{path.stem}_{chip}_{number:04}_idx.bin": one for (chip, number), one in source.indexes.items()}
        family = rf"{re.escape(path.stem)}_({'|'.join(CHIPS)})_\d{{4}}_(data|idx)\.bin"
    elif isinstance(source, TiSource):
        chips, count, stem = [source], len(source.stream.parts), re.sub(r"(?i)_Raw_0$", "", path.stem)
        names = [f"{stem}_Raw_{number}{path.suffix}" for number in range(count)] if count > 1 else [path.name]
        stem = stem if count > 1 else re.sub(r"(?i)_Raw_\d+$", "", path.stem)
        family = rf"{re.escape(stem)}_Raw_\d{{1,6}}\.bin" if count > 1 or stem != path.stem else ""
    else:
        raise InputError(
            f"Only a TI raw capture can be written back as one, and this is a {source.format}: write .npz instead."
        )
    paths = [path.with_name(name) for name in (*names, *indexes)]
    _refuse_strays(paths, family, recording)
    unnamed = [one.expanduser() for one in paths if one != path]
    receipt = path.expanduser().with_name(f".{paths[0].name}.vss")
    _refuse_others(unnamed, receipt)
    with atomic_outputs(paths, recording.inputs) as files:
        for index, file in zip(indexes.values(), files[len(names) :], strict=True):
            with index.open() as original:
                shutil.copyfileobj(original, file)
        unused = iter(files)
        yield Rewriter(recording, [_Copy(chip, [next(unused) for _ in chip.stream.parts]) for chip in chips], paths)
    if unnamed:
        with suppress(OSError):  # without it they are merely not replaced
            receipt.write_text("".join(map(_stamp, (one.expanduser() for one in paths))), "utf-8", "replace")


def _stamp(path: Path) -> str:
    stat = path.stat()
    return f"{stat.st_size} {stat.st_mtime_ns} {path.name}\n"


def _refuse_others(unnamed: list[Path], receipt: Path) -> None:
    """A file that the user did not name is replaced only if a `receipt` shows it to be an output, unchanged since."""
    try:
        own = receipt.read_text("utf-8", "replace").splitlines(keepends=True)
    except OSError:
        own = []
    for path in unnamed:
        if path.exists() and _stamp(path) not in own:
            raise InputError(
                f"The output is split as the input is, and would replace {printable(path.name, 255)}, which vss did "
                "not write: remove it, or choose another name."
            )


def _refuse_strays(paths: list[Path], family: str, recording: Recording) -> None:
    """Other files of the output's `family` would be read as parts of it, and are not ours to delete."""
    for path in paths:
        check_output(path, recording.inputs)
    folder = paths[0].expanduser().parent
    written = [folder / path.name for path in paths if (folder / path.name).exists()]
    for other in sorted(folder.iterdir()) if family else ():
        if (
            re.fullmatch(family, other.name, re.IGNORECASE)
            and other.is_file()
            and not any(map(other.samefile, written))
        ):
            raise InputError(
                f"{printable(other.name, 255)} is left from another capture, and would be read together with "
                f"{printable(paths[0].name, 255)}: remove it, or choose another name."
            )

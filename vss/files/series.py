"""The results of many frames and channels as one file, written as they arrive."""

import math
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from vss.files import own
from vss.files.output import atomic_output, check_output
from vss.files.recording import Recording
from vss.files.results import (
    BURST,
    DETECTION,
    DETECTION_COLUMNS,
    burst_table,
    csv_bytes,
    detection_rows,
    detection_table,
)
from vss.files.ti.rewrite import rewriting
from vss.model.errors import InputError
from vss.model.result import Result


class Channel(NamedTuple):
    """One receiver's ramps from one transmitter in one frame: the arguments of `Recording.frame`."""

    frame: int
    rx: int
    tx: int

    def __str__(self) -> str:
        return f"Frame {self.frame}, receiver {self.rx}" + (f", transmitter {self.tx}" if self.tx else "")


@dataclass(frozen=True)
class Channels:
    """Every combination of these indices, in the order of the arrays' axes: frame, transmitter, receiver."""

    frames: Sequence[int]
    transmitters: Sequence[int]
    receivers: Sequence[int]

    @classmethod
    def of(cls, recording: Recording, frame: int | None, rx: int | None, tx: int | None) -> "Channels":
        """All of a recording's, but for an index that is given."""
        chosen = ((frame, recording.frames), (tx, recording.transmitters), (rx, recording.receivers))
        return cls(*(range(count) if index is None else [index] for index, count in chosen))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.frames), len(self.transmitters), len(self.receivers)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __iter__(self) -> Iterator[Channel]:
        return (Channel(frame, rx, tx) for frame in self.frames for tx in self.transmitters for rx in self.receivers)


Write = Callable[[Channel, Result], object]


def series_writer(path: Path, recording: Recording, channels: Channels, method: str) -> AbstractContextManager[Write]:
    """A function that takes each channel's result, in order. The file appears only if the block ends well."""
    if path.suffix.lower() == ".bin":
        return capture_writer(path, recording)
    if path.suffix.lower() == ".csv":
        return _csv_writer(path, recording)
    if path.suffix.lower() == ".npz":
        return _npz_writer(path, recording, channels, method)
    raise InputError("Many frames are written as .npz, as .csv (the detections) or as .bin (a TI capture): pick one.")


@contextmanager
def capture_writer(path: Path, recording: Recording) -> Iterator[Write]:
    """A copy of a TI capture in its own layout, in which only the samples that lost interference differ."""
    with rewriting(recording, path) as capture:
        yield lambda channel, result: capture.write(*channel, result.cleaned)
    if capture.clipped:
        warnings.warn(f"{capture.clipped:,} cleaned values lay past the ADC's range, and were clipped.", stacklevel=1)
    if len(capture.paths) > 1:
        names = ", ".join(part.name for part in capture.paths)
        warnings.warn(f"The output is split as the input is, into {names}.", stacklevel=1)


@contextmanager
def _csv_writer(path: Path, recording: Recording) -> Iterator[Write]:
    with atomic_output(path, recording.inputs) as file:
        file.write(csv_bytes([[*Channel._fields, *DETECTION_COLUMNS]]))
        yield lambda channel, result: file.write(
            csv_bytes([*channel, *row] for row in detection_rows(detection_table(result)))
        )


@contextmanager
def _npz_writer(path: Path, recording: Recording, channels: Channels, method: str) -> Iterator[Write]:
    """A zip takes one member at a time: `cleaned` goes straight in, and the others wait in files beside it."""
    folder = check_output(path, recording.inputs).parent
    sample = np.dtype(complex if recording.description.is_complex else float)
    shape = (*channels.shape, *recording.shape)
    _check_space(folder, 3 * math.prod(shape) * sample.itemsize)
    with ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(atomic_output(path, recording.inputs)), "w"))
        interference, detections, bursts = (stack.enter_context(tempfile.TemporaryFile(dir=folder)) for _ in range(3))
        indices = {name: np.asarray(values) for name, values in vars(channels).items()}
        for name, value in (own.header("vss results", recording.radar) | {"method": method} | indices).items():
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, np.asarray(value), allow_pickle=False)

        def write(channel: Channel, result: Result) -> None:
            cleaned.write(result.cleaned.astype(sample, copy=False).tobytes())
            interference.write(result.interference.astype(sample, copy=False).tobytes())
            for spool, table in ((detections, detection_table(result)), (bursts, burst_table(result))):
                spool.write(np.array([(*channel, *row) for row in table.tolist()], _placed(table.dtype)).tobytes())

        with _member(archive, "cleaned", sample, shape) as cleaned:
            yield write
        for name, spool, dtype, size in (
            ("interference", interference, sample, shape),
            ("detections", detections, _placed(DETECTION), None),
            ("bursts", bursts, _placed(BURST), None),
        ):
            with _member(archive, name, dtype, size or (spool.tell() // dtype.itemsize,)) as member:
                spool.seek(0)
                shutil.copyfileobj(spool, member)


@contextmanager
def _member(archive: zipfile.ZipFile, name: str, dtype: np.dtype, shape: tuple[int, ...]) -> Iterator[IO[bytes]]:
    """An array in the archive, open for its raw values."""
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        npy.write_array_header_1_0(member, {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": shape})
        yield member


def _placed(record: np.dtype) -> np.dtype:
    """The record with its channel in front."""
    return np.dtype([(name, np.int64) for name in Channel._fields] + record.descr)


def _check_space(folder: Path, needed: int) -> None:
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"Writing this .npz takes {needed / 2**30:.1f} GiB, but {free / 2**30:.1f} GiB are free there: "
            "choose another place, or write .bin or .csv."
        )

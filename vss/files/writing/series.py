"""The results of many frames and channels as one file, written as they arrive."""

import itertools
import math
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Final, Literal, NamedTuple

import numpy as np
from numpy.lib import format as npy

from vss.files.formats import own
from vss.files.recording import Recording
from vss.files.writing.output import atomic_output, check_output
from vss.files.writing.results import DETECTION_COLUMNS, TABLES, csv_bytes, detection_rows, detection_table
from vss.files.writing.rewrite import rewriting
from vss.model.antennas import MAX_ANTENNAS
from vss.model.errors import InputError
from vss.model.frame import MAX_CUBE_SAMPLES, Frame, check_shape
from vss.model.result import Cleaning, Result

ALL: Final = "all"
Antenna = int | Literal["all"]
_ALL_IN_A_TABLE = -1


class Channel(NamedTuple):
    """What is cleaned at once: in one frame, one receiver or all together, from one transmitter or all together."""

    frame: int
    rx: Antenna
    tx: Antenna

    def check(self, recording: Recording) -> None:
        """Refuse an index that the recording lacks, and antennas that are too many for one cube."""
        recording.check_channel(*self.members(recording)[0])
        transmitters, receivers = _indices([self.tx], recording.transmitters), _indices([self.rx], recording.receivers)
        check_shape((len(transmitters), len(receivers), *recording.shape))

    def read(self, recording: Recording) -> tuple[Frame, tuple[str, ...]]:
        """Its samples and the doubts about them: a cube if it has all of either kind of antenna."""
        if self.rx != ALL and self.tx != ALL:
            return recording.read(self.frame, self.rx, self.tx)
        return recording.read_cube(self.frame, None if self.rx == ALL else self.rx, None if self.tx == ALL else self.tx)

    def members(self, recording: Recording) -> list[tuple[int, int, int]]:
        """The frame, receiver and transmitter of each of its single channels, in the order of a cube's axes."""
        transmitters, receivers = _indices([self.tx], recording.transmitters), _indices([self.rx], recording.receivers)
        return [(self.frame, rx, tx) for tx in transmitters for rx in receivers]

    def __str__(self) -> str:
        receivers = "all receivers" if self.rx == ALL else f"receiver {self.rx}"
        transmitters = "all transmitters" if self.tx == ALL else f"transmitter {self.tx}"
        return f"Frame {self.frame}, {receivers}" + (f", {transmitters}" if self.tx else "")


def _indices(antennas: Sequence[Antenna], count: int) -> Sequence[int]:
    return range(count) if ALL in antennas else [int(one) for one in antennas]


@dataclass(frozen=True)
class Channels:
    """Every combination of these, in the order of the arrays' axes: frame, transmitter, receiver."""

    frames: Sequence[int]
    transmitters: Sequence[Antenna]
    receivers: Sequence[Antenna]

    @classmethod
    def of(
        cls, recording: Recording, frame: int | None, rx: Antenna | None, tx: Antenna | None, together: bool = False
    ) -> "Channels":
        """All of a recording's, but for what is given. `together` joins the other antennas, as far as a cube may."""
        if together:
            size, antennas = math.prod(recording.shape), []
            for given, count in ((rx, recording.receivers), (tx, recording.transmitters)):
                fits = 1 < count <= MAX_ANTENNAS and size * count <= MAX_CUBE_SAMPLES
                antennas.append(ALL if given is None and fits else given)
                size *= count if antennas[-1] == ALL else 1
            rx, tx = antennas
        return cls(
            range(recording.frames) if frame is None else [frame],
            range(recording.transmitters) if tx is None else [tx],
            range(recording.receivers) if rx is None else [rx],
        )

    def __len__(self) -> int:
        return len(self.frames) * len(self.transmitters) * len(self.receivers)

    def __iter__(self) -> Iterator[Channel]:
        return (Channel(frame, rx, tx) for frame in self.frames for tx in self.transmitters for rx in self.receivers)


Write = Callable[[Channel, Result | Cleaning | None], object]  # None keeps a channel as it was recorded


def series_writer(path: Path, recording: Recording, channels: Channels, method: str) -> AbstractContextManager[Write]:
    """A function that takes each channel's result, in order. The file appears only if the block ends well."""
    if path.suffix.lower() == ".bin":
        return capture_writer(path, recording)
    if path.suffix.lower() == ".csv":
        return _csv_writer(path, recording)
    if path.suffix.lower() == ".npz":
        return _npz_writer(path, recording, channels, method)
    raise InputError(
        "Many frames are written as .npz, as .csv (the detections) or in the recording's own format: pick one."
    )


@contextmanager
def capture_writer(path: Path, recording: Recording) -> Iterator[Write]:
    """A copy of a TI capture in its own layout, in which only the samples that lost interference differ."""
    with rewriting(recording, path) as capture:

        def write(channel: Channel, result: Result | Cleaning | None) -> None:
            if result is not None and result.hit_ramps:
                for member, cleaned in zip(
                    channel.members(recording), result.cleaned.reshape(-1, *recording.shape), strict=True
                ):
                    capture.write(*member, cleaned)

        yield write
    if capture.clipped:
        warnings.warn(f"{capture.clipped:,} cleaned values lay past the ADC's range, and were clipped.", stacklevel=1)
    if len(capture.paths) > 1:
        names = ", ".join(part.name for part in capture.paths if not part.name.endswith("_idx.bin"))
        warnings.warn(f"The output is split as the input is, into {names}.", stacklevel=1)


@contextmanager
def _csv_writer(path: Path, recording: Recording) -> Iterator[Write]:
    with atomic_output(path, recording.inputs) as file:
        file.write(csv_bytes([[*Channel._fields, *DETECTION_COLUMNS]]))
        yield lambda channel, result: file.write(
            csv_bytes([*channel, *row] for row in detection_rows(detection_table(result)))
            if isinstance(result, Result)
            else b""
        )


@contextmanager
def _npz_writer(path: Path, recording: Recording, channels: Channels, method: str) -> Iterator[Write]:
    """A zip takes one member at a time: `cleaned` goes straight in, and the others wait in files beside it."""
    folder = check_output(path, recording.inputs).parent
    sample = np.dtype(complex if recording.description.is_complex else float)
    indices = {
        "frames": channels.frames,
        "transmitters": _indices(channels.transmitters, recording.transmitters),
        "receivers": _indices(channels.receivers, recording.receivers),
    }
    shape = (*map(len, indices.values()), *recording.shape)
    order = ((frame, rx, tx) for frame, tx, rx in itertools.product(*indices.values()))
    _check_space(folder, 3 * math.prod(shape) * sample.itemsize)
    with ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(atomic_output(path, recording.inputs)), "w"))
        spools = {name: stack.enter_context(tempfile.TemporaryFile(dir=folder)) for name in ("interference", *TABLES)}
        interference, failed = spools["interference"], stack.enter_context(tempfile.TemporaryFile(dir=folder))
        for name, value in (own.header("vss results", recording.radar) | {"method": method} | indices).items():
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, np.asarray(value), allow_pickle=False)
        due, early = next(order, None), {}  # with the transmitters alone together, results come in another order

        def write(channel: Channel, result: Result | Cleaning | None) -> None:
            nonlocal due
            early.update(_parts(recording, channel, result))
            while due in early:
                for spool, part in zip((cleaned, interference), early.pop(due), strict=True):
                    spool.write(part.astype(sample, copy=False).tobytes())
                due = next(order, None)
            place = [_ALL_IN_A_TABLE if index == ALL else index for index in channel]
            if result is None:
                failed.write(np.array(place, np.int64).tobytes())
                return
            if not isinstance(result, Result):
                return
            for name, (record, table) in TABLES.items():
                rows = [(*place, *row) for row in table(result).tolist()]
                spools[name].write(np.array(rows, _placed(record)).tobytes())

        with _member(archive, "cleaned", sample, shape) as cleaned:
            yield write
        for name, spool, dtype, size in (
            ("interference", interference, sample, shape),
            *((name, spools[name], _placed(record), None) for name, (record, _) in TABLES.items()),
            ("failed", failed, _placed(np.dtype([])), None),
        ):
            with _member(archive, name, dtype, size or (spool.tell() // dtype.itemsize,)) as member:
                spool.seek(0)
                shutil.copyfileobj(spool, member)


def _parts(
    recording: Recording, channel: Channel, result: Result | Cleaning | None
) -> dict[Any, tuple[np.ndarray, ...]]:
    """The cleaned samples and the interference of each single channel."""
    members = channel.members(recording)
    if result is None:
        return {member: (_as_recorded(recording, member), np.zeros(recording.shape)) for member in members}
    parts = (part.reshape(-1, *recording.shape) for part in (result.cleaned, result.interference))
    return dict(zip(members, zip(*parts, strict=True), strict=True))


def _as_recorded(recording: Recording, member: tuple[int, int, int]) -> np.ndarray:
    try:
        return recording.read_samples(*member)[0]
    except InputError:  # a damaged stretch of the file
        return np.full(recording.shape, np.nan)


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

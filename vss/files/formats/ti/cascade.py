"""TI's cascade board: each chip's four receivers are in files of their own."""

import dataclasses
import re
import struct
from collections.abc import Sequence

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Findings
from vss.files.formats.blob import Blob, Part
from vss.files.formats.ti.capture import open_capture
from vss.files.formats.ti.layouts import LANES
from vss.files.formats.ti.source import TiSource
from vss.files.keywords import Options
from vss.files.source import Source
from vss.model.errors import InputError

CHIPS = ("master", "slave1", "slave2", "slave3")
FILE_NAME = re.compile(rf"(?i)(?P<prefix>.*?)(?P<chip>{'|'.join(CHIPS)})_(?P<part>\d{{4}})_(?P<kind>data|idx)\.bin")
_INDEX_HEADER = struct.Struct("<12xIQ")  # after a tag, a version and flags: the frames, and their bytes
_LAYOUT = "dca1000-cli-4lane"  # the board's words have the same order


class CascadeSource(Source):
    """The receivers of `chips`, which are keyed by name, one chip after the other.

    `indexes` are the board's index files, by the chip and the place of their data file among its parts.
    """

    def __init__(self, chips: dict[str, TiSource], indexes: dict[tuple[str, int], Blob]) -> None:
        self.chips, self.indexes, self._sources = chips, indexes, list(chips.values())
        first = self._sources[0]
        self.format = f"TI cascade capture ({len(chips)} chips)"
        self.frames, self.receivers = min(chip.frames for chip in self._sources), len(chips) * first.receivers
        self.ramps, self.samples, self.is_complex = first.ramps, first.samples, first.is_complex
        self.transmitters, self.turns, self.limits = first.transmitters, first.turns, first.limits

    def read(self, index: int, rx: int, tx: int) -> np.ndarray:
        return self.read_with_losses(index, rx, tx)[0]

    def read_with_losses(self, index: int, rx: int, tx: int) -> tuple[np.ndarray, np.ndarray | None]:
        chip, own = divmod(rx, self._sources[0].receivers)
        return self._sources[chip].read_with_losses(index, own, tx)

    def read_channels(
        self, index: int, channels: Sequence[tuple[int, int]]
    ) -> list[tuple[np.ndarray, np.ndarray | None]]:
        each = self._sources[0].receivers
        by_chip = {
            chip: iter(
                self._sources[chip].read_channels(index, [(r % each, t) for r, t in channels if r // each == chip])
            )
            for chip in {rx // each for rx, _ in channels}
        }
        return [next(by_chip[rx // each]) for rx, _ in channels]


def open_cascade(files: list[Blob], setup: Setup, options: Options, findings: Findings) -> CascadeSource:
    """The frames in a board's data and index files."""
    parts, indexes, frame_bytes = _recorded_parts(files)
    if options.receivers not in (None, LANES * len(parts)):
        raise InputError(f"receivers is {options.receivers}, but the files of {len(parts)} chips hold four each.")
    if setup.chips not in (None, len(parts)):
        findings.doubt(f"{setup.name} describes {setup.chips} chips, but only {', '.join(parts)} have files here.")
    samples, ramps = options.samples or setup.samples, options.ramps or setup.ramps
    ramp_bytes = (samples or 0) * LANES * (2 if (options.radar.receiver or setup.receiver) == "real" else 4)
    if frame_bytes and ramp_bytes and not setup.span:
        if ramps and 4 * frame_bytes == 3 * ramps * ramp_bytes:
            raise InputError(
                f"By its index file, {files[0].name} has 12-bit packed samples, which vss does not read: record with "
                "16-bit data packaging."
            )
        if not ramps and frame_bytes % ramp_bytes == 0:
            setup = dataclasses.replace(setup, ramps=frame_bytes // ramp_bytes)
        elif ramps and frame_bytes != ramps * ramp_bytes:
            findings.doubt(
                f"By its index file, a frame of {files[0].name} has {frame_bytes:,} bytes, but {ramps} ramps of "
                f"{samples} samples take {ramps * ramp_bytes:,}: check samples and ramps."
            )
    options = dataclasses.replace(options, layout=options.layout or _LAYOUT, receivers=LANES)
    own = Findings()
    # What is doubtful in one chip's files is so in all.
    chips = {
        chip: open_capture(blobs, 0, setup, options, own if chip == next(iter(parts)) else Findings())
        for chip, blobs in parts.items()
    }
    findings.facts += [fact for fact in own.facts if fact.name not in ("layout", "receivers")]
    findings.doubts += own.doubts
    findings.receiver = own.receiver
    findings.note("receiver order", f"four each of {', '.join(chips)}", "file", "not that of their places on the board")
    if len(counts := {chip.frames for chip in chips.values()}) > 1:
        findings.doubt(f"The chips' files hold {min(counts)} to {max(counts)} frames, and {min(counts)} are read.")
    return CascadeSource(chips, indexes)


def _recorded_parts(files: list[Blob]) -> tuple[dict[str, list[Blob]], dict[tuple[str, int], Blob], int]:
    """Each chip's data in order, without the room that the board left empty; the indexes; and a frame's bytes, or 0."""
    named = {
        (name["chip"].lower(), int(name["part"]), name["kind"].lower()): blob
        for blob in files
        if (name := FILE_NAME.fullmatch(blob.name))
    }
    numbers = [number for _, number, kind in named if kind == "data"]
    parts: dict[str, list[Blob]] = {chip: [] for chip in CHIPS if any(key[::2] == (chip, "data") for key in named)}
    indexes, frame_bytes = {}, 0
    for chip, blobs in parts.items():
        for number in range(min(numbers), max(numbers) + 1):
            if (data := named.get((chip, number, "data"))) is None:
                raise InputError(f"{chip}_{number:04}_data.bin is missing: put all the files of the cascade together.")
            if index := named.get((chip, number, "idx")):
                indexes[chip, len(blobs)] = index
                frames, size = _INDEX_HEADER.unpack(index.read(0, _INDEX_HEADER.size))
                # The board fills the header in when a recording ends well.
                if frames and size:
                    data, frame_bytes = Part(data, 0, min(size, data.size)), size // frames * (size % frames == 0)
            blobs.append(data)
    return parts, indexes, frame_bytes

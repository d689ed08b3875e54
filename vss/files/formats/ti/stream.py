"""The run of sample words in a capture's files, which may be split, and may still have packet headers."""

from collections.abc import Iterator

import numpy as np

from vss.files.findings import Findings
from vss.files.formats.blob import Blob, Joined
from vss.model.errors import InputError

PAYLOAD_BYTES = 1456
_LOST_WORDS = PAYLOAD_BYTES // 2
# A sequence number, in files also the payload's length, and a 6-byte count of the bytes before it.
_FILE_HEADER, _WIRE_HEADER = 14, 10
_RECORDS_AT_ONCE = 4096


class Stream(Blob):
    """Sample bytes that lie in the `files` as they are. `first` is the earliest byte that was recorded."""

    has_headers = False

    def __init__(self, parts: list[Blob]) -> None:
        self.parts, self.files, self.first = parts, Joined(parts, parts[0].name), 0
        self.skipped = 0
        super().__init__(self.files.name, self.files.size)

    def skip(self, count: int) -> None:
        """Let the stream begin `count` bytes later."""
        if count >= self.size:
            raise InputError(f"offset is {count:,}, but {self.name} has only {self.size:,} bytes of samples.")
        self.skipped, self.first, self.size = self.skipped + count, max(self.first - count, 0), self.size - count

    def places(self, offset: int, count: int) -> Iterator[tuple[int, int, int]]:
        """For each piece of a span that was recorded: its offset in the span, its offset in `files`, its length."""
        yield 0, self.skipped + offset, count

    def words(self, offset: int, count: int) -> np.ndarray:
        """`count` words from a byte offset."""
        return np.frombuffer(self.read(offset, 2 * count), "<u2")

    def lost(self, offset: int, words: np.ndarray) -> np.ndarray | None:
        """Which of these `words`, read at a byte offset, lie in a run of zeros as long as a packet."""
        before = min(offset // 2, _LOST_WORDS) if words[0] == 0 else 0
        end = offset + 2 * len(words)
        after = min((self.size - end) // 2, _LOST_WORDS) if words[-1] == 0 else 0
        if before or after:
            words = np.concatenate([self.words(offset - 2 * before, before), words, self.words(end, after)])
        runs = zero_runs(words)
        if not len(runs):
            return None
        mask = np.zeros(len(words), bool)
        for start, stop in runs:
            mask[start:stop] = True
        return mask[before : len(mask) - after]

    def _read(self, offset: int, count: int) -> bytes:
        return self.files.read(self.skipped + offset, count)


class Packets(Stream):
    """Payloads in any order, each put at its byte count, with zeros for those that never came."""

    has_headers = True

    def __init__(self, parts: list[Blob], header: int, findings: Findings) -> None:
        super().__init__(parts)
        table, unread = _packet_table(self.files, header)
        self._starts, self._offsets, self._lengths = table[:, np.argsort(table[0], kind="stable")]
        self.first, self.size = int(self._starts[0]), int((self._starts + self._lengths).max())
        if self.size - self.first > 16 * self.files.size:
            raise InputError(
                f"The packet headers of {self.name} span {self.size - self.first:,} bytes, but it has only "
                f"{self.files.size:,}: it is damaged, or lost nearly all its packets. Record it again."
            )
        findings.note("packet headers", f"{table.shape[1]:,} packets, sorted", "data", f"{header} bytes each")
        if unread > header:
            findings.doubt(f"The last {unread:,} bytes of {self.name} are no packets, and are left out.")

    def places(self, offset: int, count: int) -> Iterator[tuple[int, int, int]]:
        offset += self.skipped
        low, high = np.searchsorted(self._starts, [offset - PAYLOAD_BYTES, offset + count])
        columns = (column[low:high].tolist() for column in (self._starts, self._offsets, self._lengths))
        for start, in_files, length in zip(*columns, strict=True):
            begin, end = max(start, offset), min(start + length, offset + count)
            if begin < end:
                yield begin - offset, in_files + begin - start, end - begin

    def _read(self, offset: int, count: int) -> bytes:
        data, window, window_start = bytearray(count), b"", 0
        for inside, in_files, length in self.places(offset, count):
            if not window_start <= in_files <= window_start + len(window) - length:
                window_start = in_files
                window = self.files.read(in_files, min(max(length, min(count, 2**17)), self.files.size - in_files))
            data[inside : inside + length] = window[in_files - window_start : in_files - window_start + length]
        return bytes(data)


def open_stream(parts: list[Blob], findings: Findings) -> Stream:
    plain = Stream(parts)
    header = _header_bytes(plain.head(8 * (PAYLOAD_BYTES + _FILE_HEADER)))
    return Packets(parts, header, findings) if header else plain


def zero_runs(words: np.ndarray) -> np.ndarray:
    """The (start, stop) of each run of zeros that is at least a packet long."""
    half = _LOST_WORDS // 2
    if words[: len(words) // half * half].reshape(-1, half).any(axis=1).all():
        return np.empty((0, 2), int)
    edges = np.flatnonzero(np.diff(words == 0, prepend=False, append=False)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] >= _LOST_WORDS]


def _header_bytes(head: bytes) -> int:
    """The size of the packet headers, or 0. A byte count that follows from the sequence number is no accident."""

    def field(offset: int, size: int) -> int:
        return int.from_bytes(head[offset : offset + size], "little")

    position = found = 0
    while position + _FILE_HEADER <= len(head) and field(position, 4) and 0 < field(position + 4, 4) <= PAYLOAD_BYTES:
        found += field(position + 4, 4) == PAYLOAD_BYTES
        position += _FILE_HEADER + field(position + 4, 4)
    if found >= 2 or ((field(0, 4), field(8, 6)) == (1, 0) and position >= len(head) > 0) or found == 1 == field(0, 4):
        return _FILE_HEADER
    starts = range(0, len(head) - _WIRE_HEADER, PAYLOAD_BYTES + _WIRE_HEADER)
    fitting = sum(field(start + 4, 6) == (field(start, 4) - 1) * PAYLOAD_BYTES for start in starts)
    return _WIRE_HEADER if fitting >= 2 else 0


def _packet_table(files: Blob, header: int) -> tuple[np.ndarray, int]:
    """Rows of byte counts, payload offsets and payload lengths; and how many bytes at the end are no packets."""
    stride, position, tables, at_once = header + PAYLOAD_BYTES, 0, [], _RECORDS_AT_ONCE
    while position + header < files.size:
        data = files.read(position, min(at_once * stride, files.size - position))
        count = (len(data) - header - 1) // stride + 1
        heads = np.ndarray((count, header), np.uint8, data, strides=(stride, 1)).astype(np.int64)
        lengths = heads[:, 4:8] @ 256 ** np.arange(4) if header == _FILE_HEADER else np.full(count, PAYLOAD_BYTES)
        # Records keep their stride up to the first short one.
        short = np.flatnonzero(lengths != PAYLOAD_BYTES)
        if short.size:
            count = int(short[0]) + int(0 < lengths[short[0]] < PAYLOAD_BYTES)
        if count == 0:
            break
        at_once = min(2 * count, _RECORDS_AT_ONCE)
        offsets = position + header + stride * np.arange(count)
        lengths = np.minimum(lengths[:count], files.size - offsets)
        tables.append(np.stack([heads[:count, -6:] @ 256 ** np.arange(6), offsets, lengths]))
        position = int(offsets[-1] + lengths[-1])
    return np.concatenate(tables, axis=1), files.size - position

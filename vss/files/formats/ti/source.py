"""Frames out of a stream of TI words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vss.files.configs.setup import Span
from vss.files.formats.ti.layouts import Layout, WordCoding
from vss.files.formats.ti.stream import Stream
from vss.files.source import Source
from vss.model.errors import InputError

_WORDS_AT_ONCE = 2**21


@dataclass(frozen=True)
class Packing:
    """Where a ramp's samples are. It has `slots` places for receivers, of which those in `used` are read."""

    layout: Layout
    coding: WordCoding
    samples: int
    slots: int
    used: tuple[int, ...]
    swap: bool = False

    @property
    def ramp_words(self) -> int:
        return self.samples * self.slots * self.layout.parts

    def positions(self, rx: int) -> np.ndarray:
        """The places of a receiver's I and Q among a ramp's words, shaped (samples, parts)."""
        return self.layout.positions(self.used[rx], self.slots, self.samples)[:, :: -1 if self.swap else 1]

    def values(self, words: np.ndarray, rx: int) -> np.ndarray:
        """One receiver's samples from words shaped (ramps, ramp_words)."""
        parts = np.ascontiguousarray(self.coding.counts(words[:, self.positions(rx)]), float)
        return (parts.view(complex) if self.layout.parts == 2 else parts)[..., 0]


class TiSource(Source):
    def __init__(
        self, stream: Stream, packing: Packing, stored_ramps: int, transmitters: int, span: Span | None
    ) -> None:
        self.stream, self.packing = stream, packing
        self.format = f"TI raw capture ({packing.layout.name})"
        self.frame_bytes = 2 * stored_ramps * packing.ramp_words
        # A cycle is all that the radar sends before it begins again: the frame itself, unless that is a sub-frame.
        before, own, self.cycle_bytes = (
            (count * 2 * packing.slots * packing.layout.parts for count in span)
            if span
            else (0, *[self.frame_bytes] * 2)
        )
        if own % self.frame_bytes:
            raise InputError(
                f"{stored_ramps} ramps of {packing.samples} samples do not divide the configuration's sub-frame: "
                "leave samples and ramps out, or the configuration."
            )
        self._before, self.frames_a_cycle = before, own // self.frame_bytes
        # Packet headers tell where a recording that lacks its beginning stands.
        self.start = stream.first - stream.first % self.cycle_bytes
        cycles, self.left_over = divmod(stream.size - self.start, self.cycle_bytes)
        self.frames = cycles * self.frames_a_cycle + min(max(self.left_over - before, 0), own) // self.frame_bytes
        self.transmitters = self.turns = transmitters
        self.ramps, self.receivers, self.samples = stored_ramps // transmitters, len(packing.used), packing.samples
        self.is_complex, self.limits = packing.layout.parts == 2, packing.coding.limits

    def place_of(self, index: int) -> int:
        """The byte of the stream at which a frame begins."""
        cycle, inside = divmod(index, self.frames_a_cycle)
        return self.start + cycle * self.cycle_bytes + self._before + inside * self.frame_bytes

    def read(self, index: int, rx: int, tx: int) -> np.ndarray:
        return self.read_with_losses(index, rx, tx)[0]

    def read_with_losses(self, index: int, rx: int, tx: int) -> tuple[np.ndarray, np.ndarray | None]:
        return self.read_channels(index, [(rx, tx)])[0]

    def read_channels(
        self, index: int, channels: Sequence[tuple[int, int]]
    ) -> list[tuple[np.ndarray, np.ndarray | None]]:
        samples = np.empty((len(channels), self.ramps, self.samples), complex if self.is_complex else float)
        missing = None
        for rows, _, words, lost in self.pieces(index):
            for place, (rx, tx) in enumerate(channels):
                samples[place, rows] = self.packing.values(words[tx :: self.transmitters], rx)
                if lost is not None:
                    missing = np.zeros(samples.shape, bool) if missing is None else missing
                    missing[place, rows] = lost[tx :: self.transmitters, self.packing.positions(rx)].any(axis=-1)
        if missing is not None and self.packing.coding.offset_binary:
            samples[missing] = 0  # a zero word in offset binary would read as full scale
        return [(channel, None if missing is None else missing[place]) for place, channel in enumerate(samples)]

    def pieces(self, index: int) -> Iterator[tuple[slice, int, np.ndarray, np.ndarray | None]]:
        """A frame in pieces: the rows of a channel, their byte offset, all words of those ramps, and the lost ones."""
        loop_words = self.packing.ramp_words * self.transmitters
        step = max(_WORDS_AT_ONCE // loop_words, 1)
        for first in range(0, self.ramps, step):
            count = min(step, self.ramps - first)
            offset = self.place_of(index) + 2 * first * loop_words
            words = self.stream.words(offset, count * loop_words)
            lost, shape = self.stream.lost(offset, words), (-1, self.packing.ramp_words)
            yield (
                slice(first, first + count),
                offset,
                words.reshape(shape),
                None if lost is None else lost.reshape(shape),
            )

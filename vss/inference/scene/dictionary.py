"""The objects' dictionary Φ: lines of unit energy, whose phase is zero in the middle of the frame.

There phase and frequency do not trade off. A line is a factor along the samples times one along the ramps. Frames are
shaped (transmitters, ramps, receivers, samples), and gains (transmitters, receivers, lines). A coded frame has one
transmitter, and its lines have a gain for each of the `SlowTime`'s codes.
"""

import cmath
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated

import numpy as np

from vss.inference.core.compiled import compiled
from vss.inference.core.frames import Frame
from vss.model.slow_time import SlowTime
from vss.model.tone_bank import ToneBank, bin_turns

Frequencies = Annotated[np.ndarray, "line beat-and-doppler"]
Gains = Annotated[np.ndarray, "transmitter receiver line"]
PerLine = Annotated[np.ndarray, "line"]

_BLOCK, _FEWEST_RAMPS = 2**16, 17  # samples that are transformed together, and ramps


class _Tones(ToneBank):
    @cached_property
    def values(self) -> np.ndarray:
        return unit_tones(self.frequencies, self.length)


class Lines:
    """Lines at `frequencies` (lines, beat and Doppler) for frames of `shape`. A real frame holds their mirrors too.

    With `moving_only` each line loses its mean over the ramps of each turn. `rough` products have single precision.
    """

    def __init__(
        self,
        frequencies: Frequencies,
        shape: tuple[int, ...],
        real: bool,
        moving_only: bool,
        rough: bool = False,
        slow_time: SlowTime | None = None,
    ) -> None:
        self._frequencies, self._shape, self._real, self._moving_only = frequencies, shape, real, moving_only
        self._time = slow_time or SlowTime.of(None, shape[1])
        self._bank = _Tones(frequencies[:, 0], shape[3], np.complex64 if rough else complex, real)
        self._codes = self._time.codes.astype(self._bank.kind) if len(self._time.codes) > 1 else None

    @property
    def fast(self) -> np.ndarray:
        """The factors along the samples: (lines, samples)."""
        return self._bank.values

    @cached_property
    def slow(self) -> np.ndarray:
        """The factors along the ramps: (lines, ramps)."""
        return self._along_ramps(1.0)

    @cached_property
    def slow_slopes(self) -> np.ndarray:
        """Their derivatives by Doppler, per bin."""
        return self._along_ramps(2j * np.pi / self._shape[1] * self._time.centred)

    @property
    def at_start(self) -> PerLine:
        """Each line's amplitude at the first sample, for a gain of one."""
        (beats, dopplers), (_, ramps, _, samples) = self._frequencies.T, self._shape
        turns = dopplers * self._time.centred[0] - beats * (samples // 2)
        return (1 + self._real) / math.sqrt(ramps * samples) * np.exp(2j * np.pi * turns)

    def factors(self, slopes: bool) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The slow and the fast factors; with `slopes` also those of the derivatives by beat and by Doppler, per bin.

        The derivative by Doppler has the line's own fast factor, which is not listed again.
        """
        slow, fast = [self.slow], [self.fast]
        if slopes:
            slow, fast = [*slow, self.slow], [*fast, self.fast * bin_turns(self._shape[3])]
        return [*slow, self.slow_slopes] if slopes and self._shape[1] > 1 else slow, fast

    def synthesise(self, gains: Gains) -> Frame:
        """Φ·gains, a frame."""
        frame, kind = np.empty(self._shape, float if self._real else complex), self._bank.kind
        gains = np.ascontiguousarray(gains.transpose(2, 0, 1), kind)
        for ramps in self._blocks():
            sent = (
                gains[..., None] if self._codes is None else np.tensordot(gains, self._codes[:, ramps], (1, 0))[:, None]
            )
            block = self._bank.synthesise(sent * self.slow[:, None, None, ramps].astype(kind))
            frame[:, ramps] = block.transpose(1, 3, 2, 0)
        return frame

    def analyse(self, frame: Frame) -> Gains:
        """Φᴴ·frame, shaped like gains."""
        total = 0j
        for ramps in self._blocks():
            (ranged,) = self._bank.analyse(frame[:, ramps].transpose(3, 0, 2, 1))
            total = total + self._summed(ranged, self.slow, ramps)
        return np.asarray(total, complex)

    def analyse_with_slopes(self, frame: Frame) -> np.ndarray:
        """Φᴴ·frame, and then that of the derivatives by beat and, with several ramps, by Doppler, on a first axis."""
        plain = by_beat = by_doppler = 0j
        shifts = self._time.shifts
        shifted = self._along_ramps(2j * np.pi / self._shape[3] * shifts) if shifts.any() else None
        for ramps in self._blocks():
            ranged, slopes = self._bank.analyse(frame[:, ramps].transpose(3, 0, 2, 1), slopes=True)
            plain = plain + self._summed(ranged, self.slow, ramps)
            by_beat = by_beat + self._summed(slopes, self.slow, ramps)
            by_doppler = by_doppler + self._summed(ranged, self.slow_slopes, ramps)
            if shifted is not None:
                by_beat = by_beat + self._summed(ranged, shifted, ramps)
        return np.array([plain, by_beat, by_doppler][: 1 + min(self._shape[1], 2)], complex)

    def still_part(self, gains: Gains) -> np.ndarray:
        """What `moving_only` takes from the signal: (transmitters or turns, receivers, samples)."""
        slow, turns = self._along_ramps(1.0, whole=True), self._time.turns
        means = np.array([slow[:, turn::turns].mean(axis=1) for turn in range(turns)])
        return self._bank.synthesise((gains * means[:, None]).transpose(2, 0, 1)).transpose(1, 2, 0)

    def _summed(self, ranged: np.ndarray, slow: np.ndarray, ramps: slice) -> Gains:
        """From (lines, transmitters, receivers, `ramps`) to the shape of gains."""
        slow = slow[:, None, None, ramps].astype(ranged.dtype)
        if self._codes is None:
            return np.vecdot(slow, ranged).transpose(1, 2, 0)
        return np.tensordot(self._codes[:, ramps].conj(), (ranged * slow.conj())[:, 0], (1, 2)).swapaxes(1, 2)

    def _blocks(self) -> Iterator[slice]:
        transmitters, ramps, receivers, samples = self._shape
        step = max(_BLOCK // (transmitters * receivers * samples) + 2, _FEWEST_RAMPS)
        return (slice(first, first + step) for first in range(0, ramps, step))

    def _along_ramps(self, factor: np.ndarray | float, whole: bool = False) -> np.ndarray:
        time, (beats, dopplers) = self._time, self._frequencies.T
        if time.plain:
            slow = unit_tones(dopplers, self._shape[1])
        else:
            slow = np.exp(2j * np.pi * dopplers[:, None] * time.centred) * time.phasors(beats).T / self._shape[1] ** 0.5
        slow *= factor
        for turn in range(time.turns if self._moving_only and not whole else 0):
            slow[:, turn :: time.turns] -= slow[:, turn :: time.turns].mean(axis=1, keepdims=True)
        return slow


def unit_tones(frequencies: np.ndarray, length: int) -> np.ndarray:
    """Tones of unit energy, a row each, whose phase is zero in the middle."""
    values = np.empty((frequencies.size, length), complex)
    _fill_tones(frequencies.copy(), values)
    return values


@compiled
def _fill_tones(frequencies: np.ndarray, values: np.ndarray) -> None:
    length = values.shape[1]
    for line in range(frequencies.size):
        angle = 2 * math.pi * frequencies[line]
        value, turn = cmath.rect(1 / math.sqrt(length), -angle * (length // 2)), cmath.rect(1.0, angle)
        for at in range(length):
            values[line, at] = value
            value *= turn

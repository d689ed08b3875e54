"""The objects' dictionary Φ: lines of unit energy, whose phase is zero in the middle of the frame.

There phase and frequency do not trade off. Frames are shaped (transmitters, ramps, receivers, samples), and weights
(transmitters, receivers, lines).
"""

import cmath
import math
from functools import cached_property, lru_cache

import finufft
import numpy as np

from vss.inference.core.compiled import compiled

_MOST_DIRECT = 120  # lines; past it the non-uniform FFT is quicker
_ACCURACY = 1e-7


class Lines:
    """Lines at `frequencies` (lines, beat and Doppler) for frames of `shape`. A real frame holds their mirrors too.

    With `moving_only` each line loses its mean over the ramps. `rough` products have single precision, as those of
    the non-uniform FFT have anyway.
    """

    def __init__(
        self, frequencies: np.ndarray, shape: tuple[int, ...], real: bool, moving_only: bool, rough: bool = False
    ) -> None:
        self._frequencies, self._shape, self._real, self._moving_only = frequencies, shape, real, moving_only
        self._kind = np.complex64 if rough else complex
        self._direct = len(frequencies) <= _MOST_DIRECT * (2 if rough else 1)

    @cached_property
    def fast(self) -> np.ndarray:
        """The atoms' factors along the samples."""
        return unit_tones(self._frequencies[:, 0], self._shape[3])

    @cached_property
    def slow(self) -> np.ndarray:
        """The atoms' factors along the ramps."""
        return self._moving(unit_tones(self._frequencies[:, 1], self._shape[1]))

    def factors(self, slopes: bool, chosen: np.ndarray | None = None) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The factors of all or of the `chosen` atoms; with `slopes` also those of their derivatives, per bin.

        The derivative by Doppler has the atom's own factor along the samples, which is not listed again.
        """
        if chosen is not None:
            return Lines(self._frequencies[chosen], self._shape, self._real, self._moving_only).factors(slopes)
        slow, fast = [self.slow], [self.fast]
        if slopes:
            slow, fast = [*slow, self.slow], [*fast, self.fast * _turns(self._shape[3])]
        return [*slow, self._slow_slopes] if slopes and self._shape[1] > 1 else slow, fast

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        """Φ·weights."""
        transmitters, ramps, receivers, samples = self._shape
        weights = 2 * weights if self._real else weights
        frame = np.empty(self._shape, float if self._real else complex)
        if self._direct:
            along = (weights[:, None] * self.slow.T[:, None]).astype(self._kind, copy=False)
            along, fast = along.reshape(transmitters * ramps * receivers, -1), self.fast.astype(self._kind, copy=False)
            rows, step = frame.reshape(-1, samples), max(2**16 // samples, 16)
            for start in range(0, len(rows), step):
                block = along[start : start + step] @ fast
                rows[start : start + step] = block.real if self._real else block
            return frame
        for transmitter, receiver in np.ndindex(transmitters, receivers):
            channel = self._plan.execute(weights[transmitter, receiver] / math.sqrt(ramps * samples))
            if self._moving_only:
                channel -= channel.mean(axis=0)
            frame[transmitter, :, receiver] = channel.real if self._real else channel
        return frame

    def analyse(self, frame: np.ndarray) -> np.ndarray:
        """Φᴴ·frame."""
        return self._projections(frame, slopes=False)[0]

    def analyse_slopes(self, frame: np.ndarray) -> np.ndarray:
        """The same for the derivatives by beat and, with several ramps, by Doppler."""
        return self._projections(frame, slopes=True)

    def _projections(self, frame: np.ndarray, slopes: bool) -> np.ndarray:
        transmitters, ramps, receivers, samples = self._shape
        count = 2 if slopes and ramps > 1 else 1
        if self._direct:
            slows, fasts = (
                ([self.slow, self._slow_slopes], [self.fast * _turns(samples), self.fast])
                if slopes
                else ([self.slow], [self.fast])
            )
            fast = np.concatenate(fasts[:count], dtype=self._kind).conj().T
            ranged = frame.reshape(-1, samples).astype(self._kind, copy=False) @ fast
            ranged = ranged.reshape(transmitters, ramps, receivers, count, len(self.fast))
            along = np.array(slows[:count]).conj().transpose(2, 0, 1)[:, None]
            return (ranged * along).sum(axis=1).transpose(2, 0, 1, 3)
        turns = (_turns(samples).conj(), _turns(ramps).conj()[:, None]) if slopes else (1.0,)
        projections = np.empty((count, transmitters, receivers, len(self._frequencies)), complex)
        channel = np.empty((ramps, samples), complex)
        for index, transmitter, receiver in np.ndindex(count, transmitters, receivers):
            own = frame[transmitter, :, receiver]
            np.subtract(own, own.mean(axis=0) if self._moving_only else 0, out=channel)
            if slopes:
                channel *= turns[index]
            projections[index, transmitter, receiver] = self._plan.execute_adjoint(channel)
        return projections / math.sqrt(ramps * samples)

    @cached_property
    def _slow_slopes(self) -> np.ndarray:
        return self._moving(unit_tones(self._frequencies[:, 1], self._shape[1]) * _turns(self._shape[1]))

    @cached_property
    def _plan(self) -> finufft.Plan:
        plan = finufft.Plan(1, self._shape[1::2], 1, _ACCURACY, 1, nthreads=1, upsampfac=1.25)
        plan.setpts(2 * np.pi * self._frequencies[:, 1], 2 * np.pi * self._frequencies[:, 0])
        return plan

    def _moving(self, slow: np.ndarray) -> np.ndarray:
        return slow - slow.mean(axis=1, keepdims=True) if self._moving_only else slow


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


@lru_cache(maxsize=8)
def _turns(length: int) -> np.ndarray:
    return 2j * np.pi / length * (np.arange(length) - length // 2)

"""The objects' dictionary Φ: lines of unit energy, whose phase is zero in the middle of the frame.

There phase and frequency do not trade off. Frames are shaped (transmitters, ramps, receivers, samples), and weights
(transmitters, receivers, lines).
"""

from functools import cached_property

import finufft
import numpy as np

from vss.model.lines import tones

_MOST_DIRECT = 120  # lines; past it the non-uniform FFT is quicker
_ACCURACY = 1e-7


class Lines:
    """Lines at `frequencies` (lines, beat and Doppler) for frames of `shape`. A real frame holds their mirrors too.

    With `moving_only` each line loses its mean over the ramps.
    """

    def __init__(self, frequencies: np.ndarray, shape: tuple[int, ...], real: bool, moving_only: bool) -> None:
        self._frequencies, self._shape, self._real, self._moving_only = frequencies, shape, real, moving_only
        self.fast = _unit_tones(frequencies[:, 0], shape[3])
        self._whole_slow = _unit_tones(frequencies[:, 1], shape[1])
        self.slow = self._moving(self._whole_slow)

    def factors(self, slopes: bool) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The atoms' factors along ramps and samples; with `slopes` also those of their derivatives, per bin."""
        slow, fast = [self.slow], [self.fast]
        if slopes:
            slow, fast = [*slow, self.slow], [*fast, self.fast * _turns(self._shape[3])]
        if slopes and self._shape[1] > 1:
            slow, fast = [*slow, self._moving(self._whole_slow * _turns(self._shape[1]))], [*fast, self.fast]
        return slow, fast

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        """Φ·weights."""
        transmitters, ramps, receivers, samples = self._shape
        if len(self.fast) > _MOST_DIRECT:
            scaled = np.divide(weights, np.sqrt(ramps * samples), order="C").reshape(transmitters * receivers, -1)
            frame = self._plan.execute(scaled).reshape(transmitters, receivers, ramps, samples).swapaxes(1, 2)
            frame = np.ascontiguousarray(self._moving(frame))
        else:
            along = (weights[:, None] * self.slow.T[:, None]).reshape(transmitters * ramps * receivers, -1)
            frame = (along @ self.fast).reshape(self._shape)
        return 2 * frame.real if self._real else frame

    def analyse(self, frame: np.ndarray) -> np.ndarray:
        """Φᴴ·frame."""
        return self._projections(self._moving(frame))

    def analyse_slopes(self, frame: np.ndarray) -> np.ndarray:
        """The same for the derivatives by beat and, with several ramps, by Doppler."""
        frame, (_, ramps, _, samples) = self._moving(frame), self._shape
        turns = (_turns(samples), _turns(ramps)[:, None, None])[: 1 + (ramps > 1)]
        return np.array([self._projections(frame * one.conj()) for one in turns])

    def _projections(self, frame: np.ndarray) -> np.ndarray:
        transmitters, ramps, receivers, samples = self._shape
        if len(self.fast) > _MOST_DIRECT:
            channels = np.ascontiguousarray(frame.swapaxes(1, 2), complex).reshape(-1, ramps, samples)
            return self._plan.execute_adjoint(channels).reshape(transmitters, receivers, -1) / np.sqrt(ramps * samples)
        ranged = (frame.reshape(-1, samples) @ self.fast.conj().T).reshape(transmitters, ramps, receivers, -1)
        return np.einsum("kp,tprk->trk", self._whole_slow.conj(), ranged)

    @cached_property
    def _plan(self) -> finufft.Plan:
        transmitters, ramps, receivers, samples = self._shape
        plan = finufft.Plan(1, (ramps, samples), transmitters * receivers, _ACCURACY, 1, nthreads=1, upsampfac=1.25)
        plan.setpts(2 * np.pi * self._frequencies[:, 1], 2 * np.pi * self._frequencies[:, 0])
        return plan

    def _moving(self, values: np.ndarray) -> np.ndarray:
        return values - values.mean(axis=1, keepdims=True) if self._moving_only else values


def _unit_tones(frequencies: np.ndarray, length: int) -> np.ndarray:
    values = tones(frequencies, length)
    return values * (values[:, length // 2, None].conj() / np.sqrt(length))


def _turns(length: int) -> np.ndarray:
    return 2j * np.pi / length * (np.arange(length) - length // 2)

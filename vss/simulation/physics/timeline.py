"""When the radars send their ramps: turns of transmitters, frames with gaps, and dither. Times are in seconds."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from vss.simulation.fields.parts import Interferer, Victim
from vss.simulation.fields.sections import Cure, FieldError, rounded
from vss.simulation.physics.streams import Stream, stream

MAX_ENCOUNTERS = 200_000
_SPARE_RAMPS = 8  # before and after the frame, for what rings into it


@dataclass(frozen=True, eq=False)
class Turns:
    """The victim's ramps of all transmitters, as sent: the `times` of first samples, and `phases` in cycles.

    Each starts higher than the victim's start frequency by its entry of `offsets` (Hz).
    """

    times: np.ndarray
    phases: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, victim: Victim, transmitters: int, seed: int) -> Self:
        count = transmitters * victim.ramps
        idle, phases = np.random.default_rng(stream(seed, Stream.DITHER)).random((count, 2)).T
        late = (np.cumsum(idle) - idle) * victim.dither
        higher = np.random.default_rng(stream(seed, Stream.FREQUENCY_DITHER)).random(count) - 0.5
        times = np.arange(count) * (victim.ramp_period / transmitters) + late
        return cls(times, phases * victim.phase_dither, higher * victim.frequency_dither)


def by_transmitter(sent: np.ndarray, transmitters: int) -> np.ndarray:
    """From (receivers, ramps as sent, samples) to (transmitters, receivers, ramps, samples)."""
    return np.moveaxis(sent.reshape(len(sent), -1, transmitters, sent.shape[-1]), 2, 0)


@dataclass(frozen=True, eq=False)
class Schedule:
    """An interferer's ramps, numbered through all its frames, at times after its `time_offset`.

    With dither, `starts` lists the ramps about the victim's frame, from the one numbered `first`.
    """

    interferer: Interferer
    first: int = 0
    starts: np.ndarray | None = None

    @classmethod
    def of(cls, interferer: Interferer, victim: Victim, turns: Turns, random: np.random.Generator) -> Self:
        interferer = interferer.timed
        steady = cls(interferer)
        if not interferer.dither or interferer.continuous_wave:
            return steady
        spare = _SPARE_RAMPS * (interferer.ramp_period + interferer.dither) + victim.duration
        low, high = turns.times[[0, -1]] - interferer.time_offset + (-spare, spare + victim.duration)
        # Idle times can all be short, and the ramps then run ahead of their mean times.
        first, last = map(
            int, steady.between(low, high + (high - low) * interferer.dither / interferer.ramp_period / 2)
        )
        if last - first > MAX_ENCOUNTERS:
            text = (
                f"Over {MAX_ENCOUNTERS:,} of its ramps would have to be drawn: lengthen its period, or leave this at 0."
            )
            raise FieldError("dither", text, Cure("dither", 0.0))
        sent = np.arange(first, last + 1)
        steps = (random.random(sent.size) - 0.5) * interferer.dither
        walk = np.cumsum(steps) - steps
        if interferer.frame_period and interferer.ramps:  # each frame starts on time
            walk -= walk[np.maximum(sent - sent % interferer.ramps - first, 0)]
        return cls(interferer, first, steady.start_of(sent) + walk)

    @property
    def mean_period(self) -> float:
        return self.interferer.ramp_period + self.interferer.dither / 2

    def start_of(self, sent: np.ndarray) -> np.ndarray:
        if self.starts is not None:
            return self.starts[sent - self.first]
        if self.interferer.frame_period and self.interferer.ramps:
            frame, ramp = np.divmod(sent, self.interferer.ramps)
            return frame * self.interferer.frame_period + ramp * self.mean_period
        return sent * self.mean_period

    def between(self, earliest: np.ndarray, latest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last ramp that start between two times. There is none where the last is the lower."""
        if self.starts is not None:
            first, past = np.searchsorted(self.starts, earliest), np.searchsorted(self.starts, latest, "right")
            return first + self.first, past - 1 + self.first
        first, last = np.ceil(self._number(earliest)).astype(int), np.floor(self._number(latest)).astype(int)
        if self.interferer.ramps is None or self.interferer.frame_period:
            return first, last
        return np.maximum(first, 0), np.minimum(last, self.interferer.ramps - 1)

    def _number(self, times: np.ndarray) -> np.ndarray:
        """Whole at the start of each ramp, and rising between."""
        if not (self.interferer.frame_period and self.interferer.ramps):
            return times / self.mean_period
        frame, within = np.divmod(times, self.interferer.frame_period)
        return frame * self.interferer.ramps + np.minimum(within / self.mean_period, self.interferer.ramps - 0.5)


def slower(interferer: Interferer, excess: float) -> Cure:
    """A period at which the interferer sends well over `excess` times fewer ramps."""
    return Cure(
        "frame_period" if interferer.digital else "ramp_period",
        min(rounded(2 * excess * interferer.ramp_period, 2, math.ceil), 0.1),
    )

"""One of TI's commands with its arguments, from a `.cfg`, a log or a script."""

from dataclasses import dataclass

import numpy as np

from vss.files.configs.advanced_chirps import PARAMETERS, Variation
from vss.files.configs.chirps import Additions, Chirp, Profile
from vss.files.configs.waveform import Loop, Waveform, subframe, subframe_count
from vss.files.formats.text import number, whole_number
from vss.model.errors import InputError


@dataclass(frozen=True)
class Record:
    """A command's arguments, counted from 1 as TI counts them, or from the end if negative."""

    file: str
    line: int
    command: str
    arguments: list[str]

    def number(self, position: int) -> float:
        return number(self.file, *self._at(position))

    def whole(self, position: int) -> int:
        return whole_number(self.file, *self._at(position))

    def numbers(self, start: int = 1) -> np.ndarray:
        return np.array([self.number(position) for position in range(start, len(self.arguments) + 1)])

    def chirps(self) -> range:
        """From the first argument to the second."""
        return range(self.whole(1), self.whole(2) + 1)

    def require(self, fewest: int, most: int) -> None:
        """A lost or an added argument would shift all that follow it."""
        if not fewest <= len(self.arguments) <= most:
            raise InputError(
                f"In {self.file}, {self.command} on line {self.line} has {len(self.arguments)} arguments, not "
                f"{fewest}: mend that line."
            )

    def mask(self, start: int, count: int) -> int:
        """A bit for each of `count` switches."""
        return sum(1 << bit for bit in range(count) if self.whole(start + bit))

    def profile(self, slope: int) -> Profile:
        """In GHz, µs, MHz/µs and kHz. The samples and their rate come second and third after the `slope`."""
        return Profile(
            start_frequency=self.number(2) * 1e9,
            slope=self.number(slope) * 1e12,
            sample_rate=self.number(slope + 3) * 1e3,
            samples=self.whole(slope + 2),
            ramp_period=(self.number(3) + self.number(5)) / 1e6,
            adc_start=self.number(4) / 1e6,
            ramp_end=self.number(5) / 1e6,
        )

    def additions(self, *units: float) -> Additions:
        """Those of a chirp's record, whose four numbers are in these `units`."""
        return Additions(*(self.number(position) * unit for position, unit in enumerate(units, 4)))

    def chirp(self, waveform: Waveform, *units: float) -> None:
        waveform.chirps.add(self.chirps(), Chirp(self.whole(3), self.whole(8), self.additions(*units)))

    def variation(self, units: list[float]) -> tuple[int, Variation]:
        """An advanced chirp's parameter, and how it varies, but for its table. Each has one of the `units`."""
        counts = [self.whole(position) for position in (1, 2, 3, 4, 9, 10)]
        if min(counts) < 0 or counts[0] >= PARAMETERS:
            raise InputError(f"In {self.file}, {self.command} on line {self.line} has an impossible index or period.")
        steps = tuple(self.number(position) * units[counts[0]] for position in range(5, 9))
        return counts[0], Variation(counts[1], counts[2], counts[3], steps, counts[4], counts[5])

    def subframe(self, start: int, forced: bool, frames: int, time_unit: float) -> Loop:
        """The nine numbers from `start` on. The fifth is the period of its bursts, and the last its own."""
        fields = [self.whole(start + place) for place in (0, 1, 2, 3, 5, 6, 7)]
        return subframe(fields, forced, frames, self.number(start + 8) * time_unit)

    def advanced_frame(self) -> list[Loop]:
        """Studio's record: the count, flags, four sub-frames timed in steps of 5 ns, and the number of frames."""
        count, forced = subframe_count(self.file, self.whole(1)), bool(self.whole(2) & 1)
        return [self.subframe(3 + 9 * index, forced, self.whole(39), 5e-9) for index in range(count)]

    def _at(self, position: int) -> tuple[str, str | None]:
        index = position - 1 if position > 0 else len(self.arguments) + position
        value = self.arguments[index] if 0 <= index < len(self.arguments) else None
        return f"argument {index + 1} of {self.command} on line {self.line}", value

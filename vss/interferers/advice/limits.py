"""What a change of the waveform must keep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vss.model.errors import InputError, require_number
from vss.model.radar import Radar

_GIVE = 0.9  # a figure that the user does not set may get a tenth worse
_ROUNDING = 1.001  # a limit that was copied from a printed figure still holds
_USUAL_BANDS = ((24e9, 24.25e9), (57e9, 64e9), (76e9, 77e9), (77e9, 81e9), (76e9, 81e9))
# TI's chips sweep within the range of one of two oscillators (pfVcoSelect in rl_sensor.h), and no faster than this.
_OSCILLATORS = ((57e9, 61e9), (60e9, 64e9), (76e9, 78e9), (77e9, 81e9))
_STEEPEST = 100e12
MEGAHERTZ = 1e6

Band = tuple[float, float]


def swept(radar: Radar, samples: int, whole: bool = True) -> Band:
    """The lowest and the highest frequency of the `whole` ramps as far as they are known, or of their sampled part."""
    times = np.array((whole and radar.ramp_span) or (0, samples / radar.sample_rate))
    offsets = 0.0 if radar.coding is None or radar.coding.offsets is None else radar.coding.offsets[:, None]
    ends = np.round(radar.start_frequency + radar.slope * times + offsets)
    return float(ends.min()), float(ends.max())


@dataclass(frozen=True)
class Figures:
    """What a waveform achieves, in metres and metres a second."""

    resolution: float
    max_range: float
    max_velocity: float

    @classmethod
    def of(cls, radar: Radar, samples: int) -> Self:
        reach = radar.metres_per_cycle * (1 if radar.receiver == "complex-1x" else 0.5)
        return cls(radar.metres_per_cycle / samples, reach, (radar.speed_per_cycle(samples) or 0.0) / 2)


@dataclass(frozen=True)
class Limits:
    """The `band` in Hz that the sweep stays in, and the `worst` figures that are allowed.

    The sweep must lie in one of the `ranges`, which are what a chip's oscillators reach of that band.
    """

    band: Band
    worst: Figures
    ranges: tuple[Band, ...]
    steepest: float

    @classmethod
    def of(
        cls,
        radar: Radar,
        samples: int,
        band: Sequence[float] | None = None,
        resolution: float | None = None,
        max_range: float | None = None,
        max_velocity: float | None = None,
    ) -> Self:
        """Fill in what is not given, and refuse a limit that the present waveform breaks."""
        now = Figures.of(radar, samples)
        worst = Figures(
            _kept("resolution", "m", resolution, now.resolution, smaller_is_better=True),
            _kept("max_range", "m", max_range, now.max_range),
            _kept("max_velocity", "m/s", max_velocity, now.max_velocity),
        )
        low, high = swept(radar, samples)
        lowest, highest = _band(band, (low, high), swept(radar, samples, whole=False))
        if radar.ramp_span is None:
            return cls((lowest, highest), worst, ((lowest, highest),), math.inf)
        # The chip rounds the slope, so a changed ramp keeps off the upper edge.
        ranges = [(max(lowest, bottom), min(highest, top)) for bottom, top in _OSCILLATORS]
        ranges = ranges if any(bottom <= low and high <= top for bottom, top in ranges) else [(lowest, highest)]
        usable = tuple((bottom, max(top - MEGAHERTZ, min(top, high))) for bottom, top in ranges if bottom < top)
        return cls((lowest, highest), worst, usable, max(_STEEPEST, abs(radar.slope)))

    def allow(self, radar: Radar, samples: int) -> bool:
        figures, (low, high) = Figures.of(radar, samples), swept(radar, samples)
        return (
            any(bottom - 1 <= low and high <= top + 1 for bottom, top in self.ranges)
            and abs(radar.slope) <= self.steepest
            and figures.resolution <= self.worst.resolution * _ROUNDING
            and figures.max_range * _ROUNDING >= self.worst.max_range
            and figures.max_velocity * _ROUNDING >= self.worst.max_velocity
        )

    def __str__(self) -> str:
        band = f"{self.band[0] / 1e9:g} to {self.band[1] / 1e9:g} GHz"
        sweep = f"The whole ramp stays on one of the chip's oscillators and within {band}"
        if math.isinf(self.steepest):
            sweep = f"The sampled part of the ramp stays within {band}"
        return (
            f"{sweep}, and keeps a resolution of {self.worst.resolution:.3g} m, a range of "
            f"{self.worst.max_range:.3g} m and velocities of ±{self.worst.max_velocity:.3g} m/s."
        )


def _kept(name: str, unit: str, given: float | None, now: float, smaller_is_better: bool = False) -> float:
    if given is None:
        return now / _GIVE if smaller_is_better else now * _GIVE
    require_number(f"{name} ({unit})", given, 1e-9)
    if (now / given if smaller_is_better else given / now) > _ROUNDING:
        raise InputError(
            f"The {name} to keep is {given:g} {unit}, but the present waveform has only {now:.4g} {unit}: "
            "ask for no more than it has."
        )
    return float(given)


def _band(given: Sequence[float] | None, whole: Band, sampled: Band) -> Band:
    low, high = sampled
    if given is None:
        return next((band for band in _USUAL_BANDS if band[0] <= whole[0] and whole[1] <= band[1]), whole)
    try:
        lowest, highest = given
    except (TypeError, ValueError):
        raise InputError(f"band must be two frequencies in Hz, as in (77e9, 81e9), not {given!r}.") from None
    for edge in (lowest, highest):
        require_number("An edge of the band (Hz)", edge, 1)
    slack = (high - low) * (_ROUNDING - 1)
    if lowest > low + slack or highest < high - slack:
        raise InputError(
            f"The band from {lowest / 1e9:g} to {highest / 1e9:g} GHz does not hold the present sweep, from "
            f"{low / 1e9:.6g} to {high / 1e9:.6g} GHz: widen it, and give its lower edge first."
        )
    return min(float(lowest), whole[0]), max(float(highest), whole[1])

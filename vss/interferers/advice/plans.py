"""The changes to our waveform that are worth a prediction."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vss.interferers.advice.limits import Figures, Limits, swept
from vss.model.radar import Radar

Kind = Literal["none", "start frequency", "idle time", "slope", "slope sign", "frame timing", "dither"]

_SHIFTS = (0.25, 0.5, 1, 2, 4)  # sweeps
_STEPS = (0.1, 0.25, 0.5, 0.75, 1)  # of the room that the limits leave
_DELAYS = np.arange(1, 8) / 8  # ramp periods
_MOST_STRETCH = 2  # of a slope or a period, however wide the limits: beyond it a change is a new design


@dataclass(frozen=True)
class Plan:
    """A frame sent by this `radar`, later by the `delay`, with up to `dither` added to each idle time (seconds)."""

    radar: Radar
    delay: float = 0.0
    dither: float = 0.0


def plans(
    radar: Radar, samples: int, transmitters: int, limits: Limits, taken: tuple[float, float]
) -> Iterator[tuple[Kind, list[Plan]]]:
    """For each kind of change and each direction, the plans within the limits, from the smallest on.

    The interferers can be heard nowhere outside the frequencies `taken`.
    """
    now, period, (low, high) = Figures.of(radar, samples), radar.ramp_period or 0.0, swept(radar, samples)
    spare = period * (min(now.max_velocity / limits.worst.max_velocity, _MOST_STRETCH) - 1)
    families: list[tuple[Kind, list[Plan]]] = []
    for sign, room, clear in ((1, limits.band[1] - high, taken[1] - low), (-1, low - limits.band[0], high - taken[0])):
        wanted = np.array([*(share * (high - low) for share in _SHIFTS), clear + 1e6, room])
        shifts = np.unique(np.minimum(wanted, room) // 1e6 * 1e6)
        starts = (radar.start_frequency + sign * shifts[shifts > 0]).tolist()
        families.append(("start frequency", [Plan(replace(radar, start_frequency=start)) for start in starts]))
    steepest = min(now.max_range / limits.worst.max_range, np.ptp(limits.band) / (high - low), _MOST_STRETCH)
    for most in (steepest, max(now.resolution / limits.worst.resolution, 1 / _MOST_STRETCH)):
        factors = [1 + step * (most - 1) for step in _STEPS if abs(most - 1) > 0.002]
        families.append(("slope", [Plan(_sloped(radar, samples, factor, limits)) for factor in factors]))
    idles = [step * spare for step in _STEPS if spare > 0.002 * period]
    families += [
        ("slope sign", [Plan(_sloped(radar, samples, -1, limits))]),
        ("idle time", [Plan(replace(radar, ramp_period=period + idle)) for idle in idles]),
        ("frame timing", [Plan(radar, delay=share * period / transmitters) for share in _DELAYS.tolist()]),
        ("dither", [Plan(radar, dither=idle / transmitters) for idle in idles[-1:]]),
    ]
    for kind, family in families:
        if allowed := [plan for plan in family if limits.allow(plan.radar, samples)]:
            yield kind, allowed


def _sloped(radar: Radar, samples: int, factor: float, limits: Limits) -> Radar:
    """With another slope about the same centre, or as near to it as the band allows."""
    low, high = swept(radar, samples)
    half = abs(factor) * (high - low) / 2
    centre = min(max((low + high) / 2, limits.band[0] + half), limits.band[1] - half)
    slope = float(factor * radar.slope)
    return replace(radar, slope=slope, start_frequency=float(centre - np.sign(slope) * half))

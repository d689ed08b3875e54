"""The changes to our waveform that are worth a prediction."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vss.interferers.advice.limits import MEGAHERTZ, Band, Figures, Limits, swept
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
    radar: Radar, samples: int, transmitters: int, limits: Limits, taken: Band
) -> Iterator[tuple[Kind, list[Plan]]]:
    """For each kind of change and each direction, the plans within the limits, from the smallest on.

    The interferers can be heard nowhere outside the frequencies `taken`.
    """
    now, period, (low, high) = Figures.of(radar, samples), radar.ramp_period or 0.0, swept(radar, samples)
    first, last = swept(radar, samples, whole=False)
    families: list[tuple[Kind, list[Plan]]] = []
    for sign, clear in ((1, taken[1] - first), (-1, last - taken[0])):
        wanted = np.array([*(share * (last - first) for share in _SHIFTS), clear + MEGAHERTZ, np.inf])
        rooms = [sorted((sign * (bottom - low), sign * (top - high))) for bottom, top in limits.ranges]
        steps = np.unique([np.clip(wanted, least + MEGAHERTZ - 1, most) // MEGAHERTZ for least, most in rooms])
        starts = (radar.start_frequency + sign * steps[steps > 0] * MEGAHERTZ).tolist()
        families.append(("start frequency", [Plan(replace(radar, start_frequency=start)) for start in starts]))
    home = max((one for one in limits.ranges if one[0] <= low and high <= one[1]), key=np.ptp)
    steepest = min(now.max_range / limits.worst.max_range, np.ptp(home) / (high - low), _MOST_STRETCH)
    for most in (steepest, max(now.resolution / limits.worst.resolution, 1 / _MOST_STRETCH)):
        factors = [1 + step * (most - 1) for step in _STEPS if abs(most - 1) > 0.002]
        families.append(("slope", [Plan(_sloped(radar, samples, factor, home)) for factor in factors]))
    spare = period * (min(now.max_velocity / limits.worst.max_velocity, _MOST_STRETCH) - 1)
    idles = [step * spare for step in _STEPS if spare > 0.002 * period]
    families += [
        ("slope sign", [] if radar.ramp_span else [Plan(_sloped(radar, samples, -1, home))]),  # TI's demos refuse it
        ("idle time", [Plan(replace(radar, ramp_period=period + idle)) for idle in idles]),
        ("frame timing", [Plan(radar, delay=share * period / transmitters) for share in _DELAYS.tolist()]),
        ("dither", [Plan(radar, dither=idle / transmitters) for idle in idles[-1:]]),
    ]
    for kind, family in families:
        if allowed := [plan for plan in family if limits.allow(plan.radar, samples)]:
            yield kind, allowed


def _sloped(radar: Radar, samples: int, factor: float, band: Band) -> Radar:
    """With another slope about the same centre, or as near to it as the band allows."""
    slope = float(f"{factor * radar.slope:.5g}") if radar.ramp_span else float(factor * radar.slope)
    low, high = swept(changed := replace(radar, slope=slope), samples)
    lowest = min((sum(swept(radar, samples)) - (high - low)) / 2, band[1] - (high - low))
    lowest = max(lowest // MEGAHERTZ * MEGAHERTZ, band[0])
    return replace(changed, start_frequency=radar.start_frequency + lowest - low)

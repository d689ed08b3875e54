"""Two radars' clocks are not tied to each other, so a scenario's timing is one of many."""

import math

import numpy as np

from vss.simulation.physics.receiver import extent
from vss.simulation.scenario import Scenario

# Multiples of such roots spread evenly over 0 to 1, however many there are, and apart from one another's.
_STEPS = np.sqrt([number for number in range(2, 80) if math.isqrt(number) ** 2 != number])


def at_timing(scenario: Scenario, number: int) -> Scenario:
    """With each interferer early or late by up to half its period. The `number`s 0, 1, 2… cover all timings evenly."""
    changes = {}
    for index, other in enumerate(scenario.interferers):
        share = ((number + 1) * _STEPS[index] + 0.5) % 1 - 0.5
        offset = other.time_offset + share * (other.frame_period or other.ramp_period)
        changes[f"interferers.{index}.time_offset"] = float(np.clip(round(offset, 10), -1, 1))
    return scenario.replace(changes)


def usual_share_hit(scenario: Scenario) -> float | None:
    """The share of our samples at which a direct path is in the filter's band, on average over all timings.

    None with an interferer that sends no ramps, or a few only once: most timings then miss the frame.
    """
    victim = scenario.victim
    ours = victim.start_frequency + victim.slope * np.linspace(0, victim.duration, 200)
    low, high = ours - np.array(extent(scenario.aaf).band)[::-1, None] * victim.sample_rate
    free = np.ones(ours.size)
    for other in scenario.interferers:
        if other.digital or (other.ramps and not other.frame_period):
            return None
        if other.continuous_wave:
            free *= (other.start_frequency < low) | (high < other.start_frequency)
            continue
        period = other.frame_period / other.ramps if other.frame_period and other.ramps else other.ramp_period
        first, last = sorted((other.start_frequency, other.start_frequency + (other.slope * other.ramp_duration or 1)))
        in_band = (np.clip(high, first, last) - np.clip(low, first, last)) / (last - first)
        free *= 1 - in_band * other.ramp_duration / (period + other.dither / 2 * (not other.frame_period))
    return float(1 - free.mean())

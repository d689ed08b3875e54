"""The object threshold T_α, from the number of false alarms that is wanted."""

import math

from scipy import optimize


def expected_false_alarms(threshold: float, shape: tuple[int, ...], real: bool) -> float:
    """The mean number of peaks that white noise raises over `threshold` in the continuous periodogram."""
    ramps, samples = shape
    if ramps == 1:
        peaks = samples * math.sqrt(math.pi * threshold / 3)
    else:
        peaks = ramps * samples * math.pi / 6 * (2 * threshold - 1)
    return peaks * math.exp(-threshold) / (2 if real else 1)


def object_threshold(false_alarms: float, shape: tuple[int, ...], real: bool) -> float:
    """T_α as a power ratio. The count holds for rare peaks only, so T_α never goes under 2."""
    if expected_false_alarms(2, shape, real) <= false_alarms:
        return 2.0
    return optimize.brentq(lambda value: expected_false_alarms(value, shape, real) - false_alarms, 2, 700)

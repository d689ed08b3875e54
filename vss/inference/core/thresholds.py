"""Thresholds on ω²/ρ, from the number of false alarms that is wanted. Noise makes it a sum of exponentials."""

import math

from scipy import optimize, special


def expected_false_alarms(threshold: float, shape: tuple[int, ...], real: bool) -> float:
    """The mean number of peaks that white noise raises over `threshold` in the sum of the antennas' periodograms.

    `shape` is (*antennas, ramps, samples). The count is the Euler characteristic of a χ² field.
    """
    *antennas, ramps, samples = shape
    channels = math.prod(antennas)
    if ramps == 1:
        peaks = samples * math.sqrt(math.pi * threshold / 3)
    else:
        peaks = ramps * samples * math.pi / 6 * (2 * threshold - 2 * channels + 1)
    density = math.exp((channels - 1) * math.log(threshold) - threshold - math.lgamma(channels))
    return peaks * density / (2 if real else 1)


def object_threshold(false_alarms: float, shape: tuple[int, ...], real: bool) -> float:
    """T_α as a power ratio. The count holds for rare peaks only, so T_α stays a standard deviation over the mean."""
    channels = math.prod(shape[:-2])
    least = channels + math.sqrt(channels)
    if expected_false_alarms(least, shape, real) <= false_alarms:
        return least
    return optimize.brentq(lambda value: expected_false_alarms(value, shape, real) - false_alarms, least, 350 * least)


def for_channels(threshold: float, channels: int, given_for: int = 1) -> float:
    """The threshold that a sum over `channels` passes as seldom as one over `given_for` passes `threshold`."""
    if channels == given_for:
        return threshold
    chance = special.gammaincc(given_for, threshold)
    return float(special.gammainccinv(channels, chance)) if chance > 1e-300 else threshold + channels - given_for


def burst_threshold(false_bursts: float, ramps: int, receivers: int, samples: int) -> float:
    """The evidence that a burst needs: about 12.5 dB at 16 × 128. A ramp has some N²/4 distinct chirps."""
    return for_channels(math.log(ramps * samples**2 / 4 / false_bursts), receivers)

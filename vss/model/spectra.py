"""Range-Doppler maps, their axes and their floor."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from vss.model.frame import as_cube
from vss.model.radar import Radar


@dataclass(frozen=True, eq=False)
class RangeDopplerMap:
    """`power_db` shaped (Doppler, range) over rising axes. White noise of unit variance averages 0 dB.

    `ranges` (m) and `velocities` (m/s) are None where the radar does not give them.
    """

    power_db: np.ndarray
    beats: np.ndarray
    dopplers: np.ndarray
    ranges: np.ndarray | None
    velocities: np.ndarray | None


@lru_cache(maxsize=32)
def hann(length: int) -> np.ndarray:
    """A Hann window without its two zeros, of unit energy."""
    window = np.hanning(length + 2)[1:-1]
    window /= np.linalg.norm(window)
    window.flags.writeable = False
    return window


def windowed_power(samples: np.ndarray, padding: int = 1) -> np.ndarray:
    """The power of the Hann-windowed 2-D transform, in the FFT's own order, averaged over a cube's channels."""
    ramps, length = samples.shape[-2:]
    shape = (ramps * padding if ramps > 1 else 1, length * padding)
    channels = samples.reshape(-1, ramps, length)
    powers = (np.abs(fft.fft2(channel * hann(ramps)[:, None] * hann(length), shape)) ** 2 for channel in channels)
    return sum(powers, np.zeros(shape)) / len(channels)


def decibels(power: np.ndarray | float) -> np.ndarray:
    """10·log10, which stays finite at zero."""
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


def range_doppler(samples: np.ndarray, radar: Radar | None = None, padding: int = 1) -> RangeDopplerMap:
    """The map of a frame. A real frame loses its mean and its mirror half; a one-sided band runs from 0 to f_s."""
    samples = np.atleast_2d(samples)
    real = not np.iscomplexobj(samples)
    centred = samples - samples.mean(axis=(-2, -1), keepdims=True) if real else samples
    power = fft.fftshift(windowed_power(centred, padding), axes=0)
    beats, dopplers = fft.fftfreq(power.shape[1]), fft.fftshift(fft.fftfreq(power.shape[0]))
    order = np.argsort(beats if radar is None else radar.range_of(beats))
    if real:
        order = np.flatnonzero(beats >= 0)
    if radar and radar.mirrored and radar.ramp_period:
        power, dopplers = power[::-1], dopplers[::-1]
    return RangeDopplerMap(
        power_db=decibels(power[:, order]),
        beats=beats[order],
        dopplers=dopplers,
        ranges=radar.range_of(beats[order]) if radar else None,
        velocities=radar.velocity_of(dopplers, samples.shape[-1]) if radar else None,
    )


def floor_db(samples: np.ndarray, range_bins: slice = slice(None)) -> float:
    """The map's floor: the median over Doppler, averaged in dB over `range_bins` (over range too, for one ramp).

    A cube's floor is the mean of its channels' floors, so the two compare. A silent channel does not count.
    """
    floors = []
    for channel in samples.reshape(-1, *as_cube(samples).shape[2:]):
        if channel.any():
            power = windowed_power(channel)[:, range_bins]
            ranked = np.sort(power.T if len(power) > 1 else power)  # twice as quick as np.median
            middle = ranked.shape[1] // 2
            floors.append(np.mean(decibels((ranked[:, middle] + ranked[:, -1 - middle]) / 2)))
    return float(np.mean(floors) if floors else decibels(0.0))

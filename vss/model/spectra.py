"""Range-Doppler maps, their axes and their floor."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from vss.model.frame import as_cube
from vss.model.radar import Radar
from vss.model.slow_time import ALIKE_FOLDS, SlowTime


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


def map_window(slow_time: SlowTime, length: int) -> np.ndarray:
    """The Hann window (ramps, samples) of unit energy. Under dither it covers the band that all ramps share."""
    down, span = hann(slow_time.times.size)[:, None], np.ptp(slow_time.shifts)
    if not 0 < span < length / 2:
        return down * hann(length)
    places = (np.arange(1, length + 1) + slow_time.shifts[:, None] - span / 2) / (length + 1 - span)
    across = np.sin(np.pi * places.clip(0, 1)) ** 2
    return down * across / np.linalg.norm(across, axis=1, keepdims=True)


def range_spectra(samples: np.ndarray, slow_time: SlowTime, size: int) -> Iterator[np.ndarray]:
    """Each channel's windowed ramps (ramps, `size` beats), with the phase code and the frequency dither undone."""
    window, undone = map_window(slow_time, samples.shape[-1]), slow_time.phasors(fft.fftfreq(size)).conj()
    for channel in samples.reshape(-1, *samples.shape[-2:]):
        spectra = fft.fft(channel * window, size)
        yield spectra * undone if slow_time.scrambled else spectra


class DecodedMap:
    """The map of a coded frame (..., ramps, samples) over `size` beats, in the FFT's order.

    Of a cell's folds, the one that fits the transmitters' weights best keeps its `power`, and the others are lowered to
    the floor. So each object stands once, as high as the mean of the virtual array's channels.
    """

    def __init__(self, samples: np.ndarray, slow_time: SlowTime, size: int, padding: int = 1) -> None:
        self._time, turns, rows = slow_time, slow_time.turns, slow_time.rows(padding)
        # Shaped (channels, codes, folds or 1, rows, beats).
        self._spectra = np.array(
            [list(slow_time.spectra(one, rows)) for one in range_spectra(samples, slow_time, size)]
        )
        self._dopplers = fft.fftfreq(turns * rows).reshape(turns, rows)
        powers = np.zeros((turns, rows, size))
        for fold, dopplers in enumerate(self._dopplers):
            mixing = slow_time.span.conj() * slow_time.advance(dopplers).conj()[:, None]
            for channel in self._spectra[:, :, fold % self._spectra.shape[2]]:
                powers[fold] += np.mean(np.abs(mixing @ channel.swapaxes(0, 1)) ** 2, axis=1) / len(self._spectra)
        best = powers.max(axis=0)
        chosen = np.where(powers >= ALIKE_FOLDS * best, np.abs(self._dopplers)[..., None], 1).argmin(axis=0)
        floor = np.minimum(np.median(best, axis=0), np.median(best))  # one car can fill its range in a folded map
        lowered = np.minimum(floor / (best + 1e-300), 1)
        self._shares = np.where(np.arange(turns)[:, None, None] == chosen, 1, lowered).reshape(-1, size)
        self.power: np.ndarray = powers.reshape(-1, size) * self._shares

    def gains(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """What the virtual array sees in some cells: (transmitters, receivers, *cells)."""
        folds, own = np.divmod(rows, self._dopplers.shape[1])
        advance = np.moveaxis(self._time.advance(self._dopplers[folds, own]), -1, 0)
        turns = self._spectra[:, :, folds % self._spectra.shape[2], own, columns] * advance.conj()
        return np.tensordot(self._time.span.conj(), turns, (1, 1)) * np.sqrt(self._shares[rows, columns])


def decibels(power: np.ndarray | float) -> np.ndarray:
    """10·log10, which stays finite at zero."""
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


def range_doppler(samples: np.ndarray, radar: Radar | None = None, padding: int = 1) -> RangeDopplerMap:
    """The map of a frame. A real frame loses its mean and its mirror half; a one-sided band runs from 0 to f_s.

    Under the radar's coding each object stands once.
    """
    samples = np.atleast_2d(samples)
    real = not np.iscomplexobj(samples)
    centred = samples - samples.mean(axis=(-2, -1), keepdims=True) if real else samples
    if radar and radar.coding:
        power = DecodedMap(centred, SlowTime.of(radar, samples.shape[-2]), padding * samples.shape[-1], padding).power
    else:
        power = windowed_power(centred, padding)
    power = fft.fftshift(power, axes=0)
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

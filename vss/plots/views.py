"""A frame as pictures of bounded size. Shrinking keeps each cell's maximum, so no object or burst is lost."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from vss.model.errors import InputError
from vss.model.frame import as_cube
from vss.model.radar import Radar
from vss.model.result import Result
from vss.model.slow_time import SlowTime
from vss.model.spectra import decibels, hann, range_doppler

MAP_CELLS = (256, 512)
TRACE_POINTS = 2048
SPECTROGRAM_CELLS = (128, 256)
_SMALL_FRAME = 2**14  # samples; up to here, transforms are padded for a smoother picture


@dataclass(frozen=True)
class Axis:
    """`count` points from `start`, `step` apart."""

    title: str
    unit: str
    start: float
    step: float
    count: int

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def values(self) -> np.ndarray:
        return self.start + self.step * np.arange(self.count)

    @property
    def edges(self) -> tuple[float, float]:
        return self.start - self.step / 2, self.start + self.step * (self.count - 0.5)

    def pooled(self, limit: int) -> "Axis":
        """The axis of `max_pool` with the same limit."""
        factor = -(-self.count // limit)
        start = self.start + self.step * (factor - 1) / 2
        return Axis(self.title, self.unit, start, self.step * factor, -(-self.count // factor))


@dataclass(frozen=True, eq=False)
class MapImage:
    """`power_db` shaped (y, x). A frame of one ramp gives one row."""

    power_db: np.ndarray
    x: Axis
    y: Axis

    @cached_property
    def median(self) -> float:
        return float(np.median(self.power_db))

    def pooled(self) -> "MapImage":
        """In at most `map_cells`."""
        rows, columns = map_cells(self.y.count)
        return MapImage(
            max_pool(max_pool(self.power_db, columns), rows, 0), self.x.pooled(columns), self.y.pooled(rows)
        )


def max_pool(values: np.ndarray, limit: int, axis: int = -1) -> np.ndarray:
    """At most `limit` values along the axis, each the largest of its neighbours."""
    count = values.shape[axis]
    return values if count <= limit else np.maximum.reduceat(values, np.arange(0, count, -(-count // limit)), axis)


def map_cells(rows: int) -> tuple[int, int]:
    """The most rows and columns in the picture of a map."""
    return MAP_CELLS if rows > 1 else (1, TRACE_POINTS)


def full_map(samples: np.ndarray, radar: Radar | None) -> MapImage:
    """The range-Doppler map, in metres and metres a second as far as the radar gives them. A cube's is its mean.

    Both axes have a Hann window, and white noise of unit variance lies at 0 dB. A map that must be shrunk to be shown
    is never padded, and so has a row for each ramp, rounded up to whole codes.
    """
    ramps, length = as_cube(samples).shape[2:]
    rows, columns = map_cells(ramps)
    fits = (ramps == 1 or 2 * ramps <= rows) and length * (2 if np.iscomplexobj(samples) else 1) <= columns
    full = range_doppler(samples, radar, padding=2 if fits and samples.size <= _SMALL_FRAME else 1)
    power = np.maximum(full.power_db, full.power_db.max() - 250)  # an exact zero would stretch every scale
    x = _axis(range_unit(radar), full.beats if full.ranges is None else full.ranges)
    y = _axis(velocity_unit(radar, length), full.dopplers if full.velocities is None else full.velocities)
    return MapImage(power, x, y)


def map_image(samples: np.ndarray, radar: Radar | None) -> MapImage:
    """The `full_map`, shrunk to be shown."""
    return full_map(samples, radar).pooled()


def without_static(samples: np.ndarray, radar: Radar | None = None) -> np.ndarray:
    """Less what stands still. The mean has the map's window, so that a mover leaves no ghost at zero Doppler."""
    window = hann(samples.shape[-2])
    if not (radar and radar.coding):
        return samples - (window / window.sum() @ samples)[..., None, :]
    time = SlowTime.of(radar, window.size)
    codes, decoded = time.codes * np.abs(time.common), time.decode(samples)
    codes = codes if np.iscomplexobj(samples) else np.concatenate([codes.real, codes.imag])
    return time.encode(decoded - codes.T @ (np.linalg.pinv((codes * window**0.5).T) * window**0.5 @ decoded))


def map_position(beat: float, doppler: float, radar: Radar | None, samples: int) -> tuple[float, float]:
    """Where a line lies on the axes of `map_image`."""
    if radar is None:
        return beat, doppler
    velocity = radar.velocity_of(doppler, samples)
    return radar.range_of(beat), doppler if velocity is None else velocity


def shown_ramp(result: Result, ramp: int | None = None) -> tuple[tuple[int, ...], str]:
    """The index in the result's cube and the title of the ramp that lost most, or of `ramp` in the channel that did."""
    lost = np.sum(np.abs(as_cube(result.interference)) ** 2, axis=3)
    if ramp is None:
        ramp = int(lost.max(axis=(0, 1)).argmax())
    if not 0 <= ramp < lost.shape[2]:
        raise InputError(f"The frame has the ramps 0 to {lost.shape[2] - 1}, and no ramp {ramp}.")
    tx, rx = divmod(int(lost[..., ramp].argmax()), lost.shape[1])
    title = f"Ramp {ramp}" + f", receiver {rx}" * (lost.shape[1] > 1) + f", transmitter {tx}" * (len(lost) > 1)
    return (tx, rx, ramp), title


def shown_channels(samples: np.ndarray) -> tuple[np.ndarray, int]:
    """The transmitter in each ramp, and the receiver, whose samples stray most: where a burst is best seen."""
    cube = as_cube(samples)
    peaks = np.abs(without_static(cube) if cube.shape[2] > 1 else cube).max(axis=3)
    receiver = int(peaks.sum(axis=(0, 2)).argmax())
    return peaks[:, receiver].argmax(axis=0), receiver


def range_unit(radar: Radar | None) -> Axis:
    """The maps' range axis, with a step of one cycle a sample."""
    return Axis("Range", "m", 0, radar.metres_per_cycle, 1) if radar else Axis("Beat", "cycles/sample", 0, 1, 1)


def velocity_unit(radar: Radar | None, samples: int) -> Axis:
    """The maps' velocity axis, with a step of one cycle a ramp."""
    speed = radar.speed_per_cycle(samples) if radar else None
    return Axis("Doppler", "cycles/ramp", 0, 1, 1) if speed is None else Axis("Velocity", "m/s", 0, speed, 1)


def frequency_unit(radar: Radar | None) -> Axis:
    """The spectra's axis, with a step of one cycle a sample."""
    unit, step = ("MHz", radar.sample_rate / 1e6) if radar else ("cycles/sample", 1)
    return Axis("Beat frequency", unit, 0, step, 1)


def time_axis(samples: int, radar: Radar | None) -> Axis:
    """The time of each sample in a ramp."""
    if radar is None:
        return Axis("Sample", "", 0, 1, samples)
    return Axis("Time", "µs", 0, 1e6 / radar.sample_rate, samples)


def trace_samples(signal: np.ndarray) -> np.ndarray:
    """Each ramp in at most TRACE_POINTS samples, each the one of largest magnitude among its neighbours."""
    factor = -(-signal.shape[1] // TRACE_POINTS)
    if factor == 1:
        return signal
    groups = np.pad(signal, ((0, 0), (0, -signal.shape[1] % factor))).reshape(len(signal), -1, factor)
    return np.take_along_axis(groups, np.abs(groups).argmax(axis=2)[..., None], axis=2)[..., 0]


def spectra(signal: np.ndarray, radar: Radar | None) -> tuple[np.ndarray, Axis]:
    """Each ramp's Hann-windowed spectrum in dB, and its frequencies."""
    power, axis = _power(signal, signal.shape[1] * (4 if signal.size <= _SMALL_FRAME else 1), radar)
    return decibels(max_pool(power, TRACE_POINTS)), axis.pooled(TRACE_POINTS)


def spectrograms(signal: np.ndarray, radar: Radar | None) -> tuple[np.ndarray, Axis, Axis]:
    """Each ramp's short-time spectrum in dB, shaped (ramps, frequencies, times), with the times and frequencies."""
    samples = signal.shape[1]
    width = int(min(2 ** round(np.log2(1.5 * np.sqrt(samples))), 1024))
    hop, length = (max(width // 8, 1), 4 * width) if signal.size <= _SMALL_FRAME else (width // 2, width)
    pieces = sliding_window_view(np.pad(signal, ((0, 0), (width // 2, width // 2))), width, axis=1)[:, ::hop]
    power, frequency = _power(pieces, length, radar)
    ramp = time_axis(samples, radar)
    time = Axis(ramp.title, ramp.unit, -ramp.step / 2, ramp.step * hop, power.shape[1])
    rows, columns = SPECTROGRAM_CELLS
    image = decibels(max_pool(max_pool(power, rows), columns, 1)).transpose(0, 2, 1)
    return image, time.pooled(columns), frequency.pooled(rows)


def ramp_levels_db(signal: np.ndarray) -> np.ndarray:
    """The mean power of each ramp, over all antennas."""
    return decibels(np.mean(np.abs(as_cube(signal)) ** 2, axis=(0, 1, 3)))


def _power(signal: np.ndarray, length: int, radar: Radar | None) -> tuple[np.ndarray, Axis]:
    """Along the last axis, over the band that the receiver has."""
    windowed = signal * hann(signal.shape[-1])
    if not np.iscomplexobj(signal):
        transform, start = fft.rfft(windowed, length), 0.0
    elif radar and radar.receiver == "complex-1x":
        transform, start = fft.fft(windowed, length), 0.0 if radar.slope > 0 else -1.0
    else:
        transform, start = fft.fftshift(fft.fft(windowed, length), -1), -(length // 2) / length
    unit = frequency_unit(radar)
    axis = replace(unit, start=start * unit.step, step=unit.step / length, count=transform.shape[-1])
    return np.abs(transform) ** 2, axis


def _axis(unit: Axis, values: np.ndarray) -> Axis:
    step = (values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else 1
    return replace(unit, start=float(values[0]), step=float(step), count=len(values))

"""The usual detector: the peaks of a Hann-windowed map, summed over the antennas, under ordered-statistic CFAR.

CFAR (constant false-alarm rate) compares each peak with the noise that the training cells around it show. The map
of coded ramps is folded, and each of the code's turns counts as further antennas.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from vss.inference.problem import Estimate, Problem, Signatures
from vss.inference.receiver.channels import Receivers
from vss.inference.scene.dictionary import Lines
from vss.methods.cfar_threshold import cfar_threshold, usual_level
from vss.methods.removal import Removal
from vss.model.lines import tones, wrap
from vss.model.result import Detection
from vss.model.slow_time import SlowTime
from vss.model.spectra import decibels, hann, map_window, range_spectra

# docs/comparisons.md says how these were tuned.
_TRAINING_ROWS = 9  # in Doppler; a frame with fewer gets more columns in their place
_TRAINING_COLUMNS = 7  # in range
_MOST_COLUMNS = 49
_QUANTILES = (0.75, 0.4)  # of the training cells, which stands for the noise; a folded map is more crowded

_PADDING = 2  # points of the map to a bin
_SPACING = 2 * _PADDING  # under the window, cells two bins apart are all but independent
_INTERPOLATION_ERROR = 0.001  # bins
_MOST_RISE = 0.17  # of a true peak's logarithm over its cell's; beside a null the parabola would go far higher
_LOBE_SOURCES, _LOBE_RATIO = 256, 30.0  # the strongest peaks, whose side lobes count for peaks this much weaker
_BLOCK = 2**13  # peaks tested at a time


@dataclass(frozen=True, eq=False)
class Cfar:
    """The detector for one problem. Without `false_alarms` it takes the problem's threshold."""

    problem: Problem
    false_alarms: float | None

    @cached_property
    def threshold(self) -> float:
        """What a peak's sum over the antennas must pass, over the noise of one."""
        if self.false_alarms is None:
            return self.problem.threshold_for(self._antennas)
        share = 0.5 - 2 / self._shape[1] if self.problem.real else 1.0
        share *= 1 if self._time.even else self._time.turns
        return cfar_threshold(self.false_alarms, (self._antennas, *self._shape), share, *self._order)

    def estimate(self, removal: Removal) -> Estimate:
        """The objects in what the removal leaves. Their signal is one tone for each peak."""
        frame = _without_offset(self._receivers.frame(self.problem.samples - removal.interference).swapaxes(1, 2))
        time, (ramps, samples) = self._time, frame.shape[2:]
        rows = _PADDING * self._shape[0] if self._shape[0] > 1 else 1
        power, folds = time.power(range_spectra(frame, time, _PADDING * samples), rows)
        power = np.maximum(power, 1e-20 * power.max() + 1e-200)  # rounding errors are no peaks
        cells, (places, beats), heights, noise = self._peaks(power)
        dopplers = time.dopplers(wrap(places - cells[0] / rows) + cells[0] / rows, folds[tuple(cells)])
        frame, window = frame.swapaxes(1, 2), map_window(time, samples)
        lines = Lines(np.c_[beats, dopplers], frame.shape, self.problem.real, False, slow_time=time)
        gains = lines.analyse(frame * window[:, None]) / window.mean()
        at_start = lines.at_start
        seen, spread = (gains * at_start).transpose(2, 0, 1), (np.abs(at_start) / window.mean()) ** 2 / window.size
        snr = np.maximum(heights / noise - self._antennas, 1e-3)
        columns = (beats, dopplers, seen[:, 0, 0], decibels(snr), _deviation(samples, snr), _deviation(ramps, snr))
        precisions = np.eye(frame.shape[2]) / (spread * noise)[:, None, None, None]
        return removal.estimate(
            self._receivers,
            objects=lines.synthesise(gains),
            detections=tuple(Detection(*row) for row in zip(*(one.tolist() for one in columns), strict=True)),
            noise_variance=float(np.median(power[::_PADDING, ::_PADDING])) / usual_level(self._antennas, 1, 1),
            converged=True,
            signatures=Signatures(seen, np.repeat(precisions, len(gains), axis=1)),
        )

    @cached_property
    def _receivers(self) -> Receivers:
        return Receivers.of(self.problem.samples)

    @property
    def _antennas(self) -> int:
        return len(self.problem.samples) * len(self._time.codes) * self._receivers.gains.size

    @property
    def _shape(self) -> tuple[int, int]:
        return self._time.rows(), self.problem.samples.shape[3]

    @cached_property
    def _time(self) -> SlowTime:
        return self.problem.slow_time or SlowTime.of(None, self.problem.samples.shape[2])

    @cached_property
    def _block(self) -> tuple[int, int]:
        """The rows and columns of the training cells, among which the peak itself stands."""
        ramps, samples = self._shape
        rows = min(_TRAINING_ROWS, max(ramps // 2, 1))
        wanted = min(_TRAINING_ROWS * _TRAINING_COLUMNS // rows, _MOST_COLUMNS)
        return rows, min(wanted, samples // (4 if self.problem.real else 2))

    @property
    def _order(self) -> tuple[int, int]:
        """The number of training cells, and the rank among them of the one that stands for the noise."""
        cells = self._block[0] * self._block[1] - 1
        return cells, min(int(_QUANTILES[self._time.turns > 1] * cells) + 1, cells)

    def _peaks(self, power: np.ndarray) -> tuple[np.ndarray, ...]:
        """Cell and frequency (both Doppler, then beat), height and noise of the peaks that pass, strongest first."""
        highest = power == ndimage.maximum_filter(power, 3, mode="wrap")
        cells = np.array(np.nonzero(highest & (power > np.roll(power, 1, axis=1))))
        frequencies, heights = _interpolated(power, cells)
        sources = np.argsort(-heights, kind="stable")
        bins = frequencies[:, sources] * np.array(self._shape)[:, None]
        # The origin is the receiver's offset. At either end of a real frame's band, a peak merges with its mirror.
        shown = np.abs(bins).max(axis=0) >= 0.5
        if self.problem.real:
            shown &= (bins[1] >= 1) & (bins[1] <= self._shape[1] / 2 - 1)
        found, sources = sources[shown], sources[:_LOBE_SOURCES]
        noise, passed = np.zeros(heights.size), np.zeros(heights.size, bool)
        # The side lobes of dither and codes rise further for an object at the edge of the map, or in some directions.
        time, pedestal = self._time, 4 * self._time.leakage
        ratio = 1 + _MOST_RISE if pedestal else _LOBE_RATIO
        for block in np.split(found, range(_BLOCK, found.size, _BLOCK)):
            noise[block] = self._noise(power, cells[:, block])
            block = block[heights[block] > self.threshold * noise[block]]
            leaks = np.exp(2 * _MOST_RISE) * heights[sources] * (heights[sources] > ratio * heights[block, None])
            down, across = frequencies[:, block, None] - frequencies[:, None, sources]
            leaks *= np.maximum(_side_lobes(time.times.size, down, time.turns), pedestal)
            leaks *= _side_lobes(self._shape[1], across)
            passed[block] = np.sqrt(heights[block]) > np.sqrt(self.threshold * noise[block]) + np.sqrt(leaks.sum(1))
        found = found[passed[found]]
        found = found[np.argsort(-heights[found] / noise[found], kind="stable")]
        return cells[:, found], frequencies[:, found], heights[found], noise[found]

    def _noise(self, power: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """One antenna's noise at each of the cells, from the training cells around it."""
        (rows, columns), (count, rank) = self._block, self._order
        before = np.full(cells.shape[1], columns // 2)
        if self.problem.real:  # the block moves aside, to stay out of the map's mirror half
            after = (power.shape[1] // 2 - cells[1]) // _SPACING
            before = np.minimum(np.maximum(before, columns - 1 - after), cells[1] // _SPACING)
        down = cells[0, :, None] + _SPACING * (np.arange(rows) - rows // 2)
        across = cells[1, :, None] + _SPACING * (np.arange(columns) - before[:, None])
        training = power[down[:, :, None] % len(power), across[:, None] % power.shape[1]]
        training[np.arange(before.size), rows // 2, before] = np.inf
        level = np.partition(training.reshape(-1, count + 1), rank - 1)[:, rank - 1]
        return level / usual_level(self._antennas, count, rank)


def _without_offset(cube: np.ndarray) -> np.ndarray:
    """The cube less each channel's offset, if the origin is the map's highest point within a bin."""
    down, across = (tones(np.array([0, -0.5, 0.5, -1, 1]) / size, size) * hann(size) for size in cube.shape[2:])
    around = down @ cube @ across.T / (down[0].sum() * across[0].sum())
    power = np.sum(np.abs(around) ** 2, axis=(0, 1))
    if power[0, 0] < (1 - 1e-9) * power.max():
        return cube
    return cube - (around if np.iscomplexobj(cube) else around.real)[..., :1, :1]


def _interpolated(power: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies and heights of the peaks at `cells`, by a parabola through the logarithms along each axis."""
    sizes, middle = np.array(power.shape)[:, None], np.log(power[tuple(cells)])
    before, after = (
        np.log([power[tuple((cells + sign * step[:, None]) % sizes)] for step in np.eye(2, dtype=int)])
        for sign in (-1, 1)
    )
    offsets = (after - before) / (2 * np.maximum(2 * middle - before - after, 1e-12))
    rises = np.minimum((after - before) * offsets / 4, _MOST_RISE)
    return wrap((cells + offsets) / sizes), np.exp(middle + rises.sum(axis=0))


def _side_lobes(length: int, distances: np.ndarray, turns: int = 1) -> np.ndarray:
    """The most that the window passes at these distances or further away, as a share of a peak's power."""
    windows = np.pad(hann(length), (0, -length % turns)).reshape(-1, turns)
    response = np.sum(np.abs(fft.rfft(windows, 8 * len(windows), axis=0)) ** 2, axis=1)
    envelope = np.maximum.accumulate(response[::-1])[::-1] / response[0]
    return envelope[(np.abs(wrap(distances)) * 8 * len(windows)).astype(int)]


def _deviation(length: int, snr: np.ndarray) -> np.ndarray:
    """The standard deviation of a windowed peak's frequency."""
    if length == 1:
        return np.full(snr.size, np.inf)
    window, squares = hann(length), (np.arange(length) - (length - 1) / 2) ** 2
    variances = (window.sum() / (window @ squares)) ** 2 * (window**2 @ squares) / (8 * np.pi**2 * snr)
    return np.sqrt(variances + (_INTERPOLATION_ERROR / length) ** 2)

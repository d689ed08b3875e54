"""The scene as a Gaussian field, whose variance in each cell of the map is read from the map itself.

Unlike a list of lines, it holds whatever the radar's code and the objects' extent make of the echoes, and it costs a
few FFTs. Its map is padded, so that the scene need not be periodic over the frame.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage, special

from vss.inference.core.frames import Frame, power, single
from vss.inference.tuning import Tuning
from vss.model.lines import wrap
from vss.model.slow_time import SlowTime
from vss.model.spectra import hann

_PADDING = 1.25
_ROUGHLY = 5  # times the tolerance, for a first fit, which only has to show the hits
_SETTLES = 20.0
_CELLS_FOR_A_MEDIAN = 32
_INDEPENDENT = np.array([4, 3, 2, 1.5, 1])
_SPREADS = special.gammaincinv(_INDEPENDENT, 0.5) / special.gammaincinv(_INDEPENDENT, 0.15)


def _padded(shape: tuple[int, ...]) -> tuple[int, int]:
    ramps, samples = shape[1::2]
    return fft.next_fast_len(int(_PADDING * ramps)), 2 * fft.next_fast_len(int(_PADDING * samples / 2 + 0.5), True)


def _phasors(slow_time: SlowTime, beats: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.angle(slow_time.phasors(beats))).astype(np.complex64)[:, None]


@dataclass(frozen=True, eq=False)
class Map:
    """The windowed `levels` (Dopplers, beats) of a frame, averaged over its antennas, and their median, the `floor`.

    A cell that stands a `margin` over that is occupied.
    """

    levels: np.ndarray
    floor: float
    margin: float
    beats: np.ndarray

    @classmethod
    def of(cls, frame: Frame, least_floor: float, tuning: Tuning, slow_time: SlowTime | None = None) -> "Map":
        (transmitters, ramps, receivers, samples), (dopplers, beats) = frame.shape, _padded(frame.shape)
        window = np.outer(hann(ramps), hann(samples))
        if slow_time is not None and slow_time.shifts.any():  # each ramp's window lies on the same frequencies
            edge = np.abs(slow_time.shifts).max()
            places = (np.arange(samples) + 0.5 + slow_time.shifts[:, None] - edge) / max(
                samples - 2 * edge, samples / 2
            )
            window = hann(ramps)[:, None] * np.sin(np.pi * places.clip(0, 1)) ** 2
            window /= np.linalg.norm(window) + 1e-300
        transform = fft.fft if np.iscomplexobj(frame) else fft.rfft
        cells = transform(frame * window.astype(np.float32)[:, None], beats, overwrite_x=True)
        if slow_time is not None:
            cells *= _phasors(slow_time, np.arange(cells.shape[3]) / beats).conj()
        levels = power(fft.fft(cells, dopplers, axis=1, overwrite_x=True)).mean(axis=(0, 2))
        low, median = np.quantile(levels.ravel()[:: levels.size // 4096 | 1], [0.15, 0.5]).tolist()
        # The levels' spread tells how many antennas are independent: one, where an interferer makes the floor.
        independent = min(float(np.interp(median / (low + 1e-37), _SPREADS, _INDEPENDENT)), transmitters * receivers)
        margin = special.gammainccinv(independent, tuning.false_cells) / special.gammaincinv(independent, 0.5)
        return cls(
            levels, max(median, least_floor * np.log(2)), float(margin), wrap(np.arange(levels.shape[1]) / beats)
        )

    @cached_property
    def background(self) -> np.ndarray:
        """What each range bin has at most Dopplers. In few ramps, the neighbouring bins count too."""
        dopplers, beats = self.levels.shape
        medians = np.sort(self.levels.T)[:, dopplers // 2]
        return ndimage.median_filter(medians, min(_CELLS_FOR_A_MEDIAN // dopplers, beats - 1) | 1, mode="wrap")

    @cached_property
    def ridges(self) -> np.ndarray:
        """The range bins that are occupied at most Dopplers: by coded echoes, a ghost or slow bursts."""
        return self.background > self.margin * self.floor

    @cached_property
    def peaks(self) -> np.ndarray:
        """The cells that stand out of their range bin, as coherent echoes do."""
        return self.levels > self.margin * np.maximum(self.background, self.floor)

    def prior(self, with_ridges: bool) -> np.ndarray:
        """The scene's variance in each cell."""
        levels = np.maximum(self.levels, self.background) if with_ridges else self.levels
        return np.where(self.peaks | (self.ridges & with_ridges), levels - np.float32(self.floor), np.float32(0))


class Spectrum:
    """The field's posterior mean in a frame, with the receiver's own signal: an offset, and its settling.

    The first quarter of the samples have a value each, which all ramps share. `signal` is the sum of it all, and
    `freedom` the number of samples' worth of noise that it has taken up, and `cost` its price in evidence.
    """

    def __init__(self, frame: Frame, slow_time: SlowTime | None = None) -> None:
        head = frame.shape[3] // 4 if frame.shape[1] >= 4 else 0
        self._shape, self._real, self._head = frame.shape, not np.iscomplexobj(frame), head
        self._slow_time = slow_time if slow_time is not None and slow_time.scrambled else None
        self.with_ridges, self.map = False, Map(np.zeros((1, 1), np.float32), 0.0, 1.0, np.zeros(1))
        self._dopplers, self._beats = _padded(frame.shape)
        self._columns = np.zeros(0, int)  # the occupied range bins
        self._cells = np.zeros((frame.shape[0], self._dopplers, frame.shape[2], 0), np.complex64)
        self._occupy(self._columns)
        self._own = np.zeros((frame.shape[0], 1, frame.shape[2], head + 1), single(frame))
        self._own[..., -1:] = frame[..., head:].mean(axis=(1, 3), keepdims=True)
        self._head_prior = np.full(head, np.inf)
        self.signal, self.freedom, self.cost = self._synthesise(self._cells, self._own), 0.0, 0.0

    @property
    def offset(self) -> np.ndarray:
        return self._own[..., -1:]

    @property
    def settling(self) -> int:
        """The samples in which the receiver may settle: the head, if that starts far over the floor."""
        return self._head * bool(self._head and power(self._own[..., :2]).mean() > _SETTLES * self.map.floor > 0)

    def read(self, cleaned: Frame, least_floor: float, tuning: Tuning) -> Map:
        """Take the prior from the map of the frame as it is `cleaned` so far."""
        old, self.map = self.map, Map.of(cleaned - self.offset, least_floor, tuning, self._slow_time)
        if self.map.floor < old.floor / 2:
            # Cells near the old floor may hold bursts. Those are masked now, so no gradient would ever take them out.
            self._cells *= old.levels[:, None, self._columns] > 4 * old.margin * old.floor
            head = self._own[..., :-1]
            head *= power(head).mean(axis=(0, 1, 2)) * self._shape[1] > 4 * old.margin * old.floor
        return self.map

    def read_settling(self, weighted: Frame, weights: Frame) -> None:
        """Keep those of the first samples' values on which the ramps agree. `weighted` is the residual times W/λ."""
        weighted, counts = weighted[..., : self._head], weights[..., : self._head].mean(axis=2, keepdims=True)
        total = counts.sum(axis=1, keepdims=True)
        change = weighted.sum(axis=1, keepdims=True) / total
        error = power(weighted - counts * change).sum(axis=1, keepdims=True) / total**2
        self._head_prior = np.maximum((power(self._own[..., :-1] + change) - 4 * error).mean(axis=(0, 1, 2)), 0)

    def fit(self, data: Frame, weigh: Callable[[Frame], Frame], kept: float, noise: float, tuning: Tuning) -> None:
        """Lower rᴴWr + Σ|cell|²/prior by preconditioned conjugate gradients.

        `weigh` is W times the `noise`, and `kept` is the mean of that matrix's diagonal.
        """
        prior = self.map.prior(self.with_ridges) / np.float32(noise)
        occupied, first = prior.any(axis=0), not self.freedom
        self._occupy(np.flatnonzero(occupied | (occupied.mean() > 0.6)))  # picking that many is slower than taking all
        prior = np.ascontiguousarray(prior[:, None, self._columns])
        ramps, samples = self._shape[1::2]
        seen = np.float32(kept * ramps * samples / (self._dopplers * self._beats))
        # In units of these scales, the normal equations have a diagonal of ones.
        own = np.minimum(np.r_[self._head_prior, np.inf] / noise, 1e15).astype(np.float32)
        priors, counts = (prior, own), (seen, np.r_[[ramps] * self._head, ramps * samples].astype(np.float32))
        dampings = [1 / (1 + count * one) for count, one in zip(counts, priors, strict=True)]
        scales = [np.sqrt(one * damping) for one, damping in zip(priors, dampings, strict=True)]
        cells = data.size / (self._dopplers * self._bins)
        self.freedom = cells * float(np.sum(1 - 1 / (1 + kept * prior))) + self.offset.size * np.count_nonzero(own)
        self.cost = self.freedom + cells * float(np.log1p(kept * prior).sum())
        if first:  # the settling is too loud to be left to the gradients
            self._own[..., :-1] += weigh(data - self.signal)[..., : self._head].mean(axis=1, keepdims=True) * (
                own[:-1] > 0
            )
        unknowns = [
            old * ((scale > 0) / np.maximum(scale, 1e-9))
            for old, scale in zip((self._cells, self._own), scales, strict=True)
        ]

        def synthesise(parts: list[np.ndarray]) -> Frame:
            return self._synthesise(scales[0] * parts[0], scales[1] * parts[1])

        def analyse(frame: Frame, parts: list[np.ndarray]) -> list[np.ndarray]:
            projections = self._analyse(frame)
            for projection, scale, damping, part in zip(projections, scales, dampings, parts, strict=True):
                projection *= scale
                projection += damping * part
            return projections

        signal = synthesise(unknowns)
        slopes = analyse(weigh(signal - data), unknowns)
        directions, size = [part.copy() for part in slopes], _inner(slopes, slopes)
        for _ in range(tuning.spectrum_steps if size > 0 else 0):
            change = synthesise(directions)
            bends = analyse(weigh(change), directions)
            length = size / max(_inner(directions, bends), 1e-300)
            signal -= length * change
            for unknown, direction, slope, bend in zip(unknowns, directions, slopes, bends, strict=True):
                unknown -= length * direction
                slope -= np.multiply(bend, length, out=bend)
            if length * size < tuning.spectrum_gain * noise * data.size * (_ROUGHLY if first else 1):
                break
            size, before = _inner(slopes, slopes), size
            for direction, slope in zip(directions, slopes, strict=True):
                direction *= size / before
                direction += slope
        self.signal, self._cells, self._own = signal, scales[0] * unknowns[0], scales[1] * unknowns[1]

    @property
    def _bins(self) -> int:
        return self._beats // 2 + 1 if self._real else self._beats

    def _occupy(self, columns: np.ndarray) -> None:
        """Go on from the cells that stay."""
        cells = np.zeros((*self._cells.shape[:3], columns.size), np.complex64)
        _, new, old = np.intersect1d(columns, self._columns, assume_unique=True, return_indices=True)
        cells[..., new] = self._cells[..., old]
        self._columns, self._cells = columns, cells
        # What a cell is multiplied by in each ramp. In a real frame it stands for its mirror too.
        self._factors = np.where(self._real & (columns % (self._beats // 2) > 0), np.float32(0.5**0.5), np.float32(1))
        self._adjoint = 1 / self._factors
        if self._slow_time is not None:
            phasors = _phasors(self._slow_time, columns / self._beats)
            self._factors, self._adjoint = self._factors * phasors, self._adjoint * phasors.conj()

    def _synthesise(self, cells: np.ndarray, own: np.ndarray) -> Frame:
        """The signal of the `cells`, which are used up, and of the receiver's `own` values."""
        transmitters, ramps, receivers, samples = self._shape
        spectra = fft.ifft(cells, axis=1, norm="ortho", overwrite_x=True)[:, :ramps] if cells.size else cells[:, :ramps]
        if self._real or self._slow_time:
            spectra *= self._factors
        if self._columns.size < self._bins:
            spectra, occupied = np.zeros((transmitters, ramps, receivers, self._bins), np.complex64), spectra
            spectra[..., self._columns] = occupied
        transform = fft.irfft if self._real else fft.ifft
        frame = transform(spectra, self._beats, norm="ortho", overwrite_x=True)[..., :samples] + own[..., -1:]
        frame[..., : self._head] += own[..., :-1]
        return frame

    def _analyse(self, frame: Frame) -> list[np.ndarray]:
        """The adjoint of `_synthesise`."""
        spectra = (fft.rfft if self._real else fft.fft)(frame, self._beats, norm="ortho")
        if self._columns.size < self._bins:
            spectra = spectra.take(self._columns, axis=3)
        if self._real or self._slow_time:
            spectra *= self._adjoint
        cells = fft.fft(spectra, self._dopplers, axis=1, norm="ortho") if spectra.size else self._cells.copy()
        sums = frame.sum(axis=1, keepdims=True)
        return [cells, np.concatenate([sums[..., : self._head], sums.sum(axis=3, keepdims=True)], axis=3)]


def _inner(first: list[np.ndarray], second: list[np.ndarray]) -> float:
    return sum(float(np.vdot(one, other).real) for one, other in zip(first, second, strict=True))

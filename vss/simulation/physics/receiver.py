"""Filter and sample a chirp that is switched on and off. Units are samples and cycles per sample.

The spectrum of a chirp between two erf-shaped edges has a closed form. Times G(f), folded as sampling folds it and
transformed back, it gives the samples with no oversampling, however far out of band the chirp sweeps.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, special

from vss.model.filters import Filter

LEAST_RATE = 1e-13  # stands for equal slopes; the phase error stays below 1e-4 over any ramp
WIDEST_BAND = 8.0  # a shallow filter is cut off here
_BLOCK = 2**18


@dataclass(frozen=True)
class Extent:
    """A filter's `band` (above −20 dB), `support` (above −100 dB) and `memory` (all but −90 dB of its energy)."""

    band: tuple[float, float]
    support: tuple[float, float]
    memory: int


@lru_cache(maxsize=64)
def extent(aaf: Filter) -> Extent:
    step = 1 / 1024
    frequencies = np.arange(-WIDEST_BAND, WIDEST_BAND, step)
    response = aaf.response(frequencies)
    gain = np.abs(response) / np.abs(response).max()
    band, support = frequencies[gain > 0.1], frequencies[gain > 1e-5]
    energy = np.abs(fft.ifft(response * np.hanning(response.size))) ** 2
    half = energy.size // 2
    tail = np.cumsum((energy[:half] + energy[: half - 1 : -1])[::-1])
    memory = np.count_nonzero(tail > 1e-9 * tail[-1]) / (2 * WIDEST_BAND)
    return Extent(
        (float(band[0]), float(band[-1])),
        (float(support[0] - step), float(support[-1] + step)),
        max(math.ceil(memory), 16),
    )


def margin(aaf: Filter, edge: float) -> float:
    """How far before the first sample and after the last a chirp still matters."""
    return extent(aaf).memory + 5 * edge


def grid(aaf: Filter, samples: int, edge: float) -> tuple[int, range]:
    """The length of the transform, and the bins in which the filter passes anything."""
    period = fft.next_fast_len(samples + 2 * math.ceil(margin(aaf, edge) + 5 * edge))
    low, high = extent(aaf).support
    return period, range(math.floor(low * period), math.ceil(high * period) + 1)


def fine_grid(aaf: Filter, samples: int, rate: float) -> tuple[int, int]:
    """The length of `grid`, and an oversampling at which nothing swept at this `rate` folds into the band."""
    period, _ = grid(aaf, samples, 0.0)
    return period, fft.next_fast_len(math.ceil(abs(rate) * period + 2 * np.abs(extent(aaf).support).max()))


def receive(
    aaf: Filter,
    samples: int,
    rate: float,
    frequency: np.ndarray,
    start: np.ndarray,
    stop: np.ndarray,
    edge: float,
    wander: np.ndarray | None = None,
) -> np.ndarray:
    """exp(j2π(frequency·n + rate·n²/2)), on from `start` to `stop`, behind the filter: a row for each chirp.

    `edge` is the standard deviation of the Gaussian that smooths the switching, and may be 0. Phase noise comes
    before the filter: row by row it is 2·Re Σ wander[k − 1]·exp(j2πkn/period) radians, with the period of `grid`.
    """
    period, bins = grid(aaf, samples, edge)
    if wander is not None:  # it brings in what lies that much farther out
        bins = range(bins.start - wander.shape[1], bins.stop + wander.shape[1])
    frequencies = np.array(bins) / period
    response = aaf.response(frequencies)
    reach = margin(aaf, edge)
    start, stop = (np.clip(time, -reach, samples + reach)[:, None] for time in (start, stop))
    first, folds = bins.start % period, math.ceil(len(bins) / period) + 1
    rows = np.empty((frequency.size, samples), complex)
    step = max(1, _BLOCK // (folds * period))
    for block in (slice(row, row + step) for row in range(0, frequency.size, step)):
        spectrum = _spectrum(frequencies, rate, frequency[block, None], start[block], stop[block], edge)
        if wander is not None:
            spectrum = _with_phase_noise(spectrum, wander[block])
        unfolded = np.zeros((len(spectrum), folds * period), complex)
        unfolded[:, first : first + len(bins)] = spectrum * response
        rows[block] = fft.ifft(unfolded.reshape(-1, folds, period).sum(axis=1))[:, :samples]
    return rows


def _with_phase_noise(spectrum: np.ndarray, wander: np.ndarray) -> np.ndarray:
    length = fft.next_fast_len(spectrum.shape[1], real=True)
    phase = fft.irfft(np.pad(wander, ((0, 0), (1, 0))), length, norm="forward")
    return fft.fft(fft.ifft(spectrum, length) * np.exp(1j * phase))[:, : spectrum.shape[1]]


def _spectrum(
    frequencies: np.ndarray, rate: float, frequency: np.ndarray, start: np.ndarray, stop: np.ndarray, edge: float
) -> np.ndarray:
    """√(j/κ)·exp(−jπκt²)·[Φ((t − start)/s) − Φ((t − stop)/s)], where the chirp passes a frequency at time t.

    Φ is the normal distribution function and s² = edge² + j/(2πκ). Each Φ is split into a step and a remainder in
    Faddeeva's function, so that no large phase is left to cancel where κ is small.
    """
    passing = (frequencies - frequency) / rate
    spectrum = np.zeros(passing.shape, complex)
    on = (passing >= start) & (passing < stop)
    spectrum[on] = np.exp(-1j * np.pi * rate * passing[on] ** 2)
    width = np.sqrt(2 * edge**2 + 1j / (np.pi * rate))
    damping = 2 * (np.pi * edge * rate) ** 2 / (1 - 2j * np.pi * rate * edge**2)
    for time, sign in ((start, 1), (stop, -1)):
        rows, columns = np.nonzero(damping.real * (passing - time) ** 2 < 16)
        at = time[rows, 0]
        after = passing[rows, columns] - at
        phase = np.exp(-1j * np.pi * rate * at * (at + 2 * after) - damping * after**2)
        remainder = special.wofz(1j * np.abs(after) / width) * phase
        spectrum[rows, columns] += np.where(after >= 0, -sign / 2, sign / 2) * remainder
    return spectrum * np.sqrt(1j / rate)

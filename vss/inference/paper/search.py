"""The first θ of a ramp: the chirp that matches it best, on a coarse grid.

With one line of free precision, the marginal likelihood rises with the matched filter's output |uᴴr|²/‖u‖², which
is the score here. Bursts shorter than the reach are matched with their envelope. Longer ones fill a window, so
they are dechirped there and show as a tone.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from vss.inference.paper.chirps import DOMINANT_SHARE, ChirpModel
from vss.model.lines import wrap

_REACH, _REACH_CYCLES = 256, 130  # what the grid of rates keeps coherent: samples, and samples times the band
_STRETCH = 1024  # of a longer ramp, only the strongest stretch is searched
_RATE_STEP = 2.5  # over the squared length: half a step bends the phase at a burst's ends by one radian
_BLOCK = 2**19  # points transformed at a time


def search_chirps(model: ChirpModel, ramps: np.ndarray) -> np.ndarray:
    """The best chirp of each ramp, as three rows: score (the energy that it explains), crossing and rate."""
    length = min(model.samples, _STRETCH)
    starts = _strongest_stretch(ramps, length)
    stretches = _windows(ramps, starts, length)
    count = max(1, _BLOCK // _bank(model, length)[0].size)
    found = []
    for first in range(0, len(ramps), count):
        rows = slice(first, first + count)
        short = _match(model, stretches[rows])
        short[1] += starts[rows]
        long = _dechirp(model, ramps[rows], stretches[rows], starts[rows])
        energy = np.vecdot(ramps[rows], ramps[rows]).real
        plausible = (np.abs(long[2]) >= model.filling) | (long[0] > DOMINANT_SHARE * energy)
        found.append(np.where(plausible & (long[0] > short[0]), long, short))
    return np.concatenate(found, axis=1)


def _reach(model: ChirpModel) -> int:
    return min(model.samples, _REACH, int(_REACH_CYCLES / model.width))


def _strongest_stretch(ramps: np.ndarray, length: int) -> np.ndarray:
    if length == ramps.shape[1]:
        return np.zeros(len(ramps), int)
    energy, half = np.cumsum(np.abs(ramps) ** 2, axis=1), length // 2
    return np.clip((energy[:, half:] - energy[:, :-half]).argmax(axis=1) - half // 2, 0, ramps.shape[1] - length)


def _windows(ramps: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    return sliding_window_view(ramps, length, axis=1)[np.arange(len(ramps)), starts].astype(np.complex64)


@lru_cache(maxsize=4)
def _bank(model: ChirpModel, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each template: its conjugate spectrum, its gain at each lag, its crossing at lag zero, and its rate."""
    longest = max(_reach(model) / model.width, 2 / model.fastest)
    spacing = _RATE_STEP / model.width**2
    # Among the shortest bursts, it is the length rather than the phase that sets the step.
    periods = np.r_[np.geomspace(1 / model.fastest, spacing, 4), np.arange(2 * spacing, longest + spacing / 2, spacing)]
    speeds = np.minimum(1 / periods, model.fastest)
    # The peak is about 1/width samples wide, so a wide filter needs crossings between the samples.
    phases = math.ceil(1.6 * model.width)
    rates = np.repeat(np.r_[speeds, -speeds], phases)
    span = math.ceil(min((model.band[1] - model.band[0]) * longest + 4 / model.width, 3 * length))
    crossings = span / 2 - model.centre / rates + np.resize(np.arange(phases) / phases, rates.size)
    templates = ChirpModel(model.aaf, span, model.width, model.band, model.skirts).shapes(crossings, rates)[:, 0]
    size = fft.next_fast_len(length + span)
    power = np.abs(templates) ** 2
    inside = fft.ifft(fft.fft(np.ones(length), size) * fft.fft(power, size).conj()).real
    # A template that barely reaches into the ramp would match any edge sample.
    seen = inside > np.maximum(0.02 * inside.max(axis=1, keepdims=True), 1e-30)
    gains = np.where(seen, inside, np.inf) ** -0.5
    return fft.fft(templates, size).conj().astype(np.complex64), gains.astype(np.float32), crossings, rates


def _match(model: ChirpModel, stretches: np.ndarray) -> np.ndarray:
    length = stretches.shape[1]
    spectra, gains, crossings, rates = _bank(model, length)
    size = spectra.shape[1]
    output = np.abs(fft.ifft(fft.fft(stretches, size)[:, None] * spectra, overwrite_x=True))
    output *= gains
    peak, template, lag = _peaks(output)
    return np.array([peak**2, crossings[template] + np.where(lag < length, lag, lag - size), rates[template]])


def _peaks(output: np.ndarray) -> tuple[np.ndarray, ...]:
    """The largest value of each output[i], and its indices there."""
    flat = output.reshape(len(output), -1)
    best = flat.argmax(axis=1)
    return flat[np.arange(len(flat)), best].astype(float), *np.unravel_index(best, output.shape[1:])


def _dechirp(model: ChirpModel, ramps: np.ndarray, stretches: np.ndarray, starts: np.ndarray) -> np.ndarray:
    length = _reach(model)
    rates, chirps = _slow_chirps(model, length)
    best = np.zeros((3, len(ramps)))
    for offset in np.linspace(
        0, stretches.shape[1] - length, math.ceil(2 * stretches.shape[1] / length) - 1, dtype=int
    ):
        found = _tone(model, stretches[:, None, offset : offset + length] * chirps, starts + offset, rates)
        best = np.where(found[0] >= best[0], found, best)
    # A longer burst needs a finer rate: double the window about its middle for as long as the ramp allows.
    while length < model.samples:
        length = min(2 * length, model.samples)
        middles = best[1] + model.centre / best[2]
        starts = np.clip(middles - length / 2, 0, model.samples - length).astype(int)
        rates = best[2, :, None] + np.arange(-3, 4) * _RATE_STEP / length**2
        found = _tone(model, _windows(ramps, starts, length)[:, None] * _conjugate_chirps(rates, length), starts, rates)
        if (found[0] <= best[0]).all():
            break
        best = np.where(found[0] > best[0], found, best)
    return best


@lru_cache(maxsize=4)
def _slow_chirps(model: ChirpModel, length: int) -> tuple[np.ndarray, np.ndarray]:
    step = _RATE_STEP / length**2
    lowest = max(model.slowest, step / 2)
    speeds = np.arange(lowest, max(model.width / length, lowest) + step / 2, step)
    rates = np.r_[speeds, -speeds]
    return rates, _conjugate_chirps(rates, length)


def _conjugate_chirps(rates: np.ndarray, length: int) -> np.ndarray:
    return np.exp(-1j * np.pi * rates[..., None] * (np.arange(length) - length / 2) ** 2).astype(np.complex64)


def _tone(model: ChirpModel, dechirped: np.ndarray, starts: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The strongest tone in the filter's band, over windows shaped (ramps, rates, samples), as a chirp."""
    count, _, length = dechirped.shape
    size = fft.next_fast_len(2 * length)
    frequencies = model.centre + wrap(fft.fftfreq(size) - model.centre)
    output = np.abs(fft.fft(dechirped, size, overwrite_x=True))
    output *= (model.band[0] <= frequencies) & (frequencies <= model.band[1])
    peak, which, tone = _peaks(output)
    rate = np.broadcast_to(rates, dechirped.shape[:2])[np.arange(count), which]
    return np.array([peak**2 / length, *model.constrain(starts + length / 2, frequencies[tone], rate)])

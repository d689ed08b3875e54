"""The strongest chirp in each ramp's residual, and the figures that say whether it is a burst."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from vss.inference.core.peaks import highest_peak, rough_turns
from vss.model.filters import Filter, RaisedCosine


@dataclass(frozen=True, eq=False)
class Chirps:
    """A chirp for each row of `residual`: its `rate`, and its `frequency` at sample 0 but for whole cycles.

    `height` is the magnitude of its match.
    """

    residual: np.ndarray
    rate: np.ndarray
    frequency: np.ndarray
    height: np.ndarray

    def at(self, samples: np.ndarray) -> np.ndarray:
        """The frequency at `samples`, which has a row a chirp or one for all."""
        return self.frequency[:, None] + self.rate[:, None] * samples


@dataclass(frozen=True, eq=False)
class Matches:
    """How each chirp matches behind the filter. It passes through the band around `anchor`, at `frequency`.

    Under its `window`, which is `duration` samples long, the residual has the mean `power`. The chirp explains the
    `share` of that, and the best tone the `tone_share`.
    """

    rate: np.ndarray
    anchor: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    window: np.ndarray
    duration: np.ndarray
    power: np.ndarray
    share: np.ndarray
    tone_share: np.ndarray


def strongest_chirps(residual: np.ndarray, known_rates: np.ndarray) -> Chirps:
    """Try the known rates and those that lag products suggest, and keep the best.

    r(n + d)·conj(r(n)) of a chirp is a tone at κd, so a few FFTs stand in for a grid over all rates.
    """
    count, length = residual.shape
    samples = np.arange(length)
    lags = _lags(length)
    scale = float(np.abs(residual).max()) + 1e-30
    single = residual.astype(np.complex64) / np.float32(scale)
    products = np.zeros((count, lags.size, length), np.complex64)
    for index, lag in enumerate(lags):
        products[:, index, lag:] = single[:, lag:] * single[:, :-lag].conj()
    rates = np.concatenate([highest_peak(products)[0] / lags, known_rates[None].repeat(count, axis=0)], axis=1)
    if not np.iscomplexobj(residual):
        rates = np.abs(rates)
    frequencies, heights = highest_peak(single[:, None] * rough_turns(rates[..., None] * (samples**2 / -2)))
    best = np.arange(count), heights.argmax(axis=1)
    return Chirps(residual, rates[best], frequencies[best], scale * heights[best])


@lru_cache(maxsize=8)
def _lags(length: int) -> np.ndarray:
    return np.unique(np.geomspace(1, max(length / 4, 2), max(int(np.log2(length)) - 2, 2)).astype(int))


@lru_cache(maxsize=4)
def _band(aaf: Filter) -> tuple[float, float, np.ndarray]:
    """The middle of the filter's band, its mean group delay in samples, and its gains over one cycle around it."""
    frequencies, step = np.linspace(-1.5, 1.5, 385, retstep=True)
    gains = aaf.response(frequencies)
    power = np.abs(gains) ** 2
    delay = np.angle(np.vdot(gains[1:], gains[:-1])) / (2 * np.pi * step)
    centre = float(frequencies @ power / (power.sum() + 1e-300))
    return centre, float(delay), np.abs(aaf.response(centre + np.linspace(-0.5, 0.5, 257)))


def matched(chirps: Chirps, aaf: Filter) -> Matches:
    """A sampled chirp is in band once in 1/κ samples: find the pass that holds the burst, and measure it."""
    residual = chirps.residual
    count, length = residual.shape
    samples, rows, (centre, delay, band) = np.arange(length), np.arange(count), _band(aaf)
    sweep = chirps.at(samples)
    cycle = np.rint(sweep - centre)
    gains = band[np.rint((sweep - cycle - centre + 0.5) * 256).astype(int)]
    products = residual * gains * rough_turns((sweep + sweep[:, :1]) * (samples / -2))
    passes = np.abs(cycle - cycle[:, :1]).astype(int)
    width = passes.max() + 1
    labels = (passes + width * rows[:, None]).ravel()
    real, imaginary, norms = (
        np.bincount(labels, part.ravel(), count * width).reshape(count, width)
        for part in (products.real, products.imag, gains**2)
    )
    energies = (real**2 + imaginary**2) / (norms + 1e-6)
    best = energies.argmax(axis=1)
    window = gains**2 * (passes == best[:, None])
    norm, energy = norms[rows, best] + 1e-6, energies[rows, best]
    anchor = window @ samples / norm
    at_anchor = np.rint(anchor).astype(int).clip(0, length - 1)
    power = np.abs(residual) ** 2
    local_power = np.vecdot(window, power) / norm + 1e-300
    duration = norm**2 / (np.vecdot(window, window) + 1e-12)
    tone = highest_peak(residual * np.sqrt(window))[1] ** 2 / norm
    copies = 1 if np.iscomplexobj(residual) else 2
    whole = np.vecdot(np.minimum(4 * window, 1), power) / copies + 1e-300
    return Matches(
        rate=chirps.rate,
        anchor=anchor,
        frequency=chirps.at(anchor[:, None])[:, 0] - cycle[rows, at_anchor] + chirps.rate * delay,
        amplitude=np.sqrt(energy / norm) * copies,
        window=window,
        duration=duration,
        power=local_power,
        share=energy / whole,
        tone_share=tone / whole,
    )


def guess_filter(chirps: Chirps, noise: float) -> RaisedCosine:
    """A first filter for unknown hardware: where the chirps are loudest, and for how long."""
    power = ndimage.uniform_filter1d(np.abs(chirps.residual) ** 2, 5, axis=1)
    # Where no sample is clean, the noise estimate is itself the interference.
    power = np.maximum(power - np.minimum(2 * noise, 0.3 * power.max(axis=1, keepdims=True)), 0)
    length = power.shape[1]
    samples = np.arange(length)
    span = np.clip(1.2 / (np.abs(chirps.rate) + 1e-9), 3, length).astype(int)[:, None]
    total = np.pad(np.cumsum(power, axis=1), ((0, 0), (1, 0)))
    ends = [np.clip(samples + side, 0, length) for side in (-(span // 2), span - span // 2)]
    inside = np.take_along_axis(total, ends[1], 1) - np.take_along_axis(total, ends[0], 1)
    middle = inside.argmax(axis=1)[:, None]
    for _ in range(2):
        part = power * (np.abs(samples - middle) <= span / 2)
        energy = np.maximum(part.sum(axis=1, keepdims=True), 1e-300)
        middle = np.clip(part @ samples[:, None] / energy, 0, length - 1)
    spread = np.sqrt(np.abs(np.sum(part * (samples - middle) ** 2, axis=1)) / energy[:, 0]) * np.abs(chirps.rate)
    # A chirp that sweeps only part of the band says little about it.
    trust = np.sqrt(energy[:, 0]) * np.minimum(spread, 0.2) ** 2 + 1e-300
    mean = np.sum(trust * np.exp(2j * np.pi * chirps.at(middle)[:, 0]))
    centre = (np.angle(mean) / (2 * np.pi) + 0.35) % 1 - 0.35 if np.iscomplexobj(chirps.residual) else 0.0
    cutoff = np.sqrt(3) * np.average(spread, weights=trust)
    # One that lasts most of the ramp may go on outside it, so only a shorter one can show a narrow band.
    fades = np.average(spread < 0.2 * length * np.abs(chirps.rate), weights=trust) > 0.5
    return RaisedCosine(float(np.clip(1.1 * cutoff, 0.04 if fades else 0.15, 0.5)), 0.35, float(min(centre, 0.5)))

"""The chirp of a burst, the paper's U(θ) (12), and the range of θ that the filter and the ramp allow."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vss.model.bursts import envelope, fade, impulse_response
from vss.model.filters import Filter

# A chirp that sweeps fewer range bins than this cannot be told from an object.
FEWEST_BINS_SWEPT = 8
# One that outlasts the ramp still resembles an object, so it must explain more of it than an object could give.
DOMINANT_SHARE = 0.5
_CURVATURE_STEP = 1 / 512


@dataclass(frozen=True, eq=False)
class ChirpModel:
    """The bursts that a filter passes into a ramp of `samples`. Frequencies are in cycles per sample.

    `width` is the filter's band at −6 dB, `band` its edges at −20 dB and `skirts` its edges at −60 dB.
    """

    aaf: Filter
    samples: int
    width: float
    band: tuple[float, float]
    skirts: tuple[float, float]

    @property
    def centre(self) -> float:
        return (self.band[0] + self.band[1]) / 2

    @property
    def fastest(self) -> float:
        """The rate past which a burst is just the filter's impulse response."""
        return min(2 * self.width**2, 0.5)

    @property
    def slowest(self) -> float:
        return min(FEWEST_BINS_SWEPT / self.samples**2, self.fastest / 4)

    @property
    def filling(self) -> float:
        """The rate of a burst that lasts as long as the ramp."""
        return min(self.width / self.samples, self.fastest / 4)

    def constrain(self, time: np.ndarray, frequency: np.ndarray, rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Crossing and rate of the nearest allowed chirp to the one that has `frequency` at `time`."""
        rate = np.copysign(np.clip(np.abs(rate), self.slowest, self.fastest), rate)
        low, high = (edge / rate for edge in self.skirts)
        ringing = 2 / self.width
        earliest, latest = -np.maximum(low, high) - ringing, self.samples - np.minimum(low, high) + ringing
        return np.clip(time - frequency / rate, earliest, latest), rate

    def shapes(self, crossings: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """The chirp times Ḡ, dḠ/df and d²Ḡ/df², shaped (bursts, 3, samples). The first is U(θ)'s diagonal."""
        times = np.arange(self.samples) - crossings[:, None]
        frequencies = rates[:, None] * times
        tables, rows = impulse_response(self.aaf).tables(rates), np.arange(rates.size)[:, None, None]
        steps = np.array([0, -_CURVATURE_STEP, _CURVATURE_STEP])[:, None]
        shapes, slopes = envelope(tables, rows, frequencies[:, None] + steps)
        shapes[:, 1] = (shapes[:, 2] - shapes[:, 1]) / (2 * _CURVATURE_STEP)
        shapes[:, 2] = (slopes[:, 2] - slopes[:, 1]) / (2 * _CURVATURE_STEP)
        shapes *= np.exp(1j * np.pi * frequencies * times)[:, None]
        return shapes


@lru_cache(maxsize=8)
def chirp_model(aaf: Filter, samples: int) -> ChirpModel:
    frequencies, step = np.linspace(-2, 2, 4001, retstep=True)
    gain = np.abs(aaf.response(frequencies)) * fade(frequencies)

    def edges(level: float) -> tuple[float, float]:
        passed = frequencies[gain >= level * gain.max()]
        return float(passed[0] - step / 2), float(passed[-1] + step / 2)

    low, high = edges(0.5)
    return ChirpModel(aaf, samples, max(high - low, 0.02), edges(0.1), edges(0.001))

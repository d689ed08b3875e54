"""The beats at which an interferer hits a sample: in the filter's band, or wherever it is stronger than the noise."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import fft

from vss.interferers.sightings import Sampling, Sightings
from vss.model.filters import Butterworth, Filter
from vss.model.frame import as_cube
from vss.model.interferer import Interferer
from vss.model.result import Result

_BAND_EDGE = 0.01  # of the power: the band ends 20 dB down
_SPAN, _WIDEST = 1024, 8  # samples and cycles per sample over which a burst is worked out
_FREQUENCIES = fft.fftfreq(_SPAN * _WIDEST, 1 / _WIDEST)
_SLOW = 2 * _WIDEST / _SPAN  # a slower burst follows the filter's gain, and does not ring
_NOISE_PEAK = 4  # deviations of the noise's power
_MOST_MEASURED = 32
_LONGEST_RECOVERY = 5  # bursts' lengths


@dataclass(frozen=True, eq=False)
class Reach:
    """For an interferer at `level` times the noise.

    Echoes make its bursts `wider` than the filter, as `measured`, and a receiver may take `recovery` samples more.
    """

    gains: np.ndarray = field(repr=False)
    level: float
    wider: float = 0.0
    measured: bool = False
    recovery: float = 0.0

    @classmethod
    def of(cls, result: Result, hit: np.ndarray, one: Interferer, sampling: Sampling) -> Self:
        aaf: Filter = result.aaf or Butterworth(6, sampling.width / 2, sum(sampling.band) / 2)
        gains = aaf.response(_FREQUENCIES)
        plain = cls(gains / np.abs(gains).max(), 10 ** (one.level_db / 10))
        width = float(np.ptp(plain.beats(one.rate)))
        expected = width / max(abs(one.rate), 1e-12)
        lasts, in_all = (_duration(result, hit, one, sampling, expected, reach) for reach in (1, _LONGEST_RECOVERY))
        if lasts is None:  # the fit's own paths must do
            spreads = [np.ptp([0, *(part.shift for part in burst.components)]) for burst in one.bursts]
            return replace(plain, wider=min(float(np.median(spreads)), sampling.width / 2))
        wider = max(lasts * abs(one.rate) - width, -width / 4)
        return replace(plain, wider=wider, measured=True, recovery=max((in_all or 0) - lasts, 0))

    def beats(self, rate: float) -> tuple[float, float]:
        """The lowest and the highest, for bursts of this rate. A quick one rings on after it has left the band."""
        heard = _FREQUENCIES[np.abs(self.gains) ** 2 > min(_BAND_EDGE, 1 / self.level)]
        width = float(np.ptp(heard))
        if abs(rate) > _SLOW:
            burst = _WIDEST * fft.ifft(self.gains * np.exp(-1j * np.pi * _FREQUENCIES**2 / rate))
            loud = np.count_nonzero(self.level * np.abs(burst) ** 2 > abs(rate)) / _WIDEST
            width = max(width + abs(rate), loud * abs(rate))
        centre, half = float(heard.min() + heard.max()) / 2, (width + self.wider + self.recovery * abs(rate)) / 2
        return centre - half, centre + half


def over_the_noise(result: Result) -> np.ndarray:
    """Where the interference is stronger than the noise, shaped (turns, samples). A masked sample loses noise too."""
    removed = as_cube(result.interference)
    masked = 1 - as_cube(result.weights).mean(axis=1)
    least = result.noise_variance * (1 + _NOISE_PEAK * masked / np.sqrt(removed.shape[1]))
    return (np.mean(np.abs(removed) ** 2, axis=1) > least).swapaxes(0, 1).reshape(-1, removed.shape[-1])


def _duration(
    result: Result, hit: np.ndarray, one: Interferer, sampling: Sampling, expected: float, reach: int
) -> float | None:
    """The hit samples within `reach` times the expected length of its bursts, where they lay alone and in a ramp."""
    hits = [short for other in result.interferers for short in other.hits]
    seen, everyone = Sightings.of_sender(one, sampling), Sightings.of(result.bursts, sampling, hits)
    counts = []
    inside = seen.whole & (np.abs(seen.time - sampling.middle) < sampling.middle - 0.75 * expected)
    for turn, time in zip(seen.turn[inside][:_MOST_MEASURED], seen.time[inside], strict=False):
        others = np.abs(everyone.time[everyone.turn == turn] - time)
        if not np.any((others > expected / 4) & (others < (reach + 1) * expected + 4)):
            counts.append(hit[turn, max(int(time - reach * expected) - 1, 0) : int(time + reach * expected) + 3].sum())
    return float(np.median(counts)) if counts else None

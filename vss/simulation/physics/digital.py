"""PMCW and OFDM radars behind our mixer. Units are samples and cycles per sample.

Both send evenly spaced tones about a carrier. A PMCW radar repeats one binary code, so its tones keep their weights.
An OFDM radar gives them new QPSK data in each symbol. The tones that our ramp passes are summed on a grid that is
fine enough for its whole sweep, and are then mixed, filtered and sampled.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from vss.model.filters import Filter
from vss.simulation.fields.parts import Interferer
from vss.simulation.physics.encounters import Encounters
from vss.simulation.physics.receiver import extent, fine_grid

_CYCLIC_PREFIX = 1 / 4  # of an OFDM symbol's useful part


@dataclass(frozen=True, eq=False)
class Modulation:
    """Tones of unit power in all, `spacing` apart. With a `seed`, each `symbol` multiplies the `weights` by data."""

    weights: np.ndarray
    spacing: float
    symbol: float
    seed: np.random.SeedSequence | None

    @classmethod
    def of(cls, interferer: Interferer, sample_rate: float, seed: np.random.SeedSequence) -> Self:
        length = interferer.code_length
        spacing = interferer.bandwidth / length / sample_rate
        if interferer.kind == "ofdm":
            return cls(np.full(length, length**-0.5), spacing, (1 + _CYCLIC_PREFIX) / spacing, seed)
        chips, tone = np.random.default_rng(seed).choice([-1, 1], length), np.arange(1 - length, length)
        weights = fft.fft(chips)[tone] * np.sinc(tone / length)  # the main lobe of square chips
        return cls(weights / np.linalg.norm(weights), spacing, 1 / spacing, None)

    @property
    def frequencies(self) -> np.ndarray:
        """Over the carrier."""
        return (np.arange(self.weights.size) - (self.weights.size - 1) / 2) * self.spacing

    def share_in_band(self, aaf: Filter, lowest: float, highest: float) -> float:
        """The mean share of its power that passes the filter while our ramp sweeps through its band.

        The ramp's ends are given over the carrier.
        """
        tones, beats = self.frequencies, np.linspace(*extent(aaf).support, 1024)
        passed = np.trapezoid(np.abs(aaf.response(beats)) ** 2, beats)
        swept = np.abs(self.weights[(lowest - self.spacing <= tones) & (tones <= highest + self.spacing)]) ** 2
        return min(float(swept.mean() * passed / self.spacing), 1.0) if swept.size else 0.0

    def received(self, chirps: Encounters, aaf: Filter, samples: int, longest_delay: float) -> np.ndarray:
        """A row for each encounter, without its phase. Paths up to `longest_delay` apart carry the same data."""
        period, factor = fine_grid(aaf, samples, chirps.rate)
        lead = (period - samples) // 2
        times = np.arange(period * factor) / factor - lead
        response = aaf.response(fft.fftfreq(times.size, 1 / factor))
        sweep = np.exp(1j * np.pi * chirps.rate * times**2)
        rows = np.empty((len(chirps), samples), complex)
        for row, (wave, lowest) in enumerate(self._waves(chirps, aaf, times, factor, longest_delay)):
            wave *= (chirps.start[row] <= times) & (times < chirps.stop[row])
            mixed = sweep * np.exp(2j * np.pi * (chirps.frequency[row] - lowest) * times) * wave.conj()
            folded = (fft.fft(mixed) * response).reshape(factor, period).mean(axis=0)
            rows[row] = fft.ifft(folded)[lead : lead + samples]
        return rows

    def _waves(
        self, chirps: Encounters, aaf: Filter, times: np.ndarray, factor: int, longest_delay: float
    ) -> Iterator[tuple[np.ndarray, float]]:
        """For each encounter the sum of the tones that it can hear, shifted down by the lowest, and that one."""
        from scipy.signal import CZT  # slow to import

        frequencies, (low, high) = self.frequencies, extent(aaf).support
        below, above = np.sort(chirps.rate * times[[0, -1]]) - (high, low)
        count = min(math.ceil((above - below) / self.spacing) + 1, frequencies.size)
        length = min(math.ceil(self.symbol * factor) + 1, times.size)
        synthesis = CZT(count, length, np.exp(2j * np.pi * self.spacing / factor))
        random = np.random.default_rng(self.seed)
        most = math.ceil((times[-1] - times[0] + longest_delay) / self.symbol) + 2
        assert chirps.origin is not None
        for frequency, origin in zip(chirps.frequency, chirps.origin, strict=True):
            first = min(int(np.searchsorted(frequencies, frequency + below)), frequencies.size - count)
            tones = frequencies[first : first + count]
            weights = self.weights[first : first + count] * (
                (frequency + below <= tones) & (tones <= frequency + above)
            )
            symbol = np.floor((times - origin) / self.symbol).astype(int)
            symbols, begins, which = np.unique(symbol, return_index=True, return_inverse=True)
            since = times[begins] - origin - symbols * self.symbol
            weights = weights * np.exp(2j * np.pi * (np.outer(since, tones) - times[begins, None] * tones[0]))
            if self.seed is not None:
                weights *= 1j ** random.integers(4, size=(most, count))[symbols % most]
            yield synthesis(weights)[which, np.arange(times.size) - begins[which]], tones[0]

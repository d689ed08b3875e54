"""Products with tones at any frequencies: written out for a few, and by a non-uniform FFT for many.

The latter spreads each tone over a few points of a grid twice as fine as the bins, with the kernel
exp(β·√(1 − z²)) of Barnett, Magland and af Klinteberg (arXiv 1808.06736), and divides by that kernel's transform.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, sparse

from vss.model.lines import tones

_MOST_WRITTEN_OUT = 40
_WIDTHS = {np.dtype(np.complex64): 8, np.dtype(complex): 14}  # each point of the kernel gives one digit
_SHARPNESS = 2.3  # β for each point


class ToneBank:
    """Tones of unit energy at `frequencies`, `length` samples long, whose phase is zero at the sample length // 2."""

    def __init__(self, frequencies: np.ndarray, length: int, kind: type = complex) -> None:
        self.frequencies, self.length, self.kind = frequencies, length, np.dtype(kind)
        self._width, self._size = _WIDTHS[self.kind], fft.next_fast_len(2 * length)
        self._gridded = frequencies.size > _MOST_WRITTEN_OUT and length > self._width

    @cached_property
    def values(self) -> np.ndarray:
        """(tones, samples), in double precision."""
        return tones(self.frequencies, self.length, first=-(self.length // 2), gain=self.length**-0.5)

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        """The sums (samples, signals) of the tones with `weights` (tones, signals)."""
        weights = np.ascontiguousarray(weights, self.kind)
        if not self._gridded:
            return self.values.T.astype(self.kind, copy=False) @ weights
        grid = (self._spreading[0].T @ weights.view(weights.real.dtype)).view(self.kind)
        grid, half = fft.ifft(grid, axis=0, norm="forward", overwrite_x=True), self.length // 2
        return np.concatenate([grid[self._size - half :], grid[: self.length - half]]) * self._correction

    def analyse(self, signals: np.ndarray, slopes: bool = False) -> list[np.ndarray]:
        """The products (tones, signals) with `signals` (samples, signals); with `slopes` also the derivatives'."""
        if not self._gridded:
            signals = signals.astype(self.kind, copy=False)
            parts = [self.values, self.values * bin_turns(self.length)] if slopes else [self.values]
            return [part.conj().astype(self.kind, copy=False) @ signals for part in parts]
        grid, half = np.zeros((self._size, signals.shape[1]), self.kind), self.length // 2
        grid[self._size - half :], grid[: self.length - half] = signals[:half], signals[half:]
        grid[self._size - half :] *= self._correction[:half]
        grid[: self.length - half] *= self._correction[half:]
        grid = fft.fft(grid, axis=0, overwrite_x=True).view(grid.real.dtype)
        return [(matrix @ grid).view(self.kind) for matrix in self._spreading[: 1 + slopes]]

    @cached_property
    def _spreading(self) -> list[sparse.csr_array]:
        """The kernel at each tone's points of the grid, and its derivative."""
        width, places = self._width, self.frequencies[:, None] * self._size
        points = np.ceil(places - width / 2).astype(np.int32) + np.arange(width, dtype=np.int32)
        distances = (places - points) * (2 / width)
        roots = np.sqrt(np.maximum(1 - distances**2, 1e-3))
        kernel = np.exp(_SHARPNESS * width * (roots - 1))
        slope = kernel * distances / roots * (-2 * _SHARPNESS * self._size / self.length)
        layout = (points % self._size).ravel(), np.arange(0, points.size + 1, width, dtype=np.int32)
        return [
            sparse.csr_array((part.ravel().astype(self._correction.dtype), *layout), (len(points), self._size))
            for part in (kernel, slope)
        ]

    @property
    def _correction(self) -> np.ndarray:
        return _correction(self.length, self._size, self.kind)


@lru_cache(maxsize=8)
def bin_turns(length: int) -> np.ndarray:
    """What a tone is multiplied by for its derivative by frequency, per bin."""
    return 2j * np.pi / length * (np.arange(length) - length // 2)


@lru_cache(maxsize=8)
def _correction(length: int, size: int, kind: np.dtype) -> np.ndarray:
    """One over the kernel's transform at each sample, as a column."""
    width = _WIDTHS[kind]
    nodes, weights = np.polynomial.legendre.leggauss(4 * width)
    weights = weights * np.exp(_SHARPNESS * width * (np.sqrt(1 - nodes**2) - 1)) * width / 2
    angles = np.pi * width / size * (np.arange(length) - length // 2)
    transform = sum(weight * np.cos(node * angles) for node, weight in zip(nodes, weights, strict=True))
    return (length**-0.5 / transform).astype(np.finfo(kind).dtype)[:, None]

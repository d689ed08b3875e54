"""Products with tones at any frequencies: written out for a few, and by a non-uniform FFT for many.

The latter spreads each tone over a few points of a grid that is finer than the bins, with the kernel
exp(β·√(1 − z²)) of Barnett, Magland and af Klinteberg (arXiv 1808.06736), and divides by that kernel's transform.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, sparse

from vss.model.lines import tones

_MOST_WRITTEN_OUT = 40
_FINENESS = 1.5  # points of the grid to a bin
_WIDTHS = {np.dtype(np.complex64): 9, np.dtype(complex): 17}  # in points, for errors of 10⁻⁶ and 10⁻¹²
_SHARPNESS = 0.97 * np.pi * (1 - 0.5 / _FINENESS)  # β for each point


class ToneBank:
    """Tones of unit energy at `frequencies`, `length` samples long, whose phase is zero at the sample length // 2.

    Products are taken in the precision of `kind`. Signals are `real` or complex.
    """

    def __init__(self, frequencies: np.ndarray, length: int, kind: type = complex, real: bool = False) -> None:
        self.frequencies, self.length, self.kind, self._real = frequencies, length, np.dtype(kind), real
        self._width, self._size = _WIDTHS[self.kind], 2 * fft.next_fast_len(math.ceil(_FINENESS / 2 * length), True)
        self._middle = slice(self._size // 2 - length // 2, self._size // 2 - length // 2 + length)
        self._gridded = frequencies.size > _MOST_WRITTEN_OUT and length > 2 * self._width

    @cached_property
    def values(self) -> np.ndarray:
        """(tones, samples), in double precision."""
        return tones(self.frequencies, self.length, first=-(self.length // 2), gain=self.length**-0.5)

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        """The sums (samples, ...) of the tones with `weights` (tones, ...); of real signals, with their mirrors."""
        shape = (self.length, *weights.shape[1:])
        weights = np.ascontiguousarray(weights, self.kind).reshape(len(weights), math.prod(shape[1:]))
        if not self._gridded:
            sums = (self.values.T.astype(self.kind, copy=False) @ weights).reshape(shape)
            return 2 * sums.real if self._real else sums
        if self._mirrored.size:
            weights = np.concatenate([weights, weights[self._mirrored].conj()])
        grid = (self._spreading @ weights.view(weights.real.dtype)).view(self.kind)
        if self._real:
            grid[[0, -1]] *= 2
        sums = (fft.irfft if self._real else fft.ifft)(grid, axis=0, norm="forward", overwrite_x=True)[self._middle]
        sums.view(sums.real.dtype)[...] *= _correction(self.length, self._size, self.kind)
        return sums.reshape(shape)

    def analyse(self, signals: np.ndarray, slopes: bool = False) -> list[np.ndarray]:
        """The products (tones, ...) with `signals` (samples, ...); with `slopes` also those of the derivatives."""
        count, single = self.frequencies.size, np.finfo(self.kind).dtype
        if not self._gridded:
            columns = np.ascontiguousarray(signals, self.kind).reshape(self.length, -1)
            parts = [self.values, self.values * bin_turns(self.length)] if slopes else [self.values]
            products = [part.conj().astype(self.kind, copy=False) @ columns for part in parts]
            return [part.reshape(count, *signals.shape[1:]) for part in products]
        grid = np.zeros((self._size, *signals.shape[1:]), single if self._real else self.kind)
        grid[self._middle] = signals
        grid = grid.reshape(self._size, -1)
        grid.view(single)[self._middle] *= _correction(self.length, self._size, self.kind)
        grid = (fft.rfft if self._real else fft.fft)(grid, axis=0, overwrite_x=True).view(single)
        matrices = [self._kernel, self._slope] if slopes else [self._kernel]
        products = [(matrix @ grid).view(self.kind) for matrix in matrices]
        for part in products if self._mirrored.size else ():
            part[self._mirrored] += part[count:].conj()
        return [part[:count].reshape(count, *signals.shape[1:]) for part in products]

    @cached_property
    def _mirrored(self) -> np.ndarray:
        """The tones that reach the half of the grid which real signals leave out. Their mirrors stand in there."""
        outside = np.abs(self.frequencies % 1 - 0.25) >= 0.25 - self._width / self._size
        return np.flatnonzero(outside & self._real)

    @cached_property
    def _kernel(self) -> sparse.csr_array:
        return self._matrix(slope=False)

    @cached_property
    def _slope(self) -> sparse.csr_array:
        return self._matrix(slope=True)

    @cached_property
    def _spreading(self) -> sparse.csr_array:
        return self._kernel.T.tocsr()

    def _matrix(self, slope: bool) -> sparse.csr_array:
        """The kernel, or its derivative, at the points of each tone and then of the mirrors."""
        width, size, count = self._width, self._size, self.frequencies.size
        places = self.frequencies[np.concatenate([np.arange(count), self._mirrored]), None] * size
        points = np.ceil(places - width / 2).astype(np.int32) + np.arange(width, dtype=np.int32)
        distances = (places - points) * (2 / width)
        roots = np.sqrt(np.maximum(1 - distances**2, 1e-3))
        values = np.exp(_SHARPNESS * width * (roots - 1)) * (1 - 2 * (points % 2))  # the signs centre time on the grid
        if slope:
            values *= distances / roots * (-2 * _SHARPNESS * size / self.length)
        points[count:] *= -1
        points, columns = points % size, size // 2 + 1 if self._real else size
        values[points >= columns] = 0
        values[count:][points[count:] % (size // 2) == 0] = 0
        layout = (points % columns).ravel(), np.arange(0, points.size + 1, width, dtype=np.int32)
        return sparse.csr_array((values.ravel().astype(np.finfo(self.kind).dtype), *layout), (len(points), columns))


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

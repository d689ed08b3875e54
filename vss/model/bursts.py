"""A burst: the endless chirp exp(jπκ(n − t_c)²) behind the receiver's filter."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from vss.model.filters import Filter

TAPS_PER_SAMPLE = 4
TABLE_SIZE = 4096
_LONGEST_RESPONSE = 256  # samples, half of them before time zero


@dataclass(frozen=True, eq=False)
class ImpulseResponse:
    """The filter as `taps` at `delays` (samples), four to a sample, so it holds up to ±2 cycles per sample."""

    delays: np.ndarray
    taps: np.ndarray

    def tables(self, rates: np.ndarray, single: bool = False) -> np.ndarray:
        """The paper's modified response Ḡ for each rate κ, a row each, to be read by `envelope`.

        Ḡ is the transform of g(τ)·exp(jπκτ²), and the filtered chirp is exp(jπκt²)·Ḡ(κt) with t = n − t_c.
        `single` precision is quicker, and its error lies far under that of the interpolation.
        """
        steps = np.rint(self.delays * TAPS_PER_SAMPLE).astype(int)
        centred = np.where(steps % 2, -self.taps, self.taps)  # puts frequency zero in the table's middle
        turns = rates.reshape(-1, 1) * (self.delays**2 / 2)
        angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32 if single else float)
        chirps = np.cos(angles) + 1j * np.sin(angles)
        padded = np.zeros((rates.size, TABLE_SIZE), chirps.dtype)
        padded[:, steps] = centred.astype(chirps.dtype) * chirps
        tables = fft.fft(padded, overwrite_x=True)
        tables[:, :2] = tables[:, -2:] = 0
        return tables


def envelope(tables: np.ndarray, rows: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ḡ and dḠ/df at `frequencies`, from the `rows` of `tables` (which broadcast against the frequencies)."""
    per_cycle = TABLE_SIZE / TAPS_PER_SAMPLE
    position = frequencies * per_cycle + TABLE_SIZE // 2
    np.clip(position, 0, TABLE_SIZE - 2, out=position)
    index = position.astype(np.intp)
    position -= index
    index += rows * TABLE_SIZE
    flat = tables.ravel()
    value = flat.take(index).astype(complex, copy=False)
    rise = flat[1:].take(index).astype(complex, copy=False)
    rise -= value
    value += rise * position
    rise *= per_cycle
    return value, rise


@lru_cache(maxsize=16)
def impulse_response(aaf: Filter) -> ImpulseResponse:
    """The taps of a filter, faded out between 1.5 and 2 cycles per sample."""
    count = _LONGEST_RESPONSE * TAPS_PER_SAMPLE
    frequencies = fft.fftfreq(count, 1 / TAPS_PER_SAMPLE)
    taps = fft.fftshift(fft.ifft(aaf.response(frequencies) * fade(frequencies)))
    delays = (np.arange(count) - count // 2) / TAPS_PER_SAMPLE
    kept = np.flatnonzero(np.abs(taps) > 1e-7 * np.abs(taps).max())
    span = slice(kept[0], kept[-1] + 1) if kept.size else slice(0, 1)
    return ImpulseResponse(delays[span], taps[span])


def fade(frequencies: np.ndarray) -> np.ndarray:
    """One inside ±1.5 cycles per sample and zero outside ±2, where the taps would alias."""
    return np.sin(np.pi / 2 * np.clip(4 - 2 * np.abs(frequencies), 0, 1)) ** 2


def filtered_chirp(aaf: Filter, times: np.ndarray, rate: float) -> np.ndarray:
    """The burst of rate κ at `times` = n − t_c, in samples."""
    tables = impulse_response(aaf).tables(np.array([rate]))
    return envelope(tables, np.array(0), rate * times)[0] * np.exp(1j * np.pi * rate * times**2)

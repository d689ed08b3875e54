"""What the receiver does: high-pass, shaped noise, settling and clipping. Frequencies are in cycles per sample."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from vss.model.filters import Filter, MeasuredResponse
from vss.simulation.fields.equipment import FrontEnd
from vss.simulation.physics.receiver import WIDEST_BAND, extent

_TABLE_STEP = 1 / 1024
_NOISE_MARGIN = 128  # samples, so that a ramp's end is not tied to its start


@dataclass(frozen=True)
class Shaping:
    """The `low_pass` (None where it spares objects and noise), the high-pass's `corner`, and the ADC's `floor`."""

    low_pass: Filter | None
    corner: float
    floor: float

    @property
    def flat(self) -> bool:
        return self.low_pass is None and not self.corner

    def response(self, beats: np.ndarray) -> np.ndarray:
        """The gain of a line at these beats, before they alias."""
        return _high_pass(beats, self.corner) * (self.low_pass.response(beats) if self.low_pass else 1)

    def noise_density(self, beats: np.ndarray) -> np.ndarray:
        """Of the samples, with all that aliases. It is 1 in the band, where the ADC's share is part of it."""
        if self.flat:
            return np.ones(beats.shape)
        folds = np.arange(-WIDEST_BAND, WIDEST_BAND + 1) if self.low_pass else np.zeros(1)
        passed = np.sum(np.abs(self.response((beats - np.rint(beats))[..., None] + folds)) ** 2, axis=-1)
        return (1 - self.floor) * passed + self.floor


@lru_cache(maxsize=32)
def with_high_pass(low_pass: Filter, corner: float) -> Filter:
    """Both as one filter, in a table that is dense about the high-pass's notch."""
    if not corner:
        return low_pass
    low, high = extent(low_pass).support
    notch = corner * np.sinh(np.linspace(-4, 4, 801))
    frequencies = np.union1d(np.arange(low, high + _TABLE_STEP, _TABLE_STEP), notch[(low < notch) & (notch < high)])
    return MeasuredResponse(
        *_with_negative_end(frequencies, low_pass.response(frequencies) * _high_pass(frequencies, corner))
    )


def _with_negative_end(frequencies: np.ndarray, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A table without a negative frequency would be mirrored."""
    return np.r_[min(frequencies[0], 0) - _TABLE_STEP, frequencies], np.r_[0, gains]


def _high_pass(frequencies: np.ndarray, corner: float) -> np.ndarray:
    return (1j * frequencies / (corner + 1j * frequencies)) ** 2 if corner else np.ones(frequencies.shape)


def noise(shaping: Shaping, shape: tuple[int, ...], real: bool, random: np.random.Generator) -> np.ndarray:
    """Gaussian, independent from ramp to ramp and from receiver to receiver."""
    length = shape[-1] if shaping.flat else fft.next_fast_len(shape[-1] + min(_NOISE_MARGIN, 4 * shape[-1]))
    parts = random.standard_normal((*shape[:-1], length, 2))
    white = parts[..., 0].copy() if real else (parts[..., 0] + 1j * parts[..., 1]) / np.sqrt(2)
    if shaping.flat:
        return white
    shaped = fft.ifft(fft.fft(white) * np.sqrt(shaping.noise_density(fft.fftfreq(length))))[..., : shape[-1]]
    return (shaped.real if real else shaped).copy()


def settling(
    parts: FrontEnd, sample_rate: float, shape: tuple[int, ...], real: bool, random: np.random.Generator
) -> np.ndarray:
    """The same decay in every ramp, with a phase for each channel."""
    decay = 10 ** ((parts.settling_db or 0) / 20) * np.exp(-np.arange(shape[-1]) / (parts.settling_time * sample_rate))
    phases = np.exp(2j * np.pi * random.random((*shape[:2], 1, 1)))
    return decay * (np.sign(phases.real) if real else phases)


def clipped(signal: np.ndarray, full_scale_db: float) -> np.ndarray:
    """I and Q, each within the ADC's range."""
    limit = math.pow(10, full_scale_db / 20)
    return np.clip(np.ascontiguousarray(signal).view(float), -limit, limit).view(signal.dtype)

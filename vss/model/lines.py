"""Spectral lines: an object is exp(+j2π(beat·n + doppler·p)), the conjugate of the paper's."""

import math

import numpy as np

from vss.model.radar import Values


def wrap(frequency: Values) -> Values:
    """The same frequency in [−0.5, 0.5)."""
    return (frequency + 0.5) % 1 - 0.5


def tones(frequencies: np.ndarray, length: int, first: int = 0, gain: float = 1.0) -> np.ndarray:
    """gain·exp(j2πfn) for each frequency, with `length` values of n from `first` on a new last axis."""
    turn = 2j * np.pi * frequencies[..., None]
    if frequencies.size * length < 512:
        return gain * np.exp(turn * np.arange(first, first + length))
    # A product of two short tables needs far fewer exponentials.
    step = math.isqrt(length - 1) + 1
    coarse, fine = np.exp(turn * np.arange(first, first + length, step)), gain * np.exp(turn * np.arange(step))
    return (coarse[..., None] * fine[..., None, :]).reshape(*frequencies.shape, -1)[..., :length]


def line_signal(beats: np.ndarray, dopplers: np.ndarray, amplitudes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The sum of lines, shaped (ramps, samples). An amplitude is the line's value at ramp 0, sample 0."""
    return (tones(dopplers, shape[0]).T * amplitudes) @ tones(beats, shape[1])

"""Notice that several transmitters send at once, in a frame whose coding nobody stated.

Under Doppler division (DDM) and binary phase modulation (BPM), every object stands at the same set of Dopplers, about
equally strong at each. Transmitters that take turns leave copies too, but there it is the turns that are alike.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft

from vss.model.coding import Coding
from vss.model.lines import tones
from vss.model.spectra import hann

_MOST_SHIFTS, _BINS_A_SHIFT = 16, 4
_PEAKS, _MOST_CHANNELS, _MOST_RAMPS, _PADDING = 24, 4, 512, 8
_PLAIN = 100.0  # a peak over the median at its range
_COPY = 1 / 20  # of the strongest copy's power; antennas differ, and a blend of echoes fades
_HELD = 0.8  # of the power at a peak's range, at least
_AGREEING = 0.55  # of the peaks


@dataclass(frozen=True)
class Copies:
    """Each object stands at the `shifts`, in steps of 1/`steps` cycles per ramp."""

    shifts: tuple[int, ...]
    steps: int

    @property
    def name(self) -> Literal["BPM", "DDM"]:
        return "BPM" if self.steps == 2 else "DDM"

    @property
    def coding(self) -> Coding:
        """The reading to offer. No frame tells the transmitters' order along the array, so this is the shifts'."""
        return Coding(weights=np.exp(2j * np.pi * np.outer(self.shifts, np.arange(self.steps)) / self.steps))


def find_copies(samples: np.ndarray) -> Copies | None:
    """The copies that the strong objects in `samples` (..., ramps, samples) agree on, or None.

    A still scene shows where the shifts start. In any other, the widest gap between them is taken to come last.
    """
    ramps = min(samples.shape[-2], _MOST_RAMPS) if samples.ndim > 1 else 1
    if ramps < 2 * _BINS_A_SHIFT or not samples.any():
        return None
    echoes, dopplers = _strong_echoes(samples.reshape(-1, *samples.shape[-2:])[:_MOST_CHANNELS, :ramps])
    best, most = None, _HELD
    for steps in range(2, min(_MOST_SHIFTS, ramps // _BINS_A_SHIFT) + 1) if dopplers.size else ():
        gains = echoes @ tones(-dopplers[:, None] - np.arange(steps) / steps, ramps).mT
        powers = np.sum(np.abs(gains) ** 2, axis=1)
        powers /= np.sum(np.abs(echoes) ** 2, axis=(1, 2))[:, None] * hann(ramps).sum() ** 2  # shares of their range
        levels = powers / powers.max(axis=1, keepdims=True)
        for shifts in sorted({_from_widest_gap(row) for row in levels > _COPY}):
            # Each peak's copies, from whichever of them fits best as the first.
            readings = powers[:, (np.arange(steps)[:, None] + shifts) % steps]
            firsts = np.log(readings + 1e-4).sum(axis=2).argmax(axis=1)
            copies = readings[np.arange(firsts.size), firsts]
            agreeing, held = (
                np.count_nonzero(copies.min(axis=1) > _COPY * copies.max(axis=1)),
                np.median(copies.sum(axis=1)),
            )
            if len(shifts) < max(steps / 2, 2) or agreeing < max(_AGREEING * firsts.size, 2 + (len(shifts) == 2)):
                continue
            if held > 1.05 * most:  # finer steps can only just hold the same copies
                in_turns = len(shifts) == steps and _unevenness(fft.ifft(gains)) < _unevenness(gains)
                placed = _placed(shifts, steps, dopplers * steps + firsts, 0.25 * steps / ramps)
                best, most = None if in_turns else Copies(placed, steps), held
    return best


def _strong_echoes(channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The windowed ramps (peaks, channels, ramps) at the ranges of the map's plain peaks, and each one's Doppler."""
    _, ramps, length = channels.shape
    windowed = channels / np.abs(channels).max(initial=1e-300) * hann(ramps)[:, None] * hann(length)
    ranged = fft.fft(windowed)[..., 2:-1] if np.iscomplexobj(channels) else fft.rfft(windowed)[..., 2:-1]
    power = np.sum(np.abs(fft.fft(ranged, axis=1)) ** 2, axis=0)
    tops = power.max(axis=0)
    plain = tops > _PLAIN * np.maximum(np.median(power, axis=0), 1e-12 * tops.max())
    peaks = np.flatnonzero(plain & (tops > np.roll(tops, 1)) & (tops >= np.roll(tops, -1)))
    echoes = ranged[..., peaks[np.argsort(-tops[peaks])[:_PEAKS]]].transpose(2, 0, 1)
    fine = np.sum(np.abs(fft.fft(echoes, _PADDING * ramps)) ** 2, axis=1)
    return echoes, fine.argmax(axis=1) / (_PADDING * ramps)


def _from_widest_gap(present: np.ndarray) -> tuple[int, ...]:
    """The shifts that are `present`, counted from the one that keeps the last lowest."""
    shifts = np.flatnonzero(present)
    return min(
        (tuple(np.sort((shifts - first) % present.size).tolist()) for first in shifts), key=lambda one: one[::-1]
    )


def _placed(shifts: tuple[int, ...], steps: int, firsts: np.ndarray, tolerance: float) -> tuple[int, ...]:
    """The `shifts` where they stand, if most peaks' `firsts` copies lie on one step, as in a still scene."""
    still = np.rint(firsts[np.abs(firsts - np.rint(firsts)) < tolerance]).astype(int) % steps
    votes = np.bincount(still, minlength=steps)
    first = int(votes.argmax()) if votes.max() > firsts.size / 2 else 0
    return tuple(sorted((shift + first) % steps for shift in shifts))


def _unevenness(gains: np.ndarray) -> float:
    """How much the powers of `gains` (peaks, channels, copies or turns) differ along the last axis."""
    return float(np.mean(np.std(np.log(np.sum(np.abs(gains) ** 2, axis=1) + 1e-300), axis=1)))

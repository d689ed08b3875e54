"""How an echo goes on from ramp to ramp under a radar's `Coding`. In ramp p it is

    Σ_c gain_c · codes[c, p] · common[p] · exp(j2π(beat·(n + shifts[p]) + doppler·times[p])).

Weights that repeat after some ramps (TDM, BPM, DDM) are read as so many *turns*, each with a gain of its own. That
holds whatever errors the phase shifters make, and an object is one line, whose Doppler is folded by the number of
turns. Which fold is true shows afterwards, in how the gains fit the weights. Weights that do not repeat are the codes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from vss.model.lines import wrap
from vss.model.radar import Radar
from vss.model.tone_bank import ToneBank

ALIKE_FOLDS = 0.98  # of the best fold's power; phase shifters' errors blur the difference so much
_MOST_TURNS = 64
_MOST_PLAIN_TURNS = 16  # past them, a factor that all transmitters share is undone, which leaves fewer gains to fit
_ALIKE = 1e-4  # of the largest weight


@dataclass(frozen=True, eq=False)
class SlowTime:
    """The terms of the module's formula. `times` count ramps, less the turn, and `shifts` count samples.

    The rows of `codes` and `common` have unit mean power, and the transmitters' weights are sent·codes·common. The
    receiver's band runs from `lowest_beat` over one cycle per sample.
    """

    times: np.ndarray
    shifts: np.ndarray
    common: np.ndarray
    codes: np.ndarray
    turns: int = 1
    sent: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))
    lowest_beat: float = -0.5

    @classmethod
    def of(cls, radar: Radar | None, ramps: int) -> "SlowTime":
        """That of so many `ramps`, as positive beats show it. Without a coding it is plain."""
        index = np.arange(ramps, dtype=float)
        if radar is None or radar.coding is None:
            return cls(index, np.zeros(ramps), np.ones(ramps), np.ones((1, ramps)))
        weights, delays, offsets = radar.coding.over(ramps)
        turns, common, codes, sent = _factored(weights.conj() if radar.mirrored else weights)
        # A ramp that starts higher is the same ramp sampled later, though not later in the objects' motion.
        offsets = offsets - (offsets.max() + offsets.min()) / 2
        late = (delays - delays[0] - offsets / radar.slope) / radar.ramp_period if radar.ramp_period else 0
        times = index - index % turns + late + (index - ramps / 2) * offsets / radar.start_frequency
        lowest = -0.5 if radar.receiver != "complex-1x" else 0.0 if radar.slope > 0 else -1.0
        return cls(times, offsets * radar.sample_rate / radar.slope, common, codes, turns, sent, lowest)

    @cached_property
    def even(self) -> bool:
        """Whether the turns come at even times, so that a Doppler and its folds are one and the same line."""
        return not np.any(self.times - np.arange(self.times.size) // self.turns * self.turns)

    @cached_property
    def scrambled(self) -> bool:
        """Whether ramps differ by something that `decode` undoes: a phase code, or a dither of the frequency."""
        return bool(np.any(self.common != 1) or self.shifts.any())

    @cached_property
    def centred(self) -> np.ndarray:
        """The `times`, from the first turn in the middle of the frame."""
        return self.times - self.times.size // 2 // self.turns * self.turns

    @property
    def steady(self) -> bool:
        """Whether a still object is the same in every ramp of a turn."""
        return not self.scrambled and len(self.codes) == self.turns

    @cached_property
    def plain(self) -> bool:
        return self.steady and self.even and self.turns == 1

    def phasors(self, beats: np.ndarray) -> np.ndarray:
        """What a still object at each of the `beats` is multiplied by in each ramp: (ramps, beats or 1)."""
        if not self.shifts.any():
            return self.common[:, None]
        beats = (beats - self.lowest_beat) % 1 + self.lowest_beat
        return self.common[:, None] * np.exp(2j * np.pi * self.shifts[:, None] * beats)

    def decode(self, samples: np.ndarray) -> np.ndarray:
        """`samples` (..., ramps, samples) without the common phase code and the frequency dither.

        It is unitary, and `encode` undoes it. Each ramp is moved in a circle, so its `shifts` at one end are not what a
        plain ramp would hold. The receiver's own signal was not coded, and is afterwards.
        """
        return self._turned(samples, undo=True)

    def encode(self, samples: np.ndarray) -> np.ndarray:
        """The reverse of `decode`."""
        return self._turned(samples, undo=False)

    def _turned(self, samples: np.ndarray, undo: bool) -> np.ndarray:
        if not self.scrambled:
            return samples
        length, real = samples.shape[-1], not np.iscomplexobj(samples)
        beats = fft.rfftfreq(length) if real else fft.fftfreq(length)
        turn = np.exp((-1j if undo else 1j) * np.angle(self.phasors(beats)))
        if real:  # the bins that are their own mirrors have no phase
            return fft.irfft(fft.rfft(samples) * np.where(beats % 0.5 == 0, 1, turn), length)
        return fft.ifft(fft.fft(samples) * turn) if self.shifts.any() else samples * turn

    def folded(self, dopplers: np.ndarray) -> np.ndarray:
        """Of each Doppler's folds, the slowest."""
        return wrap(dopplers * self.turns) / self.turns

    def rows(self, padding: int = 1) -> int:
        """The rows of a folded map."""
        return -(-self.times.size * padding // self.turns) if self.times.size > self.turns else 1

    def spectra(self, ranged: np.ndarray, rows: int) -> Iterator[np.ndarray]:
        """For each code, the transform over the ramps of `ranged` (ramps, beats), whose `phasors` must be undone.

        Each is shaped (folds, rows, beats), in the FFT's order. At even times one fold stands for all.
        """
        size = self.turns * rows
        for index, code in enumerate(self.codes):
            own = slice(index % self.turns, None, self.turns)
            part = (
                ranged
                if self.turns == len(self.codes) == 1
                else ranged[own] * code[own, None].conj().astype(ranged.dtype)
            )
            if self.even:
                yield fft.fft(part, rows, axis=0)[None]
            else:
                spectrum = ToneBank(-self.times[own] / size, size, ranged.dtype.type).synthesise(part) * size**0.5
                yield fft.ifftshift(spectrum, axes=0).reshape(self.turns, rows, -1)

    def power(self, channels: Iterable[np.ndarray], rows: int) -> tuple[np.ndarray, np.ndarray]:
        """The folded map: the power of the `channels`' `spectra` in the strongest fold, and which fold that is."""
        total = 0
        for spectrum in (one for ranged in channels for one in self.spectra(ranged, rows)):
            power = np.abs(spectrum)
            power *= power
            total += power
        assert isinstance(total, np.ndarray)
        if len(total) == 1:
            return total[0], np.broadcast_to(0, total.shape[1:])
        return total.max(axis=0), total.argmax(axis=0)

    def dopplers(self, places: np.ndarray, folds: np.ndarray) -> np.ndarray:
        """The Dopplers at `places` of a folded map, in shares of its height."""
        return wrap(places) / self.turns if self.even else wrap((places + folds) / self.turns)

    @cached_property
    def span(self) -> np.ndarray:
        """The orthonormal rows that are nearest to `sent`."""
        left, _, right = np.linalg.svd(self.sent, full_matrices=False)
        return left @ right

    def advance(self, dopplers: np.ndarray) -> np.ndarray:
        """The phase factors (..., codes) that objects gain until each turn."""
        return np.exp(2j * np.pi * dopplers[..., None] * (np.arange(len(self.codes)) % self.turns))

    @cached_property
    def leakage(self) -> float:
        """The highest side lobe in Doppler that dither and codes leave under a Hann window, over the peak's power."""
        ramps, rows = self.times.size, self.rows(2)
        if (self.even and len(self.codes) == self.turns and np.ptp(np.abs(self.common)) < _ALIKE) or rows < 12:
            return 0.0
        taper = np.hanning(ramps + 2)[1:-1] * np.abs(self.common) ** 2
        power = self.power([self.codes[:4].T * taper[:, None].astype(complex)], rows)[0]
        return float(np.max(power[5:-4] / power[0]))


def _factored(weights: np.ndarray) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """The turns, `common`, `codes` and `sent` of weights (transmitters, ramps)."""
    ramps = weights.shape[1]
    index, lengths = np.arange(ramps), range(1, min(max(ramps // 2, len(weights)), _MOST_TURNS) + 1)
    trials = [(turns, False) for turns in lengths[:_MOST_PLAIN_TURNS]] + [(turns, True) for turns in lengths]
    for turns, shared in trials:
        # Each turn is measured by its strongest ramp, since its first may be silent.
        sizes = np.pad(np.linalg.norm(weights, axis=0), (0, -ramps % turns)).reshape(-1, turns)
        first = weights[:, np.argmax(sizes > sizes.max(axis=0) / 2, axis=0) * turns + np.arange(turns)]
        pattern, common = first[:, index % turns], np.ones(ramps)
        if shared:
            common = np.vecdot(pattern.T, weights.T) / np.maximum(np.vecdot(pattern.T, pattern.T).real, 1e-300)
        if np.abs(pattern * common - weights).max() <= _ALIKE * np.abs(weights).max():
            size = np.sqrt(np.mean(np.abs(common) ** 2))
            codes = (index % turns == np.arange(turns)[:, None]) * turns**0.5
            return turns, common / size, codes, first * size / turns**0.5
    sizes = np.sqrt(np.mean(np.abs(weights) ** 2, axis=1))
    return 1, np.ones(ramps), weights / sizes[:, None], np.diag(sizes)

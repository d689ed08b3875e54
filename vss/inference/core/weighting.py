"""W, the inverse covariance of everything that is not an object."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from vss.inference.core.compiled import add_scaled, compiled, inner, products
from vss.inference.core.frames import at_beats, energy, rows_of, turned
from vss.inference.core.ramp_noise import RampNoise
from vss.inference.core.shared_gains import SharedGains
from vss.inference.core.windows import Windows


@dataclass(frozen=True, eq=False)
class Disturbed:
    """`windows` in which W is not white: W = Qᴴ·(W₀ − Σ_k v_k·v_kᴴ)·Q, with W₀ and v_k apart for each channel.

    Q, the `axes` (rows, channels, receivers), gathers an interferer in few channels. W₀ is the `noise`. Burst atoms A
    with the posterior covariance RᴴR are integrated out by v = W₀·A·Rᴴ: the `basis` (rows, channels, atoms, samples).
    `occam` is their share of ln|W|.
    """

    windows: Windows
    axes: np.ndarray
    noise: RampNoise
    basis: np.ndarray | None = None
    occam: float = 0.0

    def weigh(self, signals: np.ndarray) -> np.ndarray:
        """W·signals in the channels; they are shaped (rows, channels, signals, samples), or shared by the channels."""
        weighted = self.noise.weigh(signals)
        if self.basis is not None:
            _take_out(np.ascontiguousarray(signals), self.basis, weighted)
        return weighted

    def channels(self, frame: np.ndarray) -> np.ndarray:
        """The windows of a frame, turned to the channels."""
        return turned(self.axes, self.windows.of(rows_of(frame)))

    def put(self, frame: np.ndarray, channels: np.ndarray) -> None:
        """The reverse, into a contiguous frame."""
        self.windows.put(rows_of(frame), turned(self.axes.conj().mT, channels))

    @cached_property
    def shares(self) -> np.ndarray:
        """The share of each receiver in each channel, shaped (rows, receivers, channels)."""
        return np.abs(self.axes.mT, order="C") ** 2

    @cached_property
    def diagonal(self) -> np.ndarray:
        """W's diagonal in the channels."""
        diagonal = self.noise.diagonal
        return diagonal if self.basis is None else np.maximum(diagonal - energy(self.basis, 2), 1e-3 * diagonal)

    def tone_precisions(self, outside: float) -> np.ndarray:
        """About aᴴWa for a unit tone a, shaped (rows, channels, beats), on a grid that suits the windows."""
        length, most = self.windows.length, float(self.noise.precision.max())
        bins = min(fft.next_fast_len(2 * self.windows.width), length)
        precisions = self.noise.tone_precisions(outside, bins)
        if self.basis is not None:
            spectra = fft.fft((self.basis * (most * length) ** -0.5).astype(np.complex64), bins, overwrite_x=True)
            precisions -= np.minimum(energy(spectra, 2) * most, 0.98 * precisions)
        return precisions


@dataclass(frozen=True, eq=False)
class Weighting:
    """W for a frame of `shape`: the noise `precision` λ, except in the `disturbed` windows, of which a row has one.

    With `shared` gains, whose projection is M, it is MᴴWM.
    """

    shape: tuple[int, ...]
    precision: float
    disturbed: tuple[Disturbed, ...] = ()
    shared: SharedGains | None = None

    def apply(self, frame: np.ndarray) -> np.ndarray:
        """W·frame."""
        return self.apply_in_place(np.array(frame, order="C"))[0]

    def apply_in_place(self, frame: np.ndarray) -> tuple[np.ndarray, float]:
        """W·frame in the place of the contiguous `frame`, and frameᴴ·W·frame."""
        inside, total = [], 0.0
        if self.shared:
            self.shared.take_out(frame)
        for part in self.disturbed:
            channels = part.channels(frame)
            inside.append(part.weigh(channels[:, :, None])[:, :, 0])
            total += np.vdot(channels, inside[-1]).real
            part.windows.put(rows_of(frame), 0)  # so that a burst's rounding errors stay out of the sum
        total += self.precision * np.vdot(frame, frame).real
        parts = frame.reshape(-1).view(float)
        parts *= self.precision
        for part, channels in zip(self.disturbed, inside, strict=True):
            part.put(frame, channels)
        if self.shared:
            self.shared.take_out(frame, adjoint=True)
        return frame, total

    def residual(self, weighted: np.ndarray) -> np.ndarray:
        """From W·r, what the means of atoms and phase noise leave of r: (rows, receivers, samples)."""
        residual = np.multiply(rows_of(weighted), 1 / self.precision, order="C")
        for part in self.disturbed:
            part.put(residual, part.channels(weighted) / part.noise.precision)
        return residual

    def seen_from(self, axes: np.ndarray) -> "Weighting":
        """The same for frames whose receivers have been turned by the unitary `axes`."""
        return replace(self, disturbed=tuple(replace(part, axes=part.axes @ axes.conj().T) for part in self.disturbed))

    @property
    def log_determinant(self) -> float:
        """ln|W|."""
        white = math.prod(self.shape) - sum(part.noise.precision.size for part in self.disturbed)
        return (
            white * math.log(self.precision)
            + (self.shared.occam if self.shared else 0)
            + sum(part.noise.log_determinant + part.occam for part in self.disturbed)
        )

    @cached_property
    def diagonal(self) -> np.ndarray:
        """W's diagonal, shaped like a frame."""
        if not self.disturbed:
            return np.broadcast_to(self.precision, self.shape)
        diagonal = np.full(self.shape, self.precision)
        for part in self.disturbed:
            part.windows.put(rows_of(diagonal), turned(part.shares, part.diagonal))
        return diagonal * self.shared.kept.reshape(self.shape) if self.shared else diagonal

    @cached_property
    def tone_precisions(self) -> np.ndarray:
        """About aᴴWa for a unit line a in each range bin, shaped (receivers, bins)."""
        precisions, beats = np.full(self.shape[2:], self.precision), np.arange(self.shape[3]) / self.shape[3]
        for part in self.disturbed:
            changes = (turned(part.shares, part.tone_precisions(self.precision)) - self.precision).sum(axis=0)
            precisions += at_beats(changes, beats) / (self.shape[0] * self.shape[1])
        return np.maximum(precisions * (self.shared.kept.mean() if self.shared else 1), 1e-15 * self.precision)

    def gram_cost(self, atoms: int) -> int:
        """The products that `gram` needs for so many atoms, beyond those for white noise."""
        bursts = (0 if part.basis is None else part.basis.shape[2] for part in self.disturbed)
        sizes = (part.noise.precision.size for part in self.disturbed)
        return sum(size * atoms * (atoms + 2 * count + 8) for size, count in zip(sizes, bursts, strict=True))

    def gram(self, slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
        """ΦᴴWΦ in each receiver, averaged over the transmitters: (receivers or 1, atoms, atoms).

        Atom i is the outer product of slow[i] and fast[i], where `fast` starts again if it is the shorter.
        """
        own = np.arange(len(slow)) % max(len(fast), 1)
        if self.shared:  # no atom is an outer product any more
            atoms = np.broadcast_to(
                slow[:, None, :, None, None] * fast[own, None, None, None], (len(slow), *self.shape)
            )
            weighted = np.array([self.apply(atom) for atom in atoms]).reshape(len(slow), math.prod(self.shape))
            return (atoms.reshape(weighted.shape).conj() @ weighted.T)[None] / self.shape[0]
        gram = (self.precision * (slow.conj() @ slow.T) * (fast.conj() @ fast.T)[own[:, None], own])[None]
        if not self.disturbed:
            return gram
        gram, scratch = gram.repeat(self.shape[2], axis=0), np.empty((len(fast), len(fast)), complex)
        for part in self.disturbed:
            seen = part.windows.of_shared(fast)
            along = slow.T[part.windows.rows % self.shape[1]] / math.sqrt(self.shape[0])
            weighted = part.noise.weigh(seen[:, None])
            taken = (
                products(part.basis, seen[:, None])
                if part.basis is not None
                else np.zeros((*weighted.shape[:2], 0, len(fast)), complex)
            )
            _add_changes(
                seen, weighted, taken, self.precision, np.ascontiguousarray(along), own, part.shares, scratch, gram
            )
        return gram

    @cached_property
    def profiles(self) -> tuple[np.ndarray | float, np.ndarray | float]:
        """W's diagonal by ramp and by sample, each with a mean of one."""
        if not self.disturbed:
            return 1.0, 1.0
        shares = self.diagonal.mean(axis=(0, 2))
        return shares.mean(axis=1) / shares.mean(), shares.mean(axis=0) / shares.mean()


@compiled
def _take_out(signals: np.ndarray, basis: np.ndarray, weighted: np.ndarray) -> None:
    """weighted −= Σ_k v_k·v_kᴴ·signals."""
    for row in range(weighted.shape[0]):
        for channel in range(weighted.shape[1]):
            for index in range(weighted.shape[2]):
                signal = signals[row, channel % signals.shape[1], index]
                for slot in range(basis.shape[2]):
                    vector = basis[row, channel, slot]
                    match = inner(vector, signal)
                    if match != 0:
                        add_scaled(weighted[row, channel, index], -match, vector)


@compiled
def _add_changes(
    fast: np.ndarray,
    weighted: np.ndarray,
    taken: np.ndarray,
    precision: float,
    slow: np.ndarray,
    own: np.ndarray,
    shares: np.ndarray,
    changes: np.ndarray,
    gram: np.ndarray,
) -> None:
    """Add to `gram` what W − λ makes of the atoms in each window.

    `weighted` is W₀·fast, and is overwritten. `taken` is Vᴴ·fast.
    """
    for row in range(weighted.shape[0]):
        for channel in range(weighted.shape[1]):
            for one in range(len(changes)):
                add_scaled(weighted[row, channel, one], complex(-precision), fast[row, one])
                for other in range(one + 1):
                    change = inner(fast[row, other], weighted[row, channel, one])
                    for slot in range(taken.shape[2]):
                        change -= taken[row, channel, slot, other].conjugate() * taken[row, channel, slot, one]
                    changes[other, one], changes[one, other] = change, change.conjugate()
            for receiver in range(len(gram)):
                for one in range(own.size):
                    factor = shares[row, receiver, channel] * slow[row, one].conjugate()
                    for other in range(own.size):
                        gram[receiver, one, other] += factor * slow[row, other] * changes[own[one], own[other]]

"""W, the inverse covariance of everything that is not an object."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from vss.inference.core.frames import at_beats, energy, rows_of, turned
from vss.inference.core.ramp_noise import RampNoise


@dataclass(frozen=True, eq=False)
class Disturbed:
    """The `rows` in which W is not white: W = Qᴴ·(W₀ − Σ_k v_k·v_kᴴ)·Q, with W₀ and v_k apart for each channel.

    Q, the `axes` (rows, channels, receivers), gathers an interferer in few channels. W₀ is the `noise`. Burst atoms A
    with the posterior covariance RᴴR are integrated out by v = W₀·A·Rᴴ: the `basis` (len(with_bursts), channels,
    atoms, samples) of the rows at the positions `with_bursts`. `occam` is their share of ln|W|.
    """

    rows: np.ndarray
    axes: np.ndarray
    noise: RampNoise
    with_bursts: np.ndarray
    basis: np.ndarray
    occam: float = 0.0

    def weigh(self, signals: np.ndarray) -> np.ndarray:
        """W·signals in the channels; they are shaped (rows, channels, signals, samples), or shared by all."""
        weighted = self.noise.weigh(signals)
        if self.with_bursts.size:
            chosen = signals if len(signals) < len(self.rows) else signals[self.with_bursts]
            weighted[self.with_bursts] -= (chosen.conj() @ self.basis.mT).conj() @ self.basis
        return weighted

    @cached_property
    def diagonal(self) -> np.ndarray:
        """W's diagonal in the channels."""
        diagonal = self.noise.diagonal.copy()
        diagonal[self.with_bursts] -= energy(self.basis, axis=2)
        return np.maximum(diagonal, 1e-3 * self.noise.diagonal)

    def tone_precisions(self) -> np.ndarray:
        """About aᴴWa for a unit tone a in each range bin, shaped (rows, channels, bins)."""
        precisions = self.noise.tone_precisions()
        if self.with_bursts.size:
            scale = float(np.sqrt(self.noise.precision.max() * precisions.shape[-1]))
            spectra = np.abs(fft.fft((self.basis / scale).astype(np.complex64), overwrite_x=True))
            lost = np.einsum("rckn,rckn->rcn", spectra, spectra) * self.noise.precision.max()
            precisions[self.with_bursts] -= np.minimum(lost, 0.98 * precisions[self.with_bursts])
        return precisions


@dataclass(frozen=True, eq=False)
class Weighting:
    """W for a frame of `shape`: the noise `precision` λ, except in the `disturbed` rows."""

    shape: tuple[int, ...]
    precision: float
    disturbed: Disturbed | None = None

    def apply(self, frame: np.ndarray) -> np.ndarray:
        """W·frame."""
        weighted = np.multiply(frame, self.precision, order="C")
        if (part := self.disturbed) is not None:
            channels = turned(part.axes, rows_of(frame)[part.rows])
            rows_of(weighted)[part.rows] = turned(part.axes.conj().mT, part.weigh(channels[:, :, None])[:, :, 0])
        return weighted

    def residual(self, weighted: np.ndarray) -> np.ndarray:
        """From W·r, what is left of r after the posterior means of atoms and wander: (rows, channels, samples)."""
        residual = rows_of(weighted) / self.precision
        if (part := self.disturbed) is not None:
            residual[part.rows] = turned(part.axes, rows_of(weighted)[part.rows]) / part.noise.precision
        return residual

    def seen_from(self, axes: np.ndarray) -> "Weighting":
        """The same for frames whose receivers have been turned by the unitary `axes`."""
        if self.disturbed is None or len(axes) == 1:
            return self
        return replace(self, disturbed=replace(self.disturbed, axes=self.disturbed.axes @ axes.conj().T))

    @property
    def log_determinant(self) -> float:
        """ln|W|."""
        white = np.prod(self.shape) - (0 if self.disturbed is None else self.disturbed.noise.precision.size)
        rest = 0.0 if self.disturbed is None else self.disturbed.noise.log_determinant + self.disturbed.occam
        return float(white * np.log(self.precision) + rest)

    @cached_property
    def diagonal(self) -> np.ndarray:
        """W's diagonal, shaped like a frame."""
        if self.disturbed is None:
            return np.broadcast_to(self.precision, self.shape)
        diagonal = np.full(self.shape, self.precision)
        rows_of(diagonal)[self.disturbed.rows] = self._shares @ self.disturbed.diagonal
        return diagonal

    @cached_property
    def tone_precisions(self) -> np.ndarray:
        """About aᴴWa for a unit line a in each range bin, shaped (receivers, bins)."""
        precisions = np.full(self.shape[2:], self.precision)
        if self.disturbed is not None:
            own = self._shares @ self.disturbed.tone_precisions()
            precisions += (own - self.precision).sum(axis=0) / (self.shape[0] * self.shape[1])
        return np.maximum(precisions, 1e-15 * self.precision)

    def gram_cost(self, atoms: int) -> int:
        """The products that `gram` needs for so many atoms, beyond those for white noise."""
        part = self.disturbed
        return 0 if part is None else part.noise.precision.size * atoms * (atoms + 2 * part.basis.shape[2] + 8)

    def gram(self, slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
        """ΦᴴWΦ in each receiver, averaged over the transmitters: (receivers or 1, atoms, atoms).

        Atom i is the outer product of slow[i] and fast[i].
        """
        white = self.precision * (fast.conj() @ fast.T)
        gram = ((slow.conj() @ slow.T) * white)[None]
        if (part := self.disturbed) is not None:
            changes = fast.conj() @ part.weigh(fast[None, None]).mT - white
            along = slow.T[part.rows % self.shape[1]]
            changes *= (along.conj()[:, :, None] * along[:, None])[:, None]
            gram = gram + np.tensordot(self._shares, changes, ((0, 2), (0, 1))) / self.shape[0]
        return gram

    def rough_gram(self, slow: np.ndarray, fast: np.ndarray, beats: np.ndarray) -> np.ndarray:
        """`gram` for groups of atoms, with W taken for a product of factors by ramp, by sample and by beat."""
        if self.disturbed is None:
            return (self.precision * (slow.conj() @ slow.mT) * (fast.conj() @ fast.mT))[:, None]
        by_ramp, by_sample = self._profiles
        gram = ((slow.conj() * by_ramp) @ slow.mT) * ((fast.conj() * by_sample) @ fast.mT)
        roots = np.sqrt(at_beats(self.tone_precisions, beats)).swapaxes(0, 1)
        return gram[:, None] * (roots[..., :, None] * roots[..., None, :])

    @cached_property
    def _profiles(self) -> tuple[np.ndarray, np.ndarray]:
        shares = self.diagonal.mean(axis=(0, 2))
        return shares.mean(axis=1) / shares.mean(), shares.mean(axis=0) / shares.mean()

    @cached_property
    def _shares(self) -> np.ndarray:
        """The share of each receiver in each channel, shaped (rows, receivers, channels)."""
        assert self.disturbed is not None
        return np.abs(self.disturbed.axes.mT) ** 2

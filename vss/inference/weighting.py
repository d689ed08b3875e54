"""The inverse covariance of everything that is not an object."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

_CHUNK = 2**16  # elements of one block of corrections


@dataclass(frozen=True, eq=False)
class Weighting:
    """W_p = precision·(diag(weights_p) − Σ_k v_k·v_kᴴ) for each ramp p.

    `weights` (ramps, samples) lie between 0 and 1. `basis` (len(ramps), K, samples) holds the v_k of the `ramps`
    with bursts; rows of zeros pad it. Burst atoms A with posterior covariance C = RᴴR are marginalised exactly by
    the columns of √precision·diag(weights)·A·Rᴴ.
    """

    precision: float
    weights: np.ndarray | None = None
    ramps: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    basis: np.ndarray | None = None

    def apply(self, frame: np.ndarray) -> np.ndarray:
        """W·frame."""
        weighted = frame * (self.precision if self.weights is None else self.precision * self.weights)
        if self.basis is not None:
            shares = (self.basis @ frame[self.ramps, :, None].conj()).conj()
            explained = self.precision * (shares.swapaxes(1, 2) @ self.basis)[:, 0]
            weighted[self.ramps] -= explained if np.iscomplexobj(frame) else explained.real
        return weighted

    def kept_share(self, size: int) -> float:
        """tr(W)/(precision·size): how much of a frame of `size` samples still counts."""
        kept = size if self.weights is None else self.weights.sum()
        return max(float(kept - (0 if self.basis is None else np.vdot(self.basis, self.basis).real)), 1.0) / size

    def gram(self, slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
        """JᴴWJ for separable atoms: atom i is the outer product of slow[i] and fast[i]."""
        gram = (slow.conj() @ slow.T) * (fast.conj() @ fast.T)
        if self.corrections:
            for rows in self._corrections(np.ascontiguousarray(slow.T), np.ascontiguousarray(fast.T)):
                gram -= rows.conj().T @ rows
        return self.precision * gram

    @property
    def corrections(self) -> int:
        """The number of rank-one terms by which W differs from white noise. `gram` costs in proportion."""
        return self._lowered[0].size + self._live_basis[0].size

    def rough_gram(self, slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
        """`gram` with the weights taken for a product of one per ramp and one per sample."""
        if self.weights is not None:
            slow = slow * np.sqrt(self.weights.mean(axis=1))
            fast = fast * np.sqrt(self.weights.mean(axis=0) / (self.weights.mean() + 1e-300))
        return Weighting(self.precision).gram(slow, fast)

    @cached_property
    def _lowered(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        weights = np.ones((1, 1)) if self.weights is None else self.weights
        ramps, samples = np.nonzero(weights < 1)
        return ramps, samples, np.sqrt(1 - weights[ramps, samples])[:, None]

    @cached_property
    def _live_basis(self) -> tuple[np.ndarray, np.ndarray]:
        """The ramp and the conjugate of each v_k that is no padding."""
        basis = np.zeros((0, 0, 0)) if self.basis is None else self.basis
        rows, slots = np.nonzero(basis.any(axis=2))
        return self.ramps[rows], basis[rows, slots].conj().astype(complex, copy=False)

    def _corrections(self, slow: np.ndarray, fast: np.ndarray) -> Iterator[np.ndarray]:
        """Blocks Z with JᴴWJ = precision·(JᴴJ − ΣZᴴZ), so that no (P·N) × L matrix is ever formed."""
        ramps, samples, roots = self._lowered
        step = _CHUNK // max(fast.shape[1], 1)
        for start in range(0, ramps.size, step):
            part = slice(start, start + step)
            rows = slow[ramps[part]]
            rows *= fast[samples[part]]
            rows *= roots[part]
            yield rows
        if self.basis is not None:
            ramps, adjoints = self._live_basis
            yield (adjoints @ fast) * slow[ramps]

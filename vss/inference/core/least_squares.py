"""Posterior means of models too large for their exact Gram matrix, by preconditioned conjugate gradients."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from vss.inference.tuning import TUNING


class LinearModel(Protocol):
    """A dictionary Φ, known only by its products."""

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        """Φ·weights, a frame."""

    def analyse(self, frame: np.ndarray) -> np.ndarray:
        """Φᴴ·frame."""

    def precondition(self, projections: np.ndarray) -> np.ndarray:
        """About (ΦᴴWΦ + Γ)⁻¹·projections."""


def improved_mean(
    model: LinearModel,
    weigh: Callable[[np.ndarray], np.ndarray],
    weights: np.ndarray,
    signal: np.ndarray,
    weighted_residual: np.ndarray,
    precisions: np.ndarray | float = 0.0,
    share: float = 1.0,
    steps: int = TUNING.gradient_steps[0],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lower share·rᴴWr + Σγ|weights|² from a start. Returns the weights, their signal and W·r.

    Every step lowers it, and with an exact preconditioner the first one reaches the minimum.
    """
    direction, previous = np.zeros_like(weights), np.inf
    for _ in range(steps):
        pull = model.analyse(weighted_residual) - precisions * weights
        proposal = model.precondition(pull)
        promise = np.vdot(pull, proposal).real
        if not promise > TUNING.least_gain_a_weight * weights.size:
            break
        direction, previous = proposal + promise / previous * direction, promise
        change = model.synthesise(direction)
        weighted = weigh(change)
        curvature = share * np.vdot(change, weighted).real + np.vdot(direction, precisions * direction).real
        length = np.vdot(direction, pull).real / max(curvature, 1e-300)
        weights, signal = weights + length * direction, signal + length * change
        weighted_residual = weighted_residual - length * weighted
    return weights, signal, weighted_residual

"""Posterior means of models too large for their exact Gram matrix, by preconditioned conjugate gradients."""

from typing import Protocol

import numpy as np

from vss.inference.core.compiled import add_scaled
from vss.inference.core.weighting import Weighting

_LEAST_GAIN = 0.01  # for each weight, which leaves an error of a tenth of its own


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
    weighting: Weighting,
    weights: np.ndarray,
    weighted_residual: np.ndarray,
    precisions: np.ndarray | float = 0.0,
    share: float = 1.0,
    steps: int = 4,
) -> tuple[np.ndarray, float]:
    """Lower share·rᴴWr + Σγ|weights|² from a start. Returns the weights and the fall of rᴴWr, and updates W·r in place.

    Every step lowers it, and with an exact preconditioner the first one reaches the minimum. A single
    step is taken however little it gains.
    """
    direction, previous, fall = np.zeros_like(weights), np.inf, 0.0
    for _ in range(steps):
        projections = model.analyse(weighted_residual)
        pull = projections - precisions * weights
        proposal = model.precondition(pull)
        promise = np.vdot(pull, proposal).real
        if not promise > _LEAST_GAIN * weights.size * (steps > 1):
            break
        direction, previous = proposal + promise / previous * direction, promise
        weighted, bend = weighting.apply_in_place(model.synthesise(direction))
        curvature = share * bend + np.vdot(direction, precisions * direction).real
        length = np.vdot(direction, pull).real / max(curvature, 1e-300)
        fall += length * (2 * np.vdot(direction, projections).real / share - length * bend)
        weights = weights + length * direction
        add_scaled(weighted_residual.reshape(-1), weighted.dtype.type(-length), weighted.reshape(-1))
        del weighted  # a large frame cannot afford it beside the next
    return weights, fall

"""The sensitivity that interference still costs."""

import numpy as np

from vss.inference.core.weighting import Weighting
from vss.inference.tuning import TUNING
from vss.model.spectra import decibels


def loss_db(weighting: Weighting, weighted_residual: np.ndarray) -> float:
    """How much stronger an object must be than in the noise 1/λ alone, to stand as far over what is left.

    A matched filter gives a unit line a the signal (aᴴWa)² over the variance of aᴴW·r. Both are averaged over the map.
    """
    kept = float(weighting.diagonal.mean()) / weighting.precision
    left = np.vdot(weighted_residual, weighted_residual).real / (weighted_residual.size * weighting.precision)
    return max(float(decibels(max(left, kept) / kept**2)), 0.0)


def loss_warnings(loss: float) -> tuple[str, ...]:
    """A warning if the loss is large."""
    if loss <= TUNING.warned_loss_db:
        return ()
    return (
        f"The interference still costs {loss:.1f} dB: an object must be that much stronger to be found. What was too "
        "disturbed to keep is filled from the fit, so the cleaned frame's floor does not show it.",
    )

"""What couples objects and bursts under one posterior q(α, β). Each side integrates the other out."""

import numpy as np

from vss.inference.core.posterior import inverse_root
from vss.inference.core.weighting import Weighting
from vss.inference.paper.channels import Observation
from vss.inference.scene.estimator import ObjectEstimator

_MOST_COUPLED = 32
_MOST_ELEMENTS = 2**22


def as_frame(samples: np.ndarray) -> np.ndarray:
    """(ramps, samples) as the object estimator's frame of one antenna."""
    return samples[None, :, None]


def observe_bursts(samples: np.ndarray, objects: ObjectEstimator) -> Observation:
    """Each ramp as its burst sees it, where the objects' weights are known only from the other ramps.

    `objects` must be fitted under the bursts' marginalised weighting. In a crowded scene the weaker objects stay at
    their means.
    """
    fit, weighting = objects.fit, objects.fit.data.weighting
    residual = samples - objects.signal[0, :, 0]
    coupled = np.argsort(-fit.variances)[: min(_MOST_COUPLED, _MOST_ELEMENTS // samples.size)]
    if not coupled.size:
        return Observation(residual, weighting.precision)
    atoms = fit.lines.slow[coupled].T[:, :, None] * fit.lines.fast[coupled]
    plain = atoms.conj() @ atoms.mT
    own = plain.copy()
    for rows, basis in _bases(weighting):
        shared = basis.conj() @ atoms[rows].mT
        own[rows] -= shared.conj().mT @ shared
    elsewhere = own.sum(axis=0) - own + np.diag(1 / (fit.variances[coupled] * weighting.precision))
    # Undo the ramp's own pull on the objects' mean.
    root = inverse_root(elsewhere)
    pulls = atoms.conj() @ fit.weighted_residual[0].mT / weighting.precision
    residual += ((root.conj().mT @ (root @ pulls)).mT @ atoms)[:, 0]
    return Observation(residual, weighting.precision, inverse_root(elsewhere + plain).conj() @ atoms)


def object_trace(objects: ObjectEstimator) -> float:
    """What the objects add to tr(DCDᴴ) in the noise update: tr(C_α·ΦᴴW²Φ)/λ², since the bursts' weights follow theirs.

    In white noise it is the noise that the fit has taken up.
    """
    fit, weighting = objects.fit, objects.fit.data.weighting
    trace = objects.freedom / weighting.precision
    for rows, basis in _bases(weighting) if len(fit) else ():
        # W = λ(I − VVᴴ), so W/λ − W²/λ² = V(I − VᴴV)Vᴴ.
        seen = (basis.conj() @ fit.lines.fast.T) * fit.lines.slow.T[rows, None]
        rest = seen - (basis.conj() @ basis.mT) @ seen
        seen, rest = (fit.in_slots(part.reshape(-1, len(fit))).swapaxes(0, 1) for part in (seen, rest))
        trace -= float(np.vdot(seen.conj().mT @ rest, fit.posterior.covariance[:, 0, 0]).real)
    return trace


def _bases(weighting: Weighting) -> list[tuple[np.ndarray, np.ndarray]]:
    """The ramps with bursts, and their V."""
    scale = weighting.precision**-0.5
    return [(part.windows.rows, scale * part.basis[:, 0]) for part in weighting.disturbed if part.basis is not None]

"""What couples objects and bursts under one posterior q(α, β). Each side integrates the other out."""

from dataclasses import replace

import numpy as np

from vss.inference.objects import ObjectEstimator
from vss.inference.paper.channels import Observation
from vss.inference.sparse import inverse_root
from vss.inference.weighting import Weighting

_MOST_COUPLED = 32
_MOST_ELEMENTS = 2**22


def observe_bursts(samples: np.ndarray, objects: ObjectEstimator) -> Observation:
    """Each ramp as its burst sees it, where the objects' weights are known only from the other ramps.

    `objects` must be fitted under the bursts' marginalised weighting. In a crowded scene the weaker objects stay at
    their means.
    """
    fit, weighting = objects.fit, objects.fit.data.weighting
    residual = samples - objects.signal
    coupled = np.argsort(fit.precisions)[: min(_MOST_COUPLED, _MOST_ELEMENTS // samples.size)]
    if not coupled.size:
        return Observation(residual, weighting.precision)
    atoms = fit.slow[coupled].T[:, :, None] * fit.fast[coupled]
    plain = atoms.conj() @ atoms.mT
    own = plain.copy()
    if weighting.basis is not None:
        shared = weighting.basis.conj() @ atoms[weighting.ramps].mT
        own[weighting.ramps] -= shared.conj().mT @ shared
    elsewhere = own.sum(axis=0) - own + np.diag(fit.precisions[coupled] / weighting.precision)
    # Undo the ramp's own pull on the objects' mean.
    root, _ = inverse_root(elsewhere)
    pulls = atoms.conj() @ fit.weighted_residual[..., None] / weighting.precision
    residual += ((root.conj().mT @ (root @ pulls)).mT @ atoms)[:, 0]
    return Observation(residual, weighting.precision, inverse_root(elsewhere + plain)[0].conj() @ atoms)


def object_trace(objects: ObjectEstimator) -> float:
    """What the objects add to the joint trace tr(DCDᴴ), given that the bursts' weights follow theirs.

    It is tr(C_α·ΦᴴW²Φ)/λ², and W²/λ² = I − V(2I − VᴴV)Vᴴ is a weighting itself.
    """
    fit, weighting = objects.fit, objects.fit.data.weighting
    if weighting.basis is None:
        return objects.trace()
    inner = 2 * np.eye(weighting.basis.shape[1]) - weighting.basis.conj() @ weighting.basis.mT
    squared = replace(weighting, precision=1.0, basis=np.linalg.cholesky(inner).mT @ weighting.basis)
    lost = Weighting(1.0).gram(fit.slow, fit.fast) - squared.gram(fit.slow, fit.fast)
    return objects.trace() - float(np.vdot(lost, objects.posterior.covariance).real)

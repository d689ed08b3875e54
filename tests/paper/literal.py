"""What the tests need beside the dense reference: its atoms for the fast code's state, and the bound's terms."""

import numpy as np
from scipy import linalg

from vss.inference.paper.reference import fast_update, line_atoms, statistics


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def frame_atoms(channels):
    """The block-diagonal UΨ of a frame, and its precisions γ."""
    rows = zip(channels.shapes[:, 0], channels.lines, channels.variances, strict=True)
    blocks = [line_atoms(chirp, lines[variances > 0]) for chirp, lines, variances in rows]
    return linalg.block_diag(*blocks), 1 / channels.variances[channels.variances > 0]


def log_evidence(atoms, gammas, data, precision):
    """log CN(r | 0, I/λ + ΦΓ⁻¹Φᴴ)."""
    covariance = np.eye(data.size) / precision + atoms / gammas @ atoms.conj().T
    return -np.linalg.slogdet(np.pi * covariance)[1] - np.vdot(data, np.linalg.solve(covariance, data)).real


def own_statistics(index, atoms, gammas, data, precision):
    others = np.isfinite(gammas) & (np.arange(gammas.size) != index)
    return statistics(atoms[:, index], atoms[:, others], gammas[others], data, precision)


def fast_updates(atoms, gammas, data, precision, threshold, order):
    """Algorithm 4 for the components in `order`. A pruned one gets an infinite precision."""
    gammas = gammas.copy()
    for index in order:
        gammas[index] = fast_update(*own_statistics(index, atoms, gammas, data, precision), threshold)
    return gammas


def divergence(mean, covariance, gammas):
    """KL(CN(mean, covariance) ‖ CN(0, Γ⁻¹))."""
    expected_prior = np.sum(np.log(gammas / np.pi) - gammas * (np.abs(mean) ** 2 + covariance.diagonal().real))
    return -np.linalg.slogdet(np.pi * np.e * covariance)[1] - expected_prior

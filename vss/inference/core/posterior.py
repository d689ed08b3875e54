"""The posterior of sparse weights, and the paper's Algorithm 4, which updates or prunes their priors.

Arrays are shaped (batch, *channels, slots). A batch is a ramp or a group of lines, and there may be no channel axis.
The prior variance of a slot is the paper's 1/γ, and a slot of variance zero is empty.
"""

from dataclasses import dataclass

import numpy as np

from vss.inference.core.frames import energy

# Rounding hides what lies under these shares: of the frame's mean power, and of an atom's energy.
LEAST_NOISE, RESOLVED = 1e-14, 1e-13


def factorise(gram: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R with RᴴR = C = (ΦᴴWΦ + Γ)⁻¹, and the Occam factor ln|ΓC|, by way of I + Γ^-½·ΦᴴWΦ·Γ^-½."""
    scales = np.sqrt(variances)
    system = gram * (scales[..., :, None] * scales[..., None, :])
    np.einsum("...ii->...i", system)[...] += 1
    root, log_determinant = inverse_root(system)
    return root * scales[..., None, :], log_determinant


def inverse_root(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R with RᴴR the inverse of Hermitian positive matrices, and the log-determinant of that inverse.

    The diagonal is raised by a rounding error's worth, so that two equal atoms do no harm.
    """
    identity = np.eye(matrix.shape[-1])
    for loading in (RESOLVED, 1e-10, 1e-7, 1e-4, 1e-1):
        try:
            lower = np.linalg.cholesky(matrix * (1 + loading * identity))
        except np.linalg.LinAlgError:
            continue
        return np.linalg.inv(lower), -2 * np.log(lower.diagonal(0, -1, -2).real).sum(axis=-1)
    raise np.linalg.LinAlgError("A posterior precision matrix is not positive.")


def posterior_mean(root: np.ndarray, projections: np.ndarray) -> np.ndarray:
    """C·ΦᴴWr, from the `projections` ΦᴴWr."""
    return ((root @ projections[..., None]).conj().mT @ root)[..., 0, :].conj()


def leave_one_out(mean: np.ndarray, spread: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ρ and ω: the variance and the mean that weights would have without their own priors. `spread` is C's diagonal.

    |ω|²/ρ is a component's SNR plus one.
    """
    informed_share = np.maximum(1 - spread / np.maximum(variances, 1e-300), RESOLVED)
    return np.maximum(spread / informed_share, 1e-300), mean / informed_share


def admission_cost(threshold: float, channels: int = 1) -> float:
    """The evidence, in nats, that a component brings when its ω²/ρ, summed over channels, equals the threshold."""
    return threshold - channels - channels * np.log(threshold / channels)


@dataclass(frozen=True, eq=False)
class Posterior:
    """q = CN(mean, RᴴR) under the prior `variances`. Channels share the `root` R or the prior where its axis is one."""

    mean: np.ndarray
    root: np.ndarray
    variances: np.ndarray

    @property
    def covariance(self) -> np.ndarray:
        return self.root.conj().mT @ self.root

    @property
    def spread(self) -> np.ndarray:
        """The posterior variance of each weight."""
        return energy(self.root, axis=-2)

    @property
    def determined(self) -> np.ndarray:
        """1 − γ·C[k, k]: the share of each weight that the data fix, and so the noise that it takes up."""
        return (self.variances > 0) * (1 - self.spread / np.maximum(self.variances, 1e-300))

    @property
    def penalty(self) -> np.ndarray:
        """γ·|mean|² of each weight."""
        return np.abs(self.mean) ** 2 / np.maximum(self.variances, 1e-300)

    def statistics(self) -> tuple[np.ndarray, np.ndarray]:
        """ρ and ω² of each weight."""
        variance, mean = leave_one_out(self.mean, self.spread, self.variances)
        return variance, np.abs(mean) ** 2


def sweep(
    posterior: Posterior,
    thresholds: np.ndarray | float,
    levels: np.ndarray | float = 1.0,
    twins: int = 1,
    weakest_first: bool = True,
) -> np.ndarray:
    """Algorithm 4 for each component in turn: 1/γ = ω² − ρ if ω²/ρ passes the threshold, and else zero.

    ω²/ρ is summed over the channels, each over its noise `levels`. In a real frame a component has two neighbouring
    slots, its `twins`. Returns the new prior variances, a slot each.
    """
    shape, slots = posterior.mean.shape, posterior.mean.shape[-1]
    channels, row = tuple(range(1, len(shape) - 1)), (shape[0], *[1] * (len(shape) - 2), slots)
    pooled = posterior.variances.shape == row
    variance, power = posterior.statistics()
    limits = np.broadcast_to(thresholds, row)
    margins = np.sum(power / (variance * levels), channels, keepdims=True) / np.maximum(limits, 1e-30)
    margins = np.where(posterior.variances.any(channels, keepdims=True), margins, np.inf)
    ranks = margins.reshape(*row[:-1], -1, twins).sum(axis=-1).repeat(twins, axis=-1)
    order = np.argsort(ranks, kind="stable") if weakest_first else np.broadcast_to(np.arange(slots), row)
    mean, variances, limits, levels = (
        np.take_along_axis(part, order, -1)
        for part in (posterior.mean, posterior.variances, limits, np.broadcast_to(levels, shape))
    )
    root = np.take_along_axis(posterior.root, order[..., None, :], -1)
    covariance = root.conj().mT @ root
    spreads = np.einsum("...ii->...i", covariance).real
    over = (*channels, -1)
    for first in range(0, slots, twins):
        own = slice(first, first + twins)
        variance, free = leave_one_out(mean[..., own], spreads[..., own], variances[..., own])
        ratios = np.abs(free) ** 2 / variance
        kept = np.sum(ratios / levels[..., own], over, keepdims=True) > twins * limits[..., first, None]
        excess, precision = ratios - 1, np.broadcast_to(1 / variance, ratios.shape)
        if pooled or twins > 1:
            excess, precision = (part.mean(over if pooled else -1, keepdims=True) for part in (excess, precision))
        # A channel that holds nothing of a component keeps a small prior, from which it can recover.
        new = kept * np.maximum(excess, 0.01) / precision * (variances[..., first, None] > 0)
        for slot in range(first, first + twins):
            spread, later = np.maximum(spreads[..., slot, None], 1e-300), slice(slot + 1, None)
            if slot > first or twins > 1:
                variance = leave_one_out(spread, spread, variances[..., slot, None])[0]
            column = covariance[..., later, slot]
            change = column * ((1 - variance / spread * new / (variance + new)) / spread)
            mean[..., later] -= change * mean[..., slot, None]
            covariance[..., later, later] -= change[..., :, None] * column[..., None, :].conj()
        variances[..., own] = new
    return np.take_along_axis(variances, np.argsort(order), -1)

"""The sparse Bayesian core: weights with a precision each, and the fast rule that updates or prunes them."""

from dataclasses import dataclass

import numpy as np

# Of the frame's mean power. Below it, rounding errors would pass for objects.
LEAST_NOISE = 1e-14


def leave_one_out(mean: np.ndarray, variance: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ρ and ω² of components in the model, from their posterior mean and variance and their prior precision γ.

    They are the variance and the squared mean that a weight would have without its prior; ω²/ρ is its SNR plus one.
    """
    informed_share = np.maximum(1 - precision * variance, 1e-12)
    return variance / informed_share, np.abs(mean / informed_share) ** 2


def component_precision(variance: float, power: float, threshold: float) -> float | None:
    """γ = 1/(ω² − ρ), which maximises the evidence, or None where ω²/ρ does not pass the threshold."""
    return 1 / (power - variance) if power > max(threshold, 1) * variance else None


@dataclass
class Posterior:
    """q(α) = CN(mean, covariance) under the prior `precisions`. A pruned weight has an infinite precision."""

    mean: np.ndarray
    covariance: np.ndarray
    precisions: np.ndarray

    def statistics(self) -> tuple[np.ndarray, np.ndarray]:
        """ρ and ω² of each weight."""
        return leave_one_out(self.mean, self.covariance.diagonal().real, self.precisions)

    def set_precision(self, index: int, precision: float) -> None:
        """Change one γ by a rank-one update."""
        column = self.covariance[:, index].copy()
        gain = 1 / (column[index].real + 1 / (precision - self.precisions[index]))
        self.mean = self.mean - gain * self.mean[index] * column
        self.covariance = self.covariance - np.outer(gain * column, column.conj())
        self.precisions[index] = precision

    def divergence(self) -> float:
        """KL(q ‖ prior), the weights' share of the ELBO with its sign turned."""
        scale = np.sqrt(self.precisions)
        whitened = self.covariance * scale[:, None] * scale
        spread = whitened.trace().real + np.sum(np.abs(self.mean * scale) ** 2)
        return float(spread - self.mean.size - np.linalg.slogdet(whitened)[1])


def sweep(posterior: Posterior, thresholds: np.ndarray) -> np.ndarray:
    """Algorithm 4 for every component, the weakest first. Returns the new precisions, infinite where pruned.

    Where there are twice as many weights as thresholds, the second half mirrors the first and follows it.
    """
    count = thresholds.size
    work = Posterior(posterior.mean, posterior.covariance, posterior.precisions.copy())
    variances, powers = work.statistics()
    for index in np.argsort((powers / variances)[:count] / thresholds):
        old = work.precisions[index]
        variance, power = leave_one_out(work.mean[index], work.covariance[index, index].real, old)
        new = component_precision(float(variance), float(power), thresholds[index]) or np.inf
        if abs(new - old) > 0.01 * old:
            for twin in range(index, work.mean.size, count):
                work.set_precision(twin, new)
    return work.precisions[:count]


def inverse(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of Hermitian positive matrices, and the log-determinant of that inverse.

    The diagonal is raised by a rounding error's worth, so that two equal atoms do no harm.
    """
    root, log_determinant = inverse_root(matrix)
    return root.conj().swapaxes(-1, -2) @ root, log_determinant


def inverse_root(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R with RᴴR the inverse of `matrix`, and the log-determinant of that inverse."""
    identity = np.eye(matrix.shape[-1])
    for loading in (1e-13, 1e-10, 1e-7, 1e-4, 1e-1):
        try:
            lower = np.linalg.cholesky(matrix * (1 + loading * identity))
        except np.linalg.LinAlgError:
            continue
        return np.linalg.inv(lower), -2 * np.log(lower.diagonal(0, -1, -2).real).sum(axis=-1)
    raise np.linalg.LinAlgError("A posterior precision matrix is not positive.")

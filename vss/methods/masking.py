"""Masking: find the disturbed samples in the residual, fit the objects to the others, and fill the gaps from the fit."""

from collections.abc import Iterator

import numpy as np

from vss.inference.disturbance import estimate_noise
from vss.inference.objects import ObjectEstimator
from vss.inference.problem import Estimate, Problem
from vss.inference.weighting import Weighting

_MOST_ITERATIONS = 25
_MASKED_FROM = 2.0  # times the noise; a fainter disturbance costs less than the samples would


def run(problem: Problem) -> Iterator[Estimate]:
    """Mask and fit in turn. Each fit uncovers fainter bursts, and frees samples that only objects had made loud."""
    samples = problem.samples
    objects = ObjectEstimator(samples.shape, problem.real, problem.object_threshold)
    noise = estimate_noise(samples, None)
    for iteration in range(problem.max_iterations or _MOST_ITERATIONS):
        before, kept = noise.variance, noise.excess < _MASKED_FROM
        variance = noise.variance * noise.excess[kept].mean() if kept.any() else noise.variance
        changed = objects.update(samples, Weighting(1 / variance, kept.astype(float)), problem.additions)
        signal = objects.signal
        noise = estimate_noise(
            samples - signal,
            noise,
            leverage=objects.freedom / max(kept.sum(), 1),
            independent_share=objects.colour.independent_share,
            trust_quiet_part=iteration >= 2,
        )
        masked = noise.excess >= _MASKED_FROM
        converged = not changed and abs(noise.variance / before - 1) < 0.05 and np.mean(masked == kept) < 0.01
        yield Estimate(
            interference=masked * (samples - signal),
            objects=signal,
            detections=objects.detections(),
            noise_variance=noise.variance,
            converged=bool(converged),
            weights=~masked,
            warnings=objects.warnings(),
        )
        if converged:
            return

"""Masking: find the disturbed samples in the residual, fit the objects to the rest, and fill the gaps from the fit."""

from collections.abc import Iterator

import numpy as np

from vss.inference.disturbance import estimate_noise
from vss.inference.objects import ObjectEstimator
from vss.inference.problem import Estimate, Problem
from vss.inference.weighting import Weighting

_MOST_ITERATIONS = 25
_CAUTION = 0.6  # against the tails of bursts, which no mask ends at
_MASKED_FROM = 2.0  # times the noise; a fainter disturbance costs less than the samples would


def run(problem: Problem) -> Iterator[Estimate]:
    """Mask and fit in turn. Each fit uncovers fainter bursts, and frees samples that only objects had made loud.

    Until the objects settle, a loud sample only weighs less: one that is left out could never prove to be clean.
    """
    samples = problem.samples
    objects = ObjectEstimator(samples.shape, problem.real, problem.object_threshold)
    noise, settled = estimate_noise(samples, None), False
    for iteration in range(problem.max_iterations or _MOST_ITERATIONS):
        before, kept = noise.variance, noise.excess < _MASKED_FROM
        weights = noise.weights * kept if settled else noise.weights
        caution = (_CAUTION + 3 * np.mean(~kept) ** 2) * noise.struck
        changed = objects.update(samples, Weighting(1 / before, weights), problem.additions, caution)
        signal = objects.signal
        noise = estimate_noise(
            samples - signal,
            noise,
            leverage=objects.freedom / max(kept.sum(), 1),
            independent_share=objects.colour.independent_share,
            trust_quiet_part=iteration > 0 or not changed,
            spare_tones=not settled,
        )
        masked = noise.excess >= _MASKED_FROM
        steady = not changed and abs(noise.variance / before - 1) < 0.05 and np.mean(masked == kept) < 0.01
        converged, settled = bool(steady and (settled or not masked.any())), settled or steady
        yield Estimate(
            interference=masked * ~noise.settling * noise.struck * (samples - signal),
            objects=signal,
            detections=objects.detections(),
            noise_variance=noise.variance,
            converged=converged,
            weights=~masked,
            warnings=objects.warnings(),
        )
        if converged:
            return

"""The object estimator alone, on a frame from which a fixed estimate of the interference is gone."""

from collections.abc import Iterator

import numpy as np

from vss.inference.core.posterior import LEAST_NOISE
from vss.inference.core.weighting import Weighting
from vss.inference.paper.objects import LiteralObjects
from vss.inference.problem import Estimate, Problem
from vss.inference.receiver.channels import Receivers
from vss.inference.scene.estimator import ObjectEstimator
from vss.methods.removal import Removal

_MOST_ITERATIONS, _MOST_LITERAL_ITERATIONS = 30, 200  # the paper adds one object in each


def estimate_objects(problem: Problem, removal: Removal) -> Iterator[Estimate]:
    """Find the objects in what the removal leaves, all samples weighing alike."""
    receivers = Receivers.of(problem.samples)
    cleaned = receivers.frame(problem.samples - removal.interference)
    estimator = LiteralObjects if problem.literal else ObjectEstimator
    objects = estimator(cleaned.shape, problem.real, receivers.threshold(problem), slow_time=problem.slow_time)
    noise = max(np.vdot(cleaned, cleaned).real / cleaned.size, LEAST_NOISE)
    if problem.literal:  # Algorithm 1 starts by taking half the power for noise
        noise /= 2
    most, idle = 0, 0
    last = problem.max_iterations or (_MOST_LITERAL_ITERATIONS if problem.literal else _MOST_ITERATIONS)
    for iteration in range(1, last + 1):
        changed = objects.update(cleaned, Weighting(cleaned.shape, 1 / noise), problem.additions)
        signal = objects.signal
        left = np.sum(np.abs(cleaned - signal) ** 2)
        previous, noise = noise, max(left / max(cleaned.size - objects.freedom, 1), LEAST_NOISE)
        # Where lines are no true model, as after zeroing, the weakest can come and go for ever.
        idle = idle + 1 if len(objects.fit) <= most and noise > 0.9 * previous else 0
        most = max(most, len(objects.fit))
        converged = (not changed and abs(noise / previous - 1) < 0.02) or idle >= 4
        if not (problem.stepwise or converged or iteration >= last - 1):
            continue
        detections, signatures = objects.detections()
        yield removal.estimate(
            receivers,
            objects=signal,
            detections=detections,
            noise_variance=float(noise),
            converged=bool(converged),
            warnings=objects.warnings(),
            signatures=signatures,
            iteration=iteration,
        )
        if converged:
            return

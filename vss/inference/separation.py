"""The default method's main loop."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vss.inference.disturbance import Noise, estimate_noise
from vss.inference.interference import BurstEstimator
from vss.inference.objects import ObjectEstimator
from vss.inference.problem import Estimate, Problem

_MOST_ITERATIONS = 25


def run(problem: Problem) -> Iterator[Estimate]:
    samples = problem.samples
    objects = ObjectEstimator(samples.shape, problem.real, problem.object_threshold)
    bursts = BurstEstimator(problem)
    noise = estimate_noise(samples, None)
    signal = np.zeros_like(samples)
    settled = False
    steady = False

    def renewed(iteration: int) -> Noise:
        leverage = bursts.leverage() + objects.freedom / samples.size
        return estimate_noise(
            samples - signal - bursts.signal,
            noise,
            leverage=leverage,
            independent_share=objects.colour.independent_share,
            trust_quiet_part=iteration >= 2,
        )

    for iteration in range(problem.max_iterations or _MOST_ITERATIONS):
        before = noise.variance
        old = bursts.atoms
        busy = bursts.update(samples - signal, noise, settled, objects.colour.levels.max() if 0 else 1)
        if bursts.atoms.size or old.size:
            bursts.refit(samples - signal, replace(noise, excess=1 / (bursts._tempered(noise) * noise.variance)))
            noise = renewed(iteration)
            bursts.refit(samples - signal, noise)
        changed = objects.update(samples - bursts.signal, bursts.weighting(noise), problem.additions)
        signal = objects.signal
        bursts.retarget(samples - signal)
        noise = renewed(iteration)
        steady = not changed and abs(noise.variance / before - 1) < 0.05
        converged = settled and steady and not busy
        settled = (steady and not busy) or iteration == 9
        yield Estimate(
            bursts.signal + (1 - noise.weights) * (samples - signal - bursts.signal),
            signal,
            objects.detections(),
            noise.variance,
            converged,
            bursts.bursts(noise),
            noise.weights,
            None,
            bursts.threshold,
            bursts.aaf,
            bursts.learning and bursts.aaf is not None,
            objects.warnings(),
        )
        if converged:
            return

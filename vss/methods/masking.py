"""Masking: find the disturbed samples in the residual, fit the objects to the rest, and fill the gaps from the fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vss.inference.core.frames import rows_of
from vss.inference.interference.disturbance import Disturbance, Remains, updated
from vss.inference.loss import loss_db, loss_warnings
from vss.inference.problem import Estimate, Problem
from vss.inference.receiver.channels import Receivers
from vss.inference.scene.estimator import ObjectEstimator
from vss.inference.tuning import TUNING

_MASKED_FROM = 2.0  # times the noise; a fainter disturbance costs less than the samples would
_LEFT_OUT = 1e12


def run(problem: Problem) -> Iterator[Estimate]:
    """Mask and fit in turn. Each fit uncovers fainter bursts, and frees samples that only objects had made loud.

    Until the objects settle, a loud sample only weighs less: one that is left out could never prove to be clean.
    """
    receivers = Receivers.of(problem.samples)
    frame = receivers.frame(problem.samples)
    objects = ObjectEstimator(frame.shape, problem.real, receivers.threshold(problem), under_bursts=True)
    noise, settled = (
        _noise(objects.start(frame), Disturbance.white(frame.shape), objects),
        False,
    )
    for _ in range(problem.max_iterations or TUNING.most_iterations):
        before, kept = noise.variance, noise.excess < _MASKED_FROM
        weighting = (replace(noise, excess=np.where(kept, noise.excess, _LEFT_OUT)) if settled else noise).weighting()
        changed = objects.update(frame, weighting, problem.additions)
        signal = objects.signal
        noise = _noise(frame - signal, noise, objects)
        masked = noise.excess >= _MASKED_FROM
        steady = (
            not changed and abs(noise.variance / before - 1) < TUNING.steady_noise and np.mean(masked == kept) < 0.01
        )
        converged, settled = bool(steady and (settled or not masked.any())), settled or steady
        removed = (masked & ~noise.settling[:, None] & noise.struck[:, None, None]) * rows_of(frame - signal)
        loss = loss_db(weighting, objects.weighted_residual) if noise.struck.any() else 0.0
        detections, signatures = objects.detections()
        estimate = Estimate(
            interference=removed.reshape(frame.shape),
            objects=signal,
            detections=detections,
            noise_variance=noise.variance,
            converged=converged,
            weights=~masked.reshape(frame.shape),
            warnings=(*objects.warnings(), *loss_warnings(loss)),
            loss_db=loss,
            signatures=signatures,
        )
        yield receivers.restored(estimate)
        if converged:
            return


def _noise(residual: np.ndarray, old: Disturbance, objects: ObjectEstimator) -> Disturbance:
    weighting = old.weighting()
    return updated(old, Remains.of(objects, residual, weighting, weighting.apply(residual)))

"""The paper's Algorithm 3 as printed: white noise, nothing but lines, and one line moved at a time."""

import numpy as np

from vss.inference.core import gauss_newton
from vss.inference.core.posterior import sweep
from vss.inference.core.weighting import Weighting
from vss.inference.scene.candidates import candidates
from vss.inference.scene.estimator import ObjectEstimator
from vss.inference.scene.line_fit import LineFit

_LONGEST_STEP = 0.5  # bins
_LEAST_GAIN, _STEADY = 0.02, 0.5  # nats: worth a step, and of an iteration that leaves the objects as they are


class LiteralObjects(ObjectEstimator):
    """The shared estimator without the noise's colour, the receiver's own signal and the trial removal of lines."""

    knows_own_signal = False

    def update(self, data: np.ndarray, weighting: Weighting, additions: int | None = None) -> bool:
        """Try one new line, or `additions`, then move and test each. Returns whether the objects still changed."""
        self.refit(data, weighting)
        fit, before, count = self.fit, self.fit.evidence, len(self.fit)
        frequencies, variances = candidates(
            fit, self.colour, self.threshold, min(additions or 1, self._capacity - count), screened=False
        )
        if variances.size:
            fit = moved_in_turn(fit.with_lines(frequencies, variances), first=count)
            variance, weight = fit.statistics()
            passing = np.sum(np.abs(weight) ** 2 / variance, axis=(0, 1)) > self.threshold
            if not passing[count:].all():
                fit = fit.only(passing | (np.arange(len(fit)) < count))
        if len(fit):
            fit = moved_in_turn(fit)
            swept = sweep(fit.posterior, self.threshold, twins=fit.twins, weakest_first=False)
            variances = fit.per_line(swept)[0, 0]
            fit = fit.only(variances > 0, variances)
        self.fit = fit
        return len(fit) != count or fit.evidence > before + _STEADY


def moved_in_turn(fit: LineFit, first: int = 0) -> LineFit:
    """The fit after the lines from `first` on have each taken a Gauss-Newton step up (70), with the others held.

    The paper's model is one complex antenna. In other frames, and where they are many, the lines step together.
    """
    if not fit.exact or fit.data.twins == 2 or fit.gains.size > len(fit):
        return fit.refined(1)
    count, gains = len(fit), fit.gains[0, 0]
    gram = fit.data.weighting.gram(*map(np.concatenate, fit.lines.factors(slopes=True)))[0]
    slopes = fit.lines.analyse_with_slopes(fit.weighted_residual)[1:, 0, 0]
    owners = np.tile(np.arange(count), len(slopes))
    free = np.flatnonzero(owners >= first)
    owners, own = owners[free], count + free
    information = gauss_newton.information(gram[own[:, None], own], gram[:count, own], fit.posterior.root[0, 0, 0])
    curvature = 2 * (gains[owners, None].conj() * information * gains[owners]).real
    gradient = 2 * (gains.conj() * slopes).real.ravel()[free]
    # Each line sees the steps of those before it, and none of those after it.
    step = gauss_newton.step(curvature * (owners[:, None] >= owners), gradient, 1.0)
    moves = np.zeros((2, count))
    moves.flat[free] = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    for share in (1, 0.3, 0.1) if step @ gradient > 2 * _LEAST_GAIN else ():
        frequencies = fit.data.allowed(fit.frequencies + share * moves.T / fit.data.bins)
        trial = LineFit(fit.data, frequencies, fit.variances, fit.gains)
        if trial.evidence > fit.evidence:
            return trial
    return fit

"""The covariance of what no atom explains in disturbed ramps: a variance for each sample, and the bursts' phase noise.

An interferer's phase noise, and any smooth error of its model, turns a burst b(n) into b(n)·(1 + ψ(n)). ψ is a random
walk that slowly forgets, so it is alike in any window. Its precision matrix is tridiagonal, with −1 beside the
diagonal, so it is integrated out exactly at a cost in proportion to the samples.
"""

import math
from functools import cached_property

import numpy as np

from vss.inference.core.compiled import compiled, scaled, squared
from vss.inference.core.peaks import vertex
from vss.inference.core.whitening import Whitening

_LIFETIME = 0.125  # of a ramp; slower changes are the atoms' to fit
_LEVELS = 0.001, 0.007, 0.05, 0.35, 2.5  # of the residual's power, at which the steps are tried
_WIDEST_STEP = 0.03  # its variance; a wilder burst would lose its phase within 30 samples
_LEAST_EVIDENCE = 6.0  # a chance of about 10⁻³ a row


def walk_memory(length: int) -> float:
    """The correlation of ψ between neighbouring samples, in ramps of `length`."""
    return math.exp(-1 / (_LIFETIME * length))


def likeliest_phase_noise(
    target: np.ndarray, bursts: np.ndarray, precision: np.ndarray, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each row the steps' variance with the highest evidence, and what it gains; zeros where none is needed.

    The complex `bursts` have been fitted to `target` under the noise `precision`. All are (rows, samples), and may be
    windows of ramps of `length`.
    """
    real, power = not np.iscomplexobj(target), np.abs(bursts) ** 2
    carrier, residual = (bursts.imag, target - bursts.real) if real else (bursts, target - bursts)
    # The steps are tried at levels about that of the residual under the burst.
    seen = precision * power
    left = np.maximum(np.vecdot(residual, seen * residual).real, power.sum(axis=1))
    steps = np.multiply.outer(left / (np.vecdot(power, seen) + 1e-300), _LEVELS)
    steps, evidence = np.minimum(steps, _WIDEST_STEP), np.empty(steps.shape)
    pulls = np.ascontiguousarray(precision * carrier.conj() * residual, complex)
    _walk_evidence(precision * carrier**2 if real else seen, pulls, steps, walk_memory(length), evidence)
    best, rows = evidence.argmax(axis=1), np.arange(len(target))
    gains = evidence[rows, best] / (2 if real else 1)
    if not (needed := gains > _LEAST_EVIDENCE).any():
        return np.zeros(rows.size), np.zeros(rows.size)
    # The top lies between the levels.
    middle = best.clip(1, steps.shape[1] - 2)
    offset = (vertex(*evidence[rows, middle + np.arange(-1, 2)[:, None]])[0] + middle - best).clip(-0.5, 0.5)
    factor = _LEVELS[1] / _LEVELS[0]
    return steps[rows, best] * factor**offset * needed, gains * needed


class RampNoise:
    """W₀ = (diag(1/precision) + diag(u)·K·diag(u)ᴴ)⁻¹ for each ramp and channel, with K that of a unit random walk.

    `precision` and `phase_noise` are shaped (ramps, channels, samples), and may be windows of ramps of `length`.
    `phase_noise` is the complex burst times the standard deviation of ψ's steps. It is u itself, or in a real frame,
    where only the phase is noisy, its imaginary part is.

    In the `ghost` ramps a `whitening` takes its place: W₀ = Aᴴ·diag(precision)·A.
    """

    def __init__(
        self,
        precision: np.ndarray,
        phase_noise: np.ndarray | None = None,
        real: bool = False,
        ghost: np.ndarray | None = None,
        whitening: Whitening | None = None,
        length: int | None = None,
    ) -> None:
        self._ghost = ghost if whitening is not None and ghost is not None and ghost.any() else None
        self._whitening = whitening
        self.precision, self.real = precision, real
        self._length = length or precision.shape[-1]
        # For each ramp and channel, its place among those with phase noise, or −1.
        self._walks, self._occam = np.full(precision.shape[:2], -1), 0.0
        self._pivots = np.zeros((0, 0))
        if phase_noise is not None:
            # Phase noise that stays far under the noise for the whole ramp changes nothing.
            self._noisy = np.nonzero(np.vecdot(phase_noise, precision * phase_noise).real * self._length > 10)
            self._walks[self._noisy] = np.arange(self._noisy[0].size)
            self._bursts = phase_noise[self._noisy]
            carriers = self._bursts.imag if real else self._bursts
            self._carriers = carriers * precision[self._noisy]
            self._pivots = (self._carriers * carriers.conj()).real.copy()
            self._spreads = np.empty_like(self._pivots)
            self._occam = _factor_walks(self._pivots, walk_memory(self._length), self._spreads)

    def weigh(self, signals: np.ndarray) -> np.ndarray:
        """W₀·signals, which are shaped (ramps, channels, signals, samples); an axis of one channel is shared."""
        weighted = np.empty((*self.precision.shape[:2], *signals.shape[2:]), signals.dtype)
        carriers = self._carriers if self._pivots.size else np.zeros((0, 0), signals.dtype)
        _weigh(np.ascontiguousarray(signals), self.precision, self._walks, carriers, self._pivots, weighted)
        if self._ghost is not None and self._whitening is not None:
            weighted[self._ghost] = self._whitening.weigh(signals[self._ghost], self.precision[self._ghost])
        return weighted

    @cached_property
    def diagonal(self) -> np.ndarray:
        """W₀'s diagonal."""
        if not self._pivots.size and self._ghost is None:
            return self.precision
        diagonal = self.precision.copy()
        if self._pivots.size:
            diagonal[self._noisy] -= np.abs(self._carriers) ** 2 * self._spreads
        if self._ghost is not None and self._whitening is not None:
            diagonal[self._ghost] *= self._whitening.gains.mean(axis=1, keepdims=True)
        return diagonal

    @property
    def log_determinant(self) -> float:
        """ln|W₀| of all ramps."""
        total = float(np.log(self.precision).sum()) + self._occam
        if self._ghost is not None and self._whitening is not None:
            total += np.count_nonzero(self._ghost) * self._whitening.log_determinant
        return total

    def tone_precisions(self, outside: float, bins: int) -> np.ndarray:
        """About aᴴW₀a for a unit tone a at each of `bins` beats: phase noise hides what is near the burst's frequency.

        `outside` is the precision beside the windows.
        """
        width = self.precision.shape[-1]
        mean = (self.precision.sum(axis=-1, keepdims=True) + outside * (self._length - width)) / self._length
        precisions = mean.repeat(bins, axis=-1)
        if self._pivots.size:
            at = np.arange(8) * (width - 2) // 7
            precision, bursts = self.precision[self._noisy][:, at, None], self._bursts[:, at, None]
            strength = (precision * np.abs(bursts) ** 2).astype(np.float32) + np.float32(1e-12)
            turn = np.angle(self._bursts[:, at + 1, None] * bursts.conj()).astype(np.float32)
            beats = np.arange(bins, dtype=np.float32) * np.float32(2 * np.pi / bins)
            near = (strength / (strength + 2 - 2 * np.cos(beats - turn) + np.float32(1e-6))).sum(axis=1)
            near = near + np.roll(near[:, ::-1], 1, axis=1) if self.real else near
            lost = np.vecdot(self._carriers, self._carriers * self._spreads).real[:, None] * bins / self._length
            precisions[self._noisy] -= np.minimum(
                lost * near / near.sum(axis=1, keepdims=True), 0.98 * precisions[self._noisy]
            )
        if self._ghost is not None and self._whitening is not None:
            precisions[self._ghost] *= self._whitening.gains
        return precisions


@compiled
def _prior_diagonal(at: int, width: int, memory: float) -> float:
    return 1 / memory + (memory if 0 < at < width - 1 else 0.0)


@compiled
def _prior_log_determinant(width: int, memory: float) -> float:
    return math.log(1 / memory - memory) - (width - 1) * math.log(memory)


@compiled
def _factor_walks(pivots: np.ndarray, memory: float, spreads: np.ndarray) -> float:
    """Turn the precisions with which walks are seen into their posteriors' inverse `pivots`, and fill in the variances.

    Returns the log-determinant of the prior precisions over the posteriors'.
    """
    width = pivots.shape[1]
    occam = len(pivots) * _prior_log_determinant(width, memory)
    for walk in range(len(pivots)):
        inverse = spread = 0.0
        for at in range(width):
            inverse = pivots[walk, at] = 1 / (pivots[walk, at] + _prior_diagonal(at, width, memory) - inverse)
            occam += math.log(inverse)
        for at in range(width - 1, -1, -1):
            spread = spreads[walk, at] = pivots[walk, at] * (1 + pivots[walk, at] * spread)
    return occam


@compiled
def _walk_evidence(seen: np.ndarray, pulls: np.ndarray, steps: np.ndarray, memory: float, evidence: np.ndarray) -> None:
    """What a walk gains in each row at each variance of its `steps`, by a forward pass."""
    width = seen.shape[1]
    for row in range(len(steps)):
        for level in range(steps.shape[1]):
            step, inverse, pull, volume = steps[row, level], 0.0, 0j, 1.0
            total = _prior_log_determinant(width, memory)
            for at in range(width):
                pull = pulls[row, at] + scaled(pull, inverse)
                inverse = 1 / (step * seen[row, at] + _prior_diagonal(at, width, memory) - inverse)
                total += step * squared(pull) * inverse
                volume *= inverse
                if volume < 1e-100:  # a logarithm a sample would take most of the time
                    total, volume = total + math.log(volume), 1.0
            evidence[row, level] = total + math.log(volume)


@compiled
def _weigh(
    signals: np.ndarray,
    precision: np.ndarray,
    walks: np.ndarray,
    carriers: np.ndarray,
    pivots: np.ndarray,
    weighted: np.ndarray,
) -> None:
    width = signals.shape[3]
    for row in range(weighted.shape[0]):
        for channel in range(weighted.shape[1]):
            weights, walk = precision[row, channel], walks[row, channel]
            signal, result = signals[row, channel % signals.shape[1]], weighted[row, channel]
            if walk < 0:
                for index in range(len(result)):
                    for at in range(width):
                        result[index, at] = scaled(signal[index, at], weights[at])
                continue
            # The walk's mean, forward and back. Its terms are made first, so that a step waits for one product only.
            carrier, pivot = carriers[walk], pivots[walk]
            for index in range(len(result)):
                own, means = signal[index], result[index]
                for at in range(width):
                    means[at] = scaled(carrier[at].conjugate() * own[at], pivot[at])
                mean = means[0]
                for at in range(1, width):
                    mean = means[at] = means[at] + scaled(mean, pivot[at])
                for at in range(width - 2, -1, -1):
                    mean = means[at] = means[at] + scaled(mean, pivot[at])
                for at in range(width):
                    means[at] = scaled(own[at], weights[at]) - carrier[at] * means[at]

"""Grid-less lines at given frequencies: the posterior of their weights, and Gauss-Newton steps for all at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vss.inference.sparse import Posterior, inverse
from vss.inference.weighting import Weighting
from vss.model.lines import tones, wrap

_LONGEST_STEP = 0.35  # bins; the main lobe is no parabola beyond
_EXACT_WORK = 2e7  # products; past it the curvature is approximate, while gradient and evidence stay exact
_CLEARANCE = 0.25  # bins, from frequencies at which an atom vanishes or meets its mirror


@dataclass(frozen=True, eq=False)
class LineData:
    """What lines are fitted to. With `moving_only` each atom loses its mean over ramps, which the static scene has."""

    samples: np.ndarray
    weighting: Weighting
    moving_only: bool = False

    @cached_property
    def weighted(self) -> np.ndarray:
        return self.weighting.apply(self.samples)

    @property
    def real(self) -> bool:
        return not np.iscomplexobj(self.samples)

    @cached_property
    def bins(self) -> np.ndarray:
        """Bins per cycle of beat and of Doppler."""
        return np.array(self.samples.shape[::-1], float)

    def allowed(self, frequencies: np.ndarray) -> np.ndarray:
        """The nearest frequencies at which the atoms are well defined."""
        frequencies = wrap(frequencies)
        least = _CLEARANCE / self.bins
        if self.moving_only:
            frequencies[:, 1] = np.copysign(np.maximum(np.abs(frequencies[:, 1]), least[1]), frequencies[:, 1])
        if self.real:
            frequencies *= np.where(frequencies[:, :1] < 0, -1, 1)
            own_mirror = np.abs(wrap(2 * frequencies[:, 1])) < least[1]
            frequencies[own_mirror, 0] = np.clip(frequencies[own_mirror, 0], least[0], 0.5 - least[0])
        return frequencies


class LineFit:
    """q(α) for unit-energy lines at `frequencies` (a row of beat and Doppler each) with prior `precisions` γ.

    A real frame has each line twice, the mirrors after the originals. Phases refer to the frame's first sample.
    """

    def __init__(self, data: LineData, frequencies: np.ndarray, precisions: np.ndarray) -> None:
        self.data, self.frequencies, self.precisions = data, frequencies, precisions
        if data.real:
            frequencies, precisions = np.concatenate([frequencies, -frequencies]), np.tile(precisions, 2)
        ramps, samples = data.samples.shape
        fast, fast_slope = _factor(frequencies[:, 0], samples, centred=False)
        slow, slow_slope = _factor(frequencies[:, 1], ramps, centred=data.moving_only)
        self.slow, self.fast, self._slopes = slow, fast, (fast_slope, slow_slope)
        self.gram = data.weighting.gram(slow, fast)
        covariance, log_determinant = inverse(self.gram + np.diag(precisions))
        mean = covariance @ _project(slow, fast, data.weighted)
        self.posterior = Posterior(mean, covariance, precisions)
        signal = (slow.T * mean) @ fast
        self.signal: np.ndarray = np.ascontiguousarray(signal.real) if data.real else signal
        residual = data.samples - self.signal
        self.weighted_residual = data.weighting.apply(residual)
        misfit = np.vdot(residual, self.weighted_residual).real + precisions @ np.abs(mean) ** 2
        # The log of the marginal likelihood Z_α, but for a constant. A real sample counts half.
        self.evidence = float(log_determinant + np.log(precisions).sum() - misfit) / (2 if data.real else 1)

    def __len__(self) -> int:
        return len(self.frequencies)

    @cached_property
    def _normal_equations(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Fisher information and gradient over all beats, then all Dopplers, in bins, with α projected out.

        The third matrix says how α follows the frequencies.
        """
        fast_slope, slow_slope = self._slopes
        count, axes = len(self.slow), 2 if self.slow.shape[1] > 1 else 1
        slow = np.concatenate([self.slow, self.slow, slow_slope][: axes + 1])
        fast = np.concatenate([self.fast, fast_slope, self.fast][: axes + 1])
        weighting, covariance = self.data.weighting, self.posterior.covariance
        if weighting.corrections * len(slow) ** 2 < _EXACT_WORK:
            gram = weighting.gram(slow, fast)
        else:
            gram = weighting.rough_gram(slow, fast)
            covariance = inverse(gram[:count, :count] + np.diag(self.posterior.precisions))[0]
        weights = np.tile(self.posterior.mean, axes)
        cross = gram[:count, count:]
        following = covariance @ cross
        projected = gram[count:, count:] - cross.conj().T @ following
        following = following[: len(self)] * weights
        information = 2 * (weights.conj()[:, None] * projected * weights).real
        gradient = 2 * (weights.conj() * _project(slow[count:], fast[count:], self.weighted_residual)).real
        if self.data.real:
            tie = np.kron(np.eye(axes), np.concatenate([np.eye(len(self)), -np.eye(len(self))]))
            information, gradient, following = tie.T @ information @ tie / 2, gradient @ tie / 2, following @ tie
        # No frequency is less certain than a bin, which keeps lines without weight from wandering off.
        return information + np.eye(gradient.size), gradient, following

    def refined(self, steps: int, goal: float = -np.inf) -> "LineFit":
        """The fit after up to `steps` damped Gauss-Newton steps, none of which lowers the evidence.

        It gives up early where the steps are too small to reach the evidence `goal`.
        """
        fit = self
        for _ in range(steps if len(self) else 0):
            better = fit._stepped()
            if better is None:
                break
            gain, fit = better.evidence - fit.evidence, better
            if gain < max(0.5, 0.4 * (goal - fit.evidence)):
                break
        return fit

    def _stepped(self) -> "LineFit | None":
        information, gradient, _ = self._normal_equations
        for damping in (1e-9, 1e-3, 1e-1, 3.0):
            step = np.linalg.solve(information + np.diag(damping * information.diagonal()), gradient)
            if step @ gradient < 0.01:
                return None
            moved = self.frequencies.copy()
            moves = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP).reshape(-1, len(self)).T
            moved[:, : moves.shape[1]] += moves / self.data.bins[: moves.shape[1]]
            trial = LineFit(self.data, self.data.allowed(moved), self.precisions)
            if trial.evidence > self.evidence:
                return trial
        return None

    def entangled_variances(self) -> np.ndarray:
        """What the frequencies' uncertainty adds to each weight's variance: much where neighbours could stand in."""
        information, _, following = self._normal_equations
        return np.sum(following.conj().T * np.linalg.solve(information, following.T), axis=0).real

    def deviations(self) -> np.ndarray:
        """Standard deviations of beat and Doppler, a row a line, by Laplace's approximation."""
        deviations = np.full((len(self), 2), np.inf)
        if len(self):
            variances = np.abs(np.linalg.inv(self._normal_equations[0]).diagonal()).reshape(-1, len(self)).T
            deviations[:, : variances.shape[1]] = np.sqrt(variances)
        return deviations / self.data.bins


def _factor(frequencies: np.ndarray, length: int, centred: bool) -> tuple[np.ndarray, np.ndarray]:
    """Unit tones, and their derivatives per bin about the middle, where phase and frequency do not trade off."""
    tone = tones(frequencies, length) / np.sqrt(length)
    slope = tone * (2j * np.pi / length * (np.arange(length) - (length - 1) / 2))
    if centred:
        return tone - tone.mean(axis=1, keepdims=True), slope - slope.mean(axis=1, keepdims=True)
    return tone, slope


def _project(slow: np.ndarray, fast: np.ndarray, frame: np.ndarray) -> np.ndarray:
    return np.vecdot(fast, slow.conj() @ frame)

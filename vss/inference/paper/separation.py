"""The paper's Algorithm 1, with q(α)·q(β) or with one q(α, β): the steps of an iteration, and the ELBO."""

import numpy as np

from vss.inference.core.posterior import admission_cost
from vss.inference.core.weighting import Weighting
from vss.inference.paper.channels import Observation
from vss.inference.paper.interference import BurstEstimator
from vss.inference.paper.joint import as_frame, object_trace, observe_bursts
from vss.inference.paper.objects import LiteralObjects
from vss.inference.scene.estimator import ObjectEstimator
from vss.model.filters import Filter

_ROUNDING, _BURST_ERROR = 1e-13, 1e-10  # of a ramp's energy


class Factorised:
    """Objects and bursts have posteriors of their own (20), and each is fitted to what the other's mean leaves."""

    def __init__(
        self, samples: np.ndarray, aaf: Filter, object_threshold: float, line_threshold: float, literal: bool = False
    ) -> None:
        self.samples, self.real = samples, not np.iscomplexobj(samples)
        estimator = LiteralObjects if literal else ObjectEstimator
        self.objects = estimator(as_frame(samples).shape, self.real, object_threshold)
        self.bursts = BurstEstimator(samples, aaf, line_threshold, literal)
        # With no line yet, this only takes up a real receiver's offset.
        self.objects.refit(as_frame(samples), self._white(1.0))
        energy = np.sum(np.abs(self.residual) ** 2)
        self.precision = 1 / max(energy / (2 * (samples.size - 1)), self.least_noise)

    @property
    def least_noise(self) -> float:
        """The noise variance under which rounding, or the error of the tabulated Ḡ, would pass for components."""
        ramp, burst = (np.vecdot(part, part).real.max() for part in (self.samples, self.bursts.signal))
        return float(max(_ROUNDING * ramp, _BURST_ERROR * burst))

    @property
    def object_signal(self) -> np.ndarray:
        return self.objects.signal[0, :, 0]

    @property
    def residual(self) -> np.ndarray:
        return self.samples - self.object_signal - self.bursts.signal

    def iterate(self, lines: int, objects: int | None) -> bool:
        """One iteration, with at most so many additions. Returns whether the objects still changed."""
        self.update_bursts(lines)
        self.update_noise()
        changed = self.update_objects(objects)
        self.update_noise()
        return changed

    def update_bursts(self, additions: int) -> None:
        without_objects = self.samples - self.object_signal
        self.bursts.update(Observation(without_objects, self.precision), without_objects, additions)

    def update_objects(self, additions: int | None) -> bool:
        return self.objects.update(as_frame(self.samples - self.bursts.signal), self._white(self.precision), additions)

    def update_noise(self) -> None:
        """λ by (65)."""
        self.precision = 1 / max(self._expected_misfit() / self.samples.size, self.least_noise)

    def elbo(self) -> float:
        """The bound (19) in nats. The improper hyperprior leaves a constant for each component open: it is set so
        that a component at its threshold gains nothing, and then pruning does not lower the bound."""
        lines = self.bursts.channels.counts.sum() * admission_cost(self.bursts.threshold)
        return float(self._fit() - self.objects.cost - lines)

    def _fit(self) -> float:
        freedom = 2 if self.real else 1
        normalisation = self.samples.size * np.log(self.precision / (freedom * np.pi))
        likelihood = (normalisation - self.precision * self._expected_misfit()) / freedom
        return likelihood - self.objects.divergence() - self.bursts.divergence()

    def _expected_misfit(self) -> float:
        residual = self.residual
        return np.vdot(residual, residual).real + self._object_trace() + self.bursts.trace()

    def _object_trace(self) -> float:
        return object_trace(self.objects)

    def _white(self, precision: float) -> Weighting:
        return Weighting(as_frame(self.samples).shape, precision)


class Joint(Factorised):
    """One posterior over both dictionaries, held as q(α)·q(β | α) and exact after every step. For complex frames."""

    def __init__(
        self, samples: np.ndarray, aaf: Filter, object_threshold: float, line_threshold: float, literal: bool = False
    ) -> None:
        super().__init__(samples, aaf, object_threshold, line_threshold, literal)
        self._solve()

    def update_bursts(self, additions: int) -> None:
        self.bursts.update(observe_bursts(self.samples, self.objects), self.samples - self.object_signal, additions)
        self._solve()

    def update_objects(self, additions: int | None) -> bool:
        changed = self.objects.update(as_frame(self.samples), self.objects.fit.data.weighting, additions)
        self.bursts.refit(Observation(self.samples - self.object_signal, self.precision))
        return changed

    def update_noise(self) -> None:
        super().update_noise()
        self._solve()

    def _solve(self) -> None:
        weighting, self._log_determinant = self.bursts.marginalised(self.precision)
        self.objects.refit(as_frame(self.samples), weighting)
        self.bursts.refit(Observation(self.samples - self.object_signal, self.precision))

    def _fit(self) -> float:
        """With the exact posterior, the bound is the marginal likelihood."""
        return self.samples.size * np.log(self.precision / np.pi) + self._log_determinant + self.objects.fit.evidence

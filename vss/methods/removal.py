"""What a method hands to a detector when it only cleans, and what several such methods share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vss.inference.problem import Estimate, Problem
from vss.inference.receiver.channels import Receivers

_FEWEST_RAMPS_FOR_STATIC = 5


@dataclass(frozen=True, eq=False)
class Removal:
    """The `interference` to take from a cube. `weights` say how much of each sample is left, and are only reported.

    `report` adds to a detector's estimate whatever else the method has found out.
    """

    interference: np.ndarray
    weights: np.ndarray | None = None
    warnings: tuple[str, ...] = ()
    report: Callable[[Estimate], Estimate] = replace

    def estimate(self, receivers: Receivers, **found: Any) -> Estimate:
        """The cube's estimate, given the fields that a detector has `found` in the frame of these `receivers`."""
        weights = None if self.weights is None else self.weights[:, receivers.live].swapaxes(1, 2)
        estimate = receivers.restored(Estimate(receivers.frame(self.interference), weights=weights, **found))
        return self.report(replace(estimate, warnings=self.warnings + estimate.warnings))


def remove_nothing(problem: Problem) -> Removal:
    return Removal(np.zeros_like(problem.samples))


def for_each_channel(function: Callable[[np.ndarray], np.ndarray], cube: np.ndarray) -> np.ndarray:
    """`function` of each channel's (ramps, samples), shaped like the cube."""
    return np.reshape([function(channel) for channel in cube.reshape(-1, *cube.shape[2:])], cube.shape)


def static_part(samples: np.ndarray) -> np.ndarray:
    """One row of what every ramp holds: offset, settling transient and still objects. Of few ramps, the offset."""
    axis = 0 if len(samples) >= _FEWEST_RAMPS_FOR_STATIC else None
    median = np.median(samples.real, axis, keepdims=True)
    if np.iscomplexobj(samples):
        median = median + 1j * np.median(samples.imag, axis, keepdims=True)
    return np.broadcast_to(median, (1, samples.shape[1]))


def without_static(samples: np.ndarray) -> np.ndarray:
    """The ramps less their static part, if that is most of them. Else its estimate would be mostly error."""
    static = static_part(samples)
    moving = samples - static
    return moving if np.sum(np.abs(static) ** 2) > np.median(np.abs(moving) ** 2, axis=0).sum() else samples

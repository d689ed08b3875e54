"""What neither the scene nor atoms explain: the noise, and in ramps that are hit the interference's unmodelled rest.

A ramp that is hit is turned to its eigen-channels, which gather each interferer in one. There each sample has a
variance of its own, and each burst may have phase noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vss.inference.core.frames import Frame, PerSample, Rows, energy, power, principal_axes, rows_of, turned
from vss.inference.core.ramp_noise import RampNoise
from vss.inference.core.weighting import Disturbed, Weighting
from vss.inference.core.whitening import Whitening
from vss.inference.core.windows import Windows, batches, spans_of
from vss.inference.interference.burst_fit import BurstData

LEFT_OUT = 1e6  # the variance, over the noise's, of a sample that does not count


@dataclass(frozen=True, eq=False)
class Disturbance:
    """The noise `variance` 1/λ of a frame of `shape`, and what the `hit` rows have beyond it.

    Each row has its `axes` (rows, channels, receivers), and the `excess` variance v (rows, channels, samples), which
    is exactly one where it is undisturbed. The `ignored` samples (rows, samples) are missing, or the receiver's own
    doing: they do not count, and are no interference.

    `phase_noise` is the variance of the steps of each row's ψ. The rows with a `ghost` have a `whitening` in its place.
    `colour` is the noise's level in the filter's band over its mean.
    """

    shape: tuple[int, ...]
    variance: float
    hit: np.ndarray
    axes: np.ndarray
    excess: np.ndarray
    phase_noise: np.ndarray
    ignored: PerSample
    colour: float = 1.0
    ghost: np.ndarray | None = None
    whitening: Whitening | None = None

    @classmethod
    def white(cls, shape: tuple[int, ...], variance: float, ignored: PerSample) -> "Disturbance":
        """White noise, and nothing else."""
        rows, receivers, samples = shape[0] * shape[1], *shape[2:]
        axes, excess = np.eye(receivers)[None].repeat(rows, axis=0), np.ones((rows, receivers, samples), np.float32)
        return cls(shape, variance, np.zeros(rows, bool), axes, excess, np.zeros(rows), ignored)

    @cached_property
    def weights(self) -> np.ndarray:
        """How much each sample counts in each channel, from 0 to 1."""
        weights = 1 / self.excess
        if self.ignored.any():
            weights *= np.where(self.ignored, np.float32(1 / LEFT_OUT), np.float32(1))[:, None]
        return weights

    def weigh(self, frame: Frame) -> Frame:
        """W·frame/λ in the frame's own precision, where there are no atoms."""
        if not self._raised_rows.size:
            return frame
        rows, chosen = rows_of(frame), self._raised_rows
        axes, weights = self._raised_parts
        axes = axes.astype(frame.dtype, copy=False)
        weighted = turned(axes.conj().mT, turned(axes, rows if chosen.size == len(rows) else rows[chosen]) * weights)
        if chosen.size < len(rows):
            rows = rows.copy()
            rows[chosen] = weighted
        return (rows if chosen.size < len(rows) else weighted).reshape(frame.shape)

    def spans(self, rows: np.ndarray) -> np.ndarray:
        """For each of `rows` the samples between which its noise is not white."""
        marked = self._raised[rows]
        return spans_of(marked if self.ghost is None else marked | self.ghost[rows, None])

    @cached_property
    def _raised(self) -> PerSample:
        return (self.excess != 1).any(axis=1) | self.ignored

    @cached_property
    def _raised_rows(self) -> np.ndarray:
        return np.flatnonzero(self._raised.any(axis=1))

    @cached_property
    def _raised_parts(self) -> tuple[np.ndarray, np.ndarray]:
        return self.axes[self._raised_rows], self.weights[self._raised_rows]

    def _precision(self, windows: Windows) -> np.ndarray:
        return np.divide(windows.of(self.weights), self.variance, dtype=float)

    def data(self, target: Rows, bursts: Rows, windows: Windows) -> BurstData:
        """The rows of `target` as their atoms see them. `bursts` is the complex signal of those."""
        axes, steps = self.axes[windows.rows], self.phase_noise[windows.rows, None, None]
        carriers = turned(axes, windows.of(bursts)) * np.sqrt(steps) if steps.any() else None
        ghost, real = None if self.ghost is None else self.ghost[windows.rows], not np.iscomplexobj(target)
        noise = RampNoise(self._precision(windows), carriers, real, ghost, self.whitening, windows.length)
        return BurstData(windows, turned(axes, windows.of(target)), noise, self.whitening)

    def data_for_echo_search(self, target: Rows, bursts: Rows, windows: Windows) -> BurstData:
        """Leave the phase noise and a burst's typical excess out, so that they cannot absorb a missing echo."""
        loudness, weights = energy(windows.of(bursts), 1)[:, None] + 1e-300, windows.of(self.weights)
        typical = np.exp(np.vecdot(loudness, np.log(weights)) / loudness.sum(axis=2))
        noise = RampNoise(np.minimum(2 * weights / typical[..., None], 1) / self.variance)
        return BurstData(windows, turned(self.axes[windows.rows], windows.of(target)), noise, self.whitening)

    def weighting(self, with_bursts: Sequence[Disturbed] = ()) -> Weighting:
        """W, given its parts for the rows in which atoms are integrated out."""
        parts, left, (channels, length) = list(with_bursts), np.logical_or.reduce(self._raised, axis=1), self.shape[2:]
        for part in parts:
            left[part.windows.rows] = False
        rows = left.nonzero()[0]
        for windows in batches(rows, partial(self.spans, rows), channels, length):
            noise = RampNoise(self._precision(windows), length=length)
            parts.append(Disturbed(windows, self.axes[windows.rows], noise))
        return Weighting(self.shape, 1 / self.variance, tuple(parts))

    def powers(self, residual: Rows, rows: np.ndarray) -> np.ndarray:
        """The power in the channels of some `rows` of `residual`."""
        return power(turned(self.axes[rows].astype(residual.dtype, copy=False), residual[rows]))

    def with_hits(self, rows: np.ndarray, target: Rows) -> "Disturbance":
        """The same with more `rows` hit, turned to the axes of `target` where it is loudest."""
        hit, axes = self.hit.copy(), self.axes.astype(complex if np.iscomplexobj(target) else float)
        hit[rows] = True
        axes[rows] = loudest_axes(target[rows])
        return replace(self, hit=hit, axes=axes)


def loudest_axes(rows: Rows) -> np.ndarray:
    """The eigen-channels of each row, with the loud samples counting most."""
    if rows.shape[1] == 1:
        return principal_axes(rows)
    loudness = power(rows).sum(axis=1, keepdims=True)
    return principal_axes(rows, loudness / (loudness.max(axis=2, keepdims=True) + np.float32(1e-37)))

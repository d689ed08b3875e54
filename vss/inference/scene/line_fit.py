"""Grid-less lines at given frequencies: the posterior of their gains, and Gauss-Newton steps for all at once.

A line has a free gain for each antenna, and one prior variance. Lines interact mostly with their neighbours in the
map, so the posterior covariance is kept for groups of neighbours, while mean and misfit are those of all together.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vss.inference.core import gauss_newton
from vss.inference.core.least_squares import improved_mean
from vss.inference.core.posterior import Posterior, factorise, leave_one_out, posterior_mean
from vss.inference.core.weighting import Weighting
from vss.inference.scene.dictionary import Lines
from vss.inference.scene.tuning import USUAL, LineTuning
from vss.model.lines import wrap

_LEAST_ROUGH, _MOST_ROUGH_PRECISION = 2**14, 1e8
_GRAM_SAMPLES = 2**20  # of the atoms' factors whose products are taken together


@dataclass(frozen=True, eq=False)
class LineData:
    """The frame that lines are fitted to. With `moving_only` each atom loses its mean over the ramps."""

    samples: np.ndarray
    weighting: Weighting
    moving_only: bool = False
    tuning: LineTuning = USUAL

    @cached_property
    def twins(self) -> int:
        """Atoms for each line: in a real frame the line and its mirror."""
        return 1 if np.iscomplexobj(self.samples) else 2

    @cached_property
    def rough(self) -> bool:
        """Whether single precision is worth having, and its errors lie far under the noise."""
        return self.samples.size >= _LEAST_ROUGH and self.weighting.precision < _MOST_ROUGH_PRECISION

    @cached_property
    def bins(self) -> np.ndarray:
        """Bins per cycle of beat and of Doppler."""
        return np.array([self.samples.shape[3], self.samples.shape[1]], float)

    def allowed(self, frequencies: np.ndarray) -> np.ndarray:
        """The nearest frequencies at which the atoms neither vanish nor meet their mirrors."""
        frequencies = wrap(frequencies)
        least = 0.25 / self.bins
        if self.moving_only:
            frequencies[:, 1] = np.copysign(np.maximum(np.abs(frequencies[:, 1]), least[1]), frequencies[:, 1])
        if self.twins == 2:
            own_mirror = np.abs(wrap(2 * frequencies[:, 1])) < least[1]
            beats = frequencies[own_mirror, 0]
            frequencies[own_mirror, 0] = np.copysign(np.clip(np.abs(beats), least[0], 0.5 - least[0]), beats)
        return frequencies


class LineFit:
    """q(α) for lines at `frequencies` (lines, beat and Doppler) with the prior `variances` 1/γ.

    `gains` (transmitters, receivers, lines) is the mean, for atoms of unit energy whose phase is zero in the middle of
    the frame. `start` is a guess at it. What that has `left` may be known: W·r, which is used up, and rᴴWr.
    `groups` (groups, members) lists the lines of each group, padded with −1.
    """

    def __init__(
        self,
        data: LineData,
        frequencies: np.ndarray,
        variances: np.ndarray,
        start: np.ndarray | None = None,
        groups: np.ndarray | None = None,
        left: tuple[np.ndarray, float] | None = None,
    ) -> None:
        self.data, self.frequencies, self.variances = data, frequencies, variances
        shape, count, weighting = data.samples.shape, len(frequencies), data.weighting
        self.groups = neighbourhoods(frequencies * data.bins, data.tuning.group_size) if groups is None else groups
        self._places = None if len(self.groups) == 1 else np.argsort(self.groups, axis=None)[self.groups.size - count :]
        self.lines = Lines(frequencies, shape, data.twins == 2, data.moving_only, data.rough)
        self.exact = len(self.groups) == 1 and weighting.gram_cost(data.twins * count) <= self.data.tuning.exact_work
        priors = self.in_slots(variances)[:, None, None]
        self._information: tuple[np.ndarray, np.ndarray] | None = None  # a fit that differs little inherits it
        self._root, occam = factorise(self._gram(slopes=False), priors)
        self.gains = np.zeros((shape[0], shape[2], count), complex) if start is None else start
        self.weighted_residual, self.misfit = left or weighting.apply_in_place(self._residual())
        # For one antenna an exact Gram matrix needs one step.
        steps = (1 if self.exact and shape[0] * shape[2] == 1 else self.data.tuning.gradient_steps[0]) if count else 0
        self.gains, fall = improved_mean(
            self, weighting, self.gains, self.weighted_residual, 1 / variances, 1 / data.twins, steps
        )
        if fall > 1e9 * max(self.misfit - fall, 1):  # rounding would hide what is left
            self.weighted_residual, self.misfit = weighting.apply_in_place(self._residual())
        else:
            self.misfit -= fall
        self.posterior = Posterior(self.in_slots(self.gains).transpose(2, 0, 1, 3), self._root, priors)
        self.occam = float(occam.sum() * shape[0] * shape[2] / occam.shape[-1])
        # The log of the marginal likelihood Z_α, but for a constant. A real sample counts half.
        self.evidence = (self.occam - self.misfit - float(self.posterior.penalty.sum())) / data.twins

    def __len__(self) -> int:
        return len(self.frequencies)

    @property
    def signal(self) -> np.ndarray:
        """Φ·gains, made anew each time."""
        return self.lines.synthesise(self.gains)

    def release_frames(self) -> None:
        """Let go of the data and the residual. The fit can still be reported, but no longer be moved."""
        empty = np.broadcast_to(self.data.samples.dtype.type(0), self.data.samples.shape)
        self.data, self.weighted_residual = replace(self.data, samples=empty), empty

    def _residual(self) -> np.ndarray:
        signal = self.signal
        return np.subtract(self.data.samples, signal, out=signal)

    def synthesise(self, weights: np.ndarray) -> np.ndarray:
        """Φ·weights."""
        return self.lines.synthesise(weights)

    def analyse(self, frame: np.ndarray) -> np.ndarray:
        """Φᴴ·frame."""
        return self.lines.analyse(frame)

    def precondition(self, projections: np.ndarray) -> np.ndarray:
        """C·projections, group by group."""
        return self.per_line(posterior_mean(self._root, self.in_slots(projections).transpose(2, 0, 1, 3)))

    def in_slots(self, values: np.ndarray) -> np.ndarray:
        """Values (..., lines) as (..., groups, slots); a mirror follows its line, with the conjugate value."""
        grouped = self._grouped(values)
        if self.data.twins == 1:
            return grouped
        return np.stack([grouped, grouped.conj()], axis=-1).reshape(*grouped.shape[:-1], -1)

    def per_line(self, slots: np.ndarray) -> np.ndarray:
        """Values (groups, transmitters, receivers, slots) as (transmitters, receivers, lines)."""
        lines = slots[..., :: self.data.twins].transpose(1, 2, 0, 3)
        return lines[:, :, 0] if self._places is None else lines.reshape(*lines.shape[:2], -1)[..., self._places]

    def statistics(self) -> tuple[np.ndarray, np.ndarray]:
        """ρ and ω of each gain."""
        return leave_one_out(self.gains, self.per_line(self.posterior.spread), self.variances)

    def only(self, kept: np.ndarray, variances: np.ndarray | None = None) -> "LineFit":
        """The fit of some of the lines, perhaps under other priors."""
        variances = self.variances if variances is None else variances
        fit = LineFit(self.data, self.frequencies[kept], variances[kept], self.gains[..., kept])
        if kept.all():
            fit._information = self._information
        return fit

    def with_lines(self, frequencies: np.ndarray, variances: np.ndarray) -> "LineFit":
        """The fit with more lines. It takes this one's residual, so this one is used up."""
        start = np.concatenate([self.gains, np.zeros((*self.gains.shape[:2], variances.size))], axis=2)
        frequencies, variances = (
            np.concatenate([self.frequencies, frequencies]),
            np.concatenate([self.variances, variances]),
        )
        return LineFit(self.data, frequencies, variances, start, left=(self.weighted_residual, self.misfit))

    def refined(self, steps: int, goal: float = -np.inf) -> "LineFit":
        """The fit after up to `steps` damped Gauss-Newton steps, none of which lowers the evidence.

        It gives up early where the steps are too small to reach the evidence `goal`.
        """
        fit = self
        for _ in range(steps if len(self) else 0):
            before, fit = fit.evidence, fit._stepped()
            if fit.evidence - before < max(0.5, 0.05 * len(self), 0.4 * (goal - fit.evidence)):
                break
        return fit

    def deviations(self) -> np.ndarray:
        """Standard deviations of beat and Doppler, a row a line, by Laplace's approximation."""
        deviations = np.full((len(self), 2), np.inf)
        if len(self):
            variances = self._by_line(self._frequency_covariance.diagonal(0, 1, 2))
            deviations[:, : variances.shape[1]] = np.sqrt(np.abs(variances))
        return deviations / self.data.bins

    def entangled_variances(self) -> np.ndarray:
        """What the frequencies' uncertainty adds to each gain's variance: much where neighbours could stand in."""
        following = self.posterior.covariance @ self._curvature[1]
        if self.data.twins == 2:
            following = following[..., ::2] + following[..., 1::2]
        added = np.vecdot(following, following @ self._frequency_covariance[:, None, None]).real
        return self.per_line(added)

    def _stepped(self) -> "LineFit":
        gradients = 2 * (self.gains.conj() * self.lines.analyse_slopes(self.weighted_residual)).real.sum(axis=(1, 2))
        curvature, gradient = self._curvature[0], self._grouped(gradients).swapaxes(0, 1).reshape(len(self.groups), -1)
        for damping in (1e-9, 1e-3, 1e-1, 3.0):
            step = gauss_newton.step(curvature, gradient, 1.0, damping)
            if np.vdot(step, gradient) < self.data.tuning.least_gain_a_line * len(self):
                break
            moves = np.minimum(
                np.maximum(self._by_line(step), -self.data.tuning.longest_line_step), self.data.tuning.longest_line_step
            )
            moved = self.frequencies.copy()
            moved[:, : moves.shape[1]] += moves / self.data.bins[: moves.shape[1]]
            trial = LineFit(self.data, self.data.allowed(moved), self.variances, self.gains, self.groups)
            if trial.evidence > self.evidence:
                if self.exact and np.abs(moves).max() < self.data.tuning.short_line_step:
                    trial._information = self._information
                return trial
            del trial  # a large frame cannot afford it beside the next
        return self

    @cached_property
    def _curvature(self) -> tuple[np.ndarray, np.ndarray]:
        """For each group the Fisher information on its beats, then its Dopplers, in bins.

        The second array, in an exact fit, is ΦᴴW times the signal's derivatives.
        """
        twins, slots = self.data.twins, self._root.shape[-1]
        products, cross = self._information or self._slope_products()
        self._information = (products, cross) if self.exact else None
        axes = products.shape[-1] // slots
        weights = self.posterior.mean
        if twins == 2:  # a mirror moves against its line
            weights = weights * (1 - 2 * (np.arange(slots) % 2))
        weights = np.concatenate([weights] * axes, axis=-1)
        by_receiver = (
            weights.swapaxes(1, 2) if products.shape[1] > 1 else weights.reshape(len(weights), 1, -1, axes * slots)
        )
        curvature = 2 * (products * (by_receiver.conj().mT @ by_receiver)).real.sum(axis=1)
        if twins == 2:
            curvature = curvature.reshape(len(curvature), -1, 2, axes * slots // 2, 2).sum(axis=(2, 4)) / 2
        return curvature, cross * weights[..., None, :] if self.exact else cross

    def _slope_products(self) -> tuple[np.ndarray, np.ndarray]:
        """What the atoms' derivatives hold that the atoms cannot take up, and their products with the atoms."""
        gram, slots = self._gram(slopes=True), self._root.shape[-1]
        cross = gram[..., :slots, slots:]
        return gauss_newton.information(gram[..., slots:, slots:], cross, self._root)[:, 0], cross

    @cached_property
    def _frequency_covariance(self) -> np.ndarray:
        """No frequency is less certain than a bin."""
        curvature = self._curvature[0]
        return np.linalg.inv(curvature + np.eye(curvature.shape[-1]) * (1 + 1e-12 * np.abs(curvature)))

    def _by_line(self, values: np.ndarray) -> np.ndarray:
        """Values (groups, beats and then Dopplers) as (lines, axes)."""
        values = values.reshape(len(values), -1, self.groups.shape[1]).swapaxes(1, 2)
        return values[0] if self._places is None else values.reshape(self.groups.size, -1)[self._places]

    def _grouped(self, values: np.ndarray) -> np.ndarray:
        return values[..., None, :] if self._places is None else values[..., self.groups] * (self.groups >= 0)

    def _gram(self, slopes: bool) -> np.ndarray:
        """The weighted products of the atoms, and of their `slopes`: (groups, 1, receivers or 1, slots, slots)."""
        if self.exact:
            slow, fast = (self._atom_slots(parts, 1)[0] for parts in self.lines.factors(slopes))
            return self.data.weighting.gram(slow, fast)[None, None]
        grams, beats = [], self.in_slots(self.frequencies[:, 0])
        step = max(int(_GRAM_SAMPLES // (beats.shape[1] * self.data.bins.sum() + 1)), 1)
        for batch in (slice(start, start + step) for start in range(0, len(beats), step)):
            # Empty slots repeat a line, and have no prior.
            slows, fasts = self.lines.factors(slopes, None if self._places is None else self.groups[batch].ravel())
            slow, fast = (self._atom_slots(parts, len(beats[batch])) for parts in (slows, fasts))
            grams.append(self.data.weighting.rough_gram(slow, fast, np.tile(beats[batch], len(slows))))
        return np.concatenate(grams)[:, None]

    def _atom_slots(self, parts: list[np.ndarray], groups: int) -> np.ndarray:
        """Parts (lines, length) as (groups, parts and slots, length)."""
        if self.data.twins == 2:
            parts = [np.stack([part, part.conj()], axis=1) for part in parts]
        slots = self.groups.shape[1] * self.data.twins
        return np.concatenate([part.reshape(groups, slots, part.shape[-1]) for part in parts], axis=1)


def neighbourhoods(places: np.ndarray, size: int) -> np.ndarray:
    """Lines at `places` (lines, 2), in bins, halved at wide gaps until the groups are small. Padded with −1."""
    if len(places) <= 2 * size:
        return np.arange(len(places))[None]
    waiting, groups = [np.arange(len(places))], []
    while waiting:
        members = waiting.pop()
        if members.size <= size:
            groups.append(members)
            continue
        orders, margin = np.argsort(places[members], axis=0), members.size // 3
        gaps = np.diff(np.take_along_axis(places[members], orders, 0), axis=0)[margin:-margin]
        cut, axis = np.unravel_index(gaps.argmax(), gaps.shape)
        waiting += np.split(members[orders[:, axis]], [margin + cut + 1])
    padded = np.full((len(groups), max(map(len, groups))), -1)
    for row, members in zip(padded, groups, strict=True):
        row[: members.size] = members
    return padded

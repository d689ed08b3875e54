"""Grid-less lines at given frequencies: the posterior of their gains, and Gauss-Newton steps for all at once.

A line has a free gain for each antenna, and one prior variance. Lines interact mostly with their neighbours in the
map, so the posterior covariance is kept for groups of neighbours, while mean and misfit are those of all together.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vss.inference.core import gauss_newton
from vss.inference.core.least_squares import improved_mean
from vss.inference.core.posterior import Posterior, factorise, leave_one_out, posterior_mean
from vss.inference.core.weighting import Weighting
from vss.inference.objects.dictionary import Lines
from vss.inference.tuning import TUNING
from vss.model.lines import wrap


@dataclass(frozen=True, eq=False)
class LineData:
    """The frame that lines are fitted to. With `moving_only` each atom loses its mean over the ramps."""

    samples: np.ndarray
    weighting: Weighting
    moving_only: bool = False

    @cached_property
    def weighted(self) -> np.ndarray:
        return self.weighting.apply(self.samples)

    @cached_property
    def twins(self) -> int:
        """Atoms for each line: in a real frame the line and its mirror."""
        return 1 if np.iscomplexobj(self.samples) else 2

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
    the frame. `start` is a guess at it. `groups` (groups, members) lists the lines of each group, padded with −1.
    """

    def __init__(
        self,
        data: LineData,
        frequencies: np.ndarray,
        variances: np.ndarray,
        start: np.ndarray | None = None,
        groups: np.ndarray | None = None,
    ) -> None:
        self.data, self.frequencies, self.variances = data, frequencies, variances
        transmitters, _, receivers, _ = data.samples.shape
        self.groups = neighbourhoods(frequencies * data.bins) if groups is None else groups
        self._places = np.argsort(self.groups, axis=None)[self.groups.size - len(self) :]
        self.lines = Lines(frequencies, data.samples.shape, data.twins == 2, data.moving_only)
        self.exact = len(self.groups) == 1 and data.weighting.gram_cost(data.twins * len(self)) <= TUNING.exact_work
        priors = self.in_slots(variances)[:, None, None]
        self._root, occam = factorise(self._gram(slopes=False), priors)
        if start is None or (self.exact and transmitters * receivers == 1):
            start = np.zeros((transmitters, receivers, len(self)), complex)
            signal, weighted = np.zeros_like(data.samples), data.weighted
        else:
            signal = self.synthesise(start)
            weighted = data.weighting.apply(data.samples - signal)
        self.gains, self.signal, self.weighted_residual = improved_mean(
            self, data.weighting.apply, start, signal, weighted, 1 / variances, 1 / data.twins
        )
        self.posterior = Posterior(self.in_slots(self.gains).transpose(2, 0, 1, 3), self._root, priors)
        self.occam = float(occam.sum() * transmitters * receivers / occam.shape[-1])
        misfit = np.vdot(data.samples - self.signal, self.weighted_residual).real
        # The log of the marginal likelihood Z_α, but for a constant. A real sample counts half.
        self.evidence = float(self.occam - misfit - self.posterior.penalty.sum()) / data.twins

    def __len__(self) -> int:
        return len(self.frequencies)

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
        grouped = values[..., self.groups] * (self.groups >= 0)
        if self.data.twins == 1:
            return grouped
        return np.stack([grouped, grouped.conj()], axis=-1).reshape(*grouped.shape[:-1], -1)

    def per_line(self, slots: np.ndarray) -> np.ndarray:
        """Values (groups, transmitters, receivers, slots) as (transmitters, receivers, lines)."""
        lines = slots[..., :: self.data.twins].transpose(1, 2, 0, 3)
        return lines.reshape(*lines.shape[:2], -1)[..., self._places]

    def statistics(self) -> tuple[np.ndarray, np.ndarray]:
        """ρ and ω of each gain."""
        return leave_one_out(self.gains, self.per_line(self.posterior.spread), self.variances)

    def only(self, kept: np.ndarray, variances: np.ndarray | None = None) -> "LineFit":
        """The fit of some of the lines, perhaps under other priors."""
        variances = self.variances if variances is None else variances
        return LineFit(self.data, self.frequencies[kept], variances[kept], self.gains[..., kept])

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
        following = self.posterior.covariance @ self._normal_equations[2]
        if self.data.twins == 2:
            following = following[..., ::2] + following[..., 1::2]
        added = np.vecdot(following, following @ self._frequency_covariance[:, None, None]).real
        return self.per_line(added)

    def _stepped(self) -> "LineFit":
        curvature, gradient, _ = self._normal_equations
        for damping in (1e-9, 1e-3, 1e-1, 3.0):
            step = gauss_newton.step(curvature, gradient, 1.0, damping)
            if np.vdot(step, gradient) < 0.01 * max(1, len(self) / 5):
                break
            moves = np.clip(self._by_line(step), -TUNING.longest_line_step, TUNING.longest_line_step)
            moved = self.frequencies.copy()
            moved[:, : moves.shape[1]] += moves / self.data.bins[: moves.shape[1]]
            trial = LineFit(self.data, self.data.allowed(moved), self.variances, self.gains, self.groups)
            if trial.evidence > self.evidence:
                return trial
        return self

    @cached_property
    def _normal_equations(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each group the Fisher information and the gradient over its beats, then its Dopplers, in bins.

        The third array, in an exact fit, is ΦᴴW times the signal's derivatives.
        """
        twins, slots = self.data.twins, self._root.shape[-1]
        gram = self._gram(slopes=True)
        axes = gram.shape[-1] // slots - 1
        cross = gram[..., :slots, slots:]
        # A mirror moves against its line.
        weights = np.tile(self.posterior.mean * np.resize([1, -1][:twins], slots), axes)
        products = gauss_newton.information(gram[..., slots:, slots:], cross, self._root)[:, 0]
        by_receiver = (
            weights.swapaxes(1, 2) if products.shape[1] > 1 else weights.reshape(len(weights), 1, -1, axes * slots)
        )
        curvature = 2 * np.sum(products * (by_receiver.conj().mT @ by_receiver), axis=1).real
        if twins == 2:
            curvature = curvature.reshape(len(curvature), -1, 2, axes * slots // 2, 2).sum(axis=(2, 4)) / 2
        gradients = 2 * np.sum(self.gains.conj() * self.lines.analyse_slopes(self.weighted_residual), axis=(1, 2)).real
        gradient = (gradients[:, self.groups] * (self.groups >= 0)).swapaxes(0, 1).reshape(len(curvature), -1)
        return curvature, gradient, cross * weights[..., None, :] if self.exact else cross

    @cached_property
    def _frequency_covariance(self) -> np.ndarray:
        """No frequency is less certain than a bin."""
        curvature = self._normal_equations[0]
        return np.linalg.inv(curvature + np.eye(curvature.shape[-1]) * (1 + 1e-12 * np.abs(curvature)))

    def _by_line(self, values: np.ndarray) -> np.ndarray:
        """Values (groups, beats and then Dopplers) as (lines, axes)."""
        values = values.reshape(len(values), -1, self.groups.shape[1]).swapaxes(1, 2)
        return values.reshape(self.groups.size, -1)[self._places]

    def _gram(self, slopes: bool) -> np.ndarray:
        """The weighted products of the atoms, and of their `slopes`: (groups, 1, receivers or 1, slots, slots)."""
        slows, fasts = self.lines.factors(slopes)
        slow, fast = (np.concatenate([self._atom_slots(part) for part in parts], axis=1) for parts in (slows, fasts))
        if self.exact:
            return self.data.weighting.gram(slow[0], fast[0])[None, None]
        beats = np.tile(self.in_slots(self.frequencies[:, 0]), len(slows))
        return self.data.weighting.rough_gram(slow, fast, beats)[:, None]

    def _atom_slots(self, values: np.ndarray) -> np.ndarray:
        """Values (lines, length) as (groups, slots, length). Empty slots repeat a line, and have no prior."""
        grouped = values[self.groups]
        if self.data.twins == 1:
            return grouped
        return np.stack([grouped, grouped.conj()], axis=2).reshape(len(grouped), -1, values.shape[1])


def neighbourhoods(places: np.ndarray) -> np.ndarray:
    """Lines at `places` (lines, 2), in bins, halved at wide gaps until the groups are small. Padded with −1."""
    if len(places) <= 2 * TUNING.group_size:
        return np.arange(len(places))[None]
    waiting, groups = [np.arange(len(places))], []
    while waiting:
        members = waiting.pop()
        if members.size <= TUNING.group_size:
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

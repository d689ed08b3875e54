"""Grid-less lines at given frequencies: the posterior of their gains, and Gauss-Newton steps for all at once.

A line has a free gain for each antenna, and one prior variance. Lines interact mostly with their neighbours in the
map, so the posterior covariance is kept for groups of neighbours, while mean and misfit are those of all together.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vss.inference.core import gauss_newton
from vss.inference.core.frames import Frame, at_beats
from vss.inference.core.least_squares import improved_mean
from vss.inference.core.posterior import Posterior, factorise, leave_one_out, posterior_mean
from vss.inference.core.weighting import Weighting
from vss.inference.scene.dictionary import Frequencies, Gains, Lines, PerLine
from vss.inference.scene.tuning import USUAL, LineTuning
from vss.model.lines import wrap
from vss.model.slow_time import SlowTime
from vss.model.tone_bank import bin_turns

_LEAST_ROUGH, _MOST_ROUGH_PRECISION = 2**14, 1e8


@dataclass(frozen=True, eq=False)
class LineData:
    """The `samples` (transmitters, ramps, receivers, samples) that lines are fitted to, perhaps `coded`.

    With `moving_only` each atom loses its mean over the ramps.
    """

    samples: Frame
    weighting: Weighting
    moving_only: bool = False
    tuning: LineTuning = USUAL
    coded: SlowTime | None = None

    @cached_property
    def slow_time(self) -> SlowTime:
        return self.coded or SlowTime.of(None, self.samples.shape[1])

    @cached_property
    def antennas(self) -> tuple[int, int]:
        """A line's gains: for so many transmitters or codes, and receivers."""
        return len(self.samples) * len(self.slow_time.codes), self.samples.shape[2]

    @cached_property
    def twins(self) -> int:
        """Atoms for each line: in a real frame the line and its mirror."""
        return 1 if np.iscomplexobj(self.samples) else 2

    @cached_property
    def bins(self) -> np.ndarray:
        """Bins per cycle of beat and of Doppler."""
        return np.array([self.samples.shape[3], self.samples.shape[1]], float)

    @cached_property
    def periods(self) -> np.ndarray:
        """The size of the folded map, in bins."""
        return self.bins / [1, self.slow_time.turns]

    def lines(self, frequencies: Frequencies) -> Lines:
        """Their dictionary, in single precision where that is worth having and its errors lie far under the noise."""
        rough = self.samples.size >= _LEAST_ROUGH and self.weighting.precision < _MOST_ROUGH_PRECISION
        return Lines(frequencies, self.samples.shape, self.twins == 2, self.moving_only, rough, self.slow_time)

    def residual(self, lines: Lines, gains: Gains) -> Frame:
        """What the `lines` leave."""
        signal = lines.synthesise(gains) if gains.size else np.zeros(self.samples.shape, self.samples.dtype)
        return np.subtract(self.samples, signal, out=signal)

    def places(self, frequencies: Frequencies) -> np.ndarray:
        """Where `frequencies` (lines, 2) lie in the folded map, in bins from its origin."""
        return wrap(frequencies * (1, self.slow_time.turns)) * self.periods

    def allowed(self, frequencies: Frequencies) -> np.ndarray:
        """The nearest frequencies at which the atoms neither vanish nor meet their mirrors."""
        places = self.places(frequencies)
        # At uneven times no two Dopplers are the same.
        folds = 0 if self.slow_time.even else (frequencies - places / self.bins) * (0, 1)
        if self.moving_only:
            places[:, 1] = np.copysign(np.maximum(np.abs(places[:, 1]), 0.25), places[:, 1])
        if self.twins == 2:
            own_mirror = np.abs(wrap(2 * places[:, 1] / self.periods[1])) * self.periods[1] < 0.25
            beats = places[own_mirror, 0]
            places[own_mirror, 0] = np.copysign(np.clip(np.abs(beats), 0.25, self.bins[0] / 2 - 0.25), beats)
        return places / self.bins + folds


class LineFit:
    """q(α) for lines at `frequencies` (lines, beat and Doppler) with the prior `variances` 1/γ.

    `gains` (transmitters, receivers, lines) is the mean, for atoms of unit energy whose phase is zero in the middle of
    the frame. `start` is a guess at it. What that has `left` may be known: W·r, which is used up, and rᴴWr.
    `groups` (groups, members) lists the lines of each group, padded with −1. `steps` limits the work on the mean.

    A few lines are one group with the `exact` Gram matrix, in which each has `twins` slots: its own and its mirror's.
    Else W is taken for a product of factors by ramp, by sample and by beat, and mirrors for far away.
    """

    def __init__(
        self,
        data: LineData,
        frequencies: Frequencies,
        variances: PerLine,
        start: Gains | None = None,
        groups: np.ndarray | None = None,
        left: tuple[Frame, float] | None = None,
        steps: int | None = None,
    ) -> None:
        self.data, self.frequencies, self.variances = data, frequencies, variances
        count, weighting, tuning = len(frequencies), data.weighting, data.tuning
        self.groups = neighbourhoods(data.places(frequencies), tuning.group_size) if groups is None else groups
        self._places = None if len(self.groups) == 1 else np.argsort(self.groups, axis=None)[self.groups.size - count :]
        self.lines = data.lines(frequencies)
        self.exact = (
            count <= tuning.exact_lines
            and len(self.groups) == 1
            and weighting.gram_cost(data.twins * count) <= tuning.exact_work
        )
        self.twins = data.twins if self.exact else 1
        self.gains = np.zeros((*data.antennas, count), complex) if start is None else start
        self.weighted_residual, self.misfit = left or weighting.apply_in_place(data.residual(self.lines, self.gains))
        if self.exact:  # for one antenna an exact Gram matrix needs one step
            steps = 1 if data.antennas == (1, 1) else tuning.exact_steps
        steps = (tuning.rough_steps if steps is None else steps) if count else 0
        self.gains, fall = improved_mean(
            self, weighting, self.gains, self.weighted_residual, 1 / variances, 1 / data.twins, steps
        )
        if fall > 1e9 * max(self.misfit - fall, 1):  # rounding would hide what is left
            self.weighted_residual, self.misfit = weighting.apply_in_place(data.residual(self.lines, self.gains))
        else:
            self.misfit -= fall

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        gram = self._exact_gram(slopes=False) if self.exact else self._rough_gram()
        return factorise(gram, self.in_slots(self.variances)[:, None, None])

    @property
    def _root(self) -> np.ndarray:
        return self._factors[0]

    @cached_property
    def posterior(self) -> Posterior:
        """Shaped (groups, transmitters, receivers, slots)."""
        priors = self.in_slots(self.variances)[:, None, None]
        return Posterior(self.in_slots(self.gains).transpose(2, 0, 1, 3), self._root, priors)

    @cached_property
    def occam(self) -> float:
        """ln|ΓC| of all antennas and twins."""
        occam = self._factors[1]
        return float(occam.sum() * math.prod(self.data.antennas) / occam.shape[-1] * self.data.twins / self.twins)

    @cached_property
    def evidence(self) -> float:
        """The log of the marginal likelihood Z_α, but for a constant. A real sample counts half."""
        return (self.occam - self.misfit) / self.data.twins - float(self.posterior.penalty.sum()) / self.twins

    def __len__(self) -> int:
        return len(self.frequencies)

    @property
    def signal(self) -> Frame:
        """Φ·gains, made anew each time."""
        return self.lines.synthesise(self.gains)

    def release_frames(self) -> None:
        """Let go of the data and the residual. The fit can still be reported, but no longer be moved."""
        empty = np.broadcast_to(self.data.samples.dtype.type(0), self.data.samples.shape)
        self.data, self.weighted_residual = replace(self.data, samples=empty), empty

    def synthesise(self, weights: Gains) -> Frame:
        """Φ·weights."""
        return self.lines.synthesise(weights)

    def analyse(self, frame: Frame) -> Gains:
        """Φᴴ·frame."""
        return self.lines.analyse(frame)

    def precondition(self, projections: Gains) -> Gains:
        """C·projections, group by group."""
        return self.per_line(posterior_mean(self._root, self.in_slots(projections).transpose(2, 0, 1, 3)))

    def in_slots(self, values: np.ndarray) -> np.ndarray:
        """Values (..., lines) as (..., groups, slots); a mirror follows its line, with the conjugate value."""
        grouped = self._grouped(values)
        if self.twins == 1:
            return grouped
        return np.stack([grouped, grouped.conj()], axis=-1).reshape(*grouped.shape[:-1], -1)

    def per_line(self, slots: np.ndarray) -> np.ndarray:
        """Values (groups, transmitters, receivers, slots) as (transmitters, receivers, lines)."""
        lines = slots[..., :: self.twins].transpose(1, 2, 0, 3)
        return lines[:, :, 0] if self._places is None else lines.reshape(*lines.shape[:2], -1)[..., self._places]

    def statistics(self) -> tuple[np.ndarray, np.ndarray]:
        """ρ and ω of each gain."""
        return leave_one_out(self.gains, self.per_line(self.posterior.spread), self.variances)

    def only(self, kept: PerLine, variances: PerLine | None = None) -> "LineFit":
        """The fit of some of the lines, perhaps under other priors."""
        variances = self.variances if variances is None else variances
        gains = self.gains if self.exact else self._gains_without(~kept)
        fit = LineFit(self.data, self.frequencies[kept], variances[kept], gains[..., kept], steps=0)
        if kept.all() and self.exact and "_slope_products" in vars(self):
            fit._slope_products = self._slope_products
        return fit

    def _gains_without(self, dropped: PerLine) -> Gains:
        """The posterior mean given that the `dropped` lines' gains are zero."""
        covariance, gone = self.posterior.covariance[:, 0], self._grouped(dropped)
        slots = np.argsort(~gone, kind="stable")[:, None, None, : gone.sum(axis=1).max()]
        columns = np.take_along_axis(covariance * gone[:, None, None], slots, 3)
        block = np.take_along_axis(columns, slots.mT, 2)
        block += np.eye(slots.shape[-1]) * np.where(block == 0, 1, 1e-12 * block)
        pulls = np.linalg.solve(block, np.take_along_axis(self.posterior.mean.transpose(0, 2, 3, 1), slots.mT, 2))
        return self.gains - self.per_line((columns @ pulls).transpose(0, 3, 1, 2))

    def with_lines(self, frequencies: Frequencies, variances: PerLine) -> "LineFit":
        """The fit with more lines. It takes this one's residual, so this one is used up."""
        start = np.concatenate([self.gains, np.zeros((*self.gains.shape[:2], variances.size))], axis=2)
        frequencies, variances = (
            np.concatenate([self.frequencies, frequencies]),
            np.concatenate([self.variances, variances]),
        )
        return LineFit(self.data, frequencies, variances, start, left=(self.weighted_residual, self.misfit), steps=1)

    def refined(self, steps: int, goal: float = -np.inf, least_fall: float = 0.0) -> "LineFit":
        """The fit after up to `steps` damped Gauss-Newton steps, none of which lowers the evidence.

        It gives up early where the steps are too small to reach the evidence `goal`, or take less than the share
        `least_fall` of the misfit.
        """
        fit = self
        for _ in range(steps if len(self) else 0):
            before, misfit, fit = fit.evidence, fit.misfit, fit._stepped()
            least = max(0.5, 0.05 * len(self), 0.4 * (goal - fit.evidence), least_fall * misfit / self.data.twins)
            if fit.evidence - before < least:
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
        """What the frequencies' uncertainty adds to each gain of an exact fit: much where neighbours could stand in."""
        following = self.posterior.covariance @ (self._slope_products[1] * self._slope_gains[..., None, :])
        if self.twins == 2:
            following = following[..., ::2] + following[..., 1::2]
        added = np.vecdot(following, following @ self._frequency_covariance[:, None, None]).real
        return self.per_line(added)

    def _stepped(self) -> "LineFit":
        """One step. In a rough fit the gains step too, and the damping keeps the signal from moving far.

        The groups' errors grow with how far it moves, even where the gains would take up nearly all of that.
        """
        tuning, projections = self.data.tuning, self.lines.analyse_with_slopes(self.weighted_residual)
        slopes = np.concatenate([self._by_group(part) for part in projections[1:]], axis=-1)
        means = np.tile(self._by_group(self.gains), len(projections) - 1)
        if self.exact:
            dampings, sizes = tuning.exact_dampings, self._curvature.diagonal(0, 1, 2)
        else:
            cross, precisions = self._slope_products[1][:, 0], self._by_group(self._strengths[None] ** 2)
            owed = posterior_mean(self._root, self._by_group(projections[0] - self.gains / self.variances))
            slopes -= (owed * precisions) @ cross.conj()
            powers = np.sum(np.abs(means) ** 2 * np.tile(precisions, len(projections) - 1), axis=(1, 2))
            dampings, sizes = tuning.rough_dampings, 2 * np.pi**2 / 3 * powers
        gradient, gains = 2 * (means.conj() * slopes).real.sum(axis=(1, 2)), self.gains
        for damping in dampings:
            damped = self._curvature + damping * np.abs(sizes)[..., None] * np.eye(sizes.shape[1])
            step = gauss_newton.step(damped, gradient, 1.0)
            if np.vdot(step, gradient) < tuning.least_gain_a_line * len(self):
                break
            step = np.minimum(np.maximum(step, -tuning.longest_line_step), tuning.longest_line_step)
            moves, moved = self._by_line(step), self.frequencies.copy()
            moved[:, : moves.shape[1]] += moves / self.data.bins[: moves.shape[1]]
            if not self.exact:
                taken_up = posterior_mean(self._root, (means * step[:, None, None]) @ cross.mT * precisions)
                gains = self.gains + self.per_line(owed - taken_up)
            trial = LineFit(self.data, self.data.allowed(moved), self.variances, gains, self.groups, steps=1)
            if trial.evidence > self.evidence:
                if self.exact and np.abs(moves).max() < tuning.short_line_step:
                    trial._slope_products = self._slope_products
                return trial
            del trial  # a large frame cannot afford it beside the next
        return self

    @cached_property
    def _curvature(self) -> np.ndarray:
        """For each group the Fisher information on its beats, then its Dopplers, in bins."""
        products, gains = self._slope_products[0], self._slope_gains
        by_receiver = (
            gains.swapaxes(1, 2) if products.shape[1] > 1 else gains.reshape(len(gains), 1, -1, gains.shape[-1])
        )
        by_receiver = by_receiver.astype(products.dtype, copy=False)
        curvature = 2 * (products * (by_receiver.conj().mT @ by_receiver)).real.sum(axis=1, dtype=float)
        if self.twins == 2:
            curvature = curvature.reshape(1, -1, 2, gains.shape[-1] // 2, 2).sum(axis=(2, 4)) / 2
        return curvature

    @property
    def _slope_gains(self) -> np.ndarray:
        """The gains of the derivatives, shaped like the posterior's mean. A mirror moves against its line."""
        mean = self.posterior.mean
        mean = mean * (
            1 - 2 * (np.arange(mean.shape[-1]) % self.twins) if self.exact else self._by_group(self._strengths[None])
        )
        return np.tile(mean, min(self.data.samples.shape[1], 2))

    @cached_property
    def _slope_products(self) -> tuple[np.ndarray, np.ndarray]:
        """What the atoms' derivatives hold that the atoms cannot take up, and their products with the atoms."""
        slots, root = self._root.shape[-1], self._root
        if self.exact:
            gram = self._exact_gram(slopes=True)
            cross, products = gram[..., :slots, slots:], gram[..., slots:, slots:]
        else:  # the receivers differ by little but their strengths, so the best stands for all
            (cross, products), best = self._rough_slope_gram(), self._strengths.mean(axis=1).argmax()
            root = (root[:, :, best, None] * self._grouped(self._strengths[best])[:, None, None, None]).astype(
                cross.dtype
            )
        return gauss_newton.information(products, cross, root)[:, 0], cross

    @cached_property
    def _frequency_covariance(self) -> np.ndarray:
        """No frequency is less certain than a bin."""
        curvature, rounding = self._curvature, 1e-12 if self.exact else 1e-6
        return np.linalg.inv(curvature + np.eye(curvature.shape[-1]) * (1 + rounding * np.abs(curvature)))

    def _by_line(self, values: np.ndarray) -> np.ndarray:
        """Values (groups, beats and then Dopplers) as (lines, axes)."""
        values = values.reshape(len(values), -1, self.groups.shape[1]).swapaxes(1, 2)
        return values[0] if self._places is None else values.reshape(self.groups.size, -1)[self._places]

    def _by_group(self, values: np.ndarray) -> np.ndarray:
        """Values (transmitters, receivers, lines) as (groups, transmitters, receivers, members)."""
        return self._grouped(values).transpose(2, 0, 1, 3)

    def _grouped(self, values: np.ndarray) -> np.ndarray:
        return values[..., None, :] if self._places is None else values[..., self.groups] * (self.groups >= 0)

    def _exact_gram(self, slopes: bool) -> np.ndarray:
        """ΦᴴWΦ: (1, 1, receivers or 1, slots, slots). With `slopes`, the derivatives follow the atoms."""
        slow, fast = (np.concatenate(parts) for parts in self.lines.factors(slopes))
        if self.twins == 2:
            slow, fast = (np.stack([part, part.conj()], axis=1).reshape(-1, part.shape[1]) for part in (slow, fast))
        return self.data.weighting.gram(slow, fast)[None, None]

    def _rough_gram(self) -> np.ndarray:
        """The same for each group."""
        (slow, fast), strengths = self._axis_grams, self._by_group(self._strengths[None])
        return (slow * fast)[:, None, None] * (strengths[..., :, None] * strengths[..., None, :])

    def _rough_slope_gram(self) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives' products with the atoms and with each other, in single precision and for unit strengths."""
        lines, (by_ramp, by_sample) = self.lines, self.data.weighting.profiles
        slow, fast = (gram.astype(np.complex64) for gram in self._axis_grams)
        along = lines.fast.astype(np.complex64)
        turns = bin_turns(along.shape[1])
        fast_1, fast_2 = (self._products(along, along, by_sample * part) for part in (turns, np.abs(turns) ** 2))
        cross, products = [fast_1 * slow], [[fast_2 * slow]]
        if self.data.samples.shape[1] > 1:
            plain, slopes = lines.slow.astype(np.complex64), lines.slow_slopes.astype(np.complex64)
            slow_1, slow_2 = self._products(plain, slopes, by_ramp), self._products(slopes, slopes, by_ramp)
            mixed = fast_1.conj().mT * slow_1
            cross, products = [*cross, fast * slow_1], [[products[0][0], mixed], [mixed.conj().mT, fast * slow_2]]
        return np.block(cross)[:, None, None], np.block(products)[:, None, None]

    @cached_property
    def _axis_grams(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each group's factors along the ramps, and along the samples."""
        lines, (by_ramp, by_sample) = self.lines, self.data.weighting.profiles
        return self._products(lines.slow, lines.slow, by_ramp), self._products(lines.fast, lines.fast, by_sample)

    def _products(self, first: np.ndarray, second: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
        """The weighted products of rows (lines, length) within each group: (groups, members, members)."""
        products, weights = (
            np.zeros((*self.groups.shape, self.groups.shape[1]), first.dtype),
            np.asarray(weights, first.dtype),
        )
        for own, members in zip(products, self.groups, strict=True):
            members = members[members >= 0]
            rows = first[members].conj()
            if weights.ndim:
                rows *= weights
            own[: members.size, : members.size] = rows @ second[members].T
        return products

    @cached_property
    def _strengths(self) -> np.ndarray:
        """The root of each line's aᴴWa: (receivers or 1, lines)."""
        weighting = self.data.weighting
        if not weighting.disturbed:
            return np.full((1, len(self)), weighting.precision**0.5)
        return np.sqrt(at_beats(weighting.tone_precisions, self.frequencies[:, 0]))


def neighbourhoods(places: np.ndarray, size: int) -> np.ndarray:
    """Lines at `places` (lines, 2), in bins, split at wide gaps into groups of `size` at most, padded with −1.

    Up to twice as many stay together.
    """
    if len(places) <= 2 * size:
        return np.arange(len(places))[None]
    waiting, groups, margin = [np.arange(len(places))], [], size // 3
    while waiting:
        members = waiting.pop()
        if members.size <= size:
            groups.append(members)
            continue
        own = places[members]
        gaps = np.diff(np.sort(own, axis=0), axis=0)[margin:-margin]
        cut, axis = divmod(int(gaps.argmax()), 2)
        members = members[np.argsort(own[:, axis])]
        waiting += [members[: margin + cut + 1], members[margin + cut + 1 :]]
    padded = np.full((len(groups), max(map(len, groups))), -1)
    for row, members in zip(padded, groups, strict=True):
        row[: members.size] = members
    return padded

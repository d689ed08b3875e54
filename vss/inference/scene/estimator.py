"""The object estimator that every method shares: the paper's Algorithm 3, with all frequencies refined together."""

import math
import weakref

import numpy as np

from vss.inference.core.frames import Frame, rows_of, turned
from vss.inference.core.posterior import admission_cost, sweep
from vss.inference.core.thresholds import for_channels
from vss.inference.core.weighting import Weighting
from vss.inference.problem import Signatures
from vss.inference.receiver.colour import Colour, estimate_colour
from vss.inference.receiver.own_signal import OwnSignal
from vss.inference.scene.candidates import candidates
from vss.inference.scene.line_fit import LineData, LineFit
from vss.inference.scene.remains import remains
from vss.inference.scene.static import Echoes, static_echoes
from vss.inference.scene.tuning import USUAL, LineTuning
from vss.model.lines import wrap
from vss.model.result import Detection
from vss.model.slow_time import SlowTime
from vss.model.spectra import decibels


class ObjectEstimator:
    """Adds, refines and prunes lines, keeping those whose ω²/ρ over all antennas passes `threshold` (T_α).

    Frames are shaped (transmitters, ramps, receivers, samples), as received.
    The `fit` sees the receivers turned to the axes on which what is left is uncorrelated, so that each has a noise
    level of its own. Beside the lines stands the receiver's `own` signal. `under_bursts`, the threshold is raised at
    the beats where bursts may have left something. Coded ramps need their `slow_time`.
    """

    # Whether settling and a static scene go into the profile, and the lines at the origin stay unlisted.
    knows_own_signal = True

    def __init__(
        self,
        shape: tuple[int, ...],
        real: bool,
        threshold: float,
        under_bursts: bool = False,
        tuning: LineTuning = USUAL,
        slow_time: SlowTime | None = None,
    ) -> None:
        self.tuning, self._under_bursts, self._time = tuning, under_bursts, slow_time or SlowTime.of(None, shape[1])
        empty = LineData(np.broadcast_to(0.0 if real else 0j, shape), Weighting(shape, 1.0), False, tuning, self._time)
        self.fit, self.own = LineFit(empty, np.zeros((0, 2)), np.zeros(0)), OwnSignal(shape, real, self._time, tuning)
        self.antennas = math.prod(empty.antennas)
        self.threshold = for_channels(threshold, self.antennas, shape[0] * shape[2])
        self.colour = Colour(np.ones(shape[2:]))
        self._axes, self._needed = np.eye(shape[2]), set[tuple[float, ...]]()
        self._inputs: tuple[tuple[complex, complex], weakref.ref[Weighting]] | None = None

    @property
    def signal(self) -> Frame:
        """The fitted object signal Φα, with the receiver's own."""
        return self._unturned(self.own.added_to(self.fit.signal))

    @property
    def weighted_residual(self) -> Frame:
        """W times what the objects leave."""
        return self._unturned(self.fit.weighted_residual)

    @property
    def freedom(self) -> float:
        """The number of samples' worth of noise that the fit has taken up."""
        fit, own = self.fit, self.own
        lines = fit.posterior.determined.mean(axis=2).sum() * fit.data.twins / fit.twins
        return float(lines * self.antennas + own.freedom * own.profile[..., 0].size)

    @property
    def cost(self) -> float:
        """What the objective charges for the lines, so that one at its threshold gains nothing."""
        return len(self.fit) * admission_cost(max(self.threshold, self.antennas), self.antennas)

    def divergence(self) -> float:
        """KL(q(α) ‖ p(α | γ)) for one antenna, which the paper's ELBO subtracts."""
        fit, posterior = self.fit, self.fit.posterior
        return float(posterior.penalty.sum() - posterior.determined.sum()) / fit.twins - fit.occam / fit.data.twins

    def refit(self, data: Frame, weighting: Weighting) -> None:
        """Update q(α) and the receiver's own signal for new data or a new weighting, with the lines where they are."""
        old, own = self.fit, self.own
        frequencies, variances, gains = old.frequencies, old.variances, old.gains
        groups: np.ndarray | None = old.groups
        sums = data.sum(), np.vdot(data, data)
        scale, self._inputs = self._change_of_scale(sums, weighting), (sums, weakref.ref(weighting))
        if self.knows_own_signal and not (len(old) or own.settling or own.holds_scene):
            own.guess(turned(self._axes, data))
            scale = None if own.settling else scale
        if self._scene_is_due:
            own.take_scene(old.signal)
            moving, scale, groups = np.abs(old.data.places(frequencies)[:, 1]) > 0.5, None, None
            frequencies, variances, gains = frequencies[moving], variances[moving], gains[..., moving]
        samples, weighted, misfit = old.data.samples, old.weighted_residual, old.misfit
        weighting = old.data.weighting if scale == 1 else weighting.seen_from(self._axes)
        old.release_frames()  # a large frame cannot afford both the old and the new
        if scale is None:
            del samples, weighted
            samples = turned(self._axes, data)
            samples = own.added_to(samples.copy() if samples is data else samples, -1) if own.freedom else samples
            fitted = LineData(samples, weighting, own.holds_scene, self.tuning, self._time)
            weighted, misfit = weighting.apply_in_place(fitted.residual(fitted.lines(frequencies), gains))
            del fitted
        elif scale != 1:
            weighted, misfit = weighted * scale, misfit * scale
        if (axes := self._better_axes(weighted)) is not None:
            samples = axes @ samples
            weighted = axes @ weighted
            self._axes, gains, weighting = axes @ self._axes, axes @ gains, weighting.seen_from(axes)
            own.turn(axes)
        misfit -= own.update(samples, weighted, weighting)
        fitted = LineData(samples, weighting, own.holds_scene, self.tuning, self._time)
        self.fit = LineFit(
            fitted, frequencies, variances, gains, groups, (weighted, misfit), None if scale is None else 0
        )

    def update(self, data: Frame, weighting: Weighting, additions: int | None = None) -> bool:
        """One iteration, with at most `additions` new lines. Returns whether the objective still rose."""
        self.refit(data, weighting)
        tuning, count, misfit = self.tuning, len(self.fit), self.fit.misfit
        before = self.fit.evidence if self.fit.exact else -np.inf
        # Lines that a change of weighting has left behind would draw new ones to their flanks.
        self.fit = self.fit.refined(int(self.fit.exact))
        self.colour = estimate_colour(
            self.fit.weighted_residual, self.fit.data.weighting, self._under_bursts, tuning, self._time
        )
        room = additions or max(4, count // 2, data[0, :, 0].size // tuning.cells_an_addition)
        room = min(room, self._capacity - count)
        frequencies, variances = candidates(self.fit, self.colour, self.threshold, room)
        if variances.size:
            self.fit = self.fit.with_lines(frequencies, variances)
        if self.fit.exact:
            self.fit = self._pruned(self.fit.refined(3))
            if variances.size < room:
                self._drop_redundant()
        else:
            self.fit = self._pruned(self.fit.refined(6, least_fall=tuning.fall_for_step[len(self.fit.groups) > 1]))
        if self._scene_is_due:
            self.refit(data, weighting)
            return True
        # In a dense scene a few lines near the threshold always come and go.
        flicker = int(tuning.flicker[not self.fit.exact] * count)
        if abs(len(self.fit) - count) > flicker:
            return True
        if self.fit.exact and before > -np.inf:
            return (
                self.fit.evidence > before + 1 + tuning.steady_line * count * self.antennas + flicker * self.threshold
            )
        return self.fit.misfit < (1 - tuning.steady_misfit) * misfit

    def detections(self) -> tuple[tuple[Detection, ...], Signatures]:
        """The lines and the static scene's peaks, strongest first, and what the antennas see of them."""
        echoes = self._echoes()
        ratios = np.sum(np.abs(echoes.gains) ** 2 / echoes.variances, axis=(0, 1))
        order = np.argsort(-ratios, kind="stable")
        if self.knows_own_signal:
            order = order[~remains(echoes.frequencies.T, ratios, self.fit.data, self.fit.exact)[order]]
        frequencies, deviations, amplitudes, gains, variances = (part[..., order] for part in echoes)
        snr = decibels(np.maximum(ratios[order] - self.antennas, 1e-3))
        columns = (*frequencies, self._unturned(amplitudes)[0, 0], snr, *deviations)
        detections = tuple(Detection(*row) for row in zip(*(column.tolist() for column in columns), strict=True))
        precisions = (self._axes.conj().T / variances.transpose(2, 0, 1)[:, :, None]) @ self._axes
        return detections, Signatures(self._unturned(gains).transpose(2, 0, 1), precisions)

    def warnings(self) -> tuple[str, ...]:
        """What the user should know about the detections."""
        if len(self.fit) < self._capacity:
            return ()
        return (f"The scene needs more than {self._capacity} lines, so the weaker objects are not listed.",)

    @property
    def _capacity(self) -> int:
        _, ramps, _, samples = self.fit.data.samples.shape
        return max(
            min(
                ramps * samples // len(self._time.codes) // self.tuning.cells_a_line,
                self.tuning.line_samples // (ramps + samples),
            ),
            1,
        )

    @property
    def _scene_is_due(self) -> bool:
        """Whether the profile should now take the static scene: the receiver settles, or that takes too many lines."""
        data, tuning = self.fit.data, self.tuning
        if self.own.holds_scene or not (self.knows_own_signal and self._time.steady):
            return False
        static = np.count_nonzero(np.abs(data.places(self.fit.frequencies)[:, 1]) < 0.1)
        dense = static >= max(tuning.static_lines, len(self.fit) / 5)
        return bool(data.periods[1] >= tuning.fewest_ramps_for_profile and (dense or self.own.settling))

    def _change_of_scale(self, sums: tuple[complex, complex], weighting: Weighting) -> float | None:
        """The factor by which the weighted residual changes under these inputs, or None if it must be made anew.

        The `sums` of the samples and of their powers tell whether the frame is the last one.
        """
        if self._inputs is None or self._inputs[0] != sums:
            return None
        if self._inputs[1]() is weighting:
            return 1.0
        old = self.fit.data.weighting
        white = not (old.disturbed or old.shared or weighting.disturbed or weighting.shared)
        # Rounding errors that the old noise hid must not stay in the residual.
        return (
            weighting.precision / old.precision if white and not self.fit.exact and weighting.precision < 1e6 else None
        )

    def _better_axes(self, weighted: Frame) -> np.ndarray | None:
        """The turn of the receivers after which `weighted` is uncorrelated, unless it is so already."""
        if weighted.shape[2] == 1:
            return None
        rows = rows_of(weighted)
        covariance = np.vecdot(rows[:, :, None], rows[:, None]).sum(axis=0)
        sizes = np.sqrt(covariance.diagonal().real)
        if np.all(np.abs(np.triu(covariance, 1)) <= self.tuning.correlated * np.outer(sizes, sizes)):
            return None
        return np.ascontiguousarray(np.linalg.eigh(covariance)[1][:, ::-1].T)

    def _unturned(self, values: np.ndarray) -> np.ndarray:
        return turned(self._axes.conj().T, values)

    def _echoes(self) -> Echoes:
        fit, own, time, (_, ramps, _, samples) = self.fit, self.own, self._time, self.fit.data.samples.shape
        frequencies, (variances, gains) = fit.frequencies.T, fit.statistics()
        levels, at_start = self.colour.at(frequencies[0]), fit.lines.at_start
        deviations = fit.deviations().T / np.sqrt(np.mean(1 / levels, axis=0))
        variances = np.broadcast_to(variances * levels * np.abs(at_start) ** 2, gains.shape)
        amplitudes, gains, frequencies = fit.gains * at_start, gains * at_start, wrap(frequencies)
        if fit.data.twins == 2:  # of a line and its mirror, the one with the positive beat is reported
            mirrored = frequencies[0] < 0
            frequencies = np.where(mirrored, -frequencies, frequencies)
            amplitudes, gains = (np.where(mirrored, part.conj(), part) for part in (amplitudes, gains))
        # A line at the origin is the receiver's offset, and those around it are the drift of its own signal.
        from_origin = np.abs(fit.data.places(fit.frequencies)).T
        shown = from_origin.max(axis=0) >= (self.tuning.own_range_bins if own.holds_scene else 0.1)
        shown |= not self.knows_own_signal
        if own.holds_scene:
            shown &= from_origin.min(axis=0) >= 0.5
        echoes = Echoes(*(part[..., shown] for part in (frequencies, deviations, amplitudes, gains, variances)))
        if not own.holds_scene:
            return echoes
        profile = own.profile.reshape(*fit.data.antennas, samples) / time.turns**0.5
        profile = profile - fit.data.lines(fit.frequencies[shown]).still_part(fit.gains[..., shown])
        noise = self.colour.levels / (fit.data.weighting.tone_precisions * ramps)
        static = static_echoes(profile, ramps, own.settling, noise, self.threshold, self.tuning)
        return Echoes(*(np.concatenate(parts, axis=-1) for parts in zip(echoes, static, strict=True)))

    def _priors(self, fit: LineFit) -> np.ndarray:
        """The lines' prior variances after Algorithm 4, and zero for those that it prunes."""
        levels = fit.in_slots(self.colour.at(fit.frequencies[:, 0])).swapaxes(0, 1)[:, None]
        return fit.per_line(sweep(fit.posterior, self.threshold, levels + (levels == 0), fit.twins))[0, 0]

    def _pruned(self, fit: LineFit) -> LineFit:
        variances = self._priors(fit) if len(fit) else fit.variances
        steady = np.all(np.abs(variances - fit.variances) <= self.tuning.steady_priors * fit.variances)
        return fit if steady else fit.only(variances > 0, variances)

    def _drop_redundant(self) -> None:
        """Try the fit without a line that passes its test only because its neighbours' frequencies are held still."""
        fit, count = self.fit, len(self.fit)
        if (
            count < 2
            or not fit.exact
            or len(self._needed) >= min(self.tuning.removal_trials, self.tuning.removal_samples / fit.data.samples.size)
        ):
            return
        levels = self.colour.at(fit.frequencies[:, 0])
        margins = np.sum(np.abs(fit.gains) ** 2 / levels, (0, 1)) / (fit.entangled_variances().mean((0, 1)) + 1e-300)
        # A line is tried again only when the model has changed its size, or the noise by an octave.
        state = (count, round(math.log2(fit.data.weighting.precision)))
        names = [(*state, *place) for place in np.rint(2 * fit.frequencies * fit.data.bins).tolist()]
        suspects = [at for at in np.argsort(margins) if margins[at] < self.threshold and names[at] not in self._needed]
        for index in suspects[:2]:
            self._needed.add(names[index])
            goal = fit.evidence - self.cost / count * levels[:, index].mean()
            without = fit.only(np.arange(count) != index).refined(6, goal)
            if without.evidence > goal:
                self.fit = self._pruned(without)
                self._drop_redundant()
                return

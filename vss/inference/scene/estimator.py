"""The object estimator that every method shares: the paper's Algorithm 3, with all frequencies refined together."""

import math

import numpy as np

from vss.inference.core.frames import principal_axes, rows_of, turned
from vss.inference.core.posterior import admission_cost, sweep
from vss.inference.core.weighting import Weighting
from vss.inference.problem import Signatures
from vss.inference.receiver.colour import Colour, estimate_colour
from vss.inference.receiver.own_signal import (
    median_over_ramps,
    settling_drift,
    settling_length,
    updated_offset,
    updated_profile,
)
from vss.inference.scene.candidates import candidates
from vss.inference.scene.dictionary import Lines
from vss.inference.scene.line_fit import LineData, LineFit
from vss.inference.scene.static import Echoes, static_echoes
from vss.inference.scene.tuning import USUAL, LineTuning
from vss.model.lines import tones, wrap
from vss.model.result import Detection
from vss.model.spectra import decibels


class ObjectEstimator:
    """Adds, refines and prunes lines, keeping those whose ω²/ρ over all antennas passes `threshold` (T_α).

    Frames are shaped (transmitters, ramps, receivers, samples). The `fit` sees the receivers turned to the axes on
    which what is left is uncorrelated, so that each has a noise level of its own. Beside the lines stands the profile
    that all ramps share. `under_bursts` it holds lines back at the beats where bursts may have left something.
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
    ) -> None:
        empty = np.broadcast_to(0.0 if real else 0j, shape)
        self.tuning = tuning
        self.threshold, self.antennas = threshold, shape[0] * shape[2]
        self.fit = LineFit(LineData(empty, Weighting(shape, 1.0), tuning=tuning), np.zeros((0, 2)), np.zeros(0))
        self.colour = Colour(np.ones(shape[2:]))
        self.settling, self.has_static_scene = 0, False
        self._axes, self._profile = np.eye(shape[2]), empty[:, :1].copy()
        self._drift = empty[..., :0]
        self.has_searched, self._under_bursts = False, under_bursts
        self._needed: set[tuple[float, ...]] = set()

    @property
    def signal(self) -> np.ndarray:
        """The fitted object signal Φα, with the profile."""
        return self._unturned(self._with_own(self.fit.signal))

    @property
    def line_power(self) -> float:
        """About the lines' mean power."""
        return self.fit.data.twins * np.vdot(self.fit.gains, self.fit.gains).real / self.fit.data.samples.size

    @property
    def weighted_residual(self) -> np.ndarray:
        """W times what the objects leave."""
        return self._unturned(self.fit.weighted_residual)

    @property
    def freedom(self) -> float:
        """The number of samples' worth of noise that the fit has taken up."""
        determined = self.fit.posterior.determined
        profile = self._profile.shape[3] if self.has_static_scene else 2 * (self.fit.data.twins - 1)
        return float((determined.sum() / determined.shape[2] + profile) * self.antennas)

    @property
    def may_settle(self) -> bool:
        """Whether the receiver settles at the start of the ramps, or the frame cannot show that it does not."""
        return (
            self.settling > 0
            or self.has_static_scene
            or self.fit.data.samples.shape[1] < self.tuning.fewest_ramps_for_profile
        )

    @property
    def cost(self) -> float:
        """What the objective charges for the lines, so that one at its threshold gains nothing."""
        return len(self.fit) * admission_cost(max(self.threshold, self.antennas), self.antennas)

    def divergence(self) -> float:
        """KL(q(α) ‖ p(α | γ)) for one antenna, which the paper's ELBO subtracts."""
        posterior = self.fit.posterior
        return float(posterior.penalty.sum() - posterior.determined.sum() - self.fit.occam) / self.fit.data.twins

    def start(self, data: np.ndarray, settling: np.ndarray | None = None) -> np.ndarray:
        """`data` without a first guess at the receiver's own signal, so that this is not taken for a disturbance.

        A `settling` that is known is the better guess: what bursts at the start of all ramps share looks just like it.
        """
        if settling is None:
            self._look_for_settling(data)
        else:
            self.settling = settling.shape[3]
            self._profile[...] = data[..., self.settling :].mean(axis=(1, 3), keepdims=True)
            self._profile[..., : self.settling] = settling
        return data - (self._profile if self.settling else data.mean(axis=(1, 3), keepdims=True))

    def refit(self, data: np.ndarray, weighting: Weighting) -> None:
        """Update q(α) and the profile for new data or a new weighting, with the lines where they are."""
        frequencies, variances, gains, real = (
            self.fit.frequencies,
            self.fit.variances,
            self.fit.gains,
            self.fit.data.twins == 2,
        )
        left = self.signal
        del self.fit  # a large frame cannot afford both the old and the new
        left = np.subtract(data, left, out=left)
        if data.shape[2] > 1:
            axes = principal_axes(rows_of(weighting.apply(left)), pooled=True)
            gains, self._profile, self._drift = (
                axes @ self._axes.conj().T @ part for part in (gains, self._profile, self._drift)
            )
            self._axes, left, weighting = axes, axes @ left, weighting.seen_from(axes)
        left[..., : self._drift.shape[3]] += self._drift
        kept, old = np.ones(len(variances), bool), self._profile
        if not kept.size and not self.settling and not self.has_static_scene:
            self._look_for_settling(turned(self._axes, data))
        may_become_static = self.knows_own_signal and not self.has_static_scene
        becomes_static = may_become_static and bool(self.settling or _is_dense(frequencies, data.shape[1], self.tuning))
        if becomes_static:
            self.has_static_scene, kept = True, np.abs(frequencies[:, 1]) * data.shape[1] > 0.5
            shared = Lines(frequencies, data.shape, real, False).synthesise(gains).mean(axis=1, keepdims=True)
            left -= self._profile - old
            old = self._profile = self._profile + shared
        if self.has_static_scene:
            self._profile = updated_profile(old, left, weighting, self.settling, self.tuning)
        elif real:
            self._profile = updated_offset(old, left, weighting)
        if self._profile is not old:
            left -= self._profile - old
        weighted, misfit = weighting.apply_in_place(left)
        if self.settling:
            self._drift, fall = settling_drift(weighted, self._profile, weighting, self.settling, self.tuning)
            misfit -= fall
        samples = turned(self._axes, data)
        if self.has_static_scene or real:
            samples = self._with_own(samples.copy() if samples is data else samples, -1)
        line_data, known = (
            LineData(samples, weighting, self.has_static_scene, self.tuning),
            None if becomes_static else (weighted, misfit),
        )
        self.fit = LineFit(line_data, frequencies[kept], variances[kept], gains[..., kept], left=known)

    def update(self, data: np.ndarray, weighting: Weighting, additions: int | None = None) -> bool:
        """One iteration, with at most `additions` new lines. Returns whether the objective still rose."""
        self.refit(data, weighting)
        before, count = self.fit.evidence, len(self.fit)
        # Lines that a change of weighting has left behind would draw new ones to their flanks.
        self.fit = self.fit.refined(int(self.fit.exact))
        self.colour = estimate_colour(
            self.fit.weighted_residual, self.fit.data.weighting, self._under_bursts, self.tuning
        )
        room = min(
            additions or max(4, count // 2, data[0, :, 0].size // self.tuning.cells_an_addition), self._capacity - count
        )
        frequencies, variances = candidates(self.fit, self.colour, self.threshold, room)
        if variances.size:
            self.fit = self.fit.with_lines(frequencies, variances)
        self.fit = self.fit.refined(3 if self.fit.exact else 1)
        self.fit = self._pruned(self.fit)
        if variances.size < room:
            self._drop_redundant()
        if not self.has_static_scene and _is_dense(self.fit.frequencies, data.shape[1], self.tuning):
            self.refit(data, weighting)
            return True
        # In a dense scene a few lines near the threshold always come and go.
        flicker = int(self.tuning.flicker * count)
        tolerated = (
            1 + (self.tuning.steady_line if self.fit.exact else 0.1) * count * self.antennas + flicker * self.threshold
        )
        self.has_searched = True
        return abs(len(self.fit) - count) > flicker or self.fit.evidence > before + tolerated

    def crowded_beat(self) -> tuple[float, int]:
        """The beat that most lines share, to half a bin, and their number."""
        beats = np.sort(np.abs(self.fit.frequencies[:, 0]) if self.fit.data.twins == 2 else self.fit.frequencies[:, 0])
        if not beats.size:
            return 0.0, 0
        half = 0.5 / self.fit.data.bins[0]
        sharing = np.searchsorted(beats, beats + half) - np.searchsorted(beats, beats - half)
        return float(beats[sharing.argmax()]), int(sharing.max())

    def signal_at(self, beat: float) -> np.ndarray:
        """The signal of the lines that a ghost at this beat could have drawn."""
        fit = self.fit
        beats = np.abs(fit.frequencies[:, 0]) if fit.data.twins == 2 else fit.frequencies[:, 0]
        return self._unturned(
            fit.synthesise(fit.gains * (np.abs(wrap(beats - beat)) * fit.data.bins[0] <= self.tuning.least_sweep))
        )

    def detections(self) -> tuple[tuple[Detection, ...], Signatures]:
        """The lines and the static scene's peaks, strongest first, and what the antennas see of them."""
        echoes = self._echoes()
        ratios = np.sum(np.abs(echoes.gains) ** 2 / echoes.variances, axis=(0, 1))
        order = np.argsort(-ratios, kind="stable")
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
        return max(min(ramps * samples // self.tuning.cells_a_line, self.tuning.line_samples // (ramps + samples)), 1)

    def _look_for_settling(self, data: np.ndarray) -> None:
        self.settling = settling_length(data, self.tuning) if self.knows_own_signal else 0
        if self.settling:
            self._profile = median_over_ramps(data)
            self._profile[..., self.settling :] = self._profile[..., self.settling :].mean(axis=3, keepdims=True)

    def _with_own(self, frame: np.ndarray, sign: int = 1) -> np.ndarray:
        """The turned `frame` itself, with the profile and its drift added or taken away."""
        frame += sign * self._profile
        if self._drift.size:
            frame[..., : self._drift.shape[3]] += sign * self._drift
        return frame

    def _unturned(self, values: np.ndarray) -> np.ndarray:
        return turned(self._axes.conj().T, values)

    def _echoes(self) -> Echoes:
        fit, (_, ramps, _, samples) = self.fit, self.fit.data.samples.shape
        frequencies, (variances, gains) = fit.frequencies.T, fit.statistics()
        levels, scale = self.colour.at(frequencies[0]), fit.data.twins / np.sqrt(ramps * samples)
        at_start = scale * np.exp(-2j * np.pi * (frequencies[0] * (samples // 2) + frequencies[1] * (ramps // 2)))
        deviations = fit.deviations().T / np.sqrt(np.mean(1 / levels, axis=0))
        variances = np.broadcast_to(variances * levels * scale**2, gains.shape)
        amplitudes, gains = fit.gains * at_start, gains * at_start
        if fit.data.twins == 2:  # of a line and its mirror, the one with the positive beat is reported
            mirrored = frequencies[0] < 0
            frequencies = np.where(mirrored, -frequencies, frequencies)
            amplitudes, gains = (np.where(mirrored, part.conj(), part) for part in (amplitudes, gains))
        # A line at the origin is the receiver's offset, and those around it are the drift of its own signal.
        from_origin = np.abs(frequencies) * fit.data.bins[:, None]
        shown = from_origin.max(axis=0) >= (self.tuning.own_range_bins if self.has_static_scene else 0.1)
        shown |= not self.knows_own_signal
        if self.has_static_scene:
            shown &= from_origin[1] >= 0.5
        echoes = Echoes(*(part[..., shown] for part in (frequencies, deviations, amplitudes, gains, variances)))
        if not self.has_static_scene:
            return echoes
        beats, dopplers = echoes.frequencies
        movers = (echoes.amplitudes * tones(dopplers, ramps).mean(axis=1)) @ tones(beats, samples)
        profile = self._profile[:, 0] - (movers if fit.data.twins == 1 else movers.real)
        noise = self.colour.levels / (fit.data.weighting.tone_precisions * ramps)
        static = static_echoes(profile, ramps, self.settling, noise, self.threshold, self.tuning)
        return Echoes(*(np.concatenate(parts, axis=-1) for parts in zip(echoes, static, strict=True)))

    def _pruned(self, fit: LineFit) -> LineFit:
        """The fit after Algorithm 4."""
        if not len(fit):
            return fit
        levels = fit.in_slots(self.colour.at(fit.frequencies[:, 0])).swapaxes(0, 1)[:, None]
        variances = fit.per_line(sweep(fit.posterior, self.threshold, levels + (levels == 0), fit.data.twins))[0, 0]
        return (
            fit
            if (np.abs(variances - fit.variances) <= self.tuning.steady_priors * fit.variances).all()
            else fit.only(variances > 0, variances)
        )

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


def _is_dense(frequencies: np.ndarray, ramps: int, tuning: LineTuning) -> bool:
    """Whether so many lines stand at zero Doppler that the profile should take their place."""
    static = np.count_nonzero(np.abs(frequencies[:, 1]) * ramps < 0.1)
    return bool(ramps >= tuning.fewest_ramps_for_profile and static >= max(tuning.static_lines, len(frequencies) / 5))

"""The object estimator that every method shares: the paper's Algorithm 3, with all frequencies refined together."""

import numpy as np

from vss.inference.colour import Colour, estimate_colour
from vss.inference.line_fit import LineData, LineFit
from vss.inference.peaks import candidates
from vss.inference.sparse import Posterior, sweep
from vss.inference.static import static_detections, update_profile
from vss.inference.weighting import Weighting
from vss.model.lines import tones, wrap
from vss.model.result import Detection
from vss.model.spectra import decibels

_MOST_LINES = 128
_WORK = 1e8  # products in one Gram matrix
_MOST_TRIALS = 20  # of a fit without a line; where lines are no true model, dropped ones would return for ever
_DENSE_STATIC_LINES = 12


class ObjectEstimator:
    """Adds, refines and prunes lines in a frame of `shape`, keeping those whose ω²/ρ passes `threshold` (T_α).

    The threshold follows the noise's colour. Once many lines stand at zero Doppler, one static profile replaces them.
    """

    def __init__(self, shape: tuple[int, ...], real: bool, threshold: float) -> None:
        empty = np.zeros(shape, float if real else complex)
        self.threshold = threshold
        self.fit = LineFit(LineData(empty, Weighting(1.0)), np.zeros((0, 2)), np.zeros(0))
        self.colour = Colour(np.ones(shape[1]))
        self.has_static_scene = False
        self._background = empty[0]
        self._trials_left = _MOST_TRIALS
        self._needed: set[tuple[float, ...]] = set()

    @property
    def signal(self) -> np.ndarray:
        """The fitted object signal Φα, with the static scene or a real receiver's offset."""
        return self.fit.signal + self._background

    @property
    def posterior(self) -> Posterior:
        """q(α) over unit-energy atoms. In a real frame the mirrors follow the lines."""
        return self.fit.posterior

    @property
    def freedom(self) -> float:
        """The number of samples' worth of noise that the fit has taken up."""
        lines = np.sum(1 - self.posterior.precisions * self.posterior.covariance.diagonal().real)
        return float(lines + (self._background.size if self.has_static_scene else 2 * self.fit.data.real))

    def trace(self) -> float:
        """tr(ΦCΦᴴ), the objects' term in the noise update."""
        fit = self.fit
        lines = np.vdot(Weighting(1.0).gram(fit.slow, fit.fast), self.posterior.covariance).real
        return float(lines + self.has_static_scene * self._background.size / fit.data.weighting.precision)

    def divergence(self) -> float:
        """KL(q(α) ‖ p(α | γ)), which the ELBO subtracts."""
        return self.posterior.divergence() / (2 if self.fit.data.real else 1)

    def refit(self, data: np.ndarray, weighting: Weighting) -> None:
        """Update q(α) for new data or a new weighting, with the lines where they are."""
        if self.has_static_scene:
            self._background = update_profile(self._background, data - self.fit.signal, weighting)
        elif self.fit.data.real:
            # No line can stand at zero or at half the sample rate, where it is its own mirror.
            for pattern in (np.ones(data.shape[1]), (-1.0) ** np.arange(data.shape[1])):
                weighted = weighting.apply(np.broadcast_to(pattern, data.shape))
                pull = np.vdot(weighted, data - self.signal) / max(np.sum(weighted @ pattern), weighting.precision)
                self._background = self._background + pull * pattern
        lines = LineData(data - self._background, weighting, self.has_static_scene)
        self.fit = LineFit(lines, self.fit.frequencies, self.fit.precisions)

    def update(self, data: np.ndarray, weighting: Weighting, additions: int | None = None, caution: float = 0) -> bool:
        """One iteration, with at most `additions` new lines. Returns whether the model still changed.

        `caution` holds new lines back at beats where much is left at all Dopplers; see `candidates`.
        """
        self.refit(data, weighting)
        before = self.fit
        # Lines that a change of weighting has left behind would draw new ones to their flanks.
        self.fit = self.fit.refined(1)
        self.colour = estimate_colour(self.fit.weighted_residual, weighting)
        room = min(additions or max(4, len(self.fit) // 2, data.size // 2048), self._capacity - len(self.fit))
        frequencies, precisions = candidates(self.fit, self.colour, self.threshold, room, caution)
        if precisions.size:
            self.fit = LineFit(
                self.fit.data,
                np.concatenate([self.fit.frequencies, frequencies]),
                np.concatenate([self.fit.precisions, precisions]),
            )
        self.fit = self.fit.refined(1 if self.has_static_scene else 3)
        self._prune()
        if not self.has_static_scene and len(frequencies) < room:
            self._drop_redundant()
        if self._start_static_scene():
            self.refit(data, weighting)
            return True
        # In a dense scene a line or two near the threshold always come and go.
        flicker = len(before) // 12
        tolerated_gain = 1 + 0.1 * len(before) + flicker * self.threshold
        return abs(len(self.fit) - len(before)) > flicker or self.fit.evidence > before.evidence + tolerated_gain

    def crowded_beat(self, lines: float) -> float | None:
        """A beat that at least so many lines share, to half a bin."""
        beats = self.fit.frequencies[:, 0]
        sharing = np.sum(np.abs(wrap(beats[:, None] - beats)) * self.fit.data.bins[0] < 0.5, axis=1)
        return float(beats[sharing.argmax()]) if sharing.max(initial=0) >= lines else None

    def without(self, beats: np.ndarray) -> LineFit:
        """The fit without the lines within a bin of any of the beats, which another source may claim."""
        fit = self.fit
        offsets = wrap(fit.frequencies[:, :1] - (np.abs(beats) if fit.data.real else beats))
        kept = np.abs(offsets).min(axis=1) * fit.data.bins[0] > 1
        return LineFit(fit.data, fit.frequencies[kept], fit.precisions[kept])

    def detections(self) -> tuple[Detection, ...]:
        """The lines and the static scene's peaks, strongest first. A line at the origin is an offset, not an object."""
        fit, count = self.fit, len(self.fit)
        data, (beats, dopplers) = fit.data, fit.frequencies.T
        variances, powers = self.posterior.statistics()
        levels = self.colour.at(beats)
        snr = decibels(np.maximum((powers / variances)[:count] / levels - 1, 1e-3))
        amplitudes = self.posterior.mean[:count] * (2 if data.real else 1) / np.sqrt(data.samples.size)
        deviations = fit.deviations() * np.sqrt(levels)[:, None]
        from_origin = np.abs(fit.frequencies) * data.bins
        shown = from_origin.max(axis=1) >= 0.1
        if self.has_static_scene:  # the rest is drift of the clutter and of the transient
            shown = (from_origin[:, 1] >= 0.5) & (from_origin.max(axis=1) >= 4)
        columns = (beats, dopplers, amplitudes, snr, *deviations.T)
        found = [Detection(*row) for row in zip(*(column[shown].tolist() for column in columns), strict=True)]
        if self.has_static_scene:
            ramps, samples = data.samples.shape
            movers = (amplitudes * shown * tones(dopplers, ramps).mean(axis=1)) @ tones(beats, samples)
            profile = self._background - (movers.real if data.real else movers)
            noise = 1 / (data.weighting.precision * data.weighting.kept_share(data.samples.size) * ramps)
            found += static_detections(profile, ramps, noise, self.colour, self.threshold)
        return tuple(sorted(found, key=lambda detection: -detection.snr_db))

    def warnings(self) -> tuple[str, ...]:
        """What the user should know about the detections."""
        if len(self.fit) < self._capacity:
            return ()
        return (f"The scene needs more than {self._capacity} lines, so the weaker objects are not listed.",)

    @property
    def _capacity(self) -> int:
        """The most lines: fewer in a tiny frame, and where many masked samples make each one dear."""
        affordable = max(np.sqrt(_WORK / (self.fit.data.weighting.corrections + 1)), _MOST_LINES / 4)
        return int(min(_MOST_LINES, affordable, max(self.fit.signal.size // 8, 1)))

    def _prune(self) -> None:
        fit = self.fit
        precisions = sweep(fit.posterior, self.threshold * self.colour.at(fit.frequencies[:, 0]))
        if not np.array_equal(precisions, fit.precisions):
            kept = np.isfinite(precisions)
            self.fit = LineFit(fit.data, fit.frequencies[kept], precisions[kept])

    def _drop_redundant(self) -> None:
        """Try the fit without a line that passes its test only because its neighbours' frequencies are held still."""
        fit, count = self.fit, len(self.fit)
        if not 2 <= count <= _MOST_LINES // 2:
            return
        entangled = fit.entangled_variances()
        thresholds = self.threshold * self.colour.at(fit.frequencies[:, 0])
        margins = np.abs(fit.posterior.mean[:count]) ** 2 / (entangled + 1e-300) / thresholds
        # A line is tried again only when the model has changed its size, or the noise by an octave.
        state = (count, round(np.log2(fit.data.weighting.precision)))
        names = [(*state, *place) for place in np.rint(2 * fit.frequencies * fit.data.bins).tolist()]
        suspects = [index for index in np.argsort(margins) if margins[index] < 1 and names[index] not in self._needed]
        for index in suspects[: min(2, self._trials_left)]:
            self._trials_left -= 1
            kept = np.arange(count) != index
            goal = fit.evidence - (thresholds[index] - 1 - np.log(max(thresholds[index], 1)))
            without = LineFit(fit.data, fit.frequencies[kept], fit.precisions[kept]).refined(6, goal)
            if without.evidence > goal:
                self.fit = without
                self._prune()
                self._drop_redundant()
                return
            self._needed.add(names[index])

    def _start_static_scene(self) -> bool:
        fit, ramps = self.fit, len(self.fit.signal)
        from_zero = np.abs(fit.frequencies[:, 1]) * ramps
        if self.has_static_scene or ramps < 4 or np.sum(from_zero < 0.1) < max(_DENSE_STATIC_LINES, len(fit) / 3):
            return False
        self.has_static_scene = True
        self._background = self.signal.mean(axis=0)
        moving = from_zero > 0.5
        data = LineData(fit.data.samples - fit.signal.mean(axis=0), fit.data.weighting, moving_only=True)
        self.fit = LineFit(data, fit.frequencies[moving], fit.precisions[moving])
        return True

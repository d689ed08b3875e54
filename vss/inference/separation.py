"""The state of the default method's model, and an update for each of its parts."""

from functools import partial

import numpy as np

from vss.inference.core.frames import energy, rows_of
from vss.inference.core.weighting import Weighting
from vss.inference.interference import disturbance
from vss.inference.interference.atoms import rows_with
from vss.inference.interference.births import Births, new_ghosts
from vss.inference.interference.disturbance import Disturbance, Remains
from vss.inference.interference.estimator import BurstEstimator
from vss.inference.interference.schedule import Schedule
from vss.inference.interference.sharing import fills_frame
from vss.inference.problem import Problem
from vss.inference.receiver.channels import Receivers, clipped_samples
from vss.inference.scene.estimator import ObjectEstimator
from vss.inference.tuning import TUNING


def _thinned(frame: np.ndarray) -> np.ndarray:
    return frame.reshape(-1)[:: frame.size // 2**16 | 1]


class Separation:
    """The model's parts, and W, through which each of them sees the others."""

    objects: ObjectEstimator
    noise: Disturbance
    weighting: Weighting
    objectives: list[float]  # of each iteration since the lines last started anew
    target: np.ndarray  # the frame without its objects
    weighted: np.ndarray  # W times the frame without its objects and bursts

    def __init__(self, problem: Problem, receivers: Receivers) -> None:
        self.problem, self.frame = problem, receivers.frame(problem.samples)
        shape = self.frame.shape
        self.clipped = clipped_samples(problem.samples[:, receivers.live]).any(axis=1).reshape(-1, shape[3])
        self.bursts, self._threshold = BurstEstimator(problem, shape), receivers.threshold(problem)
        self._settling = None if problem.known.settling is None else receivers.frame(problem.known.settling)
        self._ghost_search = Schedule(1)
        self._start()

    @property
    def burst_signal(self) -> np.ndarray:
        signal = self.bursts.signal.reshape(self.frame.shape)
        return signal.real if self.problem.real else signal

    @property
    def residual(self) -> np.ndarray:
        """What objects, atoms and wander leave, shaped (rows, receivers, samples)."""
        return self.weighting.residual(self.weighted)

    @property
    def lost(self) -> float:
        """The share of the frame that a better model of the bursts could regain."""
        return float(self.noise.lost_shares(self.weighting).mean())

    def regains(self, lost_before: float) -> bool:
        """Whether better atoms are winning back enough of the frame. Where they fill it, that comes in leaps."""
        falling = self.lost < (1 - TUNING.least_regain) * lost_before
        return self.lost > TUNING.worth_regaining and (falling or fills_frame(self.bursts.signal, self.noise.variance))

    def objective(self) -> float:
        """The log evidence at the present parameters, less the lines' cost. With those estimated it is no bound."""
        fit, twins = self.objects.fit, self.objects.fit.data.twins
        misfit = self._misfit + fit.posterior.penalty.sum()
        volume = self.weighting.log_determinant + fit.occam - self.frame.size * np.log(twins * np.pi)
        return float((volume - misfit) / twins - self.objects.cost)

    def search_bursts(self) -> bool:
        """Add a ghost, or else the strongest chirp of each row. Returns whether there was any."""
        if self.frame.shape[3] > TUNING.longest_ramp:
            return False
        residual = self.residual
        if not self.bursts.ghosts.size and self._add_ghost(residual):
            return True
        colour = self.objects.colour.passband_level
        births = self.bursts.search(residual, self.noise, colour)
        if not births.atoms.size and self.bursts.atoms.size:
            births = self.bursts.expect(rows_of(self.target), residual, self.noise, colour)
        if births.atoms.size:
            self._add(births, self.target)
            self.update_noise()
        return bool(births.atoms.size)

    def improve_bursts(self) -> bool:
        """Update the filter, then the atoms behind it. Returns whether either still gained."""
        bursts, before = self.bursts, self.bursts.atoms
        if not before.size:
            return False
        data = partial(self.noise.tempered, rows_of(self.target), bursts.signal)
        lost = self.noise.lost_shares(self.weighting)
        gained = bursts.learn_filter(data, self.noise.variance, lost) | bursts.learn_channel(data)
        residual, colour = rows_of(self.target - self.burst_signal), self.objects.colour.passband_level
        gained |= bursts.improve(data, residual, self.noise.variance, lost, colour)
        if gained or before.tobytes() != bursts.atoms.tobytes():
            self._reweigh()
        # Elsewhere the clean samples carry the lines, and the noise can wait until after them.
        if gained and fills_frame(bursts.signal, self.noise.variance):
            self.update_noise()
        return gained

    def try_other_models(self, gaining: bool) -> bool:
        """Try a channel for bursts that fill the frame, or a learned filter for a given one that leaves much.

        Returns whether the model starts anew: lines that were fitted to the old one's errors would pass them on.
        """
        bursts, target, noise = self.bursts, rows_of(self.target), self.noise
        if not bursts.atoms.size:
            return False
        if bursts.share_channel(target, noise.variance):
            self.noise = Disturbance.white(self.frame.shape, noise.variance).with_hits(rows_with(bursts.atoms), target)
        elif not bursts.doubt_filter(
            partial(noise.tempered, target, bursts.signal), noise.lost_shares(self.weighting), gaining
        ):
            return False
        self._reweigh()
        self._start()
        return True

    def update_objects(self) -> bool:
        """Update the receiver's own signal and the lines. Returns whether they still gained."""
        before = self._forget_objects()
        gained = self.objects.update(self.frame - self.burst_signal, self.weighting, self.problem.additions)
        return self._see_objects(before) or gained

    def refit_objects(self) -> bool:
        """Update their weights only. Returns whether that moved them far."""
        before = self._forget_objects()
        self.objects.refit(self.frame - self.burst_signal, self.weighting)
        return self._see_objects(before)

    def update_noise(self) -> None:
        """Update λ and the disturbance, and with them W."""
        remains = Remains.of(self.objects, self.target, self.weighting, self.weighted)
        del self.weighting, self.weighted
        self.noise = disturbance.updated(
            self.noise, remains, self.bursts.signal, self.bursts.ghosts["row"], self.clipped
        )
        del remains  # a large frame cannot afford both the old and the new
        self._reweigh(self.objects.colour.passband_level)

    def _start(self) -> None:
        """No lines yet: the noise is all that the bursts leave, and only the receiver's own signal is fitted."""
        self.objects = ObjectEstimator(self.frame.shape, self.problem.real, self._threshold, under_bursts=True)
        self.noise, self.objectives = Disturbance.white(self.frame.shape), []
        self.weighting = self.noise.weighting()
        self.weighted = self.objects.start(self.frame - self.burst_signal, self._settling)
        self.target = self.weighted + self.burst_signal
        self.update_noise()
        self.refit_objects()
        self.update_noise()

    def _forget_objects(self) -> np.ndarray:
        """A large frame cannot afford the old arrays beside the new. Returns a sample of the target."""
        sample = _thinned(self.target).copy()
        del self.target, self.weighted
        return sample

    def _see_objects(self, before: np.ndarray) -> bool:
        """Returns whether they moved far: under a burst they can, while their evidence hardly rises."""
        signal = self.objects.signal
        self.target = np.subtract(self.frame, signal, out=signal)
        self.weighted, self._misfit = self.objects.weighted_residual, self.objects.fit.misfit
        self.objects.fit.release_frames()
        moved = energy(_thinned(self.target) - before) > TUNING.steady_fill * self.noise.variance * before.size
        return bool(moved and self.bursts.atoms.size)

    def _reweigh(self, colour: float = 0.0) -> None:
        self.weighting, self.weighted = Weighting(self.frame.shape, 1.0), self.target  # frees the old ones
        self.weighting = self.bursts.weighting(rows_of(self.target), self.noise, colour)
        self.weighted, self._misfit = self.weighting.apply_in_place(self.target - self.burst_signal)

    def _add(self, births: Births, target: np.ndarray) -> None:
        self.target, self.noise = target, self.bursts.add(births, rows_of(target), self.noise, self.clipped)
        self._reweigh()

    def _add_ghost(self, residual: np.ndarray) -> bool:
        """Lines take up a ghost that is not the loudest thing in the frame. Where they may have, it is sought there."""
        beat, lines = self.objects.crowded_beat()
        suspected = lines >= max(self.frame.shape[1] / 4, 4)
        if not self._ghost_search.take(residual[None], self.noise.variance)[0] and not suspected:
            return False
        residual, taken = residual.reshape(self.frame.shape), self.objects.signal_at(beat) if suspected else 0
        hidden = energy(self.bursts.signal).sum(axis=1) > 0
        births = new_ghosts(residual + taken if suspected else residual, self.noise.variance, suspected, hidden)
        if births.atoms.size:
            self._add(births, self.target + taken)
            self._start()
        return bool(births.atoms.size)

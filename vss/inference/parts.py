"""The parts of the default method. Each updates its share of the model, and says whether that still gained."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

import numpy as np

from vss.inference.core.frames import Frame, Rows, energy, power, rows_of
from vss.inference.core.posterior import LEAST_NOISE
from vss.inference.interference import scouting
from vss.inference.interference.atoms import rows_with
from vss.inference.interference.disturbance import Disturbance
from vss.inference.interference.schedule import Schedule
from vss.inference.interference.sharing import fills_frame
from vss.inference.scene.estimator import ObjectEstimator
from vss.inference.separation import Separation
from vss.inference.tuning import Tuning

_SEARCHES = 3  # in an update


class Part(Protocol):
    def update(self, model: Separation, tuning: Tuning) -> bool:
        """Whether the update gained enough to be worth another."""


class SceneSpectrum:
    """Read the scene's spectrum from the frame as it is cleaned so far, and fit the scene under W.

    That gains while the scene still moves: under hits it can, while the noise beside them is at rest.
    """

    def update(self, model: Separation, tuning: Tuning) -> bool:
        spectrum, noise, kept = model.spectrum, model.noise, model.kept
        left = model.without_bursts - model.scene if model.has_atoms else model.residual.reshape(model.frame.shape)
        weighted = model.weigh(left).astype(model.rough_frame.dtype, copy=False)
        cleaned = weighted + spectrum.signal
        if noise.hit.any():
            spectrum.read_settling(weighted, noise.weights.reshape(weighted.shape))
        cells = spectrum.read(cleaned, max(noise.variance * kept, LEAST_NOISE), tuning)
        data = model.without_bursts.astype(cleaned.dtype) if model.has_atoms else model.rough_frame
        fit = partial(spectrum.fit, data, model.weigh, kept, max(cells.floor, noise.variance), tuning)
        fit()
        if cells.ridges.any() and not spectrum.with_ridges and not model.has_atoms:
            rest = rows_of(cleaned - spectrum.signal)
            spectrum.with_ridges = _may_be_coded(model, rest, cleaned, tuning) and scouting.are_echoes(rest, tuning)
            if spectrum.with_ridges:
                fit()
        moved = power(spectrum.signal - model.scene).mean()
        model.set_scene(spectrum)
        return bool(noise.hit.any() and not model.is_small and moved > tuning.steady_noise * noise.variance)


def _may_be_coded(model: Separation, rest: Rows, cleaned: Frame, tuning: Tuning) -> bool:
    """In a small frame a few objects make ridges too, so there they must be most of what it holds from the start."""
    if not model.is_small:
        return True
    most = energy(rest).sum() > energy(cleaned - model.spectrum.offset).sum() / 2
    return bool(most and model.frame.shape[1] >= 2 * tuning.fewest_ramps and not model.noise.hit.any())


@dataclass
class Hits:
    """Update λ, the samples that are hit, and the phase noise of the bursts. That gains while the noise still falls."""

    lowest: float = np.inf

    def update(self, model: Separation, tuning: Tuning) -> bool:
        self.lowest = min(self.lowest, model.noise.variance or np.inf)
        model.update_noise()
        return bool(model.noise.hit.any()) and model.noise.variance < (1 - tuning.steady_noise) * self.lowest


@dataclass
class NewBursts:
    """Add the strongest chirp of each row, where it is a burst."""

    schedule: Schedule = field(default_factory=Schedule)

    def update(self, model: Separation, tuning: Tuning) -> bool:
        if model.frame.shape[3] > tuning.longest_ramp:
            return False
        due, found = self.schedule.take(model.residual, model.noise.variance, tuning), False
        for _ in range(_SEARCHES):
            births = model.bursts.search(model.residual, np.flatnonzero(due), model.noise)
            if not births.atoms.size:
                break
            model.set_noise(model.bursts.add(births, model.target, model.noise))
            # A burst may hide another, and its rate admits fainter and shorter ones.
            due, found = model.noise.hit, True
        if found:
            model.update_noise()
        return found


@dataclass
class Atoms:
    """Update the filter, then the atoms behind it. That gains only while a part of the frame is left to win back."""

    schedule: Schedule = field(default_factory=Schedule)

    def update(self, model: Separation, tuning: Tuning) -> bool:
        if model.has_atoms and model.weighting and model.bursts.drop_faded():
            model.set_noise(model.noise)
            model.update_noise()
        if not model.has_atoms:
            return False
        bursts, noise, lost, before = model.bursts, model.noise, model.lost_shares, model.bursts.atoms
        data = partial(noise.data_for_echo_search, model.target, bursts.signal)
        gained = bursts.learn_filter(data, noise.variance, lost) | bursts.learn_channel(data)
        due = self.schedule.take(rows_of(model.without_bursts - model.scene), noise.variance, tuning)
        gained |= bursts.improve(data, due | gained, noise, lost)
        if gained or before.tobytes() != bursts.atoms.tobytes():
            model.set_noise(noise)
        # Where bursts fill the frame, no clean samples would carry the scene until the next update of the noise.
        if gained and fills_frame(bursts.signal, noise.variance, tuning):
            model.update_noise()
        return bool(gained and lost.mean() > tuning.worth_regaining)


@dataclass
class OtherModels:
    """Try one channel for bursts that fill the frame, or a learned filter for a given one that leaves much."""

    schedule: Schedule = field(default_factory=Schedule)

    def update(self, model: Separation, tuning: Tuning) -> bool:
        bursts, noise = model.bursts, model.noise
        if not model.has_atoms:
            return False
        target = model.target
        due = bursts.may_share_a_channel(noise.variance)
        due = due and self.schedule.take((target - bursts.signal)[None], noise.variance, tuning)[0]
        if due and bursts.share_channel(target, noise.variance):
            white = Disturbance.white(noise.shape, noise.variance, noise.ignored)
            noise = white.with_hits(rows_with(bursts.atoms), target)
        elif not bursts.doubt_filter(partial(noise.data_for_echo_search, target, bursts.signal), model.lost_shares):
            return False
        model.set_noise(noise)
        model.update_noise()
        # Lines that were fitted to the old model's errors would pass them on.
        model.lines = None
        return True


class Lines:
    """Add, move and prune lines under W as it stands. The scene stays the spectrum's."""

    def update(self, model: Separation, tuning: Tuning) -> bool:
        problem, data = model.problem, model.without_bursts
        if model.lines is None:
            threshold = model.receivers.threshold(problem)
            model.lines = ObjectEstimator(
                data.shape, problem.real, threshold, bool(model.noise.hit.any()), slow_time=problem.slow_time
            )
        gained = model.lines.update(data, model.weighting, problem.additions)
        if not model.noise.hit.any():  # the lines may leave less than the spectrum did
            left = model.lines.fit.misfit / max(data.size * (1 - model.noise.ignored.mean()) - model.lines.freedom, 1)
            if left < 0.95 and model.noise.variance * left > LEAST_NOISE:
                model.set_noise(replace(model.noise, variance=model.noise.variance * left))
                return True
        return gained


class SceneLines:
    """The same, and the lines become the scene once they explain it as well. What they lack would pass for hits."""

    def update(self, model: Separation, tuning: Tuning) -> bool:
        gained, lines, old = Lines().update(model, tuning), model.lines, model.source
        assert lines is not None
        if old is lines or not gained or model.misfit(lines) < tuning.as_good * model.misfit(old):
            model.set_scene(lines)
        return gained or old is not lines

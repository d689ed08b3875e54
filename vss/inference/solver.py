"""The default method: one model, and the order in which its parts are updated.

    frame = scene + bursts·(1 + phase noise) + disturbance + noise

The scene's spectrum and the hits come first, then the bursts' atoms, and the lines last. docs/method.md explains why.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vss.inference import report
from vss.inference.core.frames import rows_of
from vss.inference.interference import scouting
from vss.inference.interference.births import new_ghosts
from vss.inference.parts import Atoms, Hits, Lines, NewBursts, OtherModels, Part, SceneLines, SceneSpectrum
from vss.inference.problem import Cleaned, Estimate, Problem
from vss.inference.separation import Separation
from vss.inference.tuning import Tuning

Stage = Sequence[Part]


def clean(problem: Problem) -> Cleaned:
    """Only the stages that can regain much."""
    model, tuning = Separation(problem), problem.tuning
    for stage in _stages(model, tuning, listing=False):
        for _ in _rounds(stage, model, tuning):
            pass
    return report.cleaned(model, tuning)


def run(problem: Problem, masks_only: bool = False) -> Iterator[Estimate]:
    """All stages, with a state after each round. A run that `masks_only` is the baseline "masking"."""
    model, tuning = Separation(problem, masks_only), problem.tuning
    most, iteration = problem.max_iterations or 1000, 0
    stages = _stages(model, tuning, listing=True)
    stage = next(stages, None)
    while stage:
        for gained in _rounds(stage, model, tuning):
            if not gained:
                stage = next(stages, None)
            # The objects are what a user waits for, so they are in the last state however few are allowed.
            if model.lines is None and (not model.noise.hit.any() or iteration >= most - 2):
                continue
            iteration += 1
            if problem.stepwise or not stage or iteration >= most - 1:
                yield report.estimate(model, iteration, not stage, tuning)
            if iteration == most:
                return


def _rounds(stage: Stage, model: Separation, tuning: Tuning) -> Iterator[bool]:
    """The one rule for stopping: update the parts in turn, until none gains."""
    for left in reversed(range(tuning.most_iterations)):
        gains = [part.update(model, tuning) for part in stage]
        yield any(gains) and left > 0
        if not any(gains):
            return


def _stages(model: Separation, tuning: Tuning, listing: bool) -> Iterator[Stage]:
    """The parts of each stage, chosen by what the earlier ones have left. Without `listing`, none is for a list."""
    unmasked = not model.masks_only and _finds_a_ghost(model, tuning)
    if not unmasked:
        yield SceneSpectrum(), Hits()
        unmasked = _bursts_escape_the_mask(model, tuning)
    if model.is_small and (unmasked or model.noise.hit.any()) and not model.spectrum.with_ridges:
        yield *_burst_parts(model), SceneLines(), Hits()
        return
    if unmasked or model.loss_db > tuning.clean_loss_db:
        yield *_burst_parts(model), SceneSpectrum(), Hits()
    elif listing and model.noise.hit.any() and not model.masks_only:
        yield NewBursts(), Atoms()
    regaining = model.loss_db > tuning.clean_loss_db
    if listing or (regaining and model.has_atoms):
        yield (Lines(),)
        if regaining and model.lines and model.misfit(model.lines) < tuning.as_good * model.misfit(model.spectrum):
            yield *_burst_parts(model), SceneLines(), Hits()


def _burst_parts(model: Separation) -> Stage:
    return () if model.masks_only else (NewBursts(), Atoms(), OtherModels())


def _bursts_escape_the_mask(model: Separation, tuning: Tuning) -> bool:
    """Bursts that fill the frame pass for noise, and those that are coherent from ramp to ramp for the scene."""
    if model.masks_only:
        return scouting.chirps_in(rows_of(model.left_over), tuning)
    filled = np.mean(model.noise.excess[:, 0] > 1, axis=1) > 0.5
    if filled.sum() >= tuning.fewest_ramps and _finds_a_ghost(model, tuning):  # one that the scene had outshone
        return True
    echoes = model.echoes
    if scouting.chirps_in(echoes, tuning) or scouting.pulses_in(echoes, model.noise.variance, tuning):
        model.start()
        model.update_noise()
    elif not scouting.chirps_in(rows_of(model.left_over), tuning):
        return False
    model.set_noise(replace(model.noise, colour=1.0))  # it was theirs
    return True


def _finds_a_ghost(model: Separation, tuning: Tuning) -> bool:
    births = new_ghosts(model.rough_frame - model.scene, tuning)
    if births.atoms.size:
        model.update_noise()
        model.set_noise(model.bursts.add(births, model.target, model.noise))
        for part in (Hits(), SceneSpectrum(), Hits()):
            part.update(model, tuning)
    return bool(births.atoms.size)

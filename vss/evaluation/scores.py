"""How near a method came to the truth: GOSPA (Rahmathullah, García-Fernández and Svensson, 2017) and the SINR gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vss.model.errors import InputError, require_number
from vss.model.lines import wrap
from vss.model.result import Detection
from vss.model.spectra import decibels
from vss.simulation.physics.scatterers import ROADSIDE
from vss.simulation.scene import Scene

_SPREAD = 1.5  # cells: scatterers that cannot be resolved are fitted by lines about this far from them
_LOUDEST = 1.5  # times all of an object's scatterers in phase: a stronger detection is there by chance


@dataclass(frozen=True)
class Score:
    """The `gospa` and its assignment. Distances are in resolution cells: 1/samples in beat, and 1/ramps in Doppler.

    `hits` pairs the index of a true object with that of its detection, and `errors` has each pair's distance.
    `misses` are indices of true objects, and `false_alarms` indices of detections.
    """

    gospa: float
    hits: tuple[tuple[int, int], ...]
    errors: tuple[float, ...]
    misses: tuple[int, ...]
    false_alarms: tuple[int, ...]

    @property
    def mean_error(self) -> float:
        """The paper's mean assigned error; NaN without a hit."""
        return sum(self.errors) / len(self.errors) if self.errors else math.nan


def score(
    targets: Sequence[Detection], detections: Sequence[Detection], shape: tuple[int, ...], *, cutoff: float = 1.0
) -> Score:
    """Assign `detections` to the true `targets` in a frame of that `shape`.

    A pair `cutoff` resolution cells apart or more is no hit. GOSPA has order 2 and α = 2: its square is the sum of the
    squared errors, plus cutoff²/2 for each miss and false alarm. Frequencies wrap around.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and most programs never score

    require_number("cutoff (resolution cells)", cutoff, 1e-9)
    if len(shape) not in (1, 2, 3, 4):
        raise InputError(f"shape is the frame's, which ends in (ramps, samples); not {shape}.")
    distances = _distances(targets, detections, shape)
    rows, columns = linear_sum_assignment(np.minimum(distances, cutoff) ** 2)
    near = distances[rows, columns] < cutoff
    rows, columns = rows[near], columns[near]
    errors = distances[rows, columns]
    unassigned = len(targets) + len(detections) - 2 * rows.size
    return Score(
        gospa=math.sqrt(np.sum(errors**2) + unassigned * cutoff**2 / 2),
        hits=tuple(zip(rows.tolist(), columns.tolist(), strict=True)),
        errors=tuple(errors.tolist()),
        misses=tuple(np.setdiff1d(np.arange(len(targets)), rows).tolist()),
        false_alarms=tuple(np.setdiff1d(np.arange(len(detections)), columns).tolist()),
    )


def sinr_gain_db(objects: np.ndarray, received: np.ndarray, cleaned: np.ndarray) -> float:
    """By how much all that is not the true object signal has fallen; harm to the objects counts against it."""
    before, after = (decibels(np.sum(np.abs(samples - objects) ** 2)) for samples in (received, cleaned))
    return float(before - after)


@dataclass(frozen=True)
class SceneScore(Score):
    """A `Score` in which a car or a pedestrian is one object, and the roadside none.

    `hits` and `misses` number the objects as `Scene.owners` does. `angle_errors` has the radians by which each hit's
    detection lies off its scatterer, where both have an angle.
    """

    angle_errors: tuple[float, ...] = ()


def score_scene(scene: Scene, detections: Sequence[Detection]) -> SceneScore:
    """Score `detections` against a simulated `scene`, in which a car or a pedestrian is one object.

    An object is found once, by the strongest of its scatterers that has a detection within a cell.
    A further detection within 1.5 cells of the roadside or of an object of several scatterers is no false alarm. Such
    an object offers many cells to chance, so a detection that is too strong for it does not find it. On a scene of
    points this is `score`. Dopplers that the radar's code cannot tell apart count as one.
    """
    targets, shape = scene.targets, scene.frame.samples.shape
    if (folds := scene.scenario.doppler_folds) > 1:
        targets, detections = (
            tuple(replace(one, doppler=one.doppler * folds) for one in lines) for lines in (targets, detections)
        )
        shape = (max(round(shape[-2] / folds), 1), shape[-1])
    owners, points = np.array(scene.owners or range(len(targets)), int), score(targets, detections, shape)
    extended = (owners == ROADSIDE) | np.isin(owners, owners[scene.object_count :])
    in_phase = np.bincount(owners - ROADSIDE, np.abs([target.amplitude for target in targets]))[owners - ROADSIDE]
    best: dict[int, tuple[Detection, int, float]] = {}
    for (index, found), error in zip(points.hits, points.errors, strict=True):
        owner, target = int(owners[index]), targets[index]
        if owner == ROADSIDE or (extended[index] and abs(detections[found].amplitude) > _LOUDEST * in_phase[index]):
            continue
        if owner not in best or target.snr_db > best[owner][0].snr_db:
            best[owner] = target, found, error
    best = dict(sorted(best.items()))
    nearest = _distances(targets, detections, shape)[extended].min(axis=0, initial=np.inf)
    false_alarms = tuple(index for index in points.false_alarms if nearest[index] >= _SPREAD)
    misses = tuple(owner for owner in range(scene.object_count) if owner not in best)
    errors = tuple(error for _, _, error in best.values())
    angles = [(detections[found].angle, target.angle) for target, found, _ in best.values()]
    return SceneScore(
        gospa=math.sqrt(np.sum(np.square(errors)) + (len(misses) + len(false_alarms)) / 2),
        hits=tuple((owner, found) for owner, (_, found, _) in best.items()),
        errors=errors,
        misses=misses,
        false_alarms=false_alarms,
        angle_errors=tuple(found - true for found, true in angles if found is not None and true is not None),
    )


def detection_range(scene: Scene, detections: Sequence[Detection], scored: SceneScore) -> float:
    """The range of the k-th nearest object, if k are found once the threshold is raised to leave one false alarm.

    Without that, a method would see farther for raising more false alarms.
    """
    false = sorted((detections[index].snr_db for index in scored.false_alarms), reverse=True)
    threshold = false[1] if len(false) > 1 else -math.inf
    ranges = [0.0, *sorted(target.range or 0.0 for target in scene.targets[: scene.object_count])]
    return ranges[sum(detections[found].snr_db > threshold for _, found in scored.hits)]


def _distances(targets: Sequence[Detection], detections: Sequence[Detection], shape: tuple[int, ...]) -> np.ndarray:
    """In cells, shaped (targets, detections)."""
    ramps, samples = (1, *shape)[-2:]
    true, found = (
        np.reshape([(line.beat, line.doppler) for line in lines], (-1, 2)) for lines in (targets, detections)
    )
    return np.linalg.norm(wrap(true[:, None] - found) * (samples, ramps if ramps > 1 else 0), axis=-1)

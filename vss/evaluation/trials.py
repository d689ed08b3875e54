"""Run a study's trials: plan what is to be computed, compute it in workers, and hand back a row for each run."""

import math
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vss.evaluation.bound import cramer_rao, has_bound
from vss.evaluation.headlines import seen_to
from vss.evaluation.options import method_options, settings_of
from vss.evaluation.scores import detection_range, score, score_scene, sinr_gain_db
from vss.evaluation.study import Study
from vss.evaluation.sweep import swept
from vss.evaluation.timing import at_timing
from vss.methods.names import CATALOGUE
from vss.methods.run import mitigate, zero_known_samples
from vss.model.lines import wrap
from vss.processing.workers import Workers
from vss.simulation.fields.parts import Algorithm, AssumedFilter, TrueFilter
from vss.simulation.preview.insight import figures
from vss.simulation.scenario import Scenario
from vss.simulation.scene import Scene, simulate


class Place(NamedTuple):
    """Where a run belongs, by index."""

    experiment: int
    point: int
    method: int


class Measures(NamedTuple):
    """What a run gave; `metrics.METRICS` has the units. NaN is a value that does not exist, such as a failed run's."""

    objects: float = math.nan
    detections: float = math.nan
    misses: float = math.nan
    false_alarms: float = math.nan
    mean_error: float = math.nan
    gospa: float = math.nan
    right_order: float = math.nan
    beat_rmse: float = math.nan
    bound: float = math.nan
    bound_clean: float = math.nan
    sinr_gain_db: float = math.nan
    share_hit: float = math.nan
    iterations: float = math.nan
    converged: float = math.nan
    seconds: float = math.nan
    failure: str = ""
    angle_rmse_deg: float = math.nan
    loss_db: float = math.nan
    detection_range: float = math.nan
    seen_to: float = math.nan


class Row(NamedTuple):
    place: Place
    trial: int
    measures: Measures


class _Frame(NamedTuple):
    scenario: Scenario
    with_bound: bool
    random_timing: bool


@dataclass(frozen=True)
class _Run:
    """One call of a method, and all the places in the study at which that same call stands."""

    algorithm: Algorithm
    assumed_filter: AssumedFilter
    known_mask: bool
    places: tuple[Place, ...]


@dataclass(frozen=True)
class _Task:
    """One frame, and what is run on it."""

    scenario: Scenario
    trial: int
    runs: tuple[_Run, ...]
    with_bound: bool


def run_trials(
    study: Study,
    workers: Workers,
    done: Collection[tuple[Place, int]] = (),
    *,
    cancelled: Callable[[], bool] = lambda: False,
) -> Iterator[list[Row]]:
    """The rows that are not `done`, a frame's at a time. Trials go in turn, so that all points fill in evenly."""
    for outcome in workers.map(_run_task, _tasks(study, done), cancelled=cancelled):
        task = outcome.task
        measured = outcome.value or [_failed(outcome.error)] * len(task.runs)
        yield [
            Row(place, task.trial, measures)
            for run, measures in zip(task.runs, measured, strict=True)
            for place in run.places
            if (place, task.trial) not in done
        ]


def measure(scene: Scene, scenario: Scenario, known_mask: bool = False) -> Measures:
    """Run the scenario's method on the scene's frame, and score it."""
    began = time.process_time()
    if known_mask:
        result = zero_known_samples(scene.frame, scene.mask, scenario.algorithm.false_alarms, settings_of(scenario))
    else:
        result = mitigate(scene.frame, **method_options(scenario))
    seconds = time.process_time() - began
    targets, detections, shape = scene.targets, result.detections, scene.frame.samples.shape
    scored, right_order = score_scene(scene, detections), len(detections) == len(targets)
    # As in the paper: only where the count is right, and then however far off the detections lie.
    pairs = score(targets, detections, shape, cutoff=sum(shape)).hits if right_order else ()
    sight = seen_to(replace(scene, scenario=scenario), result, scored.misses)
    return Measures(
        objects=scene.object_count,
        detections=len(detections),
        misses=len(scored.misses),
        false_alarms=len(scored.false_alarms),
        mean_error=scored.mean_error,
        gospa=scored.gospa,
        right_order=int(right_order),
        beat_rmse=_root_mean_square([wrap(targets[i].beat - detections[j].beat) for i, j in pairs]),
        sinr_gain_db=sinr_gain_db(scene.objects, scene.frame.samples, result.cleaned),
        iterations=result.iteration,
        converged=int(result.converged),
        seconds=seconds,
        angle_rmse_deg=math.degrees(_root_mean_square(scored.angle_errors)),
        loss_db=math.nan if result.loss_db is None else result.loss_db,
        detection_range=detection_range(scene, detections, scored),
        seen_to=sight.metres if sight else math.nan,
    )


def _plan(study: Study) -> dict[_Frame, tuple[_Run, ...]]:
    """The different calls on each different frame: what a swept value cannot change is computed once."""
    frames: dict[_Frame, dict[tuple[Algorithm, AssumedFilter, bool], list[Place]]] = {}
    for index, experiment in enumerate(study.experiments):
        for point, values in enumerate(experiment.points):
            at_point = swept(experiment.scenario, values)
            for method, contender in enumerate(experiment.methods):
                scenario = contender.applied_to(at_point)
                unused: dict[str, object] = {"algorithm": Algorithm(), "assumed_filter": AssumedFilter(), "seed": 0}
                if not scenario.interferers:
                    unused |= {"sir_db": 0.0, "interference_model": "paper"}
                blind = not CATALOGUE[scenario.algorithm.method].uses_filter
                if blind and not scenario.interferers and not scenario.front_end.filters_all:
                    unused["filter"] = TrueFilter()
                assumed = AssumedFilter() if blind else scenario.assumed_filter
                frame = _Frame(
                    scenario.model_copy(update=unused), "beat_rmse" in experiment.metrics, experiment.random_timing
                )
                calls = frames.setdefault(frame, {})
                call = (scenario.algorithm, assumed, contender.method == "zeroing-perfect")
                calls.setdefault(call, []).append(Place(index, point, method))
    return {
        frame: tuple(_Run(*call, tuple(places)) for call, places in calls.items()) for frame, calls in frames.items()
    }


def _tasks(study: Study, done: Collection[tuple[Place, int]]) -> Iterator[_Task]:
    plan = _plan(study)
    for trial in range(study.trials):
        seed = study.trial_seed(trial)
        for (scenario, with_bound, random_timing), runs in plan.items():
            if left := tuple(run for run in runs if any((place, trial) not in done for place in run.places)):
                timed = at_timing(scenario, trial) if random_timing else scenario
                yield _Task(timed.model_copy(update={"seed": seed}), trial, left, with_bound)


def _run_task(task: _Task) -> list[Measures]:
    scene = simulate(task.scenario)
    of_frame = {"share_hit": figures(task.scenario).share_hit}
    if task.with_bound and has_bound(task.scenario):
        of_frame["bound"] = _root_mean_square(cramer_rao(scene).beat)
        of_frame["bound_clean"] = _root_mean_square(cramer_rao(scene, nuisance=False).beat)
    measured = []
    for run in task.runs:
        scenario = task.scenario.model_copy(update={"algorithm": run.algorithm, "assumed_filter": run.assumed_filter})
        try:
            measures = measure(scene, scenario, run.known_mask)
        except Exception as error:  # a method's failure is a result, and must not cost the other methods theirs
            measures = _failed(error)
        measured.append(measures._replace(**of_frame))  # type: ignore[arg-type]
    return measured


def _failed(error: BaseException | None) -> Measures:
    return Measures(failure=" ".join(f"{type(error).__name__}: {error}".split())[:300])


def _root_mean_square(values: Collection[float]) -> float:
    return float(np.sqrt(np.mean(np.square(list(values))))) if len(values) else math.nan

"""`mitigate` and `iterate`: check the input, run a method at unit power, and report in the input's scale."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pkgutil import resolve_name

import numpy as np
from numpy.typing import ArrayLike

from vss.inference import solver
from vss.inference.core.thresholds import for_channels, object_threshold
from vss.inference.interference.noise_like import noise_like
from vss.inference.interference.short_hits import short_hits
from vss.inference.problem import Estimate, Problem, Signatures
from vss.inference.scene.angles import locate_bursts, locate_objects
from vss.inference.scene.coding import unfolded
from vss.interferers.naming import find_interferers
from vss.interferers.sightings import Sampling
from vss.methods.cfar import Cfar
from vss.methods.channelwise import remove_from_channels
from vss.methods.line_estimator import estimate_objects
from vss.methods.names import CATALOGUE, METHODS
from vss.methods.narration import summarise
from vss.methods.removal import Removal
from vss.methods.settings import Settings
from vss.model.errors import InputError, require_number
from vss.model.filters import Filter
from vss.model.frame import Frame, as_cube
from vss.model.interferer import Interferer
from vss.model.radar import Radar, channel_calibration, channel_places
from vss.model.result import Burst, Cleaning, Detection, Result
from vss.model.slow_time import SlowTime
from vss.model.spectra import decibels

_FUNCTIONS = {name: resolve_name(method.function) for name, method in CATALOGUE.items()}


def mitigate(
    frame: Frame | ArrayLike,
    method: str = "vss",
    aaf: Filter | None = None,
    false_alarms: float = 0.01,
    settings: Settings | None = None,
) -> Result:
    """Separate a frame into objects, interference and noise.

    `frame` is shaped (ramps, samples), (receivers, ramps, samples) or (transmitters, receivers, ramps, samples).
    `method` is one of `vss.METHODS`. `aaf` is the receiver's filter; where it is None, "vss" learns it and the
    paper's methods assume the paper's. `false_alarms` is the expected number a frame on noise alone. `settings` holds
    the rarer options, such as the detector. The result is the last state of `iterate`.
    """
    job = _prepare(frame, method, aaf, false_alarms, settings)
    # The caller cannot change its array meanwhile, so a large frame is spared the copy.
    job = replace(job, samples=frame) if isinstance(frame, np.ndarray) else job
    return job.last()


def clean(frame: Frame | ArrayLike, aaf: Filter | None = None) -> Cleaning:
    """Remove the interference by the default method, and list neither objects nor interferers.

    `frame` and `aaf` are those of `mitigate`.
    """
    job = _prepare(frame, "vss", aaf, 0.01, None)
    found = solver.clean(job.problem)
    hit_ramps = tuple(np.flatnonzero(found.interference.any(axis=(0, 1, 3))).tolist())
    interference = (found.interference * job.scale).reshape(job.shape)
    return Cleaning(
        job.samples.reshape(job.shape) - interference, interference, hit_ramps, found.loss_db, found.warnings
    )


def iterate(
    frame: Frame | ArrayLike,
    method: str = "vss",
    aaf: Filter | None = None,
    false_alarms: float = 0.01,
    settings: Settings | None = None,
) -> Iterator[Result]:
    """Yield an immutable result after each iteration. Bad input is refused at the call.

    `frame`, `method`, `aaf`, `false_alarms` and `settings` are those of `mitigate`.
    """
    return _prepare(frame, method, aaf, false_alarms, settings).states()


def zero_known_samples(
    frame: Frame | ArrayLike, mask: np.ndarray, false_alarms: float = 0.01, settings: Settings | None = None
) -> Result:
    """The paper's perfectly informed zeroing, for an evaluation that knows which samples are disturbed.

    `mask` has the frame's shape, or (ramps, samples) for all channels alike, and is true at those samples.
    `frame`, `false_alarms` and `settings` are those of `mitigate`.
    """
    job = _prepare(frame, "zeroing", None, false_alarms, settings)
    problem = replace(job.problem, mask=_cube_mask(np.asarray(mask, bool), job.problem.samples.shape))
    return replace(replace(job, problem=problem).last(), method="zeroing-perfect")


def with_cfar(frame: Frame | ArrayLike, result: Result, false_alarms: float = 0.01) -> Result:
    """The `result` of `frame` with the detections that CFAR would have given, without cleaning the frame again."""
    job = _prepare(frame, result.method, None, false_alarms, Settings(detector="cfar"))
    assert job.cfar
    estimate = job.cfar.estimate(Removal(as_cube(result.interference) / job.scale))
    return replace(result, detections=job.result(1, estimate, None).detections)


def iterate_with_estimates(
    frame: Frame, method: str, aaf: Filter | None, false_alarms: float, settings: Settings | None
) -> Iterator[tuple[Result, Estimate]]:
    """The states of `iterate`, each with the estimate that `reported_again` needs."""
    return _prepare(frame, method, aaf, false_alarms, settings).steps()


def reported_again(frame: Frame, result: Result, estimate: Estimate) -> Result:
    """The `result` with the ranges, angles and interferers that it has under the radar of `frame`, without a run.

    `frame` holds the samples that were cleaned. Only the paper's warning about a one-sided band is not renewed.
    """
    again = _prepare(frame, result.method, None, 0.01, None).result(result.iteration, estimate, None)
    return replace(
        result, radar=again.radar, detections=again.detections, bursts=again.bursts, interferers=again.interferers
    )


def _cube_mask(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if mask.shape == (shape[2] * shape[3],):
        mask = mask.reshape(shape[2:])
    if not 1 <= mask.ndim <= 4 or as_cube(mask).shape not in (shape, (1, 1, *shape[2:])):
        raise InputError(
            f"The mask is shaped {mask.shape}: give it the frame's shape, or {shape[2:]} for each channel."
        )
    return np.broadcast_to(mask, shape)


@dataclass(frozen=True, eq=False)
class _Job:
    method: str
    samples: np.ndarray
    radar: Radar | None
    shape: tuple[int, ...]
    scale: float
    problem: Problem
    cfar: Cfar | None

    def states(self) -> Iterator[Result]:
        return (result for result, _ in self.steps())

    def steps(self) -> Iterator[tuple[Result, Estimate]]:
        previous = None
        for iteration, estimate in enumerate(map(self._detected, self._estimates()), 1):
            yield self.result(iteration, estimate, previous), estimate
            previous = estimate

    def last(self) -> Result:
        job = replace(self, problem=replace(self.problem, stepwise=False))
        *earlier, (count, final) = deque(enumerate(job._estimates(), 1), maxlen=2)
        previous = self._detected(earlier[0][1]) if earlier and not final.converged else None
        return self.result(final.iteration or count, self._detected(final), previous)

    @property
    def _only_cleans(self) -> bool:
        array = self.problem.samples.shape[:2] != (1, 1)
        return array if self._of_the_paper else CATALOGUE[self.method].kind == "cleans"

    @property
    def _of_the_paper(self) -> bool:
        return CATALOGUE[self.method].kind == "fits-one-antenna"

    def _removal(self) -> Removal:
        function = _FUNCTIONS[self.method]
        return remove_from_channels(function, self.problem) if self._of_the_paper else function(self.problem)

    @property
    def _idle_settings(self) -> tuple[str, ...]:
        if not self.problem.literal or self._of_the_paper or (self._only_cleans and not self.cfar):
            return ()
        return ("The literal mode changes nothing here: it is for the paper's methods, and the baselines' lines.",)

    def _estimates(self) -> Iterator[Estimate]:
        samples = self.problem.samples
        if not samples.any():
            yield Estimate(np.zeros_like(samples), np.zeros_like(samples), (), 0.0, converged=True)
        elif not self._only_cleans:
            yield from _FUNCTIONS[self.method](self.problem)
        elif self.cfar:
            yield self.cfar.estimate(self._removal())
        else:
            yield from estimate_objects(self.problem, self._removal())

    def _detected(self, estimate: Estimate) -> Estimate:
        """The estimate with CFAR's detections in place of the method's own, where CFAR is asked for."""
        if not self.cfar or self._only_cleans:
            return estimate
        found = self.cfar.estimate(Removal(estimate.interference))
        return replace(estimate, detections=found.detections, signatures=found.signatures)

    def result(self, iteration: int, estimate: Estimate, previous: Estimate | None) -> Result:
        scaled = self.problem.samples
        samples = np.asarray(self.samples, scaled.dtype).reshape(scaled.shape)
        # Rescaling must not leave a rounding error in a sample that was zeroed.
        zeroed = np.abs(estimate.interference - scaled) <= 1e-15 * np.abs(scaled)
        interference = np.where(zeroed, samples, estimate.interference * self.scale)
        weights = np.ones(samples.shape) if estimate.weights is None else np.array(estimate.weights, float)
        burst_threshold = estimate.interference_threshold
        detections, bursts = self._located(estimate)
        bursts = tuple(map(self._burst, bursts))
        sampling = Sampling.of(samples.shape, self.problem.real, self.problem.one_sided, estimate.aaf)
        return Result(
            method=self.method,
            iteration=iteration,
            converged=bool(estimate.converged),
            summary=summarise(iteration, estimate, previous, self.radar, len(detections)),
            cleaned=(samples - interference).reshape(self.shape),
            interference=interference.reshape(self.shape),
            objects=(estimate.objects * self.scale).reshape(self.shape),
            weights=weights.reshape(self.shape),
            detections=tuple(map(self._detection, detections)),
            bursts=bursts,
            noise_variance=float(estimate.noise_variance) * self.scale**2,
            elbo=estimate.elbo,
            object_threshold_db=float(decibels(self.cfar.threshold if self.cfar else self.problem.object_threshold)),
            interference_threshold_db=None if burst_threshold is None else float(decibels(burst_threshold)),
            aaf=estimate.aaf,
            aaf_learned=estimate.aaf_learned,
            warnings=estimate.warnings + self._idle_settings,
            radar=self.radar,
            loss_db=estimate.loss_db,
            interferers=self._interferers(estimate, bursts, sampling),
        )

    def _interferers(self, estimate: Estimate, bursts: tuple[Burst, ...], sampling: Sampling) -> tuple[Interferer, ...]:
        """The default method also removes what it does not describe. In a real receiver that has no angle."""
        if self.method != "vss" or not estimate.interference.any():
            return find_interferers(bursts, sampling, self.radar)
        removed, noise, others = estimate.interference, estimate.noise_variance, []
        places = channel_places(self.radar, sampling.transmitters, sampling.receivers)

        def located(hits: tuple[Burst, ...], signatures: Signatures) -> tuple[Burst, ...]:
            return hits if sampling.real else locate_bursts(hits, self._calibrated(signatures), places)

        if digital := noise_like(removed, noise, bursts, self.problem.tuning):
            (seen,) = located((Burst(0, 0.0, 0.0, digital.level_db),), digital.signature)
            one = Interferer("noise-like", (), digital.level_db, None, 0.0, 0.0, gaps=digital.gaps)
            others = [replace(one, angle=seen.angle, angle_std=seen.angle_std)]
            removed = removed * ~digital.ramps[:, None, :, None]
        hits = located(*short_hits(removed, noise, estimate.bursts, sampling))
        named = (*find_interferers(bursts, sampling, self.radar, hits), *others)
        return tuple(sorted(named, key=lambda one: -one.level_db))

    def _located(self, estimate: Estimate) -> tuple[tuple[Detection, ...], tuple[Burst, ...]]:
        """The detections and the bursts, with their angles where the method gives the antennas' gains."""
        radar = self.radar
        places = channel_places(radar, *self.problem.samples.shape[:2])
        detections, bursts = estimate.detections, estimate.bursts
        if (signatures := estimate.signatures) is not None and detections:
            if coded := self.problem.slow_time:
                detections, signatures = unfolded(detections, signatures, coded, places, self._calibrated)
            else:
                signatures = self._calibrated(signatures)
            detections = locate_objects(detections, signatures, places, bool(radar and radar.mirrored), not coded)
        if estimate.burst_signatures is not None:
            bursts = locate_bursts(bursts, self._calibrated(estimate.burst_signatures), places)
        return detections, bursts

    def _calibrated(self, signatures: Signatures) -> Signatures:
        factors = channel_calibration(self.radar, *signatures.gains.shape[1:])
        precisions = signatures.precisions / (factors.conj()[:, :, None] * factors[:, None, :])
        return replace(signatures, gains=signatures.gains * factors, precisions=precisions)

    def _detection(self, detection: Detection) -> Detection:
        radar, (ramps, samples) = self.radar, self.problem.samples.shape[2:]
        return replace(
            detection,
            amplitude=detection.amplitude * self.scale,
            range=radar.range_of(detection.beat) if radar else None,
            velocity=radar.velocity_of(detection.doppler, samples) if radar and ramps > 1 else None,
        )

    def _burst(self, burst: Burst) -> Burst:
        radar = self.radar
        components = tuple(replace(one, amplitude=one.amplitude * self.scale) for one in burst.components)
        return replace(burst, components=components, slopes=radar.interferer_slopes(burst.rate) if radar else ())


def _prepare(
    source: Frame | ArrayLike, method: str, aaf: Filter | None, false_alarms: float, settings: Settings | None
) -> _Job:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}: choose one of {', '.join(METHODS)}.")
    if aaf is not None and not isinstance(aaf, Filter):
        raise InputError(f"aaf must be a vss.RaisedCosine, Butterworth, MeasuredResponse or None, not {aaf!r}.")
    if settings is not None and not isinstance(settings, Settings):
        raise InputError(f"settings must be a vss.Settings or None, not {settings!r}.")
    require_number("false_alarms", false_alarms, 1e-12, 1000)
    settings = settings or Settings()
    frame = source if isinstance(source, Frame) else Frame(source)  # type: ignore[arg-type]
    samples, real = frame.samples, not np.iscomplexobj(frame.samples)
    if frame.radar and real != (frame.radar.receiver == "real"):
        frame = Frame(samples, replace(frame.radar, receiver="real" if real else "complex"))
    scale = _root_mean_square(samples)
    cube = as_cube(samples)
    given = _ratio(settings.object_threshold_db)
    problem = Problem(
        samples=cube * (1 / scale),
        object_threshold=for_channels(given, cube[..., 0, 0].size)
        if given
        else object_threshold(false_alarms, cube.shape, real),
        aaf=aaf,
        interference_threshold=_ratio(settings.interference_threshold_db),
        additions=settings.additions,
        max_iterations=settings.max_iterations,
        one_sided=frame.radar is not None and frame.radar.receiver == "complex-1x",
        literal=settings.literal,
        slow_time=SlowTime.of(frame.radar, cube.shape[2]) if frame.radar and frame.radar.coding else None,
    )
    cfar = Cfar(problem, None if given else false_alarms) if settings.detector == "cfar" else None
    return _Job(
        method,
        samples,
        frame.radar,
        samples.shape if isinstance(source, Frame) else np.shape(source),
        scale,
        problem,
        cfar,
    )


def _root_mean_square(samples: np.ndarray) -> float:
    parts = samples.reshape(-1).view(float)
    peak = max(float(parts.max()), -float(parts.min()))
    if peak == 0:
        return 1.0
    if not 1e-140 < peak < 1e140:
        raise InputError(f"The frame's largest value is {peak:.3g}, whose power no float holds: scale it nearer to 1.")
    return float(np.sqrt(parts @ parts / samples.size))


def _ratio(level_db: float | None) -> float | None:
    return None if level_db is None else 10 ** (level_db / 10)

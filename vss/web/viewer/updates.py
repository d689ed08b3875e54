"""What a job sends to the viewer: the frame once, then a method's states. All of it is bounded in size."""

import math
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vss.evaluation.scores import Score, score, sinr_gain_db
from vss.model.filters import Filter
from vss.model.frame import Frame, as_cube
from vss.model.interferer import Interferer
from vss.model.result import Burst, Detection, Result
from vss.model.spectra import decibels
from vss.plots import views
from vss.plots.map_view import first_ranges, map_marks
from vss.plots.own_motion import OwnMotion, own_motion, without_still_cells
from vss.plots.range_angle import angle_note
from vss.web.jobs import Update
from vss.web.viewer.map_data import FrameMaps, packed_axis
from vss.web.viewer.units import axis_units, in_metres

STRIP_BARS = 256
MOST_INTERFERERS = 16
MOST_BURSTS = 1024
MOST_COMPONENTS = 4096
MOST_STATES = 150  # after these, only every tenth iteration is sent
ROW_BUDGET = 2**22  # samples, over all states; past it only the last state brings its fast-time signals
_FULL = "the weaker objects are not listed"  # the warning of an estimator that holds all the lines it can
_VAGUEST_ANGLE = np.radians(30)
FILTER_FREQUENCIES = np.linspace(-1, 1, 401)


@dataclass(frozen=True, eq=False, kw_only=True)
class Truth:
    """What is known of a frame: at least the frame without interference.

    `sweeps` is shaped (ramps, lines, 5): each interfering chirp's first and last time (µs), its beat (MHz) at both,
    and its path (0 is the direct one), padded with NaN. Several transmitters add a first axis. `band` is the filter's
    in MHz. `clean` and `objects` have the frame's shape.
    """

    clean: np.ndarray
    objects: np.ndarray | None = None
    targets: Sequence[Detection] | None = None
    bursts: Sequence[Burst] = ()
    aaf: Filter | None = None
    assumed_aaf: Filter | None = None
    noise_variance: float | None = None
    sweeps: np.ndarray | None = None
    band: tuple[float, float] | None = None
    judge: Callable[[Sequence[Detection]], Score] | None = None

    def outcome(self, detections: Sequence[Detection]) -> Score | None:
        """By the `judge`, whose misses index `targets`, or else with each target as an object of its own."""
        if self.judge:
            return self.judge(detections)
        return None if self.targets is None else score(self.targets, detections, self.clean.shape)


def scene_update(frame: Frame, truth: Truth | None = None, ranges: tuple[float, float] | None = None) -> Update:
    """The received frame, and the truth where there is one. `ranges` is the part of the map that shows at first."""
    samples, radar, shown = frame.samples, frame.radar, _Shown(frame)
    ramps, length = samples.shape[-2:]
    received = shown.ramps(samples)
    spectrum, frequency = views.spectra(received, radar)
    spectrogram, *spectrogram_axes = views.spectrograms(received, radar)
    suspicion = views.ramp_levels_db(samples - truth.clean) if truth else decibels(np.abs(received).max(axis=1) ** 2)
    reference = FrameMaps(truth.clean, radar) if truth else shown.maps
    maps, rows = shown.maps.packed(angles=True, detail=True)
    data = {
        "shape": (ramps, length),
        "antennas": as_cube(samples).shape[:2],
        "angleNote": angle_note(samples.shape, radar),
        "real": not np.iscomplexobj(samples),
        "units": axis_units(radar, length),
        "maps": maps,
        "limits": shown.maps.limits(reference),
        "middle": views.time_axis(length, radar).step * length / 2,
        "ranges": ranges or first_ranges(samples, radar),
        "time": packed_axis(views.time_axis(length, radar).pooled(views.TRACE_POINTS)),
        "frequency": packed_axis(frequency),
        "spectrogram": [packed_axis(axis) for axis in spectrogram_axes],
        "levels": views.max_pool(views.ramp_levels_db(samples), STRIP_BARS),
        "rampsPerBar": -(-ramps // STRIP_BARS),
        "ramp": int(np.argmax(suspicion >= suspicion.max() - 1)),  # the first of the worst, which seldom jumps
        "truth": truth and {"map": reference.extent, **_truth(truth, shown)},
    }
    rows |= {"received": _trace(received), "spectrum": _level(spectrum), "spectrogram": _level(spectrogram)}
    rows["channel"] = np.stack([shown.transmitters, np.full(ramps, shown.receiver)], axis=1).astype(np.uint8)
    if truth:
        wanted = shown.ramps(truth.clean if truth.objects is None else truth.objects)
        rows |= {"truth": _trace(wanted), "truthSpectrum": _level(views.spectra(wanted, radar)[0])}
    if truth and truth.sweeps is not None:
        rows["sweeps"] = truth.sweeps if truth.sweeps.ndim == 3 else truth.sweeps[shown.transmitters, np.arange(ramps)]
    return Update({"scene": data}, rows)


def method_updates(
    frame: Frame,
    states: Iterable[Result],
    truth: Truth | None = None,
    live: bool = True,
    more: Callable[[Result], Mapping[str, Any]] = lambda _: {},
) -> Generator[Update | None, None, Result]:
    """An update for each state of a `live` method, or for the last state alone. Returns the last state.

    `more` gives a page's own entries for a state. Of them, "headline" and "detail" replace the lines under its map.
    """
    shown, budget, complete = _Shown(frame), ROW_BUDGET - frame.samples.size, False

    def update(state: Result, with_rows: bool, motion: OwnMotion | None = None) -> Update:
        data, rows = _state(shown, state, truth, live, with_rows, motion)
        return Update({"state": {**data, **more(state)}}, rows)

    for state in states:
        complete = False
        if live and (state.iteration <= MOST_STATES or state.iteration % 10 == 0):
            budget -= frame.samples.size
            complete = budget >= 0
            yield update(state, with_rows=complete)
        else:
            yield None
    motion = None if frame.radar and frame.radar.coding else own_motion(state.detections, frame.samples.shape)
    if motion or not complete:  # the viewer puts a state that comes twice in the place of the first
        yield update(state, with_rows=True, motion=motion)
    return state


def has_direction(one: Interferer) -> bool:
    """Whether its angle is sure enough to be named or drawn."""
    return one.angle is not None and one.angle_std is not None and one.angle_std < _VAGUEST_ANGLE


class _Shown:
    """A frame's maps, and the one channel of each ramp that the fast-time views show."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.transmitters, self.receiver = views.shown_channels(frame.samples)

    @cached_property
    def maps(self) -> FrameMaps:
        return FrameMaps(self.frame.samples, self.frame.radar)

    def ramps(self, signal: np.ndarray) -> np.ndarray:
        return as_cube(signal)[self.transmitters, self.receiver, np.arange(len(self.transmitters))]


def _state(
    shown: _Shown, state: Result, truth: Truth | None, live: bool, with_rows: bool, motion: OwnMotion | None
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    frame = shown.frame
    cleaned, interference = np.atleast_2d(state.cleaned, state.interference)

    def maps_of(samples: np.ndarray) -> FrameMaps:
        moving = without_still_cells(samples, frame.radar, motion, state.detections) if motion else None
        return FrameMaps(samples, frame.radar, moving)

    maps, received = maps_of(cleaned), maps_of(frame.samples) if motion and live else None
    packed, rows = maps.packed(angles=live, detail=with_rows)
    if received:  # the scene was sent before any detection could tell how the radar moves
        layers, more_rows = received.packed(angles=True, detail=True)
        packed["received"] = layers["moving"]
        if "_moving" in more_rows:
            packed["received"]["doppler"]["full"]["layer"], rows["_received"] = "received", more_rows["_moving"]
    targets = truth.targets if truth else None
    outcome = truth.outcome(state.detections) if truth else None
    marks = map_marks(state.detections, frame.radar, cleaned.shape, targets or (), outcome, motion)
    # A negative range lies in the receiver's image band, and is no object. Against a truth it counts as a false alarm.
    images = set() if outcome else {index for index, one in enumerate(state.detections) if (one.range or 0) < 0}
    uncounted = f" Not counted: {len(images)} at a negative range." * bool(images)
    data: dict[str, Any] = {
        "iteration": state.iteration,
        "converged": state.converged,
        "summary": state.summary + uncounted,
        "warnings": [in_metres(text, frame.radar) for text in state.warnings],
        "full": any(_FULL in text for text in state.warnings),
        "maps": packed,
        "limits": (received or shown.maps).limits(maps)
        if live and not truth
        else None,  # the truth's hold still during a run
        "marks": [mark for mark in marks if mark.index not in images],
        "motion": motion and _motion(motion, frame),
        "levels": views.max_pool(views.ramp_levels_db(cleaned), STRIP_BARS),
        "hit": views.max_pool(np.count_nonzero(as_cube(interference), axis=(0, 1, 3)) > 0, STRIP_BARS),
        "elbo": state.elbo,
        "noise": decibels(state.noise_variance) if state.noise_variance else None,
        "loss": state.loss_db,
        "interferers": [
            {
                "kind": one.kind,
                "level": one.level_db,
                "angle": one.angle if has_direction(one) else None,
                "angleStd": one.angle_std,
            }
            for one in state.interferers[:MOST_INTERFERERS]
        ],
        "counts": {
            "objects": len(state.detections) - len(images),
            "bursts": len(state.bursts),
            "components": sum(len(burst.components) for burst in state.bursts),
        },
        "thresholds": {"objects": state.object_threshold_db, "components": state.interference_threshold_db},
        "filter": _response(state.aaf),
        "learned": state.aaf_learned,
        **_bursts(state.bursts if live else (), shown),
    }
    if outcome:
        found = len(outcome.hits)
        data["score"] = {"found": found, "of": found + len(outcome.misses), "false": len(outcome.false_alarms)}
    if truth and interference.any() and (frame.samples != truth.clean).any():
        data["gain"] = sinr_gain_db(truth.clean if truth.objects is None else truth.objects, frame.samples, cleaned)
    if live and with_rows:
        cleaned, objects = shown.ramps(cleaned), shown.ramps(state.objects)
        rows |= {"interference": _trace(shown.ramps(interference)), "cleaned": _trace(cleaned)}
        rows |= {"objects": _trace(objects), "objectSpectrum": _level(views.spectra(objects, frame.radar)[0])}
        rows["spectrum"] = _level(views.spectra(cleaned, frame.radar)[0])
    return data, rows


def _motion(motion: OwnMotion, frame: Frame) -> dict[str, float]:
    """The speed in cycles per ramp, which no relabelling changes, and the degrees to the right in which we move."""
    sign = -1 if frame.radar and frame.radar.mirrored else 1
    return {"speed": motion.speed, "heading": float(np.degrees(np.arctan2(sign * motion.aside, sign * motion.ahead)))}


def _truth(truth: Truth, shown: _Shown) -> dict[str, Any]:
    frame = shown.frame
    return {
        "name": "Original" if truth.objects is None else "True objects",
        "targets": None if truth.targets is None else map_marks(truth.targets, frame.radar, frame.samples.shape),
        "filter": _response(truth.aaf),
        "assumed": _response(truth.assumed_aaf),
        "noise": truth.noise_variance and decibels(truth.noise_variance),
        "band": truth.band,
        **_bursts(truth.bursts, shown),
    }


def _bursts(bursts: Sequence[Burst], shown: _Shown) -> dict[str, Any]:
    """The strongest bursts and components, on the axes of the fast-time views. `chirp` is beat frequency over time."""
    sample, length = views.time_axis(1, shown.frame.radar).step, shown.frame.samples.shape[-1]

    def place(burst: Burst, shift: float = 0) -> dict[str, Any]:
        """When its beat crosses zero, and the beat in mid-ramp. A tone never crosses, and has only the latter."""
        beat = burst.rate * (length / 2 - burst.crossing) + shift
        crosses = abs(beat) < 10 * length * abs(burst.rate)
        time = (burst.crossing - shift / burst.rate) * sample if crosses else None
        in_view = burst.transmitter == shown.transmitters[burst.ramp]
        return {"ramp": burst.ramp, "shown": in_view, "time": time, "beat": beat / sample}

    kept = sorted(bursts, key=lambda burst: -burst.snr_db)[:MOST_BURSTS]
    components = [
        {**place(burst, part.shift), "snr": part.snr_db, "level": round(20 * math.log10(abs(part.amplitude)), 1)}
        for burst in kept
        for part in burst.components
        if part.amplitude
    ]
    components = [part for part in components if part.pop("shown")]
    return {
        "bursts": [
            {
                **place(burst),
                "chirp": burst.rate / sample**2,
                "slopes": [slope / 1e12 for slope in burst.slopes] or [burst.rate],
            }
            for burst in kept
        ],
        "components": sorted(components, key=lambda part: -part["level"])[:MOST_COMPONENTS],
    }


def _response(aaf: Filter | None) -> np.ndarray | None:
    """In dB, from −1 to 1 cycle per sample."""
    return None if aaf is None else decibels(np.maximum(np.abs(aaf.response(FILTER_FREQUENCIES)), 1e-5) ** 2)


def _trace(signal: np.ndarray) -> np.ndarray:
    return views.trace_samples(signal).astype(np.complex64)


def _level(power_db: np.ndarray) -> np.ndarray:
    return power_db.astype(np.float16)

"""What a job sends to the viewer: the frame once, then a method's states. All of it is bounded in size."""

from collections.abc import Generator, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from vss.evaluation.scores import score, sinr_gain_db
from vss.model.filters import Filter
from vss.model.frame import Frame
from vss.model.result import Burst, Detection, Result
from vss.model.spectra import decibels, floor_db
from vss.plots import views
from vss.web.jobs import Update

STRIP_BARS = 256
MOST_MARKS = 400
MOST_BURSTS = 1024
MOST_COMPONENTS = 4096
MOST_STATES = 150  # after these, only every tenth iteration is sent
ROW_BUDGET = 2**22  # samples, over all states; past it only the last state brings its fast-time signals
FILTER_FREQUENCIES = np.linspace(-1, 1, 401)


@dataclass(frozen=True, eq=False, kw_only=True)
class Truth:
    """What is known of a frame: at least the frame without interference.

    `sweeps` is shaped (ramps, lines, 5): each interfering chirp's first and last time (µs), its beat (MHz) at both,
    and its path (0 is the direct one), padded with NaN. `band` is the filter's in MHz.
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


def scene_update(frame: Frame, truth: Truth | None = None, ranges: tuple[float, float] | None = None) -> Update:
    """The received frame, and the truth where there is one. `ranges` is the part of the map that shows at first."""
    samples, radar = frame.samples, frame.radar
    ramps, length = samples.shape
    spectrum, frequency = views.spectra(samples, radar)
    spectrogram, *spectrogram_axes = views.spectrograms(samples, radar)
    levels = views.ramp_levels_db(samples)
    suspicion = views.ramp_levels_db(samples - truth.clean) if truth else decibels(np.abs(samples).max(axis=1) ** 2)
    data = {
        "shape": samples.shape,
        "real": not np.iscomplexobj(samples),
        "radar": radar and {"start": radar.start_frequency / 1e9, "slope": radar.slope / 1e12},
        "map": _map(samples, frame),
        "middle": views.time_axis(length, radar).step * length / 2,
        "ranges": ranges,
        "time": _axis(views.time_axis(length, radar).pooled(views.TRACE_POINTS)),
        "frequency": _axis(frequency),
        "spectrogram": [_axis(axis) for axis in spectrogram_axes],
        "levels": views.max_pool(levels, STRIP_BARS),
        "rampsPerBar": -(-ramps // STRIP_BARS),
        "ramp": int(np.argmax(suspicion >= suspicion.max() - 1)),  # the first of the worst, which seldom jumps
        "truth": truth and _truth(truth, frame),
    }
    rows = {"received": _trace(samples), "spectrum": _level(spectrum), "spectrogram": _level(spectrogram)}
    if truth:
        wanted = truth.clean if truth.objects is None else truth.objects
        rows |= {"truth": _trace(wanted), "truthSpectrum": _level(views.spectra(np.atleast_2d(wanted), radar)[0])}
        rows |= {} if truth.sweeps is None else {"sweeps": truth.sweeps}
    return Update({"scene": data}, rows)


def method_updates(
    frame: Frame, states: Iterable[Result], truth: Truth | None = None, live: bool = True
) -> Generator[Update | None, None, Result]:
    """An update for each state of a `live` method, or for the last state alone. Returns the last state."""
    budget, complete = ROW_BUDGET - frame.samples.size, False
    for state in states:
        complete = False
        if live and (state.iteration <= MOST_STATES or state.iteration % 10 == 0):
            budget -= frame.samples.size
            complete = budget >= 0
            yield _state_update(frame, state, truth, with_rows=complete)
        else:
            yield None
    if not complete:  # the viewer puts a state that comes twice in the place of the first
        yield _state_update(frame, state, truth, with_rows=live)
    return state


def _state_update(frame: Frame, state: Result, truth: Truth | None, with_rows: bool) -> Update:
    cleaned, interference = np.atleast_2d(state.cleaned, state.interference)
    data: dict[str, Any] = {
        "iteration": state.iteration,
        "converged": state.converged,
        "summary": state.summary,
        "warnings": state.warnings,
        "map": _map(cleaned, frame),
        "levels": views.max_pool(views.ramp_levels_db(cleaned), STRIP_BARS),
        "hit": views.max_pool(interference.any(axis=1), STRIP_BARS),
        "elbo": state.elbo,
        "noise": decibels(state.noise_variance) if state.noise_variance else None,
        "counts": {
            "objects": len(state.detections),
            "bursts": len(state.bursts),
            "components": sum(len(burst.components) for burst in state.bursts),
        },
        "thresholds": {"objects": state.object_threshold_db, "components": state.interference_threshold_db},
        "filter": _response(state.aaf),
        "learned": state.aaf_learned,
        **_bursts(state.bursts, frame),
    }
    false_alarms: Sequence[int] = ()
    if truth and truth.targets is not None:
        outcome = score(truth.targets, state.detections, cleaned.shape)
        false_alarms = outcome.false_alarms
        data["score"] = {"found": len(outcome.hits), "misses": outcome.misses, "false": len(false_alarms)}
    if truth and interference.any() and (frame.samples != truth.clean).any():
        data["gain"] = sinr_gain_db(truth.clean if truth.objects is None else truth.objects, frame.samples, cleaned)
    data["detections"] = _lines(state.detections, frame, false_alarms)
    if not with_rows:
        return Update({"state": data})
    rows = {"interference": _trace(interference), "cleaned": _trace(cleaned), "objects": _trace(state.objects)}
    rows["spectrum"] = _level(views.spectra(cleaned, frame.radar)[0])
    rows["objectSpectrum"] = _level(views.spectra(np.atleast_2d(state.objects), frame.radar)[0])
    return Update({"state": data}, rows)


def _truth(truth: Truth, frame: Frame) -> dict[str, Any]:
    clean = views.map_image(truth.clean, frame.radar).power_db
    return {
        "name": "Original" if truth.objects is None else "True objects",
        "map": {"median": np.median(clean), "peak": clean.max()},
        "targets": None if truth.targets is None else _lines(truth.targets, frame),
        "filter": _response(truth.aaf),
        "assumed": _response(truth.assumed_aaf),
        "noise": truth.noise_variance and decibels(truth.noise_variance),
        "band": truth.band,
        **_bursts(truth.bursts, frame),
    }


def _map(samples: np.ndarray, frame: Frame) -> dict[str, Any]:
    """One byte a cell, from well under the floor to the peak."""
    image = views.map_image(samples, frame.radar)
    median, peak = float(np.median(image.power_db)), float(image.power_db.max())
    low = median - 25
    step = (peak - low) / 255
    cells = np.rint(np.clip((image.power_db - low) / step, 0, 255)).astype(np.uint8)
    figures = {"median": median, "peak": peak, "floor": floor_db(samples) if samples.any() else None}
    return {"cells": cells, "low": low, "step": step, "x": _axis(image.x), "y": _axis(image.y), **figures}


def _lines(lines: Sequence[Detection], frame: Frame, false_alarms: Sequence[int] = ()) -> list[dict[str, Any]]:
    """The strongest lines, in their own order."""
    kept = sorted(sorted(range(len(lines)), key=lambda index: -lines[index].snr_db)[:MOST_MARKS])
    wrong, marks = set(false_alarms), []
    for index in kept:
        x, y = views.map_position(lines[index].beat, lines[index].doppler, frame.radar, frame.samples.shape[1])
        marks.append({"x": x, "y": y, "snr": lines[index].snr_db, "false": index in wrong})
    return marks


def _bursts(bursts: Sequence[Burst], frame: Frame) -> dict[str, Any]:
    """The strongest bursts and components, on the axes of the fast-time views. `chirp` is beat frequency over time."""
    sample, length = views.time_axis(1, frame.radar).step, frame.samples.shape[1]

    def place(burst: Burst, shift: float = 0) -> dict[str, Any]:
        """When its beat crosses zero, and the beat in mid-ramp. A tone never crosses, and has only the latter."""
        beat = burst.rate * (length / 2 - burst.crossing) + shift
        crosses = abs(beat) < 10 * length * abs(burst.rate)
        time = (burst.crossing - shift / burst.rate) * sample if crosses else None
        return {"ramp": burst.ramp, "time": time, "beat": beat / sample}

    kept = sorted(bursts, key=lambda burst: -burst.snr_db)[:MOST_BURSTS]
    components = [{**place(burst, part.shift), "snr": part.snr_db} for burst in kept for part in burst.components]
    return {
        "bursts": [
            {
                **place(burst),
                "chirp": burst.rate / sample**2,
                "slopes": [slope / 1e12 for slope in burst.slopes] or [burst.rate],
            }
            for burst in kept
        ],
        "components": sorted(components, key=lambda part: -part["snr"])[:MOST_COMPONENTS],
    }


def _response(aaf: Filter | None) -> np.ndarray | None:
    """In dB, from −1 to 1 cycle per sample."""
    return None if aaf is None else decibels(np.maximum(np.abs(aaf.response(FILTER_FREQUENCIES)), 1e-5) ** 2)


def _axis(axis: views.Axis) -> dict[str, Any]:
    return {**asdict(axis), "label": axis.label}


def _trace(signal: np.ndarray) -> np.ndarray:
    return views.trace_samples(np.atleast_2d(signal)).astype(np.complex64)


def _level(power_db: np.ndarray) -> np.ndarray:
    return power_db.astype(np.float16)

"""What the workers do for the page. Uploads are parsed here only, so a file that crashes a reader costs one worker."""

import contextlib
import functools
import re
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import vss
from vss.files.findings import OpenQuestion
from vss.files.loading import load_quietly
from vss.files.recording import Description, Recording
from vss.files.writing.series import ALL, Channel, Channels
from vss.methods.run import iterate_with_estimates, reported_again
from vss.model.spectra import floor_db
from vss.plots.map_view import first_ranges
from vss.plots.views import max_pool
from vss.processing.digest import ahead, rise_db
from vss.web.jobs import Update
from vss.web.measure import result_cache
from vss.web.measure.choice import Pick, Run, Source
from vss.web.viewer.updates import Truth, method_updates, scene_update

SURVEY_CELLS = (64, 400)  # ramps, frames
_SURVEY_SECONDS = 0.3
_ANY_RADAR = vss.Radar(77e9, 30e12, 10e6)


@functools.lru_cache(maxsize=2)  # as a frame was run, and with the radar as it is now
def opened(source: Source) -> Recording:
    return load_quietly(source.paths, **source.reading.keywords())


def describe(source: Source) -> Description | OpenQuestion:
    """What the files are, or what must be asked about them."""
    try:
        return opened(source).description
    except OpenQuestion as question:
        return question


def radar_of(source: Source) -> vss.Radar | None:
    return opened(source).radar


def feasible(source: Source, pick: Pick) -> Pick:
    """With the first antenna in place of "all", where there is only one or they are too many for one cube."""
    rx, tx = (None if antenna == ALL else antenna for antenna in (pick.rx, pick.tx))
    channel = next(iter(Channels.of(opened(source), pick.frame, rx, tx, together=True)))
    return pick.model_copy(update={"rx": channel.rx, "tx": channel.tx})


def scene_job(source: Source, pick: Pick) -> Iterator[Update]:
    frame, truth, _ = frame_of(source, pick)
    yield scene_update(frame, truth, None if frame.radar else ranges_in_view(frame.samples, None))


def ranges_in_view(samples: np.ndarray, radar: vss.Radar | None) -> tuple[float, float] | None:
    """The `first_ranges`, and without a radar the same beats, since its numbers may follow."""
    if radar or not np.iscomplexobj(samples):
        return first_ranges(samples, radar)
    metres = first_ranges(samples, _ANY_RADAR)
    return metres and (metres[0] / _ANY_RADAR.metres_per_cycle, metres[1] / _ANY_RADAR.metres_per_cycle)


def baseline_job(run: Run) -> Iterator[Update | None]:
    frame, truth, _ = frame_of(run.source, run.pick)
    yield from method_updates(frame, _states(run, frame), truth, live=False)


def original_job(run: Run) -> Iterator[Update | None]:
    """The frame without the added interference, whose detections serve as the truth."""
    frame = frame_of(run.source, run.pick)[0]
    result = yield from method_updates(frame, vss.iterate(frame, **run.treatment.keywords()), live=False)
    yield Update({"report": {"detections": places_of(result)}})


def places_of(result: vss.Result) -> list[dict[str, float]]:
    return [{"beat": one.beat, "doppler": one.doppler} for one in ahead(result)]


def lead_job(run: Run) -> Iterator[Update | None]:
    """The live run. Its result is kept for the report and the downloads."""
    frame, truth, _ = frame_of(run.source, run.pick)
    yield from method_updates(frame, map(_in_the_pages_words, _states(run, frame)), truth)


def redrawn_job(run: Run, source: Source, live: bool) -> Iterator[Update | None]:
    """The run's last state, for a radar whose band, sweep or antennas arrange the maps otherwise."""
    frame, state = frame_of(source, run.pick)[0], _in_the_pages_words(result_of(run, source))
    yield from method_updates(frame, [state], live=live)


def _states(run: Run, frame: vss.Frame) -> Iterator[vss.Result]:
    """The last one is kept."""
    for state, estimate in iterate_with_estimates(frame, **run.treatment.keywords()):  # noqa: B007
        yield state
    result_cache.store(run, state, estimate)


def _in_the_pages_words(state: vss.Result) -> vss.Result:
    """Its sentence must stay true when the axes are relabelled. Here an object is a group of detections."""
    summary = re.sub(r" at \S+ m\b", "", state.summary)
    return replace(state, summary=summary.replace("an object", "a detection").replace("object", "detection"))


def survey_job(source: Source, rx: int, tx: int) -> Iterator[Update | None]:
    """Which ramps of which frames are hit, a few columns at a time. In a long recording a column holds many frames."""
    recording = opened(source)
    rows, columns = SURVEY_CELLS
    step = -(-recording.frames // columns)
    yield Update({"frames": recording.frames, "ramps": recording.shape[0], "step": step})
    news: list[dict[str, Any]] = []
    sent = time.monotonic()
    for first in range(0, recording.frames, step):
        levels, counts = np.zeros(recording.shape[0]), []
        for index in range(first, min(first + step, recording.frames)):
            excess = np.zeros_like(levels)
            with contextlib.suppress(vss.InputError):  # a frame with NaN says so when it is chosen
                excess = _hit_levels(recording.read(index, rx, tx)[0])
            levels = np.maximum(levels, excess)
            counts.append(int(np.count_nonzero(excess)))
            yield None
        cells = np.clip(max_pool(levels, rows), 0, 99).astype(int).tolist()
        worst = int(np.argmax(counts))
        news.append({"levels": cells, "frame": first + worst, "ramps": counts[worst], "hit": np.count_nonzero(counts)})
        if time.monotonic() - sent > _SURVEY_SECONDS:
            yield Update({"columns": news})
            news, sent = [], time.monotonic()
    yield Update({"columns": news})


def _hit_levels(frame: vss.Frame) -> np.ndarray:
    """By how many whole decibels the interference lifts each ramp's noise: at least 1 where it is hit, or else 0."""
    cleaning = vss.clean(frame)
    power = np.mean(np.abs(cleaning.interference) ** 2, axis=-1)
    return (power > 0) * np.maximum(np.ceil(rise_db(power, floor_db(cleaning.cleaned))), 1) if power.any() else power


def result_of(run: Run, source: Source) -> vss.Result:
    """What the run gives with the radar of `source`. It runs again only where later results have taken its place."""
    if (outcome := result_cache.load(run)) is None:
        frame = frame_of(run.source, run.pick)[0]
        outcome = deque(iterate_with_estimates(frame, **run.treatment.keywords()), maxlen=1).pop()
        result_cache.store(run, *outcome)
    if source == run.source:
        return outcome[0]
    return reported_again(
        vss.Frame(frame_of(run.source, run.pick)[0].samples, _frames_radar(source, run.pick)), *outcome
    )


def _frames_radar(source: Source, pick: Pick) -> vss.Radar | None:
    """With the picked antennas alone."""
    return Channel(pick.frame, pick.rx, pick.tx).read(opened(source))[0].radar


def frame_of(source: Source, pick: Pick) -> tuple[vss.Frame, Truth | None, tuple[str, ...]]:
    frame, doubts = Channel(pick.frame, pick.rx, pick.tx).read(opened(source))
    if not pick.add:
        return frame, None, doubts
    overlay = vss.add_interference(
        frame, sir_db=pick.sir_db, burst_share=pick.burst_share / 100, ramp_share=pick.ramp_share / 100, seed=pick.seed
    )
    return overlay.frame, Truth(clean=frame.samples, bursts=overlay.bursts, aaf=overlay.aaf), doubts

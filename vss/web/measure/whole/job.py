"""The job that cleans a whole recording. Its worker reads and writes, and the server's batch workers clean."""

import math
import os
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from vss.files.writing.series import series_writer
from vss.model.errors import InputError
from vss.processing.batch import Cleaned, clean_all
from vss.processing.tally import Tally
from vss.processing.worker import ask_parent
from vss.processing.workers import Workers
from vss.web.measure.objects import ObjectRow, object_rows
from vss.web.measure.verdict import Verdict, as_far_as_read, verdict_on_recording
from vss.web.measure.whole.offer import Order
from vss.web.measure.whole.timeline import Timeline, TimelineBuilder
from vss.web.measure.work import opened

RECORDING_FILE, DETECTIONS_FILE = "cleaned", "detections.csv"
_NEWS_SECONDS = 0.4
_MOST_FAILURES = 20  # that are listed


@dataclass(frozen=True)
class News:
    """How far a cleaning is, in frames. The last news has the verdict, the warnings and the worst frame's objects."""

    done: int
    frames: int
    seconds_left: float | None
    timeline: Timeline
    verdict: Verdict | None = None
    warnings: tuple[str, ...] = ()
    objects: tuple[ObjectRow, ...] = ()


def clean_recording(order: Order, folder: Path, helpers: int) -> Iterator[News | None]:
    """Leaves the files in `folder`. `helpers` counts the batch workers."""
    try:
        yield from _clean(order, folder, helpers)
    except (OSError, InputError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if not isinstance(cause, OSError) or not cause.errno:
            raise
        raise InputError(  # the writer's own message names a private folder, and a cure that the user does not have
            f"The server could not write the cleaned recording ({os.strerror(cause.errno)}): "
            "tell whoever runs it, or use the command on your own machine."
        ) from error


def _clean(order: Order, folder: Path, helpers: int) -> Iterator[News | None]:
    recording, method, workers = opened(order.source), order.treatment.chosen, Workers(ask_parent, lambda: helpers + 1)
    channels, delivery = order.channels(recording), order.delivery(recording)
    tally, timeline, pace = Tally(), TimelineBuilder(recording, folder), _Pace(len(channels), helpers)

    def news() -> News:
        done = pace.done * recording.frames // len(channels)
        return News(done, recording.frames, pace.seconds_left(), timeline.build(tally))

    yield news()
    with (
        warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught,
        delivery.writer(folder / f"{RECORDING_FILE}{delivery.suffix}") as write,
        series_writer(folder / DETECTIONS_FILE, recording, channels, method.name) as list_detections,
    ):
        for outcome in clean_all(recording, channels, method.mitigate if order.detections else method.clean, workers):
            result = outcome.result if isinstance(outcome, Cleaned) else None
            write(outcome.channel, result)
            list_detections(outcome.channel, result if order.detections else None)
            tally.add(outcome)
            timeline.add(outcome)
            yield news() if pace.advance() else None
        timeline.finish_column()
        yield news()
        for outcome in clean_all(recording, tally.sample(), method.mitigate, workers):
            tally.add_lists(outcome)
            yield None
    written = [str(one.message) for one in caught or () if one.category is UserWarning]
    failures = [f"{one.channel} was left as it is. {one.reason}" for one in tally.failed[:_MOST_FAILURES]]
    verdict = verdict_on_recording(tally, recording.frames, method.name, order.detections)
    yield replace(
        news(),
        verdict=as_far_as_read(verdict, recording.description),
        warnings=(*failures, *recording.doubts, *written, *tally.warnings),
        objects=object_rows(tally.worst_result) if tally.worst_result else (),
    )


class _Pace:
    """Counts the outcomes. The clock starts at the first, which also waited for the workers to load."""

    def __init__(self, total: int, workers: int) -> None:
        self.done, self._total, self._workers = 0, total, workers
        self._first = self._told = -math.inf

    def advance(self) -> bool:
        """Whether news are due. They take longer to gather as the recording goes on, so they come more seldom."""
        self.done, now = self.done + 1, time.monotonic()
        if self.done == 1:
            self._first = now
        if is_due := now - self._told > max(_NEWS_SECONDS, self.done / 2000):
            self._told = now
        return is_due

    def seconds_left(self) -> float | None:
        if self.done <= self._workers:  # the first round ends all at once
            return None
        return (self._total - self.done) * (time.monotonic() - self._first) / (self.done - 1)

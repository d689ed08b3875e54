"""The job that cleans a whole recording. It runs in a worker of its own, which reads, shares out and writes."""

import math
import multiprocessing
import time
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from vss.files.recording import Description, Recording
from vss.files.writing.delivery import Delivery, delivery_for, is_capture
from vss.files.writing.series import Channels, series_writer
from vss.interferers.tracks import Track
from vss.processing.batch import Cleaned, clean_all
from vss.processing.digest import counted
from vss.processing.signals import termination_as_interrupt
from vss.processing.tally import Tally
from vss.processing.workers import open_workers, usable_cores
from vss.web.jobs import Update
from vss.web.measure.choice import Source, Treatment
from vss.web.measure.command import batch_command
from vss.web.measure.verdict import Counsel, Verdict, as_far_as_read, cost_text, counsel_on, portrait, tone_of
from vss.web.measure.whole.chronicle import Chronicle, longest_tracks
from vss.web.measure.work import opened
from vss.web.viewer.updates import has_direction

RECORDING_FILE, DETECTIONS_FILE = "cleaned", "detections.csv"
_NEWS_SECONDS = 0.4
_MOST_FAILURES = 20  # that are listed


@dataclass(frozen=True)
class Order:
    """All that decides the cleaned recording."""

    source: Source
    treatment: Treatment
    detections: bool = True


@dataclass(frozen=True)
class Offer:
    """What a cleaning hands back (see `Delivery`), the recording as it is read, and the command that does the same.

    `caveat` says in a few words how that falls short of the whole recording in its own format.
    """

    suffix: str
    about: str
    room: int
    caveat: str
    found: Description
    command: str


def offer_for(order: Order, names: tuple[str, ...]) -> Offer:
    """`names` are those that the user gave the files."""
    recording = opened(order.source)
    delivery, found = _delivery(recording, order), recording.description
    command = batch_command(order.source.reading, order.treatment, found, names, is_capture(recording))
    command += " --thorough" * (is_capture(recording) and order.treatment.method == "vss" and order.detections)
    about, caveats = delivery.about, [f"As {delivery.suffix}, not in its own format."] * (not delivery.is_own_format)
    if len(found.choices.get("subframe", ())) > 1:
        caveats.append(alone := f"Sub-frame {order.source.reading.subframe or 0} alone is cleaned.")
        about += f" {alone} For each of the others, open the result and clean it again."
    return Offer(delivery.suffix, about, delivery.room, " ".join(caveats), found, command)


def conduct(order: Order, folder: Path) -> Iterator[Update]:
    """The progress and the chronicle now and then, and at the end the verdict. SIGTERM ends it, and its workers."""
    multiprocessing.current_process().daemon = False  # or it may start none
    try:
        with termination_as_interrupt():
            yield from _conduct(order, folder)
    except KeyboardInterrupt:
        raise SystemExit from None


def _conduct(order: Order, folder: Path) -> Iterator[Update]:
    recording, method = opened(order.source), order.treatment.chosen
    channels, delivery = _channels(recording), _delivery(recording, order)
    tally, chronicle, pace = Tally(), Chronicle(recording, folder), _Pace(len(channels))

    def news() -> dict[str, Any]:
        done = pace.done * recording.frames // len(channels)
        progress = {"done": done, "frames": recording.frames, "hit": tally.hit_frames, "seconds": pace.seconds_left()}
        return {"progress": progress, "chronicle": chronicle.as_dict(tally)}

    yield Update(news())
    with (
        warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught,
        open_workers(min(usable_cores(), len(channels))) as workers,
        delivery.writer(folder / f"{RECORDING_FILE}{delivery.suffix}") as write,
        series_writer(folder / DETECTIONS_FILE, recording, channels, method.name) as list_detections,
    ):
        for outcome in clean_all(recording, channels, method.mitigate if order.detections else method.clean, workers):
            result = outcome.result if isinstance(outcome, Cleaned) else None
            write(outcome.channel, result)
            list_detections(outcome.channel, result if order.detections else None)
            tally.add(outcome)
            chronicle.add(outcome)
            if pace.advance():
                yield Update(news())
        chronicle.finish_column()
        yield Update(news())
        for outcome in clean_all(recording, tally.sample(), method.mitigate, workers):
            tally.add_lists(outcome)
        yield Update(news())  # packing may take a while
    written = [str(one.message) for one in caught or () if one.category is UserWarning]
    failures = [f"{one.channel} was left as it is. {one.reason}" for one in tally.failed[:_MOST_FAILURES]]
    verdict = as_far_as_read(_verdict(tally, recording.frames, order), recording.description)
    yield Update({"verdict": asdict(verdict), "warnings": [*failures, *recording.doubts, *written, *tally.warnings]})


def _channels(recording: Recording) -> Channels:
    return Channels.of(recording, None, None, None, together=True)


def _delivery(recording: Recording, order: Order) -> Delivery:
    return delivery_for(recording, _channels(recording), order.treatment.method)


class _Pace:
    """Counts the outcomes. The clock starts at the first, which also waited for the workers to load."""

    def __init__(self, total: int) -> None:
        self.done, self._total = 0, total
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
        if self.done <= usable_cores():  # the first round ends all at once
            return None
        return (self._total - self.done) * (time.monotonic() - self._first) / (self.done - 1)


def _verdict(tally: Tally, frames: int, order: Order) -> Verdict:
    lines = [("Detections", f"{tally.detections:,} in all.")] if order.detections else []
    failed = len({one.channel.frame for one in tally.failed})
    trouble = f"; {counted(failed, 'frame')} could not be cleaned" if failed else ""
    if tally.worst is None:
        return Verdict("hurt", "No frame could be cleaned")
    if not tally.hit_frames:
        headline = f"No interference was found in {counted(frames - failed, 'frame')}{trouble}"
        return Verdict("hurt" if failed else "clean", headline, lines)
    tracks, worst = tally.follower.tracks, tally.worst
    named = [(f"Interferer {number}", _history(track, tally.is_sampled)) for number, track in longest_tracks(tracks)]
    if len(tracks) > len(named):
        named.append(("Others", f"{counted(len(tracks) - len(named), 'interferer')} in fewer frames."))
    if tally.is_sampled:
        named.append(
            ("Sampled", f"Interferers were sought in {tally.examined} hit frames. Listing the detections takes all.")
        )
    named.append(("Worst", f"Frame {worst.channel.frame}{cost_text(worst.digest, order.treatment.method)}."))
    loss, where = tally.highest_loss or (0, worst.channel)
    if tone_of(loss) == "hurt" and where != worst.channel:
        named.append(("Highest loss", f"Frame {where.frame}: {loss:.1f} dB after cleaning."))
    by = f" by {counted(len(tracks), 'interferer')}" if tracks else ""
    headline = f"{tally.hit_frames:,} of {counted(frames, 'frame')} hit{by}{trouble}"
    advice = counsel_on(tally.worst_result) if tally.worst_result else Counsel()
    return Verdict("hurt" if failed else tone_of(loss), headline, [*named, *lines], advice)


def _history(track: Track, sampled: bool) -> str:
    first, last, count = track.frames[0], track.frames[-1], len(track.frames)
    when = f"frame {first}" if count == 1 else f"{count:,} of the {'sampled ' * sampled}frames {first} to {last}"
    degrees = [f"{math.degrees(angle):z.0f}°" for angle in track.angles if angle is not None]
    direction = ""
    if degrees and has_direction(track.interferer):
        direction = f", from {' and in the end '.join(dict.fromkeys([degrees[0], degrees[-1]]))}"
    return f"{portrait(track.interferer)}, in {when}, up to {max(track.levels_db):z.0f} dB over the noise{direction}."

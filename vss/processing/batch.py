"""Clean every frame and channel of a recording, in constant memory."""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from vss.files.recording import Recording
from vss.files.writing.series import Channel, Channels
from vss.inference.problem import Knowledge, KnownFrame
from vss.interferers.tracks import Follower
from vss.model.errors import InputError
from vss.model.frame import Frame
from vss.model.result import Result
from vss.processing.digest import Digest, digest
from vss.processing.knowledge import Learner, blocks, settling_of
from vss.processing.triage import suspicion
from vss.processing.workers import Workers

Cleaner = Callable[[Frame], Result]
_Done = TypeVar("_Done")
_MOST_KINDS_OF_WARNING = 50


@dataclass(frozen=True)
class Failed:
    """A channel that could not be read or cleaned. `bad_input` says that its samples are the cause."""

    channel: Channel
    reason: str
    bad_input: bool

    @classmethod
    def of(cls, channel: Channel, error: BaseException | None) -> "Failed":
        bad_input = isinstance(error, InputError)
        return cls(channel, str(error) if bad_input else f"{type(error).__name__}: {error}", bad_input)


@dataclass(frozen=True, eq=False)
class Cleaned:
    """One channel's result. `warnings` are the reader's and the method's, each naming the channel."""

    channel: Channel
    result: Result
    digest: Digest
    warnings: Sequence[str]
    settling: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Spared:
    """A channel in which the quick test saw no interference, so that no method ran. `warnings` are the reader's."""

    channel: Channel
    warnings: Sequence[str]
    settling: np.ndarray | None = None


def clean_all(
    recording: Recording, channels: Channels, cleaner: Cleaner, workers: Workers
) -> Iterator[Cleaned | Failed]:
    """The results in the channels' order. Frames are read here and sent, so a cluster needs no shared disk."""
    return _each(recording, channels, functools.partial(_clean, cleaner), workers)


def clean_suspects(
    recording: Recording, channels: Channels, cleaner: Cleaner, workers: Workers
) -> Iterator[Cleaned | Spared | Failed]:
    """The same for the default method, where no detections are needed: it runs only on what it might change."""
    return _each(recording, channels, functools.partial(_clean_suspect, cleaner), workers)


class _Task(NamedTuple):
    channel: Channel
    frame: Frame
    doubts: tuple[str, ...]
    known: Knowledge


def _each(
    recording: Recording, channels: Channels, work: Callable[[_Task], _Done], workers: Workers
) -> Iterator[_Done | Failed]:
    def tasks(block: list[Channel], known: dict[tuple, Knowledge]) -> Iterator[_Task | Failed]:
        for channel in block:
            try:
                yield _Task(channel, *channel.read(recording), known.get(channel[1:], Knowledge()))
            except InputError as error:
                yield Failed.of(channel, error)  # it goes through the workers, to keep its place in the order

    learners: dict[tuple, Learner] = defaultdict(Learner)
    for block in blocks(channels):
        known = {antenna: learner.knowledge for antenna, learner in learners.items()}
        for outcome in workers.map(functools.partial(_unless_failed, work), tasks(block, known), ordered=True):
            if isinstance(done := outcome.value, Cleaned):
                learners[done.channel[1:]].add(done.result)
            if isinstance(done, Cleaned | Spared) and done.settling is not None:
                learners[done.channel[1:]].settling = done.settling
            yield outcome.value or Failed.of(outcome.task.channel, outcome.error)


def _unless_failed(work: Callable[[_Task], _Done], task: _Task | Failed) -> _Done | Failed:
    return task if isinstance(task, Failed) else work(task)


def _clean_suspect(cleaner: Cleaner, task: _Task) -> Cleaned | Spared:
    if suspicion(task.frame.samples):
        return _clean(cleaner, task)
    return Spared(task.channel, task.doubts, settling_of(task.frame.samples))


def _clean(cleaner: Cleaner, task: _Task) -> Cleaned:
    channel, frame, doubts, known = task
    result = cleaner(KnownFrame(frame.samples, frame.radar, known))
    warnings = [*doubts, *(f"{channel}: {text}" for text in result.warnings)]
    return Cleaned(channel, result, digest(result), warnings, settling_of(frame.samples, result.interference))


def _change(cleaned: Cleaned) -> tuple[bool, float]:
    return cleaned.digest.hit_ramps > 0, cleaned.digest.floor_drop


@dataclass
class Tally:
    """Running totals of a batch. `worst` is the hit channel whose floor fell most. `channels` omits the `spared`."""

    channels: int = 0
    hit_channels: int = 0
    hit_frames: int = 0
    bursts: int = 0
    detections: int = 0
    total_drop: float = 0.0
    worst: Cleaned | None = None
    highest_loss: tuple[float, Channel] | None = None
    failed: list[Failed] = field(default_factory=list)
    follower: Follower = field(default_factory=Follower)
    _last_hit_frame: int = -1
    _warnings: dict[str, tuple[str, int]] = field(default_factory=dict)
    spared: int = 0

    def add(self, cleaned: Cleaned | Spared | Failed) -> None:
        if isinstance(cleaned, Failed):
            self.failed.append(cleaned)
            return
        self._note(cleaned.warnings)
        if isinstance(cleaned, Spared):
            self.spared += 1
            return
        if (loss := cleaned.result.loss_db) and (self.highest_loss is None or loss > self.highest_loss[0]):
            self.highest_loss = loss, cleaned.channel
        self.follower.add(cleaned.channel.frame, cleaned.result.interferers)
        self.channels += 1
        self.bursts += cleaned.digest.bursts
        self.detections += len(cleaned.result.detections)
        if cleaned.digest.hit_ramps:
            self.hit_channels += 1
            self.hit_frames += cleaned.channel.frame != self._last_hit_frame
            self._last_hit_frame = cleaned.channel.frame
            self.total_drop += cleaned.digest.floor_drop
        if self.worst is None or _change(cleaned) > _change(self.worst):
            self.worst = cleaned

    def _note(self, warnings: Sequence[str]) -> None:
        for text in warnings:
            kind = re.sub(r"[\d.,+-]+|s\b", "", text)  # the same sentence with other numbers, and their plurals
            if kind in self._warnings or len(self._warnings) < _MOST_KINDS_OF_WARNING:
                first, count = self._warnings.get(kind, (text, 0))
                self._warnings[kind] = first, count + 1

    @property
    def warnings(self) -> list[str]:
        """The first of each kind, and how often it came again."""
        return [
            text + (f" ({count - 1:,} more like this)" if count > 1 else "") for text, count in self._warnings.values()
        ]

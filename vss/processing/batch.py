"""Clean every frame and channel of a recording. Frames are independent, and only a few are in memory."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vss.files.recording import Recording
from vss.files.writing.series import Channel
from vss.methods import run
from vss.methods.settings import Settings
from vss.model.errors import InputError
from vss.model.filters import Filter
from vss.model.frame import MIN_RAMP_SAMPLES, Frame
from vss.model.result import Cleaning, Result
from vss.processing.digest import Digest, digest
from vss.processing.workers import Workers

Cleaner = Callable[[Frame], Result | Cleaning]


@dataclass(frozen=True)
class Method:
    """A method with its options, as `vss.mitigate` takes them."""

    name: str = "vss"
    aaf: Filter | None = None
    false_alarms: float = 0.01
    settings: Settings = field(default_factory=Settings)

    def check(self) -> None:
        """Refuse a bad option before any work."""
        run.iterate([0] * MIN_RAMP_SAMPLES, self.name, self.aaf, self.false_alarms, self.settings)

    def mitigate(self, frame: Frame) -> Result:
        return run.mitigate(frame, self.name, self.aaf, self.false_alarms, self.settings)

    def clean(self, frame: Frame) -> Result | Cleaning:
        """The quickest way to the cleaned samples. `vss.clean` is the default method, and takes no settings."""
        is_default = self.name == "vss" and self.settings == Settings(detector=self.settings.detector)
        return run.clean(frame, self.aaf) if is_default else self.mitigate(frame)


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
    result: Result | Cleaning
    digest: Digest
    warnings: Sequence[str]


class _Task(NamedTuple):
    channel: Channel
    frame: Frame
    doubts: tuple[str, ...]


def clean_all(
    recording: Recording, channels: Iterable[Channel], cleaner: Cleaner, workers: Workers
) -> Iterator[Cleaned | Failed]:
    """The results in the channels' order. Frames are read here and sent, so a cluster needs no shared disk."""

    def tasks() -> Iterator[_Task | Failed]:
        for channel in channels:
            try:
                yield _Task(channel, *channel.read(recording))
            except InputError as error:
                yield Failed.of(channel, error)  # it goes through the workers, to keep its place in the order

    for outcome in workers.map(functools.partial(_clean, cleaner), tasks(), ordered=True):
        yield outcome.value or Failed.of(outcome.task.channel, outcome.error)


def _clean(cleaner: Cleaner, task: _Task | Failed) -> Cleaned | Failed:
    if isinstance(task, Failed):
        return task
    result = cleaner(task.frame)
    warnings = [*task.doubts, *(f"{task.channel}: {text}" for text in result.warnings)]
    return Cleaned(task.channel, result, digest(result), warnings)

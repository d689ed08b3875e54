"""An opened recording: frames on demand, and an account of how they are read."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Candidate, Fact, Findings, RecordingWarning
from vss.files.guessing import defects
from vss.files.keywords import Options
from vss.files.radar_units import RADAR_UNITS
from vss.files.recorded_radar import recorded_radar
from vss.files.source import Source
from vss.model.errors import require_count
from vss.model.frame import Frame, check_shape

_MOST_DOUBTS = 4  # about the channels of one frame


class Reopener(Protocol):
    """A small picklable value that opens a recording again, without warnings."""

    @property
    def open(self) -> Callable[[], "Recording"]: ...


@dataclass(frozen=True)
class Description:
    """What was recognised: the `format` of the `files`, and whether the data `is_complex`.

    `frames`, `receivers`, `transmitters`, `ramps` (of one transmitter in a frame) and `samples` (in a ramp) are counts.
    `parameters` holds the radar's fields as far as they are known, and `missing` names the others. `facts` says where
    each value came from, and `doubts` has the warnings. `choices` has, for each option that could be set otherwise, the
    candidates, best first.
    """

    format: str
    files: tuple[str, ...]
    frames: int
    ramps: int
    receivers: int
    transmitters: int
    samples: int
    is_complex: bool
    parameters: Mapping[str, Any]
    missing: tuple[str, ...]
    facts: tuple[Fact, ...]
    doubts: tuple[str, ...]
    choices: Mapping[str, tuple[Candidate, ...]]

    def as_dict(self) -> dict[str, Any]:
        """The same, ready for JSON."""
        return dataclasses.asdict(self)


class Recording:
    """The frames of a file, read one at a time. `vss.load` makes it, and it can be pickled to a worker.

    `frames`, `receivers` and `transmitters` are counts, and `shape` is (ramps, samples) of each `frame()`.
    `radar` is None where the files and the user leave it unknown. `doubts` repeats the warnings of `vss.load`.
    `description` says what was recognised.

    The constructor's arguments are private: the `source` of the samples, the configuration's `setup`, the user's
    `options`, the readers' `findings`, the `names` of the files of samples and of settings, the paths of the `inputs`
    with any folder that was given, and the `request` that reopens it.
    """

    def __init__(
        self,
        source: Source,
        setup: Setup,
        options: Options,
        findings: Findings,
        *,
        names: tuple[tuple[str, ...], tuple[str, ...]],
        inputs: tuple[Path, ...],
        request: Reopener,
    ) -> None:
        self.source, self.inputs, self.request = source, inputs, request
        self.sample_files, self.configuration_files = names
        self._stamps = _stamps(inputs)
        self.frames, self.receivers, self.transmitters = source.frames, source.receivers, source.transmitters
        self.shape = (source.ramps, source.samples)
        self.conjugate = bool(options.conjugate)
        fields = recorded_radar(source, setup, options, findings)
        radar = fields.radar()
        self.radar = radar and dataclasses.replace(radar, ramp_span=setup.ramp_span)
        if self.conjugate:
            findings.note("conjugate", "yes", "user")
        self.doubts = tuple(findings.doubts)
        self.description = Description(
            format=source.format,
            files=(*names[0], *names[1]),
            frames=self.frames,
            ramps=source.ramps,
            receivers=self.receivers,
            transmitters=self.transmitters,
            samples=source.samples,
            is_complex=source.is_complex,
            parameters=fields.numbers(),
            missing=tuple(name for name in RADAR_UNITS if getattr(fields, name) is None),
            facts=tuple(findings.facts),
            doubts=self.doubts,
            choices=dict(findings.choices),
        )

    def frame(self, index: int = 0, rx: int = 0, tx: int = 0) -> Frame:
        """Frame `index` of receiver `rx` and transmitter `tx`, counted from 0. It warns of clipped and lost samples."""
        return _warned(*self.read(index, rx, tx))

    def cube(self, index: int = 0) -> Frame:
        """Frame `index` with every antenna, shaped (transmitters, receivers, ramps, samples). It warns like `frame`."""
        return _warned(*self.read_cube(index))

    def read(self, index: int = 0, rx: int = 0, tx: int = 0) -> tuple[Frame, tuple[str, ...]]:
        """What `frame` gives for `index`, `rx` and `tx`, with the doubts about it returned and not warned of."""
        samples, doubts = self.read_samples(index, rx, tx)
        return Frame(samples, self.radar), doubts

    def read_cube(self, index: int = 0, rx: int | None = None, tx: int | None = None) -> tuple[Frame, tuple[str, ...]]:
        """What `cube` gives for `index`, with its doubts. An `rx` or a `tx` that is given leaves an axis of one."""
        receivers = range(self.receivers) if rx is None else [rx]
        transmitters = range(self.transmitters) if tx is None else [tx]
        shape = (len(transmitters), len(receivers), *self.shape)
        check_shape(shape)
        cube = np.empty(shape, complex if self.source.is_complex else float)
        doubts: list[str] = []
        self.check_channel(index, receivers[0], transmitters[0])
        channels = [(int(receiver), int(transmitter)) for transmitter in transmitters for receiver in receivers]
        stored = self.source.read_channels(int(index), channels)
        for place, channel, read in zip(np.ndindex(shape[:2]), channels, stored, strict=True):
            cube[place], more = self._examined(index, *channel, *read)
            doubts += more
        if len(doubts) > _MOST_DOUBTS:
            doubts[_MOST_DOUBTS:] = [
                f"Frame {index}: its other channels have {len(doubts) - _MOST_DOUBTS} more faults."
            ]
        return Frame(cube, self.radar), tuple(doubts)

    def read_samples(self, index: int, rx: int, tx: int) -> tuple[np.ndarray, tuple[str, ...]]:
        """What `read` gives for `index`, `rx` and `tx`, as an unchecked array: with any NaN that the file holds."""
        self.check_channel(index, rx, tx)
        return self._examined(index, rx, tx, *self.source.read_with_losses(int(index), int(rx), int(tx)))

    def _examined(
        self, index: int, rx: int, tx: int, samples: np.ndarray, missing: np.ndarray | None
    ) -> tuple[np.ndarray, tuple[str, ...]]:
        doubts = defects.of_frame(samples, self.source.limits, missing)
        place = f"Frame {index}, receiver {rx}" + (f", transmitter {tx}" if self.transmitters > 1 else "")
        return samples.conj() if self.conjugate else samples, tuple(f"{place}: {doubt}" for doubt in doubts)

    def check_channel(self, index: int, rx: int, tx: int) -> None:
        """Refuse a frame `index`, a receiver `rx` or a transmitter `tx` that the recording does not have."""
        require_count(f"The frame (there are {self.frames}, counted from 0)", index, 0, self.frames - 1)
        require_count(f"rx (there are {self.receivers}, counted from 0)", rx, 0, self.receivers - 1)
        require_count(f"tx (there are {self.transmitters}, counted from 0)", tx, 0, self.transmitters - 1)

    def is_stale(self) -> bool:
        """Whether one of its files has changed since it was opened."""
        return self._stamps != _stamps(self.inputs)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.request.open, ()

    def __repr__(self) -> str:
        return (
            f"<Recording, {self.source.format}: {self.frames} frames, {self.receivers} receivers, "
            f"{self.transmitters} transmitters, {self.shape[0]} ramps of {self.shape[1]} samples>"
        )


def _warned(frame: Frame, doubts: tuple[str, ...]) -> Frame:
    for doubt in doubts:
        warnings.warn(doubt, RecordingWarning, stacklevel=3)
    return frame


def _stamps(paths: tuple[Path, ...]) -> list[tuple[int, int, int]]:
    return [(stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in (path.stat() for path in paths if path.is_file())]

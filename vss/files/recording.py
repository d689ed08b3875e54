"""An opened recording: frames on demand, and an account of how they are read."""

import dataclasses
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from vss.files.configs.boards import choose_antennas
from vss.files.configs.setup import Setup
from vss.files.findings import Candidate, Fact, Findings, RecordingWarning
from vss.files.guessing import defects
from vss.files.keywords import Options
from vss.files.radar_units import RADAR_UNITS
from vss.files.typed_coding import describe_coding
from vss.model.coding import Coding
from vss.model.errors import InputError, require_count
from vss.model.frame import Frame, check_shape
from vss.model.radar import Radar

NEEDED_FOR_RANGE = ("start_frequency", "slope", "sample_rate")
_MOST_DOUBTS = 4  # about the channels of one frame


class Source(ABC):
    """Samples in some format. `ramps` counts those of one transmitter in one frame."""

    format: str
    frames: int
    ramps: int
    receivers: int
    transmitters: int
    samples: int
    is_complex: bool
    turns: int  # how many ramp periods lie between two ramps of one transmitter
    limits: tuple[int, int] | None = None  # the ADC's lowest and highest count

    @abstractmethod
    def read(self, index: int, rx: int, tx: int) -> np.ndarray:
        """One channel of one frame, shaped (ramps, samples)."""

    def read_with_losses(self, index: int, rx: int, tx: int) -> tuple[np.ndarray, np.ndarray | None]:
        """The same, and which of its samples the recorder lost, or None if it lost none."""
        return self.read(index, rx, tx), None

    def read_channels(
        self, index: int, channels: Sequence[tuple[int, int]]
    ) -> Iterable[tuple[np.ndarray, np.ndarray | None]]:
        """The same for each (rx, tx). A format that mixes its channels reads the frame once for them all."""
        return (self.read_with_losses(index, rx, tx) for rx, tx in channels)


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
        parameters = _radar_fields(source, setup, options, findings)
        coding = _coding(source, setup, options, findings)
        senders = coding.transmitters if coding else self.transmitters
        antennas = choose_antennas(setup, options.antennas, senders, self.receivers, findings)
        absent = [name for name in NEEDED_FOR_RANGE if name not in parameters]
        if absent and (options.antennas or (coding and options.coding)):
            what = "The antennas belong" if options.antennas else "The coding belongs"
            raise InputError(f"{what} to a radar: give its {' and '.join(absent)} too.")
        self.radar = (
            None if absent else Radar(**parameters, antennas=antennas, coding=coding, ramp_span=setup.ramp_span)
        )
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
            parameters=parameters,
            missing=tuple(name for name in (*NEEDED_FOR_RANGE, "ramp_period") if name not in parameters),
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


def _shown(name: str, value: Any) -> str:
    return f"{value / RADAR_UNITS[name].scale:g} {RADAR_UNITS[name].unit}" if name in RADAR_UNITS else value


def _coding(source: Source, setup: Setup, options: Options, findings: Findings) -> Coding | None:
    if setup.coding is None or options.coding == Coding():
        return None
    if source.transmitters > 1:
        message = "The ramps are sorted by transmitter already, so a coding does not apply to them"
        if options.coding:
            raise InputError(f"{message}: leave it out.")
        findings.doubt(f"{message}, and that of {setup.name} is left out.")
        return None
    patterns = (part.shape[-1] for part in vars(setup.coding).values() if part is not None)
    if source.frames > 1 and source.ramps < (setup.ramps or 0) and any(source.ramps % one for one in patterns):
        findings.doubt(f"Frames of {source.ramps} ramps cut the coding's pattern, so it fits only the first of them.")
    findings.note("coding", describe_coding(setup.coding), "user" if options.coding else "configuration")
    return setup.coding


def _across_frames(period: float, source: Source, setup: Setup, findings: Findings) -> float:
    """The period of one transmitter's ramps where a frame, as it is read, joins several of the radar's."""
    loops = (setup.ramps or 0) // source.turns
    if not (loops and setup.frame_period and source.ramps > loops) or setup.frame_period < 1.02 * loops * period:
        return period
    if loops > 1:
        findings.doubt(
            f"{setup.name} has {setup.ramps} ramps a frame, and pauses between frames. The ramp period does not hold "
            "across those, which blurs the velocities: leave ramps out, unless the configuration is wrong."
        )
        return period
    findings.note("ramp period", _shown("ramp_period", setup.frame_period), "configuration", "the frames are joined")
    if source.turns > 1:
        findings.doubt("The transmitters do not share the period of joined frames evenly: movers' angles are off.")
    return setup.frame_period


def _radar_fields(source: Source, setup: Setup, options: Options, findings: Findings) -> dict[str, Any]:
    known, given = setup.numbers(), dict(options.radar)
    if "ramp_period" in known:
        known["ramp_period"] *= source.turns
        if "ramp_period" not in given:
            known["ramp_period"] = _across_frames(known["ramp_period"], source, setup, findings)
    for name, value in given.items():
        overruled = f"{setup.name} gives {_shown(name, known[name])}" if known.get(name, value) != value else ""
        findings.note(name.replace("_", " "), _shown(name, value), "user", overruled)
    if setup.slope_is_a_bound and "slope" not in given:
        findings.note(
            "range axis", "approximate", "assumed", "no slope is stored; the sweep is taken to last N samples"
        )
    fields = known | given
    if not source.is_complex:
        if fields.get("receiver", "real") != "real" and "receiver" in known and "receiver" not in given:
            findings.doubt(f"{setup.name} describes a complex receiver, but the samples are read as real.")
        fields["receiver"] = "real"
    elif fields.get("receiver") == "real":
        if "receiver" in given:
            raise InputError("The receiver is given as real, but the samples are complex: give complex or complex-1x.")
        findings.doubt(f"{setup.name} describes a real receiver, but the samples are read as complex.")
        fields["receiver"] = "complex"
    elif "receiver" not in fields and findings.receiver:
        fields["receiver"] = findings.receiver
        findings.note("receiver", findings.receiver, "data", "by where its filter ends the noise")
    elif "receiver" not in fields and any(name in fields for name in NEEDED_FOR_RANGE):
        findings.note("receiver", "complex", "assumed", "a band centred on zero; TI's one-sided band is complex-1x")
    absent = [name for name in NEEDED_FOR_RANGE if name not in fields]
    if absent and set(given) - {"receiver"}:
        findings.doubt(f"Ranges and velocities stay unknown until the radar has its {' and '.join(absent)} too.")
    return fields

"""Frames out of a general container: one of its arrays, with a meaning for each axis."""

import copy
import dataclasses
import math

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Candidate, Findings, OpenQuestion, printable
from vss.files.formats.plain import is_plain
from vss.files.formats.stored import Container, LazyArray
from vss.files.formats.ti.capture import open_capture
from vss.files.formats.ti.saved_words import SavedWords, is_configured_as_words, look_like_words
from vss.files.formats.write_back import WriteBack
from vss.files.guessing import defects, evidence
from vss.files.guessing.axes import Expected, choose_axes
from vss.files.guessing.variables import choose_variable, radar_in
from vss.files.keywords import MAX_CHANNELS, Options, check_frame
from vss.files.source import Source
from vss.model.errors import InputError
from vss.model.frame import MAX_SAMPLES, MIN_RAMP_SAMPLES, check_shape

_CORNER_VALUES = 2**16
_MOST_ROWS_OF_RECEIVERS = 16
_LONGEST_USUAL_RAMP = 2**13
_ROLES = ("frame", "transmitter", "receiver", "ramp", "sample", "iq")


class ArraySource(Source):
    """An array with named axes. Its ramp axis may hold several frames, and its sample axis several ramps."""

    def __init__(self, name: str, format: str, array: LazyArray, axes: tuple[str, ...], expected: Expected) -> None:
        self.format, self.array = format, array
        self._axes = axes  # "" names an axis of length 1
        lengths = dict.fromkeys(_ROLES, 1) | dict(zip(axes, array.shape, strict=True))
        self.is_complex = array.dtype.kind == "c" or "iq" in axes
        self.swap = self.unwrap = False
        self.write_back: WriteBack | None = None
        if "iq" in axes and (lengths["iq"] != 2 or array.dtype.kind == "c"):
            raise InputError(f"The iq axis needs two real parts, but {name} is {array.dtype} and shaped {array.shape}.")
        self.samples = expected.samples or lengths["sample"]
        self._joined = self.samples != lengths["sample"]
        if self._joined and ("ramp" in axes or self.samples > lengths["sample"]):
            raise InputError(
                f"{name} has {lengths['sample']:,} samples a ramp (shape {array.shape}), but {self.samples:,} are "
                "expected. The configuration may belong to another recording: leave it out, or give samples or axes."
            )
        self.receivers = lengths["receiver"]
        self.turns = expected.transmitters or lengths["transmitter"]
        stored = lengths["sample"] // self.samples if self._joined else lengths["ramp"]
        # Ramps that were sorted by transmitter already must not be sorted a second time.
        sorted_already = "transmitter" in axes or (self.turns > 1 and expected.ramps == stored * self.turns)
        self._step = 1 if sorted_already else self.turns
        self.transmitters = lengths["transmitter"] * self._step
        self._span = expected.ramps * self._step // self.turns if expected.ramps else stored
        if not 0 < self._span <= stored or self._span % self._step:
            raise InputError(
                f"{name} has {stored:,} ramps (shape {array.shape}), which make no whole frame of "
                f"{expected.ramps or stored:,} ramps from {self.turns} transmitter(s). "
                "Give ramps, transmitters or axes."
            )
        self._frames_in_a_row = stored // self._span
        self.frames, self.ramps = lengths["frame"] * self._frames_in_a_row, self._span // self._step
        used = self._frames_in_a_row * self._span * self.samples
        self.left_over = lengths["ramp"] * lengths["sample"] - used
        if max(self.receivers, self.transmitters) > MAX_CHANNELS:
            raise InputError(f"{name}, shaped {array.shape}, would have over {MAX_CHANNELS} antennas: check the axes.")
        check_frame(self.ramps, self.samples)

    def read(self, index: int, rx: int, tx: int) -> np.ndarray:
        outer, inner = divmod(index, self._frames_in_a_row)
        first, turn, own_axis = inner * self._span, tx % self._step, tx // self._step
        parts = {"frame": slice(outer, outer + 1), "receiver": slice(rx, rx + 1)}
        parts["transmitter"] = slice(own_axis, own_axis + 1)
        if self._joined:
            parts["sample"] = slice(first * self.samples, (first + self._span) * self.samples)
        else:
            parts["ramp"] = slice(first + turn, first + self._span, self._step)
        values = self.array[tuple(parts.get(axis, slice(None)) for axis in self._axes)]
        order = sorted(range(values.ndim), key=lambda place: ("", *_ROLES).index(self._axes[place]))
        values = as_numbers(values.transpose(order))
        if self.unwrap:
            values = defects.unwrapped(values)
        if "iq" in self._axes:
            values = np.ascontiguousarray(values).view(complex)
        values = values.reshape(-1, self.samples)
        if self._joined:
            values = values[turn :: self._step]
        return np.stack([values.imag, values.real], axis=-1).view(complex)[..., 0] if self.swap else values

    def reading(self, array: LazyArray) -> "ArraySource":
        """A source that takes its samples from the same places of another array, and leaves their values alone."""
        other = copy.copy(self)
        other.array, other.unwrap = array, False
        return other


def open_array(
    name: str, container: Container, setup: Setup, options: Options, findings: Findings
) -> tuple[Source, Setup]:
    """The container's frames, and the setup completed by what the container says of the radar."""
    variable = choose_variable(name, container, options.variable, findings)
    array = container.arrays[variable]
    own, has_period = radar_in(name, container, findings), setup.ramp_period is not None
    setup = setup.over(own).over(dataclasses.replace(setup, name=setup.name or name))
    name = f"{printable(variable)} in {name}" if variable else name
    is_unsorted = container.axes is None and not is_plain(options.layout)
    if is_unsorted and (options.layout or is_configured_as_words(array, setup, options)):
        findings.note("array", "a capture card's words", "user" if options.layout else "configuration")
        options = dataclasses.replace(options, variable=None, unwrap=None)
        return open_capture([SavedWords(name, array)], 0, setup, options, findings), setup
    for option in ("layout", "bits", "offset"):
        if getattr(options, option) is not None:
            raise InputError(f"{option} is for raw captures, but {name} is a {container.format}: leave it out.")
    expected = Expected(
        options.samples or setup.samples,
        options.ramps or setup.ramps,
        options.receivers or (setup.receivers and setup.receivers * (setup.chips or 1)),
        options.transmitters or setup.transmitters,
    )
    shape = tuple(length for length in array.shape if length != 1)
    if 0 in shape or len(shape) == 0:
        check_shape((0,) if shape else (1,))
    fixed = container.axes if len(container.axes or ()) == len(array.shape) else None
    given = _without_single_axes(name, options.axes or fixed, array.shape)
    corner = _corner(array)
    unwrap = _decide_unwrap(corner, options.unwrap, findings)
    corner = defects.unwrapped(corner) if unwrap else corner
    if given is not None and options.axes is None:
        findings.note("axes", ", ".join(given), "file")
        axes = given
    else:
        axes = choose_axes(name, shape, corner, given, expected, container.numpy_order, findings)
    is_open = container.stream or given is None
    if "ramp" not in axes and expected.samples is None and is_open:
        _question_one_ramp(name, shape[axes.index("sample")], corner, axes, container.stream, findings)
    named = iter(axes)
    source = ArraySource(
        name, container.format, array, tuple(next(named) if n != 1 else "" for n in array.shape), expected
    )
    source.write_back = container.write_back.get(variable)
    source.unwrap, source.swap = unwrap, bool(options.swap) and source.is_complex
    if container.period_of_a_loop and own.ramp_period and "transmitter" in axes and not has_period:
        source.turns = 1
    if container.centre_frequency and not setup.start_frequency:
        setup = _started_below_centre(container.centre_frequency, source.samples, setup, options, findings)
    if given is None:
        _doubt_unsorted(name, array, source, expected, findings)
    _compare(name, source, expected, options, setup, container.variable is not None, findings)
    return source, setup


def _started_below_centre(centre: float, samples: int, setup: Setup, options: Options, findings: Findings) -> Setup:
    known = options.radar.over(setup)
    sweep = (known.slope or 0) * samples / (known.sample_rate or math.inf)
    findings.note("centre frequency", f"{centre / 1e9:g} GHz", "file", "the start lies half a sweep below it")
    return dataclasses.replace(setup, start_frequency=centre - sweep / 2) if centre > sweep else setup


def as_numbers(values: np.ndarray) -> np.ndarray:
    """In double precision. What overflows becomes infinite, and is refused with the frame."""
    with np.errstate(all="ignore"):
        return values.astype(complex if values.dtype.kind == "c" else float)


def _without_single_axes(name: str, axes: tuple[str, ...] | None, shape: tuple[int, ...]) -> tuple[str, ...] | None:
    if axes is None:
        return None
    if len(axes) == len(shape):
        if shape[axes.index("sample")] == 1:
            check_shape((math.prod(shape), 1))
        return tuple(axis for axis, length in zip(axes, shape, strict=True) if length != 1)
    if len(axes) != sum(length != 1 for length in shape):
        raise InputError(f"axes names {len(axes)} axes, but {name} is shaped {shape}: name each of its axes.")
    return axes


def _corner(array: LazyArray) -> np.ndarray:
    """The first values along every axis, without the axes of length 1."""
    lengths = list(array.shape)
    while math.prod(lengths) > _CORNER_VALUES:
        longest = lengths.index(max(lengths))
        lengths[longest] = (lengths[longest] + 1) // 2
    values = as_numbers(array[tuple(slice(length) for length in lengths)])
    kept = [length for length, full in zip(lengths, array.shape, strict=True) if full != 1]
    return np.nan_to_num(values, nan=0, posinf=0, neginf=0).reshape(kept)


def _decide_unwrap(corner: np.ndarray, given: bool | None, findings: Findings) -> bool:
    wrapped = defects.looks_wrapped(corner)
    symptom = "The values are whole numbers near 0 and near 65535, like signed 16-bit words stored as unsigned"
    if given is not None:
        findings.note("unwrap", "yes" if given else "no", "user")
        if wrapped and not given:
            findings.doubt(f"{symptom}, but they are read unchanged, as asked.")
        return given
    if wrapped:
        findings.note("unwrap", "yes", "data", "signed words stored as unsigned")
        findings.doubt(f"{symptom}. 65536 is subtracted from those of 32768 and more; turn unwrap off to keep them.")
    return wrapped


def _question_one_ramp(
    name: str, length: int, corner: np.ndarray, axes: tuple[str, ...], stream: bool, findings: Findings
) -> None:
    """A single long axis is one ramp, or many in a row."""
    line = np.moveaxis(corner, axes.index("sample"), 0).reshape(corner.shape[axes.index("sample")], -1)
    values = line[:, 0] + 1j * line[:, 1] if "iq" in axes else line[:, 0]
    values = evidence.tamed(values[None])[0]
    correlation = evidence.autocorrelation(values)
    repeats = [(lag, correlation[lag]) for lag in evidence.repeat_lengths(values, correlation, 2 * MIN_RAMP_SAMPLES)]
    likely = [(count, alike) for count, alike in repeats if length % count == 0]
    usual = [count for count in (256, 128, 512, 64, 1024) if length % count == 0 and count < length]
    candidates = [
        Candidate(f"{count} samples a ramp", {"samples": count}, f"ramps correlate by {alike:.2f}")
        for count, alike in sorted(repeats, key=lambda pair: pair not in likely)
    ]
    if length <= MAX_SAMPLES:
        one = Candidate(f"one ramp of {length} samples", {"samples": length})
        candidates.insert(len(likely), one)
    candidates += [Candidate(f"{n} samples a ramp", {"samples": n}) for n in usual if n not in dict(repeats)]
    if "iq" in axes and not stream:
        candidates += [other for other in findings.choices["axes"] if "iq" not in other.label][:1]
    findings.choices["samples"] = tuple(candidates)
    if stream or "iq" in axes:
        raise OpenQuestion(
            f"{name} is a run of {length:,} samples that does not say how many make a ramp: give samples.",
            ["samples"],
            candidates,
        )
    findings.note("ramps", 1, "assumed", "a single axis is taken for one ramp")
    if likely and likely[0][1] > 0.8:
        findings.doubt(f"{name} is read as one ramp, but repeats every {likely[0][0]} samples: give samples if so.")


def _doubt_unsorted(name: str, array: LazyArray, source: ArraySource, expected: Expected, findings: Findings) -> None:
    """Arrays that hold more than their axes show: a card's words, or a receiver's ramps in each row."""
    if look_like_words(name, array, source.samples):
        findings.doubt(
            f"{name} is read as real samples, but looks like a capture card's words, with receivers or I and Q "
            "mixed: if so, give its layout, or its configuration file."
        )
    if expected.samples or not 1 < source.ramps <= _MOST_ROWS_OF_RECEIVERS or source.samples < 64 * source.ramps:
        return
    row = evidence.tamed(source.read(0, 0, 0)[:1, :_CORNER_VALUES])[0]
    repeats = evidence.repeat_lengths(row, evidence.autocorrelation(row), 2 * MIN_RAMP_SAMPLES)
    if repeats or source.samples > _LONGEST_USUAL_RAMP:
        findings.doubt(
            f"{name} is read as {source.ramps} ramps of {source.samples:,} samples, but each may be a receiver with "
            f"all its ramps in a row: if so, give samples{f', likely as {repeats[0]}' if repeats else ''}."
        )


def _compare(
    name: str, source: ArraySource, expected: Expected, options: Options, setup: Setup, is_own: bool, findings: Findings
) -> None:
    """Set the reading beside what was expected, and beside the data of its first frame."""
    if source.left_over:
        findings.doubt(
            f"{name} has {source.left_over:,} samples left over after whole frames of {source.ramps} ramps × "
            f"{source.samples} samples: the recording was cut off, or samples or ramps is wrong."
        )
    if expected.receivers and source.receivers not in (expected.receivers, expected.receivers * source.turns):
        message = f"{name} has {source.receivers} receiver(s), but {expected.receivers} are expected"
        if options.receivers:
            raise InputError(f"{message}: give axes with a receiver axis, or leave receivers out.")
        if source.receivers > 1:
            findings.doubt(f"{message} from {setup.name}. Check that the two belong together.")
    if source.swap:
        findings.note("I and Q", "swapped", "user")
    if not is_own and source.ramps * source.samples <= 16 * _CORNER_VALUES:
        first = np.nan_to_num(source.read(0, 0, 0), nan=0, posinf=0, neginf=0)
        defects.check_reading(first, source.transmitters, setup, options, findings)

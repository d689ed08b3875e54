"""WAV files of radars that record through a sound card: a beat signal, and mostly a channel that marks the ramps."""

import functools
import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.io import wavfile

from vss.files.findings import Findings, printable
from vss.files.formats.blob import Blob, FileBlob
from vss.files.formats.stored import Container
from vss.files.formats.write_back import Lender, WriteBack
from vss.files.guessing import evidence
from vss.files.keywords import MAX_CHANNELS
from vss.files.radar_fields import RadarFields
from vss.model.errors import InputError
from vss.model.frame import MIN_RAMP_SAMPLES

MAX_SOUND_BYTES = 2**28
_SAMPLES_LOOKED_AT = 2**21
_EDGE = 6  # samples that a sync's edge may spoil
_JITTER = 0.02  # of a ramp's length, as an analogue ramp generator has it


class _Sync(NamedTuple):
    """Where ramps `start`, how long each is, and the usual distance between two. `sharpness` ranks the channels."""

    starts: np.ndarray
    length: int
    period: float
    kind: str
    sharpness: float


class Sound(NamedTuple):
    """`values` of the file's `channels`, in counts of at most so many `bits`.

    They are shaped (samples, channels), or (ramps, samples, channels) where a sync channel gives the ramps' `starts`.
    """

    values: np.ndarray
    channels: list[int]
    bits: int
    starts: np.ndarray | None
    radar: RadarFields


@np.errstate(all="ignore")  # floats that are no numbers are refused with their frame
def read_sound(blob: Blob, samples: int | None, findings: Findings) -> Sound:
    rate, sound, bits = _read(blob, findings)
    channels, radar = list(range(sound.shape[1])), RadarFields(sample_rate=float(rate))
    found = {channel: sync for channel in channels if _may_mark(sound, channel) and (sync := _sync(sound[:, channel]))}
    if not found:
        return Sound(sound, channels, bits, None, radar)
    channel = max(found, key=lambda channel: found[channel].sharpness)
    findings.note("sync", f"channel {channel}", "data", found[channel].kind)
    channels.remove(channel)
    ramps, starts = _cut(blob.name, np.delete(sound, channel, axis=1), found[channel], samples, findings)
    return Sound(ramps, channels, bits, starts, replace(radar, ramp_period=found[channel].period / rate))


@np.errstate(all="ignore")
def open_wav(blob: Blob, samples: int | None, findings: Findings) -> Container:
    sound, _, bits, starts, radar = read_sound(blob, samples, findings)
    container = Container("WAV file", numpy_order=True, radar=radar)
    is_pair = sound.shape[-1] == 2 and _are_i_and_q(sound.reshape(-1, 2))
    if is_pair:
        findings.note("channels", "I and Q", "data", "they have equal power and no correlation")
    container.axes = ("ramp", "sample", "iq" if is_pair else "receiver")[-sound.ndim :]
    container.arrays[""], container.stream = sound, starts is None
    limits = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    container.write_back[""] = WriteBack(functools.partial(_edited, samples=samples), limits=limits)
    return container


def _are_i_and_q(pair: np.ndarray) -> bool:
    return evidence.in_quadrature(evidence.tamed((pair[: 2**16].astype(float) @ [1, 1j])[None]))


def _may_mark(sound: np.ndarray, channel: int) -> bool:
    """Half of an I/Q pair does not, however regular its bursts are."""
    first = channel - channel % 2
    return sound.shape[1] > 1 and not (first + 1 < sound.shape[1] and _are_i_and_q(sound[:, first : first + 2]))


def _read(blob: Blob, findings: Findings) -> tuple[int, np.ndarray, int]:
    """The rate, signed counts or floats shaped (samples, channels), and the most bits that they have."""
    if blob.size > MAX_SOUND_BYTES:
        raise InputError(f"{blob.name} has {blob.size:,} bytes, past the limit of 256 MiB for WAV: save it in parts.")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            rate, sound = wavfile.read(io.BytesIO(blob.head(blob.size)))
    except (ValueError, TypeError, ArithmeticError, UnboundLocalError, struct.error) as error:
        raise InputError(
            f"{blob.name} is a cut-off, damaged or compressed WAV file ({printable(error)}): save it as plain PCM."
        ) from error
    if any("EOF" in str(warning.message) for warning in caught or ()):
        findings.doubt(f"{blob.name} is shorter than its header says: the recording was cut off.")
    sound = sound[:, None] if sound.ndim == 1 else sound
    if len(sound) < MIN_RAMP_SAMPLES or rate < 1 or sound.shape[1] > MAX_CHANNELS:
        raise InputError(
            f"{blob.name} holds {len(sound):,} samples of {sound.shape[1]} channel(s) at {rate} Hz: record it again."
        )
    if sound.dtype == np.uint8:
        return rate, sound.astype(np.int16) - 128, 8
    # SciPy puts 24 bits at the top of 32.
    is_padded = sound.dtype.kind == "i" and sound.itemsize == 4 and not (sound & 255).any()
    return (rate, sound >> 8, 24) if is_padded else (rate, sound, 8 * sound.itemsize)


def _sync(line: np.ndarray) -> _Sync | None:
    """The ramps that a channel marks, if it is flat but for steep edges at regular distances."""
    some = np.nan_to_num(line[:: len(line) // _SAMPLES_LOOKED_AT + 1].astype(float), posinf=0, neginf=0)
    low, high = np.quantile(some, [2e-4, 1 - 2e-4])
    # Two thresholds, since a sound card's coupling lets a square wave sag towards the middle.
    is_high, is_low = line > low + 0.7 * (high - low), line < low + 0.3 * (high - low)
    entered = np.flatnonzero(_entries(is_high) | _entries(is_low))
    entered = entered[np.r_[True, np.diff(is_high[entered])]] if entered.size else entered
    rises, falls = entered[is_high[entered]], entered[~is_high[entered]]
    if min(len(rises), len(falls)) < 2:
        return None
    period = float(np.median(np.diff(rises[len(rises) > 2 :])))
    edges = entered[1:][:1024]
    step = np.median(np.ptp(line.take(edges[:, None] + np.arange(-3, 3), mode="clip").astype(float), axis=1))
    ripple = np.quantile(np.abs(np.diff(line[edges[0] : edges[0] + 2**16].astype(float))), 0.7)
    is_regular = np.mean(np.abs(np.diff(rises) - period) <= _JITTER * period + 1) >= 0.5
    if not (is_regular and period >= 2 * MIN_RAMP_SAMPLES and step > 0.3 * (high - low) > 12 * ripple):
        return None
    stays = np.diff(entered, append=len(line))[is_high[entered]]
    duty = float(np.median(stays)) / period
    if 0.25 <= duty <= 0.9:
        starts, lengths, kind = rises, stays, "a square wave; a ramp lasts while it is high"
    elif 0.3 < (np.median(some) - low) / (high - low) < 0.7:  # pulses leave their rest to one side, and bursts to both
        return None
    else:
        starts = rises if duty < 0.25 else falls
        lengths, kind = np.diff(starts, append=len(line)), "pulses; a ramp lasts from one to the next"
    usual = np.median(lengths)
    is_whole = lengths >= usual * (1 - _JITTER) - 1
    # A mark at either end of the file may be cut, and a pulse at its start is too short to tell.
    is_whole[[0, -1]] &= lengths[[0, -1]] >= np.floor(usual) - np.array([starts[0] > 0, 1])
    if not is_whole.any():
        return None
    spacing = np.diff(starts[is_whole])
    regular = spacing[np.abs(spacing - period) <= _JITTER * period + 1]
    sharpness = float(step / (ripple + 1e-4 * (high - low)))
    return _Sync(
        starts[is_whole],
        int(lengths[is_whole].min()),
        float(regular.mean()) if regular.size else period,
        kind,
        sharpness,
    )


def _entries(inside: np.ndarray) -> np.ndarray:
    return inside & ~np.r_[False, inside[:-1]]


def _spoiled(ramps: np.ndarray) -> int:
    """How many samples at the start of `ramps` do not follow from those after them, as the others do."""
    count, length = ramps.shape[:2]
    if count < 8 or length < 16 * _EDGE or not np.isfinite(ramps).all():
        return 0
    rows = sliding_window_view((ramps - ramps.mean(axis=1, keepdims=True))[:, : 14 * _EDGE], _EDGE + 1, axis=1)
    rows = rows / (np.abs(rows).max() or 1)
    spoiled = np.zeros(_EDGE, bool)
    for channel in np.moveaxis(rows, 2, 0):
        inner = channel[:, _EDGE:].reshape(-1, _EDGE + 1)
        errors = (channel[..., 0] - channel[..., 1:] @ np.linalg.lstsq(inner[:, 1:], inner[:, 0])[0]) ** 2
        usual = np.median(errors, axis=0)  # a burst does not keep its place
        spoiled |= usual[:_EDGE] > (4 + 40 / np.sqrt(count)) * np.median(usual) + 1e-6
    return int(np.flatnonzero(spoiled)[-1]) + 2 if spoiled.any() else 0


def _cut(
    name: str, sound: np.ndarray, sync: _Sync, samples: int | None, findings: Findings
) -> tuple[np.ndarray, np.ndarray]:
    """The ramps, shaped (ramps, samples, channels), and where each starts."""
    some = sound[sync.starts[:256, None] + np.arange(sync.length)].astype(float)
    head, tail = _spoiled(some), _spoiled(some[:, ::-1])
    if head or tail:
        findings.note("edges", f"{head} and {tail} samples left out", "data", "the sync's edges leak into the signal")
    length = samples or sync.length - head - tail
    starts = head + sync.starts[sync.starts + head + length <= len(sound)]
    if length > sync.period + 1 or not starts.size:
        raise InputError(f"samples is {length:,}, but the sync channel of {name} marks a ramp every {sync.period:.0f}.")
    if gaps := int(np.sum(np.abs(np.diff(starts) - sync.period) > 2 * _JITTER * sync.period + 1)):
        findings.doubt(
            f"The sync channel of {name} pauses or stumbles {gaps:,} time(s). Velocities across that are wrong."
        )
    return sliding_window_view(sound, length, axis=0)[starts].swapaxes(1, 2), starts


@contextmanager
def _edited(path: Path, samples: int | None) -> Iterator[Lender]:
    """The changed samples are put in their places. The chunks, the sync channel and the pauses stay."""
    blob = FileBlob(path, path.name)
    sound = read_sound(blob, samples, Findings())
    start, channels, width, order = _data_chunk(blob)
    values, is_float = sound.values.copy(), sound.values.dtype.kind == "f"
    shift = max(8 * width - sound.bits, 0)
    spare = 8 * (values.itemsize - width) * (width > 4)  # SciPy puts 40 to 56 bits at the top of 64
    yield lambda: values
    changed = np.nonzero((values != sound.values) & ~np.isnan(values))
    times = changed[0] if sound.starts is None else sound.starts[changed[0]] + changed[1]
    places = start + width * (times * channels + np.array(sound.channels)[changed[-1]])
    if is_float:
        words = values[changed].astype(f"<f{width}")
    else:  # only 8 bits are unsigned
        words = ((values[changed].astype(np.int64) << shift >> spare) + 128 * (width == 1)).astype("<i8")
    octets = words.view(np.uint8).reshape(-1, words.itemsize)[:, :width]
    file = np.memmap(path, np.uint8, "r+")
    file[places[:, None] + np.arange(width)] = octets if order == "little" else octets[:, ::-1]
    file.flush()


def _data_chunk(blob: Blob) -> tuple[int, int, int, str]:
    """Where the samples start, the number of channels, the bytes of one sample, and their order."""
    order: Literal["big", "little"] = "big" if blob.head(4) == b"RIFX" else "little"
    position, channels, block = 12, 1, 1
    while (name := blob.read(position, 4)) != b"data":
        if name == b"fmt ":
            channels, block = (int.from_bytes(blob.read(position + field, 2), order) for field in (10, 20))
        size = int.from_bytes(blob.read(position + 4, 4), order)
        position += 8 + size + size % 2
    return position + 8, channels, block // channels, order

"""A headerless file of plain numbers, whose type and order of axes the user names."""

import dataclasses
import math

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Findings, OpenQuestion
from vss.files.formats.blob import Blob
from vss.files.formats.stored import Container, StoredArray
from vss.files.formats.write_back import WriteBack, mapped
from vss.files.keywords import Options
from vss.model.errors import InputError

NUMBER_TYPES = ("int8", "uint8", "int16", "uint16", "int32", "float32", "float64", "complex64", "complex128")


def is_plain(layout: str | None) -> bool:
    return (layout or "").strip().lower() in NUMBER_TYPES


def open_plain(blob: Blob, setup: Setup, options: Options, findings: Findings) -> tuple[Container, Options]:
    """The file as one array, and the options that are left to apply to it."""
    dtype, offset = np.dtype(str(options.layout).strip().lower()).newbyteorder("<"), options.offset or 0
    if options.axes is None:
        example = "ramp,receiver,sample" + ",iq" * (dtype.kind != "c")
        raise OpenQuestion(f"Give axes with the layout {dtype.name}, the slowest first: {example}, say.", ["axes"])
    axes = options.axes if "frame" in options.axes else ("frame", *options.axes)
    lengths = _lengths(blob.name, axes, setup, options)
    frame_bytes = math.prod(lengths.values()) * dtype.itemsize
    frames, rest = divmod(max(blob.size - offset, 0), frame_bytes)
    shape = " × ".join(f"{lengths[axis]} ({axis})" for axis in axes if axis != "frame")
    arithmetic = (
        f"{blob.name} has {max(blob.size - offset, 0):,} bytes of samples, and a frame takes {shape} × "
        f"{dtype.itemsize} bytes = {frame_bytes:,}"
    )
    if not frames or (rest and axes[0] != "frame"):
        raise InputError(f"{arithmetic}: that makes no whole number of frames. Check the shape and the layout.")
    if rest:
        findings.doubt(f"{arithmetic}: {frames:,} whole frame(s) are kept, and {rest:,} bytes are left over.")
    findings.note("layout", dtype.name, "user", "plain numbers, little-endian")
    array = StoredArray(blob, offset, dtype, tuple(lengths.get(axis, frames) for axis in axes))
    container = Container(f"raw array ({dtype.name})", {"": array}, numpy_order=True)
    container.write_back[""] = WriteBack(mapped(lambda path: np.memmap(path, dtype, "r+", offset, array.shape)))
    return container, dataclasses.replace(options, layout=None, offset=None, axes=axes)


def _lengths(name: str, axes: tuple[str, ...], setup: Setup, options: Options) -> dict[str, int]:
    """Of every axis but the frames'."""
    lengths = {"iq": 2} if "iq" in axes else {}
    for axis in ("sample", "ramp", "receiver", "transmitter"):
        if axis in axes:
            lengths[axis] = getattr(options, f"{axis}s") or getattr(setup, f"{axis}s") or 0
    if lacking := [f"{axis}s" for axis, length in lengths.items() if not length]:
        raise OpenQuestion(f"{name} has no header to give the lengths of its axes: give {', '.join(lacking)}.", lacking)
    if "ramp" not in axes and (options.ramps or setup.ramps or 1) > 1:
        raise InputError(f"A frame of {name} has several ramps, so axes must say where they are: add ramp.")
    if "ramp" in axes and "transmitter" in axes:
        lengths["ramp"], rest = divmod(lengths["ramp"], lengths["transmitter"])
        if rest:
            raise InputError("ramps counts those of all transmitters in a frame, so transmitters must divide it.")
    return lengths

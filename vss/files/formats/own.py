"""What marks a frame or a result that vss wrote, so that it is read back without a question."""

import math
from typing import Any

import numpy as np

from vss.files.findings import printable
from vss.files.formats.stored import Container, whole
from vss.files.radar_fields import RADAR_FIELDS, RadarFields
from vss.model.antennas import Antennas, coordinates
from vss.model.coding import Coding
from vss.model.errors import InputError
from vss.model.frame import MAX_SAMPLES
from vss.model.radar import Radar

FORMAT_VERSION = 1
_MAIN_ARRAY = {"vss frame": "frame", "vss result": "cleaned", "vss results": "cleaned"}
_RESULTS_AXES = ("frame", "transmitter", "receiver", "ramp", "sample")
_PLACES = ("receiver_places", "transmitter_places")
_CODING = {"coding_weights": 2, "coding_delays": 1, "coding_offsets": 1}  # with the number of their axes


def header(kind: str, radar: Radar | None) -> dict[str, Any]:
    """The entries that name a file's kind and version, and its radar: single values, but for antennas and coding."""
    entries: dict[str, Any] = {"format": kind, "format_version": FORMAT_VERSION} | (vars(radar) if radar else {})
    entries.pop("ramp_span", None)
    if antennas := entries.pop("antennas", None):
        entries |= zip(_PLACES, map(coordinates, (antennas.receivers, antennas.transmitters)), strict=True)
        entries["calibration"] = antennas.calibration and np.array(antennas.calibration)
    if coding := entries.pop("coding", None):
        entries |= zip(_CODING, (coding.weights, coding.delays, coding.offsets), strict=True)
    return {name: value for name, value in entries.items() if value is not None}


def recognise(name: str, container: Container) -> None:
    """Tell a container that vss wrote which array to read, and how."""
    kind, version = container.scalars.get("format"), container.scalars.get("format_version")
    if kind not in _MAIN_ARRAY:
        return
    if version != FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {printable(version)}, but this vss reads version {FORMAT_VERSION}: upgrade vss."
        )
    if _MAIN_ARRAY[kind] not in container.arrays:
        raise InputError(f"{name} is marked as a {kind} but has no array {_MAIN_ARRAY[kind]}: write it again.")
    container.format = f"{kind} ({container.format})"
    radar = {field: container.scalars.pop(field) for field in RADAR_FIELDS if field in container.scalars}
    try:
        if any(parts := [_taken(container, key, 2) for key in (*_PLACES, "calibration")]):
            radar["antennas"] = Antennas(*parts)
        if any(parts := [_taken(container, key, axes) for key, axes in _CODING.items()]):
            radar["coding"] = Coding(*parts)
    except InputError as error:
        raise InputError(f"{name} has damaged antennas or a damaged coding: write it again. {error}") from error
    container.radar = RadarFields(**radar)
    container.scalars.clear()  # a lone burst's slope would pass for the radar's
    if kind != "vss frame":  # a result's other arrays would lie
        container.write_back.clear()
    container.period_of_a_loop = True
    container.variable = _MAIN_ARRAY[kind]
    container.axes = _RESULTS_AXES[-len(container.arrays[container.variable].shape) :]


def _taken(container: Container, key: str, axes: int) -> Any:
    """A small array as lists, or None. A container keeps one value as a scalar, and MATLAB a vector as a matrix."""
    if key not in container.arrays:
        return np.array(container.scalars[key], ndmin=axes).tolist() if key in container.scalars else None
    if math.prod((array := container.arrays.pop(key)).shape) > MAX_SAMPLES:
        raise InputError(f"{key} is shaped {array.shape}.")
    return (whole(array) if axes > 1 else whole(array).ravel()).tolist()

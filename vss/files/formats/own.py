"""What marks a frame or a result that vss wrote, so that it is read back without a question."""

import dataclasses
from typing import Any

from vss.files.findings import printable
from vss.files.formats.stored import Container, whole
from vss.files.keywords import RADAR_FIELDS
from vss.model.antennas import MAX_ANTENNAS, Antennas, coordinates
from vss.model.errors import InputError
from vss.model.radar import Radar

FORMAT_VERSION = 1
_MAIN_ARRAY = {"vss frame": "frame", "vss result": "cleaned", "vss results": "cleaned"}
_RESULTS_AXES = ("frame", "transmitter", "receiver", "ramp", "sample")
_PLACES = ("receiver_places", "transmitter_places")


def header(kind: str, radar: Radar | None) -> dict[str, Any]:
    """The entries that name a file's kind and version, and its radar's fields as single values but for the places."""
    fields = dataclasses.asdict(radar) if radar else {}
    known = {name: value for name, value in fields.items() if value is not None and name != "antennas"}
    if radar and radar.antennas:
        known |= zip(_PLACES, map(coordinates, (radar.antennas.receivers, radar.antennas.transmitters)), strict=True)
    return {"format": kind, "format_version": FORMAT_VERSION} | known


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
    container.radar = {field: container.scalars.pop(field) for field in RADAR_FIELDS if field in container.scalars}
    container.scalars.clear()  # a lone burst's slope would pass for the radar's
    if places := [container.arrays.pop(key) for key in _PLACES if key in container.arrays]:
        if len(places) != 2 or any(one.shape[1:] != (2,) or one.shape[0] > MAX_ANTENNAS for one in places):
            raise InputError(f"{name} has damaged {' and '.join(_PLACES)}: write it again.")
        container.radar["antennas"] = Antennas(*(whole(one).tolist() for one in places))
    container.period_of_a_loop = True
    container.variable = _MAIN_ARRAY[kind]
    container.axes = _RESULTS_AXES[-len(container.arrays[container.variable].shape) :]

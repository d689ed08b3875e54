"""What the user says about a recording."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vss.files.radar_fields import RADAR_FIELDS, RadarFields
from vss.files.typed_coding import parse_coding
from vss.model.antennas import Antennas
from vss.model.coding import Coding
from vss.model.errors import InputError, require_count
from vss.model.frame import MAX_SAMPLES, MIN_RAMP_SAMPLES, check_shape
from vss.model.radar import Radar

AXES = ("frame", "transmitter", "receiver", "ramp", "sample", "iq")
MAX_CHANNELS = 256
MAX_SUBFRAMES = 4
_AXIS_ALIASES = {"chirp": "ramp", "rx": "receiver", "channel": "receiver", "tx": "transmitter", "i/q": "iq"}


@dataclass(frozen=True)
class Options:
    """The keywords of `vss.load`, checked. None leaves a matter to the configuration and the data."""

    layout: str | None = None
    samples: int | None = None
    ramps: int | None = None
    receivers: int | None = None
    transmitters: int | None = None
    variable: str | None = None
    axes: tuple[str, ...] | None = None
    swap: bool | None = None
    bits: int | None = None
    unwrap: bool | None = None
    conjugate: bool = False
    radar: RadarFields = dataclasses.field(default_factory=RadarFields)
    offset: int | None = None
    subframe: int | None = None
    antennas: Antennas | str | None = None
    coding: Coding | None = None

    def __post_init__(self) -> None:
        for name, low, high in (
            ("samples", MIN_RAMP_SAMPLES, MAX_SAMPLES),
            ("ramps", 1, MAX_SAMPLES),
            ("receivers", 1, MAX_CHANNELS),
            ("transmitters", 1, MAX_CHANNELS),
            ("bits", 8, 16),
            ("offset", 0, 2**60),
            ("subframe", 0, MAX_SUBFRAMES - 1),
        ):
            if (count := getattr(self, name)) is not None:
                require_count(name, count, low, high)
                object.__setattr__(self, name, int(count))
        for name in ("swap", "unwrap", "conjugate"):
            if not isinstance(flag := getattr(self, name), bool | np.bool_ | None):
                raise InputError(f"{name} must be True or False, not {flag!r}.")
        for name in ("layout", "variable"):
            if not isinstance(text := getattr(self, name), str | None):
                raise InputError(f"{name} must be a name, not {text!r}.")
        if not isinstance(self.antennas, Antennas | str | None):
            raise InputError(f"antennas must be a vss.Antennas or a board's name, not {self.antennas!r}.")
        if not isinstance(self.coding, Coding | None):
            raise InputError(f"coding must be a vss.Coding, or words such as 'bpm', not {self.coding!r}.")

    @classmethod
    def of(
        cls, axes: Any = None, radar: Any = None, antennas: Any = None, coding: Any = None, **rest: Any
    ) -> "Options":
        """From the keywords in any of their forms. The antennas and the coding may come with the radar."""
        fields = _parse_radar(radar)
        coding = (parse_coding(coding) if coding.strip() else None) if isinstance(coding, str) else coding
        return cls(
            axes=_parse_axes(axes),
            radar=RadarFields(**fields.numbers()),
            antennas=fields.antennas if antennas is None else antennas,
            coding=fields.coding if coding is None else coding,
            **rest,
        )


def _parse_axes(axes: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """Axis names from "frame,receiver,ramp,sample" or a list of such words."""
    if axes is None:
        return None
    if not isinstance(axes, Sequence):
        raise InputError(f'axes must name each axis, as in "ramp,sample", not {axes!r}.')
    words = re.findall(r"[^\s,;()]+", axes) if isinstance(axes, str) else [str(word) for word in axes]
    singular = (word.lower().removesuffix("s") for word in words)
    names = tuple(_AXIS_ALIASES.get(word, word) for word in singular)
    if not set(names) <= set(AXES) or len(set(names)) < len(names) or "sample" not in names:
        raise InputError(f"axes must name each axis once, from {', '.join(AXES)}, and include sample; not {axes!r}.")
    return names


def _parse_radar(radar: Radar | Mapping[str, Any] | None) -> RadarFields:
    radar = {name: getattr(radar, name) for name in RADAR_FIELDS} if isinstance(radar, Radar) else radar
    if not isinstance(radar, Mapping | None) or not set(radar or ()) <= set(RADAR_FIELDS):
        raise InputError(f"radar must be a vss.Radar, or a dict with some of {', '.join(RADAR_FIELDS)}; not {radar!r}.")
    fields = RadarFields(**(radar or {}))
    fields.check()
    return fields


def check_frame(ramps: int, samples: int) -> None:
    """Refuse an impossible frame before any of it is read, and name the option that cuts a large one."""
    if ramps * samples > MAX_SAMPLES:
        raise InputError(
            f"A frame of {ramps:,} ramp(s) × {samples:,} samples is past the limit of 2^22 = {MAX_SAMPLES:,} samples: "
            f"give {'ramps' if samples <= MAX_SAMPLES else 'samples and ramps'}, to split it into several frames."
        )
    check_shape((ramps, samples))

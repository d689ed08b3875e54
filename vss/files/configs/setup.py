"""What a configuration file says about a recording."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from vss.files.keywords import RADAR_FIELDS, check_radar_fields
from vss.model.antennas import Antennas
from vss.model.coding import Coding
from vss.model.errors import InputError, require_count, require_number
from vss.model.radar import Receiver


class Span(NamedTuple):
    """A sub-frame's place in the stream, in samples of one receiver: those `before` it, its `own`, and the frame's."""

    before: int
    own: int
    whole: int


@dataclass(frozen=True)
class Setup:
    """A radar's settings in SI units, each None where the file does not give it.

    `ramps` counts every ramp of a frame and `ramp_period` is the time from one to the next, whichever of the
    `transmitters` sends them in turn. `transmit_masks` has one bit mask for each of those turns. A frame of several
    `subframes` has a setup for each, with its `span`. A `coding` takes the place of the turns, unless the user declines
    it, and has `coded_masks` for the rows of its weights. `stated_board` and `calibration` cover all of a chip's
    antennas, and `antennas` only those recorded.
    """

    name: str = ""
    format: str = ""
    start_frequency: float | None = None
    slope: float | None = None
    sample_rate: float | None = None
    ramp_period: float | None = None
    receiver: Receiver | None = None
    samples: int | None = None
    ramps: int | None = None
    receivers: int | None = None
    transmitters: int | None = None
    frames: int | None = None
    frame_period: float | None = None
    transmit_masks: tuple[int, ...] = ()
    receive_mask: int | None = None
    chips: int | None = None  # of a cascade, each with that many receivers
    lanes: int | None = None
    board: str | None = None
    reordered: bool | None = None
    offset_binary: bool | None = None
    interleaved: bool | None = None
    swap: bool | None = None
    bits: int | None = None
    slope_is_a_bound: bool | None = None
    doubts: tuple[str, ...] = ()
    capture_doubt: str = ""  # a doubt that concerns only a capture card's file
    no_capture: str = ""  # why a capture card's file made with these settings cannot be read
    chip: str = ""
    antennas: Antennas | None = None
    subframes: tuple["Setup", ...] = ()
    span: Span | None = None
    coding: Coding | None = None
    coded_masks: tuple[int, ...] = ()
    stated_board: Antennas | str | None = None
    calibration: tuple[tuple[complex, ...], ...] = ()
    spread_bits: bool | None = None  # a capture card's file is in RDIF
    ramp_span: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        try:
            check_radar_fields(self.radar_fields())
            for name in ("samples", "ramps", "receivers", "transmitters", "frames"):
                if (count := getattr(self, name)) is not None:
                    require_count(f"The number of {name}", count, 1, 2**31)
            if self.frame_period is not None:
                require_number("The frame period (s)", self.frame_period, 0)
        except InputError as error:
            raise InputError(f"{self.name} describes no possible radar. {error}") from error

    def radar_fields(self) -> dict[str, Any]:
        """Those fields of a `Radar` that are known."""
        return {name: getattr(self, name) for name in RADAR_FIELDS if getattr(self, name) is not None}

    def numbers(self) -> dict[str, Any]:
        """The same without the antennas and the coding."""
        return {name: value for name, value in self.radar_fields().items() if name not in ("antennas", "coding")}

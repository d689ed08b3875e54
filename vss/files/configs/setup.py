"""What a configuration file says about a recording."""

from dataclasses import dataclass
from typing import NamedTuple

from vss.files.radar_fields import RadarFields
from vss.model.antennas import Antennas
from vss.model.errors import InputError, require_count, require_number


class Span(NamedTuple):
    """A sub-frame's place in the stream, in samples of one receiver: those `before` it, its `own`, and the frame's."""

    before: int
    own: int
    whole: int


@dataclass(frozen=True)
class Setup(RadarFields):
    """A radar's settings in SI units, each None where the file does not give it.

    `ramps` counts every ramp of a frame and `ramp_period` is the time from one to the next, whichever of the
    `transmitters` sends them in turn. `transmit_masks` has one bit mask for each of those turns. A frame of several
    `subframes` has a setup for each, with its `span`. A `coding` takes the place of the turns, unless the user declines
    it, and has `coded_masks` for the rows of its weights. `stated_board` and `calibration` cover all of a chip's
    antennas, and `antennas` only those recorded.
    """

    name: str = ""
    format: str = ""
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
    subframes: tuple["Setup", ...] = ()
    span: Span | None = None
    coded_masks: tuple[int, ...] = ()
    stated_board: Antennas | str | None = None
    calibration: tuple[tuple[complex, ...], ...] = ()
    spread_bits: bool | None = None  # a capture card's file is in RDIF
    ramp_span: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        try:
            self.check()
            for name in ("samples", "ramps", "receivers", "transmitters", "frames"):
                if (count := getattr(self, name)) is not None:
                    require_count(f"The number of {name}", count, 1, 2**31)
            if self.frame_period is not None:
                require_number("The frame period (s)", self.frame_period, 0)
        except InputError as error:
            raise InputError(f"{self.name} describes no possible radar. {error}") from error

"""One frame of ADC samples."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vss.model.antennas import MAX_ANTENNAS
from vss.model.errors import InputError
from vss.model.radar import Radar, channel_places

MAX_SAMPLES = 2**22  # of one channel
MAX_CUBE_SAMPLES = 2**23
MIN_RAMP_SAMPLES = 8
_USUAL_ANTENNAS = 16  # a cascade board's receivers
_SHAPES = "(ramps, samples), (receivers, ramps, samples) or (transmitters, receivers, ramps, samples)"


@dataclass(frozen=True, eq=False)
class Frame:
    """Real or complex `samples`, and the `radar` where it is known.

    They are shaped (ramps, samples), (receivers, ramps, samples) or (transmitters, receivers, ramps, samples); one
    ramp alone may be given as 1-D. They are checked and kept as a read-only copy in double precision.
    """

    samples: np.ndarray
    radar: Radar | None = None

    def __post_init__(self) -> None:
        if self.radar is not None and not isinstance(self.radar, Radar):
            raise InputError(f"radar must be a vss.Radar or None, not {type(self.radar).__name__}.")
        object.__setattr__(self, "samples", _checked(self.samples))
        channels = as_cube(self.samples).shape[:2]
        if self.radar and self.radar.coding:
            _check_coding(self.radar, self.samples.shape)
        if self.radar and self.radar.antennas:
            channel_places(self.radar, *channels)  # refuses other counts
        elif max(channels) > _USUAL_ANTENNAS:
            warnings.warn(
                f"An array shaped {self.samples.shape} is read as {channels[0]} transmitter(s) and {channels[1]} "
                "receiver(s), which few radars have. If an axis counts frames or ramps, pick one frame or reorder the "
                "axes; if not, give the radar's antennas.",
                stacklevel=3,
            )

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.samples, dtype=dtype, copy=copy)


def as_cube(samples: np.ndarray) -> np.ndarray:
    """A view of a frame of any shape as (transmitters, receivers, ramps, samples)."""
    return samples[(None,) * (4 - samples.ndim)]


def check_shape(shape: tuple[int, ...]) -> None:
    """Refuse a shape that cannot be a frame. Readers call it before they allocate."""
    if not 1 <= len(shape) <= 4:
        raise InputError(f"A frame is shaped {_SHAPES}, but this array is shaped {shape}: pick one frame.")
    transmitters, receivers, ramps, samples = (1, 1, 1, *shape)[-4:]
    if 0 in shape:
        raise InputError(f"The frame is empty (shape {shape}): give an array shaped (ramps, samples).")
    if ramps * samples > MAX_SAMPLES:
        raise InputError(
            f"The frame has {ramps * samples:,} samples a channel, past the limit of 2^22 = {MAX_SAMPLES:,}: "
            "split it into fewer ramps."
        )
    if samples < MIN_RAMP_SAMPLES:
        raise InputError(
            f"A ramp needs at least {MIN_RAMP_SAMPLES} samples along the last axis, but the shape is {shape}: "
            "transpose the array, or join I and Q columns into complex values."
        )
    if max(transmitters, receivers) > MAX_ANTENNAS:
        raise InputError(
            f"An array shaped {shape} would have {transmitters} transmitter(s) and {receivers} receiver(s), past the "
            f"limit of {MAX_ANTENNAS} each. A frame is shaped {_SHAPES}: pick one frame of a stack, "
            "or reorder the axes."
        )
    if math.prod(shape) > MAX_CUBE_SAMPLES:
        raise InputError(
            f"The frame has {math.prod(shape):,} samples over all antennas, past the limit of 2^23 = "
            f"{MAX_CUBE_SAMPLES:,}: take fewer ramps, or one transmitter at a time."
        )


def _check_coding(radar: Radar, shape: tuple[int, ...]) -> None:
    assert radar.coding
    transmitters, _, ramps, _ = (1, 1, *shape)[-4:]
    if transmitters > 1:
        raise InputError(
            f"The frame is shaped {shape}, with {transmitters} transmitters in turn, but its radar has a coding: shape "
            "it (receivers, ramps, samples), with the ramps in the order sent, or leave the coding out."
        )
    weights, delays, _ = radar.coding.over(ramps)
    if (separable := np.linalg.matrix_rank(weights)) < len(weights):
        raise InputError(
            f"In the frame's {ramps} ramps the coding tells only {separable} of its {len(weights)} transmitters apart: "
            "check that its weights are shaped (transmitters, ramps), and that the frame holds a whole code."
        )
    if delays.any() and radar.ramp_period is None:
        raise InputError("The coding delays the ramps, but the radar has no ramp_period to measure that by: give it.")
    if radar.ramp_period and np.ptp(delays) > ramps * radar.ramp_period:
        raise InputError(f"The coding's delays span {np.ptp(delays):g} s, more than the frame: give them in seconds.")


def _checked(values: ArrayLike) -> np.ndarray:
    if np.ma.is_masked(values):
        raise InputError("The frame is a masked array, whose mask would be ignored: fill the masked samples first.")
    try:
        array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise InputError("The frame is no rectangular array: give every ramp the same number of samples.") from error
    if array.dtype.kind not in "iufc":
        raise InputError(
            f"A frame holds real or complex numbers, not {array.dtype}: give an array, or open a file with vss.load."
        )
    check_shape(array.shape)
    samples = np.array(array, dtype=complex if array.dtype.kind == "c" else float, order="C", ndmin=2)
    bad = ~np.isfinite(samples)
    if bad.any():
        *channel, ramp, sample = map(int, np.unravel_index(bad.argmax(), bad.shape))
        where = "".join(
            f" of {name} {at}" for name, at in zip(("receiver", "transmitter"), channel[::-1], strict=False)
        )
        raise InputError(
            f"The frame holds {bad.sum()} NaN or infinite values, the first in ramp {ramp} at sample {sample}{where}: "
            "replace them, or leave those ramps out."
        )
    samples.flags.writeable = False
    return samples

"""One frame of ADC samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vss.model.errors import InputError
from vss.model.radar import Radar

MAX_SAMPLES = 2**22
MIN_RAMP_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Frame:
    """Samples shaped (ramps, samples), real or complex, and the radar where it is known.

    The samples are checked and kept as a read-only copy in double precision. One ramp alone may be given as 1-D.
    """

    samples: np.ndarray
    radar: Radar | None = None

    def __post_init__(self) -> None:
        if self.radar is not None and not isinstance(self.radar, Radar):
            raise InputError(f"radar must be a vss.Radar or None, not {type(self.radar).__name__}.")
        object.__setattr__(self, "samples", _checked(self.samples))

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.samples, dtype=dtype, copy=copy)


def check_shape(shape: tuple[int, ...]) -> None:
    """Refuse a shape that cannot be a frame. Readers call it before they allocate."""
    if len(shape) not in (1, 2):
        raise InputError(
            f"A frame is shaped (ramps, samples), but this array is shaped {shape}: pick one frame and one channel."
        )
    count = shape[0] * shape[-1] if len(shape) == 2 else shape[0]
    if count == 0:
        raise InputError(f"The frame is empty (shape {shape}): give an array shaped (ramps, samples).")
    if count > MAX_SAMPLES:
        raise InputError(
            f"The frame has {count:,} samples, past the limit of 2^22 = {MAX_SAMPLES:,}: split it into fewer ramps."
        )
    if shape[-1] < MIN_RAMP_SAMPLES:
        raise InputError(
            f"A ramp needs at least {MIN_RAMP_SAMPLES} samples, but the shape (ramps, samples) is {shape}: "
            "transpose the array, or join I and Q columns into complex values."
        )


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
        ramp, sample = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(
            f"The frame holds {bad.sum()} NaN or infinite values, the first in ramp {ramp} at sample {sample}: "
            "replace them, or leave those ramps out."
        )
    samples.flags.writeable = False
    return samples

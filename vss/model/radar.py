"""The victim radar, as far as it turns frequencies into metres and metres a second."""

from dataclasses import dataclass, field
from typing import Literal, TypeVar, get_args

import numpy as np
from scipy.constants import speed_of_light

from vss.model.antennas import Antennas
from vss.model.coding import Coding
from vss.model.errors import InputError, require_number

Receiver = Literal["complex", "complex-1x", "real"]
Values = TypeVar("Values", float, np.ndarray)


@dataclass(frozen=True)
class Radar:
    """A chirp sequence and its receiver, in SI units.

    `start_frequency` is that at the first sample. `slope` is negative for a falling ramp. `sample_rate` is the ADC's.
    `receiver` is "complex" (a band centred on zero, TI's 2x), "complex-1x" (a band from 0 to the sample rate)
    or "real". `ramp_period` is the time between two ramps of one transmitter, and None where it is unknown.
    Without `antennas`, angles assume a line at half a wavelength that the transmitters continue.
    With a `coding`, frames hold all ramps in the order sent, and `ramp_period` is the mean time between two of them.
    `ramp_span`, which a TI configuration gives, is when the whole ramp starts and ends, from its first sample. Only
    advice uses it, to keep within the chip's limits.
    """

    start_frequency: float
    slope: float
    sample_rate: float
    ramp_period: float | None = None
    receiver: Receiver = "complex"
    antennas: Antennas | None = None
    coding: Coding | None = None
    ramp_span: tuple[float, float] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        require_number("start_frequency (Hz)", self.start_frequency, 1e3, 1e16)
        require_number("slope (Hz/s)", self.slope)
        require_number("sample_rate (Hz)", self.sample_rate, 1, 1e12)
        if self.slope == 0:
            raise InputError("slope (Hz/s) is 0, but an FMCW radar needs a sweep: give the ramp's slope.")
        if self.ramp_period is not None:
            require_number("ramp_period (s)", self.ramp_period, 1e-9, 1e3)
        if self.receiver not in get_args(Receiver):
            raise InputError(f"receiver must be one of {', '.join(get_args(Receiver))}, not {self.receiver!r}.")
        if not isinstance(self.antennas, Antennas | None):
            raise InputError(f"antennas must be a vss.Antennas or None, not {self.antennas!r}.")
        if not isinstance(self.coding, Coding | None):
            raise InputError(f"coding must be a vss.Coding or None, not {self.coding!r}.")
        if self.ramp_span is not None:
            if not isinstance(self.ramp_span, tuple) or len(self.ramp_span) != 2:
                raise InputError(f"ramp_span must be a tuple of two times in seconds, not {self.ramp_span!r}.")
            for time in self.ramp_span:
                require_number("A time of ramp_span (s)", time)

    @property
    def metres_per_cycle(self) -> float:
        """The range of a beat of one cycle per sample."""
        return speed_of_light * self.sample_rate / (2 * abs(self.slope))

    @property
    def mirrored(self) -> bool:
        """Whether a positive beat is an object's conjugate, with Doppler and angle reversed: a real, falling ramp."""
        return self.receiver == "real" and self.slope < 0

    def range_of(self, beat: Values) -> Values:
        """Metres for a `beat` in cycles per sample. In a one-sided band a negative beat is a far object."""
        rising = beat if self.slope > 0 or self.receiver == "real" else -beat
        return (rising % 1 if self.receiver == "complex-1x" else rising) * self.metres_per_cycle

    def speed_per_cycle(self, samples: int) -> float | None:
        """Metres a second for a Doppler of one cycle per ramp, at the carrier in the middle of a ramp's `samples`."""
        if self.ramp_period is None:
            return None
        carrier = self.start_frequency + self.slope * samples / (2 * self.sample_rate)
        return speed_of_light / (2 * carrier * self.ramp_period)

    def velocity_of(self, doppler: Values, samples: int) -> Values | None:
        """Metres a second for a `doppler` in cycles per ramp, with so many `samples` a ramp; positive recedes."""
        speed = self.speed_per_cycle(samples)
        return None if speed is None else doppler * (-speed if self.mirrored else speed)

    def interferer_slopes(self, rate: float) -> tuple[float, ...]:
        """The slope k_I (Hz/s) behind a burst of `rate` κ = (k − k_I)/f_s². A real receiver leaves two."""
        difference = rate * self.sample_rate**2
        if self.receiver == "real":
            return (self.slope - abs(difference), self.slope + abs(difference))
        return (self.slope - difference,)


def channel_places(radar: Radar | None, transmitters: int, receivers: int) -> np.ndarray:
    """`Antennas.places` of the radar's antennas, or of the line that is assumed without them.

    A coded frame has one row of ramps for all transmitters, so there the coding counts them.
    """
    transmitters = radar.coding.transmitters if radar and radar.coding else transmitters
    antennas = radar.antennas if radar and radar.antennas else Antennas.line(transmitters, receivers)
    return antennas.places(transmitters, receivers)


def channel_calibration(radar: Radar | None, transmitters: int, receivers: int) -> np.ndarray:
    """The factors that correct the gains of positive beats, shaped (transmitters, receivers). The first is 1."""
    if not (radar and radar.antennas and radar.antennas.calibration):
        return np.ones((transmitters, receivers))
    factors = np.array(radar.antennas.calibration)[:transmitters, :receivers]
    return (factors.conj() / factors[0, 0].conj()) if radar.mirrored else factors / factors[0, 0]

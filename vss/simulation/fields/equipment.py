"""The sections of a scenario that describe the victim's antennas and its receiver's front end."""

from typing import Any, Self

from pydantic import model_validator

from vss.model.antennas import MAX_ANTENNAS, Antennas, coordinates
from vss.model.errors import InputError
from vss.simulation.fields.sections import Cure, FieldError, Section, entry, number

_SIDES = {"receivers": "receiver_places", "transmitters": "transmitter_places"}


class AntennaPlace(Section):
    """Where one antenna is."""

    x: float = number(0.0, "Along", "Its place along the array.", -2048, 2048, "λ")
    height: float = number(0.0, "Height", "Its place above the array's line.", -2048, 2048, "λ")


class AntennaArray(Section):
    """Receivers in a line that the transmitters continue, unless places are listed. A `vss.Antennas` gives those."""

    receivers: int = number(1, "Receivers", "Several give angles, and can look past an interferer.", 1, MAX_ANTENNAS)
    transmitters: int = number(1, "Transmitters", "They take turns, unless they have a code.", 1, MAX_ANTENNAS)
    spacing: float = number(0.5, "Spacing", "Between two receivers of the line.", 0.1, 8, "λ")
    receiver_places: tuple[AntennaPlace, ...] = entry((), "Receivers' places", "In place of the line.", MAX_ANTENNAS)
    transmitter_places: tuple[AntennaPlace, ...] = entry(
        (), "Transmitters' places", "In place of the line, in the order of their turns.", MAX_ANTENNAS
    )

    @model_validator(mode="before")
    @classmethod
    def _from_places(cls, values: Any) -> Any:
        values = {side: getattr(values, side) for side in _SIDES} if isinstance(values, Antennas) else values
        for count, places in _SIDES.items():
            if isinstance(values, dict) and isinstance(values.get(count), list | tuple):
                listed = [{"x": x, "height": height} for x, height in coordinates(Antennas(values[count]).receivers)]
                values = {**values, count: len(listed), places: listed}
        return values

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for count, places in _SIDES.items():
            if 0 < (listed := len(getattr(self, places))) < getattr(self, count):
                text = f"Only {listed} places are listed: add more, or remove them all for a line."
                raise FieldError(count, text, Cure(places, ()))
            try:
                Antennas(self._places(count))
            except InputError:
                text = f"The {count} must span 0.1 to 2048 wavelengths: places are in wavelengths, not metres."
                cure = Cure(places, ()) if listed else Cure("spacing", 0.5)
                raise FieldError(cure.path, text, cure) from None
        return self

    def build(self) -> Antennas | None:
        """None for a single antenna."""
        return Antennas(*map(self._places, _SIDES)) if self.receivers * self.transmitters > 1 else None

    def _places(self, side: str) -> list[tuple[float, float]]:
        step = self.spacing * (self.receivers if side == "transmitters" else 1)
        listed = [(place.x, place.height) for place in getattr(self, _SIDES[side])]
        return listed[: getattr(self, side)] or [(index * step, 0.0) for index in range(getattr(self, side))]


class FrontEnd(Section):
    """The receiver besides its low-pass filter. Levels are over the noise in the filter's band."""

    filters_all: bool = entry(
        False, "Filter shapes all", "The filter acts on objects and noise too; the paper's acts on the bursts alone."
    )
    high_pass: float = number(0.0, "High-pass", "The corner of two first-order stages; 0 is none.", 0, 1e8, "kHz")
    adc_noise_db: float = number(-20.0, "ADC noise", "The white noise that remains outside the band.", -100, 0, "dB")
    settling_db: float | None = number(
        None, "Settling", "A transient at the first sample of every ramp. Left empty, none.", -20, 120, "dB"
    )
    settling_time: float = number(1e-6, "Settling time", "In which the transient falls to 1/e.", 1e-9, 1e-2, "µs")
    full_scale_db: float | None = number(
        None, "ADC full scale", "I and Q are clipped at this amplitude. Left empty, never.", 0, 200, "dB"
    )

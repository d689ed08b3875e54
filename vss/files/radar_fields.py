"""As much of a radar as a file or the user knows."""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from vss.model.antennas import Antennas
from vss.model.coding import Coding
from vss.model.radar import Radar, Receiver

Known = TypeVar("Known", bound="RadarFields")
NEEDED_FOR_RANGE = ("start_frequency", "slope", "sample_rate")


@dataclass(frozen=True)
class RadarFields:
    """The fields of a `Radar`, each None where it is unknown."""

    start_frequency: float | None = None
    slope: float | None = None
    sample_rate: float | None = None
    ramp_period: float | None = None
    receiver: Receiver | None = None
    antennas: Antennas | None = None
    coding: Coding | None = None

    def check(self) -> None:
        """Refuse a value that no radar could have, even where the other fields are unknown."""
        replace(Radar(start_frequency=1e9, slope=1e12, sample_rate=1e6), **self._known())

    def over(self, other: Known) -> Known:
        """The `other`, with what is known here in place of its own."""
        return replace(other, **self._known())

    def numbers(self) -> dict[str, Any]:
        """The known fields by name, without the antennas and the coding."""
        return {name: value for name, value in self._known().items() if name not in ("antennas", "coding")}

    def lacking(self) -> list[str]:
        """The names of the fields that ranges need and that are unknown."""
        return [name for name in NEEDED_FOR_RANGE if getattr(self, name) is None]

    def radar(self) -> Radar | None:
        return None if self.lacking() else Radar(**self._known())

    def _known(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in RADAR_FIELDS if getattr(self, name) is not None}


RADAR_FIELDS = tuple(field.name for field in fields(RadarFields))

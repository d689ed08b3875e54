"""What the page's controls say, checked, in a form that can be sent to a worker."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

import vss
from vss.files.radar_units import RADAR_UNITS, typed_radar
from vss.model.antennas import Antennas
from vss.model.errors import InputError
from vss.model.filters import Butterworth, Filter, RaisedCosine
from vss.processing.batch import Method
from vss.web.uploads import uploads

ANTENNA_FIELDS = ("board", "rx_places", "tx_places")
RADAR_FIELDS = (*RADAR_UNITS, "receiver", "coding")


class _Values(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, str_max_length=1000)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """An empty control takes its default."""
        try:
            return cls(**{name: value for name, value in values.items() if value not in (None, "")})
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{str(first['loc'][0]).replace('_', ' ').capitalize()}: {first['msg']}.") from error


class Reading(_Values):
    """The user's word on how to read the files. The radar is in the units of `RADAR_UNITS`."""

    layout: str | None = None
    variable: str | None = None
    axes: str | None = None
    samples: int | None = None
    ramps: int | None = None
    receivers: int | None = None
    transmitters: int | None = None
    bits: int | None = None
    offset: int | None = None
    subframe: int | None = None
    swap: bool | None = None
    unwrap: bool | None = None
    conjugate: bool = False
    start_frequency: float | None = None
    slope: float | None = None
    sample_rate: float | None = None
    ramp_period: float | None = None
    receiver: str | None = None
    board: str | None = None
    rx_places: str | None = None
    tx_places: str | None = None
    coding: str | None = None

    def keywords(self) -> dict[str, Any]:
        """Those of `vss.load`."""
        values = self.model_dump()
        radar = typed_radar({name: values.pop(name) for name in (*RADAR_UNITS, "receiver")})
        board, receivers, transmitters = (values.pop(name) for name in ANTENNA_FIELDS)
        if not (receivers or transmitters):
            return values | {"radar": radar, "antennas": board}
        if board:
            raise InputError("The board gives the antennas' places already: clear it, or the places.")
        return values | {"radar": radar, "antennas": Antennas(_places(receivers), _places(transmitters))}


def _places(text: str | None) -> list[Any]:
    places = [word.split(":") for word in (text or "0").split(",")]
    try:
        return [float(place[0]) if len(place) == 1 else tuple(map(float, place)) for place in places]
    except ValueError:
        raise InputError(f"The antennas' places are wavelengths, as in 0, 1:0.5, 2; not {text!r}.") from None


class Pick(_Values):
    """Which frame is cleaned, and the interferer that is laid over it. Shares are in per cent."""

    frame: int = 0
    rx: int | Literal["all"] = 0
    tx: int | Literal["all"] = 0
    add: bool = False
    sir_db: float = -20
    burst_share: float = 15
    ramp_share: float = 50
    seed: int = 0


class Treatment(_Values):
    """How it is cleaned."""

    method: str = "vss"
    detector: str = "lines"
    false_alarms: float = 0.01
    filter: Literal["unknown", "raised-cosine", "butterworth"] = "unknown"
    cutoff: float = 0.25
    centre: float = 0
    rolloff: float = 0.25
    order: int = 6

    @property
    def aaf(self) -> Filter | None:
        if self.filter == "raised-cosine":
            return RaisedCosine(self.cutoff, self.rolloff, self.centre)
        return Butterworth(self.order, self.cutoff, self.centre) if self.filter == "butterworth" else None

    @property
    def chosen(self) -> Method:
        return Method(self.method, self.aaf, self.false_alarms, vss.Settings(detector=self.detector))

    def keywords(self) -> dict[str, Any]:
        """Those of `vss.mitigate`."""
        settings = vss.Settings(detector=self.detector)
        return {"method": self.method, "aaf": self.aaf, "false_alarms": self.false_alarms, "settings": settings}

    def with_method(self, method: str) -> "Treatment":
        """For a baseline, which gets the same detector and knows no filter."""
        return Treatment(method=method, detector=self.detector, false_alarms=self.false_alarms)


@dataclass(frozen=True)
class Source:
    """An upload as it is now, and how to read it. A replaced file changes `slots`, so no cache serves the old."""

    paths: tuple[Path, ...]
    slots: tuple[str, ...]
    results_folder: Path
    reading: Reading

    @classmethod
    def of(cls, upload_id: object, values: Mapping[str, Any]) -> "Source":
        upload = uploads.get(upload_id)
        files = upload.files
        if not files:
            raise InputError("No file has arrived: drop one.")
        paths = tuple(file.path for file in files.values())
        if any(path.parent != upload.files_folder for path in paths):
            paths = (upload.files_folder,)  # a dropped folder, in which the readers find their way
        return cls(paths, tuple(files), upload.results_folder, Reading.of(values))


@dataclass(frozen=True)
class Run:
    """All that decides a result."""

    source: Source
    pick: Pick
    treatment: Treatment

    @classmethod
    def of(cls, upload_id: object, values: Mapping[str, Any]) -> "Run":
        return cls(Source.of(upload_id, values), Pick.of(values), Treatment.of(values))

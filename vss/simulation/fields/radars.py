"""Real radars, as the sections of a scenario that describe them. docs/scenarios.md names the sources."""

import math
from dataclasses import dataclass
from typing import Any

from vss.simulation.fields.sections import FieldError, unknown_name


@dataclass(frozen=True)
class RadarPreset:
    """A title and a line for people, and the fields of the victim. `ramp_duration` includes what is not sampled."""

    title: str
    description: str
    victim: dict[str, Any]
    ramp_duration: float
    transmitters: int = 1
    transmitter_places: tuple[dict[str, float], ...] = ()

    @property
    def as_victim(self) -> dict[str, dict[str, Any]]:
        """The sections of a scenario in which this radar is the victim."""
        turns = self.transmitters if self.victim["code"] == "none" else 1
        places = {"transmitter_places": self.transmitter_places} if self.transmitter_places else {}
        return {
            "victim": {**self.victim, "ramp_period": self.victim["ramp_period"] * turns},
            "antennas": {"receivers": 4, "transmitters": self.transmitters, **places},
            "filter": {"kind": "butterworth", "order": 8},
            "front_end": {"filters_all": True, "high_pass": 250e3},
        }

    @property
    def as_interferer(self) -> dict[str, Any]:
        """The fields of an interferer, but for its start frequency."""
        shared = ("slope", "ramp_period", "power_dbm", "gain_dbi", "beam_width")
        return {name: self.victim[name] for name in shared} | {"ramp_duration": self.ramp_duration}


def _victim(
    start: float, slope: float, rate: float, samples: int, ramps: int, period: float, **rest: Any
) -> dict[str, Any]:
    waveform = {"start_frequency": start, "slope": slope, "sample_rate": rate, "samples": samples, "ramps": ramps}
    chip = {"receiver": "complex-1x", "power_dbm": 12.0, "noise_figure_db": 14.0 if start < 77e9 else 15.0}
    antenna = {"gain_dbi": 10.0, "beam_width": math.radians(60)}
    return waveform | chip | antenna | {"ramp_period": period, "code": "none"} | rest


RADARS = {
    "awr1843": RadarPreset(
        "TI AWR1843",
        "The chirp of TI's medium-range demo: 0.68 m resolution, out to 150 m.",
        _victim(76.0292e9, 4e12, 4.652e6, 256, 128, 65e-6),
        60e-6,
    ),
    "awr2944": RadarPreset(
        "TI AWR2944",
        "The chirp of TI's DDM demo: four transmitters at once in six Doppler bands, and a real receiver.",
        _victim(77.0622e9, 8.883e12, 30e6, 384, 384, 27.81e-6, receiver="real", code="ddm")
        | {"empty_bands": 2, "power_dbm": 13.5, "noise_figure_db": 12.0},
        20.81e-6,
        transmitters=4,
        transmitter_places=({"x": 0.0}, {"x": 1.0, "height": 0.8}, {"x": 2.0}, {"x": 4.0}),
    ),
    "short-range": RadarPreset(
        "Short range",
        "A corner radar with two transmitters: 0.2 m resolution, out to 45 m.",
        _victim(77e9, 15e12, 5e6, 250, 64, 62e-6),
        50e-6,
        transmitters=2,
    ),
    "medium-range": RadarPreset(
        "Medium range", "0.28 m resolution, out to 125 m.", _victim(76.2e9, 12e12, 11.11e6, 500, 128, 55e-6), 45e-6
    ),
    "long-range": RadarPreset(
        "Long range",
        "A front radar with a narrow beam: 0.5 m resolution, out to 225 m.",
        _victim(76.1e9, 10e12, 16.67e6, 500, 256, 38e-6, gain_dbi=18.0, beam_width=math.radians(20)),
        30e-6,
    ),
}


def radar_preset(name: object) -> RadarPreset:
    """The radar of that name, in any case."""
    if (found := RADARS.get(str(name).lower())) is None:
        raise FieldError("", unknown_name(str(name), list(RADARS), "radar"))
    return found

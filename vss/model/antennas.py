"""Where a radar's antennas are. Only angles depend on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vss.model.errors import InputError, require_number

MAX_ANTENNAS = 64  # receivers, and again transmitters
_FURTHEST = MAX_ANTENNAS**2 / 2  # wavelengths, the longest line
_LEAST_APERTURE = 0.1  # wavelengths; places in metres come out under it

Place = float | tuple[float, float]


@dataclass(frozen=True)
class Antennas:
    """The places of the `receivers`, and of the `transmitters` in the order of their turns, in wavelengths.

    A place is x along the array, or (x, height) for an antenna off that line. An antenna at x sees a source at the
    angle a with the phase +2πx·sin(a). The `calibration`, shaped (transmitters, receivers), is the complex factor that
    corrects each channel's samples, such as -1 for a feed that is turned by 180°.
    """

    receivers: Sequence[Place]
    transmitters: Sequence[Place] = (0.0,)
    calibration: Sequence[Sequence[complex]] | None = None

    def __post_init__(self) -> None:
        for name in ("receivers", "transmitters"):
            object.__setattr__(self, name, _checked(name, getattr(self, name)))
        if self.calibration is not None:
            shape = (len(self.transmitters), len(self.receivers))
            object.__setattr__(self, "calibration", _checked_calibration(self.calibration, shape))

    @classmethod
    def line(cls, transmitters: int, receivers: int) -> "Antennas":
        """So many `receivers` at half a wavelength, and so many `transmitters` that continue their line."""
        return cls([rx / 2 for rx in range(receivers)], [tx * receivers / 2 for tx in range(transmitters)])

    def places(self, transmitters: int, receivers: int) -> np.ndarray:
        """Each channel's x and height, for a frame with so many `transmitters` and `receivers`.

        They are shaped (transmitters, receivers, 2). An axis of one may be any antenna.
        """
        axes = []
        for name, count in (("transmitters", transmitters), ("receivers", receivers)):
            given = getattr(self, name)
            if count not in (1, len(given)):
                raise InputError(
                    f"The frame has {count} {name}, but the radar's antennas place {len(given)}: give a place for "
                    "each. A frame with both is shaped (transmitters, receivers, ramps, samples)."
                )
            axes.append(coordinates(given[:count]))
        return axes[0][:, None] + axes[1]


def coordinates(places: Sequence[Place]) -> np.ndarray:
    """x and height, shaped (antennas, 2)."""
    return np.array([place if isinstance(place, tuple) else (place, 0.0) for place in places])


def _checked_calibration(given: Any, shape: tuple[int, int]) -> tuple[tuple[complex, ...], ...] | None:
    try:
        factors = np.broadcast_to(np.array(given, complex), shape)
    except (TypeError, ValueError) as error:
        raise InputError(f"calibration must be complex factors shaped {shape}: transmitters, receivers.") from error
    if not np.all((np.abs(factors) > 1e-6) & (np.abs(factors) < 1e6)):
        raise InputError("calibration holds a factor that is zero, huge or no number: an ideal channel has 1.")
    return None if np.all(factors == 1) else tuple(map(tuple, factors.tolist()))


def _checked(name: str, given: Any) -> tuple[Place, ...]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, Sequence) or isinstance(given, str) or not 0 < len(given) <= MAX_ANTENNAS:
        raise InputError(
            f"{name} must list 1 to {MAX_ANTENNAS} places in wavelengths, as in [0, 0.5, 1, 1.5]; not {given!r}."
        )
    places: list[Place] = []
    for place in given:
        pair = tuple(place) if isinstance(place, list | tuple | np.ndarray) else (place, 0.0)
        if len(pair) != 2:
            raise InputError(f"A place among the {name} is x or (x, height), not {place!r}.")
        for value in pair:
            require_number(f"A place among the {name} (wavelengths)", value, -_FURTHEST, _FURTHEST)
        places.append((float(pair[0]), float(pair[1])) if pair[1] else float(pair[0]))
    if 0 < (aperture := np.ptp(coordinates(places), axis=0).max()) < _LEAST_APERTURE:
        raise InputError(
            f"The {name} lie within {aperture:g} wavelengths: give their places in wavelengths, not metres."
        )
    return tuple(places)

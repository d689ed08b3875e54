"""How a radar's ramps differ from one another."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from vss.model.antennas import MAX_ANTENNAS
from vss.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Coding:
    """The codes and the dither of a radar's ramps. A pattern that is shorter than the frame repeats.

    `weights` is complex and shaped (transmitters, ramps): the gain with which each transmitter sends in each ramp, and
    0 where it is silent. Each ramp starts late by its entry of `delays` (s), and higher by that of `offsets` (Hz).
    """

    weights: np.ndarray | None = None
    delays: np.ndarray | None = None
    offsets: np.ndarray | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if (given := getattr(self, field.name)) is not None:
                object.__setattr__(self, field.name, _checked(field.name, given))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Coding) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[object, ...]:
        parts = (self.weights, self.delays, self.offsets)
        return tuple(None if part is None else (part.shape, (part + 0).tobytes()) for part in parts)

    @property
    def transmitters(self) -> int:
        """How many transmitters the weights are for."""
        return 1 if self.weights is None else len(self.weights)

    def over(self, ramps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The weights, delays and offsets of so many `ramps`, with those of plain ramps for what is not given."""
        given, plain = (self.weights, self.delays, self.offsets), (np.ones((1, 1), complex), np.zeros(1), np.zeros(1))
        weights, delays, offsets = (
            (usual if part is None else part).take(np.arange(ramps), axis=-1, mode="wrap")
            for part, usual in zip(given, plain, strict=True)
        )
        return weights, delays, offsets


def _checked(name: str, given: Any) -> np.ndarray:
    is_weights = name == "weights"
    wanted = "complex numbers shaped (transmitters, ramps)" if is_weights else "one real number for each ramp"
    try:
        values = np.array(given, complex, ndmin=1 + is_weights)
    except (TypeError, ValueError) as error:
        raise InputError(f"A coding's {name} must be {wanted}.") from error
    if values.ndim != 1 + is_weights or not values.size or (not is_weights and values.imag.any()):
        raise InputError(f"A coding's {name} must be {wanted}, but are shaped {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError(f"A coding's {name} hold NaN or infinite values.")
    if is_weights and (len(values) > MAX_ANTENNAS or not values.any(axis=1).all()):
        raise InputError(f"A coding's weights need a row for each of 1 to {MAX_ANTENNAS} transmitters that send.")
    values = values if is_weights else values.real.copy()
    values.flags.writeable = False
    return values

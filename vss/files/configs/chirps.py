"""TI's profiles and chirps, and the coding that a loop of them amounts to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vss.model.antennas import MAX_ANTENNAS
from vss.model.coding import Coding

PHASE_STEPS = 64  # of a phase shifter, in a cycle


class Additions(NamedTuple):
    """What a chirp adds to its profile, in SI units."""

    start_frequency: float = 0
    slope: float = 0
    idle_time: float = 0
    adc_start: float = 0


@dataclass(frozen=True)
class Profile:
    """One kind of ramp, in SI units. Its first sample is taken `adc_start` after it leaves `start_frequency`."""

    start_frequency: float
    slope: float
    sample_rate: float
    samples: int
    ramp_period: float
    adc_start: float
    ramp_end: float

    def plus(self, added: Additions) -> "Profile":
        return replace(
            self,
            start_frequency=self.start_frequency + added.start_frequency,
            slope=self.slope + added.slope,
            ramp_period=self.ramp_period + added.idle_time,
            adc_start=self.adc_start + added.adc_start,
        )

    @property
    def first_frequency(self) -> float:
        return self.start_frequency + self.slope * self.adc_start


class Chirp(NamedTuple):
    """`phases` are those programmed for the transmitters that are on, lowest first, in cycles; or none."""

    profile: int
    transmit_mask: int
    additions: Additions = Additions()
    phases: tuple[float, ...] = ()


def bits_of(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def phases_vary(sent: Sequence[Chirp]) -> bool:
    """Whether a transmitter changes its phase from chirp to chirp."""
    return any(not np.allclose(row[row != 0], row[row != 0][0]) for row in _weights(sent).values())


def coding_of(sent: Sequence[Chirp], ramps: Sequence[Profile]) -> tuple[Coding | None, tuple[int, ...]]:
    """The coding of a loop of chirps of one slope, and the transmitters of each row of its weights, as masks.

    It is None where the chirps differ only in who sends them, or where no coding tells their transmitters apart.
    """
    periods, starts, frequencies = np.array([(one.ramp_period, one.adc_start, one.first_frequency) for one in ramps]).T
    # A chirp's idle time comes before its ramp.
    times = np.cumsum(periods - periods.mean()) + starts
    delays = times - times[0] if np.ptp(times) > 1e-10 else None
    offsets = frequencies - frequencies[0] if np.ptp(frequencies) > 1 else None
    is_dithered = delays is not None or offsets is not None
    if not is_dithered and not phases_vary(sent):
        return None, ()
    rows = _joined(_weights(sent))
    masks, weights = tuple(rows), np.array(list(rows.values()))
    if rows and np.linalg.matrix_rank(weights, 1e-6) < len(rows):
        kinds = list(dict.fromkeys((chirp.transmit_mask, chirp.phases) for chirp in sent))
        if not is_dithered or len(kinds) > MAX_ANTENNAS:
            return None, ()
        masks = tuple(mask for mask, _ in kinds)
        weights = np.array([[(chirp.transmit_mask, chirp.phases) == kind for chirp in sent] for kind in kinds])
    is_plain = len(masks) < 2 and np.allclose(weights, weights.ravel()[:1])
    return Coding(None if is_plain else weights, delays, offsets), masks


def _weights(sent: Sequence[Chirp]) -> dict[int, np.ndarray]:
    """For each transmitter's bit. A beat is the conjugate of its echo, which is why TI programs DDM backwards."""
    rows: dict[int, np.ndarray] = {}
    for index, chirp in enumerate(sent):
        bits = bits_of(chirp.transmit_mask)
        for bit, phase in zip(bits, chirp.phases or [0] * len(bits), strict=True):
            if bit not in rows:
                rows[bit] = np.zeros(len(sent), complex)
            rows[bit][index] = np.exp(-2j * np.pi * phase).round(15)
    return dict(sorted(rows.items()))


def _joined(rows: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    """By masks. Transmitters with the same code, but for a constant, act as one."""
    joined: dict[int, np.ndarray] = {}
    for bit, row in rows.items():
        size = np.linalg.norm(row) * (1 - 1e-9)
        twin = next((mask for mask, one in joined.items() if abs(np.vdot(one, row)) > size * np.linalg.norm(one)), 0)
        joined[twin | 1 << bit] = joined.pop(twin, row)
    return joined

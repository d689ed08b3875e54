"""What a `.cfg` states of its board: the antennas' places, their signs and their calibration."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.constants import speed_of_light

from vss.files.configs.chirps import bits_of
from vss.files.configs.records import Record
from vss.files.configs.setup import Setup
from vss.model.antennas import Antennas
from vss.model.errors import InputError

_MOST_ANTENNAS = 16


def with_geometry(setup: Setup, records: Sequence[Record], receivers: int = 4, in_mm: bool = False) -> Setup:
    """For a chip with so many `receivers`. The low-power parts give their spacings `in_mm`, the others in wavelengths.

    A statement that cannot be used costs only the angles, so it is a doubt and no refusal.
    """
    if setup.subframes:
        parts = tuple(with_geometry(part, records, receivers, in_mm) for part in setup.subframes)
        return replace(parts[0], subframes=parts)
    last = {record.command.lower(): record for record in records}
    centre = (setup.start_frequency or 0) + (setup.slope or 0) * (setup.samples or 0) / 2 / (setup.sample_rate or 1)
    unit = 1e-3 * centre / speed_of_light if in_mm else 1
    try:
        setup = replace(setup, stated_board=_board(setup, last, receivers, unit))
        return replace(setup, calibration=_calibration(last, receivers))
    except InputError as error:
        doubt = f"What {setup.name} states of its antennas is not used, so angles may be wrong. {error}"
        return replace(setup, doubts=(*setup.doubts, doubt))


def _board(setup: Setup, last: dict[str, Record], receivers: int, unit: float) -> Antennas | str | None:
    if "antgeometry0" in last and "antgeometry1" in last:
        return _tracking_board(setup, last)
    if record := last.get("antgeometrycfg"):
        numbers = record.numbers()
        has_spacings = len(numbers) % (2 * receivers) == 2
        cells = _rows(record, numbers[:-2] if has_spacings else numbers, receivers)
        places = _places(cells, numbers[-2:] * unit if has_spacings else np.full(2, 0.5))
        return _separated(record, places)
    if "antgeometrytx" in last and "antgeometryrx" in last:
        spacings = last.get("antgeometrydist")
        steps = np.array([spacings.number(1), spacings.number(2)]) * unit if spacings else np.full(2, 0.5)
        sides = (last["antgeometryrx"], last["antgeometrytx"])
        return Antennas(*(_places(_rows(side, side.numbers(), 1)[:, 0], steps).tolist() for side in sides))
    return next(iter(last["antgeometryboard"].arguments), None) if "antgeometryboard" in last else None


def _places(cells: np.ndarray, spacings: np.ndarray) -> np.ndarray:
    """x and height from a row, counted downwards, and a column."""
    return cells[..., ::-1] * spacings * [1, -1]


def _tracking_board(setup: Setup, last: dict[str, Record]) -> Antennas | None:
    """Minus x and the height in half wavelengths, and a sign, for the pairs in use, in the order of the chirps."""
    order: list[int] = []
    for mask in setup.transmit_masks:
        order += [bit for bit in bits_of(mask) if bit not in order][:1]
    receivers = bits_of(setup.receive_mask or 0b1111)
    if not order or max(order) >= _MOST_ANTENNAS:
        return None
    count, columns = len(order) * len(receivers), []
    for name, scale in (("antgeometry0", -0.5), ("antgeometry1", 0.5), ("antphaserot", 1)):
        numbers = last[name].numbers() if name in last else np.ones(count)
        if len(numbers) < count:
            raise InputError(f"{last[name].command} has {len(numbers)} values for {count} pairs of antennas.")
        columns.append(scale * numbers[:count].reshape(len(order), -1))
    # Antennas that are off stand in the place of the first that is on.
    board = np.stack(columns, axis=-1)[
        np.ix_(
            *([used.index(bit) if bit in used else 0 for bit in range(max(used) + 1)] for used in (order, receivers))
        )
    ]
    return replace(_separated(last["antgeometry0"], board[..., :2]), calibration=board[..., 2].tolist())


def _separated(record: Record, pairs: np.ndarray) -> Antennas:
    """The antennas behind the places of their pairs, which are shaped (transmitters, receivers, 2)."""
    receivers, transmitters = pairs[0] - pairs[0, 0], pairs[:, 0] - pairs[0, 0]
    if not np.allclose(transmitters[:, None] + receivers, pairs - pairs[0, 0]):
        raise InputError(f"No transmitters and receivers give the pairs of {record.command} on line {record.line}.")
    return Antennas(receivers.tolist(), transmitters.tolist())


def _calibration(last: dict[str, Record], receivers: int) -> tuple[tuple[complex, ...], ...]:
    """By transmitter and receiver, as the chip numbers them. Nothing where all factors are alike."""
    if record := last.get("comprangebiasandrxchanphase"):
        factors = _rows(record, record.numbers()[1:], receivers) @ [1, 1j]
    elif record := last.get("antennacalibparams"):
        factors = _rows(record, record.numbers(), receivers) @ [1j, 1]
        order = ddm_order(last)[: len(factors)]
        factors = factors[np.argsort(order)] if len(order) == len(factors) else factors
    else:
        return ()
    return () if np.all(factors == factors[0, 0]) else tuple(map(tuple, factors.tolist()))


def ddm_order(last: dict[str, Record]) -> list[int]:
    """The transmitters by their Doppler shifts. Older demos, which have no such line, use the AWR2944EVM's."""
    if (record := last.get("ddmphaseshiftantorder")) is None:
        return [0, 2, 3, 1]
    order = [record.whole(place + 1) for place in range(len(record.arguments))]
    if not order or sorted(order) != list(range(len(order))):
        raise InputError(f"In {record.file}, line {record.line} must list each transmitter once, from 0: mend it.")
    return order


def _rows(record: Record, numbers: np.ndarray, receivers: int) -> np.ndarray:
    """Two numbers for each pair, shaped (transmitters, receivers, 2)."""
    if len(numbers) % (2 * receivers) or not 0 < len(numbers) <= 2 * receivers * _MOST_ANTENNAS:
        raise InputError(f"{record.command} on line {record.line} does not have two numbers for each antenna.")
    return numbers.reshape(-1, receivers, 2)

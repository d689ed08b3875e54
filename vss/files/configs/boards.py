"""A recording's antennas: from the user's word, or from a configuration's masks and the layout of TI's board."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Findings, Origin
from vss.model.antennas import MAX_ANTENNAS, Antennas, Place, coordinates
from vss.model.errors import InputError

# RX1 to RX4, and TX1 onwards; docs/formats.md names the sources. The AOP and the ODS invert the phase of one row of
# receivers, which needs no entry because each row has its own amplitude.
_LINE = (0, 0.5, 1, 1.5)
_TWO_IN_LINE = Antennas(_LINE, (0, 2))
_MIDDLE_RAISED = Antennas(_LINE, (0, (1, 0.5), 2))
BOARDS = {
    "AWR1443BOOST": _MIDDLE_RAISED,
    "AWR1642BOOST": _TWO_IN_LINE,
    "AWR1843BOOST": _MIDDLE_RAISED,
    "IWR6843ISK": _MIDDLE_RAISED,
    "IWR6843ISK-ODS": Antennas((0, (0, -0.5), (0.5, -0.5), 0.5), (0, 1, (1, -1))),
    "IWR6843AOP": Antennas(((0.5, -0.5), 0.5, (0, -0.5), 0), (0, (1, -1), (0, -1))),
}
_USUAL_BOARDS = {"14": "AWR1443BOOST", "16": "AWR1642BOOST", "18": "AWR1843BOOST", "68": "IWR6843ISK"}
_ASSUMED = "only angles depend on it; give the board or the places if they differ"


def choose_antennas(
    setup: Setup, given: Antennas | str | None, transmitters: int, receivers: int, findings: Findings
) -> Antennas | None:
    """The places of these channels, or None for the line at half a wavelength that is assumed without them."""
    stated = given or setup.antennas
    if isinstance(stated, Antennas):
        stated.places(transmitters, receivers)  # refuses other counts
        return _noted(stated, "user" if given else "file", "", findings)
    if stated is not None:
        name = _board_named(stated)
        if (antennas := _in_use(BOARDS[name], setup, transmitters, receivers)) is None:
            raise InputError(
                f"Which antennas of the {name} gave {transmitters} transmitter(s) and {receivers} receiver(s) is not "
                "known: add a configuration with their masks that fits this board, or give their places."
            )
        return _noted(antennas, "user", f"the {name}", findings)
    if transmitters * receivers == 1:
        return None
    if setup.receive_mask or setup.transmit_masks:
        name = _usual_board(setup)
        antennas = _in_use(BOARDS[name], setup, transmitters, receivers)
        if antennas and antennas != Antennas.line(transmitters, receivers):
            return _noted(antennas, "assumed", f"the masks, on a board like the {name}; {_ASSUMED}", findings)
    findings.note("antennas", "a line at half a wavelength", "assumed", _ASSUMED)
    return None


def _noted(antennas: Antennas, origin: Origin, reason: str, findings: Findings) -> Antennas:
    receivers, transmitters = (_listed(places) for places in (antennas.receivers, antennas.transmitters))
    findings.note(
        "antennas", f"receivers at {receivers} and transmitters at {transmitters} wavelengths", origin, reason
    )
    return antennas


def _listed(places: Sequence[Place]) -> str:
    return ",".join(f"{x:g}:{height:g}" if height else f"{x:g}" for x, height in coordinates(places))


def _board_named(name: str) -> str:
    """AWR, IWR and xWR parts share their boards."""
    for board in BOARDS:
        if name.upper()[1:].removesuffix("EVM") == board[1:]:
            return board
    raise InputError(f"The antennas of {name!r} are not known: name one of {', '.join(BOARDS)}, or give their places.")


def _usual_board(setup: Setup) -> str:
    family = found[0] if (found := re.search(r"\d\d", setup.chip)) else ""
    if family == "68" and "aop" in setup.chip.lower():
        return "IWR6843AOP"
    if family == "16" or (not family and max(setup.transmit_masks, default=0) < 4):
        return "AWR1642BOOST"
    return _USUAL_BOARDS.get(family, "AWR1843BOOST")


def _in_use(board: Antennas, setup: Setup, transmitters: int, receivers: int) -> Antennas | None:
    """The board's antennas that the masks turn on, in the order of the turns. Without masks, all of them or none."""
    receive_masks = [1 << bit for bit in range(8) if (setup.receive_mask or 0) >> bit & 1]
    chosen: list[Any] = []
    for places, masks, count in (
        (board.receivers, receive_masks, receivers),
        (board.transmitters, setup.transmit_masks, transmitters),
    ):
        if count == 1:
            chosen.append([0])
            continue
        masks = masks or [1 << bit for bit in range(len(places))]
        if len(masks) != count or count > MAX_ANTENNAS or not all(0 < mask < 1 << len(places) for mask in masks):
            return None
        # Transmitters that send together act from their middle.
        on = np.array([[mask >> bit & 1 for bit in range(len(places))] for mask in masks])
        used = on @ coordinates(places) / on.sum(axis=1, keepdims=True)
        chosen.append(used - used[0])
    return Antennas(*chosen)

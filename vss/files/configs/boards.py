"""A recording's antennas: from the user's word, or from a configuration's masks and the layout of TI's board."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vss.files.configs.chirps import bits_of
from vss.files.configs.setup import Setup
from vss.files.findings import Findings, Origin, printable
from vss.model.antennas import MAX_ANTENNAS, Antennas, Place, coordinates
from vss.model.errors import InputError

# RX1 onwards, and TX1 onwards; docs/formats.md names the sources. A sign that a whole row of the virtual array shares
# needs no entry, because each row has its own amplitude.
_LINE = (0, 0.5, 1, 1.5)
_MIDDLE_RAISED = Antennas(_LINE, (0, (1, 0.5), 2))
_CASCADE = "MMWCAS-RF-EVM"
BOARDS = {
    "AWR1243BOOST": _MIDDLE_RAISED,
    "AWR1443BOOST": _MIDDLE_RAISED,
    "AWR1642BOOST": Antennas(_LINE, (0, 2)),
    "AWR1843BOOST": _MIDDLE_RAISED,
    "AWR1843AOP": Antennas(_LINE[::-1], (0, (0, -0.5), (0, -1))),
    "AWR2243BOOST": _MIDDLE_RAISED,
    "AWR2944EVM": Antennas(_LINE, (0, (1, 0.8), 2, 4)),
    "IWR6843ISK": _MIDDLE_RAISED,
    "IWR6843ISK-ODS": Antennas((0, (0, -0.5), (0.5, -0.5), 0.5), (0, 1, (1, -1))),
    "IWR6843AOP": Antennas(((0.5, -0.5), 0.5, (0, -0.5), 0), (0, (1, -1), (0, -1))),
    "IWRL6432BOOST": Antennas((0, (0.5, -0.5), 1), (0, 0.5), [[1, -1, 1], [-1, 1, -1]]),
    "AWRL6844EVM": Antennas(((0, 0.5), 0, 0.5, (0.5, 0.5)), ((1, 1), (0, 1), 0, 1), [[-1], [1], [-1], [1]]),
    _CASCADE: Antennas(
        [(first + rx) / 2 for first in (11, 50, 46, 0) for rx in range(4)],
        [(5.5, 3), (5, 2), (4.5, 0.5), *range(16, -1, -2)],
    ),
}
_ALIASES = {"WR6843ODS": "IWR6843ISK-ODS", "WR6843AOPEVM": "IWR6843AOP", "ASCADE": _CASCADE, "MWCAS": _CASCADE}
_BY_FAMILY = {"12": "AWR1243BOOST", "14": "AWR1443BOOST", "16": "AWR1642BOOST", "22": "AWR2243BOOST"}
_BY_FAMILY |= {"18": "AWR1843BOOST", "29": "AWR2944EVM"}
# TI's own files undo the turned feeds of these boards in their calibration, which gives the board away.
_BY_SIGNS = {(1, -1, 1, -1): "IWR6843AOP", (1, -1, -1, 1): "IWR6843ISK-ODS"}
_ASSUMED = "only angles depend on it; give the board or the places if they differ"


def choose_antennas(
    setup: Setup, given: Antennas | str | None, transmitters: int, receivers: int, findings: Findings
) -> Antennas | None:
    """The places of these channels, or None for the line at half a wavelength that is assumed without them."""
    counts = (transmitters, receivers)
    if isinstance(whole := given or setup.antennas, Antennas):
        whole.places(*counts)  # refuses other counts
        whole = whole if whole.calibration else _calibrated(whole, setup, *counts, findings)
        return _noted(whole, "user" if given else "file", "", findings)
    if given is not None:
        if (name := _board_named(str(given))) is None:
            raise InputError(
                f"The antennas of {given!r} are not known: name one of {', '.join(BOARDS)}, or give their places."
            )
        if (antennas := _in_use(BOARDS[name], setup, *counts, findings)) is None:
            raise InputError(
                f"Which antennas of the {name} gave {transmitters} transmitter(s) and {receivers} receiver(s) is not "
                "known: add a configuration with their masks that fits this board, or give their places."
            )
        return _noted(antennas, "user", f"the {name}", findings)
    if transmitters * receivers == 1:
        return None
    if stated := setup.stated_board:
        board = stated if isinstance(stated, Antennas) else BOARDS.get(_board_named(stated) or "")
        if board and (antennas := _in_use(board, setup, *counts, findings)):
            return _noted(antennas, "configuration", "", findings)
        what = f"the board {printable(stated)}" if isinstance(stated, str) else "a board"
        findings.doubt(f"{setup.name} states {what}, whose antennas are not known for these channels; {_ASSUMED}.")
    return _guessed(setup, *counts, findings)


def _guessed(setup: Setup, transmitters: int, receivers: int, findings: Findings) -> Antennas | None:
    if setup.receive_mask or setup.transmit_masks or setup.chips:
        name, rivals = _usual_board(setup)
        antennas = _in_use(BOARDS[name], setup, transmitters, receivers, findings)
        if rivals or (antennas is None and setup.chips):
            taken = f"The antennas are taken for {f'those of the {name}' if antennas else 'a line'}"
            findings.doubt(f"{taken}, but {rivals or 'a cascade has others'}. Angles need the right board: give it.")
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
    return ",".join(f"{x + 0:.4g}:{height:.4g}" if height else f"{x + 0:.4g}" for x, height in coordinates(places))


def _board_named(name: str) -> str | None:
    """AWR, IWR and xWR parts share their boards."""
    short = name.strip().upper()[1:].removesuffix("EVM")
    known = (board for board in BOARDS if short in (board[1:].removesuffix("EVM"), board[1:].removesuffix("BOOST")))
    return _ALIASES.get(short) or next(known, None)


def _usual_board(setup: Setup) -> tuple[str, str]:
    """The likeliest board, and why it may well be another."""
    chip, highest = setup.chip.lower(), max(setup.transmit_masks, default=0)
    family = found[0] if (found := re.search(r"\d\d", chip)) else ""
    if setup.chips:
        return _CASCADE, ""
    if chip == "xwrl":
        name = "AWRL6844EVM" if (setup.receive_mask or 0) > 0b111 or highest > 0b11 else "IWRL6432BOOST"
        return name, f"{setup.name} does not state its antennas"
    if "aop" in chip and family == "18":
        return "AWR1843AOP", "sources differ on which side of that chip is level"
    if "aop" in chip:
        return "IWR6843AOP", ""
    if family in ("64", "68") or 50e9 < (setup.start_frequency or 0) < 70e9:
        if signs := _BY_SIGNS.get(setup.calibration[0] if setup.calibration else ()):  # type: ignore[arg-type]
            return signs, ""
        return "IWR6843ISK", f"{setup.name} would fit the IWR6843AOP and the IWR6843ISK-ODS too"
    if family in _BY_FAMILY:
        return _BY_FAMILY[family], ""
    if highest > 0b111:
        return "AWR2944EVM", f"{setup.name} names no board that vss knows"
    return "AWR1843BOOST" if highest > 0b11 else "AWR1642BOOST", ""


def _in_use(board: Antennas, setup: Setup, transmitters: int, receivers: int, findings: Findings) -> Antennas | None:
    """The board's antennas that the masks turn on, in the order of the turns."""
    if (on := _turned_on(setup, len(board.transmitters), len(board.receivers), transmitters, receivers)) is None:
        return None
    # Transmitters that send together act from their middle.
    sent, heard = (
        shares @ coordinates(places) for shares, places in zip(on, (board.transmitters, board.receivers), strict=True)
    )
    signs = board.calibration and _picked(board.calibration, on).tolist()
    antennas = Antennas((heard - heard[0]).tolist(), (sent - sent[0]).tolist(), signs)
    # A calibration has a named board's signs in it, but not those that the same file states beside it.
    is_stated = board is setup.stated_board
    return _calibrated(antennas, setup, transmitters, receivers, findings, signs if is_stated else None)


def _calibrated(
    antennas: Antennas, setup: Setup, transmitters: int, receivers: int, findings: Findings, signs: Any = None
) -> Antennas:
    if not setup.calibration or (len(antennas.transmitters), len(antennas.receivers)) != (transmitters, receivers):
        return antennas
    on = _turned_on(setup, len(setup.calibration), len(setup.calibration[0]), transmitters, receivers)
    factors = _picked(setup.calibration, on) if on else np.zeros(1)
    if not np.all((np.abs(factors) > 1e-5) & (np.abs(factors) < 1e5)):
        findings.doubt(f"The calibration in {setup.name} lacks some of these antennas, and is not used for angles.")
        return antennas
    findings.note("calibration", "a factor for each channel", "configuration", "only angles depend on it")
    product: Any = factors if signs is None else factors * signs
    return replace(antennas, calibration=product.tolist())


def _picked(factors: Sequence[Sequence[complex]], on: list[np.ndarray]) -> np.ndarray:
    return np.array(factors)[np.ix_(*(shares.argmax(axis=1) for shares in on))]


def _turned_on(
    setup: Setup, all_transmitters: int, all_receivers: int, transmitters: int, receivers: int
) -> list[np.ndarray] | None:
    """Each antenna's share in each turn, and in each receiver. Without masks, all antennas are on, or it is unknown."""
    own = bits_of(setup.receive_mask or 0)
    receive_masks = [1 << bit + 4 * chip for chip in range(setup.chips or 1) for bit in own]
    if setup.chips and transmitters > 1 and not setup.transmit_masks:  # a cascade's usually send from last to first
        return None
    shares = []
    for present, masks, count in (
        (all_transmitters, setup.transmit_masks, transmitters),
        (all_receivers, receive_masks, receivers),
    ):
        masks = masks or [1 << bit for bit in range(present)]
        if len(masks) != count or count > MAX_ANTENNAS or not all(0 < mask < 1 << present for mask in masks):
            if count > 1:
                return None
            masks = [1]
        on = np.array([[mask >> bit & 1 for bit in range(present)] for mask in masks])
        shares.append(on / on.sum(axis=1, keepdims=True))
    return shares

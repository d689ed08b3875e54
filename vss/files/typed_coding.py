"""A coding in the words that people type, for `vss.load`, the command and the Measure page."""

import math
import re
from fractions import Fraction

import numpy as np

from vss.files.findings import printable
from vss.model.antennas import MAX_ANTENNAS
from vss.model.coding import Coding
from vss.model.errors import InputError

CODING_HELP = (
    "ddm and each transmitter's shift in cycles a ramp (ddm 0,1/6,2/6,3/6); bpm, or bpm 4; phases in degrees; delays "
    "in microseconds; offsets in MHz; or none. Parts may follow one another, and lists repeat."
)
_PARTS = re.compile(r"\b(ddm|bpm|phase|delay|offset|none)s?(?![a-z])")
_LONGEST_PATTERN = 2**14  # ramps
_LARGEST = {"delay": 1e5, "offset": 1e4, "phase": 1e6}  # to catch Hz typed for MHz


def parse_coding(text: str) -> Coding:
    """The coding that a text such as "ddm 0, 1/8, 4/8, 6/8; delays 0, 2.5, 1" describes. "none" gives plain ramps.

    One list of `phases` is that of all transmitters. Several are one transmitter's each, with "off" where it is silent.
    """
    before, *pieces = _PARTS.split(text.lower().replace("\u2212", "-"))
    if before.strip() or not pieces:
        raise InputError(f"The coding “{printable(text, 40)}” is not understood. Give {CODING_HELP}")
    parts: dict[str, list[list[str]]] = {}
    for kind, values in zip(pieces[::2], pieces[1::2], strict=True):
        parts.setdefault(kind, []).append(re.findall(r"[^\s,;:=()\[\]]+", values))
    phases = parts.pop("phase", [])
    codes = len(parts.get("ddm", [])) + len(parts.get("bpm", [])) + (len(phases) > 1)
    if codes > 1 or any(lists[1:] for lists in parts.values()) or ("none" in parts and text.strip().lower() != "none"):
        raise InputError(
            f"The coding “{printable(text, 40)}” contradicts itself: give each part once, and only one of ddm, bpm and "
            "a list of phases for each transmitter."
        )
    factors = [_phases(phases)] if phases else []
    factors += [_doppler_division(words) for words in parts.get("ddm", [])]
    factors += [_binary_phases(words) for words in parts.get("bpm", [])]
    return Coding(
        math.prod(_to_one_length(factors), start=np.ones(1)) if factors else None,
        _numbers("delay", parts["delay"][0]) * 1e-6 if "delay" in parts else None,
        _numbers("offset", parts["offset"][0]) * 1e6 if "offset" in parts else None,
    )


def _doppler_division(words: list[str]) -> np.ndarray:
    try:
        shifts = [Fraction(word) if re.fullmatch(r"[-+./\d]{1,24}", word) else Fraction(2) for word in words]
    except (ValueError, ZeroDivisionError):
        shifts = []
    if not 0 < len(shifts) <= MAX_ANTENNAS or max(map(abs, shifts)) >= 1 or len({s % 1 for s in shifts}) < len(shifts):
        raise InputError(
            "ddm takes a different shift for each transmitter, in cycles a ramp and between -1 and 1, as in "
            f"ddm 0, 1/6, 2/6, 3/6; not “{printable(', '.join(words), 40)}”."
        )
    ramps = np.arange(_common_length([shift.denominator for shift in shifts]))
    return np.exp(2j * np.pi * np.array([ramps * one.numerator % one.denominator / one.denominator for one in shifts]))


def _binary_phases(words: list[str]) -> np.ndarray:
    """Hadamard's codes: the sum and the difference, for two transmitters."""
    if words not in ([], ["2"], ["4"], ["8"], ["16"]):
        raise InputError("bpm takes the number of transmitters, 2, 4, 8 or 16. For another code, list their phases.")
    order = np.arange(int(words[0]) if words else 2)
    return (-1.0) ** np.bitwise_count(order[:, None] & order)


def _phases(lists: list[list[str]]) -> np.ndarray:
    if len(lists) > MAX_ANTENNAS:
        raise InputError(f"The coding lists the phases of over {MAX_ANTENNAS} transmitters.")
    rows = []
    for words in lists:
        degrees = _numbers("phase", ["0" if word == "off" else word for word in words])
        rows.append(np.exp(1j * np.radians(degrees)) * (np.array(words) != "off"))
    return np.array(_to_one_length(rows))


def _numbers(kind: str, words: list[str]) -> np.ndarray:
    try:
        values = np.array([float(word) for word in words])
    except ValueError:
        values = np.zeros(0)
    if not values.size or not np.all(np.abs(values) <= _LARGEST[kind]):
        unit = {"phase": "degrees", "delay": "microseconds", "offset": "MHz"}[kind]
        raise InputError(
            f"{kind}s takes a number of {unit} for each ramp, as in {kind}s 0, 2.5, 10; not "
            f"“{printable(', '.join(words), 40)}”."
        )
    return values


def _to_one_length(patterns: list[np.ndarray]) -> list[np.ndarray]:
    ramps = np.arange(_common_length([pattern.shape[-1] for pattern in patterns]))
    return [pattern.take(ramps, axis=-1, mode="wrap") for pattern in patterns]


def _common_length(lengths: list[int]) -> int:
    if (length := math.lcm(*lengths)) > _LONGEST_PATTERN:
        raise InputError(
            f"The coding does not repeat within {_LONGEST_PATTERN:,} ramps: give shifts as fractions, such as 1/6, "
            "and lists of one length."
        )
    return length


def describe_coding(coding: Coding) -> str:
    """In a few words."""
    words = []
    if (weights := coding.weights) is not None:
        count, sending = len(weights), np.count_nonzero(weights, axis=0).max()
        steps = weights[:, 1:] * weights[:, :-1].conj()
        if count == 1:
            words.append("a phase code")
        elif sending == 1:
            words.append(f"{count} transmitters in turn")
        elif np.allclose(weights.imag, 0):
            words.append(f"BPM of {count} transmitters")
        else:
            is_steady = np.allclose(steps, steps[:, :1], atol=0.15)  # a phase shifter has steps of 0.1 rad
            words.append(f"{'DDM' if is_steady else 'phase codes'} of {count} transmitters")
    if coding.delays is not None:
        words.append(f"starts dithered over {np.ptp(coding.delays) * 1e6:.3g} µs")
    if coding.offsets is not None:
        words.append(f"frequencies dithered over {np.ptp(coding.offsets) / 1e6:.3g} MHz")
    return ", ".join(words) or "none"

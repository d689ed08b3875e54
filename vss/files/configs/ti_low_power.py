"""The `.cfg` of TI's low-power parts (xWRL), which have one kind of ramp, real samples, and frames of bursts."""

import numpy as np

from vss.files.configs.chirps import bits_of
from vss.files.configs.records import Record
from vss.files.configs.setup import Setup
from vss.files.configs.ti_geometry import with_geometry
from vss.files.configs.waveform import GIVE_NUMBERS
from vss.model.coding import Coding
from vss.model.errors import InputError

_ARGUMENTS = {"channelCfg": (2, 4), "chirpComnCfg": (7, 7), "chirpTimingCfg": (5, 5), "frameCfg": (6, 6)}
_IN_TURN, _PHASE_CODED = 1, 4


def read_records(name: str, records: list[Record]) -> Setup:
    last = {record.command.lower(): record for record in records}
    for command, limits in _ARGUMENTS.items():
        if command.lower() not in last:
            raise InputError(f"{name} is for an xWRL part, but has no {command}. {GIVE_NUMBERS}")
        last[command.lower()].require(*limits)
    channels, common, timing, frame = (last[command.lower()] for command in _ARGUMENTS)
    receive_mask, transmit_mask, pattern = channels.whole(1), channels.whole(2), common.whole(5)
    chirps, bursts = frame.whole(1), frame.whole(4)
    if min(receive_mask, transmit_mask, common.whole(1), chirps, bursts) < 1 or max(receive_mask, transmit_mask) > 255:
        raise InputError(
            f"{name} has an impossible mask, or a divider of the sample rate or a count of 0 or less: mend it."
        )
    if pattern not in (0, _IN_TURN, _PHASE_CODED):
        raise InputError(f"{name} has the MIMO pattern {pattern}, which vss does not know. {GIVE_NUMBERS}")
    # The parts with four channels have twice the clock, and two bits of a mask for each antenna.
    has_four = receive_mask > 0b111 or transmit_mask > 0b11
    sample_rate, slope = (200e6 if has_four else 100e6) / common.whole(1), timing.number(4) * 1e12
    receive_mask, transmit_mask = (_one_bit_each(mask) if has_four else mask for mask in (receive_mask, transmit_mask))
    each = tuple(1 << bit for bit in bits_of(transmit_mask))
    turns = len(each) if pattern else 1
    # Accumulated chirps give one ramp of samples.
    chirp_period = (timing.number(1) + common.number(6)) / 1e6 * max(frame.whole(2), 1)
    burst_period = frame.number(3) / 1e6
    doubts = []
    if bursts > 1 and chirps > turns and burst_period > (chirps + 0.1) * chirp_period:
        doubts.append(
            f"{name} sends its ramps in {bursts} bursts, and the pauses between them blur the velocities: give ramps "
            f"as {chirps} to read each burst as a frame."
        )
    period = burst_period / chirps if bursts > 1 and chirps <= turns else chirp_period
    coding = None
    if pattern == _PHASE_CODED and turns == 2:
        coding = Coding(np.array([[1, 1], [1, -1]]), np.array([0, early]) if (early := chirp_period - period) else None)
    elif pattern == _PHASE_CODED and turns > 2:
        doubts.append(
            f"{name} turns on binary phase modulation: what is read as a transmitter is a sum of several. "
            "Cleaning and ranges hold, but angles do not."
        )
    spread_bits, no_capture = (None, "") if has_four else _logging(last.get("adclogging"))
    setup = Setup(
        name=name,
        format="TI low-power configuration (.cfg)",
        start_frequency=timing.number(5) * 1e9 + slope * timing.number(2) / sample_rate,
        slope=slope,
        sample_rate=sample_rate,
        ramp_period=period,
        ramp_span=(-timing.number(2) / sample_rate, common.number(6) / 1e6 - timing.number(2) / sample_rate),
        receiver="real",
        samples=common.whole(4),
        ramps=chirps * bursts,
        receivers=receive_mask.bit_count(),
        receive_mask=receive_mask,
        transmit_masks=each if pattern == _IN_TURN else (transmit_mask,) * turns,
        coding=coding,
        coded_masks=each if coding else (),
        chip="xWRL",
        spread_bits=spread_bits,
        no_capture=no_capture,
        transmitters=turns,
        frames=frame.whole(6) or None,
        frame_period=frame.number(5) / 1e3,
        doubts=tuple(doubts),
    )
    return with_geometry(setup, records, 4 if has_four else 3, in_mm=True)


def _one_bit_each(mask: int) -> int:
    return sum(1 << antenna for antenna in range(4) if mask >> 2 * antenna & 0b11)


def _logging(record: Record | None) -> tuple[bool | None, str]:
    """Whether the samples go to the capture card in RDIF, and why that stream cannot be read, if so."""
    if record is None or record.whole(1) != 1:
        return None, ""
    if len(record.arguments) >= 4 and [record.whole(place) for place in (2, 3, 4)] != [0, 2, 0]:
        return (
            None,
            "its adcLogging asks for RDIF with side data, scrambling or another order of bits (1 0 2 0 would not)",
        )
    return True, ""

"""The `.cfg` of TI's low-power parts (xWRL), which have one kind of ramp, real samples, and frames of bursts."""

from vss.files.configs.records import Record
from vss.files.configs.setup import Setup
from vss.files.configs.waveform import GIVE_NUMBERS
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
    if min(receive_mask, transmit_mask, common.whole(1), chirps, bursts) < 1:
        raise InputError(f"{name} has a mask, a divider of the sample rate or a count of 0 or less: mend it.")
    if pattern not in (0, _IN_TURN, _PHASE_CODED):
        raise InputError(f"{name} has the MIMO pattern {pattern}, which vss does not know. {GIVE_NUMBERS}")
    # The parts with four channels have twice the clock, and two bits of a mask for each antenna.
    has_four = receive_mask > 0b111 or transmit_mask > 0b11
    sample_rate, slope = (200e6 if has_four else 100e6) / common.whole(1), timing.number(4) * 1e12
    turns = _antennas(transmit_mask, has_four) if pattern else 1
    # Accumulated chirps give one ramp of samples.
    chirp_period = (timing.number(1) + common.number(6)) / 1e6 * max(frame.whole(2), 1)
    burst_period = frame.number(3) / 1e6
    doubts = []
    if bursts > 1 and chirps > turns and burst_period > (chirps + 0.1) * chirp_period:
        doubts.append(
            f"{name} sends its ramps in {bursts} bursts, and the pauses between them blur the velocities: give ramps "
            f"as {chirps} to read each burst as a frame."
        )
    if pattern == _PHASE_CODED:
        doubts.append(
            f"{name} turns on binary phase modulation: what is read as a transmitter is the sum or the difference of "
            "two. Cleaning and ranges hold, but angles do not."
        )
    return Setup(
        name=name,
        format="TI low-power configuration (.cfg)",
        start_frequency=timing.number(5) * 1e9 + slope * timing.number(2) / sample_rate,
        slope=slope,
        sample_rate=sample_rate,
        ramp_period=burst_period / chirps if bursts > 1 and chirps <= turns else chirp_period,
        receiver="real",
        samples=common.whole(4),
        ramps=chirps * bursts,
        receivers=_antennas(receive_mask, has_four),
        transmitters=turns,
        frames=frame.whole(6) or None,
        frame_period=frame.number(5) / 1e3,
        doubts=tuple(doubts),
    )


def _antennas(mask: int, two_bits_each: bool) -> int:
    return ((mask | mask >> 1) & 0b01010101 if two_bits_each else mask).bit_count() or 1

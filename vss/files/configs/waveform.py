"""TI's profiles, chirps and frame, which all of its configuration formats describe."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import mean
from typing import Generic, TypeVar

import numpy as np

from vss.files.configs.advanced_chirps import Variation, advanced_chirp
from vss.files.configs.chirps import Chirp, Profile, bits_of, coding_of, phases_vary
from vss.files.configs.setup import Setup, Span
from vss.files.keywords import MAX_SUBFRAMES
from vss.model.errors import InputError
from vss.model.radar import Receiver

_MOST_CHIRPS = 1024  # TI's radars hold 512
_MOST_ADVANCED_CHIRPS = 2**13
_TRANSMITTERS_A_CHIP = 3
_EMPTY_SHIFTS = {2: 1, 3: 1, 4: 2}  # that TI's demo leaves among the Doppler shifts of so many transmitters
_BITS = {0: 12, 1: 14, 2: 16}
_RECEIVERS: dict[int, Receiver] = {0: "real", 1: "complex-1x", 2: "complex", 3: "real"}
GIVE_NUMBERS = "Leave the file out, and give samples, ramps, receivers and the radar's parameters yourself."
GIVE_CODING = "If the ramps are coded, each object shows several times until you give the coding."
Value = TypeVar("Value")


@dataclass(frozen=True)
class Loop:
    """A frame or a sub-frame: chirps `first` to `last`, sent `loops` times. `frames` is 0 for an endless recording.

    A sub-frame does that in each of its `bursts`, `step` chirps further on each time, and sends them all `repeats`
    times. It may force one `profile` on all its chirps.
    """

    first: int
    last: int
    loops: int
    frames: int
    period: float
    bursts: int = 1
    step: int = 0
    repeats: int = 1
    profile: int | None = None


def subframe(fields: list[int], forced: bool, frames: int, period: float) -> Loop:
    """From TI's forced profile, first chirp, chirps, loops, chirp offset, bursts and burst loops."""
    profile, first, chirps, loops, step, bursts, repeats = fields
    return Loop(first, first + chirps - 1, loops, frames, period, bursts, step, repeats, profile if forced else None)


def subframe_count(name: str, count: int) -> int:
    if not 1 <= count <= MAX_SUBFRAMES:
        raise InputError(f"{name} has {count} sub-frames, but TI's radars send 1 to {MAX_SUBFRAMES}: mend it.")
    return count


class ByChirp(Generic[Value]):
    """What was last set for each chirp."""

    def __init__(self) -> None:
        self._values: list[Value | None] = [None]
        self._places = np.zeros(_MOST_CHIRPS, int)

    def add(self, chirps: range, value: Value) -> None:
        self._places[max(chirps.start, 0) : max(chirps.stop, 0)] = len(self._values)
        self._values.append(value)

    def get(self, chirp: int) -> Value | None:
        return self._values[self._places[chirp]] if 0 <= chirp < _MOST_CHIRPS else None


@dataclass
class Waveform:
    """A configuration's records, as TI codes them. A later record replaces an earlier one."""

    name: str
    format: str
    profiles: dict[int, Profile] = field(default_factory=dict)
    chirps: ByChirp[Chirp] = field(default_factory=ByChirp)
    shifts: ByChirp[Sequence[float]] = field(default_factory=ByChirp)  # of each phase shifter, in cycles
    flips: ByChirp[int] = field(default_factory=ByChirp)  # a mask of the transmitters that BPM inverts
    ddm_order: list[int] = field(default_factory=list)  # the demo then programs the phase shifters itself
    variations: dict[int, Variation] = field(default_factory=dict)  # advanced chirps, in place of all those
    frame: Loop | None = None
    subframes: list[Loop] = field(default_factory=list)  # an advanced frame, which takes the place of `frame`
    streamed: dict[int, bool] = field(default_factory=dict)  # whether a sub-frame's samples are sent out; -1 is all
    partners: list["Waveform"] = field(default_factory=list)  # the other chips of a cascade
    receive_mask: int | None = None
    bits_code: int | None = None
    format_code: int | None = None
    swap: bool | None = None
    interleaved: bool | None = None
    lanes: int | None = None
    board: str | None = None
    chip: str = ""
    turns_unknown: bool = False  # then each chirp of the loop counts as a turn
    doubts: list[str] = field(default_factory=list)
    no_capture: str = ""
    readings: int = 1  # of a script whose branches are unknown. They share the work that is allowed

    def setup(self) -> Setup:
        loops = self.subframes or ([self.frame] if self.frame else [])
        if not self.profiles or not loops:
            lacking = "frame" if self.profiles else "profile"
            raise InputError(f"{self.name} has no {lacking} record, so it gives no waveform. {GIVE_NUMBERS}")
        for what, code, known in (("ADC bits", self.bits_code, _BITS), ("ADC format", self.format_code, _RECEIVERS)):
            if code is not None and code not in known:
                raise InputError(f"{self.name} gives {code} as the code for the {what}, which TI does not define.")
        if self.receive_mask is not None and not 0 < self.receive_mask < 256:
            raise InputError(f"{self.name} has the receiver mask {self.receive_mask}, which is impossible: mend it.")
        parts: list[Setup] = []
        for loop in loops:
            parts.append(self._setup_of(loop, len(parts), sum(part.ramps or 0 for part in parts)))
        streamed = [self.streamed.get(index, self.streamed.get(-1, not self.streamed)) for index in range(len(loops))]
        if not any(streamed):
            doubt = f"{self.name} streams no ADC data (lvdsStreamCfg), so a raw capture cannot have been made with "
            parts = [replace(part, capture_doubt=doubt + "exactly this file.") for part in parts]
            streamed = [True] * len(parts)
        if len(parts) == 1:
            return parts[0]
        sizes = [(part.ramps or 0) * (part.samples or 0) * sent for part, sent in zip(parts, streamed, strict=True)]
        uneven = next((part.no_capture for part in parts if part.no_capture), "")
        parts = [
            replace(
                part,
                frame_period=sum(loop.period for loop in loops),
                span=Span(sum(sizes[:index]), sizes[index], sum(sizes)) if sizes[index] else None,
                no_capture=uneven if sizes[index] else f"its lvdsStreamCfg does not send sub-frame {index}",
            )
            for index, part in enumerate(parts)
        ]
        return replace(parts[0], subframes=tuple(parts))

    def _setup_of(self, loop: Loop, subframe: int, earlier: int) -> Setup:
        """For a loop that follows so many `earlier` chirps."""
        if self.variations:
            count, (sent, later) = loop.loops, self._advanced_chirps(loop, subframe, earlier)
        else:
            sent, bursts = self._chirps_sent(loop, 0), range(1, loop.bursts if loop.step else 1)
            count, later = len(sent) * loop.loops, [one for burst in bursts for one in self._chirps_sent(loop, burst)]
        ramps = [self._profile_of(chirp).plus(chirp.additions) for chirp in sent]
        is_codable = len({(chirp.profile, chirp.additions.slope) for chirp in sent}) == 1
        is_codable &= later == sent * (len(later) // len(sent))
        coding, coded_masks = coding_of(sent, ramps) if is_codable else (None, ())
        turns = _period([chirp[:2] if coding else chirp for chirp in sent])
        if len({chirp[:2] for chirp in sent}) == 1 and (coding or not phases_vary(sent)):
            turns = len(sent) if self.turns_unknown else 1
        lengths = {self._profile_of(chirp).samples for chirp in sent + later}
        first = ramps[0]
        return Setup(
            name=self.name,
            format=self.format,
            start_frequency=first.first_frequency,
            slope=first.slope,
            sample_rate=first.sample_rate,
            ramp_period=mean(ramp.ramp_period for ramp in ramps),
            receiver=None if self.format_code is None else _RECEIVERS[self.format_code],
            samples=first.samples,
            ramps=count * loop.bursts * loop.repeats,
            receivers=self.receive_mask.bit_count() if self.receive_mask else None,
            transmitters=turns,
            frames=loop.frames or None,
            frame_period=loop.period,
            transmit_masks=() if self.turns_unknown else tuple(chirp.transmit_mask for chirp in sent[:turns]),
            receive_mask=self.receive_mask,
            chips=len(self.partners) + 1 if self.partners else None,
            lanes=self.lanes,
            board=self.board,
            chip=self.chip,
            interleaved=self.interleaved,
            swap=self.swap,
            bits=None if self.bits_code is None else _BITS[self.bits_code],
            doubts=(*self.doubts, *self._mixtures(sent, bool(coding)), *self._bursts(loop, count, sent, later)),
            coding=coding,
            coded_masks=coded_masks,
            ramp_span=(-first.adc_start, first.ramp_end - first.adc_start),
            no_capture="its ramps differ in length" if len(lengths) > 1 else self.no_capture,
        )

    def _chirps_sent(self, loop: Loop, burst: int) -> list[Chirp]:
        end = loop.last + (loop.bursts - 1) * loop.step
        if not 0 <= loop.first <= loop.last <= end < _MOST_CHIRPS:
            raise InputError(f"The frame in {self.name} runs from chirp {loop.first} to {end}: mend it.")
        if loop.step and loop.bursts * (loop.last - loop.first + 1) > _MOST_CHIRPS:
            raise InputError(f"A sub-frame in {self.name} has bursts of over {_MOST_CHIRPS} chirps in all: mend it.")
        sent = []
        for index in range(loop.first + burst * loop.step, loop.last + burst * loop.step + 1):
            if (chirp := self.chirps.get(index)) is None:
                raise InputError(f"The frame in {self.name} sends chirp {index}, which it does not define: mend it.")
            phases = {
                bit + _TRANSMITTERS_A_CHIP * place: phase
                for place, chip in enumerate([self, *self.partners])
                for bit, phase in chip._phases(index, loop).items()
            }
            profile, mask = chirp.profile if loop.profile is None else loop.profile, sum(1 << bit for bit in phases)
            sent.append(Chirp(profile, mask, chirp.additions, tuple(phases[bit] for bit in bits_of(mask))))
        return sent

    def _phases(self, index: int, loop: Loop) -> dict[int, float]:
        """Those of the transmitters that send a chirp, by their bits."""
        bits = bits_of(chirp.transmit_mask % 2**16) if (chirp := self.chirps.get(index)) else []
        shifts, flips = dict(enumerate(self.shifts.get(index) or ())), self.flips.get(index) or 0
        if len(order := [bit for bit in self.ddm_order if bit in bits]) in _EMPTY_SHIFTS:
            count = len(order) + _EMPTY_SHIFTS[len(order)]
            shifts = {bit: -rank * (index - loop.first) % count / count for rank, bit in enumerate(order)}
        return {bit: (shifts.get(bit, 0) + (flips >> bit & 1) / 2) % 1 for bit in bits}

    def _advanced_chirps(self, loop: Loop, subframe: int, earlier: int) -> tuple[list[Chirp], list[Chirp]]:
        """The shortest run that repeats in the first burst, and the other bursts. `loops` counts a burst's chirps."""
        count = loop.loops * loop.bursts
        most = _MOST_ADVANCED_CHIRPS // self.readings
        if not 0 < loop.loops <= count <= most:
            raise InputError(f"{self.name} sends {count} advanced chirps, but 1 to {most:,} are read. {GIVE_NUMBERS}")
        chirps = [advanced_chirp(self.variations, index, subframe, earlier, loop.loops) for index in range(count)]
        if loop.profile is not None:
            chirps = [chirp._replace(profile=loop.profile) for chirp in chirps]
        return chirps[: _period(chirps[: loop.loops])], chirps[loop.loops :]

    def _profile_of(self, chirp: Chirp) -> Profile:
        if chirp.profile not in self.profiles:
            raise InputError(
                f"A chirp in {self.name} names profile {chirp.profile}, which it does not define: mend it."
            )
        return self.profiles[chirp.profile]

    def _mixtures(self, sent: list[Chirp], is_coded: bool) -> Iterator[str]:
        """Doubts about ramps that one radar's axes cannot all describe."""
        if len({self._profile_of(chirp) for chirp in sent}) > 1:
            numbers = ", ".join(map(str, sorted({chirp.profile for chirp in sent})))
            yield (
                f"The frame in {self.name} uses several profiles ({numbers}). Each chirp of the loop is read as a "
                f"transmitter of its own, and the axes follow profile {sent[0].profile}: give the radar for the others."
            )
        if not is_coded and len({chirp.additions for chirp in sent}) > 1:
            yield (
                f"Chirps in {self.name} vary their profile's frequency, slope or timing in different ways. The axes "
                "follow the first chirp, and the mean period."
            )
        if not is_coded and phases_vary(sent):
            yield (
                f"The phases in {self.name} are not read as a code. Each chirp of the loop is read as a transmitter of "
                "its own: cleaning and ranges hold, but angles do not."
            )

    def _bursts(self, loop: Loop, count: int, sent: list[Chirp], later: list[Chirp]) -> Iterator[str]:
        if (bursts := loop.bursts * loop.repeats) > 1:
            differ = " They differ in their chirps, and the axes follow the first." * (not set(later) <= set(sent))
            yield (
                f"{self.name} sends its ramps in {bursts} bursts, and pauses between them blur the velocities: give "
                f"ramps as {count} to read each burst as a frame.{differ}"
            )


def _period(items: Sequence[object]) -> int:
    count = len(items)
    return next(step for step in range(1, count + 1) if count % step == 0 and items[step:] == items[: count - step])

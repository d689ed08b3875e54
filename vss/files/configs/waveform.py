"""TI's profiles, chirps and frame, which all of its configuration formats describe."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from statistics import mean
from typing import NamedTuple

from vss.files.configs.setup import Setup, Span
from vss.files.keywords import MAX_SUBFRAMES
from vss.model.errors import InputError
from vss.model.radar import Receiver

_MOST_CHIRPS = 4096
_TRANSMITTERS_A_CHIP = 3
_BITS = {0: 12, 1: 14, 2: 16}
_RECEIVERS: dict[int, Receiver] = {0: "real", 1: "complex-1x", 2: "complex", 3: "real"}
GIVE_NUMBERS = "Leave the file out, and give samples, ramps, receivers and the radar's parameters yourself."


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

    def plus(self, added: Additions) -> "Profile":
        return replace(
            self,
            start_frequency=self.start_frequency + added.start_frequency,
            slope=self.slope + added.slope,
            ramp_period=self.ramp_period + added.idle_time,
            adc_start=self.adc_start + added.adc_start,
        )


class Chirp(NamedTuple):
    profile: int
    transmit_mask: int
    additions: Additions = Additions()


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


@dataclass
class Waveform:
    """A configuration's records, as TI codes them. A later record replaces an earlier one."""

    name: str
    format: str
    profiles: dict[int, Profile] = field(default_factory=dict)
    chirps: list[tuple[range, Chirp]] = field(default_factory=list)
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

    def add_chirps(self, first: int, last: int, chirp: Chirp) -> None:
        self.chirps.append((range(first, last + 1), chirp))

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
        parts = [self._setup_of(loop) for loop in loops]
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

    def _setup_of(self, loop: Loop) -> Setup:
        sent = self._chirps_sent(loop, 0)
        turns = next(count for count in range(1, len(sent) + 1) if sent == sent[:count] * (len(sent) // count))
        if len({chirp.transmit_mask for chirp in sent}) == 1 and len({chirp.profile for chirp in sent}) == 1:
            turns = len(sent) if self.turns_unknown else 1
        ramps = [self._profile_of(chirp).plus(chirp.additions) for chirp in sent]
        later = [
            chirp for burst in range(1, loop.bursts if loop.step else 1) for chirp in self._chirps_sent(loop, burst)
        ]
        lengths = {self._profile_of(chirp).samples for chirp in sent + later}
        first = ramps[0]
        return Setup(
            name=self.name,
            format=self.format,
            start_frequency=first.start_frequency + first.slope * first.adc_start,
            slope=first.slope,
            sample_rate=first.sample_rate,
            ramp_period=mean(ramp.ramp_period for ramp in ramps),
            receiver=None if self.format_code is None else _RECEIVERS[self.format_code],
            samples=first.samples,
            ramps=len(sent) * loop.loops * loop.bursts * loop.repeats,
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
            doubts=(*self.doubts, *self._mixtures(loop, sent, later)),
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
            if (chirp := self._chirp(index)) is None:
                raise InputError(f"The frame in {self.name} sends chirp {index}, which it does not define: mend it.")
            chips = [chirp, *(partner._chirp(index) for partner in self.partners)]
            mask = sum(own.transmit_mask << _TRANSMITTERS_A_CHIP * chip for chip, own in enumerate(chips) if own)
            sent.append(Chirp(chirp.profile if loop.profile is None else loop.profile, mask, chirp.additions))
        return sent

    def _chirp(self, index: int) -> Chirp | None:
        return next((chirp for indices, chirp in islice(reversed(self.chirps), _MOST_CHIRPS) if index in indices), None)

    def _profile_of(self, chirp: Chirp) -> Profile:
        if chirp.profile not in self.profiles:
            raise InputError(
                f"A chirp in {self.name} names profile {chirp.profile}, which it does not define: mend it."
            )
        return self.profiles[chirp.profile]

    def _mixtures(self, loop: Loop, sent: list[Chirp], later: list[Chirp]) -> Iterator[str]:
        """Doubts about ramps that one radar's axes cannot all describe. `later` are those of the other bursts."""
        if len({self._profile_of(chirp) for chirp in sent}) > 1:
            numbers = ", ".join(map(str, sorted({chirp.profile for chirp in sent})))
            yield (
                f"The frame in {self.name} uses several profiles ({numbers}). Each chirp of the loop is read as a "
                f"transmitter of its own, and the axes follow profile {sent[0].profile}: give the radar for the others."
            )
        if len({chirp.additions for chirp in sent}) > 1:
            yield (
                f"Chirps in {self.name} vary their profile's frequency, slope or timing in different ways. The axes "
                "follow the first chirp, and the mean period."
            )
        if (bursts := loop.bursts * loop.repeats) > 1:
            differ = " They differ in their chirps, and the axes follow the first." * (not set(later) <= set(sent))
            yield (
                f"{self.name} sends its ramps in {bursts} bursts, and pauses between them blur the velocities: give "
                f"ramps as {len(sent) * loop.loops} to read each burst as a frame.{differ}"
            )

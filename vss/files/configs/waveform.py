"""TI's profiles, chirps and frame, which all four of its configuration formats describe."""

from dataclasses import dataclass, field

from vss.files.setup import Setup
from vss.model.errors import InputError
from vss.model.radar import Receiver

_MOST_CHIRPS = 4096
_BITS = {0: 12, 1: 14, 2: 16}
_RECEIVERS: dict[int, Receiver] = {0: "real", 1: "complex-1x", 2: "complex", 3: "real"}
GIVE_NUMBERS = "Leave the file out, and give samples, ramps, receivers and the radar's parameters yourself."


@dataclass(frozen=True)
class Profile:
    """One kind of ramp, in SI units."""

    start_frequency: float
    slope: float
    sample_rate: float
    samples: int
    ramp_period: float


@dataclass(frozen=True)
class Chirp:
    """`variations` are its offsets from the profile's start frequency, slope, idle time and ADC start."""

    profile: int
    transmit_mask: int
    variations: tuple[float, ...] = ()


@dataclass(frozen=True)
class Loop:
    """A frame: chirps `first` to `last`, sent `loops` times. `frames` is 0 for an endless recording."""

    first: int
    last: int
    loops: int
    frames: int
    period: float


@dataclass
class Waveform:
    """A configuration's records, as TI codes them. A later record replaces an earlier one."""

    name: str
    format: str
    profiles: dict[int, Profile] = field(default_factory=dict)
    chirps: list[tuple[range, Chirp]] = field(default_factory=list)
    frame: Loop | None = None
    receive_mask: int | None = None
    bits_code: int | None = None
    format_code: int | None = None
    swap: bool | None = None
    interleaved: bool | None = None
    lanes: int | None = None
    board: str | None = None
    turns_unknown: bool = False  # then each chirp of the loop counts as a turn
    doubts: list[str] = field(default_factory=list)
    capture_doubt: str = ""
    no_capture: str = ""

    def add_chirps(self, first: int, last: int, chirp: Chirp) -> None:
        self.chirps.append((range(first, last + 1), chirp))

    def setup(self) -> Setup:
        if not self.profiles or self.frame is None:
            lacking = "frame" if self.profiles else "profile"
            raise InputError(f"{self.name} has no {lacking} record, so it gives no waveform. {GIVE_NUMBERS}")
        sent = self._chirps_sent(self.frame)
        turns = next(count for count in range(1, len(sent) + 1) if sent == sent[:count] * (len(sent) // count))
        if len({chirp.transmit_mask for chirp in sent}) == 1 and len({chirp.profile for chirp in sent}) == 1:
            turns = len(sent) if self.turns_unknown else 1
        profiles = [self._profile_of(chirp) for chirp in sent]
        self._doubt_mixtures(sent, profiles)
        for what, code, known in (("ADC bits", self.bits_code, _BITS), ("ADC format", self.format_code, _RECEIVERS)):
            if code is not None and code not in known:
                raise InputError(f"{self.name} gives {code} as the code for the {what}, which TI does not define.")
        if self.receive_mask is not None and not 0 < self.receive_mask < 256:
            raise InputError(f"{self.name} has the receiver mask {self.receive_mask}, which is impossible: mend it.")
        first = profiles[0]
        return Setup(
            name=self.name,
            format=self.format,
            start_frequency=first.start_frequency,
            slope=first.slope,
            sample_rate=first.sample_rate,
            ramp_period=sum(profile.ramp_period for profile in profiles[:turns]) / turns,
            receiver=None if self.format_code is None else _RECEIVERS[self.format_code],
            samples=first.samples,
            ramps=len(sent) * self.frame.loops,
            receivers=self.receive_mask.bit_count() if self.receive_mask else None,
            transmitters=turns,
            frames=self.frame.frames or None,
            frame_period=self.frame.period,
            transmit_masks=() if self.turns_unknown else tuple(chirp.transmit_mask for chirp in sent[:turns]),
            receive_mask=self.receive_mask,
            lanes=self.lanes,
            board=self.board,
            interleaved=self.interleaved,
            swap=self.swap,
            bits=None if self.bits_code is None else _BITS[self.bits_code],
            doubts=tuple(self.doubts),
            capture_doubt=self.capture_doubt,
            no_capture=self.no_capture,
        )

    def _chirps_sent(self, frame: Loop) -> list[Chirp]:
        if not 0 <= frame.first <= frame.last < _MOST_CHIRPS:
            raise InputError(f"The frame in {self.name} runs from chirp {frame.first} to {frame.last}: mend it.")
        latest = self.chirps[: -_MOST_CHIRPS - 1 : -1]
        sent = []
        for index in range(frame.first, frame.last + 1):
            chirp = next((chirp for indices, chirp in latest if index in indices), None)
            if chirp is None:
                raise InputError(f"The frame in {self.name} sends chirp {index}, which it does not define: mend it.")
            sent.append(chirp)
        return sent

    def _profile_of(self, chirp: Chirp) -> Profile:
        if chirp.profile not in self.profiles:
            raise InputError(
                f"A chirp in {self.name} names profile {chirp.profile}, which it does not define: mend it."
            )
        return self.profiles[chirp.profile]

    def _doubt_mixtures(self, sent: list[Chirp], profiles: list[Profile]) -> None:
        if len(set(profiles)) > 1:
            numbers = ", ".join(map(str, sorted({chirp.profile for chirp in sent})))
            self.doubts.append(
                f"The frame in {self.name} uses several profiles ({numbers}). Each chirp of the loop is read as a "
                f"transmitter of its own, and the axes follow profile {sent[0].profile}: give the radar for the others."
            )
        if len({profile.samples for profile in profiles}) > 1:
            self.no_capture = "its ramps differ in length"
        if any(any(chirp.variations) for chirp in sent):
            self.doubts.append(
                f"Chirps in {self.name} vary their profile's frequency, slope or timing. The axes follow the profile."
            )

"""The sections of a scenario, in SI units. The defaults are those of the paper's Simulation II."""

import math
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from vss.methods.names import METHODS
from vss.model.filters import Butterworth, RaisedCosine
from vss.model.radar import Radar, Receiver
from vss.simulation.fields.sections import Cure, FieldError, Section, entry, number, rounded

MAX_SCENE_SAMPLES = 2**20
if TYPE_CHECKING:
    MethodName = str
else:
    MethodName = Literal[METHODS]
ObjectKind = Literal["point", "pedestrian", "car"]
SCATTERERS = {"point": 1, "pedestrian": 3, "car": 8}
ROUNDING = 1 + 1e-9
_SIDE = math.pi / 2


class Victim(Section):
    """The radar that is disturbed. Its ramp runs on before its first sample and after its last."""

    start_frequency: float = number(
        79e9, "Start frequency", "The frequency at a ramp's first sample.", 1e9, 1e12, "GHz"
    )
    slope: float = number(1e13, "Slope", "How fast the frequency rises; negative if it falls.", -1e15, 1e15, "MHz/µs")
    sample_rate: float = number(5.1e6, "Sample rate", "The ADC's rate, f_s.", 1e4, 1e9, "MHz")
    samples: int = number(128, "Samples a ramp", "More samples resolve range more finely.", 8, 8192)
    ramps: int = number(16, "Ramps", "More ramps resolve velocity more finely.", 1, 1024)
    ramp_period: float = number(25e-6, "Ramp period", "From the start of one ramp to the next.", 1e-7, 1e-1, "µs")
    receiver: Receiver = entry(
        "complex", "Receiver", "Complex with a centred band, complex with a band from 0 to f_s (1x), or real."
    )
    power_dbm: float = number(12.0, "Power", "What one transmitter sends.", -50, 60, "dBm")
    gain_dbi: float = number(12.0, "Antenna gain", "Of one antenna, sending or receiving, ahead.", -20, 50, "dBi")
    beam_width: float | None = number(
        None,
        "Beam width",
        "Between the −3 dB points, one way. Left empty, all directions are alike.",
        math.pi / 180,
        math.pi,
        "°",
    )
    noise_figure_db: float = number(14.0, "Noise figure", "The receiver's noise over that of 290 K.", 0, 60, "dB")
    speed: float = number(0.0, "Own speed", "How fast the radar moves straight ahead.", -200, 200, "m/s")
    dither: float = number(0.0, "Timing dither", "A random time up to this is added to each idle time.", 0, 0.1, "µs")
    phase_dither: bool = entry(False, "Phase dither", "Each ramp has a random phase, which its own echoes share.")
    frequency_dither: float = number(
        0.0, "Frequency dither", "Each ramp's start frequency is drawn from a span this wide.", 0, 1e9, "MHz"
    )
    code: Literal["none", "ddm", "bpm", "phase", "tdm"] = entry(
        "none",
        "Transmitters' code",
        "Doppler shifts (DDM), signs (BPM), random phases, or turns (TDM). With a code, the ramps and their period "
        "count every ramp that is sent; without, those of one transmitter.",
    )
    empty_bands: int = number(2, "Empty bands", "Doppler shifts that nobody sends; they tell the true velocity.", 0, 16)
    phase_error: float = number(
        0.0, "Phase shifters' error", "The deviation of each setting from the code.", 0, math.pi / 6, "°"
    )

    @property
    def duration(self) -> float:
        """The sampled part of a ramp, in seconds."""
        return self.samples / self.sample_rate

    @property
    def radar(self) -> Radar:
        return Radar(self.start_frequency, self.slope, self.sample_rate, self.ramp_period, self.receiver)

    @property
    def centre_frequency(self) -> float:
        """In the middle of the sampled part of a ramp."""
        return self.start_frequency + self.slope * self.duration / 2

    def turns_of(self, transmitters: int) -> int:
        """How many ramps so many transmitters send in one ramp period."""
        return transmitters if self.code == "none" else 1

    @property
    def max_range(self) -> float:
        """The range past which a beat aliases."""
        return self.radar.metres_per_cycle * (1 if self.receiver == "complex-1x" else 0.5)

    @property
    def speed_per_cycle(self) -> float:
        """Metres a second for a Doppler of one cycle per ramp."""
        return self.radar.speed_per_cycle(self.samples) or 0.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if abs(self.slope) < 1e6:
            text = "An FMCW radar needs a sweep: give a slope of at least 1e-06 MHz/µs (1e6 Hz/s)."
            raise FieldError("slope", text, Cure("slope", 1e12))
        if self.start_frequency + self.slope * self.duration <= 0:
            flatter = Cure("slope", -rounded(self.start_frequency / self.duration / 2, 2))
            raise FieldError("slope", "The ramp would fall below 0 Hz: make it flatter or shorter.", flatter)
        if self.samples * self.ramps > MAX_SCENE_SAMPLES:
            raise FieldError(
                "ramps",
                f"{self.ramps} ramps of {self.samples} samples pass a scenario's limit of 2^20 samples: "
                f"take at most {MAX_SCENE_SAMPLES // self.samples} ramps.",
                Cure("ramps", MAX_SCENE_SAMPLES // self.samples),
            )
        if (self.samples - 1) / self.sample_rate > self.ramp_period * ROUNDING:
            raise FieldError(
                "ramp_period",
                f"{self.samples} samples at {self.sample_rate / 1e6:g} MHz take {self.duration * 1e6:.4g} µs, longer "
                f"than the ramp period of {self.ramp_period * 1e6:g} µs: lengthen the period, sample faster or take "
                "fewer samples.",
                self.room_for(1),
            )
        return self

    def room_for(self, transmitters: int) -> Cure:
        """A period that holds a ramp of each transmitter, or fewer samples where no period is that long."""
        period = rounded(transmitters * self.duration, 3, math.ceil)
        if period <= 0.1:
            return Cure("ramp_period", period)
        return Cure("samples", int(0.1 * self.sample_rate / transmitters))


class Target(Section):
    """An object at a given place. Its phase is drawn."""

    range: float = number(10.0, "Range", "The distance from the radar.", 0, 1e6, "m")
    velocity: float = number(
        0.0, "Velocity", "Its own; positive recedes. Past the maximum it aliases.", -1e4, 1e4, "m/s"
    )
    level_db: float = number(0.0, "Level", "Against the other objects; the SNR sets their sum.", -200, 200, "dB")
    kind: ObjectKind = entry(
        "point", "Kind", "One scatterer, a body with swinging limbs, or a car of eight scatterers."
    )
    angle: float = number(0.0, "Angle", "From straight ahead; positive is to the right.", -_SIDE, _SIDE, "°")
    rcs_dbsm: float | None = number(
        None,
        "RCS",
        "Of all its scatterers. Left empty: 0 for a point, −5 for a pedestrian, 10 for a car.",
        -80,
        80,
        "dBsm",
    )
    heading: float | None = number(
        None,
        "Heading",
        "Where a positive velocity leads: 0 is our way, 90° to the right. Left empty, straight away from us.",
        -math.pi,
        math.pi,
        "°",
    )


class RandomObjects(Section):
    """Objects drawn as the paper draws them, at −40·log10(2·range + 1 m) dB, give or take `spread_db`."""

    count: int = number(10, "Random objects", "How many objects the seed draws, besides the listed ones.", 0, 200)
    min_range: float = number(0.595, "Nearest", "Ranges are drawn evenly from here.", 0, 1e6, "m")
    max_range: float = number(19.04, "Farthest", "Ranges are drawn evenly up to here.", 0, 1e6, "m")
    max_velocity: float = number(9.47, "Fastest", "Velocities are drawn evenly within ± this.", 0, 1e4, "m/s")
    spread_db: float = number(3.0, "Level spread", "Levels follow the radar equation within ± this.", 0, 60, "dB")
    max_angle: float = number(0.0, "Widest angle", "Angles are drawn evenly within ± this.", 0, _SIDE, "°")
    rcs_dbsm: float = number(0.0, "RCS", "Of each drawn object, give or take the spread.", -80, 80, "dBsm")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.min_range > self.max_range:
            text = f"The nearest range lies past the farthest, {self.max_range:g} m: lower it."
            raise FieldError("min_range", text, Cure("min_range", self.max_range))
        return self


class Roadside(Section):
    """Standing scatterers, drawn along both sides of a straight road. They are clutter, and no objects to be found."""

    count: int = number(0, "Roadside scatterers", "Posts, kerbs and walls, on either side in turn.", 0, 400)
    left: float = number(7.0, "Left side", "How far to our left the roadside runs.", 0.5, 100, "m")
    right: float = number(4.0, "Right side", "How far to our right the roadside runs.", 0.5, 100, "m")
    length: float = number(60.0, "Road length", "They are drawn evenly up to this far ahead.", 1, 1000, "m")
    rcs_dbsm: float = number(-10.0, "Roadside RCS", "Of each scatterer, give or take 5 dB.", -80, 80, "dBsm")


class Echo(Section):
    """A path from an interferer besides the direct one. Its phase is drawn."""

    delay: float = number(50e-9, "Delay", "How much later than the direct path it arrives.", 0, 1e-5, "ns")
    level_db: float = number(-10.0, "Level", "Against the direct path.", -200, 60, "dB")
    angle: float | None = number(None, "Angle", "Where it comes from. Left empty, it is drawn.", -_SIDE, _SIDE, "°")


class RandomEchoes(Section):
    """Paths drawn as the paper draws them, at −20·log10(c·delay + 1 m) dB, less up to `spread_db`."""

    count: int = number(0, "Random paths", "How many paths the seed draws, besides the direct and listed ones.", 0, 50)
    min_delay: float = number(3.97e-9, "Least delay", "Delays are drawn evenly from here.", 0, 1e-5, "ns")
    max_delay: float = number(127e-9, "Greatest delay", "Delays are drawn evenly up to here.", 0, 1e-5, "ns")
    spread_db: float = number(
        10.0, "Level spread", "Each path is up to this much weaker than in free space.", 0, 60, "dB"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.min_delay > self.max_delay:
            text = f"The least delay passes the greatest, {self.max_delay * 1e9:g} ns: lower it."
            raise FieldError("min_delay", text, Cure("min_delay", self.max_delay))
        return self


class Interferer(Section):
    """Another radar, and the channel from it: a direct path, the listed `paths` and the drawn ones."""

    start_frequency: float = number(
        79.008e9, "Start frequency", "Where each of its ramps starts, or its carrier.", 1e9, 1e12, "GHz"
    )
    slope: float = number(9.3925e12, "Slope", "The nearer to our slope, the longer a burst.", -1e15, 1e15, "MHz/µs")
    ramp_duration: float = number(25.02e-6, "Ramp duration", "How long each ramp is sent.", 1e-7, 1e-1, "µs")
    ramp_period: float = number(25.02e-6, "Ramp period", "From the start of one ramp to the next.", 1e-7, 1e-1, "µs")
    ramps: int | None = number(None, "Ramps", "How many it sends. Left empty, it sends all the time.", 1, 100_000)
    time_offset: float = number(0.0, "Time offset", "When its first ramp arrives, after ours.", -1, 1, "µs")
    level_db: float = number(0.0, "Level", "Against the other interferers; the SIR sets their sum.", -200, 200, "dB")
    rise_time: float = number(
        0.5e-6,
        "Rise time",
        "How long a ramp takes to switch on or off (10 to 90%); physical model only.",
        0,
        1e-5,
        "µs",
    )
    coherent: bool = entry(False, "Coherent", "Its phase is locked to ours, and not drawn anew for each ramp.")
    paths: tuple[Echo, ...] = entry((), "Paths", "Multipath that follows the direct path.", 50)
    random_paths: RandomEchoes = entry(RandomEchoes(), "Random paths", "Multipath drawn as in the paper.")
    distance: float = number(30.0, "Distance", "How far away it is.", 0.1, 1e5, "m")
    angle: float = number(0.0, "Angle", "Where it is, from straight ahead; positive is right.", -_SIDE, _SIDE, "°")
    power_dbm: float = number(12.0, "Power", "What it sends.", -50, 60, "dBm")
    gain_dbi: float = number(12.0, "Antenna gain", "In the middle of its beam.", -20, 50, "dBi")
    beam_width: float | None = number(
        None,
        "Beam width",
        "Between the −3 dB points. Left empty, all directions are alike.",
        math.pi / 180,
        math.pi,
        "°",
    )
    heading: float | None = number(
        None, "Heading", "Where its beam points: 180° is oncoming. Left empty, at us.", -math.pi, math.pi, "°"
    )
    continuous_wave: bool = entry(False, "Continuous wave", "It stays at its start frequency, and never pauses.")
    frame_period: float | None = number(
        None, "Frame period", "It sends again after this time. Left empty, it does not.", 1e-6, 10, "ms"
    )
    dither: float = number(0.0, "Timing dither", "A random time up to this is added to each idle time.", 0, 0.1, "µs")
    phase_noise_dbc: float | None = number(
        None, "Phase noise", "Of both radars together, 1 MHz from the carrier. Left empty, none.", -150, -75, "dBc/Hz"
    )
    kind: Literal["fmcw", "pmcw", "ofdm"] = entry(
        "fmcw", "Waveform", "Ramps, a repeated binary code, or subcarriers with data. The last two reach us as noise."
    )
    bandwidth: float = number(
        1e9, "Bandwidth", "PMCW's chip rate, or the span of OFDM's subcarriers.", 1e6, 1e10, "MHz"
    )
    code_length: int = number(1024, "Code length", "PMCW's chips, or OFDM's subcarriers.", 16, 2**16)
    on_time: float | None = number(
        None, "On time", "How long it sends from its time offset. Left empty, all the time.", 1e-7, 1e-1, "µs"
    )

    @property
    def digital(self) -> bool:
        return self.kind != "fmcw"

    @property
    def half_width(self) -> float:
        """How far a digital radar's band reaches to either side of its carrier."""
        return self.bandwidth * {"fmcw": 0.0, "ofdm": 0.5, "pmcw": 1.0}[self.kind]

    @property
    def timed(self) -> Self:
        """With a digital radar's times on the air given as flat ramps."""
        if not self.digital:
            return self
        on_time = self.on_time or self.ramp_duration
        ramps = {"ramp_duration": on_time, "ramp_period": self.frame_period or on_time, "slope": 0.0, "dither": 0.0}
        ramps |= {"ramps": None if self.frame_period else 1, "frame_period": None}  # type: ignore[dict-item]
        return self.model_copy(update=ramps | {"continuous_wave": self.on_time is None, "rise_time": 0.0})

    @property
    def sent_slope(self) -> float:
        return 0.0 if self.continuous_wave or self.digital else self.slope

    @property
    def path_count(self) -> int:
        return 1 + len(self.paths) + self.random_paths.count

    @property
    def longest_delay(self) -> float:
        drawn = self.random_paths.max_delay if self.random_paths.count else 0.0
        return max([drawn, *(path.delay for path in self.paths)])

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.ramp_duration > self.ramp_period * ROUNDING:
            raise FieldError(
                "ramp_duration",
                f"A ramp of {self.ramp_duration * 1e6:g} µs does not fit into a period of "
                f"{self.ramp_period * 1e6:g} µs: shorten the ramp or lengthen the period.",
                Cure("ramp_duration", self.ramp_period),
            )
        if self.digital and self.on_time and self.frame_period and self.on_time > self.frame_period * ROUNDING:
            text = "It would send for longer than its frame period: shorten the time or lengthen the period."
            raise FieldError("on_time", text, Cure("on_time", self.frame_period))
        if self.frame_period is None or self.digital:
            return self
        longest = self.ramp_period + self.dither
        fitting = min(int(self.frame_period * ROUNDING / longest), 100_000)
        if self.ramps is None:
            cure = Cure("ramps", max(fitting // 2, 1)) if fitting else Cure("frame_period", None)
            raise FieldError("frame_period", "A frame needs its number of ramps: give that too.", cure)
        if self.ramps > fitting:
            raise FieldError(
                "frame_period",
                f"{self.ramps} ramps take up to {self.ramps * longest * 1e3:.4g} ms, longer than the frame period: "
                "lengthen it, or send fewer ramps.",
                Cure("ramps", fitting) if fitting else Cure("frame_period", None),
            )
        return self


class FilterShape(Section):
    """What the true and the assumed filter have in common. Frequencies are fractions of the sample rate."""

    cutoff: float = number(
        0.25, "Cutoff", "Half the band: −6 dB if raised cosine, −3 dB if Butterworth.", 0.01, 1, "f_s"
    )
    rolloff: float = number(0.25, "Roll-off", "The width of a raised cosine's edge, against its cutoff.", 0, 1)
    order: int = number(6, "Order", "The steepness of a Butterworth filter.", 1, 20)
    centre: float = number(0.0, "Centre", "The middle of the band; about 0.45 in a 1x receiver.", -0.5, 0.5, "f_s")

    def build(self, kind: str) -> RaisedCosine | Butterworth:
        if kind == "butterworth":
            return Butterworth(self.order, self.cutoff, self.centre)
        return RaisedCosine(self.cutoff, self.rolloff, self.centre)


class TrueFilter(FilterShape):
    """The anti-aliasing filter. It shapes the bursts, and with `FrontEnd.filters_all` the objects and the noise."""

    kind: Literal["raised-cosine", "butterworth"] = entry("raised-cosine", "True filter", "What the receiver has.")


class AssumedFilter(FilterShape):
    """The filter that the algorithm is told of. Its shape counts only where `kind` names a family."""

    kind: Literal["same", "unknown", "raised-cosine", "butterworth"] = entry(
        "same", "Assumed filter", "What the algorithm is told: the same as the true one, nothing, or another filter."
    )


class Algorithm(Section):
    """The arguments of `vss.mitigate`; the last six are those of `vss.Settings`. None leaves a value to the method."""

    method: MethodName = entry("vss", "Method", "How the interference is removed.")
    false_alarms: float = number(0.01, "False alarms", "Expected a frame on noise alone; sets T_α.", 1e-12, 10)
    object_threshold_db: float | None = number(
        None, "Object threshold", "The paper's T_α. If given, it overrides the false alarms.", 0, 100, "dB"
    )
    interference_threshold_db: float | None = number(
        None, "Interference threshold", "The paper's T_β: what a burst's component must reach.", 0, 100, "dB"
    )
    additions: int | None = number(None, "Components a step", "The most that one iteration may add.", 1, 100)
    max_iterations: int | None = number(None, "Most iterations", "The run stops here at the latest.", 1, 1000)
    detector: Literal["lines", "cfar"] = entry(
        "lines", "Detector", "How objects are found: fitted as lines, or as the peaks of a windowed map under CFAR."
    )
    literal: bool = entry(
        False, "Paper as printed", "The paper's methods and its object estimator as printed, without our departures."
    )

"""What a scenario means, without simulating it: derived figures, broken assumptions, the time-frequency diagram."""

from dataclasses import dataclass

import numpy as np

from vss.simulation.fields.schema import level_applies, parameter, parameters
from vss.simulation.fields.storage import value_at
from vss.simulation.physics.interference import Source, band_mask, draw_sources
from vss.simulation.physics.receiver import extent
from vss.simulation.preview.aiming import why_it_misses
from vss.simulation.scenario import Scenario

_MOST_TONES = 24


@dataclass(frozen=True)
class Figures:
    """Derived figures in SI units. A burst lasts while it is within the filter's −20 dB band, and a ramp at most.

    `burst_lengths` has a time for each interferer that sends. `share_hit` is a share of the frame's samples.
    """

    bandwidth: float
    range_resolution: float
    max_range: float
    velocity_resolution: float
    max_velocity: float
    burst_lengths: tuple[float, ...]
    ramps_hit: int
    share_hit: float


@dataclass(frozen=True)
class Note:
    """What is unusual in a scene and what to expect. `assumption` is the paper's number for it, if it has one."""

    assumption: int | None
    title: str
    text: str


@dataclass(frozen=True)
class Sweep:
    """A straight line from one time (s after the ramp's first sample) to another.

    `frequencies` are on the air and `beats` behind the mixer, in Hz. `level_db` is against the direct path (path 0).
    """

    times: tuple[float, float]
    frequencies: tuple[float, float]
    beats: tuple[float, float]
    interferer: int | None = None
    path: int = 0
    level_db: float = 0.0


@dataclass(frozen=True)
class TimeFrequency:
    """One ramp of the victim, what is on the air meanwhile, and the beats (Hz) that the filter passes above −20 dB."""

    victim: Sweep
    interferers: tuple[Sweep, ...]
    band: tuple[float, float]


def figures(scenario: Scenario) -> Figures:
    victim, sources = scenario.victim, draw_sources(scenario)
    mask = band_mask(sources, scenario.shape)[:, 0]
    speed = scenario.radar.speed_per_cycle(victim.samples) or 0.0
    return Figures(
        bandwidth=abs(victim.slope) * victim.duration,
        range_resolution=victim.radar.metres_per_cycle / victim.samples,
        max_range=victim.max_range,
        velocity_resolution=speed / victim.ramps,
        max_velocity=speed / 2 / scenario.doppler_folds,
        burst_lengths=tuple(min(_burst_length(source), victim.samples) / victim.sample_rate for source in sources),
        ramps_hit=int(mask.any(axis=-1).sum()),
        share_hit=float(mask.mean()),
    )


def time_frequency(scenario: Scenario, ramp: int, sources: list[Source] | None = None) -> TimeFrequency:
    """`ramp` counts the ramps of all transmitters, as they are sent. A digital radar is drawn by some of its tones.

    `sources` are the scenario's, for a caller who asks for many ramps.
    """
    victim = scenario.victim
    sample_rate, start = victim.sample_rate, victim.start_frequency + scenario.turns.offsets[ramp]

    def sweep(span: np.ndarray, beats: np.ndarray, *labels: float) -> Sweep:
        times, beats = span / sample_rate, beats * sample_rate
        on_air = start + victim.slope * times - beats
        return Sweep(*(tuple(pair.tolist()) for pair in (times, on_air, beats)), *labels)  # type: ignore[arg-type]

    sweeps = []
    for source in sources or draw_sources(scenario):
        met = source.encounters.select(source.encounters.ramp == ramp)
        for path, (delay, gain) in enumerate(zip(source.delays, source.gains, strict=True)):
            chirps, level = met.delayed(delay), float(20 * np.log10(abs(gain / source.gains[0])))
            spans = np.clip([chirps.start, chirps.stop], 0, victim.samples).T
            sweeps += [
                sweep(span, frequency - tone + chirps.rate * span, source.index, path, level)
                for span, frequency in zip(spans, chirps.frequency, strict=True)
                if span[1] - span[0] >= 1
                for tone in _shown_tones(source, frequency + chirps.rate * span, path)
            ]
    low, high = extent(scenario.aaf).band
    own = sweep(np.array([0, victim.samples]), np.zeros(2))
    return TimeFrequency(own, tuple(sweeps), (low * sample_rate, high * sample_rate))


def _shown_tones(source: Source, passed: np.ndarray, path: int) -> np.ndarray:
    """Over the carrier: a few of those between the frequencies that our ramp has `passed`, on the direct path."""
    if not source.modulation:
        return np.zeros(1)
    tones = source.modulation.frequencies
    tones = tones[(passed.min() <= tones) & (tones <= passed.max()) & (path == 0)]
    return tones[:: tones.size // _MOST_TONES + 1]


def notes(scenario: Scenario) -> tuple[Note, ...]:
    """Which of the paper's four assumptions the scene breaks, and what else its algorithm does not expect."""
    drawn, found = draw_sources(scenario), _unused_levels(scenario)
    sources = [source for source in drawn if source.in_band.any()]
    for source in drawn:
        if not source.in_band.any():
            title = "The interferer misses" if len(drawn) == 1 else f"Interferer {source.index + 1} misses"
            unmet = " So the SIR is not met." * (scenario.levels == "ratios" and not sources)
            text = f"{why_it_misses(scenario, source.index)}{unmet} Move its start frequency or its time offset."
            found.append(Note(None, title, text))
    if scenario.shape[0] > 1 and (scenario.victim.dither or scenario.victim.frequency_dither):
        text = "A frame with an axis of transmitters does not carry it, so objects smear: choose the code TDM."
        found.append(Note(None, "The methods are not told of the dither", text))
    if any(source.modulation for source in sources):
        text = (
            "PMCW and OFDM leave no chirp to fit. They can be masked where they hit few samples; otherwise only "
            "several receivers can remove them, by their direction."
        )
        found.append(Note(None, "Interference like noise", text))
    if not (sources := [source for source in sources if not source.modulation]):
        return tuple(found)
    if any(_switches_in_band(source) for source in sources):
        expect = (
            "The burst is cut off and rings, which the paper's endless chirp cannot follow: expect many lines and "
            "some false alarms from its algorithm."
            if scenario.interference_model == "physical"
            else "The paper's model simulates it as if it went on: choose the physical model to see the cut."
        )
        found.append(Note(1, "A ramp starts or stops in band", expect))
    if (moved := max(_envelope_shift(source) for source in sources)) >= 1:
        text = (
            f"Paths pass the filter up to {moved:.0f} samples apart from the direct path, but the paper gives all "
            "paths one envelope: expect its algorithm to leave a residue at the bursts' edges, and false alarms."
        )
        found.append(Note(2, "Paths have envelopes of their own", text))
    if (most := np.bincount(np.concatenate([source.heard.ramp[source.in_band] for source in sources])).max()) > 1:
        text = (
            f"A ramp holds up to {most} bursts, and the paper's algorithm fits one: expect the others to stay and "
            "raise the floor."
        )
        found.append(Note(3, "Several bursts in a ramp", text))
    if any(_is_like_an_object(scenario, source) for source in sources):
        text = (
            "The interference is nearly a tone, or repeats in phase from ramp to ramp, and the paper's algorithm "
            "looks at each ramp's burst alone: expect ghost objects, or true ones taken for interference."
        )
        found.append(Note(4, "Only slow time tells it from an object", text))
    if scenario.assumed_aaf not in (None, scenario.aaf):
        text = "The bursts are not shaped as assumed: expect the paper's algorithm to leave a residue at low SIR."
        found.append(Note(None, "The assumed filter is wrong", text))
    if scenario.victim.receiver == "real":
        text = "Each burst has a mirror image of the opposite rate, while the paper assumes a complex receiver."
        found.append(Note(None, "A real receiver", text))
    return tuple(found)


def _unused_levels(scenario: Scenario) -> list[Note]:
    """Levels that were changed from their defaults, and that this kind of levels ignores."""
    values, unused = scenario.model_dump(), []
    for field in parameters(scenario):
        *owner, name = field.path.split(".")
        if not level_applies(scenario, field.path):
            section = (parameter(".".join(owner)).section if owner else None) or Scenario
            if value_at(values, field.path) != section.model_fields[name].default:
                unused.append(field.title)
    if not unused:
        return []
    how = "the SNR and the SIR" if scenario.levels == "ratios" else "the link budget"
    text = f"The levels are set by {how}, so these change nothing: {', '.join(dict.fromkeys(unused))}."
    return [Note(None, "Some levels are not used", text)]


def _burst_length(source: Source) -> float:
    low, high = extent(source.aaf).band
    return (high - low + 2 * source.encounters.half_width) / abs(source.encounters.rate)


def _switches_in_band(source: Source) -> bool:
    for delay in source.delays if source.physical else [0]:
        chirps = source.heard.delayed(delay)
        enters, leaves = chirps.endless().within(extent(source.aaf).band, 0, source.samples - 1)
        if any(((enters + 1 < time) & (time < leaves - 1)).any() for time in (chirps.start, chirps.stop)):
            return True
    return False


def _envelope_shift(source: Source) -> float:
    """k_I·τ/Δk for the longest path, in samples; the paper's model has none by construction."""
    shift = abs(source.heard.shift_per_sample * source.delays.max() / source.heard.rate)
    return min(shift, source.samples) if source.physical else 0.0


def _is_like_an_object(scenario: Scenario, source: Source) -> bool:
    if abs(source.heard.rate) * source.samples**2 < 4:  # it sweeps over fewer than four range bins
        return True
    frequencies = source.heard.frequency[source.in_band]
    repeats = frequencies.size > 1 and np.ptp(frequencies) * min(_burst_length(source), source.samples) < 1
    return bool(repeats and scenario.interferers[source.index].coherent)

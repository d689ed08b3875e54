"""Interference from chirps and channels, by the paper's model or physically."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.constants import speed_of_light

from vss.model.filters import Filter
from vss.model.lines import tones
from vss.model.radar import Radar, channel_places
from vss.model.result import Burst, BurstComponent
from vss.model.spectra import decibels
from vss.simulation.physics.budget import interferer_power_db
from vss.simulation.physics.digital import Modulation
from vss.simulation.physics.encounters import Encounters, meet
from vss.simulation.physics.receiver import extent, grid, receive
from vss.simulation.physics.streams import Stream, stream
from vss.simulation.physics.timeline import Schedule, by_transmitter
from vss.simulation.scenario import Scenario

WIDEST_DRAWN_ANGLE = np.radians(50)
_LOOP_BANDWIDTH = 1e6  # Hz: a synthesiser's phase noise is flat up to about here, and then falls by 20 dB a decade


@dataclass(frozen=True, eq=False)
class PhaseNoise:
    """The two-sided density `level`/(1 + (f/`corner`)²) in rad² per cycle a sample, out to one cycle a sample."""

    level: float
    corner: float
    seed: np.random.SeedSequence

    def draw(self, rows: int, period: int) -> np.ndarray:
        """The `wander` for `receive`."""
        density = self.level / (1 + (np.arange(1, period + 1) / period / self.corner) ** 2)
        parts = np.random.default_rng(self.seed).standard_normal((rows, period, 2))
        return parts.view(complex)[..., 0] * np.sqrt(density / period / 2)


@dataclass(frozen=True, eq=False)
class Source:
    """An interferer as drawn: its `encounters`, and its paths' `delays` (samples) and `gains`, the direct one first.

    `index` is its place in the scenario. A `physical` source gives each path its own envelope and switches its ramps.
    `angles` has each path's direction. A digital radar has a `modulation`.
    """

    index: int
    encounters: Encounters
    delays: np.ndarray
    gains: np.ndarray
    aaf: Filter
    samples: int
    physical: bool
    angles: np.ndarray
    phase_noise: PhaseNoise | None = None
    schedule: Schedule | None = None
    modulation: Modulation | None = None

    @cached_property
    def heard(self) -> Encounters:
        """The encounters that leave anything in the frame."""
        if self.physical:
            return self.encounters.audible(self.aaf, self.samples, self.delays.max())
        enters, leaves = self.encounters.within(extent(self.aaf).band, 0, self.samples - 1)
        return self.encounters.select(enters <= leaves)

    @cached_property
    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """From when to when each path is in the filter's band, shaped (paths, heard encounters)."""
        paths = [self.heard.delayed(delay) for delay in self.delays] if self.physical else [self.heard.endless()]
        enters, leaves = np.swapaxes([path.within(extent(self.aaf).band, 0, self.samples - 1) for path in paths], 0, 1)
        return enters, leaves

    @property
    def in_band(self) -> np.ndarray:
        """Which of the heard encounters are bursts, and no mere leakage."""
        enters, leaves = self.spans
        return np.any(enters <= leaves, axis=0)

    @cached_property
    def wander(self) -> np.ndarray | None:
        """The phase noise of the heard encounters, on the direct path."""
        period, _ = grid(self.aaf, self.samples, self.heard.edge if self.physical else self.heard.endless().edge)
        return None if self.phase_noise is None else self.phase_noise.draw(len(self.heard), period)

    def path_signals(self, heard: Encounters | None = None) -> Iterator[np.ndarray]:
        """Each path at its gain, with a row for each of the heard encounters, or of others in their place."""
        heard = self.heard if heard is None else heard
        direct = None if self.physical else self._received(heard.endless())
        for delay, gain in zip(self.delays, self.gains, strict=True):
            path = heard.delayed(delay)
            if direct is None:
                signal = self._received(path, delay)
            else:  # the paper's Assumption 2: a path only shifts the direct one in frequency
                signal = direct * tones(np.array(heard.shift_per_sample * delay), self.samples)
            yield signal * (gain * np.exp(2j * np.pi * path.phase))[:, None]

    def _received(self, chirps: Encounters, delay: float = 0.0) -> np.ndarray:
        if self.modulation:
            return self.modulation.received(chirps, self.aaf, self.samples, self.delays.max())
        if (wander := self.wander) is not None:
            wander = wander * np.exp(-2j * np.pi * delay * np.arange(1, wander.shape[1] + 1) / wander.shape[1])
        timing = chirps.start, chirps.stop, chirps.edge
        return receive(self.aaf, self.samples, chirps.rate, chirps.frequency, *timing, wander)


@dataclass(frozen=True, eq=False)
class Interference:
    """`signal` as the ADC gives it, its `power` before a real receiver takes the real part, and the bursts in it.

    The arrays are shaped (transmitters, receivers, ramps, samples), and the bursts are the first receiver's.
    """

    signal: np.ndarray
    power: np.ndarray
    bursts: tuple[Burst, ...]


def draw_sources(scenario: Scenario) -> list[Source]:
    """The interferers that send, with their paths as the seed draws them. This is quick: no signal is made."""
    indices = list(range(len(scenario.interferers)))
    if scenario.pick_one_interferer and indices:
        indices = [int(np.random.default_rng(stream(scenario.seed, Stream.PICK)).integers(len(indices)))]
    return [draw_source(scenario, index) for index in indices]


def draw_source(scenario: Scenario, index: int) -> Source:
    """Draw an interferer's paths and phases, each kind from a stream of its own so that one does not move the other."""
    victim, interferer, aaf = scenario.victim, scenario.interferers[index], scenario.aaf
    *seeds, noise_seed, data_seed = stream(scenario.seed, Stream.INTERFERER, index).spawn(7)
    listed, drawn, ramps, directions, idle = map(np.random.default_rng, seeds)
    spread = interferer.random_paths
    place, loss, turn = drawn.random((spread.count, 3)).T
    delays = spread.min_delay + place * (spread.max_delay - spread.min_delay)
    levels = -20 * np.log10(delays * speed_of_light + 1) - loss * spread.spread_db
    delays = np.concatenate([[0], [path.delay for path in interferer.paths], delays])
    levels = np.concatenate([[0], [path.level_db for path in interferer.paths], levels])
    levels += interferer_power_db(victim, interferer) if scenario.levels == "link-budget" else interferer.level_db
    turns = np.concatenate([listed.random(1 + len(interferer.paths)), turn])
    angles = directions.uniform(-WIDEST_DRAWN_ANGLE, WIDEST_DRAWN_ANGLE, delays.size)
    for number, given in enumerate([interferer.angle, *(path.angle for path in interferer.paths)]):
        angles[number] = angles[number] if given is None else given
    ours = scenario.turns
    schedule = Schedule.of(interferer, victim, ours, idle)
    encounters = meet(victim, ours, schedule, aaf)
    if not interferer.coherent:
        sent, which = np.unique(encounters.sent, return_inverse=True)
        encounters.phase[:] += ramps.random(sent.size)[which]
    noise = None
    if interferer.phase_noise_dbc is not None:
        level = 2 * 10 ** (interferer.phase_noise_dbc / 10) * victim.sample_rate
        noise = PhaseNoise(level, _LOOP_BANDWIDTH / victim.sample_rate, noise_seed)
    gains, physical = 10 ** (levels / 20) * np.exp(2j * np.pi * turns), scenario.interference_model == "physical"
    delays = delays * victim.sample_rate
    source = Source(index, encounters, delays, gains, aaf, victim.samples, physical, angles, noise, schedule)
    if interferer.digital:
        return replace(source, physical=True, modulation=Modulation.of(interferer, victim.sample_rate, data_seed))
    return source


def band_mask(sources: Sequence[Source], shape: tuple[int, ...]) -> np.ndarray:
    """The samples at which some path is on and within the filter's −20 dB band, in each channel of a cube."""
    transmitters, _, ramps, samples = shape
    changes = np.zeros((transmitters * ramps, samples + 1), int)
    for source in sources:
        enters, leaves = source.spans
        paths, hit = np.nonzero(enters <= leaves)
        np.add.at(changes, (source.heard.ramp[hit], np.rint(enters[paths, hit]).astype(int)), 1)
        np.add.at(changes, (source.heard.ramp[hit], np.rint(leaves[paths, hit]).astype(int) + 1), -1)
    return np.broadcast_to(by_transmitter(np.cumsum(changes, axis=1)[None, :, :-1] > 0, transmitters), shape)


def interfere(
    sources: Sequence[Source],
    shape: tuple[int, ...],
    energy: float | None,
    real: bool,
    radar: Radar | None,
    noise: float = 1,
) -> Interference:
    """The sum of the sources in a cube, scaled so that a receiver gets `energy` on average, or else at their gains.

    The bursts' SNRs are against the variance `noise`.
    """
    transmitters, receivers, ramps, samples = shape
    places = channel_places(radar, transmitters, receivers)[0, :, 0]
    total = np.zeros((receivers, transmitters * ramps, samples), complex)
    energies = []
    for source in sources:
        steering = np.exp(2j * np.pi * np.outer(np.sin(source.angles), places - places[0]))
        rows, parts = np.zeros((len(source.heard), samples), complex), []
        for phases, signal in zip(steering, source.path_signals(), strict=True):
            rows += signal
            parts.append(_energy(signal, real))
            for receiver in range(1, receivers):
                np.add.at(total[receiver], source.heard.ramp, phases[receiver] * signal)
        np.add.at(total[0], source.heard.ramp, rows)
        energies.append((_energy(rows, real), np.array(parts)))
    gain = 1.0 if energy is None else energy / max(float(_energy(total, real).sum()) / receivers, _least(sources))
    scale = float(np.sqrt(gain))
    bursts = [
        burst
        for source, powers in zip(sources, energies, strict=True)
        if not source.modulation
        for burst in _bursts(
            source, scale, decibels(powers[0] * gain / noise), decibels(powers[1] * gain / noise), radar, shape
        )
    ]
    total = by_transmitter(total * scale, transmitters)
    return Interference(
        signal=total.real.copy() if real else total,
        power=np.abs(total) ** 2 / (2 if real else 1),
        bursts=tuple(sorted(bursts, key=lambda burst: (burst.ramp, burst.transmitter, burst.crossing))),
    )


def _least(sources: Sequence[Source]) -> float:
    """The least energy that is scaled: leakage from an interferer that misses must not be blown up to the whole SIR."""
    widths = [max(1, abs(each.encounters.rate), 2 * each.encounters.half_width) for each in sources]
    floors = [0.01 * np.abs(each.gains).max() ** 2 * (1 / width) for each, width in zip(sources, widths, strict=True)]
    hits = [floor for floor, each in zip(floors, sources, strict=True) if each.in_band.any()]
    return min(hits) if hits else 1e4 * max(floors, default=1)


def _energy(rows: np.ndarray, real: bool) -> np.ndarray:
    return np.sum(rows.real**2 if real else np.abs(rows) ** 2, axis=-1)


def _bursts(
    source: Source, scale: float, snrs: np.ndarray, path_snrs: np.ndarray, radar: Radar | None, shape: tuple[int, ...]
) -> list[Burst]:
    heard, rate = source.heard, source.heard.rate
    amplitudes = []
    for delay, gain in zip(source.delays, source.gains, strict=True):
        path = heard.delayed(delay)
        frequency = path.frequency if source.physical else heard.frequency
        amplitudes.append(scale * gain * np.exp(2j * np.pi * (path.phase - frequency**2 / (2 * rate))))
    return [
        Burst(
            ramp=int(heard.ramp[row]) // shape[0],
            crossing=float(-heard.frequency[row] / rate),
            rate=rate,
            snr_db=float(snrs[row]),
            components=tuple(
                BurstComponent(
                    "path" if source.physical else "line",
                    float(heard.shift_per_sample * delay),
                    complex(amplitudes[path][row]),
                    float(path_snrs[path, row]),
                )
                for path, delay in enumerate(source.delays)
            ),
            slopes=(radar.slope - rate * radar.sample_rate**2,) if radar else (),
            transmitter=int(heard.ramp[row]) % shape[0],
            angle=float(source.angles[0]) if shape[1] > 1 else None,
        )
        for row in np.flatnonzero(source.in_band)
    ]

"""Interference from chirps and channels, by the paper's model or physically."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.constants import speed_of_light

from vss.model.filters import Filter
from vss.model.lines import tones
from vss.model.radar import Radar
from vss.model.result import Burst, BurstComponent
from vss.model.spectra import decibels
from vss.simulation.encounters import Encounters, meet
from vss.simulation.parts import Interferer, Victim
from vss.simulation.receiver import extent, receive


@dataclass(frozen=True, eq=False)
class Source:
    """An interferer as drawn: its `encounters`, and its paths' `delays` (samples) and `gains`, the direct one first.

    `index` is its place in the scenario. A `physical` source gives each path its own envelope and switches its ramps.
    """

    index: int
    encounters: Encounters
    delays: np.ndarray
    gains: np.ndarray
    aaf: Filter
    samples: int
    physical: bool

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

    def path_signals(self, heard: Encounters | None = None) -> Iterator[np.ndarray]:
        """Each path at its gain, with a row for each of the heard encounters, or of others in their place."""
        heard = self.heard if heard is None else heard
        direct = None if self.physical else self._received(heard.endless())
        for delay, gain in zip(self.delays, self.gains, strict=True):
            path = heard.delayed(delay)
            if direct is None:
                signal = self._received(path)
            else:  # the paper's Assumption 2: a path only shifts the direct one in frequency
                signal = direct * tones(np.array(heard.shift_per_sample * delay), self.samples)
            yield signal * (gain * np.exp(2j * np.pi * path.phase))[:, None]

    def _received(self, chirps: Encounters) -> np.ndarray:
        return receive(self.aaf, self.samples, chirps.rate, chirps.frequency, chirps.start, chirps.stop, chirps.edge)


@dataclass(frozen=True, eq=False)
class Interference:
    """`signal` as the ADC gives it, its `power` before a real receiver takes the real part, and the bursts in it."""

    signal: np.ndarray
    power: np.ndarray
    bursts: tuple[Burst, ...]


def draw_source(
    victim: Victim, interferer: Interferer, aaf: Filter, physical: bool, index: int, seed: np.random.SeedSequence
) -> Source:
    """Draw an interferer's paths and phases, each kind from a stream of its own so that one does not move the other."""
    listed, drawn, ramps = (np.random.default_rng(child) for child in seed.spawn(3))
    spread = interferer.random_paths
    place, loss, turn = drawn.random((spread.count, 3)).T
    delays = spread.min_delay + place * (spread.max_delay - spread.min_delay)
    levels = -20 * np.log10(delays * speed_of_light + 1) - loss * spread.spread_db
    delays = np.concatenate([[0], [path.delay for path in interferer.paths], delays])
    levels = np.concatenate([[0], [path.level_db for path in interferer.paths], levels]) + interferer.level_db
    turns = np.concatenate([listed.random(1 + len(interferer.paths)), turn])
    encounters = meet(victim, interferer, aaf)
    if not interferer.coherent:
        sent, which = np.unique(encounters.sent, return_inverse=True)
        encounters.phase[:] += ramps.random(sent.size)[which]
    gains = 10 ** (levels / 20) * np.exp(2j * np.pi * turns)
    return Source(index, encounters, delays * victim.sample_rate, gains, aaf, victim.samples, physical)


def band_mask(sources: Sequence[Source], shape: tuple[int, ...]) -> np.ndarray:
    """The samples at which some path is on and within the filter's −20 dB band."""
    changes = np.zeros((shape[0], shape[1] + 1), int)
    for source in sources:
        enters, leaves = source.spans
        paths, hit = np.nonzero(enters <= leaves)
        np.add.at(changes, (source.heard.ramp[hit], np.rint(enters[paths, hit]).astype(int)), 1)
        np.add.at(changes, (source.heard.ramp[hit], np.rint(leaves[paths, hit]).astype(int) + 1), -1)
    return np.cumsum(changes, axis=1)[:, :-1] > 0


def interfere(
    sources: Sequence[Source], shape: tuple[int, ...], energy: float, real: bool, radar: Radar | None, noise: float = 1
) -> Interference:
    """The sum of the sources, scaled to `energy`. The bursts' SNRs are against the variance `noise`."""
    total = np.zeros(shape, complex)
    energies = []
    for source in sources:
        rows, parts = np.zeros((len(source.heard), shape[1]), complex), []
        for signal in source.path_signals():
            rows += signal
            parts.append(_energy(signal, real))
        np.add.at(total, source.heard.ramp, rows)
        energies.append((_energy(rows, real), np.array(parts)))
    # Leakage from an interferer that misses the band must not be blown up to the whole SIR.
    floors = [0.01 * np.abs(each.gains).max() ** 2 * min(1, 1 / abs(each.encounters.rate)) for each in sources]
    hits = [floor for floor, each in zip(floors, sources, strict=True) if each.in_band.any()]
    gain = energy / max(float(_energy(total, real).sum()), min(hits) if hits else 1e4 * max(floors, default=1))
    scale = float(np.sqrt(gain))
    bursts = [
        burst
        for source, (whole, parts) in zip(sources, energies, strict=True)
        for burst in _bursts(source, scale, decibels(whole * gain / noise), decibels(parts * gain / noise), radar)
    ]
    total *= scale
    return Interference(
        signal=total.real.copy() if real else total,
        power=np.abs(total) ** 2 / (2 if real else 1),
        bursts=tuple(sorted(bursts, key=lambda burst: (burst.ramp, burst.crossing))),
    )


def _energy(rows: np.ndarray, real: bool) -> np.ndarray:
    return np.sum(rows.real**2 if real else np.abs(rows) ** 2, axis=-1)


def _bursts(source: Source, scale: float, snrs: np.ndarray, path_snrs: np.ndarray, radar: Radar | None) -> list[Burst]:
    heard, rate = source.heard, source.heard.rate
    amplitudes = []
    for delay, gain in zip(source.delays, source.gains, strict=True):
        path = heard.delayed(delay)
        frequency = path.frequency if source.physical else heard.frequency
        amplitudes.append(scale * gain * np.exp(2j * np.pi * (path.phase - frequency**2 / (2 * rate))))
    return [
        Burst(
            ramp=int(heard.ramp[row]),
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
        )
        for row in np.flatnonzero(source.in_band)
    ]

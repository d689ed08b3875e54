"""From a scenario to a frame, with the truth beside it."""

from dataclasses import dataclass

import numpy as np

from vss.model.errors import InputError
from vss.model.frame import Frame
from vss.model.lines import line_signal, wrap
from vss.model.result import Burst, Detection
from vss.model.spectra import decibels
from vss.simulation.interference import Source, band_mask, draw_source, interfere
from vss.simulation.presets import preset
from vss.simulation.scenario import Scenario

# Each kind of draw has a stream of its own, so that changing one part of a scenario leaves the others as they were.
_LISTED, _DRAWN, _NOISE, _PICK, _INTERFERER = range(5)


@dataclass(frozen=True, eq=False, repr=False)
class Scene:
    """A simulated `frame`, the sum of `objects`, `interference` and `noise`. The noise has unit variance.

    `targets` are the true objects as a perfect method would report them, and `bursts` the true bursts with their
    paths. `mask` marks the samples at which a burst is in the filter's band or stronger than the noise.
    """

    scenario: Scenario
    frame: Frame
    objects: np.ndarray
    interference: np.ndarray
    noise: np.ndarray
    targets: tuple[Detection, ...]
    bursts: tuple[Burst, ...]
    mask: np.ndarray

    def __post_init__(self) -> None:
        for array in (self.objects, self.interference, self.noise, self.mask):
            array.flags.writeable = False

    def __repr__(self) -> str:
        ramps, samples = self.frame.samples.shape
        return f"<Scene of {ramps} × {samples} samples: {len(self.targets)} objects, {len(self.bursts)} bursts>"

    @property
    def clean(self) -> Frame:
        """The same frame without the interference."""
        return Frame(self.objects + self.noise, self.frame.radar)


def simulate(scenario: Scenario | str | None = None, seed: int | None = None) -> Scene:
    """The scene of a scenario or of a preset's name. A `seed` takes the place of the scenario's own."""
    if scenario is None or isinstance(scenario, str):
        scenario = preset("demo" if scenario is None else scenario)
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"simulate takes a vss.Scenario or a preset's name, not {type(scenario).__name__}: "
            "open a file with vss.Scenario.load."
        )
    if seed is not None:
        scenario = scenario.replace({"seed": seed})
    victim = scenario.victim
    shape, real = (victim.ramps, victim.samples), victim.receiver == "real"
    energy = 10 ** (scenario.snr_db / 10)
    objects, targets = _objects(scenario, energy)
    sources = draw_sources(scenario)
    interference = interfere(sources, shape, energy / 10 ** (scenario.sir_db / 10), real, victim.radar)
    parts = np.random.default_rng(_stream(scenario, _NOISE)).standard_normal((*shape, 2))
    noise = parts[..., 0].copy() if real else (parts[..., 0] + 1j * parts[..., 1]) / np.sqrt(2)
    return Scene(
        scenario=scenario,
        frame=Frame(objects + interference.signal + noise, victim.radar),
        objects=objects,
        interference=interference.signal,
        noise=noise,
        targets=targets,
        bursts=interference.bursts,
        mask=band_mask(sources, shape) | (interference.power > 1),
    )


def draw_sources(scenario: Scenario) -> list[Source]:
    """The interferers that send, with their paths as the seed draws them. This is quick: no signal is made."""
    indices = list(range(len(scenario.interferers)))
    if scenario.pick_one_interferer and indices:
        indices = [int(np.random.default_rng(_stream(scenario, _PICK)).integers(len(indices)))]
    physical = scenario.interference_model == "physical"
    return [
        draw_source(
            scenario.victim, scenario.interferers[i], scenario.aaf, physical, i, _stream(scenario, _INTERFERER, i)
        )
        for i in indices
    ]


def _stream(scenario: Scenario, *key: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(scenario.seed, spawn_key=key)


def _objects(scenario: Scenario, energy: float) -> tuple[np.ndarray, tuple[Detection, ...]]:
    victim, spread, listed = scenario.victim, scenario.random_objects, scenario.objects
    place, pace, size, turn = np.random.default_rng(_stream(scenario, _DRAWN)).random((spread.count, 4)).T
    ranges = spread.min_range + place * (spread.max_range - spread.min_range)
    levels = -40 * np.log10(2 * ranges + 1) + (2 * size - 1) * spread.spread_db
    ranges = np.concatenate([[target.range for target in listed], ranges])
    velocities = np.concatenate([[target.velocity for target in listed], (2 * pace - 1) * spread.max_velocity])
    levels = np.concatenate([[target.level_db for target in listed], levels])
    turns = np.concatenate([np.random.default_rng(_stream(scenario, _LISTED)).random(len(listed)), turn])

    shape, real, radar = (victim.ramps, victim.samples), victim.receiver == "real", victim.radar
    if not ranges.size:
        return np.zeros(shape, float if real else complex), ()
    # A real receiver reports the positive one of a line's two halves, which for a falling ramp is the mirror.
    beats = wrap(ranges / radar.metres_per_cycle * (1 if real else np.sign(victim.slope)))
    dopplers = wrap(velocities / victim.speed_per_cycle * (np.sign(victim.slope) if real else 1)) * (victim.ramps > 1)
    amplitudes = 10 ** (levels / 20) * np.exp(2j * np.pi * turns)
    signal = line_signal(beats, dopplers, amplitudes, shape)
    signal = signal.real if real else signal
    scale = np.sqrt(energy) / np.linalg.norm(signal)
    snrs = decibels(np.abs(scale * amplitudes) ** 2 * signal.size / (4 if real else 1))
    targets = tuple(
        Detection(beat, doppler, amplitude, snr, 0.0, 0.0, distance, radar.velocity_of(doppler, victim.samples))
        for beat, doppler, amplitude, snr, distance in zip(
            *(values.tolist() for values in (beats, dopplers, scale * amplitudes, snrs, ranges)), strict=True
        )
    )
    return scale * signal, targets

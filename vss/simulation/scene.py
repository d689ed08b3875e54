"""From a scenario to a frame, with the truth beside it."""

from dataclasses import dataclass

import numpy as np

from vss.model.errors import InputError
from vss.model.frame import Frame
from vss.model.result import Burst, Detection
from vss.simulation.physics import front_end
from vss.simulation.physics.echoes import echoes
from vss.simulation.physics.interference import band_mask, draw_sources, interfere
from vss.simulation.physics.scatterers import draw_scatterers
from vss.simulation.physics.streams import Stream, stream
from vss.simulation.presets import preset
from vss.simulation.scenario import Scenario

_FRONT_END = (Stream.NOISE, Stream.SETTLING)


@dataclass(frozen=True, eq=False, repr=False)
class Scene:
    """A simulated `frame`, the sum of `objects`, `interference` and `noise`. The noise has unit variance, or
    unit density in the band where the filter shapes it. What the ADC clips counts as interference.

    `targets` are the true objects as a perfect method would report them, and `bursts` the true bursts with their
    paths; a digital radar has none. `mask` marks the samples at which a burst is in the filter's band or stronger
    than the noise. A car or a pedestrian has several targets. `owners` gives each target's object, or −1 for the
    roadside; the first targets are the objects' main scatterers, in their order. `scenario` has the seed that was used.
    """

    scenario: Scenario
    frame: Frame
    objects: np.ndarray
    interference: np.ndarray
    noise: np.ndarray
    targets: tuple[Detection, ...]
    bursts: tuple[Burst, ...]
    mask: np.ndarray
    owners: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.objects, self.interference, self.noise, self.mask):
            array.flags.writeable = False

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.frame.samples.shape))
        return f"<Scene of {shape} samples: {self.object_count} objects, {len(self.bursts)} bursts>"

    @property
    def object_count(self) -> int:
        """The listed and the drawn objects; a car counts once."""
        return max(self.owners, default=len(self.targets) - 1) + 1

    @property
    def clean(self) -> Frame:
        """The same frame without the interference."""
        return Frame(self.objects + self.noise, self.frame.radar)


def simulate(scenario: Scenario | str | None = None, seed: int | None = None) -> Scene:
    """The scene of a `scenario`, or of a preset's name ("demo" by default). A `seed` replaces the scenario's own."""
    if scenario is None or isinstance(scenario, str):
        scenario = preset("demo" if scenario is None else scenario)
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"simulate takes a vss.Scenario or a preset's name, not {type(scenario).__name__}: "
            "open a file with vss.Scenario.load."
        )
    if seed is not None:
        scenario = scenario.replace({"seed": seed})
    cube, radar, real = scenario.shape, scenario.radar, scenario.victim.receiver == "real"
    scatterers = draw_scatterers(scenario)
    objects, targets = echoes(scenario, scatterers)
    sources, energy = draw_sources(scenario), None
    if scenario.levels == "ratios":
        energy = 10 ** (scenario.snr_db / 10) / 10 ** (scenario.sir_db / 10) * cube[0]
    added = interfere(sources, cube, energy, real, radar)
    parts, sample_rate = scenario.front_end, scenario.victim.sample_rate
    noise_draws, settling_draws = (np.random.default_rng(stream(scenario.seed, key)) for key in _FRONT_END)
    noise, interference = front_end.noise(scenario.shaping, cube, real, noise_draws), added.signal
    if parts.settling_db is not None:
        objects = objects + front_end.settling(parts, sample_rate, cube, real, settling_draws)
    received = objects + interference + noise
    if parts.full_scale_db is not None:
        received, clean = (front_end.clipped(signal, parts.full_scale_db) for signal in (received, objects + noise))
        objects, interference = clean - noise, received - clean
    shape = cube[2:] if cube[:2] == (1, 1) else cube if scenario.victim.code == "none" else cube[1:]
    return Scene(
        scenario=scenario,
        frame=Frame(received.reshape(shape), radar),
        objects=objects.reshape(shape),
        interference=interference.reshape(shape),
        noise=noise.reshape(shape),
        targets=targets,
        bursts=added.bursts,
        mask=(band_mask(sources, cube) | (added.power > 1)).reshape(shape),
        owners=tuple(scatterers.owners.tolist()),
    )

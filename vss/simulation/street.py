"""Dense scenes on an array, for the tests and the benchmarks. Units are samples and cycles; the noise has variance 1.

The roadside lies along a curve far from zero Doppler, cars are clusters, and a few weak walkers stand alone. Each
interferer comes from a direction of its own, with two echoes and with phase noise.
"""

from dataclasses import dataclass

import numpy as np

from vss.model.bursts import filtered_chirp
from vss.model.filters import Butterworth
from vss.model.lines import line_signal, tones, wrap
from vss.model.result import Detection

KINDS = ("quiet", "one radar", "five radars", "every sample hit", "ghost")
FILTER = Butterworth(7, 0.38)
_PHASE_STEP = 0.03  # radians a sample


@dataclass(frozen=True, eq=False)
class Street:
    """Arrays are shaped (transmitters, receivers, ramps, samples), and `objects` includes the receiver's settling."""

    objects: np.ndarray
    interference: np.ndarray
    noise: np.ndarray
    walkers: tuple[Detection, ...]

    @property
    def clean(self) -> np.ndarray:
        return self.objects + self.noise

    @property
    def received(self) -> np.ndarray:
        return self.clean + self.interference

    def tally(self, detections: tuple[Detection, ...]) -> tuple[int, int]:
        """The walkers that were missed, and the false alarms among the receding objects or at negative beats."""
        found, true = (
            np.reshape([(one.beat, one.doppler) for one in part], (-1, 2)) for part in (detections, self.walkers)
        )
        distances = np.linalg.norm(wrap(found[:, None] - true) * self.noise.shape[:1:-1], axis=2)
        in_the_open = (found[:, 1] > 0.15) | (found[:, 0] < 0)
        return int(np.sum(distances.min(axis=0, initial=9) > 1)), int(np.sum(in_the_open & (distances.min(axis=1) > 1)))


def street(
    kind: str,
    seed: int,
    shape: tuple[int, int, int, int] = (1, 4, 64, 256),
    scatterers: int = 240,
    walker_db: float = 15.0,
    interferer_db: float = 35.0,
) -> Street:
    """One of `KINDS`. Six walkers have `walker_db` in each antenna's frame, and the bursts `interferer_db` a sample."""
    random, (transmitters, receivers, ramps, samples) = np.random.default_rng(seed), shape
    ahead, aside = random.uniform(0.02, 0.36, scatterers), random.choice([-0.03, 0.045], scatterers)
    dopplers = -0.27 * ahead / np.hypot(ahead, aside)
    for car in np.split(np.arange(scatterers // 24 * 6), 3):
        ahead[car] = random.uniform(0.06, 0.3) + random.uniform(0, 6 / samples, car.size)
        dopplers[car] = random.uniform(-0.2, 0.08) + random.normal(0, 0.3 / ramps, car.size)
    levels = random.normal(24, 5, scatterers) - 30 * np.log10(np.hypot(ahead, aside) / 0.2)
    weak = np.linspace(0.06, 0.34, 6), random.uniform(0.22, 0.42, 6), random.uniform(-0.9, 0.9, 6)
    beats, dopplers = np.r_[np.hypot(ahead, aside), weak[0]], np.r_[dopplers, weak[1]]
    angles = np.r_[np.arctan2(aside, ahead), weak[2]]
    amplitudes = 10 ** (np.r_[levels, [walker_db] * 6] / 20) * _phases(random, beats.size) / np.sqrt(ramps * samples)

    objects = np.zeros(shape, complex)
    for transmitter, receiver in np.ndindex(shape[:2]):
        turns = (transmitter * receivers + receiver) * np.sin(angles) / 2 + dopplers * transmitter / transmitters
        objects[transmitter, receiver] = line_signal(
            beats, dopplers, amplitudes * np.exp(2j * np.pi * turns), shape[2:]
        )
    objects += 50 * _phases(random, (receivers, 1, 1)) * random.normal(1, 0.03, (ramps, 1)) * 0.75 ** np.arange(samples)
    noise = random.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)
    interference = np.zeros(shape, complex)
    for farther in range({"quiet": 0, "five radars": 5}.get(kind, 1)):
        interference += 10 ** (interferer_db / 20) / (1 + farther) * _interferer(random, kind, shape)
    walkers = (
        Detection(beat, doppler, 0, walker_db, 0, 0, angle=angle) for beat, doppler, angle in zip(*weak, strict=True)
    )
    return Street(objects, interference, noise, tuple(walkers))


def _interferer(random: np.random.Generator, kind: str, shape: tuple[int, int, int, int]) -> np.ndarray:
    transmitters, receivers, ramps, samples = shape
    shifts = np.r_[0, random.uniform(0.01, 0.08, 2)]
    gains = np.r_[1, random.uniform(0.04, 0.25, 2)] * _phases(random, 3)
    steering = tones(np.sin(random.uniform(-0.8, 0.8, 3)) / 2, receivers).T * gains
    turns, times = np.arange(transmitters * ramps), np.arange(samples)
    sign, crossings = random.choice([-1, 1]), samples * (0.45 + 0.1 * turns / turns.size)
    rate, beats = sign * 0.76 / samples, random.uniform(0.1, 0.25) + 0.04 * turns / samples
    if kind in ("one radar", "five radars"):
        rate = sign * random.uniform(0.015, 0.06)
        crossings = samples * ((random.random() + random.uniform(0.1, 0.9) * turns) % 1 * 2.5 - 0.75)
    frame = np.zeros((turns.size, receivers, samples), complex)
    for turn in turns:
        if kind == "ghost":
            paths = tones(beats[turn] + shifts, samples)
        else:
            paths = np.array([filtered_chirp(FILTER, times - crossings[turn] + shift / rate, rate) for shift in shifts])
        phase_noise = np.cumsum(random.normal(0, _PHASE_STEP, samples)) + 2 * np.pi * random.random()
        frame[turn] = steering @ paths * np.exp(1j * phase_noise)
    return frame.reshape(ramps, transmitters, receivers, samples).transpose(1, 2, 0, 3)


def _phases(random: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    return np.exp(2j * np.pi * random.random(shape))

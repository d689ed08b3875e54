"""Algorithms 1 to 4 of Toth, Leitinger and Witrisal in plain, dense NumPy: for reading, and for testing the fast code.

Run it on a small frame with `python -m vss.inference.paper.reference`. Numbers in brackets are those of the equations
in arXiv 2405.14319. The model (9) of a frame r, stacked ramp after ramp, is

    r = Φ(ζ)·α + U(θ)·Ψ·β + noise.

| Paper | Here | |
|---|---|---|
| Φ, UΨ | `atoms` | A column for each object, or for each line of a ramp's burst |
| α, β and C | `mean`, `covariance` | The posterior of the atoms' weights |
| γ | `gammas` | The prior precision of each weight |
| λ | `precision` | That of the noise |
| ζ | beat, Doppler | In cycles per sample and per ramp |
| θ | crossing, rate | A burst is exp(jπ·rate·(n − crossing)²), behind the filter |

Signs are the conjugate of the paper's, as radars record them, and the priors of γ and λ are flat in the logarithm.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import optimize

from vss.model.filters import Filter, RaisedCosine


def object_atoms(frequencies: np.ndarray | list[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Φ(ζ), (10), for pairs of beat and Doppler."""
    ramp, sample = np.indices(shape).reshape(2, -1, 1)
    beats, dopplers = np.reshape(frequencies, (-1, 2)).T
    return np.exp(2j * np.pi * (beats * sample + dopplers * ramp)) / np.sqrt(ramp.size)


def chirp(aaf: Filter, samples: int, crossing: float, rate: float) -> np.ndarray:
    """The diagonal of U(θ), (12): an endless chirp's spectrum, times the filter's response, transformed back."""
    frequencies, filtered_tones = _filtered_tones(aaf, samples)
    return filtered_tones @ (
        np.sqrt(1j / rate) * np.exp(-1j * np.pi * frequencies * (frequencies / rate + 2 * crossing))
    )


def line_atoms(diagonal: np.ndarray, lines: np.ndarray | list[int]) -> np.ndarray:
    """UΨ for some `lines` of the grid of K = 2N frequencies. The weights take up Ψ's factor 1/√N."""
    return diagonal[:, None] * np.exp(1j * np.pi * np.outer(np.arange(diagonal.size), lines) / diagonal.size)


def posterior(atoms: np.ndarray, gammas: np.ndarray, data: np.ndarray, precision: float) -> tuple[np.ndarray, ...]:
    """The weights' mean, (58) or (61), and their covariance, (59) or (62)."""
    covariance = np.linalg.inv(precision * atoms.conj().T @ atoms + np.diag(gammas))
    return precision * covariance @ atoms.conj().T @ data, covariance


def trace(atoms: np.ndarray, covariance: np.ndarray) -> float:
    """tr(ΦCΦᴴ), (55): the energy by which the fitted signal is uncertain."""
    return np.trace(covariance @ atoms.conj().T @ atoms).real


def log_evidence(atoms: np.ndarray, gammas: np.ndarray, data: np.ndarray, precision: float) -> float:
    """What ζ and θ maximise, (67) and (71): the log probability of the data, but for terms without the atoms."""
    mean, covariance = posterior(atoms, gammas, data, precision)
    return np.linalg.slogdet(covariance)[1] + precision * np.vdot(data, atoms @ mean).real


def statistics(
    atom: np.ndarray, others: np.ndarray, gammas: np.ndarray, data: np.ndarray, precision: float
) -> tuple[float, float]:
    """ρ (23) and ω² (24): the variance and the power of an atom's weight, with the `others` accounted for."""
    _, covariance = posterior(others, gammas, data, precision)
    unexplained = precision * atom.conj() - precision**2 * atom.conj() @ others @ covariance @ others.conj().T
    rho = 1 / (unexplained @ atom).real
    return rho, abs(rho * unexplained @ data) ** 2


def fast_update(rho: float, omega_squared: float, threshold: float) -> float:
    """Algorithm 4: a component's γ. It is infinite for one that is pruned, or not added."""
    return 1 / (omega_squared - rho) if omega_squared / rho > threshold else np.inf


@dataclass
class Dictionary:
    """The components of the objects, or of one ramp's burst. `build` makes atoms of their `places`."""

    build: Callable[[list], np.ndarray]
    places: list = field(default_factory=list)
    gammas: np.ndarray = field(default_factory=lambda: np.zeros(0))
    signal: np.ndarray | float = 0.0
    uncertainty: float = 0.0

    def statistics(self, place: object, index: int, data: np.ndarray, precision: float) -> tuple[float, float]:
        """Of the component `index` if it were at `place`. The index past the last stands for a new one."""
        others = [at for at in range(len(self.places)) if at != index]
        atoms = self.build([place, *(self.places[at] for at in others)])
        return statistics(atoms[:, 0], atoms[:, 1:], self.gammas[others], data, precision)

    def update(self, place: object, index: int, data: np.ndarray, precision: float, threshold: float) -> None:
        """Add, update or prune one component by Algorithm 4."""
        gamma = fast_update(*self.statistics(place, index, data, precision), threshold)
        kept = int(np.isfinite(gamma))
        self.places[index : index + 1] = [place] * kept
        self.gammas = np.r_[self.gammas[:index], [gamma] * kept, self.gammas[index + 1 :]]

    def in_turn(self) -> Iterator[int]:
        """The index of each component, oldest first, while the caller prunes some."""
        return (len(self.places) - left for left in range(len(self.places), 0, -1))

    def fit(self, data: np.ndarray, precision: float) -> None:
        atoms = self.build(self.places)
        mean, covariance = posterior(atoms, self.gammas, data, precision)
        self.signal, self.uncertainty = atoms @ mean, trace(atoms, covariance)


class Burst(Dictionary):
    """One ramp's interference: lines of the grid, under the chirp `theta`."""

    def __init__(self, aaf: Filter, samples: int) -> None:
        super().__init__(lambda lines: line_atoms(self.diagonal, lines), signal=np.zeros(samples))
        self.aaf, self.samples, self.theta, self.diagonal = aaf, samples, np.zeros(2), np.zeros(samples)

    def update_chirp(self, data: np.ndarray, precision: float) -> None:
        """θ by (71). The paper leaves the first θ open: one line of free weight is assumed, on a coarse grid."""
        lines, gammas = (self.places, self.gammas) if self.places else ([0], np.zeros(1))
        if not self.places:
            thetas, chirps = _coarse_grid(self.aaf, self.samples)
            self.theta = thetas[np.abs(chirps.conj() @ data).argmax()]

        def evidence(theta: np.ndarray) -> float:
            if not (0 <= theta[0] < self.samples and 0.5 / self.samples <= abs(theta[1]) <= 0.5):
                return -np.inf
            return log_evidence(line_atoms(chirp(self.aaf, self.samples, *theta), lines), gammas, data, precision)

        self.theta = _climb(evidence, self.theta, np.array([0.3, 0.03 * self.theta[1]]))
        self.diagonal = chirp(self.aaf, self.samples, *self.theta)


def estimate_interference(burst: Burst, data: np.ndarray, precision: float, threshold: float) -> None:
    """Algorithm 2: try the best unused line, update all lines, and move the chirp."""
    new = len(burst.places)
    unused = [line for line in range(2 * burst.samples) if line not in burst.places]
    rho, omega_squared = np.transpose([burst.statistics(line, new, data, precision) for line in unused])
    burst.update(unused[np.argmax(omega_squared / rho)], new, data, precision, threshold)
    for index in burst.in_turn():
        burst.update(burst.places[index], index, data, precision, threshold)
    burst.update_chirp(data, precision)
    burst.fit(data, precision)


def estimate_objects(objects: Dictionary, data: np.ndarray, precision: float, threshold: float) -> None:
    """Algorithm 3: try one new object, then move and update each. `data` is shaped (ramps, samples)."""
    cells, stacked = np.array(data.shape[::-1]), data.ravel()

    def update(start: np.ndarray, index: int, gamma: float) -> None:
        def evidence(place: np.ndarray) -> float:  # (70)
            rho, omega_squared = objects.statistics(place, index, stacked, precision)
            variance = 1 / (1 / rho + gamma)
            return np.log(variance) + variance * omega_squared / rho**2

        objects.update(_climb(evidence, start, 0.1 / cells), index, stacked, precision, threshold)

    objects.fit(stacked, precision)
    spectrum = np.abs(np.fft.fft2(data - np.reshape(objects.signal, data.shape), 4 * cells[::-1])).T
    update(np.array(np.unravel_index(spectrum.argmax(), spectrum.shape)) / (4 * cells), len(objects.places), 0.0)
    for index in objects.in_turn():
        update(objects.places[index], index, objects.gammas[index])
    objects.fit(stacked, precision)


def separate(
    frame: np.ndarray, aaf: Filter, object_threshold: float, line_threshold: float
) -> Iterator[tuple[Dictionary, list[Burst], float]]:
    """Algorithm 1 for a complex frame (ramps, samples): the objects, the bursts and λ after each iteration."""
    objects = Dictionary(lambda places: object_atoms(places, frame.shape), signal=np.zeros(frame.size))
    bursts = [Burst(aaf, frame.shape[1]) for _ in frame]
    precision = 2 * (frame.size - 1) / np.linalg.norm(frame) ** 2

    def without_objects() -> np.ndarray:  # r_β
        return frame - np.reshape(objects.signal, frame.shape)

    def interference() -> np.ndarray:
        return np.array([burst.signal for burst in bursts])

    def noise_precision() -> float:  # (65)
        uncertainty = sum(part.uncertainty for part in (objects, *bursts))
        return frame.size / (np.linalg.norm(without_objects() - interference()) ** 2 + uncertainty)

    while True:
        for burst, ramp in zip(bursts, without_objects(), strict=True):
            burst.update_chirp(ramp, precision)
            estimate_interference(burst, ramp, precision, line_threshold)
        precision = noise_precision()
        estimate_objects(objects, frame - interference(), precision, object_threshold)
        precision = noise_precision()
        for burst, ramp in zip(bursts, without_objects(), strict=True):
            burst.fit(ramp, precision)
        yield objects, bursts, precision


def _climb(function: Callable[[np.ndarray], float], start: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The nearest maximum, by Nelder and Mead's method, which needs no derivative."""
    options = {"initial_simplex": np.eye(3, 2, -1), "xatol": 0.01, "fatol": 0.01}
    best = optimize.minimize(lambda x: -function(start + x * steps), np.zeros(2), method="Nelder-Mead", options=options)
    return start + best.x * steps


@lru_cache(maxsize=4)
def _filtered_tones(aaf: Filter, samples: int) -> tuple[np.ndarray, np.ndarray]:
    frequencies, step = np.linspace(-1.5, 1.5, 6001, retstep=True)
    frequencies = frequencies[aaf.response(frequencies) != 0]
    return frequencies, np.exp(2j * np.pi * np.outer(np.arange(samples), frequencies)) * aaf.response(
        frequencies
    ) * step


@lru_cache(maxsize=4)
def _coarse_grid(aaf: Filter, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Values of θ, and their chirps at unit energy."""
    rates = 1 / np.arange(4, 2 * samples, 8)
    thetas = np.array([(crossing, rate) for crossing in range(samples) for rate in (*rates, *-rates)])
    chirps = np.array([chirp(aaf, samples, *theta) for theta in thetas])
    return thetas, chirps / np.linalg.norm(chirps, axis=1, keepdims=True)


def example(seed: int = 0) -> np.ndarray:
    """Four ramps in unit noise, with objects at (0.1, 0.2) and (0.18, −0.3). Ramp 1 has a burst of two paths."""
    frame = np.random.default_rng(seed).normal(size=(4, 48, 2)) @ np.array([1, 1j]) / np.sqrt(2)
    frame += (object_atoms(np.array([[0.1, 0.2], [0.18, -0.3]]), frame.shape) @ [60, 15j]).reshape(frame.shape)
    frame[1] += line_atoms(chirp(RaisedCosine(), 48, 20.3, 1 / 50), [0, 9]) @ [50, 15j]
    return frame


if __name__ == "__main__":
    states = separate(example(), RaisedCosine(), object_threshold=12, line_threshold=4)
    for iteration, (found, hits, noise) in zip(range(1, 9), states, strict=False):
        places = ", ".join(f"({beat:.3f}, {(doppler + 0.5) % 1 - 0.5:.3f})" for beat, doppler in found.places)
        lines = [len(burst.places) for burst in hits]
        print(f"{iteration}: noise variance {1 / noise:5.2f}, lines of each ramp {lines}, objects {places}")

"""The Cramér-Rao bound on the objects' frequencies, from the signal model of a scene."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from vss.model.lines import tones
from vss.simulation.physics.interference import Source, draw_sources
from vss.simulation.scenario import Scenario
from vss.simulation.scene import Scene

_STEP = 1e-4  # cycles over a ramp, for the central differences
_RANK = 1e-7  # weaker directions of the nuisance are the differences' own error


@dataclass(frozen=True, eq=False)
class Bound:
    """The least standard deviation of each true object's `beat` and `doppler`, in cycles per sample and per ramp."""

    beat: np.ndarray
    doppler: np.ndarray


def has_bound(scenario: Scenario) -> bool:
    """Whether the bound's model holds: steady lines in white noise, at one antenna that does not clip."""
    return (
        scenario.shape[:2] == (1, 1)
        and scenario.shaping.flat
        and scenario.steady
        and not any(other.digital for other in scenario.interferers)
        and scenario.front_end.full_scale_db is None
    )


def cramer_rao(scene: Scene, *, nuisance: bool = True) -> Bound:
    """The bound for the scene's objects, whose amplitudes and phases are unknown too.

    With `nuisance`, so are each burst's rate and crossing, and its paths' weights and frequencies, ramp by ramp as in
    the paper's Assumption 4. Without, the interference is known, which is as good as none. Neither depends on the SIR.
    """
    ramps, samples = scene.frame.samples.shape
    real, count = not np.iscomplexobj(scene.frame.samples), len(scene.targets)
    if not count:
        return Bound(np.zeros(0), np.zeros(0))
    beats, dopplers, amplitudes = map(
        np.array, zip(*((t.beat, t.doppler, t.amplitude) for t in scene.targets), strict=True)
    )
    unknown: dict[int, list[np.ndarray]] = {}
    for source in draw_sources(scene.scenario) if nuisance else ():
        for ramp, directions in zip(
            source.heard.ramp[source.in_band], _directions(source)[source.in_band], strict=True
        ):
            unknown.setdefault(int(ramp), []).append(directions)

    information = np.zeros((4 * count, 4 * count))
    first_ramp = amplitudes[:, None] * tones(beats, samples)
    for ramp in range(ramps):
        lines = first_ramp * np.exp(2j * np.pi * dopplers * ramp)[:, None]
        turned = 2j * np.pi * lines
        slopes = _as_real(np.concatenate([turned * np.arange(samples), turned * ramp, turned, lines]), real)
        if ramp in unknown:
            basis = linalg.orth(_unit_rows(_as_real(np.concatenate(unknown[ramp]), real)).T, _RANK)
            slopes -= slopes @ basis @ basis.T
        information += slopes @ slopes.T * (1 if real else 2)  # the noise has unit variance
    beat, doppler, phase, _ = np.sqrt(_inverse_diagonal(information)).reshape(4, count)
    beat[np.isinf(phase)] = doppler[np.isinf(phase)] = np.inf  # objects in one place cannot be told apart
    return Bound(beat, doppler)


def _directions(source: Source) -> np.ndarray:
    """How each burst changes with each of its real parameters, shaped (encounters, parameters, samples)."""
    heard, samples = source.heard, source.samples

    def paths(frequency: float = 0, rate: float = 0) -> np.ndarray:
        chirps = replace(heard, frequency=heard.frequency + frequency, rate=heard.rate + rate)
        return np.stack(list(source.path_signals(chirps)), axis=1)

    signals = paths()
    by_frequency = paths(frequency=_STEP / samples) - paths(frequency=-_STEP / samples)
    by_rate = paths(rate=_STEP / samples**2) - paths(rate=-_STEP / samples**2)
    if not source.physical:  # one envelope moves for all, and each line has a frequency under it
        by_frequency = np.concatenate([by_frequency.sum(1, keepdims=True), 1j * np.arange(samples) * signals], axis=1)
    return np.concatenate([signals, 1j * signals, by_frequency, by_rate.sum(1, keepdims=True)], axis=1)


def _as_real(rows: np.ndarray, real: bool) -> np.ndarray:
    return rows.real.copy() if real else np.concatenate([rows.real, rows.imag], axis=-1)


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(rows, axis=1)
    kept = norms > 1e-12 * norms.max()
    return rows[kept] / norms[kept, None]


def _inverse_diagonal(information: np.ndarray) -> np.ndarray:
    """Infinite for a parameter of which the frame tells nothing, such as the Doppler of a single ramp."""
    scale = np.sqrt(np.diag(information))
    seen = scale > 0
    values, vectors = linalg.eigh(information[np.ix_(seen, seen)] / np.outer(scale[seen], scale[seen]))
    lost = values < 1e-14
    variances = np.full(scale.size, np.inf)
    finite = np.sum(vectors[:, ~lost] ** 2 / values[~lost], axis=1) / scale[seen] ** 2
    variances[seen] = np.where(np.sum(vectors[:, lost] ** 2, axis=1) > 1e-6, np.inf, finite)
    return variances

"""Weighted least-squares fits of plane waves to what the antennas see, for many sources at once.

A wave is exp(j2π·x·sine) with a free complex amplitude for each row of antennas. So a row at another height adds its
aperture, while the phase that elevation gives it bends nothing. Powers are in units of the noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vss.inference.problem import Signatures
from vss.model.tone_bank import ToneBank

_POINTS_A_BEAM = 8
_MOST_ROWS, _MOST_LOBES = 16, 32  # the work grows with the cube of the rows; a cascade board has four
_BLOCK = 2**20  # entries of the normal matrices that a scan holds at a time
LOBE_ERROR = 0.003  # of a lobe's height, from the grid
_RIDGE = 1e-12  # of a normal matrix's trace, for rows that were left out and waves that coincide


@dataclass(frozen=True, eq=False)
class Aperture:
    """`x` (transmitters, receivers) is in wavelengths, and `rows` (transmitters, receivers, rows) marks each row.

    Of very many rows only the fullest are used, and the first channel's.
    """

    x: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, places: np.ndarray, coherent: bool = True) -> "Aperture":
        """From places (transmitters, receivers, 2). Unless `coherent`, each transmitter has rows of its own."""
        turns = np.indices(places.shape[:2])[0] * (not coherent)
        _, labels, counts = np.unique(np.round(places[..., 1], 2) + 1j * turns, return_inverse=True, return_counts=True)
        counts[labels.flat[0]] = labels.size
        return cls(
            places[..., 0], labels.reshape(turns.shape)[..., None] == np.argsort(-counts, kind="stable")[:_MOST_ROWS]
        )

    @cached_property
    def length(self) -> float:
        """Of the longest row, in wavelengths."""
        return max(float(np.ptp(self.x[row])) for row in np.moveaxis(self.rows, -1, 0))

    @property
    def beam(self) -> float:
        """From a wave's peak to its first null, as a sine."""
        return 1 / (self.length + 0.5)

    @cached_property
    def grid(self) -> np.ndarray:
        return np.linspace(-1, 1, 2 * int(np.ceil(_POINTS_A_BEAM / self.beam)) + 1)

    def steering(self, sines: np.ndarray) -> np.ndarray:
        """For sines shaped (..., waves), an array shaped (..., channels, waves, rows)."""
        phases = np.exp(2j * np.pi * self.x.reshape(-1, 1) * sines[..., None, :])
        return phases[..., None] * self.rows.reshape(self.x.size, 1, -1)


@dataclass(frozen=True, eq=False)
class Waves:
    """A fit. `sines`, their `variances` and each wave's own `powers` are shaped (sources, waves).

    `parts` (sources, channels, waves) are the fitted gains, and `misfit` (sources) is the power of what they leave.
    """

    sines: np.ndarray
    variances: np.ndarray
    powers: np.ndarray
    parts: np.ndarray
    misfit: np.ndarray


def weighted(signatures: Signatures, columns: np.ndarray) -> np.ndarray:
    """The precisions times columns shaped (sources, channels, columns)."""
    return (signatures.precisions @ columns.reshape(*signatures.gains.shape, columns.shape[-1])).reshape(columns.shape)


def lobes(signatures: Signatures, aperture: Aperture) -> tuple[np.ndarray, np.ndarray]:
    """The sines and heights (sources, lobes) of the peaks of the power that one wave explains, the best first.

    Of grating lobes, the best is the one nearest to straight ahead. What is no peak has the height −∞.
    """
    grid, found = aperture.grid, []
    step = max(_BLOCK // max(aperture.rows.shape[-1] ** 2 * grid.size, signatures.precisions[0].size), 1)
    for first in range(0, len(signatures.gains), step):
        power = _scan(
            Signatures(signatures.gains[first : first + step], signatures.precisions[first : first + step]), aperture
        )
        padded = np.pad(power, ((0, 0), (1, 1)), mode="reflect")
        before, after = padded[:, :-2], padded[:, 2:]
        is_peak, bend = (power >= before) & (power >= after), 2 * power - before - after
        shifts = np.divide(after - before, 2 * bend, out=np.zeros_like(power), where=is_peak & (bend > 0))
        sines, heights = (
            grid + shifts * (grid[1] - grid[0]),
            np.where(is_peak, power + (after - before) * shifts / 4, -np.inf),
        )
        best = np.argsort(-heights * (1 - LOBE_ERROR * np.abs(sines)), kind="stable")[:, :_MOST_LOBES]
        found.append([np.take_along_axis(part, best, axis=1) for part in (sines, heights)])
    sines, heights = np.concatenate(found, axis=1)
    return sines, heights


def _scan(signatures: Signatures, aperture: Aperture) -> np.ndarray:
    """The power that one wave explains, shaped (sources, grid)."""
    count, size, rows = len(signatures.gains), aperture.grid.size, np.moveaxis(aperture.rows, -1, 0)

    def steered(places: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Σ values·exp(j2π·place·sine) over the grid, for `values` (sources, places)."""
        return ToneBank(places / (size // 2), size).synthesise(values.T).T * size**0.5

    gains = weighted(signatures, signatures.gains.reshape(count, -1, 1)).reshape(signatures.gains.shape)
    outputs = np.array([steered(-aperture.x[row], gains[:, row]) for row in rows])
    lags = aperture.x[0] - aperture.x[0, :, None]  # within a precision matrix the transmitter's place cancels
    normal = np.zeros((len(rows), len(rows), count, size), complex)
    for one, other in np.ndindex(normal.shape[:2]):
        if (shared := rows[one].any(axis=1) & rows[other].any(axis=1)).any():
            pairs = rows[one, shared, :, None] & rows[other, shared, None, :]
            used = pairs.any(axis=0)
            normal[one, other] = steered(lags[used], np.sum(signatures.precisions[:, shared] * pairs, axis=1)[:, used])
    ridge, power = _RIDGE * np.trace(normal).real.max(axis=1, keepdims=True) + np.finfo(float).tiny, 0.0
    for row in range(len(rows)):  # Gaussian elimination; LAPACK is slow on so many tiny matrices
        pivot = np.maximum(normal[row, row].real, ridge)
        power += np.abs(outputs[row]) ** 2 / pivot
        if (factors := normal[row + 1 :, row] / pivot).any():
            outputs[row + 1 :] -= factors * outputs[row]
            normal[row + 1 :, row + 1 :] -= factors[:, None] * normal[row, row + 1 :]
    return np.asarray(power)


def refine(signatures: Signatures, aperture: Aperture, sines: np.ndarray, steps: int) -> Waves:
    """Gauss-Newton steps on the sines (sources, waves), with the amplitudes solved for at each."""
    count, waves = sines.shape
    channels, rows = aperture.x.size, aperture.rows.shape[-1]
    gains = signatures.gains.reshape(count, channels, 1)
    ramp = 2j * np.pi * (aperture.x - aperture.x.mean()).reshape(-1, 1)
    for step in range(steps + 1):
        steering = aperture.steering(sines)
        basis = steering.reshape(count, channels, waves * rows)
        projector = _adjoint(weighted(signatures, basis))
        solver = _inverse(projector @ basis) @ projector
        parts = np.einsum("scwg,swg->scw", steering, (solver @ gains).reshape(count, waves, rows))
        residual = gains - parts.sum(axis=2, keepdims=True)
        slopes = ramp * parts
        slopes -= basis @ (solver @ slopes)
        gradient = _adjoint(weighted(signatures, slopes))
        covariance = _inverse((gradient @ slopes).real)
        if step < steps:
            change = (covariance @ (gradient @ residual).real)[..., 0]
            sines = (sines + change.clip(-aperture.beam / 4, aperture.beam / 4)).clip(-1, 1)
    return Waves(
        sines=sines,
        variances=np.abs(np.diagonal(covariance, axis1=1, axis2=2)) / 2,
        powers=power_of(signatures, parts),
        parts=parts,
        misfit=power_of(signatures, residual)[:, 0],
    )


def power_of(signatures: Signatures, columns: np.ndarray) -> np.ndarray:
    """Of columns shaped (sources, channels, columns), as (sources, columns)."""
    return np.sum(columns.conj() * weighted(signatures, columns), axis=1).real.clip(0)


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(1, 2)


def _inverse(matrices: np.ndarray) -> np.ndarray:
    ridge = _RIDGE * np.abs(np.trace(matrices, axis1=1, axis2=2)) + 1e-30
    matrices = matrices + ridge[:, None, None] * np.eye(matrices.shape[-1])
    return 1 / matrices if matrices.shape[-1] == 1 else np.linalg.inv(matrices)

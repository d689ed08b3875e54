"""Weighted least-squares fits of plane waves to what the antennas see, for many sources at once.

A wave is exp(j2π·x·sine) with a free complex amplitude for each row of antennas. So a row at another height adds its
aperture, while the phase that elevation gives it bends nothing. Powers are in units of the noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vss.inference.problem import Signatures

_POINTS_A_BEAM = 8
_BLOCK = 2**21  # entries of the normal matrices that a scan holds at a time
_RIDGE = 1e-12  # of a normal matrix's trace, for rows that were left out and waves that coincide


@dataclass(frozen=True, eq=False)
class Aperture:
    """`x` (transmitters, receivers) is in wavelengths, and `rows` (transmitters, receivers, rows) marks each row."""

    x: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, places: np.ndarray, coherent: bool = True) -> "Aperture":
        """From places (transmitters, receivers, 2). Unless `coherent`, each transmitter has rows of its own."""
        turns = np.indices(places.shape[:2])[0] * (not coherent)
        _, labels = np.unique(np.round(places[..., 1], 2) + 1j * turns, return_inverse=True)
        return cls(places[..., 0], labels.reshape(turns.shape)[..., None] == np.arange(labels.max() + 1))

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


def matched(signatures: Signatures, aperture: Aperture) -> np.ndarray:
    """Each row's output when steered over the grid, shaped (sources, grid, rows)."""
    steering = aperture.steering(aperture.grid)
    gains = weighted(signatures, signatures.gains.reshape(-1, aperture.x.size, 1))[..., 0]
    return np.tensordot(gains, steering.conj(), 1)


def scan(signatures: Signatures, aperture: Aperture) -> np.ndarray:
    """The power that one wave explains, shaped (sources, grid)."""
    count, rows = len(signatures.gains), aperture.rows.shape[-1]
    lags = aperture.x[0] - aperture.x[0, :, None]  # within a precision matrix the transmitter's place cancels
    kernel = np.exp(2j * np.pi * lags[..., None] * aperture.grid)
    pairs = aperture.rows[:, :, None, :, None] & aperture.rows[:, None, :, None, :]
    power = np.zeros((count, aperture.grid.size))
    step = max(_BLOCK // (rows**2 * max(aperture.grid.size, lags.size)), 1)
    for block in (slice(first, first + step) for first in range(0, count, step)):
        part = Signatures(signatures.gains[block], signatures.precisions[block])
        normal = np.tensordot(np.einsum("strq,trqgh->ghsrq", part.precisions, pairs, optimize=True), kernel, 2)
        outputs = np.moveaxis(matched(part, aperture), -1, 0)
        ridge = _RIDGE * np.trace(normal).real.max(axis=1, keepdims=True) + np.finfo(float).tiny
        for row in range(rows):  # Gaussian elimination; LAPACK is slow on so many tiny matrices
            pivot = np.maximum(normal[row, row].real, ridge)
            power[block] += np.abs(outputs[row]) ** 2 / pivot
            factors = normal[row + 1 :, row] / pivot
            outputs[row + 1 :] -= factors * outputs[row]
            normal[row + 1 :, row + 1 :] -= factors[:, None] * normal[row, row + 1 :]
    return power


def lobes(power: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sines and heights of a scan's peaks, between its points, shaped like it. What is no peak has height −∞."""
    padded = np.pad(power, ((0, 0), (1, 1)), mode="reflect")
    before, after = padded[:, :-2], padded[:, 2:]
    is_peak = (power >= before) & (power >= after)
    bend = 2 * power - before - after
    shifts = np.divide(after - before, 2 * bend, out=np.zeros_like(power), where=is_peak & (bend > 0))
    return grid + shifts * (grid[1] - grid[0]), np.where(is_peak, power + (after - before) * shifts / 4, -np.inf)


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

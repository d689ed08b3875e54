"""The equations of Toth et al. as they are printed: dense, slow, and sharing no code with the library."""

import numpy as np
from scipy import linalg


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def burst(aaf, samples, crossing, rate):
    """The endless chirp behind the filter, as the integral of its spectrum."""
    frequencies, step = np.linspace(-1.5, 1.5, 6001, retstep=True)
    spectrum = aaf.response(frequencies) * np.sqrt(1j / rate) * np.exp(-1j * np.pi * frequencies**2 / rate)
    return np.exp(2j * np.pi * np.outer(np.arange(samples) - crossing, frequencies)) @ spectrum * step


def line_atoms(chirp, lines):
    """UΨ on the grid K = 2N."""
    return np.diag(chirp) @ np.exp(1j * np.pi * np.outer(np.arange(chirp.size), lines) / chirp.size)


def object_atoms(frequencies, shape):
    """Φ(ζ), for a frame stacked ramp after ramp."""
    slow, fast = (2j * np.pi * np.arange(length) for length in shape)
    columns = [np.kron(np.exp(slow * doppler), np.exp(fast * beat)) for beat, doppler in frequencies]
    return np.reshape(columns, (len(columns), np.prod(shape))).T / np.sqrt(np.prod(shape))


def frame_atoms(channels):
    """The block-diagonal UΨ of a frame, and its precisions γ."""
    rows = zip(channels.shapes[:, 0], channels.lines, channels.variances, strict=True)
    blocks = [line_atoms(chirp, lines[variances > 0]) for chirp, lines, variances in rows]
    return linalg.block_diag(*blocks), 1 / channels.variances[channels.variances > 0]


def posterior(atoms, gammas, data, precision):
    """The mean and the covariance of the weights."""
    covariance = np.linalg.inv(precision * atoms.conj().T @ atoms + np.diag(gammas))
    return precision * covariance @ atoms.conj().T @ data, covariance


def log_evidence(atoms, gammas, data, precision):
    """log CN(r | 0, I/λ + ΦΓ⁻¹Φᴴ)."""
    covariance = np.eye(data.size) / precision + atoms / gammas @ atoms.conj().T
    return -np.linalg.slogdet(np.pi * covariance)[1] - np.vdot(data, np.linalg.solve(covariance, data)).real


def statistics(atom, others, gammas, data, precision):
    """ρ and ω² of `atom` beside the `others`."""
    _, covariance = posterior(others, gammas, data, precision)
    through_others = precision**2 * atom.conj() @ others @ covariance @ others.conj().T
    rho = 1 / (precision * np.vdot(atom, atom) - through_others @ atom).real
    return rho, abs(precision * rho * np.vdot(atom, data) - rho * through_others @ data) ** 2


def own_statistics(index, atoms, gammas, data, precision):
    others = np.isfinite(gammas) & (np.arange(gammas.size) != index)
    return statistics(atoms[:, index], atoms[:, others], gammas[others], data, precision)


def fast_updates(atoms, gammas, data, precision, threshold, order):
    """Algorithm 4 for the components in `order`. A pruned one gets an infinite precision."""
    gammas = gammas.copy()
    for index in order:
        rho, omega_squared = own_statistics(index, atoms, gammas, data, precision)
        gammas[index] = 1 / (omega_squared - rho) if omega_squared / rho > threshold else np.inf
    return gammas


def trace(atoms, covariance):
    return np.trace(atoms @ covariance @ atoms.conj().T).real


def divergence(mean, covariance, gammas):
    """KL(CN(mean, covariance) ‖ CN(0, Γ⁻¹))."""
    expected_prior = np.sum(np.log(gammas / np.pi) - gammas * (np.abs(mean) ** 2 + covariance.diagonal().real))
    return -np.linalg.slogdet(np.pi * np.e * covariance)[1] - expected_prior

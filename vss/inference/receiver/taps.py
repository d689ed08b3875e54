"""A filter as taps that can be learned. Given their weights, the bursts are linear in them."""

import numpy as np
from scipy import fft, linalg, ndimage

from vss.inference.core import gauss_newton
from vss.inference.core.compiled import compiled
from vss.inference.interference.burst_fit import BurstFit
from vss.model.bursts import TAPS_PER_SAMPLE, ImpulseResponse
from vss.model.filters import Filter, MeasuredResponse

_TAPS = 28 * TAPS_PER_SAMPLE
_LEAD = 10 * TAPS_PER_SAMPLE  # taps before time zero; causal filters ring after their peak
_REPORTED = 2048
_LEAST_DECAY = 4e-3  # of the prior, under which a tap is left as it is


def as_taps(aaf: Filter) -> ImpulseResponse:
    """A filter on the taps that learning adjusts."""
    taps = np.roll(fft.ifft(aaf.response(fft.fftfreq(_TAPS, 1 / TAPS_PER_SAMPLE))), _LEAD)
    return ImpulseResponse((np.arange(_TAPS) - _LEAD) / TAPS_PER_SAMPLE, taps)


def as_filter(response: ImpulseResponse) -> MeasuredResponse:
    """The taps as a response with a peak gain of one."""
    frequencies = fft.fftshift(fft.fftfreq(_REPORTED, 1 / TAPS_PER_SAMPLE))
    gains = fft.fftshift(fft.fft(response.taps, _REPORTED)) * np.exp(-2j * np.pi * frequencies * response.delays[0])
    shown = np.abs(frequencies) <= 1.5
    return MeasuredResponse(frequencies[shown], gains[shown] / (np.abs(gains).max() + 1e-300) + 1e-300)


def stepped(fit: BurstFit, ringing: float) -> BurstFit:
    """The same atoms, in one channel, behind the taps after a Gauss-Newton step with their weights integrated out.

    The prior on the step dies away with delay, within `ringing` samples, and with frequency outside the band.
    """
    old, scales = fit.dictionary.tables.response, np.sqrt(fit.noise.precision)
    # What the model cannot explain yet is noise to the filter.
    trust = np.maximum(fit.misfit / np.bincount(fit.row[fit.first], fit.durations) / 2, 1)[:, None, None] ** -0.5
    decay = np.exp(-np.where(old.delays < 0, -1.3 * old.delays, old.delays) / ringing)
    free = decay > _LEAST_DECAY
    columns = _tap_columns(fit, old.delays[free], (scales * trust)[:, 0])
    columns = np.ascontiguousarray(columns.real) if fit.real else columns
    taken_up = (fit.basis[:, 0] / scales).conj() @ columns
    curvature = _gram(columns) - _gram(taken_up)
    gradient = ((fit.residual * scales * trust).conj().ravel() @ columns.reshape(-1, len(curvature))).conj()
    prior = _prior_root(old.taps, decay[free], fit.real)
    curvature = prior.conj().T @ curvature @ prior
    curvature.flat[:: len(curvature) + 1] += 1e-12 * curvature.trace().real
    taps = old.taps.copy()
    taps[free] += prior @ gauss_newton.step(curvature, prior.conj().T @ gradient, 1.0)
    return fit.with_dictionary(fit.dictionary.behind(ImpulseResponse(old.delays, taps)))


def _gram(columns: np.ndarray) -> np.ndarray:
    """JᴴJ, by the routine that computes only one half."""
    update = linalg.blas.zherk if np.iscomplexobj(columns) else linalg.blas.dsyrk
    upper = update(1.0, columns.reshape(-1, columns.shape[-1]).T)
    whole = upper.conj() + upper.T
    whole.flat[:: len(whole) + 1] /= 2
    return whole


def _prior_root(taps: np.ndarray, decay: np.ndarray, real: bool) -> np.ndarray:
    gain = np.abs(fft.fft(taps))
    reach = ndimage.gaussian_filter1d(ndimage.maximum_filter1d(gain, 5, mode="wrap"), 2, mode="wrap")
    reach = (reach + 0.01 * gain.max()) * np.clip(3.6 - 2 * np.abs(fft.fftfreq(gain.size, 1 / TAPS_PER_SAMPLE)), 0, 1)
    root = linalg.circulant(fft.ifft(reach))[: decay.size, : decay.size] * (0.5 * decay / np.linalg.norm(decay))
    return root.real if real else root


def _tap_columns(fit: BurstFit, delays: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The derivative of each row's bursts by each tap, shaped (rows, samples, taps), times the samples' `scales`."""
    unfiltered = fit.dictionary.behind(ImpulseResponse(np.zeros(1), np.ones(1, complex)))
    carriers = unfiltered.evaluate(fit.atoms, fit.bursts, fit.owner, fit.data.windows)[0] * fit.weights[:, :1]
    atoms, frequencies, rows = fit.atoms, fit.dictionary.envelope_frequencies(fit.atoms, fit.bursts, fit.owner), fit.row
    rates, times = atoms["rate"][:, None], (fit.data.windows.starts[rows] - atoms["anchor"])[:, None]
    first = np.exp(2j * np.pi * delays * (rates * (delays / 2 - times) - frequencies[:, None]))
    columns = np.zeros((*scales.shape, delays.size), complex)
    _add_delayed(carriers * scales[rows], first, np.exp(-2j * np.pi * rates * delays), rows, columns)
    return columns


@compiled
def _add_delayed(
    carriers: np.ndarray, first: np.ndarray, turns: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> None:
    """Add each carrier behind each delay, whose phase is `first` at the window's start and `turns` with each sample."""
    for atom in range(len(carriers)):
        phases, turn = first[atom], turns[atom]
        for at in range(carriers.shape[1]):
            column, carrier = columns[rows[atom], at], carriers[atom, at]
            for tap in range(phases.size):
                column[tap] += carrier * phases[tap]
                phases[tap] *= turn[tap]

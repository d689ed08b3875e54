"""Learn the receiver's filter from the bursts, which all share it. Given their weights they are linear in its taps."""

import numpy as np
from scipy import fft, ndimage

from vss.inference.atoms import Dictionary, envelope_frequencies
from vss.inference.burst_fit import BurstFit
from vss.model.bursts import TAPS_PER_SAMPLE, ImpulseResponse
from vss.model.filters import Filter, MeasuredResponse
from vss.model.lines import tones

_TAPS = 112
_DELAYS = (np.arange(_TAPS) - 10 * TAPS_PER_SAMPLE) / TAPS_PER_SAMPLE  # causal filters ring after their peak
_FREQUENCIES = fft.fftfreq(_TAPS, 1 / TAPS_PER_SAMPLE)
_TRANSFORM = np.exp(-2j * np.pi * np.outer(_FREQUENCIES, _DELAYS))
_REPORTED = 2048


def as_taps(aaf: Filter) -> ImpulseResponse:
    """A filter on the taps that learning adjusts."""
    return ImpulseResponse(_DELAYS, _TRANSFORM.conj().T @ aaf.response(_FREQUENCIES) / _TAPS)


def as_filter(response: ImpulseResponse) -> MeasuredResponse:
    """The taps as a response with a peak gain of one."""
    frequencies = fft.fftshift(fft.fftfreq(_REPORTED, 1 / TAPS_PER_SAMPLE))
    gains = fft.fftshift(fft.fft(response.taps, _REPORTED)) * np.exp(-2j * np.pi * frequencies * _DELAYS[0])
    shown = np.abs(frequencies) <= 1.5
    return MeasuredResponse(frequencies[shown], gains[shown] / (np.abs(gains).max() + 1e-300) + 1e-300)


def taught(fit: BurstFit, first: bool) -> BurstFit:
    """The same atoms behind a better filter. The `first` lesson keeps it smooth, so that it takes in no paths."""
    # What the model cannot explain yet is noise to the filter.
    unexplained = np.maximum(fit.misfit / np.bincount(fit.row[fit.first], fit.durations) / 2, 1)
    precision = fit.precision.copy()
    precision[fit.ramps] /= unexplained[:, None]
    wary = BurstFit(fit.dictionary, fit.atoms, fit.target, precision, (fit.values, fit.slopes))
    dictionary = Dictionary(_stepped(wary, ringing=1.0 if first else 2.5), fit.dictionary.length)
    return BurstFit(dictionary, fit.atoms, fit.target, fit.precision)


def _stepped(fit: BurstFit, ringing: float) -> ImpulseResponse:
    """The taps after one Gauss-Newton step, with the atoms' weights marginalised.

    The prior on the step dies away with delay, by 1/e in `ringing` samples, and with frequency outside the band.
    """
    taps = fit.dictionary.response.taps
    prior = _prior_root(taps, ringing, fit.real)
    columns = _tap_columns(fit)
    columns = (columns.real if fit.real else columns) * fit.root_precision[..., None]
    shares = (fit.basis.conj() @ columns).reshape(-1, _TAPS)
    columns = columns.reshape(-1, _TAPS)
    used = np.flatnonzero(columns[:, _TAPS // 2])
    columns, adjoint = columns[used], columns[used].conj().T
    information = prior.conj().T @ (adjoint @ columns - shares.conj().T @ shares) @ prior
    gradient = prior.conj().T @ (adjoint @ fit.residual.ravel()[used])
    information += np.eye(_TAPS) * (1 + 1e-12 * information.trace().real)
    return ImpulseResponse(_DELAYS, taps + prior @ np.linalg.solve(information, gradient))


def _prior_root(taps: np.ndarray, ringing: float, real: bool) -> np.ndarray:
    gain = np.abs(_TRANSFORM @ taps)
    reach = ndimage.gaussian_filter1d(ndimage.maximum_filter1d(gain, 5, mode="wrap"), 2, mode="wrap")
    reach = (reach + 0.01 * gain.max()) * np.clip(3.6 - 2 * np.abs(_FREQUENCIES), 0, 1)
    decay = np.exp(-np.where(_DELAYS < 0, -1.3 * _DELAYS, _DELAYS) / ringing)
    root = (_TRANSFORM.conj().T * reach) @ _TRANSFORM * (0.5 * decay / np.linalg.norm(decay) / _TAPS)
    return root.real if real else root


def _tap_columns(fit: BurstFit) -> np.ndarray:
    """The derivative of each ramp's bursts by each tap, shaped (ramps, samples, taps)."""
    dictionary = fit.dictionary
    carriers = dictionary.carriers(fit.atoms, fit.bursts, fit.owner) * fit.weights[:, None]
    frequencies = envelope_frequencies(fit.atoms, fit.bursts, fit.owner)
    sweeps = fit.bursts["rate"][:, None] * dictionary.times(fit.bursts)
    carriers *= np.abs(sweeps[fit.owner] + frequencies[:, None]) < TAPS_PER_SAMPLE / 2
    delayed = np.exp(2j * np.pi * _DELAYS * (fit.atoms["rate"][:, None] * _DELAYS / 2 - frequencies[:, None]))
    columns = np.zeros((fit.ramps.size, dictionary.length, _TAPS), complex)
    for burst, (start, stop) in enumerate(zip(fit.first, [*fit.first[1:], fit.atoms.size], strict=True)):
        live = np.flatnonzero(carriers[start:stop].any(axis=0))
        if live.size:
            part = slice(live[0], live[-1] + 1)
            sweep = sweeps[burst, part]
            shifted = (carriers[start:stop, part] * np.exp(-2j * np.pi * sweep * _DELAYS[0])).T @ delayed[start:stop]
            columns[fit.row[start], part] += shifted * tones(-sweep / TAPS_PER_SAMPLE, _TAPS)
    return columns

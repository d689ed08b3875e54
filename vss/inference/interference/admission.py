"""The test for a new burst."""

import numpy as np
from scipy import fft

from vss.inference.interference.atoms import sweeps
from vss.inference.interference.growth import WIDEST_SHIFT
from vss.inference.interference.search import Chirps, Matches
from vss.inference.tuning import Tuning
from vss.model.spectra import hann

_SAME_RATE, _LIKE_RATE = 0.03, 0.2  # relative: the scatter of one sender's bursts, and of what a burst's fit leaves


def known_rates(bursts: np.ndarray) -> np.ndarray:
    """A few rates that the frame's bursts have: an interferer keeps its slope."""
    rates = np.sort(bursts["rate"])
    typical = rates[np.arange(1, 6, 2) * rates.size // 6] if rates.size else rates
    return typical[np.diff(typical, prepend=-np.inf) > _SAME_RATE * np.abs(typical)]


def admitted(chirps: Chirps, match: Matches, noise: float, threshold: float, tuning: Tuning) -> np.ndarray:
    """Whether each match is a burst.

    Its evidence is taken against the best tone, with the variance of what either leaves free to rise over the `noise`.
    It must pass `threshold`, or less in a stretch that is plainly loud, where far fewer chirps could have been found.
    """
    share = 1 if np.iscomplexobj(chirps.residual) else 0.5
    left = [match.power / noise * np.maximum(1 - part, 0.01) for part in (match.tone_share, match.share)]
    evidence = share * match.duration * (_cost(left[0]) - _cost(left[1]))
    lower = np.minimum(np.log(match.duration**2 / tuning.false_loud_bursts), threshold)
    passed = (evidence > np.where(match.power > tuning.plainly_loud * noise, lower, threshold)) & sweeps(
        match.rate, match.window.shape[1]
    )
    if passed.any():
        passed[passed] = _sparser_dechirped(chirps.residual[passed], match.window[passed], match.rate[passed], noise)
    return passed


def _cost(power: np.ndarray) -> np.ndarray:
    """−ln of a value's likelihood under its own best variance, which is one at the least."""
    return np.minimum(power, 1) + np.log(np.maximum(power, 1))


def _sparser_dechirped(residual: np.ndarray, window: np.ndarray, rates: np.ndarray, noise: float) -> np.ndarray:
    """Whether dechirping gathers the spectrum, as it does for any paths of one rate and for no set of objects."""
    samples = np.arange(residual.shape[1])
    taper = np.sqrt(window * hann(samples.size))
    tapered = residual * taper / (np.linalg.norm(taper, axis=1, keepdims=True) + 1e-300)
    dechirped = tapered * np.exp(-1j * np.pi * rates[:, None] * samples**2)
    plain, gathered = (np.abs(fft.fft(part, 2 * samples.size)) ** 2 for part in (tapered, dechirped))
    floor = np.maximum(plain.mean(axis=1, keepdims=True), noise)
    return _cost(gathered / floor).sum(axis=1) < _cost(plain / floor).sum(axis=1)


def runs_along(candidates: np.ndarray, durations: np.ndarray, bursts: np.ndarray, length: int) -> np.ndarray:
    """For each pair, whether the candidate runs along the burst in its row, and so is an echo or an error of it."""
    one = candidates[:, None]
    there = bursts["frequency"] + bursts["rate"] * (one["anchor"] - bursts["anchor"])
    near = (one["row"] == bursts["row"]) & (np.abs(there - one["frequency"]) < 2 * WIDEST_SHIFT)
    # The longer of the two, which is the slower, resolves the rates.
    longer = np.minimum(
        durations[:, None] * np.maximum(np.abs(one["rate"]) / (np.abs(bursts["rate"]) + 1e-12), 1), length
    )
    return near & (np.abs(one["rate"] - bursts["rate"]) - 4 / longer**2 < _LIKE_RATE * np.abs(bursts["rate"]))

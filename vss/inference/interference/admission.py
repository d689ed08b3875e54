"""The test for a new burst. Objects that are not fitted yet look like weak, slow bursts, and must not pass."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from vss.inference.interference.atoms import sweeps
from vss.inference.interference.search import Chirps, Matches
from vss.inference.tuning import TUNING
from vss.model.spectra import hann

_PREDICTORS = 3  # ramps from which the next is predicted


def known_rates(bursts: np.ndarray) -> np.ndarray:
    """A few rates that the frame's bursts have: an interferer keeps its slope."""
    rates = np.sort(bursts["rate"])
    typical = rates[np.arange(1, 6, 2) * rates.size // 6] if rates.size else rates
    return typical[np.diff(typical, prepend=-np.inf) > TUNING.same_rate * np.abs(typical)]


def least_energies(bursts: np.ndarray, durations: np.ndarray, length: int) -> np.ndarray:
    """The energy over the noise that slow bursts need to stay; objects leave the like when they take theirs back."""
    slow = (np.abs(bursts["rate"]) * length**2 < TUNING.slow_sweep) & ~bursts["ghost"]
    return slow * TUNING.slow_level * durations


def admitted(
    chirps: Chirps, match: Matches, rows: np.ndarray, bursts: np.ndarray, noise: float, threshold: float
) -> np.ndarray:
    """Whether each match is a new burst.

    Its evidence is taken against the best tone, with the variance of what either leaves free to rise over the `noise`.
    It must pass `threshold`, or less in a stretch that is plainly loud, where far fewer chirps could have been found.
    """
    share = 1 if np.iscomplexobj(chirps.residual) else 0.5
    left = [match.power / noise * np.maximum(1 - part, 0.01) for part in (match.tone_share, match.share)]
    evidence = share * match.duration * (_cost(left[0]) - _cost(left[1]))
    choices = match.duration ** np.where(chirps.known, 1, 2)
    loud = match.power > TUNING.plainly_loud * noise
    passed = evidence > np.where(loud, np.minimum(np.log(choices / TUNING.false_loud_bursts), threshold), threshold)
    passed &= sweeps(match.rate, match.window.shape[1])
    passed &= np.bincount(bursts["row"], minlength=rows[-1] + 1)[rows] < TUNING.most_bursts
    if passed.any():
        passed[passed] = _sparser_dechirped(chirps.residual[passed], match.window[passed], match.rate[passed], noise)
    return passed


def like_objects(
    residual: np.ndarray,
    axes: np.ndarray,
    rows: np.ndarray,
    chirps: Chirps,
    match: Matches,
    passed: np.ndarray,
    noise: float,
) -> np.ndarray:
    """Whether each slow chirp that has `passed` may be a cluster of objects: it is faint, or goes on from ramp to ramp.

    Its waveform is measured along `axes` in the rows of `residual`, and in its own row predicted from the neighbours.
    """
    count, receivers, length = residual.shape
    order, samples = _PREDICTORS, np.arange(length)
    slow = (np.abs(match.rate) * length**2 < TUNING.slow_sweep) & (match.share < TUNING.alone_share)
    predicted = slow & (match.amplitude**2 < TUNING.slow_level * receivers * noise)
    for at in np.flatnonzero(slow & passed & ~predicted) if count > 2 * order else ():
        turns = (chirps.frequency[at] + chirps.rate[at] * samples / 2) * samples
        near = slice(max(rows[at] - 32, 0), rows[at] + 32)
        series, own = (
            residual[near] @ (np.sqrt(match.window[at]) * np.exp(-2j * np.pi * turns)) @ axes[at],
            rows[at] - near.start,
        )
        if own < order:
            series, own = series[::-1], series.size - 1 - own
        runs = sliding_window_view(series, order + 1)
        runs = np.concatenate([runs, runs[:, ::-1].conj()])
        errors = runs[:, -1] - runs[:, :-1] @ np.linalg.lstsq(runs[:, :-1], runs[:, -1])[0]
        predicted[at] = abs(errors[own - order]) < 0.5 * abs(series[own])
    return predicted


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
    near = (one["row"] == bursts["row"]) & (np.abs(there - one["frequency"]) < 2 * TUNING.widest_shift)
    # The longer of the two, which is the slower, resolves the rates.
    longer = np.minimum(
        durations[:, None] * np.maximum(np.abs(one["rate"]) / (np.abs(bursts["rate"]) + 1e-12), 1), length
    )
    return near & (np.abs(one["rate"] - bursts["rate"]) - 4 / longer**2 < TUNING.like_rate * np.abs(bursts["rate"]))

"""Figures that tell a right reading of samples from a wrong one. Ramps run along the first axis, samples the last."""

from typing import Literal

import numpy as np
from scipy import fft, ndimage

_MOST_PEAKS = 6
_LONGEST_USUAL_RAMP = 2**14  # values in a stream


def tamed(values: np.ndarray) -> np.ndarray:
    """Finite values near unit size, with each ramp's mean removed and bursts limited, so that echoes decide."""
    values = np.nan_to_num(values, nan=0, posinf=0, neginf=0)
    values = values / (max(np.abs(values.real).max(), np.abs(values.imag).max()) or 1)
    values = values - np.median(values.real, axis=-1, keepdims=True)
    if np.iscomplexobj(values):
        values -= 1j * np.median(values.imag, axis=-1, keepdims=True)
    size = np.abs(values)
    limit = 3 * np.median(size) or 1
    values = values / np.maximum(size, limit)
    return values - values.mean(axis=-1, keepdims=True)


def static_share(values: np.ndarray, axis: int) -> float:
    """The share of tamed power that stays the same along `axis`: 1 for still echoes along ramps, 0 for noise."""
    count, power = values.shape[axis], np.mean(np.abs(values) ** 2)
    if count < 2 or power < 1e-20:
        return 0.0
    share = np.mean(np.abs(values.mean(axis=axis)) ** 2) / power
    return max(float(count * share - 1) / (count - 1), 0.0)


def in_quadrature(pairs: np.ndarray) -> bool:
    """Whether the two parts of tamed values have the equal power and the zero correlation of I and Q."""
    power = np.mean(np.abs(pairs) ** 2)
    improper = np.abs(np.mean(pairs**2)) / power if power > 0 else 0
    return bool(improper < 0.2 + 2 / np.sqrt(pairs.size))


def likeness(values: np.ndarray, lag: int = 1) -> float:
    """The median magnitude of the normalised inner product of tamed ramps that lie `lag` apart."""
    if len(values) <= lag:
        return 0.0
    energy = np.sum(np.abs(values) ** 2, axis=-1)
    product = np.abs(np.sum(values[lag:] * values[:-lag].conj(), axis=-1))
    return float(np.median(product / np.sqrt(np.maximum(energy[lag:] * energy[:-lag], 1e-30))))


def turns_taken(values: np.ndarray) -> int:
    """How many transmitters seem to take turns in tamed ramps: the lag at which ramps are far more alike than at 1."""

    def unlike(lag: int) -> float:
        return float(np.median(np.sum(np.abs(values[lag:] - values[:-lag]) ** 2, axis=-1)))

    for turns in (2, 3, 4):
        # A fast mover nearly repeats too, but drifts over several loops, and a lone one only turns its phase.
        repeats = len(values) >= 4 * turns and max(unlike(turns * loops) for loops in (1, 2, 3)) < unlike(1) / 4
        if repeats and 1 - likeness(values) > 2 * (1 - likeness(values, turns)) + 0.02:
            return turns
    return 1


def quiet_spectrum(values: np.ndarray) -> np.ndarray:
    """The mean power spectrum of the quietest quarter of the ramps, which interference is least likely to hit."""
    ramps = values.reshape(-1, values.shape[-1])
    ramps = ramps - ramps.mean(axis=-1, keepdims=True)
    energy = np.sum(np.abs(ramps) ** 2, axis=-1)
    live = np.flatnonzero(energy)
    quiet = live[np.argsort(energy[live])[: max(len(live) // 4, 1)]] if live.size else [0]
    return np.mean(np.abs(_beats(ramps[quiet])) ** 2, axis=0)


def echo_spectrum(values: np.ndarray) -> np.ndarray:
    """The part of the power spectrum that keeps one Doppler from ramp to ramp, as echoes do and interference does not.

    Few ramps cannot show that, and give the spectrum's narrow lines.
    """
    if len(values) < 4:
        spectrum = quiet_spectrum(values)
        return np.maximum(spectrum - 10 * ndimage.median_filter(spectrum, 17, mode="wrap"), 0)
    power = np.abs(fft.fft(_beats(values), axis=0, norm="forward")) ** 2
    return np.sum(power * (power > 30 * np.median(power, axis=0)), axis=0)


def still_spectrum(values: np.ndarray) -> np.ndarray:
    """The part of the power spectrum that is the same in every ramp."""
    beats = _beats(values)
    return np.maximum(np.abs(beats.mean(axis=0)) ** 2 - 10 * beats.var(axis=0) / len(beats), 0)


def _beats(ramps: np.ndarray) -> np.ndarray:
    return fft.fft((ramps - ramps.mean(axis=-1, keepdims=True)) * np.hanning(ramps.shape[-1]))


def positive_share(spectrum: np.ndarray) -> float:
    """The share of power at positive beats, leaving out the bins next to zero."""
    half = len(spectrum) // 2
    positive, negative = spectrum[3:half].sum(), spectrum[half + 1 : -2].sum()
    return float(positive / (positive + negative)) if positive + negative > 0 else 0.5


def near_range_tilt_db(spectrum: np.ndarray) -> float:
    """The power at 3 to 7 % of the sample rate over that at 93 to 97 %. A one-sided band makes it positive."""
    bins = np.arange(max(round(0.03 * len(spectrum)), 2), max(round(0.07 * len(spectrum)), 3) + 1)
    near, far = np.median(spectrum[bins]), np.median(spectrum[-bins])
    return float(10 * np.log10(near / far)) if near > 0 and far > 0 else 0.0


def receiver_band(values: np.ndarray) -> Literal["complex", "complex-1x"] | None:
    """By where the receiver's filter ends the noise: at half the sample rate, or just below the whole of it."""
    if len(values) < 4 or values.shape[1] < 64:
        return None
    window = np.hanning(len(values) + 2)[1:-1, None]
    floor = np.median(np.abs(fft.fft(_beats(values) * window, axis=0)) ** 2, axis=0)

    def level(low: float, high: float) -> float:
        return float(10 * np.log10(np.median(floor[round(low * len(floor)) : round(high * len(floor))]) + 1e-30))

    chance = 4 * 6 / np.sqrt(values.size / 32)  # dB; four deviations of the narrowest level
    middle, end = level(0.475, 0.525), level(0.935, 0.97)
    if middle < min(level(0.3, 0.42), level(0.58, 0.7)) - max(4, chance):
        return "complex"
    is_notched = end < level(0.7, 0.85) - max(4, chance) and end < level(0.03, 0.065) - 2
    return "complex-1x" if is_notched and middle > end + 3 else None


def autocorrelation(values: np.ndarray) -> np.ndarray:
    """The real part of a tamed stream's correlation with itself, at each lag up to half its length."""
    lags = np.arange(len(values) // 2)
    size = fft.next_fast_len(len(values) + len(lags), real=True)
    forward, back = (fft.fft, fft.ifft) if np.iscomplexobj(values) else (fft.rfft, fft.irfft)
    sums = back(np.abs(forward(values, size)) ** 2, size)[: len(lags)].real
    return sums / (len(values) - lags) / (np.mean(np.abs(values) ** 2) or 1)


def repeat_lengths(values: np.ndarray, alike: np.ndarray, shortest: int) -> list[int]:
    """Lengths after which a still scene repeats in a tamed stream, whose autocorrelation is `alike`; best first."""
    longest = len(values) // 6
    if longest <= shortest:
        return []
    peaks = np.flatnonzero((alike >= 0.2) & (alike >= ndimage.maximum_filter1d(alike, 17)))
    peaks = peaks[(peaks >= shortest) & (peaks <= longest)]
    # A still scene is alike at every multiple too, where a mover or a tone that fills one ramp is not.
    multiples = peaks[:, None] * np.array([1, 2, 3, 4, 5, 7, 16, 61, 251])
    within = multiples < len(alike)
    still = np.sum(alike[multiples * within] * within, axis=1) / within.sum(axis=1)
    strongest = peaks[np.argsort(-still)[:_MOST_PEAKS]]
    divides = (strongest[:, None] % peaks == 0).any(axis=0)
    found: list[int] = []
    for lag in peaks[divides & (still >= max(0.6 * still.max(initial=0), 0.2))].tolist():
        lasts = np.median(alike[lag : max(4 * lag, _LONGEST_USUAL_RAMP) : lag]) > alike[lag] / 3
        if len(found) < 3 and all(lag % length for length in found) and lasts and _restarts_every(values, lag):
            found.append(lag)
    return sorted(found, key=lambda lag: -still[peaks == lag][0])


def _restarts_every(values: np.ndarray, length: int) -> bool:
    """A steady tone matches itself at many lags. Only the jump between ramps repeats at nearly every frequency."""
    count = min(len(values) // length, 24) // 6 * 6
    rows = (values[: count * length] * np.hanning(count * length)).reshape(count, length)
    # The spectrum at the harmonics of that length, and a half and a third of the way between them.
    turn = -2j * np.pi * np.array([[0], [1 / 2], [1 / 3]])
    folded = np.exp(turn * np.arange(count)) @ rows * np.exp(turn * np.arange(length) / length)
    harmonics, *between = np.quantile(np.abs(fft.fft(folded)) ** 2, 0.7, axis=1)
    return bool(harmonics > 3 * max(between))

"""Figures that tell a right reading of samples from a wrong one. Ramps run along the first axis, samples the last."""

import numpy as np
from scipy import fft, ndimage

_MOST_PEAKS = 256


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


def likeness(values: np.ndarray, lag: int = 1) -> float:
    """The median magnitude of the normalised inner product of tamed ramps that lie `lag` apart."""
    if len(values) <= lag:
        return 0.0
    energy = np.sum(np.abs(values) ** 2, axis=-1)
    product = np.abs(np.sum(values[lag:] * values[:-lag].conj(), axis=-1))
    return float(np.median(product / np.sqrt(np.maximum(energy[lag:] * energy[:-lag], 1e-30))))


def turns_taken(values: np.ndarray) -> int:
    """How many transmitters seem to take turns in tamed ramps: the lag at which ramps are far more alike than at 1."""
    unlike = {
        lag: float(np.median(np.sum(np.abs(values[lag:] - values[:-lag]) ** 2, axis=-1)))
        for lag in (1, 2, 3, 4)
        if len(values) >= 3 * lag
    }
    for lag in unlike:
        # A lone mover repeats too, but only turns its phase from ramp to ramp.
        if unlike[lag] < unlike[1] / 4 and 1 - likeness(values) > 3 * (1 - likeness(values, lag)) + 0.02:
            return lag
    return 1


def quiet_spectrum(values: np.ndarray) -> np.ndarray:
    """The mean power spectrum of the quietest quarter of the ramps, which interference is least likely to hit."""
    ramps = values.reshape(-1, values.shape[-1])
    ramps = ramps - ramps.mean(axis=-1, keepdims=True)
    energy = np.sum(np.abs(ramps) ** 2, axis=-1)
    live = np.flatnonzero(energy)
    quiet = live[np.argsort(energy[live])[: max(len(live) // 4, 1)]] if live.size else [0]
    return np.mean(np.abs(fft.fft(ramps[quiet] * np.hanning(ramps.shape[-1]))) ** 2, axis=0)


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


def repeat_lengths(stream: np.ndarray, shortest: int) -> list[tuple[int, float]]:
    """Lengths after which a still scene repeats in a stream, each with its correlation. Multiples are left out."""
    values = tamed(stream[None])[0]
    longest = len(values) // 4
    if longest <= shortest or not values.any():
        return []
    size = fft.next_fast_len(len(values) + longest, real=True)
    forward, back = (fft.fft, fft.ifft) if np.iscomplexobj(values) else (fft.rfft, fft.irfft)
    alike = back(np.abs(forward(values, size)) ** 2, size)[: longest + 1].real
    alike *= len(values) / (len(values) - np.arange(longest + 1)) / alike[0]
    # A lag next to zero may be alike through smoothness alone.
    alike[: max(shortest, int((alike < 0.3).argmax()))] = 0
    peaks = np.flatnonzero((alike >= max(0.8 * alike.max(), 0.2)) & (alike >= ndimage.maximum_filter1d(alike, 33)))
    found: list[tuple[int, float]] = []
    for lag in np.sort(peaks[np.argsort(-alike[peaks])[:_MOST_PEAKS]]).tolist():
        is_new = all(lag % length or alike[lag] > (3 + value) / 4 for length, value in found)
        # A still scene is much the same many ramps later; a tone that fills one ramp is not.
        lasts = np.median(alike[lag::lag]) > alike[lag] / 3
        if len(found) < 4 and is_new and lasts and _restarts_every(values, lag):
            found.append((lag, min(float(alike[lag]), 1.0)))
    return sorted(found, key=lambda pair: -pair[1])


def _restarts_every(values: np.ndarray, length: int) -> bool:
    """A steady tone matches itself at many lags. Only the jump between ramps repeats at nearly every frequency."""
    count = min(len(values) // length, 32) // 2 * 2
    power = np.abs(fft.fft(values[: count * length] * np.hanning(count * length))) ** 2
    return bool(np.quantile(power[::count], 0.7) > 3 * np.quantile(power[count // 2 :: count], 0.7))

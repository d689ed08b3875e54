"""Ghosts: an interferer with our own slope leaves a tone, which only its incoherence from ramp to ramp gives away."""

import numpy as np
from scipy import fft, ndimage

from vss.inference.atoms import ATOM, first_atoms
from vss.inference.burst_growth import SLOW_LEVEL
from vss.inference.chirp_search import highest_peak, mostly_one_tone
from vss.inference.colour import Colour
from vss.inference.disturbance import excess_variance
from vss.inference.sparse import LEAST_NOISE
from vss.model.lines import tones, wrap
from vss.model.spectra import hann

_FEWEST_RAMPS = 8
_RAMPS_TO_BE_SURE = 32  # in fewer, a few objects at one range can look incoherent
_FASTEST_DRIFT = 0.06  # bins a ramp: half a cycle of Doppler, with a sweep of 12% of the carrier


def ghost_atoms(residual: np.ndarray, noise_floor: float, suspected: bool = False) -> np.ndarray:
    """A first atom for each ramp with a ghost: one dominant tone of steady strength that no object could make.

    In a short frame incoherence counts only once it is `suspected`, because many lines were needed at one beat.
    """
    ramps, length = residual.shape
    sure = suspected or ramps >= _RAMPS_TO_BE_SURE
    # Taking out the static scene uncovers a ghost under it, but in a short frame makes that ghost less steady.
    for frame in (residual, residual - residual.mean(axis=0)) if ramps >= _FEWEST_RAMPS else ():
        rows, beats = _dominant_track(frame)
        if rows.size < 3:
            continue
        beats = np.interp(np.arange(ramps), rows, beats)
        values = np.mean(frame * tones(-beats, length), axis=1) * np.exp(1j * np.pi * beats * length)
        levels = np.abs(values) / np.median(np.abs(values[rows]))
        on = np.flatnonzero(levels > 0.3)
        strong = np.median(np.abs(values[rows])) ** 2 > SLOW_LEVEL * max(noise_floor, LEAST_NOISE)
        steady = np.quantile(np.abs(levels[on] - 1), 0.75) < 0.15
        if strong and steady and (_drifts(rows, beats[rows] * length) or (sure and _incoherent(values, rows))):
            middle = np.full(on.size, (length - 1) / 2)
            return first_atoms(on, np.zeros(on.size), middle, wrap(beats[on]), np.abs(values[on]), length)
    return np.zeros(0, ATOM)


def _dominant_track(frame: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ramps that are mostly one loud tone, and its beats. None, if it jumps about."""
    real, length = not np.iscomplexobj(frame), frame.shape[1]
    beats, heights = highest_peak(frame)
    dominant = mostly_one_tone(frame, heights)
    rows = np.flatnonzero(dominant & (heights > 0.3 * np.max(heights * dominant)))
    beats = np.unwrap(np.abs(beats[rows]) if real else beats[rows], period=1)
    jumps = np.abs(np.diff(beats)) * length > 0.5 + 0.5 * np.diff(rows)
    return (rows[:0], beats[:0]) if jumps.sum() > 0.05 * rows.size else (rows, beats)


def _drifts(rows: np.ndarray, bins: np.ndarray) -> bool:
    """Whether the tone crosses range bins in a straight line, faster than any object that the radar could measure."""
    slope, start = np.polyfit(rows, bins, 1)
    straight = np.abs(bins - start - slope * rows).mean() < 0.05 * np.ptp(bins)
    return bool(rows.size >= _FEWEST_RAMPS and straight and abs(slope) > _FASTEST_DRIFT and np.ptp(bins) > 2)


def _incoherent(values: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the tone is neither a line over the ramps nor on a smooth track, as an accelerating object is."""
    levels = np.abs(values)
    if np.mean(levels < 0.1 * np.median(levels[rows])) > 0.2:  # switched on or off
        return True
    known = np.zeros_like(values)
    known[rows] = values[rows] / levels[rows]
    bends = known[2:] * known[:-2] * known[1:-1].conj() ** 2
    line_share = np.abs(fft.fft(known, 4 * known.size)).max() ** 2 / rows.size**2
    return bool(line_share < np.clip(9 / rows.size, 0.35, 0.6) and np.abs(bends.sum()) < 0.7 * np.abs(bends).sum())


def ghost_remains(residual: np.ndarray, noise: float) -> np.ndarray:
    """What a ghost's fit left in these ramps. It fills time but not frequency, so it is masked in the spectrum."""
    spectrum = fft.fft(residual, norm="ortho")
    power = np.abs(spectrum) ** 2 / noise
    remains = fft.ifft(spectrum * (1 - excess_variance(power, np.ones(power.shape), 1.0) ** -0.5), norm="ortho")
    return remains if np.iscomplexobj(residual) else remains.real


def incoherent_beat(samples: np.ndarray, residual: np.ndarray, colour: Colour) -> float | None:
    """A beat at which much is left that neither an object nor a burst explains, if there is one."""
    ridge = colour.levels > 15 * np.median(colour.levels)
    if not ridge.any():
        return None
    window = hann(samples.shape[1])
    received, left = (np.sum(np.abs(fft.fft(part * window)) ** 2, axis=0) for part in (samples, residual))
    # The phase noise of a strong object makes a ridge too, but a faint one beside that object.
    suspect = ridge & (left > 0.25 * ndimage.maximum_filter1d(received, 7, mode="wrap"))
    return float(fft.fftfreq(left.size)[np.argmax(left * suspect)]) if suspect.any() else None

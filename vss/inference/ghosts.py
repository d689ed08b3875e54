"""Ghosts: an interferer with our own slope leaves a tone, which only its incoherence from ramp to ramp gives away."""

import numpy as np
from scipy import fft, ndimage

from vss.inference.atoms import ATOM, first_atoms
from vss.inference.burst_growth import SLOW_LEVEL
from vss.inference.chirp_search import highest_peak
from vss.inference.colour import Colour
from vss.inference.disturbance import excess_variance
from vss.inference.sparse import LEAST_NOISE
from vss.model.lines import tones, wrap
from vss.model.spectra import hann

_FEWEST_RAMPS = 6
_FASTEST_DRIFT = 0.06  # bins a ramp: half a cycle of Doppler, with a sweep of 12% of the carrier


def ghost_atoms(residual: np.ndarray, noise_floor: float) -> np.ndarray:
    """A first atom for each ramp with a ghost: one dominant tone of steady strength that no object could make."""
    ramps, length = residual.shape
    none = np.zeros(0, ATOM)
    if ramps < _FEWEST_RAMPS:
        return none
    moving = residual - residual.mean(axis=0)
    beats, heights = highest_peak(moving)
    real = not np.iscomplexobj(residual)
    beats, energy = np.abs(beats) if real else beats, heights**2 / length
    dominant = (energy * (1 + real) > 0.5 * np.sum(np.abs(moving) ** 2, axis=1)) & (
        energy > SLOW_LEVEL * length * max(noise_floor, LEAST_NOISE)
    )
    if dominant.sum() < 3:
        return none
    typical = np.quantile(heights[dominant], 0.75)
    rows = np.flatnonzero(dominant & (heights > 0.3 * typical))
    if rows.size < 3 or np.median(np.abs(heights[rows] / typical - 1)) > 0.15:
        return none

    # An object is one line, or follows a smooth track at a speed that the radar could measure.
    spectrum = np.abs(fft.fft2(moving, (2 * ramps, 2 * length))) ** 2 / (ramps * length)
    if spectrum.max() > 0.35 * energy[rows].sum():
        return none
    values = np.sum(moving[rows] * tones(-beats[rows], length), axis=1) * np.exp(1j * np.pi * beats[rows] * length)
    bends = values[2:] * values[:-2] * values[1:-1].conj() ** 2
    smooth = np.abs(bends.sum()) > 0.7 * np.abs(bends).sum()
    half = rows.size // 2
    drift = np.median(wrap(beats[rows[half:][:half]] - beats[rows[:half]]) / (rows[half:][:half] - rows[:half]))
    if smooth and abs(drift) * length < _FASTEST_DRIFT:
        return none
    middle = np.full(rows.size, (length - 1) / 2)
    return first_atoms(rows, np.zeros(rows.size), middle, beats[rows], heights[rows] / length, length)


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

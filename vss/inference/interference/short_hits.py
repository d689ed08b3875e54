"""Bursts that were too short for the method to describe, read from what it removed."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from vss.inference.problem import Signatures
from vss.interferers.sightings import Sampling, Sightings
from vss.interferers.tuning import TUNING, Tuning
from vss.model.result import Burst

_REACH = 20  # samples to either side of a hit's peak
_OFFSETS = np.arange(-_REACH, _REACH)
_STEP = 5  # bins of a hit's spectrum, over which its phase's curvature is taken
_LEAST_SPREAD = 1.3 / (4 * np.pi)  # the product of the rms widths of a usual filter's impulse and of its band


def short_hits(
    removed: np.ndarray, noise: float, bursts: Sequence[Burst], sampling: Sampling, tuning: Tuning = TUNING
) -> tuple[tuple[Burst, ...], Signatures]:
    """Each lone, loud pulse beside the `bursts`, as a burst with a sharp crossing and a rough rate.

    `removed` is shaped (transmitters, receivers, ramps, samples), and `noise` is the variance of a sample.
    """
    turn, peak, pulses = _pulses(removed, noise, bursts, sampling, tuning)
    live = pulses.any(axis=(0, 2))  # nothing is removed from a receiver that was left out
    precisions = np.tile(np.diag(live.astype(float)), (turn.size, 1, 1, 1))
    if not turn.size:
        return (), Signatures(precisions[:, :, 0], precisions)
    power = np.sum(np.abs(pulses) ** 2, axis=1)
    energy = power.sum(axis=1)
    centre = power @ _OFFSETS / energy
    loudest = pulses[np.arange(turn.size), np.abs(pulses[..., _REACH]).argmax(axis=1)]
    gains = np.vecdot(loudest[:, None], pulses) / np.linalg.norm(loudest, axis=1, keepdims=True)
    dwell = _dwell_by_width(pulses, power, centre)
    if not sampling.real:  # aliasing can give an impulse any phase, but no width
        dwell = np.where(np.abs(signed := _dwell_by_phase(pulses)) < 2 * (dwell + 1), signed, 0)
    dwell = np.where(np.abs(dwell) < 1, 1, dwell)  # an impulse tells neither its rate nor the sign of that
    crossing = peak + centre - sampling.delay - dwell * sum(sampling.band) / 2
    columns = (*np.divmod(turn, sampling.transmitters), crossing, 1 / dwell, 10 * np.log10(energy))
    hits = tuple(
        Burst(ramp, place, rate, snr_db, transmitter=transmitter)
        for ramp, transmitter, place, rate, snr_db in zip(*(column.tolist() for column in columns), strict=True)
    )
    return hits, Signatures(gains[:, None], precisions)


def _pulses(
    removed: np.ndarray, noise: float, bursts: Sequence[Burst], sampling: Sampling, tuning: Tuning
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their turns, their peaks' samples, and their samples over the noise, shaped (pulses, receivers, offsets)."""
    ramp, transmitter = np.nonzero(removed.any(axis=(1, 3)).T & (noise > 0))
    turns, power = ramp * sampling.transmitters + transmitter, np.zeros((ramp.size, sampling.samples))
    for receiver in range(sampling.receivers):
        power += np.abs(removed[transmitter, receiver, ramp]) ** 2
    loud = power > tuning.loud_hit * noise * sampling.receivers
    row, peak = np.nonzero(loud & (power == ndimage.maximum_filter1d(power, 2 * _REACH + 1)))
    kept = np.ones(row.size, bool)
    if bursts and row.size:
        seen = Sightings.of(bursts, sampling)
        for turn, time, length in zip(seen.turn.tolist(), seen.time.tolist(), seen.length.tolist(), strict=True):
            first, stop = np.searchsorted(row, np.searchsorted(turns, [turn, turn + 1]))
            kept[first:stop] &= np.abs(peak[first:stop] - time) > length + _REACH / 3
    row, peak = row[kept], peak[kept]
    places = peak[:, None] + _OFFSETS
    inside = (places >= 0) & (places < sampling.samples)
    places = places.clip(0, sampling.samples - 1)  # so a pulse that the ramp's edge cuts is loud at its end
    pulses = removed[transmitter[row, None], :, ramp[row, None], places] * inside[..., None]
    around = power[row[:, None], places]
    lone = around[:, [0, 1, -2, -1]].sum(axis=1) < tuning.hit_foot * np.sum(around * inside, axis=1)
    return turns[row[lone]], peak[lone], pulses[lone].swapaxes(1, 2) / np.sqrt(noise or 1)


def _dwell_by_phase(pulses: np.ndarray) -> np.ndarray:
    """1/κ, the samples in which it sweeps a cycle: behind any filter, a chirp's spectrum has the phase −πf²/κ."""
    spectra = fft.fft(pulses)
    bends = np.roll(spectra, _STEP, axis=2) * np.roll(spectra, -_STEP, axis=2) * spectra.conj() ** 2
    return -np.angle(bends.sum(axis=(1, 2))) / (2 * np.pi * (_STEP / _OFFSETS.size) ** 2)


def _dwell_by_width(pulses: np.ndarray, power: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The same without its sign. A real receiver has only this, since a chirp's two halves cancel their phases."""
    spectra = np.sum(np.abs(fft.fft(pulses)) ** 2, axis=1)
    band = np.maximum(spectra @ fft.fftfreq(_OFFSETS.size) ** 2 / spectra.sum(axis=1), _OFFSETS.size**-2.0)
    spread = power @ _OFFSETS**2 / power.sum(axis=1) - centre**2
    return np.sqrt(np.maximum(spread - _LEAST_SPREAD**2 / band, 0) / band)

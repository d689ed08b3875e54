"""Ghosts: an interferer with our own slope leaves a tone, which only its incoherence from ramp to ramp gives away."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from vss.inference.core.frames import energy
from vss.inference.core.peaks import highest_peak
from vss.inference.core.posterior import LEAST_NOISE
from vss.inference.interference.atoms import TONE_BINS
from vss.inference.scene.dictionary import unit_tones
from vss.inference.scene.spectrum import Map
from vss.inference.tuning import Tuning
from vss.model.lines import wrap
from vss.model.spectra import hann

_SIGNIFICANT = 5.0  # standard deviations, from which a ghost's spectrum is more than noise
_FASTEST_MIGRATION = 0.06  # bins a ramp: half a cycle of Doppler, with a sweep of 12% of the carrier


def find_ghost(channels: np.ndarray, tuning: Tuning) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The ramps, beats and amplitudes of a tone that no object makes.

    `channels` (channels, ramps, samples) holds the loudest eigen-channel and, of an array, the quietest.
    """
    ramps = channels[0]
    count, length = ramps.shape
    if count < tuning.fewest_ramps:
        return None
    for frame in _views(ramps, _map(ramps, tuning)):
        rows, beats = _dominant_track(frame)
        if not rows.size:
            continue
        track = _drift(rows, beats * length, tuning)
        beats = np.interp(np.arange(count), rows, beats) if track is None else track(np.arange(count)) / length
        values = np.vecdot(unit_tones(beats, length), frame) / np.sqrt(length)
        typical = np.median(np.abs(values[rows]))
        on = np.flatnonzero(np.abs(values) >= 0.3 * typical)
        steady = np.quantile(np.abs(np.abs(values[on]) - typical), 0.75) < tuning.ghost_flutter * typical
        if track is not None or (
            steady and _incoherent(values, rows) and not _is_code(ramps, channels[-1], values, beats, tuning)
        ):
            return on, wrap(beats[on]), np.abs(values[on])
    return None


def _map(ramps: np.ndarray, tuning: Tuning) -> Map:
    return Map.of(ramps[None, :, None], LEAST_NOISE, tuning)


def _sharp_bins(cells: Map, tone: float) -> int:
    """The range bins with a coherent echo, beside the receiver's own offset and the beat of a `tone`."""
    sharp = (cells.levels > 2 * cells.margin * np.maximum(cells.background, cells.floor)).any(axis=0)
    apart = np.abs(wrap(cells.beats - np.array([[0], [tone]]))).min(axis=0)
    return int(np.count_nonzero(sharp & (apart > 1.25 * TONE_BINS * cells.beats[1])))


def _views(ramps: np.ndarray, cells: Map) -> Iterator[np.ndarray]:
    """A ghost may lie under a static scene, or beside stronger objects. Then it is the map's highest ridge."""
    yield ramps
    yield ramps - ramps.mean(axis=0)
    if cells.ridges.any():
        real, length = not np.iscomplexobj(ramps), ramps.shape[1]
        beat = cells.beats[cells.background.argmax()]
        band = fft.ifft(fft.fft(ramps) * np.exp(-((wrap(fft.fftfreq(length) - beat) * length / 8) ** 4)))
        yield 2 * band.real if real else band


def _is_code(ramps: np.ndarray, quietest: np.ndarray, values: np.ndarray, beats: np.ndarray, tuning: Tuning) -> bool:
    """Whether the other range bins follow the tone's phase, or are incoherent too, as under our own code or dither."""
    length = ramps.shape[1]
    tone = values[:, None] * unit_tones(beats, length) * np.sqrt(length)
    settled = np.s_[:, length // 4 :]  # the settling is not coded
    rest = (ramps - (tone if np.iscomplexobj(ramps) else 2 * tone.real))[settled]
    cells = _map(rest, tuning)
    beat = float(np.median(beats))
    coherent = max(_sharp_bins(cells, beat), _sharp_bins(_map(quietest[settled], tuning), beat))
    following = _sharp_bins(_map(rest * np.sign(values.conj())[:, None], tuning), beat)
    # The tone's own phase noise lies alike on both sides of it.
    bins = np.arange(cells.beats.size)
    mirrored = cells.background[(2 * np.abs(wrap(cells.beats - beat)).argmin() - bins) % bins.size]
    incoherent = int(np.sum(cells.background > np.maximum(cells.margin * cells.floor, 4 * mirrored)))
    # With nothing coherent beside it, a lone echo under a code looks the same, and removing it would uncover nothing.
    return bool(max(incoherent, following) >= tuning.ridges_for_a_code * (coherent - 1))


def ghost_spectra(ghost: np.ndarray, rest: np.ndarray, noise: float) -> np.ndarray:
    """The power over the `noise`, by channel and range bin, of the `rest` (ramps, channels, samples) of a `ghost`.

    It is a median over Doppler, which objects hardly move. A ghost that is partly coherent gathers its echoes at its
    own Dopplers, and their images at the opposite ones, so the median is taken there.
    """
    ramps, _, length = rest.shape
    window = hann(ramps)[:, None] * hann(length)
    own = ndimage.uniform_filter1d(np.sum(np.abs(fft.fft(ghost * window, axis=0)) ** 2, axis=1), 5, mode="wrap")
    order = np.argsort(-own)
    dopplers = order[: max(np.searchsorted(np.cumsum(own[order]), 0.9 * own.sum()) + 1, 12)]
    power = np.abs(fft.fft2(rest * window[:, None], axes=(0, 2))) ** 2 / (noise * np.log(2))
    medians = np.sort(power[[dopplers, -dopplers]], axis=1)[:, dopplers.size // 2]
    levels = ndimage.uniform_filter1d(medians, 5, mode="wrap").max(axis=0)
    return np.where(levels > 1 + _SIGNIFICANT / np.sqrt(dopplers.size), levels, 1)


def mostly_one_tone(ramps: np.ndarray) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """Beat and height of each ramp's highest peak, and whether that, with any mirror, holds half of its energy."""
    beats, heights = highest_peak(ramps)
    return (beats, heights), (1 if np.iscomplexobj(ramps) else 2) * heights**2 / ramps.shape[1] > energy(ramps) / 2


def _dominant_track(frame: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ramps that are mostly one loud tone, and its beats. None, if they are few or it jumps about."""
    real, length = not np.iscomplexobj(frame), frame.shape[1]
    (beats, heights), dominant = mostly_one_tone(frame)
    rows = np.flatnonzero(dominant & (heights > 0.3 * np.max(heights * dominant)))
    if rows.size < 3:
        return rows[:0], beats[:0]
    beats = np.unwrap(np.abs(beats[rows]) if real else beats[rows], period=1)
    steps, apart = np.diff(beats) * length, np.diff(rows)
    jumps = np.abs(steps - np.median(steps / apart) * apart) > 0.5 + 0.5 * apart
    return (rows[:0], beats[:0]) if jumps.sum() > 0.05 * rows.size else (rows, beats)


def _drift(rows: np.ndarray, bins: np.ndarray, tuning: Tuning) -> np.poly1d | None:
    """The tone's track, if it crosses range bins in a straight line, faster than any object could."""
    track = np.poly1d(np.polyfit(rows, bins, 1))
    straight = np.abs(bins - track(rows)).mean() < min(0.05 * np.ptp(bins), 1)
    fast = abs(track[1]) > _FASTEST_MIGRATION and np.ptp(bins) > 2
    return track if rows.size >= tuning.fewest_ramps and straight and fast else None


def _incoherent(values: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the tone is neither a line over the ramps nor on a smooth track, as an accelerating object is."""
    levels = np.abs(values)
    off = levels < 0.1 * np.median(levels[rows])
    if off.mean() > 0.2 and np.count_nonzero(np.diff(off)) <= 2:  # switched on or off, which a code does more often
        return True
    known = np.zeros_like(values)
    known[rows] = np.exp(1j * np.angle(values[rows]))
    bends = known[2:] * known[:-2] * known[1:-1].conj() ** 2
    line_share = np.abs(fft.fft(known, 4 * known.size)).max() ** 2 / rows.size**2
    return bool(line_share < np.clip(9 / rows.size, 0.35, 0.6) and np.abs(bends.sum()) < 0.7 * np.abs(bends).sum())

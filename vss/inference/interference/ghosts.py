"""Ghosts: an interferer with our own slope leaves a tone, which only its incoherence from ramp to ramp gives away."""

import numpy as np
from scipy import fft, ndimage

from vss.inference.core.frames import energy, single
from vss.inference.core.peaks import highest_peak
from vss.inference.receiver.colour import Colour
from vss.inference.scene.dictionary import unit_tones
from vss.inference.tuning import TUNING
from vss.model.lines import wrap
from vss.model.spectra import hann


def find_ghost(
    ramps: np.ndarray, noise: float, suspected: bool, hidden: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The ramps, beats and amplitudes of a dominant tone of steady strength that no object could make.

    `ramps` is shaped (ramps, samples). In a short frame a few objects at one range can look incoherent, so that counts
    only once a ghost is `suspected`, because many lines were needed at one beat. A tone may be `hidden` in
    ramps with a burst, whose fit can take it up.
    """
    count, length = ramps.shape
    sure = suspected or count >= TUNING.ramps_for_ridges
    # Taking out the static scene uncovers a ghost under it, but in a short frame makes that ghost less steady.
    for moving_only in (False, True) if count >= TUNING.fewest_ramps_for_doppler else ():
        frame = (
            np.subtract(ramps, ramps.mean(axis=0), out=np.empty(ramps.shape, single(ramps))) if moving_only else ramps
        )
        rows, beats = _dominant_track(frame)
        if not rows.size:
            continue
        beats = np.interp(np.arange(count), rows, beats)
        values = np.vecdot(unit_tones(beats, length), frame) / np.sqrt(length)
        typical = np.median(np.abs(values[rows]))
        on = np.flatnonzero(np.abs(values) >= 0.3 * typical)
        steady = np.quantile(np.abs(np.abs(values[on]) - typical), 0.75) < TUNING.ghost_flutter * typical
        unlike_object = _drifts(rows, beats[rows] * length) or (sure and _incoherent(values, rows, hidden))
        if typical**2 > noise / length and steady and unlike_object:
            return on, wrap(beats[on]), np.abs(values[on])
    return None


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
    return np.where(levels > 1 + TUNING.significant / np.sqrt(dopplers.size), levels, 1)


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
    jumps = np.abs(np.diff(beats)) * length > 0.5 + 0.5 * np.diff(rows)
    return (rows[:0], beats[:0]) if jumps.sum() > 0.05 * rows.size else (rows, beats)


def _drifts(rows: np.ndarray, bins: np.ndarray) -> bool:
    """Whether the tone crosses range bins in a straight line, faster than any object that the radar could measure."""
    slope, start = np.polyfit(rows, bins, 1)
    straight = np.abs(bins - start - slope * rows).mean() < 0.05 * np.ptp(bins)
    fast = abs(slope) > TUNING.fastest_migration and np.ptp(bins) > 2
    return bool(rows.size >= TUNING.fewest_ramps_for_doppler and straight and fast)


def _incoherent(values: np.ndarray, rows: np.ndarray, hidden: np.ndarray) -> bool:
    """Whether the tone is neither a line over the ramps nor on a smooth track, as an accelerating object is."""
    levels = np.abs(values)
    if np.mean((levels < 0.1 * np.median(levels[rows])) & ~hidden) > 0.2:  # switched on or off
        return True
    known = np.zeros_like(values)
    known[rows] = np.exp(1j * np.angle(values[rows]))
    bends = known[2:] * known[:-2] * known[1:-1].conj() ** 2
    line_share = np.abs(fft.fft(known, 4 * known.size)).max() ** 2 / rows.size**2
    return bool(line_share < np.clip(9 / rows.size, 0.35, 0.6) and np.abs(bends.sum()) < 0.7 * np.abs(bends).sum())


def incoherent_beat(frame: np.ndarray, target: np.ndarray, bursts: np.ndarray, colour: Colour) -> float | None:
    """A beat at which the frame without its objects, the `target`, has much that no burst explains, if there is one."""
    levels = colour.levels.mean(axis=0)
    ridge = levels > TUNING.plainly_loud * np.median(levels)
    if not ridge.any():
        return None
    window = hann(frame.shape[-1])
    received, left = (
        energy(fft.fft((part - bursts) * window, overwrite_x=True).reshape(-1, window.size), 0)
        for part in (frame, target)
    )
    # The phase noise of a strong object makes a ridge too, but a faint one beside that object.
    suspect = ridge & (left > 0.25 * ndimage.maximum_filter1d(received, 7, mode="wrap"))
    return float(fft.fftfreq(left.size)[np.argmax(left * suspect)]) if suspect.any() else None

"""Candidates for new lines: peaks of the weighted residual's periodogram, summed over the antennas."""

import numpy as np
from scipy import fft, spatial

from vss.inference.core.frames import at_beats
from vss.inference.core.peaks import vertex
from vss.inference.receiver.colour import Colour
from vss.inference.scene.line_fit import LineFit
from vss.model.lines import wrap

_PADDING = 2
_BLOCK = 2**16  # cells that are transformed together
_NEAR = np.arange(-1, 2)[:, None]


def candidates(fit: LineFit, colour: Colour, threshold: float, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and first prior variances of the `most` highest peaks."""
    data = fit.data
    antennas = data.samples.shape[0] * data.samples.shape[2]
    least, least_beside = (antennas + slack * (threshold - antennas) for slack in data.tuning.candidate_slack)
    frequencies, ratios = _peaks(_periodogram(fit, colour), least_beside, data.tuning.candidate_depth)
    passing = ratios > least
    if len(fit) and not passing.all():
        # A line has taken up part of its neighbour, whose peak therefore stands lower.
        known = np.concatenate([fit.frequencies, -fit.frequencies][: data.twins])
        tree = spatial.KDTree(known % 1 % 1 * data.bins, boxsize=data.bins)
        passing |= tree.query(frequencies % 1 % 1 * data.bins, p=np.inf)[0] < 1.8
    if data.twins == 2:
        passing &= frequencies[:, 0] > -0.25 / data.bins[0]
    frequencies, ratios = data.allowed(frequencies[passing][:most]), ratios[passing][:most]
    beats = frequencies[:, 0]
    precisions = at_beats(data.weighting.tone_precisions, beats) / colour.at(beats)
    return frequencies, ratios / antennas / precisions.mean(axis=0)


def _periodogram(fit: LineFit, colour: Colour) -> np.ndarray:
    """ω²/ρ on a grid (Dopplers, beats), as if the lines in the model were far away."""
    weighting, (_, ramps, _, samples) = fit.data.weighting, fit.data.samples.shape
    dopplers, beats = fft.next_fast_len(_PADDING * ramps) if ramps > 1 else 1, fft.next_fast_len(_PADDING * samples)
    expected = at_beats(weighting.tone_precisions * colour.levels, fft.fftfreq(beats)) / weighting.precision
    scale = (weighting.precision * ramps * samples) ** -0.5
    ratios, step = np.zeros((dopplers, beats), np.float32), max(_BLOCK // dopplers, 16)
    for transmitter in fit.weighted_residual:
        for receiver, level in zip(transmitter.swapaxes(0, 1), expected, strict=True):
            spectra = np.zeros((ramps, beats), np.complex64)
            np.multiply(receiver, scale, out=spectra[:, :samples])
            spectra = fft.fft(spectra, overwrite_x=True)
            spectra *= (level**-0.5).astype(np.float32)
            for part in (slice(start, start + step) for start in range(0, beats, step)):
                ratios[:, part] += np.abs(fft.fft(spectra[:, part], dopplers, axis=0)) ** 2
    return ratios


def _peaks(ratios: np.ndarray, least: float, depth: float) -> tuple[np.ndarray, np.ndarray]:
    """The local maxima between the grid's points, highest first. The weak wait until the strong are gone."""
    shape = ratios.shape
    least = max(least, depth * ratios.max())
    rows, columns = np.nonzero(ratios > 0.7 * least)
    around = ratios[(rows + _NEAR[:, None]) % shape[0], (columns + _NEAR) % shape[1]]
    top = around[1, 1] >= around.max(axis=(0, 1))
    rows, columns, around = rows[top], columns[top], np.sqrt(around[..., top], dtype=float)
    (beat, beat_gain), (doppler, doppler_gain) = vertex(*around[1]), vertex(*around[:, 1])
    heights = ratios[rows, columns] * (beat_gain * doppler_gain) ** 2
    order = np.argsort(-heights)[: np.count_nonzero(heights > least)]
    return wrap(np.stack([(columns + beat) / shape[1], (rows + doppler) / shape[0]], axis=1))[order], heights[order]

"""Candidates for new lines: peaks of the weighted residual's periodogram, summed over the antennas.

A window would cost 3.5 dB, so the periodogram has none, and shows the side lobes of all that is not yet fitted. Under
a window those vanish, while a line keeps its height. That tells the two apart, so weak lines need not wait for strong.
It also refuses what lines leave of a scatterer that is not quite a line, which gathers at the frame's edges.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, spatial

from vss.inference.core.frames import at_beats
from vss.inference.core.peaks import vertex
from vss.inference.receiver.colour import Colour
from vss.inference.scene.dictionary import Frequencies, PerLine
from vss.inference.scene.line_fit import LineData, LineFit
from vss.model.lines import wrap
from vss.model.spectra import hann

_PADDING = 2
_NEAR, _MAIN_LOBE = np.arange(-1, 2), np.arange(-2 * _PADDING, 2 * _PADDING + 1)  # points; the latter a Hann window's
_BESIDE = 1.8  # bins
_SIDE_LOBE = 1 / 8  # of a peak's power, which its own side lobes stay under even beside other peaks


def candidates(
    fit: LineFit, colour: Colour, threshold: float, most: int, screened: bool = True
) -> tuple[Frequencies, PerLine]:
    """Frequencies (lines, beat and Doppler) and first prior variances of the `most` highest peaks.

    Unless `screened`, the highest are taken whatever a window makes of them.
    """
    data, tuning = fit.data, fit.data.tuning
    antennas = data.antennas[0] * data.antennas[1]
    least, least_beside = (antennas + slack * (threshold - antennas) for slack in tuning.candidate_slack)
    frequencies, ratios = _peaks(fit, colour, least_beside)
    beside = np.zeros(ratios.size, bool)
    if len(fit) and ratios.size:
        known, new = (
            data.places(one) % data.periods % data.periods
            for one in (np.concatenate([fit.frequencies, -fit.frequencies][: data.twins]), frequencies)
        )
        beside = spatial.KDTree(known, boxsize=data.periods).query(new, p=np.inf)[0] < _BESIDE
    # A line has taken up part of its neighbour, whose peak therefore stands lower, and lower still under a window.
    passing = np.flatnonzero(beside | (ratios > least))[: 4 * most]
    frequencies, ratios, beside = data.allowed(frequencies[passing]), ratios[passing], beside[passing]
    precisions, levels = at_beats(data.weighting.tone_precisions, frequencies[:, 0]), colour.at(frequencies[:, 0])
    kept = (ratios > _SIDE_LOBE * ratios.max(initial=0)) & (beside | (not screened))
    if not kept.all():
        lines, scales = data.lines(frequencies[~kept]), (precisions * levels)[:, ~kept]
        plain, windowed = lines.analyse(fit.weighted_residual), lines.analyse(fit.weighted_residual * _window(data))
        shares = np.interp(threshold / ratios[~kept], (0, 1), tuning.windowed_share)
        kept[~kept] = np.sum((plain.conj() * (windowed - shares * plain)).real / scales, axis=(0, 1)) > 0
    variances = ratios / antennas / np.mean(precisions / levels, axis=0)
    return frequencies[kept][:most], variances[kept][:most]


def _window(data: LineData) -> np.ndarray:
    """A Hann window (ramps, 1, samples) that keeps a line's height in a frame times W."""
    windows = zip(map(hann, data.samples.shape[1::2]), data.weighting.profiles, strict=True)
    by_ramp, by_sample = (one / np.mean(one * profile) for one, profile in windows)
    return by_ramp[:, None, None] * by_sample


def _range_spectra(fit: LineFit, colour: Colour, beats: np.ndarray) -> Iterator[np.ndarray]:
    """Each antenna's (ramps, beats), scaled so that their map is ω²/ρ if the lines in the model are far away."""
    weighting, time, (_, ramps, _, samples) = fit.data.weighting, fit.data.slow_time, fit.data.samples.shape
    expected = at_beats(weighting.tone_precisions * colour.levels, beats) / weighting.precision
    scale, undone = (weighting.precision * ramps * samples) ** -0.5, time.phasors(beats).conj().astype(np.complex64)
    for transmitter in fit.weighted_residual:
        for receiver, level in zip(transmitter.swapaxes(0, 1), expected, strict=True):
            padded = np.zeros(
                (ramps, fft.next_fast_len(_PADDING * samples)), np.float32 if fit.data.twins == 2 else np.complex64
            )
            np.multiply(receiver, scale, out=padded[:, :samples])
            spectra = fft.rfft(padded) if fit.data.twins == 2 else fft.fft(padded, overwrite_x=True)
            spectra *= (level**-0.5).astype(np.float32)
            yield spectra * undone if time.scrambled else spectra


def _peaks(fit: LineFit, colour: Colour, least: float) -> tuple[Frequencies, PerLine]:
    """Frequencies and heights of the periodogram's maxima, highest first, but for those in a far higher one's lobe."""
    data, time = fit.data, fit.data.slow_time
    size, height = fft.next_fast_len(_PADDING * data.samples.shape[3]), time.rows(_PADDING)
    height = fft.next_fast_len(height)
    beats = fft.rfftfreq(size) if data.twins == 2 else fft.fftfreq(size)
    ratios, folds = time.power(_range_spectra(fit, colour, beats), height)

    def around(rows: np.ndarray, columns: np.ndarray, steps: np.ndarray) -> np.ndarray:
        rows, columns = rows + steps[:, None, None], (columns + steps[:, None]) % size
        mirrored = columns >= beats.size  # a real frame's map ends at half the sample rate
        return ratios[np.where(mirrored, -rows, rows) % height, np.where(mirrored, size - columns, columns)]

    least = max(least, data.tuning.candidate_depth * ratios.max())
    # Dither and codes leave side lobes all along the Doppler axis, which no window lowers.
    high = ratios > np.maximum(0.7 * least, 2 * time.leakage * ratios.max(axis=0) if time.leakage else 0)
    high[1:] &= ratios[1:] >= ratios[:-1]
    high[:, 1:] &= ratios[:, 1:] >= ratios[:, :-1]
    rows, columns = np.nonzero(high)
    near = around(rows, columns, _NEAR)
    top = near[1, 1] >= near.max(axis=(0, 1))
    top[top] = near[1, 1, top] > _SIDE_LOBE * around(rows[top], columns[top], _MAIN_LOBE).max(axis=(0, 1))
    rows, columns, near = rows[top], columns[top], np.sqrt(near[..., top], dtype=float)
    (beat, beat_gain), (doppler, doppler_gain) = vertex(*near[1]), vertex(*near[:, 1])
    heights = ratios[rows, columns] * (beat_gain * doppler_gain) ** 2
    dopplers = time.dopplers((rows + doppler) / height, folds[rows, columns])
    order = np.argsort(-heights)[: np.count_nonzero(heights > least)]
    return np.stack([wrap((columns + beat) / size), dopplers], axis=1)[order], heights[order]

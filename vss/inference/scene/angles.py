"""The directions of objects and bursts, from the gains that the antennas see.

A cell of range and Doppler holds one plane wave, a pair, or a blend of many. The antennas' own gain errors also spoil
a wave, but alike in every cell, so the frame as a whole says how large they are. They widen every standard deviation,
and a pair must stand out against them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import softmax

from vss.inference.problem import Signatures
from vss.inference.scene.plane_waves import LOBE_ERROR, Aperture, lobes, power_of, refine, weighted
from vss.model.result import Burst, Detection
from vss.model.spectra import decibels

# The variance of a channel's relative gain error: none, then from 0.2° of phase upwards in steps of 3 dB.
_LEVELS = np.r_[0, 2.0 ** np.arange(-15, 2)]
_LEVEL_PRIOR = np.log(np.r_[30, np.ones(_LEVELS.size - 1)])  # a frame that shows no errors is taken at its word
_UNCALIBRATED = 0.2  # from this level on, the highest lobe is not the true one often enough
_PHASE_EXCESS = 1.5  # errors lie more in the phase, which moves an angle, than in the magnitude
_ONE, _PAIR, _BLEND = np.log([0.7, 0.1, 0.2])  # the shares of cells, about as on a road
_RARE = 0.1  # the share of rooms among frames, and of cells in a room that are as on a road
_SIGNIFICANT = 14.0  # noise lets a further wave explain this much in about one cell of 10^5
_PLAINLY = 4.0  # a pair, or a Doppler past the limit, must leave this many times less than the simpler reading
_WEAKEST_SECOND = 0.01  # of a cell's power; mutual coupling and range migration leave as much
_CLOSEST_PAIR = 0.4  # beams; a taper of the gains looks like a closer pair
_SAME_PATTERN = 0.7  # the correlation from which a cell's misfit counts as the other cells' too
_EVEN = 0.25  # the spread of the magnitudes that an uncalibrated array may have; a like pair's is wider
_UNKNOWN_VARIANCE = np.pi**2 / 4 - 2  # of an angle whose sine is uniform


def locate_objects(
    detections: Sequence[Detection],
    signatures: Signatures,
    places: np.ndarray,
    mirrored: bool = False,
    in_turns: bool = True,
) -> tuple[Detection, ...]:
    """The detections with their angles, strongest first, and two in place of one that holds a pair.

    `places` is shaped (transmitters, receivers, 2). `mirrored` says that the detections are the conjugates of the
    objects, as a real receiver's positive beats are on a falling ramp.
    Unless `in_turns`, the transmitters send at once.
    """
    # One ramp gives no Doppler, and then nothing relates the phases of two transmitters.
    coherent = not in_turns or all(np.isfinite(one.doppler_std) for one in detections)
    aperture = Aperture.of(places, coherent)
    if not detections or not aperture.length:
        return tuple(detections)
    signatures = _at_one_time(signatures, np.array([one.doppler for one in detections]) * (coherent and in_turns))
    cells = _Cells.fit(signatures, aperture, pairs=True)
    cells = _unfolded(cells, signatures, aperture) if in_turns else cells
    is_pair, angles, deviations = _judge(cells, aperture)
    angles = -angles if mirrored else angles
    located = []
    for index, (one, angle, deviation) in enumerate(zip(detections, angles.tolist(), deviations.tolist(), strict=True)):
        if is_pair[index]:
            located += [
                replace(
                    one,
                    amplitude=complex(cells.pair_amplitudes[index, wave]),
                    snr_db=one.snr_db + float(decibels(cells.pair_powers[index, wave] / cells.power[index])),
                    angle=angle[wave],
                    angle_std=deviation[wave],
                )
                for wave in range(2)
            ]
        else:
            located.append(replace(one, angle=angle[0], angle_std=deviation[0]) if cells.has_angle[index] else one)
    return tuple(sorted(located, key=lambda one: -one.snr_db) if is_pair.any() else located)


def locate_bursts(bursts: Sequence[Burst], signatures: Signatures, places: np.ndarray) -> tuple[Burst, ...]:
    """The bursts with their angles, which the receivers alone decide."""
    aperture = Aperture.of(places[:1])
    if not bursts or not aperture.length:
        return tuple(bursts)
    cells = _Cells.fit(signatures, aperture, pairs=False)
    _, angles, deviations = _judge(cells, aperture)
    return tuple(
        replace(burst, angle=float(angle[0]), angle_std=float(deviation[0])) if known else burst
        for burst, angle, deviation, known in zip(bursts, angles, deviations, cells.has_angle, strict=True)
    )


@dataclass(frozen=True, eq=False)
class _Cells:
    """Each cell read as one wave and as a pair. Every array's first axis is the cells. Powers are over the noise."""

    power: np.ndarray
    channels: np.ndarray  # that were not left out
    freedom: np.ndarray  # complex degrees that one wave leaves
    has_angle: np.ndarray
    sine: np.ndarray
    variance: np.ndarray
    misfit: np.ndarray
    pattern: np.ndarray  # (cells, channels): the misfit relative to the wave, of unit length
    unevenness: np.ndarray  # the relative spread of the gains' magnitudes
    lobe_sines: np.ndarray
    lobe_heights: np.ndarray
    pair_freedom: np.ndarray
    pair_misfit: np.ndarray  # infinite where a pair is no fair reading
    pair_sines: np.ndarray
    pair_variances: np.ndarray
    pair_powers: np.ndarray
    pair_amplitudes: np.ndarray

    @classmethod
    def fit(cls, signatures: Signatures, aperture: Aperture, pairs: bool) -> "_Cells":
        count = len(signatures.gains)
        if not (within := np.sum(aperture.rows, axis=2) > 0).all():
            signatures = replace(signatures, precisions=signatures.precisions * (within[:, None] & within[..., None]))
        used = np.diagonal(signatures.precisions, axis1=2, axis2=3).real > 0
        signatures = Signatures(np.where(used, signatures.gains, 0), signatures.precisions)
        gains = signatures.gains.reshape(count, -1)
        channels, rows = used.sum(axis=(1, 2)), (used[..., None] & aperture.rows).any(axis=(1, 2)).sum(axis=1)
        sines, heights = lobes(signatures, aperture)
        one = refine(signatures, aperture, sines[:, :1], steps=2)
        residual = gains - one.parts[..., 0]
        pattern = one.parts[..., 0].conj() * weighted(signatures, residual[..., None])[..., 0]
        magnitudes = np.abs(gains)
        unevenness = channels * np.sum(magnitudes**2, axis=1) / np.maximum(magnitudes.sum(axis=1) ** 2, 1e-300) - 1
        cells = cls(
            power=power_of(signatures, gains[..., None])[:, 0],
            channels=channels.clip(1),
            freedom=(channels - rows - 0.5).clip(0),
            has_angle=(channels > rows) & (one.variances[:, 0] < 1e6),
            sine=one.sines[:, 0],
            variance=one.variances[:, 0],
            misfit=one.misfit,
            pattern=pattern / np.maximum(np.linalg.norm(pattern, axis=1, keepdims=True), 1e-300),
            unevenness=np.sqrt(unevenness.clip(0)),
            lobe_sines=sines,
            lobe_heights=heights,
            pair_freedom=channels - 2 * rows - 1,
            pair_misfit=np.full(count, np.inf),
            pair_sines=np.zeros((count, 2)),
            pair_variances=np.zeros((count, 2)),
            pair_powers=np.zeros((count, 2)),
            pair_amplitudes=np.zeros((count, 2), complex),
        )
        if pairs and (tried := np.flatnonzero(cells.spoiled & (cells.pair_freedom > 0))).size:
            cells._fit_pairs(tried, _taken(signatures, tried), residual[tried], aperture)
        return cells

    @property
    def spoiled(self) -> np.ndarray:
        """Where one wave leaves enough for a second."""
        return self.misfit > np.maximum(_SIGNIFICANT, _WEAKEST_SECOND * self.power)

    def _fit_pairs(self, tried: np.ndarray, signatures: Signatures, residual: np.ndarray, aperture: Aperture) -> None:
        left = Signatures(residual.reshape(signatures.gains.shape), signatures.precisions)
        second = lobes(left, aperture)[0][:, 0]
        pair = refine(signatures, aperture, np.c_[self.sine[tried], second], steps=8)
        first, other = np.moveaxis(aperture.steering(pair.sines).sum(axis=3), -1, 0)
        overlap = np.abs(np.mean(first.conj() * other, axis=1))  # unlike a difference of sines, it knows grating lobes
        explained, freedom = self.misfit[tried] - pair.misfit, self.pair_freedom[tried]
        fair = (
            (overlap < np.sinc(_CLOSEST_PAIR))
            & (explained > np.maximum(_SIGNIFICANT, _WEAKEST_SECOND * self.power[tried]))
            & (explained > (_PLAINLY - 1) * (pair.misfit - freedom - 2 * np.sqrt(freedom)))
        )
        self.pair_misfit[tried] = np.where(fair, pair.misfit, np.inf)
        self.pair_sines[tried], self.pair_variances[tried] = pair.sines, pair.variances
        self.pair_powers[tried], self.pair_amplitudes[tried] = pair.powers, pair.parts[:, 0]


def _taken(signatures: Signatures, cells: np.ndarray) -> Signatures:
    return Signatures(signatures.gains[cells], signatures.precisions[cells])


def _at_one_time(signatures: Signatures, dopplers: np.ndarray) -> Signatures:
    """Without the phase that a mover gains while the transmitters take turns."""
    transmitters = signatures.gains.shape[1]
    advance = np.exp(2j * np.pi * np.outer(dopplers, np.arange(transmitters) / transmitters))
    return Signatures(signatures.gains / advance[..., None], signatures.precisions)


def _unfolded(cells: _Cells, signatures: Signatures, aperture: Aperture) -> _Cells:
    """Read the cells anew whose Doppler is plainly aliased: that leaves steps of phase between the transmitters."""
    transmitters = signatures.gains.shape[1]
    tried = np.flatnonzero(cells.spoiled)
    if transmitters == 1 or not tried.size:
        return cells
    signatures = _taken(signatures, tried)
    readings = (_at_one_time(signatures, np.array([fold])) for fold in range(1, transmitters))
    folds = 1 + np.argmax([lobes(one, aperture)[1][:, 0] for one in readings], axis=0)
    other = _Cells.fit(_at_one_time(signatures, folds), aperture, pairs=True)
    before, after = (np.minimum(one.misfit, _PLAINLY * one.pair_misfit) for one in (cells, other))
    noise = other.freedom + 2 * np.sqrt(other.freedom)
    better = before[tried] - after > np.maximum(_SIGNIFICANT, (_PLAINLY - 1) * (after - noise))
    for field in fields(cells):
        getattr(cells, field.name)[tried[better]] = getattr(other, field.name)[better]
    return cells


def _judge(cells: _Cells, aperture: Aperture) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which cells hold a pair, and the angles and their standard deviations, both shaped (cells, 2)."""
    # By how much gain errors of each level raise a cell's noise. Log likelihoods are shaped (cells, levels).
    scales = 1 + np.outer(cells.power / cells.channels, _LEVELS)
    one = -cells.freedom[:, None] * np.log(scales) - cells.misfit[:, None] / scales
    pair = -cells.pair_freedom[:, None] * np.log(scales) - cells.pair_misfit[:, None] / scales
    pair += _PAIR - _cost_of_a_second_wave(cells, aperture)[:, None]
    # A blend looks like one wave under errors of any higher level.
    blend = _BLEND + np.logaddexp.accumulate(one[:, ::-1], axis=1)[:, ::-1] - np.log(_LEVELS.size)
    single = np.logaddexp(_ONE + one, blend)
    level = _level_of_errors(np.logaddexp(single, pair + _trust_in_pairs(cells)[:, None]), one)
    # Some cell must fit, or nothing says that the phases mean anything.
    allowed = cells.freedom * (2 + _UNCALIBRATED * cells.power / cells.channels)
    calibrated = _LEVELS[level] < _UNCALIBRATED and np.any(np.minimum(cells.misfit, cells.pair_misfit) <= allowed)
    is_pair = calibrated & (pair[:, level] > single[:, level])

    weights = _BLEND + one[:, level:] - np.log(_LEVELS.size)
    weights[:, 0] = np.logaddexp(weights[:, 0], _ONE + one[:, level])
    scale = np.where(is_pair, scales[:, level], np.sum(softmax(weights, axis=1) * scales[:, level:], axis=1))
    widening = scale + (scales[:, level] - 1) * (_PHASE_EXCESS * _shared_error_gain(aperture) - 1)
    sines = np.where(is_pair[:, None], cells.pair_sines, cells.sine[:, None])
    spreads = np.sqrt(np.where(is_pair[:, None], cells.pair_variances, cells.variance[:, None]) * widening[:, None])
    angles = np.arcsin(sines)
    variances = (np.arcsin(np.minimum(sines + spreads, 1)) - np.arcsin(np.maximum(sines - spreads, -1))) ** 2 / 4
    variances += np.where(is_pair, 0, _ambiguity(cells, scale))[:, None]
    unknown = _UNKNOWN_VARIANCE + angles**2
    return is_pair, angles, np.sqrt(np.minimum(variances, unknown) if calibrated else unknown)


def _level_of_errors(on_a_road: np.ndarray, one: np.ndarray) -> int:
    """The likeliest of `_LEVELS`, from the cells' log likelihoods (cells, levels) as on a road and as one wave.

    In a room nearly every cell is a thick blend, and the few that are not must still speak for the array.
    """
    thick = np.count_nonzero(_LEVELS > _UNCALIBRATED / 2)
    blends = np.logaddexp.accumulate(one[:, : -thick - 1 : -1], axis=1)[:, ::-1] - np.log(thick)
    blends = np.pad(blends, ((0, 0), (_LEVELS.size - thick, 0)), mode="edge")
    in_a_room = np.logaddexp(np.log(_RARE) + on_a_road, np.log1p(-_RARE) + blends)
    return int(np.argmax(_LEVEL_PRIOR + np.logaddexp(on_a_road.sum(axis=0), np.log(_RARE) + in_a_room.sum(axis=0))))


def _cost_of_a_second_wave(cells: _Cells, aperture: Aperture) -> np.ndarray:
    """Occam's factor, as a logarithm: each row's amplitude could be as large as the cell's, and the sine anywhere."""
    rows = cells.freedom - cells.pair_freedom - 0.5
    return rows * np.log1p(cells.power) + np.log1p(cells.misfit) / 2 + np.log(2 / aperture.beam)


def _trust_in_pairs(cells: _Cells) -> np.ndarray:
    """How far a good fit of two waves vouches for the array, as a logarithm. Errors can look like a pair by chance."""
    others = cells.pattern[cells.spoiled].sum(axis=0) - cells.pattern * cells.spoiled[:, None]
    agreement = np.sum(cells.pattern.conj() * others, axis=1).real / max(cells.spoiled.sum() - 1, 1)
    phases_only = (cells.unevenness < _EVEN) & (cells.misfit > _PLAINLY * cells.unevenness**2 * cells.power)
    return np.select([agreement > _SAME_PATTERN, phases_only], [-np.inf, -np.log(100)])


def _shared_error_gain(aperture: Aperture) -> float:
    """By how much more an angle varies because all channels of an antenna share its error."""
    centres = np.tensordot(aperture.x, aperture.rows, 2) / aperture.rows.sum(axis=(0, 1))
    levers = (aperture.x - aperture.rows @ centres) * aperture.rows.any(axis=2)
    return max(float(sum(np.sum(levers.sum(axis=axis) ** 2) for axis in (0, 1)) / (2 * np.sum(levers**2))), 1.0)


def _ambiguity(cells: _Cells, scale: np.ndarray) -> np.ndarray:
    """The variance that other lobes add, each by the chance that it is the true one."""
    chances = softmax(cells.lobe_heights / (scale + LOBE_ERROR * cells.power)[:, None], axis=1)
    return np.sum(chances * (np.arcsin(cells.lobe_sines) - np.arcsin(cells.lobe_sines[:, :1])) ** 2, axis=1)

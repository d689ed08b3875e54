"""The static scene of a moving radar: what stands still has the velocity −speed·cos(angle − heading).

The detections give the speed and the heading. The cells of the map whose Doppler and direction fit them are then
lowered to the floor. All Dopplers are in cycles per ramp, and may be aliased.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from vss.inference.scene.plane_waves import Aperture
from vss.model.frame import as_cube
from vss.model.radar import Radar, channel_calibration, channel_places
from vss.model.result import Detection
from vss.model.spectra import hann

_MOST_DETECTIONS = 200
_VAGUEST_ANGLE = np.radians(15)
_SCATTERS = np.radians([2, 3, 4, 6, 8])  # of angles, past their own errors: an echo's height, and blends of echoes
_DOPPLER_ERROR = 0.4  # bins
_BODY = (8, 1.5)  # bins of range and of Doppler, within which detections count as one body
_PAIRS = 96
_FOLDS = np.arange(-2, 3)
_FASTEST = 2.5
_MOVERS = 0.4  # their share of the bodies, as assumed
_FEWEST_BODIES = 6
_EVIDENCE, _LEAD = 12.0, 5.0  # nats over a scene of movers alone, and over a radar at rest or at another speed
_LOBE = 2.5  # bins to which the window spreads a peak
_SAME_BEAM = 0.7  # of the strongest beam's power


@dataclass(frozen=True)
class OwnMotion:
    """The Doppler of what stands still is −(`ahead`·cos(angle) + `aside`·sin(angle)), in frames of so many `ramps`.

    `scatter` is by how much the angles of what stands still stray, past their own standard deviations.
    """

    ahead: float
    aside: float
    scatter: float
    ramps: int

    @property
    def speed(self) -> float:
        return float(np.hypot(self.ahead, self.aside))

    def doppler(self, angles: np.ndarray) -> np.ndarray:
        return -self.ahead * np.cos(angles) - self.aside * np.sin(angles)

    def is_still(self, one: Detection) -> bool:
        """Whether something still, in a direction that it may have, would have its Doppler."""
        if one.angle is None or one.angle_std is None:
            return False
        reach = 2.5 * np.hypot(one.angle_std, self.scatter)
        curve = self.doppler(np.linspace(one.angle - reach, one.angle + reach, 17).clip(-np.pi / 2, np.pi / 2))
        miss = abs(_wrapped(one.doppler - (curve.max() + curve.min()) / 2)) - np.ptp(curve) / 2
        return bool(miss * self.ramps < 2.5 * _DOPPLER_ERROR)


def own_motion(detections: Sequence[Detection], shape: tuple[int, ...]) -> OwnMotion | None:
    """None unless the detections plainly show a radar that moves, and at which speed."""
    usable = sorted(filter(_has_direction, detections), key=lambda one: -one.snr_db)[:_MOST_DETECTIONS]
    if len(usable) < _FEWEST_BODIES or shape[-2] == 1:
        return None
    ramps, length = shape[-2:]
    dopplers, angles, _ = columns = _columns(usable)
    beats = np.array([one.beat for one in usable])
    near = np.abs(_wrapped(beats[:, None] - beats)) * length <= _BODY[0]
    near &= np.abs(_wrapped(dopplers[:, None] - dopplers)) * ramps <= _BODY[1]
    votes = 1 / np.sum(near & (np.abs(angles[:, None] - angles) < _VAGUEST_ANGLE), axis=1)

    def odds(motions: np.ndarray, scatter: float = _SCATTERS[0]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of each detection, that it stands still. A mover's Doppler may be any."""
        misses, spreads = _misses(motions, columns, ramps, scatter)
        density = np.exp(-0.5 * (misses / spreads) ** 2) / (np.sqrt(2 * np.pi) * spreads)
        return density * (1 - _MOVERS) / _MOVERS, misses, spreads

    def evidence(motions: np.ndarray, scatter: float = _SCATTERS[0]) -> np.ndarray:
        return np.log(_MOVERS * (1 + odds(motions, scatter)[0])) @ votes

    motions = _candidates(dopplers, angles)
    scores, directions = evidence(motions), np.c_[np.cos(angles), np.sin(angles)]
    best = motions[[scores.argmax()]]
    for _ in range(8):
        (chance,), (misses,), (spreads,) = odds(best)
        weights = np.sqrt(votes * chance / (1 + chance)) / spreads
        best = best - np.linalg.lstsq(directions * weights[:, None], misses * weights)[0]
    scatter = max(_SCATTERS.tolist(), key=lambda scatter: evidence(best, scatter).item())
    motion, score = OwnMotion(best[0, 0].item(), best[0, 1].item(), scatter, ramps), evidence(best).item()
    rivals = scores[(np.linalg.norm(motions - best, axis=1) > 0.4) | ~motions.any(axis=1)]
    still = np.array([motion.is_still(one) for one in usable])
    if votes @ still < _FEWEST_BODIES or score < max(_EVIDENCE, rivals.max() + _LEAD):
        return None
    # Traffic that keeps one speed fits a flat stretch of any curve, so the curve itself must show.
    bends = np.abs(motion.doppler(angles[still]) - np.median(motion.doppler(angles[still]))) * ramps
    return motion if np.sum(bends > 1) >= 2 else None


def without_still_cells(
    samples: np.ndarray, radar: Radar | None, motion: OwnMotion, detections: Sequence[Detection]
) -> np.ndarray:
    """Samples whose map has its floor in the cells that fit the `motion`, except in those of detections that move."""
    cube, real = as_cube(samples), not np.iscomplexobj(samples)
    transmitters, receivers, ramps, length = cube.shape
    window = hann(ramps)[:, None] * hann(length)
    cells = (fft.rfft2 if real else fft.fft2)(cube * window)
    power = np.mean(np.abs(cells) ** 2, axis=(0, 1))
    floor, dopplers = np.median(power, axis=0), fft.fftfreq(ramps)
    tried, beats = power > 2 * floor, fft.fftfreq(length)[: power.shape[1]]
    for one in (one for one in detections if not motion.is_still(one)):
        rows = np.abs(_wrapped(dopplers - one.doppler)) * ramps < _LOBE - 0.5
        around = np.ix_(rows, np.abs(_wrapped(beats - one.beat)) * length < _LOBE - 0.5)
        own = abs(one.amplitude * window.sum() / (1 + real)) ** 2
        tried[around] &= power[around] > 2 * (own + floor[around[1]])  # a weak mover shields no strong echo beside it
    aperture = Aperture.of(channel_places(radar, transmitters, receivers))
    angles = np.radians(np.arange(-90, 91, 2))
    steering = aperture.steering(np.sin(angles) * (-1 if radar and radar.mirrored else 1)).conj()
    curve, turns = motion.doppler(angles), np.arange(transmitters).repeat(receivers) / transmitters
    reach = _LOBE / ramps + 2 * motion.scatter * np.abs(np.gradient(curve, angles))
    as_still = steering * np.exp(-2j * np.pi * np.outer(turns, curve))[..., None]
    for row in np.flatnonzero(tried.any(axis=1)):
        if (fitting := np.abs(_wrapped(dopplers[row] - curve)) < reach).any():
            columns = np.flatnonzero(tried[row])
            gains = cells[:, :, row, columns].reshape(-1, columns.size).T
            gains = gains * channel_calibration(radar, transmitters, receivers).ravel()
            anywhere = _strongest_beam(gains * np.exp(-2j * np.pi * turns * dopplers[row]), steering)
            columns = columns[_strongest_beam(gains, as_still[:, fitting]) >= _SAME_BEAM * anywhere]
            cells[:, :, row, columns] *= np.sqrt(floor[columns] / power[row, columns])
    return ((fft.irfft2 if real else fft.ifft2)(cells, (ramps, length)) / window).reshape(samples.shape)


def _strongest_beam(gains: np.ndarray, steering: np.ndarray) -> np.ndarray:
    return np.sum(np.abs(np.tensordot(gains, steering, 1)) ** 2, axis=2).max(axis=1)


def _candidates(dopplers: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Rest, and the motions under which a pair of detections would stand still, at each fold of their Dopplers."""
    one, other = np.random.default_rng(0).integers(len(angles), size=(2, 4 * _PAIRS))
    apart = np.flatnonzero(np.abs(np.sin(angles[one] - angles[other])) > 0.15)[:_PAIRS]
    one, other = one[apart], other[apart]
    first, second = dopplers[one] + _FOLDS[:, None, None], dopplers[other] + _FOLDS[:, None]
    ahead = second * np.sin(angles[one]) - first * np.sin(angles[other])
    aside = first * np.cos(angles[other]) - second * np.cos(angles[one])
    motions = np.stack([ahead, aside], axis=-1) / np.sin(angles[other] - angles[one])[:, None]
    return np.r_[np.zeros((1, 2)), motions[np.linalg.norm(motions, axis=-1) < _FASTEST]]


def _misses(motions: np.ndarray, columns: np.ndarray, ramps: int, scatter: float) -> tuple[np.ndarray, np.ndarray]:
    """How far each Doppler is from a still object's, and the standard deviation of that: (motions, detections)."""
    dopplers, angles, errors = columns
    misses = _wrapped(dopplers + motions @ [np.cos(angles), np.sin(angles)])
    slopes = motions @ [np.sin(angles), -np.cos(angles)]
    return misses, np.hypot(_DOPPLER_ERROR / ramps, slopes * np.hypot(errors, scatter))


def _columns(detections: Sequence[Detection]) -> np.ndarray:
    return np.array([(one.doppler, one.angle, one.angle_std) for one in detections]).T


def _has_direction(one: Detection) -> bool:
    return one.angle is not None and one.angle_std is not None and one.angle_std < _VAGUEST_ANGLE


def _wrapped(cycles: np.ndarray) -> np.ndarray:
    return cycles - np.rint(cycles)

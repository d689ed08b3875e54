"""From the gains of a code's turns to each object's true Doppler, and to what each transmitter's echo was."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vss.inference.problem import Signatures
from vss.inference.scene.plane_waves import Aperture, lobes, power_of
from vss.model.lines import wrap
from vss.model.result import Detection
from vss.model.slow_time import ALIKE_FOLDS, SlowTime

_DOUBT = 2.0  # nats, by which a faster fold must beat a slower one
_PLAINLY = 3.0  # times what the better fold's wave leaves beyond noise; a blend or gain errors spoil every fold


def unfolded(
    detections: Sequence[Detection],
    signatures: Signatures,
    slow_time: SlowTime,
    places: np.ndarray,
    calibrated: Callable[[Signatures], Signatures],
) -> tuple[tuple[Detection, ...], Signatures]:
    """The detections at their true Dopplers, and the `calibrated` signatures of transmitters that send at once.

    `signatures` has a gain for each code, and `places` is shaped (transmitters, receivers, 2). Empty shifts tell the
    fold. Where several fit, as under BPM, the slowest is reported, and the array chooses that for the angle.
    """
    found, rows = np.array([one.doppler for one in detections]), np.arange(len(detections))
    dopplers = wrap(found + np.arange(slow_time.turns)[:, None] / slow_time.turns)
    powers = np.array([_power(_mixed(signatures, slow_time, one, slow_time.span.conj())) for one in dopplers])
    if not slow_time.even:  # another fold would not have fitted the ramps' times
        powers *= [
            np.abs(np.exp(2j * np.pi * np.outer(one - found, slow_time.times)).mean(axis=1)) ** 2 for one in dopplers
        ]
    fitting = powers >= ALIKE_FOLDS * powers.max(axis=0) - _DOUBT
    reported = np.where(fitting, np.abs(dopplers), 1).argmin(axis=0)
    unmixing, aperture, fold = np.linalg.pinv(slow_time.sent.T), Aperture.of(places), reported.copy()
    if aperture.length and (tied := np.flatnonzero(fitting.sum(axis=0) > 1)).size:
        part = Signatures(signatures.gains[tied], signatures.precisions[tied])
        readings = (calibrated(_mixed(part, slow_time, one[tied], unmixing)) for one in dopplers)
        misfits = np.array([_power(one) - lobes(one, aperture)[1][:, 0] for one in readings])
        misfits[~fitting[:, tied]] = np.inf
        least, noise = misfits.min(axis=0), aperture.x.size + 2 * aperture.x.size**0.5
        plain = misfits[reported[tied], np.arange(tied.size)] - least > _DOUBT + _PLAINLY * np.maximum(least - noise, 0)
        fold[tied[plain]] = misfits.argmin(axis=0)[plain]
    seen = _mixed(signatures, slow_time, dopplers[fold, rows], unmixing)
    first_live = np.argmax(seen.precisions[:, 0].diagonal(0, 1, 2).real > 0, axis=1)
    columns = dopplers[reported, rows].tolist(), seen.gains[rows, 0, first_live].tolist()
    return tuple(
        replace(one, doppler=doppler, amplitude=amplitude)
        for one, doppler, amplitude in zip(detections, *columns, strict=True)
    ), calibrated(seen)


def _mixed(signatures: Signatures, slow_time: SlowTime, dopplers: np.ndarray, mixing: np.ndarray) -> Signatures:
    """`mixing` (transmitters, codes) times the gains, without the phase that `dopplers` add by each turn."""
    gains = mixing @ (signatures.gains * slow_time.advance(dopplers).conj()[..., None])
    spreads = np.sum(np.abs(mixing) ** 2, axis=1)[:, None, None]
    return Signatures(gains, signatures.precisions.mean(axis=1, keepdims=True) / spreads)


def _power(signatures: Signatures) -> np.ndarray:
    return power_of(signatures, signatures.gains.reshape(len(signatures.gains), -1, 1))[:, 0]

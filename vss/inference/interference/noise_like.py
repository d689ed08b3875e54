"""A PMCW or OFDM radar, read from what the method removed: long stretches over much of the band that are no chirp."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from vss.inference.core.frames import narrowness, power, principal_axes, some_rows
from vss.inference.interference.scouting import chirps_in
from vss.inference.problem import Signatures
from vss.inference.tuning import Tuning
from vss.model.result import Burst
from vss.model.spectra import decibels

_DIRECTION_SNR = 300.0  # that its direction is credited with, since its echoes pull that however loud it is


class NoiseLike(NamedTuple):
    """The `ramps` (transmitters, ramps) that it fills, its level over the noise, and what the receivers see of it."""

    ramps: np.ndarray
    level_db: float
    signature: Signatures

    @property
    def gaps(self) -> tuple[tuple[int, int], ...]:
        """The first and last ramp of each pause."""
        runs = ndimage.find_objects(ndimage.label(~self.ramps.any(axis=0))[0])
        return tuple((run.start, run.stop - 1) for (run,) in runs if run.stop - run.start > 2)


def noise_like(removed: np.ndarray, noise: float, bursts: Sequence[Burst], tuning: Tuning) -> NoiseLike | None:
    """`removed` is shaped (transmitters, receivers, ramps, samples), and `noise` is the variance of a sample."""
    open_to_it = removed.any(axis=(1, 3))
    described = np.zeros_like(open_to_it)
    described[[one.transmitter for one in bursts], [one.ramp for one in bursts]] = True
    open_to_it &= ~described
    rows = removed.swapaxes(1, 2)[open_to_it]
    loud = power(rows).mean(axis=1) > noise
    filled = loud.mean(axis=1) > tuning.filling
    if filled.sum() < max(tuning.filling * np.count_nonzero(~described), tuning.fewest_ramps / 2):
        return None
    open_to_it[open_to_it] = filled
    chosen = np.flatnonzero(filled)[some_rows(rows[filled])]
    rows, loud = rows[chosen], loud[chosen]
    if narrowness(rows).mean() > 1 - tuning.broad or chirps_in(rows, tuning):
        return None
    gains = principal_axes(rows, pooled=True)[:1].conj()[None] * _DIRECTION_SNR**0.5
    precisions = np.diag(rows.any(axis=(0, 2)).astype(float))[None, None]  # none is removed from a dead receiver
    level = float(decibels(power(rows).mean(axis=1)[loud].mean() / noise))
    return NoiseLike(open_to_it, level, Signatures(gains.astype(complex), precisions))

"""One model for all bursts of a sender that fills the frame: one rate, the places of its lattice, and one channel.

Where hardly a sample is clean, echoes with free weights in every row take the weak objects with them. Fits here are
of whole rows of one complex receiver.
"""

from dataclasses import replace

import numpy as np

from vss.inference.core import gauss_newton
from vss.inference.core.frames import rows_of
from vss.inference.core.shared_gains import SharedGains
from vss.inference.core.weighting import Weighting
from vss.inference.core.windows import Windows
from vss.inference.interference.atoms import Dictionary, crossings_of, first_atoms, in_rows, rows_with
from vss.inference.interference.burst_fit import BurstFit, View
from vss.inference.interference.sender_channel import SenderChannel
from vss.inference.tuning import Tuning
from vss.interferers.naming import find_interferers
from vss.interferers.prediction import implied_crossings
from vss.interferers.sightings import Sampling
from vss.model.result import Burst
from vss.model.spectra import decibels

_ROWS_A_TERM = 4  # of the channel's polynomial, each of which takes a row's worth of the frame
_MOST_GAINS, _MOST_SAMPLES = 2**10, 2**18  # for the time that a step on all rows at once takes


def fills_frame(signal: np.ndarray, noise: float, tuning: Tuning) -> bool:
    """Whether the bursts' `signal` passes the noise in so many samples that masking them would be no way out."""
    return bool(np.count_nonzero(np.abs(signal) ** 2 > noise) > tuning.saturated * signal.size)


def is_worth_trying(atoms: np.ndarray, signal: np.ndarray, noise: float, tuning: Tuning) -> bool:
    """Whether the `atoms` are many or a ghost's, and their `signal` (rows, receivers, samples) fills the frame."""
    rows = rows_with(atoms).size
    too_large = signal.shape[2] > _MOST_GAINS or signal.size > _MOST_SAMPLES
    if signal.shape[1] > 1 or too_large or rows < 2 * _ROWS_A_TERM:
        return False
    if atoms["shared"].any() or (atoms.size < tuning.atoms_for_channel * rows and not atoms["ghost"].any()):
        return False
    return fills_frame(signal, noise, tuning)


def trial(
    dictionary: Dictionary, atoms: np.ndarray, data: View, noise: float, sampling: Sampling, tuning: Tuning
) -> BurstFit | None:
    """The strongest sender's fit, if it plainly needs a channel, and then leaves little: less than all `atoms` do."""
    fit = _whole(dictionary, atoms, data, sampling.samples)
    atoms = _sender_atoms(fit, noise, sampling)
    if atoms.size < 2 * _ROWS_A_TERM:
        return None
    places, beats = np.zeros(sampling.turns), atoms["frequency"]
    places[atoms["row"]] = (beats - beats.mean()) / (beats.std() + 1e-12)
    flat = replace(dictionary, channel=SenderChannel(np.ones((1, sampling.samples), complex), places))
    plain = _whole(flat, atoms, data, sampling.samples).refined(1)
    rival = improved(_stepped(plain).refined(2), tuning)
    most = min(fit.misfit.mean(), tuning.fall_for_retry * plain.misfit.mean(), tuning.plainly_loud * sampling.samples)
    return rival if rival.misfit.mean() < most else None


def sender_fit(dictionary: Dictionary, atoms: np.ndarray, data: View, length: int) -> BurstFit:
    """The fit of the rows that hold a burst of the sender."""
    return _whole(dictionary, atoms.compress(in_rows(atoms, atoms["row"][atoms["shared"]])), data, length)


def improved(fit: BurstFit, tuning: Tuning) -> BurstFit:
    """The fit after a step on the channel, whose polynomial gains terms as long as each plainly does better."""
    most = min(fit.rows.size // _ROWS_A_TERM, _MOST_GAINS // fit.data.windows.length)
    fit = _stepped(fit).refined(1)
    while len(_channel(fit).gains) < most and fit.misfit.mean() > fit.data.windows.length * tuning.fall_for_retry:
        rival = _stepped(fit, more_terms=1).refined(1)
        if rival.misfit.sum() > tuning.fall_for_retry * fit.misfit.sum():
            break
        fit = rival
    return fit


def without_channel(weighting: Weighting, fit: BurstFit) -> Weighting:
    """W with the channel of the sender's `fit` integrated out too."""
    columns, precision = _columns(fit), rows_of(weighting.diagonal)[:, 0]
    everywhere = np.zeros((len(precision), *columns.shape[1:]), complex)
    everywhere[fit.rows] = columns
    return replace(weighting, shared=SharedGains(everywhere, precision))


def _whole(dictionary: Dictionary, atoms: np.ndarray, data: View, length: int) -> BurstFit:
    return BurstFit(dictionary, atoms, data(Windows.whole(rows_with(atoms), length)))


def _sender_atoms(fit: BurstFit, noise: float, sampling: Sampling) -> np.ndarray:
    """An atom for each row in which the strongest sender's lattice has a burst. Those that are not there will fade."""
    bursts = fit.bursts
    columns = (bursts["row"], *crossings_of(bursts), decibels(fit.energies / noise))
    found = [
        Burst(row % sampling.ramps, crossing, rate, level, transmitter=row // sampling.ramps)
        for row, crossing, rate, level in zip(*(column.tolist() for column in columns), strict=True)
    ]
    # What looks like the sender's pause may be bursts that were not found.
    sites = implied_crossings([replace(one, gaps=()) for one in find_interferers(found, sampling)[:1]], sampling)
    rows, firsts = np.unique(sites["transmitter"] * sampling.ramps + sites["ramp"], return_index=True)
    rates, crossings = sites["rate"][firsts], sites["crossing"][firsts]
    beats = rates * (sampling.middle - crossings)
    atoms = first_atoms(rows, rates, sampling.middle, beats, np.ones(rows.size), 1)
    atoms["burst"] = rows
    atoms["shared"], atoms["ghost"] = True, fit.bursts["ghost"].mean() > 0.5
    return atoms


def _columns(fit: BurstFit, more_terms: int = 0) -> np.ndarray:
    """The derivatives of each row's signal by the channel's gains, shaped (rows, terms, samples)."""
    plain = replace(fit.dictionary, channel=None).evaluate(fit.atoms, fit.bursts, fit.owner, fit.data.windows)[0]
    signal = np.add.reduceat(plain * fit.weights * fit.atoms["shared"][:, None], np.flatnonzero(fit.slot == 0))
    return _channel(fit).powers(fit.rows, len(_channel(fit).gains) + more_terms)[:, :, None] * signal[:, None]


def _stepped(fit: BurstFit, more_terms: int = 0) -> BurstFit:
    """The same atoms after a Gauss-Newton step on the channel, with their weights integrated out."""
    old, columns = _channel(fit), _columns(fit, more_terms)
    (_, terms, length), samples = columns.shape, np.arange(columns.shape[2])
    taken_up = (fit.basis[:, 0, :, None].conj() * columns[:, None]).reshape(-1, terms * length)
    curvature = -(taken_up.conj().T @ taken_up).reshape(terms, length, terms, length)
    curvature[:, samples, :, samples] += np.einsum("pan,pbn->nab", columns.conj() * fit.noise.precision, columns)
    gradient = (columns.conj() * fit.weighted_residual).sum(axis=0)
    gains = gauss_newton.step(curvature.reshape(terms * length, -1), gradient.ravel(), 1.0).reshape(terms, length)
    gains[: len(old.gains)] += old.gains
    return fit.with_dictionary(replace(fit.dictionary, channel=SenderChannel(gains, old.places)))


def _channel(fit: BurstFit) -> SenderChannel:
    assert fit.dictionary.channel is not None
    return fit.dictionary.channel

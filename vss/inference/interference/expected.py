"""Bursts that a sender's lattice says must be there, though they are too faint, short or cut off for the search."""

import math
from dataclasses import replace

import numpy as np

from vss.inference.core.frames import energy
from vss.inference.core.thresholds import for_channels
from vss.inference.core.windows import Windows
from vss.inference.interference import admission
from vss.inference.interference.atoms import Dictionary, first_atoms, in_order, in_rows, row_spans
from vss.inference.interference.disturbance import Disturbance
from vss.inference.tuning import TUNING
from vss.interferers.naming import find_interferers
from vss.interferers.prediction import implied_crossings
from vss.interferers.sightings import Sampling
from vss.model.result import Burst
from vss.model.spectra import decibels

_BATCH = 256  # sites that are compared with the bursts together


def may_be_incomplete(bursts: np.ndarray, signal: np.ndarray, noise: Disturbance, least_evidence: float) -> bool:
    """Whether `bursts` are enough for a lattice, and some are barely found, or other rows are struck without one."""
    if bursts.size < TUNING.bursts_for_lattice or bursts["ghost"].any():
        return False
    energies = energy(signal.reshape(len(signal), -1)) / noise.variance
    faint = energies[bursts["row"]].min() < TUNING.faint_sender * least_evidence
    return bool(faint or np.delete(noise.struck, bursts["row"]).any())


def lattice_atoms(
    bursts: np.ndarray, energies: np.ndarray, sampling: Sampling, senders: int | None = None
) -> np.ndarray:
    """An atom, not yet numbered, for each site of the lattices of all or of the strongest `senders`.

    `bursts` holds first atoms, and `energies` theirs over the noise. What looks like a sender's pause may be bursts
    that were not found, so it has sites too.
    """
    rates = np.copysign(np.maximum(np.abs(bursts["rate"]), 1e-12), bursts["rate"])
    crossings = bursts["anchor"] - bursts["frequency"] / rates
    columns = (bursts["row"], crossings, np.abs(rates) if sampling.real else rates, decibels(energies))
    found = [
        Burst(row % sampling.ramps, crossing, rate, level, transmitter=row // sampling.ramps)
        for row, crossing, rate, level in zip(*(column.tolist() for column in columns), strict=True)
    ]
    sites = implied_crossings([replace(one, gaps=()) for one in find_interferers(found, sampling)[:senders]], sampling)
    rows, anchors = (
        sites["transmitter"] * sampling.ramps + sites["ramp"],
        sites["crossing"].clip(0, sampling.samples - 1),
    )
    beats, shape = sites["rate"] * (anchors - sites["crossing"]), (sampling.receivers, sampling.samples)
    return in_order(first_atoms(rows, sites["rate"], anchors, beats, np.ones(rows.size), shape))


def confirmed(
    sites: np.ndarray, bursts: np.ndarray, dictionary: Dictionary, residual: np.ndarray, noise: float
) -> np.ndarray:
    """For each row its best site without a burst, where `residual` (rows, receivers, samples) matches the atom.

    A site is one hypothesis, where the search has thousands, so far less evidence will do.
    """
    receivers, length = residual.shape[1:]
    taken = np.zeros(sites.size, bool)
    for part in (slice(start, start + _BATCH) for start in range(0, sites.size, _BATCH)):
        near = bursts.compress(in_rows(bursts, sites["row"][part]))
        taken[part] = admission.runs_along(sites[part], np.full(sites[part].size, length), near, length).any(axis=1)
    sites = sites.compress(~taken)
    if not sites.size:
        return sites
    windows = Windows.around(*row_spans(sites, length), length)
    values = dictionary.evaluate(sites, sites, np.arange(sites.size), windows)[0]
    seen, norms = windows.of(residual)[windows.rows.searchsorted(sites["row"])], energy(values) + 1e-300
    matches = energy(np.vecdot(values[:, None], seen)) / norms
    sites["variance"], sites["expected"] = (4 * matches / norms)[:, None] + 1e-30, True
    # Under another burst's remains the match would be theirs.
    shapes = np.abs(values) ** 2 / norms[:, None]
    unexplained = (np.vecdot(shapes, energy(seen, 1)) - matches * energy(shapes)) / receivers
    threshold = for_channels(math.log(sites.size / TUNING.false_expected), receivers)
    passed = matches > threshold * np.maximum(noise, unexplained / 2)
    order = np.flatnonzero(passed)[np.argsort(-matches[passed])]
    return sites.take(order[np.unique(sites["row"][order], return_index=True)[1]])

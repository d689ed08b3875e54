"""Changes to the set of burst atoms: add echoes, prune them, and find where a burst is cut off."""

import numpy as np
from scipy import fft

from vss.inference.core import gauss_newton
from vss.inference.core.frames import at_beats
from vss.inference.core.peaks import vertex
from vss.inference.core.posterior import sweep
from vss.inference.core.ramp_noise import likeliest_wander
from vss.inference.interference.atoms import grouped
from vss.inference.interference.burst_fit import BurstFit
from vss.inference.tuning import TUNING
from vss.model.lines import wrap


def grown(fit: BurstFit, threshold: float, additions: int, most: np.ndarray | int) -> BurstFit:
    """Add up to `additions` echoes to each burst, of those whose ω²/ρ passes the threshold; `most` atoms to a row."""
    room = most - np.bincount(fit.row)
    if (room <= 0).all():
        return fit
    proposals, owner = _proposals(fit, additions)
    values, slopes = fit.dictionary.evaluate(proposals, fit.bursts, owner)
    _, row, slot = grouped(proposals["row"])
    columns = fit.in_slots(values, row, slot)[:, None]
    weighted = fit.noise.weigh(columns)
    products = columns.conj() @ weighted.mT
    gram = gauss_newton.information(products, fit.design[:, None].conj() @ weighted.mT, fit.posterior.root)
    pulls = (columns.conj() @ fit.weighted_residual[..., None])[..., 0]
    floor = 1e-9 * products.diagonal(0, 2, 3).real + 1e-300
    rows, index = np.arange(fit.rows.size), np.full((fit.rows.size, slot.max() + 1), -1)
    index[row, slot] = np.arange(proposals.size)
    # More atoms than half a burst's samples could fit anything.
    burst_room = np.minimum(np.ceil(fit.durations / 2) + 2 - np.bincount(fit.owner), additions)
    chosen = np.zeros(proposals.size, bool)
    for _ in range(index.shape[1]):
        precisions = gram.diagonal(0, 2, 3).real.clip(0) + floor
        ratios, precisions = (
            part.reshape(*part.shape[:2], -1, fit.twins).mean(axis=-1)
            for part in (np.abs(pulls) ** 2 / precisions, precisions)
        )
        scores = ratios.sum(axis=1) * (index >= 0) * (burst_room[owner[index]] > 0) * ~chosen[index]
        best = scores.argmax(axis=1)
        taken = (scores[rows, best] > threshold) & (room > 0)
        if not taken.any():
            break
        picks = index[rows, best][taken]
        chosen[picks] = True
        proposals["variance"][picks] = (np.maximum(ratios - 1, 0.01) / precisions)[rows, :, best][taken]
        burst_room[owner[picks]] -= 1
        room -= 1
        # The next is judged with this one in the model.
        for pivot in (fit.twins * best + twin for twin in range(fit.twins)):
            column = gram[rows, :, :, pivot]
            gain = column * (taken[:, None] / (column[rows, :, pivot].real.clip(0) + floor[rows, :, pivot]))[..., None]
            pulls = pulls - gain * pulls[rows, :, pivot][..., None]
            gram = gram - gain[..., None] * column.conj()[:, :, None]
    if not chosen.any():
        return fit
    atoms = np.concatenate([fit.atoms, proposals[chosen]])
    order = np.lexsort((atoms["burst"], atoms["row"]))
    values, slopes = np.concatenate([fit.values, values[chosen]]), np.concatenate([fit.slopes, slopes[chosen]])
    return fit.with_atoms(atoms[order], (values[order], slopes[order]))


def _proposals(fit: BurstFit, count: int) -> tuple[np.ndarray, np.ndarray]:
    """An atom at each of the highest peaks of the dechirped residual, and the burst that each belongs to."""
    bursts, dictionary = fit.bursts, fit.dictionary
    centres = np.abs(fit.values[fit.first]).argmax(axis=1)
    reach = fit.durations + TUNING.widest_shift / (np.abs(bursts["rate"]) + 1e-9)
    near = np.abs(np.arange(dictionary.length) - centres[:, None]) <= reach[:, None]
    residual = (fit.residual * fit.noise.precision)[fit.row[fit.first]] * (near * dictionary.chirps(bursts).conj())[
        :, None
    ]
    residual /= np.sqrt(np.sum(fit.noise.precision[fit.row[fit.first]] * near[:, None], axis=2, keepdims=True))
    size = fft.next_fast_len(3 * dictionary.length)
    height = np.linalg.norm(fft.fft(residual.astype(np.complex64), size), axis=1).astype(float) + 1e-30
    shifts = wrap(fft.fftfreq(size) - bursts["frequency"][:, None])
    # A ghost's echoes are tones like the objects. They are sought only where its spectrum says that it has any.
    allowed = (
        np.abs(shifts) < np.where(bursts["ghost"], TUNING.least_sweep / dictionary.length, TUNING.widest_shift)[:, None]
    )
    if fit.data.whitening is not None:
        allowed[bursts["ghost"]] |= (
            at_beats(fit.data.whitening.gains.min(axis=0), fft.fftfreq(size)) < 1 / TUNING.plainly_loud
        )
    before, after = np.roll(height, 1, axis=1), np.roll(height, -1, axis=1)
    peaks = height * ((height > before) & (height >= after) & allowed)
    count = min(count, size // 2)
    top = np.arange(len(bursts))[:, None], np.argpartition(-peaks, count, axis=1)[:, :count]
    found = shifts[top] + vertex(before[top], height[top], after[top])[0].clip(-1, 1) / size
    owner = np.repeat(np.arange(len(bursts)), count)
    proposals = bursts[owner]
    proposals["frequency"] += np.where(peaks[top] > 0, found, 0).ravel()
    return proposals, owner


def beats_wander(fit: BurstFit, start: BurstFit, cost: float) -> np.ndarray:
    """Whether in each row the atoms that `fit` has beyond `start` do better than a wander of the bursts would.

    Phase noise can be fitted by ever more atoms, each of which passes its own test.
    """
    if fit.atoms.size == start.atoms.size:
        return np.ones(fit.rows.size, bool)
    gains = []
    for one in (fit, start):
        bursts = one.signal[:, 0]
        gains.append(
            one.evidence + likeliest_wander(one.data.target[one.rows, 0], bursts, one.noise.precision[:, 0])[1]
        )
    return gains[0] - gains[1] >= cost * (np.bincount(fit.row) - np.bincount(start.row))


def pruned(fit: BurstFit, threshold: float) -> np.ndarray:
    """The atoms after Algorithm 4. A burst's first atom stays with it, under a prior that does not hold it back."""
    thresholds = np.full((fit.rows.size, 1, fit.slot.max() + 1), threshold)
    thresholds[fit.row[fit.first], 0, fit.slot[fit.first]] = 0
    atoms = fit.atoms.copy()
    atoms["variance"] = fit.per_atom(sweep(fit.posterior, thresholds.repeat(fit.twins, -1), twins=fit.twins))
    least = np.abs(fit.weights[fit.first]) ** 2 + 1e-30
    atoms["variance"][fit.first] = np.maximum(atoms["variance"][fit.first], least)
    return atoms[atoms["variance"].any(axis=1)]


def regated(fit: BurstFit) -> BurstFit:
    """Switch each burst on or off where the interferer's ramp starts or stops in band, by its strongest channel.

    The filter's ringing at the cut is left to the per-sample noise.
    """
    length, rows = fit.dictionary.length, fit.row[fit.first]
    whole = fit.atoms.copy()
    whole["start"], whole["stop"] = 0, length
    cut = (fit.bursts["start"] > 0) | (fit.bursts["stop"] < length)
    values = fit.dictionary.evaluate(whole, whole[fit.first], fit.owner)[0] if cut.any() else fit.values
    model = np.add.reduceat(values * fit.weights[:, :1], fit.first)
    model = model.real if fit.real else model
    data = fit.residual[rows, 0] + model * fit.dictionary.gates(fit.bursts)
    match, energy = (
        np.cumsum(np.c_[np.zeros(len(part)), part.real], axis=1) for part in (data * model.conj(), model * model.conj())
    )
    index = np.arange(len(model))
    best = match[:, -1] ** 2 / (energy[:, -1] + 1e-300)
    starts, stops = np.zeros(index.size, np.intp), np.full(index.size, length)
    margin = TUNING.cut_evidence / fit.noise.precision.max()
    for on_match, on_energy, is_stop in (
        (match, energy, True),
        (match[:, -1:] - match, energy[:, -1:] - energy, False),
    ):
        explained = on_match.clip(0) ** 2 / (on_energy + 1e-3 * energy[:, -1:] + 1e-300)
        place = explained.argmax(axis=1)
        level = on_match[index, place] / (on_energy[index, place] + 1e-300)
        off_match, off_energy = match[:, -1] - on_match[index, place], energy[:, -1] - on_energy[index, place]
        # Multipath makes a burst fade, but only a cut leaves nothing of it.
        silent = (np.abs(off_match) < 0.2 * level * off_energy) & (off_energy > 0.02 * energy[:, -1])
        wins = silent & (explained[index, place] > best + margin)
        best = np.where(wins, explained[index, place], best)
        starts[wins], stops[wins] = (0, place[wins]) if is_stop else (place[wins], length)
    if np.array_equal(starts, fit.bursts["start"]) and np.array_equal(stops, fit.bursts["stop"]):
        return fit
    whole["start"], whole["stop"] = starts[fit.owner], stops[fit.owner]
    return fit.with_atoms(whole)

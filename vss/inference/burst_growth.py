"""Changes to the set of burst atoms: add paths and lines, prune them, and find where a burst is cut off."""

import numpy as np
from scipy import fft

from vss.inference.atoms import SLOW_SWEEP, bins_swept, grouped
from vss.inference.burst_fit import BurstFit
from vss.inference.peaks import vertex
from vss.model.lines import wrap

WIDEST_SHIFT = 0.35  # cycles per sample between a path and its burst
SLOW_LEVEL = 5  # the power over the noise that a slow burst needs
_OTHER_KIND = 0.6  # the share of its gain that counts for an atom of the kind that the frame does not favour
_LINE_IN_DOUBT = 0.93  # the same while it favours neither; physics says path
_STILL_SIMPLE = 7  # atoms; a burst with more has made up for a wrong choice of kind
_ATOMS_PER_SAMPLE = 0.5  # of a burst's length; more could fit anything


def grown(fit: BurstFit, threshold: float, additions: int, most: int) -> BurstFit:
    """Add up to `additions` atoms to each burst, of those whose ω²/ρ passes the threshold; `most` to a ramp."""
    ramp_room = most - np.bincount(fit.row)
    if (ramp_room <= 0).all():
        return fit
    proposals, owner = _proposals(fit, additions)
    values, slopes = fit.dictionary.evaluate(proposals, fit.bursts, owner)
    _, row, slot = grouped(proposals["ramp"])
    columns = fit.whitened(values, row, slot)
    gram, pull = fit.projected(columns), (columns @ fit.residual.conj()[..., None])[..., 0].conj()
    floor = 1e-9 * np.sum(np.abs(columns) ** 2, axis=2) + 1e-30
    rows, width = np.arange(fit.ramps.size), slot.max() + 1
    index = np.zeros((rows.size, width), np.intp)
    index[row, slot] = np.arange(proposals.size)
    favour = np.zeros(index.shape)
    lines = _favours_lines(fit)
    favour[row, slot] = np.where(proposals["line"] == bool(lines), 1, _LINE_IN_DOUBT if lines is None else _OTHER_KIND)
    room = np.minimum(np.ceil(_ATOMS_PER_SAMPLE * fit.durations) + 2 - np.bincount(fit.owner), additions)
    chosen = np.zeros(proposals.size, bool)
    for _ in range(width // 2):
        information = gram.diagonal(0, 1, 2).real.clip(0) + floor
        ratios = fit.per_atom(np.abs(pull) ** 2 / information) * (room[owner[index]] > 0)
        best = np.argmax(ratios * favour, axis=1)
        taken = (ratios[rows, best] * favour[rows, best] > threshold) & (ramp_room > 0)
        if not taken.any():
            break
        picks = index[rows, best][taken]
        chosen[picks] = True
        proposals["precision"][picks] = (fit.per_atom(information) / np.maximum(ratios - 1, 1e-3))[rows, best][taken]
        room[owner[picks]] -= 1
        ramp_room -= 1
        favour[rows, best] = favour[rows, best ^ 1] = 0  # the path and the line at one peak are rivals
        for pivot in (best, best + width) if fit.real else (best,):
            column = gram[rows, :, pivot]
            gain = column * (taken / (column[rows, pivot].real.clip(0) + floor[rows, pivot]))[:, None]
            pull = pull - gain * pull[rows, pivot][:, None]
            gram = gram - gain[..., None] * column.conj()[:, None]
    if not chosen.any():
        return fit
    atoms = np.concatenate([fit.atoms, proposals[chosen]])
    order = np.lexsort((atoms["burst"], atoms["ramp"]))
    values, slopes = np.concatenate([fit.values, values[chosen]]), np.concatenate([fit.slopes, slopes[chosen]])
    return fit.with_atoms(atoms[order], (values[order], slopes[order]))


def _favours_lines(fit: BurstFit) -> bool | None:
    """Whether lines or paths carry the far shifts, where the two differ. None while there are none."""
    far = np.abs(fit.atoms["frequency"] - fit.bursts["frequency"][fit.owner]) > 0.06
    far &= fit.atoms["precision"] < 1e4 * fit.bursts["precision"][fit.owner]  # fainter ones may be patches
    if not far.any():
        return None
    return bool(np.average(fit.atoms["line"][far], weights=1 / np.sqrt(fit.atoms["precision"][far])) > 0.5)


def unified(fit: BurstFit, damping: np.ndarray) -> BurstFit:
    """Try all atoms as the favoured kind. At a small shift a path is much like a line, so the first choice is weak."""
    lines = _favours_lines(fit)
    strays = (fit.atoms["line"] != lines) & (fit.rank > 0) & (np.bincount(fit.owner) <= _STILL_SIMPLE)[fit.owner]
    if lines is None or not strays.any():
        return fit
    atoms = fit.atoms.copy()
    atoms["line"][strays] = lines
    return fit.or_better(fit.with_atoms(atoms).stepped(damping.copy()))


def _proposals(fit: BurstFit, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A path and a line at each of the highest peaks of the dechirped residual."""
    bursts, dictionary = fit.bursts, fit.dictionary
    centres = np.abs(fit.values[fit.first]).argmax(axis=1)
    reach = fit.durations / 2 + WIDEST_SHIFT / (np.abs(bursts["rate"]) + 1e-9)
    near = np.abs(np.arange(dictionary.length) - centres[:, None]) <= (reach + fit.durations / 2)[:, None]
    residual = (fit.residual * fit.root_precision)[fit.row[fit.first]]
    size = fft.next_fast_len(3 * dictionary.length)
    height = np.abs(fft.fft(residual * near * dictionary.chirps(bursts).conj(), size)) + 1e-30
    shifts = wrap(fft.fftfreq(size) - bursts["frequency"][:, None])
    before, after = np.roll(height, 1, axis=1), np.roll(height, -1, axis=1)
    peaks = height * ((height > before) & (height >= after) & (np.abs(shifts) < WIDEST_SHIFT))
    count = min(count, size // 2)
    top = np.arange(len(bursts))[:, None], np.argpartition(-peaks, count, axis=1)[:, :count]
    found = shifts[top] + vertex(before[top], height[top], after[top])[0].clip(-1, 1) / size
    owner = np.repeat(np.arange(len(bursts)), 2 * count)
    proposals = bursts[owner]
    proposals["frequency"] += np.repeat(found.ravel(), 2)
    proposals["line"][1::2] = True
    return proposals, owner


def pruned(fit: BurstFit, threshold: float, burst_threshold: float) -> np.ndarray:
    """The atoms after Algorithm 4, and without the bursts that are too weak as a whole.

    Two atoms that stand in for one another both fail the test, so of failing neighbours only the weaker goes.
    """
    variances, powers = fit.statistics()
    ratios = powers / variances
    atoms = fit.atoms.copy()
    atoms["precision"] = 1 / np.maximum(powers - variances, variances)
    failing = np.flatnonzero((ratios < threshold) & (fit.rank > 0))
    failing = failing[np.lexsort((atoms["frequency"][failing], fit.owner[failing]))]
    kept = np.ones(atoms.size, bool)
    kept[failing] = False
    left, right = failing[:-1], failing[1:]
    apart = (atoms["frequency"][right] - atoms["frequency"][left]) * fit.durations[fit.owner[left]]
    close = (fit.owner[left] == fit.owner[right]) & (apart < 1)
    kept[np.where(ratios[left] > ratios[right], left, right)[close]] = True
    length = fit.dictionary.length
    least = np.where(bins_swept(fit.bursts["rate"], length) < SLOW_SWEEP, SLOW_LEVEL * fit.durations, 0)
    return atoms[kept & (burst_energies(fit) > np.maximum(least, burst_threshold))[fit.owner]]


def burst_energies(fit: BurstFit) -> np.ndarray:
    """Each burst's energy over the noise."""
    whitened = fit.waveforms * fit.root_precision[fit.row[fit.first]]
    return np.sum(whitened.real**2 / 2 if fit.real else np.abs(whitened) ** 2, axis=1)


def regated(fit: BurstFit) -> BurstFit:
    """Switch each burst on or off where the interferer's ramp starts or stops in band.

    The filter's ringing at the cut is left to the per-sample noise.
    """
    length, rows = fit.dictionary.length, fit.row[fit.first]
    whole = fit.atoms.copy()
    whole["start"], whole["stop"] = 0, length
    cut = (fit.bursts["start"] > 0) | (fit.bursts["stop"] < length)
    values = fit.dictionary.evaluate(whole, whole[fit.first], fit.owner)[0] if cut.any() else fit.values
    model = np.add.reduceat(values * fit.weights[:, None], fit.first)
    model = model.real if fit.real else model
    data = (fit.residual / fit.root_precision)[rows] + model * fit.dictionary.gates(fit.bursts)
    match, energy = (
        np.pad(np.cumsum(part.real, axis=1), ((0, 0), (1, 0))) for part in (data * model.conj(), model * model.conj())
    )
    index = np.arange(len(model))
    best = match[:, -1] ** 2 / (energy[:, -1] + 1e-300)
    starts, stops = np.zeros(index.size, np.intp), np.full(index.size, length)
    noise = 1 / fit.precision.max()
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
        wins = silent & (explained[index, place] > best + 20 * noise)
        best = np.where(wins, explained[index, place], best)
        starts[wins], stops[wins] = (0, place[wins]) if is_stop else (place[wins], length)
    if np.array_equal(starts, fit.bursts["start"]) and np.array_equal(stops, fit.bursts["stop"]):
        return fit
    whole["start"], whole["stop"] = starts[fit.owner], stops[fit.owner]
    return fit.with_atoms(whole)

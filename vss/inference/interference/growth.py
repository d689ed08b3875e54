"""Changes to the set of burst atoms: add echoes, and prune them."""

import numpy as np
from scipy import fft

from vss.inference.core import gauss_newton
from vss.inference.core.compiled import add_scaled, compiled, products, squared
from vss.inference.core.frames import at_beats, energy
from vss.inference.core.peaks import rough_turns, vertex
from vss.inference.core.posterior import sweep
from vss.inference.core.ramp_noise import likeliest_phase_noise
from vss.inference.interference.atoms import TONE_BINS, grouped, joined
from vss.inference.interference.burst_fit import BurstFit
from vss.model.lines import wrap

WIDEST_SHIFT = 0.35  # cycles per sample between an echo and its burst
_LOUD_ECHO = 0.05  # the gain of a ghost's whitening where it has one


def grown(fit: BurstFit, threshold: float, additions: int, most: np.ndarray | int) -> BurstFit:
    """Add up to `additions` echoes to each burst, of those whose ω²/ρ passes the threshold; `most` atoms to a row."""
    room = most - np.bincount(fit.row)
    if (room <= 0).all():
        return fit
    proposals, owner = _proposals(fit, additions)
    values, slopes = fit.dictionary.evaluate(proposals, fit.bursts, owner, fit.data.windows)
    _, row, slot = grouped(proposals["row"])
    columns = fit.in_slots(values, row, slot)[:, None]
    weighted = fit.noise.weigh(columns)
    own = products(columns, weighted, hermitian=True)
    gram = gauss_newton.information(own, products(fit.design[:, None], weighted), fit.posterior.root)
    pulls = np.vecdot(columns, fit.weighted_residual[:, :, None])
    # More atoms than half a burst's samples could fit anything.
    burst_room = np.minimum(np.ceil(fit.durations / 2).astype(int) + 2 - np.bincount(fit.owner), additions)
    variances, floor = np.zeros((owner.size, gram.shape[1])), 1e-9 * own.diagonal(0, 2, 3).real + 1e-300
    _choose(
        gram, pulls, floor, np.array([row, slot * fit.twins, owner]), fit.twins, threshold, room, burst_room, variances
    )
    if not (chosen := variances[:, 0] > 0).any():
        return fit
    proposals["variance"] = variances
    atoms = joined(fit.atoms, proposals.compress(chosen))
    order = np.lexsort((atoms["burst"], atoms["row"]))
    values, slopes = np.concatenate([fit.values, values[chosen]]), np.concatenate([fit.slopes, slopes[chosen]])
    return fit.with_atoms(atoms.take(order), (values[order], slopes[order]))


@compiled
def _choose(
    gram: np.ndarray,
    pulls: np.ndarray,
    floor: np.ndarray,
    places: np.ndarray,
    twins: int,
    threshold: float,
    room: np.ndarray,
    burst_room: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Give prior `variances` to the best proposals in turn, each judged with the earlier ones in the model.

    `places` holds each one's row, first slot and burst. The other arrays are used up.
    """
    for row in range(len(gram)):
        for _ in range(room[row]):
            best, highest = -1, threshold
            for one in range(len(variances)):
                if places[0, one] == row and burst_room[places[2, one]] > 0 and variances[one, 0] == 0:
                    score = 0.0
                    for channel in range(gram.shape[1]):
                        for slot in range(places[1, one], places[1, one] + twins):
                            precision = max(gram[row, channel, slot, slot].real, 0.0) + floor[row, channel, slot]
                            score += squared(pulls[row, channel, slot]) / precision / twins
                    if score > highest:
                        best, highest = one, score
            if best < 0:
                break
            burst_room[places[2, best]] -= 1
            for channel in range(gram.shape[1]):
                own, pull, excess, total = gram[row, channel], pulls[row, channel], 0.0, 0.0
                for slot in range(places[1, best], places[1, best] + twins):
                    precision = max(own[slot, slot].real, 0.0) + floor[row, channel, slot]
                    excess, total = excess + squared(pull[slot]) / precision - 1, total + precision
                    for other in range(len(own)):
                        if other != slot:
                            gain = own[other, slot] * (-1 / precision)
                            pull[other] += gain * pull[slot]
                            add_scaled(own[other], gain, own[slot])
                variances[best, channel] = max(excess, 0.01 * twins) / total


def _proposals(fit: BurstFit, count: int) -> tuple[np.ndarray, np.ndarray]:
    """An atom at each of the highest peaks of the dechirped residual, and the burst that each belongs to."""
    bursts, windows, rows = fit.bursts, fit.data.windows, fit.row[fit.first]
    centres = np.abs(fit.values[fit.first]).argmax(axis=1)
    reach = fit.durations + WIDEST_SHIFT / (np.abs(bursts["rate"]) + 1e-9)
    near = np.abs(np.arange(windows.width) - centres[:, None]) <= reach[:, None]
    precision = fit.noise.precision[rows] * near[:, None]
    precision /= np.sqrt(precision.sum(axis=2, keepdims=True)) + 1e-300
    chirps = rough_turns(-bursts["rate"][:, None] / 2 * (fit.samples - bursts["anchor"][:, None]) ** 2)
    size = fft.next_fast_len(3 * windows.width)
    spectra = fft.fft((fit.residual[rows] * precision).astype(np.complex64) * chirps[:, None], size)
    height = np.sqrt(energy(spectra, 1)) + 1e-30
    shifts = wrap(fft.fftfreq(size) - bursts["frequency"][:, None])
    # A ghost's echoes are tones like the objects. They are sought only where its spectrum says that it has any.
    allowed = np.abs(shifts) < WIDEST_SHIFT
    if fit.data.whitening is not None:
        loud = at_beats(fit.data.whitening.gains.min(axis=0), fft.fftfreq(size)) < _LOUD_ECHO
        allowed[bursts["ghost"]] = loud | (np.abs(shifts[bursts["ghost"]]) < TONE_BINS / windows.length)
    around = np.concatenate([height[:, -1:], height, height[:, :1]], axis=1)
    before, after = around[:, :-2], around[:, 2:]
    peaks = height * ((height > before) & (height >= after) & allowed)
    count = min(count, size // 2)
    top = np.arange(len(bursts))[:, None], np.argpartition(-peaks, count, axis=1)[:, :count]
    found = shifts[top] + vertex(before[top], height[top], after[top])[0].clip(-1, 1) / size
    owner = np.repeat(np.arange(len(bursts)), count)
    proposals = bursts.take(owner)
    proposals["frequency"] += np.where(peaks[top] > 0, found, 0).ravel()
    return proposals, owner


def beats_phase_noise(fit: BurstFit, start: BurstFit, cost: float) -> np.ndarray:
    """Whether in each row the atoms that `fit` has beyond `start` do better than phase noise would.

    Phase noise can be fitted by ever more atoms, each of which passes its own test.
    """
    if fit.atoms.size == start.atoms.size:
        return np.ones(fit.rows.size, bool)
    target, precision, length = fit.data.target[:, 0], fit.noise.precision[:, 0], fit.data.windows.length
    gains = [
        one.evidence + likeliest_phase_noise(target, one.signal[:, 0], precision, length)[1] for one in (fit, start)
    ]
    return gains[0] - gains[1] >= cost * (np.bincount(fit.row) - np.bincount(start.row))


def pruned(fit: BurstFit, threshold: float) -> np.ndarray:
    """The atoms after Algorithm 4. A burst's first atom stays with it, under a prior that does not hold it back."""
    thresholds = np.full((fit.rows.size, 1, fit.slot.max() + 1), threshold)
    thresholds[fit.row[fit.first], 0, fit.slot[fit.first]] = 0
    atoms = fit.atoms.copy()
    atoms["variance"] = fit.per_atom(sweep(fit.posterior, thresholds.repeat(fit.twins, -1), twins=fit.twins))
    least = np.abs(fit.weights[fit.first]) ** 2 + 1e-30
    atoms["variance"][fit.first] = np.maximum(atoms["variance"][fit.first], least)
    return atoms.compress(atoms["variance"].any(axis=1))

"""What the default method tells the user: the parts of the frame, the bursts, the loss, and where it cannot help."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import ndimage

from vss.inference.core.frames import energy, turned
from vss.inference.interference.atoms import crossings_of, grouped
from vss.inference.interference.burst_fit import BurstFit
from vss.inference.interference.disturbance import Disturbance
from vss.inference.problem import Cleaned, Estimate, Signatures
from vss.inference.receiver.filter import differ
from vss.inference.separation import Separation
from vss.inference.tuning import Tuning
from vss.model.lines import wrap
from vss.model.result import Burst, BurstComponent
from vss.model.spectra import decibels

_PLAIN_MATCH = 100.0  # the SNR that it is credited with; an error of a burst's size does not move its direction


def cleaned(model: Separation, tuning: Tuning) -> Cleaned:
    """The interference, for the cube."""
    loss, receivers = model.loss_db, model.receivers
    warnings = (*_warnings(model, loss, tuning), *receivers.warnings)
    return Cleaned(receivers.cube(model.interference), loss, warnings)


def estimate(model: Separation, iteration: int, converged: bool, tuning: Tuning) -> Estimate:
    """The model's state, for the cube."""
    noise, lines, bursts, loss = model.noise, model.lines, model.bursts, model.loss_db
    detections, signatures = lines.detections() if lines else ((), None)
    fits = bursts.fits(model.target, noise) if model.has_atoms else ()
    found, burst_signatures = _bursts(fits, noise, model.problem.real)
    learned = bursts.filter.steps > 0 and bool(found)
    state = Estimate(
        interference=model.interference,
        objects=lines.signal if lines else model.scene.astype(model.frame.dtype),
        detections=detections,
        noise_variance=noise.variance,
        converged=converged,
        bursts=found,
        weights=model.sample_weights,
        elbo=None if model.masks_only else model.objective(lines or model.spectrum),
        interference_threshold=None if model.masks_only else bursts.threshold,
        aaf=bursts.filter.aaf if learned else model.problem.aaf,
        aaf_learned=learned,
        warnings=(*(lines.warnings() if lines else ()), *_warnings(model, loss, tuning)),
        loss_db=loss,
        signatures=signatures,
        burst_signatures=burst_signatures,
        iteration=iteration,
    )
    return model.receivers.restored(state)


def _bursts(fits: Iterable[BurstFit], noise: Disturbance, real: bool) -> tuple[tuple[Burst, ...], Signatures]:
    """The bursts in the order of time, and what the receivers see of each one's first atom."""
    found = sorted(
        (one for fit in fits for one in _bursts_of(fit, noise, real)),
        key=lambda one: (one[0].ramp, one[0].transmitter, one[0].crossing),
    )
    receivers = noise.shape[2]
    gains = np.array([one[1] for one in found]).reshape(-1, 1, receivers)
    precisions = np.array([one[2] for one in found]).reshape(-1, 1, receivers, receivers)
    return tuple(one[0] for one in found), Signatures(gains, precisions)


def _bursts_of(fit: BurstFit, noise: Disturbance, real: bool) -> Iterator[tuple[Burst, np.ndarray, np.ndarray]]:
    """Phases refer to each path's crossing, and to the burst's for a line. Amplitudes are at the first receiver."""
    atoms, (variances, powers) = fit.atoms, map(fit.per_atom, fit.posterior.statistics())
    first, owner, rank = grouped(atoms["burst"])
    lines = fit.dictionary.lines & (rank > 0)
    axes = noise.axes[atoms["row"]]
    gains = turned(axes.conj().mT, fit.weights[..., None])[..., 0]
    crossings, rates = crossings_of(atoms)
    shifts = atoms["frequency"] - atoms["frequency"][first[owner]]
    gains = gains * np.exp(-1j * np.pi * (atoms["frequency"] ** 2 - lines * shifts**2) / rates)[:, None]
    if real:  # a real receiver cannot tell κ from −κ
        gains = np.where(rates[:, None] < 0, gains.conj(), gains)
        rates, shifts = np.abs(rates), shifts * np.sign(rates)
    ratios = np.sum(powers / variances - 1, axis=1)
    columns = (np.where(lines, "line", "path"), shifts, gains[:, 0], decibels(ratios.clip(1e-3)))
    parts = [BurstComponent(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    levels = decibels(fit.energies / noise.variance)
    seen, errors = _signatures(fit, variances[first])
    seen = turned(axes[first].conj().mT, seen[..., None])[..., 0]
    seen = np.where(real & (atoms["rate"][first, None] < 0), seen.conj(), seen)
    for index, (at, end, level) in enumerate(zip(first, [*first[1:], atoms.size], levels.tolist(), strict=True)):
        transmitter, ramp = divmod(int(atoms["row"][at]), noise.shape[1])
        burst = Burst(
            ramp, float(crossings[at]), float(rates[at]), level, tuple(parts[at:end]), transmitter=transmitter
        )
        yield burst, seen[index], (axes[at].conj().T / errors[index]) @ axes[at]


def _signatures(fit: BurstFit, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each first atom's weights in the channels, and their variances.

    A burst that is mostly left to the disturbance hardly has a weight in its row's strongest channel, though that
    channel is its direction. If it is alone there, the plain match stands in.
    """
    weights, variances, rows = fit.weights[fit.first], variances.copy(), fit.row[fit.first]
    atoms = fit.values[fit.first]
    matches = fit.twins * np.vecdot(atoms, fit.data.target[rows, 0]) / (energy(atoms) + 1e-300)
    sharp = np.maximum(variances[:, -1], np.abs(matches) ** 2 / _PLAIN_MATCH)
    masked = (np.bincount(fit.row)[rows] == 1) & (variances[:, 0] > sharp)
    weights[masked, 0], variances[masked, 0] = matches[masked], sharp[masked]
    return weights, variances


def _warnings(model: Separation, loss: float, tuning: Tuning) -> Iterator[str]:
    bursts, given = model.bursts, model.problem.aaf
    if (ghosts := bursts.ghosts).size:
        low, high = np.quantile(wrap(ghosts["frequency"]), [0.02, 0.98])
        yield (
            f"A ghost, most likely a radar with this one's slope, fills {np.unique(ghosts['row']).size} ramps at beats "
            f"from {low:.3f} to {high:.3f} cycles per sample. It was removed as far as it could be, but objects at "
            "that range and in its direction go with it, and detections near it may be its remains."
        )
    elif (beat := _incoherent_beat(model, tuning)) is not None:
        yield (
            f"The signal at a beat of {beat:.3f} cycles per sample is not coherent from ramp to ramp, and was left in "
            "the frame. Detections there may be false: it may be echoes under a code or a dither that was not stated, "
            "a ghost from a radar with this one's slope, or an object with a wide Doppler spread."
        )
    if (
        model.spectrum.settling
        and (model.noise.excess[..., : model.spectrum.settling // 4] > tuning.plainly_loud).any(axis=(1, 2)).mean()
        > tuning.nearly_all
    ):
        yield (
            "Bursts hit the start of nearly every ramp, where the receiver settles. What they have in common was "
            "taken for that, and is left in the frame at zero Doppler."
        )
    if model.frame.shape[3] > tuning.longest_ramp:
        yield f"In ramps of more than {tuning.longest_ramp} samples bursts are masked, but not modelled."
    if model.has_atoms and model.clipped.any():
        yield (
            f"{model.clipped.sum()} samples are clipped. In ramps with a burst they were left out of the fit and "
            "filled from it."
        )
    if bursts.filter.steps and given is not None and bursts.filter.aaf is not None and differ(given, bursts.filter.aaf):
        yield "The given filter does not fit the bursts, so the filter was learned from the frame instead."
    if _own_noise_is_hidden(model, tuning):
        yield (
            "Hardly a sample is free of interference that has no exact model. The frame cannot show how much of what "
            "is left is the receiver's own noise, so the loss may be higher than stated."
        )
    if model.frame.shape[2] > 1 and not model.masks_only and np.mean(1 / model.noise.excess[:, 0]) < 0.5:
        yield (
            "Interference fills most of the frame, and was removed by its direction. Objects in that direction go with "
            "it, and lose far more than the stated mean."
        )
    if loss > tuning.warned_loss_db:
        yield (
            f"The interference still costs {loss:.1f} dB: an object must be that much stronger to be found. What was "
            "too disturbed to keep is filled from the fit, so the cleaned frame's floor does not show it."
        )


def _own_noise_is_hidden(model: Separation, tuning: Tuning) -> bool:
    """Whether bursts fill the frame and leave a coloured rest, or phase noise in a single receiver."""
    noise, signal = model.noise, model.bursts.signal
    if not model.has_atoms or signal.any(axis=(1, 2)).mean() < tuning.nearly_all:
        return False
    filled = signal.shape[1] == 1 and np.mean(np.abs(signal) ** 2 > noise.variance) > tuning.nearly_all
    phase_noise = np.mean(noise.phase_noise > 0) > 1 - tuning.nearly_all or (
        noise.whitening is not None and noise.whitening.gains.mean() < tuning.nearly_all
    )
    return bool((filled and phase_noise) or noise.colour > 1 / tuning.white_enough)


def _incoherent_beat(model: Separation, tuning: Tuning) -> float | None:
    """The beat of a loud ridge that holds much of its range bins. A strong object's phase noise makes a faint one."""
    cells = model.spectrum.map
    if model.source is not model.spectrum or model.frame.shape[1] < tuning.fewest_ramps:
        return None
    nearby = ndimage.maximum_filter1d(cells.levels.mean(axis=0), 9, mode="wrap")
    suspect = (cells.background > tuning.plainly_loud * cells.floor) & (cells.background > 0.15 * nearby)
    return float(cells.beats[np.argmax(cells.background * suspect)]) if suspect.any() else None

"""What the default method tells the user: its bursts, and where it cannot help."""

import numpy as np

from vss.inference.atoms import sweeps
from vss.inference.burst_fit import BurstFit
from vss.model.filters import Filter
from vss.model.lines import wrap
from vss.model.result import Burst, BurstComponent
from vss.model.spectra import decibels

_LEAST_RATE = 1e-12  # a ghost's crossing is far away, but finite


def reported_bursts(fit: BurstFit | None, noise: float) -> tuple[Burst, ...]:
    """The bursts, with phases that refer to each path's crossing, and to the burst's for a line."""
    if fit is None:
        return ()
    atoms, first = fit.atoms, fit.bursts[fit.owner]
    rates = np.where(np.abs(atoms["rate"]) < _LEAST_RATE, _LEAST_RATE, atoms["rate"])
    shifts = atoms["frequency"] - first["frequency"]
    turns = (atoms["frequency"] ** 2 - atoms["line"] * shifts**2) / (2 * rates)
    amplitudes = fit.weights * np.exp(-2j * np.pi * turns)
    crossings = atoms["anchor"] - atoms["frequency"] / rates
    if fit.real:  # a real receiver cannot tell κ from −κ
        amplitudes = np.where(rates < 0, amplitudes.conj(), amplitudes)
        rates, shifts = np.abs(rates), shifts * np.sign(rates)
    variances, powers = fit.statistics()
    columns = (
        np.where(atoms["line"], "line", "path"),
        shifts,
        amplitudes,
        decibels((powers / variances - 1).clip(1e-3)),
    )
    parts = [BurstComponent(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    levels = decibels(np.sum(np.abs(fit.waveforms) ** 2, axis=1) / (noise * (2 if fit.real else 1)))
    bursts = (
        Burst(int(atoms["ramp"][at]), float(crossings[at]), float(rates[at]), float(level), tuple(parts[at:end]))
        for at, end, level in zip(fit.first, [*fit.first[1:], atoms.size], levels, strict=True)
    )
    return tuple(sorted(bursts, key=lambda burst: (burst.ramp, burst.crossing)))


def ghosts_in(fit: BurstFit | None) -> np.ndarray | None:
    """The first atoms of the bursts that hardly sweep, if there are any."""
    if fit is None:
        return None
    ghosts = fit.bursts[~sweeps(fit.bursts, fit.dictionary.length)]
    return ghosts if ghosts.size else None


def ghost_warning(ghosts: np.ndarray) -> str:
    low, high = np.quantile(wrap(ghosts["frequency"]), [0.02, 0.98])
    return (
        f"A ghost, most likely a radar with this one's slope, fills {np.unique(ghosts['ramp']).size} ramps at beats "
        f"from {low:.3f} to {high:.3f} cycles per sample. It was removed as far as it could be, but objects at that "
        "range go with it, detections near it may be its remains, and the floor is not the receiver's own."
    )


def incoherence_warning(beat: float) -> str:
    return (
        f"The signal at a beat of {beat:.3f} cycles per sample is not coherent from ramp to ramp, and was left in the "
        "frame. Detections there may be false: it may be a ghost from a radar with this one's slope, or an object "
        "with a wide Doppler spread."
    )


def clipping_warning(count: int) -> str:
    return f"{count} samples are clipped. In ramps with a burst they were left out of the fit and filled from it."


def replacement_warning(share: float) -> str:
    return (
        f"{share:.0%} of the samples were too disturbed to keep and are filled from the fit. The cleaned frame's floor "
        "reads lower than the receiver's noise, and weak objects may be lost."
    )


def differ(given: Filter | None, learned: Filter | None) -> bool:
    """Whether both filters exist and differ in their band, 20 dB down. Ripple inside it may be the channel's."""
    if given is None or learned is None:
        return False
    gains = (np.abs(aaf.response(np.linspace(-1, 1, 401))) for aaf in (given, learned))
    first, second = (gain > 0.1 * gain.max() for gain in gains)
    return bool(np.sum(first ^ second) > 0.15 * np.sum(first | second))


WRONG_FILTER_WARNING = "The given filter does not fit the bursts, so the filter was learned from the frame instead."

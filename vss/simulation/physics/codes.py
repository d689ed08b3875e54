"""The weights with which our transmitters send each ramp."""

import numpy as np
from scipy import linalg

from vss.model.coding import Coding
from vss.simulation.fields.parts import Victim
from vss.simulation.physics.streams import Stream, stream

_STEPS = 64  # of a phase shifter with six bits


def code_weights(victim: Victim, transmitters: int, seed: int) -> np.ndarray | None:
    """One period of the code as it is programmed, shaped (transmitters, ramps). None without a code."""
    match victim.code:
        case "tdm":
            return np.eye(transmitters, dtype=complex)
        case "bpm":
            return linalg.hadamard(1 << (transmitters - 1).bit_length(), complex)[:transmitters]
        case "ddm":
            bands = transmitters + victim.empty_bands
            return np.exp(2j * np.pi * np.outer(np.arange(transmitters), np.arange(bands)) / bands)
        case "phase":
            steps = np.random.default_rng(stream(seed, Stream.CODE)).integers(_STEPS, size=(victim.ramps, transmitters))
            return np.exp(2j * np.pi * steps.T / _STEPS)
    return None


def sent_weights(coding: Coding, victim: Victim, seed: int) -> np.ndarray:
    """The weights of all ramps as they are sent. Each setting of each phase shifter has an error of its own."""
    weights = coding.over(victim.ramps)[0]
    errors = np.random.default_rng(stream(seed, Stream.PHASE_SHIFTERS)).normal(size=(len(weights), _STEPS))
    settings = np.rint(np.angle(weights) / (2 * np.pi) * _STEPS).astype(int) % _STEPS
    return weights * np.exp(1j * victim.phase_error * np.take_along_axis(errors, settings, axis=1))


def code_fields(coding: Coding | None, ramps: int) -> dict[str, str | float]:
    """The victim's fields that come nearest to a coding."""
    weights, delays, offsets = (coding or Coding()).over(max(ramps, 2))
    fields: dict[str, str | float] = {"dither": float(np.ptp(np.diff(delays))), "frequency_dither": np.ptp(offsets)}
    if coding is None or coding.weights is None:
        return fields | {"code": "none"}
    if not weights.all():
        return fields | {"code": "tdm"}
    phases = weights / np.abs(weights)
    if len(phases) > 1 and np.allclose((phases / phases[:, :1]).imag, 0, atol=0.1):
        return fields | {"code": "bpm"}
    steps = phases[:, 1:] / phases[:, :-1]
    step = steps.mean(axis=1, keepdims=True)
    for bands in range(len(phases), len(phases) + 17) if np.abs(steps - step).max() < 0.2 else ():
        if np.abs(np.angle(step**bands)).max() < 0.1:
            return fields | {"code": "ddm", "empty_bands": bands - len(phases)}
    return fields | {"code": "phase"}

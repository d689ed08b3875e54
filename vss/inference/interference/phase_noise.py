"""What follows a burst and no atom explains: its phase noise, a ghost's echoes, and the converter's clipping."""

from dataclasses import replace

import numpy as np

from vss.inference.core.frames import PerSample, Rows, power, principal_axes, turned
from vss.inference.core.ramp_noise import likeliest_phase_noise
from vss.inference.core.whitening import Whitening
from vss.inference.core.windows import batches, spans_of
from vss.inference.interference import stretches
from vss.inference.interference.disturbance import LEFT_OUT, Disturbance
from vss.inference.interference.ghosts import ghost_spectra
from vss.inference.receiver.noise import Remains
from vss.inference.tuning import Tuning


def with_phase_noise(
    noise: Disturbance, remains: Remains, bursts: Rows, ghosts: np.ndarray, clipped: PerSample, tuning: Tuning
) -> Disturbance:
    """The new `noise`, which is used up, completed for the atoms' complex signal. `ghosts` holds first atoms."""
    target, sounding = remains.target, (bursts != 0).any(axis=1)
    # A ghost that sweeps the band has no spectrum of its own: its phase noise follows it, as a burst's does.
    if ghosts.size >= tuning.fewest_ramps and abs(np.exp(2j * np.pi * ghosts["frequency"]).mean()) > 0.98:
        rows = ghosts["row"]
        noise = _under_ghost(noise, target[rows], bursts[rows], rows, target.size, tuning)
    rows = np.flatnonzero(sounding.any(axis=1))
    if clipped.any():
        noise.excess[rows] = np.maximum(noise.excess[rows], np.where(clipped[rows, None], LEFT_OUT, 1))
    noise = replace(noise)  # without the weights that it has cached
    rows = rows if noise.ghost is None else rows[~noise.ghost[rows]]
    for windows in batches(rows, lambda: spans_of(sounding[rows]), 1, target.shape[2]):
        seen, fitted = (turned(noise.axes[windows.rows, :1], windows.of(part))[:, 0] for part in (target, bursts))
        precision = windows.of(noise.weights)[:, 0].astype(float) / noise.variance
        noise.phase_noise[windows.rows] = likeliest_phase_noise(seen, fitted, precision, windows.length)[0]
    return noise


def _under_ghost(
    noise: Disturbance, target: Rows, ghost: Rows, rows: np.ndarray, size: int, tuning: Tuning
) -> Disturbance:
    """A ghost's echoes and phase noise fill its `rows`, but only part of the band: they share axes and a whitening."""
    real = not np.iscomplexobj(target)
    noise.axes[rows] = principal_axes(target, pooled=True)
    ghost = turned(noise.axes[rows], ghost.real if real else ghost)
    rest = turned(noise.axes[rows], target) - ghost
    whitening = Whitening(ghost_spectra(ghost[:, 0], rest, noise.variance), real)
    left = power(whitening.weigh(rest[:, :, None], np.ones(rest.shape))[:, :, 0]) / noise.variance
    free = np.broadcast_to(whitening.gains.mean(axis=1, keepdims=True), left.shape)
    noise.excess[rows] = stretches.excess_variance(left, free, 0.5 if real else 1, size, tuning)
    return replace(noise, ghost=np.isin(np.arange(len(noise.axes)), rows), whitening=whitening)

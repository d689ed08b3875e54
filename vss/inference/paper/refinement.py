"""A Gauss-Newton step of each burst's θ up its marginal likelihood, the paper's (71)."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
from scipy import ndimage

from vss.inference.core import gauss_newton
from vss.inference.paper.channels import ChannelFit, Channels, Observation, posterior, update_precisions
from vss.inference.paper.chirps import DOMINANT_SHARE, ChirpModel

# Smaller gains, in nats, are not worth an evaluation. One standard deviation of θ is half a nat.
_LEAST_GAIN = 0.1
_TRIES, _MOST_STEPS, _SWEEPS = 2, 8, 3
# A burst's energy over the noise variance. A weaker one shows no envelope, and would slide on to noise or an object.
_SLIDING_BURST = 100.0
_SPREAD = [0.03, 0.1, 0.3, 1, 0.3, 0.1, 0.03]


def refine_chirps(
    model: ChirpModel, channels: Channels, fit: ChannelFit, observed: Observation, sliding: bool = True
) -> np.ndarray:
    """Move each θ in place where its evidence rises, with `fit` kept in step, and return the rises."""
    pivots, curvature, gradient = _quadratic_model(model, channels, fit, observed)
    rises, rows = np.zeros(pivots.size), np.arange(pivots.size)
    explained, left = (np.vecdot(part, part).real for part in (fit.signal, fit.pull / observed.precision))
    slowest = np.where(explained > DOMINANT_SHARE * (explained + left), 0, model.filling)
    slides, shares = np.zeros(pivots.size, int), np.ones(pivots.size)
    if sliding and (strong := observed.precision * explained > _SLIDING_BURST).any():
        slides = _best_slides(curvature, gradient, channels.grid) * strong
    for _ in range(_TRIES):
        steps = _tied_step(curvature[rows], gradient[rows], slides / channels.grid) * shares[:, None]
        gains = np.vecdot(steps, 2 * gradient[rows] - (curvature[rows] @ steps[..., None])[..., 0])
        worthwhile = gains > _LEAST_GAIN
        rows, steps, slides = rows[worthwhile], steps[worthwhile], slides[worthwhile]
        if not rows.size:
            break
        old = channels.take(rows)
        frequencies = old.rates * (pivots[rows] - old.crossings) + steps[:, 0]
        rates = old.rates * np.clip(1 + steps[:, 1] / old.rates, np.clip(slowest[rows] / np.abs(old.rates), 0.5, 1), 2)
        crossings, rates = model.constrain(pivots[rows], frequencies, rates)
        lines = (old.lines + slides[:, None]) % old.grid
        trial = replace(old, crossings=crossings, rates=rates, shapes=model.shapes(crossings, rates), lines=lines)
        trial_fit = posterior(trial, observed.take(rows))
        rise = trial_fit.evidence - fit.evidence[rows]
        better = rise > 0
        channels.put(rows[better], trial.take(better))
        fit.put(rows[better], trial_fit.take(better))
        rises[rows[better]] = rise[better]
        # Try again without the slide, or with a shorter step where there was none.
        rows, shares = rows[~better], np.where(slides[~better], 1, 0.25)
        slides = np.zeros(rows.size, int)
    return rises


def _quadratic_model(
    model: ChirpModel, channels: Channels, fit: ChannelFit, observed: Observation
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each burst's centre of energy, and H and g of the evidence's rise 2gᵀx − xᵀHx with the weights projected out.

    x shifts the envelope's frequency at that centre, changes the rate about it, and shifts all lines together.
    """
    burst, slope, bend = np.moveaxis(channels.shapes * fit.transfer[:, None], 1, 0)
    share = np.abs(burst) ** 2 + 1e-300
    share /= share.sum(axis=1, keepdims=True)
    pivots = share @ np.arange(model.samples)
    times = np.arange(model.samples) - pivots[:, None]
    # A constant phase belongs to the weights, and Ḡ itself changes with the rate by −j/(4π)·d²Ḡ/df².
    squares = times**2 - np.vecdot(share, times**2)[:, None]
    by_rate = 1j * np.pi * squares * burst + times * slope - 0.25j / np.pi * bend
    derivatives = np.stack([slope, by_rate, 2j * np.pi * times * burst], axis=1)
    weighed = observed.weigh(derivatives)
    cross = channels.active(channels.correlate(weighed)).mT
    curvature = gauss_newton.information(derivatives.conj() @ weighed.mT, cross, fit.root).real
    # Where the data say little, as under a flat envelope, these scales keep the step short.
    scales = np.stack(np.broadcast_arrays(0.1 * model.width, 0.3 * channels.rates, 0.1 * model.width), axis=1)
    axes = np.arange(3)
    curvature[:, axes, axes] += scales**-2 + 1e-11 * np.vecdot(derivatives, weighed).real
    return pivots, curvature, np.vecdot(derivatives, fit.pull[:, None]).real


def _best_slides(curvature: np.ndarray, gradient: np.ndarray, grid: int) -> np.ndarray:
    """By how many grid steps the lines would move against the envelope, if they were free to.

    A move of the crossing shifts the envelope and every line alike. Without the slide, the lines would hold the
    envelope wherever the first of them had put it.
    """
    free = gauss_newton.step(curvature, gradient)
    return np.rint((free[:, 2] - free[:, 0]) * grid).astype(int)


def _tied_step(curvature: np.ndarray, gradient: np.ndarray, slides: np.ndarray) -> np.ndarray:
    """The best step in which the lines follow the envelope but for `slides`, in cycles per sample."""
    tied = np.array([[1.0, 0, 1], [0, 1, 0]])
    left = gradient - curvature[:, :, 2] * slides[:, None]
    steps = gauss_newton.step(tied @ curvature @ tied.T, left @ tied.T) @ tied
    steps[:, 2] += slides
    return steps


def loosened(
    model: ChirpModel, channels: Channels, observed: Observation, threshold: float, capacity: int
) -> tuple[Channels, ChannelFit]:
    """The bursts after a detour: each line is spread over its neighbours, θ is refined, and the lines are pruned again.

    A sparse prior holds θ where it was when the lines were chosen, even if they only make up for its error.
    """
    profile = ndimage.convolve1d(channels.on_grid(channels.variances), _SPREAD, mode="wrap")
    # The weakest come first, so that they are pruned in favour of the strong.
    lines = np.argsort(profile, axis=1)[:, -min(3 * channels.lines.shape[1], capacity) :]
    trial = replace(deepcopy(channels), lines=lines, variances=np.take_along_axis(profile, lines, axis=1)).packed()
    fit = posterior(trial, observed)
    converge_chirps(model, trial, fit, observed)
    for _ in range(_SWEEPS):
        trial = update_precisions(trial, fit, threshold)
        fit = posterior(trial, observed)
    return trial, fit


def converge_chirps(
    model: ChirpModel, channels: Channels, fit: ChannelFit, observed: Observation, sliding: bool = True
) -> None:
    """Repeat `refine_chirps` for as long as it pays."""
    for _ in range(_MOST_STEPS):
        if refine_chirps(model, channels, fit, observed, sliding).max() < 1:
            return

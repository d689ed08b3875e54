"""The interference channel of each ramp: lines on a grid of K = 2N under the burst's chirp, for many ramps at once.

A ramp's burst is u(n)·Σ β_k·exp(j2πkn/K). The dictionary is never formed: its Gram matrix is the transform of |u|²
at the differences of the lines, and its products with a signal are FFTs.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft

from vss.inference.core.posterior import RESOLVED, Posterior, factorise, posterior_mean, sweep

GRID_PER_SAMPLE = 2


class Rows:
    """A dataclass of arrays with a row a ramp."""

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(value[rows] if isinstance(value, np.ndarray) else value for value in vars(self).values()))

    def put(self, rows: np.ndarray, other: Self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                value[rows] = getattr(other, name)


@dataclass(eq=False)
class Observation(Rows):
    """What the bursts are fitted to: the paper's r_β and λ.

    The joint variant also integrates the objects out, which turns a ramp's noise precision into λ(I − VVᴴ).
    `absorbed` holds V's columns, shaped (ramps, columns, samples).
    """

    data: np.ndarray
    precision: float
    absorbed: np.ndarray | None = None

    def weigh(self, signals: np.ndarray) -> np.ndarray:
        """The noise precision times signals shaped (ramps, signals, samples)."""
        if self.absorbed is not None:
            signals = signals - (signals @ self.absorbed.conj().mT) @ self.absorbed
        return self.precision * signals


@dataclass(eq=False)
class Channels(Rows):
    """θ with its `shapes` (see ChirpModel), and the grid indices k and prior `variances` 1/γ of the lines.

    Ramps hold different numbers of lines: a slot of variance zero is empty, and the algebra passes over it.
    """

    crossings: np.ndarray
    rates: np.ndarray
    shapes: np.ndarray
    lines: np.ndarray
    variances: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        return (self.variances > 0).sum(axis=1)

    @property
    def grid(self) -> int:
        return GRID_PER_SAMPLE * self.shapes.shape[-1]

    def packed(self, slots: int = 0) -> Self:
        """The same lines in the first slots, of which there are `slots` or as many as are needed."""
        slots = max(slots, int(self.counts.max(initial=1)))
        order = np.argsort(self.variances == 0, axis=1, kind="stable")[:, :slots]
        rows = np.arange(len(order))[:, None]
        lines, variances = np.zeros((len(order), slots), int), np.zeros((len(order), slots))
        lines[:, : order.shape[1]], variances[:, : order.shape[1]] = (
            self.lines[rows, order],
            self.variances[rows, order],
        )
        return replace(self, lines=lines, variances=variances)

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """A value for each slot, put at its line on the grid. The other lines get zero."""
        spread, occupied = np.zeros((len(values), self.grid), values.dtype), np.nonzero(self.variances)
        spread[occupied[0], self.lines[occupied]] = values[occupied]
        return spread

    def correlate(self, signals: np.ndarray) -> np.ndarray:
        """(UΨ)ᴴ times signals shaped (ramps, signals, samples), for every line of the grid."""
        return fft.fft(self.shapes[:, :1].conj() * signals, self.grid)

    def active(self, spectra: np.ndarray) -> np.ndarray:
        """The entries of spectra shaped (ramps, signals, grid) at the slots' lines."""
        return spectra[np.arange(len(spectra))[:, None], :, self.lines].mT


@dataclass(eq=False)
class ChannelFit(Rows):
    """q(β) of each ramp, with the covariance C = RᴴR kept as its `root` R.

    `transfer` is Ψβ and `signal` is UΨβ. `pull` is the residual times the noise precision. `evidence` is the log
    marginal likelihood, less the terms that do not depend on the burst, and `divergence` is KL(q(β) ‖ p(β|γ)).
    `spread` is tr(UΨCΨᴴUᴴ), (55). `overlaps` and `absorbed` are the transforms that the Gram matrix is made of.
    """

    mean: np.ndarray
    root: np.ndarray
    transfer: np.ndarray
    signal: np.ndarray
    pull: np.ndarray
    evidence: np.ndarray
    divergence: np.ndarray
    spread: np.ndarray
    overlaps: np.ndarray
    absorbed: np.ndarray | None


def posterior(channels: Channels, observed: Observation) -> ChannelFit:
    """β = λC(UΨ)ᴴr (61) and C = (λ(UΨ)ᴴUΨ + Γ)⁻¹ (62)."""
    chirps, variances, precision = channels.shapes[:, 0], channels.variances, observed.precision
    rows = np.arange(len(chirps))[:, None]
    overlaps = fft.fft(np.abs(chirps) ** 2, channels.grid)
    gram = overlaps[rows[..., None], channels.lines[:, :, None] - channels.lines[:, None]]
    absorbed = None
    if observed.absorbed is not None:
        absorbed = channels.correlate(observed.absorbed)
        lost = channels.active(absorbed)
        gram -= lost.mT @ lost.conj()
    root, occam = factorise(precision * gram, variances)
    matched = channels.active(channels.correlate(observed.weigh(observed.data[:, None])))[:, 0]

    real = not np.iscomplexobj(observed.data)
    if real:
        sums = (channels.lines[:, :, None] + channels.lines[:, None]) % channels.grid
        mirror = precision * fft.fft(chirps.conj() ** 2, channels.grid)[rows[..., None], sums]
        mean = _mean_with_mirror(precision * gram, mirror, variances, matched)
    else:
        mean = posterior_mean(root, matched)
    weights = Posterior(mean, root, variances)

    transfer = fft.ifft(channels.on_grid(mean), norm="forward", overwrite_x=True)[:, : chirps.shape[1]]
    signal = 2 * (chirps * transfer).real if real else chirps * transfer
    residual = observed.data - signal
    pull = observed.weigh(residual[:, None])[:, 0]
    # The misfit comes from the residual itself: as a difference of energies it would drown at a high SNR.
    misfit = np.vecdot(residual, pull).real / (2 if real else 1)
    penalty, determined = weights.penalty.sum(axis=1) - occam, weights.determined.sum(axis=1)
    spread = determined / precision * (2 if real else 1)
    return ChannelFit(
        mean, root, transfer, signal, pull, -misfit - penalty, penalty - determined, spread, overlaps, absorbed
    )


def _mean_with_mirror(gram: np.ndarray, mirror: np.ndarray, variances: np.ndarray, matched: np.ndarray) -> np.ndarray:
    """A real receiver sees each line together with its conjugate, so both are solved for."""
    root, _ = factorise(np.block([[gram, mirror], [mirror.conj(), gram.conj()]]), np.tile(variances, 2))
    return posterior_mean(root, np.c_[matched, matched.conj()])[:, : matched.shape[1]]


def passive_statistics(channels: Channels, fit: ChannelFit, precision: float) -> tuple[np.ndarray, np.ndarray]:
    """ρ (23) and ω² (24) of every line of the grid as a new component; ω² is zero for the lines already in use."""
    rows, grid = np.arange(len(fit.mean))[:, None], channels.grid
    rolled = np.lib.stride_tricks.sliding_window_view(np.tile(fit.overlaps.conj(), 2), grid, axis=1)
    gram = rolled[rows, grid - channels.lines]
    whole = fit.overlaps[:, :1].real
    energy = whole
    if fit.absorbed is not None:
        gram -= channels.active(fit.absorbed).mT @ fit.absorbed.conj()
        energy = whole - np.sum(np.abs(fit.absorbed) ** 2, axis=1)
    projected = (fit.root @ gram).view(float)
    explained = np.einsum("rmk,rmk->rk", projected, projected)
    unexplained = energy - precision * (explained[:, ::2] + explained[:, 1::2])
    variance = 1 / (precision * np.maximum(unexplained, 100 * RESOLVED * whole + 1e-30))
    power = np.abs(variance * channels.correlate(fit.pull[:, None])[:, 0]) ** 2
    return variance, np.where(channels.on_grid(channels.variances) > 0, 0, power)


def add_best_line(channels: Channels, fit: ChannelFit, precision: float, threshold: np.ndarray) -> Channels | None:
    """Give each ramp its best passive line if ω²/ρ passes its threshold. None where no ramp gains one."""
    variance, power = passive_statistics(channels, fit, precision)
    rows, best = np.arange(len(power)), (power / variance).argmax(axis=1)
    variance, power = variance[rows, best], power[rows, best]
    added = np.where(power > threshold * variance, power - variance, 0)
    if not added.any():
        return None
    return replace(channels, lines=np.c_[channels.lines, best], variances=np.c_[channels.variances, added]).packed()


def update_precisions(channels: Channels, fit: ChannelFit, threshold: float) -> Channels:
    """Algorithm 4 for each line, in the order of their slots."""
    variances = sweep(Posterior(fit.mean, fit.root, channels.variances), threshold, weakest_first=False)
    return replace(channels, variances=variances).packed()

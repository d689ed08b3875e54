"""The posterior of burst weights for many ramps at once, and Gauss-Newton steps on rates and frequencies."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vss.inference.core import gauss_newton
from vss.inference.core.frames import energy
from vss.inference.core.posterior import Posterior, factorise, posterior_mean
from vss.inference.core.ramp_noise import RampNoise
from vss.inference.core.whitening import Whitening
from vss.inference.interference.atoms import Dictionary, grouped
from vss.inference.tuning import TUNING


@dataclass(frozen=True, eq=False)
class BurstData:
    """The frame without its objects, in each row's eigen-channels, and its noise. All are (rows, channels, samples)."""

    target: np.ndarray
    precision: np.ndarray
    wander: np.ndarray | None = None
    steady: np.ndarray | None = None
    whitening: Whitening | None = None

    def noise(self, rows: np.ndarray) -> RampNoise:
        wander = None if self.wander is None else self.wander[rows]
        steady = None if self.steady is None else self.steady[rows]
        return RampNoise(self.precision[rows], wander, not np.iscomplexobj(self.target), steady, self.whitening)

    def strongest_channel(self) -> "BurstData":
        return BurstData(self.target[:, :1], self.precision[:, :1])


class FittedBursts(NamedTuple):
    """What is reported of a fit. `weights`, with their ρ in `variances` and ω² in `powers`, are (atoms, channels)."""

    atoms: np.ndarray
    weights: np.ndarray
    variances: np.ndarray
    powers: np.ndarray
    energies: np.ndarray


class BurstFit:
    """q(β) for ordered `atoms`. Their shapes are common to the channels, and their weights are free in each.

    Arrays have an entry for each of the `rows` that has atoms, padded with empty slots. In a real frame an atom takes
    two real slots, for its real and its imaginary part.
    """

    def __init__(
        self,
        dictionary: Dictionary,
        atoms: np.ndarray,
        data: BurstData,
        evaluated: tuple[np.ndarray, np.ndarray] | None = None,
        noise: RampNoise | None = None,
    ) -> None:
        self.dictionary, self.atoms, self.data = dictionary, atoms, data
        self.real = not np.iscomplexobj(data.target)
        self.twins = 2 if self.real else 1
        starts, self.row, self.slot = grouped(atoms["row"])
        self.first, self.owner, self.rank = grouped(atoms["burst"])
        self.rows, self.bursts = atoms["row"][starts], atoms[self.first]
        self.values, self.slopes = evaluated or dictionary.evaluate(atoms, self.bursts, self.owner)
        self.noise = noise or data.noise(self.rows)
        self.design = self.in_slots(self.values, self.row, self.slot)
        self.weighted_design = self.noise.weigh(self.design[:, None])
        target = data.target[self.rows]
        variances = np.zeros((self.rows.size, self.slot.max() + 1, target.shape[1]))
        variances[self.row, self.slot] = atoms["variance"][:, : target.shape[1]]
        variances = variances.mT.repeat(self.twins, axis=-1)
        root, occam = factorise(self.design[:, None].conj() @ self.weighted_design.mT, variances)
        mean = posterior_mean(root, (self.weighted_design @ target.conj()[..., None])[..., 0].conj())
        self.posterior, self.occam = Posterior(mean, root, variances), occam.sum(axis=1)
        self.residual = target - mean @ self.design
        self.weighted_residual = self.noise.weigh(self.residual[:, :, None])[:, :, 0]
        self.misfit = np.vecdot(self.residual, self.weighted_residual).real.sum(axis=1)
        self.evidence = (self.occam - self.misfit - self.posterior.penalty.sum(axis=(1, 2))) / self.twins

    def in_slots(self, values: np.ndarray, row: np.ndarray, slot: np.ndarray) -> np.ndarray:
        """Atoms (atoms, samples) as (rows, slots, samples)."""
        design = np.zeros((self.rows.size, slot.max() + 1, self.twins, values.shape[1]), self.data.target.dtype)
        design[row, slot] = np.stack([values.real, values.imag], axis=1) if self.real else values[:, None]
        return design.reshape(self.rows.size, -1, values.shape[1])

    def per_atom(self, slots: np.ndarray) -> np.ndarray:
        """Values (rows, channels, slots) as (atoms, channels): the mean over an atom's slots."""
        return slots.reshape(*slots.shape[:2], -1, self.twins).mean(axis=-1)[self.row, :, self.slot]

    @property
    def weights(self) -> np.ndarray:
        """β, shaped (atoms, channels). A real frame holds the real part of β·atom."""
        mean = self.posterior.mean
        return (mean[..., ::2] - 1j * mean[..., 1::2] if self.real else mean)[self.row, :, self.slot]

    @cached_property
    def signal(self) -> np.ndarray:
        """The complex sum of each row's atoms, shaped (rows, channels, samples)."""
        if not self.real:
            return self.posterior.mean @ self.design
        mean = self.posterior.mean[..., ::2] - 1j * self.posterior.mean[..., 1::2]
        return mean @ (self.design[:, ::2] + 1j * self.design[:, 1::2])

    @cached_property
    def energies(self) -> np.ndarray:
        """Each burst's energy in all channels.

        Where most of a burst is left to the disturbance its weights shrink, and its first atom's match says more.
        """
        whole = self.signal if self.first.size == self.rows.size else self._summed(self.values, self.weights)
        first, left = self.values[self.first], self.residual[self.row[self.first]]
        matches = np.vecdot(first[:, None], left + (whole.real if self.real else whole))
        matched = self.twins * energy(matches) / (energy(first) + 1e-300)
        # What other bursts leave in its row matches it too, by about one part in its length.
        chance = energy(left).sum(axis=1) / self.durations
        return np.maximum(energy(whole).sum(axis=1) / self.twins, matched * (matched > 2 * chance))

    @property
    def basis(self) -> np.ndarray:
        """The vectors by which the atoms are integrated out of the weighting."""
        return self.posterior.root.conj() @ self.weighted_design

    @cached_property
    def durations(self) -> np.ndarray:
        """Each burst's equivalent length in samples."""
        power = np.abs(self.values[self.first]) ** 2
        return np.maximum(power.sum(axis=1) ** 2 / (np.sum(power**2, axis=1) + 1e-300), 2)

    def summary(self) -> FittedBursts:
        variances, powers = (self.per_atom(part) for part in self.posterior.statistics())
        return FittedBursts(self.atoms, self.weights, variances, powers, self.energies)

    def with_atoms(self, atoms: np.ndarray, evaluated: tuple[np.ndarray, np.ndarray] | None = None) -> "BurstFit":
        """The fit of other atoms in the same rows."""
        return BurstFit(self.dictionary, atoms, self.data, evaluated, self.noise)

    def with_dictionary(self, dictionary: Dictionary) -> "BurstFit":
        """The fit of the same atoms behind another filter, or as the other kind."""
        return BurstFit(dictionary, self.atoms, self.data, noise=self.noise)

    def refined(self, steps: int) -> "BurstFit":
        """The fit after up to `steps` Gauss-Newton steps. A row keeps a step only if its evidence rises."""
        fit, damping = self, np.full(self.rows.size, 1e-6)
        for _ in range(steps):
            trial, before = fit.with_atoms(fit._moved(damping)), fit.evidence
            better = trial.evidence >= before
            fit = fit.or_better(trial)
            unexplained = fit.misfit / fit.twins / np.prod(fit.residual.shape[1:])
            going = fit.evidence - before > np.maximum(TUNING.worthwhile_share * fit.misfit, 3)
            if not np.any(going | (~better & (damping < 0.1) & (unexplained > 0.5))):
                break
            damping = np.where(better, damping / 10, np.maximum(damping * 100, 1e-2))
        return fit

    def or_better(self, rival: "BurstFit") -> "BurstFit":
        """In each row the fit with the higher evidence. `rival` has the same slots and priors, and is overwritten."""
        worse = ~(rival.evidence >= self.evidence)
        if worse.all() or not worse.any():
            return self if worse.all() else rival
        for name in ("design", "weighted_design", "occam", "residual", "weighted_residual", "misfit", "evidence"):
            getattr(rival, name)[worse] = getattr(self, name)[worse]
        for name in ("mean", "root"):
            getattr(rival.posterior, name)[worse] = getattr(self.posterior, name)[worse]
        for name in ("atoms", "values", "slopes"):
            getattr(rival, name)[worse[self.row]] = getattr(self, name)[worse[self.row]]
        rival.bursts = rival.atoms[rival.first]
        return rival

    def _summed(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[:, None] * weights[..., None], self.first)

    def _moved(self, damping: np.ndarray) -> np.ndarray:
        """Steps are in natural units: a bin of the burst's length, and half a turn at its ends."""
        atoms, weights, times = self.atoms.copy(), self.weights, self.dictionary.times(self.bursts)
        slope = self._summed(self.slopes, weights)
        by_rate = times[:, None] * (1j * np.pi * times[:, None] * self._summed(self.values, weights) + slope)
        by_frequency = self.values * (2j * np.pi * times)[self.owner] + (0 if self.dictionary.lines else self.slopes)
        by_frequency = by_frequency[:, None] * weights[..., None]
        if self.dictionary.lines:
            by_frequency[self.first] += slope

        burst_row = self.row[self.first]
        burst_slot = self.slot.max() + 1 + grouped(burst_row)[2]
        columns = np.zeros((self.rows.size, weights.shape[1], burst_slot.max() + 1, times.shape[1]), complex)
        columns[self.row, :, self.slot], columns[burst_row, :, burst_slot] = by_frequency, by_rate
        columns = np.ascontiguousarray(columns.real) if self.real else columns
        # A fragment at the edge of a ramp says too little about its rate to be let far.
        rate_units = np.minimum(4 / self.durations**2, 0.06 * np.abs(self.bursts["rate"]) + 4 / times.shape[1] ** 2)
        units = np.ones((self.rows.size, columns.shape[2]))
        units[self.row, self.slot], units[burst_row, burst_slot] = 1 / self.durations[self.owner], rate_units

        weighted = self.noise.weigh(columns)
        cross, root = self.design[:, None].conj() @ weighted.mT, self.posterior.root
        curvature = gauss_newton.information(columns.conj() @ weighted.mT, cross, root).real.sum(axis=1)
        gradient = (columns @ self.weighted_residual.conj()[..., None]).real.sum(axis=(1, 3))
        step = np.clip(gauss_newton.step(curvature, gradient, 0.7 * units, damping), -units / 2, units / 2)
        atoms["frequency"] += step[self.row, self.slot]
        atoms["rate"] += step[burst_row, burst_slot][self.owner]
        return atoms

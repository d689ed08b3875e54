"""The posterior of burst weights for many ramps at once, and Gauss-Newton steps on rates and frequencies."""

from functools import cached_property

import numpy as np
from scipy import fft

from vss.inference.atoms import Dictionary, grouped
from vss.inference.sparse import inverse_root, leave_one_out
from vss.model.spectra import hann

_PER_RAMP = ("design", "priors", "root", "occam", "basis", "mean", "residual", "misfit", "penalty", "evidence")
_PER_ATOM = ("atoms", "values", "slopes")


class BurstFit:
    """q(β) for ordered `atoms`, against the frame `target` with a noise `precision` for each of its samples.

    Arrays have a row for each ramp that has atoms, padded with empty slots. In a real frame an atom takes two real
    slots, for its real and its imaginary part.
    """

    def __init__(
        self,
        dictionary: Dictionary,
        atoms: np.ndarray,
        target: np.ndarray,
        precision: np.ndarray,
        evaluated: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        self.dictionary, self.atoms, self.target, self.precision = dictionary, atoms, target, precision
        self.real = not np.iscomplexobj(target)
        starts, self.row, self.slot = grouped(atoms["ramp"])
        self.first, self.owner, self.rank = grouped(atoms["burst"])
        self.ramps, self.bursts = atoms["ramp"][starts], atoms[self.first]
        self.values, self.slopes = evaluated or dictionary.evaluate(atoms, self.bursts, self.owner)
        self.root_precision = np.sqrt(precision[self.ramps])
        self.design = self.whitened(self.values, self.row, self.slot)
        priors = np.ones((self.ramps.size, self.slot.max() + 1))
        priors[self.row, self.slot] = atoms["precision"]
        self.priors = np.tile(priors, 2) if self.real else priors
        gram = self.design.conj() @ self.design.swapaxes(1, 2)
        np.einsum("rii->ri", gram)[...] += self.priors
        self.root, log_determinant = inverse_root(gram)
        self.occam = log_determinant + np.log(self.priors).sum(axis=1)
        # Orthonormal but for the prior: the whitened hat matrix is basisᵀ·conj(basis).
        self.basis = self.root.conj() @ self.design
        self.retarget(target)

    def retarget(self, target: np.ndarray) -> None:
        """Update the mean for other data."""
        self.target = target
        data = target[self.ramps] * self.root_precision
        self.mean = (self.root.conj().swapaxes(1, 2) @ (self.basis @ data.conj()[..., None]).conj())[..., 0]
        self.residual = data - (self.mean[:, None] @ self.design)[:, 0]
        self.misfit = np.vecdot(self.residual, self.residual).real
        self.penalty = np.vecdot(self.mean, self.priors * self.mean).real
        self.evidence = (self.occam - self.misfit - self.penalty) / (2 if self.real else 1)

    def whitened(self, values: np.ndarray, row: np.ndarray, slot: np.ndarray) -> np.ndarray:
        """Atoms in their slots, times the root of the noise precision."""
        design = np.zeros((self.ramps.size, slot.max() + 1, values.shape[1]), complex)
        design[row, slot] = values
        if self.real:
            design = np.concatenate([design.real, design.imag], axis=1)
        design *= self.root_precision[:, None]
        return design

    def projected(self, columns: np.ndarray) -> np.ndarray:
        """Whitened columns' inner products once the atoms are marginalised."""
        adjoint = columns.conj()
        shares = adjoint @ self.basis.swapaxes(1, 2)
        return adjoint @ columns.swapaxes(1, 2) - shares @ shares.conj().swapaxes(1, 2)

    @property
    def weights(self) -> np.ndarray:
        """β of each atom. A real frame holds the real part of β·atom."""
        if not self.real:
            return self.mean[self.row, self.slot]
        return self.mean[self.row, self.slot] - 1j * self.mean[self.row, self.slot + self.mean.shape[1] // 2]

    @property
    def waveforms(self) -> np.ndarray:
        """Each burst's complex signal."""
        return np.add.reduceat(self.values * self.weights[:, None], self.first)

    @property
    def signal(self) -> np.ndarray:
        """The fitted bursts, a row a ramp."""
        return self.target[self.ramps] - self.residual / self.root_precision

    def statistics(self) -> tuple[np.ndarray, np.ndarray]:
        """ρ and ω² of each atom."""
        both = leave_one_out(self.mean, np.sum(np.abs(self.root) ** 2, axis=1), self.priors)
        variances, powers = (self.per_atom(values)[self.row, self.slot] for values in both)
        return variances, powers

    def per_atom(self, slots: np.ndarray) -> np.ndarray:
        """The mean over an atom's slots."""
        return slots.reshape(len(slots), 2, -1).mean(axis=1) if self.real else slots

    @cached_property
    def durations(self) -> np.ndarray:
        """Each burst's equivalent length in samples."""
        power = np.abs(self.values[self.first]) ** 2
        return np.maximum(power.sum(axis=1) ** 2 / (np.sum(power**2, axis=1) + 1e-300), 2)

    def white_level(self) -> float:
        """The residual's variance without what follows the chirps, which dechirping gathers in part of the band."""
        residual = (self.residual / self.root_precision)[self.row[self.first]] * hann(self.dictionary.length)
        power = np.abs(fft.fft(residual * self.dictionary.chirps(self.bursts).conj())) ** 2
        return float(np.quantile(power, 0.25) / -np.log(0.75))

    def with_atoms(self, atoms: np.ndarray, evaluated: tuple[np.ndarray, np.ndarray] | None = None) -> "BurstFit":
        """The fit of other atoms to the same data."""
        return BurstFit(self.dictionary, atoms, self.target, self.precision, evaluated)

    def stepped(self, damping: np.ndarray) -> "BurstFit":
        """The fit after one Gauss-Newton step in each ramp where that raises the evidence.

        `damping` has an entry for each ramp of the frame, and is adapted in place.
        """
        trial = self.with_atoms(self._moved(damping[self.ramps]))
        better = trial.evidence >= self.evidence
        damping[self.ramps] = np.clip(damping[self.ramps] * np.where(better, 0.1, 100), 1e-9, 1)
        return self.or_better(trial)

    def refined(self, damping: np.ndarray, steps: int) -> "BurstFit":
        """The fit after up to `steps` steps, ending once no ramp gains much."""
        fit = self
        for _ in range(steps):
            before, damped = fit, damping[self.ramps]
            fit = fit.stepped(damping)
            gaining = fit.evidence - before.evidence > np.maximum(0.3 * fit.misfit, 3)
            overshot = (damping[self.ramps] > damped) & (fit.misfit > 2 * fit.residual.shape[1]) & (damped < 1e-3)
            if not (gaining | overshot).any():
                break
        return fit

    def or_better(self, rival: "BurstFit") -> "BurstFit":
        """In each ramp the fit with the higher evidence. `rival` has the same slots, and is overwritten."""
        worse = ~(rival.evidence >= self.evidence)
        if worse.all() or not worse.any():
            return self if worse.all() else rival
        for names, rows in ((_PER_RAMP, worse), (_PER_ATOM, worse[self.row])):
            for name in names:
                getattr(rival, name)[rows] = getattr(self, name)[rows]
        rival.bursts = rival.atoms[rival.first]
        return rival

    def _moved(self, damping: np.ndarray) -> np.ndarray:
        """Steps are in natural units: a bin of the burst's length, and half a turn at its ends."""
        atoms, weights = self.atoms.copy(), self.weights[:, None]
        times, lines = self.dictionary.times(self.bursts), atoms["line"]
        parts, slopes = self.values * weights, self.slopes * weights
        by_rate = times * (
            1j * np.pi * times * np.add.reduceat(parts, self.first) + np.add.reduceat(slopes, self.first)
        )
        by_frequency = parts * (2j * np.pi * times)[self.owner]
        if lines.any():
            by_frequency[self.first] += np.add.reduceat(slopes * lines[:, None], self.first)
            slopes[lines] = 0
        by_frequency += slopes

        burst_row = self.row[self.first]
        burst_slot = self.slot.max() + 1 + grouped(burst_row)[2]
        columns = np.zeros((self.ramps.size, burst_slot.max() + 1, times.shape[1]), complex)
        columns[self.row, self.slot], columns[burst_row, burst_slot] = by_frequency, by_rate
        # A fragment at the edge of a ramp says too little about its rate to be let far.
        rate_units = np.minimum(4 / self.durations**2, 0.06 * np.abs(self.bursts["rate"]) + 4 / times.shape[1] ** 2)
        units = np.ones(columns.shape[:2])
        units[self.row, self.slot], units[burst_row, burst_slot] = 1 / self.durations[self.owner], rate_units
        columns = (columns.real if self.real else columns) * self.root_precision[:, None]

        information = self.projected(columns).real * units[:, None] * units[..., None]
        gradient = (columns @ self.residual.conj()[..., None]).real * units[..., None]
        identity = np.eye(units.shape[1])
        step = np.linalg.solve(information * (1 + damping[:, None, None] * identity) + 2 * identity, gradient)[..., 0]
        step = np.clip(step, -0.5, 0.5) * units
        atoms["frequency"] += step[self.row, self.slot]
        atoms["rate"] += step[burst_row, burst_slot][self.owner]
        return atoms

"""The posterior of burst weights for many ramps at once, and Gauss-Newton steps on rates and frequencies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vss.inference.core import gauss_newton
from vss.inference.core.compiled import compiled, products
from vss.inference.core.frames import energy
from vss.inference.core.posterior import Posterior, factorise, posterior_mean
from vss.inference.core.ramp_noise import RampNoise
from vss.inference.core.whitening import Whitening
from vss.inference.core.windows import Windows
from vss.inference.interference.atoms import Dictionary, grouped

_WORTHWHILE = 0.2  # of the misfit, which a step must take to earn the next
_RATE_STEPS = 0.3, 0.06  # the longest, relative: for whole bursts, and for those that the ramp's edge cuts


@dataclass(frozen=True, eq=False)
class BurstData:
    """The `windows` of the frame without its objects, in their eigen-channels: (rows, channels, samples).

    A ghost's `whitening` says where its echoes are, also if the `noise` does not use it.
    """

    windows: Windows
    target: np.ndarray
    noise: RampNoise
    whitening: Whitening | None = None

    def strongest_channel(self) -> "BurstData":
        return BurstData(self.windows, self.target[:, :1].copy(), RampNoise(self.noise.precision[:, :1].copy()))


View = Callable[[Windows], BurstData]


class BurstFit:
    """q(β) for ordered `atoms`. Their shapes are common to the channels, and their weights are free in each.

    Arrays have an entry for each of the data's `rows`, padded with empty slots. In a real frame an atom takes two real
    slots, for its real and its imaginary part. The `misfit` counts what noise would leave beside the windows too.
    """

    def __init__(
        self,
        dictionary: Dictionary,
        atoms: np.ndarray,
        data: BurstData,
        evaluated: tuple[np.ndarray, np.ndarray] | None = None,
        layout: tuple[np.ndarray, ...] | None = None,
    ) -> None:
        self.dictionary, self.atoms, self.data, self.noise = dictionary, atoms, data, data.noise
        self.real, (count, channels, width) = data.target.dtype.kind != "c", data.target.shape
        self.twins, self.rows = 2 if self.real else 1, data.windows.rows
        self._layout = layout or (*grouped(atoms["row"])[1:], *grouped(atoms["burst"])[:2])
        self.row, self.slot, self.first, self.owner = self._layout
        self.bursts = atoms.take(self.first)
        self.values, self.slopes = evaluated or dictionary.evaluate(atoms, self.bursts, self.owner, data.windows)
        self.design = self.in_slots(self.values, self.row, self.slot)
        self.weighted_design = self.noise.weigh(self.design[:, None])
        variances = np.zeros((count, channels, self.design.shape[1] // self.twins))
        variances[self.row, :, self.slot] = atoms["variance"][:, :channels]
        variances = variances.repeat(2, axis=-1) if self.real else variances
        root, occam = factorise(products(self.design[:, None], self.weighted_design, hermitian=True), variances)
        mean = posterior_mean(root, np.vecdot(self.weighted_design, data.target[:, :, None]))
        self.posterior = Posterior(mean, root, variances)
        self.residual = data.target - mean @ self.design
        self.weighted_residual = self.noise.weigh(self.residual[:, :, None])[:, :, 0]
        inside = np.vecdot(self.residual.reshape(count, -1), self.weighted_residual.reshape(count, -1)).real
        self.outside = channels * (data.windows.length - width)
        self.misfit = inside + self.outside
        self.prior_terms = (occam - self.posterior.penalty.sum(axis=2)).sum(axis=1)
        self.evidence = (self.prior_terms - self.misfit) / self.twins

    def in_slots(self, values: np.ndarray, row: np.ndarray, slot: np.ndarray) -> np.ndarray:
        """Atoms (atoms, samples) as (rows, slots, samples)."""
        design = np.zeros((self.rows.size, slot.max() + 1, self.twins, values.shape[1]), self.data.target.dtype)
        if self.real:
            design[row, slot, 0], design[row, slot, 1] = values.real, values.imag
        else:
            design[row, slot, 0] = values
        return design.reshape(self.rows.size, -1, values.shape[1])

    @property
    def samples(self) -> np.ndarray:
        """n, a row a burst."""
        return self.data.windows.starts[self.row[self.first], None] + np.arange(self.data.windows.width)

    def per_atom(self, slots: np.ndarray) -> np.ndarray:
        """Values (rows, channels, slots) as (atoms, channels): the mean over an atom's slots."""
        return ((slots[..., ::2] + slots[..., 1::2]) / 2 if self.real else slots)[self.row, :, self.slot]

    @property
    def weights(self) -> np.ndarray:
        """β, shaped (atoms, channels). A real frame holds the real part of β·atom."""
        mean = self.posterior.mean
        return np.ascontiguousarray(
            (mean[..., ::2] - 1j * mean[..., 1::2] if self.real else mean)[self.row, :, self.slot]
        )

    @cached_property
    def signal(self) -> np.ndarray:
        """The complex sum of each row's atoms, shaped (rows, channels, samples)."""
        if not self.real:
            return self.data.target - self.residual
        mean = self.posterior.mean[..., ::2] - 1j * self.posterior.mean[..., 1::2]
        return mean @ (self.design[:, ::2] + 1j * self.design[:, 1::2])

    @cached_property
    def energies(self) -> np.ndarray:
        """Each burst's energy in all channels.

        Where most of a burst is left to the disturbance its weights shrink, and its first atom's match says more.
        """
        whole = self.signal if self.first.size == self.rows.size else self._each_burst()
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
        return np.maximum(power.sum(axis=1) ** 2 / (np.vecdot(power, power) + 1e-300), 2)

    def with_atoms(self, atoms: np.ndarray, evaluated: tuple[np.ndarray, np.ndarray] | None = None) -> "BurstFit":
        """The fit of other atoms in the same rows."""
        return BurstFit(self.dictionary, atoms, self.data, evaluated)

    def with_dictionary(self, dictionary: Dictionary) -> "BurstFit":
        """The fit of the same atoms behind another filter, or as the other kind."""
        return BurstFit(dictionary, self.atoms, self.data, layout=self._layout)

    def refined(self, steps: int) -> "BurstFit":
        """The fit after up to `steps` Gauss-Newton steps. A row keeps a step only if its evidence rises."""
        fit, damping = self, np.full(self.rows.size, 1e-6)
        for _ in range(steps):
            trial, before = BurstFit(fit.dictionary, fit._moved(damping), fit.data, layout=fit._layout), fit.evidence
            better = trial.evidence >= before
            fit = fit.or_better(trial)
            unexplained = fit.misfit / fit.twins / (fit.residual.shape[1] * fit.data.windows.length)
            going = fit.evidence - before > np.maximum(_WORTHWHILE * (fit.misfit - fit.outside), 3)
            if not (going | (~better & (damping < 0.1) & (unexplained > 0.5))).any():
                break
            damping = np.where(better, damping / 10, np.maximum(damping * 100, 1e-2))
        return fit

    def or_better(self, rival: "BurstFit") -> "BurstFit":
        """In each row the fit with the higher evidence. `rival` has the same atoms elsewhere, and is overwritten."""
        worse = ~(rival.evidence >= self.evidence)
        if worse.all() or not worse.any():
            return self if worse.all() else rival
        rows = worse.nonzero()[0]
        for name in ("design", "weighted_design", "prior_terms", "residual", "weighted_residual", "misfit", "evidence"):
            getattr(rival, name)[rows] = getattr(self, name).take(rows, axis=0)
        for name in ("mean", "root"):
            getattr(rival.posterior, name)[rows] = getattr(self.posterior, name).take(rows, axis=0)
        worse = worse[self.row]
        rival.values[worse], rival.slopes[worse] = self.values[worse], self.slopes[worse]
        for name in ("rate", "frequency"):
            rival.atoms[name][worse] = self.atoms[name][worse]
        rival.bursts = rival.atoms.take(rival.first)
        return rival

    def _each_burst(self) -> np.ndarray:
        weights = np.zeros((self.first.size, self.residual.shape[1], self.design.shape[1] // self.twins), complex)
        weights[self.owner, :, self.slot] = self.weights
        design = self.design[:, ::2] + 1j * self.design[:, 1::2] if self.real else self.design
        return weights @ design[self.row[self.first]]

    def _moved(self, damping: np.ndarray) -> np.ndarray:
        """Steps are in natural units: a bin of the burst's length, and half a turn at its ends."""
        atoms, windows, burst_row = self.atoms.copy(), self.data.windows, self.row[self.first]
        burst_slot = self.design.shape[1] // self.twins + grouped(burst_row)[2]
        columns = np.zeros((*self.residual.shape[:2], burst_slot.max() + 1, windows.width), complex)
        envelope_slot = self.slot[self.first][self.owner] if self.dictionary.lines else self.slot
        places = np.array([self.row, self.slot, envelope_slot, burst_slot[self.owner]])
        _derivatives(
            self.values, self.slopes, self.weights, windows.starts[self.row] - atoms["anchor"], places, columns
        )
        columns = np.ascontiguousarray(columns.real) if self.real else columns
        # A fragment at the edge of a ramp says too little about its rate to be let far.
        inside = np.abs(self.bursts["anchor"] - windows.length / 2) < windows.length / 2 - self.durations / 2 - 1
        reach = np.where(inside, *_RATE_STEPS)
        rate_units = np.minimum(4 / self.durations**2, reach * np.abs(self.bursts["rate"]) + 4 / windows.length**2)
        units = np.ones((self.rows.size, columns.shape[2]))
        units[self.row, self.slot], units[burst_row, burst_slot] = 1 / self.durations[self.owner], rate_units

        weighted = self.noise.weigh(columns)
        cross, own = products(self.design[:, None], weighted), products(columns, weighted, hermitian=True)
        curvature = gauss_newton.information(own, cross, self.posterior.root).real.sum(axis=1)
        gradient = np.vecdot(columns, self.weighted_residual[:, :, None]).real.sum(axis=1)
        step = np.minimum(
            np.maximum(gauss_newton.step(curvature, gradient, 0.7 * units, damping), -units / 2), units / 2
        )
        atoms["frequency"] += step[self.row, self.slot]
        atoms["rate"] += step[burst_row, burst_slot][self.owner]
        return atoms


@compiled
def _derivatives(
    values: np.ndarray,
    slopes: np.ndarray,
    weights: np.ndarray,
    times: np.ndarray,
    places: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Add each atom's share to the signal's derivatives by its frequency, by its envelope's, and by its rate.

    `places` holds its row and those three columns, and `times` its m at the window's start.
    """
    for atom in range(len(values)):
        for channel in range(weights.shape[1]):
            own, weight = columns[places[0, atom], channel], weights[atom, channel]
            by_frequency, by_envelope, by_rate = own[places[1, atom]], own[places[2, atom]], own[places[3, atom]]
            for at in range(values.shape[1]):
                time = times[atom] + at
                turning, slope = weight * values[atom, at] * (1j * np.pi * time), weight * slopes[atom, at]
                by_frequency[at] += 2 * turning
                by_envelope[at] += slope
                by_rate[at] += time * (turning + slope)

"""The state of the default method's model, which its parts update in turn."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from vss.inference.core.frames import Frame, Rows, power, rows_of, single, turned
from vss.inference.core.weighting import Weighting
from vss.inference.interference.atoms import rows_with
from vss.inference.interference.disturbance import Disturbance
from vss.inference.interference.estimator import BurstEstimator
from vss.inference.interference.hits import find_hits
from vss.inference.interference.phase_noise import with_phase_noise
from vss.inference.problem import Problem
from vss.inference.receiver.channels import Receivers, clipped_samples, missing_samples
from vss.inference.receiver.noise import Remains
from vss.inference.scene.estimator import ObjectEstimator
from vss.inference.scene.spectrum import Spectrum
from vss.model.spectra import decibels


class Separation:
    """frame = `scene` + `bursts` + `noise`, and W, the inverse covariance through which the scene sees the other two.

    The scene is the `spectrum`'s signal, or that of the `lines` where they are the better model. A method that
    `masks_only` has no atoms, and treats each receiver by itself.
    """

    def __init__(self, problem: Problem, masks_only: bool = False) -> None:
        self.problem, self.masks_only, self.receivers = problem, masks_only, Receivers.of(problem.samples)
        self.frame: Frame = self.receivers.frame(problem.samples)
        self.rough_frame: Frame = self.frame.astype(single(self.frame))
        self.missing = missing_samples(rows_of(self.rough_frame))
        self.bursts = BurstEstimator(problem, self.frame.shape, problem.tuning)
        self.lines: ObjectEstimator | None = None
        self._weighting: Weighting | None = None
        self.start()

    def start(self) -> None:
        """Forget the scene and the noise."""
        self.spectrum = Spectrum(self.rough_frame, self.problem.slow_time)
        self.set_scene(self.spectrum)
        self.set_noise(Disturbance.white(self.frame.shape, 0.0, np.logical_or.reduce(self.missing, axis=1)))

    def set_scene(self, source: Spectrum | ObjectEstimator) -> None:
        self.source, self.scene = source, source.signal
        self._residual: Rows | None = None

    def set_noise(self, noise: Disturbance) -> None:
        """Call it also when the atoms have changed."""
        self.noise, self._weighting, self._residual = noise, None, None
        self._without_bursts: Frame | None = None

    def update_noise(self) -> None:
        """Update λ, the samples that are hit, and the phase noise of the bursts."""
        remains, bursts, tuning = self.remains, self.bursts, self.problem.tuning
        noise = find_hits(self.noise, remains, rows_with(bursts.atoms), not self.masks_only, tuning)
        if self.has_atoms:
            noise = with_phase_noise(noise, remains, bursts.signal, bursts.ghosts, self.clipped, tuning)
        elif self.masks_only and self.source is self.lines:  # with nothing subtracted, the loudest must not leak
            noise = replace(noise, excess=noise.excess**2)
        self.set_noise(noise)

    @cached_property
    def clipped(self) -> np.ndarray:
        samples = self.problem.samples[:, self.receivers.live]
        return clipped_samples(samples).any(axis=1).reshape(-1, samples.shape[3])

    @property
    def is_small(self) -> bool:
        """In few ramps and samples the spectrum is too blurred to fill from, and lines cost little."""
        return self.frame.shape[1] * self.frame.shape[3] <= self.problem.tuning.small_frame

    @property
    def has_atoms(self) -> bool:
        return bool(self.bursts.atoms.size)

    @property
    def target(self) -> Rows:
        """The frame without its scene. Atoms need it in double precision."""
        return rows_of(self.frame - self.scene)

    @property
    def weighting(self) -> Weighting:
        """W, with the atoms' weights integrated out."""
        if self._weighting is None:
            self._weighting = self.bursts.weighting(self.target, self.noise)
        return self._weighting

    @property
    def without_bursts(self) -> Frame:
        if not self.has_atoms:
            return self.frame
        if self._without_bursts is None:
            _ = self.weighting  # which updates the atoms' weights
            signal = self.bursts.signal.reshape(self.frame.shape)
            self._without_bursts = self.frame - (signal.real if self.problem.real else signal)
        return self._without_bursts

    @property
    def residual(self) -> Rows:
        """What the scene, the atoms and their phase noise leave."""
        if self._residual is None and self.has_atoms:
            self._residual = self.weighting.residual(self.weighting.apply_in_place(self.without_bursts - self.scene)[0])
        elif self._residual is None:
            self._residual = rows_of(self.rough_frame - self.scene) if self.source is self.spectrum else self.target
        return self._residual

    def weigh(self, frame: Frame) -> Frame:
        """W·frame/λ, in the frame's own precision."""
        if not self.has_atoms:
            return self.noise.weigh(frame)
        weighted = self.weighting.apply_in_place(frame.astype(self.frame.dtype))[0]
        return np.multiply(weighted, self.noise.variance, dtype=frame.dtype, casting="same_kind")

    @property
    def scene_freedom(self) -> float:
        """The share of the noise that the scene has taken up."""
        return self.source.freedom / self.frame.size

    @property
    def echoes(self) -> Rows:
        """The scene without the receiver's offset, after the samples in which it may settle."""
        return rows_of(self.scene[..., self.spectrum.settling :] - self.spectrum.offset)

    @property
    def remains(self) -> Remains:
        share, shape = max(1 - self.scene_freedom, 0.05), self.residual.shape
        free, target = np.full(shape if self.has_atoms else (1, 1, 1), share), self.residual
        if self.has_atoms:
            target = self.target
            for part in self.weighting.disturbed:
                part.windows.put(free, share * part.diagonal / part.noise.precision)
            if self.weighting.shared:
                free *= self.weighting.shared.kept[:, None]
        echoes = self.echoes
        floor = self.spectrum.map.floor if self.source is self.spectrum else None
        return Remains(target, self.residual, free, echoes, self.missing, self.spectrum.settling, floor)

    @property
    def kept(self) -> float:
        """The share of the frame that counts, where none would be lost to a receiver alone."""
        counted = 1 - self.noise.ignored.mean()
        if not self.has_atoms:
            return float(self.noise.weights.mean() / max(counted, 1e-6))
        return float(self.weighting.diagonal.mean() * self.noise.variance / max(counted, 1e-6))

    @property
    def lost_shares(self) -> np.ndarray:
        """The share of each row that its disturbance costs, and that a better model of its bursts could regain."""
        lost = np.zeros(self.noise.hit.size)
        for part in self.weighting.disturbed:
            shares = 1 - part.noise.diagonal * self.noise.variance
            counted = ~part.windows.of(self.noise.ignored)[:, None]
            lost[part.windows.rows] = np.sum(shares * counted, axis=(1, 2)) / self.noise.excess[0].size
        return lost

    @property
    def loss_db(self) -> float:
        """How much stronger an object must be than in the noise alone, to stand as far over what is left.

        A matched filter gives a unit line a the signal (aᴴWa)² over the variance of aᴴW·r, both averaged over the map.
        """
        if not self.noise.hit.any():
            return 0.0
        weighted = self.noise.weigh(self.residual.reshape(self.frame.shape))
        left, kept = float(power(weighted).mean()) / self.noise.variance, self.kept
        return max(float(decibels(max(left, kept) / kept**2)), 0.0)

    def misfit(self, scene: Spectrum | ObjectEstimator) -> float:
        """rᴴWr of what a `scene` leaves, with the noise that it has taken up."""
        return self.weighting.apply_in_place(self.without_bursts - scene.signal)[1] + scene.freedom

    def objective(self, scene: Spectrum | ObjectEstimator) -> float:
        """The log evidence with this `scene`, at the present parameters. With those estimated it is no bound."""
        twins, cost = 1 + self.problem.real, scene.cost
        if isinstance(scene, ObjectEstimator):
            cost = twins * (cost - scene.fit.evidence) - scene.fit.misfit
        misfit = self.misfit(scene) - scene.freedom
        return float(self.weighting.log_determinant - self.frame.size * np.log(twins * np.pi) - misfit - cost) / twins

    @property
    def left_over(self) -> Frame:
        """The share of the residual that is noise. With the scene it makes the cleaned frame."""
        noise = self.noise
        if noise.ignored.any():
            noise = replace(noise, ignored=np.zeros_like(noise.ignored))
        return noise.weigh(self.residual.reshape(self.frame.shape))

    @property
    def interference(self) -> Frame:
        """The posterior mean of all that is neither scene nor noise. It is exactly zero where nothing was hit."""
        removed, noise = np.zeros_like(self.frame), self.noise
        if (rows := np.flatnonzero(noise.hit)).size:
            changed = (noise.excess[rows] != 1).any(axis=1, keepdims=True)
            if self.has_atoms:
                changed = changed | self.bursts.signal[rows].any(axis=(1, 2), keepdims=True)
            frame, scene, left = (rows_of(part)[rows] for part in (self.frame, self.scene, self.left_over))
            rows_of(removed)[rows] = (frame - scene - left) * (changed & ~self.missing[rows])
        return removed

    @property
    def sample_weights(self) -> Frame:
        """How much each sample of each receiver counts."""
        weights, hit = np.ones(self.frame.shape), self.noise.hit
        rows_of(weights)[hit] = turned(power(self.noise.axes[hit].mT), 1 / self.noise.excess[hit])
        return weights * ~self.missing.reshape(weights.shape)

"""The receivers as the inference sees them: the broken ones left out, the others at one noise level."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from vss.inference.core.frames import some_rows
from vss.inference.problem import Estimate, Problem, Signatures
from vss.model.spectra import hann

_RAILED = 0.25  # of a receiver's samples at its extremes; bursts that clip fill far less


@dataclass(frozen=True, eq=False)
class Receivers:
    """Turns a cube (transmitters, receivers, ramps, samples) into a frame of the `live` receivers, and back."""

    live: np.ndarray
    gains: np.ndarray

    @classmethod
    def of(cls, cube: np.ndarray) -> "Receivers":
        """A receiver is dead if it is constant, and railed if much of it stands at its extremes."""
        if cube.shape[1] == 1:
            return cls(np.ones(1, bool), np.ones(1))
        broken, some = np.zeros(cube.shape[1], bool), cube[:, :, some_rows(cube[0, 0])]
        for part in _parts(some):
            low, high = (extreme(axis=(0, 2, 3), keepdims=True) for extreme in (part.min, part.max))
            broken |= (
                np.mean(((part == low) | (part == high)) & ((part != 0) | (low == high)), axis=(0, 2, 3)) > _RAILED
            )
        live = ~broken | broken.all()
        levels = quiet_levels(some[:, live])
        levels = np.maximum(levels, 1e-12 * levels.max() + 1e-300)
        return cls(live, np.sqrt(levels / np.median(levels)))

    def frame(self, cube: np.ndarray) -> np.ndarray:
        """Shaped (transmitters, ramps, live receivers, samples)."""
        if self.live.size == 1:
            return cube.swapaxes(1, 2)
        return np.multiply(
            (cube if self.live.all() else cube[:, self.live]).swapaxes(1, 2), 1 / self.gains[:, None], order="C"
        )

    def threshold(self, problem: Problem) -> float:
        """T_α for the live receivers."""
        return problem.threshold_for(len(problem.samples) * self.gains.size)

    def restored(self, estimate: Estimate) -> Estimate:
        """An estimate of the frame, for the cube. A receiver that was left out stays as it is."""
        signatures = self._signatures(estimate.signatures)
        detections, bursts = estimate.detections, estimate.bursts
        if (gain := self.gains[0]) != 1:
            detections = tuple(replace(one, amplitude=one.amplitude * gain) for one in detections)
            parts = [[replace(one, amplitude=one.amplitude * gain) for one in burst.components] for burst in bursts]
            bursts = tuple(replace(burst, components=tuple(own)) for burst, own in zip(bursts, parts, strict=True))
        weights = np.ones(estimate.objects.shape) if estimate.weights is None else estimate.weights
        return replace(
            estimate,
            interference=self.cube(estimate.interference),
            objects=self.cube(estimate.objects),
            weights=self._cube(weights),
            noise_variance=estimate.noise_variance * float(np.mean(self.gains**2)),
            detections=detections,
            bursts=bursts,
            signatures=signatures,
            burst_signatures=self._signatures(estimate.burst_signatures),
            warnings=estimate.warnings + self.warnings,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.live.all():
            return ()
        return (
            "Receivers that are dead or railed were left out and stay as they are: "
            f"{', '.join(map(str, np.flatnonzero(~self.live)))}. "
            f"Amplitudes are those at receiver {self.live.argmax()}.",
        )

    def cube(self, frame: np.ndarray) -> np.ndarray:
        """The reverse of `frame`, with zeros for the receivers that were left out."""
        return self._cube(frame if self.live.size == 1 else frame * self.gains[:, None])

    def _cube(self, frame: np.ndarray) -> np.ndarray:
        if self.live.all():
            return frame.swapaxes(1, 2)
        cube = np.zeros((len(frame), self.live.size, frame.shape[1], frame.shape[3]), frame.dtype)
        cube[:, self.live] = frame.swapaxes(1, 2)
        return cube

    def _signatures(self, seen: Signatures | None) -> Signatures | None:
        if seen is None:
            return None
        spread = np.eye(self.live.size)[self.live]
        inverse = spread / self.gains[:, None]
        return Signatures((seen.gains * self.gains) @ spread, inverse.T @ seen.precisions @ inverse)


def quiet_levels(cube: np.ndarray) -> np.ndarray:
    """Each receiver's floor in the quiet stretches: short spectra see past both bursts and objects."""
    receivers, length = cube.shape[1], cube.shape[-1]
    width = min(32, length)
    blocks = cube[..., : length // width * width].swapaxes(0, 1).reshape(receivers, -1, width)
    blocks = blocks[:, :: blocks.shape[1] // 1024 + 1]
    floors = np.sort(np.abs(fft.fft(blocks * hann(width))))[..., width // 2] ** 2
    floors[floors == 0] = floors.max()  # what is missing is not quiet
    return np.quantile(floors, 0.25, axis=1)


def clipped_samples(cube: np.ndarray) -> np.ndarray:
    """Samples with I or Q at the converter's rail: an extreme value on which more pile up than lie just inside it."""
    clipped = np.zeros(cube.shape, bool)
    for part in _parts(cube):
        for signed in (part, -part):
            top = signed.max()
            at_rail = signed == top
            if 5 <= (count := at_rail.sum()) < _RAILED * cube.size:
                next_level = signed[~at_rail].max()
                inside = np.sum(signed >= min(next_level, top - 0.02 * (top - signed.min()))) - count
                clipped |= at_rail & (count > inside)
    return clipped


def _parts(cube: np.ndarray) -> tuple[np.ndarray, ...]:
    return (cube.real, cube.imag) if np.iscomplexobj(cube) else (cube,)


def missing_samples(rows: np.ndarray) -> np.ndarray:
    """Four or more zeros in a row, as lost packets and padding leave them."""
    zero = rows == 0
    return ndimage.binary_opening(zero, np.ones((1, 1, 4), bool)) if zero.any() else zero

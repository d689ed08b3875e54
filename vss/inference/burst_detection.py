"""The test for a burst. Objects that are not found yet look like weak, slow bursts, and must not pass."""

import numpy as np

from vss.inference.atoms import first_atoms
from vss.inference.burst_growth import SLOW_LEVEL, SLOW_SWEEP, WIDEST_SHIFT
from vss.inference.chirp_search import Matches
from vss.inference.disturbance import Noise

_FALSE_BURSTS = 0.001  # a frame, on noise alone
_MOST_BURSTS = 6  # in a ramp


def burst_threshold(shape: tuple[int, ...]) -> float:
    """The energy over the noise that a burst needs: about 12.5 dB at 16 × 128. A ramp has some N²/4 distinct chirps."""
    return float(np.log(shape[0] * shape[1] ** 2 / 4 / _FALSE_BURSTS))


def known_rates(ramps: np.ndarray, bursts: np.ndarray) -> np.ndarray:
    """For each ramp the rate of a burst that it has, or else the frame's median rate."""
    if not bursts.size:
        return np.zeros(ramps.size)
    own = np.searchsorted(bursts["ramp"], ramps).clip(max=bursts.size - 1)
    return np.where(bursts["ramp"][own] == ramps, bursts["rate"][own], np.sort(bursts["rate"])[bursts.size // 2])


def admitted(
    match: Matches, ramps: np.ndarray, bursts: np.ndarray, noise: Noise, threshold: float, settled: bool
) -> np.ndarray:
    """A first atom for each match that is a new burst. `settled` says that the objects are out of the residual."""
    length = match.window.shape[1]
    swept_bins = np.abs(match.rate) / np.sum(match.window**2, axis=1).clip(1e-9) ** 2
    excess = np.sum(match.window * noise.excess[ramps], axis=1)
    # A slow chirp must be strong as well, because a moving or wavering object leaves the like.
    alone = (match.share > 0.8) & (match.over_tone > 1.8)
    faint = (
        (np.abs(match.rate) * length**2 < SLOW_SWEEP) & (match.amplitude**2 < 2 * SLOW_LEVEL * noise.variance) & ~alone
    )
    # Either it is plainly a chirp, which no tone matches, or it is most of a stretch that is too loud.
    chirp = (match.energy > 12 * match.local_power) & (match.over_tone > 1.8) & (settled | alone | (swept_bins > 20))
    chirp &= (match.share > 0.15) | (excess < 2)
    loud = (match.share > 0.3) & (excess > (3 if settled else 30)) & (settled | (np.abs(match.rate) * length > 2))
    loud &= ((swept_bins > 2) & (match.share > 0.6)) | np.isin(match.rate, bursts["rate"])

    same_ramp = ramps[:, None] == bursts["ramp"]
    there = bursts["frequency"] + bursts["rate"] * (match.anchor[:, None] - bursts["anchor"])
    apart = np.abs(there - match.frequency[:, None])
    unlike = (np.abs(match.rate[:, None] - bursts["rate"]) - 4 / length**2) / (np.abs(bursts["rate"]) + 1e-12)
    near = same_ramp & (apart < 2 * WIDEST_SHIFT)
    # What a burst's fit leaves over resembles that burst.
    leftover = (near & (unlike < 0.03)).any(axis=1) | ((near & (unlike < 0.6)).any(axis=1) & (match.share < 0.6))
    fainter = match.amplitude[:, None] ** 2 * bursts["precision"] < 0.03
    leftover |= (near & fainter & (unlike * swept_bins[:, None] < 5)).any(axis=1)
    overlaps = (same_ramp & (apart < np.where(unlike > 0.6, 0.55, 1))).any(axis=1)
    passed = np.where(overlaps, chirp & ~leftover & (match.share > 0.25), chirp | loud)
    passed &= ~faint & (match.energy > threshold * noise.variance) & (same_ramp.sum(axis=1) < _MOST_BURSTS)
    return first_atoms(ramps, match.rate, match.anchor, match.frequency, match.amplitude, length)[passed]

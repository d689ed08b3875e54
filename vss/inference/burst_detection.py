"""The test for a burst. Objects that are not found yet look like weak, slow bursts, and must not pass."""

import numpy as np

from vss.inference.atoms import SLOW_SWEEP, bins_swept, first_atoms
from vss.inference.burst_growth import SLOW_LEVEL, WIDEST_SHIFT
from vss.inference.chirp_search import Matches
from vss.inference.disturbance import Noise

_FALSE_BURSTS = 0.001  # a frame, on noise alone
_MOST_BURSTS = 6  # in a ramp

# The limits below are empirical: `python benchmarks/scenes.py` shows what a change does.
# The share of the residual under its window that a chirp explains:
_SHARE_ALONE, _MOST_OF_STRETCH = 0.8, 0.6
_SHARE_AT_KNOWN_RATE, _SHARE_OVER_BURST, _SHARE_OF_DISTURBANCE = 0.3, 0.25, 0.15
# Its energy over the best tone's, and over the residual's power there:
_OVER_TONE, _OVER_SURROUNDINGS = 1.8, 12
# The variance of its stretch over the noise's:
_UNDISTURBED, _LOUD, _LOUD_AMONG_OBJECTS = 2, 3, 30
# The bins that it sweeps, and those by which it strays from a known burst:
_LEAST_SWEEP, _SWEEP_PAST_OBJECTS, _BINS_ASTRAY = 2, 20, 5
# Against a known burst: the relative difference in rate, the relative power, and cycles per sample between them:
_SAME_RATE, _LIKE_RATE, _FAR_FAINTER, _HALF_BAND = 0.03, 0.6, 0.03, 0.55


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
    excess = np.sum(match.window * noise.excess[ramps], axis=1)
    chirp = _plainly_a_chirp(match, excess, settled)
    loud = _fills_loud_stretch(match, excess, bursts, settled)
    same_ramp = ramps[:, None] == bursts["ramp"]
    overlaps, leftover = _beside_known_bursts(match, bursts, same_ramp)
    passed = np.where(overlaps, chirp & ~leftover & (match.share > _SHARE_OVER_BURST), chirp | loud)
    # A slow chirp must be strong as well, because a moving or wavering object leaves the like.
    slow = bins_swept(match.rate, length) < SLOW_SWEEP
    faint = slow & (match.amplitude**2 < 2 * SLOW_LEVEL * noise.variance) & ~_alone(match)
    passed &= ~faint & (match.energy > threshold * noise.variance) & (same_ramp.sum(axis=1) < _MOST_BURSTS)
    return first_atoms(ramps, match.rate, match.anchor, match.frequency, match.amplitude, length)[passed]


def _own_sweep(match: Matches) -> np.ndarray:
    """The bins that a chirp sweeps while it lasts, in a transform of just that length."""
    return np.abs(match.rate) / np.sum(match.window**2, axis=1).clip(1e-9) ** 2


def _alone(match: Matches) -> np.ndarray:
    """Whether the chirp is nearly all there is under its window, and no tone would do."""
    return (match.share > _SHARE_ALONE) & (match.over_tone > _OVER_TONE)


def _plainly_a_chirp(match: Matches, excess: np.ndarray, settled: bool) -> np.ndarray:
    """Whether it stands out of its surroundings, and neither a tone nor a few unfound objects could match it."""
    stands_out = (match.energy > _OVER_SURROUNDINGS * match.local_power) & (match.over_tone > _OVER_TONE)
    no_objects = settled | _alone(match) | (_own_sweep(match) > _SWEEP_PAST_OBJECTS)
    return stands_out & no_objects & ((match.share > _SHARE_OF_DISTURBANCE) | (excess < _UNDISTURBED))


def _fills_loud_stretch(match: Matches, excess: np.ndarray, bursts: np.ndarray, settled: bool) -> np.ndarray:
    """Whether it is much of a stretch that is too loud. This admits bursts that are too short to beat a tone."""
    loud = (match.share > _SHARE_AT_KNOWN_RATE) & (excess > (_LOUD if settled else _LOUD_AMONG_OBJECTS))
    brief = np.abs(match.rate) * match.window.shape[1] > 2  # it crosses the band in under half a ramp
    convincing = (_own_sweep(match) > _LEAST_SWEEP) & (match.share > _MOST_OF_STRETCH)
    return loud & (settled | brief) & (convincing | np.isin(match.rate, bursts["rate"]))


def _beside_known_bursts(match: Matches, bursts: np.ndarray, same_ramp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether a match overlaps a burst of its ramp, and whether it resembles what that burst's fit leaves over."""
    length = match.window.shape[1]
    there = bursts["frequency"] + bursts["rate"] * (match.anchor[:, None] - bursts["anchor"])
    apart = np.abs(there - match.frequency[:, None])
    unlike = (np.abs(match.rate[:, None] - bursts["rate"]) - 4 / length**2) / (np.abs(bursts["rate"]) + 1e-12)
    near = same_ramp & (apart < 2 * WIDEST_SHIFT)
    leftover = (near & (unlike < _SAME_RATE)).any(axis=1)
    leftover |= (near & (unlike < _LIKE_RATE)).any(axis=1) & (match.share < _MOST_OF_STRETCH)
    fainter = match.amplitude[:, None] ** 2 * bursts["precision"] < _FAR_FAINTER
    leftover |= (near & fainter & (unlike * _own_sweep(match)[:, None] < _BINS_ASTRAY)).any(axis=1)
    overlaps = (same_ramp & (apart < np.where(unlike > _LIKE_RATE, _HALF_BAND, 1))).any(axis=1)
    return overlaps, leftover

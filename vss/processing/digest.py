"""What a run on a measured frame achieved, in figures that need no truth."""

from dataclasses import dataclass

import numpy as np

from vss.model.result import Burst, Result
from vss.model.spectra import floor_db

_SAME_RATE = 0.15  # neighbouring rates that differ by less than this share count as one interferer's
_SAME_SWEEP = 0.005  # or by less than this many cycles per sample over a ramp, as a ghost's do round zero
_TELLING_SNR_DB = 15.0  # a weaker burst says little about its rate
_SMALLEST_FAMILY = 0.1  # as a share of the bursts


@dataclass(frozen=True)
class BurstFamily:
    """Bursts of about one rate κ, and so most likely of one interferer. `rate` and `slopes` (Hz/s) are medians."""

    count: int
    rate: float
    slopes: tuple[float, ...]

    @property
    def slope_text(self) -> str:
        """The interferer's slope or, without a radar, the rate."""
        if not self.slopes:
            return f"κ = {self.rate:.3g} cycles/sample²"
        return f"{' or '.join(f'{slope / 1e12:.4g}' for slope in self.slopes)} MHz/µs"

    def __str__(self) -> str:
        return f"{self.slope_text} ({counted(self.count, 'burst')})"


@dataclass(frozen=True)
class Digest:
    """The floors are `floor_db` over all range bins, and None for a frame of zeros. The largest family comes first."""

    floor_before: float | None
    floor_after: float | None
    ramps: int
    hit_ramps: int
    bursts: int
    families: tuple[BurstFamily, ...]

    @property
    def floor_drop(self) -> float:
        return 0.0 if self.floor_before is None or self.floor_after is None else self.floor_before - self.floor_after


def digest(result: Result) -> Digest:
    """The figures of one result."""
    cleaned = np.atleast_2d(result.cleaned)
    before, after = (floor_db(part) if part.any() else None for part in (cleaned + result.interference, cleaned))
    return Digest(before, after, cleaned.shape[-2], len(result.hit_ramps), len(result.bursts), _families(result))


def sign_advice(result: Result) -> tuple[str, ...]:
    """A warning if nearly all that was detected lies at negative ranges, as it does in data of the other sign."""
    if result.radar is None or result.radar.receiver != "complex":
        return ()
    nearest = 2 * result.radar.metres_per_cycle / result.cleaned.shape[-1]  # past the mean's own peak
    powers = [(one.range, abs(one.amplitude) ** 2) for one in result.detections if one.range is not None]
    behind, ahead = (sum(power for distance, power in powers if sign * distance > nearest) for sign in (-1, 1))
    if behind <= 10 * ahead:
        return ()
    return (
        "The objects lie at negative ranges. If the data has the opposite sign, turn conjugate on; "
        "if they are far objects of a one-sided band, give the receiver type as complex 1x.",
    )


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the plural where it needs one."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _families(result: Result) -> tuple[BurstFamily, ...]:
    groups: list[list[Burst]] = []
    telling = [burst for burst in result.bursts if burst.snr_db >= _TELLING_SNR_DB]
    least = _SAME_SWEEP / result.cleaned.shape[-1]
    for burst in sorted(telling, key=lambda burst: burst.rate):
        if not groups or burst.rate - groups[-1][-1].rate > max(_SAME_RATE * abs(burst.rate), least):
            groups.append([])
        groups[-1].append(burst)
    families: list[BurstFamily] = []
    for group in sorted(groups, key=len, reverse=True):
        if families and len(group) < _SMALLEST_FAMILY * len(telling):
            break
        rate = float(np.median([burst.rate for burst in group]))
        families.append(BurstFamily(len(group), rate, result.radar.interferer_slopes(rate) if result.radar else ()))
    return tuple(families)

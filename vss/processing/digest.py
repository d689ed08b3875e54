"""What a run on a measured frame achieved, in figures that need no truth."""

from dataclasses import dataclass

import numpy as np

from vss.model.interferer import Interferer
from vss.model.result import Result
from vss.model.spectra import floor_db


@dataclass(frozen=True)
class Digest:
    """The floors are `floor_db` over all range bins, and None for a frame of zeros."""

    floor_before: float | None
    floor_after: float | None
    ramps: int
    hit_ramps: int
    bursts: int

    @property
    def floor_drop(self) -> float:
        return 0.0 if self.floor_before is None or self.floor_after is None else self.floor_before - self.floor_after


def digest(result: Result) -> Digest:
    """The figures of one result."""
    cleaned = np.atleast_2d(result.cleaned)
    before, after = (floor_db(part) if part.any() else None for part in (cleaned + result.interference, cleaned))
    return Digest(before, after, cleaned.shape[-2], len(result.hit_ramps), len(result.bursts))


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


def slope_text(one: Interferer) -> str:
    """An interferer's slope or, without a radar, its bursts' rate."""
    if one.kind == "noise-like":
        return "noise-like"
    if not one.slopes:
        return f"κ = {one.rate:.3g} cycles/sample²"
    return f"{' or '.join(f'{slope / 1e12:.4g}' for slope in one.slopes)} MHz/µs"

"""What a run on a measured frame achieved, in figures that need no truth."""

from dataclasses import dataclass

import numpy as np

from vss.model.interferer import Interferer
from vss.model.result import Cleaning, Detection, Result
from vss.model.spectra import decibels, floor_db


@dataclass(frozen=True)
class Digest:
    """The floors are `floor_db` over all range bins, and None for a frame of zeros. All levels are in dB.

    `loss_after` is the method's `loss_db`, and `loss_before` the same with nothing removed: the noise's mean rise.
    """

    floor_before: float | None
    floor_after: float | None
    ramps: int
    hit_ramps: int
    loss_before: float | None
    loss_after: float | None

    @property
    def floor_drop(self) -> float:
        return 0.0 if self.floor_before is None or self.floor_after is None else self.floor_before - self.floor_after

    @property
    def harm(self) -> tuple[bool, float]:
        """What ranks frames. A hit one comes first, even if its floor rose."""
        return self.hit_ramps > 0, self.floor_drop


def digest(result: Result | Cleaning) -> Digest:
    """The figures of one result."""
    cleaned, hit_ramps, loss = np.atleast_2d(result.cleaned), len(result.hit_ramps), result.loss_db
    before = after = _floor(cleaned)
    if hit_ramps:
        before = _floor(cleaned + result.interference)
    if hit_ramps and loss is not None and after is not None:
        loss = max(float(rise_db(np.mean(np.abs(result.interference) ** 2), after)), loss)
    return Digest(before, after, cleaned.shape[-2], hit_ramps, loss, result.loss_db)


def rise_db(power: np.ndarray | float, floor: float) -> np.ndarray:
    """How far this power lifts the noise under a `floor`, which is a median: ln 2 of the noise's mean."""
    return 10 * np.logaddexp(0, np.log(10) * (decibels(power * np.log(2)) - floor) / 10) / np.log(10)


def _floor(samples: np.ndarray) -> float | None:
    return floor_db(samples) if samples.any() else None


def ahead(result: Result) -> tuple[Detection, ...]:
    """The detections that can be objects. A negative range lies in the receiver's image band."""
    return tuple(one for one in result.detections if one.range is None or one.range >= 0)


def sign_advice(result: Result) -> tuple[str, ...]:
    """A warning if nearly all that was detected lies at negative ranges, as it does in data of the other sign."""
    if result.radar is None or result.radar.receiver != "complex":
        return ()
    nearest = 2 * result.radar.metres_per_cycle / result.cleaned.shape[-1]  # past the mean's own peak
    powers = [(one.range, abs(one.amplitude) ** 2) for one in result.detections if one.range is not None]
    behind, before = (sum(power for distance, power in powers if sign * distance > nearest) for sign in (-1, 1))
    if behind <= 10 * before:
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

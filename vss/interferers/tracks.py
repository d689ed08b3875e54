"""Follow interferers from frame to frame."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from vss.interferers.tuning import TUNING, Tuning
from vss.model.errors import InputError, require_count
from vss.model.interferer import Interferer
from vss.model.result import Result


@dataclass(frozen=True)
class Track:
    """One interferer over a recording: the `frames` that it hit, and its `levels_db` and `angles` in them.

    An angle is in radians, or None. `interferer` is the sharpest of its descriptions.
    """

    interferer: Interferer
    frames: tuple[int, ...]
    levels_db: tuple[float, ...]
    angles: tuple[float | None, ...]

    def __repr__(self) -> str:
        return f"<Track: {self.interferer.kind}, {len(self.frames)} frames from {self.frames[0]} to {self.frames[-1]}>"


def follow(results: Iterable[Result], frames: Iterable[int] | None = None) -> tuple[Track, ...]:
    """The interferers of a recording's `results`, in the order in which they came. The results are not kept.

    `frames` numbers the results, by default from 0. Results of one frame, such as its receivers', share a number.
    """
    if isinstance(results, Result) or not isinstance(results, Iterable):
        raise InputError("follow takes the results of many frames: give a list of them, or a generator.")
    if frames is not None and not isinstance(frames, Iterable):
        raise InputError(f"frames must list a number for each result, not be {frames!r}.")
    follower, numbers = Follower(), iter(itertools.count() if frames is None else frames)
    for result in results:
        if not isinstance(result, Result):
            raise InputError(f"follow takes what vss.mitigate returns, not {type(result).__name__}.")
        if (frame := next(numbers, None)) is None:
            raise InputError("frames is shorter than the results: give a number for each.")
        follower.add(frame, result.interferers)
    return follower.tracks


@dataclass
class _Trail:
    """A track as it grows. `seen` holds each frame's levels and angles, one of each for a channel."""

    best: Interferer
    seen: dict[int, list[tuple[float, float | None]]] = field(default_factory=dict)

    def add(self, frame: int, one: Interferer) -> None:
        self.seen.setdefault(frame, []).append((one.level_db, one.angle))
        self.best = min(self.best, one, key=lambda other: (_period(other) is None, other.rate_std, -len(other.bursts)))

    @property
    def last(self) -> int:
        return next(reversed(self.seen))

    def distance(self, frame: int, one: Interferer, tuning: Tuning) -> float:
        """How badly it fits, in deviations. It is infinite for another waveform, or for a jump in direction."""
        pairs = itertools.product(one.sweeps or [one], self.best.sweeps or [self.best])
        misfit, (_, angle) = min(_misfit(*pair, tuning) for pair in pairs), self.seen[self.last][-1]
        if one.angle is not None and angle is not None:
            spread = math.hypot(one.angle_std or 0, tuning.angle_error, tuning.turn_rate * (frame - self.last))
            misfit = max(misfit, abs(one.angle - angle) / spread)
        return misfit if misfit <= tuning.gate else math.inf

    def track(self) -> Track:
        levels = tuple(float(np.mean([level for level, _ in some])) for some in self.seen.values())
        known = ([angle for _, angle in some if angle is not None] for some in self.seen.values())
        return Track(
            self.best, tuple(self.seen), levels, tuple(float(np.mean(some)) if some else None for some in known)
        )


class Follower:
    """Takes each frame's interferers in turn. The tracks depend on nothing but those and their order."""

    def __init__(self, longest_absence: float = TUNING.longest_absence, tuning: Tuning = TUNING) -> None:
        self._longest_absence, self._tuning = longest_absence, tuning
        self._trails: list[_Trail] = []
        self._open: list[_Trail] = []
        self._frame = 0

    def add(self, frame: int, interferers: tuple[Interferer, ...]) -> None:
        require_count("A frame's number, which must not fall,", frame, self._frame, 2**53)
        self._frame = frame = int(frame)
        self._open = [trail for trail in self._open if frame - trail.last <= self._longest_absence]
        trails, unmatched = dict(enumerate(self._open)), dict(enumerate(interferers))
        pairs = [
            (trail.distance(frame, one, self._tuning), old, new)
            for old, trail in trails.items()
            for new, one in unmatched.items()
        ]
        for distance, old, new in sorted(pairs):
            if distance < math.inf and old in trails and new in unmatched:
                trails.pop(old).add(frame, unmatched.pop(new))
        for one in unmatched.values():
            trail = _Trail(one)
            trail.add(frame, one)
            self._trails.append(trail)
            self._open.append(trail)

    @property
    def tracks(self) -> tuple[Track, ...]:
        return tuple(trail.track() for trail in self._trails)


def _misfit(one: Interferer, other: Interferer, tuning: Tuning) -> float:
    """Of two waveforms, in deviations."""
    if (rateless := {one.kind, other.kind} & {"ghost", "noise-like"}) and one.kind != other.kind:
        return math.inf
    spread = math.hypot(one.rate_std, other.rate_std, tuning.rate_error * one.rate / 2)
    misfit = 0.0 if rateless else abs(one.rate - other.rate) / spread
    if bool(one.slopes) == bool(other.slopes) and (new := _period(one)) and (old := _period(other)):
        # The sharpest description is also the one that most understates its deviation.
        return max(misfit, abs(new[0] - old[0]) / math.hypot(new[1], 2 * old[1], tuning.clock_error * old[0]))
    return misfit


def _period(one: Interferer) -> tuple[float, float] | None:
    """With its deviation. Without a slope, the spacing of the crossings stands for it."""
    value, spread = (one.ramp_period, one.ramp_period_std) if one.slopes else (one.spacing, one.spacing_std)
    return None if value is None or spread is None else (value, spread)

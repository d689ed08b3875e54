"""Another radar, as far as one frame's bursts show it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from vss.model.result import Burst

Kind = Literal["sweep", "ghost", "continuous-wave", "noise-like"]


class Run(NamedTuple):
    """One of the interferer's frames: the turns of its `first` and `last` burst, and a `beat` in the first."""

    first: int
    last: int
    beat: float


@dataclass(frozen=True)
class Lattice:
    """Where an interferer's ramps meet ours. A turn is a ramp of any transmitter, counted in the order of time.

    A chirp of this `rate` is placed by its beat in the middle of our ramp, in cycles per sample. In a run, the beats
    are run.beat + drift·(turn − run.first) + spacing·m for every whole m, in every `stride`-th turn. `spacing` is None
    where all bursts lie on one line, and only then can the stride pass 1. `seen` bounds the bursts' beats.
    Our own dither adds its `shifts` to the beats, one for each turn.
    """

    rate: float
    drift: float
    spacing: float | None
    stride: int
    runs: tuple[Run, ...]
    seen: tuple[float, float]
    shifts: tuple[float, ...] = field(default=(), repr=False)

    def shift(self, turn: np.ndarray) -> np.ndarray:
        return np.take(self.shifts or [0.0], turn, mode="wrap")

    def sites(self, run: Run, turns: range, beats: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
        """The turn and the beat of each of a run's crossings within these bounds, in the order of the turns."""
        turn = np.arange(turns.start + (run.first - turns.start) % self.stride, turns.stop, self.stride)
        beat = run.beat + self.drift * (turn - run.first) + self.shift(turn)
        if self.spacing is not None:
            lowest = beats[0] + (beat - beats[0]) % self.spacing
            steps = self.spacing * np.arange((beats[1] - beats[0]) // self.spacing + 1)
            turn, beat = np.repeat(turn, steps.size), (lowest[:, None] + steps).ravel()
        inside = (beats[0] <= beat) & (beat <= beats[1])
        return turn[inside], beat[inside]


@dataclass(frozen=True)
class Interferer:
    """The sender of some `bursts`. What the frame does not decide is None.

    Its `kind` is "sweep", "ghost" (it has our own slope), "continuous-wave" (it has none) or "noise-like" (a PMCW or
    OFDM radar, which has no bursts and the rate 0). `level_db` is its power in the filter's band over the noise, in one
    sample of one receiver. `gaps` holds our first and last ramp in each of its pauses. `angle` is its direction in
    radians, which takes several receivers.

    With a radar: `slope` in Hz/s, or two `slopes` where a real receiver cannot choose; `ramp_period` in seconds; and
    the `frequencies` in Hz between which it was heard. Without one too: the bursts' `rate`; the `drift` of their
    crossing from one of our ramps to the next and the `spacing` between the crossings of its own ramps, in samples;
    and the `beats` between which a ghost lies, in cycles per sample. `lattice` is private.

    `level_std`, `rate_std`, `slope_std`, `ramp_period_std`, `angle_std`, `drift_std` and `spacing_std` are standard
    deviations.

    `hits` are its bursts that were too short for the method to describe, so they are none of the result's. Their
    crossings are sharp and their rates rough. For a sender that left no others they stand in `bursts` too, and
    `slopes` may then be empty despite a radar. `ramp_periods` has the period for each of the `slopes`, or is empty.

    A radar that sends several kinds of ramp, as a triangle does, has an interferer for each in `sweeps`. Its own
    figures are then those of the first, and its bursts those of all.
    """

    kind: Kind
    bursts: tuple["Burst", ...] = field(repr=False)
    level_db: float
    level_std: float | None
    rate: float
    rate_std: float
    slope: float | None = None
    slope_std: float | None = None
    slopes: tuple[float, ...] = ()
    ramp_period: float | None = None
    ramp_period_std: float | None = None
    angle: float | None = None
    angle_std: float | None = None
    gaps: tuple[tuple[int, int], ...] = ()
    frequencies: tuple[float, float] | None = None
    drift: float | None = None
    drift_std: float | None = None
    spacing: float | None = None
    spacing_std: float | None = None
    beats: tuple[float, float] | None = None
    lattice: Lattice | None = field(default=None, repr=False)
    hits: tuple["Burst", ...] = field(default=(), repr=False)
    ramp_periods: tuple[float, ...] = ()
    sweeps: tuple["Interferer", ...] = field(default=(), repr=False)

    @property
    def described(self) -> tuple["Burst", ...]:
        """Its bursts without the `hits`: those of the result's that it sent."""
        return () if self.bursts == self.hits else self.bursts

"""Radars that could have left an interferer's bursts. A frame shows a part of the truth, so the rest is drawn.

Times are in samples from our frame's start, and frequencies in cycles per sample over our start frequency.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vss.interferers.sightings import Sampling, Sightings, Sweep
from vss.interferers.waveform import periods_of_a_line
from vss.model.interferer import Interferer, Run
from vss.model.radar import Radar

_MISSED = 0.1  # the chance that a site is empty although the sweep reaches it
_LONG_SILENCE = 3  # times the longest wait between its bursts: it may then have stopped


@dataclass(frozen=True, eq=False)
class Sender:
    """Ramps of one `slope` from `low` to `high`, or back. They begin at the times `starts`, and last `duration`.

    `duty` is the share of the time in which it sends during its frames.
    """

    slope: float
    low: float
    high: float
    starts: np.ndarray
    duration: float
    duty: float


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a frame says of one interferer. `horizon` is the time up to which its ramps are wanted.

    `hit` marks the samples, shaped (turns, samples), that lost interference: also where no burst was described.
    """

    one: Interferer
    hit: np.ndarray
    sampling: Sampling
    radar: Radar
    horizon: float

    @cached_property
    def seen(self) -> Sightings:
        seen = Sightings.of_sender(self.one, self.sampling)
        return seen.select(seen.whole) if seen.whole.sum() > len(seen) / 2 else seen

    @cached_property
    def ours(self) -> Sweep:
        return Sweep.of(self.radar, self.sampling)

    @property
    def our_period(self) -> float:
        return self.ours.period or 0.0

    def draw(self, rng: np.random.Generator) -> tuple[Sender, tuple[float, float]]:
        """One such radar, and the frequencies past which its sweep could not go, however it lay."""
        one, rate = self.one, self.radar.sample_rate
        if one.kind == "continuous-wave" and one.frequencies:
            tone = (one.frequencies[0] - self.radar.start_frequency) / rate
            first, last = self._stretches(rng, None)[[0, -1], [0, 1]]
            return Sender(0.0, tone, tone, np.array([first]), last - first, 1.0), (tone, tone)
        choice = rng.integers(len(one.slopes))
        chosen = one.slopes[choice] / rate**2
        sign = int(np.sign(self.ours.slope - chosen) or 1) if self.sampling.real else 1
        if self.sampling.real and one.kind == "ghost":
            sign = rng.choice([-1, 1])
        rivals = len(one.ramp_periods) > 1  # each of which the lattice has made sharp
        slope = chosen + rng.normal() * (one.slope_std or 0.0) / rate**2 * (not rivals)
        heard = self._heard(sign)
        period, in_step = (
            (one.ramp_periods[choice] * rate, True) if rivals else self._period(rng, slope, sign, heard[1] - heard[0])
        )
        heard = heard[0], min(heard[1], heard[0] + abs(slope) * period)
        slack = max(abs(slope) * period - (heard[1] - heard[0]), 0.0)
        runs = [(run, self._stretches(rng, run)) for run in (one.lattice.runs if one.lattice else [None])]
        # When each of its ramps passes the lowest frequency heard.
        passes = np.concatenate([self._passes(rng, *run, slope, sign, period, heard[0]) for run in runs])
        room = np.minimum(self._room(rng, passes, slope, heard) if in_step else self._room_by_count(heard), slack)
        below, above = _within(rng, room, slack)
        if one.lattice is None:
            passes = passes + rng.uniform(0, (slack - below - above) / abs(slope), passes.size)
        duration = (heard[1] - heard[0] + below + above) / abs(slope)
        starts = np.sort(passes) + (-below if slope > 0 else heard[1] - heard[0] + above) / slope
        sender = Sender(slope, heard[0] - below, heard[1] + above, starts, duration, min(duration / period, 1.0))
        return sender, (heard[0] - slack, heard[1] + slack)

    def _heard(self, sign: int) -> tuple[float, float]:
        """The frequencies that it surely sweeps: a usual burst's, and the middle of each, where its ramp may end."""
        seen, own = self.seen, self.ours.heard(self.seen, sign)
        half = np.abs(self.ours.slope - sign * seen.rate) * seen.length / 2
        half = np.where(seen.length > self.sampling.samples / 2, half, half / 5)
        usual = np.median(own) + np.array([-0.5, 0.5]) * abs(self.ours.slope - sign * self.one.rate) * np.median(
            seen.length
        )
        return float(min(np.min(own - half), usual[0])), float(max(np.max(own + half), usual[1]))

    def _period(self, rng: np.random.Generator, slope: float, sign: int, heard: float) -> tuple[float, bool]:
        """And whether it puts the crossings where they were seen."""
        one, lattice, seen = self.one, self.one.lattice, self.seen
        if lattice is None:  # the bursts' number gives the mean spacing of its ramps
            spread = np.ptp(seen.time) * (len(seen) + 1) / (len(seen) - 1) if len(seen) > 1 else self.sampling.samples
            beats = abs(one.rate) * min(spread, self.sampling.samples) + self.sampling.width
            spacing = self.sampling.turns * beats / rng.gamma(len(one.described) + len(one.hits))
            return max(spacing, heard) / abs(slope), False
        if lattice.spacing is None:
            periods = periods_of_a_line(lattice, self.our_period, slope, sign, heard)
            return max(periods[0] if one.ramp_period else rng.choice(periods), heard / abs(slope) / 2), True
        if one.ramp_period is None:
            return lattice.spacing / abs(slope), False
        return rng.normal(one.ramp_period, one.ramp_period_std or 0.0) * self.radar.sample_rate, True

    def _stretches(self, rng: np.random.Generator, run: Run | None) -> np.ndarray:
        """From when to when it sends, shaped (stretches, 2): a pause begins somewhere before the next crossing."""
        seen, turns = self.seen, self.sampling.transmitters
        times = np.sort(self.ours.starts[seen.turn] + seen.time)
        pauses = np.array([(first + last + 1) / 2 * turns * self.our_period for first, last in self.one.gaps])
        waits = np.diff(times)[np.diff(np.searchsorted(pauses, times)) == 0]
        wait = float(np.quantile(waits, 0.9)) if waits.size else np.inf
        early, late = -self.horizon, self.horizon
        mine = times if run is None else times[(run.first <= seen.turn) & (seen.turn <= run.last)]
        mine = mine if mine.size else np.array([(run.first if run else 0) * self.our_period])
        parts = np.split(mine, np.flatnonzero(np.diff(np.searchsorted(pauses, mine))) + 1)
        margins = rng.uniform(0, min(wait, self.horizon), (len(parts), 2)) + float(seen.length.max()) / 2
        stretches = np.array([(part[0], part[-1]) for part in parts]) + margins * [-1, 1]
        before, after = times[0], self.sampling.turns * self.our_period - times[-1]
        stops = (np.array([before, after]) > _LONG_SILENCE * wait) & (rng.random(2) < 0.5)
        if mine[0] <= times[0] and not stops[0] and not np.any(pauses < times[0]):
            stretches[0, 0] = early
        if mine[-1] >= times[-1] and not stops[1] and not np.any(pauses > times[-1]):
            stretches[-1, 1] = late
        return stretches

    def _passes(
        self,
        rng: np.random.Generator,
        run: Run | None,
        stretches: np.ndarray,
        slope: float,
        sign: int,
        period: float,
        frequency: float,
    ) -> np.ndarray:
        """When the ramps of a run pass a frequency."""
        lattice, middle = self.one.lattice, self.sampling.middle
        if lattice is None or run is None:
            origin = rng.uniform(0, period)
        else:
            time = middle if self.one.kind == "ghost" else np.clip(middle - run.beat / lattice.rate, 0, 2 * middle)
            own = self.ours.slope * time - sign * (run.beat + lattice.rate * (time - middle))
            origin = run.first * self.our_period + time + (frequency - own) / slope
        lag = (np.median(self.ours.heard(self.seen, sign)) - frequency) / slope
        bounds = (stretches.clip(-2 * period, self.horizon + 2 * period) - origin - lag) / period
        return origin + period * np.concatenate([np.arange(np.ceil(a), np.floor(b) + 1) for a, b in bounds])

    def _room(
        self, rng: np.random.Generator, passes: np.ndarray, slope: float, heard: tuple[float, float]
    ) -> np.ndarray:
        """How far below and above what was heard the sweep may go: up to the first crossing that did not show."""
        if self.one.kind == "ghost":
            return np.full(2, np.inf)
        starts, offsets, our_slope = self.ours.starts, self.ours.offsets, self.ours.slope
        farthest = np.abs(our_slope * np.array([0, self.sampling.samples]) - heard[0]).max() + np.abs(offsets).max()
        reach = farthest / abs(slope) + self.sampling.samples
        turn, ramp = overlaps(passes - reach, 2 * reach, starts, 0)
        time = (heard[0] - offsets[turn] + slope * (starts[turn] - passes[ramp])) / (our_slope - slope)
        inside = np.abs(time - self.sampling.middle) < self.sampling.middle - self.seen.length.max() / 4
        inside[inside] = ~self.hit[turn[inside], np.rint(time[inside]).astype(int)]
        room, unheard = [], (offsets[turn] + our_slope * time)[inside]
        for past in (heard[0] - unheard, unheard - heard[1]):
            empty = np.r_[np.sort(past[past > 0]), np.inf]
            room.append(empty[min(rng.geometric(1 - _MISSED) - 1, empty.size - 1)])
        return np.array(room)

    def _room_by_count(self, heard: tuple[float, float]) -> np.ndarray:
        """The same for scattered crossings: a stretch of our sweep that would have got several of them is not swept."""
        low, high = sorted((0, self.ours.slope * self.sampling.samples))
        several = _LONG_SILENCE * (heard[1] - heard[0]) / max(len(self.seen) - 1, 1e-9)
        return np.where(np.array([heard[0] - low, high - heard[1]]) > several, several, np.inf)


def _within(rng: np.random.Generator, room: np.ndarray, slack: float) -> tuple[float, float]:
    """Two lengths, each evenly within its room, whose sum fits into the slack. Half of all pairs do, at least."""
    while (pair := rng.uniform(0, room)).sum() > slack:
        pass
    return float(pair[0]), float(pair[1])


def overlaps(starts: np.ndarray, duration: float, ours: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
    """The indices of our ramps and of the other's, sorted by their `starts`, that are on at the same time."""
    first, stop = np.searchsorted(starts, ours - duration), np.searchsorted(starts, ours + length)
    counts = stop - first
    turn = np.repeat(np.arange(ours.size), counts)
    return turn, np.arange(turn.size) + np.repeat(stop - np.cumsum(counts), counts)

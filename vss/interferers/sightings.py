"""Bursts as points in time and frequency, with their errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from vss.interferers.tuning import TUNING, Tuning
from vss.model.filters import Filter
from vss.model.interferer import Interferer
from vss.model.radar import Radar
from vss.model.result import Burst

_USUAL_BAND = 0.8  # cycles per sample


class Value(NamedTuple):
    mean: float
    std: float


@dataclass(frozen=True)
class Sampling:
    """How a frame was taken, with the filter's noise-equivalent `band` (cycles per sample) and `delay` (samples)."""

    transmitters: int
    receivers: int
    ramps: int
    samples: int
    real: bool
    band: tuple[float, float]
    delay: float = 0.0

    @classmethod
    def of(cls, shape: tuple[int, ...], real: bool, one_sided: bool = False, aaf: Filter | None = None) -> Self:
        """For a frame of any shape. Without a filter, the band is a usual one."""
        centre, width, delay = 0.5 * one_sided, _USUAL_BAND, 0.0
        if aaf is not None:
            frequencies, step = np.linspace(-1.5, 1.5, 301, retstep=True)
            power = np.abs(gains := aaf.response(frequencies)) ** 2
            if power.any():
                centre = 0.0 if real else float(frequencies @ power / power.sum())
                width = float(step * power.sum() ** 2 / (power @ power))
                delay = float(np.angle(np.vdot(gains[1:], gains[:-1])) / (2 * np.pi * step))
        transmitters, receivers, ramps, samples = (1, 1, 1, *shape)[-4:]
        return cls(transmitters, receivers, ramps, samples, real, (centre - width / 2, centre + width / 2), delay)

    @property
    def turns(self) -> int:
        """The ramps of all transmitters. A turn is a ramp's place among them, in the order sent."""
        return self.transmitters * self.ramps

    @property
    def middle(self) -> float:
        return (self.samples - 1) / 2

    @property
    def width(self) -> float:
        return self.band[1] - self.band[0]

    def audible(self, rate: float) -> tuple[float, float]:
        """The beats, in the middle of the ramp, of the chirps that are in the band at some sample."""
        return self.band[0] - abs(rate) * self.middle, self.band[1] + abs(rate) * self.middle


@dataclass(frozen=True, eq=False)
class Sweep:
    """Our own ramps in samples and cycles: the `slope`, the `period` of the turns, and the dither of each turn."""

    slope: float
    period: float | None
    delays: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, radar: Radar, sampling: Sampling) -> Self:
        rate, none = radar.sample_rate, np.zeros(sampling.turns)
        delays, offsets = radar.coding.over(sampling.turns)[1:] if radar.coding else (none, none)
        period = radar.ramp_period and radar.ramp_period * rate / sampling.transmitters
        return cls(radar.slope / rate**2, period, delays * rate, offsets / rate)

    @property
    def starts(self) -> np.ndarray:
        return np.arange(self.delays.size) * (self.period or 0.0) + self.delays

    def heard(self, seen: "Sightings", sign: int = 1) -> np.ndarray:
        """The sender's frequency in the middle of each burst, over our start frequency."""
        return self.offsets[seen.turn] + self.slope * seen.time - sign * seen.frequency


@dataclass(frozen=True, eq=False)
class Sightings:
    """An entry for each burst, in the order of time. `index` is its place among the bursts and then the hits.

    A burst is heard for `length` samples around the sample `time`, where it has the `frequency`. That point is what
    the samples fix: a slow burst's crossing lies far outside the ramp, and moves with the least error of its rate.
    `sine` is that of the angle, or NaN. `short` marks the short hits, and `whole` the bursts that no ramp's end cuts.
    """

    sampling: Sampling
    tuning: Tuning
    index: np.ndarray
    turn: np.ndarray
    time: np.ndarray
    length: np.ndarray
    frequency: np.ndarray
    rate: np.ndarray
    snr_db: np.ndarray
    sine: np.ndarray
    sine_std: np.ndarray
    whole: np.ndarray
    short: np.ndarray

    @classmethod
    def of(
        cls, bursts: Sequence[Burst], sampling: Sampling, hits: Sequence[Burst] = (), tuning: Tuning = TUNING
    ) -> Self:
        rows = [
            (one.ramp * sampling.transmitters + one.transmitter, one.crossing, one.rate, one.snr_db, one.angle)
            for one in (*bursts, *hits)
        ]
        turn, crossing, rate, snr_db, angle = np.array(rows, float).reshape(-1, 5).T
        angle_std = np.array([one.angle_std or 0.0 for one in (*bursts, *hits)])
        rate = np.copysign(np.maximum(np.abs(rate), 1e-30), rate)
        enters, leaves = np.sort(crossing + np.array(sampling.band)[:, None] / rate, axis=0).clip(0, sampling.samples)
        full = np.minimum(sampling.width / np.abs(rate), sampling.samples)
        length = np.maximum(leaves - enters, full / 4)  # the filter's skirt is heard too
        time = np.clip((enters + leaves) / 2, length / 2 - 0.5, sampling.samples - length / 2 - 0.5)
        frequency = rate * (time - crossing)
        # A real receiver gives a tone no sign, and the side that it comes from goes with that.
        unsigned = sampling.real & (np.abs(rate) * sampling.samples**2 < tuning.ghost_bins)
        made = cls(
            sampling,
            tuning,
            index=np.arange(turn.size),
            turn=turn.astype(int),
            time=time,
            length=length,
            frequency=np.where(unsigned, np.abs(frequency), frequency),
            rate=rate,
            snr_db=snr_db,
            sine=np.where(unsigned, np.nan, np.sin(angle)),
            sine_std=np.minimum(angle_std * np.abs(np.cos(angle)), 1),
            whole=length >= tuning.whole * full,
            short=np.arange(turn.size) >= len(bursts),
        )
        order = np.lexsort((time, turn))
        return made.select(order[np.isfinite(frequency + snr_db)[order]])

    @classmethod
    def of_sender(cls, one: Interferer, sampling: Sampling) -> Self:
        return cls.of(one.described, sampling, one.hits)

    def __len__(self) -> int:
        return self.index.size

    def select(self, kept: np.ndarray) -> Self:
        columns: dict[str, Any] = {name: one[kept] for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, **columns)

    @property
    def level_db(self) -> np.ndarray:
        return self.snr_db - 10 * np.log10(self.length * self.sampling.receivers)

    def is_tone(self, rate: float) -> bool:
        return abs(rate) * self.sampling.samples**2 < self.tuning.ghost_bins

    def is_rough(self, rate: Value) -> bool:
        return rate.std > self.tuning.rough_rate * abs(rate.mean) and bool(self.short.any())

    def beats(self, rate: float) -> np.ndarray:
        """The frequency that each would have in the middle of the ramp, if it had this rate."""
        return self.frequency + rate * (self.sampling.middle - self.time)

    def beat_errors(self, rate: float) -> np.ndarray:
        noise, tuning = 10 ** (-self.snr_db.clip(0) / 20), self.tuning
        short = np.hypot(tuning.hit_error * tuning.beat_error, noise / 2) * np.abs(rate / self.rate)
        own = np.where(self.short, short, noise / self.length.clip(1))
        return np.hypot(own, math.hypot(tuning.beat_error, tuning.crossing_error * rate))

    def rate_errors(self, rate: np.ndarray | float) -> np.ndarray:
        """If they had this rate. A short hit measures its length, so its error is one of 1/rate."""
        noise, tuning = 10 ** (-self.snr_db.clip(0) / 20), self.tuning
        resolution = np.maximum(self.sampling.width / self.length, np.abs(self.rate)) ** 2
        described = np.hypot(np.hypot(tuning.dwell_error, 6 * noise) * resolution, tuning.rate_error * self.rate)
        short = np.hypot(tuning.dwell_error * self.rate, np.hypot(tuning.hit_error * tuning.rate_error, noise))
        return np.where(self.short, short * np.abs(rate), described)

    def common_rate(self) -> Value:
        """The mean rate without outliers. Its deviation holds the error that all bursts share."""
        # A burst's error grows with its own rate, and to weigh the whole ones by that would favour the slow.
        errors, tuning = self.rate_errors(self.rate), self.tuning
        usual = median(errors[self.whole]) if self.whole.any() else 0.0
        rate, spread = robust_mean(self.rate, np.where(self.whole, usual, np.maximum(errors, usual)), tuning.gate)
        share = tuning.rate_error * (tuning.hit_error if self.short.mean() > 0.5 else 1)
        return Value(rate, math.hypot(spread, share * rate, tuning.dwell_error * rate**2))

    def common_level(self) -> tuple[float, float | None]:
        levels = self.level_db[self.whole] if self.whole.any() else self.level_db
        level = robust_mean(levels, np.full(levels.size, self.tuning.level_error_db), self.tuning.gate).mean
        return level, float(np.std(levels, ddof=1) / np.sqrt(levels.size)) if levels.size > 1 else None

    def common_angle(self) -> tuple[float, float] | tuple[None, None]:
        known, tuning = np.isfinite(self.sine), self.tuning
        if not known.any():
            return None, None
        if np.sum(sharp := known & (self.sine_std < tuning.scattered)) > 1:  # the others saw no plane wave
            known = sharp
        sine, spread = robust_mean(self.sine[known], np.hypot(self.sine_std[known], tuning.angle_error), tuning.gate)
        if (scatter := 1.48 * median(np.abs(self.sine[known] - sine))) > tuning.scattered:
            return None, None
        # Echoes pull all bursts alike. So do uncalibrated receivers, whose bursts agree better than their errors allow.
        spread = math.hypot(spread, max(tuning.angle_error / 3, median(self.sine_std[known]) - 2 * scatter))
        return math.asin(sine), (math.asin(min(sine + spread, 1)) - math.asin(max(sine - spread, -1))) / 2

    def may_have(self, rate: float) -> np.ndarray:
        """Which could have this rate, on a loose test: for bursts whose place already speaks for them."""
        return np.abs(self.rate - rate) < 2 * self.tuning.gate * self.rate_errors(rate)

    def alike(self, seeds: np.ndarray) -> np.ndarray:
        """How near each is to each seed's rate, or 0 for another rate or direction; shaped (seeds, bursts).

        A vague burst is like many but near to none. Levels do not count, since they vary with the sender's codes.
        """
        gate, chosen = self.tuning.gate, self.select(seeds[:, None])
        rate_errors = np.hypot(self.rate_errors(chosen.rate), chosen.rate_errors(self.rate))
        sine_errors = np.hypot(np.hypot(self.sine_std, chosen.sine_std), math.sqrt(2) * self.tuning.angle_error)
        same_rate = np.abs(self.rate - chosen.rate) < gate * rate_errors
        return (same_rate & ~(np.abs(self.sine - chosen.sine) > gate * sine_errors)) / rate_errors

    def covered(self) -> np.ndarray:
        """Which lie under a far stronger burst, and so may be its image or what its fit left."""
        covered, level = np.zeros(len(self), bool), self.level_db
        for lag in range(1, len(self)):
            earlier, later = slice(-lag), slice(lag, None)
            together = self.turn[earlier] == self.turn[later]
            if not together.any():
                break
            together &= self.time[later] - self.time[earlier] < (self.length[earlier] + self.length[later]) / 2 + 1
            covered[earlier] |= together & (level[earlier] < level[later] - self.tuning.remnant_db)
            covered[later] |= together & (level[later] < level[earlier] - self.tuning.remnant_db)
        return covered


def median(values: np.ndarray) -> float:
    """NumPy's takes ten times as long on so few values."""
    ordered = np.sort(values)
    return float(ordered[(ordered.size - 1) // 2] + ordered[ordered.size // 2]) / 2


def robust_mean(values: np.ndarray, errors: np.ndarray, gate: float) -> Value:
    """The weighted mean of the values near their median. Its deviation grows if they scatter past their errors."""
    order = np.argsort(values)
    total = np.cumsum(1 / errors[order])
    offsets = np.abs(values - values[order[np.searchsorted(total, total[-1] / 2)]]) / errors
    scatter = max(1.0, 1.48 * float(np.sort(offsets)[offsets.size // 2]))
    weights = (offsets <= gate * scatter) / errors**2
    return Value(float(weights @ values / weights.sum()), scatter / float(np.sqrt(weights.sum())))

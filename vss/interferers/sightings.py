"""Bursts as points in time and frequency, with their errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from vss.interferers import tuning
from vss.model.filters import Filter
from vss.model.interferer import Interferer
from vss.model.result import Burst

_USUAL_BAND = 0.8  # cycles per sample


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
        """The ramps of all transmitters."""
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

    def is_tone(self, rate: np.ndarray | float) -> np.ndarray:
        return np.abs(rate) * self.samples**2 < tuning.GHOST_BINS


@dataclass(frozen=True, eq=False)
class Sightings:
    """An entry for each burst, in the order of time. `index` is its place among the bursts and then the hits.

    A burst is heard for `length` samples around the sample `time`, where it has the `frequency`. That point is what
    the samples fix: a slow burst's crossing lies far outside the ramp, and moves with the least error of its rate.
    `sine` is that of the angle, and NaN where there is none. `short` marks the hits, whose rate is rough.
    """

    index: np.ndarray
    turn: np.ndarray
    time: np.ndarray
    length: np.ndarray
    frequency: np.ndarray
    frequency_std: np.ndarray
    rate: np.ndarray
    rate_std: np.ndarray
    snr_db: np.ndarray
    level_db: np.ndarray
    whole: np.ndarray
    tone: np.ndarray
    sine: np.ndarray
    sine_std: np.ndarray
    short: np.ndarray

    @classmethod
    def of(cls, bursts: Sequence[Burst], sampling: Sampling, hits: Sequence[Burst] = ()) -> Self:
        short, bursts = np.arange(len(bursts) + len(hits)) >= len(bursts), (*bursts, *hits)
        rows = [
            (one.ramp * sampling.transmitters + one.transmitter, one.crossing, one.rate, one.snr_db, one.angle)
            for one in bursts
        ]
        turn, crossing, rate, snr_db, angle = np.array(rows, float).reshape(-1, 5).T
        angle_std = np.array([one.angle_std or 0.0 for one in bursts])
        rate = np.copysign(np.maximum(np.abs(rate), 1e-30), rate)
        enters, leaves = np.sort(crossing + np.array(sampling.band)[:, None] / rate, axis=0).clip(0, sampling.samples)
        full = np.minimum(sampling.width / np.abs(rate), sampling.samples)
        length = np.maximum(leaves - enters, full / 4)  # the filter's skirt is heard too
        time = np.clip((enters + leaves) / 2, length / 2, sampling.samples - length / 2) - 0.5
        frequency, tone = rate * (time - crossing), sampling.is_tone(rate)
        noise = 10 ** (-snr_db.clip(0) / 20)
        resolution = np.maximum(1 / length.clip(1), np.abs(rate))
        time_std = np.hypot(tuning.HIT_TIME_ERROR[0], np.hypot(tuning.HIT_TIME_ERROR[1], noise / 2) * length)
        rate_std = np.hypot(np.hypot(tuning.RATE_ERROR, 4 * noise) / length.clip(1) ** 2, tuning.RATE_SHARE * rate)
        dwell_std = np.where(np.abs(rate) * tuning.LEAST_DWELL < 1, tuning.DWELL_ERROR, tuning.IMPULSE_DWELL_ERROR)
        rough = np.hypot(dwell_std * rate**2, np.hypot(tuning.DWELL_SHARE[sampling.real], noise) * rate)
        made = cls(
            index=np.arange(turn.size),
            turn=turn.astype(int),
            time=time,
            length=length,
            frequency=np.where(tone & sampling.real, np.abs(frequency), frequency),
            frequency_std=np.where(short, time_std * np.abs(rate), np.hypot(tuning.BEAT_ERROR, noise) * resolution),
            rate=rate,
            rate_std=np.where(short, rough, rate_std),
            snr_db=snr_db,
            level_db=snr_db - 10 * np.log10(length * sampling.receivers),
            whole=length >= tuning.WHOLE * full,
            tone=tone,
            sine=np.where(tone & sampling.real, np.nan, np.sin(angle)),  # its side goes with the sign of its rate
            sine_std=np.minimum(angle_std * np.abs(np.cos(angle)), 1),
            short=short,
        )
        order = np.lexsort((time, turn))
        return made.select(order[np.isfinite(made.frequency + made.level_db)[order]])

    @classmethod
    def of_sender(cls, one: Interferer, sampling: Sampling) -> Self:
        return cls.of(one.described, sampling, one.hits)

    def __len__(self) -> int:
        return self.index.size

    def select(self, kept: np.ndarray) -> Self:
        return type(self)(*(getattr(self, one.name)[kept] for one in fields(self)))

    def beats(self, rate: float, sampling: Sampling) -> np.ndarray:
        """The frequency that each would have in the middle of the ramp, if it had this rate."""
        return self.frequency + rate * (sampling.middle - self.time)

    @property
    def rests_on_hits(self) -> bool:
        """Whether the short hits tell the rate better than the bursts that were described."""
        if self.short.all() or self.short.mean() <= 0.5:
            return bool(self.short.all())
        return median(np.abs(self.rate[~self.short])) * tuning.QUICK_DWELL > 1

    def common_rate(self) -> tuple[float, float]:
        """The mean rate, without outliers, and its standard deviation with the error that all share."""
        if self.rests_on_hits:
            rates = self.rate[self.short]
            shared = median(self.rate_std[self.short] / rates**2)
            dwell, spread = robust_mean(1 / rates, np.full(rates.size, shared))
            dwell = math.copysign(max(abs(dwell), tuning.LEAST_DWELL), dwell)
            return 1 / dwell, math.hypot(spread, shared) / dwell**2
        if self.short.any():
            return self.select(~self.short).common_rate()
        # A burst's error grows with its own rate, and to weigh the whole ones by that would favour the slow.
        usual = median(self.rate_std[self.whole]) if self.whole.any() else 0.0
        rate, spread = robust_mean(self.rate, np.where(self.whole, usual, np.maximum(self.rate_std, usual)))
        return rate, float(np.hypot(spread, rate * np.hypot(tuning.RATE_SHARE, tuning.DISPERSION * rate)))

    def may_have(self, rate: float, sampling: Sampling) -> np.ndarray:
        """Which could have this rate, on a loose test: for bursts whose place already speaks for them."""
        at_an_edge = np.abs(self.time - sampling.middle) > np.maximum(sampling.middle - self.length, self.length)
        return np.abs(self.rate - rate) < np.maximum(2 * tuning.GATE * self.rate_std, at_an_edge * abs(rate))

    def alike(self, seeds: np.ndarray, by_level: bool = True) -> np.ndarray:
        """Which have each seed's rate, level and direction, shaped (seeds, bursts)."""

        def apart(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
            return (values[seeds, None] - values) ** 2 > tuning.GATE**2 * (errors[seeds, None] ** 2 + errors**2)

        rates = apart(self.rate, self.rate_std) & ~(self.tone[seeds, None] & self.tone)
        levels = apart(self.level_db, np.where(self.whole, 1, 3) * tuning.LEVEL_ERROR_DB / np.sqrt(2))
        return ~(rates | (levels & by_level) | apart(self.sine, np.hypot(self.sine_std, tuning.ANGLE_ERROR)))

    def covered(self) -> np.ndarray:
        """Which overlap a stronger burst, and so may be what its fit left."""
        covered = np.zeros(len(self), bool)
        for lag in range(1, len(self)):
            earlier, later = slice(-lag), slice(lag, None)
            together = self.turn[earlier] == self.turn[later]
            if not together.any():
                break
            together &= self.time[later] - self.time[earlier] < (self.length[earlier] + self.length[later]) / 2 + 1
            covered[earlier] |= together & (self.snr_db[earlier] < self.snr_db[later])
            covered[later] |= together & (self.snr_db[later] <= self.snr_db[earlier])
        return covered


def median(values: np.ndarray) -> float:
    """NumPy's takes ten times as long on so few values."""
    ordered = np.sort(values)
    return float(ordered[(ordered.size - 1) // 2] + ordered[ordered.size // 2]) / 2


def robust_mean(values: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The weighted mean of the values near their median. Its deviation grows if they scatter past their errors."""
    order = np.argsort(values)
    total = np.cumsum(1 / errors[order])
    offsets = np.abs(values - values[order[np.searchsorted(total, total[-1] / 2)]]) / errors
    scatter = max(1.0, 1.48 * float(np.sort(offsets)[offsets.size // 2]))
    weights = (offsets <= tuning.GATE * scatter) / errors**2
    return float(weights @ values / weights.sum()), scatter / float(np.sqrt(weights.sum()))

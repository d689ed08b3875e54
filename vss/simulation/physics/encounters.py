"""Where an interferer's ramps meet the victim's. Units are samples and cycles per sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vss.model.filters import Filter
from vss.simulation.fields.parts import Interferer, Victim
from vss.simulation.fields.sections import Cure, FieldError
from vss.simulation.physics import receiver
from vss.simulation.physics.timeline import MAX_ENCOUNTERS, Schedule, Turns, slower

MAX_COST = 4e7  # points of spectrum: a few seconds
_RISE_IN_DEVIATIONS = 2.563  # from 10 to 90% of a Gaussian step


@dataclass(frozen=True, eq=False)
class Encounters:
    """The mixer's output, exp(j2π(phase + frequency·n + rate·n²/2)) from `start` to `stop`, for the direct path.

    There is one entry for each victim's `ramp` (counted over all transmitters) and interferer's ramp (`sent`) that
    overlap in time. A path that is one sample later lies higher by `shift_per_sample`, and `edge` is the deviation of
    the Gaussian that smooths switching. For a digital radar this is its carrier: its band reaches `half_width` to
    either side, and its symbols count from `origin`.
    """

    ramp: np.ndarray
    sent: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    frequency: np.ndarray
    phase: np.ndarray
    rate: float
    shift_per_sample: float
    edge: float
    half_width: float = 0.0
    origin: np.ndarray | None = None

    def __len__(self) -> int:
        return self.ramp.size

    def select(self, kept: np.ndarray) -> Self:
        arrays = {name: value[kept] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)

    def delayed(self, delay: float) -> Self:
        """The same for a path that is `delay` samples longer, but for a phase that all ramps share."""
        shift = self.shift_per_sample * delay
        return replace(
            self,
            start=self.start + delay,
            stop=self.stop + delay,
            frequency=self.frequency + shift,
            phase=self.phase - shift * self.start,
            origin=None if self.origin is None else self.origin + delay,
        )

    def endless(self) -> Self:
        """The same under the paper's Assumption 1: no ramp starts or stops."""
        return replace(self, start=np.full(len(self), -np.inf), stop=np.full(len(self), np.inf), edge=1.0)

    def within(self, band: tuple[float, float], first: float, last: float) -> tuple[np.ndarray, np.ndarray]:
        """From when to when each chirp is on and in `band`, between two times. It never is where these are reversed."""
        band = band[0] - self.half_width, band[1] + self.half_width
        enters, leaves = np.sort([(limit - self.frequency) / self.rate for limit in band], axis=0)
        return np.maximum(np.maximum(enters, self.start), first), np.minimum(np.minimum(leaves, self.stop), last)

    def audible(self, aaf: Filter, samples: int, longest_delay: float) -> Self:
        """Those of which anything passes the filter, by some path; a fast edge is heard from far out of band."""
        low, high = receiver.extent(aaf).support
        shift = self.shift_per_sample * longest_delay
        splatter = 0.0 if self.half_width else 0.8 / max(self.edge, 1e-3) + 5 * self.edge * abs(self.rate)
        reach = receiver.margin(aaf, self.edge)
        band = (low - splatter - max(shift, 0), high + splatter - min(shift, 0))
        enters, leaves = replace(self, stop=self.stop + longest_delay).within(band, -reach, samples + reach)
        return self.select(enters < leaves)


def meet(victim: Victim, turns: Turns, schedule: Schedule, aaf: Filter) -> Encounters:
    """All pairs of ramps that overlap in time. The mixer forms sent·conj(received), so κ = (k − k_I)/f_s²."""
    interferer, sample_rate = schedule.interferer, victim.sample_rate
    edge = interferer.rise_time * sample_rate / _RISE_IN_DEVIATIONS
    reach = receiver.margin(aaf, edge) / sample_rate
    begins, slope = turns.times - interferer.time_offset, interferer.sent_slope
    if interferer.continuous_wave:
        ramp, sent, start = np.arange(begins.size), np.zeros(begins.size, int), -begins
        on, off = np.full(begins.size, -2 * reach - interferer.longest_delay), np.full(begins.size, np.inf)
    else:
        earliest = begins - reach - interferer.ramp_duration - interferer.longest_delay
        ramp, sent = _pairs(interferer, *schedule.between(earliest, begins + victim.duration + reach))
        on = start = schedule.start_of(sent) - begins[ramp]
        off = start + interferer.ramp_duration
    rate = (victim.slope - slope) / sample_rate**2
    apart = victim.start_frequency - interferer.start_frequency + turns.offsets[ramp]
    return Encounters(
        ramp=ramp,
        sent=sent,
        start=on * sample_rate,
        stop=off * sample_rate,
        frequency=(apart + slope * start) / sample_rate,
        phase=(interferer.start_frequency * start - slope * start**2 / 2) % 1 + turns.phases[ramp],
        rate=math.copysign(max(abs(rate), receiver.LEAST_RATE), rate),
        shift_per_sample=slope / sample_rate**2,
        edge=edge,
        half_width=interferer.half_width / sample_rate,
        origin=start * sample_rate,
    )


def _pairs(interferer: Interferer, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each of our ramps with each of the interferer's from `first` to `last`."""
    counts = np.maximum(last - first + 1, 0)
    if counts.sum() > MAX_ENCOUNTERS:
        cure = slower(interferer, counts.sum() / MAX_ENCOUNTERS)
        raise FieldError(
            cure.path,
            f"Its ramps would meet the victim's {counts.sum():,} times, past the limit of {MAX_ENCOUNTERS:,}: "
            "lengthen its period or send fewer ramps.",
            cure,
        )
    ramp = np.repeat(np.arange(counts.size), counts)
    return ramp, np.arange(ramp.size) + np.repeat(first - (np.cumsum(counts) - counts), counts)


def check_cost(victim: Victim, turns: Turns, interferers: Sequence[Interferer], aaf: Filter) -> None:
    """Refuse interferers that would take more than a few seconds, or much memory, to simulate."""
    cost = 0.0
    for index, interferer in enumerate(interferers):
        try:
            met = meet(victim, turns, Schedule.of(interferer, victim, turns, np.random.default_rng(0)), aaf)
        except FieldError as error:
            raise error.under(f"interferers.{index}") from None
        heard = met.audible(aaf, victim.samples, interferer.longest_delay * victim.sample_rate)
        period, bins = receiver.grid(aaf, victim.samples, met.edge)
        points = max(period, len(bins)) + (0 if interferer.phase_noise_dbc is None else 4 * period)
        if interferer.digital:
            period, factor = receiver.fine_grid(aaf, victim.samples, met.rate)
            symbols = period / victim.sample_rate * interferer.bandwidth / interferer.code_length
            points = 2 * (period * factor + math.ceil(symbols) + interferer.code_length)
            if points > MAX_COST / 8:
                text = "Our ramp sweeps too far or too long to simulate a digital radar under it: shorten the ramp."
                raise FieldError(f"interferers.{index}.kind", text, Cure("victim.samples", max(victim.samples // 2, 8)))
        cost += len(met) * 10 + max(len(heard), 1) * interferer.path_count * points
        if cost > MAX_COST:
            fewer = int(0.8 * victim.ramps * MAX_COST / cost * (index + 1) / len(interferers))
            raise FieldError(
                f"interferers.{index}.ramps",
                f"{len(heard):,} bursts of {interferer.path_count} paths each bring the scene past what a scenario may "
                "cost to simulate: take fewer ramps, paths or interferers.",
                Cure("victim.ramps", fewer) if fewer else None,
            )

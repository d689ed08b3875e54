"""The share of the samples that a changed waveform would leave hit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vss.interferers.advice.plans import Plan
from vss.interferers.advice.reach import Reach, over_the_noise
from vss.interferers.advice.senders import Evidence
from vss.interferers.advice.shares import Ramps, covered, share_in_frame, share_on_average
from vss.interferers.sightings import Sampling, Sightings, Sweep
from vss.model.interferer import Interferer
from vss.model.radar import Radar
from vss.model.result import Result

_DRAWS = 40
_OUTER = 0.05  # of the draws lie under a range, and as many over it
_TOLERANCE = 1 / 3  # of the true share: a prediction is given if it is this near to all of its range
_MOST_TURNS = 512  # of a longer frame, a sample of the ramps is counted
_WIDTH_ERROR, _UNMEASURED_WIDTH_ERROR = 0.07, 0.15  # of a burst's width; the second where no burst showed it whole


class Share(NamedTuple):
    """The median over the draws, and the range that holds nine in ten of them."""

    median: float
    low: float
    high: float

    @property
    def value(self) -> float | None:
        """One that lies within a third of all the range, if there is any."""
        least, most = self.high * (1 - _TOLERANCE), self.low * (1 + _TOLERANCE)
        return min(max(self.median, least), most) if least <= most else None


UNKNOWN = Share(1.0, 0.0, 1.0)


class Forecast:
    """The draws of the other radars, which all plans meet alike. They are seeded, so advice can be repeated."""

    def __init__(self, result: Result, radar: Radar, sampling: Sampling) -> None:
        rng = np.random.default_rng(0)
        self._radar, self._sampling = radar, sampling
        horizon = 2 * (sampling.ramps + 1) * (radar.ramp_period or 0.0) * radar.sample_rate
        hit = over_the_noise(result)
        sources = [Evidence(one, hit, sampling, radar, horizon) for one in result.interferers]
        drawn = [[source.draw(rng) for source in sources] for _ in range(_DRAWS)]
        self._senders = [[sender for sender, _ in draw] for draw in drawn]
        self._reaches = [Reach.of(result, hit, one, sampling) for one in result.interferers]
        errors = [_WIDTH_ERROR if reach.measured else _UNMEASURED_WIDTH_ERROR for reach in self._reaches]
        self._widths = np.exp(rng.normal(0, errors, (_DRAWS, len(errors))))
        self._turns = np.sort(rng.permutation(sampling.turns)[:_MOST_TURNS])
        self._dithers = (np.cumsum(idle := rng.random((_DRAWS, sampling.turns)), axis=1) - idle)[:, self._turns]
        beats = [reach.beats(one.rate) for reach, one in zip(self._reaches, result.interferers, strict=True)]
        bounds = np.array([[bound for _, bound in draw] for draw in drawn]) + np.array(beats) * self._widths[..., None]
        low, high = radar.start_frequency + np.array([bounds.min(), bounds.max()]) * radar.sample_rate
        self.taken = float(low), float(high)
        # The present frame tests the draws: where they miss its share, they foretell no other.
        self.credible = True
        seen = max(_share_seen(result.interferers, beats, sampling), float(hit.mean()))
        drawn_share, average = self.of(Plan(radar))
        self.credible = drawn_share.low * (1 - _TOLERANCE) <= seen <= drawn_share.high * (1 + _TOLERANCE)
        least, most = np.minimum(seen * np.quantile(self._widths, [_OUTER, 1 - _OUTER]), 1).tolist()
        self.present = Share(seen, min(least, seen), most), average if self.credible else UNKNOWN
        self.baseline = (drawn_share, average) if self.credible else (UNKNOWN, UNKNOWN)  # with the draws' own errors

    def of(self, plan: Plan) -> tuple[Share, Share]:
        """In this frame, and on average over all timings."""
        ours, rate = Sweep.of(plan.radar, self._sampling), self._radar.sample_rate
        frequencies = (plan.radar.start_frequency - self._radar.start_frequency) / rate + ours.offsets[self._turns]
        steady = ours.starts[self._turns] + plan.delay * rate
        rates = np.median([[abs(ours.slope - sender.slope) for sender in draw] for draw in self._senders], axis=0)
        beats = np.array([reach.beats(own) for reach, own in zip(self._reaches, rates, strict=True)])
        centres, halves = beats.mean(axis=1), np.ptp(beats, axis=1) / 2
        shares = []
        for senders, widths, dither in zip(self._senders, self._widths, self._dithers, strict=True):
            ramps = Ramps(steady + dither * plan.dither * rate, frequencies, ours.slope, self._sampling.samples)
            windows = zip(centres - halves * widths, centres + halves * widths, strict=True)
            others = list(zip(senders, windows, strict=True))
            shares.append((share_in_frame(ramps, others), share_on_average(ramps, others)))
        in_frame, on_average = (
            Share(*row) for row in np.quantile(shares, [0.5, _OUTER, 1 - _OUTER], axis=0).T.tolist()
        )
        return (in_frame, on_average) if self.credible or not on_average.high else (UNKNOWN, UNKNOWN)


def _share_seen(interferers: Sequence[Interferer], beats: Sequence[tuple[float, float]], sampling: Sampling) -> float:
    """Of the samples in which a burst that was found lies between its sender's `beats`."""
    spans = []
    for one, window in zip(interferers, beats, strict=True):
        seen = Sightings.of_sender(one, sampling)
        times = np.sort(seen.time + (np.array(window)[:, None] - seen.frequency) / (one.rate or 1e-30), axis=0)
        spans.append(times.clip(0, sampling.samples) + seen.turn * sampling.samples)
    return covered(spans) / (sampling.turns * sampling.samples)

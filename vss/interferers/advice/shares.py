"""The share of our samples that some senders hit. Units are those of `senders`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vss.interferers.advice.senders import Sender, overlaps

Heard = tuple[Sender, tuple[float, float]]  # with the beats at which it hits a sample


@dataclass(frozen=True, eq=False)
class Ramps:
    """Ours: each is sampled `samples` times from one of the `starts` on, where it has one of the `frequencies`."""

    starts: np.ndarray
    frequencies: np.ndarray
    slope: float
    samples: int


def share_in_frame(ours: Ramps, others: Sequence[Heard]) -> float:
    """With every ramp at its given time."""
    spans = []
    for sender, beats in others:
        turn, ramp = overlaps(sender.starts, sender.duration, ours.starts, ours.samples)
        begins = sender.starts[ramp] - ours.starts[turn]
        first_beat = ours.frequencies[turn] - (sender.low if sender.slope > 0 else sender.high) + sender.slope * begins
        times = (np.array(beats)[:, None] - first_beat) / ((ours.slope - sender.slope) or 1e-30)
        enters, leaves = np.maximum(times.min(axis=0), begins), np.minimum(times.max(axis=0), begins + sender.duration)
        spans.append(np.clip([enters, leaves], 0, ours.samples) + turn * ours.samples)
    return covered(spans) / (ours.starts.size * ours.samples)


def covered(spans: Sequence[np.ndarray]) -> float:
    """The length of the union of some intervals. Each array is shaped (2, intervals)."""
    enters, leaves = np.concatenate(spans, axis=1)
    order = np.argsort(enters)
    reached = np.r_[0, np.maximum.accumulate(leaves[order])][:-1]
    return float(np.sum((leaves[order] - np.maximum(enters[order], reached)).clip(0)))


def share_on_average(ours: Ramps, others: Sequence[Heard]) -> float:
    """Over all timings: a sample is hit for the share of the time in which a sender is near its frequency."""
    frequencies = np.resize(ours.frequencies, ours.samples) + ours.slope * np.arange(
        ours.samples
    )  # each with some dither
    spared = np.ones(ours.samples)
    for sender, (lowest, highest) in others:
        near = np.minimum(frequencies - lowest, sender.high) - np.maximum(frequencies - highest, sender.low)
        swept = sender.high - sender.low
        spared *= 1 - sender.duty * (near.clip(0) / swept if swept else near >= 0)
    return float(1 - spared.mean())

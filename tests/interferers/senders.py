"""Bursts of known senders, found by crossing straight lines and then spoiled as a method would spoil them."""

from dataclasses import dataclass

import numpy as np

import vss
from vss.interferers.sightings import Sampling

RADAR = vss.Radar(77e9, 20e12, 10e6, 36e-6)
SAMPLING = Sampling.of((96, 256), real=False)


@dataclass(frozen=True)
class Sender:
    """In SI units. Its ramps pass the middle of our sweep half way, and `pause` parts its frames of `ramps`."""

    slope: float
    period: float
    start: float = 0.0
    level_db: float = 30.0
    angle: float | None = None
    dither: float = 0.0
    ramps: int = 10**6
    pause: float = 0.0
    offset: float = 0.0


def any_sender(rng: np.random.Generator, **given: float) -> Sender:
    slope = RADAR.slope + rng.choice([-1, 1]) * rng.uniform(4e12, 13e12)
    return Sender(**{"slope": slope, "period": rng.uniform(30e-6, 60e-6), "start": rng.uniform(0, 30e-6)} | given)


def crossings(
    sender: Sender, rng: np.random.Generator, radar: vss.Radar = RADAR, sampling: Sampling = SAMPLING
) -> list[tuple[int, float, float]]:
    """The turn, the crossing and the rate of each chirp that lies in the middle of the band at some sample."""
    _, delays, offsets = (radar.coding or vss.Coding()).over(sampling.turns)
    ours = np.arange(sampling.turns) * radar.ramp_period / sampling.transmitters + delays
    sent = np.arange(int(ours[-1] / sender.period) + 6)
    starts = sender.start + (sent - 2) * sender.period + sent // sender.ramps * sender.pause
    starts += rng.uniform(0, sender.dither, sent.size)
    duration, middle = 0.9 * sender.period, radar.slope * sampling.samples / radar.sample_rate / 2
    late = starts - ours[:, None]
    lowest = middle + sender.offset - sender.slope * duration / 2 - offsets[:, None]
    crossing = (lowest - sender.slope * late) / (radar.slope - sender.slope) * radar.sample_rate
    rate = (radar.slope - sender.slope) / radar.sample_rate**2
    nearest = crossing.clip(0, sampling.samples - 1)
    elapsed = nearest / radar.sample_rate - late
    heard = (np.abs(rate * (nearest - crossing)) < sampling.width / 3) & (elapsed > 0) & (elapsed < duration)
    return [(int(turn), float(crossing[turn, ramp]), rate) for turn, ramp in np.argwhere(heard)]


def bursts_of(
    senders: list[Sender],
    rng: np.random.Generator,
    radar: vss.Radar = RADAR,
    sampling: Sampling = SAMPLING,
    missing: float = 0.0,
    spurious: int = 0,
    bias: float = 0.0,
) -> list[vss.Burst]:
    """Crossings are late by the filter's delay, and far off at a ramp's edge. All rates are off by the `bias`."""
    bursts = []
    for sender in senders:
        for turn, crossing, rate in crossings(sender, rng, radar, sampling):
            half = sampling.width / abs(rate) / 2
            first, last = np.clip([crossing - half, crossing + half], 0, sampling.samples)
            length, middle = max(last - first, 1), (first + last) / 2
            seen_rate = rate * (1 + bias + rng.normal(0, 0.005)) + rng.normal(0, 0.2) / length**2
            beat = rate * (middle - crossing - 1.7) + rng.normal(0, 0.06) / length
            ramp, transmitter = divmod(turn, sampling.transmitters)
            burst = vss.Burst(
                ramp,
                middle - beat / seen_rate,
                abs(seen_rate) if sampling.real else seen_rate,
                sender.level_db + 10 * np.log10(length * sampling.receivers) + rng.normal(0, 1),
                transmitter=transmitter,
                angle=None if sender.angle is None else sender.angle + rng.normal(0, 0.01),
                angle_std=None if sender.angle is None else 0.005,
            )
            bursts += [burst] * (rng.random() >= missing)
    for _ in range(spurious):
        place = int(rng.integers(sampling.ramps)), rng.uniform(0, sampling.samples)
        bursts.append(vss.Burst(*place, rng.uniform(-0.2, 0.2), rng.uniform(10, 20)))
    return bursts

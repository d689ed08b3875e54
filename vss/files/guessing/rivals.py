"""Which of two readings of the same words is the better: the one whose ramps have the sharper spectra.

A wrong order spreads each echo over several frequencies. The mean logarithm of the spectrum is, but for a constant,
what a word costs to describe, so it compares real and complex readings too.
"""

import itertools
import math

import numpy as np

from vss.files.formats.ti.layouts import LANES, Layout, WordCoding
from vss.files.formats.ti.source import Packing, TiSource
from vss.files.guessing import evidence

_MOST_RAMPS = 16
_LARGEST_FRAME_BYTES = 2**23
_CLEAR_SHARE = 0.3
_CLEAR_GAIN = 0.25  # nats
# With four receivers these are TI's own layouts, which the misfit tells apart better.
_TI_ORDERS = {("receiver", "sample", "iq"), ("sample", "receiver", "iq"), ("sample", "iq", "receiver")}


def quiet_rows(counts: np.ndarray, length: int) -> np.ndarray:
    """The quietest of the rows of that `length`, which interference is least likely to hit."""
    rows = counts[: len(counts) // length * length].reshape(-1, length)
    rows = rows[rows.any(axis=1)]
    return rows[np.argsort(rows.var(axis=1))[: min(math.ceil(len(rows) / 4), _MOST_RAMPS)]]


def spread(parts: np.ndarray) -> float:
    """The mean log spectrum of counts shaped (ramps, receivers, samples, parts), in nats."""
    values = parts @ np.array([1, 1j])[: parts.shape[-1]]
    window = np.hanning(values.shape[-1] + 2)[1:-1]
    spectra = np.fft.fft((values - values.mean(axis=-1, keepdims=True)) * window)
    return float(np.log(np.mean(np.abs(spectra) ** 2, axis=0) / (len(window) * parts.shape[-1]) + 0.1).mean())


def spread_as(layout: Layout, rows: np.ndarray, samples: int) -> float:
    """That of rows which each hold a ramp of four complex receivers, if they are in this layout."""
    places = np.stack([layout.positions(slot, LANES, samples) for slot in range(LANES)])
    return spread(rows.reshape(-1, places.size)[:, places]) if layout.holds(LANES, samples) else math.inf


def better_axes(words: np.ndarray, packing: Packing) -> str:
    """The `axes` of a plain array that fit the words of a ramp clearly better than the packing does, or ""."""
    rows = quiet_rows(_counts(words, packing.coding), packing.ramp_words)
    if len(rows) < 2 or packing.samples < 32 or packing.layout.interleaved:
        return ""
    lengths = {"receiver": packing.slots, "sample": packing.samples, "iq": packing.layout.parts}
    found = {}
    for order in itertools.permutations(lengths):
        if packing.slots == LANES and (order in _TI_ORDERS or packing.layout.parts == 1):
            continue
        cube = rows.reshape(-1, *(lengths[axis] for axis in order))
        axes = ",".join(["ramp", *(axis for axis in order if lengths[axis] > 1)])
        found[axes] = spread(cube.transpose(0, *(1 + order.index(axis) for axis in lengths)))
    own = spread(rows[:, np.stack([packing.positions(rx) for rx in range(packing.slots)])])
    best = min(found, key=found.__getitem__, default="")
    return best if best and found[best] < own - _CLEAR_GAIN else ""


def better_frame_axes(source: TiSource) -> str:
    """The same for a whole frame whose ramps are not its slowest axis. Only the right order keeps echoes still."""
    packing, turns = source.packing, source.transmitters
    if source.ramps < 8 or source.frame_bytes > _LARGEST_FRAME_BYTES or packing.slots > source.receivers:
        return ""
    words = source.stream.words(source.place_of(0), source.frame_bytes // 2)
    some = np.random.default_rng(0).permutation(source.ramps)[:_MOST_RAMPS]  # a stride could hold a tone still
    own = _still_share(packing.coding.counts(words.reshape(source.ramps, -1)[some][:, packing.positions(0)]))
    lengths = {"transmitter": turns, "receiver": packing.slots, "ramp": source.ramps, "sample": source.samples}
    lengths["iq"] = packing.layout.parts
    found = {}
    for order in itertools.permutations(lengths) if own < 1 - _CLEAR_SHARE else ():
        axes = ",".join(axis for axis in order if lengths[axis] > 1)
        if axes not in found and not axes.startswith("ramp"):
            cube = words.reshape([lengths[axis] for axis in order]).transpose([order.index(axis) for axis in lengths])
            found[axes] = packing.coding.counts(cube[0, 0, some])
    shares = {axes: _still_share(parts) for axes, parts in found.items()}
    least = max(own + _CLEAR_SHARE, 2 * _CLEAR_SHARE, max(shares.values(), default=0) - 0.1)
    return min(
        (axes for axes in found if shares[axes] > least), key=lambda axes: spread(found[axes][:, None]), default=""
    )


def _still_share(parts: np.ndarray) -> float:
    return evidence.static_share(evidence.tamed(parts[:, :64] @ np.array([1, 1j])[: parts.shape[-1]]), 0)


def _counts(words: np.ndarray, coding: WordCoding) -> np.ndarray:
    return coding.counts(words) * (words != 0)

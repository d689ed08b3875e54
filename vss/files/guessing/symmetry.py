"""Which layouts fit a capture.

Echoes prefer no phase and no instant, so in the right layout different frequencies tell nothing about one another,
and neither do a frequency and its mirror image. A wrong layout copies every echo to several frequencies, which then
move together. That holds for any scene, and under interference, where the share of positive beats misleads.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vss.files.findings import Candidate
from vss.files.formats.ti.layouts import LANES, LAYOUTS, Layout, WordCoding
from vss.files.guessing import patterns, rivals

_PERIOD = 2 * LANES  # words after which every layout repeats
_FREQUENCIES = np.arange(3, 17) / 32  # cycles a period; offsets and drift lie below
_MOST_SEGMENTS = 2**10
_FEWEST_SEGMENTS = 16
_FEWEST_WORDS = 2**12
GOOD_FIT = 0.3
_LEAD, _LEAD_ALONE = 0.05, 1.0  # of the sharpest spectra, in nats: with the misfit on its side, and against it
_SHORTEST_RAMP = 64  # in shorter ones, neighbouring frequencies cannot be told apart well enough


@dataclass(frozen=True)
class Fit:
    """A layout that is not `possible` has the data against it."""

    layout: Layout
    misfit: float
    possible: bool
    reason: str

    def candidate(self) -> Candidate:
        return Candidate(self.layout.name, {"layout": self.layout.name}, self.reason)


def ranked_layouts(words: np.ndarray, samples: int | None, bits: int) -> list[Fit]:
    """Every layout, best first. The words must begin with a ramp."""
    offset_binary = patterns.is_offset_binary(words)
    counts = WordCoding(bool(offset_binary), bits).counts(words) * (words != 0)
    orders = {(layout.interleaved, layout.pairing): layout for layout in LAYOUTS.values()}
    measured = {order: _misfit(_segments(counts, samples, layout), layout) for order, layout in orders.items()}
    misfits = {layout: measured[layout.interleaved, layout.pairing] for layout in LAYOUTS.values()}
    signed_alike = [layout for layout in misfits if offset_binary in (None, layout.offset_binary)]
    unused = patterns.unused_places(words)
    with_room = [layout for layout in signed_alike if unused and _leaves_unused(layout, unused)]
    excluded = {
        layout: f"the words are {'unsigned' if offset_binary else 'signed'}"
        for layout in misfits
        if layout not in signed_alike
    }
    excluded |= {
        layout: "some receivers' words are zero" for layout in signed_alike if with_room and layout not in with_room
    }
    signed_alike = with_room or signed_alike
    # Where a stricter layout fits about as well as a looser one, the looser one fits only because it asks less.
    good = [layout for layout in signed_alike if misfits[layout] < GOOD_FIT]
    needless = [
        layout
        for layout in signed_alike
        if any(_is_stricter(other, layout) and misfits[other] < 2.5 * misfits[layout] + 0.06 for other in good)
    ]
    # Blocks ask for about twice as much as interleaved receivers, and so gather twice the misfit by chance.
    scores = {layout: misfit / (1 if layout.interleaved else 2) for layout, misfit in misfits.items()}
    least = min(scores[layout] for layout in signed_alike if layout not in needless)
    has_evidence = (samples or _SHORTEST_RAMP) >= _SHORTEST_RAMP and least < 2 * GOOD_FIT
    has_evidence &= len(words) >= _FEWEST_WORDS and max(misfits.values()) > 2 * least + 0.2
    # Four real lanes ask least of all, and win by default wherever a scene is too regular for the others.
    leader = min(signed_alike, key=lambda layout: (layout in needless, scores[layout]))
    tolerated = 5 * GOOD_FIT if _asks_least(leader) else GOOD_FIT
    fits = []
    for layout, misfit in misfits.items():
        if layout in excluded:
            fits.append(Fit(layout, np.inf, False, excluded[layout]))
        elif has_evidence and layout in needless:
            fits.append(Fit(layout, misfit, False, "the words show each receiver in a block of its own"))
        else:
            is_close = scores[layout] < 1.3 * least + 0.05 or (misfit < tolerated and not layout.interleaved)
            fits.append(Fit(layout, misfit, is_close or not has_evidence, f"misfit {misfit:.2f}"))
    if samples and samples >= _SHORTEST_RAMP:
        fits = _settled(fits, counts, samples)
    return sorted(fits, key=lambda fit: (not fit.possible, np.isinf(fit.misfit), scores[fit.layout]))


def _settled(fits: list[Fit], counts: np.ndarray, samples: int) -> list[Fit]:
    """Where the misfit leaves several layouts, or just the one that asks least, the sharpest spectra decide."""
    by_default = any(fit.possible and _asks_least(fit.layout) for fit in fits)
    rivalling = [
        fit for fit in fits if fit.possible or (by_default and fit.layout.interleaved and fit.misfit < 3 * GOOD_FIT)
    ]
    if len(rivalling) < 2 or len(rows := rivals.quiet_rows(counts, _PERIOD * samples)) < 2:
        return fits
    spreads = {fit: rivals.spread_as(fit.layout, rows, samples) for fit in rivalling}
    best = min(rivalling, key=spreads.__getitem__)
    settled = {}
    for fit in (fit for fit in rivalling if fit.possible):
        is_worse = fit.misfit > best.misfit or (_asks_least(fit.layout) and best.layout.interleaved)
        needed = max(_LEAD, 4 / np.sqrt(rows.size)) if is_worse else _LEAD_ALONE
        # Bursts in every ramp favour blocks, which hold them in one receiver: so the misfit must not be far against it.
        if spreads[fit] - spreads[best] > needed and best.misfit < fit.misfit + GOOD_FIT:
            settled[fit] = replace(fit, possible=False, reason=f"{fit.reason}, and blurred spectra")
            settled[best] = replace(best, possible=True)
    return [settled.get(fit, fit) for fit in fits]


def _asks_least(layout: Layout) -> bool:
    return layout.interleaved and layout.pairing == "real"


def _leaves_unused(layout: Layout, unused: set[int]) -> bool:
    """Whether those of every eight words are whole receivers in this layout."""
    slots = [set(layout.positions(slot, LANES, 2 // layout.parts).ravel().tolist()) for slot in range(LANES)]
    return layout.interleaved and all(slot <= unused or not slot & unused for slot in slots)


def _is_stricter(one: Layout, other: Layout) -> bool:
    return (
        other.interleaved
        and not one.interleaved
        and (other.pairing == "real" or other.pairing == one.pairing == "adjacent")
    )


def _segments(counts: np.ndarray, samples: int | None, layout: Layout) -> np.ndarray:
    """Short runs of words that hold no jump between ramps, shaped (segments, periods, words of a period)."""
    block = samples if samples and samples >= 4 * _PERIOD and samples % _PERIOD == 0 else 2**7
    length = min(max(block // _PERIOD // 2, 6), 16, block // _PERIOD) * _PERIOD
    starts = np.arange(0, max(len(counts) - length + 1, 0), _PERIOD)
    block *= layout.parts * (LANES if layout.interleaved else 1)
    starts = starts[starts % block <= block - length]
    if len(starts) < _FEWEST_SEGMENTS:
        return np.zeros((1, 1, _PERIOD))
    chosen = np.random.default_rng(0).permutation(starts)[:_MOST_SEGMENTS]
    segments = sliding_window_view(counts, length)[chosen].reshape(len(chosen), -1, _PERIOD).astype(float)
    segments -= segments.mean(axis=(0, 1))  # each lane's offset
    # Bursts and transients must not decide alone.
    power = np.var(segments, axis=1).mean(axis=1)[:, None, None]
    usual = 3 * np.quantile(power, 0.25) + 1
    return segments * np.sqrt(usual) / np.maximum(power, usual)


def _misfit(segments: np.ndarray, layout: Layout) -> float:
    """The information, in nats, that frequencies which the layout holds apart have about one another."""
    slots = LANES if layout.interleaved else 1
    samples = _PERIOD // (slots * layout.parts)
    places = np.stack([layout.positions(slot, slots, samples) for slot in range(slots)])
    instants = np.empty(_PERIOD)
    instants[places] = (np.arange(samples)[:, None] + 0.5) / samples
    spectra = _cross_spectra(segments, instants)
    total = -np.linalg.slogdet(spectra)[1]
    for alias in range(samples):
        in_time = np.exp(-2j * np.pi * np.outer(_FREQUENCIES + alias, np.arange(samples)) / samples)
        for in_phase in ([1, 1j], [1, -1j]) if layout.parts == 2 else ([1],):
            picker = np.zeros((len(_FREQUENCIES), slots, _PERIOD), complex)
            picker[:, np.arange(slots)[:, None, None], places] = in_time[:, None, :, None] * np.array(in_phase)
            total += np.linalg.slogdet(picker @ spectra @ picker.conj().mT * slots / _PERIOD)[1]
    return max(float(total.mean()), 0.0)


def _cross_spectra(segments: np.ndarray, instants: np.ndarray) -> np.ndarray:
    """The cross-spectral matrix of a period's words, taken at those `instants` of it, at each of `_FREQUENCIES`."""
    periods = np.arange(segments.shape[1])
    window = np.sin(np.pi * (periods[:, None] + instants) / len(periods)) ** 2
    spectra = np.tensordot(np.exp(-2j * np.pi * np.outer(_FREQUENCIES, periods)), segments * window, (1, 1))
    matrices = spectra.mT @ spectra.conj()
    # A floor hides what imbalance between I and Q, and the window's leakage, leave of a strong echo.
    level = np.trace(matrices, axis1=1, axis2=2).real / _PERIOD
    return matrices + (0.1 * level + 0.01 * level.mean() + 1e-9)[:, None, None] * np.eye(_PERIOD)

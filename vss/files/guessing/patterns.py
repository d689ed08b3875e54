"""What the words of a capture show about their coding and their shape."""

import numpy as np

from vss.files.formats.ti.layouts import LANES, Layout, WordCoding
from vss.files.guessing import evidence

_SHORTEST_RAMP_WORDS = 32
_USUAL_RAMPS = (128, 64, 256, 32, 16, 255)


def is_offset_binary(words: np.ndarray) -> bool | None:
    """Whether the words gather round 32768 and not round 0; None if they fill the range."""
    counts = WordCoding().counts(words[words != 0])
    if not counts.size:
        return None
    # Words that fill the range evenly give a half.
    typical, has_both_signs = np.median(np.abs(counts)) / 2**15, 0.25 < np.mean(counts < 0) < 0.75
    return True if typical > (0.6 if has_both_signs else 0.75) else False if typical < 0.4 else None


def unextended_bits(counts: np.ndarray) -> int | None:
    """12 or 14, if the counts crowd both ends of that many bits, as signed values with zeros on top do."""
    for bits in (12, 14):
        if counts.min() >= 0 and 0.75 * 2**bits < counts.max() < 2**bits:
            return bits if np.mean(np.abs(counts / 2**bits - 0.5) < 0.25) < 0.2 else None
    return None


def silent_slots(words: np.ndarray, layout: Layout) -> list[int]:
    """Which of four interleaved receivers hold nothing but one value."""
    rows = words[: len(words) // 8 * 8].reshape(-1, 8)
    rows = rows[rows.any(axis=1)]
    columns = [rows[:, layout.positions(slot, LANES, 2 // layout.parts).ravel()] for slot in range(LANES)]
    return [slot for slot, column in enumerate(columns) if len(column) and (column == column[0]).all()]


def unused_places(words: np.ndarray) -> set[int]:
    """Which of every eight words are always zero, as those of a receiver that is off are on four lanes."""
    rows = words[: len(words) // 8 * 8].reshape(-1, 8)
    return set(np.flatnonzero(~rows.any(axis=0)).tolist()) if len(rows) >= 64 and rows.any() else set()


def repeat_words(counts: np.ndarray) -> tuple[list[int], np.ndarray]:
    """After how many words a still scene repeats (a ramp's, times the transmitters), and the words' autocorrelation."""
    rows = counts[: len(counts) // 8 * 8].reshape(-1, 8)
    if len(rows) < _SHORTEST_RAMP_WORDS:
        return [], np.zeros(0)
    values = evidence.tamed((rows - np.median(rows[:4096], axis=0)).reshape(1, -1))[0]
    alike = evidence.autocorrelation(values)
    return evidence.repeat_lengths(values, alike, _SHORTEST_RAMP_WORDS), alike


def repeat_sizes(counts: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The same for the words' magnitudes, which repeat with the receiver's settling even where the scene moves."""
    rows = counts[: len(counts) // 8 * 8].reshape(-1, 8)
    if len(rows) < _SHORTEST_RAMP_WORDS:
        return [], np.zeros(0)
    sizes = np.abs(rows - np.median(rows[:4096], axis=0)).ravel()
    sizes = np.minimum(sizes, np.quantile(sizes, 0.99))
    alike = evidence.autocorrelation(sizes - sizes.mean())
    return evidence.repeat_lengths(sizes - sizes.mean(), alike, _SHORTEST_RAMP_WORDS), alike


def shape_candidates(layout: Layout, period: int, receivers: int | None, samples: int | None) -> list[dict[str, int]]:
    """Samples, receivers and transmitters that repeat after `period` words, the likeliest first."""
    shapes = []
    for slots in (LANES,) if layout.interleaved else (receivers,) if receivers else (4, 2, 1):
        for turns in (1, 2, 3):
            count, rest = divmod(period, slots * turns * layout.parts)
            if not rest and count >= 16 and samples in (None, count):
                shapes.append({"samples": count, "receivers": receivers or slots, "transmitters": turns})
    # Three times a power of two is far more often three transmitters than a ramp's length.
    return sorted(shapes, key=lambda shape: shape["samples"].bit_count() > 1)


def frame_lengths(ramps: np.ndarray, total: int, turns: int) -> list[tuple[int, str]]:
    """Likely numbers of ramps in a frame, with the reason for each, from a receiver's first `ramps` of `total`."""
    tamed = evidence.tamed(ramps)
    change = np.sum(np.abs(tamed[turns:] - tamed[:-turns]) ** 2, axis=1)
    found = []
    if len(change) > 8 and (usual := np.median(change)) > 0:
        # The pause between frames lets the scene change more than between ramps.
        lengths = range(2 * turns, len(change) // 5, turns)
        jumps = {length: float(np.quantile(change[length - 1 :: length], 0.25) / usual) for length in lengths}
        strong = [length for length, jump in jumps.items() if jump > 1.5]
        found = [(length, f"the scene jumps every {length} ramps") for length in strong[:1]]
    if total <= 256 * turns and total % turns == 0:
        found.append((total, "the whole file"))
    usual_lengths = [loops * turns for loops in _USUAL_RAMPS if loops * turns <= total]
    for length in sorted(usual_lengths, key=lambda length: total % length != 0):
        if length not in dict(found):
            found.append((length, f"{total // length} frames" + (" and a rest" if total % length else "")))
    return found or [(max(total - total % turns, turns), "the whole file")]

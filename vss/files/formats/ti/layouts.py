"""The orders in which TI's capture cards write the 16-bit words of a ramp."""

import dataclasses
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vss.model.errors import InputError

LANES = 4
_MIDDLE = 2**15


@dataclass(frozen=True)
class Layout:
    """`interleaved` receivers alternate every sample; otherwise each has a block.

    `pairing` says where Q lies: after the I of all four "lanes", after the I of "two" samples, "adjacent" to its I,
    or nowhere for "real" samples, which the TSW1400 and the recorder's reordering store as "real twos": two words of
    one lane, then two of the next. Words in `offset_binary` have 32768 added.
    """

    name: str
    label: str
    interleaved: bool
    pairing: Literal["lanes", "two", "adjacent", "real", "real twos"]
    offset_binary: bool = False

    @property
    def parts(self) -> int:
        return 1 if self.pairing in ("real", "real twos") else 2

    @property
    def board(self) -> str:
        return self.name.partition("-")[0]

    @property
    def reordered(self) -> bool:
        """Whether the DCA1000's command-line recorder has put two words of each lane side by side."""
        return "-cli-" in self.name

    def as_real(self) -> "Layout":
        """The same card's layout for a real receiver."""
        return self if self.parts == 1 else LAYOUTS[f"{self.name}-real"]

    def holds(self, slots: int, samples: int) -> bool:
        """Whether a ramp fills the groups of words that the layout stores together."""
        if self.pairing == "real twos":
            return samples % 2 == 0 if self.interleaved else slots * samples % 4 == 0
        return self.pairing != "two" or slots * samples % 2 == 0

    def positions(self, slot: int, slots: int, samples: int) -> np.ndarray:
        """Where in a ramp's words one receiver's are, shaped (samples, parts)."""
        sample, part = np.arange(samples)[:, None], np.arange(self.parts)
        if self.pairing == "lanes":
            return (2 * sample + part) * slots + slot
        if self.pairing == "real twos" and self.interleaved:
            return 2 * (sample // 2 * slots + slot) + sample % 2
        order = sample * slots + slot if self.interleaved else slot * samples + sample
        if self.pairing == "two":
            return 4 * (order // 2) + order % 2 + 2 * part
        if self.pairing == "real twos":
            return 4 * (order // 4) + 2 * (order % 2) + order % 4 // 2
        return order * self.parts + part


@dataclass(frozen=True)
class WordCoding:
    """How a count becomes a word. Counts of fewer than 16 `bits` have their sign `extended`, or zeros on top."""

    offset_binary: bool = False
    bits: int = 16
    extended: bool = False

    @property
    def limits(self) -> tuple[int, int]:
        return -(2 ** (self.bits - 1)), 2 ** (self.bits - 1) - 1

    def counts(self, words: np.ndarray) -> np.ndarray:
        """Signed counts from uint16 words."""
        counts = (words ^ np.uint16(_MIDDLE * self.offset_binary)).view(np.int16).astype(np.int32)
        return counts if self.bits == 16 else np.where(counts > self.limits[1], counts - 2**self.bits, counts)

    def words(self, counts: np.ndarray) -> np.ndarray:
        """uint16 words from counts within the limits."""
        kept = counts.astype(np.int32) & (2 ** (16 if self.extended else self.bits) - 1)
        return kept.astype(np.uint16) ^ np.uint16(_MIDDLE * self.offset_binary)


def _with_real_twins(*layouts: Layout) -> dict[str, Layout]:
    twins = [
        dataclasses.replace(
            layout,
            name=f"{layout.name}-real",
            label=f"{layout.label}, real",
            pairing="real twos" if layout.pairing == "adjacent" else "real",
        )
        for layout in layouts
    ]
    return {layout.name: layout for layout in (*layouts, *twins)}


LAYOUTS = _with_real_twins(
    Layout("dca1000-4lane", "DCA1000, 4 lanes (xWR12xx, 14xx, 22xx)", True, "lanes"),
    Layout("dca1000-2lane", "DCA1000, 2 lanes (xWR16xx, 18xx, 68xx)", False, "two"),
    Layout("dca1000-cli-4lane", "DCA1000 command-line recorder, 4 lanes", True, "adjacent"),
    Layout("dca1000-cli-2lane", "DCA1000 command-line recorder, 2 lanes", False, "adjacent"),
    Layout("tsw1400", "TSW1400 (xWR12xx, 14xx)", True, "adjacent", offset_binary=True),
    Layout("tsw1400-16xx", "TSW1400 (xWR16xx)", False, "adjacent", offset_binary=True),
)


def layout_named(name: str) -> Layout:
    if (layout := LAYOUTS.get(name.strip().lower())) is None:
        raise InputError(f"There is no layout {name!r}: choose from {', '.join(LAYOUTS)}, or a type such as int16.")
    return layout

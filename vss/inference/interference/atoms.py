"""The burst dictionary: paths, each with its own envelope, or the paper's lines, which share their burst's."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from vss.inference.core.compiled import compiled, scaled
from vss.inference.core.windows import Windows
from vss.inference.interference.sender_channel import SenderChannel
from vss.model.bursts import TABLE_SIZE, TAPS_PER_SAMPLE, ImpulseResponse

TONE_BINS = 4.0  # range bins that a chirp must sweep in a ramp, to be more than a tone
_TABLE_ERROR = 5e-5  # of the interpolation between two rates' tables of Ḡ
_MOST_TABLES = 256  # that are kept for later


def first_atoms(
    rows: np.ndarray,
    rates: np.ndarray | float,
    anchors: np.ndarray | float,
    frequencies: np.ndarray,
    amplitudes: np.ndarray,
    channels: int,
) -> np.ndarray:
    """New bursts of one atom each, not yet numbered, for rows of so many `channels`.

    An atom is Ḡ(f_e + κm)·exp(j2π(fm + κm²/2)), with m = n − anchor. A path has f_e = f, and a line takes f_e from the
    first atom of its burst. Unlike the crossing time, f stays finite as κ goes to zero. Its weight has a prior
    `variance` in each channel. A burst may be a `ghost`, or have the channel that is `shared` by its sender's bursts.
    """
    fields = [(name, np.intp) for name in ("row", "burst")]
    fields += [(name, float) for name in ("rate", "anchor", "frequency")]  # type: ignore[misc]
    flags = [("ghost", bool), ("shared", bool)]
    atoms = np.zeros(rows.size, np.dtype([*fields, ("variance", float, (channels,)), *flags], align=True))
    atoms["row"], atoms["rate"], atoms["anchor"], atoms["frequency"] = rows, rates, anchors, frequencies
    atoms["variance"] = 4 * amplitudes[:, None] ** 2 + 1e-30
    return atoms


def joined(*groups: np.ndarray) -> np.ndarray:
    """The atoms of all groups. As raw bytes NumPy joins them ten times as fast."""
    return np.concatenate([np.ascontiguousarray(one).view(np.uint8) for one in groups]).view(groups[0].dtype)


def in_order(*groups: np.ndarray) -> np.ndarray:
    """The atoms by row and burst, each burst's first atom still first."""
    atoms = joined(*groups)
    return atoms.take(np.lexsort((atoms["burst"], atoms["row"])))


def rows_with(atoms: np.ndarray) -> np.ndarray:
    """The rows of ordered atoms."""
    return atoms["row"][grouped(atoms["row"])[0]]


def in_rows(atoms: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Whether each of the ordered atoms lies in one of the ascending `rows`."""
    return rows.take(rows.searchsorted(atoms["row"]), mode="clip") == atoms["row"] if rows.size else atoms["row"] < 0


def crossings_of(atoms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The atoms' crossings and rates. A ghost's crossing is far away, but finite."""
    rates = np.copysign(np.maximum(np.abs(atoms["rate"]), 1e-12), atoms["rate"])
    return atoms["anchor"] - atoms["frequency"] / rates, rates


def row_spans(atoms: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows of ordered atoms, and in each the samples between which they are within the filter's reach."""
    starts, (crossings, rates) = grouped(atoms["row"])[0], crossings_of(atoms)
    reach = TAPS_PER_SAMPLE / 2 / np.abs(rates)
    spans = np.array(
        [np.minimum.reduceat(crossings - reach, starts), np.maximum.reduceat(crossings + reach + 1, starts)]
    )
    return atoms["row"][starts], np.minimum(np.maximum(spans.T, 0), length).astype(np.intp)


def grouped(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For runs of equal labels: where each run starts, and each element's run and place in it."""
    starts, run, place = np.empty((3, labels.size), np.intp)
    return starts[: _group(labels.copy(), starts, run, place)], run, place


@compiled
def _group(labels: np.ndarray, starts: np.ndarray, run: np.ndarray, place: np.ndarray) -> int:
    count = 0
    for at in range(labels.size):
        if at == 0 or labels[at] != labels[at - 1]:
            starts[count], count = at, count + 1
        run[at], place[at] = count - 1, at - starts[count - 1]
    return count


class Tables:
    """Ḡ of a filter on a grid of rates, each table made when it is first needed."""

    def __init__(self, response: ImpulseResponse) -> None:
        self.response, self._places = response, dict[int, int]()
        self.values = np.empty((0, TABLE_SIZE), np.complex64)
        # A straight line between two rates errs by (π·step·τ²)²/8 at the delay τ.
        spread = np.linalg.norm(response.taps * response.delays**4) / (np.linalg.norm(response.taps) + 1e-300)
        self.step = 1e-3 / 2 ** math.ceil(math.log2(1e-3 * np.pi * math.sqrt(spread / 8 / _TABLE_ERROR) + 1e-3))

    def around(self, rates: np.ndarray) -> tuple[list[int], list[int], np.ndarray]:
        """For each rate the rows of `values` below and above it, and its share of the way between them."""
        below, shares = np.divmod(rates / self.step, 1)
        keys = below.astype(int).tolist()
        needed = {*keys, *(key + 1 for key in set(keys))}
        if len(self._places) > _MOST_TABLES and not needed <= self._places.keys():
            self._places = {}
        if missing := sorted(needed.difference(self._places)):
            known = len(self._places)
            if known + len(missing) > len(self.values):
                self.values, old = np.empty((2 * (known + len(missing)) + 8, TABLE_SIZE), np.complex64), self.values
                self.values[:known] = old[:known]
            self.values[known : known + len(missing)] = self.response.tables(np.array(missing) * self.step, single=True)
            self._places.update(zip(missing, range(known, known + len(missing)), strict=True))
        return [self._places[key] for key in keys], [self._places[key + 1] for key in keys], shares


@dataclass(frozen=True, eq=False)
class Dictionary:
    """Evaluates atoms behind the filter of the `tables`. A burst's echoes are `lines` or paths.

    Atoms that are `shared` are multiplied by their sender's `channel`.
    """

    tables: Tables
    lines: bool = False
    channel: SenderChannel | None = None

    def behind(self, response: ImpulseResponse) -> "Dictionary":
        """The same behind another filter."""
        return replace(self, tables=Tables(response))

    def envelope_frequencies(self, atoms: np.ndarray, bursts: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """f_e of each atom. `bursts` holds first atoms, and `owner` each atom's place among them."""
        return bursts["frequency"][owner] if self.lines else atoms["frequency"]

    def evaluate(
        self, atoms: np.ndarray, bursts: np.ndarray, owner: np.ndarray, windows: Windows
    ) -> tuple[np.ndarray, np.ndarray]:
        """The atoms in their rows' `windows`, and their derivatives by f_e."""
        starts = windows.starts[windows.rows.searchsorted(bursts["row"])]
        below, above, shares = self.tables.around(bursts["rate"])
        shapes = np.array([bursts["rate"], starts - bursts["anchor"], shares])
        places = np.array([below, above])
        frequencies = np.array([atoms["frequency"], self.envelope_frequencies(atoms, bursts, owner)])
        values, slopes = np.zeros((2, atoms.size, windows.width), complex)
        _evaluate(self.tables.values, shapes, places, owner, frequencies, values, slopes)
        if self.channel is not None:
            gains = self.channel.at(bursts["row"], starts[:, None] + np.arange(windows.width))[owner]
            gains[~atoms["shared"]] = 1
            values, slopes = values * gains, slopes * gains
        return values, slopes


@compiled
def _evaluate(
    tables: np.ndarray,
    shapes: np.ndarray,
    places: np.ndarray,
    owner: np.ndarray,
    frequencies: np.ndarray,
    values: np.ndarray,
    slopes: np.ndarray,
) -> None:
    size = tables.shape[1]
    per_cycle = size / TAPS_PER_SAMPLE
    for atom in range(owner.size):
        burst, frequency = owner[atom], frequencies[0, atom]
        rate, time, share = shapes[0, burst], shapes[1, burst], shapes[2, burst]
        below, above = tables[places[0, burst]], tables[places[1, burst]]
        carrier = cmath.rect(1.0, 2 * math.pi * (frequency + rate * time / 2) * time)
        turn, bend = (
            cmath.rect(1.0, 2 * math.pi * (frequency + rate * (time + 0.5))),
            cmath.rect(1.0, 2 * math.pi * rate),
        )
        for at in range(values.shape[1]):
            position = (frequencies[1, atom] + rate * (time + at)) * per_cycle + size // 2
            if 0 < position < size - 2:
                index = np.uint32(position)
                value = below[index] + scaled(above[index] - below[index], share)
                rise = below[index + 1] + scaled(above[index + 1] - below[index + 1], share) - value
                values[atom, at] = (value + scaled(rise, position - index)) * carrier
                slopes[atom, at] = scaled(rise, per_cycle) * carrier
            carrier, turn = carrier * turn, turn * bend


def bursts_of(atoms: np.ndarray) -> np.ndarray:
    """The first atom of each burst."""
    return atoms.take(grouped(atoms["burst"])[0])


def sweeps(rates: np.ndarray, length: int) -> np.ndarray:
    """Whether a chirp crosses more than a few range bins, |κ|·N², in a ramp. One that does not is as good as a tone."""
    return np.abs(rates) * length**2 > TONE_BINS

"""The burst dictionary: paths, each with its own envelope, or the paper's lines, which share their burst's."""

import numpy as np

from vss.inference.tuning import TUNING
from vss.model.bursts import TABLE_SIZE, ImpulseResponse, envelope
from vss.model.lines import tones

_RATE_STEP = 1e-6  # rates this close share a table of Ḡ, to −90 dB
_MOST_TABLES = 256


def first_atoms(
    rows: np.ndarray,
    rates: np.ndarray | float,
    anchors: np.ndarray | float,
    frequencies: np.ndarray,
    amplitudes: np.ndarray,
    shape: tuple[int, ...],
) -> np.ndarray:
    """New bursts of one atom each, not yet numbered, for rows of `shape` (channels, samples).

    An atom is Ḡ(f_e + κm)·exp(j2π(fm + κm²/2)) from `start` to `stop`, with m = n − anchor. A path has f_e = f, and a
    line takes f_e from the first atom of its burst. Unlike the crossing time, f stays finite as κ goes to zero. Its
    weight has a prior `variance` in each channel.
    """
    fields = [(name, np.intp) for name in ("row", "burst", "start", "stop")]
    fields += [(name, float) for name in ("rate", "anchor", "frequency")]  # type: ignore[misc]
    atoms = np.zeros(rows.size, [*fields, ("ghost", bool), ("variance", float, shape[:1])])
    atoms["row"], atoms["rate"], atoms["anchor"], atoms["frequency"] = rows, rates, anchors, frequencies
    atoms["stop"], atoms["variance"] = shape[1], 4 * amplitudes[:, None] ** 2 + 1e-30
    return atoms


def in_order(*groups: np.ndarray) -> np.ndarray:
    """The atoms by row and burst, each burst's first atom still first."""
    atoms = np.concatenate(groups)
    return atoms[np.lexsort((atoms["burst"], atoms["row"]))]


def grouped(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For runs of equal labels: where each run starts, and each element's run and place in it."""
    new = np.ones(labels.size, bool)
    new[1:] = labels[1:] != labels[:-1]
    starts, run = new.nonzero()[0], new.cumsum() - 1
    return starts, run, np.arange(labels.size) - starts[run]


class Dictionary:
    """Evaluates atoms of `length` samples behind a filter. A burst's echoes are `lines` or paths."""

    def __init__(self, response: ImpulseResponse, length: int, lines: bool = False) -> None:
        self.response, self.length, self.lines = response, length, lines
        self._rows: dict[int, int] = {}
        self._tables = np.zeros((0, 0), complex)

    def other_kind(self) -> "Dictionary":
        """The same with lines for paths, or paths for lines."""
        return Dictionary(self.response, self.length, not self.lines)

    def envelope_frequencies(self, atoms: np.ndarray, bursts: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """f_e of each atom."""
        return bursts["frequency"][owner] if self.lines else atoms["frequency"]

    def times(self, bursts: np.ndarray) -> np.ndarray:
        """m = n − anchor, a row a burst."""
        return np.arange(self.length) - bursts["anchor"][:, None]

    def gates(self, bursts: np.ndarray) -> np.ndarray:
        """Where each burst is on."""
        samples = np.arange(self.length)
        return (samples >= bursts["start"][:, None]) & (samples < bursts["stop"][:, None])

    def chirps(self, bursts: np.ndarray) -> np.ndarray:
        """exp(jπκm²) where each burst is on."""
        chirps = np.exp((1j * np.pi * bursts["rate"][:, None]) * self.times(bursts) ** 2)
        whole = not bursts["start"].any() and bursts["stop"].min() == self.length
        return chirps if whole else chirps * self.gates(bursts)

    def carriers(self, atoms: np.ndarray, bursts: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """The atoms before the filter. `bursts` holds first atoms, and `owner` each atom's place among them."""
        carriers = self.chirps(bursts)[owner]
        carriers *= tones(atoms["frequency"], self.length)
        carriers *= np.exp(-2j * np.pi * atoms["frequency"] * atoms["anchor"])[:, None]
        return carriers

    def evaluate(self, atoms: np.ndarray, bursts: np.ndarray, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The atoms, and their derivatives by f_e."""
        if len(bursts) > _MOST_TABLES:
            half, cut = len(bursts) // 2, np.searchsorted(owner, len(bursts) // 2)
            early = self.evaluate(atoms[:cut], bursts[:half], owner[:cut])
            late = self.evaluate(atoms[cut:], bursts[half:], owner[cut:] - half)
            return np.concatenate([early[0], late[0]]), np.concatenate([early[1], late[1]])
        sweep = (bursts["rate"][:, None] * self.times(bursts))[owner]
        sweep += self.envelope_frequencies(atoms, bursts, owner)[:, None]
        rows = self._table_rows(bursts["rate"])[owner, None]
        values, slopes = envelope(self._tables, rows, sweep)
        carriers = self.carriers(atoms, bursts, owner)
        values *= carriers
        slopes *= carriers
        return values, slopes

    def _table_rows(self, rates: np.ndarray) -> np.ndarray:
        """Each rate's row in the tables, which are kept until they are full."""
        keys = np.rint(rates / _RATE_STEP).astype(int).tolist()
        if len(self._rows.keys() | keys) > len(self._tables):
            self._rows = {}
            self._tables = np.empty((min(4 * len(keys), _MOST_TABLES), TABLE_SIZE), np.complex64)
        if missing := sorted(set(keys).difference(self._rows)):
            rows = range(len(self._rows), len(self._rows) + len(missing))
            self._tables[rows.start : rows.stop] = self.response.tables(np.array(missing) * _RATE_STEP, single=True)
            self._rows.update(zip(missing, rows, strict=True))
        return np.array([self._rows[key] for key in keys], np.intp)


def bursts_of(atoms: np.ndarray) -> np.ndarray:
    """The first atom of each burst."""
    return atoms[grouped(atoms["burst"])[0]]


def sweeps(rates: np.ndarray, length: int) -> np.ndarray:
    """Whether a chirp crosses more than a few range bins, |κ|·N², in a ramp. One that does not is as good as a tone."""
    return np.abs(rates) * length**2 > TUNING.least_sweep

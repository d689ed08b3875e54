"""Where the interferers' lattices say that bursts must be, found or not."""

from collections.abc import Iterable

import numpy as np

from vss.interferers.sightings import Sampling
from vss.model.interferer import Interferer

CROSSING = np.dtype(
    [(name, int) for name in ("interferer", "transmitter", "ramp")] + [("crossing", float), ("rate", float)]
)
_LEAST_RATE = 1e-12  # a ghost's crossing is far away, but finite


def implied_crossings(interferers: Iterable[Interferer], sampling: Sampling) -> np.ndarray:
    """A `CROSSING` for every chirp that is in the band at some sample, also where it crosses outside the ramp.

    The gaps are left out. A sweep is taken to go on past the part that was heard, so a crossing there may be empty.
    """
    tables = [np.zeros(0, CROSSING)]
    for index, one in ((index, one) for index, whole in enumerate(interferers) for one in whole.sweeps or [whole]):
        if (lattice := one.lattice) is None:
            continue
        rate = one.rate if abs(one.rate) > _LEAST_RATE else _LEAST_RATE
        starts = [0, *(run.first for run in lattice.runs[1:]), sampling.turns]
        for run, start, stop in zip(lattice.runs, starts, starts[1:], strict=False):
            turn, beat = lattice.sites(run, range(start, stop), sampling.audible(lattice.rate))
            table = np.zeros(turn.size, CROSSING)
            table["ramp"], table["transmitter"] = np.divmod(turn, sampling.transmitters)
            table["crossing"] = sampling.middle - beat / (rate if one.kind == "ghost" else lattice.rate)
            table["interferer"], table["rate"] = index, rate
            for first, last in one.gaps:
                table = table[(table["ramp"] < first) | (table["ramp"] > last)]
            tables.append(table)
    return np.concatenate(tables)

"""TI's advanced chirps: each parameter of a chirp is a step that accumulates, plus an entry of a table."""

from collections.abc import Mapping
from typing import NamedTuple

from vss.files.configs.chirps import PHASE_STEPS, Additions, Chirp, bits_of

PROFILE, FREQUENCY, SLOPE, IDLE_TIME, ADC_START, TRANSMITTERS, FLIPS, FIRST_PHASE = range(8)
PARAMETERS = FIRST_PHASE + 4
_EACH_SUBFRAME, _EACH_BURST = 1, 2


class Variation(NamedTuple):
    """Of one parameter, in SI units or cycles. Periods count chirps, and 0 is never. Each sub-frame has its step."""

    restart: int
    step_reset: int
    step_period: int
    steps: tuple[float, ...]
    table_reset: int
    table_period: int
    table: tuple[float, ...] = (0,)
    subframe_shift: int = 0

    def at(self, chirp: int, subframe: int, earlier: int, burst: int) -> float:
        """For a `chirp` of a sub-frame that follows so many `earlier` chirps, and has so many in a `burst`."""
        count = {_EACH_BURST: chirp % burst, _EACH_SUBFRAME: chirp}.get(self.restart, earlier + chirp)
        entry = _updates(count, self.table_reset, self.table_period) + subframe * self.subframe_shift
        steps = _updates(count, self.step_reset, self.step_period)
        return self.steps[subframe] * steps + self.table[entry % len(self.table)]


def _updates(count: int, reset: int, period: int) -> int:
    return (count % reset if reset else count) // period if period else 0


def advanced_chirp(variations: Mapping[int, Variation], *place: int) -> Chirp:
    """The chirp at a `place`, as `Variation.at` takes it."""
    values = [variations[index].at(*place) if index in variations else 0 for index in range(PARAMETERS)]
    mask, flips = int(values[TRANSMITTERS]) % 16, int(values[FLIPS])
    phases = [round(values[FIRST_PHASE + bit] * PHASE_STEPS) / PHASE_STEPS + (flips >> bit & 1) / 2 for bit in range(4)]
    additions = Additions(*values[FREQUENCY:TRANSMITTERS])
    return Chirp(int(values[PROFILE]), mask, additions, tuple(phases[bit] % 1 for bit in bits_of(mask)))

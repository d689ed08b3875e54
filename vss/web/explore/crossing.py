"""Keep the interferers crossing our ramps while the user changes either side's chirp."""

from collections.abc import Collection

from vss.simulation.physics.interference import draw_source
from vss.simulation.preview.aiming import aimed
from vss.simulation.preview.refitting import Refit
from vss.simulation.scenario import Scenario


def still_crossing(before: Scenario, after: Scenario, changed: Collection[str]) -> Refit:
    """`after`, with a new start frequency for each interferer that the `changed` values have thrown off our ramps.

    One that missed before stays as it is, and so does one that the user has aimed by its start or its offset.
    """
    notes: list[str] = []
    if len(before.interferers) != len(after.interferers):
        return Refit(after)
    shift = after.victim.start_frequency - before.victim.start_frequency
    for index, other in enumerate(after.interferers):
        start, offset = (f"interferers.{index}.{name}" for name in ("start_frequency", "time_offset"))
        if start in changed or offset in changed or not _crossings(before, index):
            continue
        if shift:
            after = after.replace({start: min(max(other.start_frequency + shift, 1e9), 1e12)})
        crossings = _crossings(after, index)
        turned = other.slope != before.interferers[index].slope or after.victim.slope != before.victim.slope
        if not crossings or turned:  # a slope's slider would else pass through scenes with one grazing burst
            best = aimed(after, index)
            after = best if 2 * crossings < _crossings(best, index) else after
        if (now := after.interferers[index]) != other:
            timed = f", {now.time_offset * 1e6:.4g} µs after us" * (now.time_offset != other.time_offset)
            notes.append(f"Interferer {index + 1} now starts at {now.start_frequency / 1e9:.6g} GHz{timed}.")
    return Refit(after, tuple(notes))


def _crossings(scenario: Scenario, index: int) -> int:
    return int(draw_source(scenario, index).in_band.sum())

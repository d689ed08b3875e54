"""Why an interferer misses the victim's band, and the least change that makes it cross."""

import numpy as np

from vss.simulation.physics.interference import Source, draw_source
from vss.simulation.physics.receiver import extent
from vss.simulation.scenario import Scenario

_MOST_CANDIDATES = 64
_LOWEST, _HIGHEST = 1e9, 1e12


def why_it_misses(scenario: Scenario, index: int) -> str | None:
    """One sentence, or None if the interferer with this index passes through the filter's band."""
    source, victim, other = draw_source(scenario, index), scenario.victim, scenario.interferers[index]
    if source.in_band.any():
        return None
    ours = np.sort(victim.start_frequency + np.array([0, victim.slope * victim.duration])) / 1e9
    theirs = np.sort(other.start_frequency + np.array([0, other.sent_slope * other.ramp_duration])) / 1e9
    ours += np.array([-1, 1]) * victim.frequency_dither / 2e9
    theirs += np.array([-1, 1]) * other.half_width / 1e9
    if theirs[0] > ours[1] or theirs[1] < ours[0]:
        covers = f"{'fills' if other.digital else 'sweeps'} {theirs[0]:.3f}–{theirs[1]:.3f}"
        sends = f"stays at {theirs[0]:.3f}" if theirs[0] == theirs[1] else covers
        return f"It {sends} GHz and we sample {ours[0]:.3f}–{ours[1]:.3f} GHz: the bands do not overlap."
    beats, _ = _overlaps(source)
    if other.digital:
        return "It does not send while our ramps are in its band."
    if not beats.size:
        return "It sends none of its ramps while we sample."
    gap = np.abs(beats).min() * victim.sample_rate / 1e6
    return f"Its ramps run beside ours, about {gap:.3g} MHz away, and end before they reach the filter's band."


def aimed(scenario: Scenario, index: int) -> Scenario:
    """With the start frequency at which this interferer crosses most ramps; its slope and period stay.

    Its time offset changes too if it hardly sends while we sample.
    """
    path, victim, other = f"interferers.{index}", scenario.victim, scenario.interferers[index]
    if other.digital:
        scenario = scenario.replace({f"{path}.start_frequency": min(max(victim.centre_frequency, _LOWEST), _HIGHEST)})
        return scenario.replace({f"{path}.time_offset": 0.0}) if why_it_misses(scenario, index) else scenario
    beats, lengths = _overlaps(draw_source(scenario, index))
    if lengths.max(initial=0) < min(victim.samples, other.ramp_duration * victim.sample_rate) / 2:
        offset = min(max((victim.duration - other.ramp_duration) / 2, -1), 1)
        scenario = scenario.replace({f"{path}.time_offset": offset})
    source = draw_source(scenario, index)
    beats, lengths = _overlaps(source)
    if not beats.size:
        return scenario
    # A parallel ramp stays where it is put, so put it among the objects' beats and not at 0 Hz.
    low, high = extent(scenario.aaf).band
    wanted = (low + high) / 2 + (high - low) / 8 * np.sign(victim.slope)
    shifts = np.quantile(beats - wanted, np.linspace(0, 1, _MOST_CANDIDATES), method="nearest")
    room = abs(source.encounters.rate) * lengths / 2 + (high - low) / 4
    scores = np.clip(1 - ((beats - wanted - shifts[:, None]) / room) ** 2, 0, None) @ lengths
    start = other.start_frequency + shifts[scores.argmax()] * victim.sample_rate
    return scenario.replace({f"{path}.start_frequency": min(max(round(start, -2), _LOWEST), _HIGHEST)})


def kept_crossing(scenario: Scenario) -> Scenario:
    """With each interferer that misses aimed anew, and the others as they are."""
    for index in range(len(scenario.interferers)):
        if why_it_misses(scenario, index):
            scenario = aimed(scenario, index)
    return scenario


def _overlaps(source: Source) -> tuple[np.ndarray, np.ndarray]:
    """For each time that both radars are on: the beat in its middle, and its length in samples."""
    met = source.encounters
    first, last = np.maximum(met.start, 0), np.minimum(met.stop, source.samples - 1)
    both = first < last
    return (met.frequency + met.rate * (first + last) / 2)[both], (last - first)[both]

"""Scenarios from what lies outside the simulator: a radar's configuration, a measurement, and advice."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vss.files.coded_ramps import apply_coding
from vss.files.configs.boards import choose_antennas
from vss.files.configs.reading import combined_setup
from vss.files.findings import Findings
from vss.files.formats.blob import FileBlob
from vss.files.guessing.sniff import sniff
from vss.files.keywords import Options
from vss.interferers.advice.ranking import Change
from vss.model.errors import InputError
from vss.model.interferer import Interferer
from vss.model.radar import Radar
from vss.simulation.fields import parts
from vss.simulation.fields.sections import rounded
from vss.simulation.presets import preset
from vss.simulation.preview.aiming import kept_crossing
from vss.simulation.preview.overview import true_interferers
from vss.simulation.preview.refitting import Refit, mended, radar_sections, with_radar
from vss.simulation.scenario import Scenario

_NEEDED = ("start_frequency", "slope", "sample_rate", "samples", "ramps")
_MARGIN = 1.1  # a sweep reaches a little past where it was heard


def with_configuration(
    scenario: Scenario, path: Path, name: str | None = None, most_samples: int = parts.MAX_SCENE_SAMPLES
) -> Refit:
    """`with_radar` for the radar of a TI or Infineon configuration. `name` is the file's, as the user knows it."""
    findings = Findings()
    try:
        blob = FileBlob(path, name or path.name)
    except OSError as error:
        raise InputError(f"{name or path} cannot be read: {error.strerror}.") from None
    setup, _ = apply_coding(combined_setup([(blob, sniff(blob))], None, findings), Options(), findings)
    if lacking := [field.replace("_", " ") for field in _NEEDED if getattr(setup, field) is None]:
        raise InputError(f"{blob.name} does not give the radar's {', '.join(lacking)}: choose a fuller configuration.")
    transmitters, receivers = setup.transmitters or 1, (setup.receivers or 1) * (setup.chips or 1)
    fields = setup.numbers()
    senders = setup.coding.transmitters if setup.coding else transmitters
    fields["antennas"] = choose_antennas(setup, None, senders, receivers, findings)
    fields["ramp_period"] = setup.ramp_period and setup.ramp_period * transmitters
    shape = (transmitters, receivers, max((setup.ramps or 1) // transmitters, 1), setup.samples or 0)
    refit = with_radar(scenario, radar_sections(Radar(**fields, coding=setup.coding), shape), most_samples)
    kept = "Power, gain and noise figure are not read from a configuration, and stay; no high-pass is simulated."
    return Refit(refit.scenario, (*findings.doubts, *refit.notes, kept))


def with_change(scenario: Scenario, change: Change) -> Refit:
    """The scenario after a change that `vss.advise` gave for its frame. No interferer is aimed anew."""
    victim = scenario.victim
    # The frame's radar has the mean period, which includes half the dither that there is already.
    idle = (change.radar.ramp_period or 0) - (scenario.radar.ramp_period or 0)
    values = scenario.model_dump()
    values["victim"] |= {"start_frequency": change.radar.start_frequency, "slope": change.radar.slope}
    values["victim"] |= {"ramp_period": victim.ramp_period + idle, "dither": victim.dither + change.dither}
    if change.radar.slope * victim.slope < 0:
        for section in ("filter", "assumed_filter"):
            values[section]["centre"] = 0 - values[section]["centre"]
    for other in values["interferers"]:
        other["time_offset"] -= change.delay
    return mended(values)


def from_measurement(
    radar: Radar,
    shape: tuple[int, ...],
    interferers: Sequence[Interferer],
    scene: Scenario | None = None,
    most_samples: int = parts.MAX_SCENE_SAMPLES,
) -> Refit:
    """A measured radar, with frames of that shape, and its recovered interferers, among the objects of `scene`.

    The scene is the street unless one is given. Each interferer stands where it is as loud as it was measured.
    """
    scene = (scene or preset("street")).replace({"interferers": [], "levels": "link-budget"})
    refit = with_radar(scene, radar_sections(radar, shape), most_samples)
    sweeps = [one for whole in interferers for one in whole.sweeps or [whole]]
    others = [_interferer(refit.scenario, one) for one in sweeps[:64]]
    whole = mended(refit.scenario.model_dump() | {"interferers": others})
    assumed = "The objects, powers and gains are assumed; each interferer's distance follows from its measured level."
    open_ends = [
        f"The frame does not decide the {' or the '.join(lacking)} of interferer {number}: one that fits is taken."
        for number, one in enumerate(interferers, 1)
        if one.kind in ("sweep", "ghost")
        and (lacking := [name.replace("_", " ") for name in ("slope", "ramp_period") if getattr(one, name) is None])
    ]
    open_ends += ["A noise-like interferer is taken for OFDM that covers our whole sweep."] * any(
        not one.bursts for one in interferers
    )
    return Refit(kept_crossing(whole.scenario), (*refit.notes, *whole.notes, assumed, *open_ends))


def _interferer(scenario: Scenario, one: Interferer) -> dict[str, Any]:
    victim, angle = scenario.victim, one.angle or 0.0
    wide = {"kind": "ofdm", "start_frequency": victim.centre_frequency}
    wide["bandwidth"] = min(max(2 * abs(victim.slope) * victim.duration, 4 * victim.sample_rate, 1e6), 1e10)
    near = {"distance": 1, "angle": angle, **({} if one.bursts else wide)}
    at_one_metre = true_interferers(scenario.replace({"interferers": [near], "victim.ramps": 1}))[0].level_db or 0.0
    place = {"angle": angle, "distance": rounded(10 ** ((at_one_metre - one.level_db) / 20), 3)}
    return parts.Interferer().model_dump() | place | (_waveform(scenario, one) if one.bursts else wide)


def _waveform(scenario: Scenario, one: Interferer) -> dict[str, Any]:
    """Timed so that one of its ramps passes through a burst that was seen."""
    victim, transmitters = scenario.victim, scenario.shape[0]
    turn, rate = victim.ramp_period / transmitters, victim.sample_rate
    burst = max(one.bursts, key=lambda each: (0 <= each.crossing < victim.samples, each.snr_db))
    sample = min(max(burst.crossing, 0), victim.samples)
    beat = burst.rate * (sample - burst.crossing)
    frequency = victim.start_frequency + victim.slope * sample / rate - beat * rate
    slope = one.slope if one.slope is not None else (one.slopes or victim.radar.interferer_slopes(one.rate))[0]
    if one.kind == "continuous-wave" or not slope:
        return {"continuous_wave": True, "start_frequency": frequency}
    period = one.ramp_period
    if period is None and one.lattice and one.lattice.spacing:
        period = abs(one.lattice.spacing * rate / slope)
    elif period is None and one.lattice:
        period = one.lattice.stride * (turn + one.lattice.drift * rate / slope)
    elif period is None:
        period = turn * transmitters * victim.ramps / len(one.bursts) * 1.003
    low, high = one.frequencies or (frequency, frequency)
    low, high = min(low, frequency), max(high, frequency)
    duration = min(abs(period), max(_MARGIN * (high - low) / abs(slope), victim.duration))
    half = abs(slope) * duration / 2
    start = min(max((low + high) / 2, frequency - half), frequency + half) - math.copysign(half, slope)
    offset = (burst.ramp * transmitters + burst.transmitter) * turn + sample / rate - (frequency - start) / slope
    timing = {"ramp_period": abs(period), "ramp_duration": duration, "time_offset": math.remainder(offset, period)}
    return {"start_frequency": start, "slope": slope, **timing}

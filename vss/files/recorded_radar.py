"""A recording's radar, out of the user's word, its configuration and its samples."""

from dataclasses import replace
from typing import Any

from vss.files.configs.boards import choose_antennas
from vss.files.configs.setup import Setup
from vss.files.findings import Findings
from vss.files.keywords import Options
from vss.files.radar_fields import NEEDED_FOR_RANGE, RadarFields
from vss.files.radar_units import RADAR_UNITS
from vss.files.source import Source
from vss.files.typed_coding import describe_coding
from vss.model.coding import Coding
from vss.model.errors import InputError
from vss.model.radar import Receiver


def recorded_radar(source: Source, setup: Setup, options: Options, findings: Findings) -> RadarFields:
    """Its ramp period is that of one transmitter, or of all ramps under a coding."""
    stated, given = RadarFields(**setup.numbers()), options.radar
    if stated.ramp_period:
        period = stated.ramp_period * source.turns
        stated = replace(
            stated, ramp_period=period if given.ramp_period else _across_frames(period, source, setup, findings)
        )
    for name, value in given.numbers().items():
        other = getattr(stated, name)
        overruled = "" if other in (None, value) else f"{setup.name} gives {_shown(name, other)}"
        findings.note(name.replace("_", " "), _shown(name, value), "user", overruled)
    if setup.slope_is_a_bound and given.slope is None:
        findings.note(
            "range axis", "approximate", "assumed", "no slope is stored; the sweep is taken to last N samples"
        )
    radar = given.over(stated)
    radar = replace(radar, receiver=_receiver(source, setup, given.receiver, radar, findings))
    lacking = " and ".join(radar.lacking())
    if lacking and set(given.numbers()) - {"receiver"}:
        findings.doubt(f"Ranges and velocities stay unknown until the radar has its {lacking} too.")
    coding = _coding(source, setup, options, findings)
    senders = coding.transmitters if coding else source.transmitters
    antennas = choose_antennas(setup, options.antennas, senders, source.receivers, findings)
    if lacking and (options.antennas or (coding and options.coding)):
        what = "The antennas belong" if options.antennas else "The coding belongs"
        raise InputError(f"{what} to a radar: give its {lacking} too.")
    return replace(radar, antennas=antennas, coding=coding)


def _shown(name: str, value: Any) -> str:
    return f"{value / RADAR_UNITS[name].scale:g} {RADAR_UNITS[name].unit}" if name in RADAR_UNITS else value


def _receiver(
    source: Source, setup: Setup, given: Receiver | None, radar: RadarFields, findings: Findings
) -> Receiver | None:
    if not source.is_complex:
        if given is None and setup.receiver not in (None, "real"):
            findings.doubt(f"{setup.name} describes a complex receiver, but the samples are read as real.")
        return "real"
    if given == "real":
        raise InputError("The receiver is given as real, but the samples are complex: give complex or complex-1x.")
    if radar.receiver == "real":
        findings.doubt(f"{setup.name} describes a real receiver, but the samples are read as complex.")
        return "complex"
    if radar.receiver is None and findings.receiver:
        findings.note("receiver", findings.receiver, "data", "by where its filter ends the noise")
    elif radar.receiver is None and len(radar.lacking()) < len(NEEDED_FOR_RANGE):
        findings.note("receiver", "complex", "assumed", "a band centred on zero; TI's one-sided band is complex-1x")
    return radar.receiver or findings.receiver


def _coding(source: Source, setup: Setup, options: Options, findings: Findings) -> Coding | None:
    if setup.coding is None or options.coding == Coding():
        return None
    if source.transmitters > 1:
        message = "The ramps are sorted by transmitter already, so a coding does not apply to them"
        if options.coding:
            raise InputError(f"{message}: leave it out.")
        findings.doubt(f"{message}, and that of {setup.name} is left out.")
        return None
    patterns = (part.shape[-1] for part in vars(setup.coding).values() if part is not None)
    if source.frames > 1 and source.ramps < (setup.ramps or 0) and any(source.ramps % one for one in patterns):
        findings.doubt(f"Frames of {source.ramps} ramps cut the coding's pattern, so it fits only the first of them.")
    findings.note("coding", describe_coding(setup.coding), "user" if options.coding else "configuration")
    return setup.coding


def _across_frames(period: float, source: Source, setup: Setup, findings: Findings) -> float:
    """The period of one transmitter's ramps where a frame, as it is read, joins several of the radar's."""
    loops = (setup.ramps or 0) // source.turns
    if not (loops and setup.frame_period and source.ramps > loops) or setup.frame_period < 1.02 * loops * period:
        return period
    if loops > 1:
        findings.doubt(
            f"{setup.name} has {setup.ramps} ramps a frame, and pauses between frames. The ramp period does not hold "
            "across those, which blurs the velocities: leave ramps out, unless the configuration is wrong."
        )
        return period
    findings.note("ramp period", _shown("ramp_period", setup.frame_period), "configuration", "the frames are joined")
    if source.turns > 1:
        findings.doubt("The transmitters do not share the period of joined frames evenly: movers' angles are off.")
    return setup.frame_period

"""A scenario as it is drawn: the view from above, and all radars' ramps over the frame. No signal is made."""

import math
from dataclasses import dataclass

import numpy as np

from vss.model.spectra import decibels
from vss.simulation.fields.parts import ObjectKind
from vss.simulation.physics.budget import interferer_power_db, real_scale_db
from vss.simulation.physics.interference import Source, draw_sources
from vss.simulation.physics.scatterers import ROADSIDE, car_corners, draw_scatterers
from vss.simulation.scenario import Scenario

_MOST_RAMPS = 4096  # of one interferer, in a diagram


@dataclass(frozen=True, eq=False)
class Body:
    """An object. `velocity` is radial and includes our own speed. Only a `listed` one is in `Scenario.objects`.

    `scatterers` and a car's `outline` are rows of (x, y) in metres: x is to the right, and y ahead.
    """

    kind: ObjectKind
    listed: bool
    range: float
    angle: float
    velocity: float
    scatterers: np.ndarray
    outline: np.ndarray


@dataclass(frozen=True)
class TrueInterferer:
    """An interferer that sends, to stand beside a recovered `vss.Interferer`. `index` is its place in the scenario.

    A continuous wave and a digital radar have the slope 0 and no `ramp_period`; with dither that is the mean one.
    `heading` is where its beam points. `level_db` is its direct path's power over the noise while in band, and needs
    a link budget. `kind` is its waveform, as in the scenario.
    """

    index: int
    slope: float
    ramp_period: float | None
    angle: float
    distance: float
    heading: float
    beam_width: float | None
    level_db: float | None
    path_angles: tuple[float, ...]
    crosses: bool
    kind: str = "fmcw"


@dataclass(frozen=True, eq=False)
class TopView:
    """We are at (0, 0) and look along y. `objects` are numbered as in `Scene.owners`; `roadside` has rows of (x, y).

    `field_of_view` is the beam's whole width between its −3 dB points, or π without a beam.
    """

    field_of_view: float
    max_range: float
    speed: float
    objects: tuple[Body, ...]
    roadside: np.ndarray
    interferers: tuple[TrueInterferer, ...]


@dataclass(frozen=True, eq=False)
class Timing:
    """Ramps are rows of (first time, last time, first frequency, last frequency), in s after our first sample and Hz.

    `victim` has the sampled part of each ramp as it is sent. `interferers` has the direct paths by the interferer's
    index, and 4096 ramps of each at most. `crossings` has the same rows for the parts of our ramps that each one hits.
    A digital radar's rows are its carrier, and its band reaches its entry of `half_widths` to either side.
    """

    victim: np.ndarray
    interferers: dict[int, np.ndarray]
    crossings: dict[int, np.ndarray]
    half_widths: dict[int, float]


def top_view(scenario: Scenario) -> TopView:
    points, listed, victim = draw_scatterers(scenario), scenario.objects, scenario.victim
    places = points.ranges[:, None] * np.column_stack([np.sin(points.angles), np.cos(points.angles)])
    bodies = []
    for index in range(len(listed) + scenario.random_objects.count):
        kind = listed[index].kind if index < len(listed) else "point"
        corners = car_corners(listed[index]) if kind == "car" else np.zeros(0, complex)
        distance, angle, velocity = (float(each[index]) for each in (points.ranges, points.angles, points.velocities))
        own, outline = places[points.owners == index], np.column_stack([corners.real, corners.imag])
        bodies.append(Body(kind, index < len(listed), distance, angle, velocity, own, outline))
    roadside, others = places[points.owners == ROADSIDE], true_interferers(scenario)
    return TopView(victim.beam_width or math.pi, victim.max_range, victim.speed, tuple(bodies), roadside, others)


def true_interferers(scenario: Scenario) -> tuple[TrueInterferer, ...]:
    found, victim = [], scenario.victim
    for source in draw_sources(scenario):
        other = scenario.interferers[source.index]
        level = interferer_power_db(victim, other) - real_scale_db(victim)
        if source.modulation:
            ends = victim.start_frequency - other.start_frequency + np.array([0, victim.slope * victim.duration])
            level += float(decibels(source.modulation.share_in_band(source.aaf, *np.sort(ends) / victim.sample_rate)))
        found.append(
            TrueInterferer(
                index=source.index,
                slope=other.sent_slope,
                ramp_period=None if other.continuous_wave or other.digital else other.ramp_period + other.dither / 2,
                angle=other.angle,
                distance=other.distance,
                heading=math.remainder(other.angle + math.pi, math.tau) if other.heading is None else other.heading,
                beam_width=other.beam_width,
                level_db=level if scenario.levels == "link-budget" else None,
                path_angles=tuple(source.angles[1:].tolist()),
                crosses=bool(source.in_band.any()),
                kind=other.kind,
            )
        )
    return tuple(found)


def timing(scenario: Scenario) -> Timing:
    victim, turns, sources = scenario.victim, scenario.turns, draw_sources(scenario)

    def ours(ramps: np.ndarray, first: np.ndarray | float, last: np.ndarray | float) -> np.ndarray:
        times = np.column_stack(np.broadcast_arrays(first, last, ramps)[:2]) / victim.sample_rate
        starts = victim.start_frequency + turns.offsets[ramps, None]
        return np.hstack([turns.times[ramps, None] + times, starts + victim.slope * times])

    crossings = {}
    for source in sources:
        enters, leaves = (span[0] for span in source.spans)
        hit = enters <= leaves
        crossings[source.index] = ours(source.heard.ramp[hit], enters[hit], leaves[hit])
    theirs = {one.index: _ramps(one, turns.times[-1] + victim.duration) for one in sources}
    widths = {index: scenario.interferers[index].half_width for index in theirs}
    return Timing(ours(np.arange(turns.times.size), 0, victim.samples), theirs, crossings, widths)


def _ramps(source: Source, end: float) -> np.ndarray:
    assert source.schedule is not None
    other = source.schedule.interferer
    if other.continuous_wave:
        return np.array([[0, end, other.start_frequency, other.start_frequency]])
    earliest, latest = np.array([-other.ramp_duration, end]) - other.time_offset
    first, last = map(int, source.schedule.between(earliest, latest))
    starts = other.time_offset + source.schedule.start_of(np.arange(first, min(last + 1, first + _MOST_RAMPS)))
    frequencies = other.start_frequency + np.array([0, other.slope * other.ramp_duration])
    return np.hstack([starts[:, None] + (0, other.ramp_duration), np.tile(frequencies, (starts.size, 1))])

"""Explore's jobs. A scenario travels as JSON, so that equal scenarios make equal calls and are computed once."""

import functools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from vss.evaluation.export import truth_entries
from vss.evaluation.headlines import pedestrian_range, ratios
from vss.evaluation.options import method_options, settings_of
from vss.evaluation.scores import score_scene
from vss.evaluation.timing import usual_share_hit
from vss.files.writing.results import frame_bytes
from vss.methods.run import iterate, zero_known_samples
from vss.model.result import Result
from vss.model.spectra import hann
from vss.simulation.fields.parts import Algorithm
from vss.simulation.physics.interference import draw_sources
from vss.simulation.physics.receiver import extent
from vss.simulation.preview.insight import figures, time_frequency
from vss.simulation.preview.overview import timing
from vss.simulation.scenario import Scenario
from vss.simulation.scene import Scene, simulate
from vss.web.explore import readout
from vss.web.jobs import Update
from vss.web.viewer.updates import Truth, method_updates, scene_update

_MOST_SWEEPS = 48  # in a ramp's time-frequency diagram: the direct paths, then the strongest multipath
_GHOST = 10.0  # times the loudest interference in view, and the noise
_MOST_CHIRPS = 12_000  # of all interferers, in the timing diagram


def scenario_text(scenario: Scenario, algorithm: Algorithm | None = None) -> str:
    """The scenario without what a job does not depend on: its algorithm, or with one given, the method's name."""
    settings = algorithm.model_copy(update={"method": "vss"}) if algorithm else Algorithm()
    return json.dumps(scenario.model_copy(update={"algorithm": settings}).to_dict())


def show_scene(text: str) -> Iterator[Update | None]:
    scene = _scene(text)
    sweeps = np.full((scene.scenario.shape[0], scene.scenario.victim.ramps, _MOST_SWEEPS, 5), np.nan, np.float32)
    sources = draw_sources(scene.scenario)
    for transmitter, ramp in np.ndindex(sweeps.shape[:2]):
        found = sorted(
            time_frequency(scene.scenario, ramp * len(sweeps) + transmitter, sources).interferers,
            key=lambda one: (one.path > 0, -one.level_db),
        )
        for line, sweep in zip(sweeps[transmitter, ramp], found, strict=False):
            line[:] = (*np.multiply(sweep.times, 1e6), *np.divide(sweep.beats, 1e6), sweep.path)
        yield None
    update = scene_update(scene.frame, _truth(scene, sweeps), _first_view(scene))
    yield Update({"scene": update.data["scene"] | _overview(scene)}, update.rows)


def run_method(text: str, method: str, live: bool) -> Iterator[Update | None]:
    """One of `vss.web.links.COMPARABLE`."""
    scene = _scene(text)
    scenario, frame = scene.scenario, scene.clean if method == "clean" else scene.frame
    if method == "zeroing-perfect":
        states = iter([zero_known_samples(frame, scene.mask, scenario.algorithm.false_alarms, settings_of(scenario))])
    else:
        states = iterate(frame, **method_options(scenario, "none" if method == "clean" else method))
    last: list[Result] = []

    def more(state: Result) -> dict[str, Any]:
        last[:] = [state]
        named = {"named": readout.interferer_rows(scenario, state)} if live else {}
        return readout.headline(scene, state, frame.samples) | readout.in_the_pages_words(scene, state) | named

    for update in method_updates(frame, states, _truth(scene), live, more):
        yield update
    if live and update and last[0].interferers:  # the last state comes again, so that its map need not wait for this
        yield Update({"state": update.data["state"] | {"advice": readout.advice_on(scenario, last[0])}}, update.rows)


def frame_file(text: str) -> bytes:
    """The file that `vss simulate` writes."""
    scene = _scene(text)
    return frame_bytes(scene.frame, truth_entries(scene))


@functools.lru_cache(maxsize=2)
def _scene(text: str) -> Scene:
    return simulate(Scenario.from_dict(json.loads(text)))


def _overview(scene: Scene) -> dict[str, Any]:
    """The ratios that follow, and the whole frame's chirps as rows of two times (µs) and two frequencies (MHz)."""
    chirps, levels, start = timing(scene.scenario), ratios(scene), scene.scenario.victim.start_frequency
    most = _MOST_CHIRPS // max(len(chirps.interferers), 1)

    def rows(ramps: np.ndarray) -> np.ndarray:
        """Frequencies are sent against our start, since 32 bits would not hold them whole."""
        return (ramps[:most] - (0, 0, start, start)) * (1e6, 1e6, 1e-6, 1e-6)

    others = [
        {"index": index, "ramps": rows(ramps), "crossings": rows(chirps.crossings[index])}
        | {"halfWidth": chirps.half_widths[index] / 1e6}
        for index, ramps in chirps.interferers.items()
    ]
    return {
        "ratios": {"SNR": levels.snr_db, "SIR": levels.sir_db},
        "freeSight": readout.sight_text(pedestrian_range(scene.scenario)),
        "shareHit": float(scene.mask.mean()),
        "usualShare": _usual_share(scene),
        "timing": {"start": start / 1e9, "victim": rows(chirps.victim), "interferers": others},
    }


def _usual_share(scene: Scene) -> float | None:
    """Of the samples hit, over all timings. A strong burst outlasts its time in band, as much at any timing."""
    usual, in_band = usual_share_hit(scene.scenario), figures(scene.scenario).share_hit
    return usual and usual * (float(scene.mask.mean()) / in_band if in_band else 1)


def _truth(scene: Scene, sweeps: np.ndarray | None = None) -> Truth:
    scenario, victim = scene.scenario, scene.scenario.victim
    low, high = np.multiply(extent(scenario.aaf).band, victim.sample_rate / 1e6)
    return Truth(
        clean=scene.clean.samples,
        objects=scene.objects,
        targets=scene.targets,
        bursts=scene.bursts,
        aaf=scenario.aaf,
        assumed_aaf=scenario.assumed_aaf,
        noise_variance=1.0,
        sweeps=sweeps,
        band=(low, high),
        judge=functools.partial(score_scene, scene),
    )


def _first_view(scene: Scene) -> tuple[float, float]:
    """The ranges where objects can be, whatever the seed, and those where a ghost is far louder than all there."""
    scenario, victim = scene.scenario, scene.scenario.victim
    drawn = [scenario.random_objects.max_range] * bool(scenario.random_objects.count)
    farthest = max([*drawn, *(target.range for target in scenario.objects)], default=victim.max_range)
    least = victim.max_range / (3 if scenario.levels == "link-budget" else 2)
    if scenario.assumed_aaf not in (None, scenario.aaf):  # what a wrong filter leaves lies at the band's edges
        least = victim.max_range
    reach = min(max(1.1 * farthest, least), victim.max_range)
    cell = victim.radar.metres_per_cycle / victim.samples
    near = -cell if victim.receiver == "complex" else 0
    first = scene.interference.reshape(-1, victim.ramps, victim.samples)[0]
    power = np.mean(np.abs(np.fft.fft(first * hann(victim.samples))) ** 2, axis=0)
    ranges = victim.radar.range_of(np.fft.fftfreq(victim.samples))
    ranges = np.abs(ranges) if victim.receiver == "real" else ranges
    in_view = power[(near <= ranges) & (ranges <= reach)].max(initial=1)
    ghosts = ranges[power > max(_GHOST * in_view, power.max() / _GHOST)]
    return float((ghosts - 8 * cell).min(initial=near)), float((ghosts + 8 * cell).max(initial=reach))

"""The lesson on the other radar: its slope and its period, read from the times at which its ramps cross ours."""

import numpy as np

from vss.model.interferer import Interferer
from vss.model.spectra import decibels
from vss.plots.theme import COLOURS
from vss.plots.views import Axis, MapImage, time_axis
from vss.simulation.fields.parts import Victim
from vss.simulation.scene import Scene, simulate
from vss.web.learn.drawing import Figure, chart, heatmap, line, points
from vss.web.learn.lesson import Panel, Picture, signed
from vss.web.learn.scenes import five_objects, treated

# A wide band, so that a burst has enough samples although the slopes differ widely and the ramps cross often.
_VICTIM = Victim(sample_rate=20e6, samples=256, ramps=24, ramp_period=15e-6)
_PERIOD, _DURATION = 1e6 * _VICTIM.ramp_period, 1e6 * _VICTIM.duration  # µs
_SWEEP = _VICTIM.slope * _VICTIM.duration / 1e6  # MHz
_RAMPS = ("Our ramp", (-0.5, _VICTIM.ramps - 0.5))
_SHOWN_RAMPS = 8


def reading(slope: float, period: float) -> Picture:
    """`slope` is in MHz/µs and `period` in µs. The other radar sweeps around the middle of our ramp."""
    start = (_SWEEP - slope * period) / 2
    other = {"start_frequency": _VICTIM.start_frequency + start * 1e6, "slope": slope * 1e12}
    other |= {"ramp_period": period * 1e-6, "ramp_duration": period * 1e-6}
    scene = simulate(five_objects(other, -15, "vss", victim=_VICTIM))
    result = treated(scene)
    found = result.interferers[0] if result.interferers else None
    slopes = np.array([burst.slopes[0] for burst in result.bursts]) / 1e12
    ramps = [burst.ramp for burst in result.bursts]
    estimates = [points(ramps, slopes, "One burst's own", color=COLOURS["interference"], size=6)]
    estimates.append(line(_RAMPS[1], [slope] * 2, "truth", "True", dash="dot"))
    if found and found.slope and found.ramp_period:
        estimates.insert(0, line(_RAMPS[1], [found.slope / 1e12] * 2, "cleaned", "From the lattice", width=3))
    times = np.array([burst.crossing for burst in result.bursts]) * 1e6 / _VICTIM.sample_rate
    return Picture(
        (
            Panel("Received power, and the fitted crossings", _lattice(scene, ramps, times)),
            Panel("The other radar's slope", chart(estimates, _RAMPS, ("Slope (MHz/µs)", (slope - 0.1, slope + 0.1)))),
            Panel(f"On the air: the first {_SHOWN_RAMPS} ramps", _on_air(start, slope, period, ramps, times)),
        ),
        f"VSS fits **{len(ramps)} bursts**. Alone, one misses the slope by **{np.median(np.abs(slopes - slope)):.3f} "
        f"MHz/µs** (median). {_together(found)}",
        scene.scenario,
    )


def _together(found: Interferer | None) -> str:
    if not (found and found.slope and found.ramp_period):
        return "Their crossings form **no lattice**, so the period stays unknown."
    slope, period = signed(found.slope / 1e12, 3), f"{found.ramp_period * 1e6:.3f}"
    return f"Their lattice gives a slope of **{slope} MHz/µs** and a period of **{period} µs**."


def _lattice(scene: Scene, ramps: list[int], times: np.ndarray) -> Figure:
    power = decibels(np.abs(scene.frame.samples.T) ** 2)
    image = MapImage(power, Axis(_RAMPS[0], "", 0, 1, _VICTIM.ramps), time_axis(_VICTIM.samples, scene.frame.radar))
    fitted = points(
        ramps, times, "Crossing", color=COLOURS["interference"], size=6, line={"color": "white", "width": 1}
    )
    traces = [heatmap(image, _RAMPS[1], (15, 55)) | {"zsmooth": False}, fitted]
    return chart(traces, _RAMPS, ("Time in the ramp (µs)", (0, _DURATION)), showlegend=False)


def _on_air(start: float, slope: float, period: float, ramps: list[int], times: np.ndarray) -> Figure:
    end = _SHOWN_RAMPS * _PERIOD

    def sawtooth(period: float, duration: float, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        starts = np.arange(0, end, period)
        return starts[:, None] + [0, duration, np.nan], np.tile([low, high, np.nan], len(starts))

    crossed = np.multiply(ramps, _PERIOD) + times, times * _VICTIM.slope / 1e12
    traces = [
        line(*sawtooth(_PERIOD, _DURATION, 0, _SWEEP), "cleaned", "Our ramps"),
        line(*sawtooth(period, period, start, start + slope * period), "received", "The other radar"),
        points(*crossed, "Fitted crossings", color=COLOURS["interference"]),
    ]
    return chart(traces, ("Time (µs)", (0, end)), ("MHz over 79 GHz", (-40, _SWEEP + 40)))

"""The lessons' figures, as plain dictionaries. Their axes are fixed, so that what a slider changes can be seen."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vss.model.result import Result
from vss.model.spectra import decibels
from vss.plots import views
from vss.plots.theme import COLOURS, INK, LABELS, MAP_SCALE, MARKS, TEMPLATE
from vss.simulation.scene import Scene
from vss.web.learn.scenes import scored

Figure = dict[str, Any]
Trace = dict[str, Any]
Span = tuple[float, float]

MAP_RANGES, MAP_LEVELS = (0.0, 20.0), (0.0, 60.0)  # m, and dB over the noise
_LEGEND = {"yref": "container", "y": 1, "yanchor": "top", "font": {"size": 11}, "itemsizing": "trace"}
SHADE = "rgba(128, 136, 150, 0.16)"


def line(x: ArrayLike, y: ArrayLike, key: str, name: str | None = None, **style: Any) -> Trace:
    """A curve in the colour of a signal or a method, and under its label unless it has a `name`."""
    stroke = {"color": COLOURS[key], "width": 1.8, **style}
    return {"x": _listed(x), "y": _listed(y), "name": name or LABELS[key], "mode": "lines", "line": stroke}


def points(x: ArrayLike, y: ArrayLike, name: str, **marker: Any) -> Trace:
    return {"x": _listed(x), "y": _listed(y), "name": name, "mode": "markers", "marker": {"size": 9, **marker}}


def level(span: Span, height: float, name: str) -> Trace:
    """A horizontal line to compare with."""
    return line(span, [height, height], "truth", name, dash="dash", width=1.2)


def chart(traces: list[Trace], x: tuple[str, Span | None], y: tuple[str, Span | None], **layout: Any) -> Figure:
    """Traces over two axes, each given as its title and its range."""
    axes = {
        name: {"title": {"text": title}, "range": span, "fixedrange": True} | layout.pop(name, {})
        for name, (title, span) in {"xaxis": x, "yaxis": y}.items()
    }
    frame = {
        "template": TEMPLATE,
        "showlegend": True,
        "legend": _LEGEND,
        "margin": {"l": 54, "r": 14, "t": 4, "b": 40},
    }
    return {"data": traces, "layout": frame | axes | layout}


def band(low: float, high: float, name: str) -> dict[str, Any]:
    """A shaded horizontal band, for a chart's `shapes`."""
    place = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": low, "y1": high, "layer": "below"}
    return place | {"fillcolor": SHADE, "line": {"width": 0}, "name": name, "showlegend": True}


def note(x: float, y: float, text: str, **rest: Any) -> dict[str, Any]:
    return {"x": x, "y": y, "text": text, "showarrow": False, "font": {"color": INK}, **rest}


def microseconds(scene: Scene) -> np.ndarray:
    return views.time_axis(scene.frame.samples.shape[1], scene.frame.radar).values


def power_in_time(scene: Scene, traces: list[tuple[np.ndarray, str, str]], top: float) -> Figure:
    """The power of single ramps over the noise, each given with its colour's key and its name."""
    times = microseconds(scene)
    curves = [line(times, np.maximum(decibels(np.abs(ramp) ** 2), -40), key, name) for ramp, key, name in traces]
    span = (0.0, float(times[-1]))
    return chart(
        [*curves, level(span, 0, "Noise")], ("Time (µs)", span), ("Over noise (dB)", (-20, top)), yaxis={"dtick": 20}
    )


def range_doppler(scene: Scene, samples: np.ndarray, result: Result, ranges: Span = MAP_RANGES) -> Figure:
    """The map of `samples`, with the result's hits, misses and false alarms."""
    image, outcome = views.map_image(samples, scene.frame.radar), scored(scene, result)
    shown = (image.x.values > ranges[0] - 1) & (image.x.values < ranges[1] + 1)
    heatmap = {
        "type": "heatmap",
        "x": _listed(image.x.values[shown]),
        "y": _listed(image.y.values),
        "z": np.round(image.power_db[:, shown], 1).tolist(),
        "zmin": MAP_LEVELS[0],
        "zmax": MAP_LEVELS[1],
        "zsmooth": "best",
        "colorscale": MAP_SCALE,
        "colorbar": {"title": {"text": "dB"}, "thickness": 9, "outlinewidth": 0, "xpad": 4, "ypad": 0},
        "hovertemplate": "%{x:.1f} m, %{y:.1f} m/s: %{z} dB<extra></extra>",
    }
    groups = {
        "hit": [result.detections[index] for _, index in outcome.hits],
        "miss": [scene.targets[index] for index in outcome.misses],
        "false": [result.detections[index] for index in outcome.false_alarms],
    }
    marks = []
    for kind, group in groups.items():
        style, places = MARKS[kind], np.reshape([(one.range, one.velocity) for one in group], (-1, 2))
        size = 7 if kind == "false" else 13
        marker = {"color": style["color"], "symbol": style["symbol"], "size": size, "line": {"width": 1.6}}
        marks.append(points(places[:, 0], places[:, 1], style["label"], **marker))
    beyond = sum(not ranges[0] <= (one.range or 0) <= ranges[1] for one in groups["false"])
    corner = {"xref": "paper", "yref": "paper", "font": {"color": MARKS["false"]["color"]}, "bgcolor": MAP_SCALE[0][1]}
    velocities = (float(image.y.values[0]), float(image.y.values[-1]))
    return chart(
        [heatmap, *marks],
        ("Range (m)", ranges),
        ("Velocity (m/s)", velocities),
        showlegend=False,
        annotations=[note(1, 1, f"× {beyond} beyond this view", **corner)] if beyond else [],
        margin={"l": 54, "r": 10, "t": 6, "b": 40},
    )


def _listed(values: ArrayLike) -> list[float]:
    return [float(f"{value:.6g}") for value in np.ravel(values)]

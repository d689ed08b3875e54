"""Plotly figures of a result, for notebooks, reports and `vss mitigate --plot`."""

import copy
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from vss.model.errors import InputError
from vss.model.frame import as_cube
from vss.model.result import Result
from vss.plots import views
from vss.plots.theme import COLOURS, GRAPH_CONFIG, LABELS, MAP_SCALE, MARKS, TEMPLATE

_MOST_MARKS = 300


def result_figure(result: Result, others: Sequence[Result] = (), *, ramp: int | None = None) -> go.Figure:
    """The maps before and after, on one scale, over one ramp in fast time: by default the one that lost most.

    `others` are further methods' results on the same frame, whose maps stand in between. Of several antennas, the
    maps show the mean power, and the ramp is that of the channel that lost most.
    """
    received = as_cube(result.cleaned + result.interference)
    ramps, length = received.shape[2:]
    place, title = views.shown_ramp(result, ramp)
    results = [*others, result]
    images = [views.map_image(samples, result.radar) for samples in (received, *(one.cleaned for one in results))]
    figure = make_subplots(
        rows=2,
        cols=len(images),
        specs=[[{}] * len(images), [{"colspan": len(images)}, *[None] * len(results)]],
        subplot_titles=[LABELS["received"], *(LABELS[one.method] for one in results), title],
        row_heights=[0.6, 0.4],
        horizontal_spacing=0.05,
        vertical_spacing=0.18,
    )
    for column, (image, shown) in enumerate(zip(images, [None, *results], strict=True), 1):
        figure.add_traces(_map_traces(image, shown, length), rows=1, cols=column)
    figure.add_traces(_ramp_traces(result, received, place), rows=2, cols=1)
    figure.update_xaxes(title=images[0].x.label, matches="x", row=1)
    figure.update_yaxes(matches="y", row=1)
    figure.update_yaxes(title=images[0].y.label if ramps > 1 else "Power (dB)", row=1, col=1)
    figure.update_xaxes(title=views.time_axis(length, result.radar).label, row=2)
    figure.update_yaxes(title="Real part" if np.iscomplexobj(received) else "Amplitude", row=2)
    low = min(float(np.median(image.power_db)) for image in images) - 5
    high = max(float(images[-1].power_db.max()), float(np.median(images[0].power_db)) + 10, low + 30)
    colour_bar = {"title": "dB", "len": 0.5, "y": 1, "yanchor": "top", "thickness": 12, "outlinewidth": 0}
    return figure.update_layout(
        template=copy.deepcopy(TEMPLATE),
        paper_bgcolor="white",
        height=700,
        legend={"y": -0.1, "yanchor": "top"},
        coloraxis={"colorscale": MAP_SCALE, "cmin": low, "cmax": high, "colorbar": colour_bar},
    )


def figure_html(figure: go.Figure) -> str:
    """A page that opens without a network."""
    return figure.to_html(config=GRAPH_CONFIG, include_plotlyjs=True)


def write_figure(figure: go.Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure as HTML, whose toolbar saves a PNG."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A figure is written as HTML, whose toolbar saves a PNG: name it {Path(path).stem}.html.")
    Path(path).write_text(figure_html(figure), encoding="utf-8")


def _map_traces(image: views.MapImage, result: Result | None, samples: int) -> list[go.Heatmap | go.Scatter]:
    strongest = sorted(result.detections, key=lambda one: -one.snr_db)[:_MOST_MARKS] if result else []
    places = [views.map_position(one.beat, one.doppler, result.radar, samples) for one in strongest] if result else []
    x, y = np.reshape(places, (-1, 2)).T
    marker = {"symbol": MARKS["hit"]["symbol"], "color": MARKS["hit"]["color"], "size": 9}
    power = image.power_db.astype(np.float32)
    if image.y.count > 1:
        hover = "%{x:.4g}, %{y:.4g}: %{z:.1f} dB<extra></extra>"
        picture = go.Heatmap(x=image.x.values, y=image.y.values, z=power, coloraxis="coloraxis", hovertemplate=hover)
    else:
        colour = COLOURS[result.method if result else "received"]
        picture = go.Scatter(x=image.x.values, y=power[0], line={"color": colour, "width": 1}, showlegend=False)
        y, marker["color"] = np.interp(x, image.x.values, power[0]), COLOURS["truth"]
    notes = [
        f"SNR {one.snr_db:.1f} dB" + ("" if one.angle is None else f", at {np.degrees(one.angle):z.1f}°")
        for one in strongest
    ]
    return [picture, go.Scatter(x=x, y=y, text=notes, mode="markers", marker=marker, name="", showlegend=False)]


def _ramp_traces(result: Result, received: np.ndarray, place: tuple[int, ...]) -> list[go.Scatter]:
    times = views.time_axis(received.shape[-1], result.radar).pooled(views.TRACE_POINTS).values
    signals = {"received": received, "interference": result.interference, "cleaned": result.cleaned}
    return [
        go.Scatter(
            x=times,
            y=views.trace_samples(as_cube(signal)[place][None])[0].real,
            name=LABELS[key],
            line={"color": COLOURS[key], "width": 3 if key == "received" else 1.3},
        )
        for key, signal in signals.items()
    ]

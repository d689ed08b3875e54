"""A result's figure as a file. Plotly draws only in a browser, so Matplotlib makes the PNG, SVG and PDF."""

import io
from pathlib import Path

import numpy as np

from vss.model.errors import InputError
from vss.model.frame import as_cube
from vss.model.result import Result
from vss.plots import views
from vss.plots.theme import COLOURS, LABELS, MAP_SCALE

FIGURE_SUFFIXES = (".png", ".svg", ".pdf", ".html")
_MOST_MARKS = 300


def figure_suffix(path: Path) -> str:
    """The ending that decides a figure's format."""
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"A figure's name must end in {' or '.join(FIGURE_SUFFIXES)}, which decides its format.")
    return path.suffix.lower()


def figure_bytes(result: Result, suffix: str, title: str = "") -> bytes:
    """The maps before and after, over the ramp that lost most. The title is plain text, and heads a picture only."""
    if suffix == ".html":
        from vss.plots.results import figure_html, result_figure

        return figure_html(result_figure(result)).encode()
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.figure import Figure

    cleaned, interference = as_cube(result.cleaned), as_cube(result.interference)
    ramps, length = cleaned.shape[2:]
    figure = Figure(figsize=(12, 7), dpi=150, layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplot_mosaic("ab;cc", height_ratios=(3, 2))
    images = [views.map_image(samples, result.radar) for samples in (cleaned + interference, cleaned)]
    low = float(np.median(images[1].power_db)) - 5
    high = max(low + 30, *(float(image.power_db.max()) for image in images))
    colours = LinearSegmentedColormap.from_list("vss", [str(colour) for _, colour in MAP_SCALE])
    for name, image, key in zip("ab", images, ("received", result.method), strict=True):
        panel = panels[name]
        panel.set(title=LABELS[key], xlabel=image.x.label, ylabel=image.y.label)
        if image.y.count == 1:
            panel.plot(image.x.values, image.power_db[0], color=COLOURS[key], linewidth=0.8)
            panel.set(ylabel="Power (dB)", ylim=(low - 15, high + 5))
        else:
            mesh = panel.pcolormesh(
                image.x.values, image.y.values, image.power_db, cmap=colours, vmin=low, vmax=high, rasterized=True
            )
    if ramps > 1:
        figure.colorbar(mesh, ax=panels["b"], label="dB")
        strongest = sorted(result.detections, key=lambda one: -one.snr_db)[:_MOST_MARKS]
        places = [views.map_position(one.beat, one.doppler, result.radar, length) for one in strongest]
        x, y = np.reshape(places, (-1, 2)).T
        panels["b"].scatter(x, y, s=30, facecolors="none", edgecolors="white", linewidths=0.6)

    (place, heading), times = views.shown_ramp(result), views.time_axis(length, result.radar)
    for key, signal in (("received", cleaned + interference), ("cleaned", cleaned)):
        panels["c"].plot(times.values, signal[place].real, color=COLOURS[key], label=LABELS[key], linewidth=1)
    quantity = "Real part" if np.iscomplexobj(cleaned) else "Amplitude"
    panels["c"].set(title=heading, xlabel=times.label, ylabel=quantity, xmargin=0)
    panels["c"].legend(frameon=False, loc="upper right")
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix[1:])
    return buffer.getvalue()

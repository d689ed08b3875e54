"""One colour for each signal and method, and the template of every figure. The browser gets the same tables."""

from typing import Any

from vss.methods.names import CATALOGUE

INK = "#22262e"  # the dashboard's style sheet makes exactly this colour light in the dark theme
GRID = "rgba(128, 136, 150, 0.2)"
FONT = 'Inter, "Segoe UI", Helvetica, Arial, sans-serif'

# Label, colour, marker and dash. Within each table the colours stay apart under the three kinds of colour blindness.
SIGNALS = {
    "received": ("Received", "#9aa0a8", "circle", "solid"),
    "interference": ("Interference", "#d55e00", "diamond", "solid"),
    "cleaned": ("Cleaned", "#1f78d1", "circle", "solid"),
    "objects": ("Estimated objects", "#00a566", "circle", "solid"),
    "truth": ("Truth", INK, "circle-open", "dot"),
}
METHODS = {name: (method.label, *method.style) for name, method in CATALOGUE.items()} | {
    "zeroing-perfect": ("Zeroing (perfect mask)", "#a8641c", "triangle-left", "dash"),
    "clean": ("No interference", INK, "circle-open", "dot"),
}
LABELS, COLOURS, SYMBOLS, DASHES = (
    {key: style[column] for key, style in (SIGNALS | METHODS).items()} for column in range(4)
)

# Marks on a map differ in shape as well as in colour.
MARKS = {
    "hit": {"label": "Found", "color": "#ffffff", "symbol": "circle-open"},
    "miss": {"label": "Missed", "color": "#ff9a1f", "symbol": "square-open"},
    "false": {"label": "False alarm", "color": "#ff4f8b", "symbol": "x-thin-open"},
}

# A dark edge under each mark, so that it shows on the brightest cell too. Sizes are in pixels.
MARK_STYLE: dict[str, Any] = {"edge": "#0a0f24", "ring": 12, "cross": 7, "dot": 4, "width": 1.8, "edgeWidth": 4.4}
# Past so many marks in view, one needs this share of the view between it and every stronger one to be a ring, or a dot.
CROWD = {"from": 15, "ring": 0.06, "dot": 0.01}

# From night blue to pale yellow, with a lightness that only rises.
_MAP_COLOURS = ("#0a0f24", "#1b2255", "#27458c", "#2274a5", "#2ba3a6", "#6fcb9f", "#c8e6a0", "#fdf8d2")
MAP_SCALE = [[step / (len(_MAP_COLOURS) - 1), colour] for step, colour in enumerate(_MAP_COLOURS)]

_AXIS = {
    "gridcolor": GRID,
    "linecolor": GRID,
    "zeroline": False,
    "automargin": True,
    "title": {"standoff": 6, "font": {"size": 12}},
}
TEMPLATE: dict[str, Any] = {
    "layout": {
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": "rgba(0, 0, 0, 0)",
        "plot_bgcolor": "rgba(0, 0, 0, 0)",
        "colorway": [style[1] for style in METHODS.values()],
        "colorscale": {"sequential": MAP_SCALE},
        "margin": {"l": 52, "r": 12, "t": 32, "b": 42},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "#2b303b", "bordercolor": "#2b303b", "font": {"color": "#ffffff"}},
        "modebar": {"bgcolor": "rgba(0, 0, 0, 0)", "color": "#9aa0a8", "activecolor": "#1f78d1"},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}

GRAPH_CONFIG: dict[str, Any] = {
    "displaylogo": False,
    "showSendToCloud": False,  # or Plotly offers to send the user's data away
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "zoomIn2d", "zoomOut2d", "autoScale2d"],
    "toImageButtonOptions": {"filename": "vss", "scale": 2},
}

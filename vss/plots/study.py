"""A study's figures: curves with confidence bands, heatmaps and box plots.

They are plain dictionaries, which are quick enough to redraw while a study runs; `go.Figure(figure)` takes them.
Each point that stands for a trial carries its (experiment, point, method, trial) as `customdata`.
"""

import html
import math
from collections.abc import Callable, Sequence
from typing import Any

from vss.evaluation.metrics import METRICS, Metric
from vss.evaluation.study import Contender, Experiment
from vss.evaluation.summary import Statistic, Summary
from vss.evaluation.trials import Place
from vss.plots.theme import COLOURS, DASHES, INK, LABELS, MAP_SCALE, SYMBOLS, TEMPLATE

Figure = dict[str, Any]

_COUNT_KNEE = 0.1  # counts are drawn linearly below about this and logarithmically above, so that zero shows
_COUNT_TICKS = (0, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)
_LOG_STEPS = ((0.6, (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)), (2, (1, 2, 5)), (3.5, (1, 3)), (math.inf, (1,)))
_VARIANT_DASHES = ("dot", "longdash", "dashdot")
_BOUNDS = {"bound": "solid", "bound_clean": "dot"}


def method_label(contender: Contender) -> str:
    return LABELS[contender.method] if contender.name == contender.method else contender.name


def sweep_figure(summary: Summary, experiment: int, shown: slice = slice(None)) -> Figure:
    """The `shown` metrics over the swept parameter, or as a heatmap for each method where two are swept."""
    part = summary.study.experiments[experiment]
    return (_curves if len(part.sweep) == 1 else _heatmaps)(summary, experiment, part.metrics[shown])


def box_figure(summary: Summary, experiment: int, point: int) -> Figure:
    """How the trials spread at one point. A number in brackets counts a method's outliers; the farthest are marked."""
    part = summary.study.experiments[experiment]
    names = [name for name in part.metrics if METRICS[name].average != "share"]
    figure = _grid(len(names), min(len(names), 3), 250)
    for panel, name in enumerate(names):
        metric, ticks = METRICS[name], [""] * len(part.methods)
        for method, contender in enumerate(part.methods):
            place = Place(experiment, point, method)
            if not (statistic := summary.statistic(place, name)) or not statistic.box:
                continue
            shared = _named(part, method, panel)
            figure["data"] += _box(metric, statistic, place, COLOURS[contender.method], shared)
            ticks[method] = f"({statistic.outlier_count})" if statistic.outlier_count else ""
        axis = {"tickvals": list(range(len(ticks))), "ticktext": ticks, "range": [-0.6, len(ticks) - 0.4]}
        title = "Error of the beat (cycles a sample)" if name == "beat_rmse" else metric.label
        _label(figure, panel, title, axis | {"showgrid": False, "tickangle": 0}, _scale(metric, figure, panel))
    _one_legend_entry_each(figure)
    return figure


def _curves(summary: Summary, experiment: int, metrics: Sequence[str]) -> Figure:
    """Most timings miss, so a mean hides the blinding: over random ones, the range at the worst has a panel too."""
    part = summary.study.experiments[experiment]
    (sweep,) = part.sweep
    shown = [sweep.shown(value) for value in sweep.values]
    numeric = not isinstance(shown[0], str)
    order = sorted(range(len(shown)), key=lambda point: shown[point] if numeric else point)
    panels = [("seen_to", True)] * (part.random_timing and "seen_to" in metrics) + [(name, False) for name in metrics]
    figure = _grid(len(panels), 2 if len(panels) == 4 else min(len(panels), 3), 340 if len(panels) < 4 else 225)
    for panel, (name, at_worst) in enumerate(panels):
        for method in range(len(part.methods)):
            places = [Place(experiment, point, method) for point in order]
            found = [(place, summary.statistic(place, name)) for place in places]
            found = [(place, each and _at_worst(each) if at_worst else each) for place, each in found]
            figure["data"] += _curve(METRICS[name], [shown[point] for point in order], found, part, method, panel)
        for bound, dash in _BOUNDS.items() if name == "beat_rmse" else ():
            figure["data"].append(
                {
                    **_on(panel),
                    "x": [shown[point] for point in order],
                    "y": [_bound(summary, experiment, point, bound) for point in order],
                    "name": METRICS[bound].title,
                    "legendgroup": METRICS[bound].title,
                    "mode": "lines",
                    "line": {"color": INK, "width": 1.2, "dash": dash},
                    "hoverinfo": "skip",
                }
            )
        axis = {"title": {"text": part.label(sweep)}, "type": _axis_type(shown)}
        if (sweep.field.kind == "integer" or axis["type"] == "log") and len(shown) <= 10:
            axis["tickvals"] = shown  # type: ignore[assignment]
        timing = (", at the worst timing" if at_worst else ", on average") * (part.random_timing and name == "seen_to")
        _label(figure, panel, METRICS[name].label + timing, axis, _scale(METRICS[name], figure, panel))
    figure["data"].sort(key=lambda trace: "fill" not in trace)  # no band may cover a line
    _one_legend_entry_each(figure)
    return figure


def _at_worst(statistic: Statistic) -> Statistic | None:
    if not statistic.lowest:
        return None
    trial, value = statistic.lowest
    return Statistic(statistic.count, value, value, value, int(trial))


def _curve(
    metric: Metric,
    shown: Sequence[float | str],
    found: Sequence[tuple[Place, Statistic | None]],
    part: Experiment,
    method: int,
    panel: int,
) -> list[dict[str, Any]]:
    """A band and a line. A point without a value is a gap in the line."""
    contender = part.methods[method]
    colour, variant = COLOURS[contender.method], [each.method for each in part.methods[:method]].count(contender.method)
    known = [(x, each) for x, (_, each) in zip(shown, found, strict=True) if each]
    # On a logarithmic axis, an interval that reaches zero is cut off at a third of the value.
    lows = [max(each.low, each.value / 3) if metric.scale == "log" else each.low for _, each in known]
    shared = _named(part, method, panel)
    band = {
        "x": [x for x, _ in known + known[::-1]],
        "y": [_height(metric, y) for y in [each.high for _, each in known] + lows[::-1]],
        "mode": "lines",
        "fill": "toself",
        "fillcolor": "#808896" if colour == INK else colour,
        "opacity": 0.16,
        "line": {"width": 0},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    line = {
        "x": list(shown),
        "y": [each and _height(metric, each.value) for _, each in found],
        "customdata": [each and [*place, each.typical] for place, each in found],
        "text": [each and _hover(part, place, each) for place, each in found],
        "hovertemplate": "%{text}<extra></extra>",
        "mode": "lines+markers",
        "line": {"color": colour, "dash": _VARIANT_DASHES[variant % 3 - 1] if variant else DASHES[contender.method]},
        "marker": {"symbol": "star-open" if variant else SYMBOLS[contender.method], "size": 7},
    }
    return [shared | band, shared | line]


def _heatmaps(summary: Summary, experiment: int, metrics: Sequence[str]) -> Figure:
    part = summary.study.experiments[experiment]
    across, up = part.sweep
    columns = min(len(part.methods), 4)
    per_metric = columns * math.ceil(len(part.methods) / columns)
    figure = _grid(len(metrics) * per_metric, columns, 240)
    figure["layout"]["margin"]["t"] = 30
    xs, ys = ([_text(sweep.shown(value)) for value in sweep.values] for sweep in part.sweep)
    for row, name in enumerate(metrics):
        metric, colours = METRICS[name], f"coloraxis{row + 1 if row else ''}"
        for method, contender in enumerate(part.methods):
            panel = row * per_metric + method
            places = [[Place(experiment, i * len(ys) + j, method) for i in range(len(xs))] for j in range(len(ys))]
            found = [[(place, summary.statistic(place, name)) for place in line] for line in places]
            figure["data"].append(
                {
                    **_on(panel),
                    "type": "heatmap",
                    "x": xs,
                    "y": ys,
                    "z": [[each and _shade(metric, each.value) for _, each in line] for line in found],
                    "customdata": [[each and [*place, each.typical] for place, each in line] for line in found],
                    "text": [[each and _hover(part, place, each) for place, each in line] for line in found],
                    "hovertemplate": "%{text}<extra></extra>",
                    "hoverongaps": False,
                    "coloraxis": colours,
                    "xgap": 1,
                    "ygap": 1,
                }
            )
            plain = {"type": "category", "showgrid": False}
            side = {"title": {"text": part.label(up)}} if method % columns == 0 else {}
            _label(
                figure, panel, method_label(contender), plain | {"title": {"text": part.label(across)}}, plain | side
            )
        low, high = figure["layout"][_axis("y", row * per_metric)]["domain"]
        bar = {"y": (low + high) / 2, "len": high - low, "thickness": 10, "ypad": 0, "outlinewidth": 0}
        bar |= {"title": {"text": metric.label, "side": "right", "font": {"size": 12}}}
        scale = {"colorscale": MAP_SCALE, "reversescale": metric.higher_is_better, "colorbar": bar}
        cells = [cell.statistics for place, cell in summary.cells.items() if place.experiment == experiment]
        values = [each[name].value for each in cells if name in each and each[name].value > 0]
        if metric.scale != "linear":
            bar |= _ticks(metric, _COUNT_TICKS if metric.scale == "count" else _round_numbers(values), _shade)
        if metric.scale != "log" and metric.unit != "dB":
            scale |= {"cmin": 0, "cmax": _height(metric, max([1, *values]))}
        figure["layout"][colours] = scale
    return figure


def _box(
    metric: Metric, statistic: Statistic, place: Place, colour: str, shared: dict[str, Any]
) -> list[dict[str, Any]]:
    parts = zip(("lowerfence", "q1", "median", "q3", "upperfence"), statistic.box, strict=True)
    box = {name: [_height(metric, value)] for name, value in parts}
    box_style = {"line": {"color": colour, "width": 1.5}, "fillcolor": "rgba(128, 136, 150, 0.12)", "width": 0.6}
    trials = [[statistic.typical, statistic.box[2]], *statistic.outliers]
    marks = {
        "x": [place.method] * len(trials),
        "y": [_height(metric, value) for _, value in trials],
        "customdata": [[*place, trial] for trial, _ in trials],
        "text": [
            f"{'Outlier' if i else 'Median'}: {value:.3g}, trial {trial}" for i, (trial, value) in enumerate(trials)
        ],
        "hovertemplate": f"<b>{shared['name']}</b><br>%{{text}}<extra></extra>",
        "mode": "markers",
        "marker": {"color": colour, "size": 7, "symbol": ["diamond"] + ["circle-open"] * len(statistic.outliers)},
        "showlegend": False,
    }
    return [{**shared, "type": "box", "x": [place.method], **box, **box_style, "hoverinfo": "skip"}, shared | marks]


def _named(part: Experiment, method: int, panel: int) -> dict[str, Any]:
    contender = part.methods[method]
    return {**_on(panel), "name": method_label(contender), "legendgroup": contender.name, "legendrank": method + 1}


def _bound(summary: Summary, experiment: int, point: int, name: str) -> float | None:
    """All methods share the frames and so the bound, but for the one that runs without the interference."""
    methods = summary.study.experiments[experiment].methods
    for method in sorted(range(len(methods)), key=lambda index: methods[index].method == "clean"):
        if statistic := summary.statistic(Place(experiment, point, method), name):
            return statistic.value
    return None


def _hover(part: Experiment, place: Place, statistic: Statistic) -> str:
    interval = f" (95%: {statistic.low:.3g} to {statistic.high:.3g})" * (statistic.low < statistic.high)
    return (
        f"<b>{method_label(part.methods[place.method])}</b>, {html.escape(part.describe_point(place.point))}<br>"
        f"{statistic.value:.3g}{interval}, from {statistic.count} trials<br>"
        f"Such as trial {statistic.typical}"
    )


def _height(metric: Metric, value: float) -> float:
    return round(math.asinh(value / _COUNT_KNEE), 4) if metric.scale == "count" else value


def _shade(metric: Metric, value: float) -> float | None:
    if metric.scale == "log":
        return round(math.log10(value), 4) if value > 0 else None
    return _height(metric, value)


def _scale(metric: Metric, figure: Figure, panel: int) -> dict[str, Any]:
    """The vertical axis for what a panel holds."""
    if metric.scale == "count":
        return _ticks(metric, _COUNT_TICKS) | {"autorangeoptions": {"include": [-0.15, _height(metric, 1)]}}
    if metric.scale == "log":
        traces = [trace for trace in figure["data"] if trace["yaxis"] == _on(panel)["yaxis"]]
        heights = [y for trace in traces for key in ("y", "lowerfence", "upperfence") for y in trace.get(key, ()) if y]
        if max(heights, default=1) < 2 * min(heights, default=1):  # too narrow for round numbers
            return {"type": "log", "exponentformat": "e"}
        return {"type": "log", **_ticks(metric, _round_numbers(heights))}
    return {"range": [-0.03, 1.03]} if metric.average == "share" else {"autorangeoptions": {"include": [-0.03, 1]}}


def _ticks(metric: Metric, values: Sequence[float], place: Callable[..., float | None] = _height) -> dict[str, Any]:
    return {
        "tickvals": [place(metric, value) for value in values],
        "ticktext": [f"{value:.2g}" if value < 1 else f"{value:g}" for value in values],
    }


def _round_numbers(values: Sequence[float]) -> list[float]:
    """A handful of ticks for a logarithmic axis; Plotly's own crowd a small panel."""
    low, high = math.log10(min(values, default=1)), math.log10(max(values, default=1))
    steps = next(steps for decades, steps in _LOG_STEPS if high - low < decades)
    return [step * 10.0**power for power in range(math.floor(low) - 1, math.ceil(high) + 1) for step in steps]


def _axis_type(shown: Sequence[Any]) -> str:
    if isinstance(shown[0], str):
        return "category"
    ordered = sorted(shown)
    spread_out = ordered[0] > 0 and ordered[-1] >= 30 * ordered[0] and ordered[len(ordered) // 2] < ordered[-1] / 4
    return "log" if spread_out else "linear"


def _text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _grid(panels: int, columns: int, row_height: int) -> Figure:
    """Empty panels, each with room for a title above it and an axis below."""
    columns = max(columns, 1)
    rows = max(math.ceil(panels / columns), 1)
    gap, step = 0.065, 78
    width, area = (1 + gap) / columns, rows * row_height - step
    layout: dict[str, Any] = {
        "template": TEMPLATE,
        "height": area + 116,
        "margin": {"l": 50, "r": 14, "t": 66, "b": 50},
        "legend": {"yref": "container", "y": 0.995, "yanchor": "top", "traceorder": "normal"},
        "hovermode": "closest",
        "annotations": [],
    }
    for panel in range(panels):
        row, column = divmod(panel, columns)
        top = 1 - row * row_height / area
        across = [column * width, min((column + 1) * width - gap, 1)]
        down = [max(top - (row_height - step) / area, 0), top]
        layout[_axis("x", panel)] = {"domain": across, "anchor": _on(panel)["yaxis"], "visible": False}
        layout[_axis("y", panel)] = {"domain": down, "anchor": _on(panel)["xaxis"], "visible": False}
    return {"data": [], "layout": layout}


def _label(figure: Figure, panel: int, title: str, x: dict[str, Any], y: dict[str, Any]) -> None:
    layout = figure["layout"]
    layout[_axis("x", panel)] |= x | {"visible": True}
    layout[_axis("y", panel)] |= y | {"visible": True}
    corner = {"x": layout[_axis("x", panel)]["domain"][0], "y": layout[_axis("y", panel)]["domain"][1]}
    anchors = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom", "showarrow": False}
    layout["annotations"].append({"text": f"<b>{title}</b>", **corner, **anchors})


def _one_legend_entry_each(figure: Figure) -> None:
    seen = set()
    for trace in figure["data"]:
        if "showlegend" not in trace:
            trace["showlegend"] = trace["legendgroup"] not in seen
            seen.add(trace["legendgroup"])


def _axis(letter: str, panel: int) -> str:
    return f"{letter}axis{panel + 1 if panel else ''}"


def _on(panel: int) -> dict[str, str]:
    return {f"{letter}axis": f"{letter}{panel + 1 if panel else ''}" for letter in "xy"}

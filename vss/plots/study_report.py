"""A study's report: one HTML file that opens offline."""

from html import escape

from plotly.io import to_html
from plotly.offline import get_plotlyjs

from vss.evaluation.metrics import METRICS
from vss.evaluation.summary import Summary
from vss.evaluation.trials import Place
from vss.plots.study import Figure, box_figure, method_label, sweep_figure
from vss.plots.theme import FONT, GRAPH_CONFIG, INK

BOX_LEGEND = (
    "Boxes span the middle half of the trials, and whiskers up to 1.5 boxes more. A number in brackets counts the "
    "outliers, of which the farthest are marked."
)
_STYLE = f"""
body {{ font: 15px/1.5 {FONT}; color: {INK}; max-width: 1150px; margin: 2em auto; padding: 0 1em; }}
h2 {{ margin-top: 2em; }}
summary {{ cursor: pointer; }}
pre {{ background: #f3f5f8; padding: 1em; overflow: auto; }}
table {{ border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 2px 10px; text-align: right; border-bottom: 1px solid #e0e4ea; }}
"""


def report_html(summary: Summary) -> str:
    study = summary.study
    body = [
        f"<h1>{escape(study.title)}</h1><p>{escape(study.description)}</p>",
        f"<p>{summary.extent}. Bands are 95% confidence intervals. Command: <code>{escape(summary.command)}</code></p>",
    ]
    for index, part in enumerate(study.experiments):
        body += [
            f"<h2>{escape(part.heading)}</h2>",
            _plot(sweep_figure(summary, index)),
            f"<h3>The trials at {escape(part.describe_point(part.box_point))}</h3><p>{BOX_LEGEND}</p>",
            _plot(box_figure(summary, index, part.box_point)),
            f"<details><summary>The numbers</summary>{_table(summary, index)}</details>",
        ]
    body.append(
        f"<h2>The study</h2><details><summary>study.toml</summary><pre>{escape(study.to_toml())}</pre></details>"
    )
    return (
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{escape(study.title)}</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head><body>{''.join(body)}</body></html>"
    )


def _plot(figure: Figure) -> str:
    config, height = GRAPH_CONFIG | {"responsive": True}, f"{figure['layout']['height']}px"
    return to_html(figure, config, include_plotlyjs=False, full_html=False, validate=False, default_height=height)


def _table(summary: Summary, experiment: int) -> str:
    part = summary.study.experiments[experiment]
    names = [*part.metrics, *(["bound"] if "beat_rmse" in part.metrics else []), "share_hit"]
    rows = [_row("th", ["Point", "Method", "Trials", "Failed", *(METRICS[name].label for name in names)])]
    for point in range(len(part.points)):
        where = part.describe_point(point)
        for method, contender in enumerate(part.methods):
            if cell := summary.cells.get(Place(experiment, point, method)):
                values = [f"{cell.statistics[name].value:.3g}" if name in cell.statistics else "" for name in names]
                rows.append(_row("td", [where, method_label(contender), str(cell.trials), str(cell.failed), *values]))
    return f"<table>{''.join(rows)}</table>"


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

"""A study's trials in a few figures for each point and method: what curves and box plots are drawn from."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from vss.evaluation.metrics import METRICS, Metric
from vss.evaluation.study import BUILT_IN_FOLDER, Study
from vss.evaluation.table import TrialTable
from vss.evaluation.trials import Place, Row
from vss.files.writing.results import csv_bytes
from vss.simulation.fields import storage

MOST_OUTLIERS = 6
_NORMAL = 1.959964  # two-sided 95%


class Statistic(NamedTuple):
    """The average of the `count` trials that have a value, with its 95% confidence interval.

    `typical` is the trial at the median. `box` holds the lower whisker, the quartiles and the upper whisker.
    Of the `outlier_count` trials beyond the whiskers, `outliers` lists the farthest as (trial, value), and
    `lowest` is such a pair too.
    """

    count: int  # type: ignore[assignment]
    value: float
    low: float
    high: float
    typical: int
    box: Sequence[float] = ()
    outlier_count: int = 0
    outliers: Sequence[Sequence[float]] = ()
    lowest: Sequence[float] = ()


@dataclass(frozen=True)
class Cell:
    """One method at one point. `trials` counts the `failed` ones too."""

    trials: int
    failed: int
    statistics: dict[str, Statistic]


@dataclass(frozen=True)
class Summary:
    """`command` is how to get these figures again."""

    study: Study
    command: str
    cells: dict[Place, Cell]

    @property
    def runs(self) -> int:
        return sum(cell.trials for cell in self.cells.values())

    @property
    def failed(self) -> int:
        return sum(cell.failed for cell in self.cells.values())

    @property
    def extent(self) -> str:
        """Such as "500 trials a point, none failed"."""
        trials = f"{self.study.trials:,} trial{'s' * (self.study.trials > 1)} a point"
        if self.runs < self.study.runs:
            trials = f"{self.runs:,} of {self.study.runs:,} runs done, for {trials}"
        return f"{trials}; {f'{self.failed:,}' if self.failed else 'no'} run{'s' * (self.failed > 1)} failed"

    def statistic(self, place: Place, metric: str) -> Statistic | None:
        return self.cells[place].statistics.get(metric) if place in self.cells else None

    def to_json(self) -> str:
        """With a line for each cell."""
        head = {"version": storage.FORMAT_VERSION, "command": self.command, "study": self.study.to_dict()}
        cells = [[*place, cell.trials, cell.failed, cell.statistics] for place, cell in sorted(self.cells.items())]
        lines = ",\n".join(json.dumps(cell, separators=(",", ":")) for cell in cells)
        return f'{json.dumps(head)[:-1]},\n"cells": [\n{lines}\n]}}\n'

    @classmethod
    def from_json(cls, text: str) -> Self:
        values = storage.unversioned(json.loads(text), "summary")
        cells = {
            Place(*place): Cell(trials, failed, {name: Statistic(*fields) for name, fields in statistics.items()})
            for *place, trials, failed, statistics in values["cells"]
        }
        return cls(Study.from_dict(values["study"]), values["command"], cells)

    def to_csv(self) -> bytes:
        """A line for each cell, with each metric's average and interval."""
        table = TrialTable(self.study)
        header = ["experiment", "point", *table.parameters, "method", "trials", "failed"]
        lines: list[list[Any]] = [header + [name + end for name in METRICS for end in ("", "_low", "_high")]]
        for place, cell in sorted(self.cells.items()):
            averages = [cell.statistics[name][1:4] if name in cell.statistics else ("",) * 3 for name in METRICS]
            lines.append([*table.labels[place], cell.trials, cell.failed, *(x for each in averages for x in each)])
        return csv_bytes(lines)


def summarise(study: Study, rows: Iterable[Row], command: str) -> Summary:
    by_place: dict[Place, list[Row]] = {}
    for row in rows:
        by_place.setdefault(row.place, []).append(row)
    return Summary(study, command, {place: summarise_cell(study, each) for place, each in by_place.items()})


def summarise_cell(study: Study, rows: Sequence[Row]) -> Cell:
    """The cell of rows that share a place. Only the metrics that their experiment shows get box plots."""
    rows = sorted(rows, key=lambda row: row.trial)
    trials = np.array([row.trial for row in rows])
    shown = study.experiments[rows[0].place.experiment].metrics
    statistics = {}
    for name, metric in METRICS.items():
        values = np.array([getattr(row.measures, name) for row in rows], float)
        if (known := np.isfinite(values)).any():
            statistics[name] = _statistic(metric, values[known], trials[known], name in shown)
    return Cell(len(rows), sum(bool(row.measures.failure) for row in rows), statistics)


@cache
def stored_summary(name: str) -> Summary:
    """What a built-in study gave when it was last run for the release."""
    return Summary.from_json((BUILT_IN_FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def _statistic(metric: Metric, values: np.ndarray, trials: np.ndarray, with_box: bool) -> Statistic:
    typical = int(trials[np.argsort(values, kind="stable")[values.size // 2]])
    value, low, high = map(_rounded, _average(metric, values))
    if not with_box or metric.average == "share":
        return Statistic(values.size, value, low, high, typical)
    lower, median, upper = np.quantile(values, (0.25, 0.5, 0.75))
    beyond = np.maximum(lower - values, values - upper) - 1.5 * (upper - lower)
    inside, outside = values[beyond <= 0], np.flatnonzero(beyond > 0)
    farthest = outside[np.argsort(-beyond[outside], kind="stable")[:MOST_OUTLIERS]]
    box = [_rounded(x) for x in (min(inside.min(), lower), lower, median, upper, max(inside.max(), upper))]
    outliers = [[int(trials[index]), _rounded(values[index])] for index in farthest]
    lowest = [int(trials[values.argmin()]), _rounded(values.min())] if metric.higher_is_better else []
    return Statistic(values.size, value, low, high, typical, box, outside.size, outliers, lowest)


def _average(metric: Metric, values: np.ndarray) -> tuple[float, float, float]:
    """Wilson's interval for a share, and otherwise Student's, of the squares for a root mean square."""
    count = values.size
    if metric.average == "share":
        share, weight = values.mean(), _NORMAL**2 / count
        middle, half = share + weight / 2, math.sqrt(weight * (share * (1 - share) + weight / 4))
        return share, max((middle - half) / (1 + weight), 0) * (share > 0), min((middle + half) / (1 + weight), 1)
    terms = values**2 if metric.average == "rms" else values
    half = special.stdtrit(count - 1, 0.975) * terms.std(ddof=1) / math.sqrt(count) if count > 1 else 0
    mean, low, high = terms.mean() + np.array([0, -half, half])
    if metric.unit != "dB":  # all else is never negative
        low = max(low, 0)
    return (math.sqrt(mean), math.sqrt(low), math.sqrt(high)) if metric.average == "rms" else (mean, low, high)


def _rounded(value: float) -> float:
    short = float(f"{value:.4g}")
    return int(short) if short.is_integer() else short

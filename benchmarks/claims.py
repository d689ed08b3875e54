"""The tables of the built-in studies, from their stored summaries: `python -m benchmarks.claims [--write]`.

`--write` puts all of them into results/claims.md, and renews those that the docs mark with their names.
"""

import argparse
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from vss.evaluation.study import BUILT_IN
from vss.evaluation.summary import Statistic, stored_summary
from vss.evaluation.trials import Place
from vss.plots.study import method_label

PAGES = [Path(__file__).parent.parent / "docs" / name for name in ("reproduction.md", "studies.md")]
RESULTS = Path(__file__).parent / "results" / "claims.md"
Statistics = dict[str, Statistic]
_MARKED = re.compile(r"(<!-- claims: (\S+) -->\n)(?:\|.*\n)*")


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *lines = (f"| {' | '.join(row)} |\n" for row in (header, *rows))
    return f"{head}{'|---' * len(header)}|\n{''.join(lines)}"


def count(value: float) -> str:
    return f"{value:.{0 if value >= 10 or not value else 1 if value >= 1 else 2}f}"


def half_width(statistic: Statistic) -> float:
    return (statistic.high - statistic.low) / 2


def over_bound(cell: Statistics) -> str:
    """The RMSE over the bound, and the share of the trials that it counts."""
    if not (rmse := cell.get("beat_rmse")):
        return "no trial"
    ratio, spread = (value / cell["bound"].value for value in (rmse.value, half_width(rmse)))
    level = f"{ratio:.2f} ± {spread:.2f}" if ratio < 10 else f"{ratio:.0f}"
    return f"{level} ({cell['right_order'].value:.0%})"


def errors(cell: Statistics) -> str:
    return f"{count(cell['misses'].value)} / {count(cell['false_alarms'].value)}"


def mean_error(cell: Statistics) -> str:
    return f"{cell['mean_error'].value:.3f}" if "mean_error" in cell else "no trial"


def reach(cell: Statistics) -> str:
    found = cell["seen_to"]
    return f"{found.value:.0f}, {found.lowest[1]:.0f} / {count(cell['false_alarms'].value)}"


def over_sweep(study: str, experiment: str, text: Callable[[Statistics], str]) -> str:
    """A row for each method, and a column for each swept value."""
    summary = stored_summary(study)
    index, part = next(each for each in enumerate(summary.study.experiments) if each[1].name == experiment)
    (sweep,) = part.sweep
    points = range(len(sweep.values))
    rows = (
        [method_label(contender), *(text(summary.cells[Place(index, point, method)].statistics) for point in points)]
        for method, contender in enumerate(part.methods)
    )
    return markdown([part.label(sweep), *(f"{sweep.shown(value):g}".replace("-", "−") for value in sweep.values)], rows)


def at_the_box_plots() -> str:
    summary, rows = stored_summary("paper-comparison"), []
    part = summary.study.experiments[1]
    for method, contender in enumerate(part.methods):
        cell = summary.cells[Place(1, part.box_point, method)].statistics
        counts = (f"{count(cell[name].value)} ± {count(half_width(cell[name]))}" for name in ("misses", "false_alarms"))
        rows.append([method_label(contender), mean_error(cell), *counts, str(cell["false_alarms"].outlier_count)])
    return markdown(["Method", "Mean assigned error (cells)", "Misses", "False alarms", "Their outliers"], rows)


def tables() -> dict[str, str]:
    return {
        "runs": markdown(["Study", "Extent"], ([f"`{name}`", stored_summary(name).extent] for name in BUILT_IN)),
        **{f"bound-{name}": over_sweep("paper-bound", name, over_bound) for name in ("snr", "sir", "wrong-filter")},
        **{f"bound-{name}-errors": over_sweep("paper-bound", name, errors) for name in ("sir", "wrong-filter")},
        "comparison-boxes": at_the_box_plots(),
        **{f"comparison-{name}": over_sweep("paper-comparison", name, errors) for name in ("snr", "sir")},
        "comparison-sir-error": over_sweep("paper-comparison", "sir", mean_error),
        **{f"beyond-{name}": over_sweep("beyond", name, errors) for name in ("share", "interferers", "filter")},
        "detection-range": over_sweep("detection-range", "distance", reach),
    }


def renewed(page: str, current: dict[str, str]) -> str:
    return _MARKED.sub(lambda match: match[1] + current[match[2]], page)


def report(current: dict[str, str]) -> str:
    legend = (
        "A cell such as 0.2 / 5 is misses / false alarms a frame, and ± is a 95% interval. Against the bound it is\n"
        "the beat's RMSE over the Cramér-Rao bound, in the share of the trials that found exactly one object.\n"
    )
    return "\n".join([legend, *(f"## {name}\n\n{table}" for name, table in current.items())])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the tables into the docs")
    write, current = parser.parse_args().write, tables()
    if not write:
        print(report(current))
        return
    RESULTS.write_text(report(current), encoding="utf-8")
    for path in PAGES:
        path.write_text(renewed(path.read_text(encoding="utf-8"), current), encoding="utf-8")


if __name__ == "__main__":
    main()

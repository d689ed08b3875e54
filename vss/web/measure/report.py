"""How a run ended: its figures, warnings and tables, from the reports that work.py makes."""

import shlex
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import dash_ag_grid as dag
from dash import html
from dash.development.base_component import Component

from vss.evaluation.scores import score
from vss.files.flags import as_flags
from vss.processing.digest import counted
from vss.web.components import panel
from vss.web.measure.choice import Run

Report = Mapping[str, Any]

# A field's title and its d3 format. A column shows where its field is known.
_DETECTION_COLUMNS = {
    "range": ("Range (m)", ".3f"),
    "beat": ("Beat (cycles/sample)", ".5f"),
    "velocity": ("Velocity (m/s)", ".3f"),
    "doppler": ("Doppler (cycles/ramp)", ".5f"),
    "snr_db": ("SNR (dB)", ".1f"),
    "amplitude": ("Amplitude", ".4~g"),
}
_OUTRANKED_BY = {"beat": "range", "doppler": "velocity", "rate": "slope"}
_BURST_COLUMNS = {
    "ramp": ("Ramp", "d"),
    "crossing": ("Crossing (sample)", ".1f"),
    "slope": ("Slope (MHz/µs)", ".3f"),
    "other_slope": ("or (MHz/µs)", ".3f"),
    "rate": ("κ (per sample²)", ".3e"),
    "snr_db": ("SNR (dB)", ".1f"),
}
_GRID_THEME = (
    "themeQuartz.withParams({backgroundColor: 'var(--vss-surface)', foregroundColor: 'var(--vss-ink)', "
    "borderColor: 'var(--vss-border)', accentColor: 'var(--vss-accent)', fontFamily: 'inherit', fontSize: 13, "
    "headerFontSize: 12, spacing: 5, browserColorScheme: 'inherit'})"
)


def figures(report: Report | None, original: Report | None = None) -> list[Component]:
    """The headline figures; without a report, their empty places."""
    if report is None:
        return [_figure(title, "…") for title in ("Floor", "Ramps hit", "Interferer's slope", "Detections")]
    before, after, slopes = report["floor_before"], report["floor_after"], report["slopes"]
    floor = "none" if before is None or after is None else f"{before:z.1f} → {after:z.1f} dB"
    was = f"original {report['floor_original']:.1f} dB" if "floor_original" in report else "before → after"
    bursts = counted(report["burst_count"], "burst") if report["burst_count"] or not report["hit_ramps"] else ""
    more = f"and {', '.join(slopes[1:3])}{', …' * (len(slopes) > 3)}" if len(slopes) > 1 else ""
    shown = [
        _figure("Floor", floor, was),
        _figure("Ramps hit", f"{report['hit_ramps']} of {report['shape'][0]}", bursts, "#measure-tables"),
        _figure("Interferer's slope", slopes[0] if slopes else "none", more),
        _figure("Detections", f"{report['detection_count']:,}", _of_detections(report, original), "#measure-tables"),
    ]
    if report["loss_db"] is not None:
        shown.insert(1, _figure("Loss", f"{report['loss_db']:z.1f} dB", "of sensitivity"))
    if "error_db" in report:
        shown.append(_figure("Error to the original", f"{max(report['error_db'], -200):.1f} dB", "of what was added"))
    return shown


def tables(report: Report) -> list[Component]:
    return [
        _table("Detections", report["detections"], report["detection_count"], _DETECTION_COLUMNS, "strongest"),
        _table("Bursts", report["bursts"], report["burst_count"], _BURST_COLUMNS, "first"),
    ]


def batch_command(run: Run, names: Sequence[str], raw: bool) -> str:
    """The command that cleans all frames and channels, read and treated as on the page."""
    treatment = run.treatment.model_dump(exclude_defaults=True)
    unused = {"unknown": ("cutoff", "centre", "rolloff", "order"), "butterworth": ("rolloff",)}
    for name in unused.get(run.treatment.filter, ("order",)):
        treatment.pop(name, None)
    options = run.source.reading.model_dump(exclude_defaults=True) | treatment
    if "receiver" in options:
        options["receiver_type"] = options.pop("receiver")
    places = dict.fromkeys(name.partition("/")[0] for name in names)  # of a dropped folder, its name alone
    files = shlex.join(f"./{place}" if place.startswith("-") else place for place in places)
    words = ["vss mitigate", files, as_flags(options), "--all -o", "cleaned.bin" if raw else "cleaned.npz"]
    return " ".join(filter(None, words))


def _figure(title: str, value: str, detail: str = "", link: str | None = None) -> Component:
    return html.Div([html.Dt(title), html.Dd([html.A(value, href=link) if link else value, html.Small(detail)])])


def _of_detections(report: Report, original: Report | None) -> str:
    if original is None:
        return f"{report['moving']:,} moving" if report["shape"][0] > 1 and report["detection_count"] else ""
    true, found = ([SimpleNamespace(**row) for row in one["detections"]] for one in (original, report))
    outcome = score(true, found, tuple(report["shape"]))  # type: ignore[arg-type]
    return f"{len(outcome.hits)} of the original's {len(true)}, {len(outcome.false_alarms)} new"


def _table(
    title: str, rows: list[dict[str, Any]], count: int, columns: Mapping[str, tuple[str, str]], which: str
) -> Component:
    if not rows:
        return panel(title, html.P("None.", className="muted"), id=f"measure-{title.lower()}")
    definitions = [
        {"field": field, "headerName": name, "valueFormatter": {"function": f"d3.format('{style}')(params.value)"}}
        for field, (name, style) in columns.items()
        if rows[0].get(field) is not None and rows[0].get(_OUTRANKED_BY.get(field, "")) is None
    ]
    grid = dag.AgGrid(
        rowData=rows,
        columnDefs=definitions,
        defaultColDef={"type": "rightAligned", "flex": 1, "minWidth": 90, "wrapHeaderText": True, "resizable": False},
        dashGridOptions={
            "theme": {"function": _GRID_THEME},
            "enableCellTextSelection": True,
            "headerHeight": 42,
            "rowHeight": 28,
        },
        style={"height": 46 + 28 * min(max(len(rows), 2), 10)},
    )
    heading = f"{title}: the {which} {len(rows):,} of {count:,}" if count > len(rows) else f"{title}: {count:,}"
    return panel(heading, grid, id=f"measure-{title.lower()}")

"""How a run ended: its verdict and figures, from the summary that a worker makes."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from dash import html
from dash.development.base_component import Component

from vss.evaluation.scores import score
from vss.processing.digest import counted
from vss.web.measure.controls import action_button
from vss.web.measure.summary import Summary
from vss.web.measure.verdict import AdviceText, Verdict

_LOSS = "How much stronger an object must be than without the interference, to be found as well"


def verdict(found: Verdict | None, prefix: str = "", has_config: bool = False) -> Component:
    """Without one, its place."""
    if found is None:
        return html.Div(html.H2("Cleaning this frame…", className="headline"))
    lines: list[Component] = [part for title, text in found.lines for part in (html.Dt(title), html.Dd(text))]
    if found.advice.sentence:
        button = action_button("Your .cfg with this change", "download", "download", **{"data-suffix": ".cfg"})
        offer = [button] if has_config and found.advice.in_profile else []
        lines += [html.Dt("Advice"), html.Dd([_advice(found.advice), *offer])]
    tone: dict[str, Any] = {"data-tone": found.tone}
    return html.Div(
        [html.H2(prefix + found.headline, className="headline", title=_LOSS), html.Dl(lines, className="lines")], **tone
    )


def figures(summary: Summary | None, original: Mapping[str, Any] | None = None) -> list[Component]:
    """The headline figures; without a summary, their empty places. `original` is the report of `original_job`."""
    if summary is None:
        return [_figure(title, "…") for title in ("Floor", "Ramps hit", "Objects")]
    before, after, hit = summary.figures.floor_before, summary.figures.floor_after, summary.figures.hit_ramps
    floor = "none" if before is None or after is None else f"{before:z.1f} → {after:z.1f} dB"
    was = "before → after" if summary.floor_original is None else f"original {summary.floor_original:.1f} dB"
    bursts = counted(summary.bursts.count, "burst") if summary.bursts.count else ""
    shown = [
        _figure("Floor", floor, was),
        _figure("Ramps hit", f"{hit} of {summary.shape[0]}", bursts),
        _figure("Objects", f"{summary.objects.count:,}", _of_detections(summary, original)),
    ]
    if summary.error_db is not None:
        shown.append(_figure("Error to the original", f"{max(summary.error_db, -200):.1f} dB", "of what was added"))
    return shown


def _advice(advice: AdviceText) -> Component | str:
    if not advice.changes:
        return advice.sentence
    head = html.Thead(html.Tr([html.Th(title) for title in ("Change", "Samples hit", "At any timing")]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in advice.changes])
    premises = html.Ul([html.Li(text) for text in advice.assumptions], className="muted")
    return html.Details([html.Summary(advice.sentence), html.Table([head, body], className="facts"), premises])


def _figure(title: str, value: str, detail: str = "") -> Component:
    return html.Div([html.Dt(title), html.Dd([value, html.Small(detail)])])


def _of_detections(summary: Summary, original: Mapping[str, Any] | None) -> str:
    if original is None:
        return f"{summary.moving:,} with Doppler" if summary.shape[0] > 1 and summary.objects.count else ""
    true, found = ([SimpleNamespace(**row) for row in rows] for rows in (original["detections"], summary.detections))
    outcome = score(true, found, summary.shape)  # type: ignore[arg-type]
    return f"{len(outcome.hits)} of the original's {counted(len(true), 'detection')}, {len(outcome.false_alarms)} new"

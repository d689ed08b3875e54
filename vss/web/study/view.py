"""What the Study page shows of a stored or a running study: new properties, by the id of their component."""

from typing import Any

from dash import html

from vss.evaluation.study import BUILT_IN, find_study
from vss.evaluation.summary import Summary
from vss.evaluation.trials import Place
from vss.plots.study import box_figure, method_label, sweep_figure
from vss.web.links import DEFAULT_COMPARISON, explore_link
from vss.web.study.form import OWN
from vss.web.study.routes import FILES, GONE
from vss.web.study.runs import StudyRun, studies

Properties = dict[str, dict[str, Any]]

_FIRST_METRICS = 3  # the others are folded away
_INVITATION = (
    "One frame is an anecdote. Choose a scenario, one or two parameters and the methods, and press Run: every method "
    "sees the same frames, and the curves fill in as the trials end."
)
_FROM_EXPLORE = "Press Run to ask that of the scene in Explore, with the methods whose maps it shows."


def view(choice: str, key: str | None, experiment: str | None, point: str | None, drawn: dict[str, Any]) -> Properties:
    """`key` names the choice's run, if it has one. Figures that `drawn` says the page has are not sent again."""
    run = studies.find(key)
    live = run is not None and run.state == "running"  # read first: rows may still arrive below
    changes = _progress(run, choice)
    lost = key is not None and run is None
    replaced = lost and choice in BUILT_IN
    changes["study-notice"] = {"children": f"{GONE} Below are the stored results." if replaced else ""}
    key = key if run else choice
    if not (summary := studies.summary(key)):
        return changes | {
            "study-title": {"children": "Your own sweep" if choice == OWN else find_study("detection-range").title},
            "study-description": {"children": GONE if lost else _INVITATION if choice == OWN else _FROM_EXPLORE},
            "study-extent": {"children": ""},
            **{name: {"hidden": True} for name in ("study-results", "study-files")},
            "study-drawn": {"data": {}},
        }

    parts, same_study = summary.study.experiments, drawn.get("key") == key
    # A control's value names what it belongs to. `drawn` may lag behind, and must not take the user's choice back.
    tabs = [f"{key} {index}" for index in range(len(parts))]
    part = tabs.index(experiment) if experiment in tabs else 0
    points = [f"{tabs[part]} {index}" for index in range(len(parts[part].points))]
    at = points.index(point) if point in points else parts[part].box_point
    same_part = same_study and drawn.get("experiment") == part
    if not same_study:
        changes |= _about(summary, str(key), stored=run is None)
    if experiment not in tabs:
        headings = [{"value": tab, "label": one.heading} for tab, one in zip(tabs, parts, strict=True)]
        changes["study-experiment"] = {
            "data": headings,
            "value": tabs[0],
            "display": "none" if len(tabs) == 1 else None,
        }
    if point not in points:
        labels = [{"value": value, "label": parts[part].describe_point(index)} for index, value in enumerate(points)]
        changes["study-point"] = {"data": labels, "value": points[at]}
    if not same_part or drawn.get("runs") != summary.runs:
        changes["study-answer"] = {"children": blinding_distances(summary, part)}
        changes["study-curves"] = _graph(sweep_figure(summary, part, slice(_FIRST_METRICS)), f"{key} {part}")
        changes["study-more"] = _graph(sweep_figure(summary, part, slice(_FIRST_METRICS, None)), f"{key} {part}")
        if len(parts[part].metrics) <= _FIRST_METRICS:
            changes["study-more"]["style"]["display"] = "none"
    if "study-curves" in changes or drawn.get("point") != at:
        changes["study-boxes"] = _graph(box_figure(summary, part, at), f"{key} {part} {at}")
    origin = "The same from a terminal: " if run else "Stored results of "
    extent = [f"{summary.extent}. {origin}", html.Code(summary.command)]
    state = {"key": key, "experiment": part, "point": at, "runs": summary.runs, "live": live}
    return changes | {"study-extent": {"children": extent}, "study-drawn": {"data": state}}


def blinding_distances(summary: Summary, experiment: int) -> str:
    """For a sweep of the distance over random timings: from where the worst one halves the range of "clean"."""
    part = summary.study.experiments[experiment]
    sweep, names = part.sweep[0], [each.method for each in part.methods]
    if not (part.random_timing and len(part.sweep) == 1 and sweep.parameter.endswith(".distance") and "clean" in names):
        return ""
    answers, farthest = [], max(sweep.values)
    for method, contender in enumerate(part.methods):
        halved = []
        for point, distance in enumerate(sweep.values):
            own, free = (
                summary.statistic(Place(experiment, point, one), "seen_to") for one in (method, names.index("clean"))
            )
            if not (own and own.lowest and free):
                return ""
            halved += [distance] * (own.lowest[1] < free.value / 2)
        if contender.method != "clean":
            where = f"{'even ' * (farthest in halved)}from {max(halved):g} m" if halved else "never"
            answers.append(f"{method_label(contender)}: {where}.")
    so_far = " so far" * (summary.runs < summary.study.runs)
    return f"Range halved at the worst timing{so_far}? {' '.join(answers)}"


def trial_link(key: str | None, where: Any) -> str | None:
    """The link to the trial that a figure's `customdata` names, if the study is still there."""
    if not (summary := studies.summary(key)) or not isinstance(where, list):
        return None
    experiment, point, method, trial = where
    perfect = summary.study.experiments[experiment].methods[method].method == "zeroing-perfect"
    scenario = summary.study.trial_scenario(experiment, point, method, trial)
    return explore_link(scenario, compare=("zeroing-perfect", "vss") if perfect else DEFAULT_COMPARISON)


def _about(summary: Summary, key: str, stored: bool) -> Properties:
    files = {
        f"study-file-{name.split('.')[0]}": {"href": f"/api/study/{key}/{name}", "hidden": stored and "trials" in name}
        for name in FILES
    }
    return {
        "study-title": {"children": summary.study.title},
        "study-description": {"children": summary.study.description},
        **{name: {"hidden": False} for name in ("study-results", "study-files")},
        **files,
    }


def _progress(run: StudyRun | None, choice: str) -> Properties:
    if run is None:
        return {"study-live": {"hidden": True}}
    state, left = run.state, run.seconds_left()
    words = {
        "running": "Starting" if left is None else f"About {_duration(left)} left",
        "stopped": f"Stopped. {run.problem}".strip(),
        "done": "Done",
    }
    return {
        "study-live": {"hidden": False},
        "study-progress": {"value": 100 * run.count / run.study.runs},
        "study-state": {"children": words[state]},
        "study-cancel": {"hidden": state in ("stopped", "done")},
        "study-resume": {"hidden": state != "stopped"},
        "study-stored": {"hidden": choice not in BUILT_IN or state == "running"},
    }


def _graph(figure: dict[str, Any], revision: str) -> dict[str, Any]:
    figure["layout"]["uirevision"] = revision  # zoom and hidden curves survive new trials
    return {"figure": figure, "style": {"height": figure["layout"].pop("height")}}


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"

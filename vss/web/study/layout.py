"""The Study page's controls and panels."""

from typing import Any, get_args

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from vss.evaluation.study import StudyMethod
from vss.plots.study_report import BOX_LEGEND
from vss.plots.theme import LABELS
from vss.simulation.presets import PRESETS
from vss.web.components import graph, icon, page, page_root, panel
from vss.web.study.form import BLINDING, FROM_EXPLORE, OWN
from vss.web.study.routes import FILES

# The controls that a reload restores, and what they hold at first.
FORM: dict[str, Any] = {
    "choice": "detection-range",
    "scenario": FROM_EXPLORE,
    "parameter-1": "sir_db",
    "values-1": "",
    "parameter-2": None,
    "values-2": "",
    "methods": ["clean", "zeroing", "mca", "vss"],
    "bound": [],
    "trials": 20,
    "detectors": [],
    "timing": [],
}
_CHOICES = {
    "detection-range": "Blinding distance: the street",
    BLINDING: "Blinding distance: Explore's scene",
    "paper-bound": "Paper: against the bound",
    "paper-comparison": "Paper: all methods compared",
    "beyond": "Beyond the paper",
    OWN: "Your own sweep",
}


def study_page() -> Component:
    stores = [dcc.Store(id=f"study-{name}") for name in ("link", "runs", "drawn", "tick", "clicked", "go")]
    stores.append(dcc.Store(id="study-opened", data=FORM))
    return page_root("study", page(_heading(), *_figures(), sidebar=_controls()), *stores)


def _options(labels: dict[str, str]) -> Any:
    return [{"value": value, "label": label} for value, label in labels.items()]


def _controls() -> list[Component]:
    scenarios = {FROM_EXPLORE: "The one in Explore"} | {name: preset.title for name, preset in PRESETS.items()}
    own = [
        dmc.Select(id="study-scenario", label="Scenario", data=_options(scenarios), allowDeselect=False),
        *_axis(1, "Parameter"),
        *_axis(2, "Second parameter, for a heatmap"),
        dmc.MultiSelect(
            id="study-methods", label="Methods", data=_options({name: LABELS[name] for name in get_args(StudyMethod)})
        ),
        dmc.CheckboxGroup(dmc.Checkbox(label="Give each trial another timing", value="on"), id="study-timing"),
        dmc.CheckboxGroup(
            dmc.Checkbox(label="Run each with both detectors: lines and CFAR", value="on"), id="study-detectors"
        ),
        dmc.CheckboxGroup(dmc.Checkbox(label="Compare with the Cramér-Rao bound", value="on"), id="study-bound"),
    ]
    downloads = [
        html.A([icon("download"), label], id=f"study-file-{name.split('.')[0]}", className="tool", download=name)
        for name, label in FILES.items()
    ]
    return [
        dmc.Select(id="study-choice", label="Study", data=_options(_CHOICES), allowDeselect=False),
        html.Div(own, id="study-own", className="fields", hidden=True),
        html.Div(
            [
                dmc.NumberInput(id="study-trials", label="Trials a point", min=1, allowDecimal=False),
                dmc.Button("Run", id="study-run", leftSection=icon("play")),
            ],
            className="start",
        ),
        html.P(id="study-problem", className="alert", role="alert"),
        html.Div(
            [*downloads, html.Button([icon("picture"), "Figures (PNG)"], id="study-picture", className="tool")],
            id="study-files",
            hidden=True,
        ),
    ]


def _axis(number: int, label: str) -> list[Component]:
    optional = number == 2
    chooser = dmc.Select(
        id=f"study-parameter-{number}",
        label=label,
        placeholder="None",
        searchable=True,
        clearable=optional,
        allowDeselect=optional,
        maxDropdownHeight=360,
    )
    help_text = "A list, or a range such as “-40 to 0 step 10”."
    return [chooser, dmc.TextInput(id=f"study-values-{number}", label="Values", description=help_text)]


def _heading() -> Component:
    progress = [
        dmc.Progress(id="study-progress", value=0, **{"aria-label": "Progress"}),
        html.Span(id="study-state", role="status"),
        html.Button("Cancel", id="study-cancel", className="tool"),
        html.Button("Go on", id="study-resume", className="tool"),
        html.Button("Show the stored results", id="study-stored", className="tool"),
    ]
    return panel(
        None,
        html.H1(id="study-title"),
        html.P(id="study-description"),
        html.P(id="study-extent", className="help"),
        html.P(id="study-notice", className="note", role="alert"),
        html.Div(progress, id="study-live", hidden=True),
    )


def _figures() -> list[Component]:
    curves = panel(
        None,
        dmc.SegmentedControl(id="study-experiment", data=[], size="xs"),
        html.P(id="study-answer"),
        graph("study-curves"),
        html.P("Click a point to open such a trial in Explore. Bands are 95% confidence intervals.", className="help"),
    )
    rest = [
        html.Summary("More figures, and how the trials spread"),
        graph("study-more"),
        dmc.Select(id="study-point", label="The trials at", allowDeselect=False, size="xs"),
        graph("study-boxes"),
        html.P(f"{BOX_LEGEND} Click one to open that trial in Explore.", className="help"),
    ]
    return [html.Div([curves, html.Details(rest, className="panel")], id="study-results", hidden=True)]

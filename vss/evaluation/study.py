"""A study: scenarios, what is swept in them, the methods and the number of trials."""

import itertools
import os
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from vss.evaluation.metrics import DEFAULT_METRICS, MetricName
from vss.evaluation.sweep import MAX_POINTS, Sweep, Value, swept, title_of, with_changes
from vss.evaluation.timing import at_timing
from vss.model.errors import InputError
from vss.simulation.fields import storage
from vss.simulation.fields.parts import MethodName
from vss.simulation.fields.schema import level_applies
from vss.simulation.fields.sections import FieldError, Section, entry, number, unknown_name
from vss.simulation.presets import find_scenario, preset
from vss.simulation.scenario import MAX_SEED, Scenario

BUILT_IN = ("paper-bound", "paper-comparison", "beyond", "detection-range")
BUILT_IN_FOLDER = files("vss.evaluation") / "builtin"
MAX_RUNS = 5_000_000
_NAME = r"^\w[\w .,()+-]*$"  # safe in a spreadsheet's cell and in a figure's legend

# "zeroing-perfect" is the paper's zeroing with a perfect mask, and "clean" is "none" on the frame without interference.
if TYPE_CHECKING:
    StudyMethod = str
else:
    StudyMethod = Literal[MethodName, "zeroing-perfect", "clean"]


class Contender(Section):
    """A method in a study. `changes` to the algorithm and the assumed filter make a variant, which needs a `name`."""

    method: StudyMethod
    name: str = Field(max_length=40, pattern=_NAME)
    changes: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _named_after_its_method(cls, values: Any) -> Any:
        return {"name": values.get("method"), **values} if isinstance(values, dict) else values

    @field_validator("changes")
    @classmethod
    def _leave_the_frame_alone(cls, changes: dict[str, Any]) -> dict[str, Any]:
        changes = storage.flattened(changes)
        for path, value in changes.items():
            if not path.startswith(("algorithm.", "assumed_filter.")) or path == "algorithm.method":
                raise FieldError(path, "Every method sees the same frames: change only its settings or assumed filter.")
            if not isinstance(value, Value):
                raise FieldError(path, "Give a number or a word here.")
        return changes

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario that this method runs, as Explore shows it."""
        method = {"clean": "none", "zeroing-perfect": "zeroing"}.get(self.method, self.method)
        silence = {"interferers": ()} if self.method == "clean" else {}
        return scenario.replace({**self.changes, "algorithm.method": method, **silence})


class Experiment(Section):
    """One scenario, swept. It may be given as a preset's name, with `changes` by dotted path.

    `metrics` are the figures shown, and `box_at` the swept values at which box plots are drawn at first. With
    `random_timing`, each trial shifts the interferers in time.
    """

    name: str = Field("sweep", max_length=40, pattern=_NAME)
    title: str = Field("", max_length=200)
    methods: tuple[Contender, ...] = Field(max_length=32)
    metrics: tuple[MetricName, ...] = Field(DEFAULT_METRICS, max_length=16)
    box_at: tuple[Any, ...] = Field((), max_length=2)
    sweep: tuple[Sweep, ...] = Field(max_length=2)
    scenario: Scenario = Scenario()
    random_timing: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        values = dict(values)
        scenario, changes = values.get("scenario", "demo"), values.pop("changes", {})
        if not isinstance(changes, Mapping):
            raise FieldError("changes", "This must be a table of dotted paths and their values.")
        try:
            if not isinstance(scenario, Scenario):
                scenario = preset(scenario) if isinstance(scenario, str) else Scenario.from_dict(scenario)
            values["scenario"] = with_changes(scenario, changes) if changes else scenario
        except FieldError as error:
            raise FieldError(f"scenario.{error.path}", error.reason) from None
        except InputError as error:
            raise FieldError("scenario", str(error)) from None
        if isinstance(values.get("sweep"), dict | Sweep):
            values["sweep"] = [values["sweep"]]
        if isinstance(values.get("methods"), list | tuple):
            values["methods"] = [{"method": each} if isinstance(each, str) else each for each in values["methods"]]
        return values

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name in ("sweep", "methods", "metrics"):
            if not getattr(self, name):
                raise FieldError(name, "This list is empty: give at least one entry.")
        _require_distinct("methods", [each.name for each in self.methods], "give a variant a `name` of its own")
        _require_distinct("sweep", [each.parameter for each in self.sweep], "sweep two different parameters")
        if (count := len(self.points)) > MAX_POINTS:
            raise FieldError("sweep", f"{count} points are past the limit of {MAX_POINTS}: take fewer values.")
        paths = [each.parameter for each in self.sweep]
        if "levels" not in paths and (idle := [path for path in paths if not level_applies(self.scenario, path)]):
            cure = "an interferer's distance or power" if self.scenario.levels == "link-budget" else "snr_db or sir_db"
            raise FieldError(
                "sweep", f"With levels by {self.scenario.levels}, {idle[0]} changes nothing: sweep {cure}."
            )
        for index, contender in enumerate(self.methods):
            if fixed := [each.parameter for each in self.sweep if each.parameter in contender.changes]:
                raise FieldError(f"methods.{index}.changes", f"{fixed[0]} is swept: leave it out here.")
            try:
                contender.applied_to(self.scenario)
            except FieldError as error:
                raise FieldError(f"methods.{index}.changes.{error.path}", error.reason) from None
        for point in self.points:
            try:
                swept(self.scenario, point)
            except FieldError as error:
                where = ", ".join(f"{path} = {value!r:.40}" for path, value in point.items())
                raise FieldError("sweep", f"At {where}, the scenario is impossible. {error}") from None
        if self.box_at and self.box_at not in [tuple(point.values()) for point in self.points]:
            raise FieldError("box_at", "This is no point of the sweep: give one of the values of each parameter.")
        return self

    @property
    def points(self) -> list[dict[str, Value]]:
        """Every combination of the swept values; the last parameter changes fastest."""
        paths = [each.parameter for each in self.sweep]
        return [dict(zip(paths, each, strict=True)) for each in itertools.product(*(s.values for s in self.sweep))]

    @property
    def box_point(self) -> int:
        points = [tuple(point.values()) for point in self.points]
        return points.index(self.box_at) if self.box_at else len(points) // 2

    @property
    def heading(self) -> str:
        return self.title or "Over " + " and ".join(map(self.label, self.sweep))

    def label(self, sweep: Sweep) -> str:
        """The title of an axis, in Explore's words."""
        title, unit = title_of(sweep.field, self.scenario), sweep.field.unit
        return f"{title} ({unit})" if unit else title

    def describe_point(self, point: int) -> str:
        """Such as "SIR −15 dB"."""
        texts = []
        for each in self.sweep:
            value = each.shown(self.points[point][each.parameter])
            text = value if isinstance(value, str) else f"{value:g}".replace("-", "−")
            texts.append(f"{title_of(each.field, self.scenario)} {text} {each.field.unit}".strip().replace(" °", "°"))
        return "; ".join(texts)


class Study(storage.Document):
    """One or more experiments. The fields of a single one may stand directly in the study."""

    title: str = Field("Study", max_length=200)
    description: str = Field("", max_length=2000)
    trials: int = number(100, "Trials", "How many frames each point is averaged over.", 1, 1_000_000)
    seed: int = number(0, "Seed", "Each trial's seed follows from this one.", 0, MAX_SEED)
    experiments: tuple[Experiment, ...] = entry((), "Experiments", "The scenarios and their sweeps.", 16)

    @model_validator(mode="before")
    @classmethod
    def _from_single_experiment(cls, values: Any) -> Any:
        if not isinstance(values, dict) or "experiments" in values:
            return values
        own = {name: value for name, value in values.items() if name in cls.model_fields}
        rest = {name: value for name, value in values.items() if name not in own}
        known = [*cls.model_fields, *Experiment.model_fields, "changes"]
        if "sweep" not in rest and rest.keys() & Scenario.model_fields.keys():
            raise InputError("This is a scenario and no study: name it as `scenario` in a study, beside a `sweep`.")
        for name in rest:
            if name not in known:
                raise FieldError(name[:100], unknown_name(name, known, "field"))
        return {**own, "experiments": [Experiment(**rest)]}

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not self.experiments:
            raise FieldError("experiments", "This list is empty: give at least one entry.")
        _require_distinct("experiments", [each.name for each in self.experiments], "give each a `name` of its own")
        if self.runs > MAX_RUNS:
            raise FieldError("trials", f"{self.runs:,} runs are past the limit of {MAX_RUNS:,}: take fewer trials.")
        return self

    @property
    def runs(self) -> int:
        """How many rows the finished study has."""
        return self.trials * sum(len(each.points) * len(each.methods) for each in self.experiments)

    def with_trials(self, trials: int) -> Self:
        return type(self)(**{**dict(self), "trials": trials})

    def command(self, source: str) -> str:
        """How to run this study, given a built-in's name or a file that holds it."""
        return f"vss study {source if source in BUILT_IN else 'study.toml'} -o FOLDER --trials {self.trials}"

    def trial_seed(self, trial: int) -> int:
        """The same at every point, so that curves differ by the swept value alone. 48 bits survive a spreadsheet."""
        return int(np.random.SeedSequence(self.seed, spawn_key=(trial,)).generate_state(1, np.uint64)[0]) >> 16

    def trial_scenario(self, experiment: int, point: int, method: int, trial: int) -> Scenario:
        """The scenario that gives one row of the trials again. Each argument is an index."""
        part = self.experiments[experiment]
        scenario = part.methods[method].applied_to(swept(part.scenario, part.points[point]))
        scenario = at_timing(scenario, trial) if part.random_timing else scenario
        return scenario.replace({"seed": self.trial_seed(trial)})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a study, whose `scenario` may name a file beside it."""
        values = storage.parse_toml(storage.read_file(path, "study"), "study")
        parts = values.get("experiments", [values])
        for part in parts if isinstance(parts, list) else ():
            if isinstance(part, dict) and isinstance(part.get("scenario"), str):
                part["scenario"] = find_scenario(part["scenario"], Path(path).parent)
        return cls.from_dict(values)


def find_study(source: str) -> Study:
    """A built-in study, or else the study in a file."""
    if source in BUILT_IN:
        return Study.from_toml((BUILT_IN_FOLDER / f"{source}.toml").read_bytes())
    if Path(source).suffix or os.path.exists(source):
        return Study.load(source)
    raise InputError(unknown_name(source, list(BUILT_IN), "built-in study"))


def _require_distinct(path: str, names: list[str], cure: str) -> None:
    if twice := [name for name in names if names.count(name) > 1]:
        raise FieldError(path, f"{twice[0]} stands here twice: {cure}.")

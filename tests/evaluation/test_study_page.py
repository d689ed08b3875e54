"""The Study page's form and its queue, without a browser."""

import math
import time
from contextlib import contextmanager

import pytest

import vss
from tests.waiting import until
from vss.evaluation.study import Study
from vss.evaluation.sweep import Sweep, sweepable, swept
from vss.processing.workers import Outcome
from vss.web.study import runs
from vss.web.study.form import field_of, parse_values, study_of, suggestion
from vss.web.study.layout import FORM
from vss.web.study.view import view


@pytest.mark.parametrize(
    ("path", "text", "values"),
    [
        ("sir_db", "−40, -20 0", (-40, -20, 0)),
        ("sir_db", "0,5; 1,5", (0.5, 1.5)),
        ("sir_db", "0.3 TO -0.3 step 0.1", (0.3, 0.2, 0.1, 0, -0.1, -0.2, -0.3)),
        ("sir_db", "0 to 20", (0, 5, 10, 15, 20)),
        ("interferers.0.slope", "9.3925", (9.3925e12,)),
        ("victim.ramps", "8, 16", (8, 16)),
        ("filter.kind", "Butterworth", ("butterworth",)),
        ("interferers.0.coherent", "false, true", (False, True)),
    ],
)
def test_typed_values(path, text, values):
    assert parse_values(field_of(path), text) == values


@pytest.mark.parametrize(
    "text", ["1, x", "nan", "0 to 1 step 0", "0 to 1e9 step 1", "0 to", "1 to 1", "-1e308 to 1e308"]
)
def test_bad_values(text):
    with pytest.raises(vss.InputError, match="SIR"):
        parse_values(field_of("sir_db"), text)


@pytest.mark.parametrize("levels", ["ratios", "link-budget"])
def test_every_parameter_has_a_suggestion_that_runs(levels):
    scenario = vss.Scenario().replace({"levels": levels})
    for field in sweepable(scenario):
        values = Sweep(parameter=field.path, values=parse_values(field, suggestion(scenario, field.path))).values
        assert len({swept(scenario, {field.path: value}) for value in values}) > 1, field.path


@pytest.fixture
def studies(monkeypatch):
    class InThisThread:
        def map(self, function, tasks, cancelled):
            for task in tasks:
                if cancelled():
                    return
                yield Outcome(task, error=RuntimeError("not run"))
                time.sleep(0.001)

    monkeypatch.setattr(runs, "share_of", contextmanager(lambda _pool: iter([InThisThread()])))
    monkeypatch.setattr(runs.jobs, "pool", str)
    return runs.Studies()


def study(trials):
    return Study(methods=["none"], sweep={"parameter": "sir_db", "values": [0]}, trials=trials)


def test_a_long_study_lets_a_short_one_through_and_goes_on_after_cancel(studies):
    long, short = studies.start(study(100_000), ""), studies.start(study(200), "")
    studies.cancel(short)
    studies.resume(short)
    until(lambda: studies.find(short).state == "done")
    assert studies.find(long).state != "done"
    studies.cancel(long)
    assert sorted(row.trial for row in studies.find(short).rows()) == list(range(200))
    assert studies.summary(short).failed == 200


def test_the_server_keeps_a_bounded_number_of_rows(studies, monkeypatch):
    with pytest.raises(vss.InputError, match="vss study"):
        studies.start(study(100_001), "")
    monkeypatch.setattr(runs, "MAX_KEPT_RUNS", 100_000)
    first = studies.start(study(60_000), "")
    with pytest.raises(vss.InputError, match="too many studies"):
        studies.start(study(60_000), "")
    studies.cancel(first)
    studies.cancel(studies.start(study(60_000), ""))
    assert studies.find(first) is None


def test_a_study_that_nobody_watches_stops(studies, monkeypatch):
    monkeypatch.setattr(runs, "UNWATCHED_SECONDS", 0)
    run = studies.find(studies.start(study(100_000), ""))
    until(lambda: run.state == "stopped")
    assert "Nobody" in run.problem


def test_stored_results_do_not_pass_for_a_run_that_the_server_has_lost():
    assert "restarted" in view("beyond", "from-before", None, None, {})["study-notice"]["children"]
    assert view("beyond", None, None, None, {})["study-notice"]["children"] == ""


def test_a_street_is_swept_in_degrees_under_both_detectors():
    form = FORM | {"choice": "own", "scenario": "street", "link": None, "methods": ["imat"], "detectors": ["on"]}
    (part,) = study_of(form | {"parameter-1": "interferers.0.angle", "values-1": "-90, 30"}).experiments
    assert part.sweep[0].values == (-math.pi / 2, pytest.approx(math.pi / 6))
    assert [each.applied_to(part.scenario).algorithm.detector for each in part.methods] == ["lines", "cfar"]
    assert part.metrics[:3] == ("seen_to", "misses", "false_alarms") and "angle_rmse_deg" in part.metrics


def test_a_click_on_a_tab_holds_although_the_page_has_not_yet_stored_what_it_drew():
    second = view("paper-comparison", None, None, None, {})["study-experiment"]["data"][1]["value"]
    changes = view("paper-comparison", None, second, None, {"key": "paper-bound", "experiment": 0})
    assert "study-experiment" not in changes and changes["study-drawn"]["data"]["experiment"] == 1
    assert view("beyond", None, second, None, changes["study-drawn"]["data"])["study-drawn"]["data"]["experiment"] == 0

"""A study's definition, its trials, its summary and its figures, run in this process."""

import math
from pathlib import Path

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy import stats

import vss
from benchmarks import claims
from vss.evaluation import trials
from vss.evaluation.options import method_options
from vss.evaluation.study import BUILT_IN, Study, find_study
from vss.evaluation.summary import Summary, stored_summary, summarise, summarise_cell
from vss.evaluation.sweep import Sweep, sweepable, swept
from vss.evaluation.table import TrialTable
from vss.evaluation.trials import Measures, Place, Row, run_trials
from vss.plots.study import box_figure, sweep_figure
from vss.plots.study_report import report_html
from vss.processing.workers import Outcome
from vss.simulation.preview.insight import figures

VERSION_1 = Path(__file__).with_name("study-version-1.toml")
SIR = {"parameter": "sir_db", "values": [-20, 0]}


class Here:
    def map(self, function, tasks, cancelled):
        return (Outcome(task, function(task)) for task in tasks)


def run(study, done=()):
    return [row for rows in run_trials(study, Here(), done) for row in rows]


@pytest.fixture(scope="module")
def study():
    return Study.load(VERSION_1)


def test_a_version_1_file_keeps_its_meaning_and_its_seeds(study):
    scenario = study.trial_scenario(0, 1, 2, 0)
    assert (scenario.snr_db, scenario.sir_db, scenario.filter.rolloff, scenario.victim.samples) == (40, 30, 0.3, 256)
    assert (scenario.algorithm.object_threshold_db, scenario.seed) == (60, 249448266927295)
    assert Study.from_toml(study.to_toml()) == study


def test_a_scenario_file_is_found_beside_the_study(tmp_path):
    vss.preset("crowded").save(tmp_path / "mine.toml")
    (tmp_path / "s.toml").write_text(VERSION_1.read_text().replace("simulation-1", "mine.toml"), encoding="utf-16")
    assert len(find_study(str(tmp_path / "s.toml")).experiments[0].scenario.interferers) == 3
    with pytest.raises(vss.InputError, match="no preset"):  # text from elsewhere opens no file
        Study.from_toml(VERSION_1.read_text().replace("simulation-1", (tmp_path / "mine.toml").as_posix()))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"version": 2}, "update vss"),
        ({"trails": 3}, "did you mean 'trials'"),
        ({"trials": 0}, "trials: This must lie between"),
        ({"methods": []}, "methods: This list is empty"),
        ({"methods": ["vs"]}, "methods.0.method"),
        ({"methods": ["vss", "vss"]}, "twice"),
        ({"methods": [{"method": "vss", "name": "=1+1"}]}, "methods.0.name"),
        ({"methods": [{"method": "vss", "changes": {"snr_db": 1}}]}, "same frames"),
        (
            {"methods": [{"method": "vss", "changes": {"algorithm.additions": 0}}]},
            "methods.0.changes.algorithm.additions",
        ),
        ({"sweep": [SIR] * 3}, "At most 2"),
        ({"sweep": {"parameter": "sir", "values": [1]}}, "did you mean 'sir_db'"),
        ({"sweep": {"parameter": "seed", "values": [1]}}, "seed of its own"),
        ({"sweep": {"parameter": "victim", "values": [1]}}, "group of values"),
        ({"sweep": {"parameter": "snr_db", "values": ["1"]}}, "finite numbers"),
        ({"sweep": {"parameter": "snr_db", "values": [1, 1.0]}}, "twice"),
        ({"sweep": {"parameter": "victim.samples", "values": [64, 512]}}, "victim.samples = 512.*ramp period"),
        ({"sweep": {"parameter": "interferer_count", "values": [2]}}, "has 1 interferers"),
        ({"scenario": "street"}, "sir_db changes nothing"),
        ({"sweep": {"parameter": "interferers.0.distance", "values": [1]}}, "distance changes nothing"),
        ({"changes": {"victim.slope": 0}}, "scenario.victim.slope"),
    ],
)
def test_a_bad_study_is_refused_before_it_runs(values, message):
    with pytest.raises(vss.InputError, match=message):
        Study.from_dict({"methods": ["vss"], "sweep": SIR, **values})


@pytest.mark.parametrize("levels", ["ratios", "link-budget"])
def test_every_parameter_can_be_swept(levels):
    scenario = vss.preset("multipath").replace({"objects": [{}], "levels": levels})
    fields = sweepable(scenario)
    assert len({field.title for field in fields}) == len(fields)
    for field in fields[:-2]:
        value = scenario.get(field.path)
        sweep = Sweep(parameter=field.path, values=[field.high if value is None else value])
        assert swept(scenario, {field.path: sweep.values[0]}).get(field.path) == sweep.values[0]


def test_derived_parameters():
    lone = vss.preset("saturated").replace({"interferers.0.random_paths.count": 0})
    for share in (0.1, 0.6):
        assert figures(swept(lone, {"burst_share": share})).share_hit == pytest.approx(share, abs=0.01)
    assert len(swept(vss.preset("crowded"), {"interferer_count": 2}).interferers) == 2
    wrong = swept(vss.Scenario(filter={"kind": "butterworth", "order": 4}), {"assumed_filter.cutoff": 0.3})
    assert (wrong.aaf, wrong.assumed_aaf) == (vss.Butterworth(4), vss.Butterworth(4, 0.3))


def test_each_row_is_what_its_scenario_gives(study):
    rows = run(study)
    assert len({(row.place, row.trial) for row in rows}) == len(rows) == study.runs == 18
    for row in rows:
        scenario = study.trial_scenario(*row.place, row.trial)
        scene = vss.simulate(scenario)
        found = vss.mitigate(scene.frame, **method_options(scenario)).detections
        assert row.measures.gospa == vss.score(scene.targets, found, (1, 256)).gospa
    cells = summarise(study, rows, "").cells
    assert [cells[0, 1, method].statistics["misses"].value for method in range(3)] == [0, 0, 1]
    assert cells[0, 0, 1].statistics["misses"].value == 1


def test_methods_share_frames_and_nothing_is_computed_twice(study, monkeypatch):
    frames = []
    monkeypatch.setattr(
        trials, "mitigate", lambda frame, **options: frames.append(frame) or vss.mitigate(frame, **options)
    )
    run(study.with_trials(1))
    assert (len(frames), len(set(frames))) == (5, 3)  # the frame without interference serves both points
    frames.clear()
    done = {(Place(0, point, method), 0) for point in range(2) for method in range(3)} - {(Place(0, 1, 0), 0)}
    assert [row.place for row in run(study.with_trials(1), done)] == [(0, 1, 0)]
    assert len(frames) == 1


def test_a_failed_run_is_recorded_and_counted(study, monkeypatch):
    def fragile(frame, **options):
        if options["settings"].object_threshold_db:
            raise np.linalg.LinAlgError("singular,\n=really")
        return vss.mitigate(frame, **options)

    monkeypatch.setattr(trials, "mitigate", fragile)
    table = TrialTable(study)
    rows = table.read(table.whole(run(study)))
    assert {row.measures.failure for row in rows if row.place.method == 2} == {"LinAlgError: singular, =really"}
    summary = summarise(study, rows, "")
    assert summary.extent == "3 trials a point; 6 runs failed"
    assert summary.statistic(Place(0, 0, 2), "misses") is None
    assert "6 runs failed" in report_html(summary)


def test_averages_intervals_and_boxes(study):
    values = np.append(np.random.default_rng(0).uniform(1, 2, 39), 9)
    measures = [Measures(misses=x, beat_rmse=x if x < 9 else math.nan, right_order=int(x < 9)) for x in values]
    cell = summarise_cell(study, [Row(Place(0, 0, 0), trial, each) for trial, each in enumerate(measures)])
    misses, rmse, share = (cell.statistics[name] for name in ("misses", "beat_rmse", "right_order"))
    assert misses[1:4] == pytest.approx((values.mean(), *stats.ttest_1samp(values, 0).confidence_interval()), rel=1e-3)
    assert misses.box == pytest.approx(
        [values.min(), *np.quantile(values, [0.25, 0.5, 0.75]), values[:-1].max()], rel=1e-3
    )
    assert (misses.outlier_count, misses.outliers, values[misses.typical]) == (1, [[39, 9]], np.sort(values)[20])
    assert (rmse.count, rmse.value) == (39, pytest.approx(np.sqrt(np.mean(values[:-1] ** 2)), rel=1e-3))
    assert share[2:4] == pytest.approx(stats.binomtest(39, 40).proportion_ci(method="wilson"), rel=1e-3)


def test_figures_and_report(study):
    summary = summarise(study, run(study), "vss study")
    assert Summary.from_json(summary.to_json()).to_csv() == summary.to_csv()
    curves = go.Figure(sweep_figure(summary, 0))
    assert [trace.name for trace in curves.data if trace.showlegend] == [
        "No interference",
        "No mitigation",
        "strict",
        "Cramér-Rao bound",
        "Bound without interference",
    ]
    misses = next(curves.select_traces({"name": "No mitigation", "yaxis": "y", "mode": "lines+markers"}))
    assert (misses.x, misses.y) == ((-40, 30), (1, 0))
    assert [trace.type for trace in go.Figure(box_figure(summary, 0, 1)).data].count("box") == 5
    assert "<h1>Zeroing &lt;b&gt;against" in report_html(summary)
    assert "<script src" not in report_html(summary).split("</head>")[1]


def test_two_parameters_give_heatmaps():
    sweep = [{"parameter": "snr_db", "values": [-10, 30, 40]}, {"parameter": "sir_db", "values": [-50, 40]}]
    study = Study(scenario="simulation-1", methods=["none"], metrics=["misses"], sweep=sweep, trials=1)
    (picture,) = go.Figure(sweep_figure(summarise(study, run(study), ""), 0)).data
    assert (picture.x, picture.y) == (("-10", "30", "40"), ("-50", "40"))
    assert np.array(picture.z).tolist() == [[1, 1, 1], [1, 0, 0]]
    scenario = study.trial_scenario(*picture.customdata[1][2])
    assert (scenario.snr_db, scenario.sir_db) == (40, 40)
    assert go.Figure(sweep_figure(summarise(study, [], ""), 0)).data[0].z[0][0] is None


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_stored_summary_is_whole_and_of_the_built_in_study(name):
    summary = stored_summary(name)
    assert summary.study == find_study(name)
    assert summary.runs == summary.study.runs
    assert summary.command == f"vss study {name} -o FOLDER --trials {summary.study.trials}"


@pytest.mark.parametrize("path", claims.PAGES, ids=lambda path: path.name)
def test_the_docs_tables_are_those_of_the_stored_summaries(path):
    page, tables = path.read_text(encoding="utf-8"), claims.tables()
    assert claims.renewed(page, tables) == page != claims.renewed(page, dict.fromkeys(tables, ""))
    assert claims.RESULTS.read_text(encoding="utf-8") == claims.report(tables)


def test_a_summary_of_version_1_opens_whole():
    summary = Summary.from_json((Path(__file__).parent / "summary-version-1.json").read_text(encoding="utf-8"))
    assert summary.runs == summary.study.runs
    assert not summary.study.trial_scenario(0, 0, 0, 0).algorithm.literal
    assert sweep_figure(summary, 0)["data"]


def test_a_link_budget_is_swept_and_angles_loss_and_range_are_scored():
    values = {"victim": {"preset": "awr1843", "ramps": 8, "samples": 64}, "interferers": [{"distance": 3}]}
    values["objects"] = [{"range": 15, "angle": 0.3, "rcs_dbsm": -8}, {"range": 150, "rcs_dbsm": -30}]
    sweep = {"parameter": "antennas.transmitters", "values": [1, 2]}
    study = Study(scenario=values, sweep=sweep, methods=["none", "vss"], metrics=["beat_rmse"], trials=1)
    assert study.trial_scenario(0, 1, 0, 0).victim.ramp_period == 130e-6
    for row in run(study):
        measures = row.measures
        assert measures.detection_range == (0, 15)[row.place.method] and math.isnan(measures.bound)
        if row.place.method:
            assert measures.angle_rmse_deg < 3 and 0 < measures.loss_db < 3


def test_a_stored_study_keeps_the_centred_band_of_a_one_sided_receiver():
    receivers = {"parameter": "victim.receiver", "values": ["complex-1x"]}
    for values in ({"sweep": receivers}, {"sweep": SIR, "changes": {"victim.receiver": "complex-1x"}}):
        assert Study(methods=["vss"], **values).trial_scenario(0, 0, 0, 0).aaf == vss.RaisedCosine()


def test_trials_with_the_released_columns_are_read(study):
    table, row = TrialTable(study), Row(Place(0, 0, 0), 0, Measures(misses=2, loss_db=1))
    lines = table.whole([row]).decode("utf-8-sig").splitlines()
    assert lines[0].endswith(",seconds,failure,angle_rmse_deg,loss_db,detection_range,seen_to")
    for newer in (1, 4):
        (read,) = table.read("".join(line.rsplit(",", newer)[0] + "\n" for line in lines).encode())
        assert read.measures.misses == 2 and math.isnan(read.measures.loss_db) == (newer == 4)

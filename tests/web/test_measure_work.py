import io
import json
import shlex

import numpy as np
import pytest

import vss
from tests.cli import recordings
from tests.files.captures import scene, words, write
from tests.files.test_subframes import SUBFRAME_CFG, stream
from vss.cli import main
from vss.files.flags import quoted
from vss.files.writing import series
from vss.files.writing.results import interferer_table
from vss.web.jobs.browser_json import encode
from vss.web.measure import recognised, result_cache, starting, work
from vss.web.measure.choice import Pick, Reading, Run, Source, Treatment
from vss.web.measure.command import batch_command
from vss.web.measure.summary import summarise
from vss.web.measure.whole.offer import Order, offer_for
from vss.web.uploads import UploadGone, uploads


@pytest.fixture
def upload(tmp_path):
    paths = recordings.write_capture(tmp_path, hit=[False, False, False, ".bin", False])[:2]
    upload, slots = uploads.declare([(path.name, path.stat().st_size) for path in paths])
    for slot, path in zip(slots, paths, strict=True):
        uploads.receive(upload.id, slot, 0, io.BytesIO(path.read_bytes()))
    yield upload
    uploads.remove(upload.id)


def test_a_download_never_gets_another_runs_result(upload, monkeypatch):
    monkeypatch.setattr(result_cache, "MOST_RESULTS", 2)
    first, second, third = (Run.of(upload.id, {"frame": index, "method": "zeroing"}) for index in (3, 0, 1))
    empty = upload.stored_bytes
    list(work.lead_job(first))
    result = result_cache.load(first)[0]
    assert result.hit_ramps == recordings.HIT_RAMPS and result_cache.load(second) is None
    assert upload.stored_bytes > empty + result.cleaned.nbytes
    list(work.lead_job(second))
    assert result_cache.load(first)[0].hit_ramps and not result_cache.load(second)[0].hit_ramps
    monkeypatch.setattr(result_cache, "MOST_BYTES", 1)
    list(work.lead_job(third))
    assert [result_cache.holds(run) for run in (first, second, third)] == [False, False, True]
    np.testing.assert_array_equal(work.result_of(first, first.source).cleaned, result.cleaned)


def test_other_numbers_of_the_radar_give_what_a_new_run_would(upload):
    ran, wanted = (
        Run.of(upload.id, {"frame": 3, "rx": "all", **more}) for more in ({}, {"slope": 20, "ramp_period": 55})
    )
    relabelled, fresh = (work.result_of(one, wanted.source) for one in (ran, wanted))
    assert relabelled.detections[0].range == pytest.approx(1.5 * recordings.RANGE, abs=0.01)
    for name in ("radar", "detections", "bursts"):
        assert getattr(relabelled, name) == getattr(fresh, name)
    (ours,), (theirs,) = (interferer_table(result).tolist() for result in (relabelled, fresh))
    assert ours == pytest.approx(theirs, nan_ok=True)


@pytest.mark.parametrize("change", [{"receiver": "complex"}, {"rx_places": "0, 0.4"}, {"slope": -30}])
def test_another_band_array_or_sweep_is_redrawn_without_a_run(upload, change, monkeypatch):
    monkeypatch.setattr(starting.jobs, "call", lambda function, *arguments: function(*arguments))
    values = {"frame": 3, "rx": "all", "receiver": "complex-1x"}
    ran, wanted = (Run.of(upload.id, one) for one in (values, values | change))
    assert starting.values_to_run(upload.id, values | change, values) == values | change  # nothing is kept yet
    old, fresh = (list(work.lead_job(run))[-1].data["state"] for run in (ran, wanted))
    monkeypatch.delattr(work, "iterate_with_estimates")
    assert starting.values_to_run(upload.id, values | change, values) == values
    redrawn = list(work.redrawn_job(ran, wanted.source, True))[-1].data["state"]
    for name in ("marks", "maps", "interferers", "bursts"):
        assert encode(redrawn[name]) == encode(fresh[name])
    assert encode(redrawn["maps"]) != encode(old["maps"])
    monkeypatch.setattr(result_cache, "holds", lambda _: True)
    added = values | {"add": True}
    assert starting.values_to_run(upload.id, added | change, added) == added | change


def test_antennas_are_together_as_far_as_a_cube_holds_them(upload, monkeypatch):
    source, pick = Source.of(upload.id, {}), Pick(rx="all", tx="all")
    assert work.feasible(source, pick) == Pick(rx="all", tx=0)
    monkeypatch.setattr(series, "MAX_CUBE_SAMPLES", 1024)
    assert work.feasible(source, pick) == Pick(rx=0, tx=0)


def test_the_antennas_places_reach_the_reader(upload):
    assert work.radar_of(Source.of(upload.id, {"rx_places": "0, 1:0.5"})).antennas == vss.Antennas([0, (1, 0.5)])
    for values, cause in (
        ({"rx_places": "0;1"}, "wavelengths"),
        ({"rx_places": "0,1", "board": "IWR6843ISK"}, "clear"),
    ):
        with pytest.raises(vss.InputError, match=cause):
            work.radar_of(Source.of(upload.id, values))


def test_sub_frames_are_offered_and_cleaning_one_says_so(tmp_path):
    paths = write(tmp_path / "a.bin", stream(scene(), scene(2, 6, 4, 128))), write(tmp_path / "a.cfg", SUBFRAME_CFG)
    source = Source(paths, (), tmp_path, Reading(subframe=1))
    offer = offer_for(Order(source, Treatment()), ("a.bin", "a.cfg"), False)
    assert offer.caveat == "Sub-frame 1 alone is cleaned." and "--subframe 1" in offer.command
    buttons = recognised.account(offer.found, False, ())[-1].children.children
    assert [json.loads(button.value) for button in buttons] == [{"subframe": 0}, {"subframe": 1}]


def test_a_capture_begun_inside_a_ramp_is_not_plainly_called_hit(tmp_path):
    capture = write(tmp_path / "a.bin", bytes(1456) + words(scene(ramps=32), "dca1000-2lane"))
    reading = Reading(layout="dca1000-2lane", samples=64, ramps=32, receivers=4)
    shifted, right = (
        summarise(Run(source := Source((capture,), (), tmp_path, one), Pick(add=True), Treatment()), source).verdict
        for one in (reading, reading.model_copy(update={"offset": 1456}))
    )
    assert shifted.headline == "The file may be misread" and right.headline.startswith("Hit by")


def test_the_iterations_count_detections_and_leave_objects_to_the_table(upload):
    *_, last = filter(None, work.lead_job(Run.of(upload.id, {})))
    assert "onverged with 1 detection." in last.data["state"]["summary"]


def test_a_replaced_configuration_is_read_anew(upload):
    assert work.describe(Source.of(upload.id, {})).parameters["slope"] == 30e12
    text = recordings.CONFIGURATION.replace("0 0 30 1", "0 0 60 1").encode()
    uploads.receive(upload.id, uploads.declare([("run.cfg", len(text))], upload.id)[1][0], 0, io.BytesIO(text))
    assert work.describe(Source.of(upload.id, {})).parameters["slope"] == 60e12


def test_a_column_of_a_long_survey_leads_to_its_worst_frame(upload, monkeypatch):
    monkeypatch.setattr(work, "SURVEY_CELLS", (8, 3))
    _, *rest = (update.data for update in work.survey_job(Source.of(upload.id, {}), 0, 0) if update)
    columns = [column for update in rest for column in update["columns"]]
    assert [(column["frame"], column["ramps"]) for column in columns] == [(0, 0), (3, 3), (4, 0)]
    assert np.flatnonzero(columns[1]["levels"]).tolist() == [1, 2, 4]


def test_the_pages_command_gives_the_pages_result(upload, tmp_path, monkeypatch):
    values = {"frame": 3, "swap": "no", "conjugate": True, "slope": 31.5, "receiver": "complex-1x", "rolloff": 0.5}
    values |= {"method": "vss-paper", "filter": "butterworth", "order": 4, "false_alarms": 0.5, "detector": "cfar"}
    run = Run.of(upload.id, values)
    words = batch_command(
        run.source.reading, run.treatment, work.describe(run.source), ["run.bin", "run.cfg"], ".bin", False
    ).split()
    assert words[-3:] == ["--all", "-o", "cleaned.bin"]
    monkeypatch.chdir(tmp_path)
    assert main([*words[1:-3], "--frame", "3", "-o", "out.npz"]) == 0
    recording, expected = vss.load("out.npz"), work.result_of(run, run.source)
    assert recording.radar == expected.radar
    np.testing.assert_allclose(recording.frame().samples, expected.cleaned, atol=1e-6)


@pytest.mark.parametrize("values", [{"samples": "many"}, {"slope": [1]}, {"filter": "other"}, {"sir_db": "nan"}])
def test_a_bad_entry_is_named(upload, values):
    with pytest.raises(vss.InputError, match=f"(?i){next(iter(values))[:3]}"):
        Run.of(upload.id, values)


def test_no_run_without_the_uploads_id(upload):
    for guess in (None, upload.folder.name, str(upload.folder), [upload.id]):
        with pytest.raises(UploadGone):
            Run.of(guess, {})


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("run_1.bin", "run_1.bin"),
        ("my run & co.bin", '"my run & co.bin"'),
        ("it's.bin", '"it\'s.bin"'),
        ("50%x%.bin", '"50"^%"x"^%".bin"'),
        ('a"b\\', '"a""b\\\\"'),
    ],
)
def test_a_word_is_quoted_for_the_users_shell(word, typed):
    assert quoted(word, windows=True) == typed and shlex.split(quoted(word, windows=False)) == [word]

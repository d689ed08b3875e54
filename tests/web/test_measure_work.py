import io

import numpy as np
import pytest

import vss
from tests.cli import recordings
from vss.cli import main
from vss.web.measure import report, work
from vss.web.measure.choice import Run, Source
from vss.web.uploads import UploadGone, uploads


@pytest.fixture
def upload(tmp_path):
    paths = recordings.write_capture(tmp_path, hit=[False, False, False, True, False])[:2]
    upload, slots = uploads.declare([(path.name, path.stat().st_size) for path in paths])
    for slot, path in zip(slots, paths, strict=True):
        uploads.receive(upload.id, slot, 0, io.BytesIO(path.read_bytes()))
    yield upload
    uploads.remove(upload.id)


def test_a_download_never_gets_another_runs_result(upload):
    first, second = (Run.of(upload.id, {"frame": index, "method": "zeroing"}) for index in (3, 0))
    empty = upload.stored_bytes
    list(work.lead_job(first))
    kept = work.kept_result(first)
    assert kept.hit_ramps == recordings.HIT_RAMPS and work.kept_result(second) is None
    assert upload.stored_bytes > empty + kept.cleaned.nbytes
    list(work.lead_job(second))
    assert work.kept_result(first) is None
    np.testing.assert_array_equal(work.fresh_result(first).cleaned, kept.cleaned)


def test_a_replaced_configuration_is_read_anew(upload):
    assert work.describe(Source.of(upload.id, {})).parameters["slope"] == 30e12
    text = recordings.CONFIGURATION.replace("0 0 30 1", "0 0 60 1").encode()
    uploads.receive(upload.id, uploads.declare([("run.cfg", len(text))], upload.id)[1][0], 0, io.BytesIO(text))
    assert work.describe(Source.of(upload.id, {})).parameters["slope"] == 60e12


def test_a_column_of_a_long_survey_leads_to_its_worst_frame(upload, monkeypatch):
    monkeypatch.setattr(work, "SURVEY_CELLS", (8, 3))
    head, *rest = (update.data for update in work.survey_job(Source.of(upload.id, {}), 0, 0) if update)
    columns = [column for update in rest for column in update["columns"]]
    assert [(column["frame"], column["ramps"]) for column in columns] == [(0, 0), (3, 3), (4, 0)]
    assert np.flatnonzero(np.array(columns[1]["levels"]) >= head["hitLevel"]).tolist() == [1, 2, 4]


def test_the_pages_command_gives_the_pages_result(upload, tmp_path, monkeypatch):
    values = {"frame": 3, "swap": "no", "conjugate": True, "slope": 31.5, "receiver": "complex-1x", "rolloff": 0.5}
    values |= {"method": "vss-paper", "filter": "butterworth", "order": 4, "false_alarms": 0.5}
    run = Run.of(upload.id, values)
    words = report.batch_command(run, ["run.bin", "run.cfg"], raw=True).split()
    assert words[-3:] == ["--all", "-o", "cleaned.bin"]
    monkeypatch.chdir(tmp_path)
    assert main([*words[1:-3], "--frame", "3", "-o", "out.npz"]) == 0
    recording, expected = vss.load("out.npz"), work.fresh_result(run)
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

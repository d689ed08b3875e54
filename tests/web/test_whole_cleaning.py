"""The routes that clean a whole recording, with real workers."""

import errno
import io
import os
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from PIL import Image

import vss
from tests.cli import recordings
from tests.waiting import until
from vss.cli import main
from vss.files.writing.series import Channel
from vss.processing.batch import Cleaned, Failed
from vss.processing.digest import digest
from vss.processing.pool import Pool
from vss.processing.tally import Tally
from vss.web import uploads as upload_module
from vss.web.app import create_app
from vss.web.jobs import JobFailed, jobs
from vss.web.measure.choice import Source, Treatment
from vss.web.measure.whole import job, timeline
from vss.web.measure.whole.cleanings import cleanings
from vss.web.measure.whole.offer import Order
from vss.web.uploads import uploads


@pytest.fixture(scope="module")
def client():
    yield create_app().server.test_client()
    jobs.stop()


@pytest.fixture
def send():
    """Uploads files, and gives the address of their cleaning."""
    ids = []

    def send(*paths):
        upload, slots = uploads.declare([(path.name, path.stat().st_size) for path in paths])
        for slot, path in zip(slots, paths, strict=True):
            uploads.receive(upload.id, slot, 0, io.BytesIO(path.read_bytes()))
        ids.append(upload.id)
        return f"/api/measure/whole/{upload.id}"

    yield send
    for upload_id in ids:
        uploads.remove(upload_id)


def ended(client, address):
    return until(lambda: (status := client.get(address).json)["state"] not in ("waiting", "running") and status)


def test_the_page_and_its_command_write_the_same_capture(client, send, tmp_path, monkeypatch):
    address = send(*recordings.write_capture(tmp_path)[:2])
    wish = {"values": {"conjugate": True, "false_alarms": 0.1}, "detections": False}
    assert client.get(address).json == {"state": "none"}
    client.post(address, json=wish)
    assert client.get(f"{address}/recording").status_code == 400
    status = ended(client, address)
    assert status["news"]["verdict"]["headline"] == "2 of 3 frames hit by 1 interferer"
    assert list(status["news"]["timeline"]["lanes"][0]["levels"]) == ["0", "2"]
    monkeypatch.chdir(tmp_path)
    assert main([*status["offer"]["command"].split()[1:], "--workers", "1"]) == 0
    download = client.get(f"{address}/recording")
    assert download.data == (tmp_path / "cleaned.bin").read_bytes() != (tmp_path / "run.bin").read_bytes()
    assert download.headers["Content-Disposition"] == "attachment"
    assert client.post(f"{address}/offer", json=wish | {"detections": True}).json["command"].endswith("--thorough")
    keys = [client.post(f"{address}/offer", json=one).json["settings"] for one in (wish, {"values": {}})]
    assert keys[0] == status["offer"]["settings"] != keys[1]
    report = client.get(f"{address}/report").text
    assert "2 of 3 frames hit" in report and "Changes of the waveform that help" in report
    assert client.post(f"{address}/cancel").json["state"] == "done"


def test_a_bad_frame_is_kept_and_named_and_a_name_stays_text(client, send, tmp_path):
    frames = np.array([recordings.frame(), recordings.frame(seed=1)])
    frames[0, 0, 0] = np.nan
    np.save(path := tmp_path / "<img src=x>.npy", frames)
    client.post(address := send(path), json={"values": {"axes": "frame,ramp,sample", "method": "zeroing"}})
    status = ended(client, address)
    assert status["news"]["verdict"]["headline"] == "1 of 2 frames hit; 1 frame could not be cleaned"
    assert "Frame 0" in status["news"]["warnings"][0] and "NaN" in status["news"]["warnings"][0]
    cleaned = np.load(io.BytesIO(client.get(f"{address}/recording").data))
    np.testing.assert_array_equal(cleaned, [frames[0], vss.mitigate(frames[1], "zeroing").cleaned])
    report = client.get(f"{address}/report").text
    assert "&lt;img src=x&gt;.npy" in report and "<img" not in report
    assert "Objects in frame 1" in report and f"<td>{recordings.BEAT:.3f}" in report and "waveform" not in report
    windows = client.post(
        f"{address}/offer", json={"values": {"axes": "frame,ramp,sample"}}, headers={"User-Agent": "(Windows NT 10.0)"}
    )
    assert windows.json["command"].startswith('vss mitigate "<img src=x>.npy" ')


def test_a_cleaning_takes_no_second_layer_of_processes_is_not_starved_and_ends_with_its_upload(client, send, tmp_path):
    np.save(tmp_path / "long.npy", np.tile(recordings.frame().astype("c8"), (1000, 1, 1)))
    client.post(address := send(tmp_path / "long.npy"), json={"values": {"axes": "frame,ramp,sample"}})
    until(lambda: (client.get(address).json["news"] or {}).get("done"))
    cleaning, server = cleanings.get(address.rpartition("/")[2]), psutil.Process()
    workers = [one for one in server.children() if "multiprocessing" in " ".join(one.cmdline())]
    assert workers and not any(one.children() for one in workers)
    # Five steps leave a third of a process's share of a busy machine, and nineteen a seventieth.
    assert os.name == "nt" or max(one.nice() for one in workers) <= server.nice() + 5
    assert cleaning.upload.stored_bytes > 2 * (tmp_path / "long.npy").stat().st_size
    uploads.remove(cleaning.upload.id)
    until(lambda: cleaning.state == "failed" and not cleaning.folder.exists())


def test_a_full_disk_is_named_without_a_private_path(client, send, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(tmp_path))

    address = send(*recordings.write_capture(tmp_path)[:2])
    monkeypatch.setattr(job, "clean_all", full)
    order = Order(Source.of(address.rpartition("/")[2], {}), Treatment())
    with pytest.raises(
        vss.InputError, match=r"^The server could not write .*\(No space left on device\): tell"
    ) as caught:
        list(job.clean_recording(order, tmp_path, 1))
    assert tmp_path.name not in str(caught.value)
    monkeypatch.setattr(upload_module.shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    refusal = client.post(address, json={"values": {}}).json["error"]
    assert "disk has no room" in refusal and "GiB" not in refusal


def test_a_cleaning_waits_for_its_turn_and_for_room(client, send, tmp_path, monkeypatch):
    address = send(*recordings.write_capture(tmp_path)[:2])
    monkeypatch.setattr(jobs, "pool", lambda _: Pool(0))
    assert client.post(address, json={"values": {}}).json["state"] == "waiting"
    assert client.post(f"{address}/cancel").json["state"] == "cancelled"
    cancelled = cleanings.get(address.rpartition("/")[2])
    assert not cancelled.folder.exists() and not cancelled.upload.made
    assert "no method" in client.post(address, json={"values": {"method": "other"}}).json["error"]
    waiting = client.post(address, json={"values": {}}).json
    monkeypatch.setattr(upload_module, "FOLDER_BYTES", 2**20)
    assert "no room" in client.post(address, json={"values": {}}).json["error"]
    assert client.get(address).json == waiting
    assert client.get("/api/measure/whole/unknown/recording").status_code == 404


def test_a_column_of_a_long_recording_shows_its_worst_frame(tmp_path, monkeypatch):
    monkeypatch.setattr(timeline, "MOST_COLUMNS", 3)
    recording = vss.load(recordings.write_capture(tmp_path, hit=[False, False, False, True, False])[0])
    story = timeline.TimelineBuilder(recording, tmp_path)
    for frame in range(4):
        cleaning = vss.clean(recording.frame(frame))
        story.add(Cleaned(Channel(frame, 0, 0), cleaning, digest(cleaning), []))
    story.add(Failed(Channel(4, 0, 0), "NaN", bad_input=True))
    story.finish_column()
    columns = story.build(Tally()).columns
    assert [(one.frame, one.hit, one.pictured, one.failed) for one in columns] == [
        (0, 0, True, False),
        (3, 3 / 16, True, False),
        (4, 0, False, True),
    ]
    assert story.build(Tally()).reach == pytest.approx(recordings.RANGE, abs=1)  # of 25 m
    quiet, (received, cleaned) = (np.split(np.array(Image.open(tmp_path / f"film-{at}.png")), 2) for at in (0, 1))
    assert np.median(received) > np.median(cleaned) + 20 and abs(np.median(cleaned) - np.median(quiet[1])) <= 2


def test_files_that_are_replaced_during_an_offer_are_no_fault(client, send, tmp_path, monkeypatch):
    def failing(upload_id, order):
        if order.detections:
            uploads.remove(upload_id)
        raise JobFailed("The file is missing.")

    monkeypatch.setattr("vss.web.measure.whole.routes._offer", failing)
    address = send(recordings.write_capture(tmp_path)[0])
    assert client.post(f"{address}/offer", json={"values": {}, "detections": False}).status_code >= 400
    answer = client.post(f"{address}/offer", json={"values": {}})
    assert (answer.status_code, answer.json) == (200, None)

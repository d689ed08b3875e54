import io
import os
import shutil
import time

import pytest
from flask import Flask
from hypothesis import given, settings
from hypothesis import strategies as st

from vss import InputError
from vss.web import uploads as module
from vss.web.uploads import UploadGone, UploadStore, register_uploads, safe_path


@pytest.fixture
def store(tmp_path):
    return UploadStore(tmp_path)


@pytest.fixture
def client(store):
    server = Flask(__name__)
    server.register_error_handler(InputError, lambda error: ({"error": str(error)}, 400))
    register_uploads(server, store)
    return server.test_client()


def declare(client, extend=None, **sizes):
    return client.post("/uploads", json={"files": [{"name": n, "size": s} for n, s in sizes.items()], "extend": extend})


def stored(store, name, data, extend=None):
    upload, (slot,) = store.declare([(name, len(data))], extend)
    store.receive(upload.id, slot, 0, io.BytesIO(data))
    return upload


def on_disk(folder):
    return sorted(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_a_file_arrives_in_pieces_and_counts_only_when_whole(client, store):
    answer = declare(client, a=6).json
    url = f"/uploads/{answer['id']}/{answer['slots'][0]}"
    assert client.put(url, data=b"abXX").json == {"received": 4}
    assert store.get(answer["id"]).files == {}
    assert client.put(f"{url}?offset=5", data=b"f").status_code == 400
    assert client.put(f"{url}?offset=2", data=b"cdefg").status_code == 400
    assert client.put(f"{url}?offset=2", data=b"cdef").json == {"received": 6}
    assert client.put(url, data=b"change").status_code == 400
    assert [file.path.read_bytes() for file in store.get(answer["id"]).files.values()] == [b"abcdef"]


def test_added_files_share_a_folder_and_replace_their_namesakes(store, tmp_path):
    upload = stored(store, "a.bin", b"1")
    stored(store, "a.cfg", b"old", upload.id)
    stored(store, "A.cfg", b"new", upload.id)
    assert [file.name for file in upload.files.values()] == ["a.bin", "A.cfg"]
    assert len({file.path.parent for file in upload.files.values()}) == 1
    assert on_disk(tmp_path) == [b"1", b"new"]


def test_limits_refuse_before_a_byte_is_sent(client, store, tmp_path, monkeypatch):
    assert "limit of 2 GiB" in declare(client, a=2**30, b=2**30 + 1).json["error"]
    assert "at most 200 files" in declare(client, **{str(index): 1 for index in range(201)}).json["error"]
    monkeypatch.setattr(module, "FOLDER_BYTES", 100)
    first = declare(client, a=60).json["id"]
    store.receive(first, next(iter(store.get(first).slots)), 0, io.BytesIO(bytes(60)))
    assert "no room" in declare(client, a=41).json["error"]
    assert "no room" in declare(client, first, b=41).json["error"]
    client.delete(f"/uploads/{first}")
    assert declare(client, a=100).status_code == 200
    assert on_disk(tmp_path) == []


def test_abandoned_declarations_are_in_nobodys_way(store, monkeypatch):
    monkeypatch.setattr(module, "FOLDER_BYTES", 100)
    monkeypatch.setattr(module, "MAX_UPLOADS", 3)
    first = stored(store, "a", bytes(10))
    for _ in range(5):
        store.declare([("a", 90)])
    assert stored(store, "a", bytes(80)).files and stored(store, "a", bytes(5)).files and store.get(first.id)
    with pytest.raises(InputError, match="more than 3 uploads"):
        store.declare([("a", 1)])


def test_room_is_held_while_pieces_arrive_and_the_cap_holds_afterwards(store, monkeypatch):
    monkeypatch.setattr(module, "FOLDER_BYTES", 100)
    start = time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: start)
    (first, (slot,)), (second, (other_slot,)) = (store.declare([("a", 60)]) for _ in range(2))
    store.receive(first.id, slot, 0, io.BytesIO(b"x"))
    with pytest.raises(InputError, match="no room"):
        store.receive(second.id, other_slot, 0, io.BytesIO(b"x"))
    monkeypatch.setattr(time, "monotonic", lambda: start + module.HOLD_SECONDS + 1)
    assert store.receive(second.id, other_slot, 0, io.BytesIO(bytes(60))) == 60
    with pytest.raises(InputError, match="no room"):
        store.receive(first.id, slot, 1, io.BytesIO(bytes(59)))
    store.remove(second.id)
    assert store.receive(first.id, slot, 1, io.BytesIO(bytes(59))) == 60


def test_what_was_tidied_away_is_asked_for_again(store, tmp_path):
    whole, (half, (slot,)) = stored(store, "a", b"whole"), store.declare([("b", 8)])
    store.receive(half.id, slot, 0, io.BytesIO(b"half"))
    for path in [path for path in tmp_path.rglob("*") if path.is_file()]:
        path.unlink()
    with pytest.raises(UploadGone):
        store.get(whole.id)
    with pytest.raises(InputError, match="drop the file again"):  # and is not filled up with zeros
        store.receive(half.id, slot, 4, io.BytesIO(b"rest"))
    shutil.rmtree(tmp_path)
    stored(store, "a", b"new")
    assert on_disk(tmp_path) == [b"new"]


@pytest.mark.parametrize(
    "body",
    [None, [], [1], {"files": []}, {"files": [1]}, {"files": [{"name": "a", "size": -1}]}, {"files": [{"size": 1}]}],
)
def test_a_malformed_declaration_is_refused(client, body):
    assert client.post("/uploads", json=body).status_code == 400


def test_only_the_id_reaches_an_upload(client):
    answer = declare(client, a=1).json
    assert len(answer["id"]) >= 32
    assert client.put(f"/uploads/{answer['id'][:-1]}/{answer['slots'][0]}", data=b"x").status_code == 404
    assert client.put(f"/uploads/{answer['id']}/0", data=b"x").status_code == 404
    assert declare(client, "guess", b=1).status_code == 404
    assert client.get("/uploads").status_code == 405


def test_uploads_expire_from_their_last_use(store, tmp_path, monkeypatch):
    idle, used = stored(store, "a", b"idle"), stored(store, "a", b"used")
    stalled, (slot,) = store.declare([("b", 9)])
    store.receive(stalled.id, slot, 0, io.BytesIO(b"half"))
    start = time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: start + module.LIFETIME_SECONDS - 60)
    store.get(used.id)
    store.sweep()
    assert on_disk(tmp_path) == [b"idle", b"used"]
    monkeypatch.setattr(time, "monotonic", lambda: start + module.LIFETIME_SECONDS + 60)
    with pytest.raises(UploadGone):
        store.get(idle.id)
    store.sweep()
    assert on_disk(tmp_path) == [b"used"]


def test_what_a_killed_server_left_expires_too(store, tmp_path):
    killed, _ = (stored(UploadStore(tmp_path), "a", content) for content in (b"killed", b"running"))
    os.utime(killed.folder.parent, (0, 0))
    stored(store, "a", b"new")
    assert on_disk(tmp_path) == [b"new", b"running"]


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("adc_data_Raw_0.bin", "adc_data_Raw_0.bin"),
        ("run 1/RadarIfxAvian_00/radar.npy", "run 1/RadarIfxAvian_00/radar.npy"),
        ("Messung-ü.mmwave.json", "Messung-ü.mmwave.json"),
        ("../../up.bin", "up.bin"),
        ("C:\\data\\NUL.bin", "C_/data/_NUL.bin"),
        ("<b>x.npy", "_b_x.npy"),
        ("..", "file"),
    ],
)
def test_names_on_disk(name, path):
    assert safe_path(name).as_posix() == path


@settings(derandomize=True, deadline=None, database=None)
@given(st.text(st.sampled_from("./\\: \x00a") | st.characters(codec="utf-8")))
def test_no_name_leaves_the_folder(name):
    path = safe_path(name)
    assert not path.anchor and path.parts and ".." not in path.parts and "\x00" not in str(path)

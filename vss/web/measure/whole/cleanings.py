"""The cleanings of whole recordings, one for each upload. They go on without a page, and end with their upload."""

import json
import shutil
import threading
from pathlib import Path
from typing import Any, Literal

from vss.model.errors import InputError
from vss.web.jobs import jobs
from vss.web.jobs.worker import Worker
from vss.web.measure.whole.conductor import DETECTIONS_FILE, RECORDING_FILE, Offer, Order, conduct, offer_for
from vss.web.uploads import Upload, UploadGone, uploads

AT_ONCE = 2  # each has a worker for every core; the others wait
_NICENESS = 19
_FILM_BYTES = 2**26  # about the most that the film and the detections take
_DIED = "The cleaning stopped, perhaps for lack of memory. Start it again, or use the command."

State = Literal["waiting", "running", "done", "cancelled", "failed"]


def offer(upload: Upload, order: Order) -> Offer:
    return jobs.call(offer_for, order, tuple(file.name for file in upload.files.values()))


class Cleaning:
    """`news` holds the latest of all that the conductor has sent. `message` says why it failed."""

    def __init__(self, upload: Upload, order: Order, turns: threading.Semaphore) -> None:
        self.upload, self.order, self.offer = upload, order, offer(upload, order)
        self.state: State = "waiting"
        self.message = ""
        self.news: dict[str, Any] = {}
        self._turns, self._cancelled = turns, threading.Event()
        self._thread = threading.Thread(target=self._live, name="cleaning", daemon=True)

    def start(self) -> None:
        self.folder = uploads.reserve(self.upload, self.offer.room + _FILM_BYTES)
        self._thread.start()

    def cancel(self) -> None:
        """Returns once its processes and its files have gone."""
        self._cancelled.set()
        self._thread.join()
        self._discard("cancelled")

    def file(self, kind: str) -> Path:
        """The finished "recording" or "detections"."""
        path = self.folder / (DETECTIONS_FILE if kind == "detections" else RECORDING_FILE + self.offer.suffix)
        if self.state != "done" or not path.is_file():
            raise InputError("The server does not have this file: clean the recording again.")
        return path

    def _live(self) -> None:
        try:
            while not self._turns.acquire(timeout=0.1):
                if not self._is_wanted():
                    return
            try:
                self._run()
            finally:
                self._turns.release()
        except InputError as error:
            self._discard("failed", str(error))
        except OSError:
            self._discard("failed", _DIED)

    def _run(self) -> None:
        self.state = "running"
        worker, kind, content = Worker(_NICENESS, str(self.folder)), "silent", None
        try:
            worker.call(conduct, self.order, self.folder)
            while kind in ("silent", "ready", "update") and self._is_wanted():
                kind, content = worker.receive(0.1)
                if kind == "update":
                    self.news = self.news | json.loads(content[0])
        finally:
            worker.stop()
        if kind == "done":
            self.upload.made[self.folder] = sum(path.stat().st_size for path in self.folder.iterdir())
            self.state = "done"
        elif kind in ("refused", "failed"):
            self._discard("failed", str(content))

    def _is_wanted(self) -> bool:
        """Asking keeps the upload alive."""
        if not set(self.order.source.slots) <= set(uploads.get(self.upload.id).files):
            raise InputError("A file was removed or replaced while the recording was cleaned: start again.")
        return not self._cancelled.is_set()

    def _discard(self, state: State, message: str = "") -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.upload.made.pop(self.folder, None)
        self.news, self.message, self.state = {}, message, state


class Cleanings:
    def __init__(self) -> None:
        self._by_upload: dict[str, Cleaning] = {}
        self._lock, self._turns = threading.Lock(), threading.Semaphore(AT_ONCE)

    def start(self, upload_id: str, order: Order) -> Cleaning:
        """In place of the upload's earlier one, which stays if this one is refused."""
        order.treatment.chosen.check()
        cleaning = Cleaning(uploads.get(upload_id), order, self._turns)
        with self._lock:
            self._by_upload = {key: one for key, one in self._by_upload.items() if one.upload.folder.exists()}
            cleaning.start()
            earlier, self._by_upload[upload_id] = self._by_upload.get(upload_id), cleaning
            if earlier:
                earlier.cancel()
        return cleaning

    def cancel(self, upload_id: str) -> None:
        """One that has just finished is kept."""
        with self._lock:
            if (cleaning := self.find(upload_id)) and cleaning.state in ("waiting", "running"):
                cleaning.cancel()

    def find(self, upload_id: str) -> Cleaning | None:
        return self._by_upload.get(uploads.get(upload_id).id)

    def get(self, upload_id: str) -> Cleaning:
        if (cleaning := self.find(upload_id)) is None:
            raise UploadGone
        return cleaning


cleanings = Cleanings()

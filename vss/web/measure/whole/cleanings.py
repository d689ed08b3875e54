"""The cleanings of whole recordings, one for each upload. They go on without a page, and end with their upload."""

import shutil
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Literal

from vss.model.errors import InputError
from vss.processing.worker import pickled
from vss.web.jobs import jobs
from vss.web.jobs.scheduler import explain
from vss.web.measure.whole.job import DETECTIONS_FILE, RECORDING_FILE, News, clean_recording
from vss.web.measure.whole.offer import Offer, Order
from vss.web.uploads import Upload, UploadGone, uploads

_FILM_BYTES = 2**26  # about the most that the film and the detections take

State = Literal["waiting", "running", "done", "cancelled", "failed"]


class Cleaning:
    """It starts at once, if there is room. `message` says why it failed."""

    def __init__(self, upload: Upload, order: Order, offer: Offer) -> None:
        self.upload, self.order, self.offer = upload, order, offer
        self.state: State = "waiting"
        self.message = ""
        self.news: News | None = None
        self.folder = uploads.reserve(upload, offer.room + _FILM_BYTES)
        self._lock = threading.RLock()
        call = pickled(clean_recording, order, self.folder, jobs.pool("batch").count)
        jobs.pool("recordings").submit(call, self._is_wanted, self._hear).add_done_callback(self._end)

    @property
    def is_under_way(self) -> bool:
        return self.state in ("waiting", "running")

    def cancel(self) -> None:
        """One that has just finished is kept."""
        with self._lock:
            if self.is_under_way:
                self.discard("cancelled")

    def discard(self, state: State, message: str = "") -> None:
        with self._lock:
            self.news, self.message, self.state = None, message, state
            shutil.rmtree(self.folder, ignore_errors=True)
            self.upload.made.pop(self.folder, None)

    def file(self, kind: str) -> Path:
        """The finished "recording" or "detections"."""
        path = self.folder / (DETECTIONS_FILE if kind == "detections" else RECORDING_FILE + self.offer.suffix)
        if self.state != "done" or not path.is_file():
            raise InputError("The server does not have this file: clean the recording again.")
        return path

    def _is_wanted(self) -> bool:
        """Asking keeps the upload alive."""
        try:
            present = set(uploads.get(self.upload.id).files)
        except UploadGone:
            present = set()
        with self._lock:
            if self.is_under_way and not set(self.order.source.slots) <= present:
                self.discard("failed", "A file was removed or replaced while the recording was cleaned: start again.")
            return self.is_under_way

    def _hear(self, news: News) -> None:
        with self._lock:
            if self.is_under_way:
                self.state, self.news = "running", news

    def _end(self, future: Future[bytes]) -> None:
        self._is_wanted()  # a missing file is the likeliest cause of an error
        with self._lock:
            if not self.is_under_way:
                self.discard(self.state, self.message)  # what the worker wrote meanwhile
            elif error := future.exception():
                self.discard("failed", explain(error))
            else:
                self.upload.made[self.folder] = sum(path.stat().st_size for path in self.folder.glob("*"))
                self.state = "done"


class Cleanings:
    def __init__(self) -> None:
        self._by_upload: dict[str, Cleaning] = {}
        self._lock = threading.Lock()

    def start(self, upload: Upload, order: Order, offer: Offer) -> None:
        """In place of the upload's earlier one, which stays if this one is refused."""
        with self._lock:
            self._by_upload = {key: one for key, one in self._by_upload.items() if one.upload.folder.exists()}
            earlier, self._by_upload[upload.id] = self._by_upload.get(upload.id), Cleaning(upload, order, offer)
        if earlier:
            earlier.discard("cancelled")

    def find(self, upload_id: str) -> Cleaning | None:
        return self._by_upload.get(uploads.get(upload_id).id)

    def get(self, upload_id: str) -> Cleaning:
        if (cleaning := self.find(upload_id)) is None:
            raise UploadGone
        return cleaning


cleanings = Cleanings()

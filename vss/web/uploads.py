"""Files that users hand to the server: declared first, so that limits refuse them before a byte is sent, then streamed.

POST /uploads                      {"files": [{"name", "size"}], "extend": id or null} -> {"id", "slots"}
PUT  /uploads/ID/SLOT?offset=N     the file's bytes from N on, whole or in pieces     -> {"received"}
"""

import atexit
import contextlib
import math
import os
import re
import secrets
import shutil
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from flask import Flask, request

from vss.model.errors import InputError
from vss.web.scratch import ScratchFolder, is_own_folder

MAX_UPLOAD_BYTES = 2 * 2**30
MAX_FILES = 200
FOLDER_BYTES = 8 * 2**30
MAX_UPLOADS = 1000
LIFETIME_SECONDS = 2 * 3600  # since the last use
STALLED_SECONDS = 10 * 60  # since the last piece of an unfinished file
HOLD_SECONDS = 30  # for how long after a piece the room for the rest of its upload is kept free
_FULL_DISK_CURE = "tell whoever runs it, or use `vss mitigate` on your own machine."
_PREFIX = "vss-uploads-"
_BLOCK_BYTES = 2**20
_DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)", re.IGNORECASE)  # on Windows


class UploadGone(InputError):
    """An id that has expired, or never existed: the two look the same from outside."""

    def __init__(self) -> None:
        super().__init__("This upload has expired, or the server was restarted: drop the files again.")


@dataclass
class StoredFile:
    """`name` is the user's text, and only ever shown. `path` is ours."""

    name: str
    size: int
    path: Path
    received: int = 0
    complete: bool = False
    touched: float = field(default_factory=time.monotonic)
    writing: threading.Lock = field(default_factory=threading.Lock)


@dataclass
class Upload:
    """Files that belong together, in one folder, by the slot that each was sent to."""

    id: str
    folder: Path
    slots: dict[str, StoredFile] = field(default_factory=dict)
    touched: float = field(default_factory=time.monotonic)
    held_until: float = -math.inf
    made: dict[Path, int] = field(default_factory=dict)  # folders of what is made of its files, and their bytes

    @property
    def files(self) -> dict[str, StoredFile]:
        """Those that have arrived whole."""
        return {slot: file for slot, file in list(self.slots.items()) if file.complete}

    @property
    def files_folder(self) -> Path:
        return self.folder / "files"

    @property
    def results_folder(self) -> Path:
        """A place for the latest results, which count towards the folder's cap and expire with the upload."""
        return self.folder / "results"

    @property
    def stored_bytes(self) -> int:
        results = 0
        for path in self.results_folder.glob("*"):
            with contextlib.suppress(OSError):  # a worker has just dropped it
                results += path.stat().st_size
        return results + sum(self.made.copy().values()) + sum(file.received for file in list(self.slots.values()))

    @property
    def awaited_bytes(self) -> int:
        return sum(file.size - file.received for file in list(self.slots.values()))

    @property
    def holds_room(self) -> bool:
        return time.monotonic() < self.held_until

    def is_intact(self) -> bool:
        """Systems tidy old temporary files away."""
        return is_own_folder(self.folder.parent) and all(file.path.exists() for file in self.files.values())


class UploadStore:
    """Uploads in a private temporary folder, which is made at the first use and removed at exit.

    A declaration alone takes no room, so an abandoned one is in nobody's way. Room is held while pieces arrive.
    """

    def __init__(self, parent: Path | None = None) -> None:
        self._parent = parent
        self._scratch: ScratchFolder | None = None
        self._uploads: dict[str, Upload] = {}
        self._lock = threading.RLock()

    def declare(self, files: list[tuple[str, int]], extend: str | None = None) -> tuple[Upload, list[str]]:
        """Admit files of these names and sizes, in a new upload or beside the files of `extend`."""
        with self._lock:
            self.sweep()
            upload = Upload(secrets.token_urlsafe(24), self._folder() / secrets.token_hex(8))
            if extend is not None:
                upload = self.get(extend)
            new = [StoredFile(name, size, upload.files_folder / safe_path(name)) for name, size in files]
            self._check_limits(upload, new)
            self._check_room(upload, sum(file.size for file in new))
            if extend is None:
                self._make_place()
            upload.held_until = -math.inf  # the next piece asks for the room of all its files
            slots = {secrets.token_hex(8): file for file in new}
            upload.slots.update(slots)
            self._uploads[upload.id] = upload
            return upload, list(slots)

    def receive(self, upload_id: str, slot: str, offset: int, stream: IO[bytes]) -> int:
        """Write the stream at `offset` of a declared file, and return how much of the file is there."""
        upload = self.get(upload_id)
        file = upload.slots.get(slot)
        if file is None:
            raise UploadGone
        with file.writing:
            part = upload.folder / slot
            if file.complete or not 0 <= offset <= (part.stat().st_size if part.exists() else 0):
                raise InputError(f"{file.name} does not go on at byte {offset}: drop the file again.")
            try:
                self._append(upload, part, file, offset, stream)
                if file.received == file.size:
                    self._finish(upload, slot, file)
            except OSError as error:
                self.remove(upload_id, slot)
                raise InputError(
                    f"The server could not store {file.name} ({error.strerror}): {_FULL_DISK_CURE}"
                ) from error
        return file.received

    def reserve(self, upload: Upload, size: int) -> Path:
        """An empty folder that expires with the upload, and room for so many bytes in it."""
        with self._lock:
            self._check_room(upload, size)
            folder = upload.folder / f"made-{secrets.token_hex(6)}"
            try:
                folder.mkdir()
            except OSError as error:
                raise InputError(f"The server cannot write ({error.strerror}): {_FULL_DISK_CURE}") from error
            upload.made[folder] = size
            return folder

    def get(self, upload_id: object) -> Upload:
        """The upload, whose lifetime starts again."""
        with self._lock:
            upload = self._uploads.get(upload_id) if isinstance(upload_id, str) else None
            if upload is None or time.monotonic() - upload.touched > LIFETIME_SECONDS or not upload.is_intact():
                raise UploadGone
            upload.touched = time.monotonic()
            return upload

    def remove(self, upload_id: str, slot: str | None = None) -> None:
        """Delete an upload, or one of its files. What has gone already is no error."""
        with self._lock:
            upload = self._uploads.get(upload_id)
            if upload is not None and slot is None:
                shutil.rmtree(self._uploads.pop(upload_id).folder, ignore_errors=True)
            elif upload is not None and slot is not None and (file := upload.slots.pop(slot, None)):
                try:
                    (file.path if file.complete else upload.folder / slot).unlink()
                except OSError:  # never begun, or still mapped on Windows: it goes with the folder
                    return

    def sweep(self) -> None:
        """Delete what has expired, and free the room of files that stopped arriving."""
        with self._lock:
            now = time.monotonic()
            for upload in list(self._uploads.values()):
                last_piece = max((file.touched for file in upload.slots.values()), default=0.0)
                for slot, file in list(upload.slots.items()):
                    if not file.complete and now - last_piece > STALLED_SECONDS:
                        self.remove(upload.id, slot)
                expired = now - upload.touched > (LIFETIME_SECONDS if upload.slots else STALLED_SECONDS)
                if expired or not upload.is_intact():
                    self.remove(upload.id)

    def _append(self, upload: Upload, part: Path, file: StoredFile, offset: int, stream: IO[bytes]) -> None:
        part.parent.mkdir(exist_ok=True)
        with part.open("ab") as target:
            target.truncate(offset)
            file.received = offset
            while block := stream.read(_BLOCK_BYTES):
                if file.received + len(block) > file.size:
                    raise InputError(f"{file.name} is longer than the {file.size:,} bytes declared: drop it again.")
                self._hold_room(upload)
                target.write(block)
                file.received, file.touched = file.received + len(block), time.monotonic()

    def _finish(self, upload: Upload, slot: str, file: StoredFile) -> None:
        """A file takes its name only when it is whole, and then replaces an earlier one of that name."""
        with self._lock:
            for other, earlier in upload.files.items():
                if _same_place(earlier.path, file.path):
                    self.remove(upload.id, other)
            file.path.parent.mkdir(parents=True, exist_ok=True)
            (upload.folder / slot).replace(file.path)
            file.complete = True

    def _check_limits(self, upload: Upload, new: list[StoredFile]) -> None:
        for index, file in enumerate(new):
            if twin := next((other for other in new[:index] if _same_place(other.path, file.path)), None):
                raise InputError(f"{twin.name} and {file.name} would be stored under one name: rename one of them.")
        kept = [file for file in upload.slots.values() if not any(_same_place(file.path, n.path) for n in new)]
        total = sum(file.size for file in (*new, *kept))
        if total > MAX_UPLOAD_BYTES:
            raise InputError(
                f"These files hold {total:,} bytes, past the limit of {format_size(MAX_UPLOAD_BYTES)} an upload: "
                "run `vss mitigate` on them, which takes any size."
            )
        if len(upload.slots) + len(new) > MAX_FILES:
            raise InputError(f"An upload holds at most {MAX_FILES} files: drop one recording at a time.")

    def _check_room(self, upload: Upload, added: int) -> None:
        uploads = self._uploads.values()
        coming = added + sum(other.awaited_bytes for other in uploads if other is not upload and other.holds_room)
        stored = sum(other.stored_bytes for other in uploads)
        if coming > shutil.disk_usage(self._folder()).free:
            raise InputError(f"The server's disk has no room for another {format_size(added)}: {_FULL_DISK_CURE}")
        if coming + stored > FOLDER_BYTES:
            raise InputError(
                f"The server has no room for another {format_size(added)} (its upload folder holds at most "
                f"{format_size(FOLDER_BYTES)}): remove files that you no longer need, or try again later."
            )

    def _hold_room(self, upload: Upload) -> None:
        with self._lock:
            if not upload.holds_room:
                self._check_room(upload, upload.awaited_bytes)
            upload.held_until = time.monotonic() + HOLD_SECONDS

    def _make_place(self) -> None:
        """Among too many uploads, the oldest of which nothing has arrived goes."""
        if len(self._uploads) < MAX_UPLOADS:
            return
        empty = next((upload for upload in self._uploads.values() if not upload.stored_bytes), None)
        if empty is None:
            raise InputError(f"The server has no room for more than {MAX_UPLOADS:,} uploads: try again later.")
        self.remove(empty.id)

    def _folder(self) -> Path:
        if self._scratch is None:
            self._scratch = ScratchFolder(_PREFIX, self._parent)
            _remove_abandoned(self._scratch.path.parent)
            atexit.register(self._scratch.remove)
            threading.Thread(target=self._sweep_for_ever, args=(self._scratch,), daemon=True).start()
        return self._scratch.restore()

    def _sweep_for_ever(self, scratch: ScratchFolder) -> None:
        while True:
            time.sleep(60)
            self.sweep()
            with contextlib.suppress(OSError):
                os.utime(scratch.path)  # a sign of life, for other servers


uploads = UploadStore()


def register_uploads(server: Flask, store: UploadStore = uploads) -> None:
    """Add the routes that the module's docstring lists, and DELETE /uploads/ID."""

    @server.post("/uploads")
    def declare_upload() -> dict[str, Any]:
        body = request.get_json(silent=True) if 0 < (request.content_length or 0) <= 2**20 else None
        upload, slots = store.declare(_declared_files(body), body.get("extend") if body else None)
        return {"id": upload.id, "slots": slots}

    @server.put("/uploads/<upload_id>/<slot>")
    def receive_upload(upload_id: str, slot: str) -> dict[str, Any]:
        offset = request.args.get("offset", -1, int) if "offset" in request.args else 0
        return {"received": store.receive(upload_id, slot, offset, request.stream)}

    @server.delete("/uploads/<upload_id>")
    @server.delete("/uploads/<upload_id>/<slot>")
    def delete_upload(upload_id: str, slot: str | None = None) -> dict[str, Any]:
        store.remove(upload_id, slot)
        return {}

    server.register_error_handler(UploadGone, lambda error: ({"error": str(error)}, 404))


def safe_path(name: str) -> Path:
    """A relative path that every system accepts. Readers need the ending, a split file's number and the folders."""
    parts = []
    for part in re.split(r"[/\\]", name):
        part = re.sub(r"[^\w .,+=()-]", "_", part).encode()[-100:].decode(errors="ignore").strip(" .")
        if part:
            parts.append(f"_{part}" if _DEVICE_NAMES.match(part) else part)
    return Path(*parts[-4:] or ["file"])


def format_size(size: int) -> str:
    """Bytes as people read them."""
    for power, unit in ((30, "GiB"), (20, "MiB"), (10, "KiB")):
        if size >= 2**power:
            return f"{round(size / 2**power, 1):g} {unit}"
    return f"{size} bytes"


def _remove_abandoned(parent: Path) -> None:
    """A server that is killed leaves its uploads behind. They expire here, unless they are another user's."""
    for folder in parent.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            if is_own_folder(folder) and time.time() - folder.stat().st_mtime > LIFETIME_SECONDS:
                shutil.rmtree(folder)


def _same_place(first: Path, second: Path) -> bool:
    """Some file systems ignore letter case."""
    return os.fspath(first).casefold() == os.fspath(second).casefold()


def _declared_files(body: Any) -> list[tuple[str, int]]:
    files = body.get("files") if isinstance(body, dict) else None
    if not isinstance(files, list) or not files:
        raise InputError('An upload starts with {"files": [{"name": ..., "size": ...}]}, of one file or more.')
    if len(files) > MAX_FILES:
        raise InputError(f"An upload holds at most {MAX_FILES} files, not {len(files)}: drop one recording at a time.")
    for file in files:
        name, size = (file.get("name"), file.get("size")) if isinstance(file, dict) else (None, None)
        if not isinstance(name, str) or len(name) > 1000 or type(size) is not int or size < 0:
            raise InputError("Each file of an upload needs a name, and its size in bytes.")
    return [(file["name"].encode(errors="replace").decode(), file["size"]) for file in files]

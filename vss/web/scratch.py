"""A private temporary folder for a server, which may run for longer than the system keeps such folders."""

import contextlib
import os
import shutil
import stat
import tempfile
import threading
from pathlib import Path


class ScratchFolder:
    """Its mode is 0700, which matters because files in it are unpickled."""

    def __init__(self, prefix: str, parent: Path | None = None) -> None:
        self._prefix, self._parent = prefix, parent or Path(tempfile.gettempdir())
        self._lock = threading.Lock()
        self.path = self._make()

    def is_there(self) -> bool:
        """False once it has been tidied away, also if another user has taken its name since."""
        return is_own_folder(self.path)

    def restore(self) -> Path:
        """The folder, made again if need be. It keeps its name if it can, because workers remove it by that."""
        with self._lock:
            if not self.is_there():
                try:
                    self.path.mkdir(0o700, parents=True)
                except FileExistsError:
                    self.path = self._make()
            return self.path

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)

    def _make(self) -> Path:
        self._parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=self._prefix, dir=self._parent))


def is_own_folder(path: Path) -> bool:
    """Whether it is a folder of this user's, and no link to one."""
    with contextlib.suppress(OSError):
        status = path.lstat()
        return stat.S_ISDIR(status.st_mode) and (not hasattr(os, "getuid") or status.st_uid == os.getuid())
    return False

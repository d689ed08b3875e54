"""What jobs have produced, kept in Flask-Caching: in a private folder, or in Redis if VSS_REDIS_URL is set."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from vss.model.errors import InputError

_CHUNK_BYTES = 2**18
_REDIS_SECONDS = 24 * 3600  # only for what a killed server leaves behind


@dataclass(frozen=True)
class Entry:
    """Where one update lies. Its rows are cut into chunks, so that reading one ramp does not read them all."""

    key: str
    size: int
    ramps: int = 0
    chunk_ramps: int = 1

    def chunk_keys(self) -> list[str]:
        return [f"{self.key}/{first}" for first in range(0, self.ramps, self.chunk_ramps)]


class Store:
    """Nothing is dropped here by age or count: the scheduler decides what goes."""

    def __init__(self) -> None:
        from flask import Flask  # workers import this module too, and need no Flask
        from flask_caching import Cache

        self.folder = tempfile.mkdtemp(prefix="vss-runs-")  # mode 0700, which matters because the cache unpickles
        config: dict[str, object] = {
            "CACHE_TYPE": "FileSystemCache",
            "CACHE_DIR": self.folder,
            "CACHE_THRESHOLD": 0,
            "CACHE_DEFAULT_TIMEOUT": 0,
        }
        if url := os.environ.get("VSS_REDIS_URL"):
            config = {"CACHE_TYPE": "RedisCache", "CACHE_REDIS_URL": url, "CACHE_DEFAULT_TIMEOUT": _REDIS_SECONDS}
        owner = Flask(__name__)  # the scheduler's threads have no request, and so no app, to find the backend by
        try:
            with owner.app_context():
                self._cache = Cache(owner, config=config).cache
            self._cache.has("anything")
        except Exception as error:  # Redis has errors of its own, and may not be installed
            self.close()
            if not url:
                raise
            raise InputError(
                f"The cache at VSS_REDIS_URL cannot be used ({type(error).__name__}): "
                "pip install redis and start its server, or unset the variable."
            ) from error

    def put(self, key: str, data: bytes, rows: Mapping[str, np.ndarray]) -> Entry:
        row_bytes = sum(array.nbytes for array in rows.values())
        ramps = min((len(array) for array in rows.values()), default=0)
        entry = Entry(key, len(data) + row_bytes, ramps, max(1, _CHUNK_BYTES * ramps // max(row_bytes, 1)))
        stored = self._cache.set(key, data)
        for index, chunk_key in enumerate(entry.chunk_keys()):
            span = slice(index * entry.chunk_ramps, (index + 1) * entry.chunk_ramps)
            stored = stored and self._cache.set(chunk_key, {name: array[span] for name, array in rows.items()})
        if not stored:
            self.drop([entry])
            raise OSError("the cache refused an entry")
        return entry

    def data(self, entry: Entry) -> bytes | None:
        """None once the entry has been dropped."""
        return self._cache.get(entry.key)

    def row(self, entry: Entry, ramp: int) -> dict[str, np.ndarray] | None:
        offset = ramp % entry.chunk_ramps
        chunk = self._cache.get(f"{entry.key}/{ramp - offset}") if 0 <= ramp < entry.ramps else None
        return chunk and {name: array[offset] for name, array in chunk.items()}

    def drop(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            for key in (entry.key, *entry.chunk_keys()):
                self._cache.delete(key)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

"""The compiled loops run whatever has become of their cache, and without numba's private parts."""

import importlib.util
import runpy
import sys

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from vss.inference.core import compiled

SOURCE = "def double(values):\n    for at in range(values.size):\n        values[at] *= 2\n"


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, and says whether its code came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "loops.py").write_text(SOURCE)
    spec = importlib.util.spec_from_file_location("loops", tmp_path / "loops.py")
    monkeypatch.setitem(sys.modules, "loops", module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)

    def run(decorator=compiled.compiled):
        kernel, values = decorator(module.double), np.arange(3.0)
        kernel(values)
        assert values.tolist() == [0, 2, 4]
        return bool(kernel.stats.cache_hits)

    return run


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:200] + bytes(512) + data[712:]],
    ids=["emptied", "cut", "zeros within"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(fresh_kernel, tmp_path, suffix, damage):
    assert not fresh_kernel()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [fresh_kernel(), fresh_kernel()] == [False, True]


def test_a_full_disk_only_costs_the_cache(fresh_kernel, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert [fresh_kernel(), fresh_kernel()] == [False, False]


def test_a_numba_without_the_private_parts_still_compiles_and_caches(fresh_kernel, monkeypatch):
    assert compiled._OPTIONS["_nrt"] is False
    monkeypatch.setitem(sys.modules, "vss.inference.core.code_cache", None)
    with monkeypatch.context() as patch:
        patch.setattr(numba.core.registry.cpu_target, "options", type("Options", (), {}))
        loaded = runpy.run_path(compiled.__file__)
    assert "_nrt" not in loaded["_OPTIONS"]
    assert [fresh_kernel(loaded["compiled"]), fresh_kernel(loaded["compiled"])] == [False, True]

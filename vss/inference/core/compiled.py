"""Loops that numba compiles on first use, and keeps on disk.

A kernel allocates nothing and uses no array expression, since either would multiply the time that it takes to compile.
Callers pass contiguous arrays, for the same reason. Numba notices edits only in a kernel's own file: after a change
to this one, delete the `*.nbi` files in `__pycache__`.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may be vectorised, and infinities still mean what they say
    "error_model": "numpy",
    "nogil": True,
}
# These shorten the compiling and the calls, but are private to numba, which refuses options that it does not know.
with suppress(AttributeError):
    _KNOWN = numba.core.registry.cpu_target.options
    _OPTIONS |= {name: value for name, value in (("_nrt", False), ("no_cfunc_wrapper", True)) if hasattr(_KNOWN, name)}


def compiled(function: Kernel) -> Kernel:
    """The function as machine code."""
    try:
        kernel: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to
        return cast(Kernel, numba.njit(**_OPTIONS)(function))
    with suppress(ImportError, AttributeError, TypeError):  # a numba that is built otherwise keeps its own cache
        from vss.inference.core.code_cache import MendingCache

        kernel._cache = MendingCache(function)
    return cast(Kernel, kernel)


@compiled
def inner(first: np.ndarray, second: np.ndarray) -> Any:
    """firstᴴ·second."""
    total = second.dtype.type(0)
    for at in range(first.size):
        total += first[at].conjugate() * second[at]
    return total


@compiled
def add_scaled(total: np.ndarray, factor: Any, values: np.ndarray) -> None:
    """total += factor·values."""
    for at in range(values.size):
        total[at] += factor * values[at]


@compiled
def squared(value: Any) -> float:
    """|value|²."""
    return value.real * value.real + value.imag * value.imag


def scaled(value: Any, factor: float) -> Any:
    """A real or complex value times a real factor. Compiled plainly, the factor would be made complex first."""
    return value * factor


@overload(scaled, jit_options=cast(Any, _OPTIONS), strict=False)
def _scaled(value: Any, factor: Any) -> Callable[..., Any]:
    if isinstance(value, numba.types.Complex):
        return lambda value, factor: complex(value.real * factor, value.imag * factor)
    return lambda value, factor: value * factor


def products(first: np.ndarray, second: np.ndarray, hermitian: bool = False) -> np.ndarray:
    """Inner products of vectors (rows, channels, vectors, samples), each with each. Channels may share either.

    A result that is known to be `hermitian` takes half the work.
    """
    result = np.empty((len(first), max(first.shape[1], second.shape[1]), first.shape[2], second.shape[2]), second.dtype)
    _products(np.ascontiguousarray(first), np.ascontiguousarray(second), hermitian, result)
    return result


@compiled
def _products(first: np.ndarray, second: np.ndarray, hermitian: bool, result: np.ndarray) -> None:
    for row in range(second.shape[0]):
        for channel in range(result.shape[1]):
            left, right = first[row, channel % first.shape[1]], second[row, channel % second.shape[1]]
            for one in range(len(left)):
                for other in range(one + 1 if hermitian else len(right)):
                    value = result[row, channel, one, other] = inner(left[one], right[other])
                    if hermitian:
                        result[row, channel, other, one] = value.conjugate()

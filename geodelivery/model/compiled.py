"""Compiled kernels and the threads that run them."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
R = TypeVar("R")

Record = Any
"""One element of a structured array. Kernels read and write its fields as attributes."""


whole = cast(Callable[[Any], int], np.int64)
"""Makes a constant an ordinary integer. numba would otherwise compile the function that it is passed to once more."""

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Cache(FunctionCache):
    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # A full disk must not stop the plan.
            super().save_overload(signature, compiled)


def _compile(function: F, **options: Any) -> F:
    dispatcher: Any = numba.njit(**_OPTIONS, **options)(function)
    # With neither the package nor the home folder to write to, each run compiles again.
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


def allocating_kernel(function: F) -> F:
    """Compile a function that Python calls and that creates arrays."""
    return _compile(function)


def kernel(function: F) -> F:
    """Compile a function that creates no array.

    It needs no reference counting then, which otherwise dominates calls that pass tuples of arrays.
    """
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """Compile a small helper of a hot loop into each kernel that calls it. It creates no array."""
    return _compile(function, _nrt=False, forceinline=True)


def record(floats: str = "", ints: str = "") -> np.dtype:
    """A structured type with the given space-separated field names."""
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()], align=True)


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[T], R], items: Iterable[T], threads: int | None = None) -> list[R]:
    """Map a function that releases the GIL over items. An interruption waits for the running ones only."""
    items = list(items)
    if len(items) < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(threads or cores())
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)

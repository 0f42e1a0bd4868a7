"""Compiled kernels and the threads that run them."""

import gc
import hashlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
R = TypeVar("R")

Record = Any
"""One element of a structured array. Kernels read and write its fields as attributes."""


whole = cast(Callable[[Any], int], np.int64)
"""Makes a constant an ordinary integer. numba would otherwise compile the function that it is passed to once more."""
unsigned = cast(Callable[[Any], int], np.uint32)
"""For an index that is never negative. numba would otherwise test at each use whether it counts from the end."""

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _digest_of_sources() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        with suppress(OSError):  # An editor's lock file is a link to nowhere.
            digest.update(path.read_bytes())
    return digest.hexdigest()


class _Cache(FunctionCache):
    """A kernel's cache, which any change to the package renews.

    numba would renew a kernel only when its own file changes, and not when a function that it calls does.
    """

    _cache_file: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # As part of the version, this is compared before the index is read, which may name classes that are gone.
        self._cache_file._version += f" {_digest_of_sources()}"

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # A full disk must not stop the plan.
            super().save_overload(signature, compiled)


class _KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        """Compile with the garbage collector off.

        Compiling makes many objects and little garbage, and the collector would take a tenth of its time.
        """
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


def _compile(function: F, **options: Any) -> F:
    dispatcher: Any = numba.njit(**_OPTIONS, **options, pipeline_class=_KernelCompiler)(function)
    # With neither the package nor the home folder to write to, each run compiles again.
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


def allocating_kernel(function: F) -> F:
    """Compile a function that Python calls and that creates arrays."""
    return _compile(function)


def kernel(function: F) -> F:
    """Compile a function that Python calls and that creates no array.

    It needs no reference counting then, which otherwise dominates calls that pass tuples of arrays.
    """
    return _compile(function, _nrt=False)


class _Unoptimised(JITCodeLibrary):
    """The code of a function that only kernels call.

    numba would link it with all that it calls, optimise it and make machine code of it, and then do all three again in
    each caller. Left to the kernel that Python calls, that is done once, which takes a quarter of the time.
    """

    _finalized: bool
    codegen: Any = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        called = [self]
        for library in called:
            if isinstance(library, _Unoptimised):
                called += [linked for linked in dict.fromkeys(library._linking_libraries) if linked not in called]
        module = self._final_module.clone()
        # The linker takes from numba's own libraries only what is called by then, so those come last.
        for library in sorted(called[1:], key=lambda linked: not isinstance(linked, _Unoptimised)):
            is_ours = isinstance(library, _Unoptimised)
            module.link_in(library._final_module if is_ours else library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        return module


class _InnerCompiler(Compiler):
    def __init__(self, typing_context: Any, target_context: Any, _: Any, *others: Any) -> None:
        super().__init__(typing_context, target_context, _Unoptimised(target_context.codegen(), "inner"), *others)


class _Inner(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Type a call without its constants. A constant argument would otherwise get a version of its own."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


def _part_of_kernels(function: F, forceinline: bool) -> F:
    options = _OPTIONS | {"nopython": True, "_nrt": False, "no_cpython_wrapper": True, "forceinline": forceinline}
    return cast(F, _Inner(function, targetoptions=options, pipeline_class=_InnerCompiler))


def inner(function: F) -> F:
    """Compile a function as a part of each kernel that calls it. It creates no array, and in Python it stays Python."""
    return _part_of_kernels(function, forceinline=False)


def inlined(function: F) -> F:
    """Compile a small helper of a hot loop, whose code takes the place of each call."""
    return _part_of_kernels(function, forceinline=True)


def spliced(function: F) -> F:
    """Copy a helper's source into each kernel that calls it. Only so may it return a slice of an array."""
    return _compile(function, _nrt=False, inline="always")


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # To read, into every cache, as data.
        return context.get_dummy_value()

    return numba.void(array, index), generate


prefetch = cast(Callable[[np.ndarray, int], None], numba.extending.intrinsic(_prefetch))
"""In a kernel, ask the processor to load an element of a flat array that is needed soon. Any index is safe."""


def record(floats: str = "", ints: str = "") -> np.dtype:
    """A structured type with the given space-separated field names."""
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()], align=True)


@cache
def layout(kind: type) -> np.dtype:
    """The structured type with the annotated fields of a class. Kernels then treat its elements as instances.

    A field `Annotated[Record, Other]` is laid out as the named tuple `Other`, and may be written field by field.
    """
    if kind in (float, int, bool):
        return np.dtype(kind)
    if get_origin(kind) is Annotated:
        return layout(get_args(kind)[1])
    return np.dtype([(name, layout(annotation)) for name, annotation in kind.__annotations__.items()], align=True)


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

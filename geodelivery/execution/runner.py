"""Run the tasks of a study or of a divided plan on any executor, and keep the finished ones so that it can resume."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np
from pydantic import TypeAdapter

from geodelivery import __version__
from geodelivery.execution.cluster_watch import Watch
from geodelivery.export.files.write_guard import Guard, check_place
from geodelivery.jit.compiled import cores
from geodelivery.model.problem import Delivery
from geodelivery.progress import Progress

L = TypeVar("L")

Task = tuple[Callable[..., Any], tuple[Any, ...]]
"""A module's function and its arguments. They hold all that it needs, so workers need no shared disk."""

_BYTES_IN_FLIGHT = 1 << 30
_MOST_IN_FLIGHT = 256


@dataclass
class Runner:
    """Runs tasks on an executor, and keeps their results.

    `store` is a folder for finished runs. Each is filed under a digest of its input, so none is ever stale.
    """

    executor: Executor
    store: Path | None
    progress: Progress
    is_remote: bool = False  # the executor is the user's

    def results(self, tasks: Iterable[tuple[L, Task]], count: int, stage: str) -> Iterator[tuple[L, Any]]:
        """Each label with its task's result, as they finish. Tasks are made only as there is room for them."""
        if self.store:
            check_place(self.store / "run.json")
        waiting: dict[Future[Any], tuple[str, Callable[..., Any], int, list[L]]] = {}
        known: dict[str, Any] = {}
        watch = Watch(self.executor)
        finished = 0

        def collect() -> Iterator[tuple[L, Any]]:
            watch.look()
            self.progress(stage, finished / count)
            for future in wait(waiting, timeout=0.5, return_when=FIRST_COMPLETED).done:
                name, function, _, labels = waiting.pop(future)
                known[name] = watch.result(future)
                self._save(name, function, known[name])
                yield from ((label, known[name]) for label in labels)

        def all_results() -> Iterator[tuple[L, Any]]:
            for label, (function, arguments) in tasks:
                name, size = name_and_size((function, arguments))
                if name in known or self._load(name, function, known):
                    yield label, known[name]
                elif twin := next((entry for entry in waiting.values() if entry[0] == name), None):
                    twin[3].append(label)
                else:
                    waiting[watch.submit(function, *arguments)] = (name, function, size, [label])
                while any(future.done() for future in waiting) or _is_full([entry[2] for entry in waiting.values()]):
                    yield from collect()
            while waiting:
                yield from collect()

        try:
            self.progress(stage, 0.0)
            for finished, result in enumerate(all_results(), 1):
                self.progress(stage, finished / count)
                yield result
        finally:
            for future in waiting:
                future.cancel()

    def _load(self, name: str, function: Callable[..., Any], known: dict[str, Any]) -> bool:
        if self.store:
            with suppress(OSError, ValueError):
                known[name] = _adapter(function).validate_python(json.loads((self.store / f"{name}.json").read_bytes()))
        return name in known

    def _save(self, name: str, function: Callable[..., Any], result: Any) -> None:
        if self.store:
            text = json.dumps(_adapter(function).dump_python(result), default=lambda value: value.item())
            with Guard() as guard:
                guard.write(self.store / f"{name}.json", text.encode(), _is_run)


def name_and_size(task: Task) -> tuple[str, int]:
    """A digest that only equal tasks share, and the bytes in a task's arrays."""
    function, arguments = task
    digest = hashlib.sha256(f"{__version__} {function.__qualname__}".encode())
    size = _feed(digest, arguments)
    return digest.hexdigest()[:32], size


def _is_run(path: Path) -> bool:
    return bool(re.fullmatch(r"[0-9a-f]{32}\.json", path.name))


def _is_full(sizes: list[int]) -> bool:
    return len(sizes) >= _MOST_IN_FLIGHT or (len(sizes) > 1 and sum(sizes) > _BYTES_IN_FLIGHT)


@cache
def _adapter(function: Callable[..., Any]) -> TypeAdapter[Any]:
    """Writes and reads a task's results.

    Runs are kept as JSON, which unlike a pickle cannot run code when it is read.
    """
    return TypeAdapter(get_type_hints(function)["return"])


def _feed(digest: Any, value: Any) -> int:
    """Add a value to a digest. Returns the bytes in its arrays."""
    if isinstance(value, np.ndarray):
        digest.update(np.ascontiguousarray(value).data)
        return value.nbytes
    if is_dataclass(value) and not isinstance(value, Delivery):  # There are many of those, and they hold no array.
        value = [getattr(value, field.name) for field in fields(value) if field.init]  # The others are caches.
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, tuple | list):
        digest.update(f"[{len(value)}".encode())
        return sum(_feed(digest, part) for part in value)
    digest.update(f"{value!r},".encode())
    return 0


def has_runs(store: Path) -> bool:
    return any(map(_is_run, store.glob("*.json")))


def forget_runs(store: Path) -> None:
    """Remove the finished runs once their result is written."""
    with Guard() as guard:
        for path in store.glob("*.json"):
            guard.discard(path, _is_run)
    with suppress(OSError):
        store.rmdir()


@contextmanager
def open_runner(
    executor: Executor | None, store: Path | None, threads: int | None, progress: Progress
) -> Iterator[Runner]:
    """A runner on the given executor, or on local threads: the planners' kernels do not hold the GIL."""
    pool = ThreadPoolExecutor(threads or cores())
    try:
        yield Runner(executor or pool, store, progress, executor is not None)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

"""Work that is remembered, and done again only if something that it reads changes."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from geodelivery.progress import Progress
from geodelivery.read.online.transfer import reporting_to

T = TypeVar("T")

_KEPT_PER_STEP = 4


class Steps:
    """Remembers the result of each step.

    `notes` gathers what the steps had to say, also when their results were remembered.
    """

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.notes: list[str] = []
        self.failures: dict[str, ConnectionError] = {}
        self._done: dict[str, list[tuple[tuple[Any, ...], Any, list[str]]]] = {}

    def _step(self, name: str, reads: tuple[Any, ...], work: Callable[[list[str]], T]) -> T:
        done = self._done.setdefault(name, [])
        entry = next((entry for entry in done if all(map(_same, entry[0], reads))), None)
        if entry is None:
            self.progress(name, 0.0)
            notes: list[str] = []
            with reporting_to(self.progress, self.failures):
                entry = (reads, work(notes), notes)
            done[:] = [entry, *done][:_KEPT_PER_STEP]
        self._note(entry[2])
        return entry[1]

    def _note(self, notes: Iterable[str]) -> None:
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]


def _same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, list):  # Sources may hold frames, which have no plain equality.
        return len(first) == len(second) and all(
            (a.data is b.data or (a.is_download and b.is_download and a.data == b.data))
            and a.model_dump(exclude={"data"}) == b.model_dump(exclude={"data"})
            for a, b in zip(first, second)
        )
    return bool(first == second)

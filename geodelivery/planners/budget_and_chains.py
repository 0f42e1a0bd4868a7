"""Run search chains on all cores, for a time or for a number of iterations."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Protocol, Self, TypeVar

from geodelivery.jit.compiled import cores
from geodelivery.progress import Progress
from geodelivery.settings.project_sections import Search

_REPEATABLE_CHAINS = 4
_SLICE_S = 0.01
_SLICE_ITERATIONS = 500
_SMALL_CASE_S = 5e-4


@dataclass(frozen=True)
class Budget:
    """What a search may spend. Iterations, where given, count for each chain and replace the time."""

    seconds: float
    iterations: int | None
    seed: int
    threads: int
    interrupted: bool = False

    @classmethod
    def of(cls, search: Search) -> "Budget":
        return cls(search.time_limit_s, search.iterations, search.seed, search.threads or cores())

    def share(self, part: float) -> "Budget":
        iterations = None if self.iterations is None else max(1, round(self.iterations * part))
        return replace(self, seconds=self.seconds * part, iterations=iterations)

    def for_orders(self, count: int) -> "Budget":
        """The budget for a count of orders. Few need less than the time limit."""
        return replace(self, seconds=min(self.seconds, 0.1 + _SMALL_CASE_S * count**3))

    def after(self, part: float, interrupted: bool) -> "Budget":
        """What is left after a part. After Ctrl-C, that is just enough to finish a plan."""
        return (
            replace(self, iterations=1, interrupted=True) if interrupted or self.interrupted else self.share(1 - part)
        )

    @property
    def chains(self) -> int:
        return self.threads if self.iterations is None else _REPEATABLE_CHAINS


class Chain(Protocol):
    """One run of a search, which can be advanced in slices."""

    def advance(self, iterations: int, start: float, end: float) -> None:
        """Run iterations that take the search from one share of its course to another."""

    def rank(self) -> tuple[float, ...]:
        """How good the best result is. Less is better."""

    def adopt(self, other: Self) -> None:
        """Go on from another chain's best result."""


C = TypeVar("C", bound=Chain)


def run_chains(
    make: Callable[[int], C], budget: Budget, meetings: Sequence[float], stage: str, progress: Progress
) -> tuple[C, bool]:
    """The best chain, and whether Ctrl-C cut the run short. At each meeting, the worse half adopts the best result."""
    chains = [make(number) for number in range(budget.chains)]
    chains[0].advance(0, 0.0, 0.0)  # Compiling is not searching, so it happens before the clock starts.
    clock = _Clock(budget)
    with ThreadPoolExecutor(budget.threads) as pool:
        try:
            for start, end in zip((0.0, *meetings), (*meetings, 1.0)):
                running = [pool.submit(clock.run, chain, start, end) for chain in chains]
                while wait(running, timeout=0.2).not_done:
                    progress(stage, clock.done)
                for future in running:
                    future.result()
                chains.sort(key=lambda chain: chain.rank())
                for chain in chains[(len(chains) + 1) // 2 :]:
                    chain.adopt(chains[0])
        except KeyboardInterrupt:
            clock.interrupted = True
        finally:
            clock.stopped = True
    return min(chains, key=lambda chain: chain.rank()), clock.interrupted


def run_chain(chain: Chain, budget: Budget) -> None:
    """One chain, on this thread."""
    chain.advance(0, 0.0, 0.0)
    _Clock(budget).run(chain, 0.0, 1.0)


class _Clock:
    def __init__(self, budget: Budget) -> None:
        self.budget, self.began = budget, time.perf_counter()
        self.done, self.stopped, self.interrupted = 0.0, False, False

    def run(self, chain: Chain, start: float, end: float) -> None:
        if (total := self.budget.iterations) is not None:
            last = round(end * total)
            for first in range(round(start * total), last, _SLICE_ITERATIONS):
                if not self.stopped:
                    count = min(_SLICE_ITERATIONS, last - first)
                    chain.advance(count, first / total, (first + count) / total)
                    self.done = max(self.done, first / total)
            return
        count, seconds = 1, self.budget.seconds
        slice_s = min(_SLICE_S, seconds / 100)
        while not self.stopped and (now := time.perf_counter() - self.began) < end * seconds:
            self.done = now / seconds
            chain.advance(count, self.done, min(end, self.done + slice_s / seconds))
            took = time.perf_counter() - self.began - now
            count = max(1, min(4 * count, int(count * slice_s / max(took, 1e-6))))

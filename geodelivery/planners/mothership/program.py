"""A thin layer over HiGHS: named variables, rows as lists of terms, and a solve that can be interrupted."""

import math
import threading
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

Terms = Iterable[tuple[Hashable, float]]


@dataclass(frozen=True)
class Solution:
    """`values` holds the variables that are not 0, and is None if nothing was found."""

    values: dict[Any, float] | None
    value: float
    bound: float
    interrupted: bool


class Program:
    """A minimisation. Terms that name a variable which was never added are left out."""

    def __init__(self) -> None:
        self.index: dict[Any, int] = {}
        self.offset = 0.0
        self._columns: list[tuple[float, float, bool]] = []
        self._rows: list[tuple[float, float, int]] = []
        self._entries: list[tuple[int, float]] = []

    def add(self, name: Hashable, cost: float = 0.0, most: float = 1.0, *, whole: bool = False) -> None:
        self.index[name] = len(self._columns)
        self._columns.append((cost, most, whole))

    def row(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> None:
        merged: dict[int, float] = {}
        for name, factor in terms:
            if name in self.index:
                merged[self.index[name]] = merged.get(self.index[name], 0.0) + factor
        self._rows.append((least, most, len(self._entries)))
        self._entries += [entry for entry in merged.items() if entry[1]]

    def solve(
        self,
        options: dict[str, Any],
        start: dict[Any, float] | None,
        tick: Callable[[], None],
        *,
        relaxed: bool = False,
    ) -> Solution:
        """`start` gives the whole-number variables that are not 0. `tick` is called a few times a second."""
        highs = highspy.Highs()
        for name, value in {"output_flag": False, "mip_abs_gap": 1e-9, **options}.items():
            highs.setOptionValue(name, value)
        cost, most, whole = (np.array(part) for part in zip(*self._columns))
        least, upper, starts = map(list, zip(*self._rows))
        columns, factors = map(list, zip(*self._entries))
        highs.addCols(len(cost), cost, np.zeros(len(cost)), most, 0, [], [], [])
        highs.addRows(len(starts), least, upper, len(columns), starts, columns, factors)
        highs.changeColsIntegrality(len(cost), np.arange(len(cost)), (whole & (not relaxed)).astype(np.uint8))
        highs.changeObjectiveOffset(self.offset)
        if start is not None:
            given = np.array([start.get(name, 0.0) for name in self.index], float)
            highs.setSolution(int(whole.sum()), np.flatnonzero(whole), given[whole])
        interrupted = _run(highs, tick)
        info, values = highs.getInfo(), None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            values = {name: value for name, value in zip(self.index, highs.getSolution().col_value) if value > 1e-6}
        bound = info.mip_dual_bound if info.valid and not relaxed else -math.inf
        if relaxed and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            bound = info.objective_function_value
        return Solution(values, info.objective_function_value, bound, interrupted)


def _run(highs: Any, tick: Callable[[], None]) -> bool:
    """Run on another thread, so that this one can take Ctrl-C. Returns whether it did."""
    stop, done = threading.Event(), threading.Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))

    def work() -> None:
        try:
            highs.run()
        finally:
            done.set()

    threading.Thread(target=work).start()
    try:
        while not done.wait(0.2):
            tick()
    except KeyboardInterrupt:
        return True
    finally:
        stop.set()
        done.wait()
    return False

"""A thin layer over HiGHS: named variables, and rows as lists of terms."""

import math
import threading
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from geodelivery.highs import new_highs, run

Terms = Iterable[tuple[Hashable, float]]


@dataclass(frozen=True)
class Solution:
    """What HiGHS has found. `values` holds the variables that are not 0, and is None if nothing was found."""

    values: dict[Any, float] | None
    value: float
    bound: float
    interrupted: bool


class Program:
    """A minimisation. Terms that name a variable which was never added are left out."""

    def __init__(self) -> None:
        self.index: dict[Any, int] = {}
        self.offset = 0.0
        self.most: list[float] = []
        self.is_whole: list[bool] = []
        self._names: list[Any] = []
        self._costs: list[float] = []
        self._rows: list[tuple[float, float, int]] = []
        self._entries: list[tuple[int, float]] = []

    def add(self, name: Hashable, cost: float = 0.0, most: float = 1.0, *, whole: bool = False) -> None:
        self.index[name] = len(self._names)
        self._names.append(name)
        self._costs.append(cost)
        self.most.append(most)
        self.is_whole.append(whole)

    def row(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> None:
        merged: dict[int, float] = {}
        for name, factor in terms:
            if name in self.index:
                merged[self.index[name]] = merged.get(self.index[name], 0.0) + factor
        self._rows.append((least, most, len(self._entries)))
        self._entries += [entry for entry in merged.items() if entry[1]]

    def named(self, values: np.ndarray) -> dict[Any, float]:
        """The variables that are not 0."""
        return {self._names[column]: float(values[column]) for column in np.flatnonzero(values > 1e-6)}

    def load(self, highs: Any, scale: float = 1.0) -> None:
        """Give HiGHS the variables and rows that it lacks, with the costs multiplied by `scale`."""
        if costs := self._costs[highs.getNumCol() :]:
            most = self.most[highs.getNumCol() :]
            highs.addCols(len(costs), scale * np.array(costs), np.zeros(len(costs)), most, 0, [], [], [])
            highs.changeObjectiveOffset(scale * self.offset)
        if rows := self._rows[highs.getNumRow() :]:
            least, upper, starts = map(np.array, zip(*rows))
            columns, factors = map(list, zip(*self._entries[starts[0] :]))
            highs.addRows(len(rows), least, upper, len(columns), starts - starts[0], columns, factors)

    def solve(self, options: dict[str, Any], start: dict[Any, float] | None, tick: Callable[[], None]) -> Solution:
        """Solve the program with HiGHS.

        `start` gives the whole-number variables that are not 0. `tick` is called a few times a second.
        """
        highs = new_highs({"mip_abs_gap": 1e-9, **options})
        self.load(highs)
        whole = np.array(self.is_whole)
        highs.changeColsIntegrality(len(whole), np.arange(len(whole)), whole.astype(np.uint8))
        if start is not None:
            given = np.array([start.get(name, 0.0) for name in self._names], float)
            highs.setSolution(int(whole.sum()), np.flatnonzero(whole), given[whole])
        stop = threading.Event()
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
        interrupted = run(highs, tick, stop.set)
        info, values = highs.getInfo(), None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            values = self.named(np.array(highs.getSolution().col_value))
        bound = info.mip_dual_bound if info.valid else -math.inf
        return Solution(values, info.objective_function_value, bound, interrupted)

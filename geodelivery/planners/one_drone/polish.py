"""Polish the route of one truck with one drone. Each order of its items is judged by its best split."""

import math
from typing import NamedTuple, Self

import numpy as np

from geodelivery.jit import random_numbers
from geodelivery.jit.compiled import inlined, kernel
from geodelivery.jit.lists import append, clear, empty_list
from geodelivery.jit.random_numbers import below
from geodelivery.planners.annealing import Cooling, anneal, cooling_of
from geodelivery.planners.budget_and_chains import Budget, run_chains
from geodelivery.planners.one_drone import split
from geodelivery.planners.one_drone.polish_moves import propose, undo
from geodelivery.planners.one_drone.problem_arrays import Tables
from geodelivery.planners.one_drone.split import NOWHERE, State
from geodelivery.planners.one_drone.split_steps import UNFLOWN
from geodelivery.planners.one_drone.tour_conversion import Tour
from geodelivery.progress import Progress

_HOT, _COLD = 0.35, 0.02
"""Temperatures, as shares of the time for one item."""
_MEETINGS = (0.4, 0.55, 0.7, 0.85)
_MOVES_PER_ITERATION = 50


def polish(tables: Tables, order: list[int], budget: Budget, progress: Progress) -> tuple[Tour | None, bool]:
    """The best tour for the same parcels, or None if there is no split; and whether Ctrl-C cut the search short."""
    if split.state_of(tables, order).totals["time"][0] == math.inf:
        # The engine's sorties may need an order of tasks that the split does not know.
        loops = int(tables.rules[0]["first_loop"])
        plain = (item % loops for item in order)
        order = [item if tables.items["by_truck"][item] else item + loops for item in plain]
    if not order or split.state_of(tables, order).totals["time"][0] == math.inf:
        return None, False

    def new_chain(number: int) -> _Chain:
        return _Chain(tables, order, random_numbers.stream(budget.seed, number))

    chain, interrupted = run_chains(new_chain, budget.for_orders(len(order)), _MEETINGS, "Polishing", progress)
    return split.tour_of(tables, chain.best_order), interrupted


class _Walk(NamedTuple):
    tables: Tables
    state: State
    random: np.ndarray
    best: np.ndarray  # a list of the best order so far
    best_time: np.ndarray


class _Chain:
    def __init__(self, tables: Tables, order: list[int], random: np.ndarray) -> None:
        self.tables = tables
        self.random = random
        self._start_from(order)

    def _start_from(self, order: list[int]) -> None:
        self.state = split.state_of(self.tables, order)
        self.best = empty_list(len(self.state.order))
        self.best[: len(order) + 1] = [len(order), *order]
        self.best_time = self.state.totals["time"].copy()

    @property
    def best_order(self) -> list[int]:
        return self.best[1 : self.best[0] + 1].tolist()

    def advance(self, iterations: int, start: float, end: float) -> None:
        unit = max(self.best_time[0] % UNFLOWN / self.best[0], 1e-9)
        cooling = cooling_of(iterations * _MOVES_PER_ITERATION, unit * _HOT, unit * _COLD, start, end)
        _walk_on(self.tables, self.state, self.random, self.best, self.best_time, cooling)

    def rank(self) -> tuple[float, ...]:
        return (self.best_time[0],)

    def adopt(self, other: Self) -> None:
        self._start_from(other.best_order)


@kernel
def _walk_on(
    tables: Tables, state: State, random: np.ndarray, best: np.ndarray, best_time: np.ndarray, cooling: Cooling
) -> None:
    anneal(_step, _Walk(tables, state, random, best, best_time), cooling, random)


@inlined
def _step(walk: _Walk, allowed: float) -> None:
    tables = walk.tables
    state = walk.state
    totals = state.totals[0]
    change = propose(tables, state, walk.random, below(walk.random, len(tables.near)))
    if change.first == NOWHERE:
        return
    swaps = split.swaps_batteries(tables)
    if swaps:
        time = split.trial_time(tables, state, change.first, change.intact)
    else:
        split.relist(tables, state)
        time = split.labelled_time(tables, state)
    if time > totals.time + allowed:
        undo(state, change)
        if not swaps:
            split.restore_steps(tables, state)
        return
    if swaps:
        split.relist(tables, state)
    split.keep(tables, state)
    if totals.time < walk.best_time[0] - 1e-7:
        walk.best_time[0] = totals.time
        clear(walk.best)
        for item in state.kept[1 : totals.kept_size - 1]:
            append(walk.best, item)

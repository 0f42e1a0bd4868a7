"""Ruin and recreate under simulated annealing. Every rebuild may change both who serves a parcel and the routes."""

import math
from typing import Self

import numpy as np

from geodelivery.model.compiled import Record, kernel
from geodelivery.model.progress import Progress
from geodelivery.planners import chance
from geodelivery.planners.budget import Budget, run_chains
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.routing import ruin
from geodelivery.planners.routing.recreate import GUIDE, insert
from geodelivery.planners.routing.reshape import fly_stretch, join_neighbours, prepay_launch
from geodelivery.planners.routing.scenarios import judge
from geodelivery.planners.routing.state import (
    NONE,
    State,
    copy_state,
    drop_empty,
    load_state,
    refresh,
    routes_of,
)
from geodelivery.planners.routing.tables import TRIP, Routes, Tables

_HOT, _WARM, _COLD = 2.0, 0.15, 0.02
"""Temperatures, as shares of the objective's value for one parcel."""
_TIDY_FROM = 0.96
"""From this share of the run on, the makespan is held and travel is trimmed."""
_MEETINGS = (0.5, 0.65, 0.8, _TIDY_FROM)
_BLUR = 8.0
"""The makespan is seen as a soft maximum, this many temperatures wide, so that the runners-up count too."""
_PER_UNSERVED = 1e9


def improve(
    tables: Tables, start: Routes, budget: Budget, stage: str, progress: Progress, *, warm: bool = False
) -> tuple[Routes, bool]:
    """Routes that are no worse than a feasible start, and whether Ctrl-C cut the search short.

    A `warm` search begins cooler, to stay near a start that is already good.
    """
    chain, interrupted = run_chains(
        lambda number: _Chain(tables, start, budget.seed, number, _WARM if warm else _HOT),
        budget,
        _MEETINGS,
        stage,
        progress,
    )
    return routes_of(chain.best), interrupted


class _Chain:
    def __init__(self, tables: Tables, start: Routes, seed: int, number: int, heat: float) -> None:
        count = len(tables.parcels)
        self.tables, self.random, self.guide = tables, chance.stream(seed, number), np.zeros(1, GUIDE)
        self.work, self.current, self.best = (load_state(tables, start) for _ in range(3))
        self.pile = ruin.Pile(np.zeros(count, np.int64), np.zeros(count), np.zeros(1, np.int64))
        self.heat, self.tidying = heat, False
        self._anneal(1, 0.0, 0.0, count)

    def _anneal(self, iterations: int, hot: float, cold: float, retried: int) -> None:
        states = self.work, self.current, self.best
        _anneal(self.tables, *states, self.pile, self.guide, self.random, iterations, hot, cold, retried, self.tidying)

    def advance(self, iterations: int, start: float, end: float) -> None:
        rules = self.tables.rules[0]
        if start >= _TIDY_FROM and not self.tidying:
            self.tidying = not rules["for_cost"]
            if self.tidying:
                self.adopt(self)
        unserved, objective, _ = self.rank()
        trucks = 1 if rules["for_cost"] else min(rules["trucks"], len(self.tables.parcels))
        scale = max(objective * trucks / max(1, len(self.tables.parcels) - unserved), 1e-9)
        hot, cold = (scale * self.heat * (_COLD / self.heat) ** share for share in (start, end))
        self._anneal(iterations, hot, cold, 4)

    def rank(self) -> tuple[float, ...]:
        return judge(self.tables, self.best)

    def adopt(self, other: Self) -> None:
        for state in (self.work, self.current, self.best):
            copy_state(other.best, state, state.routes, True)


@kernel
def _makespan(state: State) -> float:
    latest = 0.0
    for route in range(len(state.routes)):
        latest = max(latest, state.routes[route].finish)
    return latest


@kernel
def _energy(
    tables: Tables, state: State, figures: tuple[float, float, float], temperature: float, held: float
) -> float:
    """What the annealing minimises: the objective, made smoother. A finite `held` is a makespan to keep."""
    rules = tables.rules[0]
    unserved, objective, price = figures
    if rules.for_cost or unserved == math.inf:
        return _PER_UNSERVED * unserved + objective
    if held < math.inf:
        return _PER_UNSERVED * unserved + price if objective <= held + 1e-7 else math.inf
    makespan = _makespan(state)
    blur, crowd, ends = max(_BLUR * temperature, 1e-9), 0.0, 0.0
    for route in range(len(state.routes)):
        crowd += math.exp((state.routes[route].finish - makespan) / blur)
        ends += state.routes[route].end
    soft = objective + blur * math.log(crowd)
    # Waiting for a time window hides detours from the makespan, so there they count for themselves.
    return (
        _PER_UNSERVED * unserved
        + rules.trucks * soft
        + 0.1 * ends * (rules.trucks > 1)
        + (0.1 if rules.timed and not rules.flies else 1e-3) * price
    )


@kernel
def _set_guide(tables: Tables, guide: Record, random: np.ndarray, makespan: float, tidying: bool) -> None:
    """Draw the rates of one rebuild. No single trade-off between the vehicles is right throughout."""
    rules = tables.rules[0]
    guide.target, guide.per_depot_second = makespan, 0.0
    if rules.for_cost:
        guide.per_second, guide.per_price, guide.per_late = rules.per_second, 1.0, 0.0
    elif tidying:
        guide.per_second, guide.per_price, guide.per_late = 1e-3, 1.0, 100.0
    else:
        guide.per_second, guide.per_late = 1.0, 0.5 * 40 ** uniform(random)
        guide.per_price = 0.01 + (0.5 * uniform(random) ** 2 if rules.timed else 0.0)
        guide.per_depot_second = 4 * uniform(random) ** 2


@kernel
def _ruin_for_launch(tables: Tables, state: State, pile: ruin.Pile, random: np.ndarray, seed: int) -> tuple[int, float]:
    """Shrink, close, move or plan a launch place. Returns a node to prepay, or NONE, and for how long."""
    slot, way = state.slots[seed], uniform(random)
    choices = tables.launchers.shape[1]
    node = (
        tables.launchers[seed, below(random, choices)]
        if uniform(random) < 0.7
        else below(random, tables.rules[0].start_node)
    )
    reach = 0.0
    if slot.route != NONE and slot.flown:
        route, at = slot.route, state.position[slot.route, slot.node]
        visit = state.visits[route, at]
        if way < 0.35:
            ruin.remove_longest_flights(state, pile, route, at, 1 + below(random, 6))
            return NONE, 0.0
        if way < 0.8 and uniform(random) * visit.flown_count < 12:
            reach = visit.span
            node = visit.node if way < 0.45 else NONE if way < 0.55 else node
            ruin.empty_visit(state, pile, route, at, True)
    if node == NONE or node >= tables.rules[0].start_node or tables.flight[seed, node, TRIP] == math.inf:
        return NONE, 0.0
    farther = tables.flight[tables.near[seed, below(random, min(choices, tables.near.shape[1]))], node, TRIP]
    reach = max(reach, tables.flight[seed, node, TRIP], farther if farther < math.inf else 0.0)
    ruin.remove_within_reach(tables, state, pile, seed, node, reach, 2 + below(random, 20))
    return node, reach


@kernel
def _settle(tables: Tables, state: State) -> None:
    for route in range(len(state.routes)):
        if state.routes[route].touched:
            if not tables.rules[0].fixed:
                drop_empty(state, route)
            refresh(tables, state, route)


@kernel
def _rebuild(tables: Tables, state: State, pile: ruin.Pile, guide: Record, random: np.ndarray, retried: int) -> None:
    rules, seed, way = tables.rules[0], below(random, len(state.slots)), uniform(random)
    node, reach = NONE, 0.0
    pile.size[0] = 0
    ruin.add_unserved(tables, state, pile, random, retried)
    for route in range(len(state.routes)):
        state.routes[route].wanted = 0
    if rules.flies and uniform(random) < 0.5:  # Few parcels may be on the trucks, yet they shape the plan.
        visits = state.visits[below(random, rules.trucks)]
        own = visits[below(random, state.routes[0].size)].own if rules.trucks == 1 else NONE
        seed = seed if own == NONE else own
    if way < 0.2 and not rules.fixed:
        join_neighbours(tables, state, random, seed)
        if way < 0.05:
            ruin.remove_strings(tables, state, pile, random, seed)
    elif way < 0.26 and rules.flies:
        fly_stretch(tables, state, pile, random, seed)
    elif way < 0.45 and rules.flies:
        node, reach = _ruin_for_launch(tables, state, pile, random, seed)
    else:
        ruin.remove_strings(tables, state, pile, random, seed)
    if rules.flies and uniform(random) < 0.5:
        ruin.remove_anywhere(state, pile, random, 1 + below(random, 4))
    _settle(tables, state)
    route = NONE if node == NONE else prepay_launch(tables, state, guide, random, seed, node, reach)
    ruin.order_pile(tables, pile, random)
    for at in range(pile.size[0]):
        insert(tables, state, guide, random, pile.parcels[at])
    if route != NONE:
        state.visits[route, state.position[route, node]].prepaid = 0.0
        _settle(tables, state)


@kernel
def _anneal(
    tables: Tables,
    work: State,
    current: State,
    best: State,
    pile: ruin.Pile,
    guide: np.ndarray,
    random: np.ndarray,
    iterations: int,
    hot: float,
    cold: float,
    retried: int,
    tidying: bool,
) -> None:
    record, now = judge(tables, best), judge(tables, current)
    held = record[1] if tidying else math.inf
    energy = _energy(tables, current, now, hot, held)
    for iteration in range(iterations):
        _set_guide(tables, guide[0], random, _makespan(current), tidying)
        _rebuild(tables, work, pile, guide[0], random, retried)
        figures = judge(tables, work)
        improves = figures[0] < record[0] or (
            figures[0] == record[0]
            and (figures[1] < record[1] - 1e-7 or (figures[1] <= record[1] + 1e-7 and figures[2] < record[2] - 1e-7))
        )
        temperature = hot + (cold - hot) * iteration / iterations
        if improves and tidying:
            held = figures[1]
        proposed = _energy(tables, work, figures, hot, held)
        if improves or proposed < energy - temperature * math.log(uniform(random)):
            copy_state(work, current, work.routes, False)
            energy = proposed
            if improves:
                copy_state(work, best, work.routes, True)
                record = figures
        else:
            copy_state(current, work, work.routes, False)

"""One step of the search: rebuild, and keep the result or take it back."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import inlined, inner, kernel
from geodelivery.jit.lists import append
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.planners.annealing import Cooling, anneal
from geodelivery.planners.engine.data.records import NONE
from geodelivery.planners.engine.data.state import State, commit
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.moves.insertion_hints import forget_wishes
from geodelivery.planners.engine.moves.rebuild import Manner, Tools, put_back, random_manner, take_apart
from geodelivery.planners.engine.moves.repair import take_back
from geodelivery.planners.engine.moves.ruin import retry_unserved
from geodelivery.planners.engine.search.scenario_score import Scenarios, objective_over
from geodelivery.planners.engine.simulate.objective import (
    BETTER,
    EQUAL,
    Goal,
    Weights,
    added_value,
    compare,
    makespan_s,
    shared_cost,
    write_score,
)

_USUAL_DAY_SHARE = 0.1
"""With scenarios, the value on the usual day counts this much beside theirs."""

_HASTY_CHANCE = 0.05
_HASTY_WORK_SHARE = 0.01
"""Some rebuilds all but ignore the work, since the least gain in makespan is worth any amount of it."""


class Kept:
    """Of the routes as they were last kept."""

    objective: float
    shared_cost: float
    leaves_orders: bool


@by_reference
class Memory(NamedTuple):
    """What a chain remembers from one step to the next."""

    best: np.ndarray  # a Link for each visit of the best routes so far. Its `visit` is the next one.
    best_score: np.ndarray
    score: np.ndarray  # of the routes as they were last judged
    missing: np.ndarray  # as in the state, before the step
    kept: np.ndarray  # one Kept


class Pace(NamedTuple):
    """A stretch of the search."""

    cooling: Cooling
    boldness: float  # unless this is 0, every unserved order is first offered once with it
    lead_s: float  # the target for overtime lies this long before the makespan
    holds_makespan: bool  # or else it is the best makespan so far


class Walk(NamedTuple):
    tables: Tables
    state: State
    tools: Tools
    memory: Memory
    scenarios: Scenarios
    goal: Goal
    weights: Weights
    pace: Pace


@kernel
def walk_on(
    tables: Tables,
    state: State,
    tools: Tools,
    memory: Memory,
    scenarios: Scenarios,
    goal: Goal,
    weights: Weights,
    pace: Pace,
) -> None:
    _judge(tables, state, memory, scenarios, goal)
    if pace.boldness > 0:
        _serve_the_rest(tables, state, tools, weights, pace.boldness)
        _judge(tables, state, memory, scenarios, goal)
    _keep(tables, state, memory)
    anneal(_step, Walk(tables, state, tools, memory, scenarios, goal, weights, pace), pace.cooling, tools.random)


@inlined
def _step(walk: Walk, allowed: float) -> None:
    tables, state, tools, memory, scenarios, goal, weights, pace = walk
    kept = memory.kept[0]
    has_scenarios = len(scenarios.drive_s) > 0
    guide = weights
    if not goal.for_cost:
        target_s = memory.best_score[-2] if pace.holds_makespan else makespan_s(state) - pace.lead_s
        weights = _aimed_at(weights, target_s, 1.0)
        guide = _aimed_at(weights, target_s, _HASTY_WORK_SHARE if uniform(tools.random) < _HASTY_CHANCE else 1.0)

    seed = below(tools.random, len(tables.orders))
    # With all orders served, a rebuild can only get dearer as it goes on.
    most_added = math.inf if kept.leaves_orders or has_scenarios or tables.has_penalties else allowed
    is_kept = take_apart(tables, state, tools, seed)
    if is_kept and kept.leaves_orders:
        retry_unserved(tables, state, tools.random, seed)
    is_kept = is_kept and put_back(tables, state, tools, guide, random_manner(tables, tools.random), most_added)

    if is_kept:
        added = added_value(tables, state, weights) + weights.cost * (shared_cost(tables, state) - kept.shared_cost)
        served = compare(state.missing[:-1], memory.missing[:-1])
        is_record = False
        if has_scenarios or not goal.for_cost or served != EQUAL or added <= allowed:
            is_record = _judge(tables, state, memory, scenarios, goal)
        if has_scenarios:
            added = _USUAL_DAY_SHARE * added + (weights.overtime + weights.cost) * (memory.score[-2] - kept.objective)
        is_kept = is_record or served == BETTER or (served == EQUAL and added <= allowed)
    if is_kept:
        _keep(tables, state, memory)
    else:
        take_back(tables, state)


@inlined
def _keep(tables: Tables, state: State, memory: Memory) -> None:
    kept = memory.kept[0]
    kept.objective = memory.score[-2]
    kept.shared_cost = shared_cost(tables, state)
    kept.leaves_orders = _leaves_orders(tables, state)
    for rank, missing in enumerate(state.missing):
        memory.missing[rank] = missing
    commit(state)


@inlined
def _aimed_at(weights: Weights, target_s: float, work_share: float) -> Weights:
    work = work_share * weights.work
    squared_work = work_share * weights.squared_work
    flight = work_share * weights.flight
    paid = work_share * weights.paid
    overtime = weights.overtime
    return Weights(weights.cost, work, squared_work, flight, overtime, target_s, weights.ramp_s, weights.change, paid)


@inlined
def _leaves_orders(tables: Tables, state: State) -> bool:
    served = 0
    for route in state.routes:
        served += route.orders
    return served < tables.possible_orders


@inner
def _judge(tables: Tables, state: State, memory: Memory, scenarios: Scenarios, goal: Goal) -> bool:
    """Score the routes, and remember them if they are the best so far."""
    write_score(tables, state, goal, memory.score)
    if len(scenarios.drive_s) > 0:
        memory.score[-2] = objective_over(tables, state, scenarios, goal.for_cost, memory.score[-2])
    if compare(memory.score, memory.best_score) != BETTER:
        return False
    for entry, value in enumerate(memory.score):
        memory.best_score[entry] = value
    for route in state.routes:
        at = route.start
        while at != route.end:
            link = memory.best[at]
            link.visit = state.visits[at].next
            link.kind = state.visits[at].kind
            link.place = state.visits[at].place
            at = state.visits[at].next
    return True


@inlined
def _serve_the_rest(tables: Tables, state: State, tools: Tools, weights: Weights, boldness: float) -> None:
    for order in range(len(tables.orders)):
        if state.visits[order].route == NONE and tables.orders[order].is_possible:
            append(state.removed, order)
    forget_wishes(tools.wishes)
    put_back(tables, state, tools, weights, Manner(0.0, boldness), math.inf)
    commit(state)

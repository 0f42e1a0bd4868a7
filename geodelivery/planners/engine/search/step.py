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
from geodelivery.planners.engine.moves.insertion_hints import clear_hints
from geodelivery.planners.engine.moves.rebuild import (
    RecreateParams,
    Scratch,
    make_move,
    random_recreate_params,
    recreate,
)
from geodelivery.planners.engine.moves.repair import take_back
from geodelivery.planners.engine.moves.ruin import retry_unserved
from geodelivery.planners.engine.search.scenario_score import Scenarios, objective_over
from geodelivery.planners.engine.simulate.objective import (
    BETTER,
    EQUAL,
    OBJECTIVE,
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
    """The figures of the routes as they were last kept."""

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


class Phase(NamedTuple):
    """A stretch of the search."""

    cooling: Cooling
    penalty_factor: float  # unless this is 0, every unserved order is first offered once with it
    lead_s: float  # the target for overtime lies this long before the makespan
    holds_makespan: bool  # or else it is the best makespan so far


class Walk(NamedTuple):
    tables: Tables
    state: State
    scratch: Scratch
    memory: Memory
    scenarios: Scenarios
    goal: Goal
    weights: Weights
    phase: Phase


@kernel
def run_phase(
    tables: Tables,
    state: State,
    scratch: Scratch,
    memory: Memory,
    scenarios: Scenarios,
    goal: Goal,
    weights: Weights,
    phase: Phase,
) -> None:
    _judge(tables, state, memory, scenarios, goal)
    if phase.penalty_factor > 0:
        _serve_the_rest(tables, state, scratch, weights, phase.penalty_factor)
        _judge(tables, state, memory, scenarios, goal)
    _keep(tables, state, memory)
    anneal(_step, Walk(tables, state, scratch, memory, scenarios, goal, weights, phase), phase.cooling, scratch.random)


@inlined
def _step(walk: Walk, allowed: float) -> None:
    tables, state, scratch, memory, scenarios, goal, weights, phase = walk
    kept = memory.kept[0]
    has_scenarios = len(scenarios.drive_s) > 0
    guide = weights
    if not goal.for_cost:
        target_s = memory.best_score[OBJECTIVE] if phase.holds_makespan else makespan_s(state) - phase.lead_s
        weights = _aimed_at(weights, target_s, 1.0)
        guide = _aimed_at(weights, target_s, _HASTY_WORK_SHARE if uniform(scratch.random) < _HASTY_CHANCE else 1.0)

    seed_order = below(scratch.random, len(tables.orders))
    # With all orders served, a rebuild can only get dearer as it goes on.
    most_added = math.inf if kept.leaves_orders or has_scenarios or tables.has_penalties else allowed
    is_kept = make_move(tables, state, scratch, seed_order)
    if is_kept and kept.leaves_orders:
        retry_unserved(tables, state, scratch.random, seed_order)
    is_kept = is_kept and recreate(
        tables, state, scratch, guide, random_recreate_params(tables, scratch.random), most_added
    )

    if is_kept:
        added = added_value(tables, state, weights) + weights.cost * (shared_cost(tables, state) - kept.shared_cost)
        served = compare(state.missing[:-1], memory.missing[:-1])
        is_record = False
        if has_scenarios or not goal.for_cost or served != EQUAL or added <= allowed:
            is_record = _judge(tables, state, memory, scenarios, goal)
        if has_scenarios:
            added = _USUAL_DAY_SHARE * added + (weights.overtime + weights.cost) * (
                memory.score[OBJECTIVE] - kept.objective
            )
        is_kept = is_record or served == BETTER or (served == EQUAL and added <= allowed)
    if is_kept:
        _keep(tables, state, memory)
    else:
        take_back(tables, state)


@inlined
def _keep(tables: Tables, state: State, memory: Memory) -> None:
    kept = memory.kept[0]
    kept.objective = memory.score[OBJECTIVE]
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
        memory.score[OBJECTIVE] = objective_over(tables, state, scenarios, goal.for_cost, memory.score[OBJECTIVE])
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
def _serve_the_rest(tables: Tables, state: State, scratch: Scratch, weights: Weights, penalty_factor: float) -> None:
    for order in range(len(tables.orders)):
        if state.visits[order].route == NONE and tables.orders[order].is_possible:
            append(state.removed, order)
    clear_hints(scratch.hints)
    recreate(tables, state, scratch, weights, RecreateParams(0.0, penalty_factor), math.inf)
    commit(state)

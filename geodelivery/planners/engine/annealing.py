"""The annealing loop. It keeps a rebuild that is better, and a worse one with a chance that falls with the heat."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.by_reference import by_reference
from geodelivery.model.compiled import inlined, inner, kernel
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.engine.lists import append
from geodelivery.planners.engine.objective import (
    BETTER,
    EQUAL,
    Goal,
    Weights,
    added_value,
    compare,
    makespan_s,
    write_score,
)
from geodelivery.planners.engine.rebuild import Manner, Tools, put_back, random_manner, take_apart
from geodelivery.planners.engine.records import NONE
from geodelivery.planners.engine.repair import take_back
from geodelivery.planners.engine.ruin import retry_unserved
from geodelivery.planners.engine.scenarios import Scenarios, weighted_regret_s
from geodelivery.planners.engine.state import State, commit
from geodelivery.planners.engine.tables import Tables

_USUAL_DAY_SHARE = 0.1
"""With scenarios, the value on the usual day counts this much beside the regret."""

_HASTY_CHANCE = 0.05
_HASTY_WORK_SHARE = 0.01
"""Some rebuilds all but ignore the work, since the least gain in makespan is worth any amount of it."""


@by_reference
class Memory(NamedTuple):
    """What a chain remembers from one step to the next."""

    best_next: np.ndarray  # the visit after each, in the best routes so far
    best_score: np.ndarray
    score: np.ndarray  # of the routes as they were last judged
    missing: np.ndarray  # as in the state, before the step


class Pace(NamedTuple):
    """A stretch of the search."""

    steps: int
    boldness: float  # unless this is 0, every unserved order is first offered once with it
    first_heat: float  # a rebuild that adds this much value is kept with a chance of 1 / e
    last_heat: float
    lead_s: float  # the target for overtime lies this long before the makespan
    holds_makespan: bool  # or else it is the best makespan so far


@kernel
def anneal(
    tables: Tables,
    state: State,
    tools: Tools,
    memory: Memory,
    scenarios: Scenarios,
    goal: Goal,
    weights: Weights,
    pace: Pace,
) -> None:
    has_scenarios = len(scenarios.best_s) > 0
    _judge(tables, state, memory, scenarios, goal)
    if pace.boldness > 0:
        _serve_the_rest(tables, state, tools, weights, pace.boldness)
        _judge(tables, state, memory, scenarios, goal)
    objective = memory.score[-2]
    may_gain_orders = _leaves_orders(tables, state)
    for step in range(pace.steps):
        heat = pace.first_heat + (pace.last_heat - pace.first_heat) * step / pace.steps
        allowed = -heat * math.log(uniform(tools.random))
        if not goal.for_cost:
            target_s = memory.best_score[-2] if pace.holds_makespan else makespan_s(state) - pace.lead_s
            weights = _aimed_at(weights, target_s, 1.0)
        for rank, missing in enumerate(state.missing):
            memory.missing[rank] = missing

        guide = weights
        if not goal.for_cost and uniform(tools.random) < _HASTY_CHANCE:
            guide = _aimed_at(weights, weights.target_s, _HASTY_WORK_SHARE)
        seed = below(tools.random, len(tables.orders))
        # With all orders served, a rebuild can only get dearer as it goes on.
        most_added = math.inf if may_gain_orders or has_scenarios or tables.has_penalties else allowed
        is_kept = take_apart(tables, state, tools, seed)
        if is_kept and may_gain_orders:
            retry_unserved(tables, state, tools.random, seed)
        is_kept = is_kept and put_back(tables, state, tools, guide, random_manner(tools.random), most_added)

        if is_kept:
            added = added_value(tables, state, weights) + weights.cost * (state.missing[-1] - memory.missing[-1])
            served = compare(state.missing[:-1], memory.missing[:-1])
            is_record = False
            if not goal.for_cost or served != EQUAL or added <= allowed:
                is_record = _judge(tables, state, memory, scenarios, goal)
            if has_scenarios:
                added = _USUAL_DAY_SHARE * added + weights.overtime * (memory.score[-2] - objective)
            is_kept = is_record or served == BETTER or (served == EQUAL and added <= allowed)
        if is_kept:
            objective = memory.score[-2]
            may_gain_orders = _leaves_orders(tables, state)
            commit(state)
        else:
            take_back(tables, state)


@inlined
def _aimed_at(weights: Weights, target_s: float, work_share: float) -> Weights:
    work = work_share * weights.work
    return Weights(weights.cost, work, work_share * weights.squared_work, weights.overtime, target_s, weights.ramp_s)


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
    if len(scenarios.best_s) > 0:
        memory.score[-2] = weighted_regret_s(tables, state, scenarios)
    if compare(memory.score, memory.best_score) != BETTER:
        return False
    for entry, value in enumerate(memory.score):
        memory.best_score[entry] = value
    for route in state.routes:
        at = route.start
        while at != route.end:
            memory.best_next[at] = state.visits[at].next
            at = state.visits[at].next
    return True


@inlined
def _serve_the_rest(tables: Tables, state: State, tools: Tools, weights: Weights, boldness: float) -> None:
    for order in range(len(tables.orders)):
        if state.visits[order].route == NONE and tables.orders[order].is_possible:
            append(state.removed, order)
    put_back(tables, state, tools, weights, Manner(0.0, boldness), math.inf)
    commit(state)

"""The searches of a robust study. Each takes plain data and uses one core, so that it can run on any worker.

A scenario's `drive_s` has a matrix for each of the problem's roads.
"""

from dataclasses import replace

import numpy as np

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners import hubs, supported_inputs, tandem
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine import (
    HOT,
    WARM,
    Allowance,
    Days,
    Routes,
    Scenarios,
    Tables,
    bare_routes,
    best_of,
    build_tables,
    goal_of,
    improve,
    load_state,
    meets_bound,
    play_days,
    score_of,
    timed,
)
from geodelivery.planners.exact.round_trip_routes import solve_exactly
from geodelivery.progress import silent

_PLAN_SHARE = 0.5
_CAUTION_SHARE = 0.2
_SCENARIO_SHARE = 0.04
_HEAD_STARTS_S = (0.0, 150.0, 300.0, 600.0, 1200.0, 2400.0)
_LEAST_GAIN = 0.05
"""All of the allowance is worth spending only for at least this many fewer misses a day."""


def _tables(problem: Problem) -> Tables:
    supported_inputs.refuse_ride_rules(problem.deliveries, "Robust planning")
    supported_inputs.require(problem, "Robust planning", (hubs.SUPPORTS | tandem.SUPPORTS) - {"tandem.min_flights"})
    return build_tables(problem)


def _budget(problem: Problem, share: float) -> Budget:
    return replace(Budget.of(problem.settings.search).share(share), threads=1)


def on_day(problem: Problem, drive_s: np.ndarray) -> Problem:
    return problem.on([replace(roads, drive_s=matrix.astype(float)) for roads, matrix in zip(problem.roads, drive_s)])


def own_best(problem: Problem, drive_s: np.ndarray | None, near: Routes | None) -> tuple[Routes, bool]:
    """The best routes for the mean speeds, or for one scenario from routes `near` it; and whether the case is small."""
    if drive_s is not None:
        problem = on_day(problem, drive_s)
    tables = _tables(problem)
    best = None if problem.settings.rules.meets else solve_exactly(problem, tables)
    if best and meets_bound(problem, tables, best.routes, best.bound_s):
        return best.routes, True
    budget = _budget(problem, _SCENARIO_SHARE if near else _PLAN_SHARE)
    start = near or bare_routes(problem, tables)
    if best:
        start = best_of(problem, tables, [best.routes, start])
    return improve(tables, goal_of(problem), start, budget, "", silent, temperature=WARM if near else HOT)[0], bool(
        best
    )


def cautious(problem: Problem, slow_s: np.ndarray | None, near: Routes) -> Routes:
    """Routes that keep the problem's margins, and are made for a slow day if one is given.

    Orders that do not fit on that day are put in at the mean speeds.
    """
    goal, budget = goal_of(problem), _budget(problem, _CAUTION_SHARE)
    if slow_s is not None:
        near = improve(_tables(on_day(problem, slow_s)), goal, near, budget, "", silent, temperature=WARM)[0]
        budget = replace(budget, iterations=1)
    return improve(_tables(problem), goal, near, budget, "", silent, temperature=WARM)[0]


def least_regret(
    problem: Problem, drive_s: np.ndarray, best_s: np.ndarray, candidates: list[Routes], is_small: bool
) -> Routes:
    """One assignment and order for all scenarios. It keeps every rule at the mean speeds."""
    tables, goal, robust = _tables(problem), goal_of(problem), problem.settings.robust
    days = Scenarios.of(tables, drive_s, robust.battery_risk).for_regret(best_s, robust.counted_share(len(best_s)))
    start = min(candidates, key=lambda routes: score_of(tables, goal, routes, days))
    budget = _budget(problem, _PLAN_SHARE)
    return improve(tables, goal, start, budget, "", silent, temperature=HOT if is_small else WARM, scenarios=days)[0]


def fewest_late(
    problem: Problem, drive_s: np.ndarray, most_usual: float, most_mean: float, candidates: list[Routes], is_small: bool
) -> tuple[Routes, float]:
    """The routes that miss the fewest windows and shifts, and the head start of trucks that leave late.

    Their objective is within one limit at the mean speeds, and within another over the scenarios.
    """
    goal, robust = goal_of(problem), problem.settings.robust
    allowance = Allowance(most_usual, most_mean, max(robust.allowance, 0.01) * most_mean / _LEAST_GAIN)
    leaves_late = any(truck.type.leaves_late for truck in problem.trucks)
    choices = {
        own_s: _tables(replace(problem, margins=replace(problem.margins, head_start_s=own_s)))
        for own_s in (_HEAD_STARTS_S if leaves_late else (0.0,))
    }
    days = Scenarios.of(choices[0.0], drive_s, robust.battery_risk)._replace(allowance=allowance)
    head_start_s, start = min(
        ((own_s, routes) for own_s in choices for routes in candidates),
        key=lambda pair: score_of(choices[pair[0]], goal, pair[1], days),
    )
    budget, temperature = _budget(problem, _PLAN_SHARE), HOT if is_small else WARM
    return improve(choices[head_start_s], goal, start, budget, "", silent, temperature=temperature, scenarios=days)[
        0
    ], head_start_s


def play(problem: Problem, pool: list[Routes], drive_s: np.ndarray) -> list[Days]:
    tables = _tables(problem)
    return [play_days(tables, load_state(tables, routes, repaired=False), drive_s) for routes in pool]


def served(problem: Problem, routes: Routes) -> int:
    return sum(task.visit < len(problem.deliveries) for route in routes for task in route)


def tried_out(problem: Problem, routes: Routes, drive_s: np.ndarray) -> tuple[Plan, Days]:
    """The finished plan, with any waits that keep its drones apart, and how that fares on some days."""
    plan, tables, state = timed(problem, _tables(problem), routes)
    return plan, play_days(tables, state, drive_s)

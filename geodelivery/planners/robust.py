"""The searches of a robust study. Each takes plain data and uses one core, so that it can run on any worker.

A scenario's `drive_s` has a matrix for each of the problem's roads.
"""

from dataclasses import replace

import numpy as np

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import silent
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.engine import planning
from geodelivery.planners.engine.routes import Routes, bare_routes, keeps_rules, load_state
from geodelivery.planners.engine.scenarios import Scenarios, play_days
from geodelivery.planners.engine.search import HOT, WARM, goal_of, improve, score_of
from geodelivery.planners.engine.tables import Tables, build_tables
from geodelivery.planners.exact.batches import solve_exactly

_PLAN_SHARE = 0.5
_SCENARIO_SHARE = 0.04


def _tables(problem: Problem) -> Tables:
    support.require(problem, "Robust planning", (support.ENGINE | {"hubs.takeoff"}) - {"objective"})
    return build_tables(problem)


def _budget(problem: Problem, share: float) -> Budget:
    return replace(Budget.of(problem.settings.search).share(share), threads=1)


def own_best(problem: Problem, drive_s: np.ndarray | None, near: Routes | None) -> tuple[Routes, bool]:
    """The best routes for the mean speeds, or for one scenario from routes `near` it; and whether the case is small."""
    if drive_s is not None:
        problem = problem.on([replace(roads, drive_s=own.astype(float)) for roads, own in zip(problem.roads, drive_s)])
    tables = _tables(problem)
    best = solve_exactly(problem, tables)
    if best and keeps_rules(tables, best.routes):
        return best.routes, True
    budget = _budget(problem, _SCENARIO_SHARE if near else _PLAN_SHARE)
    start = near or bare_routes(problem, tables)
    return improve(tables, goal_of(problem), start, budget, "", silent, heat=WARM if near else HOT)[0], False


def least_regret(
    problem: Problem, drive_s: np.ndarray, best_s: np.ndarray, candidates: list[Routes], is_small: bool
) -> Routes:
    """One assignment and order for all scenarios. It keeps every rule at the mean speeds."""
    tables, goal = _tables(problem), goal_of(problem)
    days = Scenarios.of(tables, drive_s, best_s, problem.settings.robust.counted_share(len(best_s)))
    start = min(candidates, key=lambda routes: score_of(tables, goal, routes, days))
    budget = _budget(problem, _PLAN_SHARE)
    return improve(tables, goal, start, budget, "", silent, heat=HOT if is_small else WARM, scenarios=days)[0]


def play(problem: Problem, pool: list[Routes], drive_s: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each of some routes, its makespan on each day, and its hand-overs by day and order, NaN if unserved."""
    tables, found = _tables(problem), []
    for routes in pool:
        end_s = np.zeros(len(drive_s))
        delivered_s = np.full((len(drive_s), len(problem.deliveries)), np.nan)
        play_days(tables, load_state(tables, routes, repaired=False), drive_s, end_s, delivered_s)
        found.append((end_s, delivered_s))
    return found


def makespans(problem: Problem, pool: list[Routes], drive_s: np.ndarray) -> list[np.ndarray]:
    return [end_s for end_s, _ in play(problem, pool, drive_s)]


def delivered_s(problem: Problem, routes: Routes, drive_s: np.ndarray) -> np.ndarray:
    return play(problem, [routes], drive_s)[0][1]


def served(problem: Problem, routes: Routes) -> int:
    return sum(task.visit < len(problem.deliveries) for route in routes for task in route)


def plan_of(problem: Problem, routes: Routes) -> Plan:
    return planning.plan_of(problem, _tables(problem), routes)

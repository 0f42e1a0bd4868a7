"""The searches of a robust study. Each takes plain data and uses one core, so that it can run on any worker."""

from dataclasses import replace

import numpy as np

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import silent
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.routing import scenarios
from geodelivery.planners.routing.exact import solve_exactly
from geodelivery.planners.routing.scenarios import judge, with_scenarios
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.state import load_state
from geodelivery.planners.routing.tables import Routes, Tables, build_tables
from geodelivery.planners.routing.timetable import timetable
from geodelivery.planners.routing.trucks import bare_routes

_PLAN_SHARE = 0.5
_SCENARIO_SHARE = 0.04
_SMALL_CASE_ITERATIONS = 3000


def tables_of(problem: Problem) -> Tables:
    support.require(problem, "Robust planning", support.ROUTING - {"objective"})
    return build_tables(problem, drones=True)


def _budget(problem: Problem, share: float) -> Budget:
    return replace(Budget.of(problem.settings.search).share(share), threads=1)


def _best_of(problem: Problem, tables: Tables, candidates: list[Routes]) -> Routes:
    """Routes that break a time window here rank last, behind routes that serve nothing."""
    return min([*candidates, bare_routes(problem)], key=lambda routes: judge(tables, load_state(tables, routes)))


def own_best(problem: Problem, drive_s: np.ndarray | None, near: Routes | None) -> tuple[Routes, bool]:
    """The best routes for the mean speeds, or for one scenario from routes `near` it; and whether they are proven."""
    if drive_s is not None:
        problem = replace(problem, drive_s=drive_s[0].astype(float))
    tables = tables_of(problem)
    if exact := solve_exactly(problem, tables):
        return exact
    start = _best_of(problem, tables, [near] if near else [])
    budget = _budget(problem, _SCENARIO_SHARE if near else _PLAN_SHARE)
    return improve(tables, start, budget, "", silent, warm=start is near)[0], False


def least_regret(
    problem: Problem, drive_s: np.ndarray, best_s: np.ndarray, candidates: list[Routes], is_small: bool
) -> Routes:
    """One assignment and order for all scenarios. It keeps every rule at the mean speeds."""
    share = problem.settings.robust.counted_share(len(best_s))
    tables = with_scenarios(tables_of(problem), drive_s[:, 0].copy(), best_s, share)
    budget = _budget(problem, _PLAN_SHARE)
    if is_small:
        budget = replace(budget, iterations=budget.iterations or _SMALL_CASE_ITERATIONS)
    return improve(tables, _best_of(problem, tables, candidates), budget, "", silent, warm=not is_small)[0]


def makespans(problem: Problem, pool: list[Routes], drive_s: np.ndarray) -> list[np.ndarray]:
    tables = tables_of(problem)
    return [scenarios.makespans(tables, routes, drive_s[:, 0]) for routes in pool]


def delivered_s(problem: Problem, routes: Routes, drive_s: np.ndarray) -> np.ndarray:
    tables = tables_of(problem)
    plans = (timetable(replace(problem, drive_s=matrix), tables, routes) for matrix in drive_s[:, 0])
    return np.array([[outcome.delivered_s for outcome in plan.outcomes] for plan in plans], float)


def served(problem: Problem, routes: Routes) -> int:
    return sum(len(visit.own) + len(visit.flown) for route in routes for visit in route)


def plan_of(problem: Problem, routes: Routes) -> Plan:
    return timetable(problem, tables_of(problem), routes)

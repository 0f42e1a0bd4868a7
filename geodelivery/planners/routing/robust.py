"""The searches of a robust study. Each takes plain data and uses one core, so that it can run on any worker."""

from dataclasses import replace

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.model.progress import silent
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.routing.scenarios import judge, with_scenarios
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.state import load_state
from geodelivery.planners.routing.tables import Routes, Tables, build_tables
from geodelivery.planners.routing.trucks import bare_routes, exact_routes

_PLAN_SHARE = 0.5
_SCENARIO_SHARE = 0.04
_SMALL_CASE_ITERATIONS = 3000


def tables_of(problem: Problem) -> Tables:
    support.require(problem, "Robust planning", support.ROUTING - {"objective"})
    return build_tables(problem, drones=problem.settings.mode == "hubs")


def _budget(problem: Problem, share: float) -> Budget:
    return replace(Budget.of(problem.settings.search).share(share), threads=1)


def _best_of(problem: Problem, tables: Tables, candidates: list[Routes]) -> Routes:
    """Routes that break a time window here rank last, behind routes that serve nothing."""
    return min([*candidates, bare_routes(problem)], key=lambda routes: judge(tables, load_state(tables, routes)))


def own_best(problem: Problem, drive_s: np.ndarray | None, near: Routes | None) -> tuple[Routes, bool]:
    """The best routes for the mean speeds, or for one scenario from routes `near` it; and whether they are proven."""
    if drive_s is not None:
        problem = replace(problem, drive_s=drive_s.astype(float))
    tables = tables_of(problem)
    if exact := exact_routes(problem, tables):
        return exact
    start = _best_of(problem, tables, [near] if near else [])
    budget = _budget(problem, _SCENARIO_SHARE if near else _PLAN_SHARE)
    return improve(tables, start, budget, "", silent, warm=start is near)[0], False


def least_regret(
    problem: Problem, drive_s: np.ndarray, best_s: np.ndarray, candidates: list[Routes], is_small: bool
) -> Routes:
    """One assignment and order for all scenarios. It keeps every rule at the mean speeds."""
    robust = problem.settings.robust
    share = {"mean": 1.0, "cvar": robust.cvar_share, "worst": 1 / len(best_s)}[robust.criterion]
    tables = with_scenarios(tables_of(problem), drive_s, best_s, share)
    budget = _budget(problem, _PLAN_SHARE)
    if is_small:
        budget = replace(budget, iterations=budget.iterations or _SMALL_CASE_ITERATIONS)
    return improve(tables, _best_of(problem, tables, candidates), budget, "", silent, warm=not is_small)[0]

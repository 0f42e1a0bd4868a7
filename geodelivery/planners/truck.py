"""Trucks alone: a mode of its own, and the plan that the others start from and are set beside."""

from collections.abc import Mapping

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.totals import rank
from geodelivery.planners import supported_inputs
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine import Found, bare_routes, build_tables, proven, searched
from geodelivery.planners.exact.round_trip_routes import solve_exactly
from geodelivery.progress import Progress

SUPPORTS = supported_inputs.ENGINE | supported_inputs.keys("drone", "recharge_rate range_km")


def solve(problem: Problem, progress: Progress, known: Mapping[str, Found] | None = None) -> Plan:
    """Plan with trucks alone. In a study, this is the very day that the other modes are set beside."""
    if known and all(truck.type.stops is None for truck in problem.trucks):
        return min((found.plan for found in known.values()), key=lambda plan: rank(problem, plan))
    return plan_trucks(problem, Budget.of(problem.settings.search), "Truck routes", progress).plan


def plan_trucks(problem: Problem, budget: Budget, stage: str, progress: Progress) -> Found:
    """Solve exactly if the case is small, and otherwise search."""
    tables = build_tables(problem)
    routes = bare_routes(problem, tables)
    if best := solve_exactly(problem, tables):
        if found := proven(problem, tables, best.routes, best.bound_s):
            return found
        routes = best.routes
    return searched(problem, tables, routes, budget, stage, progress)

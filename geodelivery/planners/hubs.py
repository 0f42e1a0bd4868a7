"""Trucks that stop to launch drones, which return to where they started."""

from collections.abc import Mapping

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners import supported_inputs
from geodelivery.planners.comparison_without_drones import TrucksAlone
from geodelivery.planners.engine import Found, best_of, build_tables, headings_for, plan_of, proven, searched
from geodelivery.planners.exact.round_trip_routes import solve_exactly
from geodelivery.planners.published.aronga import aronga
from geodelivery.progress import Progress

SUPPORTS = supported_inputs.ENGINE | {"hubs.takeoff"}


def solve(problem: Problem, progress: Progress, known: Mapping[str, Found] | None = None) -> Plan:
    alone = TrucksAlone(problem, progress, known)
    if problem.settings.search.method == "aronga":
        supported_inputs.require(problem, 'search.method = "aronga"', supported_inputs.PUBLISHED)
        routes = aronga(problem, build_tables(problem), problem.settings.search.seed, progress)
        faced = problem.facing(headings_for(problem, routes))
        return alone.beside(plan_of(faced, build_tables(faced), routes))
    return alone.at_least_as_good(_plan(problem, alone, progress))


def _plan(problem: Problem, alone: TrucksAlone, progress: Progress) -> Plan:
    tables = build_tables(problem)
    best = solve_exactly(problem, tables)
    if best and best.has_best_waves and (found := proven(problem, tables, best.routes, best.bound_s)):
        return found.plan
    if alone.is_final(tables):
        return alone.as_plan(alone.for_objective)
    start, budget = alone.start(tables)
    if best:
        start = best_of(problem, tables, [best.routes, start])
    return searched(problem, tables, start, budget, "Search", progress).plan

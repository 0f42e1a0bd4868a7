"""Trucks that stop to launch drones, which return to where they started."""

from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.engine.planning import plan_of, proven, searched
from geodelivery.planners.engine.search import best_of
from geodelivery.planners.engine.tables import build_tables
from geodelivery.planners.engine.turning import headings_for
from geodelivery.planners.exact.batches import solve_exactly
from geodelivery.planners.published.aronga import aronga
from geodelivery.planners.truck import beside, start_from, trucks_alone

SUPPORTS = support.ENGINE | {"hubs.takeoff"}

_BASELINE_SHARE = 0.12


def solve(problem: Problem, progress: Progress) -> Plan:
    is_aronga = problem.settings.search.method == "aronga"
    if is_aronga:
        support.require(problem, 'search.method = "aronga"', support.PUBLISHED)
    tables = build_tables(problem)
    alone = trucks_alone(problem, progress, _BASELINE_SHARE)
    budget = Budget.of(problem.settings.search).after(_BASELINE_SHARE, alone.plan.interrupted)
    if is_aronga:
        routes = aronga(problem, tables, budget.seed, progress)
        faced = problem.facing(headings_for(problem, routes))
        return replace(plan_of(faced, build_tables(faced), routes), truck_alone=alone.plan)
    start = start_from(problem, tables, alone)
    if best := solve_exactly(problem, tables):
        if best.has_best_waves and (found := proven(problem, tables, best.routes, best.bound_s)):
            return replace(found.plan, truck_alone=alone.plan)
        start = best_of(problem, tables, [best.routes, start])
    return beside(problem, searched(problem, tables, start, budget, "Search", progress).plan, alone)

"""Trucks that stop to launch drones, which return to where they started."""

from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.model.totals import rank
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.hubs.aronga import aronga
from geodelivery.planners.routing import turning
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.tables import Routes, build_tables
from geodelivery.planners.routing.timetable import timetable
from geodelivery.planners.routing.trucks import bare_routes, plan_exactly, plan_trucks, with_true_times

SUPPORTS = support.ROUTING

_BASELINE_SHARE = 0.15


def solve(problem: Problem, progress: Progress) -> Plan:
    is_aronga = problem.settings.search.method == "aronga"
    if is_aronga:
        support.require(problem, 'search.method = "aronga"', support.BASICS)
    budget = Budget.of(problem.settings.search)
    tables = build_tables(problem, drones=True)
    is_fixed, flies = tables.rules[0]["fixed"], tables.rules[0]["flies"]
    # The truck alone is free to choose its stops.
    unbound = replace(problem, settings=problem.settings.changed({"truck.stops": None}))
    start, alone = plan_trucks(unbound, budget.share(_BASELINE_SHARE if flies or is_fixed else 1), progress)
    if is_aronga:
        faced = turning.facing(problem, routes := aronga(tables, budget.seed, progress))
        return replace(timetable(faced, tables, routes), truck_alone=alone)
    if not (flies or is_fixed):
        return replace(
            timetable(problem.facing(alone.headings), tables, start),
            status=alone.status,
            truck_alone=alone,
            interrupted=alone.interrupted,
        )

    def with_drones(problem: Problem, budget: Budget, progress: Progress) -> tuple[Routes, Plan]:
        if exact := plan_exactly(problem, tables):
            return exact
        routes, interrupted = improve(tables, bare_routes(problem) if is_fixed else start, budget, "Search", progress)
        return routes, replace(timetable(problem, tables, routes), interrupted=interrupted or alone.interrupted)

    rest = budget.after(_BASELINE_SHARE, alone.interrupted)
    plan = with_true_times(with_drones, problem, rest, progress, drones=True)[1]
    if problem.turning and not is_fixed and rank(problem, alone) < rank(problem, plan):
        plan = timetable(problem.facing(alone.headings), tables, start)
    return replace(plan, truck_alone=alone)

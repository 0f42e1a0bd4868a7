"""Trucks that stop to launch drones, which return to where they started."""

from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.hubs.aronga import aronga
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.tables import build_tables
from geodelivery.planners.routing.timetable import timetable
from geodelivery.planners.routing.trucks import bare_routes, plan_exactly, plan_trucks

SUPPORTS = support.ROUTING

_BASELINE_SHARE = 0.15


def solve(problem: Problem, progress: Progress) -> Plan:
    budget = Budget.of(problem.settings.search)
    tables = build_tables(problem, drones=True)
    is_fixed, flies = tables.rules[0]["fixed"], tables.rules[0]["flies"]
    # The truck alone is free to choose its stops.
    unbound = replace(problem, settings=problem.settings.changed({"truck.stops": None}))
    start, alone = plan_trucks(unbound, budget.share(_BASELINE_SHARE if flies or is_fixed else 1), progress)
    if problem.settings.search.method == "aronga":
        support.require(problem, 'search.method = "aronga"', support.BASICS)
        return replace(timetable(problem, tables, aronga(tables, budget.seed, progress)), truck_alone=alone)
    if exact := plan_exactly(problem, tables):
        return replace(exact[1], truck_alone=alone)
    budget = budget.after(_BASELINE_SHARE, alone.interrupted)
    routes, interrupted = start, False
    if flies or is_fixed:
        routes, interrupted = improve(tables, bare_routes(problem) if is_fixed else start, budget, "Search", progress)
    return replace(timetable(problem, tables, routes), truck_alone=alone, interrupted=interrupted or alone.interrupted)

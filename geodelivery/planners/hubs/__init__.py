"""Trucks that stop to launch drones, which return to where they started."""

from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.model.totals import rank
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.engine.turning import SHARE as TURNING_SHARE
from geodelivery.planners.hubs.aronga import aronga
from geodelivery.planners.reasons import explain_unserved
from geodelivery.planners.routing import turning
from geodelivery.planners.routing.exact import solve_exactly
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.state import load_state, measure
from geodelivery.planners.routing.tables import Routes, Tables, build_tables
from geodelivery.planners.routing.timetable import timetable
from geodelivery.planners.routing.trucks import bare_routes, routes_of_trucks
from geodelivery.planners.truck import trucks_alone

SUPPORTS = support.ROUTING

_BASELINE_SHARE = 0.15
_ROUNDING_S = 0.01
_SMALL_CASE_ITERATIONS = 10_000


def solve(problem: Problem, progress: Progress) -> Plan:
    is_aronga = problem.settings.search.method == "aronga"
    if is_aronga:
        support.require(problem, 'search.method = "aronga"', support.BASICS)
    budget = Budget.of(problem.settings.search)
    tables = build_tables(problem, drones=True)
    is_fixed, flies = tables.rules[0]["fixed"], tables.rules[0]["flies"]
    alone = trucks_alone(problem, progress, _BASELINE_SHARE if flies or is_fixed else 1)
    if is_aronga:
        faced = turning.facing(problem, routes := aronga(tables, budget.seed, progress))
        return replace(timetable(faced, tables, routes), truck_alone=alone)
    unflown = explain_unserved(problem, replace(alone, outcomes=list(alone.outcomes)), tables.parcels["by_drone"])
    if not (flies or is_fixed):
        return replace(unflown, truck_alone=alone)
    start = bare_routes(problem) if is_fixed else routes_of_trucks(problem, tables, alone)
    plan = _with_true_times(problem, tables, start, budget.after(_BASELINE_SHARE, alone.interrupted), progress)
    interrupted = plan.interrupted or alone.interrupted
    if not is_fixed and rank(problem, alone)[:2] < rank(problem, plan)[:2]:
        plan = replace(unflown, status="feasible")
    return replace(plan, truck_alone=alone, interrupted=interrupted)


def _with_true_times(problem: Problem, tables: Tables, start: Routes, budget: Budget, progress: Progress) -> Plan:
    """Plan as if turning round were free, and then count the turns if they are not."""
    share = TURNING_SHARE if problem.turns else 0.0
    routes, is_proven = solve_exactly(problem, tables) or (start, False)
    interrupted = False
    if routes is start:
        routes, interrupted = improve(tables, start, budget.share(1 - share), "Search", progress)
    free = timetable(problem, tables, routes)
    if not problem.turns:
        return replace(free, status="optimal" if is_proven else "feasible", interrupted=interrupted)
    if is_proven:
        faced = turning.facing(problem, routes)
        faced_tables = build_tables(faced, drones=True)
        # Turning never saves time, so a best plan that it does not slow is still the best.
        if measure(faced_tables, load_state(faced_tables, routes))[1] <= free.makespan_s + _ROUNDING_S:
            return replace(timetable(faced, faced_tables, routes), status="optimal")
        budget = replace(budget, iterations=budget.iterations or _SMALL_CASE_ITERATIONS)
    faced, tables, routes, interrupted = turning.with_turns(
        problem, routes, budget.after(1 - share, interrupted), progress
    )
    return replace(timetable(faced, tables, routes), interrupted=interrupted)

"""Trucks alone: a mode of its own, and the plan that the others start from and are set beside."""

from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.engine import turning
from geodelivery.planners.engine.binding import explain
from geodelivery.planners.engine.routes import Routes, bare_routes, keeps_rules
from geodelivery.planners.engine.search import goal_of, improve
from geodelivery.planners.engine.tables import Tables, build_tables
from geodelivery.planners.engine.timetable import on_first_trucks, timetable
from geodelivery.planners.truck.exact import solve_exactly

SUPPORTS = support.ENGINE | support.keys("drone", "recharge_rate range_km charge_min")

_ROUNDING_S = 0.01
_COMPARISON_SHARE = 0.1


def solve(problem: Problem, progress: Progress) -> Plan:
    return plan_trucks(problem, Budget.of(problem.settings.search), progress)


def trucks_alone(problem: Problem, progress: Progress, share: float = _COMPARISON_SHARE) -> Plan:
    """A plan to set another mode's beside. The trucks choose their own stops, and serve as many orders as they can."""
    equals = tuple(replace(item, priority=0.0, penalty=None) for item in problem.deliveries)
    unbound = replace(problem, deliveries=equals, settings=problem.settings.changed({"truck.stops": None}))
    return plan_trucks(unbound, Budget.of(problem.settings.search).share(share), progress)


def plan_trucks(problem: Problem, budget: Budget, progress: Progress) -> Plan:
    tables = build_tables(problem)
    routes = bare_routes(problem, tables)
    interrupted = False
    if best := solve_exactly(problem, tables):
        routes = best.routes
        faced = problem.facing(turning.headings_for(problem, tables, routes))
        faced_tables = build_tables(faced)
        if keeps_rules(faced_tables, routes):
            plan = plan_of(faced, faced_tables, routes)
            if plan.makespan_s <= best.bound_s + _ROUNDING_S:
                return replace(plan, status="optimal")
    share = turning.SHARE if problem.turns else 0.0
    routes, interrupted = improve(tables, goal_of(problem), routes, budget.share(1 - share), "Truck routes", progress)
    if problem.turns:
        rest = budget.after(1 - share, interrupted)
        problem, tables, routes, interrupted = turning.with_turns(problem, tables, routes, rest, progress)
    return replace(plan_of(problem, tables, routes), interrupted=interrupted)


def plan_of(problem: Problem, tables: Tables, routes: Routes) -> Plan:
    routes = on_first_trucks(tables, routes)
    return explain(problem, tables, routes, timetable(problem, tables, routes))

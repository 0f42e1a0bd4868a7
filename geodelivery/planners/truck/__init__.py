"""Trucks alone: a mode of its own, and the plan that the others start from and are set beside."""

from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.model.totals import rank
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.engine.planning import Found, plan_of, proven, searched
from geodelivery.planners.engine.routes import Routes, bare_routes
from geodelivery.planners.engine.tables import Tables, build_tables
from geodelivery.planners.exact.batches import solve_exactly

SUPPORTS = support.ENGINE | support.keys("drone", "recharge_rate range_km")

_COMPARISON_SHARE = 0.1


def solve(problem: Problem, progress: Progress) -> Plan:
    return _plan(problem, Budget.of(problem.settings.search), progress).plan


def _plan(problem: Problem, budget: Budget, progress: Progress) -> Found:
    tables = build_tables(problem)
    routes = bare_routes(problem, tables)
    if best := solve_exactly(problem, tables):
        if found := proven(problem, tables, best.routes, best.bound_s):
            return found
        routes = best.routes
    return searched(problem, tables, routes, budget, "Truck routes", progress)


def trucks_alone(problem: Problem, progress: Progress, share: float = _COMPARISON_SHARE) -> Found:
    """A plan to set another mode's beside. The trucks choose their own stops."""
    return _plan(without_drones(problem), Budget.of(problem.settings.search).share(share), progress)


def without_drones(problem: Problem) -> Problem:
    unbound = problem.without_fixed_stops()
    unbound = replace(unbound, settings=unbound.settings.changed({"mode": "truck"}))
    if problem.settings.rules.slots:  # That mode serves as many orders as it can.
        equals = tuple(replace(item, priority=0.0, penalty=None) for item in problem.deliveries)
        unbound = replace(unbound, deliveries=equals)
    return unbound


def start_from(problem: Problem, tables: Tables, alone: Found) -> Routes:
    """Where a search with drones starts."""
    return bare_routes(problem, tables) if tables.trucks["is_fixed"].any() else alone.routes


def beside(problem: Problem, plan: Plan, alone: Found) -> Plan:
    """A plan with its comparison. Only other headings can have made it worse than its start, which is then taken."""
    interrupted = plan.interrupted or alone.plan.interrupted
    is_free = all(truck.type.stops is None for truck in problem.trucks) and not problem.settings.tandem.min_flights
    serves_more = any(own.served_by and not other.served_by for own, other in zip(plan.outcomes, alone.plan.outcomes))
    if problem.turns and is_free and not serves_more and rank(problem, alone.plan)[:2] < rank(problem, plan)[:2]:
        faced = problem.facing(alone.plan.headings)
        plan = plan_of(faced, build_tables(faced), alone.routes)
    return replace(plan, truck_alone=alone.plan, interrupted=interrupted)

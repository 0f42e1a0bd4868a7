"""Routes whose drones keep apart, and that serve as much as the routes that they come from, if that can be done."""

from dataclasses import replace

import numpy as np

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import silent
from geodelivery.planners.budget import Budget
from geodelivery.planners.engine.clearing import Kept, clear_routes
from geodelivery.planners.engine.records import BY_TRUCK
from geodelivery.planners.engine.routes import Routes
from geodelivery.planners.engine.search import WARM, goal_of, improve, score_of
from geodelivery.planners.engine.tables import Tables
from geodelivery.planners.reasons import no_clear_time

_ROUNDS = 4
_STEPS_PER_ORDER = 20


def cleared_as_they_are(problem: Problem, tables: Tables, routes: Routes) -> Kept:
    """If an order has to go, the routes that had no time to spare get another try, in which they come first."""
    kept = clear_routes(problem, tables, routes)
    if not kept.dropped:
        return kept
    return min(kept, clear_routes(problem, tables, routes, kept.hurried), key=lambda own: len(own.dropped))


def kept_apart(problem: Problem, tables: Tables, routes: Routes) -> Kept:
    """An order that has to go is offered to the routes again, and after a second time to the trucks alone."""
    goal, search = goal_of(problem), problem.settings.search
    tried = [cleared_as_they_are(problem, tables, routes)]
    narrowed = tables
    while tried[-1].dropped and len(tried) <= _ROUNDS:
        last = tried[-1]
        if len(tried) > 1:
            narrowed = _without_drones(narrowed, last.dropped)
        steps = _STEPS_PER_ORDER * len(last.dropped)
        budget = replace(Budget.of(search), iterations=steps, seed=search.seed + len(tried))
        routes, _ = improve(narrowed, goal, last.routes, budget, "", silent, heat=WARM)
        tried.append(cleared_as_they_are(problem, tables, routes))
    best = min(tried, key=lambda own: score_of(tables, goal, own.routes))
    return best._replace(dropped=set().union(*(own.dropped for own in tried)))


def _without_drones(tables: Tables, barred: set[int]) -> Tables:
    orders, may_serve = tables.orders.copy(), tables.may_serve.copy()
    may_serve[:, list(barred)] &= BY_TRUCK
    orders["ways"] = np.bitwise_or.reduce(may_serve, axis=0)
    orders["is_possible"] = orders["ways"] != 0
    return tables._replace(orders=orders, may_serve=may_serve, possible_orders=int(orders["is_possible"].sum()))


def blame_separation(problem: Problem, plan: Plan, dropped: set[int]) -> Plan:
    for order in dropped:
        if plan.outcomes[order].served_by is None:
            plan.outcomes[order] = replace(plan.outcomes[order], reason=no_clear_time(problem))
    return plan

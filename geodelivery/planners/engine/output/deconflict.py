"""Routes whose drones keep apart, and that serve as much as the routes that they come from, if that can be done."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine.data.records import BY_TRUCK, LAUNCH, ROUND_TRIP
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.output.sortie_clearance import Kept, clear_patiently, clear_routes
from geodelivery.planners.engine.search.chains import WARM, goal_of, improve, score_of
from geodelivery.planners.engine.search.route_lists import Routes, Task, load_state, routes_of
from geodelivery.planners.unservable_reasons import no_clear_time
from geodelivery.progress import silent

_ROUNDS = 4
_STEPS_PER_ORDER = 20
_STEPS_PER_WAITING_ORDER = 200
"""More, since a truck with fewer drones may need other stops to serve the same orders."""
_MOST_STEPS = 2000
"""These searches come on top of the time limit."""
_SPARED_SHARES = (0.05, 0.15)
"""Of a battery. In a sortie of ten minutes, that is time for one drone to come down, and for a few."""
_MOST_SORTIES_TO_SPARE = 60
"""Among more, a new search gets drones in each other's way about as often as it mends that."""
_TRIES_WITH_DEADLINES = 4
"""Where the day has a deadline, that is the likely cause of a loss, and ever fewer drones would not help."""


def cleared_as_they_are(problem: Problem, tables: Tables, routes: Routes) -> Kept:
    """Clear some routes without a search.

    If an order has to go, the routes that had no time to spare get another try, in which they come first.
    """
    kept = clear_routes(problem, tables, routes)
    if not kept.dropped:
        return kept
    return min(kept, clear_routes(problem, tables, routes, kept.hurried), key=lambda trial: len(trial.dropped))


def kept_apart(problem: Problem, tables: Tables, routes: Routes) -> Kept:
    """Clear some routes. An order that has to go is offered to them again, and if that fails, the drones wait."""
    goal = goal_of(problem)

    def score(kept: Kept) -> tuple[float, ...]:
        return score_of(tables._replace(trucks=kept.tables.trucks), goal, kept.routes)

    tried = list(_offered_again(problem, tables, routes))
    if _lost(tables, routes, min(tried, key=score).routes):
        tried.append(_with_waits(problem, tables, routes))
    best = min(tried, key=score)
    return best._replace(dropped=_lost(tables, routes, best.routes).union(*(kept.dropped for kept in tried)))


def _offered_again(problem: Problem, tables: Tables, routes: Routes) -> Iterator[Kept]:
    """Tries in which an order that had to go is offered to the routes, and after a second time to the trucks alone."""
    yield (kept := cleared_as_they_are(problem, tables, routes))
    narrowed = tables
    for attempt in range(1, _ROUNDS + 1):
        if not kept.dropped:
            return
        if attempt > 1:
            narrowed = _without_drones(narrowed, kept.dropped)
        routes = _searched(problem, narrowed, kept.routes, _STEPS_PER_ORDER * len(kept.dropped), attempt)
        yield (kept := cleared_as_they_are(problem, tables, routes))


def _with_waits(problem: Problem, tables: Tables, wanted: Routes) -> Kept:
    """Find routes that can each be cleared alone, and let them wait for each other."""
    closes = problem.own_periods or any(item.latest_s < math.inf for item in problem.deliveries)
    ends = any(truck.due_s < math.inf or truck.type.max_work_min for truck in problem.trucks)
    most_tries = _TRIES_WITH_DEADLINES if closes or ends else None
    tries = itertools.islice(_untangled(problem, tables, wanted), most_tries)
    return clear_patiently(problem, *min(tries, key=lambda trial: score_of(trial[0], goal_of(problem), trial[1])))


def _untangled(problem: Problem, tables: Tables, wanted: Routes) -> Iterator[tuple[Tables, Routes]]:
    """Routes in which no truck's drones are in each other's way, with their tables, until some serve all of `wanted`.

    The orders that this costs are offered again with battery to spare for waits, and then with fewer drones on the
    trucks that lost them. One drone is never in its own way.
    """
    attempts = itertools.count(1)

    def served_again(tables: Tables, routes: Routes) -> Routes:
        lost = _lost(tables, wanted, routes_of(load_state(tables, routes)))
        steps = min(_STEPS_PER_WAITING_ORDER * len(lost), _MOST_STEPS)
        return _searched(problem, tables, routes, steps, next(attempts))

    may_spare = tables.meetings and sum(map(_count_of_sorties, wanted)) <= _MOST_SORTIES_TO_SPARE
    routes = wanted
    while True:
        yield tables, (kept := _cleared_alone(problem, tables, routes))
        if not _lost(tables, wanted, kept):
            return
        for share in _SPARED_SHARES if may_spare else ():
            sparing = served_again(_with_less_battery(tables, share), kept)
            yield tables, (other := _cleared_alone(problem, tables, served_again(tables, sparing)))
            if not _lost(tables, wanted, other):
                return
        trucks = tables.trucks.copy()
        for number, (route, left) in enumerate(zip(routes, kept)):
            if route != left:
                trucks["air"]["drones"][number] = _fewer_drones(tables, route, number)
        if (trucks["air"]["drones"] == tables.trucks["air"]["drones"]).all():
            return
        tables = tables._replace(trucks=trucks)
        routes = served_again(tables, kept)


def _cleared_alone(problem: Problem, tables: Tables, routes: Routes) -> Routes:
    """What is left of each route, if it has the sky to itself."""
    empty_sky, kept = replace(problem, booked=()), list(routes)
    for number, route in enumerate(routes):
        if _count_of_sorties(route) > 0:
            kept[number] = clear_routes(empty_sky, tables, [*([] for _ in range(number)), route]).routes[number]
    return kept


def _count_of_sorties(route: list[Task]) -> int:
    return sum(task.kind in (ROUND_TRIP, LAUNCH) for task in route)


def _with_less_battery(tables: Tables, share: float) -> Tables:
    types = tables.air.types.copy()
    types["usable_wh"] *= 1 - share
    return tables._replace(air=tables.air._replace(types=types))


def _fewer_drones(tables: Tables, route: list[Task], number: int) -> int:
    """Two thirds of the drones that a route could use, so that even many come down to one in a few tries."""
    drones = int(tables.trucks["air"]["drones"][number])
    return min(drones, max(1, min(drones, _count_of_sorties(route)) * 2 // 3))


def _searched(problem: Problem, tables: Tables, routes: Routes, steps: int, attempt: int) -> Routes:
    search = problem.settings.search
    budget = replace(Budget.of(search), iterations=steps, seed=search.seed + attempt)
    return improve(tables, goal_of(problem), routes, budget, "", silent, temperature=WARM)[0]


def _orders_in(tables: Tables, routes: Routes) -> set[int]:
    return {task.visit for route in routes for task in route if task.visit < len(tables.orders)}


def _lost(tables: Tables, before: Routes, after: Routes) -> set[int]:
    return _orders_in(tables, before) - _orders_in(tables, after)


def _without_drones(tables: Tables, barred: set[int]) -> Tables:
    orders, may_serve = tables.orders.copy(), tables.may_serve.copy()
    may_serve[:, list(barred)] &= BY_TRUCK
    orders["ways"] = np.bitwise_or.reduce(may_serve, axis=0)
    orders["is_possible"] = orders["ways"] != 0
    return tables._replace(orders=orders, may_serve=may_serve, possible_orders=int(orders["is_possible"].sum()))


def blame_separation(problem: Problem, plan: Plan, dropped: set[int]) -> Plan:
    for order, outcome in enumerate(plan.outcomes):
        if order in dropped and outcome.served_by is None:
            plan.outcomes[order] = replace(outcome, reason=no_clear_time(problem))
    return plan

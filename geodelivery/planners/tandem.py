"""Trucks whose drones leave at one stop and meet them at another, and drones that work alone from the depot."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geodelivery.errors import InputError
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners import engine, supported_inputs
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.comparison_without_drones import TrucksAlone
from geodelivery.planners.engine import (
    BY_DRONE,
    SERVE,
    WARM,
    Found,
    Routes,
    best_of,
    goal_of,
    improve,
    plan_of,
    proven,
    searched,
)
from geodelivery.planners.exact.tandem_tours import solve_exactly
from geodelivery.planners.one_drone.polish import polish
from geodelivery.planners.one_drone.problem_arrays import build_split_tables
from geodelivery.planners.one_drone.tour_conversion import as_order, as_routes
from geodelivery.planners.published import wang
from geodelivery.planners.published.wang.run_method import best_tours
from geodelivery.progress import Progress

SUPPORTS = (
    supported_inputs.ENGINE
    | supported_inputs.keys("tandem", "loops preloaded lands_at_depot nearest_meetings min_flights")
    | {"drone.recharge_rate"}
)

_ONE_DRONE = (wang.SUPPORTS - {"truck.count"}) | {"truck.shift_min", "drone.recharge_rate"}
"""What the exact solver and the split know, or may leave aside."""

_START_SHARE = 0.03
_POLISH_SHARE = 0.9
_POLISH_SHARE_WITH_HAND_OVERS = 0.6
"""The split hands over before it sees to the drone. Where that takes time, the engine finds better ways."""
_EXACT_STEPS_PER_S = 1e8


def solve(problem: Problem, progress: Progress, known: Mapping[str, Found] | None = None) -> Plan:
    settings, alone = problem.settings, TrucksAlone(problem, progress, known)
    if settings.search.method in wang.METHODS:
        supported_inputs.require(problem, f'search.method = "{settings.search.method}"', wang.SUPPORTS)
        trucks = alone.for_objective
        return alone.beside(_by_published_method(problem.facing(trucks.plan.headings), trucks, progress))
    tables = engine.build_tables(problem)
    start, budget = alone.start(tables)
    if _has_one_drone(problem, tables):
        found = _with_one_drone(problem, tables, start, budget, progress)
    elif alone.is_final(tables):
        found = Found(alone.as_plan(alone.for_objective), start)
    else:
        found = searched(problem, tables, start, budget, "Search", progress)
    if _flown(found.routes, tables) < settings.tandem.min_flights:
        found = _with_more_flights(problem, tables, found, budget.share(0.25), progress)
    return alone.at_least_as_good(found.plan)


def _by_published_method(problem: Problem, alone: Found, progress: Progress) -> Plan:
    """Plan by HTDD, PDSTSP or KGA.

    If Ctrl-C comes before the method has any routes, those of the trucks alone are kept.
    """
    split_tables, tables = build_split_tables(problem), engine.build_tables(problem)
    tours, interrupted = (
        ([], True) if alone.plan.interrupted else best_tours(problem, split_tables, alone.routes, progress)
    )
    routes = as_routes(split_tables, tables, tours) if tours else alone.routes
    return replace(plan_of(problem, tables, routes), interrupted=interrupted)


def _has_one_drone(problem: Problem, tables: engine.Tables) -> bool:
    is_one = len(tables.trucks) == 1 and tables.trucks["air"]["drones"][0] <= 1
    return is_one and not problem.own_periods and not supported_inputs.unmet(problem, _ONE_DRONE)


def _with_one_drone(
    problem: Problem, tables: engine.Tables, start: Routes, budget: Budget, progress: Progress
) -> Found:
    """Solve exactly if the case is small. Otherwise, polish the order of the route between two runs of the engine."""
    settings, split_tables = problem.settings, build_split_tables(problem)
    if settings.search.method == "auto":
        seconds = 10 if settings.search.iterations else max(1.0, settings.search.time_limit_s)
        if best := solve_exactly(split_tables, _EXACT_STEPS_PER_S * seconds):
            routes = as_routes(split_tables, tables, [best.tour])
            if found := proven(problem, tables, routes, best.makespan_s):
                is_narrowed = settings.tandem.nearest_meetings is not None
                return found._replace(plan=replace(found.plan, status="feasible")) if is_narrowed else found
            start = best_of(problem, tables, [routes, start])
    start, stopped = improve(
        tables, goal_of(problem), start, budget.share(_START_SHARE), "Search", progress, temperature=WARM
    )
    budget = budget.after(_START_SHARE, stopped)
    share = _POLISH_SHARE_WITH_HAND_OVERS if split_tables.items["service"].any() or problem.turns else _POLISH_SHARE
    tour, stopped = polish(split_tables, as_order(split_tables, start[0]), budget.share(share), progress)
    if tour:
        start = best_of(problem, tables, [as_routes(split_tables, tables, [tour]), start])
    return searched(problem, tables, start, budget.after(share, stopped), "Search", progress, WARM)


def _flown(routes: Routes, tables: engine.Tables) -> int:
    """How many orders are flown, by the trucks' drones and the depots'."""
    return sum(task.visit < len(tables.orders) and task.kind != SERVE for route in routes for task in route)


def _with_more_flights(
    problem: Problem, tables: engine.Tables, found: Found, budget: Budget, progress: Progress
) -> Found:
    """Search again, with the flown parcels and those with the shortest flights barred from the trucks."""
    wanted = problem.settings.tandem.min_flights
    is_flown = np.array([outcome.served_by == "drone" for outcome in found.plan.outcomes])
    hops = tables.air.hops
    flight_s = hops["out_s"].min(axis=(0, 2)) + hops["back_s"].min(axis=(0, 2))
    able = (order for order in np.lexsort((flight_s, ~is_flown)) if tables.orders["ways"][order] & BY_DRONE)
    barred = set(list(able)[:wanted])
    items = (
        replace(item, serve_by=item.serve_by or "drone") if order in barred else item
        for order, item in enumerate(problem.deliveries)
    )
    bound = replace(problem, deliveries=tuple(items))
    other = searched(bound, engine.build_tables(bound), found.routes, budget, "Search", progress)
    if _flown(other.routes, tables) < wanted or other.plan.served < found.plan.served:
        raise InputError(f"tandem.min_flights = {wanted}: no plan was found that flies so many parcels. Lower it.")
    return other

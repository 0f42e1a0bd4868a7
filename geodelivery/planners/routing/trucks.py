"""The best plan without drones. It is a mode of its own, and where the others start from."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners.budget import Budget
from geodelivery.planners.routing import turning
from geodelivery.planners.routing.baseline import pyvrp_routes
from geodelivery.planners.routing.exact import solve_exactly
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.state import load_state, measure
from geodelivery.planners.routing.tables import Routes, Tables, Visit, build_tables, fixed_stops
from geodelivery.planners.routing.timetable import timetable

_EXACT_STEPS_PER_S = 3e8
_MOST_EXACT_STEPS = 3e9
_PYVRP_SHARE = 0.5
_ROUNDING_S = 0.01
_SMALL_CASE_ITERATIONS = 10_000
_COMPARISON_SHARE = 0.1


Planner = Callable[[Problem, Budget, Progress], tuple[Routes, Plan]]


def plan_trucks(problem: Problem, budget: Budget, progress: Progress) -> tuple[Routes, Plan]:
    return with_true_times(_plan_trucks, problem, budget, progress, drones=False)


def with_true_times(
    planner: Planner, problem: Problem, budget: Budget, progress: Progress, *, drones: bool
) -> tuple[Routes, Plan]:
    """Run a planner that takes turning round as free, and then count the turns if they are not."""
    if problem.turning is None:
        return planner(problem, budget, progress)
    routes, free = planner(problem, budget.share(1 - turning.SHARE), progress)
    if free.status == "optimal":
        faced = turning.facing(problem, routes)
        tables = build_tables(faced, drones=drones)
        # Turning never saves time, so a best plan that it does not slow is still the best.
        if measure(tables, load_state(tables, routes))[1] <= free.makespan_s + _ROUNDING_S:
            return routes, replace(timetable(faced, tables, routes), status="optimal")
        budget = replace(budget, iterations=budget.iterations or _SMALL_CASE_ITERATIONS)
    rest = budget.after(1 - turning.SHARE, free.interrupted)
    faced, tables, routes, interrupted = turning.with_turns(problem, routes, rest, progress, drones=drones)
    return routes, replace(timetable(faced, tables, routes), interrupted=interrupted)


def _plan_trucks(problem: Problem, budget: Budget, progress: Progress) -> tuple[Routes, Plan]:
    tables = build_tables(problem, drones=False)
    if exact := plan_exactly(problem, tables):
        return exact
    rules, routes, interrupted = tables.rules[0], bare_routes(problem), False
    # PyVRP minimises sums, so it cannot share work out for the least makespan. There our own search does it all.
    if not rules["fixed"] and (rules["trucks"] == 1 or rules["for_cost"]):
        began = time.perf_counter()
        found, interrupted = pyvrp_routes(tables, budget.share(_PYVRP_SHARE), progress)
        if found and measure(tables, load_state(tables, found))[0] < math.inf:
            routes = found
        # The search then gets as long as PyVRP took, which on a small case is far less than the limit.
        rest = budget.after(_PYVRP_SHARE, interrupted)
        budget = replace(rest, seconds=min(rest.seconds, time.perf_counter() - began)) if routes is found else rest
    routes, stopped = improve(tables, routes, budget, "Truck routes", progress)
    return routes, replace(timetable(problem, tables, routes), interrupted=interrupted or stopped)


def trucks_alone(problem: Problem, progress: Progress) -> Plan:
    """A plan to set another beside, for a part of the search's budget. The trucks are free to choose their stops."""
    unbound = replace(problem, settings=problem.settings.changed({"truck.stops": None}))
    return plan_trucks(unbound, Budget.of(problem.settings.search).share(_COMPARISON_SHARE), progress)[1]


def exact_routes(problem: Problem, tables: Tables) -> tuple[Routes, bool] | None:
    """The exact solver's routes and whether they are proven, if the settings allow it and the case is small enough."""
    search = problem.settings.search
    steps = (
        _MOST_EXACT_STEPS
        if search.iterations
        else min(_MOST_EXACT_STEPS, _EXACT_STEPS_PER_S * max(1, search.time_limit_s))
    )
    return solve_exactly(tables, fixed_stops(problem), steps) if search.method == "auto" else None


def plan_exactly(problem: Problem, tables: Tables) -> tuple[Routes, Plan] | None:
    if (found := exact_routes(problem, tables)) is None:
        return None
    return found[0], replace(timetable(problem, tables, found[0]), status="optimal" if found[1] else "feasible")


def bare_routes(problem: Problem) -> Routes:
    """Routes that serve nothing: empty, or along the user's fixed stops."""
    return [[Visit(place) for place in fixed_stops(problem) or ()], *([] for _ in range(problem.settings.truck.count))]

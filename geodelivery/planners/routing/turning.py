"""From routes that were found as if turning round were free, to routes with true times. See `model/headings.py`."""

import math

from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners.budget import Budget
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.state import load_state, measure
from geodelivery.planners.routing.tables import Routes, Tables, Visit, build_tables

_ROUNDS = 3


def facing(problem: Problem, routes: Routes) -> Problem:
    """The problem in the headings that suit some routes."""
    if problem.turning is None:
        return problem
    places, depot = len(problem.drive_s), problem.depot.place
    orders = ([depot, *(visit.node for visit in route if visit.node < places), depot] for route in routes)
    return problem.facing((problem.turning.best_for(orders, depot),))


def with_turns(
    problem: Problem, routes: Routes, budget: Budget, progress: Progress
) -> tuple[Problem, Tables, Routes, bool]:
    """Choose headings for the routes and improve the routes for the headings, by turns. Also says if Ctrl-C came."""
    faced = facing(problem, routes)
    tables = build_tables(faced, drones=True)
    routes, interrupted = feasible(tables, routes), budget.interrupted
    for _ in range(_ROUNDS):
        share = budget.after(0, interrupted).share(1 / _ROUNDS)
        routes, stopped = improve(tables, routes, share, "Turning round", progress, warm=True)
        interrupted |= stopped
        # Trucks that share a place must share its heading, so new headings can be worse for one of them.
        other = facing(problem, routes)
        other_tables = build_tables(other, drones=True)
        if measure(other_tables, load_state(other_tables, routes)) <= measure(tables, load_state(tables, routes)):
            faced, tables = other, other_tables
    return faced, tables, routes, interrupted


def feasible(tables: Tables, routes: Routes) -> Routes:
    """Turning may make a truck late. Its last stops are then taken off, for the search to place again."""
    routes = [list(route) for route in routes]
    while measure(tables, state := load_state(tables, routes))[0] == math.inf:
        late = [route for route, totals in zip(routes, state.routes) if not totals["feasible"]]
        busy = [(route, [at for at, visit in enumerate(route) if visit.own or visit.flown]) for route in late]
        if not any(positions for _, positions in busy):
            break
        for route, positions in busy:
            for at in reversed(positions[len(positions) * 9 // 10 :]):
                route[at : at + 1] = [Visit(route[at].node)] if tables.rules[0]["fixed"] else []
    return routes

"""From routes that were found as if turning round were free, to routes with true times.

See `model/travel/headings.py`.
"""

from geodelivery.model.problem import Problem
from geodelivery.model.travel.headings import Headings
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine.data.records import RELOAD
from geodelivery.planners.engine.data.tables import Tables, build_tables
from geodelivery.planners.engine.search.chains import WARM, goal_of, improve, score_of
from geodelivery.planners.engine.search.route_lists import Routes, keeps_rules
from geodelivery.progress import Progress

TURNS_SHARE = 0.3
"""Of a search's budget, where turning takes time."""

_ROUNDS = 3


def headings_for(problem: Problem, routes: Routes) -> Headings:
    """The headings that suit some routes."""
    headings = []
    for number, roads in enumerate(problem.roads):
        on_these_roads = [(truck, route) for truck, route in zip(problem.trucks, routes) if truck.roads == number]
        tours = []
        for truck, route in on_these_roads:
            places = [truck.depot if task.kind == RELOAD else task.place for task in route]
            if places:
                tours.append([truck.depot, *places] if truck.end is None else [truck.depot, *places, truck.end])
        headings.append(
            roads.turning.best_for(tours, on_these_roads[0][0].depot) if roads.turning and on_these_roads else None
        )
    return tuple(headings)


def with_turns(
    problem: Problem, tables: Tables, routes: Routes, budget: Budget, progress: Progress
) -> tuple[Problem, Tables, Routes, bool]:
    """Choose headings for the routes and improve the routes for the headings, by turns. Also says if Ctrl-C came."""
    goal = goal_of(problem)
    headings = headings_for(problem, routes)
    faced = problem.facing(headings)
    tables = build_tables(faced)
    interrupted = budget.interrupted
    for _ in range(_ROUNDS):
        share = budget.after(0, interrupted).share(1 / _ROUNDS)
        routes, stopped = improve(tables, goal, routes, share, "Turning round", progress, temperature=WARM)
        interrupted |= stopped
        if (others := headings_for(problem, routes)) == headings:
            continue
        # Trucks that share a place must share its heading, so new headings can be worse for one of them.
        other = problem.facing(others)
        other_tables = build_tables(other)
        if keeps_rules(other_tables, routes) and score_of(other_tables, goal, routes) <= score_of(tables, goal, routes):
            headings, faced, tables = others, other, other_tables
    return faced, tables, routes, interrupted

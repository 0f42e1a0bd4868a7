"""Routes as plain lists, to keep and to pass on, and the way from those to a state and back."""

from typing import NamedTuple

import numpy as np

from geodelivery.errors import InputError
from geodelivery.jit.compiled import kernel, layout
from geodelivery.model.problem import Problem
from geodelivery.planners.engine.data.records import NONE, PASS, Link
from geodelivery.planners.engine.data.state import State, commit, empty_state, link_as, remove
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.insert.summaries import summarise
from geodelivery.planners.engine.moves.repair import repair
from geodelivery.planners.engine.simulate.route import simulate

_NO_LINKS = np.zeros(0, layout(Link))


class Task(NamedTuple):
    visit: int
    kind: int
    place: int


Routes = list[list[Task]]
"""For each truck and then each station, the tasks between its start and its end. Routes that are missing are empty.

They hold for all tables of the same orders and trucks.
"""


def plain_task(tables: Tables, at: int) -> Task:
    """A hand-over from the truck, a reload or a fixed stop."""
    return Task(at, int(tables.visits["kind"][at]), int(tables.visits["place"][at]))


def load_state(tables: Tables, routes: Routes, *, repaired: bool = True) -> State:
    """A simulated state that holds some routes. Unless `repaired`, routes that break a rule stay as they are."""
    state = empty_state(tables)
    links = [
        (task.visit, previous, task.kind, task.place)
        for start, tasks in zip(state.routes["start"].tolist(), routes)
        for task, previous in zip(tasks, [start, *(task.visit for task in tasks)])
    ]
    _load(tables, state, np.array(links, layout(Link)), NONE, repaired, 0, len(state.routes))
    return state


def simulate_again(tables: Tables, state: State, number: int) -> bool:
    """Whether a route keeps every rule after a change to the tables."""
    _load(tables, state, _NO_LINKS, NONE, False, number, number + 1)
    return bool(state.routes["fault"][number] == NONE)


def take_out(tables: Tables, state: State, order: int) -> set[int]:
    """Remove an order from its route, with all that cannot stay without it. Returns those orders."""
    before = state.visits["route"][: len(tables.orders)].copy()
    _load(tables, state, _NO_LINKS, order, True, 0, 0)
    return set(np.flatnonzero(before != state.visits["route"][: len(before)]).tolist())


@kernel
def _load(tables: Tables, state: State, links: np.ndarray, removed: int, repaired: bool, first: int, end: int) -> None:
    """Link some visits, remove an order unless it is NONE, and simulate the routes from one number up to another."""
    for link in links:
        if link.kind != PASS:
            link_as(tables, state, link.visit, link.previous, link.kind, link.place)
    if removed != NONE:
        remove(tables, state, removed)
    if repaired:
        repair(tables, state, len(tables.orders))
    for number in range(first, end):
        simulate(tables, state, number)
        summarise(tables, state, number)
    commit(state)


def routes_of(state: State, best: np.ndarray | None = None) -> Routes:
    """The state's own routes, or those of a `Memory.best`."""
    links = (state.visits[["next", "kind", "place"]] if best is None else best[["visit", "kind", "place"]]).tolist()
    routes: Routes = []
    for start, end in state.routes[["start", "end"]].tolist():
        routes.append([])
        at = links[start][0]
        while at != end:
            routes[-1].append(Task(at, *links[at][1:]))
            at = links[at][0]
    return routes


def served_by(tables: Tables, routes: Routes) -> int:
    return sum(task.visit < len(tables.orders) for route in routes for task in route)


def keeps_rules(tables: Tables, routes: Routes) -> bool:
    return bool((load_state(tables, routes, repaired=False).routes["fault"] == NONE).all())


def bare_routes(problem: Problem, tables: Tables) -> Routes:
    """Routes that serve nothing: empty, or along the user's fixed stops."""
    routes = routes_of(state := load_state(tables, []))
    for truck, fault in zip(problem.trucks, state.routes["fault"]):
        if fault != NONE:
            raise InputError(
                f"truck.stops: {truck.id} cannot make these stops in this order, within its hours and with its breaks. "
                "Remove some, or give it more time."
            )
    return routes

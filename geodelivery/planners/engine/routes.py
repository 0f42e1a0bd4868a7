"""Routes as plain lists, to keep and to pass on, and the way from those to a state and back."""

from typing import NamedTuple

import numpy as np

from geodelivery.model.compiled import kernel, layout
from geodelivery.model.errors import InputError
from geodelivery.model.problem import Problem
from geodelivery.planners.engine.records import NONE, PASS, Link
from geodelivery.planners.engine.repair import repair
from geodelivery.planners.engine.simulate import simulate
from geodelivery.planners.engine.state import State, commit, empty_state, link_as
from geodelivery.planners.engine.summaries import summarise
from geodelivery.planners.engine.tables import Tables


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
    """Unless `repaired`, routes that break a rule stay as they are."""
    state = empty_state(tables)
    links = [
        (task.visit, previous, task.kind, task.place)
        for start, own in zip(state.routes["start"].tolist(), routes)
        for task, previous in zip(own, [start, *(task.visit for task in own)])
    ]
    _load(tables, state, np.array(links, layout(Link)), repaired)
    return state


@kernel
def _load(tables: Tables, state: State, links: np.ndarray, repaired: bool) -> None:
    for link in links:
        if link.kind != PASS:
            link_as(tables, state, link.visit, link.previous, link.kind, link.place)
    if repaired:
        repair(tables, state, len(tables.orders))
    for number in range(len(state.routes)):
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

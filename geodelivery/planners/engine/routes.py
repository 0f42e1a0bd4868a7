"""Routes as plain lists, to keep and to pass on, and the way from those to a state and back."""

import numpy as np

from geodelivery.model.compiled import kernel
from geodelivery.model.errors import InputError
from geodelivery.model.problem import Problem
from geodelivery.planners.engine.records import END, NONE, PASS
from geodelivery.planners.engine.repair import repair
from geodelivery.planners.engine.simulate import simulate
from geodelivery.planners.engine.state import State, commit, empty_state, link
from geodelivery.planners.engine.summaries import summarise
from geodelivery.planners.engine.tables import Tables

Routes = list[list[int]]
"""For each truck, the visits between its start and its end. They hold for all tables of the same orders and trucks."""


def load_state(tables: Tables, routes: Routes, *, repaired: bool = True) -> State:
    """Unless `repaired`, routes that break a rule stay as they are."""
    state = empty_state(tables)
    pairs = [pair for start, own in zip(state.routes["start"], routes) for pair in zip(own, [start, *own])]
    _load(tables, state, np.array(pairs, np.int64).reshape(-1, 2), repaired)
    return state


@kernel
def _load(tables: Tables, state: State, pairs: np.ndarray, repaired: bool) -> None:
    for at, previous in pairs:
        if state.visits[at].kind != PASS:
            link(tables, state, at, previous)
    if repaired:
        repair(tables, state, len(tables.orders))
    for number in range(len(state.routes)):
        simulate(tables, state, number)
        summarise(tables, state, number)
    commit(state)


def routes_of(state: State, following: np.ndarray | None = None) -> Routes:
    """The state's own routes, or those in which each visit has the given one after it."""
    kinds = state.visits["kind"].tolist()
    nexts = (state.visits["next"] if following is None else following).tolist()
    routes: Routes = []
    for at in state.routes["start"].tolist():
        routes.append([])
        while kinds[at := nexts[at]] != END:
            routes[-1].append(at)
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

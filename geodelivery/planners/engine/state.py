"""The routes as a search holds them. Only `link` and `unlink` change them, and a journal can undo both."""

from typing import NamedTuple

import numpy as np

from geodelivery.model.by_reference import by_reference
from geodelivery.model.compiled import inlined, inner, layout
from geodelivery.planners.engine.lists import append, clear, empty_list, items
from geodelivery.planners.engine.records import END, NO_BREAK, NONE, RELOAD, SERVE, START, Change, Route, Stretch
from geodelivery.planners.engine.tables import Tables


@by_reference
class State(NamedTuple):
    visits: np.ndarray
    routes: np.ndarray
    missing: np.ndarray  # the losses of the unserved orders, by rank. The last is the sum of the penalties.
    journal: np.ndarray  # the Changes since the last `commit`. The first row holds their count.
    touched: np.ndarray  # a list of the routes that they changed
    removed: np.ndarray  # a list of the orders that wait to be put back
    stretches: np.ndarray  # room for `place_breaks` to work in


def empty_state(tables: Tables) -> State:
    orders, visits = tables.orders, tables.visits.copy()
    routes = np.zeros(len(tables.trucks), layout(Route))
    routes["start"] = np.flatnonzero(visits["kind"] == START)
    routes["end"] = np.flatnonzero(visits["kind"] == END)
    ranks = orders["rank"][~orders["is_optional"]].max(initial=-1) + 2
    takes_breaks = np.isfinite(tables.trucks["break_after_s"]).any()
    return State(
        visits=visits,
        routes=routes,
        missing=np.bincount(orders["rank"], orders["loss"], minlength=ranks),
        journal=np.zeros(8 * len(visits), layout(Change)),
        touched=empty_list(len(routes)),
        removed=empty_list(len(orders)),
        stretches=np.zeros((2, 2 * len(visits) if takes_breaks else 0), layout(Stretch)),
    )


@inlined
def _attach(tables: Tables, state: State, at: int, previous: int) -> None:
    visit = state.visits[at]
    before = state.visits[previous]
    visit.route = before.route
    visit.previous = previous
    visit.next = before.next
    visit.came_from = NONE
    visit.break_before_until_s = NO_BREAK
    visit.break_after_until_s = NO_BREAK
    state.visits[before.next].previous = at
    before.next = at
    truck = tables.trucks[visit.route]
    if visit.kind == RELOAD:
        visit.place = truck.depot
        visit.timing.service_s = truck.reload_s
    else:
        visit.timing = tables.timings[truck.pace, at]
        state.routes[visit.route].orders += 1
        state.missing[tables.orders[at].rank] -= tables.orders[at].loss


@inlined
def _detach(tables: Tables, state: State, at: int) -> None:
    visit = state.visits[at]
    state.visits[visit.previous].next = visit.next
    state.visits[visit.next].previous = visit.previous
    if visit.kind == SERVE:
        state.routes[visit.route].orders -= 1
        state.missing[tables.orders[at].rank] += tables.orders[at].loss
    visit.route = NONE


@inlined
def journal_length(state: State) -> int:
    return state.journal[0].visit


@inlined
def _note(state: State, at: int, previous: int, number: int) -> None:
    state.journal[0].visit += 1
    change = state.journal[journal_length(state)]
    change.visit = at
    change.previous = previous
    route = state.routes[number]
    if not route.is_touched:
        route.is_touched = True
        route.saved = route.totals
        append(state.touched, number)


@inner
def link(tables: Tables, state: State, at: int, previous: int) -> None:
    """Put an order or a reload after another visit."""
    _note(state, at, NONE, state.visits[previous].route)
    _attach(tables, state, at, previous)


@inner
def unlink(tables: Tables, state: State, at: int) -> None:
    _note(state, at, state.visits[at].previous, state.visits[at].route)
    _detach(tables, state, at)


@inner
def undo(tables: Tables, state: State, kept: int) -> None:
    """Take back all but the first changes in the journal. The routes that they touched must be simulated again."""
    for entry in range(journal_length(state), kept, -1):
        change = state.journal[entry]
        if change.previous == NONE:
            _detach(tables, state, change.visit)
        else:
            _attach(tables, state, change.visit, change.previous)
    state.journal[0].visit = kept


@inlined
def commit(state: State) -> None:
    """Keep the routes as they are, and empty the journal."""
    for number in items(state.touched):
        state.routes[number].is_touched = False
    clear(state.touched)
    clear(state.removed)
    state.journal[0].visit = 0


@inlined
def remove(tables: Tables, state: State, order: int) -> None:
    """Take an order from its route, to be put back later."""
    unlink(tables, state, order)
    append(state.removed, order)


@inlined
def spare_reload(tables: Tables, state: State, order: int) -> int:
    """A reload that is in no route, for a trip with an order. There is one, since no trip is left empty."""
    count = len(tables.orders)
    while state.visits[count + order].route != NONE:
        order = (order + 1) % count
    return count + order

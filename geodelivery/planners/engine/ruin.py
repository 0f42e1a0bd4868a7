"""Take some orders out of the routes. String removal follows Christiaens and Vanden Berghe (2020)."""

import numpy as np

from geodelivery.model.compiled import inlined, inner
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.engine.lists import append, clear, contains, items
from geodelivery.planners.engine.records import END, NONE, SERVE, START
from geodelivery.planners.engine.state import State, remove
from geodelivery.planners.engine.tables import Tables

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_MOST_SPARED = 12
_SPARING_CHANCE = 0.5
_RETRIED_NEAR = 10
_RETRIED_ANYWHERE = 2


@inner
def remove_strings(tables: Tables, state: State, random: np.ndarray, cuts: np.ndarray, seed: int) -> None:
    """Remove a few strings of orders near one order, each from another trip or from another part of a long one."""
    longest = _LONGEST_STRING
    if state.visits[seed].route != NONE:
        longest = min(longest, max(state.routes[state.visits[seed].route].orders, 3))
    strings = 1 + int(uniform(random) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    clear(cuts)
    for order in tables.near[seed]:
        if state.visits[order].route != NONE and not _is_cut_nearby(state.visits, cuts, order):
            append(cuts, order)
            _remove_string(tables, state, random, order, longest)
            if len(items(cuts)) == strings:
                return


@inlined
def _is_cut_nearby(visits: np.ndarray, cuts: np.ndarray, order: int) -> bool:
    visit = visits[order]
    for cut in items(cuts):
        if visits[cut].trip == visit.trip and abs(visits[cut].position - visit.position) <= 2 * _LONGEST_STRING:
            return True
    return False


@inlined
def _remove_string(tables: Tables, state: State, random: np.ndarray, order: int, longest: int) -> None:
    """Remove orders that follow each other around one. At times, some in their middle are spared."""
    visits = state.visits
    orders = state.routes[visits[order].route].orders
    length = 1 + below(random, min(longest, orders))
    spared = 0
    if 1 < length < orders and uniform(random) < _SPARING_CHANCE:
        spared = 1 + below(random, min(orders - length, _MOST_SPARED))
    first_spared = 1 + below(random, length - 1)

    last = order
    for _ in range(below(random, length + spared)):
        last = _next_order(visits, last)
    at = last
    for _ in range(length + spared - 1):
        at = _previous_order(visits, at)
    for step in range(length + spared):
        following = _next_order(visits, at)
        if not first_spared <= step < first_spared + spared:
            remove(tables, state, at)
        at = following


@inlined
def _next_order(visits: np.ndarray, order: int) -> int:
    """The next order of a route, or the same at its end."""
    at = visits[order].next
    while visits[at].kind != SERVE:
        if visits[at].kind == END:
            return order
        at = visits[at].next
    return at


@inlined
def _previous_order(visits: np.ndarray, order: int) -> int:
    at = visits[order].previous
    while visits[at].kind != SERVE:
        if visits[at].kind == START:
            return order
        at = visits[at].previous
    return at


@inner
def empty_trip(tables: Tables, state: State, order: int) -> None:
    """Remove all the orders of one order's trip."""
    visits = state.visits
    trip = visits[order].trip
    at = visits[trip].next
    while visits[at].kind != END and visits[at].trip == trip:
        if visits[at].kind == SERVE:
            remove(tables, state, at)
        at = visits[at].next


@inner
def retry_unserved(tables: Tables, state: State, random: np.ndarray, seed: int) -> None:
    """Give another chance to some unserved orders: those near one order, and a few from anywhere."""
    most = len(items(state.removed)) + _RETRIED_NEAR
    for order in tables.near[seed]:
        if len(items(state.removed)) < most and _may_retry(tables, state, order):
            append(state.removed, order)
    count = len(tables.orders)
    first = below(random, count)
    found = 0
    for step in range(count):
        order = (first + step) % count
        if _may_retry(tables, state, order):
            append(state.removed, order)
            found += 1
            if found == _RETRIED_ANYWHERE:
                return


@inlined
def _may_retry(tables: Tables, state: State, order: int) -> bool:
    is_unserved = state.visits[order].route == NONE and tables.orders[order].is_possible
    return is_unserved and not contains(state.removed, order)

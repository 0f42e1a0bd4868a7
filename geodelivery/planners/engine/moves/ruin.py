"""Take some orders out of the routes. String removal follows Christiaens and Vanden Berghe (2020)."""

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.lists import append, clear, contains, items
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.planners.engine.data.records import (
    END,
    NONE,
    PICK_UP,
    RECOVER,
    ROUND_TRIP,
    SERVE,
    START,
    is_order,
    needs_parking,
)
from geodelivery.planners.engine.data.state import State, remove
from geodelivery.planners.engine.data.tables import Tables, launch_of, order_of_pickup, stop_row
from geodelivery.planners.engine.simulate.launch_and_recovery import is_anchored

_LONGEST_STRING = 10
_MOST_SPARED = 12
_SPARING_CHANCE = 0.5
_RETRIED_NEAR = 10
_RETRIED_ANYWHERE = 2


@inner
def remove_strings(
    tables: Tables, state: State, random: np.ndarray, cuts: np.ndarray, seed_order: int, mean: int
) -> None:
    """Remove a few strings of orders near one order, each from another trip or from another part of a long one.

    That is about `mean` orders. Some of the flights that end among them go too.
    """
    longest = min(mean, _LONGEST_STRING)
    if state.visits[seed_order].route != NONE:
        longest = min(longest, max(state.routes[state.visits[seed_order].route].orders, 3))
    strings = 1 + int(uniform(random) * (4 * mean / (1 + longest) - 1))
    flights = 1 + below(random, mean) if tables.has_flights else 0
    clear(cuts)
    for order in tables.near[seed_order]:
        visit = state.visits[order]
        if visit.route == NONE:
            continue
        if visit.kind != SERVE:
            if flights > 0:
                remove(tables, state, order)
                flights -= 1
        elif not _is_cut_nearby(state.visits, cuts, order):
            append(cuts, order)
            _remove_string(tables, state, random, order, longest)
            if len(items(cuts)) == strings:
                return


@inner
def remove_strings_of_stops(
    tables: Tables, state: State, random: np.ndarray, cuts: np.ndarray, seed_order: int, mean: int
) -> None:
    """Remove strings as `remove_strings` does, but near either end of a shipment, and with the pickups in them."""
    visits = state.visits
    pickup = tables.orders[seed_order].pickup
    strings = 1 + int(uniform(random) * (4 * mean / (1 + _LONGEST_STRING) - 1))
    clear(cuts)
    seed_stop = pickup if pickup != NONE and uniform(random) < 0.5 else seed_order
    for near in tables.near_stops[stop_row(tables, seed_stop)]:
        if visits[near].route == NONE or _is_cut_nearby(visits, cuts, near):
            continue
        append(cuts, near)
        length = 1 + below(random, min(_LONGEST_STRING, 2 * state.routes[visits[near].route].orders))
        at = near
        for _ in range(below(random, length)):
            if needs_parking(visits[visits[at].previous].kind):
                at = visits[at].previous
        while length > 0 and needs_parking(visits[at].kind):
            if visits[at].kind != RECOVER:
                remove_with_sorties(tables, state, order_of_pickup(tables, at) if visits[at].kind == PICK_UP else at)
            at = visits[at].next  # A visit that is removed still leads on.
            length -= 1
        if len(items(cuts)) == strings:
            return


@inner
def remove_nearest(tables: Tables, state: State, random: np.ndarray, seed_order: int, mean: int) -> None:
    """Remove the orders nearest to one, however they are served."""
    for order in tables.near[seed_order, : 1 + below(random, 2 * mean)]:
        remove_with_sorties(tables, state, order)


@inner
def remove_with_sorties(tables: Tables, state: State, order: int) -> None:
    """Remove an order, and the sorties that begin or end at its stop if that then has no other cause."""
    visits = state.visits
    visit = visits[order]
    number = visit.route
    remove(tables, state, order)
    if number == NONE or visit.kind != SERVE or not tables.trucks[number].air.meets:
        return
    at = visit.previous
    while visits[at].place == visit.place and visits[at].kind != START:
        at = visits[at].previous
    while visits[visits[at].next].place == visit.place and needs_parking(visits[visits[at].next].kind):
        first = visits[at].next
        if visits[first].kind == SERVE or is_anchored(tables, visits, first):
            return
        launch = launch_of(tables, first) if visits[first].kind == RECOVER else first
        remove(tables, state, launch)
        while visits[at].route == NONE:
            at = visits[at].previous


@inner
def remove_batch(tables: Tables, state: State, at: int, most: int) -> None:
    """Remove the first round trips of a visit's stop, which are the longest."""
    visits = state.visits
    place = visits[at].place
    while visits[visits[at].previous].place == place and visits[at].kind != START:
        at = visits[at].previous
    while visits[at].place == place and visits[at].kind != END and most > 0:
        if visits[at].kind == ROUND_TRIP:
            remove(tables, state, at)
            most -= 1
        at = visits[at].next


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
    route = state.routes[visits[order].route]
    orders = route.orders - route.flown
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
            # A busy launch place is dear to rebuild, so it mostly keeps its batch.
            if visits[visits[at].next].kind == ROUND_TRIP and uniform(random) * _batch_after(visits, at) < 2:
                remove_batch(tables, state, at, len(tables.orders))
            remove_with_sorties(tables, state, at)
        at = following


@inlined
def _batch_after(visits: np.ndarray, at: int) -> int:
    count = 0
    while visits[visits[at].next].kind == ROUND_TRIP:
        at = visits[at].next
        count += 1
    return count


@inlined
def _next_order(visits: np.ndarray, order: int) -> int:
    """The next order that a truck hands over, or the same at the end of its route."""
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
        if is_order(visits[at].kind):
            remove(tables, state, at)
        at = visits[at].next


@inner
def retry_unserved(tables: Tables, state: State, random: np.ndarray, seed_order: int) -> None:
    """Give another chance to some unserved orders: those near one order, and a few from anywhere."""
    most = len(items(state.removed)) + _RETRIED_NEAR
    for order in tables.near[seed_order]:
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

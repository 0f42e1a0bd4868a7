"""Moves that tell some removed orders how to come back, where the cheapest way for each would miss a gain for all."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.lists import append, clear, empty_list, items
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.planners.engine.data.records import ANY_WAY, BY_DRONE, BY_TRUCK, NONE, ROUND_TRIP, SERVE
from geodelivery.planners.engine.data.state import State, remove
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.moves.ruin import remove_batch, remove_with_sorties

_MOST_GATHERED = 16
_LONGEST_FLOWN = 48


@by_reference
class InsertionHints(NamedTuple):
    """How each order is to come back. An order with a hint is put back first, and in another way only if it must be."""

    ways: np.ndarray
    origins: np.ndarray
    hinted: np.ndarray  # a list of those orders

    @staticmethod
    def of(tables: Tables) -> "InsertionHints":
        count = len(tables.orders)
        return InsertionHints(np.full(count, ANY_WAY), np.full(count, NONE), empty_list(count))


@inlined
def add_hint(hints: InsertionHints, order: int, ways: int, origin: int) -> None:
    if hints.ways[order] == ANY_WAY:
        append(hints.hinted, order)
    hints.ways[order] = ways
    hints.origins[order] = origin


@inlined
def clear_hints(hints: InsertionHints) -> None:
    for order in items(hints.hinted):
        hints.ways[order] = ANY_WAY
        hints.origins[order] = NONE
    clear(hints.hinted)


@inner
def open_batch(tables: Tables, state: State, hints: InsertionHints, random: np.ndarray, seed_order: int) -> None:
    """Fly an order from some place. For one parcel that seldom pays, but others can then share the wait."""
    near = tables.near[seed_order]
    pads = tables.air.near_pads[seed_order]
    other = state.visits[near[below(random, len(near))]]
    count = len(pads)
    while count > 1 and pads[count - 1] == NONE:
        count -= 1
    is_new_stop = other.route == NONE or tables.trucks[0].air.meets or uniform(random) < 0.5
    place = pads[below(random, count)] if is_new_stop else other.place
    hops = tables.air.hops[0]
    if place == NONE or hops[seed_order, place].out_s == math.inf:
        return
    if state.visits[seed_order].route == NONE:
        append(state.removed, seed_order)
    add_hint(hints, seed_order, BY_DRONE, place)
    most = 1 + below(random, _MOST_GATHERED)
    for order in near:
        if most > 0 and hops[order, place].out_s <= 1.1 * hops[seed_order, place].out_s:
            remove(tables, state, order)
            most -= 1


@inner
def close_batch(tables: Tables, state: State, hints: InsertionHints, random: np.ndarray, seed_order: int) -> None:
    """Remove the longest round trips of an order's stop, or all. At times the truck is to take them."""
    visit = state.visits[seed_order]
    if visit.route == NONE or visit.kind != ROUND_TRIP:
        return
    remove_batch(tables, state, seed_order, 1 + below(random, 4) if uniform(random) < 0.5 else 2 * _MOST_GATHERED)
    if uniform(random) < 0.3:
        hint_at_trucks(state, hints, random, 1.0)


@inlined
def hint_at_trucks(state: State, hints: InsertionHints, random: np.ndarray, share: float) -> None:
    for order in items(state.removed):
        if hints.ways[order] == ANY_WAY and uniform(random) < share:
            add_hint(hints, order, BY_TRUCK, NONE)


@inlined
def fly_order(tables: Tables, state: State, hints: InsertionHints, seed_order: int) -> None:
    """Have an order flown. Only so is a trip opened for the flight of an order that a truck could hand over."""
    remove_with_sorties(tables, state, seed_order)
    add_hint(hints, seed_order, BY_DRONE, NONE)


@inner
def fly_string(tables: Tables, state: State, hints: InsertionHints, random: np.ndarray, seed_order: int) -> None:
    """Give a string of a truck's orders to drones, and take as many from the stations.

    Order by order, a far group of stops is never worth flying: the drive there is saved only with the last of them.
    """
    visits = state.visits
    if visits[seed_order].route == NONE or visits[seed_order].kind != SERVE:
        return
    length = 2 + int(_LONGEST_FLOWN * uniform(random) ** 3)
    at = seed_order
    for _ in range(below(random, length)):
        if visits[visits[at].previous].kind == SERVE:
            at = visits[at].previous
    flown = 0
    while length > 0 and visits[at].kind == SERVE:
        following = visits[at].next
        if tables.orders[at].ways == ANY_WAY:
            remove_with_sorties(tables, state, at)
            add_hint(hints, at, BY_DRONE, NONE)
            flown += 1
        length -= 1
        if visits[following].route == NONE:
            break
        at = following
    for order in tables.near[below(random, len(tables.orders))]:
        number = visits[order].route
        if flown > 0 and number != NONE and tables.trucks[number].is_station:
            remove(tables, state, order)
            flown -= 1

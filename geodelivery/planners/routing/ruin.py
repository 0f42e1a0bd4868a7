"""Ways to take a plan partly apart. String removal follows Christiaens and Vanden Berghe (2020)."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.compiled import inlined, kernel
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.routing.state import NONE, State, unlink
from geodelivery.planners.routing.tables import TRIP, Tables

_MEAN_REMOVED = 10
_LONGEST_STRING = 10


class Pile(NamedTuple):
    """Parcels that wait to be put back, with a key each to order them by."""

    parcels: np.ndarray
    keys: np.ndarray
    size: np.ndarray


@kernel
def take(state: State, pile: Pile, parcel: int) -> None:
    if state.slots[parcel].route != NONE:
        unlink(state, parcel)
        pile.parcels[pile.size[0]] = parcel
        pile.size[0] += 1


@kernel
def empty_visit(state: State, pile: Pile, route: int, at: int, with_flights: bool) -> None:
    visit = state.visits[route, at]
    while visit.own != NONE:
        take(state, pile, visit.own)
    while with_flights and visit.flown != NONE:
        take(state, pile, visit.flown)


@inlined
def _remove_string(state: State, pile: Pile, random: np.ndarray, route: int, at: int, longest: int) -> None:
    """Empty a run of visits around a position. Half the time, a part in its middle is spared."""
    stops = state.routes[route].size - 3
    length = 1 + below(random, min(longest, stops))
    spared = 1 + below(random, min(stops - length, 12)) if 1 < length < stops and uniform(random) < 0.5 else 0
    first = min(max(1, at - below(random, length + spared)), stops + 1 - length - spared)
    gap = first + 1 + below(random, length - 1)
    for position in range(first, first + length + spared):
        if not gap <= position < gap + spared:
            # A busy launch place is dear to rebuild, so it mostly keeps its flights.
            with_flights = uniform(random) * state.visits[route, position].flown_count < 2
            empty_visit(state, pile, route, position, with_flights)


@kernel
def remove_strings(tables: Tables, state: State, pile: Pile, random: np.ndarray, seed: int) -> None:
    """Remove strings of visits near a parcel, and some of the flights that end among them."""
    rules = tables.rules[0]
    strings = 1 + below(random, 4 * _MEAN_REMOVED // (1 + _LONGEST_STRING))
    flights, last_route, last_at = below(random, _MEAN_REMOVED), NONE, 0
    for parcel in tables.near[seed]:
        slot = state.slots[parcel]
        if slot.route == NONE:
            continue
        if slot.flown:
            if flights:
                take(state, pile, parcel)
                flights -= 1
            continue
        route, at = slot.route, state.position[slot.route, slot.node]
        # With few trucks, a route that comes by twice may lose a string each time.
        if not state.routes[route].wanted or (route == last_route and rules.trucks < 4 and abs(at - last_at) > 4):
            _remove_string(state, pile, random, route, at, _LONGEST_STRING)
            state.routes[route].wanted, last_route, last_at, strings = 1, route, at, strings - 1
            if not strings:
                return


@kernel
def remove_anywhere(state: State, pile: Pile, random: np.ndarray, count: int) -> None:
    for _ in range(count):
        take(state, pile, below(random, len(state.slots)))


@kernel
def remove_longest_flights(state: State, pile: Pile, route: int, at: int, count: int) -> None:
    for _ in range(count):
        if state.visits[route, at].flown != NONE:
            take(state, pile, state.visits[route, at].flown)


@kernel
def remove_within_reach(
    tables: Tables, state: State, pile: Pile, seed: int, node: int, reach: float, most: int
) -> None:
    """Remove the parcels near a seed that a node reaches within a round trip."""
    for parcel in tables.near[seed]:
        if most and tables.flight[parcel, node, TRIP] <= reach:
            take(state, pile, parcel)
            most -= 1


@kernel
def add_unserved(tables: Tables, state: State, pile: Pile, random: np.ndarray, most: int) -> None:
    """Give some of the unserved parcels another chance. Call it while the pile is empty."""
    first = below(random, len(state.slots))
    for step in range(len(state.slots)):
        parcel = (first + step) % len(state.slots)
        info = tables.parcels[parcel]
        if pile.size[0] < most and state.slots[parcel].route == NONE and (info.by_truck or info.by_drone):
            pile.parcels[pile.size[0]] = parcel
            pile.size[0] += 1


@kernel
def order_pile(tables: Tables, pile: Pile, random: np.ndarray) -> None:
    """Sort the pile in one of several ways, chosen at random."""
    rules, way = tables.rules[0], uniform(random)
    for at in range(pile.size[0]):
        parcel = pile.parcels[at]
        info, key = tables.parcels[parcel], uniform(random)
        if way < 0.2:
            key -= info.remoteness
        elif way < 0.3:
            key += info.remoteness
        elif way < 0.45 and rules.capacity < math.inf:
            key = info.weight * (1 + 0.2 * key) * (-1 if way < 0.4 else 1)
        elif way < 0.6 and rules.timed:
            key += min(info.begin_by - info.begin_from, 1e6)
        if way < 0.9 and rules.flies:  # Parcels with one way to travel shape the route, so they go first.
            key += 1e10 * (info.by_truck and info.by_drone)
        while at and pile.keys[at - 1] > key:
            pile.keys[at], pile.parcels[at] = pile.keys[at - 1], pile.parcels[at - 1]
            at -= 1
        pile.keys[at], pile.parcels[at] = key, parcel

"""Small changes to the orders. Each writes its trial into `order`, and notes which part of which routes differs."""

import numpy as np

from geodelivery.model.compiled import Record, inlined, kernel, record
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.tandem.split import NOWHERE, State
from geodelivery.planners.tandem.tables import Tables

# For one route: positions `first` up to `intact` are new, in place of `first` up to `was`.
CHANGE = record(ints="route first intact was")

_NEAR = 10


@inlined
def _put(target: np.ndarray, at: int, source: np.ndarray, first: int, count: int, backwards: bool) -> int:
    for step in range(count):
        target[at + step] = source[first + (count - 1 - step if backwards else step)]
    return at + count


@inlined
def _note(change: Record, route: int, first: int, intact: int, was: int) -> None:
    change.route, change.first, change.intact, change.was = route, first, intact, was


@kernel
def _splice(
    state: State, change: Record, route: int, at: int, removed: int, added: np.ndarray, backwards: bool
) -> None:
    """Replace some items of a route by others."""
    order, totals = state.order[route], state.routes[route]
    end = _put(order, at, added, 0, len(added), backwards)
    if len(added) != removed:
        totals.size = _put(order, end, state.kept[route], at + removed, totals.kept_size - at - removed, False)
    _note(change, route, at, end, at + removed)


@inlined
def placed(tables: Tables, state: State, item: int) -> int:
    """The form of a parcel or a site that is in a route: itself or its loop. NOWHERE if neither is."""
    if state.seats[item].route != NOWHERE:
        return item
    loop = item + tables.rules[0].first_loop
    return loop if item < tables.rules[0].parcels and state.seats[loop].route != NOWHERE else NOWHERE


@inlined
def _some_form(tables: Tables, random: np.ndarray, item: int, route: int) -> int:
    rules, info = tables.rules[0], tables.items[item]
    may_loop = rules.loops and info.flies and route < rules.trucks
    return item + rules.first_loop if may_loop and uniform(random) < (0.08 if info.by_truck else 0.5) else item


@inlined
def _length(random: np.ndarray, most: int) -> int:
    way = uniform(random)
    return min(most, 1 if way < 0.5 else 2 + below(random, 2) if way < 0.8 else 4 + below(random, 12))


@kernel
def _within_route(
    tables: Tables, state: State, change: Record, random: np.ndarray, item: int, at: int, other: int
) -> None:
    """Reverse a stretch, swap two items, or move a stretch, so that two positions come together."""
    route = state.seats[placed(tables, state, item)].route
    order, kept, last_item = state.order[route], state.kept[route], state.routes[route].kept_size - 2
    first, last, way = min(at, other), max(at, other), uniform(random)
    if first == last:
        order[at] = item if kept[at] != item or not tables.items[item].flies else item + tables.rules[0].first_loop
    elif way < 0.25:
        if last - first > 1:
            first, last = first + (way < 0.125), last - (way >= 0.125)
        _put(order, first, kept, first, last - first + 1, True)
    elif way < 0.4:
        order[at], order[other] = kept[other], kept[at]
    else:
        # The stretch has the item at one end, and that end goes next to the other position.
        onwards, goes_after = uniform(random) < 0.5, uniform(random) < 0.5
        room = (other - at if other > at else last_item - at + 1) if onwards else (at - other if other < at else at)
        count = _length(random, room)
        start, gap = at if onwards else at - count + 1, other + goes_after
        first, last = min(start, gap), max(start + count, gap) - 1
        if gap <= start:
            moved_to = gap
            _put(order, gap + count, kept, gap, start - gap, False)
        else:
            moved_to = _put(order, start, kept, start + count, gap - start - count, False)
        _put(order, moved_to, kept, start, count, onwards != goes_after)
        if count == 1:
            order[moved_to] = _some_form(tables, random, item, route)
    _note(change, route, first, last + 1, last + 1)


@kernel
def _between_routes(
    tables: Tables, state: State, changes: np.ndarray, random: np.ndarray, item: int, other: int, other_at: int
) -> None:
    """Move a stretch to another route, or exchange stretches or tails with it."""
    seat, way = state.seats[placed(tables, state, item)], uniform(random)
    route, at = seat.route, seat.at
    left, other_left = state.routes[route].kept_size - 1 - at, state.routes[other].kept_size - 1 - other_at
    tails = way < 0.1
    count = left if tails else _length(random, left)
    other_count = other_left if tails else _length(random, other_left) if way < 0.5 else 0
    _splice(
        state,
        changes[0],
        route,
        at,
        count,
        state.kept[other, other_at : other_at + other_count],
        not tails and uniform(random) < 0.5,
    )
    _splice(
        state,
        changes[1],
        other,
        other_at,
        other_count,
        state.kept[route, at : at + count],
        not tails and uniform(random) < 0.5,
    )
    if count == 1:
        state.order[other, other_at] = _some_form(tables, random, item, other)


@kernel
def _bring_in(tables: Tables, state: State, change: Record, random: np.ndarray, item: int, route: int, at: int) -> int:
    """Add an unused item: alone, in place of another, or flown from a site. Returns the gain in served parcels."""
    rules, added, way = tables.rules[0], state.breaks, uniform(random)
    added[0], count, removed = _some_form(tables, random, item, route), 1, 0
    site = rules.parcels + below(random, rules.sites)
    if way < 0.3 and rules.sites and item < rules.parcels and state.seats[site].route == NOWHERE:
        added[0], added[1], count = site, added[0], 2
    elif way > 0.8 and at < state.routes[route].kept_size - 1:
        removed = 1
    _splice(state, change, route, at, removed, added[:count], count == 2 and way < 0.05)
    return (item < rules.parcels) - (removed and tables.items[state.kept[route, at]].parcel >= 0)


@kernel
def propose(tables: Tables, state: State, changes: np.ndarray, random: np.ndarray, item: int) -> tuple[int, int]:
    """Try a move on a parcel or a site. Returns how many routes it changes, and how many more parcels it serves."""
    rules, own, way = tables.rules[0], placed(tables, state, item), uniform(random)
    reach = tables.near.shape[1] if way < 0.15 else min(_NEAR, tables.near.shape[1])
    neighbour = placed(tables, state, tables.near[item, min(1 + below(random, reach), tables.near.shape[1] - 1)])
    if neighbour == NOWHERE or (way > 0.9 and rules.routes > 1) or way > 0.99:
        route = below(random, rules.routes)
        at = 1 + below(random, state.routes[route].kept_size - 1)
    else:
        route, at = state.seats[neighbour].route, state.seats[neighbour].at
    if own == NOWHERE:
        at = min(at + (uniform(random) < 0.5), state.routes[route].kept_size - 1)
        return 1, _bring_in(tables, state, changes[0], random, item, route, at)
    seat = state.seats[own]
    if item >= rules.parcels and uniform(random) < 0.3:
        _splice(state, changes[0], seat.route, seat.at, 1, state.breaks[:0], False)
        return 1, 0
    if route != seat.route:
        _between_routes(
            tables,
            state,
            changes,
            random,
            item,
            route,
            min(at + (uniform(random) < 0.5), state.routes[route].kept_size - 1),
        )
        return 2, 0
    if 0.7 < way < 0.9:  # Neighbours in the order decide the sorties, whether or not they are near on the map.
        at = seat.at + below(random, 9) - 4
    _within_route(tables, state, changes[0], random, item, seat.at, min(max(at, 1), state.routes[route].kept_size - 2))
    return 1, 0


@inlined
def undo(state: State, change: Record) -> None:
    totals = state.routes[change.route]
    end = change.was if totals.size == totals.kept_size else totals.kept_size
    _put(state.order[change.route], change.first, state.kept[change.route], change.first, end - change.first, False)
    totals.size = totals.kept_size

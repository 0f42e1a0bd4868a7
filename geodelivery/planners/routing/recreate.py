"""Put a parcel where it costs least: on a truck, or on a drone from any visit."""

import math

import numpy as np

from geodelivery.model.compiled import Record, inlined, kernel, record, whole
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.routing.state import (
    NONE,
    TOLERANCE,
    State,
    Timing,
    find,
    hand_overs,
    is_used,
    link,
    note_flight,
    open_visit,
    refresh,
    timing,
    waves,
)
from geodelivery.planners.routing.tables import HUB, OUT, PRICE, REMOTE, TRIP, Tables

GUIDE = record(
    # What a rebuild pays for a second of a truck, a second of the depot's drones, a unit of travel price, and a
    # second of any vehicle past `target`.
    "per_second per_depot_second per_price per_late target "
    # The cheapest choice so far.
    "cost",
    "route at node flown opens",
)

_BLINK = 0.02
_ALWAYS_SCANNED = 4
_NEAR_PARCELS = 16


@inlined
def _added_cost(
    guide: Record, route: Record, before: Record, after: Record, legs: tuple[float, float], times: Timing
) -> float:
    """The cost in time of having a visit between two others, or infinity if that makes someone late."""
    stay, ready, latest, tail, tail_end = times
    depart = max(before.depart + legs[0] + stay, ready)
    arrive = depart + legs[1]
    if before.depart + legs[0] > latest + TOLERANCE or arrive > after.due + TOLERANCE:
        return math.inf
    end = max(arrive + after.end_after, after.end_floor)
    finish = max(before.finish_before, depart + tail, tail_end, arrive + after.finish_after, after.finish_floor)
    return guide.per_second * (end - route.end) + guide.per_late * max(0.0, finish - max(guide.target, route.finish))


@inlined
def _consider(guide: Record, random: np.ndarray, cost: float, choice: tuple[int, int, int, int, int]) -> None:
    """Keep a cheaper choice, but blink now and then so that rebuilds differ."""
    if cost < guide.cost and (guide.cost == math.inf or uniform(random) > _BLINK):
        guide.cost = cost
        guide.route, guide.at, guide.node, guide.flown, guide.opens = choice


@inlined
def _first_use(tables: Tables, state: State, route: int) -> float:
    rules = tables.rules[0]
    return 0.0 if route == rules.trucks or is_used(state.routes[route]) else rules.per_truck


@kernel
def try_new_visit(
    tables: Tables,
    state: State,
    guide: Record,
    random: np.ndarray,
    route: int,
    node: int,
    times: Timing,
    extra: float,
    flown: int,
) -> None:
    """Try a new visit at every position of a route."""
    visits, place = state.visits[route], tables.nodes[node].place
    to_place, from_place, rules = tables.drive_to[place], tables.drive[place], tables.rules[0]
    extra += _first_use(tables, state, route)
    # With no time windows, all of a delay reaches the end of the route.
    sure_per_second = 0.0 if rules.timed else guide.per_second
    for at in range(1, state.routes[route].size - 1):
        before, after = visits[at - 1], visits[at]
        legs = to_place[before.place], from_place[after.place]
        price = detour = legs[0] + legs[1] - after.leg
        if rules.for_cost:
            price = tables.price[before.place, place] + tables.price[place, after.place] - after.leg_price
        cost = extra + guide.per_price * price
        if cost + sure_per_second * (detour + times[0]) < guide.cost:
            cost += _added_cost(guide, state.routes[route], before, after, legs, times)
            _consider(guide, random, cost, (route, at, node, flown, whole(1)))


@kernel
def _try_truck(tables: Tables, state: State, guide: Record, random: np.ndarray, route: int, parcel: int) -> None:
    rules, place, no = tables.rules[0], tables.parcels[parcel].place, whole(0)
    at = find(state, route, place)
    if at == NONE:
        if not rules.fixed:
            stay, ready, latest = hand_overs(tables, state, whole(NONE), parcel)
            try_new_visit(tables, state, guide, random, route, place, (stay, ready, latest, -math.inf, 0.0), 0.0, no)
        return
    visit, after = state.visits[route, at], state.visits[route, at + 1]
    own, flights = hand_overs(tables, state, visit.own, parcel), (visit.span, visit.takeoff_from, visit.takeoff_by)
    times = timing(rules, tables.nodes[place].kind, own, visit.flown_count, flights)
    cost = _added_cost(guide, state.routes[route], state.visits[route, at - 1], after, (visit.leg, after.leg), times)
    _consider(guide, random, cost, (route, at, place, no, no))


@kernel
def _try_drone(tables: Tables, state: State, guide: Record, random: np.ndarray, route: int, parcel: int) -> None:
    """Try flying a parcel from each visit of a route."""
    rules, info, totals = tables.rules[0], tables.parcels[parcel], state.routes[route]
    for at in range(1, totals.size - 1):
        visit = state.visits[route, at]
        trip = tables.flight[parcel, visit.node, TRIP]
        if trip == math.inf or (route < rules.trucks and totals.size == 3):
            continue
        node, count = tables.nodes[visit.node], visit.flown_count + 1
        if node.kind == REMOTE and count == 1 and _is_supplied(tables, state, visit.node):
            continue
        cost = guide.per_price * tables.flight[parcel, visit.node, PRICE] + _first_use(tables, state, route)
        cost += rules.per_drone * (count <= node.drones and (node.kind != HUB or count > totals.carried))
        paid = max(visit.span, visit.prepaid)
        if (
            node.kind == HUB
            and not rules.timed
            and cost + guide.per_second * (rules.handling + max(0.0, trip - paid)) >= guide.cost
        ):
            continue
        if count <= node.drones:
            out = tables.flight[parcel, visit.node, OUT]
            flights = (
                max(visit.span, trip),
                max(visit.takeoff_from, info.drone_from - out),
                min(visit.takeoff_by, info.drone_by - out),
            )
        else:
            note_flight(tables, state, parcel, visit.node)
            flights = waves(tables, state, visit.flown, parcel, node.drones)
        times = timing(rules, node.kind, (visit.own_stay, visit.own_ready, visit.own_latest), count, flights)
        after = state.visits[route, at + 1]
        cost += _added_cost(guide, totals, state.visits[route, at - 1], after, (visit.leg, after.leg), times)
        if route == rules.trucks:
            cost += guide.per_depot_second * (times[4] - totals.finish)
        if visit.prepaid > visit.span and node.kind == HUB:
            cost -= (guide.per_second + guide.per_late) * (min(flights[0], visit.prepaid) - visit.span)
        _consider(guide, random, cost, (route, at, visit.node, whole(1), whole(0)))


@kernel
def _is_supplied(tables: Tables, state: State, node: int) -> bool:
    for route in range(tables.rules[0].trucks):
        at = find(state, route, node)
        if at != NONE and state.visits[route, at].flown != NONE:
            return True
    return False


@kernel
def may_open(tables: Tables, state: State, route: int, node: int) -> bool:
    """A truck acts once at a place, and one truck supplies a remote depot."""
    return find(state, route, node) == NONE and not (
        tables.nodes[node].kind == REMOTE and _is_supplied(tables, state, node)
    )


@kernel
def _try_new_launch(
    tables: Tables, state: State, guide: Record, random: np.ndarray, route: int, parcel: int, node: int
) -> None:
    rules, info = tables.rules[0], tables.parcels[parcel]
    if node != NONE and may_open(tables, state, route, node):
        trip, out = tables.flight[parcel, node, TRIP], tables.flight[parcel, node, OUT]
        flights = trip, max(0.0, info.drone_from - out), info.drone_by - out
        times = timing(rules, tables.nodes[node].kind, (0.0, 0.0, math.inf), 1, flights)
        extra = guide.per_price * tables.flight[parcel, node, PRICE] + rules.per_drone
        try_new_visit(tables, state, guide, random, route, node, times, extra, whole(1))


@kernel
def want_routes_near(tables: Tables, state: State, parcel: int) -> None:
    """Mark the routes worth a look: those near a parcel, those just changed, and the one that is home first."""
    trucks, idlest = tables.rules[0].trucks, 0
    for route in range(trucks + 1):
        state.routes[route].wanted = trucks <= _ALWAYS_SCANNED or route == trucks or state.routes[route].touched
        if route < trucks and state.routes[route].finish < state.routes[idlest].finish:
            idlest = route
    state.routes[idlest].wanted = 1
    if trucks > _ALWAYS_SCANNED:
        for other in tables.near[parcel, :_NEAR_PARCELS]:
            if state.slots[other].route != NONE:
                state.routes[state.slots[other].route].wanted = 1


@kernel
def insert(tables: Tables, state: State, guide: Record, random: np.ndarray, parcel: int) -> None:
    """Serve a parcel in the cheapest way. It stays unserved if there is none."""
    rules, info = tables.rules[0], tables.parcels[parcel]
    guide.cost = math.inf
    want_routes_near(tables, state, parcel)
    for wanted in (1, 0):
        for route in range(rules.trucks, -1, -1):
            totals = state.routes[route]
            if totals.wanted != wanted or (
                route < rules.trucks and totals.load + info.weight > rules.capacity + TOLERANCE
            ):
                continue
            if info.by_truck and route < rules.trucks:
                _try_truck(tables, state, guide, random, route, parcel)
            if info.by_drone:
                _try_drone(tables, state, guide, random, route, parcel)
            if info.by_drone and route < rules.trucks and not rules.fixed:
                # A stop made for one flight seldom pays, unless nothing else serves the parcel.
                tries = tables.launchers.shape[1] if guide.cost == math.inf else 0 if info.by_truck else 2
                first = below(random, tables.launchers.shape[1]) if tries == 2 else 0
                for step in range(tries):
                    node = tables.launchers[parcel, step * first if tries == 2 else step]
                    _try_new_launch(tables, state, guide, random, route, parcel, node)
        if guide.cost < math.inf:
            if guide.opens:
                open_visit(tables, state, guide.route, guide.at, guide.node)
            link(tables, state, guide.route, guide.at, parcel, guide.flown)
            state.routes[guide.route].touched = 1
            refresh(tables, state, guide.route)
            return

"""A set of routes as the kernels hold it, with running totals that price any change at one visit in constant time.

A truck's row of `visits` is: a marker, its visits, the depot at the end, a marker. One more row holds the depot's
launch at the start between two markers. The parcels of a visit are linked lists: those handed over in order of their
deadlines, and those flown with the longest trip first.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.compiled import Record, inlined, kernel, record, whole
from geodelivery.planners.routing.tables import HUB, OUT, PRICE, REMOTE, TRIP, Routes, Tables, Visit

NONE = -1
TOLERANCE = 1e-6

VISIT = record(
    # A truck that arrives at t, no later than `latest`, leaves at max(t + stay, ready). Drones that fly on without
    # it are home at max(departure + tail, tail_end). `own_` is the same for the hand-overs alone.
    "stay ready latest tail tail_end own_stay own_ready own_latest "
    # The drones' time from take-off to the last landing, and when they may take off. During a rebuild, `prepaid`
    # seconds of that span count as spent already, which lets a new launch place gather parcels.
    "span takeoff_from takeoff_by prepaid load price "
    # Running totals. Arriving at t, no later than `due`, the truck is home at max(t + end_after, end_floor), and the
    # route's last vehicle at max(t + finish_after, finish_floor, finish_before of the visit before).
    "leg leg_price depart finish_before due end_after end_floor finish_after finish_floor",
    "place node came_from own flown flown_count stale",
)
SLOT = record("trip out price", "route node flown next")
ROUTE = record("end finish load price", "size carried kept feasible touched wanted")

Timing = tuple[float, float, float, float, float]


class State(NamedTuple):
    """`position[route, node]` is only a hint: it holds where the visit at that position is at that node."""

    routes: np.ndarray
    visits: np.ndarray
    slots: np.ndarray
    position: np.ndarray
    scratch: np.ndarray


def empty_state(tables: Tables) -> State:
    rows, parcels, nodes = tables.rules[0]["trucks"] + 1, len(tables.parcels), len(tables.nodes)
    visits = np.zeros((rows, nodes + 4), VISIT)
    return State(
        np.zeros(rows, ROUTE),
        visits,
        np.zeros(parcels, SLOT),
        np.zeros((rows, nodes), np.int64),
        np.zeros(parcels + len(tables.scenarios) + 1),
    )


def load_state(tables: Tables, routes: Routes) -> State:
    state = empty_state(tables)
    steps = [
        (route, visit.node, parcel, flown)
        for route, visits in enumerate(routes)
        for visit in visits
        for parcel, flown in [(NONE, 0)] + [(own, 0) for own in visit.own] + [(parcel, 1) for parcel in visit.flown]
    ]
    _load(tables, state, np.array(steps, np.int64).reshape(-1, 4))
    return state


def routes_of(state: State) -> Routes:
    following = state.slots["next"].tolist()

    def listed(parcel: int) -> list[int]:
        parcels = []
        while parcel != NONE:
            parcels.append(parcel)
            parcel = following[parcel]
        return parcels

    rows = (
        row[1 : size - 1][["node", "own", "flown"]].tolist() for row, size in zip(state.visits, state.routes["size"])
    )
    return [[Visit(node, listed(own), listed(flown)) for node, own, flown in row] for row in rows]


@kernel
def _load(tables: Tables, state: State, steps: np.ndarray) -> None:
    rules = tables.rules[0]
    for parcel in range(len(state.slots)):
        state.slots[parcel].route = NONE
    for route in range(len(state.routes)):
        state.routes[route].size = 0
        for at in range(3):
            open_visit(tables, state, route, at, rules.start_node if route == rules.trucks else rules.end_node)
        state.position[route, state.visits[route, 1].node] = 1
    for step in range(len(steps)):
        route, node, parcel = steps[step, 0], steps[step, 1], steps[step, 2]
        if node < rules.start_node and parcel == NONE:
            open_visit(tables, state, route, state.routes[route].size - 2, node)
        elif parcel != NONE:
            at = state.routes[route].size - 2 - (node < rules.start_node)
            link(tables, state, route, at, parcel, steps[step, 3])
    for route in range(len(state.routes)):
        refresh(tables, state, route)


@inlined
def find(state: State, route: int, node: int) -> int:
    """The position of a route's visit to a node, or NONE."""
    at = state.position[route, node]
    return at if 0 < at < state.routes[route].size - 1 and state.visits[route, at].node == node else NONE


@kernel
def open_visit(tables: Tables, state: State, route: int, at: int, node: int) -> None:
    """Put an empty visit before a position."""
    visits = state.visits[route]
    for later in range(state.routes[route].size, at, -1):
        visits[later] = visits[later - 1]
    state.routes[route].size += 1
    visit = visits[at]
    visit.node, visit.place, visit.came_from = node, tables.nodes[node].place, NONE
    visit.own, visit.flown, visit.prepaid, visit.stale = NONE, NONE, 0.0, 1


@inlined
def _hands_over_before(tables: Tables, parcel: int, other: int) -> bool:
    first, second = tables.parcels[parcel], tables.parcels[other]
    if first.begin_by != second.begin_by:
        return first.begin_by < second.begin_by
    return first.begin_from < second.begin_from or (first.begin_from == second.begin_from and parcel < other)


@inlined
def _flies_before(state: State, parcel: int, other: int) -> bool:
    first, second = state.slots[parcel].trip, state.slots[other].trip
    return first > second or (first == second and parcel < other)


@inlined
def note_flight(tables: Tables, state: State, parcel: int, node: int) -> None:
    slot, flight = state.slots[parcel], tables.flight
    slot.trip, slot.out, slot.price = flight[parcel, node, TRIP], flight[parcel, node, OUT], flight[parcel, node, PRICE]


@kernel
def link(tables: Tables, state: State, route: int, at: int, parcel: int, flown: int) -> None:
    """Add a parcel to a visit."""
    visit, slot = state.visits[route, at], state.slots[parcel]
    slot.route, slot.node, slot.flown, visit.stale = route, visit.node, flown, 1
    if flown:
        note_flight(tables, state, parcel, visit.node)
    before, after = NONE, visit.flown if flown else visit.own
    while after != NONE and (
        _flies_before(state, after, parcel) if flown else _hands_over_before(tables, after, parcel)
    ):
        before, after = after, state.slots[after].next
    slot.next = after
    if before != NONE:
        state.slots[before].next = parcel
    elif flown:
        visit.flown = parcel
    else:
        visit.own = parcel


@kernel
def unlink(state: State, parcel: int) -> None:
    """Take a parcel from its visit, which stays."""
    slot = state.slots[parcel]
    visit = state.visits[slot.route, state.position[slot.route, slot.node]]
    before = visit.flown if slot.flown else visit.own
    if before != parcel:
        while state.slots[before].next != parcel:
            before = state.slots[before].next
        state.slots[before].next = slot.next
    elif slot.flown:
        visit.flown = slot.next
    else:
        visit.own = slot.next
    visit.stale, state.routes[slot.route].touched = 1, 1
    slot.route = NONE


@kernel
def hand_overs(tables: Tables, state: State, first: int, extra: int) -> tuple[float, float, float]:
    """Stay, ready and latest of a list of hand-overs, with one more parcel in its place unless `extra` is NONE."""
    stay, ready, latest = 0.0, 0.0, math.inf
    while first != NONE or extra != NONE:
        if first == NONE or (extra != NONE and _hands_over_before(tables, extra, first)):
            parcel, extra = tables.parcels[extra], NONE
        else:
            parcel, first = tables.parcels[first], state.slots[first].next
        latest = min(latest, parcel.begin_by - stay) if ready <= parcel.begin_by + TOLERANCE else -math.inf
        stay, ready = stay + parcel.service, max(ready, parcel.begin_from) + parcel.service
    return stay, ready, latest


@kernel
def waves(tables: Tables, state: State, first: int, extra: int, drones: int) -> tuple[float, float, float]:
    """Span and take-off window of a list of flights: each goes, longest first, to the drone that is free first."""
    span, takeoff_from, takeoff_by, busy = 0.0, 0.0, math.inf, 0
    while first != NONE or extra != NONE:
        if first == NONE or (extra != NONE and _flies_before(state, extra, first)):
            parcel, extra = extra, NONE
        else:
            parcel, first = first, state.slots[first].next
        if busy < drones:
            drone, leaves, busy = busy, 0.0, busy + 1
        else:
            drone = 0
            for other in range(1, drones):
                if state.scratch[other] < state.scratch[drone]:
                    drone = other
            leaves = state.scratch[drone]
        slot = state.slots[parcel]
        state.scratch[drone] = leaves + slot.trip
        span = max(span, leaves + slot.trip)
        takeoff_from = max(takeoff_from, tables.parcels[parcel].drone_from - leaves - slot.out)
        takeoff_by = min(takeoff_by, tables.parcels[parcel].drone_by - leaves - slot.out)
    return span, takeoff_from, takeoff_by


@inlined
def timing(
    rules: Record, kind: int, own: tuple[float, float, float], count: int, flights: tuple[float, float, float]
) -> Timing:
    """The timing rules of the hubs mode: stay, ready, latest, tail and tail_end of a visit."""
    stay, ready, latest = own
    if count == 0:
        return stay, ready, latest, -math.inf, 0.0
    span, takeoff_from, takeoff_by = flights
    takeoff_by = min(takeoff_by, rules.shift - span)
    handling, unloading = count * rules.handling, count * rules.unload if kind == REMOTE else 0.0
    takeoff = max(ready + unloading + handling, takeoff_from)
    latest = min(latest, takeoff_by - handling - unloading - stay) if takeoff <= takeoff_by + TOLERANCE else -math.inf
    if kind == HUB:
        return stay + handling + span, takeoff + span, latest, -math.inf, 0.0
    return stay + unloading, ready + unloading, latest, handling + span, takeoff + span


@kernel
def _summarise(tables: Tables, state: State, visit: Record) -> None:
    node = tables.nodes[visit.node]
    visit.load, visit.price, visit.flown_count, visit.stale = 0.0, 0.0, 0, 0
    for flown in range(2):
        parcel = visit.flown if flown else visit.own
        while parcel != NONE:
            visit.load += tables.parcels[parcel].weight
            visit.price += state.slots[parcel].price if flown else 0.0
            visit.flown_count += flown
            parcel = state.slots[parcel].next
    own = hand_overs(tables, state, visit.own, whole(NONE))
    flights = waves(tables, state, visit.flown, whole(NONE), node.drones)
    visit.own_stay, visit.own_ready, visit.own_latest = own
    visit.span, visit.takeoff_from, visit.takeoff_by = flights
    visit.stay, visit.ready, visit.latest, visit.tail, visit.tail_end = timing(
        tables.rules[0], node.kind, own, visit.flown_count, flights
    )


@kernel
def refresh(tables: Tables, state: State, number: int) -> None:
    """Bring a route's running totals up to date."""
    rules, route, visits = tables.rules[0], state.routes[number], state.visits[number]
    depart = finish = load = price = 0.0
    carried = kept = 0
    place, feasible = rules.depot, True
    for at in range(route.size):
        visit = visits[at]
        if visit.stale:
            _summarise(tables, state, visit)
        if visit.came_from != place:
            visit.came_from, visit.leg, visit.leg_price = (
                place,
                tables.drive[place, visit.place],
                tables.price[place, visit.place],
            )
        feasible &= depart + visit.leg <= visit.latest + TOLERANCE
        depart = max(depart + visit.leg + visit.stay, visit.ready)
        if visit.flown_count:
            node = tables.nodes[visit.node]
            finish = max(finish, depart + visit.tail, visit.tail_end)
            carried = max(carried, min(visit.flown_count, node.drones)) if node.kind == HUB else carried
            kept += 0 if node.kind == HUB else min(visit.flown_count, node.drones)
        visit.depart, visit.finish_before = depart, finish
        load, price, place = load + visit.load, price + visit.price + visit.leg_price, visit.place
        if at < route.size - 1:
            state.position[number, visit.node] = at
    route.end, route.finish, route.load, route.price = depart, max(depart, finish), load, price
    route.carried, route.kept = carried, kept
    fits = number == rules.trucks or load <= rules.capacity + TOLERANCE
    feasible &= number == rules.trucks or route.size > 3 or kept == 0  # A truck that never moves brings nothing.
    route.feasible = feasible and fits and depart <= rules.shift + TOLERANCE
    _look_ahead(visits, route.size, rules.shift)


@inlined
def _look_ahead(visits: np.ndarray, size: int, shift: float) -> None:
    due, end_after, end_floor, finish_after, finish_floor = shift, 0.0, 0.0, 0.0, 0.0
    for at in range(size - 1, -1, -1):
        visit = visits[at]
        # On entry the five values count from this visit's departure; on the way out, from the one before.
        visit.due = min(visit.latest, due - visit.stay)
        visit.end_after, visit.end_floor = end_after + visit.stay, max(end_floor, visit.ready + end_after)
        finish_after = max(finish_after, visit.tail)
        finish_floor = max(finish_floor, visit.ready + finish_after, visit.tail_end)
        visit.finish_after, visit.finish_floor = finish_after + visit.stay, finish_floor
        due, end_after, end_floor = visit.due - visit.leg, visit.end_after + visit.leg, visit.end_floor
        finish_after = visit.finish_after + visit.leg


@kernel
def drop_empty(state: State, number: int) -> None:
    """Close the visits of a route at which nothing happens. The depot at the end stays."""
    route, visits, kept = state.routes[number], state.visits[number], 1
    for at in range(1, route.size):
        if visits[at].own != NONE or visits[at].flown != NONE or visits[at].prepaid > 0 or at >= route.size - 2:
            if kept != at:
                visits[kept] = visits[at]
            kept += 1
    route.size = kept


@kernel
def copy_state(source: State, target: State, changes: np.ndarray, everything: bool) -> None:
    """Copy all routes, or those marked as touched in `changes`."""
    for parcel in range(len(source.slots)):
        target.slots[parcel] = source.slots[parcel]
    for route in range(len(source.routes)):
        if everything or changes[route].touched:
            changes[route].touched = 0
            target.routes[route] = source.routes[route]
            for at in range(source.routes[route].size):
                target.visits[route, at] = source.visits[route, at]
                if at < source.routes[route].size - 1:
                    target.position[route, source.visits[route, at].node] = at


@inlined
def is_used(route: Record) -> bool:
    return route.size > 3 or route.kept > 0


@inlined
def _moves(visits: np.ndarray, size: int, depot: int) -> bool:
    at = 0
    while at < size and visits[at].place == depot:
        at += 1
    return at < size


@kernel
def measure(tables: Tables, state: State) -> tuple[float, float, float]:
    """Unserved parcels, the objective, and the price of all travel. Routes that break a rule count as infinite."""
    rules = tables.rules[0]
    unserved = makespan = cost = price = 0.0
    for parcel in range(len(state.slots)):
        unserved += state.slots[parcel].route == NONE
    for number in range(len(state.routes)):
        route = state.routes[number]
        if not route.feasible:
            return math.inf, math.inf, math.inf
        makespan, price = max(makespan, route.finish), price + route.price
        cost += route.price + rules.per_drone * (route.carried + route.kept)
        if _moves(state.visits[number], route.size, rules.depot):
            cost += rules.per_truck + rules.per_second * route.end
    return unserved, cost if rules.for_cost else makespan, price

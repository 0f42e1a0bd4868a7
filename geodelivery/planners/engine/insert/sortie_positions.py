"""The best position in one route for a parcel on a launched drone: a sortie of its own, or a place in another's.

A route's end is the longest chain of tasks and flights through it. A new sortie adds a launch, a recovery and a flight,
and the summaries give the chains that lead up to these and on from them. So each pair of chances takes constant time.
"""

import math

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.model.flight.energy import HOUR_S
from geodelivery.planners.engine.data.drone_tables import SITE
from geodelivery.planners.engine.data.records import ANY_WAY, LAUNCH, LOAD, NONE, PASS, Route, Visit
from geodelivery.planners.engine.data.spans import TOLERANCE, TimeSpan
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables, recovery_of
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.insert.insertion_cost import (
    IN_SORTIE,
    NEW_SORTIE,
    ROUNDING,
    SORTIE_END,
    Detour,
    Flying,
    Position,
    Request,
    added_drives,
    better,
    has_room,
    position,
    released,
    slowness,
    value_added,
)
from geodelivery.planners.engine.insert.truck_positions import parking_again_s, splits_a_stop
from geodelivery.planners.engine.simulate.launch_and_recovery import hovers_at
from geodelivery.planners.engine.simulate.sortie import flight_cost, hover_left_s, soonest_takeoff_s

MOST_CHANCES = 32
"""A new sortie is launched at one of this many chances before its recovery."""

_SITE_CHANCE = 0.05


class Chance:
    """A moment between two visits at which the truck stands at a place, and the driver could see to a drone."""

    previous: int
    place: int
    ready_s: float  # the driver is free
    loaded_s: float  # the same if the trip waits for the parcel
    latest_s: float  # by which the driver must be done
    onward_s: float  # the longest chain from then to the end
    worked_s: float  # the driver's work before it
    delayed_s: float  # the sum of the drives' `delay_s` before it
    spare_s: float
    aloft: int  # the most drones that are out at once from this chance to the one in hand
    has_driven: bool
    is_unhandled: bool  # a launch here is prepared beforehand

    # If the truck stops there just for this.
    detour_s: float
    detour_m: float
    drives: int


@inner
def best_sortie(
    tables: Tables, state: State, chances: np.ndarray, route: Route, truck: Truck, request: Request, best: Position
) -> Position:
    """The best position in a route for a parcel on a launched drone, if that is better than the best so far.

    `chances` is room for one more than MOST_CHANCES. It holds the last chances to launch, and the one in hand.
    """
    visits = state.visits
    hops = tables.air.hops[truck.air.drone, request.order]
    site = _some_site(tables, truck, request)
    chance = chances[MOST_CHANCES]
    count = 0
    worked_s = 0.0
    delayed_s = 0.0
    has_driven = False
    is_unhandled = truck.air.preloaded
    at = route.start
    while at != route.end:
        previous = visits[at]
        following = visits[previous.next]
        if truck.air.spares_drones and previous.drones.aloft > 0:
            for earlier in chances[: min(count, MOST_CHANCES)]:
                earlier.aloft = max(earlier.aloft, previous.drones.aloft)
        if previous.drones.aloft >= truck.air.drones:
            count = 0
        elif previous.kind != LOAD:
            for side in range(3):
                place = _place_of_chance(route, previous, following, side, site)
                if place != NONE and hops[place].back_s < math.inf:
                    _note_chance(tables, visits, route, truck, request, at, place, worked_s, chance)
                    chance.delayed_s = delayed_s + following.delay_s if side == 2 else delayed_s
                    chance.has_driven = has_driven or side > 0
                    chance.is_unhandled = is_unhandled and side == 0
                    if _may_launch(tables, visits, truck, request, chance):
                        chances[count % MOST_CHANCES] = chance
                        count += 1
                    best = _best_launch(tables, visits, chances, count, route, truck, request, best)
        worked_s += following.drive_s + following.parking_s + following.timing.service_s
        delayed_s += following.delay_s
        has_driven = has_driven or following.place != previous.place
        is_unhandled = is_unhandled and not has_driven and (following.kind == LOAD or following.kind == LAUNCH)
        at = previous.next
    if tables.air.types[truck.air.drone].parcels > 1 and route.flown > 0:
        best = _best_in_sorties(tables, state, route, truck, request, best)
    return best


@inlined
def _some_site(tables: Tables, truck: Truck, request: Request) -> int:
    """A site near the order at which the truck might stop just for it, or NONE."""
    pads = tables.air.near_pads[request.order]
    if truck.is_station or truck.is_fixed or len(pads) == 0:
        return NONE
    if request.origin != NONE:
        return request.origin if tables.air.pads[request.origin].kind == SITE else NONE
    if tables.orders[request.order].ways == ANY_WAY and uniform(request.random) > _SITE_CHANCE:
        return NONE
    origin = tables.air.parcels[truck.air.drone, request.order].origin
    if origin != NONE:
        return origin if origin != truck.depot else NONE
    number = below(request.random, 1 + below(request.random, min(len(pads), 4)))
    return pads[number] if pads[number] != NONE else pads[0]


@inlined
def _place_of_chance(route: Route, previous: Visit, following: Visit, side: int, site: int) -> int:
    """The place of a chance to see to a drone, or NONE.

    Between two visits the truck stands where it is, then maybe at a site, and then where it goes.
    """
    if side == 0:
        return previous.place
    if side == 2:
        return following.place if following.place != previous.place and following.kind != PASS else NONE
    if site in (previous.place, following.place):
        return NONE
    return NONE if previous.place == following.place and splits_a_stop(route, previous, following) else site


@inlined
def _note_chance(
    tables: Tables,
    visits: np.ndarray,
    route: Route,
    truck: Truck,
    request: Request,
    at: int,
    place: int,
    worked_s: float,
    chance: Chance,
) -> None:
    previous = visits[at]
    following = visits[previous.next]
    travel_s = following.drive_s + following.parking_s
    to_s = 0.0
    from_s = travel_s
    chance.detour_m = 0.0
    chance.drives = 0
    if place != previous.place:
        legs = tables.legs[truck.roads, place]
        to_s = legs[previous.place].to_s * slowness(following) + truck.parking_s
        from_s = legs[following.place].from_s * slowness(following) + parking_again_s(truck, place, following)
        chance.detour_m = (legs[previous.place].to_m + legs[following.place].from_m) * ROUNDING - following.drive_m
        chance.drives = added_drives(previous.place, place, following.place)
    chance.detour_s = to_s + from_s - travel_s
    chance.previous = at
    chance.aloft = previous.drones.aloft
    chance.place = place
    chance.ready_s = previous.before.ready_s + to_s
    release_s = visits[request.order].release_s
    if truck.is_station:
        chance.loaded_s = max(chance.ready_s, release_s)
    else:
        chance.loaded_s = released(visits, previous, release_s).ready_s + to_s
    chance.latest_s = following.after.latest_s - from_s
    chance.onward_s = following.after.busy_s + from_s
    chance.worked_s = worked_s + to_s
    chance.spare_s = previous.drones.spare_s - chance.detour_s if route.flown > 0 else math.inf


@inlined
def _may_launch(tables: Tables, visits: np.ndarray, truck: Truck, request: Request, chance: Chance) -> bool:
    if tables.air.hops[truck.air.drone, request.order, chance.place].out_s == math.inf:
        return False
    return has_room(truck, visits[chance.previous], visits[request.order])


@inlined
def _best_launch(
    tables: Tables,
    visits: np.ndarray,
    chances: np.ndarray,
    count: int,
    route: Route,
    truck: Truck,
    request: Request,
    best: Position,
) -> Position:
    """Try the chance in hand as the meeting, with each of the last chances to launch."""
    drone = tables.air.types[truck.air.drone]
    timing = tables.air.parcels[truck.air.drone, request.order].timing
    hops = tables.air.hops[truck.air.drone, request.order]
    meeting = chances[MOST_CHANCES]
    back = hops[meeting.place]
    hovers = hovers_at(visits, route, truck, meeting.place)
    now = route.totals
    for number in range(count - 1, max(-1, count - 1 - MOST_CHANCES), -1):
        start = chances[number % MOST_CHANCES]
        if request.origin not in (NONE, start.place, meeting.place):
            continue
        out = hops[start.place]
        is_one_stop = start.previous == meeting.previous and start.place == meeting.place
        driven_s = 0.0 if is_one_stop else meeting.worked_s - start.worked_s + start.detour_s
        flight_s = (out.out_s + back.back_s) * ROUNDING
        away_s = flight_s + timing.service_s
        left_s = hover_left_s(drone, (out.out_wh + back.back_wh) * ROUNDING)
        if hovers:
            left_s -= drone.recovery_s
        longest_s = away_s + left_s - (meeting.delayed_s - start.delayed_s) if hovers else math.inf
        if left_s < 0 or driven_s > longest_s or not _may_meet(truck, start, meeting, route):
            continue

        handling_s = 0.0 if start.is_unhandled else drone.handling_s
        takeoff_s = start.loaded_s + handling_s + (drone.swap_s if route.flown > 0 else 0.0)
        takeoff_s = max(takeoff_s, meeting.ready_s - longest_s)
        out_s = out.out_s * ROUNDING
        takeoff_s = soonest_takeoff_s(
            tables, truck.air.drone, request.order, start.place, meeting.place, out_s, takeoff_s
        )
        there_s = max(meeting.ready_s, takeoff_s + driven_s)
        done_s = max(there_s, takeoff_s + away_s) + drone.recovery_s
        if takeoff_s > start.latest_s + TOLERANCE or done_s > meeting.latest_s + TOLERANCE:
            continue
        if handling_s > start.spare_s + TOLERANCE or done_s - there_s > meeting.spare_s + TOLERANCE:
            continue

        end_s = max(now.end_s, takeoff_s + start.onward_s, done_s + meeting.onward_s)
        if hovers:
            flight_s += done_s - drone.recovery_s - takeoff_s - away_s
        cost = flight_cost(drone, flight_s, out.out_m + back.back_m)
        if start.aloft >= now.drones + truck.so_far.known_drones:
            cost += drone.cost_per_use
        detour = Detour(handling_s + drone.recovery_s + start.detour_s, start.detour_m, start.drives)
        if not is_one_stop:
            busy_s = detour.busy_s + meeting.detour_s
            detour = Detour(busy_s, detour.drive_m + meeting.detour_m, detour.drives + meeting.drives)
        added = value_added(
            visits, route, truck, request, _day(route, truck, end_s), detour, Flying(flight_s, cost, 0.0)
        )
        candidate = Position(added, NEW_SORTIE, start.previous, start.place, meeting.previous, meeting.place)
        best = better(best, candidate, request)
    return best


@inlined
def _may_meet(truck: Truck, start: Chance, meeting: Chance, route: Route) -> bool:
    """Whether a drone that is launched at one chance may be recovered at another.

    A station's drone comes straight back. Without loops, a drone returns only to the depot after the whole route.
    """
    if truck.is_station:
        return start.previous == meeting.previous
    if truck.air.loops or start.place != meeting.place:
        return True
    if truck.air.lands_at_end or truck.so_far.is_underway or start.place != truck.depot:
        return False
    return not start.has_driven and (meeting.has_driven or route.totals.drives == 0)


@inlined
def _day(route: Route, truck: Truck, end_s: float) -> TimeSpan:
    """The whole route, if it ends at another time."""
    leave_s = route.totals.end_s - route.totals.out_s if route.orders > 0 else truck.ready_s
    return TimeSpan(end_s - leave_s, end_s, math.inf)


@inner
def _best_in_sorties(
    tables: Tables, state: State, route: Route, truck: Truck, request: Request, best: Position
) -> Position:
    """Try the order before each parcel of each sortie, and after the last."""
    visits = state.visits
    drone = tables.air.types[truck.air.drone]
    order = visits[request.order]
    parcels = 0
    load_kg = order.delivered.kg
    at = route.start
    while at != route.end:
        visit = visits[at]
        if visit.kind == LOAD or visit.kind == LAUNCH:
            parcels += 1
            load_kg += visit.delivered.kg
        if visit.kind == LAUNCH:
            fits = parcels < drone.parcels and load_kg <= drone.payload_kg + TOLERANCE
            may_start = tables.air.parcels[truck.air.drone, request.order].origin in (NONE, visit.place)
            if fits and may_start and has_room(truck, visit, order):
                best = _best_in_sortie(tables, state, route, truck, request, at, best)
            parcels = 0
            load_kg = order.delivered.kg
        at = visit.next
    return best


@inlined
def _best_in_sortie(
    tables: Tables, state: State, route: Route, truck: Truck, request: Request, launch: int, best: Position
) -> Position:
    """The best position for a parcel in a sortie that is there already.

    The longer flight is judged as if the drone had no load.
    """
    visits = state.visits
    air = tables.air
    drone = air.types[truck.air.drone]
    sortie = state.sorties[launch]
    meeting = visits[recovery_of(tables, launch)]
    timing = air.parcels[truck.air.drone, request.order].timing
    address = tables.orders[request.order].address
    origin = visits[launch].place
    head = visits[sortie.first].previous
    previous = head
    while True:
        here = origin if previous == head else tables.orders[previous].address
        there = meeting.place if previous == launch else tables.orders[visits[previous].next].address
        flight_s = _leg(air.fly_s[drone.legs], here, address) + _leg(air.fly_s[drone.legs], address, there)
        flight_s -= _leg(air.fly_s[drone.legs], here, there)
        flight_m = _leg(air.fly_m, here, address) + _leg(air.fly_m, address, there) - _leg(air.fly_m, here, there)
        takeoff_s = visits[launch].before.ready_s + drone.handling_s
        arrival_s = takeoff_s + sortie.away_s + flight_s + timing.service_s
        lasts = sortie.used_wh + flight_s * drone.empty.cruise_w / HOUR_S <= drone.usable_wh
        in_window = timing.opens_s <= arrival_s and takeoff_s <= timing.closes_s
        if lasts and in_window and arrival_s <= meeting.after.latest_s:
            first = visits[sortie.first]
            loaded_s = first.before.ready_s - first.drones.held_s - first.timing.service_s + drone.handling_s
            end_s = max(route.totals.end_s, loaded_s + first.after.busy_s, arrival_s + meeting.after.busy_s)
            flying = Flying(flight_s, flight_cost(drone, flight_s, flight_m), 0.0)
            detour = Detour(drone.handling_s, 0.0, 0)
            added = value_added(visits, route, truck, request, _day(route, truck, end_s), detour, flying)
            best = better(
                best, position(added, SORTIE_END if previous == launch else IN_SORTIE, previous, origin), request
            )
        if previous == launch:
            return best
        previous = visits[previous].next


@inlined
def _leg(legs: np.ndarray, origin: int, destination: int) -> float:
    return 0.0 if origin == destination else legs[origin, destination]

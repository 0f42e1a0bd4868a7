"""One sortie by itself: how long it takes, what it uses, and when its windows and the sky let it take off."""

import math

import numpy as np

from geodelivery.jit.compiled import Record, inlined, inner
from geodelivery.model.flight.energy import HOUR_S, Draw, draw_at, hover_wh, leg_wh, lowered
from geodelivery.planners.engine.data.drone_tables import DroneType
from geodelivery.planners.engine.data.records import LOAD, NONE, Sortie
from geodelivery.planners.engine.data.sky_periods import Hop, first_open_s, period_at
from geodelivery.planners.engine.data.spans import TOLERANCE, window_at
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables


@inlined
def first_parcel(visits: np.ndarray, launch: int) -> int:
    while visits[visits[launch].previous].kind == LOAD:
        launch = visits[launch].previous
    return launch


@inlined
def measure(tables: Tables, state: State, kind: int, launch: int, destination: int) -> bool:
    """Bring a sortie's times and energy up to date, on the best legs of the day. Returns whether it may be flown."""
    sortie = state.sorties[launch]
    first = first_parcel(state.visits, launch)
    is_stale = sortie.period != NONE or len(tables.air.cleared) > 0
    if is_stale or first != launch or sortie.first != launch or sortie.destination != destination:
        sortie.first = first
        sortie.destination = destination
        _measure(tables, state, kind, launch, NONE)
    return sortie.is_allowed


@inner
def _measure(tables: Tables, state: State, kind: int, launch: int, period: int) -> None:
    air = tables.air
    drone = air.types[kind]
    visits = state.visits
    sortie = state.sorties[launch]
    origin = visits[launch].place
    end = visits[launch].next
    load_kg = 0.0
    parcels = 0
    is_allowed = (
        air.hops[kind, sortie.first, origin].out_s + air.hops[kind, launch, sortie.destination].back_s < math.inf
    )
    at = sortie.first
    while at != end:
        load_kg += visits[at].delivered.kg
        parcels += 1
        if visits[at].place != origin or air.parcels[kind, at].origin not in (NONE, origin):
            is_allowed = False
        at = visits[at].next
    if parcels > drone.parcels or load_kg > drone.payload_kg + TOLERANCE:
        is_allowed = False

    sortie.period = period
    sortie.open_by_s = math.inf
    sortie.back_by_s = math.inf
    sortie.away_s = 0.0
    sortie.flight_s = 0.0
    sortie.flight_m = 0.0
    sortie.used_wh = 0.0
    place = origin
    at = sortie.first
    while at != end:
        draw = draw_at(air.power[kind], drone.mass_kg, drone.exponent, load_kg)
        share = air.cleared[at].out_share if len(air.cleared) > 0 else 0.0
        _add_leg(air, kind, sortie, draw, share, place, tables.orders[at].address)
        state.sorties[at].out_s = sortie.away_s
        service_s = air.parcels[kind, at].timing.service_s
        if at == launch and len(air.cleared) > 0:
            service_s += air.cleared[launch].stay_s
        sortie.away_s += service_s
        sortie.open_by_s = min(sortie.open_by_s, sortie.back_by_s - sortie.away_s)
        if not drone.lands:
            sortie.used_wh += hover_wh(draw, service_s)
        load_kg -= visits[at].delivered.kg
        place = tables.orders[at].address
        at = visits[at].next
    share = air.cleared[launch].back_share if len(air.cleared) > 0 else 0.0
    _add_leg(air, kind, sortie, draw_at(air.power[kind], drone.mass_kg, 0.0, 0.0), share, place, sortie.destination)
    sortie.is_allowed = is_allowed and sortie.used_wh <= drone.usable_wh + TOLERANCE


@inlined
def _add_leg(air: Record, kind: int, sortie: Sortie, draw: Draw, share: float, origin: int, destination: int) -> None:
    """Add a leg to a sortie's time and energy.

    Parcels for one address are handed over in one landing. `share` is as in Cleared.
    """
    if origin == destination:
        return
    drone = air.types[kind]
    if sortie.period == NONE:
        unloaded_s = air.fly_s[drone.legs, origin, destination]
        sortie.flight_m += air.fly_m[origin, destination]
    else:
        column = air.periods.columns[origin, destination]
        unloaded_s = air.periods.fly_s[kind, sortie.period, column]
        sortie.flight_m += air.periods.fly_m[sortie.period, column]
        sortie.back_by_s = air.periods.open_until_s[sortie.period, column]
    unloaded_s -= share * drone.vertical_s
    sortie.away_s += unloaded_s * draw.slowdown
    sortie.flight_s += unloaded_s * draw.slowdown
    sortie.used_wh += leg_wh(lowered(draw, share), unloaded_s)
    sortie.open_by_s = min(sortie.open_by_s, sortie.back_by_s - sortie.away_s)


@inlined
def lasts_until_caught(drone: DroneType, sortie: Sortie) -> bool:
    """Work out `longest_s` for a sortie as it was last measured."""
    sortie.longest_s = math.inf
    if sortie.hovers:
        sortie.longest_s = sortie.away_s + hover_left_s(drone, sortie.used_wh) - drone.recovery_s
    return sortie.away_s <= sortie.longest_s + TOLERANCE


@inlined
def hover_left_s(drone: DroneType, used_wh: float) -> float:
    """How long a drone without a load can hover on what is left of a full battery."""
    return (drone.usable_wh - used_wh) * HOUR_S / drone.empty.hover_w


@inlined
def flight_cost(drone: DroneType, seconds: float, metres: float) -> float:
    return drone.cost_per_s * seconds + drone.cost_per_m * metres


@inlined
def cleared_takeoff_s(tables: Tables, state: State, kind: int, launch: int, takeoff_s: float) -> float:
    """The first take-off from a time on that is due, and clear of the other drones."""
    if len(tables.air.cleared) > 0:
        takeoff_s = max(takeoff_s, tables.air.cleared[launch].takeoff_s)
    return due_takeoff_s(tables, state, kind, launch, takeoff_s)


@inner
def due_takeoff_s(tables: Tables, state: State, kind: int, launch: int, takeoff_s: float) -> float:
    """The first take-off from a time on at which the way is open and no parcel is early.

    A drone waits before it leaves, not on its way. The sortie is left measured for that take-off.
    """
    drone = tables.air.types[kind]
    if not drone.follows_periods:
        return _in_windows_s(tables, state, kind, launch, takeoff_s)
    periods = tables.air.periods
    sortie = state.sorties[launch]
    for period in range(period_at(periods, takeoff_s), len(periods.fly_m)):
        if sortie.period != period:
            _measure(tables, state, kind, launch, period)
        if sortie.is_allowed and lasts_until_caught(drone, sortie):
            due_s = _in_windows_s(tables, state, kind, launch, max(takeoff_s, periods.from_s[period]))
            if due_s < periods.from_s[period + 1] and due_s <= sortie.open_by_s:
                return due_s
    _measure(tables, state, kind, launch, NONE)
    lasts_until_caught(drone, sortie)
    sortie.takeoff_by_s = -math.inf
    return takeoff_s


@inner
def _in_windows_s(tables: Tables, state: State, kind: int, launch: int, takeoff_s: float) -> float:
    sortie = state.sorties[launch]
    end = state.visits[launch].next
    sortie.takeoff_by_s = math.inf
    at = sortie.first
    while at != end:
        out_s = state.sorties[at].out_s
        window = window_at(tables.gaps, tables.air.parcels[kind, at].timing, takeoff_s + out_s)
        if window.opens_s > takeoff_s + out_s + TOLERANCE:
            takeoff_s = window.opens_s - out_s
            sortie.takeoff_by_s = math.inf
            at = sortie.first
        else:
            sortie.takeoff_by_s = min(sortie.takeoff_by_s, window.closes_s - out_s)
            at = state.visits[at].next
    return takeoff_s


@inlined
def soonest_takeoff_s(
    tables: Tables, kind: int, order: int, origin: int, destination: int, out_s: float, takeoff_s: float
) -> float:
    """A quick guess at `due_takeoff_s` for an order that is not in a route. Infinite if it would be late."""
    drone = tables.air.types[kind]
    timing = tables.air.parcels[kind, order].timing
    while True:
        window = window_at(tables.gaps, timing, takeoff_s + out_s)
        if takeoff_s + out_s > window.closes_s + TOLERANCE:
            return math.inf
        due_s = max(takeoff_s, window.opens_s - out_s)
        if not drone.follows_periods:
            return due_s
        hop = Hop(origin, tables.orders[order].address, destination, timing.service_s)
        empty = Draw(drone.empty.cruise_w, drone.empty.hover_w, drone.empty.vertical_wh, 1.0)
        takeoff_s = first_open_s(tables.air.periods, kind, empty, drone.usable_wh + TOLERANCE, hop, due_s)
        if takeoff_s == due_s:
            return due_s

"""One sortie by itself: how long it takes, what it uses, and when it may take off for its parcels' windows."""

import math

import numpy as np

from geodelivery.model.compiled import Record, inlined, inner
from geodelivery.model.energy import HOUR_S, Draw, draw_at, hover_wh, leg_wh
from geodelivery.planners.engine.air import DroneType
from geodelivery.planners.engine.records import LOAD, NONE, Sortie
from geodelivery.planners.engine.spans import TOLERANCE, window_at
from geodelivery.planners.engine.state import State
from geodelivery.planners.engine.tables import Tables


@inlined
def first_parcel(visits: np.ndarray, launch: int) -> int:
    while visits[visits[launch].previous].kind == LOAD:
        launch = visits[launch].previous
    return launch


@inlined
def measure(tables: Tables, state: State, kind: int, launch: int, destination: int) -> bool:
    """Bring a sortie's times and energy up to date. Returns whether a drone of a type may fly it."""
    sortie = state.sorties[launch]
    first = first_parcel(state.visits, launch)
    if first != launch or sortie.first != launch or sortie.destination != destination:
        sortie.first = first
        sortie.destination = destination
        _measure(tables, state, kind, launch)
    return sortie.is_allowed


@inner
def _measure(tables: Tables, state: State, kind: int, launch: int) -> None:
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

    sortie.away_s = 0.0
    sortie.flight_s = 0.0
    sortie.flight_m = 0.0
    sortie.used_wh = 0.0
    place = origin
    at = sortie.first
    while at != end:
        draw = draw_at(air.power[kind], drone.mass_kg, drone.exponent, load_kg)
        _add_leg(air, drone, sortie, draw, place, tables.orders[at].address)
        state.sorties[at].out_s = sortie.away_s
        service_s = air.parcels[kind, at].timing.service_s
        sortie.away_s += service_s
        if not drone.lands:
            sortie.used_wh += hover_wh(draw, service_s)
        load_kg -= visits[at].delivered.kg
        place = tables.orders[at].address
        at = visits[at].next
    _add_leg(air, drone, sortie, draw_at(air.power[kind], drone.mass_kg, 0.0, 0.0), place, sortie.destination)
    sortie.is_allowed = is_allowed and sortie.used_wh <= drone.usable_wh + TOLERANCE


@inlined
def _add_leg(air: Record, drone: DroneType, sortie: Sortie, draw: Draw, origin: int, destination: int) -> None:
    """Parcels for one address are handed over in one landing."""
    if origin != destination:
        unloaded_s = air.fly_s[drone.legs, origin, destination]
        sortie.away_s += unloaded_s * draw.slowdown
        sortie.flight_s += unloaded_s * draw.slowdown
        sortie.flight_m += air.fly_m[origin, destination]
        sortie.used_wh += leg_wh(draw, unloaded_s)


@inlined
def hover_left_s(drone: DroneType, used_wh: float) -> float:
    """How long a drone without a load can hover on what is left of a full battery."""
    return (drone.usable_wh - used_wh) * HOUR_S / drone.empty.hover_w


@inlined
def flight_cost(drone: DroneType, seconds: float, metres: float) -> float:
    return drone.cost_per_s * seconds + drone.cost_per_m * metres


@inner
def due_takeoff_s(tables: Tables, state: State, kind: int, launch: int, takeoff_s: float) -> float:
    """The first take-off from a time on at which no parcel is early. A drone waits before it leaves, not on its way."""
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

"""The drones and battery packs of one base, as a route is played through. Each is taken into use only when needed."""

import math

import numpy as np

from geodelivery.jit.compiled import inlined
from geodelivery.planners.engine.data.drone_tables import DroneType
from geodelivery.planners.engine.data.records import NONE, UNLIMITED, DroneStock, Route, Sortie
from geodelivery.planners.engine.data.spans import TOLERANCE
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck

OWN, KEPT = range(2)
"""The two stocks of a State: that of the route's own drones, and that of the depot which it supplies."""


@inlined
def open_stock(stock: DroneStock, drone: DroneType, owned: int, allowed: int) -> None:
    """Begin a stock with nothing in use. The packs of a drone that stays on the ground serve the others."""
    stock.drones = min(owned, allowed)
    stock.packs = UNLIMITED if owned == UNLIMITED or drone.packs == UNLIMITED else owned * drone.packs
    stock.used_drones = 0
    stock.used_packs = 0


@inlined
def open_own_stock(tables: Tables, state: State, route: Route, truck: Truck) -> None:
    """Open a route's own stock, with the drones and packs that the day has used so far."""
    stock = state.stocks[OWN]
    open_stock(stock, tables.air.types[truck.air.drone], truck.air.drones, route.drones)
    stock.used_drones = truck.so_far.known_drones
    stock.used_packs = truck.so_far.known_packs
    for number in range(truck.so_far.known_drones):
        state.free_s[OWN, number] = tables.kits[truck.so_far.first_kit + number].ready_s
        state.lacks_wh[number] = tables.kits[truck.so_far.first_kit + number].lacks_wh
    for number in range(truck.so_far.known_packs):
        state.charged_s[OWN, number] = tables.kits[truck.so_far.first_kit + truck.so_far.known_drones + number].ready_s


@inlined
def _first_ready(ready_s: np.ndarray, used: int, owned: int, wanted_s: float) -> int:
    """The drone or pack to take: one in use that is ready in time, or else a new one, or else the one that is ready
    first.
    """
    best = NONE
    for number in range(used):
        if ready_s[number] <= wanted_s + TOLERANCE:
            return number
        if best == NONE or ready_s[number] < ready_s[best]:
            best = number
    return used if used < owned else best


@inlined
def take_drone(state: State, base: int, drone: DroneType, sortie: Sortie, now_s: float) -> None:
    """Choose a sortie's drone and pack. A drone that has not flown needs no swap, and its battery is full."""
    stock = state.stocks[base]
    wanted_s = now_s
    if stock.used_drones < stock.drones and (drone.swap_s > 0 or drone.recharge_w > 0):
        wanted_s = -math.inf
    take_this_drone(
        state, base, drone, sortie, _first_ready(state.free_s[base], stock.used_drones, stock.drones, wanted_s), now_s
    )


@inlined
def take_this_drone(state: State, base: int, drone: DroneType, sortie: Sortie, number: int, now_s: float) -> None:
    stock = state.stocks[base]
    sortie.drone = number
    sortie.swap_s = drone.swap_s
    if number == stock.used_drones:
        stock.used_drones += 1
        sortie.swap_s = 0.0
        state.free_s[base, number] = 0.0
        state.unhindered_s[base, number] = 0.0
        state.lacks_wh[number] = 0.0
    sortie.pack = NONE
    if stock.packs != UNLIMITED:
        wanted_s = max(now_s, state.free_s[base, number])
        sortie.pack = _first_ready(state.charged_s[base], stock.used_packs, stock.packs, wanted_s)
        if sortie.pack == stock.used_packs:
            stock.used_packs += 1
            state.charged_s[base, sortie.pack] = 0.0


@inlined
def equipped_s(state: State, base: int, sortie: Sortie) -> float:
    """When a sortie's drone is back, and has a full pack in it."""
    ready_s = state.free_s[base, sortie.drone]
    if sortie.pack != NONE:
        ready_s = max(ready_s, state.charged_s[base, sortie.pack])
    return ready_s + sortie.swap_s


@inlined
def give_back(state: State, base: int, drone: DroneType, sortie: Sortie, back_s: float) -> None:
    state.free_s[base, sortie.drone] = back_s
    if sortie.pack != NONE:
        state.charged_s[base, sortie.pack] = back_s + drone.charge_s

"""A rota is a drone's next sorties in one row: the orders of each, and then a 0 for the warehouse.

This file says whether a rota can be flown, and what it costs. All times count from now.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner, kernel
from geodelivery.planners.dispatch.sortie_rules import Limits, Used, fly_leg, is_in_window, lasts, lifts


class DroneType(NamedTuple):
    """One type of drone, as the kernels see it."""

    limits: Limits
    handling_s: float  # for each parcel
    recovery_s: float
    charge_s: float
    parcels: int
    power_rows: int


class Stop(NamedTuple):
    """An order, as one type of drone would serve it."""

    service_s: float
    hover_s: float  # the part of that in the air
    due_s: float  # when to load it, to fly straight into the start of its window
    opens_s: float  # the first moment for the hand-over to begin
    closes_s: float  # and the last
    load_by_s: float  # after this its way closes. It is -inf for an order that the type cannot take.


class Outlook(NamedTuple):
    """The orders in view at a warehouse, which is row 0, and the drones that are to share them."""

    metres: np.ndarray
    seconds: np.ndarray  # by type, without a load
    stops: np.ndarray  # a Stop by type and order
    weight_kg: np.ndarray
    urgency: np.ndarray  # the cost of each second until an order is delivered
    worth: np.ndarray  # the cost of leaving it out
    types: np.ndarray  # a DroneType for each
    power: np.ndarray  # a power table by type
    type_of: np.ndarray  # by drone
    ready_s: np.ndarray  # by drone
    end_s: float  # of the shift
    busy_cost: float  # of each second in which a drone is loaded, away or charging
    metre_cost: float


class Flown(NamedTuple):
    """One sortie. Its cost is infinite if it breaks a rule."""

    cost: float
    start_s: float  # of loading
    ready_s: float  # for the next


@inlined
def sortie_end(rota: np.ndarray, first: int) -> int:
    """Where the 0 after a sortie is."""
    end = first
    while rota[end] != 0:
        end += 1
    return end


@inlined
def _loading_start_s(outlook: Outlook, kind: int, rota: np.ndarray, first: int, end: int, ready_s: float) -> float:
    """When a sortie's loading begins: as soon as one of its orders is due.

    Infinite if one that is due now is kept back to go with one that is not.
    """
    first_due_s = math.inf
    last_due_s = -math.inf
    for at in range(first, end):
        due_s = outlook.stops[kind, rota[at]].due_s
        first_due_s = min(first_due_s, due_s)
        last_due_s = max(last_due_s, due_s)
    if ready_s > 0 and first_due_s <= 0 < last_due_s:
        return math.inf
    return max(ready_s, first_due_s)


@inlined
def fly(outlook: Outlook, kind: int, rota: np.ndarray, first: int, end: int, ready_s: float) -> Flown:
    """Play one sortie through, for a drone that is ready at some time."""
    drone = outlook.types[kind]
    impossible = Flown(math.inf, math.inf, math.inf)
    load_kg = 0.0
    for at in range(first, end):
        load_kg += outlook.weight_kg[rota[at]]
    if end - first > drone.parcels or not lifts(drone.limits, load_kg):
        return impossible
    start_s = _loading_start_s(outlook, kind, rota, first, end, ready_s)
    if start_s == math.inf:
        return impossible
    power = outlook.power[kind, : drone.power_rows]
    elapsed_s = (end - first) * drone.handling_s
    cost = 0.0
    used = Used(0.0, 0.0)
    here = 0
    for at in range(first, end + 1):
        there = rota[at]
        stop = outlook.stops[kind, there]
        leg_m = outlook.metres[here, there]
        leg_s = outlook.seconds[kind, here, there]
        used, flying_s = fly_leg(drone.limits, power, used, load_kg, leg_m, leg_s, stop.hover_s)
        if not lasts(drone.limits, used) or leg_s == math.inf:
            return impossible
        elapsed_s += flying_s
        if not is_in_window(stop.opens_s, stop.closes_s, start_s + elapsed_s) or start_s > stop.load_by_s:
            return impossible
        elapsed_s += stop.service_s
        cost += outlook.urgency[there] * (start_s + elapsed_s) + outlook.metre_cost * leg_m - outlook.worth[there]
        load_kg -= outlook.weight_kg[there]
        here = there
    elapsed_s += drone.recovery_s
    if start_s + elapsed_s > outlook.end_s:
        return impossible
    busy_s = elapsed_s + drone.charge_s
    return Flown(cost + outlook.busy_cost * busy_s, start_s, start_s + busy_s)


@inner
def cost_from(outlook: Outlook, kind: int, rota: np.ndarray, first: int, length: int, ready_s: float) -> float:
    """The cost of a rota's sorties from one on."""
    cost = 0.0
    while first < length and cost < math.inf:
        end = sortie_end(rota, first)
        flown = fly(outlook, kind, rota, first, end, ready_s)
        cost += flown.cost
        ready_s = flown.ready_s
        first = end + 1
    return cost


@kernel
def first_sortie(outlook: Outlook, drone: int, rota: np.ndarray) -> tuple[int, float]:
    """How many orders it has, and when its loading begins."""
    end = sortie_end(rota, 0)
    return end, fly(outlook, outlook.type_of[drone], rota, 0, end, outlook.ready_s[drone]).start_s

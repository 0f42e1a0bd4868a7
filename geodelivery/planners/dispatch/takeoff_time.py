"""When a loaded drone may leave, given the closures, the other drones and its orders' windows."""

import math

from geodelivery.model.dispatch_fleet import Aircraft
from geodelivery.model.problem import Window
from geodelivery.planners.dispatch.sortie_rules import ON_TIME_S
from geodelivery.planners.dispatch.warehouse_choice import Reach
from geodelivery.planners.plan_builder import Sortie
from geodelivery.planners.separation.tower import Clearance, Tower

_ROUNDING_S = 2 * ON_TIME_S
"""A route was chosen by other sums than those that time it here."""


def clear_load(tower: Tower, reach: Reach, aircraft: Aircraft, orders: list[int], now: float) -> Clearance | None:
    """A sortie that would run into a closure or be late leaves orders behind: those not yet due, then the newest."""
    items = reach.problem.deliveries
    kind = aircraft.drone_type

    def dispensable(order: int) -> tuple[bool, float, int]:
        return not reach.is_due(aircraft.home, kind, order, now), items[order].ordered_s, order

    windows = {order: reach.next_window(aircraft.home, kind, order, now) for order in orders if reach.has_window[order]}
    while orders:
        sortie = Sortie(aircraft.id, aircraft.home, orders, aircraft.home, drone_type=kind)
        ready_s = now + len(orders) * reach.problem.fleet[kind].handling_s
        if cleared := _first_takeoff(tower, sortie, ready_s, windows):
            return cleared
        left_behind = max(orders, key=dispensable)
        orders = [order for order in orders if order != left_behind]
    return None


def _first_takeoff(tower: Tower, sortie: Sortie, ready_s: float, windows: dict[int, Window]) -> Clearance | None:
    """The first take-off that is cleared and keeps all windows.

    A leg at a lower level is quicker, so a drone may have to wait a little longer than its route was timed for.
    """
    problem = tower.problem
    while True:
        until_s = problem.period_end_s(problem.period_at(ready_s))
        cleared = tower.first_takeoff(sortie, ready_s, math.nextafter(until_s, 0))
        if cleared is None or not windows:
            return cleared
        first_s, last_s = _takeoff_window(tower, cleared.sortie, windows)
        if max(first_s, cleared.start_s) > last_s + _ROUNDING_S:
            return None
        if cleared.start_s >= first_s - _ROUNDING_S:
            return cleared
        ready_s = first_s


def _takeoff_window(tower: Tower, sortie: Sortie, windows: dict[int, Window]) -> Window:
    """The first and the last take-off with which each hand-over begins in its window."""
    first_s = -math.inf
    last_s = math.inf
    away_s = 0.0
    for order, leg in zip(sortie.parcels, tower.builder.legs(sortie)):
        away_s += leg.flying_s
        if order in windows:
            opens_s, closes_s = windows[order]
            first_s = max(first_s, opens_s - away_s)
            last_s = min(last_s, closes_s - away_s)
        away_s += leg.service_s
    return first_s, last_s

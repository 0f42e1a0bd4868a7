"""The drones that trucks have yet to recover when a day is planned again, as rows of the tables.

The search chooses where in its route a truck fetches one, as it does for a hand-over. So their rows follow those of the
orders in every table that has one for each, and have the first rank.
"""

import math
from collections.abc import Iterator

import numpy as np

from geodelivery.model.day_under_way import AwaitedDrone
from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import Vehicle
from geodelivery.planners.engine.data.drone_tables import Air
from geodelivery.planners.engine.data.order_legs import HOP
from geodelivery.planners.engine.data.records import BY_TRUCK, NONE
from geodelivery.planners.engine.data.spans import NEVER_S, Timing
from geodelivery.planners.fixed_stops import fixed_stops


def awaited_drones(problem: Problem) -> list[tuple[Vehicle, AwaitedDrone]]:
    """Each with its truck, in the order of their rows."""
    pairs = ((truck, drone) for truck in problem.resumed_fleet if truck.start for drone in truck.start.awaited)
    return sorted(pairs, key=lambda pair: pair[1].sortie)


def recovery_timings(problem: Problem) -> Iterator[Timing]:
    for _, drone in awaited_drones(problem):
        yield Timing(problem.settings.drone.recovery_s, drone.from_s, min(drone.until_s, NEVER_S), 0, 0)


def ways_to_recover(problem: Problem, kinds: list[Vehicle]) -> np.ndarray:
    """By kind of vehicle and drone, BY_TRUCK for its own truck, if that can get there."""
    awaited = awaited_drones(problem)
    ways = np.zeros((len(kinds), len(awaited)), np.uint8)
    for column, (truck, drone) in enumerate(awaited):
        is_on_its_way = truck.type.stops is None or drone.place in (fixed_stops(problem, truck) or ())
        if is_on_its_way and np.isfinite(sum(problem.least_drives_s(truck)))[drone.place]:
            ways[[kind.start == truck.start for kind in kinds], column] = BY_TRUCK
    return ways


def without_flights_to(air: Air, awaited: int) -> Air:
    """The drones' tables with some more rows, to which nothing can be flown."""
    if not awaited:
        return air
    (types, _, places), parcel = air.hops.shape, air.parcels.dtype
    return air._replace(
        parcels=np.concatenate([air.parcels, np.zeros((types, awaited), parcel)], axis=1, dtype=parcel),
        hops=np.hstack([air.hops, np.full((types, awaited, places), math.inf).astype(HOP)]),
        near_pads=np.vstack([air.near_pads, np.full((awaited, air.near_pads.shape[1]), NONE)]),
    )


def fill_awaited(problem: Problem, orders: np.ndarray, visits: np.ndarray) -> None:
    """Write into their rows which drones and packs of their trucks they are."""
    orders["drone"] = NONE
    orders["pack"] = NONE
    for at, (truck, awaited) in enumerate(awaited_drones(problem), len(problem.deliveries)):
        assert truck.start is not None
        drones, packs = ([kit.name for kit in kits] for kits in (truck.start.drones, truck.start.packs))
        orders["awaited_sortie"][at] = awaited.sortie
        orders["has_landed"][at] = awaited.has_landed
        orders["drone"][at] = drones.index(awaited.drone) if awaited.drone in drones else NONE
        orders["pack"][at] = packs.index(awaited.pack) if awaited.pack in packs else NONE
        visits["is_on_road"][at] = True

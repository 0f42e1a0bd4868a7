"""Which vehicle could serve which order, and in what way, if it had no other."""

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import Station, Vehicle
from geodelivery.planners.engine.data.drone_tables import ADDRESS, DEPOT, REMOTE, SITE, Air
from geodelivery.planners.engine.data.records import BY_DRONE, BY_TRUCK, UNLIMITED
from geodelivery.planners.fixed_stops import fixed_stops
from geodelivery.planners.unservable_reasons import against_carrying, against_truck

_ROUNDING = 1 + 1e-6


def ways_to_serve(problem: Problem, air: Air, kinds: dict[Vehicle, int]) -> np.ndarray:
    """BY_TRUCK and BY_DRONE as bits, by kind of vehicle and order. `kinds` gives each one's type of drone."""
    items = problem.deliveries
    ways = np.zeros((len(kinds), len(items)), np.uint8)
    in_range: dict[tuple[int, bytes], np.ndarray] = {}
    for row, (vehicle, drone) in zip(ways, kinds.items()):
        if not isinstance(vehicle, Station):
            row[np.array([not against_truck(problem, item, vehicle) for item in items], bool)] = BY_TRUCK
        pads = _usable_pads(problem, air, vehicle)
        if pads.any():
            key = drone, pads.tobytes()
            if key not in in_range:
                in_range[key] = _is_in_range(air, drone, pads)
            is_carried = np.array([not against_carrying(problem, item, vehicle) for item in items], bool)
            row[in_range[key] & is_carried] |= BY_DRONE
    return ways


def _usable_pads(problem: Problem, air: Air, vehicle: Vehicle) -> np.ndarray:
    kinds = air.pads["kind"]
    places = np.arange(len(kinds))
    if isinstance(vehicle, Station):
        return (places == vehicle.depot) & (vehicle.type.drones != 0)
    carries = problem.drones_on(vehicle) != 0
    usable = (kinds == REMOTE) | (np.isin(kinds, [ADDRESS, SITE]) & carries)
    if vehicle.type.stops is not None:
        usable &= np.isin(places, fixed_stops(problem, vehicle) or [])
    if problem.settings.rules.meets:
        is_own = (places == vehicle.first_place) | (places == vehicle.depot) | (places == vehicle.end)
        usable |= (kinds == DEPOT) & is_own & carries
    else:
        usable |= (kinds == DEPOT) & (places == vehicle.end) & (air.pads["drones"] == UNLIMITED)
    return usable & np.isfinite(sum(problem.least_drives_s(vehicle)))


def _is_in_range(air: Air, drone: int, pads: np.ndarray) -> np.ndarray:
    out_wh, back_wh = (air.hops[drone][leg].min(axis=1, initial=np.inf, where=pads) for leg in ("out_wh", "back_wh"))
    return out_wh + back_wh <= air.types["usable_wh"][drone] * _ROUNDING

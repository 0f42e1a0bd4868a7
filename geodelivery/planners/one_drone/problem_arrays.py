"""A tandem problem as arrays, for the split, the exact solver and the published methods. A truck has one drone here.

Routes are orders of items. The items are: the parcels; the sites, which are optional stops; a start and an end for
each route; and each parcel once more, as a loop flown from the stop before it. The trucks' routes come first, then
one for each depot drone.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import record
from geodelivery.model.problem import Problem
from geodelivery.planners.nearest_orders import near_parcels
from geodelivery.settings.drone import Drone

CARRIED, ALONE = 0, 1

ITEM = record("service weight hand_over", "place parcel by_truck meets flies flies_alone looped bound")
DRONE = record("usable payload handling recovery mass exponent", "parcels lands")
RULES = record("capacity recharge", "trucks routes parcels sites first_loop depot loops preloaded carries")


@by_reference
class Tables(NamedTuple):
    """A tandem problem as arrays.

    `out` and `back` are the carried drone's legs by parcel and meeting place. `fly` has both drones' legs.

    A parcel that is `bound` must be flown from the site that its `serve_by` names.
    """

    rules: np.ndarray
    items: np.ndarray
    drones: np.ndarray
    drive: np.ndarray
    fly: np.ndarray
    out: np.ndarray
    back: np.ndarray
    near: np.ndarray


def start_item(rules: np.void, route: int) -> int:
    """The item at which a route starts. Its end is the item after that."""
    return int(rules["parcels"] + rules["sites"] + 2 * route)


def depot_drone_count(problem: Problem) -> int:
    return (problem.drones_at(problem.depot) or 0) * problem.depot.launch


def build_split_tables(problem: Problem) -> Tables:
    settings, depot, truck = problem.settings, problem.depot.place, problem.settings.truck
    carried, alone = problem.fleet["drone"], problem.fleet["depot_drone"]
    carries, routes = truck.drones != 0, truck.count + depot_drone_count(problem)
    places = np.array([item.place for item in problem.deliveries])
    fly = np.array([problem.fly_s, problem.fly_s_of("depot_drone")], float)
    for legs in fly:  # Parcels for one address are handed over in one landing.
        np.fill_diagonal(legs, 0)
    meets = problem.on_road & np.isin(np.arange(len(problem.on_road)), list(problem.launch_places)) & carries
    out, back = _legs(problem, places, meets)
    hubs = sorted({site.place for site in problem.sites if site.place != depot and meets[site.place]})

    rows = []
    for at, item in enumerate(problem.deliveries):
        bound = item.serve_by not in (None, "drone", "truck")
        by_truck = problem.on_road[item.place] and not item.why_not_by_truck
        flies = not item.why_not_on(carried) and np.isfinite(out[at]).any()
        flies_alone = routes > truck.count and item.serve_by in (None, "drone", problem.depot.id)
        flies_alone = flies_alone and not item.why_not_on(alone) and 0 < fly[ALONE, depot, item.place] < np.inf
        times = (
            item.service(truck.service_s),
            item.weight_kg,
            item.service(carried.service_s),
        )
        rows.append((*times, item.place, at, by_truck, meets[item.place], flies, flies_alone, False, bound))
    loops = np.array(rows, ITEM)
    loops["by_truck"] = loops["flies_alone"] = False
    loops["meets"] = loops["looped"] = True
    rows += [
        (0, 0, 0, place, -1, True, meets[place], False, False, False, False) for place in hubs + [depot] * 2 * routes
    ]
    limits = truck.capacity_kg or math.inf, carried.recharge_rate or math.inf
    counts = truck.count, routes, len(places), len(hubs), len(rows), depot
    rules = np.array([(*limits, *counts, settings.tandem.loops, settings.tandem.preloaded, carries)], RULES)
    drones = np.array([_drone(carried)], DRONE)
    near = near_parcels(problem, np.r_[places, hubs].astype(int))
    return Tables(
        rules,
        np.r_[np.array(rows, ITEM), loops],
        drones,
        np.ascontiguousarray(problem.drive_s, float),
        fly,
        out,
        back,
        near,
    )


def _drone(drone: Drone) -> tuple[float, ...]:
    limits = drone.usable_s, drone.payload_kg, drone.handling_s, drone.recovery_s
    return *limits, drone.mass_kg, drone.payload_exponent, drone.parcels, drone.lands_to_deliver


def _legs(problem: Problem, places: np.ndarray, meets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    out, back = (np.where(meets, legs, np.inf) for legs in (problem.fly_s.T[places], problem.fly_s[places]))
    out[np.arange(len(places)), places] = back[np.arange(len(places)), places] = np.inf
    if nearest := problem.settings.tandem.nearest_meetings:
        far = (out + back).argsort(axis=1, kind="stable").argsort(axis=1) >= nearest
        out[far] = back[far] = np.inf
    for at, item in enumerate(problem.deliveries):
        if item.serve_by not in (None, "drone", "truck"):
            out[at, np.arange(len(meets)) != problem.place_of(item.serve_by, f"serve_by of '{item.id}'")] = np.inf
    return np.ascontiguousarray(out), np.ascontiguousarray(back)

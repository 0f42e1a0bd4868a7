"""The first parts: areas whose trucks should all take about as long."""

import math

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment
from scipy.spatial import KDTree

from geodelivery.model.problem import Problem
from geodelivery.planners.divided.assign_bases_and_unserved import count_of_parts, hand_out_orders, hand_out_stations
from geodelivery.planners.divided.bisection import bisect
from geodelivery.planners.divided.part_record import Part, Tour
from geodelivery.planners.divided.scarce_trucks import Scarcity

_SPEED_MS = 10.0
"""A guess at a truck's speed as the crow flies. The rounds mend what it gets wrong."""
_MOST_UNEVEN = 2.5
_DIRECTIONS = 8


def first_parts(problem: Problem, xy: np.ndarray) -> list[Part]:
    random = np.random.default_rng(problem.settings.search.seed)
    addresses = xy[[item.place for item in problem.deliveries]]
    depots = xy[[truck.depot for truck in problem.trucks]]
    count = count_of_parts(len(addresses), len(depots))
    seats = np.arange(len(depots)) % count
    groups = bisect(addresses, _shares(problem, addresses, depots), np.bincount(seats), random, _DIRECTIONS)
    trucks = random.permutation(len(depots))
    if len(np.unique(depots, axis=0)) > 1:
        centres = np.array([addresses[group].mean(axis=0) for group in groups])
        apart = np.linalg.norm(centres[seats, None] - depots[trucks], axis=2)
        trucks = trucks[linear_sum_assignment(apart**2)[1]]
    parts = [Part([Tour(truck, []) for truck in sorted(trucks[seats == at].tolist())]) for at in range(count)]
    areas = [addresses[group] for group in groups]
    hand_out_stations(problem, xy, parts, areas)
    hand_out_orders(problem, xy, parts, areas, list(range(len(addresses))), {}, Scarcity(problem))
    return parts


def _shares(problem: Problem, addresses: np.ndarray, depots: np.ndarray) -> np.ndarray:
    """How much of the fleet each order takes: by its time, or by its weight if that is more."""
    shares = np.full(len(addresses), 1 / len(addresses))
    if problem.settings.objective != "cost":
        shares = _shares_of_time(problem, addresses, depots)
    room_kg = sum(math.inf if truck.type.reloads else truck.type.capacity_kg or math.inf for truck in problem.trucks)
    return np.maximum(shares, np.array([item.weight_kg for item in problem.deliveries]) / room_kg)


def _shares_of_time(problem: Problem, addresses: np.ndarray, depots: np.ndarray) -> np.ndarray:
    """How much of a truck's day each order takes.

    A truck that works far from its depot has less of the day left for its orders.
    """
    usual_s = problem.trucks[0].type.service_s
    between_m = KDTree(addresses).query(addresses, 3)[0][:, -1]
    work_s = np.array([item.service(usual_s) for item in problem.deliveries]) + between_m / _SPEED_MS + 1
    away_s = 2 * KDTree(depots).query(addresses)[0] / _SPEED_MS

    def left_s(day_s: float) -> np.ndarray:
        return np.maximum(day_s - away_s, day_s / _MOST_UNEVEN)

    most_s = 2 * _MOST_UNEVEN * work_s.sum()
    day_s = brentq(lambda day_s: (work_s / left_s(day_s)).sum() - len(depots), 1e-6, most_s)
    return work_s / left_s(day_s) / len(depots)

"""Dividing the customers between the depot's drones and the trucks (section IV-C-1)."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from geodelivery.planners.published.routing_heuristics import savings_routes, tabu_search
from geodelivery.planners.published.wang.customer_moves import driven_to, flown_to, removal, with_customer
from geodelivery.planners.published.wang.instance import AT_DEPOT, DEPOT, Area, Segment
from geodelivery.planners.published.wang.solution_state import Change, Schedule

ROUNDS = 3

TruckWork = Callable[[int, list[int]], list[Segment]]
"""From a truck and its route to its segments."""


def truck_routes(area: Area, nodes: list[int], random: np.random.Generator) -> list[list[int]]:
    """Savings routes, improved by tabu search, for those of some customers whom a truck may serve."""
    weights = np.array(area.weight_kg)
    nodes = [node for node in nodes if area.by_truck[node]]
    routes = savings_routes(area.drive_s, nodes, weights, area.trucks, area.capacity_kg)
    return tabu_search(area.drive_s, routes, weights, area.capacity_kg, random)


def balanced(area: Area, work_of: TruckWork, random: np.random.Generator) -> Iterator[Schedule]:
    """The best schedule so far, after each round.

    At first the depot's drones have all that they can reach. A round plans both kinds of route, and then hands
    customers back to the trucks.
    """
    flown = [node for node in area.customers if _in_reach(area, node)]
    schedules = []
    for _ in range(ROUNDS):
        segments = depot_sorties(area, flown)
        others = sorted(set(area.customers) - set(flown))
        for truck, route in enumerate(truck_routes(area, others, random)):
            segments += work_of(truck, route)
        schedule = Schedule(area, segments)
        _fit_in_unserved(schedule)
        hand_back(schedule)
        schedules.append(schedule)
        yield min(schedules, key=lambda schedule: (len(schedule.unserved()), schedule.score))
        still_flown = sorted(node for drone in area.depot_drones for node in schedule.served_by(drone))
        if still_flown == flown:
            return
        flown = still_flown


def _in_reach(area: Area, node: int) -> bool:
    return bool(area.depot_drones) and area.sortie_s(area.depot_drones[0], DEPOT, (node,), DEPOT) < math.inf


def depot_sorties(area: Area, nodes: list[int]) -> list[Segment]:
    """The sorties of the depot's drones.

    Each starts with the nearest customer who is left. The longest goes first, to the drone that is free first.
    """
    left = sorted(nodes, key=area.at_depot.rows[DEPOT].__getitem__)
    sorties = []
    while left:
        sortie = area.segment(area.depot_drones[0], AT_DEPOT, (left.pop(0),))
        while longer := _grown(area, sortie, left):
            left = [node for node in left if node not in longer.flown]
            sortie = longer
        sorties.append(sortie)
    free_s = dict.fromkeys(area.depot_drones, 0.0)
    assigned = []
    for sortie in sorted(sorties, key=lambda sortie: sortie.time_s, reverse=True):
        drone = min(free_s, key=free_s.__getitem__)
        free_s[drone] += sortie.time_s
        assigned.append(sortie._replace(vehicle=drone))
    return assigned


def _grown(area: Area, sortie: Segment, left: list[int]) -> Segment | None:
    """The sortie with the customer who adds least to it, of those who fit."""
    if len(sortie.flown) == area.at_depot.parcels:
        return None
    options = (flown_to(area, sortie, node) for node in left)
    return min(
        (option for option in options if option.time_s < math.inf), key=lambda option: option.time_s, default=None
    )


def _fit_in_unserved(schedule: Schedule) -> None:
    """Insert the customers that have no route.

    The savings routes leave out customers off the roads, and those for whom no truck has room.
    """
    for node in schedule.unserved():
        changes = [
            Change((segment,), (longer,))
            for segment in schedule.segments
            for longer in with_customer(schedule.area, segment, node)
        ]
        schedule.apply_best(changes)


def hand_back(schedule: Schedule) -> None:
    """Relieve the depot's drones. While a depot drone is the last one home, one of its customers goes to a truck."""
    while not schedule.area.is_truck(schedule.last_home) and (change := _handed_back(schedule)):
        schedule.apply(change)


def _handed_back(schedule: Schedule) -> Change | None:
    """A change that gives a customer of the last drone to a truck.

    The farthest customer goes where that adds least, to a truck that has room and would still be home sooner.
    """
    area = schedule.area
    makespan_s = schedule.score.makespan_s
    targets = [segment for segments in schedule.work[: area.trucks] for segment in segments]
    for node in sorted(schedule.served_by(schedule.last_home), key=area.at_depot.rows[DEPOT].__getitem__, reverse=True):
        taken = removal(schedule, node)
        options = [Change((target,), (driven_to(area, target, node),)) for target in targets]
        for option in sorted(options, key=lambda option: option.added_s):
            change = Change(taken.old + option.old, taken.new + option.new)
            if schedule.times_s[option.old[0].vehicle] + option.added_s < makespan_s and schedule.allows(change):
                return change
    return None

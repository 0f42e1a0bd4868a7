"""How many trucks work in each part. Moving a few orders at a time, the search would take long to change that."""

import math

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.planners.divided.part_record import Part, Tour, orders_in
from geodelivery.planners.divided.part_resources import kind_of
from geodelivery.planners.engine import RELOAD, SERVE

_FULL_SHARE = 0.95
_IDLE_SHARE = 0.3
"""A truck that is home within this share of its part's day is free to work elsewhere."""


def restaff(problem: Problem, parts: list[Part]) -> None:
    """Move trucks between the parts.

    It goes by the hours of the routes, so it needs alike trucks, and orders that may come at any time.
    """
    is_bound = any(item.has_window or item.ordered_s for item in problem.deliveries)
    is_timed = any(tour.finish_s for part in parts for tour in part.tours)
    if is_bound or not is_timed or len(set(map(kind_of, problem.trucks))) > 1:
        return
    for part in parts:
        part.tours.sort(key=lambda tour: -tour.finish_s)
    if problem.settings.objective != "cost":
        _even_out(problem, parts)
    elif problem.trucks[0].type.cost_per_vehicle:
        _thin_out(problem, parts)


def _even_out(problem: Problem, parts: list[Part]) -> None:
    """Move trucks from parts that finish early to those that finish late."""
    work_s = np.array([sum(tour.finish_s for tour in part.tours) for part in parts])
    trucks = np.array([len(part.tours) for part in parts])
    # Neighbours follow each other in the list, so rounding the running sum leaves every district its due.
    due = np.diff(np.r_[0, (work_s.cumsum() / work_s.sum() * trucks.sum()).round()]).astype(int)
    freed = []
    for part, count in zip(parts, due):
        least = _least_for_the_load(problem, part)
        idle_s = _IDLE_SHARE * part.tours[0].finish_s
        while len(part.tours) > least and (len(part.tours) > count or part.tours[-1].finish_s < idle_s):
            freed.append(_dissolve(part, len(part.tours) - 1))
    for truck in freed:
        _halve_the_longest(parts[(due - [len(part.tours) for part in parts]).argmax()], truck)


def _thin_out(problem: Problem, parts: list[Part]) -> None:
    """Offer a part's shortest route to the others, if they have the time. Its truck stays for what they cannot take."""
    day_s = max(part.tours[0].finish_s for part in parts)
    for part in parts:
        hours_s = [tour.finish_s for tour in part.tours if tour.tasks]
        if len(hours_s) > max(math.ceil(sum(hours_s) / day_s), _least_for_the_load(problem, part)):
            part.tours.append(Tour(_dissolve(part, len(hours_s) - 1), []))


def _least_for_the_load(problem: Problem, part: Part) -> int:
    truck = problem.trucks[0].type
    room_kg = _FULL_SHARE * (math.inf if truck.reloads else truck.capacity_kg or math.inf)
    return max(1, math.ceil(sum(problem.deliveries[order].weight_kg for order in part.served) / room_kg))


def _dissolve(part: Part, at: int) -> int:
    """Give up a route, and return the truck that is then free."""
    tour = part.tours.pop(at)
    part.unserved += orders_in(tour.tasks)
    return tour.truck


def _halve_the_longest(part: Part, truck: int) -> None:
    """Give a truck half of a part's longest route.

    An empty truck would take an order near its depot, and then be no neighbour of the routes that need its help.
    """
    tour = max(part.tours, key=lambda tour: tour.finish_s)
    part.tours.remove(tour)
    driven = [task for task in tour.tasks if task.kind in (SERVE, RELOAD)]
    part.unserved += sorted(set(orders_in(tour.tasks)) - set(orders_in(driven)))
    middle, half_s = len(driven) // 2, tour.finish_s / 2
    part.tours += [Tour(tour.truck, driven[:middle], half_s), Tour(truck, driven[middle:], half_s)]

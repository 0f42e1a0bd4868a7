"""What a part has to serve its orders with. An order that it cannot serve goes to a part with something else."""

import bisect
import math
from collections import Counter
from dataclasses import replace

from geodelivery.model.plan import grouped
from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.vehicles import Vehicle
from geodelivery.planners.divided.part_record import Part
from geodelivery.planners.unservable_reasons import against_carrying

Resources = frozenset[Vehicle | int]
"""Kinds of truck, and places that keep drones or that few may fly from."""

Refusals = dict[int, Resources]
"""By order, the means of the parts that could not have served it even as their only one."""

NO_MEANS: Resources = frozenset()

_MOST_TRUCKS_AT_A_PAD = 50


def kind_of(truck: Vehicle) -> Vehicle:
    return replace(truck, id="")


def resources_of(problem: Problem, part: Part) -> Resources:
    kinds = {kind_of(problem.trucks[tour.truck]) for tour in part.tours}
    if not problem.settings.rules.flies:
        return frozenset(kinds)
    with_drones = {place for place in part.stations if problem.drones_at(problem.site_at[place]) != 0}
    return frozenset(kinds | with_drones | (crowded_depots(problem) & set(part.stations)))


def crowded_depots(problem: Problem) -> set[int]:
    """Where drones that keep apart would queue for hours. Only the part with a depot's own drones may fly there."""
    if not (problem.settings.rules.meets and problem.separates):
        return set()
    trucks = Counter(place for truck in problem.trucks for place in {truck.depot, truck.end} if place is not None)
    return {place for place, count in trucks.items() if count > _MOST_TRUCKS_AT_A_PAD}


def carriers_of(problem: Problem) -> list[frozenset[int]]:
    """For each order, the numbers of the trucks that may carry it. Orders that ask the same share one set."""
    kinds = grouped(range(len(problem.trucks)), lambda number: kind_of(problem.trucks[number]))
    limits_kg = sorted({kind.type.capacity_kg or math.inf for kind in kinds})
    limits_m3 = sorted({kind.type.capacity_m3 or math.inf for kind in kinds})
    by_demands: dict[tuple[object, ...], frozenset[int]] = {}
    carriers = []
    for item in problem.deliveries:
        by_weight = bisect.bisect_left(limits_kg, max(item.weight_kg, item.pickup_kg))
        demands = item.needs, item.warehouse, by_weight, bisect.bisect_left(limits_m3, item.volume_m3)
        if demands not in by_demands:
            able = (numbers for kind, numbers in kinds.items() if may_carry(problem, kind, item))
            by_demands[demands] = frozenset[int]().union(*able)
        carriers.append(by_demands[demands])
    return carriers


def may_carry(problem: Problem, truck: Vehicle, item: Delivery) -> bool:
    """Whether a truck may carry an order, as far as can be told without roads and flight paths."""
    return set(item.needs) <= set(truck.skills) and against_carrying(problem, item, truck) is None

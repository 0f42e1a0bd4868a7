"""What a part has to serve its orders with. An order that it cannot serve goes to a part with something else."""

from dataclasses import replace

from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.trucks import Vehicle
from geodelivery.planners.divided.parts import Part
from geodelivery.planners.reasons import against_carrying

Means = frozenset[Vehicle | int]
"""Kinds of truck, and places that keep drones."""

Refusals = dict[int, Means]
"""By order, the means of the parts that could not have served it even as their only one."""

NO_MEANS: Means = frozenset()


def kind_of(truck: Vehicle) -> Vehicle:
    return replace(truck, id="")


def means_of(problem: Problem, part: Part) -> Means:
    kinds = {kind_of(problem.trucks[tour.truck]) for tour in part.tours}
    if not problem.settings.rules.flies:
        return frozenset(kinds)
    return frozenset(kinds | {place for place in part.stations if problem.drones_at(problem.site_at[place]) != 0})


def may_carry(problem: Problem, truck: Vehicle, item: Delivery) -> bool:
    """As far as can be told without roads and flight paths."""
    return set(item.needs) <= set(truck.skills) and against_carrying(problem, item, truck) is None

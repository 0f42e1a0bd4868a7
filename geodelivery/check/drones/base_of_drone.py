"""A base is the truck that a drone rides on, or the site that keeps it."""

from geodelivery.model.plan import Flight
from geodelivery.model.problem import Problem

Base = str | int
"""A truck's name, or a site's place."""


def base_of(first_leg: Flight) -> Base:
    return first_leg.carrier or first_leg.from_no


def base_name(problem: Problem, base: Base) -> str:
    return base if isinstance(base, str) else problem.names[base]


def drones_of(problem: Problem, base: Base) -> int | None:
    """How many drones a base has, or None for no limit."""
    if isinstance(base, str):
        truck = problem.truck_named(base)
        return problem.drones_on(truck) if truck else 0
    site = problem.site_at.get(base)
    return problem.drones_at(site) if site else 0

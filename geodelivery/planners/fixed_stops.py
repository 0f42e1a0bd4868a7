"""The stops that the user has fixed for a truck."""

from geodelivery.errors import InputError
from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import Vehicle


def fixed_stops(problem: Problem, truck: Vehicle) -> list[int] | None:
    """The places of `truck.stops`. Its depot and its end may be listed, and are left out unless they get a parcel."""
    names = truck.type.stops
    if names is None:
        return None
    if truck.type.count > 1:
        raise InputError(
            f"truck.stops fixes the order of one truck, but truck.count is {truck.type.count}. Remove one."
        )
    if truck.type.reloads:
        raise InputError("truck.stops fixes every stop, so truck.reloads could add none. Remove one.")
    there_s, back_s = problem.least_drives_s(truck)
    at_doors = {end.place for item in problem.deliveries for end in (item, item.shipped_from) if end}
    stops: list[int] = []
    for name in names:
        place = problem.place_of(name, "truck.stops")
        is_own = place in (truck.depot, truck.end)
        if there_s[place] + back_s[place] == float("inf"):
            raise InputError(f"truck.stops: no road leads to '{name}'. Remove it, or raise truck.max_walk_m.")
        if place in stops[:-1] and not is_own:
            raise InputError(f"truck.stops: lists the place of '{name}' twice. List each place once.")
        if place not in stops and (not is_own or place in at_doors):
            stops.append(place)
    return stops

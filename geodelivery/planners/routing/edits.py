"""A user's own choice of vehicles, launch places and order, as routes."""

from typing import NamedTuple

import numpy as np

from geodelivery.model.errors import raise_faults
from geodelivery.model.problem import Problem
from geodelivery.planners.reasons import against_drone, against_trucks
from geodelivery.planners.routing.tables import TRIP, Routes, Tables, Visit


class Choice(NamedTuple):
    """How one delivery is to be served: by a truck, or by drone from a place. `truck` is a wish, and may be None."""

    truck: str | None
    launch_place: int | None


def edited_routes(problem: Problem, tables: Tables, orders: dict[str, list[int]], choices: dict[int, Choice]) -> Routes:
    """Routes along each truck's order of places. A stop that a choice needs is added where it costs least."""
    rules, depot = tables.rules[0], problem.depot.place
    routes = {truck: [Visit(place) for place in dict.fromkeys(order)] for truck, order in orders.items()}
    for choice in choices.values():
        if choice.truck is not None:
            routes.setdefault(choice.truck, [])
    routes = routes or {"": []}
    start, ends = Visit(int(rules["start_node"])), {truck: Visit(int(rules["end_node"])) for truck in routes}
    faults = []
    for parcel, (truck, launch_place) in choices.items():
        item = problem.deliveries[parcel]
        node = item.place if launch_place is None else start.node if launch_place == depot else launch_place
        if launch_place is None and not tables.parcels["by_truck"][parcel]:
            faults.append(f"Delivery '{item.id}' cannot go by truck: {against_trucks(problem, item)}.")
        elif launch_place is None:
            _visit(problem, routes, truck, node).own.append(parcel)
        elif np.isinf(tables.flight[parcel, node, TRIP]):
            cause = against_drone(item, problem.settings.drone, problem.grounded, True)
            cause = cause or "it is out of range, serve_by names another site, or no drone may start there"
            faults.append(f"Delivery '{item.id}' cannot be flown from '{problem.names[launch_place]}': {cause}.")
        elif node == start.node:
            (ends[truck] if truck and np.isfinite(tables.flight[parcel, -1, TRIP]) else start).flown.append(parcel)
        else:
            _visit(problem, routes, truck, node).flown.append(parcel)
    raise_faults(faults)
    return [*([*route, ends[truck]] for truck, route in routes.items()), [start]]


def _visit(problem: Problem, routes: dict[str, list[Visit]], truck: str | None, place: int) -> Visit:
    candidates = list(routes.values()) if truck is None else [routes[truck]]
    if visit := next((visit for route in candidates for visit in route if visit.node == place), None):
        return visit
    drive_s, depot, detours = problem.drive_s, problem.depot.place, []
    for number, route in enumerate(candidates):
        places = np.array([depot, *(visit.node for visit in route), depot])
        added = drive_s[places[:-1], place] + drive_s[place, places[1:]] - drive_s[places[:-1], places[1:]]
        detours.append((added.min(), number, int(added.argmin())))
    _, number, position = min(detours)
    candidates[number].insert(position, visit := Visit(place))
    return visit

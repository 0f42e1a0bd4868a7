"""New trips for orders that only drones can serve. The search itself opens a trip only for a truck's own hand-over."""

from collections.abc import Iterator

import numpy as np

from geodelivery.planners.engine.records import BY_DRONE, LAUNCH, NONE, RECOVER, RELOAD, ROUND_TRIP
from geodelivery.planners.engine.routes import Routes, Task, load_state
from geodelivery.planners.engine.tables import Tables, recovery_of

_PADS_TRIED = 4
_ORDERS_TRIED = 20


def with_a_trip_for_drones(tables: Tables, routes: Routes) -> Routes | None:
    """The routes with one more such order, on a last trip of the truck that is home first with it, or None."""
    taken = {task.visit for route in routes for task in route}
    left = [order for order in np.flatnonzero(tables.orders["ways"] == BY_DRONE).tolist() if order not in taken]
    spare = next((at for at in np.flatnonzero(tables.visits["kind"] == RELOAD).tolist() if at not in taken), None)
    if spare is None:
        return None
    for order in left[:_ORDERS_TRIED]:
        found = []
        for number, flight in _flights(tables, order):
            route = [*routes[number], Task(spare, RELOAD, int(tables.trucks["depot"][number])), *flight]
            played = load_state(tables, [*([] for _ in range(number)), route], repaired=False).routes[number]
            if played["fault"] == NONE:
                found.append((played["totals"]["finish_s"], number, route))
        if found:
            _, number, route = min(found)
            return [*routes[:number], route, *routes[number + 1 :]]
    return None


def _flights(tables: Tables, order: int) -> Iterator[tuple[int, list[Task]]]:
    """Each truck that might fly an order after a reload, with the tasks for that."""
    near = [place for place in tables.air.near_pads[order, :_PADS_TRIED].tolist() if place != NONE]
    for number, truck in enumerate(tables.trucks):
        if not (truck["reloads"] and truck["is_loaded"] and tables.may_serve[truck["kind"], order]):
            continue
        if not tables.meetings:
            yield from ((number, [Task(order, ROUND_TRIP, place)]) for place in near)
            continue
        for place in [int(truck["depot"]), *near]:
            yield number, [Task(order, LAUNCH, place), Task(int(recovery_of(tables, order)), RECOVER, place)]

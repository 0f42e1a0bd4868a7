"""Tours of operations, as the split, the exact solver and the published methods have them, and the engine's routes."""

from dataclasses import dataclass

from geodelivery.planners import engine
from geodelivery.planners.engine import LAUNCH, LOAD, RECOVER, SERVE, Routes, Task
from geodelivery.planners.one_drone.problem_arrays import Tables


@dataclass(frozen=True)
class Operation:
    """The work from one meeting of truck and drone to the next.

    With no stops the truck waits; with no parcels the drone rides.

    `stops` are items. The two meet at the last, or at the item `before_serving`, whose hand-over is still to come. On a
    depot drone's tour, an operation is one sortie.
    """

    flown: tuple[int, ...]
    stops: tuple[int, ...] = ()
    before_serving: int | None = None


Tour = list[Operation]


def as_routes(split_tables: Tables, tables: engine.Tables, tours: list[Tour]) -> Routes:
    """The engine's routes for some tours. The trucks' tours come first, and then those of the depot's drones."""
    return [_as_route(split_tables, tables, tour) for tour in tours[: len(tables.trucks)]]


def _as_route(split_tables: Tables, tables: engine.Tables, tour: Tour) -> list[Task]:
    route = []
    place = int(split_tables.rules[0]["depot"])
    for operation in tour:
        route += [Task(parcel, LOAD, place) for parcel in operation.flown[:-1]]
        route += [Task(parcel, LAUNCH, place) for parcel in operation.flown[-1:]]
        for parcel, place in split_tables.items[["parcel", "place"]][list(operation.stops)].tolist():
            if parcel >= 0:
                route.append(Task(parcel, SERVE, place))
        if operation.before_serving is not None:
            place = int(split_tables.items["place"][operation.before_serving])
        route += [Task(engine.recovery_of(tables, parcel), RECOVER, place) for parcel in operation.flown[-1:]]
    return route


def as_order(split_tables: Tables, route: list[Task]) -> list[int]:
    """The items of a route, in an order from which the split can make the same sorties."""
    rules = split_tables.rules[0]
    sites = {
        int(split_tables.items["place"][item]): item
        for item in range(rules["parcels"], rules["parcels"] + rules["sites"])
    }
    served_at = {task.place for task in route if task.kind == SERVE}
    order: list[int] = []
    aboard: list[int] = []
    origin = place = rules["depot"]
    for task in route:
        if task.place != place:
            order += aboard
            aboard = []
            place = task.place
            if place in sites and place not in served_at:
                order.append(sites.pop(place))
        if task.kind == SERVE:
            order.append(task.visit)
        elif task.kind in (LOAD, LAUNCH):
            aboard.append(task.visit)
            origin = place
        elif origin == place and rules["loops"]:
            order += [parcel + int(rules["first_loop"]) for parcel in aboard]
            aboard = []
    return order + aboard

"""A share of the day's work, in the numbers of the whole problem."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from geodelivery.planners.engine import Task, is_order

MOST_ORDERS = 2500
"""A part takes no more unserved orders once it has so many in all."""

Tasks = list[Task]
"""A route as it is kept between parts. A task's `visit` is its order, also at a recovery, and NONE at a reload."""


class Tour(NamedTuple):
    truck: int  # its number in the problem
    tasks: Tasks
    finish_s: float = 0.0


@dataclass
class Part:
    """A share of the day's trucks and orders.

    No other part uses the drones of the places in `stations`. A depot has the routes of its own drones there.

    `unserved` orders are offered to the routes, and those that are `waiting` found no room in the part.
    """

    tours: list[Tour]
    stations: dict[int, list[Tasks]] = field(default_factory=dict)
    unserved: list[int] = field(default_factory=list)
    waiting: list[int] = field(default_factory=list)
    objective: float = 0.0  # without penalties

    @property
    def routes(self) -> Iterator[Tasks]:
        yield from (tour.tasks for tour in self.tours)
        for routes in self.stations.values():
            yield from routes

    @property
    def served(self) -> list[int]:
        return [order for tasks in self.routes for order in orders_in(tasks)]


def orders_in(tasks: Tasks) -> list[int]:
    return [task.visit for task in tasks if is_order(task.kind)]

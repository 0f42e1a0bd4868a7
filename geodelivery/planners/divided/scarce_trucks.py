"""Orders that few trucks can carry, for their skills, their size or their depot.

A part's search knows only its own trucks. Left alone, it fills the one truck with a skill with orders that a van of
another part could take, and leaves out those that need the skill. So scarce orders come first on the trucks that can
carry them, and an order that finds no room is offered to other trucks.
"""

import math

import numpy as np

from geodelivery.model.plan import grouped
from geodelivery.model.problem import Problem
from geodelivery.planners.divided.part_record import Part, Tour, orders_in
from geodelivery.planners.divided.part_resources import carriers_of
from geodelivery.planners.engine import RELOAD, SERVE, Tables

NO_TRUCKS = frozenset[int]()


class Scarcity:
    """Keeps room for the orders that few trucks can carry.

    An order's level is 0 if any truck can carry it, 1 if at least half can, 2 for a quarter, and so on.

    Where all orders have one level, nothing here changes the search.
    """

    def __init__(self, problem: Problem) -> None:
        self.carriers = carriers_of(problem)
        trucks = len(problem.trucks)
        self.levels = np.array([math.ceil(math.log2(trucks / (len(carriers) or trucks))) for carriers in self.carriers])
        self.is_even = len({level for level, carriers in zip(self.levels.tolist(), self.carriers) if carriers}) < 2
        self.offered_to: dict[int, frozenset[int]] = {}  # by order, the trucks that had no room for it
        self._emptied_for: set[tuple[int, int]] = set()  # an order and a truck

    def note_unserved(self, part: Part) -> None:
        """Remember the trucks that had no room for an order. Once that is all its carriers, it starts again."""
        trucks = frozenset(tour.truck for tour in part.tours)
        for order in () if self.is_even else part.unserved:
            tried = self.offered_to.get(order, NO_TRUCKS) | trucks
            self.offered_to[order] = trucks if self.carriers[order] <= tried else tried

    def make_room(self, part: Part) -> None:
        """Take the commoner orders off a truck for each unserved order that is scarcer. They are offered again.

        An order does that once to each truck, so that one which fits nowhere does not undo the search in every round.
        """
        for carriers, orders in grouped(part.unserved, self.carriers.__getitem__).items():
            level = self.levels[orders[0]]
            commoner = {
                at: int((self.levels[orders_in(tour.tasks)] < level).sum())
                for at, tour in enumerate(part.tours)
                if tour.truck in carriers and any((order, tour.truck) not in self._emptied_for for order in orders)
            }
            for at in sorted(filter(commoner.get, commoner), key=lambda at: -commoner[at])[: len(orders)]:
                truck, tasks, finish_s = part.tours[at]
                kept = [
                    task
                    for task in tasks
                    if task.kind == RELOAD or (task.kind == SERVE and self.levels[task.visit] >= level)
                ]
                part.tours[at] = Tour(truck, kept if orders_in(kept) else [], finish_s)
                part.unserved += sorted(set(orders_in(tasks)) - set(orders_in(kept)))
                self._emptied_for |= {(order, truck) for order in orders}

    def has_room(self, parts: list[Part], impossible: set[int]) -> bool:
        """Whether some part has served all the common orders that it was offered, and so may take more.

        If none has, the fleet is too small, and a scarce order is worth no more than any other.
        """
        common = np.median(self.levels)
        return not all(any(self.levels[at] <= common for at in set(part.unserved) - impossible) for part in parts)


def scarce_first(tables: Tables, levels: np.ndarray) -> Tables:
    """Tables in which, of the orders of one priority, those of a higher level are served first."""
    orders = tables.orders.copy()
    levels = np.where(orders["is_optional"], 0, levels)
    orders["rank"] = np.unique(orders["rank"] * (levels.max() + 1) - levels, return_inverse=True)[1]
    return tables._replace(orders=orders)

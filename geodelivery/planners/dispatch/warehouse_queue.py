"""A warehouse's queue, and what a drone takes from it."""

import bisect
import itertools
import math
from functools import partial

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.planners.dispatch.sortie_loading import Loading, Timing, load_in_turn, load_most, new_loading
from geodelivery.planners.dispatch.warehouse_choice import Reach

IN_VIEW = 32
"""A drone chooses among this many orders from the head of the queue, so that long queues cost no more."""
_SOON_IN_VIEW = 8
"""It also sees this many of those that are next to fall due."""
_REMEMBERED = 4 * IN_VIEW


def from_row_one(values: np.ndarray | list[float]) -> np.ndarray:
    """The values of some orders, after a 0 for the warehouse."""
    return np.concatenate(([0.0], values))


class Warehouse:
    """The orders that wait at a warehouse.

    Queues hold (order time, order), so the oldest is first.

    An order with windows is in them only while it is due. Before that it is on the shelf, as (time due, order).
    """

    def __init__(self, place: int, problem: Problem, reach: Reach) -> None:
        self.place, self.problem, self.reach = place, problem, reach
        self.queue: list[tuple[float, int]] = []
        self.premium: list[tuple[float, int]] = []
        self._shelf: list[tuple[float, int]] = []
        self._due_s: dict[int, float] = {}
        self._queued: set[int] = set()
        self.departures = 0
        self.by_customer: dict[str | int, list[int]] = {}
        self.joined_s: dict[int, float] = {}
        self.departures_s = [-math.inf, -math.inf]
        # The legs among the orders that were lately in view, by a slot for each.
        self._slots: dict[int, int] = {}
        self._metres, self._seconds = (
            np.empty((_REMEMBERED,) * 2),
            np.empty((len(problem.fleet), _REMEMBERED, _REMEMBERED)),
        )

    def enter(self, reach: Reach) -> None:
        """Go over to the legs of another period."""
        self.reach = reach
        self._slots.clear()

    def _lists(self, order: int) -> tuple[list[int], list[list[tuple[float, int]]]]:
        item = self.problem.deliveries[order]
        return self.by_customer.setdefault(item.customer or item.place, []), [
            self.queue,
            *[self.premium] * item.premium,
        ]

    def review(self, order: int, now: float) -> float:
        """Put an order in the queue, on the shelf or aside. Returns when to look at it again in this period."""
        if not self.reach.has_window[order]:
            self._join(order, now)
            return math.inf
        self._withdraw(order)
        spans = [span for span in self.reach.due_spans(self.place, order) if now <= span[1]]
        due_s = min((first_s for first_s, _ in spans if first_s > now), default=math.inf)
        ends_s = [last_s for first_s, last_s in spans if first_s <= now]
        if ends_s:
            self._join(order, now)
            return min(due_s, math.nextafter(max(ends_s), math.inf))
        if spans:
            self._due_s[order] = due_s
            bisect.insort(self._shelf, (due_s, order))
        return due_s

    def _join(self, order: int, now: float) -> None:
        same, queues = self._lists(order)
        same.append(order)
        self._queued.add(order)
        self.joined_s.setdefault(order, now)
        for queue in queues:
            bisect.insort(queue, (self.problem.deliveries[order].ordered_s, order))

    def _withdraw(self, order: int) -> None:
        if order in self._due_s:
            del self._shelf[bisect.bisect_left(self._shelf, (self._due_s.pop(order), order))]
        elif order in self._queued:
            self._queued.remove(order)
            same, queues = self._lists(order)
            same.remove(order)
            for queue in queues:
                del queue[bisect.bisect_left(queue, (self.problem.deliveries[order].ordered_s, order))]

    def soon_due(self) -> list[int]:
        return [order for _, order in self._shelf[:_SOON_IN_VIEW]]

    def remove(self, orders: list[int], now: float) -> None:
        """Note a departure."""
        self.departures += 1
        for order in orders:
            self._withdraw(order)
        if now > self.departures_s[-1]:
            self.departures_s = [self.departures_s[-1], now]

    def choose(self, drone_type: str, now: float) -> list[int]:
        """The orders for one drone under a policy that loads drones in turn, in the order of its route."""
        policy = self.problem.settings.dispatch.policy
        takes = partial(self.reach.is_due, self.place, drone_type, now=now)
        orders = list(itertools.islice((order for _, order in self.queue if takes(order)), IN_VIEW))
        if not orders:
            return []
        passed_over_s = self.departures_s[-1 if now > self.departures_s[-1] else 0]
        if policy == "premium":
            # One seat goes to the oldest order that was left behind before, so none waits for ever.
            first = orders[: self.joined_s[orders[0]] <= passed_over_s]
            premium = itertools.islice((order for _, order in self.premium if takes(order)), IN_VIEW // 2)
            with_own = (
                other for order in premium for other in (order, *self._lists(order)[0][:IN_VIEW]) if takes(other)
            )
            orders = list(dict.fromkeys((*first, *with_own, *orders)))[:IN_VIEW]
        loading = self._loading(orders, drone_type, now)
        if policy == "optimal":
            route = load_most(loading, np.array([False] + [self.joined_s[order] <= passed_over_s for order in orders]))
        else:
            route = load_in_turn(loading, list(range(1, len(orders) + 1)))
        return self._topped_up([orders[at - 1] for at in route], drone_type, now)

    def _topped_up(self, load: list[int], drone_type: str, now: float) -> list[int]:
        """A load with its spare carriers filled.

        Spare carriers take orders that are not due yet, if the route gets to them once their windows are open.
        """
        soon = [order for order in self.soon_due() if now <= self.reach.open_by_s(self.place, drone_type, order)]
        if not soon or len(load) in (0, self.problem.fleet[drone_type].parcels):
            return load
        orders = load + soon
        route = load_in_turn(self._loading(orders, drone_type, now), list(range(1, len(orders) + 1)), len(load))
        return [orders[at - 1] for at in route]

    def _loading(self, orders: list[int], drone_type: str, now: float) -> Loading:
        return new_loading(
            *self.matrices(orders, list(self.problem.fleet).index(drone_type)),
            from_row_one(self.reach.weight_kg[orders]),
            from_row_one(self.reach.hover_s[drone_type][orders]),
            self.problem.fleet[drone_type],
            self.timing(orders, drone_type, now),
        )

    def timing(self, orders: list[int], drone_type: str, now: float) -> Timing:
        opens_s = np.zeros(len(orders) + 1)
        closes_s = np.full(len(orders) + 1, math.inf)
        for row, order in enumerate(orders, 1):
            if self.reach.has_window[order]:
                first_s, last_s = self.reach.next_window(self.place, drone_type, order, now)
                opens_s[row] = first_s - now
                closes_s[row] = last_s - now
        return Timing(from_row_one(self.reach.service_s[drone_type][orders]), opens_s, closes_s)

    def matrices(self, orders: list[int], drone_type: int) -> tuple[np.ndarray, np.ndarray]:
        """The metres and the seconds without a load among some orders. Row 0 is the warehouse."""
        places, slots = self.reach.places[orders], self._slots_for(orders)
        among, rank = np.ix_(slots, slots), self.reach.airways.rank[places]
        unknown = np.isnan(self._metres[among]) & (rank[:, None] >= rank)
        for at in np.flatnonzero(unknown.any(axis=1)):
            metres, seconds = self.reach.airways.legs(int(places[at]), places[unknown[at]])
            fresh, others = slots[at], slots[unknown[at]]
            self._metres[fresh, others], self._metres[others, fresh] = metres.T
            self._seconds[:, fresh, others], self._seconds[:, others, fresh] = seconds[..., 0], seconds[..., 1]
        out_m, out_s = self.reach.legs[self.place]
        metres, seconds = np.zeros((2, len(orders) + 1, len(orders) + 1))
        metres[1:, 1:], seconds[1:, 1:] = self._metres[among], self._seconds[drone_type][among]
        metres[0, 1:], metres[1:, 0] = out_m[orders].T
        seconds[0, 1:], seconds[1:, 0] = out_s[drone_type, orders].T
        return metres, seconds

    def _slots_for(self, orders: list[int]) -> np.ndarray:
        """The order that has been out of view for longest gives up its slot."""
        for order in sorted(orders, key=lambda order: order not in self._slots):
            slot = self._slots.pop(order, None)
            if slot is None:
                slot = len(self._slots) if len(self._slots) < _REMEMBERED else self._slots.pop(next(iter(self._slots)))
                self._metres[slot], self._metres[:, slot], self._metres[slot, slot] = np.nan, np.nan, 0
                self._seconds[:, slot, slot] = 0
            self._slots[order] = slot
        return np.array([self._slots[order] for order in orders])

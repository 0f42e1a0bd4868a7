"""The policy `joint`: plan all orders in view on a warehouse's drones, free or not, and fly what is to leave now.

Assigning parcels to the drones together, with a look at what is left, follows Kuru et al. (2019). The costs and the
search are not theirs.
"""

import heapq
import itertools
import math

import numpy as np

from geodelivery.jit.compiled import layout
from geodelivery.model.dispatch_fleet import Aircraft
from geodelivery.model.flight.energy import power_table
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Problem
from geodelivery.planners.dispatch.rota_evaluation import DroneType, Outlook, Stop, first_sortie
from geodelivery.planners.dispatch.rota_search import share
from geodelivery.planners.dispatch.sortie_rules import limits_of
from geodelivery.planners.dispatch.warehouse_queue import IN_VIEW, Warehouse, from_row_one

_MOST_DRONES = 8
"""More free drones than this are loaded group by group."""

# Costs are in seconds that one order waits.
_BUSY_COST = 1.0
"""Of a second of a drone's time, which the orders still to come will have to wait for."""
_MOST_BUSY_COST = 50.0
_FLYING_COST = 2.0
"""What a second at cruising speed costs beyond that."""
_PREMIUM_URGENCY = 2.0
_PATIENCE = 2
"""The oldest order may be left behind this often. Its urgency then doubles with each departure."""
_MOST_DOUBLINGS = 12
_WORTH = 1e8
"""Of serving an order at all. It is more than any wait, and half as much if a later window is left."""
_LONGEST_WAIT_S = 1e6
"""An order's worth grows by this for each unit of urgency, or it would pay to leave an urgent one out."""


Loads = dict[Aircraft, list[int]]
"""The drones that leave now, each with its orders in the order of its route."""


class Joint:
    def __init__(self, problem: Problem, end_s: float) -> None:
        self.problem = problem
        self.end_s = end_s
        self._oldest_since: dict[int, int] = {}
        """By order, how many drones had left its warehouse when it became the oldest."""
        self._numbers = {kind: number for number, kind in enumerate(problem.fleet)}
        tables = [power_table(drone) for drone in problem.fleet.values()]
        self._types = np.zeros(len(tables), layout(DroneType))
        self._power = np.zeros((len(tables), max(map(len, tables), default=0), 4))
        for number, (drone, table) in enumerate(zip(problem.fleet.values(), tables)):
            times_s = drone.handling_s, drone.recovery_s, drone.charge_min * 60
            self._types[number] = (limits_of(drone), *times_s, drone.parcels, len(table))
            self._power[number, : len(table)] = table

    def assign(
        self, warehouse: Warehouse, free: list[Aircraft], busy: dict[Aircraft, float], barred: set[int], now: float
    ) -> Loads:
        """The orders that each free drone is to take now.

        `busy` says when each of the other drones is ready. The orders that are `barred` are left alone.
        """
        orders, able = self._in_view(warehouse, free, barred, now)
        if not orders:
            return {}
        drones = able[:_MOST_DRONES]
        returning = heapq.nsmallest(_MOST_DRONES - len(drones), busy.items(), key=lambda entry: entry[1])
        behind_each = max(0, len(warehouse.queue) - IN_VIEW) / (len(free) + len(busy))
        busy_cost = min(_BUSY_COST + behind_each, _MOST_BUSY_COST)
        ready_s = dict.fromkeys(drones, now) | dict(returning)
        loads = self._plan(warehouse, orders, ready_s, busy_cost, now)
        if not loads and returning and behind_each:
            # The busy drones will find work enough beyond the view, so none of it is kept for them.
            return self._plan(warehouse, orders, dict.fromkeys(drones, now), busy_cost, now)
        return loads

    def _in_view(
        self, warehouse: Warehouse, free: list[Aircraft], barred: set[int], now: float
    ) -> tuple[list[int], list[Aircraft]]:
        """The oldest orders that a free drone could take, with those soon due, and such drones of each type in turn."""
        reach = warehouse.reach
        by_type = grouped(free, lambda aircraft: aircraft.drone_type)
        due: list[int] = []
        for _, order in warehouse.queue:
            if order not in barred and any(reach.is_due(warehouse.place, kind, order, now) for kind in by_type):
                due.append(order)
                if len(due) == IN_VIEW:
                    break
        if not due:
            return [], []
        able = (
            same[:_MOST_DRONES]
            for kind, same in by_type.items()
            if any(reach.is_due(warehouse.place, kind, order, now) for order in due)
        )
        in_turn = [aircraft for row in itertools.zip_longest(*able) for aircraft in row if aircraft]
        return due + [order for order in warehouse.soon_due() if order not in barred], in_turn

    def _plan(
        self, warehouse: Warehouse, orders: list[int], ready_s: dict[Aircraft, float], busy_cost: float, now: float
    ) -> Loads:
        outlook = self._outlook(warehouse, orders, ready_s, busy_cost, now)
        rotas = share(outlook)
        loads = {}
        for number, aircraft in enumerate(ready_s):
            if ready_s[aircraft] > now or not rotas.length[number]:
                continue
            count, start_s = first_sortie(outlook, number, rotas.stops[number])
            if start_s == 0:
                loads[aircraft] = [orders[row - 1] for row in rotas.stops[number, :count]]
        return loads

    def _outlook(
        self, warehouse: Warehouse, orders: list[int], ready_s: dict[Aircraft, float], busy_cost: float, now: float
    ) -> Outlook:
        kinds = list(dict.fromkeys(aircraft.drone_type for aircraft in ready_s))
        numbers = [self._numbers[kind] for kind in kinds]
        matrices = [warehouse.matrices(orders, number) for number in numbers]
        urgency = self._urgency(warehouse, orders)
        stops = _stops(warehouse, orders, kinds, now)
        return Outlook(
            metres=matrices[0][0],
            seconds=np.array([seconds for _, seconds in matrices]),
            stops=stops,
            weight_kg=from_row_one(warehouse.reach.weight_kg[orders]),
            urgency=urgency,
            worth=self._worth(orders, now + stops[0]["closes_s"][1:]) + urgency * _LONGEST_WAIT_S,
            types=self._types[numbers],
            power=self._power[numbers],
            type_of=np.array([kinds.index(aircraft.drone_type) for aircraft in ready_s], np.int64),
            ready_s=np.array(list(ready_s.values()), float) - now,
            end_s=float(self.end_s - now),
            busy_cost=float(busy_cost),
            metre_cost=_FLYING_COST / max(self.problem.fleet[kind].speed_ms for kind in kinds),
        )

    def _worth(self, orders: list[int], closes_s: np.ndarray) -> np.ndarray:
        worth = np.full(len(orders), _WORTH)
        for at, order in enumerate(orders):
            windows = self.problem.deliveries[order].windows
            if windows and closes_s[at] < windows[-1][0]:
                worth[at] /= 2
        return from_row_one(worth)

    def _urgency(self, warehouse: Warehouse, orders: list[int]) -> np.ndarray:
        urgency = np.ones(len(orders))
        urgency[[self.problem.deliveries[order].premium for order in orders]] = _PREMIUM_URGENCY
        left_behind = warehouse.departures - self._oldest_since.setdefault(orders[0], warehouse.departures)
        urgency[0] *= 2 ** min(max(0, left_behind - _PATIENCE), _MOST_DOUBLINGS)
        return from_row_one(urgency)


def _stops(warehouse: Warehouse, orders: list[int], kinds: list[str], now: float) -> np.ndarray:
    reach = warehouse.reach
    stops = np.zeros((len(kinds), len(orders) + 1), layout(Stop))
    for row, kind in zip(stops, kinds):
        row["service_s"], row["opens_s"], row["closes_s"] = warehouse.timing(orders, kind, now)
        row["hover_s"][1:] = reach.hover_s[kind][orders]
        row["load_by_s"] = [math.inf, *(reach.open_by_s(warehouse.place, kind, order) - now for order in orders)]
        for at, order in enumerate(orders, 1):
            if reach.has_window[order]:
                opens_s, _ = reach.next_window(warehouse.place, kind, order, now)
                row["due_s"][at] = opens_s - reach.lead_s(warehouse.place, kind, order) - now
    return stops

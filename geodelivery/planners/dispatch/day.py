"""The day as a series of events: orders come in, drones come free, parcels reach another warehouse."""

import heapq
import itertools
import math
from dataclasses import replace
from typing import Any

from geodelivery.model.fleet import Aircraft, Airways
from geodelivery.model.plan import Outcome
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners.dispatch.reach import Reach, Routing
from geodelivery.planners.dispatch.warehouse import IN_VIEW, Warehouse
from geodelivery.planners.logbook import Logbook, Sortie


class Day:
    """An order is first looked at when its event comes up, so no decision knows of a later one."""

    def __init__(self, problem: Problem, airways: Airways, aircraft: tuple[Aircraft, ...]) -> None:
        self.problem, self.log, self.reach = problem, Logbook(problem), Reach(problem, airways, aircraft)
        self.end_s = (problem.settings.truck.shift_min or math.inf) * 60
        self.warehouses = {place: Warehouse(place, problem, airways, self.reach) for place in self.reach.legs}
        self.idle: dict[int | None, list[Aircraft]] = {place: [] for place in (None, *self.warehouses)}
        self.to_move: list[tuple[int, Routing]] = []
        self.moved_by: dict[int, int] = {}
        self.loaded_s: dict[int, float] = {}
        self.queue_rows: list[dict[str, Any]] = []
        self._events: list[tuple[float, int, Any]] = []
        self._count = itertools.count()
        for own in aircraft:
            self._at(0.0, own)
        for order, item in enumerate(problem.deliveries):
            self._at(item.ordered_s, order)

    def _at(self, time_s: float, event: Aircraft | int | tuple[int, int]) -> None:
        """An event is a drone that is ready, an order that is placed, or an order and the warehouse that it reaches."""
        heapq.heappush(self._events, (time_s, next(self._count), event))

    def run(self, progress: Progress) -> None:
        while self._events:
            now, stirred = self._events[0][0], set()
            while self._events and self._events[0][0] == now:
                stirred.add(self._handle(heapq.heappop(self._events)[2], now))
            if None in stirred:
                self._move_parcels(now)
            for place in (place for place in self.warehouses if place in stirred):
                self._launch(self.warehouses[place], now)
            progress("Simulating the day", len(self.loaded_s) / len(self.problem.deliveries))
        outcomes = self.log.plan.outcomes
        for order, outcome in enumerate(outcomes):
            left = None if outcome.served_by else outcome.reason or "It was still waiting at the end of the shift."
            outcomes[order] = replace(outcome, reason=left, transfer_sortie=self.moved_by.get(order))

    def _handle(self, event: Any, now: float) -> int | None:
        """Returns the warehouse at which something may now happen, or None for the reserved drones."""
        if isinstance(event, Aircraft):
            pool = None if event.reserved else event.home
            self.idle.setdefault(pool, []).append(event)
            return pool
        order, routing = (
            (event[0], Routing(event[1])) if isinstance(event, tuple) else (event, self.reach.routing(event))
        )
        if isinstance(routing, str):
            self.log.plan.outcomes[order] = Outcome(self.problem.deliveries[order].id, reason=routing)
            return -1
        if routing.holder is not None:
            self.to_move.append((order, routing))
            return None
        self.warehouses[routing.warehouse].add(order, now)
        return routing.warehouse

    def _launch(self, warehouse: Warehouse, now: float) -> None:
        """The largest drone loads first, and of equals the one that has waited longest."""
        fleet, idle, place = self.problem.fleet, self.idle[warehouse.place], warehouse.place
        done_with = set()
        for own in (
            sorted(idle, key=lambda own: (-fleet[own.drone_type].parcels, -fleet[own.drone_type].payload_kg))
            if warehouse.queue
            else ()
        ):
            drone, orders = (
                fleet[own.drone_type],
                [] if own.drone_type in done_with else warehouse.choose(own.drone_type, now),
            )
            sortie = Sortie(own.id, place, orders, place, drone_type=own.drone_type)
            takeoff_s = now + len(orders) * drone.handling_s
            if not orders or (
                self.end_s < math.inf and takeoff_s + self.log.duration(sortie)[0] + drone.recovery_s > self.end_s
            ):
                done_with.add(own.drone_type)
                continue
            warehouse.remove(orders, now)
            self.loaded_s |= dict.fromkeys(orders, now)
            idle.remove(own)
            self._at(self.log.sortie(sortie, takeoff_s) + drone.recovery_s + drone.charge_min * 60, own)
        self.queue_rows.append({"warehouse": self.problem.names[place], "time_s": now, "waiting": len(warehouse.queue)})

    def _move_parcels(self, now: float) -> None:
        """A reserved drone takes the oldest parcel that it can, with others that go the same way."""
        items = self.problem.deliveries
        for own in list(self.idle[None]):
            load: list[int] = []
            way = None
            for order, routing in self.to_move[: 4 * IN_VIEW]:
                if way in (None, routing) and self.reach.can_move(
                    own, [items[at] for at in (*load, order)], routing.holder or 0, routing.warehouse
                ):
                    load, way = [*load, order], routing
            if way and self._fly_transfer(own, load, way, now):
                self.idle[None].remove(own)
                self.to_move = [entry for entry in self.to_move if entry[0] not in load]

    def _fly_transfer(self, own: Aircraft, load: list[int], way: Routing, now: float) -> bool:
        """Fetch, bring and come home, charging in between. False if that would outlast the shift."""
        drone, holder = self.problem.fleet[own.drone_type], way.holder or 0
        hops = [
            hop
            for hop in ((own.home, holder, []), (holder, way.warehouse, load), (way.warehouse, own.home, []))
            if hop[0] != hop[1]
        ]
        sorties = [Sortie(own.id, start, [], end, drone_type=own.drone_type, cargo=cargo) for start, end, cargo in hops]
        turnaround_s = drone.recovery_s + drone.charge_min * 60
        total_s = sum(self.log.duration(sortie)[0] + turnaround_s for sortie in sorties) + len(load) * drone.handling_s
        if now + total_s - drone.charge_min * 60 > self.end_s:
            return False
        for sortie in sorties:
            landed_s = self.log.sortie(sortie, now + len(sortie.cargo) * drone.handling_s)
            for order in sortie.cargo:
                self.moved_by[order] = self.log.plan.flights[-1].sortie
                self._at(landed_s + drone.recovery_s, (order, way.warehouse))
            now = landed_s + turnaround_s
        self._at(now, own)
        return True

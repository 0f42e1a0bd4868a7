"""The day as a series of events: orders come in, drones come free, parcels reach another warehouse, the sky changes."""

import heapq
import itertools
import math
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from geodelivery.model.dispatch_fleet import Aircraft
from geodelivery.model.plan import Outcome
from geodelivery.model.problem import Problem
from geodelivery.planners.dispatch.joint_policy import Joint
from geodelivery.planners.dispatch.takeoff_time import clear_load
from geodelivery.planners.dispatch.warehouse_choice import Reach, Routing
from geodelivery.planners.dispatch.warehouse_queue import IN_VIEW, Warehouse
from geodelivery.planners.plan_builder import PlanBuilder, Sortie
from geodelivery.planners.separation.tower import Clearance, Tower
from geodelivery.planners.unservable_reasons import when_closed
from geodelivery.progress import Progress


class NewPeriod(NamedTuple):
    number: int


class AtWarehouse(NamedTuple):
    """The event that a parcel gets to a warehouse, or that its window may have come within reach or gone out of it."""

    order: int
    place: int


class Day:
    """The simulation of a day.

    An order is first looked at when its event comes up, so no decision knows of a later one.
    """

    def __init__(self, problem: Problem, aircraft: tuple[Aircraft, ...]) -> None:
        self.problem, self.builder = problem, PlanBuilder(problem)
        self.tower = Tower(self.builder)
        self.period = 0
        self.reach_in = cache(lambda period: Reach(problem, problem.periods[period], aircraft))
        self.end_s = (problem.settings.truck.shift_min or math.inf) * 60
        self.warehouses = {place: Warehouse(place, problem, self.reach) for place in self.reach.legs}
        self.idle: dict[int | None, list[Aircraft]] = {place: [] for place in (None, *self.warehouses)}
        self.ready_s: dict[int, dict[Aircraft, float]] = {place: {} for place in self.warehouses}  # of busy drones
        self.joint = Joint(problem, self.end_s)
        self.to_move: list[tuple[int, Routing]] = []
        self.moved_by: dict[int, int] = {}
        self.loaded_s: dict[int, float] = {}
        self.queue_rows: list[dict[str, Any]] = []
        self._events: list[tuple[float, int, Any]] = []
        self._count = itertools.count()
        for number, period in enumerate(problem.periods[1:], 1):
            self._at(period.from_s, NewPeriod(number))
        starts = problem.resumed.starts if problem.resumed else {}
        self.away = {
            airframe.id: starts[airframe.id].place
            for airframe in aircraft
            if starts and starts[airframe.id].place != airframe.home
        }
        for airframe in aircraft:
            self._at(starts[airframe.id].ready_s if starts else 0.0, airframe)
        for order, item in enumerate(problem.deliveries):
            self._at(max(item.ordered_s, problem.resumed.at_s if problem.resumed else 0.0), order)

    @property
    def reach(self) -> Reach:
        return self.reach_in(self.period)

    def _at(self, time_s: float, event: NewPeriod | AtWarehouse | Aircraft | int) -> None:
        """Schedule an event. A drone stands for its being ready, and the number of an order for its being placed."""
        if isinstance(event, Aircraft) and not event.reserved and event.home in self.ready_s:
            self.ready_s[event.home][event] = time_s
        heapq.heappush(self._events, (time_s, next(self._count), event))

    def run(self, progress: Progress) -> None:
        while self._events:
            now, stirred = self._events[0][0], set()
            while self._events and self._events[0][0] == now:
                stirred.update(self._handle(heapq.heappop(self._events)[2], now))
            if None in stirred:
                self._move_parcels(now)
            for place in (place for place in self.warehouses if place in stirred):
                self._launch(self.warehouses[place], now)
            progress("Simulating the day", len(self.loaded_s) / len(self.problem.deliveries))
        outcomes = self.builder.plan.outcomes
        for order, outcome in enumerate(outcomes):
            left = None if outcome.served_by else outcome.reason or self._why_waiting(order)
            outcomes[order] = replace(outcome, reason=left, transfer_sortie=self.moved_by.get(order))

    def _when_closed(self, order: int) -> str | None:
        item, fleet = self.problem.deliveries[order], self.problem.fleet
        kind = next((kind for _, kind in self.reach.takes if item.why_not_on(fleet[kind]) is None), None)
        if not self.problem.own_periods or kind is None or item.place in self.problem.grounded:
            return None
        waits_at = [place for place, warehouse in self.warehouses.items() if order in warehouse.joined_s]
        return when_closed(self.problem, waits_at or list(self.warehouses), item, kind)

    def _why_waiting(self, order: int) -> str:
        item = self.problem.deliveries[order]
        words = self.problem.settings.clock.words
        waiting = "It was still waiting at the end of the shift"
        if item.earliest_s >= self.end_s:
            return f"Its time window opens at {words(item.earliest_s)}, and the shift ends at {words(self.end_s)}."
        if item.latest_s < self.end_s:
            waiting = f"No drone could leave in time for its time window, which closes at {words(item.latest_s)}"
        elif self.end_s == math.inf:
            waiting = "No drone could take it while the way was open"
        closed = self._when_closed(order)
        return f"{waiting}, and {closed}." if closed else f"{waiting}."

    def _routing(self, order: int, now: float) -> Routing | str:
        """An order's way, or why it has none, by the first period in which some drone could take it."""
        periods = self.problem.periods
        refusals = {}
        for period in [*range(self.period, len(periods)), *range(self.period)]:
            routing = self.reach_in(period).routing(order, now)
            if isinstance(routing, str):
                refusals[period] = routing
            elif period >= self.period:
                return routing
            elif closed := self._when_closed(order):
                return f"Refused: {closed}."
        # It could be taken at no time, so a closure that passes is not the cause.
        place = self.problem.deliveries[order].place
        return refusals[min(refusals, key=lambda period: place in periods[period].grounded)]

    def _handle(self, event: Any, now: float) -> list[int | None]:
        """Let an event happen.

        Returns the warehouses at which something may now happen, and None for the reserved drones.
        """
        if isinstance(event, NewPeriod):
            self.period = event.number
            for warehouse in self.warehouses.values():
                warehouse.enter(self.reach)
            return [None, *(place for place, warehouse in self.warehouses.items() if warehouse.queue)]
        if isinstance(event, AtWarehouse):
            return self._review(event, now)
        if isinstance(event, Aircraft):
            self.ready_s.get(event.home, {}).pop(event, None)
        if isinstance(event, Aircraft) and event.id in self.away:
            self._fly_hops(event, [(self.away.pop(event.id), event.home, [])], event.home, now)
            return []
        if isinstance(event, Aircraft):
            pool = None if event.reserved else event.home
            self.idle.setdefault(pool, []).append(event)
            return [pool]
        return self._take_in(event, now)

    def _take_in(self, order: int, now: float) -> list[int | None]:
        routing = self._routing(order, now)
        if isinstance(routing, str):
            self.builder.plan.outcomes[order] = Outcome(self.problem.deliveries[order].id, reason=routing)
            return []
        if routing.holder is not None:
            self.to_move.append((order, routing))
            return [None]
        return self._review(AtWarehouse(order, routing.warehouse), now)

    def _review(self, parcel: AtWarehouse, now: float) -> list[int | None]:
        if parcel.order in self.loaded_s:
            return []
        item = self.problem.deliveries[parcel.order]
        again_s = self.warehouses[parcel.place].review(parcel.order, now)
        if item.has_window and now < item.latest_s:
            again_s = min(again_s, self.problem.period_end_s(self.period))
        if again_s < math.inf:
            self._at(again_s, parcel)
        return [parcel.place]

    def _launch(self, warehouse: Warehouse, now: float) -> None:
        if warehouse.queue and self.problem.settings.dispatch.policy == "joint":
            self._launch_together(warehouse, now)
        elif warehouse.queue:
            self._launch_in_turn(warehouse, now)
        name = self.problem.names[warehouse.place]
        self.queue_rows.append({"warehouse": name, "time_s": now, "waiting": len(warehouse.queue)})

    def _launch_in_turn(self, warehouse: Warehouse, now: float) -> None:
        """Load the free drones one by one.

        The largest drone loads first, and of equals the one that has waited longest.
        """
        fleet = self.problem.fleet
        idle = self.idle[warehouse.place]
        done_with = set()
        for aircraft in sorted(
            idle, key=lambda aircraft: (-fleet[aircraft.drone_type].parcels, -fleet[aircraft.drone_type].payload_kg)
        ):
            if aircraft.drone_type in done_with:
                continue
            if not self._send(aircraft, warehouse.choose(aircraft.drone_type, now), now):
                done_with.add(aircraft.drone_type)

    def _launch_together(self, warehouse: Warehouse, now: float) -> None:
        """Plan again until no free drone is to leave now. An order that is not cleared sits this moment out."""
        place = warehouse.place
        barred: set[int] = set()
        while warehouse.queue and self.idle[place]:
            loads = self.joint.assign(warehouse, self.idle[place], self.ready_s[place], barred, now)
            for aircraft, orders in loads.items():
                if not self._send(aircraft, orders, now):
                    barred.add(max(orders))
            if not loads:
                return

    def _send(self, aircraft: Aircraft, orders: list[int], now: float) -> bool:
        """Load a drone and fly it, with as many of some orders as are cleared. False if it stays."""
        drone = self.problem.fleet[aircraft.drone_type]
        cleared = clear_load(self.tower, self.reach, aircraft, orders, now)
        if cleared is None or cleared.end_s + drone.recovery_s > self.end_s:
            return False
        aboard = list(cleared.sortie.parcels)
        self.warehouses[aircraft.home].remove(aboard, now)
        self.loaded_s |= dict.fromkeys(aboard, now)
        self.idle[aircraft.home].remove(aircraft)
        self.tower.book(cleared)
        self._at(
            self.builder.sortie(cleared.sortie, cleared.start_s) + drone.recovery_s + drone.charge_min * 60, aircraft
        )
        return True

    def _move_parcels(self, now: float) -> None:
        """Send the reserved drones off with parcels for other warehouses.

        A reserved drone takes the oldest parcel that it can, with others that go the same way.
        """
        items = self.problem.deliveries
        if self.idle[None]:
            self.to_move = [entry for entry in self.to_move if items[entry[0]].latest_s > now]
        for aircraft in list(self.idle[None]):
            load: list[int] = []
            way = None
            for order, routing in self.to_move[: 4 * IN_VIEW]:
                if way in (None, routing) and self.reach.can_move(
                    aircraft, [items[at] for at in (*load, order)], routing.holder or 0, routing.warehouse
                ):
                    load, way = [*load, order], routing
            if way and self._fly_transfer(aircraft, load, way, now):
                self.idle[None].remove(aircraft)
                self.to_move = [entry for entry in self.to_move if entry[0] not in load]

    def _fly_transfer(self, aircraft: Aircraft, load: list[int], way: Routing, now: float) -> bool:
        """Fetch, bring and come home, charging in between. False if the shift or the sky does not allow that."""
        holder = way.holder or 0
        hops = [(aircraft.home, holder, []), (holder, way.warehouse, load), (way.warehouse, aircraft.home, [])]
        return self._fly_hops(aircraft, [hop for hop in hops if hop[0] != hop[1]], way.warehouse, now)

    def _fly_hops(self, aircraft: Aircraft, hops: list[tuple[int, int, list[int]]], warehouse: int, now: float) -> bool:
        """Fly all of some hops, or none.

        Each hop is from a place to a place with some cargo, which is for a warehouse.
        """
        drone = self.problem.fleet[aircraft.drone_type]
        flights: list[tuple[Clearance, int | None]] = []
        for start, end, cargo in hops:
            sortie = Sortie(aircraft.id, start, [], end, drone_type=aircraft.drone_type, cargo=cargo)
            is_there = self.problem.own_periods or self.builder.lasts(sortie)
            cleared = self.tower.first_takeoff(sortie, now + len(cargo) * drone.handling_s) if is_there else None
            if cleared is None or cleared.end_s + drone.recovery_s > self.end_s:
                for _, ticket in flights:
                    self.tower.cancel(ticket)
                return False
            flights.append((cleared, self.tower.book(cleared)))
            now = cleared.end_s + drone.recovery_s + drone.charge_min * 60
        for cleared, _ in flights:
            landed_s = self.builder.sortie(cleared.sortie, cleared.start_s)
            for order in cleared.sortie.cargo:
                self.moved_by[order] = self.builder.plan.flights[-1].sortie
                self._at(landed_s + drone.recovery_s, AtWarehouse(order, warehouse))
        self._at(now, aircraft)
        return True

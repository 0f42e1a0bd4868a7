"""What the last plan had in store for the open orders. The search starts from that, and pays for leaving it."""

from collections.abc import Sequence

import numpy as np

from geodelivery.model.day_under_way import Assignment
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.vehicles import Station, Vehicle
from geodelivery.planners.engine import (
    LAUNCH,
    LOAD,
    RECOVER,
    RELOAD,
    ROUND_TRIP,
    SERVE,
    Routes,
    Tables,
    Task,
    load_state,
    recovery_of,
    routes_of,
)
from geodelivery.planners.replan.cut import Cut
from geodelivery.planners.replan.last_plan_and_news import Legs, base_name
from geodelivery.planners.replan.truck_state import TruckState
from geodelivery.planners.replan.vehicle_starts import Starts


def assignments(cut: Cut, starts: Starts, fleet: Sequence[Vehicle], items: list[Delivery]) -> dict[str, Assignment]:
    trucks = {vehicle.id: number for number, vehicle in enumerate(fleet) if not isinstance(vehicle, Station)}
    stations = grouped(range(len(trucks), len(fleet)), lambda number: fleet[number].id)
    drones = {
        name: number
        for site, numbers in stations.items()
        for number, names in zip(numbers, starts.drones_of(site, len(numbers)))
        for name in names
    }
    addresses = {item.id: item.place for item in items}
    found = {}
    in_order = sorted(cut.tries, key=lambda tried: (tried[1].sortie or 0, tried[1].delivered_s or 0.0))
    for turn, (item, outcome) in enumerate(in_order):
        if outcome.event or item.id in cut.handed or addresses.get(item.id) != item.place:
            continue
        truck = cut.truck_of(outcome)
        route = trucks.get(truck or "")
        first = cut.news.sorties[outcome.sortie][0] if outcome.sortie else None
        if first and not first.carrier and (truck is None or outcome.stop_seq in starts.truck_states[truck].unloaded):
            route = drones.get(first.vehicle, stations.get(base_name(first.vehicle), [None])[0])
        if route is not None:
            found[item.id] = Assignment(route, first.from_no if first else None, turn)
    return found


class WarmStart:
    def __init__(self, cut: Cut, truck_states: dict[str, TruckState], rest: Problem, tables: Tables) -> None:
        assert rest.resumed is not None
        self.cut = cut
        self.truck_states = truck_states
        self.rest = rest
        self.tables = tables
        self.assigned = rest.resumed.assignments
        self.numbers = {item.id: number for number, item in enumerate(rest.deliveries)}
        self.reloads = iter(np.flatnonzero(tables.visits["kind"] == RELOAD).tolist())
        self.awaited = {sortie: at for at, sortie in enumerate(tables.orders["awaited_sortie"].tolist()) if sortie}

    def routes(self) -> Routes:
        ahead = [legs for _, legs in sorted(self.cut.news.sorties.items()) if legs[0].sortie not in self.cut.kept]
        flown = [(legs, self._orders(legs)) for legs in ahead]
        by_route = grouped(
            (legs for legs, names in flown if names), lambda flown: self.assigned[self._orders(flown)[0]].route
        )
        routes = routes_of(load_state(self.tables, [], repaired=False))
        for number, vehicle in enumerate(self.rest.resumed_fleet):
            sorties = by_route.get(number, [])
            if isinstance(vehicle, Station):
                routes[number] = [task for legs in sorties for task in (*self._launch(legs), *self._recovery(legs))]
            else:
                routes[number] = self._of_truck(self.truck_states[vehicle.id], sorties, routes[number])
        return routes

    def _orders(self, legs: Legs) -> list[str]:
        aboard = sorted(self.cut.aboard.get(legs[0].sortie, []), key=lambda tried: tried[1].delivered_s or 0.0)
        return [item.id for item, _ in aboard if item.id in self.assigned]

    def _launch(self, legs: Legs) -> list[Task]:
        *loaded, last = (self.numbers[name] for name in self._orders(legs))
        place = legs[0].from_no
        if not self.tables.meetings:
            return [Task(last, ROUND_TRIP, place)]
        return [*(Task(order, LOAD, place) for order in loaded), Task(last, LAUNCH, place)]

    def _recovery(self, legs: Legs) -> list[Task]:
        launch = self.numbers[self._orders(legs)[-1]]
        return [Task(int(recovery_of(self.tables, launch)), RECOVER, legs[-1].to_no)] if self.tables.meetings else []

    def _of_truck(self, truck_state: TruckState, sorties: list[Legs], fixed: list[Task]) -> list[Task]:
        """A truck's tasks that are still ahead. `fixed` are its PASS tasks."""
        ahead = truck_state.planned[max(0, len(truck_state.stops) - 1) :]
        by_parcel = {self._orders(legs)[-1]: legs for legs in sorties}
        by_number: dict[int | None, Legs] = {legs[0].sortie: legs for legs in sorties}
        recovered = {activity.sortie for stop in ahead for activity in stop.of("recover")}
        left = (sortie for sortie in truck_state.awaited if sortie in self.awaited and sortie not in recovered)
        tasks = [self._fetch(sortie) for sortie in left]  # The last plan left these on the ground.
        reloads = False
        for stop in ahead:
            if fixed and fixed[0].place == stop.place_no and stop.seq > 0:
                tasks.append(fixed.pop(0))
            reloads |= stop.reload and not (stop is ahead[0] and truck_state.stops and truck_state.stops[-1].reload)
            there = []
            for activity in stop.work:
                name = activity.order_id or ""
                if activity.kind == "hand_over" and name in self.assigned:
                    there.append(Task(self.numbers[name], SERVE, activity.place_no))
                elif name in by_parcel and activity.sortie in (None, by_parcel[name][0].sortie):
                    there += self._launch(by_parcel[name]) if activity.kind in ("prepare", "unload") else []
                elif activity.kind == "recover" and activity.sortie in self.awaited:
                    there.append(self._fetch(activity.sortie or 0))
                elif activity.kind == "recover" and activity.sortie in by_number:
                    there += self._recovery(by_number[activity.sortie])
            if reloads and there and (spare := next(self.reloads, None)) is not None:
                tasks.append(Task(spare, RELOAD, truck_state.truck.depot))
                reloads = False
            tasks += there
        return tasks + fixed

    def _fetch(self, sortie: int) -> Task:
        return Task(self.awaited[sortie], SERVE, self.cut.kept[sortie][-1].to_no)

"""What the last plan had in store for the open orders. The search starts from that, and pays for leaving it."""

from collections.abc import Iterator, Sequence

import numpy as np

from geodelivery.model.day_under_way import Assignment
from geodelivery.model.plan import Stop, grouped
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
from geodelivery.planners.replan.events import Legs, base_name
from geodelivery.planners.replan.truck_state import TruckState
from geodelivery.planners.replan.vehicle_starts import Starts, catch_id

_Timed = tuple[float, int, list[Task]]
"""Tasks that belong together, with the middle of their time, and their rank among those at one moment."""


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


def _in_order(timed: _Timed) -> tuple[float, int]:
    return round(timed[0], 4), timed[1]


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
        self.handed = grouped(
            (
                tried
                for tried in cut.tries
                if tried[1].sortie is None and tried[1].event is None and tried[0].id in self.assigned
            ),
            lambda tried: (tried[1].vehicle, tried[1].stop_seq),
        )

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
        leaving = grouped(sorties, self.cut.stop_seq)
        meetings = grouped(self._meetings(truck_state, sorties), lambda meeting: meeting[0])
        tasks: list[Task] = []
        reloads = False
        for stop in truck_state.planned[max(0, len(truck_state.stops) - 1) :]:
            if fixed and fixed[0].place == stop.place_no and stop.seq > 0:
                tasks.append(fixed.pop(0))
            reloads |= stop.reload and not (
                truck_state.stops and truck_state.stops[-1].reload and truck_state.stops[-1].seq == stop.seq
            )
            timed = [
                *self._hand_overs(truck_state.truck, stop),
                *(meeting for _, meeting in meetings.get(stop.seq, [])),
            ]
            timed += self._launches(truck_state.truck, stop, leaving.get(stop.seq, []))
            there = [task for _, _, some in sorted(timed, key=_in_order) for task in some]
            if reloads and there and (spare := next(self.reloads, None)) is not None:
                tasks.append(Task(spare, RELOAD, truck_state.truck.depot))
                reloads = False
            tasks += there
        return tasks + fixed

    def _hand_overs(self, truck: Vehicle, stop: Stop) -> Iterator[_Timed]:
        for item, outcome in self.handed.get((stop.vehicle, stop.seq), []):
            middle_s = (outcome.delivered_s or 0.0) - item.service(truck.type.service_s) / 2
            yield middle_s, 0, [Task(self.numbers[item.id], SERVE, item.place)]

    def _launches(self, truck: Vehicle, stop: Stop, sorties: list[Legs]) -> Iterator[_Timed]:
        """The launches at a stop, with their times.

        A plan does not say when the parcel of a round trip is prepared. That is as early as leaves time for all.
        """
        if self.tables.meetings:
            yield from ((legs[0].start_s - self.cut.handling_s(legs) / 2, 2, self._launch(legs)) for legs in sorties)
            return
        settings = self.rest.settings
        handed = self.handed.get((stop.vehicle, stop.seq), [])
        busy = sorted((outcome.delivered_s or 0.0, item.service(truck.type.service_s)) for item, outcome in handed)
        now_s = stop.arrive_s
        for legs in sorties:
            is_last = settings.hubs.takeoff == "together" or legs[0].carrier is None
            while busy and (is_last or now_s + settings.drone.handling_s > busy[0][0] - busy[0][1] + 1e-6):
                now_s = busy.pop(0)[0]
            now_s += settings.drone.handling_s
            yield now_s - settings.drone.handling_s / 2, 1, self._launch(legs)

    def _meetings(self, truck_state: TruckState, sorties: list[Legs]) -> Iterator[tuple[int, _Timed]]:
        """Each recovery and each Catch, with its stop."""
        cut = self.cut
        awaited = [cut.news.sorties[sortie] for sortie in truck_state.awaited if catch_id(sortie) in self.numbers]
        for legs in [*awaited, *sorties] if self.tables.meetings else ():
            last = legs[-1]
            begins_s = last.end_s if last.fetched_s is None else last.fetched_s
            there = (
                stop.seq
                for stop in truck_state.planned
                if stop.place_no == last.to_no and stop.arrive_s <= begins_s + 1e-6
            )
            seq = max(cut.news.taken_in.get(last.sortie, max(there, default=0)), len(truck_state.stops) - 1)
            if last.sortie in truck_state.awaited:
                tasks = [Task(self.numbers[catch_id(last.sortie)], SERVE, last.to_no)]
            else:
                tasks = self._recovery(legs)
            yield seq, ((begins_s + cut.back_s(legs)) / 2, 1, tasks)

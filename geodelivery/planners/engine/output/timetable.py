"""Write routes down as a plan, with the times that `simulate` gives them."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import Station, Vehicle
from geodelivery.planners.engine.data.drone_tables import keeps_drones
from geodelivery.planners.engine.data.records import (
    ANYWHERE,
    END,
    LAUNCH,
    LOAD,
    NO_BREAK,
    NONE,
    PICK_UP,
    RECOVER,
    RELOAD,
    ROUND_TRIP,
    SERVE,
    needs_parking,
)
from geodelivery.planners.engine.data.route_owners import drone_type_of, fleet_of
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables, launch_of, order_of_pickup
from geodelivery.planners.engine.search.route_lists import Routes, load_state, routes_of
from geodelivery.planners.plan_builder import PlanBuilder, Sortie


def timetable(problem: Problem, tables: Tables, routes: Routes) -> Plan:
    """The plan of some routes.

    Whether routes that did not come from the search are in time is for the checker to say.
    """
    return timetable_of(problem, tables, load_state(tables, routes, repaired=False))


def timetable_of(problem: Problem, tables: Tables, state: State) -> Plan:
    routes = routes_of(state)
    builder = PlanBuilder(problem)
    flights = _Flights(builder, tables, state)
    for vehicle, tasks in zip(fleet_of(problem), routes):
        if isinstance(vehicle, Station):
            flights.begin_route(vehicle, [task.visit for task in tasks])
            for at in (task.visit for task in tasks if task.kind in (ROUND_TRIP, LAUNCH)):
                flights.fly(vehicle, at)
    for truck, route, tasks in zip(problem.trucks, state.routes, routes):
        if tasks or (truck.start and truck.start.stop and not truck.start.may_end):
            flights.begin_route(truck, [task.visit for task in tasks])
            driver = _Driver(flights, truck, flights.visits[route["start"]])
            for at in (*(task.visit for task in tasks), route["end"]):
                driver.make(at, flights.visits[at])
            builder.end(truck.id, float(driver.now_s))
    return builder.plan


def on_first_trucks(tables: Tables, routes: Routes) -> Routes:
    """The same routes, with the idle trucks of each kind last."""
    routes = [*routes, *([] for _ in tables.trucks[len(routes) :])]
    sorted_routes = list(routes)
    for kind in range(len(tables.may_serve)):
        numbers = np.flatnonzero(tables.trucks["kind"] == kind)
        if not tables.trucks["is_fixed"][numbers[0]]:
            for number, route in zip(numbers, sorted((routes[at] for at in numbers), key=lambda tasks: not tasks)):
                sorted_routes[number] = route
    return sorted_routes


def flown_sortie(problem: Problem, tables: Tables, state: State, launch: int, drone_type: str) -> Sortie:
    """A sortie as it was simulated. Its drone and its truck have no names yet."""
    sortie, cleared = state.sorties[launch], tables.air.cleared
    parcels = [launch]
    while parcels[0] != sortie["first"]:
        parcels.insert(0, int(state.visits["previous"][parcels[0]]))
    shares = np.r_[cleared["out_share"][parcels], cleared["back_share"][launch]] if len(cleared) else np.empty(0)
    return Sortie(
        "",
        int(state.visits["place"][launch]),
        parcels,
        int(sortie["destination"]),
        carrier="",
        drone_type=drone_type,
        lands=not sortie["hovers"],
        period=problem.period_at(sortie["takeoff_s"]),
        stay_s=float(cleared["stay_s"][launch]) if len(cleared) else 0.0,
        levels_m=tuple((problem.fleet[drone_type].altitude_m * (1 - shares)).round(9).tolist()),
    )


class _Flights:
    """Writes down sorties. Drones and packs are numbered at each base, in the order of their first use."""

    def __init__(self, builder: PlanBuilder, tables: Tables, state: State) -> None:
        self.builder = builder
        self.tables = tables
        self.state = state
        self.visits = state.visits.view(np.recarray)
        self.sorties = state.sorties.view(np.recarray)
        self.numbers: dict[int, int] = {}  # of the sorties, by their launches
        self._prepared_s: dict[int, tuple[float, float]] = {}
        self._names: dict[tuple[str, str, int, int], str] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def begin_route(self, vehicle: Vehicle, visits: list[int]) -> None:
        """Take up a vehicle's drones and packs, and time the preparing of its parcels."""
        for what, kits in (("drone", vehicle.start.drones), ("pack", vehicle.start.packs)) if vehicle.start else ():
            route = int(self.visits[visits[0]].route) if visits else NONE
            self._names |= {(vehicle.id, what, route, number): kit.name for number, kit in enumerate(kits)}
        first = 0
        rows = self.state.visits[visits]
        for last in np.flatnonzero((rows["kind"] == LAUNCH) | (rows["drones"]["batch"] > 0)).tolist():
            self._time_the_preparing(vehicle, visits[first : last + 1])
            first = last + 1

    def _time_the_preparing(self, vehicle: Vehicle, visits: list[int]) -> None:
        """Prepare the parcels of a launch or a batch, which ends some visits, as late as the other work allows.

        `simulate` does so at once and then waits. This way, less is fixed if the day is planned again meanwhile.
        """
        problem = self.builder.problem
        handling_s = problem.fleet[drone_type_of(problem, vehicle)].handling_s
        takeoffs_s = {at: self.sorties[at].takeoff_s for at in visits if self.visits[at].kind == ROUND_TRIP}
        if not takeoffs_s:
            launch = self.sorties[visits[-1]]
            until_s, handling_s = launch.takeoff_s - launch.swap_s, self.visits[visits[-1]].timing.service_s
        else:
            until_s = min(takeoffs_s.values()) if problem.settings.hubs.takeoff == "together" else math.inf
        for at in reversed(visits):
            visit = self.visits[at]
            if visit.kind in (ROUND_TRIP, LOAD, LAUNCH):
                end_s = min(until_s, takeoffs_s.get(at, math.inf))
                until_s = max(end_s - handling_s, visit.begin_s)
                self._prepared_s[at] = until_s, max(until_s, end_s)
            else:
                until_s = min(until_s, visit.begin_s)

    def is_supplied(self, visit: np.record) -> bool:
        """Whether a visit gives its parcel to the drones that are kept at its place."""
        return visit.kind == ROUND_TRIP and keeps_drones(self.tables.air.pads["kind"][visit.place])

    def fly(self, vehicle: Vehicle, at: int) -> None:
        problem, visit, sortie = self.builder.problem, self.visits[at], self.sorties[at]
        kind = drone_type_of(problem, vehicle)
        supplier = None if isinstance(vehicle, Station) else vehicle.id
        carrier = None if self.is_supplied(visit) else supplier
        base = carrier or problem.names[visit.place]
        # To keep drones apart, the tables may limit those of a base that has any number, and so count its packs.
        drones = problem.drones_on(vehicle) if carrier else problem.drones_at(problem.site_at[visit.place])
        has_pack = sortie.pack != NONE and drones is not None
        flown = flown_sortie(problem, self.tables, self.state, at, kind)
        flown = flown._replace(
            vehicle=self._name(base, "drone", visit.route, sortie.drone),
            carrier=carrier,
            supplier=supplier,
            pack=self._name(base, "pack", visit.route, sortie.pack) if has_pack else None,
            stop_seq=self.builder.stop_seq[supplier] if supplier else None,
            swap_s=float(sortie.swap_s),
            prepared_s=[self._prepared_s[parcel] for parcel in flown.parcels],
        )
        battery, hover_s = 1.0, 0.0
        if visit.kind == LAUNCH:
            battery -= sortie.lacks_wh / problem.fleet[kind].battery_wh
            hover_s = sortie.hover_s
        self.builder.sortie(flown, float(sortie.takeoff_s), battery=float(battery), hover_s=float(hover_s))
        self.numbers[at] = self.builder.last_sortie

    def _name(self, base: str, what: str, route: int, number: int) -> str:
        resumed = self.builder.problem.resumed
        while (base, what, route, number) not in self._names:
            self._counts[base, what] += 1
            name = f"{base}/{what}-{self._counts[base, what]}"
            if resumed is None or name not in resumed.used_names:
                self._names[base, what, route, number] = name
        return self._names[base, what, route, number]


@dataclass
class _OpenStop:
    place: int
    takes_work: bool = False
    is_bare: bool = False  # as in Start
    sees_to_drones: bool = False
    has_break: bool = False


class _Driver:
    """Writes a route's visits as a truck's activities. Tasks that follow each other at one place are one stop."""

    def __init__(self, flights: _Flights, truck: Vehicle, start: np.record) -> None:
        self.flights = flights
        self.builder = flights.builder
        self.truck = truck
        self.now_s = start.depart_s
        rules = truck.type
        if (resumed := truck.start) and resumed.stop:
            self.builder.resume(resumed.so_far)
            has_break = resumed.stop.break_start_s is not None
            self.stop = _OpenStop(resumed.place, resumed.takes_work, resumed.is_bare, has_break=has_break)
            self._rest(start.break_after_until_s)
            if resumed.parking_left_s and start.break_after_until_s != NO_BREAK:
                self.stop.takes_work = False  # A stop with work begins with the parking, so this break is a stop apart.
            return
        self.builder.start(truck.id, truck.depot, float(self.now_s if rules.leaves_late else truck.earliest_s))
        # Hours count from leaving the first stop. Where that matters, the first launches get a stop of their own.
        counts_hours = rules.leaves_late or rules.max_work_min or rules.break_after_min
        self.stop = _OpenStop(truck.depot, self.builder.problem.settings.rules.meets and not counts_hours)

    def make(self, at: int, visit: np.record) -> None:
        if visit.place == ANYWHERE:
            return
        has_driven = self.builder.stop_seq[self.truck.id] > 0
        joins = needs_parking(visit.kind) or (visit.kind == END and self.stop.sees_to_drones and has_driven)
        is_first_task = self.stop.is_bare and not needs_parking(visit.kind)
        if visit.place != self.stop.place or not (is_first_task or (joins and self.stop.takes_work)):
            self._next_stop(int(visit.place), self.now_s + visit.drive_s)
            self.stop.takes_work = visit.kind != RELOAD
        elif is_first_task:
            self.stop.takes_work = visit.kind != RELOAD
        self.stop.is_bare = False
        if visit.parking_s:
            self.builder.work(self.truck.id, "park", self.now_s, self.now_s + visit.parking_s)
            self.now_s += visit.parking_s
        self._rest(visit.break_before_until_s)
        self.now_s = visit.begin_s + visit.timing.service_s + visit.drones.held_s
        self._work(at, visit)
        self._rest(visit.break_after_until_s)

    def _work(self, at: int, visit: np.record) -> None:
        builder, name, tables = self.builder, self.truck.id, self.flights.tables
        start_s, end_s = float(visit.begin_s), float(visit.begin_s + visit.timing.service_s)
        if visit.kind == RELOAD:
            builder.work(name, "reload", start_s, end_s)
        elif visit.kind == RECOVER:
            sortie = self.flights.numbers[launch_of(tables, at)]
            builder.work(name, "recover", start_s + visit.drones.held_s, self.now_s, sortie=sortie)
        elif visit.kind == SERVE and tables.orders["awaited_sortie"][at]:
            builder.work(name, "recover", start_s, end_s, sortie=int(tables.orders["awaited_sortie"][at]))
        elif visit.kind == SERVE:
            builder.hand_over(name, at, start_s, end_s)
            return
        elif visit.kind == PICK_UP:
            builder.pick_up(name, order_of_pickup(tables, at), start_s, end_s)
            return
        elif visit.kind in (ROUND_TRIP, LAUNCH):
            if self.flights.is_supplied(visit):
                builder.work(name, "unload", start_s, end_s, at)
            self.flights.fly(self.truck, at)
        self.stop.sees_to_drones |= needs_parking(visit.kind)

    def _rest(self, until_s: float) -> None:
        if until_s == NO_BREAK:
            return
        if self.stop.has_break:
            self._next_stop(self.stop.place, self.now_s)
        start_s = self.now_s
        self.now_s += max(self.truck.type.break_min * 60, until_s - start_s)
        self.builder.work(self.truck.id, "break", start_s, self.now_s)
        self.stop.has_break = True

    def _next_stop(self, place: int, arrive_s: float) -> None:
        self.builder.drive(self.truck.id, place, float(self.now_s), float(arrive_s))
        self.stop = _OpenStop(place)
        self.now_s = arrive_s

"""Write routes down as a plan, with the times that `simulate` gives them."""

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
    NO_BREAK,
    NONE,
    RELOAD,
    ROUND_TRIP,
    SERVE,
    needs_parking,
)
from geodelivery.planners.engine.data.route_owners import drone_type_of, fleet_of
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.search.route_lists import Routes, load_state, routes_of
from geodelivery.planners.plan_builder import PlanBuilder, Sortie


def timetable(problem: Problem, tables: Tables, routes: Routes) -> Plan:
    """Whether routes that did not come from the search are in time is for the checker to say."""
    return timetable_of(problem, tables, load_state(tables, routes, repaired=False))


def timetable_of(problem: Problem, tables: Tables, state: State) -> Plan:
    routes = routes_of(state)
    visits = state.visits.view(np.recarray)
    builder = PlanBuilder(problem)
    flights = _Flights(builder, tables, state)
    fleet = fleet_of(problem)
    for vehicle, tasks in zip(fleet, routes):
        if isinstance(vehicle, Station):
            flights.note(vehicle, [task.visit for task in tasks if task.kind in (ROUND_TRIP, LAUNCH)], None)
    for truck, route, tasks in zip(problem.trucks, state.routes, routes):
        if tasks or (truck.start and truck.start.stop and not truck.start.may_end):
            driver = _Driver(builder, truck, visits[route["start"]])
            launches = {}
            for at in (*(task.visit for task in tasks), route["end"]):
                driver.make(at, visits[at])
                if visits[at].kind in (ROUND_TRIP, LAUNCH):
                    launches[at] = driver.working_at
            driver.finish()
            flights.note(truck, list(launches), launches)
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
        self._names: dict[tuple[str, str, int, int], str] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def note(self, vehicle: Vehicle, launches: list[int], stop_seqs: dict[int, int] | None) -> None:
        problem = self.builder.problem
        kind = drone_type_of(problem, vehicle)
        supplier = None if isinstance(vehicle, Station) else vehicle.id
        for what, kits in (("drone", vehicle.start.drones), ("pack", vehicle.start.packs)) if vehicle.start else ():
            route = int(self.visits[launches[0]].route) if launches else NONE
            self._names |= {(vehicle.id, what, route, number): kit.name for number, kit in enumerate(kits)}
        for at in launches:
            visit, sortie = self.visits[at], self.sorties[at]
            is_left = visit.kind == ROUND_TRIP and keeps_drones(self.tables.air.pads["kind"][visit.place])
            carrier = None if is_left else supplier
            base = carrier or problem.names[visit.place]
            # To keep drones apart, the tables may limit those of a base that has any number, and so count its packs.
            drones = problem.drones_on(vehicle) if carrier else problem.drones_at(problem.site_at[visit.place])
            has_pack = sortie.pack != NONE and drones is not None
            flown = flown_sortie(problem, self.tables, self.state, at, kind)._replace(
                vehicle=self._name(base, "drone", visit.route, sortie.drone),
                carrier=carrier,
                supplier=supplier,
                pack=self._name(base, "pack", visit.route, sortie.pack) if has_pack else None,
                stop_seq=stop_seqs[at] if stop_seqs else None,
            )
            battery, hover_s = 1.0, 0.0
            if visit.kind == LAUNCH:
                battery -= sortie.lacks_wh / problem.fleet[kind].battery_wh
                hover_s = sortie.hover_s
            self.builder.sortie(flown, float(sortie.takeoff_s), battery=float(battery), hover_s=float(hover_s))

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
    arrive_s: float
    depart_s: float
    takes_work: bool = False
    is_bare: bool = False  # as in Start
    sees_to_drones: bool = False
    reload: bool = False
    break_start_s: float | None = None
    break_s: float = 0.0


class _Driver:
    """Gathers a route's visits into stops. Tasks that follow each other at one place are one stop."""

    def __init__(self, builder: PlanBuilder, truck: Vehicle, start: np.record) -> None:
        self.builder = builder
        self.truck = truck
        leave_s = start.depart_s
        self.stop = _OpenStop(truck.depot, leave_s if truck.type.leaves_late else truck.earliest_s, leave_s)
        self.working_at = 0  # the `seq` of the stop at which the last work was done
        # Hours count from leaving the first stop. Where that matters, the first launches get a stop of their own.
        rules = truck.type
        counts_hours = rules.leaves_late or rules.max_work_min or rules.break_after_min
        self.stop.takes_work = builder.problem.settings.rules.meets and not counts_hours
        if (resumed := truck.start) and (so_far := resumed.stop):
            self.stop = _OpenStop(so_far.place_no, so_far.arrive_s, leave_s, resumed.takes_work, resumed.is_bare)
            self.stop.reload = so_far.reload
            self.stop.break_start_s = so_far.break_start_s
            self.stop.break_s = so_far.break_s
            self._rest(start.break_after_until_s)
            if resumed.parking_left_s and start.break_after_until_s != NO_BREAK:
                self.stop.takes_work = False  # A stop with work begins with the parking, so this break is a stop apart.

    def make(self, at: int, visit: np.record) -> None:
        if visit.place == ANYWHERE:
            return
        arrive_s = self.stop.depart_s + visit.drive_s
        joins = needs_parking(visit.kind) or (visit.kind == END and self.stop.sees_to_drones and self._has_driven)
        is_first_task = self.stop.is_bare and not needs_parking(visit.kind)
        if visit.place != self.stop.place or not (is_first_task or (joins and self.stop.takes_work)):
            self._next_stop(int(visit.place), arrive_s)
            self.stop.takes_work = visit.kind != RELOAD
        elif is_first_task:
            self.stop.takes_work = visit.kind != RELOAD
        self.stop.is_bare = False
        self.stop.depart_s = arrive_s + visit.parking_s
        self._rest(visit.break_before_until_s)
        self.stop.reload = visit.kind == RELOAD
        self.stop.depart_s = visit.begin_s + visit.timing.service_s + visit.held_s
        self.stop.sees_to_drones |= (needs_parking(visit.kind) and visit.kind != SERVE) or self._is_catch(at, visit)
        self.working_at = self.builder.next_seq(self.truck.id)
        if visit.kind == SERVE:
            self.builder.handed_over(self.truck.id, at, float(visit.begin_s + visit.timing.service_s))
        self._rest(visit.break_after_until_s)

    def _is_catch(self, at: int, visit: np.record) -> bool:
        catches = self.truck.start.catches if self.truck.start else ()
        return visit.kind == SERVE and any(catch.id == self.builder.problem.deliveries[at].id for catch in catches)

    @property
    def _has_driven(self) -> bool:
        start = self.truck.start
        return self.builder.next_seq(self.truck.id) > 0 or bool(start and start.stop and start.stop.seq)

    def _rest(self, until_s: float) -> None:
        if until_s == NO_BREAK:
            return
        if self.stop.break_start_s is not None:
            self._next_stop(self.stop.place, self.stop.depart_s)
        stop = self.stop
        stop.break_start_s = float(stop.depart_s)
        stop.break_s = float(max(self.truck.type.break_min * 60, until_s - stop.depart_s))
        stop.depart_s += stop.break_s

    def _next_stop(self, place: int, arrive_s: float) -> None:
        self.finish()
        self.stop = _OpenStop(place, arrive_s, arrive_s)

    def finish(self) -> None:
        stop = self.stop
        done = {"reload": bool(stop.reload), "break_start_s": stop.break_start_s, "break_s": stop.break_s}
        self.builder.stop(self.truck.id, stop.place, float(stop.arrive_s), float(stop.depart_s), **done)

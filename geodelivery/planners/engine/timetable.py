"""Write routes down as a plan, with the times that `simulate` gives them."""

from dataclasses import dataclass

import numpy as np

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.trucks import Vehicle
from geodelivery.planners.engine.records import ANYWHERE, NO_BREAK, RELOAD, SERVE
from geodelivery.planners.engine.routes import Routes, load_state
from geodelivery.planners.engine.tables import Tables
from geodelivery.planners.logbook import Logbook


def timetable(problem: Problem, tables: Tables, routes: Routes) -> Plan:
    """Whether routes that did not come from the search are in time is for the checker to say."""
    state = load_state(tables, routes, repaired=False)
    visits = state.visits.view(np.recarray)
    log = Logbook(problem)
    for truck, route, own in zip(problem.trucks, state.routes, routes):
        if own:
            driver = _Driver(log, truck, visits[route["start"]].depart_s)
            for at in (*own, route["end"]):
                driver.make(at, visits[at])
            driver.finish()
    return log.plan


def on_first_trucks(tables: Tables, routes: Routes) -> Routes:
    """The same routes, with the idle trucks of each kind last."""
    sorted_routes = list(routes)
    for kind in range(len(tables.may_serve)):
        numbers = np.flatnonzero(tables.trucks["kind"] == kind)
        if not tables.trucks["is_fixed"][numbers[0]]:
            for number, route in zip(numbers, sorted((routes[own] for own in numbers), key=lambda own: not own)):
                sorted_routes[number] = route
    return sorted_routes


@dataclass
class _OpenStop:
    place: int
    arrive_s: float
    depart_s: float
    takes_orders: bool = False
    reload: bool = False
    break_start_s: float | None = None
    break_s: float = 0.0


class _Driver:
    """Gathers a route's visits into stops. Hand-overs that follow each other at one place are one stop."""

    def __init__(self, log: Logbook, truck: Vehicle, leave_s: float) -> None:
        self.log = log
        self.truck = truck
        self.stop = _OpenStop(truck.depot, leave_s if truck.type.leaves_late else truck.earliest_s, leave_s)

    def make(self, at: int, visit: np.record) -> None:
        if visit.place == ANYWHERE:
            return
        arrive_s = self.stop.depart_s + visit.drive_s
        if not (visit.kind == SERVE and self.stop.takes_orders and visit.place == self.stop.place):
            self._next_stop(int(visit.place), arrive_s)
            self.stop.takes_orders = visit.kind != RELOAD
        self.stop.depart_s = arrive_s + visit.parking_s
        self._rest(visit.break_before_until_s)
        self.stop.reload = visit.kind == RELOAD
        self.stop.depart_s = visit.begin_s + visit.timing.service_s
        if visit.kind == SERVE:
            self.log.handed_over(self.truck.id, at, float(self.stop.depart_s))
        self._rest(visit.break_after_until_s)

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
        self.log.stop(self.truck.id, stop.place, float(stop.arrive_s), float(stop.depart_s), **done)

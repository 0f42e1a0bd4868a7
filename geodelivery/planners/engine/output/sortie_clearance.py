"""Clear the sorties of some routes with the tower, in order of time.

A clearance goes into the tables, and its route is simulated again with the same departure and breaks, so that windows,
batteries and hours still hold. Whatever that moves is cleared again. A drone that is caught in the air is cleared in
two parts, since its truck decides when it can come down.

A route that cannot take its clearances starts again in a hurry, and after that loses an order. Patient clearing first
sets such a route aside until all others are booked, and then puts it off further and further, at most until their
drones are down. Only its own drones, or the clock, can then cost it an order.
"""

import math
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import layout
from geodelivery.model.flight.levels import levels_m
from geodelivery.model.problem import Problem
from geodelivery.planners.engine.data.drone_tables import Cleared
from geodelivery.planners.engine.data.records import LAUNCH, NONE, RECOVER, ROUND_TRIP
from geodelivery.planners.engine.data.route_owners import drone_type_of, fleet_of
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables, launch_of, recovery_of
from geodelivery.planners.engine.output.timetable import flown_sortie
from geodelivery.planners.engine.search.route_lists import Routes, load_state, routes_of, simulate_again, take_out
from geodelivery.planners.plan_builder import PlanBuilder, Sortie
from geodelivery.planners.separation.tower import Clearance, Tower

_OUTWARD, _HOMEWARD = range(2)
_SAME_S = 1e-5
_MOST_CHANGES = 40
"""And one for each sortie of the route, since in a queue at a pad it gives way to each that is ahead of it."""
_EARLIER_S = 120.0
"""A truck that leaves late and then runs out of time leaves this much sooner."""
_HEAD_START_S = 1e8
_FIRST_DELAY_S = 60.0
"""About a climb and a descent. Each further delay doubles, so that a few tries span any day."""


class Kept(NamedTuple):
    """Routes whose drones keep apart, as they are timed in this state and on these tables."""

    tables: Tables
    state: State
    routes: Routes
    hurried: set[int]  # the routes that had no time to spare
    dropped: set[int]  # the orders that had to go


def clear_routes(problem: Problem, tables: Tables, routes: Routes, first: Collection[int] = ()) -> Kept:
    """Give the sorties of some routes their levels and waits.

    The routes must keep every rule. The `first` hurry from the start, and the others give way to them.
    """
    return _Clearing(problem, tables, routes, first).run()


def clear_patiently(problem: Problem, tables: Tables, routes: Routes) -> Kept:
    """Clear routes that keep every rule, and let one wait for as long as it takes before it loses an order."""
    return _PatientClearing(problem, tables, routes).run()


class _Clearing:
    def __init__(self, problem: Problem, tables: Tables, routes: Routes, first: Collection[int]) -> None:
        count = len(tables.orders)
        self.problem = problem
        self.cleared = np.zeros(count, layout(Cleared))
        self.plain = tables
        self.tables = tables._replace(air=tables.air._replace(cleared=self.cleared))
        self.state = load_state(tables, routes, repaired=False)
        self.tower = Tower(PlanBuilder(problem))
        self.kinds = [drone_type_of(problem, vehicle) for vehicle in fleet_of(problem)]
        self.first = first
        self.hurried = set(first)
        self.dropped: set[int] = set()
        self.launches: dict[int, np.ndarray] = {}  # by route
        self.changes: Counter[int] = Counter()
        # These are by launch and part.
        self.tickets: dict[tuple[int, int], int | None] = {}
        self.booked_s = np.full((count, 2, 2), math.nan)  # the start and the end
        self.turns_s = np.full((count, 2), math.inf)  # when each that is not booked is due
        self.flies_low = np.zeros((count, 2), bool)
        for number in np.flatnonzero(self.state.routes["flown"]).tolist():
            self._begin(number)

    def run(self) -> Kept:
        self._clear_all_due()
        return Kept(self.tables, self.state, routes_of(self.state), self.hurried, self.dropped)

    def _clear_all_due(self) -> None:
        while self.turns_s.min(initial=math.inf) < math.inf:
            launch, part = divmod(int(self.turns_s.argmin()), 2)
            number = int(self.state.visits["route"][launch])
            if self._clear(number, launch, part):
                continue
            self.changes[launch] += 1
            most_changes = _MOST_CHANGES + len(self.launches[number])
            if self.changes[launch] <= most_changes and simulate_again(self.tables, self.state, number):
                self._line_up(number)
            else:
                self._forget(number)
                self._start_again(number, launch)

    def _start_again(self, number: int, launch: int) -> None:
        """Give a route another try, after it could not take the clearance of a launch."""
        if number in self.hurried:
            self.dropped |= take_out(self.plain, self.state, launch)
        self.hurried.add(number)
        self._begin(number)

    def _clear(self, number: int, launch: int, part: int) -> bool:
        """Book a part if it is clear as it is. Otherwise, write down what it needs."""
        start_s = self._times_s(np.array([launch]))[0, part, 0]
        sortie = flown_sortie(self.problem, self.tables, self.state, launch, self.kinds[number])
        cleared = self._ask(sortie, launch, part, start_s)
        row = self.cleared[launch]
        if part == _OUTWARD:
            row["takeoff_s"] = cleared.start_s
        else:
            row["stay_s"] += cleared.start_s - start_s
            row["caught_s"] = cleared.end_s
        if cleared.wait_s or not np.allclose(cleared.sortie.levels_m, sortie.levels_m, 0, 1e-6):
            shares = 1 - np.array(cleared.sortie.levels_m) / self.problem.fleet[sortie.drone_type].altitude_m
            self.cleared["out_share"][list(sortie.parcels)] = shares[:-1]
            row["back_share"] = shares[-1]
            return False
        self.tickets[launch, part] = self.tower.book(cleared)
        self.booked_s[launch, part] = self._times_s(np.array([launch]))[0, part]
        self.turns_s[launch, part] = math.inf
        return True

    def _ask(self, sortie: Sortie, launch: int, part: int, start_s: float) -> Clearance:
        low = bool(self.flies_low[launch, part])
        if part == _OUTWARD:
            return self.tower.clear(sortie, start_s, outward=not sortie.lands, low=low)
        ready_s = max(self.state.visits["begin_s"][recovery_of(self.tables, launch)], self.cleared["caught_s"][launch])
        return self.tower.clear_homeward(sortie, start_s, ready_s, low=low)

    def _times_s(self, launches: np.ndarray) -> np.ndarray:
        """The start and the end of both parts of some sorties. One that lands by itself is all outward."""
        sorties = self.state.sorties[launches]
        kinds = self.tables.trucks["air"]["drone"][self.state.visits["route"][launches]]
        service_s = self.tables.air.parcels["timing"]["service_s"][kinds, launches]
        service_s += self.cleared["stay_s"][launches]
        back_s = sorties["takeoff_s"] + sorties["away_s"] + np.where(sorties["hovers"], sorties["hover_s"], 0.0)
        turn_s = np.where(sorties["hovers"], sorties["takeoff_s"] + sorties["out_s"] + service_s, back_s)
        return np.column_stack([sorties["takeoff_s"], turn_s, turn_s, back_s]).reshape(-1, 2, 2)

    def _line_up(self, number: int) -> None:
        """Cancel the parts of a route that have moved. Each that is not booked is due when its driver sees to it."""
        launches = self.launches[number]
        times_s = self._times_s(launches)
        has_moved = ~(np.abs(times_s - self.booked_s[launches]) < _SAME_S).all(axis=2)
        has_moved[:, _HOMEWARD] |= has_moved[:, _OUTWARD]
        has_moved[:, _HOMEWARD] &= self.state.sorties["hovers"][launches]
        for row, part in np.argwhere(has_moved & np.isinf(self.turns_s[launches])).tolist():
            self._cancel(int(launches[row]), part)
        tasks = np.column_stack([launches, recovery_of(self.tables, launches) if self.tables.meetings else launches])
        turns_s = times_s[:, [_OUTWARD, _HOMEWARD], [0, 1]] + self.state.visits["position"][tasks] * _SAME_S
        self.turns_s[launches] = np.where(has_moved, turns_s - _HEAD_START_S * (number in self.first), math.inf)

    def _cancel(self, launch: int, part: int) -> None:
        self.tower.cancel(self.tickets.pop((launch, part), None))
        self.booked_s[launch, part] = math.nan
        self.turns_s[launch, part] = math.inf

    def _orders_of(self, number: int) -> np.ndarray:
        return np.flatnonzero(self.state.visits["route"][: len(self.cleared)] == number)

    def _forget(self, number: int) -> None:
        """Time a route as if its drones were alone."""
        orders = self._orders_of(number)
        self.cleared[orders] = 0
        self.state.sorties["destination"][orders] = NONE
        for order in orders.tolist():
            self.changes[order] = 0
            self._cancel(order, _OUTWARD)
            self._cancel(order, _HOMEWARD)
        simulate_again(self.plain, self.state, number)

    def _begin(self, number: int) -> None:
        orders, visits = self._orders_of(number), self.state.visits
        self.launches[number] = orders[np.isin(visits["kind"][orders], [ROUND_TRIP, LAUNCH])]
        self.flies_low[orders] = number in self.hurried
        if self.tables.meetings:
            self._stack(number)
        drone = self.problem.fleet[self.kinds[number]]
        lowest = 1 - levels_m(self.problem.settings, drone)[-1] / drone.altitude_m
        self.cleared["out_share"][orders] = lowest * self.flies_low[orders, _OUTWARD]
        self.cleared["back_share"][orders] = lowest * self.flies_low[orders, _HOMEWARD]
        start = visits[self.state.routes["start"][number]]
        if number in self.hurried:
            start["depart_s"] = max(start["timing"]["opens_s"], start["depart_s"] - _EARLIER_S)
        self._time_first(number)
        self._line_up(number)

    def _time_first(self, number: int) -> None:
        """Time a route before any of its sorties is cleared."""
        if not simulate_again(self.tables, self.state, number):  # A drone that is back sooner hovers for longer.
            self._forget(number)

    def _stack(self, number: int) -> None:
        """Whatever a driver launches or catches flies low while other drones wait over the stop."""
        visits, waiting = self.state.visits, set[int]()
        at = self.state.routes["end"][number]
        while at != self.state.routes["start"][number]:
            previous = visits["previous"][at]
            if visits["place"][previous] != visits["place"][at]:
                waiting.clear()
            at = previous
            if visits["kind"][at] == RECOVER and self.state.sorties["hovers"][launch := launch_of(self.tables, at)]:
                self.flies_low[launch, _HOMEWARD] |= bool(waiting)
                waiting.add(launch)
            elif visits["kind"][at] == LAUNCH:
                waiting.discard(at)
                self.flies_low[self.state.sorties["first"][at], _OUTWARD] |= bool(waiting)
                self.flies_low[at, _OUTWARD] |= bool(waiting)


class _PatientClearing(_Clearing):
    def __init__(self, problem: Problem, tables: Tables, routes: Routes) -> None:
        self.set_aside: list[int] = []
        self.tried_high: set[int] = set()
        # These are of the one route that is being put off.
        self.waiting = NONE
        self.others_down_s = 0.0
        self.launch_delays_s: dict[int, float] = {}
        self.not_before_s: dict[int, float] = {}  # by launch
        self.departure_delay_s = 0.0
        self.is_too_late = False  # with those delays, the route breaks a rule
        super().__init__(problem, tables, routes, ())

    def _clear_all_due(self) -> None:
        super()._clear_all_due()
        recovery_s = max(drone.recovery_s for drone in self.problem.fleet.values())
        tracks = self.problem.resumed.tracks if self.problem.resumed else self.problem.booked
        earlier_down_s = max((track.start_s + sum(track.phases) for track in tracks), default=0.0)
        for number in self.set_aside:
            self.waiting = number
            self.others_down_s = float(np.nanmax(self.booked_s + recovery_s, initial=earlier_down_s))
            self._end_delays()
            self._begin(number)
            super()._clear_all_due()

    def _start_again(self, number: int, launch: int) -> None:
        if number != self.waiting and number in self.hurried:
            self.set_aside.append(number)
        elif number == self.waiting and (self._delay_launch(launch) or self._delay_departure(number)):
            self._begin(number)
        elif number == self.waiting and number not in self.tried_high:  # Flying low does not suit every route.
            self.tried_high.add(number)
            self.hurried.remove(number)
            self._begin(number)
        else:
            self._end_delays()
            super()._start_again(number, launch)

    def _delay_launch(self, launch: int) -> bool:
        """Put off one take-off further, unless the other routes' drones are down by then."""
        undelayed_s = float(self.state.sorties["takeoff_s"][launch])
        is_alone = self.not_before_s.get(launch, undelayed_s) >= self.others_down_s
        if is_alone or self.is_too_late or self.departure_delay_s:
            return False
        self.launch_delays_s[launch] = 2 * self.launch_delays_s.get(launch, _FIRST_DELAY_S / 2)
        self.not_before_s[launch] = min(undelayed_s + self.launch_delays_s[launch], self.others_down_s)
        return True

    def _delay_departure(self, number: int) -> bool:
        """Put off the whole route instead. A wait on the way counts as work, and one before leaving does not."""
        undelayed_s = self.state.visits["depart_s"][self.state.routes["start"][number]] - _EARLIER_S
        is_alone = undelayed_s + self.departure_delay_s >= self.others_down_s
        if (
            is_alone
            or (self.is_too_late and self.departure_delay_s)
            or self.tables.trucks["so_far"]["is_resumed"][number]
        ):
            return False
        self.not_before_s.clear()
        self.departure_delay_s = max(2 * self.departure_delay_s, _FIRST_DELAY_S)
        return True

    def _end_delays(self) -> None:
        self.launch_delays_s.clear()
        self.not_before_s.clear()
        self.departure_delay_s = 0.0
        self.is_too_late = False

    def _time_first(self, number: int) -> None:
        """Time a route with its delays.

        If flying low then means too much hovering, the drones start from their own level.
        """
        self.cleared["takeoff_s"][list(self.not_before_s)] = list(self.not_before_s.values())
        self.state.visits["depart_s"][self.state.routes["start"][number]] += self.departure_delay_s
        self.is_too_late = False
        if number == self.waiting and not simulate_again(self.tables, self.state, number):
            orders = self._orders_of(number)
            self.cleared["out_share"][orders] = self.cleared["back_share"][orders] = 0.0
            self.is_too_late = not simulate_again(self.tables, self.state, number)
        super()._time_first(number)

"""The part of `simulate` for drones that are launched and recovered, each a task of the driver's.

A drone that is at its meeting before the driver is ready hovers. If its battery would not last, the launch is put off
and the route is played through again.
"""

import math

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.model.flight.energy import HOUR_S, hover_wh
from geodelivery.planners.engine.data.drone_tables import SITE, DroneType
from geodelivery.planners.engine.data.records import END, LAUNCH, LOAD, NONE, RECOVER, SERVE, START, Route, Sortie
from geodelivery.planners.engine.data.spans import TOLERANCE
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables, launch_of, recovery_of
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.simulate.drone_stock import OWN, equipped_s, give_back, take_drone
from geodelivery.planners.engine.simulate.sortie import cleared_takeoff_s, flight_cost, lasts_until_caught, measure


@inlined
def is_drone_work(kind: int) -> bool:
    return kind in (LOAD, LAUNCH, RECOVER)


@inlined
def is_anchored(tables: Tables, visits: np.ndarray, at: int) -> bool:
    """Whether a stop for drones has a cause.

    A truck stops for its drones alone only at a site. Elsewhere, the stop must have another cause.
    """
    place = visits[at].place
    before = at
    while visits[before].place == place and is_drone_work(visits[before].kind):
        before = visits[before].previous
    while visits[at].place == place and is_drone_work(visits[at].kind):
        at = visits[at].next
    return visits[before].place == place or visits[at].place == place or tables.air.pads[place].kind == SITE


@inlined
def hovers_at(visits: np.ndarray, route: Route, truck: Truck, place: int) -> bool:
    return not truck.is_station and not (truck.air.lands_at_end and place == visits[route.end].place)


@inner
def prepare_sorties(tables: Tables, state: State, route: Route, truck: Truck) -> int:
    """Measure the sorties, and count the drones aloft after each visit. Returns the first that is at fault, or NONE."""
    visits = state.visits
    drone = tables.air.types[truck.air.drone]
    is_preloaded = truck.air.preloaded
    worked_s = 0.0
    aloft = visits[route.start].drones.aloft
    at = visits[route.start].next
    while at != route.end:
        visit = visits[at]
        is_loading = visit.kind == LOAD or visit.kind == LAUNCH
        is_preloaded = is_preloaded and is_loading and visit.place == truck.depot
        if is_loading:
            handling_s = 0.0 if is_preloaded else drone.handling_s
            route.totals.busy_s += handling_s - visit.timing.service_s
            visit.timing.service_s = handling_s
        worked_s += visit.drive_s + visit.parking_s + visit.timing.service_s
        visit.drones.worked_s = worked_s
        if is_drone_work(visit.kind) and not is_anchored(tables, visits, at):
            return at
        if visit.kind == LOAD and visits[visit.next].kind != LOAD and visits[visit.next].kind != LAUNCH:
            return at
        if visit.kind == LAUNCH:
            aloft += 1
            route.least_drones = max(route.least_drones, aloft)
            if aloft > truck.air.drones or not _prepare(tables, state, route, truck, at):
                return at
        elif visit.kind == RECOVER:
            aloft -= 1
            launch = visits[launch_of(tables, at)]
            if launch.route != visit.route or launch.position > visit.position:
                return at
            driven_s = worked_s - visit.timing.service_s - launch.drones.worked_s
            if driven_s > state.sorties[launch_of(tables, at)].longest_s + TOLERANCE:
                return at
        elif truck.so_far.is_resumed and visit.kind == SERVE and tables.orders[at].awaited_sortie > 0:
            aloft -= 1
        # A drone that is being loaded counts as out, so that no break comes between its parcels.
        visit.drones.aloft = max(aloft, visit.drones.landed + 1) if visit.kind == LOAD else aloft
        at = visit.next
    return NONE


@inlined
def _prepare(tables: Tables, state: State, route: Route, truck: Truck, launch: int) -> bool:
    visits = state.visits
    drone = tables.air.types[truck.air.drone]
    sortie = state.sorties[launch]
    meeting = recovery_of(tables, launch)
    place = visits[meeting].place
    if visits[meeting].route != visits[launch].route or not measure(tables, state, truck.air.drone, launch, place):
        return False
    is_loop = place == visits[launch].place and not truck.air.loops
    if is_loop and (
        truck.air.lands_at_end or truck.so_far.is_underway or not _spans_the_route(visits, launch, meeting)
    ):
        return False
    sortie.hovers = hovers_at(visits, route, truck, place)
    return lasts_until_caught(drone, sortie)


@inlined
def _spans_the_route(visits: np.ndarray, launch: int, meeting: int) -> bool:
    """Whether a sortie leaves before all drives and recoveries, and returns after all drives and launches."""
    place = visits[launch].place
    while visits[launch].place == place and visits[launch].kind not in (START, RECOVER):
        launch = visits[launch].previous
    while visits[meeting].place == place and visits[meeting].kind not in (END, LAUNCH):
        meeting = visits[meeting].next
    is_there = visits[launch].place == place and visits[meeting].place == place
    return is_there and visits[launch].kind == START and visits[meeting].kind == END


@inlined
def forget_delays(state: State, route: Route) -> None:
    at = route.start
    while at != route.end:
        if state.visits[at].kind == LAUNCH:
            sortie = state.sorties[at]
            sortie.not_before_s = 0.0
            sortie.needs_wh = 0.0
            sortie.excess_s = math.inf
        at = state.visits[at].next


@inlined
def launch(tables: Tables, state: State, route: Route, truck: Truck, at: int, now_s: float) -> float:
    """The take-off of a drone that is loaded. The driver stays with it until then."""
    drone = tables.air.types[truck.air.drone]
    sortie = state.sorties[at]
    take_drone(state, OWN, drone, sortie, now_s)
    takeoff_s = max(now_s + sortie.swap_s, equipped_s(state, OWN, sortie), sortie.not_before_s)
    recharges = drone.recharge_w > 0 and not truck.is_station
    aboard_s = state.free_s[OWN, sortie.drone]
    if recharges:
        missing_wh = state.lacks_wh[sortie.drone] + max(sortie.needs_wh, sortie.used_wh) - drone.usable_wh
        takeoff_s = max(takeoff_s, aboard_s + missing_wh * HOUR_S / drone.recharge_w)
    takeoff_s = cleared_takeoff_s(tables, state, truck.air.drone, at, takeoff_s)
    sortie.takeoff_s = takeoff_s
    sortie.lacks_wh = 0.0
    if recharges:
        sortie.lacks_wh = max(0.0, state.lacks_wh[sortie.drone] - (takeoff_s - aboard_s) * drone.recharge_w / HOUR_S)
    give_back(state, OWN, drone, sortie, math.inf)
    state.visits[at].drones.done_by_s = sortie.takeoff_by_s
    if takeoff_s > sortie.takeoff_by_s + TOLERANCE and route.late == NONE:
        route.late = at
    return takeoff_s


@inlined
def recover(tables: Tables, state: State, route: Route, truck: Truck, at: int) -> float:
    """When a drone is aboard again."""
    drone = tables.air.types[truck.air.drone]
    visit = state.visits[at]
    sortie = state.sorties[launch_of(tables, at)]
    arrival_s = sortie.takeoff_s + sortie.away_s
    begin_s = max(visit.begin_s, arrival_s)
    used_wh = sortie.used_wh
    sortie.hover_s = 0.0
    sortie.delay_s = 0.0
    if sortie.hovers:
        if len(tables.air.cleared) > 0:
            begin_s = max(begin_s, tables.air.cleared[launch_of(tables, at)].caught_s)
        if begin_s + drone.recovery_s > sortie.back_by_s + TOLERANCE and route.late == NONE:
            route.late = at
        sortie.hover_s = begin_s - arrival_s
        used_wh += hover_wh(drone.empty, sortie.hover_s + drone.recovery_s)
        if len(tables.slow_s) > 0:
            sortie.delay_s = _delay_s(state.visits, launch_of(tables, at), at)
    sortie.spare_wh = drone.usable_wh - sortie.lacks_wh - used_wh
    latest_s = max(begin_s, visit.begin_s + sortie.delay_s)
    margin_wh = hover_wh(drone.empty, latest_s - begin_s) if sortie.delay_s > 0 else 0.0
    if margin_wh > sortie.spare_wh + TOLERANCE:
        _put_off(route, drone, sortie, at, latest_s, used_wh + margin_wh)
    state.lacks_wh[sortie.drone] = sortie.lacks_wh + used_wh
    give_back(state, OWN, drone, sortie, begin_s + drone.recovery_s)
    route.totals.flight_s += sortie.flight_s + sortie.hover_s
    route.totals.flight_cost += flight_cost(drone, sortie.flight_s + sortie.hover_s, sortie.flight_m)
    return begin_s + drone.recovery_s


@inlined
def _delay_s(visits: np.ndarray, launch: int, meeting: int) -> float:
    """How much longer slow traffic makes the drives of a truck while one of its drones is out."""
    delay_s = 0.0
    while meeting != launch:
        delay_s += visits[meeting].delay_s * visits[meeting].slowness
        meeting = visits[meeting].previous
    return delay_s


@inlined
def recover_awaited(tables: Tables, state: State, truck: Truck, at: int, now_s: float) -> None:
    """Free the drone and the pack that a visit recovers, if they were out when the day was planned again."""
    order = tables.orders[at]
    if order.drone != NONE:
        state.free_s[OWN, order.drone] = now_s
    if order.pack != NONE:
        state.charged_s[OWN, order.pack] = now_s + tables.air.types[truck.air.drone].charge_s


@inlined
def _put_off(route: Route, drone: DroneType, sortie: Sortie, at: int, begin_s: float, used_wh: float) -> None:
    """Ask for a launch with more charge or less hovering. If that has not helped before, it never will."""
    route.put_off = at
    sortie.needs_wh = min(used_wh, drone.usable_wh)
    excess_s = begin_s - sortie.takeoff_s - sortie.longest_s
    if excess_s > 0:
        if excess_s > sortie.excess_s - TOLERANCE and route.late == NONE:
            route.late = at
        sortie.excess_s = excess_s
        sortie.not_before_s = begin_s - sortie.longest_s

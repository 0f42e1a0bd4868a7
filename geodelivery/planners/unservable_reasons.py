"""Why a vehicle cannot serve a delivery, whatever else it does."""

import itertools
import math
from collections.abc import Iterable

from geodelivery.errors import some
from geodelivery.model.flight.legs_by_period import MARGIN_S
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.vehicles import Station, Vehicle
from geodelivery.planners.fixed_stops import fixed_stops
from geodelivery.settings.drone import Drone
from geodelivery.settings.hourly_traffic import best_factor

_SLACK = 1e-6
_LONG_WAY_ROUND = 1.01


def causes_against(problem: Problem, item: Delivery, may_fly: bool) -> list[str]:
    """A sentence for each way that the mode has, and in which an order cannot go."""
    rules, causes = problem.settings.rules, []
    if not rules.from_sites and (cause := against_trucks(problem, item)):
        causes.append(f"Not by truck: {cause}.")
    strongest = max(problem.fleet.values(), key=lambda drone: drone.payload_kg)
    is_cut_off = problem.resumed and all(_against_depot(problem, item, vehicle) for vehicle in problem.resumed_fleet)
    if rules.flies and not may_fly and not is_cut_off:
        causes.append(f"Not by drone: {against_drone(item, strongest, problem.grounded, False)}.")
    return causes


def against_trucks(problem: Problem, item: Delivery) -> str | None:
    """Why no truck can serve a delivery even if it has no other, or None if one can."""
    trucks = problem.trucks if problem.own_trucks or problem.resumed else problem.trucks[:1]
    if (holder := problem.holders.get(item.id)) in trucks:
        trucks = (holder,)
    causes = {}
    for truck in trucks:
        if (cause := against_truck(problem, item, truck)) is None:
            return None
        causes[truck.id] = cause
    by_cause = grouped(causes, causes.__getitem__)
    if len(by_cause) == 1:
        return next(iter(by_cause))
    return "; ".join(f"for {some(names, 3)}, {cause}" for cause, names in list(by_cause.items())[:4])


def against_truck(problem: Problem, item: Delivery, truck: Vehicle) -> str | None:
    cause = against_access(problem, item, truck) or _against_load(item, truck) or _against_times(problem, item, truck)
    return cause or (_against_ride(problem, item, truck) if item.has_ride_rules else None)


def against_access(problem: Problem, item: Delivery, truck: Vehicle) -> str | None:
    if cause := item.why_not_by_truck:
        return cause
    if lacking := [f"'{skill}'" for skill in item.needs if skill not in truck.skills]:
        return f"it needs {some(lacking)}, which the truck's skills lack"
    is_off_road = truck.start is not None and item.place in problem.roads[truck.roads].off_road
    if not is_off_road and (cause := _against_depot(problem, item, truck)):
        return cause
    there_s, back_s = problem.least_drives_s(truck)
    if there_s[item.place] + back_s[item.place] == math.inf:
        return problem.roads[truck.roads].off_road.get(item.place, "no way leads there from the depot and back")
    if truck.type.stops is not None and item.place not in (fixed_stops(problem, truck) or ()):
        return "it is not among truck.stops"
    if pickup := item.shipped_from:
        if there_s[pickup.place] + back_s[pickup.place] == math.inf:
            cause = problem.roads[truck.roads].off_road.get(pickup.place, "no way leads there from the depot and back")
            return f"at its start, {cause}"
        if truck.type.stops is not None and pickup.place not in (fixed_stops(problem, truck) or ()):
            return "its start is not among truck.stops"
    return None


def against_carrying(problem: Problem, item: Delivery, truck: Vehicle) -> str | None:
    """Why a truck cannot even bring a parcel to a drone."""
    return _against_depot(problem, item, truck) or _against_load(item, truck)


def _against_depot(problem: Problem, item: Delivery, truck: Vehicle) -> str | None:
    if start := truck.start:
        if start.is_out:
            return "the truck is out"
        if holder := problem.holders.get(item.id):
            where = f"waits at '{holder.id}'" if isinstance(holder, Station) else f"is aboard {holder.id}"
            return None if item.id in start.parcels else f"it {where}"
        if start.is_loaded and isinstance(truck, Station):
            return "no truck has brought it there"
        if start.is_loaded and not (truck.type.reloads or item.only_picks_up):
            return "it waits at the depot, and the truck may not come back for it unless truck.reloads is true"
    if item.warehouse and problem.place_of(item.warehouse, "warehouse") != truck.depot:
        return f"it waits at '{item.warehouse}', and the truck loads elsewhere"
    return None


def _against_load(item: Delivery, truck: Vehicle) -> str | None:
    capacities = (truck.type.capacity_kg, truck.type.capacity_m3)
    for delivered, picked_up, capacity, unit in zip(item.delivered, item.picked_up, capacities, ("kg", "m3")):
        if capacity and max(delivered, picked_up) > capacity + _SLACK:
            return f"{max(delivered, picked_up):g} {unit} is over the capacity of {capacity:g} {unit}"
    return None


def _against_times(problem: Problem, item: Delivery, truck: Vehicle) -> str | None:
    rules, words = truck.type, problem.settings.clock.words
    there_s, back_s = (drives_s[item.place] for drives_s in problem.least_drives_s(truck))
    parking_s = rules.parking_s if item.place != truck.depot else 0.0
    service_s = item.service(rules.service_s)
    leave_s = max(truck.ready_s, item.at_depot_s)
    windows = problem.windows(item, service_s)
    parked_s = problem.arrival_s(truck, leave_s, there_s) + parking_s
    begin_s = _first_begin_s(windows, parked_s)
    if begin_s is None:
        needed_s = parked_s + item.latest_s - windows[-1][1]
        waits = f", as the parcel is at the depot only at {words(leave_s)}" if leave_s > truck.ready_s else ""
        return f"its time window closes at {words(item.latest_s)}, and a truck needs until {words(needed_s)}{waits}"
    home_s = problem.arrival_s(truck, begin_s + service_s, back_s)
    if rules.shift_min and not problem.resumed and home_s > rules.shift_min * 60 + _SLACK:
        return f"serving it alone takes {home_s / 60:.0f} min, and the shift is {rules.shift_min:g} min"
    if home_s > truck.due_s + _SLACK:
        return f"serving it alone takes until {words(home_s)}, and the truck's hours end at {words(truck.due_s)}"
    # A truck may wait for another parcel, and so leave later than it would for this one.
    factor = best_factor(problem.traffic[rules.traffic]) if rules.traffic else 1.0
    work_s = (there_s + back_s) / factor + parking_s + service_s
    if rules.max_work_min and work_s > rules.max_work_min * 60 + _SLACK:
        return f"serving it alone takes {work_s / 60:.0f} min of work, and max_work_min is {rules.max_work_min:g}"
    return None


def _against_ride(problem: Problem, item: Delivery, truck: Vehicle) -> str | None:
    """Why a truck cannot bring an order in time from where it comes aboard."""
    pickup, roads = item.shipped_from, problem.roads[truck.roads]
    origin = pickup.place if pickup else truck.depot
    if not _against_drive(problem, item, truck, origin, float(roads.drive_s[origin, item.place])):
        return None
    return _against_drive(problem, item, truck, origin, float(roads.least_s(origin)[item.place]))


def _against_drive(problem: Problem, item: Delivery, truck: Vehicle, origin: int, drive_s: float) -> str | None:
    rules, words = truck.type, problem.settings.clock.words
    if drive_s == math.inf:
        return "no way leads from its start to its end"
    parking_s = rules.parking_s if item.place != origin else 0.0
    factor = best_factor(problem.traffic[rules.traffic]) if rules.traffic else 1.0
    if item.max_ride_min is not None and (ride_s := drive_s / factor + parking_s) > item.max_ride_min * 60 + _SLACK:
        return f"its ride takes at least {math.ceil(ride_s / 6) / 10:g} min, and max_ride_min is {item.max_ride_min:g}"
    if item.shipped_from is None:
        return None
    service_s = item.shipped_from.service(rules.service_s)
    parked_s = problem.arrival_s(truck, truck.ready_s, problem.least_drives_s(truck)[0][origin])
    parked_s = max(parked_s + (rules.parking_s if origin != truck.depot else 0.0), item.ordered_s)
    begin_s = _first_begin_s(problem.pickup_windows(item, service_s), parked_s)
    if begin_s is None:
        closes = f"the window of its pickup closes at {words(item.shipped_from.windows[-1][1])}"
        return f"{closes}, and that cannot begin before {words(parked_s)}"
    there_s = problem.arrival_s(truck, begin_s + service_s, drive_s) + parking_s
    if _first_begin_s(problem.windows(item, item.service(rules.service_s)), there_s) is None:
        return f"its time window closes at {words(item.latest_s)}, and from its pickup it arrives at {words(there_s)}"
    return None


def _first_begin_s(windows: Iterable[tuple[float, float]], arrive_s: float) -> float | None:
    return next((max(arrive_s, opens_s) for opens_s, closes_s in windows if arrive_s <= closes_s + _SLACK), None)


def against_drone(item: Delivery, drone: Drone, grounded: dict[int, str], possible: bool) -> str | None:
    if cause := item.why_not_on(drone):
        return cause
    if item.place in grounded:
        return grounded[item.place]
    if not possible:
        origin = (
            "any usable launch place"
            if item.serve_by in (None, "drone")
            else f"'{item.serve_by}', or no drone can start there"
        )
        return f"it is out of range of {origin}"
    return None


def when_closed(problem: Problem, origins: Iterable[int], item: Delivery, drone_type: str) -> str | None:
    """The times at which no drone could get to an address from some places, or only the long way round."""
    starts = [origin for origin in origins if origin != item.place]
    if not starts:
        return None
    least_m = [min(period.fly_m[origin, item.place] for origin in starts) for period in problem.periods]
    causes: list[str | None] = []
    for period, metres in zip(problem.periods, least_m):
        if item.place in period.grounded:
            causes.append(period.grounded[item.place])
        elif all(period.fly_s[drone_type][origin, item.place] == math.inf for origin in starts):
            causes.append(next(filter(None, map(period.grounded.get, starts)), "no open way leads there"))
        else:
            causes.append("the way round is too long" if metres > min(least_m) * _LONG_WAY_ROUND else None)
    spells = []
    for is_closed, run in itertools.groupby(range(len(causes)), lambda at: causes[at] is not None):
        periods = list(run)
        if is_closed:
            from_s = problem.periods[periods[0]].from_s - MARGIN_S if periods[0] else -math.inf
            hours = problem.settings.clock.span_words(from_s, problem.period_end_s(periods[-1]) - MARGIN_S)
            spells.append(f"{hours or 'all day'} ({causes[periods[0]]})")
    return f"the way there is closed {' and '.join(spells[:3])}" if spells else None


def no_clear_time(problem: Problem) -> str:
    metres = problem.settings.air.separation_m
    return f"No time was found for its flight that keeps {metres:g} m from the other drones, as air.separation_m asks."

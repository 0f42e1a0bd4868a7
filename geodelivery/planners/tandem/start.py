"""Where the tandem search starts: the trucks' own routes, with depot drones taking single parcels off them."""

import heapq
from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners.budget import Budget
from geodelivery.planners.routing import tables as routing
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.trucks import routes_of_trucks
from geodelivery.planners.tandem.tables import ALONE, Tables, Tours, depot_drone_count

_SHARE_WITH_DEPOT_DRONES = 0.25
_SHARE_WITH_NOTHING_ELSE = 0.9


def start_orders(
    problem: Problem, tables: Tables, alone: Plan, budget: Budget, progress: Progress
) -> tuple[list[list[int]], Budget]:
    """An order for each route, and what is left of the budget."""
    count = depot_drone_count(problem)
    routes = routes_of_trucks(problem, routing.build_tables(problem, drones=False), alone)
    flown: list[list[int]] = [[] for _ in range(count)]
    if count:
        # Round trips from the depot are what the search of the hubs mode is best at.
        is_all = not tables.items["flies"].any() and tables.drones["parcels"][ALONE] == 1
        share = _SHARE_WITH_NOTHING_ELSE if is_all else _SHARE_WITH_DEPOT_DRONES
        as_hubs = routing.build_tables(_as_hubs(problem, count), drones=True)
        routes, interrupted = improve(as_hubs, routes, budget.share(share), "Depot drones", progress)
        budget, trips = budget.after(share, interrupted), as_hubs.flight[:, -2, routing.TRIP]
        free = [(0.0, drone) for drone in range(count)]
        for parcel in routes[-1][0].flown:
            heapq.heapreplace(free, (free[0][0] + trips[parcel], drone := free[0][1]))
            flown[drone].append(parcel)
    return [[parcel for visit in route for parcel in visit.own] for route in routes[:-1]] + flown, budget


def _as_hubs(problem: Problem, count: int) -> Problem:
    """Only the depot launches. Handling is moved into each round trip, since here every drone has its own."""
    drone = problem.fleet["depot_drone"]
    per_trip = drone.model_copy(update={"handling_s": 0.0, "recovery_s": drone.recovery_s + drone.handling_s})
    sites = tuple(replace(site, launch=site.kind == "depot", drones=count) for site in problem.sites)
    settings = problem.settings.changed({"truck.drones": 0, "mode": "hubs"}).model_copy(update={"drone": per_trip})
    return replace(problem, settings=settings, sites=sites, fly_s=problem.fly_s_of("depot_drone"))


def orders_of(tables: Tables, tours: Tours) -> list[list[int]]:
    """The items of tours in order, without loops or ends."""
    ends = tables.rules[0]["parcels"] + tables.rules[0]["sites"]
    return [[item for step in tour for item in (*step.flown, *step.stops) if item < ends] for tour in tours]

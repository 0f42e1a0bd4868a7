"""Trucks whose drone leaves at one stop and meets them at another, and drones that work alone from the depot."""

from dataclasses import replace

import numpy as np

from geodelivery.model.errors import InputError
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners.budget import Budget
from geodelivery.planners.tandem import htdd
from geodelivery.planners.tandem.exact import solve_exactly
from geodelivery.planners.tandem.search import improve
from geodelivery.planners.tandem.start import orders_of, start_orders
from geodelivery.planners.tandem.tables import Tables, Tours, build_tables
from geodelivery.planners.tandem.timetable import timetable
from geodelivery.planners.truck import trucks_alone

SUPPORTS = htdd.SUPPORTS | {"truck.shift_min", "drone.recharge_rate"}

_BASELINE_SHARE = 0.08
_EXACT_STEPS_PER_S = 1e8


def solve(problem: Problem, progress: Progress) -> Plan:
    plan = _with_one_drone(problem, progress)
    if (owned := problem.settings.truck.drones or 0) > 1:
        note = f"In tandem a truck carries one drone, so the plan uses only one of the {owned} in truck.drones."
        return replace(plan, status="feasible", notes=[*plan.notes, note])
    return plan


def _with_one_drone(problem: Problem, progress: Progress) -> Plan:
    settings = problem.settings
    budget = Budget.of(settings.search)
    alone = trucks_alone(problem, progress, _BASELINE_SHARE)
    # Trucks arrive at each place as they do on their own, since the search starts from those routes.
    problem = problem.facing(alone.headings)
    tables = build_tables(problem)
    if settings.search.method in htdd.METHODS:
        return replace(timetable(problem, tables, htdd.plan(problem, tables, progress)), truck_alone=alone)
    if settings.search.method == "auto":
        seconds = 10 if settings.search.iterations else max(1.0, settings.search.time_limit_s)
        tours = solve_exactly(tables, _EXACT_STEPS_PER_S * seconds)
        if tours and _flown(tours) >= settings.tandem.min_flights:
            plan = replace(timetable(problem, tables, tours), truck_alone=alone)
            return plan if settings.tandem.nearest_meetings or problem.headings else replace(plan, status="optimal")
    orders, budget = start_orders(problem, tables, alone, budget.after(_BASELINE_SHARE, alone.interrupted), progress)
    tours, interrupted = improve(tables, orders, budget, progress)
    if _flown(tours) < settings.tandem.min_flights:
        tours = _with_more_flights(problem, tables, tours, budget.share(0.25), progress)
    return replace(timetable(problem, tables, tours), truck_alone=alone, interrupted=interrupted or budget.interrupted)


def _flown(tours: Tours) -> int:
    return sum(len(step.flown) for tour in tours for step in tour)


def _with_more_flights(problem: Problem, tables: Tables, tours: Tours, budget: Budget, progress: Progress) -> Tours:
    """Search again, with the flown parcels and those with the shortest flights barred from the trucks."""
    wanted, served = problem.settings.tandem.min_flights, timetable(problem, tables, tours).served
    flown = [parcel for tour in tours for step in tour for parcel in step.flown]
    by_flight = np.argsort(tables.out.min(axis=1) + tables.back.min(axis=1))
    others = [int(parcel) for parcel in by_flight if tables.items["flies"][parcel] and parcel not in flown]
    items = tables.items.copy()
    items["by_truck"][barred := flown + others[: wanted - len(flown)]] = 0
    orders = [[item for item in order if items["parcel"][item] not in barred] for order in orders_of(tables, tours)]
    tours = improve(tables._replace(items=items), orders, budget, progress)[0]
    if _flown(tours) < wanted or timetable(problem, tables, tours).served < served:
        raise InputError(f"tandem.min_flights = {wanted}: no plan was found that flies so many parcels. Lower it.")
    return tours

"""The plan's trucks are the fleet's, and each one's day keeps to its rules."""

from collections.abc import Iterator

from geodelivery.check.trucks.breaks import check_breaks
from geodelivery.check.trucks.day_from_plan import Days
from geodelivery.check.trucks.hours import check_hours
from geodelivery.check.trucks.loads_and_reloads import check_trips
from geodelivery.check.trucks.routes import check_route
from geodelivery.check.trucks.shipments import check_rides
from geodelivery.check.trucks.work_at_stops import check_work
from geodelivery.check.violation import Violation
from geodelivery.errors import some
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem

_RULES_OF_A_DAY = (check_route, check_hours, check_work, check_breaks, check_trips, check_rides)


def check_trucks(problem: Problem, plan: Plan, days: Days) -> Iterator[Violation]:
    yield from _check_fleet(problem, plan, days)
    for day in days.values():
        for rule in _RULES_OF_A_DAY:
            yield from rule(problem, day)


def _check_fleet(problem: Problem, plan: Plan, days: Days) -> Iterator[Violation]:
    names = {stop.vehicle for stop in plan.stops}
    if unknown := names.difference(days):
        yield Violation("fleet", f"The plan has trucks that the fleet lacks: {some(sorted(unknown))}.")
    count = problem.settings.truck.count
    if not problem.own_trucks and len(days) > count:
        yield Violation("fleet", f"The plan uses {len(days)} trucks, and there are {count}.")
    for name in sorted({drive.vehicle for drive in plan.drives} - names):
        yield Violation("route", f"{name} has drives, but no stops.")

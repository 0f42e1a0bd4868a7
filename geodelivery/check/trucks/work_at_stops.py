"""A truck parks first, works where it stands, and hands over only the orders that it may take."""

import itertools
from collections.abc import Iterator

from geodelivery.check.activities import words
from geodelivery.check.trucks.day_from_plan import Day
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.errors import some
from geodelivery.model.activities import Stop
from geodelivery.model.problem import Problem


def check_work(problem: Problem, day: Day) -> Iterator[Violation]:
    stops = day.stops
    for stop in stops:
        if max(len(stop.of("break")), len(stop.of("reload"))) > 1:
            yield Violation("route", f"Stop {stop.seq} of {day.name} has more than one break or reload.")
        for activity in stop.activities:
            does = f"{day.name} {words(activity)} at stop {stop.seq}"
            if activity.place_no != stop.place_no:
                yield Violation("route", f"{does}, but is not at '{problem.names[activity.place_no]}' then.")
            if activity.is_at_a_door and (stop.reload or (stop.seq == 0 and not problem.settings.rules.flies)):
                yield Violation("route", f"{does}, which is {'a reload' if stop.reload else 'its start'}.")
    for before, stop in itertools.pairwise(stops if day.truck.end is None else stops[:-1]):
        if before.place_no != stop.place_no and not stop.reload:
            yield from _check_parking(day, stop)
    yield from _check_orders(problem, day)


def _check_parking(day: Day, stop: Stop) -> Iterator[Violation]:
    """Where there is work with a parcel or a drone, nothing comes before the parking."""
    parking = list(itertools.takewhile(lambda activity: activity.kind == "park", stop.work))
    parked_s, parking_s = sum(activity.duration_s for activity in parking), day.truck.type.parking_s
    if parked_s < parking_s - SLACK_S and any(activity.needs_parking for activity in stop.work):
        when = f"after {parked_s:.1f} s of parking at stop {stop.seq}"
        yield Violation("timing", f"{day.name} {words(stop.work[len(parking)])} {when}, which takes {parking_s:g} s.")


def _check_orders(problem: Problem, day: Day) -> Iterator[Violation]:
    places = {site.id: site.place for site in problem.sites}
    for item in (
        problem.delivery_named[each.order_id] for each in day.hand_overs if each.kind == "hand_over" and each.order_id
    ):
        if lacking := set(item.needs) - set(day.truck.skills):
            yield Violation("skills", f"{day.name} serves '{item.id}', but lacks its skills: {some(sorted(lacking))}.")
        if item.warehouse and places.get(item.warehouse) != day.truck.depot:
            depot = problem.names[day.truck.depot]
            yield Violation("coverage", f"{day.name} loads at '{depot}', but '{item.id}' is at '{item.warehouse}'.")

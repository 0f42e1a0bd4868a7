"""A truck parks first, and then hands over one order at a time, of those that it may take."""

import itertools
from collections.abc import Iterator

from geodelivery.check.trucks.days import Day, Visit, why_no_hand_over
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.errors import some
from geodelivery.model.problem import Problem


def check_hand_overs(problem: Problem, day: Day) -> Iterator[Violation]:
    for visit in day.visits:
        if visit.hand_overs and (cause := why_no_hand_over(problem, day, visit)):
            parcel = visit.hand_overs[0].item.id
            yield Violation("route", f"{day.name} hands over '{parcel}' at stop {visit.stop.seq}, which is {cause}.")
    for before, visit in itertools.pairwise(day.visits):
        yield from _check_parking(day, before, visit)
    for first, second in itertools.pairwise(day.hand_overs):
        if second.start_s < first.end_s - SLACK_S:
            yield Violation("timing", f"{day.name} hands over '{first.item.id}' and '{second.item.id}' at once.")
    yield from _check_orders(problem, day)


def _check_parking(day: Day, before: Visit, visit: Visit) -> Iterator[Violation]:
    stop = visit.stop
    is_end = visit is day.visits[-1] and day.truck.end is not None
    if not visit.hand_overs or is_end or before.stop.place_no == stop.place_no:
        return
    first = visit.hand_overs[0]
    begins = {f"hands over '{first.item.id}'": first.start_s, "begins a break": stop.break_start_s}
    parking_s = day.truck.type.parking_s
    for what, start_s in begins.items():
        if parking_s and start_s is not None and start_s < stop.arrive_s + parking_s - SLACK_S:
            when = f"{start_s - stop.arrive_s:.1f} s after it arrives at stop {stop.seq}"
            yield Violation("timing", f"{day.name} {what} {when}, but parking takes {parking_s:g} s.")


def _check_orders(problem: Problem, day: Day) -> Iterator[Violation]:
    places = {site.id: site.place for site in problem.sites}
    for item, *_ in day.hand_overs:
        if lacking := set(item.needs) - set(day.truck.skills):
            yield Violation("skills", f"{day.name} serves '{item.id}', but lacks its skills: {some(sorted(lacking))}.")
        if item.warehouse and places.get(item.warehouse) != day.truck.depot:
            depot = problem.names[day.truck.depot]
            yield Violation("coverage", f"{day.name} loads at '{depot}', but '{item.id}' is at '{item.warehouse}'.")

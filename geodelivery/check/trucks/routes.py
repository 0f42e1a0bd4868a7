"""A truck drives from its depot, by each of its stops, to its end, as fast as its own roads allow."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from geodelivery.check.trucks.day_from_plan import Day
from geodelivery.check.violation import SLACK_M, Violation, differs
from geodelivery.errors import some
from geodelivery.model.activities import Stop
from geodelivery.model.plan import Drive
from geodelivery.model.problem import Problem


def check_route(problem: Problem, day: Day) -> Iterator[Violation]:
    yield from _check_ends(problem, day)
    yield from _check_fixed_stops(problem, day)
    yield from _check_distance(day)
    stops = day.stops
    if len(day.drives) != len(stops) - 1:
        yield Violation("route", f"{day.name} has {len(day.drives)} drives between {len(stops)} stops.")
        return
    for (before, after), drive in zip(itertools.pairwise(stops), day.drives):
        yield from _check_drive(problem, day, before, drive, after)


def _check_ends(problem: Problem, day: Day) -> Iterator[Violation]:
    truck = day.truck
    names = problem.names
    first = day.visits[0].stop.place_no
    if first != truck.depot:
        yield Violation("route", f"{day.name} starts at '{names[first]}', and its depot is '{names[truck.depot]}'.")
    last = day.visits[-1]
    if day.is_out or (day.replanned_s and last.stop.depart_s <= day.replanned_s):
        return
    ends = f"{day.name} ends at '{names[last.stop.place_no]}'"
    if truck.end is None:
        has_cause = (
            last.items
            or any(activity.needs_parking for activity in last.stop.work)
            or truck.type.stops
            or len(day.visits) == 1
        )
        has_cause = has_cause or day.drives[-1].start_s < day.replanned_s
        if not has_cause:
            yield Violation("route", f"{ends}, where it has no work. An open route ends with its last work.")
    elif last.stop.place_no != truck.end:
        yield Violation("route", f"{ends}, and must end at '{names[truck.end]}'.")


def _check_fixed_stops(problem: Problem, day: Day) -> Iterator[Violation]:
    if day.truck.type.stops is None or day.is_out:
        return
    ends = (day.truck.depot, day.truck.end)
    listed = dict.fromkeys(problem.place_of(name, "truck.stops") for name in day.truck.type.stops)
    wanted = [place for place in listed if place not in ends]
    between = (visit.stop.place_no for visit in day.visits if visit.stop.place_no not in ends)
    made = [place for place, _ in itertools.groupby(between)]
    if made != wanted:
        where = some(problem.names[place] for place in made) or "no other place"
        yield Violation("route", f"{day.name} does not keep to truck.stops: it stops at {where}.")


def _check_distance(day: Day) -> Iterator[Violation]:
    driven_m = sum(drive.length_m for drive in day.drives)
    most_km = day.truck.type.max_km
    if most_km and driven_m > most_km * 1000 + SLACK_M and not day.only_goes_on(math.inf):
        yield Violation("route", f"{day.name} drives {driven_m / 1000:.1f} km, and max_km is {most_km:g}.")


def _check_drive(problem: Problem, day: Day, before: Stop, drive: Drive, after: Stop) -> Iterator[Violation]:
    name = f"Drive {drive.seq} of {day.name}"
    if (drive.from_no, drive.to_no) != (before.place_no, after.place_no):
        yield Violation("route", f"{name} does not join stops {before.seq} and {after.seq}.")
        return
    if differs(drive.start_s, before.depart_s) or differs(drive.end_s, after.arrive_s):
        yield Violation("timing", f"{name} does not fit the times of its stops.")
    if drive.start_s < day.replanned_s:
        return
    needed_s = needed_m = 0.0
    if drive.from_no != drive.to_no:
        needed_s, needed_m = problem.drive(day.truck, drive.from_no, drive.to_no)
    taken_s = drive.end_s - drive.start_s
    if day.truck.type.traffic:
        needed_s = _in_traffic_s(problem.traffic[day.truck.type.traffic], drive.start_s, needed_s)
    if differs(taken_s, needed_s):
        yield Violation("timing", f"{name} takes {taken_s:.1f} s, but needs {needed_s:.1f} s.")
    elif differs(drive.length_m, needed_m, SLACK_M):
        yield Violation("route", f"{name} states {drive.length_m:.1f} m, but its way is {needed_m:.1f} m.")


def _in_traffic_s(table: np.ndarray, start_s: float, left_s: float) -> float:
    """How long a drive takes. `left_s` is what remains of it, at the speeds of free roads."""
    now_s = start_s
    for factor, until_s in zip(table[:, 1], [*table[1:, 0], math.inf]):
        if until_s > now_s:
            if left_s <= (until_s - now_s) * factor:
                return now_s + left_s / factor - start_s
            left_s -= (until_s - now_s) * factor
            now_s = until_s
    return math.nan

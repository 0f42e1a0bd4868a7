"""A truck works within its own hours."""

import math
from collections.abc import Iterator

from geodelivery.check.trucks.day_from_plan import Day
from geodelivery.check.violation import SLACK_S, Violation, differs
from geodelivery.model.problem import Problem


def check_hours(problem: Problem, day: Day) -> Iterator[Violation]:
    yield from _check_start(problem, day)
    if not day.only_goes_on(math.inf):
        yield from _check_end(problem, day)


def _check_start(problem: Problem, day: Day) -> Iterator[Violation]:
    first = day.visits[0].stop
    truck = day.truck
    words = problem.settings.clock.words
    paid = f"{day.name} is paid from {words(first.arrive_s)}"
    is_early = first.arrive_s < truck.earliest_s - SLACK_S
    if is_early or (not truck.type.leaves_late and differs(first.arrive_s, truck.earliest_s)):
        yield Violation("shift", f"{paid}, but its day begins at {words(truck.earliest_s)}.")
    if truck.type.leaves_late and differs(first.arrive_s, first.depart_s):
        yield Violation("shift", f"{paid}, but with leaves_late that is when it leaves, at {words(first.depart_s)}.")


def _check_end(problem: Problem, day: Day) -> Iterator[Violation]:
    end_s = day.visits[-1].stop.depart_s
    words = problem.settings.clock.words
    if end_s > day.truck.due_s + SLACK_S:
        yield Violation(
            "shift", f"{day.name} is done at {words(end_s)}, but its shift ends at {words(day.truck.due_s)}."
        )
    work_s = end_s - day.visits[0].stop.depart_s
    most_min = day.truck.type.max_work_min
    if most_min and work_s > most_min * 60 + SLACK_S:
        yield Violation("shift", f"{day.name} works for {work_s / 60:.1f} min, and max_work_min is {most_min:g}.")

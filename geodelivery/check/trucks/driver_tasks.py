"""In tandem, one driver launches, recovers, hands over and reloads, one task at a time."""

import itertools
from collections.abc import Iterator

from geodelivery.check.gaps import overlap
from geodelivery.check.trucks.chores import place_chores
from geodelivery.check.trucks.days import Day
from geodelivery.check.trucks.drone_tasks import Task, catches, launches
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.problem import Problem


def check_driver(problem: Problem, day: Day) -> Iterator[Violation]:
    if not day.carried:
        return
    tasks = sorted(launches(problem, day) + catches(problem, day))
    for first, second in itertools.combinations(tasks, 2):
        if overlap(first.span, second.span):
            yield Violation("timing", f"{day.name} {first} and {second} at once.")
    for task in tasks:
        yield from _check_task(day, task)
    for chore, visit in place_chores(problem, day):
        if visit:
            continue
        if chore.sortie is None:
            seq = chore.chances[0][0].stop.seq
            yield Violation("timing", f"{day.name} has no time to reload at stop {seq}, beside its other work.")
        else:
            lands = f"Sortie {chore.sortie} lands at the end of {day.name}'s route"
            yield Violation("timing", f"{lands}, but the driver has no time there to recover it before it is needed.")


def _check_task(day: Day, task: Task) -> Iterator[Violation]:
    visits = day.during(task.place, *task.span)
    if visits and all(task.span[0] < day.parked_s(visit) - SLACK_S for visit in visits):
        stop = visits[0].stop
        when = f"{task.span[0] - stop.arrive_s:.1f} s after it arrives at stop {stop.seq}"
        yield Violation("timing", f"{day.name} {task} {when}, but parking takes {day.truck.type.parking_s:g} s.")
    for visit in visits:
        if visit.rest and overlap(visit.rest, task.span):
            yield Violation("break", f"{day.name} {task} during its break at stop {visit.stop.seq}.")

"""Work of a tandem driver that the plan does not time: reloading, and taking in a drone that landed at the depot."""

import math
from typing import NamedTuple

from geodelivery.check.drones.sorties import lands_alone
from geodelivery.check.gaps import Span, first_gap
from geodelivery.check.trucks.days import Day, Visit
from geodelivery.check.trucks.drone_tasks import catches, launches
from geodelivery.check.violation import SLACK_S
from geodelivery.model.problem import Problem


class Chore(NamedTuple):
    """A driver's task that the plan does not time.

    It must lie within one of its `chances`. A reload has no `sortie`.
    """

    duration_s: float
    chances: list[tuple[Visit, Span]]
    sortie: int | None = None


Placed = list[tuple[Chore, Visit | None]]


def place_chores(problem: Problem, day: Day) -> Placed:
    """The visit that has time for each chore, if any. The most urgent go first, or else the earliest."""
    chores = _reloads(day) + _landings(problem, day)
    busy = [span for visit in day.visits for span in visit.busy]
    busy += [task.span for task in launches(problem, day) + catches(problem, day)]
    by_end = sorted(chores, key=lambda chore: max((span[1] for _, span in chore.chances), default=0))
    by_start = sorted(by_end, key=lambda chore: min((span[0] for _, span in chore.chances), default=0))
    trials = [_place(order, list(busy)) for order in (by_end, by_start)]
    return min(trials, key=lambda placed: sum(visit is None for _, visit in placed))


def _reloads(day: Day) -> list[Chore]:
    return [
        Chore(day.truck.type.reload_s, [(visit, (visit.stop.arrive_s, visit.stop.depart_s))])
        for visit in day.visits
        if visit.stop.reload
    ]


def _landings(problem: Problem, day: Day) -> list[Chore]:
    chores = []
    next_launch_s: dict[str, float] = {}
    for legs, launch in zip(reversed(day.carried), reversed(launches(problem, day))):
        last = legs[-1]
        if lands_alone(problem, last) and not last.landed:
            due_s = next_launch_s.get(last.vehicle, math.inf)
            chances = [
                (visit, (max(day.parked_s(visit), last.end_s), min(visit.stop.depart_s, due_s)))
                for visit in day.visits
                if visit.stop.place_no == last.to_no
            ]
            chances = [(visit, span) for visit, span in chances if span[0] <= span[1] + SLACK_S]
            chores.append(Chore(problem.fleet[last.drone_type].recovery_s, chances, last.sortie))
        next_launch_s[last.vehicle] = launch.span[0]
    return sorted(chores, key=lambda chore: min((span[0] for _, span in chore.chances), default=0))


def _place(chores: list[Chore], busy: list[Span]) -> Placed:
    placed: Placed = []
    for chore in chores:
        found = None
        for visit, (from_s, until_s) in chore.chances:
            span = first_gap(busy, from_s, chore.duration_s)
            if span[1] <= until_s + SLACK_S:
                busy.append(span)
                found = visit
                break
        placed.append((chore, found))
    return placed

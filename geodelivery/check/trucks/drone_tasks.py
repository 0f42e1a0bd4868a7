"""The launches and recoveries of a truck whose sorties are each prepared on their own."""

import math
from typing import NamedTuple

from geodelivery.check.drones.battery_packs import swap_times
from geodelivery.check.drones.sorties import Sortie, aboard_s, lands_alone
from geodelivery.check.gaps import Span
from geodelivery.check.trucks.days import Day
from geodelivery.check.violation import SLACK_S
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Problem


class Task(NamedTuple):
    span: Span
    place: int
    sortie: int
    verb: str

    def __str__(self) -> str:
        return f"{self.verb} sortie {self.sortie}"


def launches(problem: Problem, day: Day) -> list[Task]:
    """The driver's work for each sortie, in the order of `day.carried`. Each ends with its take-off."""
    swaps_s = swap_times(problem, day.carried)
    preloaded = _preloaded(problem, day)
    tasks = []
    for legs in day.carried:
        first = legs[0]
        work_s = 0.0 if first.sortie in preloaded else handling_s(problem, legs) + swaps_s[first.sortie]
        tasks.append(Task((first.start_s - work_s, first.start_s), first.from_no, first.sortie, "launches"))
    return tasks


def catches(problem: Problem, day: Day) -> list[Task]:
    """The recoveries that the plan times: as a sortie ends, or when its drone is fetched."""
    tasks = []
    for legs in day.carried:
        last = legs[-1]
        begins_s = last.fetched_s if last.landed or lands_alone(problem, last) else last.end_s
        if begins_s is not None:
            tasks.append(Task((begins_s, aboard_s(problem, legs)), last.to_no, last.sortie, "recovers"))
    return tasks


def handling_s(problem: Problem, legs: Sortie) -> float:
    return (len(legs) - 1) * problem.fleet[legs[0].drone_type].handling_s


def _preloaded(problem: Problem, day: Day) -> set[int]:
    """First sorties that leave before the truck's first drive, and before its first other task."""
    if not problem.settings.tandem.preloaded:
        return set()
    begins_s = [drive.start_s for drive in day.moves]
    begins_s += [hand_over.start_s for hand_over in day.hand_overs]
    begins_s += [task.span[0] for task in catches(problem, day)]
    begins_s += [visit.stop.arrive_s for visit in day.visits if visit.stop.reload]
    until_s = min(begins_s, default=math.inf) + SLACK_S
    firsts = [group[0][0] for group in grouped(day.carried, lambda legs: legs[0].vehicle).values()]
    return {first.sortie for first in firsts if first.from_no == day.truck.depot and first.start_s <= until_s}

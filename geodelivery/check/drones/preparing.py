"""Each parcel is prepared for its time before its sortie leaves, and a carried drone's truck is there for it."""

import math
from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import Sortie, Work, back_s, work_for
from geodelivery.check.trucks.day_from_plan import Day, Days
from geodelivery.check.violation import SLACK_S, Violation, differs
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Problem


def check_preparing(problem: Problem, days: Days, sorties: list[Sortie], work: Work) -> Iterator[Violation]:
    """Check the work before each take-off. `sorties` are in the order of their take-offs."""
    preloaded = {sortie for day in days.values() for sortie in _preloaded(problem, day)}
    for group in grouped(sorties, lambda legs: legs[0].vehicle).values():
        ready_s = 0.0
        for legs in group:
            first = legs[0]
            handling_s = 0.0 if first.sortie in preloaded else problem.fleet[first.drone_type].handling_s
            yield from _check_parcels(problem, legs, work, handling_s, ready_s)
            if day := days.get(first.carrier):
                yield from _check_truck_is_there(problem, day, legs, work)
            recovery = next(iter(work_for(work, legs, "recover")), None)
            if recovery and recovery.start_s < legs[-1].end_s - SLACK_S:
                yield Violation("timing", f"Sortie {first.sortie} is recovered before it is back.")
            ready_s = recovery.end_s if recovery else math.inf


def _check_parcels(
    problem: Problem, legs: Sortie, work: Work, handling_s: float, ready_s: float
) -> Iterator[Violation]:
    """Only the parcels of a batch are prepared without their drone, which is `ready_s` otherwise, one by one."""
    first, words = legs[0], problem.settings.clock.words
    for each in work_for(work, legs, "prepare", "swap"):
        if each.start_s < (0.0 if problem.settings.rules.batches else ready_s) - SLACK_S:
            yield Violation("timing", f"Sortie {first.sortie} takes off before its parcels are prepared.")
        ready_s = each.end_s
        if each.kind == "swap":
            continue
        name = f"Sortie {first.sortie} leaves at {words(first.start_s)}, but '{each.order_id}' is prepared"
        if each.duration_s < handling_s - SLACK_S:
            yield Violation("timing", f"{name} in {each.duration_s:.1f} s, and handling_s is {handling_s:g}.")
        elif first.start_s < each.end_s - SLACK_S:
            yield Violation("timing", f"{name} at {words(each.end_s)}.")


def _check_truck_is_there(problem: Problem, day: Day, legs: Sortie, work: Work) -> Iterator[Violation]:
    """In tandem the driver stays with a drone until it is off. Otherwise the truck waits until it is back."""
    first, stop = legs[0], day.origins.get(legs[0].sortie)
    if problem.settings.rules.meets:
        launch = work_for(work, legs, "prepare", "swap")
        if not launch or differs(launch[-1].end_s, first.start_s):
            yield Violation("launch", f"{day.name} is not with {first.vehicle} when sortie {first.sortie} takes off.")
    elif not stop or stop.depart_s < back_s(problem, legs) - SLACK_S:
        yield Violation("launch", f"No truck is at '{problem.names[first.from_no]}' to wait for {first.vehicle}.")


def _preloaded(problem: Problem, day: Day) -> set[int]:
    """First sorties that leave before the truck's first drive, and before its first other task."""
    if not (problem.settings.rules.meets and problem.settings.tandem.preloaded):
        return set()
    begins_s = [drive.start_s for drive in day.moves]
    begins_s += [each.start_s for each in day.activities if each.is_at_a_door or each.kind in ("recover", "reload")]
    until_s = min(begins_s, default=math.inf) + SLACK_S
    firsts = [group[0][0] for group in grouped(day.carried, lambda legs: legs[0].vehicle).values()]
    return {first.sortie for first in firsts if first.from_no == day.truck.depot and first.start_s <= until_s}

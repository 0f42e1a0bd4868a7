"""A driver rests often enough and long enough, and does nothing else then."""

from collections.abc import Iterator

from geodelivery.check.drones.sorties import back_s, lands_alone
from geodelivery.check.gaps import overlap
from geodelivery.check.trucks.days import Day, Visit
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.problem import Problem


def check_breaks(problem: Problem, day: Day) -> Iterator[Violation]:
    since_s = day.visits[0].stop.depart_s
    for visit in day.visits:
        stop = visit.stop
        if stop.break_start_s is not None:
            yield from _check_break(problem, day, visit, stop.break_start_s)
            yield from _check_stretch(problem, day, since_s, stop.break_start_s)
            since_s = max(since_s, stop.break_start_s + stop.break_s)
        elif stop.break_s:
            yield Violation("break", f"The break of {day.name} at stop {stop.seq} has no start.")
    yield from _check_stretch(problem, day, since_s, day.visits[-1].stop.depart_s)


def _check_break(problem: Problem, day: Day, visit: Visit, start_s: float) -> Iterator[Violation]:
    stop = visit.stop
    rules = day.truck.type
    name = f"The break of {day.name} at stop {stop.seq}"
    end_s = start_s + stop.break_s
    if rules.break_after_min is None:
        yield Violation("break", f"{name} is not called for: the truck has no break_after_min.")
    elif stop.break_s < rules.break_min * 60 - SLACK_S:
        yield Violation("break", f"{name} lasts {stop.break_s / 60:.1f} min, and break_min is {rules.break_min:g}.")
    if not (stop.arrive_s - SLACK_S <= start_s and end_s <= stop.depart_s + SLACK_S):
        yield Violation("break", f"{name} does not lie within that stop.")
    for hand_over in visit.hand_overs:
        if hand_over.start_s < end_s - SLACK_S and start_s < hand_over.end_s - SLACK_S:
            yield Violation("break", f"{name} overlaps the hand-over of '{hand_over.item.id}'.")
    if visit.flown and not visit.hand_overs and not stop.reload and start_s < day.parked_s(visit) - SLACK_S:
        yield Violation("timing", f"{name} begins before the truck has parked, which takes {rules.parking_s:g} s.")
    for legs in (legs for legs in day.carried if not legs[-1].landed):
        out_until_s = legs[-1].end_s if lands_alone(problem, legs[-1]) else back_s(problem, legs)
        if overlap((start_s, end_s), (legs[0].start_s, out_until_s)):
            yield Violation("break", f"{name} is taken while {legs[0].vehicle} is out on sortie {legs[0].sortie}.")


def _check_stretch(problem: Problem, day: Day, start_s: float, end_s: float) -> Iterator[Violation]:
    most_min = day.truck.type.break_after_min
    if most_min and end_s - start_s > most_min * 60 + SLACK_S and not day.only_goes_on(end_s):
        stretch = f"{(end_s - start_s) / 60:.1f} min from {problem.settings.clock.words(start_s)}"
        yield Violation("break", f"{day.name} has no break for {stretch}, and break_after_min is {most_min:g}.")

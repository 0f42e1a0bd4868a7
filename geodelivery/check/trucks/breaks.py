"""A driver rests often enough and long enough, and not while a drone is out."""

from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import back_s, lands_alone
from geodelivery.check.trucks.day_from_plan import Day
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.activities import Activity, Stop
from geodelivery.model.problem import Problem


def check_breaks(problem: Problem, day: Day) -> Iterator[Violation]:
    since_s = day.visits[0].stop.depart_s
    for stop in day.stops:
        for rest in stop.of("break"):
            yield from _check_break(problem, day, stop, rest)
            yield from _check_stretch(problem, day, since_s, rest.start_s)
            since_s = max(since_s, rest.end_s)
    yield from _check_stretch(problem, day, since_s, day.visits[-1].stop.depart_s)


def _check_break(problem: Problem, day: Day, stop: Stop, rest: Activity) -> Iterator[Violation]:
    rules = day.truck.type
    name = f"The break of {day.name} at stop {stop.seq}"
    if rules.break_after_min is None:
        yield Violation("break", f"{name} is not called for: the truck has no break_after_min.")
    elif rest.duration_s < rules.break_min * 60 - SLACK_S:
        yield Violation("break", f"{name} lasts {rest.duration_s / 60:.1f} min, and break_min is {rules.break_min:g}.")
    for legs in (legs for legs in day.carried if not legs[-1].landed):
        out_until_s = legs[-1].end_s if lands_alone(problem, legs[-1]) else back_s(problem, legs)
        if min(rest.end_s, out_until_s) - max(rest.start_s, legs[0].start_s) > SLACK_S:
            yield Violation("break", f"{name} is taken while {legs[0].vehicle} is out on sortie {legs[0].sortie}.")


def _check_stretch(problem: Problem, day: Day, start_s: float, end_s: float) -> Iterator[Violation]:
    most_min = day.truck.type.break_after_min
    if most_min and end_s - start_s > most_min * 60 + SLACK_S and not day.only_goes_on(end_s):
        stretch = f"{(end_s - start_s) / 60:.1f} min from {problem.settings.clock.words(start_s)}"
        yield Violation("break", f"{day.name} has no break for {stretch}, and break_after_min is {most_min:g}.")

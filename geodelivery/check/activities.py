"""The activities are those that the plan's orders and flights call for, each long enough, and in their order."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from geodelivery.check.drones.flight_legs import Sortie, lands_alone, parcels_by_sortie, sorties_of
from geodelivery.check.violation import SLACK_S, Violation, differs
from geodelivery.model.activities import Activity, Kind, is_of_a_truck
from geodelivery.model.door_calls import tries
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem

_WORDS = {
    "start": "starts",
    "drive": "drives",
    "park": "parks",
    "pick_up": "picks up '{order_id}'",
    "hand_over": "hands over '{order_id}'",
    "attempt": "tries '{order_id}'",
    "prepare": "prepares '{order_id}' for sortie {sortie}",
    "swap": "swaps the pack of sortie {sortie}",
    "fly": "flies on sortie {sortie}",
    "recover": "recovers sortie {sortie}",
    "unload": "unloads '{order_id}'",
    "reload": "reloads",
    "break": "takes a break",
    "end": "ends",
}
_CALLED_FOR = ("pick_up", "hand_over", "attempt", "prepare", "swap", "fly", "recover", "unload")
"""The other kinds are a driver's own, and have the rules of a truck's day."""


class _Task(NamedTuple):
    """An activity without its times."""

    vehicle: str | None
    kind: Kind
    place_no: int
    order_id: str | None = None
    sortie: int | None = None


class _Due(NamedTuple):
    """A task that the plan calls for, with any times that the legs and the orders give it."""

    task: _Task
    least_s: float = 0.0
    start_s: float | None = None
    end_s: float | None = None


def words(activity: Activity | _Task) -> str:
    """What a vehicle does in an activity, as a sentence goes on after its name."""
    return _WORDS.get(activity.kind, f"does '{activity.kind}'").format(
        order_id=activity.order_id, sortie=activity.sortie
    )


def check_form(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """The faults with which the activities cannot even be replayed."""
    sorties = {None, *(leg.sortie for leg in plan.flights)}
    for name, day in plan.activities.items():
        ends = [(at, each.kind) for at, each in enumerate(day) if each.kind in ("start", "end")]
        if ends and ends != [(0, "start"), (len(day) - 1, "end")]:
            yield Violation("route", f"The activities of {name} do not lead from one start to one end.")
        for each in day:
            if each.kind in ("start", "end") and differs(each.start_s, each.end_s):
                yield Violation("timing", f"{name} {words(each)} for {each.duration_s:g} s, but that takes no time.")
            is_known = each.order_id is None or each.order_id in problem.delivery_named
            if not is_known or each.sortie not in sorties or each.place_no not in problem.names:
                yield Violation("coverage", f"{name} {words(each)}, but the plan has no such order, sortie or place.")
    last_seq = {stop.vehicle: stop.seq for stop in plan.stops}
    for ride in plan.rides if plan.activities else ():
        if max(ride.from_seq, ride.off_seq or 0) > last_seq.get(ride.vehicle, -1):
            yield Violation("custody", f"'{ride.id}' rides on {ride.vehicle} past the last of its stops.")


def check_activities(problem: Problem, plan: Plan) -> Iterator[Violation]:
    for day in plan.activities.values():
        yield from _check_order(problem, day)
    made = grouped(_not_a_drivers_own(plan), lambda each: _Task(*(getattr(each, name) for name in _Task._fields)))
    due = grouped(_all_due(problem, plan), lambda each: each.task)
    for task in {**due, **made}:
        in_turn = sorted(due.get(task, ()), key=lambda each: each.end_s or 0.0)
        for wanted, activity in itertools.zip_longest(in_turn, made.get(task, ())):
            yield from _compare(problem, task, wanted, activity)


def _check_order(problem: Problem, day: list[Activity]) -> Iterator[Violation]:
    """Check that a vehicle does one thing after the other."""
    busy = None
    for before, activity in zip([None, *day], day):
        name = f"{activity.vehicle} {words(activity)}"
        if activity.duration_s < -SLACK_S or (before and activity.start_s < before.start_s - SLACK_S):
            yield Violation("timing", f"{name} at {problem.settings.clock.words(activity.start_s)}, out of turn.")
        if activity.kind == "prepare" and not is_of_a_truck(day):  # A site's crew does that, even if the drone is away.
            continue
        if busy and activity.start_s < busy.end_s - SLACK_S and not _may_overlap(problem, busy, activity):
            yield Violation("timing", f"{activity.vehicle} {words(busy)} and {words(activity)} at once.")
        if busy is None or activity.end_s > busy.end_s:
            busy = activity


def _may_overlap(problem: Problem, busy: Activity, activity: Activity) -> bool:
    """Whether some work for a drone may lie within other work: if it takes no time, or on a mothership."""
    if activity.sortie is None or busy.kind in ("drive", "park", "fly"):
        return False
    return activity.duration_s <= SLACK_S or (problem.settings.rules.slots and busy.kind == activity.kind == "prepare")


def _not_a_drivers_own(plan: Plan) -> Iterator[Activity]:
    for day in plan.activities.values():
        yield from (each for each in day if each.kind in _CALLED_FOR or each.needs_parking or not is_of_a_truck(day))


def _compare(problem: Problem, task: _Task, due: _Due | None, activity: Activity | None) -> Iterator[Violation]:
    clock = problem.settings.clock
    name = f"{task.vehicle} {words(task)} at '{problem.names.get(task.place_no, task.place_no)}'"
    if due is None:
        yield Violation("coverage", f"{name}, which no order and no flight calls for.")
    elif activity is None:
        if task.kind != "swap":  # Whether one is needed is a rule of the packs.
            yield Violation("coverage", f"The plan has no time at which {name}.")
    elif activity.duration_s < due.least_s - SLACK_S:
        yield Violation("timing", f"{name} in {activity.duration_s:.1f} s, but needs {due.least_s:g} s.")
    elif due.start_s is not None and differs(activity.start_s, due.start_s):
        yield Violation("timing", f"{name} from {clock.words(activity.start_s)}, not {clock.words(due.start_s)}.")
    elif due.end_s is not None and differs(activity.end_s, due.end_s):
        yield Violation("timing", f"{name} until {clock.words(activity.end_s)}, not {clock.words(due.end_s)}.")


def _all_due(problem: Problem, plan: Plan) -> Iterator[_Due]:
    sorties = sorties_of(plan)
    for item, outcome in tries(problem, plan):
        legs = sorties.get(outcome.sortie or 0)
        usual_s = problem.fleet[legs[0].drone_type].service_s if legs else _service_s(problem, outcome.vehicle)
        task = _Task(outcome.vehicle, "attempt" if outcome.event else "hand_over", item.place, item.id, outcome.sortie)
        yield _Due(task, item.service(usual_s), end_s=outcome.delivered_s)
        if pickup := item.shipped_from:
            task = _Task(outcome.vehicle, "pick_up", pickup.place, item.id)
            yield _Due(task, pickup.service(usual_s), end_s=outcome.picked_up_s or 0.0)
        if legs and legs[0].supplier and not legs[0].carrier and not outcome.event:
            yield _unloading(problem, legs[0].supplier, legs[0].from_no, item.id)
    places = {(stop.vehicle, stop.seq): stop.place_no for stop in plan.stops}
    for ride in (ride for ride in plan.rides if ride.unloaded):
        yield _unloading(problem, ride.vehicle, places.get((ride.vehicle, ride.off_seq or 0), -1), ride.id)
    parcels = parcels_by_sortie(problem, plan)
    cargo = grouped(plan.outcomes, lambda outcome: outcome.transfer_sortie)
    for number, legs in sorties.items():
        aboard = [item.id for item, _ in parcels.get(number, ())] + [outcome.id for outcome in cargo.get(number, ())]
        yield from _due_for_sortie(problem, legs, aboard)


def _service_s(problem: Problem, name: str | None) -> float:
    truck = problem.truck_named(name) if problem.settings.rules.drives else None
    return truck.type.service_s if truck else math.nan


def _unloading(problem: Problem, truck: str, place: int, order: str) -> _Due:
    return _Due(_Task(truck, "unload", place, order), _service_s(problem, truck))


def _due_for_sortie(problem: Problem, legs: Sortie, aboard: list[str]) -> Iterator[_Due]:
    """How long the work before a take-off must be depends on the mode, and is checked with that."""
    first, last = legs[0], legs[-1]
    keeper = first.carrier if first.carrier and problem.settings.rules.meets else first.vehicle
    for name in aboard:
        yield _Due(_Task(first.carrier or first.vehicle, "prepare", first.from_no, name, first.sortie))
    yield _Due(_Task(keeper, "swap", first.from_no, None, first.sortie), end_s=first.start_s)
    for leg in legs:
        yield _Due(_Task(leg.vehicle, "fly", leg.to_no, None, leg.sortie), 0.0, leg.start_s, leg.end_s)
    recovery = _Due(_Task(keeper, "recover", last.to_no, None, last.sortie), problem.fleet[last.drone_type].recovery_s)
    if lands_alone(problem, last) and not last.landed:
        yield recovery
    elif (start_s := last.fetched_s if last.landed else last.end_s) is not None:
        yield recovery._replace(start_s=start_s, end_s=start_s + recovery.least_s)

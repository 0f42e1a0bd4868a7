"""A parcel that moves more than once begins each move where the last one has ended, and only after that."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from geodelivery.check.drones.flight_legs import Sortie, back_s, sorties_of
from geodelivery.check.trucks.day_from_plan import Day, Days, days_of
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.door_calls import tries
from geodelivery.model.plan import Plan, Ride
from geodelivery.model.problem import Problem


class Move(NamedTuple):
    """One trip of a truck, or one sortie from a site. It has no `to_no` if the parcel does not come off at a site."""

    from_s: float
    until_s: float
    from_no: int
    to_no: int | None
    vehicle: str


def check_custody(problem: Problem, plan: Plan, days: Days) -> Iterator[Violation]:
    if plan.replanned_s is None:
        return
    sorties = sorties_of(plan)
    done = {outcome.id for outcome in plan.outcomes if outcome.event == "done"}
    moves: dict[str, list[Move]] = defaultdict(list)
    for ride in plan.rides:
        yield from _check_ride(problem, days[ride.vehicle], ride, is_done=ride.id in done)
        moves[ride.id].append(_on_trip(days[ride.vehicle], ride))
    for item, outcome in tries(problem, plan):
        legs = sorties.get(outcome.sortie or 0)
        day = days.get(legs[0].supplier if legs else outcome.vehicle)
        if legs and not legs[0].supplier:
            moves[item.id].append(_on_sortie(problem, legs, comes_back=outcome.event is not None))
        elif day and outcome.event is None and (outcome.stop_seq or 0) < len(day.visits):
            moves[item.id].append(_on_trip(day, Ride(item.id, day.name, _loaded_at(day, outcome.stop_seq or 0))))
    for outcome in plan.outcomes:
        if legs := sorties.get(outcome.transfer_sortie or 0):
            moves[outcome.id].append(_on_sortie(problem, legs, comes_back=True))
    for name, parcel_moves in moves.items():
        yield from _check_moves(problem, name, sorted(parcel_moves, key=lambda move: move[:2]))
    yield from _check_attempts(problem, plan, moves)


def stranded_pickups(problem: Problem, plan: Plan) -> tuple[set[str], set[str]]:
    """The orders whose pickups are certain to be aboard a truck that is out, and those whose pickups may be.

    Where its last stop is at its depot or its end, the plan does not say whether it had left again.
    """
    certain: set[str] = set()
    possible: set[str] = set()
    for day in (day for day in days_of(problem, plan).values() if day.is_out):
        last = day.visits[-1].stop
        aboard = {
            item.id for visit in day.visits[_loaded_at(day, last.seq) :] for item in visit.items if item.pickup_kg
        }
        possible |= aboard
        if last.place_no not in (day.truck.depot, day.truck.end):
            certain |= aboard
    return certain, possible


def _loaded_at(day: Day, seq: int) -> int:
    return max((visit.stop.seq for visit in day.visits[: seq + 1] if visit.stop.reload), default=0)


def _on_trip(day: Day, ride: Ride) -> Move:
    first = day.visits[ride.from_seq].stop
    if ride.off_seq is None:
        return Move(first.depart_s, math.inf, first.place_no, None, day.name)
    last = day.visits[ride.off_seq].stop
    return Move(first.depart_s, last.arrive_s, first.place_no, last.place_no, day.name)


def _on_sortie(problem: Problem, legs: Sortie, *, comes_back: bool) -> Move:
    to_no = legs[-1].to_no if comes_back else None
    return Move(legs[0].start_s, back_s(problem, legs), legs[0].from_no, to_no, legs[0].vehicle)


def _check_ride(problem: Problem, day: Day, ride: Ride, *, is_done: bool) -> Iterator[Violation]:
    if _loaded_at(day, ride.from_seq) != ride.from_seq:
        yield Violation("custody", f"'{ride.id}' gets on {day.name} at stop {ride.from_seq}, where it does not load.")
    if ride.off_seq is None or (is_done and not ride.unloaded):
        return
    place = day.visits[ride.off_seq].stop.place_no
    if not (place in problem.site_at if ride.unloaded else place == day.truck.depot):
        yield Violation("custody", f"'{ride.id}' leaves {day.name} on the road, at stop {ride.off_seq}.")


def _check_moves(problem: Problem, name: str, moves: list[Move]) -> Iterator[Violation]:
    if problem.delivery_named[name].only_picks_up:
        return
    for before, move in itertools.pairwise(moves):
        if before.to_no != move.from_no or move.from_s < before.until_s - SLACK_S:
            leaves = f"'{name}' leaves '{problem.names[move.from_no]}' on {move.vehicle}"
            when = problem.settings.clock.words(move.from_s)
            yield Violation("custody", f"{leaves} at {when}, but {before.vehicle} has not brought it there.")


def _check_attempts(problem: Problem, plan: Plan, moves: dict[str, list[Move]]) -> Iterator[Violation]:
    """Check that each failed attempt was made with the parcel aboard, and before the delivery."""
    sorties = sorties_of(plan)
    delivered_s = {outcome.id: outcome.delivered_s for outcome in plan.outcomes if outcome.event is None}
    for attempt in plan.attempts:
        name = f"The attempt at '{attempt.id}' at {problem.settings.clock.words(attempt.tried_s)}"
        if attempt.tried_by == "drone":
            is_made = attempt.sortie in sorties
        else:
            has_parcel = any(
                move.vehicle == attempt.vehicle and move.from_s <= attempt.tried_s for move in moves[attempt.id]
            )
            is_made = has_parcel or problem.delivery_named[attempt.id].only_picks_up
        if not is_made:
            yield Violation("custody", f"{name} is not made by {attempt.vehicle}, with the parcel.")
        if (done_s := delivered_s.get(attempt.id)) is not None and done_s < attempt.tried_s - SLACK_S:
            yield Violation("custody", f"{name} comes after its delivery.")

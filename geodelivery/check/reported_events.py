"""A plan that was made again keeps to what was reported, and strays from the rules only where that is the cause."""

import math
from collections import defaultdict
from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import reported_late_s, sorties_of, sorties_on_record
from geodelivery.check.trucks.day_from_plan import Days
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem


def check_events(problem: Problem, plan: Plan, days: Days) -> Iterator[Violation]:
    if plan.replanned_s is None:
        return
    yield from _check_vehicles(problem, plan, days)
    yield from _check_orders(problem, plan)
    for number, legs in sorties_of(plan).items():
        if (delay_s := sum(leg.delay_s for leg in legs)) > reported_late_s(plan, legs) + SLACK_S:
            yield Violation("event", f"Sortie {number} is delayed by {delay_s:.0f} s, which is more than was reported.")
    on_record = sorties_on_record(plan)
    for leg in plan.flights:
        name = f"Sortie {leg.sortie}, leg {leg.seq}"
        if leg.closed_by and leg.sortie not in on_record:
            yield Violation("airspace", f"{name} meets '{leg.closed_by}', which was known before its take-off.")
        if leg.fetched_s is not None and not (leg.landed and leg.fetched_s >= leg.end_s - SLACK_S):
            yield Violation("timing", f"{name} is fetched before it has landed.")
        if leg.landed and not (leg.carrier and problem.settings.rules.meets):
            yield Violation("event", f"{name} lands to wait for a truck, which only a tandem drone does.")


def _check_vehicles(problem: Problem, plan: Plan, days: Days) -> Iterator[Violation]:
    begins_s: dict[str | None, list[float]] = defaultdict(list)
    for leg in (leg for leg in plan.flights if leg.seq == 1):
        begins_s[leg.vehicle].append(leg.start_s)
        begins_s[leg.carrier].append(leg.start_s)
    for name, day in days.items():
        begins_s[name] += [hand_over.start_s for hand_over in day.hand_overs] + [drive.start_s for drive in day.moves]
    words = problem.settings.clock.words
    for event in plan.events:
        if event.at_s > (plan.replanned_s or 0.0):
            yield Violation("event", f"'{event.id}' is {event.event} at {words(event.at_s)}, after the plan was made.")
        if event.event not in ("out", "late"):
            continue
        until_s = math.inf if event.event == "out" else event.until_s or 0.0
        if until_s < event.at_s + (event.value or 0.0) * 60 - SLACK_S:
            yield Violation("event", f"{event.id} is late by {event.value:g} min, but is not held for so long.")
        if busy_s := [own_s for own_s in begins_s[event.id] if event.at_s + SLACK_S < own_s < until_s - SLACK_S]:
            since = f"{event.id} is {event.event} from {words(event.at_s)}"
            yield Violation("event", f"{since}, but sets to work at {words(min(busy_s))}.")


def _check_orders(problem: Problem, plan: Plan) -> Iterator[Violation]:
    reported = {(event.event, event.id): event for event in plan.events}
    for attempt in plan.attempts:
        if ("failed", attempt.id) not in reported:
            yield Violation("event", f"The attempt at '{attempt.id}' was never reported as failed.")
    for outcome in plan.outcomes:
        done, failed = reported.get(("done", outcome.id)), reported.get(("failed", outcome.id))
        if outcome.event == "done" and not any(
            event.id == outcome.id and event.at_s == outcome.delivered_s for event in plan.events
        ):
            yield Violation("event", f"Delivery '{outcome.id}' counts as done, but that was not reported then.")
        if outcome.event == "cancelled" and outcome.served_by:
            yield Violation("event", f"Delivery '{outcome.id}' is cancelled, and yet served.")
        if failed and not done and outcome.delivered_s is not None and outcome.delivered_s < failed.at_s - SLACK_S:
            when = problem.settings.clock.words(failed.at_s)
            yield Violation("event", f"Delivery '{outcome.id}' counts as delivered, but had failed by {when}.")

"""The last plan's sorties as they go on, once drones that are away have been reported late."""

from dataclasses import replace
from typing import NamedTuple

from geodelivery.model.activities import Activity
from geodelivery.model.flight.energy import draw_of, hover_wh
from geodelivery.model.plan import Event, Flight, Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.settings.drone import Drone


class Delay(NamedTuple):
    """What a sortie was to do after `from_s`, it does `late_s` later."""

    from_s: float
    late_s: float

    def shifted(self, time_s: float) -> float:
        return time_s + self.late_s if time_s > self.from_s else time_s


def delays_of(plan: Plan, events: list[Event]) -> dict[int, Delay]:
    """By sortie, the delay of each drone that is reported late between its take-off and its landing.

    It begins with the report. If the drone is also reported to have delivered, it begins after that hand-over.
    """
    late = {event.id: event for event in events if event.event == "late" and event.value}
    done = {event.id for event in events if event.event == "done"}
    reported = grouped((outcome for outcome in plan.outcomes if outcome.id in done), lambda outcome: outcome.sortie)
    delays = {}
    for number, legs in _sorties(plan).items():
        event = late.get(legs[0].vehicle)
        if event and legs[0].start_s < event.at_s < legs[-1].end_s:
            done_s = [outcome.delivered_s or 0.0 for outcome in reported.get(number, [])]
            from_s = max([event.at_s, *(time_s for time_s in done_s if time_s < legs[-1].end_s)])
            delays[number] = Delay(from_s, (event.value or 0.0) * 60)
    return delays


def delayed(problem: Problem, plan: Plan, delays: dict[int, Delay]) -> Plan:
    """The plan with the new times and batteries of the late sorties. What follows them is not yet moved."""
    sorties = _sorties(plan)
    legs = {
        (leg.sortie, leg.seq): leg
        for number, delay in delays.items()
        for leg in _delayed_legs(problem.fleet[sorties[number][0].drone_type], sorties[number], delay)
    }
    outcomes = [
        replace(outcome, delivered_s=delays[outcome.sortie].shifted(outcome.delivered_s or 0.0))
        if outcome.sortie in delays
        else outcome
        for outcome in plan.outcomes
    ]
    attempts = [
        replace(attempt, tried_s=delays[attempt.sortie].shifted(attempt.tried_s))
        if attempt.sortie in delays
        else attempt
        for attempt in plan.attempts
    ]
    flights = [legs.get((leg.sortie, leg.seq), leg) for leg in plan.flights]
    activities = {
        name: [_moved(each, delays[each.sortie]) if each.sortie in delays else each for each in day]
        for name, day in plan.activities.items()
    }
    return replace(plan, activities=activities, flights=flights, outcomes=outcomes, attempts=attempts)


def _moved(activity: Activity, delay: Delay) -> Activity:
    """A leg under way takes longer. Other work keeps its length, and is done later."""
    end_s = delay.shifted(activity.end_s)
    start_s = delay.shifted(activity.start_s) if activity.kind == "fly" else activity.start_s + (end_s - activity.end_s)
    return replace(activity, start_s=start_s, end_s=end_s)


def _sorties(plan: Plan) -> dict[int, list[Flight]]:
    return grouped(sorted(plan.flights, key=lambda leg: leg.seq), lambda leg: leg.sortie)


def _delayed_legs(drone: Drone, legs: list[Flight], delay: Delay) -> list[Flight]:
    """Lengthen the leg or the hand-over under way, and move the later legs.

    Nothing says how the drone spends the time, so it draws what hovering does, unless it has landed to deliver.
    """
    at = max(number for number, leg in enumerate(legs) if leg.start_s <= delay.from_s)
    leg = legs[at]
    is_flying = delay.from_s < leg.end_s
    lost = 0.0
    if is_flying or not drone.lands_to_deliver:
        lost = float(hover_wh(draw_of(drone, leg.payload_kg), delay.late_s)) / drone.battery_wh
    if is_flying:
        longer = replace(leg, end_s=leg.end_s + delay.late_s, delay_s=leg.delay_s + delay.late_s)
        under_way = _drained(drone, longer, 0.0, lost, lost)
    else:
        under_way = _drained(drone, leg, 0.0, 0.0, lost)
    later = (
        replace(later_leg, start_s=later_leg.start_s + delay.late_s, end_s=later_leg.end_s + delay.late_s)
        for later_leg in legs[at + 1 :]
    )
    return [*legs[:at], under_way, *(_drained(drone, later_leg, lost, lost, lost) for later_leg in later)]


def _drained(drone: Drone, leg: Flight, at_start: float, at_end: float, on_leaving: float) -> Flight:
    """A leg with these shares less in its battery, the last after its hand-over. A battery stops at empty."""
    start = max(0.0, leg.battery_start - at_start)
    leaving = max(0.0, leg.battery_start - (leg.energy_wh or 0.0) / drone.battery_wh - on_leaving)
    left = max(0.0, leg.battery_left - at_end)
    return replace(leg, battery_start=start, battery_left=left, energy_wh=(start - leaving) * drone.battery_wh)

"""A day of slots: one stop in each, and at most one round trip for each drone."""

import math
from collections import Counter
from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import sorties_of
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem


def slot_of(problem: Problem, start_s: float, end_s: float) -> int | None:
    """The slot, from 1, that holds all of a span of time."""
    slot_s = problem.settings.mothership.slot_min * 60
    before = (start_s + SLACK_S) // slot_s
    return int(before) + 1 if math.isfinite(before) and end_s <= (before + 1) * slot_s + SLACK_S else None


def check_slots(problem: Problem, plan: Plan) -> Iterator[Violation]:
    if not problem.settings.rules.slots:
        return
    mothership, drone = problem.settings.mothership, problem.settings.drone
    turns, places = Counter[tuple[str, int]](), set[tuple[int, int]]()
    for number, legs in sorties_of(plan).items():
        slot = slot_of(problem, legs[0].start_s - drone.handling_s, legs[-1].end_s + drone.recovery_s)
        if slot is None or slot > min(mothership.slots, mothership.last_slot or mothership.slots):
            yield Violation("timing", f"Sortie {number} does not lie within one of the slots.")
        elif legs[0].carrier is None or legs[0].from_no != legs[-1].to_no:
            yield Violation("route", f"Sortie {number} is no round trip from the vehicle.")
        else:
            turns[legs[0].vehicle, slot] += 1
            places.add((slot, legs[0].from_no))
    last_s = max((flight.end_s for flight in plan.flights), default=0)
    for drive in (drive for drive in plan.drives if drive.start_s < last_s):
        if (slot := slot_of(problem, drive.start_s, drive.end_s)) is None:
            yield Violation("timing", f"Drive {drive.seq} does not fit in a slot.")
        else:
            places.add((slot, drive.to_no))
    faults = [f"{name} flies {count} times in slot {slot}." for (name, slot), count in turns.items() if count > 1]
    faults += [
        f"The vehicle has {count} stops in slot {slot}."
        for slot, count in Counter(slot for slot, _ in places).items()
        if count > 1
    ]
    links = Counter((drive.from_no, drive.to_no) for drive in plan.drives)
    faults += [
        f"The link from '{problem.names[a]}' to '{problem.names[b]}' is used {count} times."
        for (a, b), count in links.items()
        if count > 1
    ]
    returns = [drive for drive in plan.drives if drive.to_no == problem.depot.place]
    if len(returns) > 1 or any(drive.start_s < last_s for drive in returns):
        faults.append("The vehicle comes home before the last delivery.")
    faults += ["The vehicle hands over a parcel itself."] * any(
        outcome.served_by == "truck" for outcome in plan.outcomes
    )
    yield from (Violation("route", fault) for fault in faults)

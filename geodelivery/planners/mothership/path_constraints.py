"""What the integer programs share: the vehicle's path through stops and slots, and who must be served."""

import math
from typing import Any

from geodelivery.planners.mothership.highs_wrapper import Program
from geodelivery.planners.mothership.slot_model import Day, Schedule


def links_of(day: Day) -> list[tuple[int, int]]:
    """Waits, and drives that fit a slot. The vehicle comes to the depot only to go home."""
    stops = range(len(day.places))
    return [(a, b) for a in stops for b in stops if a == b or (b and day.drive_s[a, b] <= day.slot_s)]


def add_voyage(program: Program, day: Day) -> None:
    """Variables ("at", stop, slot), ("move", from, to, slot), ("home", from, slot) and ("used", slot)."""
    stops, slots, price = range(len(day.places)), range(day.open_slots), day.prices["vehicle"]
    links = links_of(day)
    for slot in range(day.open_slots + 1):
        before = [0] if slot == 0 else [stop for stop in stops if ("at", stop, slot - 1) in program.index]
        moves = [
            (a, b) for a, b in links if a in before and slot in slots and day.slot(slot).drive_s[a, b] <= day.slot_s
        ]
        for a, b in moves:
            program.add(("move", a, b, slot), price * day.drive_wh[a, b])
        for a in before:
            program.add(("home", a, slot), price * day.drive_wh[a, 0])
            leaving = [(("move", a, b, slot), 1) for b in stops] + [(("home", a, slot), 1), (("at", a, slot - 1), -1)]
            program.row(leaving, slot == 0, slot == 0)
        for b in sorted({b for _, b in moves}):
            program.add(("at", b, slot), whole=True)
            program.row([(("move", a, b, slot), 1) for a in before] + [(("at", b, slot), -1)], 0, 0)
    for a, b in links:
        if a != b:
            program.row([(("move", a, b, slot), 1) for slot in slots], most=1)
    for slot in slots:
        program.add(("used", slot), day.prices["time"], whole=True)
        if slot:
            program.row([(("used", slot), 1), (("used", slot - 1), -1)], most=0)
    if day.most_vehicle_wh < math.inf:
        names = [name for name in program.index if name[0] in ("move", "home")]
        program.row(
            [(name, day.drive_wh[name[1], name[2] if name[0] == "move" else 0]) for name in names],
            most=day.most_vehicle_wh,
        )


def add_service(program: Program, day: Day, by_parcel: dict[int, list[Any]]) -> None:
    """Add the rows for serving parcels.

    Each parcel is served by at most one of its variables, within the capacity, and enough of them are.
    """
    program.add("missed", day.per_missed, day.wanted)
    program.offset += day.prices["served"] * day.reachable.sum()
    for names in by_parcel.values():
        program.row([(name, 1) for name in names], most=1)
    program.row([(name, 1) for names in by_parcel.values() for name in names] + [("missed", 1)], least=day.wanted)
    if day.capacity_kg < math.inf:
        program.row(
            [(name, day.weights_kg[parcel]) for parcel, names in by_parcel.items() for name in names],
            most=day.capacity_kg,
        )


def voyage_start(schedule: Schedule) -> dict[Any, float]:
    return {("at", stop, slot): 1.0 for slot, stop in enumerate(schedule.route)} | {
        ("used", slot): 1.0 for slot in range(schedule.last_slot)
    }


def route_of(values: dict[Any, float]) -> list[int]:
    return [
        stop
        for _, stop in sorted((name[2], name[1]) for name, value in values.items() if name[0] == "at" and value > 0.5)
    ]

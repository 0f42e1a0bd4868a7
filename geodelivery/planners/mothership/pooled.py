"""The integer program for a given route, with the drones pooled, which takes away their symmetry.

A drone's day is a series of runs: missions in consecutive slots, then a slot of charging. Only the number of runs of
each start and length matters. A mission lowers the stored energy for the slots that are left of its run, so parcels
need only a stop and that count, not a slot or a drone. Batteries and the length of a slot bind only in sum, so the
exact program has the last word on who flies what.
"""

import itertools
from typing import Any

from geodelivery.planners.mothership.day import Day
from geodelivery.planners.mothership.program import Program
from geodelivery.planners.mothership.voyage import add_parcels, add_voyage, longest_run


def pooled_program(day: Day, route: list[int]) -> Program:
    program, slots, stops = Program(), range(day.open_slots), range(len(day.places))
    add_voyage(program, day, route)
    lengths = range(1, longest_run(day) + 1)
    runs = [(start, length) for start in slots for length in lengths if start + length <= day.open_slots]
    for run in runs:
        program.add(("runs", *run), most=day.drones, whole=True)
    for slot in slots:
        program.row(
            [(("runs", start, length), 1) for start, length in runs if start <= slot <= start + length], most=day.drones
        )
        flying = [(("runs", start, length), 1) for start, length in runs if start <= slot < start + length]
        program.row([*flying, (("used", slot), -day.drones)], most=0)
        for stop, left in itertools.product(stops, lengths):
            if ("at", stop, slot) in program.index and slot + left <= day.open_slots:
                program.add(("flights", stop, slot, left), most=day.drones)
        for left in lengths:
            ending = [
                (("runs", start, length), -1)
                for start, length in runs
                if start <= slot and start + length == slot + left
            ]
            program.row([(("flights", stop, slot, left), 1) for stop in stops] + ending, 0, 0)
        own = day.slot(slot)
        for stop in stops:
            most = [
                (
                    ("move", came, stop, slot),
                    -min(day.drones, (own.mission_s[:, stop] + own.drive_s[came, stop] <= day.slot_s).sum()),
                )
                for came in stops
            ]
            program.row([(("flights", stop, slot, left), 1) for left in lengths] + most, most=0)
    by_class, spent = add_parcels(program, day, lengths)
    for stop, left in itertools.product(stops, lengths):
        program.row(
            [(name, 1) for name in by_class[stop, left]] + [(("flights", stop, slot, left), -1) for slot in slots], 0, 0
        )
    program.row(spent + [(("runs", *run), -day.usable_wh) for run in runs], most=0)
    return program


def roster_of(day: Day, values: dict[Any, float]) -> set[tuple[int, int]]:
    """The slots in which each drone flies, with each run given to the drone that has been free longest."""
    free, roster = [0] * day.drones, set()
    for _, start, length in sorted(
        name for name, value in values.items() if name[0] == "runs" for _ in range(round(value))
    ):
        drone = free.index(min(free))
        roster |= {(slot, drone) for slot in range(start, start + length)}
        free[drone] = start + length + 1
    return roster

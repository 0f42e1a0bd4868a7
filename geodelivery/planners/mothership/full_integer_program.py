"""The integer program with a battery for each drone. Its optimum is the model's."""

from collections import defaultdict
from typing import Any

import numpy as np

from geodelivery.planners.mothership.highs_wrapper import Program
from geodelivery.planners.mothership.path_constraints import add_service, add_voyage, route_of, voyage_start
from geodelivery.planners.mothership.slot_model import Day, Mission, Schedule


def exact_program(day: Day) -> Program:
    """Variables ("fly", slot, drone, parcel, stop), and those of the voyage."""
    program, stops, prices = Program(), range(len(day.places)), day.prices
    add_voyage(program, day)
    by_parcel, by_turn, by_trip = (defaultdict[Any, list[Any]](list) for _ in range(3))
    for parcel, stop in np.argwhere(np.isfinite(day.mission_wh)).tolist():
        for slot in (slot for slot in range(day.open_slots) if ("at", stop, slot) in program.index):
            mission_wh = day.slot(slot).mission_wh[parcel, stop]
            for drone in range(day.drones if np.isfinite(mission_wh) else 0):
                name = ("fly", slot, drone, parcel, stop)
                program.add(name, prices["drone"] * mission_wh - prices["served"], whole=True)
                for group in (by_parcel[parcel], by_turn[slot, drone], by_trip[parcel, stop, slot]):
                    group.append(name)
    add_service(program, day, by_parcel)
    for (parcel, stop, slot), names in by_trip.items():
        limits = day.slot(slot)
        in_time = [came for came in stops if limits.drive_s[came, stop] + limits.mission_s[parcel, stop] <= day.slot_s]
        program.row([(name, 1) for name in names] + [(("move", came, stop, slot), -1) for came in in_time], most=0)
    for (slot, drone), names in sorted(by_turn.items()):
        spent = [(name, -day.slot(slot).mission_wh[name[3], name[4]]) for name in names]
        program.add(("lacks", slot, drone), prices["stored"], day.usable_wh)
        program.row([(name, 1) for name in names] + [(("used", slot), -1)], most=0)
        program.row([(("lacks", slot, drone), 1), *spent], least=0)
        # What it lacked before carries over, unless it does not fly and so charges.
        carried = [(name, factor - day.usable_wh) for name, factor in spent]
        program.row([(("lacks", slot, drone), 1), (("lacks", slot - 1, drone), -1), *carried], least=-day.usable_wh)
    return program


def exact_start(schedule: Schedule) -> dict[Any, float]:
    return voyage_start(schedule) | {
        ("fly", *mission, schedule.route[mission.slot]): 1.0 for mission in schedule.missions
    }


def schedule_of(values: dict[Any, float]) -> Schedule:
    missions = sorted(Mission(*name[1:4]) for name, value in values.items() if name[0] == "fly" and value > 0.5)
    return Schedule(route_of(values), missions)

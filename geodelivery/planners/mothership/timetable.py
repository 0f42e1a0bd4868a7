"""Write a schedule down as a plan. A slot begins with the drive to its stop."""

from dataclasses import replace
from typing import Any, NamedTuple

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.planners.mothership.separate_missions import VEHICLE, cleared_schedule
from geodelivery.planners.mothership.slot_model import Day, Mission, Schedule
from geodelivery.planners.plan_builder import PlanBuilder
from geodelivery.planners.separation.tower import Clearance


class Flown(NamedTuple):
    """A schedule as it is flown.

    Where drones are kept apart, lower levels save energy, and a mission may have found no time in any slot.
    """

    plan: Plan
    day: Day
    schedule: Schedule


def timetable(problem: Problem, day: Day, schedule: Schedule) -> Flown:
    builder = PlanBuilder(problem)
    schedule, cleared = cleared_schedule(builder, day, schedule)
    schedule = _only(schedule, sorted(cleared))
    if problem.separates:
        slots = [day.slot(slot)._replace(mission_wh=day.slot(slot).mission_wh.copy()) for slot in range(day.slots)]
        for (slot, _, parcel), clearance in cleared.items():
            slots[slot].mission_wh[parcel, schedule.route[slot]] = min(
                builder.energy_wh(clearance.sortie), day.usable_wh
            )
        day = replace(day, own_slots=slots)
    if schedule.missions:
        _write(builder, day, schedule, cleared)
    builder.plan.tables = {"slots": _slot_rows(problem, day, schedule)}
    return Flown(builder.plan, day, schedule)


def _only(schedule: Schedule, missions: list[Mission]) -> Schedule:
    if len(missions) == len(schedule.missions):
        return schedule
    return Schedule(schedule.route[: Schedule(missions=missions).last_slot], missions)


def _write(builder: PlanBuilder, day: Day, schedule: Schedule, cleared: dict[Mission, Clearance]) -> None:
    """Write a schedule's stops and sorties into the plan.

    After the last mission, the vehicle does not wait for slots.
    """
    by_slot, spent = grouped(schedule.missions, lambda mission: mission.slot), day.spending(schedule)
    before = (day.levels(spent) + spent) / day.full_wh
    problem, here, now = builder.problem, 0, 0.0
    builder.start(VEHICLE, day.places[0], now)
    for slot, stop in enumerate([*schedule.route, 0]):
        now = max(now, slot * day.slot_s) if slot <= max(by_slot) else now
        if stop != here:
            free_s = float(problem.drive_s[day.places[here], day.places[stop]])
            arrive_s = problem.arrival_s(problem.trucks[0], now, free_s)
            builder.drive(VEHICLE, day.places[stop], now, arrive_s)
            here, now = stop, arrive_s
        for mission in by_slot.get(slot, ()):
            clearance = cleared[mission]
            landed_s = builder.sortie(clearance.sortie, clearance.start_s, battery=float(before[slot, mission.drone]))
            now = max(now, landed_s + problem.settings.drone.recovery_s)
    builder.end(VEHICLE, now)


def _slot_rows(problem: Problem, day: Day, schedule: Schedule) -> list[dict[str, Any]]:
    spent = day.spending(schedule)
    levels, parcels = day.levels(spent), {(slot, drone): parcel for slot, drone, parcel in schedule.missions}
    return [
        {
            "vehicle": f"{VEHICLE}/drone-{drone + 1}",
            "slot": slot + 1,
            "start_s": slot * day.slot_s,
            "stop": problem.names[day.places[schedule.route[slot] if slot < len(schedule.route) else 0]],
            "state": "flying" if spent[slot, drone] else "charging" if slot and spent[slot - 1, drone] else "resting",
            "delivery": problem.deliveries[parcels[slot, drone]].id if (slot, drone) in parcels else None,
            "battery_wh": float(levels[slot, drone]),
        }
        for drone in range(day.drones)
        for slot in range(day.slots)
    ]

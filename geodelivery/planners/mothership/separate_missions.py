"""Clear a schedule's missions with the tower. One that finds no time in its slot waits for another."""

from collections.abc import Iterator
from functools import cache

from geodelivery.model.plan import grouped
from geodelivery.planners.mothership.slot_model import Day, Mission, Schedule
from geodelivery.planners.plan_builder import PlanBuilder, Sortie
from geodelivery.planners.separation.tower import Clearance, Tower

VEHICLE = "truck-1"
_ROUNDING = 1e-6

Clearances = dict[Mission, Clearance]


def cleared_schedule(builder: PlanBuilder, day: Day, schedule: Schedule) -> tuple[Schedule, Clearances]:
    """The schedule with the missions moved that had to wait, and a clearance for each that can be flown."""
    tower = Tower(builder)

    @cache
    def clear_slot(came_from: int, stop: int, missions: tuple[Mission, ...]) -> Clearances:
        return _clear_slot(tower, day, came_from, stop, missions)

    def clear_all(schedule: Schedule) -> Clearances:
        stops = [0, *schedule.route]
        cleared: Clearances = {}
        for slot, missions in sorted(grouped(schedule.missions, lambda mission: mission.slot).items()):
            cleared |= clear_slot(stops[slot], stops[slot + 1], tuple(missions))
        return cleared

    cleared = clear_all(schedule)
    for parcel in [mission.parcel for mission in sorted(schedule.missions) if mission not in cleared]:
        waiting = next(mission for mission in schedule.missions if mission.parcel == parcel)
        for moved in () if waiting in cleared else _moves(day, schedule, waiting):
            if _keeps_limits(day, moved) and len(found := clear_all(moved)) > len(cleared):
                schedule, cleared = moved, found
                break
    return schedule, cleared


def _clear_slot(tower: Tower, day: Day, came_from: int, stop: int, missions: tuple[Mission, ...]) -> Clearances:
    """The mission with the least time to spare is cleared first. The tower is left empty, as slots share no flight."""
    problem, number, place = tower.problem, missions[0].slot, day.places[stop]
    drone, slot = problem.settings.drone, day.slot(number)
    ready_s = number * day.slot_s + slot.drive_s[came_from, stop] + drone.handling_s
    cleared, tickets = {}, []
    for mission in sorted(missions, key=lambda mission: -slot.mission_s[mission.parcel, stop]):
        period = int(slot.period[mission.parcel, stop])
        name = f"{VEHICLE}/drone-{mission.drone + 1}"
        sortie = Sortie(name, place, [mission.parcel], place, VEHICLE, VEHICLE, period=period)
        for low in (False, True):
            found = tower.clear(sortie, float(max(ready_s, problem.periods[period].from_s)), low=low)
            is_back = found.end_s + drone.recovery_s <= (number + 1) * day.slot_s + _ROUNDING
            if is_back and found.start_s <= tower.builder.open_by_s(found.sortie) + _ROUNDING:
                tickets.append(tower.book(found))
                cleared[mission] = found
                break
    for ticket in tickets:
        tower.cancel(ticket)
    return cleared


def _moves(day: Day, schedule: Schedule, waiting: Mission) -> Iterator[Schedule]:
    """Schedules in which a mission has a drone that is idle in another slot, and then a slot more at some stop."""
    route = schedule.route
    others = [mission for mission in schedule.missions if mission != waiting]
    taken = {(mission.slot, mission.drone) for mission in schedule.missions}
    for slot in range(len(route)):
        for drone in range(day.drones):
            if slot != waiting.slot and (slot, drone) not in taken:
                yield Schedule(route, [*others, Mission(slot, drone, waiting.parcel)])
    for slot in sorted(range(len(route)), key=lambda slot: slot != waiting.slot):
        later = [mission._replace(slot=mission.slot + (mission.slot > slot)) for mission in others]
        longer = Schedule([*route[: slot + 1], *route[slot:]], [*later, waiting._replace(slot=slot + 1)])
        while len(longer.route) > longer.last_slot and longer.route[-1] == longer.route[-2]:
            longer.route.pop()
        yield longer


def _keeps_limits(day: Day, schedule: Schedule) -> bool:
    """Whether the day has the slots, each drive fits into its own, and each mission is within range and battery."""
    if len(schedule.route) > day.slots or schedule.last_slot > day.open_slots:
        return False
    drives = enumerate(zip([0, *schedule.route], schedule.route))
    if any(day.slot(slot).drive_s[here, there] > day.slot_s for slot, (here, there) in drives):
        return False
    return bool(day.levels(day.spending(schedule)).min() >= day.full_wh - day.usable_wh - _ROUNDING)

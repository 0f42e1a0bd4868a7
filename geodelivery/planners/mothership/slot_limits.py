"""What each slot allows, since traffic and the sky change in the course of the day."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.planners.plan_builder import PlanBuilder, Sortie


class Slot(NamedTuple):
    """What one slot allows.

    The missions are by parcel and stop, and infinite where a round trip is impossible.

    A mission fits if its `mission_s` and the drive to its stop fit the slot. That counts the end of the slot as a part
    of the mission if its way has closed by then. It takes off in its `period`.
    """

    drive_s: np.ndarray
    mission_s: np.ndarray
    mission_wh: np.ndarray
    period: np.ndarray


class _Missions(NamedTuple):
    """Those of one period, by parcel and stop."""

    total_s: np.ndarray
    used_wh: np.ndarray
    open_by_s: np.ndarray


def build_slots(problem: Problem, places: list[int]) -> list[Slot]:
    """The limits of each slot. One stands for all if nothing changes."""
    mothership = problem.settings.mothership
    slot_s = mothership.slot_min * 60
    count = mothership.slots if problem.own_periods or problem.traffic else 1
    periods = [_missions(problem, places, period) for period in range(problem.period_at(count * slot_s) + 1)]
    return [_slot(problem, places, periods, number * slot_s, (number + 1) * slot_s) for number in range(count)]


def stops_in_range(problem: Problem, places: list[int], parcel: int) -> list[int]:
    """The places from which a parcel could be flown within a slot, at some time of the day."""
    builder, drone = PlanBuilder(problem), problem.settings.drone
    most_s = problem.settings.mothership.slot_min * 60 - drone.handling_s - drone.recovery_s
    periods = range(len(problem.periods))
    sorties = (Sortie("", place, [parcel], place, period=period) for place in places for period in periods)
    found = {sortie.origin for sortie in sorties if builder.lasts(sortie) and builder.duration(sortie)[0] <= most_s}
    return sorted(found & problem.launch_places)


def _missions(problem: Problem, places: list[int], period: int) -> _Missions:
    builder, drone = PlanBuilder(problem), problem.settings.drone
    missions = _Missions(*np.full((3, len(problem.deliveries), len(places)), math.inf))
    for parcel, item in enumerate(problem.deliveries):
        for stop, place in enumerate(places):
            named = item.serve_by in (None, "drone") or any(
                site.id == item.serve_by and site.place == place for site in problem.sites
            )
            may_fly = named and place in problem.launch_places and place != item.place and not item.why_not_on(drone)
            if may_fly and builder.lasts(sortie := Sortie("", place, [parcel], place, period=period)):
                missions.total_s[parcel, stop] = drone.handling_s + builder.duration(sortie)[0] + drone.recovery_s
                missions.used_wh[parcel, stop] = min(builder.energy_wh(sortie), drone.usable_wh)
                missions.open_by_s[parcel, stop] = builder.open_by_s(sortie)
    return missions


def _slot(problem: Problem, places: list[int], periods: list[_Missions], from_s: float, until_s: float) -> Slot:
    """The limits of the slot between two times.

    Of the periods in a slot, each mission takes the one that leaves most time for the drive.
    """
    handling_s = problem.settings.drone.handling_s
    free_s = problem.drive_s[np.ix_(places, places)]
    drive_s = np.vectorize(lambda own_s: problem.arrival_s(problem.trucks[0], from_s, own_s) - from_s)(free_s)
    shape = periods[0].total_s.shape
    slot = Slot(drive_s, np.full(shape, math.inf), np.full(shape, math.inf), np.zeros(shape, int))
    for period in range(problem.period_at(from_s), min(problem.period_at(until_s) + 1, len(periods))):
        in_period = periods[period]
        mission_s = np.maximum(in_period.total_s, until_s - in_period.open_by_s + handling_s)
        begins_s = max(from_s, problem.periods[period].from_s - handling_s)
        is_better = (mission_s <= until_s - begins_s) & (mission_s < slot.mission_s)
        slot.mission_s[is_better] = mission_s[is_better]
        slot.mission_wh[is_better] = in_period.used_wh[is_better]
        slot.period[is_better] = period
    return slot
